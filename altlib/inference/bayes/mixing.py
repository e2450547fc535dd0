"""How well Markov chains have mixed. Each function takes one quantity's draws, as (chain, draw).

Both measures cut every chain in two, so that a drift within a chain counts as disagreement, and
both work on the normal scores of the ranks, so that heavy tails do not upset them.
"""

import numpy as np
import pandas as pd
from scipy import fft, special

from altlib.numerics.floats import Array


def _scored_halves(draws: Array) -> Array:
    half = draws.shape[1] // 2
    halves = np.concatenate([draws[:, :half], draws[:, -half:]])
    ranks = pd.Series(halves.ravel()).rank().to_numpy().reshape(halves.shape)
    return np.asarray(special.ndtri((ranks - 3 / 8) / (halves.size + 1 / 4)))


def _variances(halves: Array) -> tuple[float, float]:
    """The variance within a chain, and the estimate that adds the variance between chains."""
    length, within = halves.shape[1], halves.var(axis=1, ddof=1).mean()
    return within, within * (length - 1) / length + halves.mean(axis=1).var(ddof=1)


def r_hat(draws: Array) -> float:
    """Split R-hat, which is near 1 only if the chains agree in both centre and spread."""
    ratios = []
    for measure in (draws, np.abs(draws - np.median(draws))):
        within, total = _variances(_scored_halves(measure))
        ratios.append(total / within if within > 1e-20 else np.inf)
    return float(np.sqrt(max(ratios)))


def effective_size(draws: Array) -> float:
    """How many independent draws would locate the centre of the distribution as well."""
    halves = _scored_halves(draws)
    (within, total), length = _variances(halves), halves.shape[1]
    if within <= 1e-20:
        return 1.0
    spectrum = fft.rfft(halves - halves.mean(axis=1, keepdims=True), 2 * length)
    covariance = fft.irfft(np.abs(spectrum) ** 2).mean(axis=0)[:length] / (length - 1)
    correlation = 1 - (within - covariance) / total
    # Sums of neighbouring lags are positive and falling for a reversible chain: the rest is noise.
    pairs = correlation[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    memory = 2 * np.maximum(np.minimum.accumulate(pairs), 0).sum() - 1
    return float(halves.size / max(memory, 1))

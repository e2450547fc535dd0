"""The parametric bootstrap: simulate the test again from the fit, and refit."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from functools import partial

import numpy as np

from altlib.errors import DataError
from altlib.inference.maximum import maximize_likelihood
from altlib.model.model import Life
from altlib.model.observations import Block
from altlib.model.quantities import Quantity, tails
from altlib.numerics.floats import Array
from altlib.numerics.jet import values
from altlib.simulation.batches import batch_for, run_batches
from altlib.simulation.sampling import Seed

Sampler = Callable[[int, np.random.Generator], list[Block]]


def _refit(
    truth: Life, sampler: Sampler, fixed: Mapping[str, float], count: int, rng: np.random.Generator
) -> Array:
    maxima = maximize_likelihood(truth.model, sampler(count, rng), fixed)
    return np.where(maxima.found[:, None], values(maxima.parameters()), np.nan)


def refits(
    truth: Life,
    sampler: Sampler,
    units: int,
    fixed: Mapping[str, float],
    replicates: int,
    rng: Seed,
    executor: Executor | None = None,
    progress: bool = False,
) -> Array:
    """The estimates from each simulated sample, a row each; NaN where a sample has none."""
    work = partial(_refit, truth, sampler, dict(fixed))
    return np.concatenate(
        list(run_batches(work, replicates, batch_for(units), rng, executor, progress))
    )


def check_replicates(tried: int, level: float) -> None:
    """Refuse so few samples that none would fall outside the interval."""
    tail = tails(level)[0]
    if tried * tail < 1 - 1e-9:
        raise DataError(
            f"{tried} replicates cannot place the limits of a {100 * level:g}% interval. "
            f"Ask for at least {int(np.ceil(1 / tail - 1e-9))}, and preferably 2000."
        )


def percentile_limits(quantity: Quantity, rows: Array, level: float) -> Array:
    """On the link scale, from rows of refitted parameters."""
    draws = quantity.linked_at(rows).clip(-1e300, 1e300)
    return np.asarray(np.quantile(draws, tails(level), axis=0))

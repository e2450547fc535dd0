"""The other peaks of a likelihood, and where to look for those of a constrained one."""

import numpy as np

from altlib.inference.basis import to_basis
from altlib.inference.maximum import Maxima
from altlib.numerics.floats import Array, ieee
from altlib.numerics.newton import NEAR_A_PEAK, Ends, Status, newton_maximize
from altlib.numerics.quadrature import holding_shortfalls

APART = 2 * NEAR_A_PEAK  # along the basis; searches that end closer than this are on one peak
RIDGE = 4.0  # standard errors from the peak to each end of a ridge


@ieee
@holding_shortfalls()
def other_peaks(maxima: Maxima, within: float) -> tuple[Array, Ends]:
    """The peaks besides the highest that are `within` so much log-likelihood, and their samples.

    Another peak is a true maximum, reached from one of the fit's starts, that lies `APART` from
    the highest. Each is given once.
    """
    best, tries = maxima.end, maxima.tries
    no_peaks = np.empty(0, dtype=int)
    if tries is None or not maxima.likelihood.basis.size:
        return no_peaks, best.take(no_peaks)
    inverse = to_basis(maxima.likelihood.basis)

    def steps_away(ends: Ends, sample: Array) -> Array:
        return np.asarray((ends.position - best.position[sample]) @ inverse.T / APART)

    def rival(ends: Ends, sample: Array) -> Array:
        apart = np.abs(steps_away(ends, sample)).max(axis=1) > 1
        high = ends.value > best.value[sample] - within
        return np.asarray(apart & high & maxima.found[sample])

    sample = np.arange(len(tries.value)) % len(maxima.found)
    hopeful = rival(tries, sample) & (tries.status != Status.NO_MAXIMUM)
    if not hopeful.any():
        return no_peaks, best.take(no_peaks)

    # A search that could not win was stopped short of its peak, so finish it.
    sample = sample[hopeful]
    ends = newton_maximize(maxima.likelihood.take(sample), tries.position[hopeful])
    peaks = np.flatnonzero(rival(ends, sample) & (ends.status == Status.MAXIMUM))
    cells = np.column_stack([sample, np.rint(steps_away(ends, sample))])[peaks].astype(int)
    _, firsts = np.unique(cells, axis=0, return_index=True)
    return sample[peaks[firsts]], ends.take(peaks[firsts])


def every_peak(maxima: Maxima, within: float) -> tuple[Array, Ends]:
    """The highest peak of each sample that has one, then the `other_peaks`; and their samples."""
    found = np.flatnonzero(maxima.found)
    samples, others = other_peaks(maxima, within)
    pairs = zip(maxima.end.take(found), others, strict=True)
    return np.append(found, samples), Ends(*map(np.concatenate, pairs))


def may_have_several(maxima: Maxima) -> bool:
    """Whether the fit needed several starts or has several modes, and so may have other peaks."""
    several = maxima.starts is not None or bool(maxima.parts)
    return several and bool(maxima.likelihood.basis.size)


def ridge_ends(maxima: Maxima) -> Array:
    """peak ± RIDGE sqrt(v) e, for the greatest eigenvalue v of each mode's covariance and its
    eigenvector e: the direction that the data determine least. As (end, sample, parameter)."""
    basis, peak = maxima.likelihood.basis, maxima.end.position
    covariance = np.nan_to_num(maxima.covariance)
    ends = []
    for mode in maxima.likelihood.structure.modes:
        own = basis[mode.places].any(axis=0)
        variances, axes = np.linalg.eigh(covariance * np.outer(own, own))
        weakest = (axes[..., -1] * np.sqrt(variances[:, -1:])) @ basis.T
        ends += [peak - RIDGE * weakest, peak + RIDGE * weakest]
    return np.array(ends)


def nearly_quadratic(maxima: Maxima, positions: Array) -> Array:
    """Whether the log-likelihood has fallen by d'Cd / 2, to within a factor of 1.5, at each of the
    positions (any, sample, parameter). d is the move from the peak, and C the curvature there."""
    sample = np.tile(np.arange(positions.shape[1]), len(positions))
    peak, flat = maxima.end.take(sample), np.concatenate(positions)
    move = (flat - peak.position) @ to_basis(maxima.likelihood.basis).T
    predicted = np.einsum("bi,bij,bj->b", move, peak.curvature, move) / 2
    fall = peak.value - maxima.likelihood.take(sample)(flat).value[:, 0]
    close = (fall <= 1.5 * predicted) & (predicted <= 1.5 * fall)
    return np.asarray(close.reshape(positions.shape[:2]))

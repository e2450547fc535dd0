"""Other starts for the search at a profile limit, which may lead to a better branch."""

import numpy as np

from altlib.inference.constrained import gradients
from altlib.inference.peaks import RIDGE, nearly_quadratic
from altlib.inference.profile_paths import Paths, bisect
from altlib.numerics.floats import Array

HALVINGS = 10  # of a bisection, which are enough for a start
REHEARSALS = 20  # steps of a search on the quadratic approximation
SAME_END = 0.3  # standard errors, within which two such searches are bound for the same place


def starts_at_limits(paths: Paths, i: Array) -> list[Array]:
    """Where the paths are, and the other places that are worth a search."""
    coordinates = paths.coordinates.take(i)
    plain = [] if paths.maxima.starts is None else list(paths.maxima.starts[:, paths.sample[i]])
    plain += _around_the_peak(paths, i) if paths.several else [paths.peak[i]]
    return [
        paths.position[i],
        *map(coordinates.from_plain, plain),
        *coordinates.ridge_ends(),
        *(paths.position[j] for j in paths.neighbours(i)),
    ]


def _around_the_peak(paths: Paths, i: Array) -> list[Array]:
    """The peak and the ends of each mode's ridge.

    With several modes, a limit can have a branch for each that might rule. So each also gets
    a start at which it is pushed to the path's side, and starts that lead nowhere new are
    dropped.
    """
    peak = paths.maxima.end.position[paths.sample[i]]
    starts = np.concatenate([[peak], paths.ridge_ends[:, paths.sample[i]]])
    if len(paths.maxima.likelihood.structure.modes) == 1:
        return list(starts)
    starts = np.concatenate([starts, _each_mode_pushed(paths, i)])
    needless = _predictable(paths, i)
    if needless.any():
        needless &= _bound_for_the_witness(paths, i, starts)
    needed_first = np.argsort(needless, axis=0, kind="stable")
    most_needed = (~needless).sum(axis=0).max()
    needed = starts[needed_first[:most_needed], np.arange(len(i))]
    return list(_short_of_the_limit(paths, i, needed)) if most_needed else []


def _each_mode_pushed(paths: Paths, i: Array) -> Array:
    """peak + RIDGE ascent, for the part of the margin's gradient that is each mode's own."""
    likelihood, peak = paths.maxima.likelihood, paths.peak[i]
    margin = paths.margin(peak, 1, paths.element[i], paths.value[i])
    pushed = []
    for mode in likelihood.structure.modes:
        own = likelihood.basis[mode.places].any(axis=0)
        move, _ = paths.ascent(i, gradients(margin) * own)
        pushed.append(peak + RIDGE * np.nan_to_num(move, posinf=0, neginf=0))
    return np.array(pushed)


def _short_of_the_limit(paths: Paths, i: Array, starts: Array) -> Array:
    """The starts, with any that is beyond its path's limit drawn back towards the peak.

    Otherwise the constraint would be met by moving every mode, which loses the branch.
    """
    repeated = np.tile(i, len(starts))

    def short(position: Array) -> Array:
        margin = paths.margin(position, 0, paths.element[repeated], paths.value[repeated])
        return np.asarray(paths.side[repeated] * margin.value[:, 0] < 0)

    drawn_back = bisect(short, paths.peak[repeated], np.concatenate(starts), HALVINGS)
    return drawn_back.reshape(starts.shape)


def _predictable(paths: Paths, i: Array) -> Array:
    """For each start `_around_the_peak`, whether its mode's likelihood is nearly quadratic at
    both edges of the region along its ridge. The peak itself needs that of every mode."""
    peak = paths.maxima.end.position
    edges = peak + (paths.ridge_ends - peak) * paths.z / RIDGE
    quadratic = nearly_quadratic(paths.maxima, edges)[:, paths.sample[i]]
    by_mode = quadratic[::2] & quadratic[1::2] & paths.settled[i]
    return np.vstack([by_mode.all(axis=0), by_mode.repeat(2, axis=0), by_mode])


def _bound_for_the_witness(paths: Paths, i: Array, starts: Array) -> Array:
    """Whether each of the starts (start, path, parameter) and its path's witness lead to the
    same extreme of the margin, if the likelihood is quadratic.

    The region is then an ellipsoid, on which an extreme is a fixed point of
    x -> peak + z ascent(x). Each step goes halfway there, so as not to overshoot.
    """
    position = np.concatenate([paths.witnesses()[i], *starts])
    repeated = np.tile(i, 1 + len(starts))
    curvature = np.linalg.inv(paths.covariance[i])
    for step in range(REHEARSALS):
        margin = paths.margin(position, 1, paths.element[repeated], paths.value[repeated])
        move, _ = paths.ascent(repeated, gradients(margin))
        target = paths.peak[repeated] + paths.z * move
        position = (position + target) / 2 if step else target

        each = position.reshape(1 + len(starts), len(i), -1)
        apart = (each[1:] - each[0]) @ paths.coordinates.to_basis.T
        same = np.einsum("sbi,bij,sbj->sb", apart, curvature, apart) < SAME_END**2
        if same.all():
            break
    return np.asarray(same)

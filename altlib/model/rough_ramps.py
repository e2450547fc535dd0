"""The mean rate of exposure along a ramp under a caller's own `Term`.

Such a term may have a kink, a jump or a narrow band anywhere, and nodes could pass on either side
of a band. But where it is rough does not depend on the parameters. So each ramp is scanned once.
A plain term is treated as a built-in relation is, and any other's integral is cut at the rough
places and then refined.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache

import numpy as np

from altlib.model.schedule import Schedule
from altlib.model.stretch import Stretch
from altlib.numerics.floats import Array
from altlib.numerics.jet import Jet, gather, outer
from altlib.numerics.quadrature import Panels, integrate, sum_by

SCAN_POINTS, ALL_SCANS = 4096, 400_000  # on one ramp, and on all of a schedule's together
ENDLESS_SCAN = np.geomspace(1, 1e24, 55_000)  # rises in stress, each 0.1% above the last
SCAN_BLOCK = 512  # points in one call of a term
MOST_RUNS = 200  # with more on a ramp, as from a term with few digits, it is cut evenly instead
ROUGH = 1e-7  # a fourth difference, over the size of the term there
JUMP_POINTS = 8  # the fourth differences that a jump disturbs span so many
FEW_RAMPS = 50  # with more it is a logged trace, whose ramps are short
ABSURD = 1e8  # a log rate so large that its rounding error is as great as the tolerance
#: Powers of the rate that are checked. The flatter ones lead the nodes to a peak too sharp to see.
FLATTENINGS = np.array([1, 1e-3, 1e-6])[:, None, None]
LOG_HUGE = 600.0  # near the log of the greatest float


class _Overflow(Exception):
    """Ends an integration whose rates were scaled by too little."""


def has_rough_ramps(schedule: Schedule) -> bool:
    """Whether a caller's own term ramps, and is not as plain there as the built-in relations."""
    own = any(schedule.predictor.terms[k].by_label for k in schedule.ramping)
    # Several terms together may have a sharp peak that none has alone.
    return own and (len(schedule.ramping) > 1 or not _is_plain(schedule))


@lru_cache(maxsize=32)
def _is_plain(schedule: Schedule) -> bool:
    """A power, a log or an exponential has first to sixth differences that each keep one sign.
    Those of a kink, a jump, a bump, a peak or a wave do not."""
    for segments, times in _scan_times(schedule):
        x = _ramping_x(schedule, segments, times)
        if not np.isfinite(x).all():
            return False
        rounding = 1e-12 * np.maximum.accumulate(np.abs(x), axis=-1)
        for order in range(1, 7):
            differences = np.diff(x, order)
            rises = (differences > rounding[..., order:]).any(axis=-1)
            falls = (differences < -rounding[..., order:]).any(axis=-1)
            if (rises & falls).any():
                return False
    return True


def _scan_times(schedule: Schedule) -> list[tuple[Array, Array]]:
    """The ramps that end, and those that do not, each with a row of times from its beginning."""
    fastest = np.abs(schedule.rate[:, 0]).max(axis=0)
    length = schedule.length[0]
    ramps = np.flatnonzero((fastest > 0) & (length > 0))
    ending, endless = ramps[length[ramps] < np.inf], ramps[length[ramps] == np.inf]
    points = np.clip(ALL_SCANS // max(len(ramps), 1), 16, SCAN_POINTS)
    evenly = length[ending, None] * (np.arange(points) + 0.5) / points
    # A rise far below the level that it starts from would show only rounding error.
    level = np.abs(schedule.level[:, 0, endless] * (schedule.rate[:, 0, endless] != 0)).max(axis=0)
    first_rise = np.where(level > 0, 1e-5 * level, 1e-12)
    ever_later = ENDLESS_SCAN * (first_rise / fastest[endless])[:, None]
    scans = [(ending, evenly), (endless, ever_later)]
    return [(segments, times) for segments, times in scans if len(segments)]


def _ramping_x(schedule: Schedule, segments: Array, times: Array) -> Array:
    """As (term, segment, time). A scan may go beyond a function's range, and there has NaN."""
    levels = schedule.level[:, 0, segments, None] + schedule.rate[:, 0, segments, None] * times
    terms = [schedule.predictor.terms[k] for k in schedule.ramping]
    x = np.full((len(terms), *times.shape), np.nan)
    for first in range(0, times.shape[1], SCAN_BLOCK):
        block = np.s_[..., first : first + SCAN_BLOCK]
        with suppress(Exception):  # if the question itself goes there, it will raise this again
            x[block] = schedule.predictor.x(levels[block], terms)
    return x


def log_mean_rate_under_terms(stretch: Stretch, slopes: Array, order: int) -> Jet:
    """Over each stretch, with derivatives in the `slopes`, which are (term, batch, 1).

    The gradient is minus the mean of x, weighted by the rate, and the Hessian is its covariance.
    """
    schedule = stretch.schedule
    terms = [schedule.predictor.terms[k] for k in schedule.changing]
    start, end = np.broadcast_arrays(stretch.usable(stretch.start), stretch.usable(stretch.end))
    columns = np.arange(end.shape[-1])
    if not len(columns):
        return Jet(np.empty((1, 0)))
    column, low, width = _parts(stretch, end.shape[1:])
    # A term may be singular at a stress of 0. There the way along a part is a function of u that is
    # flat at both ends, which crowds the nodes towards them.
    crowded = ((start == 0) != (end == 0)).any(axis=(0, 1))[column]

    def x_at(part: Array, u: Array) -> list[Array]:
        along = np.where(crowded[part], u**4 * (35 - u * (84 - u * (70 - 20 * u))), u)
        gone = np.clip(low[:, part] + width[:, part] * along, 1e-40, 1 - 1e-15)
        levels = start[..., column[part]] * (1 - gone) + end[..., column[part]] * gone
        return schedule.predictor.x(levels, terms)

    def stretching(part: Array, u: Array) -> Array:
        """d gone / du."""
        return np.asarray(width[:, part] * np.where(crowded[part], 140 * (u * (1 - u)) ** 3, 1))

    def log_rate(part: Array, u: Array) -> Array:
        return np.asarray(-(slopes * x_at(part, u)).sum(axis=0))

    # Rates are taken relative to the greatest that is known, which keeps them within a float.
    parts = np.arange(len(column))
    few = np.fmax.reduce([log_rate(parts, np.full(len(parts), u)) for u in (0.01, 0.5, 1 - 1e-10)])
    greatest = np.fmax.reduceat(few, column.searchsorted(columns), axis=1)

    def relative_rate(part: Array, u: Array) -> tuple[Array, tuple[Array, Array, Array]]:
        x = np.array(x_at(part, u))
        at = column[part]
        log_relative = -(slopes * x).sum(axis=0) - greatest[:, at]
        log_relative = np.where(np.abs(greatest[:, at]) < ABSURD, log_relative, 0)
        if (log_relative > LOG_HUGE).any():
            np.maximum.at(greatest.T, at, (greatest[:, at] + np.fmax(log_relative, 0)).T)
            raise _Overflow
        heights = np.exp(FLATTENINGS * log_relative) * stretching(part, u)
        return heights, (at, x, heights[0])

    wide = schedule.segments <= FEW_RAMPS
    panels = Panels(np.zeros(len(parts)), np.ones(len(parts)), parts, column, wide)
    rounds = None
    while rounds is None:
        with suppress(_Overflow):  # a far greater rate has turned up, so begin again from that
            rounds = integrate(relative_rate, panels, len(columns))

    def total(of_x: Callable[[Array, Array], Array | float]) -> Array:
        """The integral of rate * of_x(x, column) over each column."""
        sums = []
        for (at, x, heights), weights in rounds:
            mass = heights * weights
            terms = np.where(mass == 0, 0, mass * of_x(x, at))  # x may be infinite there
            sums.append(sum_by(terms, at, len(columns)))
        return np.asarray(sum(sums))

    area = total(lambda x, at: 1.0)
    value = np.log(area) + greatest
    if not order:
        return Jet(value)
    mean = total(lambda x, at: x) / area
    if order < 2:
        return Jet(value, -mean)
    return Jet(
        value, -mean, total(lambda x, at: outer(x - mean[..., at], x - mean[..., at])) / area
    )


def _parts(stretch: Stretch, shape: tuple[int, ...]) -> tuple[Array, Array, Array]:
    """The stretches, cut at the rough places: each part's column, and for each member of the batch
    where the part begins and how long it is, as shares of the stretch."""
    cuts = gather(rough_times(stretch.schedule)[:, None], stretch.index)
    edges = np.ones((len(cuts) + 2, *shape))
    edges[0] = 0
    edges[1:-1] = np.fmin(cuts / stretch.elapsed, 1)
    low, width = edges[:-1].T, np.diff(edges, axis=0).T  # as (column, batch, part)
    column, k = np.nonzero((width > 0).any(axis=1))
    return column, low[column, :, k].T, width[column, :, k].T


@lru_cache(maxsize=32)
def rough_times(schedule: Schedule) -> Array:
    """Where to cut each segment, from its beginning, as (cut, segment). The rest are infinite."""
    found: dict[int, Array] = {}
    for segments, times in _scan_times(schedule):
        found |= _scan(schedule, segments, times)
    table = np.full((max(map(len, found.values()), default=0), schedule.begin.size), np.inf)
    for segment, times in found.items():
        table[: len(times), segment] = times
    return table


def _scan(schedule: Schedule, segments: Array, times: Array) -> dict[int, Array]:
    """For each segment with a row of `times`, where to cut it.

    A bump is cut at both ends and in between. A run so short that it must be a jump or a kink is
    scanned again more closely, so that the cuts lie right beside it.
    """
    found = {}
    for segment, runs in _rough_runs(schedule, segments, times).items():
        if len(runs) > MOST_RUNS:
            own = times[segments == segment][0]
            found[segment] = own[:: max(len(own) // MOST_RUNS, 1)]
            continue
        cuts = []
        for first, last, points in runs:
            if points > JUMP_POINTS:
                cuts += list(np.linspace(first, last, min(3 + points // 64, 65)))
            else:
                cuts += _closed_in(schedule, segment, first, last)
        found[segment] = np.unique(cuts)
    return found


def _closed_in(schedule: Schedule, segment: int, first: float, last: float) -> list[float]:
    """Times just before and just after a jump or a kink that lies between these two."""
    for _ in range(3):
        closer = np.linspace(first, last, 1000)[None]
        runs = _rough_runs(schedule, np.array([segment]), closer).get(segment)
        if not runs:
            break
        first, last = runs[0][0], runs[-1][1]
    return [first, last]


def _rough_runs(
    schedule: Schedule, segments: Array, times: Array
) -> dict[int, list[tuple[float, float, int]]]:
    """For each segment, the runs of its `times` over which a term is rough: their first and last
    times, and how many points they have."""
    x = _ramping_x(schedule, segments, times)
    size = np.maximum(np.abs(x[..., :-4]), np.abs(x[..., 4:]))
    rough = np.asarray((np.abs(np.diff(x, 4)) > ROUGH * size).any(axis=0))
    found = {}
    for row in np.flatnonzero(rough.any(axis=1)):
        changes = np.flatnonzero(np.diff(rough[row], prepend=False, append=False))
        first, last = changes[0::2], changes[1::2] + 3  # a fourth difference spans five points
        runs = zip(times[row, first], times[row, last], last - first + 1, strict=True)
        found[int(segments[row])] = list(runs)
    return found

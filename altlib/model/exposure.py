"""Cumulative exposure under any schedule, and its inverse.

The intercept only divides exposure by a constant, so everything here is for an intercept of 0.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from altlib.model.jet import Array, Jet, gather, log1mexp, logaddexp, taylor
from altlib.model.numerics import COMPLEMENTS, NODES, moments, solve_increasing
from altlib.model.relations import ClosedFormRelation
from altlib.model.schedule import Schedule

LOG_NOTHING = -1e100  # stands for ln 0 where a true infinity would make a derivative undefined


class Stretch:
    """The first `elapsed` time units of the segments `index` of a schedule."""

    def __init__(self, schedule: Schedule, index: Array, elapsed: Array) -> None:
        self.relations, self.ramping = schedule.relations, schedule.ramping
        self.start = self.end = gather(schedule.level, index)
        self.rate = gather(schedule.rate, index) if self.ramping else 0 * self.start[..., :1]
        self.resting = gather(schedule.resting, index) if schedule.rests else None
        empty = elapsed <= 0 if self.resting is None else (elapsed <= 0) | self.resting
        self.log_elapsed = np.where(empty, LOG_NOTHING, np.log(elapsed))
        if self.ramping:
            # An empty stretch adds nothing, but its levels must still be ones the relation takes.
            span = np.where(empty, np.minimum(gather(schedule.length, index) / 2, 1), elapsed)
            span = np.where(span > 0, span, 1e-100)
            self.end = self.start + self.rate * span
            # A ramp down to 0 may miss it by a rounding error, of the time as well as the level.
            slip = 1e-14 * np.abs(self.rate) * (gather(schedule.begin, index) + span)
            self.end = np.where((np.abs(self.end) < slip) & (self.rate < 0), 0, self.end)
        self.x = [self._x(j, level) for j, level in enumerate(self.end)]

    def _usable(self, level: Array) -> Array:
        """The level, or 1 during a rest, where it plays no part but must keep the sums finite."""
        return level if self.resting is None else np.where(self.resting, 1.0, level)

    def _x(self, j: int, level: Array) -> Array:
        return self.relations[j]._x(self._usable(level))

    def log_rate(self, slopes: Sequence[Jet], base: Jet) -> Jet:
        """`base` plus the log of the rate at which exposure builds up at the stretch's end."""
        for slope, x in zip(slopes, self.x, strict=True):
            base = base - slope * x
        return base if self.resting is None else base + np.where(self.resting, -np.inf, 0)

    def log_dose(self, slopes: Sequence[Jet], base: Jet) -> Jet:
        """`base` plus the log of the exposure gained over the stretch."""
        for j, (slope, x) in enumerate(zip(slopes, self.x, strict=True)):
            if j not in self.ramping:
                base = base - slope * x
        if self.ramping:
            base = base + self._log_mean_rate([slopes[j] for j in self.ramping])
        return base + self.log_elapsed

    def _log_mean_rate(self, slopes: Sequence[Jet]) -> Jet:
        starts, ends = self._usable(self.start), self._usable(self.end)
        ramps = [(self.relations[j], starts[j], ends[j]) for j in self.ramping]
        relation, start, end = ramps[0]
        if len(ramps) == 1 and isinstance(relation, ClosedFormRelation):
            return relation._log_mean_rate(slopes[0], start, end)
        x = np.array([r._x(a[..., None] * COMPLEMENTS + b[..., None] * NODES) for r, a, b in ramps])
        exponent = -sum(s.value[..., None] * xj for s, xj in zip(slopes, x, strict=True))
        value, mean, covariance = moments(np.asarray(exponent), x)
        return taylor(value, slopes, -mean, covariance)


class Exposure:
    """The exposure reached at fixed times, as a function of the slopes."""

    def __init__(self, schedule: Schedule, time: Array, history: Array | int = 0) -> None:
        self.schedule = schedule
        self.index = schedule.locate(schedule.begin, time, history)
        elapsed = time - gather(schedule.begin, self.index) if schedule.segments > 1 else time
        self.last = Stretch(schedule, self.index, elapsed)
        self.earlier = _Earlier(schedule, self.index) if schedule.segments > 1 else None

    def __call__(self, slopes: Sequence[Jet], base: Jet) -> Jet:
        """`base` plus ln exposure."""
        dose = self.last.log_dose(slopes, base)
        if self.earlier is None:
            return dose
        return logaddexp(self.earlier(_totals(self.schedule, slopes, base)), dose)

    @property
    def none(self) -> Array:
        """Where there has been no exposure at all: at time 0, or after nothing but rest."""
        zero = Jet(np.zeros((1, 1)))
        return np.asarray(self([zero] * len(self.schedule.relations), zero).value < LOG_NOTHING / 2)


@lru_cache(maxsize=8)
def _whole_segments(schedule: Schedule) -> Stretch:
    length = np.where(np.isinf(schedule.length), 0, schedule.length)
    return Stretch(schedule, np.arange(length.shape[1])[None], length)


def _totals(schedule: Schedule, slopes: Sequence[Jet], base: Jet) -> Jet:
    """ln of the exposure gained by the end of each segment but a history's last."""
    total, reach = _whole_segments(schedule).log_dose(slopes, base), 1
    while reach < schedule.segments - 1:  # a running sum by doubling, in log2(segments) steps
        every = np.arange(schedule.begin.shape[1])[None]
        total, reach = logaddexp(total, _Earlier(schedule, every, reach)(total)), 2 * reach
    return total


class _Earlier:
    """Picks the logs that belong `by` segments before `index`, or ln 0 before a history begins."""

    def __init__(self, schedule: Schedule, index: Array, by: int = 1) -> None:
        inside = index % schedule.segments >= by
        self.columns, self.blank = index - by * inside, np.where(inside, 0, LOG_NOTHING)

    def __call__(self, logs: Jet) -> Jet:
        return logs.take(self.columns) + self.blank


def time_at(
    schedule: Schedule, slopes: Sequence[Array], log_exposure: Array, history: Array | int = 0
) -> Array:
    """When the exposure reaches exp(log_exposure); infinite if it never does."""
    jets, zero = [Jet(slope) for slope in slopes], Jet(np.zeros((1, 1)))
    index, log_dose = np.atleast_2d(history), log_exposure
    if schedule.segments > 1:
        every = np.arange(schedule.begin.shape[1])[None]
        before = _Earlier(schedule, every)(_totals(schedule, jets, zero))
        index = schedule.locate(before.value, log_exposure, history)
        log_dose = log_exposure + log1mexp(before.take(index) - log_exposure).value
    start, rate = gather(schedule.level, index), gather(schedule.rate, index)
    length = gather(schedule.length, index)
    shifts = [
        s * r._x(level) for s, r, level in zip(slopes, schedule.relations, start, strict=True)
    ]
    log_steady = log_dose + sum(shifts)  # ln of the time needed if the stress stayed as it starts
    elapsed = np.exp(log_steady)
    if schedule.ramping:
        j = schedule.ramping[0]
        relation = schedule.relations[j]
        if len(schedule.ramping) == 1 and isinstance(relation, ClosedFormRelation):
            own_dose = log_dose + sum(shifts[:j] + shifts[j + 1 :])
            on_ramp = relation._ramp_time(slopes[j], start[j], rate[j], own_dose)
        else:
            on_ramp = _solve_ramp(schedule, index, jets, log_dose, log_steady)
        elapsed = np.where((rate != 0).any(axis=0), on_ramp, elapsed)
    begin = gather(schedule.begin, index)
    if schedule.rests:  # nothing happens during one, not even by rounding down to its end
        elapsed = np.where(gather(schedule.resting, index), np.inf, elapsed)
        elapsed = np.maximum(elapsed, np.spacing(begin))
    return np.asarray(begin + np.minimum(elapsed, length))


def _solve_ramp(
    schedule: Schedule, index: Array, slopes: Sequence[Jet], log_dose: Array, log_steady: Array
) -> Array:
    zero, endless = Jet(np.zeros((1, 1))), 250.0
    top = np.minimum(np.log(gather(schedule.length, index)), endless)
    usable = (np.abs(log_dose) < -LOG_NOTHING / 2) & ~gather(schedule.resting, index)
    target = np.where(usable, log_dose, 0)

    def gap(log_time: Array) -> tuple[Array, Array]:
        stretch = Stretch(schedule, index, np.exp(log_time))
        reached = stretch.log_dose(slopes, zero).value
        slope = np.exp(stretch.log_rate(slopes, zero).value + log_time - reached)
        return np.where(usable, reached - target, 0), slope

    # Begin no later than when the stress has changed by its own size.
    level, rate = gather(schedule.level, index), gather(schedule.rate, index)
    cap = np.log(((np.abs(level) + 1) / np.abs(rate)).min(axis=0))
    start = np.fmin(np.where(np.isfinite(log_steady), log_steady, 0), cap)
    log_time = solve_increasing(gap, start, top)
    return np.asarray(
        np.exp(np.where(usable, np.where(log_time < endless, log_time, np.inf), log_dose))
    )

"""Times on a schedule: in which segment each falls, how far into it, and at what stress."""

from __future__ import annotations

from functools import cached_property, lru_cache

import numpy as np

from altlib.model.predictor import Predictor
from altlib.model.schedule import Schedule
from altlib.numerics.floats import LOG_ZERO, Array, ieee
from altlib.numerics.jet import gather


class Stretch:
    """The first `elapsed` time units of the segments `index`, so many `cycles` later.

    It holds all that does not depend on the parameters, so that a search works it out only once.
    Arrays are (batch, column), and `start` and `end` have the stress as a first axis.
    """

    def __init__(
        self,
        schedule: Schedule,
        history: Array,
        index: Array,
        elapsed: Array,
        cycles: Array | None = None,
    ) -> None:
        self.schedule = schedule
        self.history = history
        self.index = index
        self.elapsed = elapsed
        self.cycles = cycles
        self.resting = None if schedule.resting is None else gather(schedule.resting, index)
        #: Where no exposure is gained.
        self.empty = elapsed <= 0 if self.resting is None else (elapsed <= 0) | self.resting
        self.log_elapsed = np.where(self.empty, LOG_ZERO, np.log(elapsed))
        self.start = gather(schedule.level, index)
        self.end = self._end_of_ramp() if schedule.ramping else self.start
        #: Every term of the scale, at the stretch's end.
        self.x = schedule.predictor.x(self.usable(self.end))
        self._parts: dict[Predictor, Stretch] = {}

    @classmethod
    @ieee
    def until(cls, schedule: Schedule, time: Array, history: Array | int = 0) -> Stretch:
        """From the last change of stress until each time."""
        history = np.atleast_2d(history)
        schedule = schedule.reaching(time, history)
        cycles = None
        if schedule.cycle:
            time, cycles = schedule.folded(time, history)
        if schedule.segments == 1:
            return cls(schedule, history, history, time, cycles)
        index = schedule.locate(schedule.begin, time, history)
        return cls(schedule, history, index, time - gather(schedule.begin, index), cycles)

    def _end_of_ramp(self) -> Array:
        """start + rate * elapsed."""
        rate = gather(self.schedule.rate, self.index)
        elapsed = self.elapsed
        if self.empty.any():  # these add nothing, but their levels must be ones the terms take
            halfway = np.clip(gather(self.schedule.length, self.index) / 2, 1e-100, 1)
            elapsed = np.where(self.empty, halfway, elapsed)
        end = self.start + rate * elapsed
        if rate.min(initial=0) < 0:  # a ramp down to 0 may miss it by a rounding error
            rounding = -1e-14 * rate * (gather(self.schedule.begin, self.index) + elapsed)
            end = np.where(np.abs(end) < rounding, 0, end)
        return np.asarray(end)

    def usable(self, level: Array) -> Array:
        """The level, or 1 during a rest, where it plays no part but must keep the sums finite."""
        return level if self.resting is None else np.where(self.resting, 1.0, level)

    @property
    def steady_x(self) -> list[Array]:
        """Those of the terms `x` that a unit keeps for life."""
        return self._first_x if self.schedule.changing else self.x

    @cached_property
    def _first_x(self) -> list[Array]:
        return self.schedule.steady_x(self.history)

    @property
    def changing_x(self) -> list[Array]:
        return [self.x[k] for k in self.schedule.changing]

    def under(self, predictor: Predictor) -> Stretch:
        """The same, for a predictor that uses some of these stresses."""
        if predictor not in self._parts:
            schedule = self.schedule.under(predictor)
            place = self.history, self.index, self.elapsed, self.cycles
            self._parts[predictor] = Stretch(schedule, *place)
        return self._parts[predictor]

    @property
    def time(self) -> Array:
        """From the start of the test: begin + elapsed + cycles * period."""
        time = gather(self.schedule.begin, self.index) + self.elapsed
        if self.cycles is None or not self.schedule.cycle:
            return np.asarray(time)
        period = np.nan_to_num(self.schedule.cycle.period[self.history])
        return np.asarray(time + self.cycles * period)

    @property
    def log_time(self) -> Array:
        """ln `time` on a schedule that does not change, or LOG_ZERO if it does no damage."""
        if self.schedule.segments == 1:
            return self.log_elapsed
        log_time = np.maximum(np.log(self.time), LOG_ZERO)
        return log_time if self.resting is None else np.where(self.resting, LOG_ZERO, log_time)

    @property
    def stressed_time(self) -> Array:
        """The time from the start of the test to the stretch's end, less any rests."""
        earlier = segments_before(self.schedule)
        lengths = np.where(earlier.empty, 0, earlier.elapsed)
        by_history = (len(lengths), -1, self.schedule.segments)
        at_begin = lengths.reshape(by_history).cumsum(axis=2).reshape(lengths.shape)
        total = gather(at_begin, self.index) + np.where(self.empty, 0, self.elapsed)
        if self.cycles is not None:
            per_cycle = (lengths * in_the_cycle(self.schedule)).reshape(by_history).sum(axis=2)
            total = total + self.cycles * gather(per_cycle, self.history)
        return np.asarray(total)


@lru_cache(maxsize=32)
@ieee
def segments_before(schedule: Schedule) -> Stretch:
    """In each segment's place, the whole of the one before it; or nothing, if it is the first."""
    every = np.arange(schedule.begin.shape[1])[None]
    later = every % schedule.segments > 0
    elapsed = np.where(later, schedule.length[:, every[0] - 1], 0)
    return Stretch(schedule, every // schedule.segments, every - later, elapsed)


def in_the_cycle(schedule: Schedule) -> Array:
    """Which of `segments_before` repeat."""
    assert schedule.cycle
    return np.asarray(schedule.begin > schedule.cycle.lead.repeat(schedule.segments))

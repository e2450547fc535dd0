"""The stress histories of a test, laid out as arrays."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from altlib.errors import DataError
from altlib.model.cycles import MOST_SEGMENTS, written_out
from altlib.model.predictor import Predictor
from altlib.model.profiles import Profile, Stress, by_name, level_and_rate, segments_of
from altlib.numerics.floats import Array
from altlib.numerics.jet import gather
from altlib.text import listing

FIRST_SEGMENTS = 800  # that are written out of stresses that never repeat together


class Cycle(NamedTuple):
    """For each history, when it starts to repeat and its period, which is infinite if it does not.

    One that repeats is laid out to the end of its first period, where its last segment begins.
    """

    lead: Array
    period: Array


class Unfinished(NamedTuple):
    """Stresses that never repeat together are laid out only as far as they have been needed."""

    end: Array  #: how far that is, for each history
    predictor: Predictor  #: this and the rest are the arguments that laid them out
    stresses: Sequence[Stress]
    segments: int


@dataclass(frozen=True, eq=False)
class Schedule:
    """Several histories, each padded to the same number of straight segments.

    `begin` is (batch, history * segment); `level` and `rate` have the stress as a first axis.
    The batch axis has length 1 unless the history depends on the failures, as at a switch.
    """

    predictor: Predictor
    segments: int
    begin: Array
    level: Array
    rate: Array
    cycle: Cycle | None = None
    unfinished: Unfinished | None = None
    ramping: list[int] = field(init=False)  # the terms that ramp, anywhere
    changing: list[int] = field(init=False)  # those that ramp or step
    steady: list[int] = field(init=False)  # and the others, which each unit keeps for life
    resting: Array | None = field(init=False)  # the segments that do no damage, if any
    _changes: list[bool] = field(init=False)  # for each stress
    _parts: dict[Predictor, Schedule] = field(init=False, default_factory=dict)

    @classmethod
    def constant(cls, predictor: Predictor, columns: Sequence[Any], n: int) -> Schedule:
        """n histories at constant stress, from one column of coded levels for each stress."""
        level = np.empty((len(columns), 1, n))
        for column, row in zip(columns, level, strict=True):
            row[:] = column
        predictor.check_terms(level)
        return cls(predictor, 1, np.zeros((1, n)), level, np.zeros(level.shape))

    @classmethod
    def of(
        cls, predictor: Predictor, stresses: Sequence[Stress], segments: int = FIRST_SEGMENTS
    ) -> Schedule:
        """One history for each of `stresses`."""
        written = [written_out(by_name(predictor.stresses, s), segments) for s in stresses]
        begin, level, rate = _laid_out(predictor, [history.stresses for history in written])
        predictor.check_terms(level)
        _, leads, periods, ends = zip(*written, strict=True)
        cycle = unfinished = None
        if min(periods) < np.inf:
            cycle = Cycle(np.array(leads), np.array(periods))
        if min(ends) < np.inf:
            unfinished = Unfinished(np.array(ends), predictor, stresses, segments)
        flat = (len(level), 1, begin.size)
        level, rate = level.reshape(flat), rate.reshape(flat)
        return cls(predictor, begin.shape[1], begin.reshape(1, -1), level, rate, cycle, unfinished)

    def __post_init__(self) -> None:
        ramps = [rate.any() for rate in self.rate]
        changes = [
            ramp or self._steps(level) for ramp, level in zip(ramps, self.level, strict=True)
        ]
        changing = self.predictor.terms_using(changes)
        vars(self).update(
            ramping=self.predictor.terms_using(ramps),
            changing=changing,
            steady=[k for k in range(len(self.predictor.terms)) if k not in changing],
            resting=self._rests(),
            _changes=changes,
        )

    def _steps(self, level: Array) -> bool:
        """Whether a stress has more than one level within some history."""
        if self.segments == 1:
            return False
        by_history = level.reshape(-1, self.segments)
        return bool((by_history != by_history[:, :1]).any())

    def _rests(self) -> Array | None:
        if not self.predictor.harmless:
            return None
        resting = np.zeros(self.level.shape[1:], dtype=bool)
        for name, harmless in self.predictor.harmless.items():
            j = self.predictor.stresses.index(name)
            resting |= (self.level[j] == harmless) & (self.rate[j] == 0)
        return resting if resting.any() else None

    @property
    def is_constant(self) -> bool:
        return self.segments == 1 and not self.ramping

    @cached_property
    def length(self) -> Array:
        """How long each segment lasts; infinite for the last of each history."""
        length = np.empty(self.begin.shape)
        length[:, :-1] = self.begin[:, 1:] - self.begin[:, :-1]
        length[:, self.segments - 1 :: self.segments] = np.inf
        return length

    def under(self, predictor: Predictor) -> Schedule:
        """The same histories for a predictor that uses some of these stresses."""
        if predictor is self.predictor:
            return self
        if predictor not in self._parts:
            rows = [self.predictor.stresses.index(name) for name in predictor.stresses]
            level, rate = self.level[rows], self.rate[rows]
            for j, name in enumerate(predictor.stresses):
                if name in self.predictor.labels and name not in predictor.labels:
                    level[j] = self.predictor.spelled(name, level[j])  # it wants the numbers
            self._parts[predictor] = replace(self, predictor=predictor, level=level, rate=rate)
        return self._parts[predictor]

    def switched(self, time: Array, then: Schedule) -> Schedule:
        """This constant stress until `time`, (batch, history), and the constant `then` after."""
        begin = np.dstack([np.zeros(time.shape), time]).reshape(len(time), -1)
        level = np.tile(np.concatenate([self.level, then.level], axis=-1), time.shape[1])
        return Schedule(self.predictor, 2, begin, level, np.zeros(level.shape))

    def take(self, members: Array) -> Schedule:
        return self if len(self.begin) == 1 else replace(self, begin=self.begin[members])

    def steady_x(self, history: Array | int) -> list[Array]:
        """The steady terms, for each column's history."""
        if not self.steady:
            return []
        terms = [self.predictor.terms[k] for k in self.steady]
        found = self.predictor.x(self._first_levels(history), terms)
        if self.resting is None:
            return found
        return [np.where(np.isfinite(x), x, 0) for x in found]  # a lifelong rest has no x

    def shape_x(self, history: Array | int) -> list[Array]:
        """The terms on which the shape depends, for each column's history."""
        for j in (j for term in self.predictor.shape_terms for j in self.predictor.inputs(term)):
            if self._changes[j]:
                raise DataError(
                    f"The shape depends on {self.predictor.stresses[j]!r}, which changes with "
                    "time. Cumulative exposure needs one shape for each unit, so hold that stress "
                    "steady."
                )
        return self.predictor.x(self._first_levels(history), self.predictor.shape_terms)

    def _first_levels(self, history: Array | int) -> Array:
        return gather(self.level, np.atleast_2d(history) * self.segments)

    def locate(self, marks: Array, target: Array, history: Array | int) -> Array:
        """The last segment of each column's history whose mark is below its target."""
        found = np.atleast_2d(history) * self.segments
        left = self.segments
        while left > 1:  # a binary search
            half = left // 2
            found = found + half * (gather(marks, found + half) < target)
            left -= half
        return found

    def folded(self, time: Array, history: Array | int) -> tuple[Array, Array]:
        """Each time as one in the first period, and the whole cycles that it is later than that."""
        assert self.cycle
        lead, period = self.cycle.lead[history], self.cycle.period[history]
        phase = np.nan_to_num(np.fmod(time - lead, period))
        phase = np.where(phase == 0, period, phase)  # a change belongs to what ends there
        within = np.where(time > lead + period, lead + phase, time)
        return within, np.rint(np.nan_to_num((time - within) / period))

    def covers(self, time: Array, history: Array | int) -> bool:
        """Whether it is laid out as far as each time."""
        return self.unfinished is None or not (time > self.unfinished.end[history]).any()

    def reaching(self, time: Array, history: Array | int) -> Schedule:
        """The same histories, laid out as far as each time."""
        return self if self.covers(time, history) else self.longer.reaching(time, history)

    @cached_property
    def longer(self) -> Schedule:
        """An unfinished schedule, laid out four times as far."""
        assert self.unfinished
        end, predictor, stresses, segments = self.unfinished
        if segments >= MOST_SEGMENTS:
            raise DataError(
                f"The stresses {listing(predictor.stresses)} never, or only very late, repeat "
                f"together. They can be followed until time {end.min():.4g}, but the answer "
                "needs more. Give them periods in a simple ratio, and let any that does not "
                "repeat come to a level."
            )
        return Schedule.of(predictor, stresses, 4 * segments).under(self.predictor)

    @cached_property
    def as_laid_out(self) -> Schedule:
        """As if an unfinished schedule's last segment went on for ever."""
        return replace(self, unfinished=None)


def _laid_out(
    predictor: Predictor, histories: Sequence[Mapping[str, Any]]
) -> tuple[Array, Array, Array]:
    """When each segment begins, as (history, segment), and each stress's level and rate then."""
    knots = [_knots(history.values()) for history in histories]
    begin = np.zeros((len(knots), max(map(len, knots))))
    level, rate = np.zeros((2, len(predictor.stresses), *begin.shape))
    for h, history in enumerate(histories):
        begin[h, -len(knots[h]) :] = knots[h]  # the padding makes segments of no length
        for j, (name, stress) in enumerate(history.items()):
            if isinstance(stress, Profile) and name not in predictor.labels:
                level[j, h], rate[j, h] = level_and_rate(stress, begin[h], "right")
                predictor.check(name, segments_of(stress)[1:3])
                continue
            coded = predictor.coded(name, stress)
            if coded.ndim:
                raise DataError(f"The stress {name!r} is {stress!r}. Give a single number.")
            level[j, h] = coded
    return begin, level, rate


def _knots(stresses: Iterable[Any]) -> Array:
    """The times at which some stress begins a segment."""
    begins = [segments_of(s)[0] for s in stresses if isinstance(s, Profile)] or [np.zeros(1)]
    return begins[0] if len(begins) == 1 else np.unique(np.concatenate(begins))

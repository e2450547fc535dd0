"""What a test sees, and its log probability.

Real data, simulated replicates and the outcomes of a plan all take this one form, so the
likelihood is written only here.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from altlib.model.integrals import log_chances
from altlib.model.pieces import Spans
from altlib.model.point import Point
from altlib.model.predictor import Predictor
from altlib.model.schedule import Schedule
from altlib.model.stretch import Stretch
from altlib.numerics.floats import Array
from altlib.numerics.jet import Jet
from altlib.numerics.logs import log1mexp

Kind = Literal["exact", "right", "left", "interval", "hazard"]


@dataclass(frozen=True)
class Block:
    """Observations of one kind. Arrays are (batch, column), with a batch of 1 where shared.

    `time` is when the units failed ("exact"), were last seen working ("right"), or were found
    failed ("left" and "interval"). A "hazard" is an exact failure of a unit whose survival until
    then is taken as given. Replicates that differ in how many units fall in a block are padded
    with a `count` of 0.
    """

    kind: Kind
    schedule: Schedule
    history: Array  # which of the schedule's histories each column follows
    time: Array
    count: Array
    since: Array | None = None  # where an interval begins
    cause: int = 0  # of the failures, from 1; 0 if it is not known
    entry: Array | None = None  # the age from which the units were watched, if not from new

    def log_probability(self, point: Point) -> Jet:
        """The log-likelihood of one unit in each column. Late entry divides it by S(entry)."""
        from_new = self._from_new(point)
        if self.entry is None:
            return from_new
        return from_new - point.at(self._entry).log_survival()

    def _from_new(self, point: Point) -> Jet:
        if self.needs_integral:  # of the cause's density over the interval
            spans, which = self._spans
            (log_chance,) = log_chances(point, self.schedule, spans, [self.cause])
            return log_chance.take(which)
        now = point.at(self.stretch)
        if self.kind == "exact":
            return now.log_density(self.cause)
        if self.kind == "hazard":
            return now.log_hazard(self.cause)
        if self.kind == "left":
            return now.log_cdf()
        if self.kind == "right":
            return now.log_survival()
        earlier = point.at(self._since).log_survival()
        return earlier + log1mexp(now.log_survival() - earlier)  # S(since) - S(time)

    @property
    def needs_integral(self) -> bool:
        """Whether the cause of the failures is known, but their times only to an interval."""
        return bool(self.cause) and self.kind in ("left", "interval")

    @cached_property
    def stretch(self) -> Stretch:
        return self._until(self.time)

    @cached_property
    def _since(self) -> Stretch:
        return self._until(self.since)

    @cached_property
    def _entry(self) -> Stretch:
        return self._until(self.entry)

    def _until(self, time: Array | None) -> Stretch:
        assert time is not None
        return Stretch.until(self.schedule, time, self.history)

    @cached_property
    def _spans(self) -> tuple[Spans, Array]:
        spans, (which,) = distinct_spans([self])
        return spans, which

    def under(self, predictor: Predictor) -> Block:
        """The same, for a predictor that uses some of these stresses."""
        if predictor is self.schedule.predictor:
            return self
        return replace(self, schedule=self.schedule.under(predictor))

    def entered(self, entry: Array) -> list[Block]:
        """The columns that were watched from new, and those watched from their age in `entry`."""
        if not entry.any():
            return [self]
        parts = (self, entry == 0), (replace(self, entry=entry[None]), entry > 0)
        return [block.columns(np.flatnonzero(own)) for block, own in parts if own.any()]

    @property
    def impossible(self) -> Array:
        """Which failures came while the stress was at a level that does no damage."""
        if self.kind == "exact":
            return np.asarray(self.stretch.empty | ~np.isfinite(self.stretch.x).all(axis=0))
        return np.asarray(self.stretch.stressed_time <= self._since.stressed_time)

    def take(self, members: Array) -> Block:
        """Some members of the batch."""
        if len(self.time) == len(self.count) == 1:
            return self
        schedule = self.schedule.take(members)
        return self._part(schedule, self.history, lambda a: a if len(a) == 1 else a[members])

    def columns(self, which: Array | slice) -> Block:
        """A slice of columns, or those with these indices. `take` keeps each row contiguous."""

        def of(a: Array) -> Array:
            return a[:, which] if isinstance(which, slice) else a.take(which, axis=1)

        return self._part(self.schedule, self.history[which], of)

    def _part(self, schedule: Schedule, history: Array, of: Callable[[Array], Array]) -> Block:
        since = None if self.since is None else of(self.since)
        entry = None if self.entry is None else of(self.entry)
        time, count = of(self.time), of(self.count)
        return Block(self.kind, schedule, history, time, count, since, self.cause, entry)


def batch_size(blocks: Sequence[Block]) -> int:
    return max(max(len(block.time), len(block.count)) for block in blocks)


def distinct_spans(blocks: Sequence[Block]) -> tuple[Spans, list[Array]]:
    """The different intervals in some blocks on one schedule, and which one is in each place."""
    listed = []
    for block in blocks:
        assert block.since is not None
        listed.append(np.array(np.broadcast_arrays(block.history, block.since, block.time)))
    every = np.hstack([own.reshape(3, -1) for own in listed])
    (history, since, until), which = np.unique(every, axis=1, return_inverse=True)
    spans = Spans(history.astype(int), since, until, np.arange(len(since)))
    parts = np.split(which.ravel(), np.cumsum([own[0].size for own in listed])[:-1])
    return spans, [part.reshape(own.shape[1:]) for part, own in zip(parts, listed, strict=True)]

"""What a test sees, and its log probability.

Real data, simulated replicates and the quadrature nodes of expected information all take this one
form, so the likelihood is written only here.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from altlib.model.exposure import Stretch
from altlib.model.schedule import Schedule
from altlib.model.structure import Point
from altlib.numerics.floats import Array
from altlib.numerics.jet import Jet, log1mexp

Kind = Literal["exact", "right", "left", "interval"]


@dataclass(frozen=True)
class Block:
    """Observations of one kind. Arrays are (batch, column), with a batch of 1 where shared.

    `time` is when the units failed ("exact"), were last seen working ("right"), or were found
    failed ("left" and "interval"). Replicates that differ in how many units fall in a block are
    padded with a `count` of 0.
    """

    kind: Kind
    schedule: Schedule
    history: Array  # which of the schedule's histories each column follows
    time: Array
    count: Array
    since: Array | None = None  # where an interval begins
    cause: int = 0  # of exact failures, from 1; 0 if it is not known
    entry: Array | None = None  # the age from which the units were watched, if not from new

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

    def log_probability(self, point: Point) -> Jet:
        """The log-likelihood of one unit in each column."""
        law, w = point.law(self.schedule, self.history), point.log_exposure(self.stretch)
        if self.kind == "exact":
            found = law.log_density(w, self.cause) + self._log_jacobian(point, w)
        elif self.kind == "left":
            found = law.log_cdf(w)
        else:
            found = law.log_survival(w)
        if self.kind == "interval":
            earlier = law.log_survival(point.log_exposure(self._since))
            found = earlier + log1mexp(found - earlier)
        if self.entry is None:
            return found
        at_entry = w if self.entry is self.time else point.log_exposure(self._entry)
        return found - law.log_survival(at_entry)

    def _log_jacobian(self, point: Point, w: Jet) -> Jet | Array:
        """ln dw/dt, which turns the density of w into that of time."""
        if self.schedule.is_constant:
            return -self.stretch.log_elapsed
        lost = np.where(np.abs(w.value) > 1e8, -np.inf, 0)  # the difference would be rounding
        return point.log_rate(self.stretch) - w + lost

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
        since, entry = (None if a is None else of(a) for a in (self.since, self.entry))
        time, count = of(self.time), of(self.count)
        return Block(self.kind, schedule, history, time, count, since, self.cause, entry)


def batch_size(blocks: Sequence[Block]) -> int:
    return max(max(len(block.time), len(block.count)) for block in blocks)

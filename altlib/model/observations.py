"""What a test sees, and its log probability.

Real data, simulated replicates and the quadrature nodes of expected information all take this one
form, so the likelihood is written only here.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, cast

import numpy as np

from altlib.errors import DataError
from altlib.model.exposure import Exposure
from altlib.model.jet import Array, Jet, log1mexp
from altlib.model.model import Point
from altlib.model.numerics import ieee
from altlib.model.parallel import Parallel
from altlib.model.schedule import Schedule, take_batch

Kind = Literal["exact", "right", "left", "interval", "hazard"]


@dataclass(frozen=True)
class Block:
    """Observations of one kind. Arrays are (batch, column), with a batch of 1 where shared.

    `time` is when the units failed ("exact"), were last seen working ("right"), or were found
    failed ("left" and "interval"); `since` is where an interval begins. A "hazard" is a failure
    at `time` given survival until then. Replicates that differ in how many units fall in a block
    are padded with a `count` of 0.
    """

    kind: Kind
    schedule: Schedule
    history: Array  # which of the schedule's histories each column follows
    time: Array
    count: Array
    since: Array | None = None
    cause: int = 0  # 1 or 2: the component of a parallel system that failed last

    @cached_property
    def exposure(self) -> Exposure:
        return Exposure(self.schedule, self.time, self.history)

    @cached_property
    def _exposure_since(self) -> Exposure:
        assert self.since is not None
        return Exposure(self.schedule, self.since, self.history)

    def log_probability(self, point: Point) -> Jet:
        """The log-likelihood of one unit in each column."""
        family, shapes = point.distribution, point.shapes
        w = point.log_exposure(self.exposure)
        if self.kind in ("exact", "hazard"):
            if self.cause:
                density = cast(Parallel, family)._log_cause_density(self.cause, w, *shapes)
            else:
                density = family._log_density(w, *shapes)
            if self.kind == "hazard":
                density = density - family._log_survival(w, *shapes)
            # From the density of w to that of time: add ln dw/dt, or -ln t at constant stress.
            if self.schedule.is_constant:
                return density - self.exposure.last.log_elapsed
            lost = np.where(np.abs(w.value) > 1e8, -np.inf, 0)  # the difference would be rounding
            return density + (point.log_rate(self.exposure) - w) + lost
        if self.kind == "left":
            return family._log_cdf(w, *shapes)
        survival = family._log_survival(w, *shapes)
        if self.kind == "right":
            return survival
        earlier = family._log_survival(point.log_exposure(self._exposure_since), *shapes)
        return earlier + log1mexp(survival - earlier)

    @ieee
    def check_possible(self) -> None:
        """Refuse a failure where the stress was at a level that does no damage."""
        harmless = [r for r in self.schedule.relations if r._harmless is not None]
        if self.kind == "right" or not harmless:
            return
        last, level = self.exposure.last, [Jet(np.zeros((1, 1)))] * len(self.schedule.relations)
        if self.kind == "exact":
            idle = ~np.isfinite(last.log_rate(level, level[0]).value)
        else:
            gain = self.exposure(level, level[0]) - self._exposure_since(level, level[0])
            idle = self.exposure.none | ((gain.value <= 0) & self.schedule.rests)
        if idle.any():
            i = int(np.argmax(idle))
            name = min(harmless, key=lambda r: last.end[last.relations.index(r), 0, i]).name
            raise DataError(
                f"A unit failed by time {self.time[0, i]:g} while the stress {name!r} is 0, but "
                "under a power law only a positive stress does damage. If it was merely found "
                "failed then, give the last time it was seen working as its lower time. If a "
                f"stress of 0 does damage, use LogLinear({name!r})."
            )

    def take(self, members: Array) -> Block:
        """Some members of the batch."""
        if len(self.time) == len(self.count) == 1:
            return self
        return replace(
            self,
            schedule=self.schedule.take(members),
            time=take_batch(self.time, members),
            count=take_batch(self.count, members),
            since=None if self.since is None else take_batch(self.since, members),
        )

    def columns(self, which: Array | slice) -> Block:
        since = None if self.since is None else self.since[:, which]
        time, count = self.time[:, which], self.count[:, which]
        return Block(self.kind, self.schedule, self.history[which], time, count, since, self.cause)


def batch_size(blocks: Sequence[Block]) -> int:
    return max(max(len(block.time), len(block.count)) for block in blocks)

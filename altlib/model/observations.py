"""What a test sees, and its log probability.

Real data, simulated replicates and the quadrature nodes of expected information all take this one
form, so the likelihood is written only here.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from altlib.model.competition import Race, Spans
from altlib.model.exposure import Stretch
from altlib.model.law import Law
from altlib.model.predictor import Predictor
from altlib.model.schedule import Schedule
from altlib.model.structure import Point, Structure
from altlib.numerics.floats import Array
from altlib.numerics.jet import Jet, log1mexp

Kind = Literal["exact", "right", "left", "interval"]
SMALL = 2000  # columns, in a block whose cost is mostly that of the calls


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
    cause: int = 0  # of the failures, from 1; 0 if it is not known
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
        law, instant = point.law(self.schedule, self.history), self.entry is self.time
        if isinstance(point, Race) and self.kind == "exact" and instant:
            return point.log_rate(self.stretch, self.cause)
        if isinstance(point, Race) and self.kind != "exact" and self.cause:
            spans, which = self._spans
            found = point.log_chance(self.cause, spans).take(which)
        else:
            w = point.log_exposure(self.stretch)
            found = self._from_new(point, law, w)
        if self.entry is None:
            return found
        return found - law.log_survival(w if instant else point.log_exposure(self._entry))

    def _from_new(self, point: Point, law: Law, w: Jet) -> Jet:
        if self.kind == "exact":
            return point.log_density(law, self.stretch, w, self.cause)
        if self.kind == "left":
            return law.log_cdf(w)
        if self.kind == "right":
            return law.log_survival(w)
        earlier = law.log_survival(point.log_exposure(self._since))
        return earlier + log1mexp(law.log_survival(w) - earlier)

    @cached_property
    def _spans(self) -> tuple[Spans, Array]:
        """The different intervals, and which one is in each place."""
        assert self.since is not None
        every = np.array(np.broadcast_arrays(self.history, self.since, self.time))
        (history, since, until), which = np.unique(
            every.reshape(3, -1), axis=1, return_inverse=True
        )
        return Spans(self.schedule, history.astype(int), since, until), which.reshape(
            every.shape[1:]
        )

    def under(self, predictor: Predictor) -> Block:
        """The same, for a predictor that uses some of these stresses."""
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
        since, entry = (None if a is None else of(a) for a in (self.since, self.entry))
        time, count = of(self.time), of(self.count)
        return Block(self.kind, schedule, history, time, count, since, self.cause, entry)


def batch_size(blocks: Sequence[Block]) -> int:
    return max(max(len(block.time), len(block.count)) for block in blocks)


def separable(blocks: Sequence[Block]) -> bool:
    """Whether, under competing risks, their likelihood is the product of each mode's `alone`."""
    return all(b.kind == "right" or (b.kind == "exact" and b.cause) for b in blocks)


def factored(blocks: Sequence[Block]) -> tuple[list[Block], list[Block]]:
    """Under competing risks, blocks with the same likelihood: those that are `separable`, and as
    little as can be left over. A failure of unknown mode is survival until then, times the hazard.
    """
    plain, rest = [], []
    for block in blocks:
        if separable([block]):
            plain.append(block)
        elif block.kind == "exact":
            plain.append(replace(block, kind="right"))
            rest.append(replace(block, entry=block.time))
        else:  # the chance of a known mode is an integral, whenever its interval begins
            rest.append(replace(block, kind="interval") if block.cause else block)
    return plain, _merged(rest)


def alone(
    structure: Structure, k: int, blocks: Sequence[Block], shares: Sequence[Array] | None = None
) -> list[Block]:
    """What mode k, from 0, sees if the others only censor it. It takes a share of each block's
    failures of unknown mode."""
    if not structure.competing:
        return list(blocks)
    predictor, seen = structure.modes[k].structure.predictor, []
    for i, block in enumerate(block.under(predictor) for block in blocks):
        own = replace(block, cause=0)
        midway = block.time if block.since is None else (block.since + block.time) / 2
        censored = replace(own, kind="right", time=block.time if block.kind == "exact" else midway)
        if block.kind == "right" or block.cause:
            seen.append(own if block.cause in (0, k + 1) else censored)
            continue
        share = 1 / len(structure.modes) if shares is None else shares[i]
        if predictor.harmless:
            share = share * ~own.impossible
        parts = (own, share), (censored, 1 - share)
        seen += [replace(part, count=block.count * weight) for part, weight in parts]
    return _merged(seen)


def _merged(blocks: list[Block]) -> list[Block]:
    """Small blocks of a kind as one, which is quicker."""
    kinds: dict[Hashable, list[Block]] = {}
    for i, b in enumerate(blocks):
        small = b.entry is None and len(b.history) <= SMALL
        kinds.setdefault(
            (b.kind, b.cause, b.schedule, len(b.time), len(b.count)) if small else i, []
        ).append(b)
    return [_joined(alike) if alike[1:] else alike[0] for alike in kinds.values()]


def _joined(alike: Sequence[Block]) -> Block:
    def whole(name: str) -> Array:
        return np.hstack([getattr(block, name) for block in alike])

    since = None if alike[0].kind in ("exact", "right") else whole("since")
    return replace(
        alike[0], history=whole("history"), time=whole("time"), count=whole("count"), since=since
    )

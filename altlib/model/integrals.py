"""Integrals over a unit's life: a mode's chance, the mean, and the expected information.

Each is an integral over time of something smooth between changes of stress, so each is cut into
such pieces. Within a piece, the variable is ln(equivalent age), where the equivalent age is how
long the present stress would have taken to do the damage so far. That spreads out a new unit's
first moments, where its density may be infinite, and the moments after a step up in stress.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from altlib.model.law import odds_of
from altlib.model.pieces import Laps, Spans, laps_of, pieces_of, whole_laps
from altlib.model.point import Point
from altlib.model.schedule import Schedule
from altlib.model.stretch import Stretch
from altlib.numerics.floats import LOG_ZERO, Array
from altlib.numerics.jet import Jet, only
from altlib.numerics.logs import logaddexp
from altlib.numerics.quadrature import Panels, integrate, numbered, sum_by

ALL_FAILED = 50.0  # a cumulative hazard beyond which no unit is left, for any practical purpose
LOG_EARLIEST, LOG_LATEST = -500.0, 600.0  # the range of ln time, well within a float's
EARLIEST, LATEST = math.exp(LOG_EARLIEST), math.exp(LOG_LATEST)
#: Where a piece is first cut into panels, in ln(equivalent age) before its end.
DEPTHS = np.array([0, 0.5, 2, 6, 16, 45, 140, np.inf])
SHALLOW = 2.0  # a piece that is no deeper is one panel
UNSEEN = 1e-18  # a node with a smaller share of an integral does not show in its derivatives
AT_ONCE = 50_000  # nodes, which bounds the memory under a long log

#: The functions to integrate, at the end of each stretch, as (function, batch, column).
Functions = Callable[[Stretch], Array]


class Nodes(NamedTuple):
    """A quadrature rule over time, with the functions' `values`. The last axis is the node."""

    span: Array
    segment: Array
    elapsed: Array
    cycles: Array
    weight: Array
    values: Array

    def take(self, which: Array | slice) -> Nodes:
        if isinstance(which, slice):
            return Nodes(*(part[..., which] for part in self))
        return Nodes(*(part.take(which, axis=-1) for part in self))  # which keeps rows contiguous

    def stretch(self, schedule: Schedule) -> Stretch:
        return _stretch(schedule, self.segment, self.elapsed, self.cycles)


def _stretch(schedule: Schedule, index: Array, elapsed: Array, cycles: Array) -> Stretch:
    history = index[None] // schedule.segments
    counted = cycles[None] if schedule.cycle else None
    return Stretch(schedule, history, index[None], elapsed[None], counted)


def _joined(parts: Sequence[Nodes]) -> Nodes:
    """Those that have a weight, in the order of their spans."""
    if len(parts) == 1:
        return parts[0]
    nodes = Nodes(*(np.concatenate(part, axis=-1) for part in zip(*parts, strict=True)))
    (used,) = nodes.weight.nonzero()
    return nodes.take(used[np.argsort(nodes.span[used], kind="stable")])


def _first_panels(deepest: Array, integral: Array) -> Panels:
    """Each piece from depth 0 to its `deepest`, cut at the `DEPTHS` unless it is shallow."""
    counts = np.where(deepest < SHALLOW, 1, DEPTHS.searchsorted(deepest))
    piece, k = numbered(counts)
    high = np.where(k == counts[piece] - 1, deepest[piece], DEPTHS[k + 1])
    return Panels(DEPTHS[k], high, piece, integral[piece])


def landmarks(point: Point, schedule: Schedule, hazards: Array, history: Array | int = 0) -> Array:
    """The times at which the cumulative hazard reaches `hazards`, or the latest of all times."""
    time = point.time(odds_of(np.atleast_2d(hazards)), schedule, history)
    return np.asarray(np.minimum(time, LATEST))


class Integrals:
    """Of some `functions` over some `spans`, to the tolerance of `integrate`.

    The errors that are checked are those of `size(functions)`, which must not be negative.
    `point` only helps to place the nodes.
    """

    def __init__(
        self,
        point: Point,
        schedule: Schedule,
        spans: Spans,
        functions: Functions,
        size: Callable[[Array], Array] = np.asarray,
    ) -> None:
        self.schedule = schedule.reaching(spans.until, spans.history)
        self.spans = spans
        self.count = int(spans.integral[-1]) + 1
        self._point = point
        self._functions = functions
        self._size = size

        laps, runs = laps_of(self.schedule, spans)
        self.nodes = self._over_laps(laps, laps.span)
        if runs is None:
            return
        known = self._totals(self.nodes)

        def cycle_totals(span: Array, cycles: Array) -> tuple[Array, tuple[Nodes, Array]]:
            each = np.arange(len(span))
            nodes = self._over_laps(whole_laps(self.schedule, spans, span, cycles), each, known)
            totals = sum_by(size(nodes.values) * nodes.weight, nodes.span, len(span))
            return totals, (nodes, span)

        parts = [self.nodes]
        for (nodes, span), repeats in integrate(cycle_totals, runs, self.count, known):
            lap = nodes.span
            parts.append(nodes._replace(span=span[lap], weight=nodes.weight * repeats[lap]))
        self.nodes = _joined(parts)

    @cached_property
    def totals(self) -> Array:
        """As (function, batch, integral)."""
        return self._totals(self.nodes)

    def _totals(self, nodes: Nodes) -> Array:
        terms = self._size(nodes.values) * nodes.weight
        return sum_by(terms, self.spans.integral[nodes.span], self.count)

    def _over_laps(self, laps: Laps, label: Array, known: Array | float = 0.0) -> Nodes:
        """Nodes whose `span` is the `label` of their lap.

        With a the equivalent age at a piece's start and L its length, the variable is the depth d:

            a + time into the piece = (a + L) exp(-d),    from d = 0 to D = ln(1 + L / a)
        """
        pieces = pieces_of(self.schedule, self.spans.history[laps.span], laps)
        cycles = laps.cycles[pieces.lap]
        log_length = np.log(pieces.length)
        log_age = self._log_age(pieces.segment, pieces.start, cycles)
        log_age = np.minimum(log_age, log_length + 30)  # beyond that the spacing is even anyway
        deepest = np.logaddexp(0, log_length - log_age)
        log_top = np.logaddexp(log_age, log_length)

        def integrand(piece: Array, depth: Array) -> tuple[Array, Nodes]:
            age = np.exp(log_top[piece] - depth)  # which is also |dt / dd|
            elapsed = pieces.start[piece] - age * np.expm1(depth - deepest[piece])
            place = pieces.segment[piece], elapsed, cycles[piece]
            values = self._values(*place)
            return self._size(values) * age, Nodes(label[pieces.lap[piece]], *place, age, values)

        panels = _first_panels(deepest, self.spans.integral[laps.span[pieces.lap]])
        rounds = integrate(integrand, panels, self.count, known)
        return _joined([nodes._replace(weight=nodes.weight * dd) for nodes, dd in rounds])

    def _log_age(self, index: Array, elapsed: Array, cycles: Array) -> Array:
        """The least in the batch. At a constant stress it is the age itself."""
        if self.schedule.is_constant:
            return np.asarray(np.maximum(np.log(elapsed), LOG_EARLIEST))
        stretch = _stretch(self.schedule, index, elapsed, cycles)
        ages = self._point.at(stretch).log_equivalent_age()
        return np.asarray(np.fmax(np.fmin.reduce(ages), LOG_EARLIEST))

    def _values(self, index: Array, elapsed: Array, cycles: Array) -> Array:
        if len(index) <= AT_ONCE:
            return self._functions(_stretch(self.schedule, index, elapsed, cycles))
        parts = (slice(i, i + AT_ONCE) for i in range(0, len(index), AT_ONCE))
        return np.dstack([self._values(index[i], elapsed[i], cycles[i]) for i in parts])

    def log_jets(self, point: Point, causes: Sequence[int | None]) -> list[Jet]:
        """ln of each integral with its derivatives, if the first functions are the densities of
        these `causes`, or for None the survival function. The nodes stand still."""
        logs = np.maximum(np.log(self.totals[: len(causes)]), LOG_ZERO)
        if not point.order or not len(self.nodes.span):
            return [point.constant(value) for value in logs]
        nodes = self._that_count(len(causes))
        at_once = max(AT_ONCE * 16 // len(point.general) ** point.order, 5000)
        firsts = range(0, len(nodes.span), at_once)
        parts = [self._log_sums(point, causes, nodes.take(slice(i, i + at_once))) for i in firsts]
        jets = [reduce(logaddexp, each) for each in zip(*parts, strict=True)]
        return [Jet(value, jet.grad, jet.hess) for value, jet in zip(logs, jets, strict=True)]

    def _that_count(self, functions: int) -> Nodes:
        """The nodes, less those that add next to nothing to any of the first few functions."""
        terms = self.nodes.values[:functions] * self.nodes.weight
        totals = self.totals[:functions].take(self.spans.integral[self.nodes.span], axis=-1)
        unseen = (terms < UNSEEN * totals).all(axis=(0, 1))
        return self.nodes.take(np.flatnonzero(~unseen))

    def _log_sums(self, point: Point, causes: Sequence[int | None], nodes: Nodes) -> list[Jet]:
        """Over some of the nodes, which need not reach every integral."""
        now = point.at(nodes.stretch(self.schedule))
        reached, firsts = np.unique(self.spans.integral[nodes.span], return_index=True)
        sums = [now.log_integral(cause, np.log(nodes.weight), firsts) for cause in causes]
        if len(reached) == self.count:
            return sums
        every = np.arange(self.count)
        column = np.minimum(reached.searchsorted(every), len(reached) - 1)
        return [only(reached[column] == every, x.take(column[None]), LOG_ZERO) for x in sums]


def log_chances(point: Point, schedule: Schedule, spans: Spans, causes: Sequence[int]) -> list[Jet]:
    """For each cause, ln of its chance of ending a unit within the spans: the integral of h_k S.

    S itself is integrated too. It only falls, so its nodes cannot miss a narrow peak in a density.
    """
    plain = point.without_derivatives()

    def densities(stretch: Stretch) -> Array:
        now = plain.at(stretch)
        logs = [now.log_density(cause).value for cause in causes]
        log_survival = now.log_survival().value
        found = np.exp(np.broadcast_arrays(*logs, log_survival))
        return np.where(log_survival == -np.inf, 0, found)  # even if the hazard has overflowed

    return Integrals(plain, schedule, spans, densities).log_jets(point, causes)

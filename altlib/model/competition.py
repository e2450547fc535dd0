"""Competing risks in the engine: independent modes, of which the first to strike ends the unit.

Their cumulative hazards add up. With that sum as its exposure, a unit's life is a unit exponential,
so everything written for one distribution serves here too.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, Self

import numpy as np

from altlib.errors import DataError, check_names
from altlib.model.distributions import Exponential
from altlib.model.exposure import Stretch
from altlib.model.law import Law, log_softplus, odds_of_log
from altlib.model.predictor import Predictor
from altlib.model.schedule import Schedule
from altlib.model.structure import Mode, Point, Structure, mode_name
from altlib.numerics.floats import LOG_ZERO, Array
from altlib.numerics.jet import Jet, Narrow, exp, log_sum_exp, logaddexp, only
from altlib.numerics.quadrature import RULES, composite, tanh_sinh
from altlib.numerics.roots import solve_increasing

ENDLESS = 250.0  # a ln time that stands for never
FEW_PIECES = 8  # an interval with more changes of stress gets a small rule between each two
_FINE = tanh_sinh(49, 3.2)


@dataclass(frozen=True)
class Competition(Structure):
    """Its parameters are those of its `modes` in turn, and its stresses those of them all."""

    _modes: tuple[Mode, ...] = ()
    competing = True

    @classmethod
    def of(cls, modes: Sequence[Mode]) -> Self:
        scale = dict.fromkeys(r for mode in modes for r in mode.structure.relations)
        shape = dict.fromkeys(r for mode in modes for r in mode.structure.shape_relations)
        return cls(Exponential(), tuple(scale), tuple(shape), _modes=tuple(modes))

    @property
    def modes(self) -> tuple[Mode, ...]:
        return self._modes

    @property
    def causes(self) -> int:
        return len(self.modes)

    def __post_init__(self) -> None:
        if len(self.positive) < self.modes[-1].places.stop:
            raise DataError("Two modes' parameters would have the same name. Rename a mode.")

    @cached_property
    def predictor(self) -> Predictor:
        every = Predictor(self.relations, self.shape_relations)
        for mode in self.modes:  # a rest must spare a unit from every mode
            own = mode.structure.predictor.harmless
            every.harmless = {name: s for name, s in every.harmless.items() if name in own}
        return every

    @property
    def _general_parameters(self) -> list[tuple[str, bool]]:
        pairs = ((mode, *pair) for mode in self.modes for pair in mode.structure.positive.items())
        return [(mode.full_name(name), positive) for mode, name, positive in pairs]

    def flat(self, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        found, modes = dict[str, Any](), {str(mode.name): mode for mode in self.modes}
        for key, value in given.items():
            if hasattr(value, "items"):
                key = str(mode_name(key))
                check_names([key], modes, "mode")
                found |= {modes[key].full_name(name): v for name, v in value.items()}
            else:
                found[key] = value
        return found

    def slope_names(self) -> list[str]:
        return [m.full_name(name) for m in self.modes for name in m.structure.predictor.slopes]

    def point(self, own: Sequence[Jet]) -> Race:
        return Race(self, own)


def _floored(x: Jet) -> Jet:
    """A log of something too small to hold becomes LOG_ZERO, and so drops out of a sum."""
    good = x.value > LOG_ZERO / 2
    if x.grad is not None:
        good &= np.isfinite(x.grad).all(axis=0) | (x.value > -300)
    return only(good | np.isnan(x.value), x, LOG_ZERO)


def _log_spent(law: Law, w: Jet) -> Jet:
    """One mode's log cumulative hazard."""
    return _floored(only(w.value > LOG_ZERO / 2, law.log_cumulative_hazard(w), LOG_ZERO))


class Race(Point):
    """A `Competition` at a batch of parameter values. Each mode's point has derivatives in that
    mode's few parameters only."""

    def __init__(self, structure: Structure, general: Sequence[Jet]) -> None:
        self.structure, self.general, self.intercept = structure, general, general[0]
        self.shapes = self.shape_slopes = ()
        self.narrow = [Narrow(mode.own(general)) for mode in structure.modes]
        pairs = zip(structure.modes, self.narrow, strict=True)
        self.points = [mode.structure.point(own.jets) for mode, own in pairs]
        self._last: tuple[Stretch, list[tuple[Law, Stretch, Jet]]] | None = None

    def spread(self) -> None:
        return None

    def _each(self, stretch: Stretch) -> list[tuple[Law, Stretch, Jet]]:
        """Each mode's law, and its own stretch and ln exposure."""
        if not self._last or self._last[0] is not stretch:
            own = [(point, stretch.under(point.structure.predictor)) for point in self.points]
            found = [(p.law(s.schedule, s.history), s, p.log_exposure(s)) for p, s in own]
            self._last = stretch, found
        return self._last[1]

    def _total(self, each: Sequence[tuple[Law, Any, Jet]]) -> Jet:
        pairs = zip(self.narrow, each, strict=True)
        return reduce(logaddexp, (own.widened(_log_spent(law, w)) for own, (law, _, w) in pairs))

    def log_exposure(self, stretch: Stretch) -> Jet:
        return self._total(self._each(stretch))

    def at_changes(self, schedule: Schedule) -> Jet:
        own = [(point, schedule.under(point.structure.predictor)) for point in self.points]
        return self._total([(point.law(s), s, point.at_changes(s)) for point, s in own])

    def log_rate(self, stretch: Stretch, cause: int = 0) -> Jet:
        """The log hazard of the mode `cause`, or of all of them."""
        modes, logs = list(zip(self.narrow, self.points, self._each(stretch), strict=True)), []
        for narrow, point, (law, own, w) in modes[cause - 1 : cause] if cause else modes:
            hazard = law.log_density(w) - law.log_survival(w) if w.order else law.log_hazard(w)
            hazard = only(w.value > LOG_ZERO / 2, hazard + point.log_pace(own, w), LOG_ZERO)
            logs.append(narrow.widened(_floored(hazard)))
        return reduce(logaddexp, logs)

    def log_density(self, law: Law, stretch: Stretch, w: Jet, cause: int) -> Jet:
        return self.log_rate(stretch, cause) - exp(w)

    @cached_property
    def _plain(self) -> Race:
        return Race(self.structure, [Jet(jet.value) for jet in self.general])

    def time(
        self, odds: Array, schedule: Schedule, history: Array | int = 0, shift: Array | float = 0
    ) -> Array:
        target, plain = np.atleast_2d(log_softplus(odds) + shift), self._plain
        odds = odds_of_log(target)
        alone = (p.time(odds, schedule.under(p.structure.predictor), history) for p in plain.points)
        latest = np.log(reduce(np.minimum, alone))  # no later than any mode would take alone
        usable = latest > -ENDLESS

        def gap(log_time: Array) -> tuple[Array, Array]:
            stretch = Stretch.until(schedule, np.exp(log_time), history)
            w = plain.log_exposure(stretch).value
            slope = np.exp(log_time + plain.log_rate(stretch).value - w)
            return np.where(usable, w - target, 0), slope

        top = np.where(usable, np.minimum(latest, ENDLESS), 0)
        found = np.where(usable, solve_increasing(gap, top, top), latest)
        return np.where(found < ENDLESS, np.exp(found), np.inf)

    def roughness(
        self, schedule: Schedule, low: Array, high: Array, k: Array
    ) -> tuple[Array, Array]:
        own = [
            p.roughness(schedule.under(p.structure.predictor), low, high, k) for p in self.points
        ]
        changes, bends = zip(*own, strict=True)
        return 3 * reduce(np.add, changes), reduce(np.maximum, bends)

    def log_chance(self, cause: int, spans: Spans) -> Jet:
        """Of the mode `cause` ending a unit within each span: its density, times the others'
        survival, integrated. The nodes are spread in that mode's own probability."""
        plain = self._plain.points[cause - 1]
        schedule = spans.schedule.under(plain.structure.predictor)
        law, piece = plain.law(schedule, spans.history), spans.piece
        low, high = (
            np.exp(_log_spent(law, plain.log_exposure(end.under(schedule.predictor))).value)
            for end in spans.ends
        )
        width = (np.exp(-low) * -np.expm1(low - high))[:, piece]
        gone = -np.expm1(-low)[:, piece] + width * spans.rule.nodes
        left = np.exp(-high)[:, piece] + width * spans.rule.complements
        history, (start, end, weight) = spans.history[piece], spans.pieces[:, piece]
        time = plain.time(np.log(gone) - np.log(left), schedule, history)
        time = np.fmin(np.fmax(time, np.maximum(start * (1 + 1e-14), 1e-300)), end * (1 - 1e-14))
        stretch = Stretch.until(spans.schedule, time, history)
        factors = []
        for k, (law, own, w) in enumerate(self._each(stretch), start=1):
            if k == cause:
                density = self.points[k - 1].log_density(law, own, w, 0)
                factors.append(density - density.value)
            else:
                factors.append(only(w.value > LOG_ZERO / 2, law.log_survival(w)))
        log_weight = np.log(width * spans.rule.weights * weight)
        return _log_integral(factors, self.narrow, log_weight, spans.firsts)


def _log_integral(
    logs: Sequence[Jet], narrow: Sequence[Narrow], log_weight: Array, firsts: Array
) -> Jet:
    """ln of a weighted sum of products, over each run of columns. The `logs` of the factors are
    each as `narrow` as its mode."""
    total = sum((x.value for x in logs), start=log_weight)
    good = total > -700
    total = np.where(good, total, LOG_ZERO)
    value = log_sum_exp(Jet(total), firsts).value
    if logs[0].grad is None:
        return Jet(value)
    share = np.exp(total - value.repeat(np.diff(firsts, append=total.shape[1]), axis=1)) * good

    def mean(a: Array) -> Array:
        return np.add.reduceat(np.where(good, a * share, 0), firsts, axis=-1)

    scores = np.zeros((narrow[0].size, *total.shape))
    for x, own in zip(logs, narrow, strict=True):
        scores[own.run] += np.where(good, x.grad, 0)
    grad = mean(scores)
    if logs[0].hess is None:
        return Jet(value, grad)
    hess = (
        np.add.reduceat((scores * share)[:, None] * scores, firsts, axis=-1) - grad[:, None] * grad
    )
    for x, own in zip(logs, narrow, strict=True):
        hess[own.run, own.run] += mean(x.hess)
    return Jet(value, grad, hess)


class Spans:
    """Intervals of time, each under one history, cut at the changes of stress for quadrature."""

    def __init__(self, schedule: Schedule, history: Array, since: Array, until: Array) -> None:
        self.schedule, counts = schedule, np.ones(len(history), dtype=int)
        self.pieces = np.array([since, until, np.ones(len(since))])
        if schedule.segments > 1:
            each = [schedule.pieces(*span) for span in zip(history, since, until, strict=True)]
            self.pieces, counts = np.hstack(each), np.array([own.shape[1] for own in each])
        self.history = history.repeat(counts)
        start, end, _ = self.pieces
        fine = (counts.repeat(counts) <= FEW_PIECES) | (end > 2 * start)
        self.piece, self.rule = composite([_FINE if wanted else RULES[2] for wanted in fine])
        self.firsts = self.piece.searchsorted(counts.cumsum() - counts)
        self.ends = [Stretch.until(schedule, time[None], self.history) for time in (start, end)]

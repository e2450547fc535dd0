"""Competing risks in the engine: independent modes, of which the first to strike ends the unit.

    S(t) = product of the modes' S_k(t),    h(t) = sum of the modes' h_k(t)

So their cumulative hazards add up. With that sum as its exposure, a unit's life is a unit
exponential, and everything written for one distribution serves here too.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, Self

import numpy as np

from altlib.errors import DataError, check_names
from altlib.model.distributions import Exponential
from altlib.model.inversion import LOG_NEVER
from altlib.model.law import Law, odds_of_log
from altlib.model.point import Moment, OneMode, Point
from altlib.model.predictor import Predictor
from altlib.model.schedule import Schedule
from altlib.model.stretch import Stretch
from altlib.model.structure import Mode, Structure, mode_name
from altlib.numerics.floats import LOG_ZERO, Array
from altlib.numerics.jet import Jet, only
from altlib.numerics.logs import log_gumbel_cdf
from altlib.numerics.narrow import Narrow, wide_log_integral, wide_log_sum, wide_sum
from altlib.numerics.roots import solve_increasing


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
        modes = {str(mode.name): mode for mode in self.modes}
        found: dict[str, Any] = {}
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
        return Race(self.modes, own)


class Race(Point):
    """A `Competition` at a batch of parameter values. Each mode's point has derivatives in that
    mode's few parameters only."""

    causes_last = True

    def __init__(self, modes: Sequence[Mode], general: Sequence[Jet]) -> None:
        super().__init__(general)
        self.causes = len(modes)
        self.narrow = [Narrow(mode.own(general)) for mode in modes]
        self._modes = modes
        self._points = [
            OneMode(mode.structure.distribution, mode.structure.predictor, own.jets)
            for mode, own in zip(modes, self.narrow, strict=True)
        ]

    @property
    def modes(self) -> Sequence[OneMode]:
        return self._points

    def sum_over_modes(self, parts: Sequence[Jet]) -> Jet:
        return wide_sum(parts, self.narrow)

    def without_derivatives(self) -> Race:
        return Race(self._modes, [Jet(x.value) for x in self.general]) if self.order else self

    def law(self, schedule: Schedule, history: Array | int = 0) -> Law:
        return Law(Exponential())

    def spread(self) -> None:
        return None

    def log_exposure(self, stretch: Stretch) -> Jet:
        return self.at(stretch).log_cumulative_hazard()

    def log_rate(self, stretch: Stretch) -> Jet:
        return self.at(stretch).log_hazard()

    def at(self, stretch: Stretch) -> RaceAt:
        return RaceAt(self, stretch)

    def time_at(self, w: Array, schedule: Schedule, history: Array | int) -> Array:
        """By Newton's method in ln time, from the time that the quickest mode would take alone."""
        plain = self.without_derivatives()
        w = np.atleast_2d(w)
        odds = odds_of_log(w)
        alone = [mode.time(odds, schedule.under(mode.predictor), history) for mode in plain.modes]
        latest = np.log(reduce(np.minimum, alone))
        sought = latest > -LOG_NEVER

        def gap(log_time: Array) -> tuple[Array, Array]:
            now = plain.at(Stretch.until(schedule, np.exp(log_time), history))
            reached = now.log_cumulative_hazard().value
            slope = np.exp(log_time + now.log_hazard().value - reached)  # t h / H
            return np.where(sought, reached - w, 0), slope

        top = np.where(sought, np.minimum(latest, LOG_NEVER), 0)
        found = np.where(sought, solve_increasing(gap, top, top), latest)
        return np.where(found < LOG_NEVER, np.exp(found), np.inf)


class RaceAt(Moment):
    """A mode that has had no exposure yet drops out of every sum."""

    def __init__(self, race: Race, stretch: Stretch) -> None:
        self._narrow = race.narrow
        self._modes = [mode.at(stretch.under(mode.predictor)) for mode in race.modes]
        self._exposed = [~(mode.w.value < LOG_ZERO / 2) for mode in self._modes]

    @cached_property
    def _log_survivals(self) -> list[Jet]:
        pairs = zip(self._exposed, self._modes, strict=True)
        return [only(exposed, mode.log_survival()) for exposed, mode in pairs]

    def _own_log_hazard(self, k: int) -> Jet:
        return _floored(only(self._exposed[k], self._modes[k].log_hazard(), LOG_ZERO))

    def log_cumulative_hazard(self) -> Jet:
        parts = [
            _floored(only(exposed, mode.law.log_cumulative_hazard(mode.w), LOG_ZERO))
            for exposed, mode in zip(self._exposed, self._modes, strict=True)
        ]
        return wide_log_sum(parts, self._narrow)

    @cached_property
    def _log_survival(self) -> Jet:
        return wide_sum(self._log_survivals, self._narrow)

    def log_survival(self) -> Jet:
        return self._log_survival

    def log_cdf(self) -> Jet:
        return log_gumbel_cdf(self.log_cumulative_hazard())

    def log_hazard(self, cause: int = 0) -> Jet:
        if cause:
            return wide_sum([self._own_log_hazard(cause - 1)], [self._narrow[cause - 1]])
        hazards = [self._own_log_hazard(k) for k in range(len(self._modes))]
        return wide_log_sum(hazards, self._narrow)

    def log_density(self, cause: int = 0) -> Jet:
        """f_k(t) = h_k(t) S(t)."""
        return self.log_hazard(cause) + self._log_survival

    def log_equivalent_age(self) -> Array:
        """Of the mode for which it is least."""
        return np.asarray(reduce(np.fmin, [mode.log_equivalent_age() for mode in self._modes]))

    def log_integral(self, cause: int | None, log_weight: Array, firsts: Array) -> Jet:
        parts = list(self._log_survivals)
        if cause:
            parts[cause - 1] = parts[cause - 1] + self._own_log_hazard(cause - 1)
        return wide_log_integral(parts, self._narrow, log_weight, firsts)


def _floored(x: Jet) -> Jet:
    """A log of something too small to hold becomes LOG_ZERO, and so drops out of a sum."""
    good = x.value > LOG_ZERO / 2
    if x.grad is not None:
        good &= np.isfinite(x.grad).all(axis=0) | (x.value > -300)
    return only(good | np.isnan(x.value), x, LOG_ZERO)

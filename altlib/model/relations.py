"""Life-stress relations: ln scale = intercept + sum of slope * x(stress)."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from altlib.errors import DataError, check_names
from altlib.model.jet import Array, Jet, log, log_exprel

KELVIN_PER_EV = 11605.0  # 1 / Boltzmann's constant, as reliability texts round it
ABSOLUTE_ZERO = {"C": -273.15, "K": 0.0}


@dataclass(frozen=True)
class Relation(ABC):
    """How one stress moves the log of the scale. Its slope takes the stress's name."""

    name: str
    _harmless: ClassVar[float | None] = None  # a level at which no exposure builds up

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise DataError(f'A stress\'s name is {self.name!r}. Give text, such as "volts".')

    @abstractmethod
    def _x(self, stress: Array) -> Array:
        """The transformed stress."""

    @abstractmethod
    def _dx(self, stress: Array) -> Array:
        """The derivative of the transformed stress."""

    @abstractmethod
    def _check(self, levels: Array) -> None:
        """Refuse levels that make no sense."""


class ClosedFormRelation(Relation):
    """A relation whose exposure along a ramp needs no quadrature."""

    @abstractmethod
    def _log_mean_rate(self, slope: Jet, start: Array, end: Array) -> Jet:
        """ln of the mean of exp(-slope * x) over a ramp from `start` to `end`."""

    @abstractmethod
    def _ramp_time(self, slope: Array, start: Array, rate: Array, log_dose: Array) -> Array:
        """How long a ramp takes to give the exposure exp(log_dose); infinite if it never does."""


def _log1p_signed(sign: Array, log_size: Array) -> Array:
    """ln(1 + sign * exp(log_size)), or minus infinity where that has no logarithm."""
    below = np.log1p(-np.exp(np.minimum(log_size, 0)))
    return np.where(sign > 0, np.logaddexp(0, log_size), below)


@dataclass(frozen=True)
class Arrhenius(Relation):
    """x = 11605 / kelvin, so the slope is the activation energy in eV. `unit` is "C" or "K"."""

    unit: str = "C"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_names([self.unit], ABSOLUTE_ZERO, "temperature unit")

    def _x(self, stress: Array) -> Array:
        return KELVIN_PER_EV / (stress - ABSOLUTE_ZERO[self.unit])

    def _dx(self, stress: Array) -> Array:
        return -(self._x(stress) ** 2) / KELVIN_PER_EV

    def _check(self, levels: Array) -> None:
        lowest = levels.min(initial=np.inf)
        if lowest <= ABSOLUTE_ZERO[self.unit]:
            raise DataError(
                f"The stress {self.name!r} reaches {lowest:g} {self.unit}, which is not above "
                'absolute zero. Check the value, and the relation\'s unit ("C" or "K").'
            )


@dataclass(frozen=True)
class InversePower(ClosedFormRelation):
    """x = -ln(stress), so life is proportional to stress^-slope. A stress of 0 does no damage."""

    _harmless = 0.0

    def _x(self, stress: Array) -> Array:
        return np.asarray(-np.log(stress))

    def _dx(self, stress: Array) -> Array:
        return -1 / stress

    def _check(self, levels: Array) -> None:
        if (levels < 0).any():
            raise DataError(
                f"The stress {self.name!r} is {levels.min():g}, but a power law needs a positive "
                "stress, or 0 for a rest. Give the stress on a scale with a true zero, "
                f"or use LogLinear({self.name!r})."
            )

    def _log_mean_rate(self, slope: Jet, start: Array, end: Array) -> Jet:
        high, low = np.maximum(start, end), np.minimum(start, end)
        grounded = low == 0
        depth = np.where(grounded, 0, np.log(low / high))
        mean = slope * np.log(high) + log_exprel((slope + 1) * depth) - log_exprel(Jet(depth)).value
        return mean - log(slope * grounded + 1) if grounded.any() else mean

    def _ramp_time(self, slope: Array, start: Array, rate: Array, log_dose: Array) -> Array:
        power = np.where(slope == -1, 1e-200, slope + 1)
        log_gain = log_dose + np.log(np.abs(power * rate))
        growth = _log1p_signed(power * rate, log_gain - power * np.log(start)) / power
        from_zero = np.where(power > 0, np.exp(log_gain / power), np.nan)
        return np.asarray(np.where(start == 0, from_zero, start * np.expm1(growth)) / rate)


@dataclass(frozen=True)
class LogLinear(ClosedFormRelation):
    """x = stress. A stress that shortens life has a negative slope."""

    def _x(self, stress: Array) -> Array:
        return stress

    def _dx(self, stress: Array) -> Array:
        return np.ones_like(stress)

    def _check(self, levels: Array) -> None:
        """Every finite level will do."""

    def _log_mean_rate(self, slope: Jet, start: Array, end: Array) -> Jet:
        return log_exprel(slope * (start - end)) - slope * start

    def _ramp_time(self, slope: Array, start: Array, rate: Array, log_dose: Array) -> Array:
        growth = np.where(slope == 0, 1e-200, -slope * rate)
        log_size = log_dose + slope * start + np.log(np.abs(growth))
        return np.asarray(_log1p_signed(growth, log_size) / growth)

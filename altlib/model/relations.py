"""Life-stress relations: ln scale = intercept + offset + sum of slope * x(stresses)."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from altlib.errors import DataError, check_names
from altlib.numerics.floats import Array
from altlib.numerics.jet import Jet, log, log_exprel

KELVIN_PER_EV = 11605.0  # 1 / Boltzmann's constant, as reliability texts round it
ABSOLUTE_ZERO = {"C": -273.15, "K": 0.0}


class Term(NamedTuple):
    """A function `x` of some stresses. With no name it is an offset, whose slope is 1.

    A term of one stress may also give its exposure along a ramp in closed form:
    `log_mean_rate(slope, start, end)` is ln of the mean of exp(-slope * x), and
    `ramp_time(slope, start, rate, log_dose)` is how long that dose takes, or infinity.
    """

    name: str | None
    stresses: tuple[str, ...]
    x: Callable[..., Array]
    log_mean_rate: Callable[[Jet, Array, Array], Jet] | None = None
    ramp_time: Callable[[Array, Array, Array, Array], Array] | None = None


@dataclass(frozen=True)
class Relation(ABC):
    """How stress moves the log of the scale. Its slope takes the stress's name."""

    name: str
    _harmless: ClassVar[float | None] = None  # a level at which no exposure builds up

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise DataError(f'A stress\'s name is {self.name!r}. Give text, such as "volts".')

    @abstractmethod
    def _terms(self) -> list[Term]:
        """What it adds to the log of the scale."""

    @abstractmethod
    def _check(self, levels: Array) -> None:
        """Refuse levels of the stress `name` that make no sense."""


class Predictor:
    """Some relations as one linear predictor. Levels have its `stresses` as their first axis."""

    def __init__(self, relations: Sequence[Relation], shape: Sequence[Relation] = ()) -> None:
        terms = [term for relation in relations for term in relation._terms()]
        self.terms = sorted(terms, key=lambda term: term.name is None)  # the offsets come last
        self.shape_terms = [term for relation in shape for term in relation._terms()]
        self.slopes = [term.name for term in terms if term.name]
        used = [name for term in terms + self.shape_terms for name in term.stresses]
        self.stresses = list(dict.fromkeys(used))
        self._checks = {r._check: r.name for r in (*relations, *shape) if r.name in used}
        self.harmless = {r.name: r._harmless for r in relations if r._harmless is not None}

    def inputs(self, term: Term) -> list[int]:
        return [self.stresses.index(name) for name in term.stresses]

    def x(self, levels: Array, terms: Sequence[Term] | None = None) -> list[Array]:
        named = dict(zip(self.stresses, levels, strict=True))
        return [t.x(*map(named.get, t.stresses)) for t in (self.terms if terms is None else terms)]

    def check(self, stress: str, levels: Array) -> None:
        for check, name in self._checks.items():
            if name == stress:
                check(levels)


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

    def _terms(self) -> list[Term]:
        return [Term(self.name, (self.name,), self._x)]

    def _x(self, stress: Array) -> Array:
        return KELVIN_PER_EV / (stress - ABSOLUTE_ZERO[self.unit])

    def _check(self, levels: Array) -> None:
        lowest = levels.min(initial=np.inf)
        if lowest <= ABSOLUTE_ZERO[self.unit]:
            raise DataError(
                f"The stress {self.name!r} reaches {lowest:g} {self.unit}, which is not above "
                'absolute zero. Check the value, and the relation\'s unit ("C" or "K").'
            )


@dataclass(frozen=True)
class InversePower(Relation):
    """x = -ln(stress), so life is proportional to stress^-slope. A stress of 0 does no damage."""

    _harmless = 0.0

    def _terms(self) -> list[Term]:
        return [Term(self.name, (self.name,), self._x, self._log_mean_rate, self._ramp_time)]

    def _x(self, stress: Array) -> Array:
        return np.asarray(-np.log(stress))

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
class LogLinear(Relation):
    """x = stress. A stress that shortens life has a negative slope."""

    def _terms(self) -> list[Term]:
        return [Term(self.name, (self.name,), self._x, self._log_mean_rate, self._ramp_time)]

    def _x(self, stress: Array) -> Array:
        return stress

    def _check(self, levels: Array) -> None:
        """Every finite level will do."""

    def _log_mean_rate(self, slope: Jet, start: Array, end: Array) -> Jet:
        return log_exprel(slope * (start - end)) - slope * start

    def _ramp_time(self, slope: Array, start: Array, rate: Array, log_dose: Array) -> Array:
        growth = np.where(slope == 0, 1e-200, -slope * rate)
        log_size = log_dose + slope * start + np.log(np.abs(growth))
        return np.asarray(_log1p_signed(growth, log_size) / growth)

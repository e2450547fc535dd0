"""Single numbers by which to judge a plan. Smaller is always better."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields
from functools import lru_cache

import numpy as np

from altlib.errors import DataError, check_names, number
from altlib.model import quantities
from altlib.model.jet import Array
from altlib.model.life import Life, check_life
from altlib.model.model import Model
from altlib.model.profiles import Stress
from altlib.planning.abridge import shortened
from altlib.planning.copies import frozen
from altlib.planning.information import inverse_root, warn_if_weak
from altlib.planning.plans import Plan


@dataclass(frozen=True, eq=False, repr=False)
class Criterion(ABC):
    """Call it with a guess and a plan. Parameters named in `known` will not be estimated."""

    known: Sequence[str] = field(default=(), kw_only=True, repr=False)

    def __post_init__(self) -> None:
        if isinstance(self.known, Iterable) and not isinstance(self.known, str):
            vars(self)["known"] = tuple(self.known)
        vars(self).update({f.name: frozen(getattr(self, f.name)) for f in fields(self)})

    def __repr__(self) -> str:
        shown = (f"{f.name}={getattr(self, f.name)!r}" for f in fields(self) if f.repr)
        return f"{type(self).__name__}({shortened(', '.join(shown))})"

    def __call__(self, guess: Life, plan: Plan, *, warn: bool = True) -> float:
        """The criterion's value. A weakly identified plan warns, unless `warn` is False."""
        free = self._free(guess)
        inverse = inverse_root(guess, plan, free)
        if warn:
            warn_if_weak(guess, plan, free)
        return self._value(guess, inverse, free)

    def efficiency(self, guess: Life, plan: Plan, reference: Plan) -> float:
        """The share of `plan`'s units with which `reference` would do as well, at equal n."""
        return self._efficiency(guess, *(self(guess, p, warn=False) for p in (plan, reference)))

    def _efficiency(self, guess: Life, value: float, reference: float) -> float:
        return float((reference / value) ** (1 / self._power(guess)))

    def _power(self, guess: Life) -> int:
        """The criterion falls as n to this power."""
        return 1

    def _free(self, guess: Life) -> list[int]:
        check_life(guess)
        names, known = guess.model.parameters, self.known
        known = [known] if isinstance(known, str) else known
        check_names(known, names, "parameter")
        if set(known) == set(names):
            raise DataError("Every parameter is known, so there is nothing to plan for. Free one.")
        return [i for i, name in enumerate(names) if name not in known]

    @abstractmethod
    def _value(self, guess: Life, inverse: Array, free: list[int]) -> float:
        """The criterion, given that the free parameters have covariance inverse @ inverse.T."""


@dataclass(frozen=True, eq=False, repr=False)
class DOptimal(Criterion):
    """1 / det(information), which measures the volume of the joint confidence region."""

    def _value(self, guess: Life, inverse: Array, free: list[int]) -> float:
        return float(np.prod(np.diag(inverse)) ** 2)

    def _power(self, guess: Life) -> int:
        return len(self._free(guess))


@dataclass(frozen=True, eq=False, repr=False)
class AOptimal(Criterion):
    """The trace of the inverse information: the summed variances of the model's parameters."""

    def _value(self, guess: Life, inverse: Array, free: list[int]) -> float:
        return float(np.sum(inverse**2))


class Variance(Criterion):
    """The large-sample variance of one quantity, by the delta method."""

    @abstractmethod
    def _quantity(self, model: Model) -> quantities.Quantity:
        """The quantity. Its variance is taken on the log scale if it is a time."""

    def _value(self, guess: Life, inverse: Array, free: list[int]) -> float:
        return float(np.sum((_gradient(self, guess)[free] @ inverse) ** 2))


@lru_cache(maxsize=256)
def _gradient(criterion: Variance, guess: Life) -> Array:
    quantity = criterion._quantity(guess.model)
    if quantity.shape:
        raise DataError(f"{criterion!r} has several stresses. Give a single use condition.")
    linked = quantity.linked(guess._jets(1))
    gradient = linked.grad.ravel()
    if quantity.link == "logit":
        gradient = gradient * quantity.stretch(linked.value).item()
    if not (np.isfinite(gradient).all() and np.abs(gradient).max() > 1e-140):
        raise DataError(
            f"{criterion!r} is degenerate for {guess!r}: all units or none have failed there. "
            "Check the time and the stress against the guess."
        )
    return np.asarray(gradient)


@dataclass(frozen=True, eq=False, repr=False)
class QuantileVariance(Variance):
    """Var ln t_p, where t_p is the time by which a fraction `p` fails at `stress`."""

    p: float
    stress: Stress = None

    def __post_init__(self) -> None:
        super().__post_init__()
        number(self.p, "The fraction failing, p,", "probability")

    def _quantity(self, model: Model) -> quantities.Quantity:
        return quantities.quantile(model, self.p, self.stress)


@dataclass(frozen=True, eq=False, repr=False)
class ReliabilityVariance(Variance):
    """Var R(time), where R is the fraction that survives at `stress`."""

    time: float
    stress: Stress = None

    def __post_init__(self) -> None:
        super().__post_init__()
        number(self.time, "The mission time", "positive")

    def _quantity(self, model: Model) -> quantities.Quantity:
        return quantities.reliability(model, self.time, self.stress)


def check_criterion(criterion: object) -> None:
    if not isinstance(criterion, Criterion):
        raise DataError(f"The criterion is {criterion!r}. Give one such as DOptimal().")

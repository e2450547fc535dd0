"""Single numbers by which to judge a plan. Smaller is always better."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property, lru_cache

import numpy as np

from altlib.copies import frozen
from altlib.errors import DataError, number
from altlib.model import quantities
from altlib.model.model import Life, check_life, jets_of
from altlib.model.profiles import Stress, warn_if_outlasted
from altlib.model.quantities import Quantity, Target
from altlib.model.structure import Structure
from altlib.numerics.floats import Array
from altlib.numerics.jet import values
from altlib.planning.information import inverse_root, warn_if_weak
from altlib.planning.plans import Plan
from altlib.text import shortened

FLAT = 1e-140  # a smaller gradient gives a variance too near to underflow


@dataclass(frozen=True, eq=False, repr=False)
class Criterion:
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
        bound = bind(self, guess)
        inverse = inverse_root(guess, plan, bound.free)
        if warn:
            warn_if_weak(guess, plan, bound.free)
        return bound.value(inverse)

    def efficiency(self, guess: Life, plan: Plan, reference: Plan) -> float:
        """The share of `plan`'s units with which `reference` would do as well, at equal n."""
        value = self(guess, plan, warn=False)
        best = self(guess, reference, warn=False)
        return bind(self, guess).efficiency(value, best)


@dataclass(frozen=True, eq=False, repr=False)
class DOptimal(Criterion):
    """1 / det(information), which measures the volume of the joint confidence region."""


@dataclass(frozen=True, eq=False, repr=False)
class AOptimal(Criterion):
    """The trace of the inverse information: the summed variances of the model's parameters."""


class Variance(Criterion, ABC):
    """The large-sample variance of one quantity, by the delta method."""

    @abstractmethod
    def _quantity(self, structure: Structure) -> Quantity:
        """The quantity. Its variance is taken on the log scale if it is a time."""

    @abstractmethod
    def _warn_if_outlasted(self, guess: Life, quantity: Quantity) -> None:
        """Warn if the question follows what looks like one cycle of stress far beyond its end."""


@dataclass(frozen=True, eq=False, repr=False)
class QuantileVariance(Variance):
    """Var ln t_p, where t_p is the time by which a fraction `p` fails at `stress`."""

    p: float
    stress: Stress = None

    def __post_init__(self) -> None:
        super().__post_init__()
        number(self.p, "The fraction failing, p,", "probability")

    def _quantity(self, structure: Structure) -> Quantity:
        return quantities.quantile(structure, self.p, self.stress)

    def _warn_if_outlasted(self, guess: Life, quantity: Quantity) -> None:
        warn_if_outlasted(self.stress, lambda: Target(quantity).at(values(jets_of(guess))))


@dataclass(frozen=True, eq=False, repr=False)
class ReliabilityVariance(Variance):
    """Var R(time), where R is the fraction that survives at `stress`."""

    time: float
    stress: Stress = None

    def __post_init__(self) -> None:
        super().__post_init__()
        number(self.time, "The mission time", "positive")

    def _quantity(self, structure: Structure) -> Quantity:
        return quantities.reliability(structure, self.time, self.stress)

    def _warn_if_outlasted(self, guess: Life, quantity: Quantity) -> None:
        warn_if_outlasted(self.stress, self.time)


class BoundCriterion:
    """A criterion at one guess. Its `free` parameters are estimated, and the `known` ones not."""

    def __init__(self, criterion: Criterion, guess: Life) -> None:
        self.criterion = criterion
        self.guess = guess
        known = [criterion.known] if isinstance(criterion.known, str) else criterion.known
        self.free = check_life(guess).free(known)
        if not self.free:
            raise DataError("Every parameter is known, so there is nothing to plan for. Free one.")
        self.known = {name: float(guess.params[name]) for name in known}
        #: The criterion falls as n to this power.
        self.power = len(self.free) if isinstance(criterion, DOptimal) else 1

    @cached_property
    def target(self) -> Target | None:
        """The quantity whose variance it is, if it is one."""
        if not isinstance(self.criterion, Variance):
            return None
        quantity = self.criterion._quantity(check_life(self.guess))
        if quantity.shape:
            raise DataError(
                f"{self.criterion!r} has several stresses. Give a single use condition."
            )
        self.criterion._warn_if_outlasted(self.guess, quantity)
        return Target(quantity, logged=quantity.link == "log")

    @cached_property
    def _gradients(self) -> Array:
        """Of the quantities whose variances are summed, as rows."""
        if self.target is None:
            return np.eye(len(self.free))
        gradient = self.target.gradient(jets_of(self.guess, 1))
        if not (np.isfinite(gradient).all() and np.abs(gradient).max() > FLAT):
            raise DataError(
                f"{self.criterion!r} is degenerate for {self.guess!r}: all units or none have "
                "failed there. Check the time and the stress against the guess."
            )
        return gradient[None, self.free]

    def value(self, inverse: Array) -> float:
        """The criterion, given a triangular `inverse` C such that the covariance is V = C C'.

        For D-optimality it is det V, the squared product of C's diagonal. Otherwise it is the sum
        of g' V g = |g' C|^2 over the gradients g: the delta method.
        """
        if isinstance(self.criterion, DOptimal):
            return float(np.prod(np.diag(inverse)) ** 2)
        return float(np.sum((self._gradients @ inverse) ** 2))

    def efficiency(self, value: float, reference: float) -> float:
        """(reference / value)^(1 / power): the ratio of the units needed for equal precision."""
        return float((reference / value) ** (1 / self.power))


_bind = lru_cache(maxsize=256)(BoundCriterion)


def bind(criterion: Criterion, guess: Life) -> BoundCriterion:
    """The criterion at this guess. It is kept, since a search asks for it at every plan."""
    if not isinstance(criterion, Criterion):
        raise DataError(f"The criterion is {criterion!r}. Give one such as DOptimal().")
    check_life(guess)
    return _bind(criterion, guess)

"""What a life distribution must supply, and how the engine uses one.

Each is written for w = ln(exposure), and needs only its log density, log survival function and
quantile. The formulas act on jets, so their derivatives follow by the chain rule. A quantile takes
the log odds of failure, ln(F / (1 - F)), which keeps full precision in both tails.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

import numpy as np
from scipy import special

from altlib.numerics.floats import Array
from altlib.numerics.jet import Jet, log
from altlib.numerics.logs import log1mexp, log_gumbel_cdf


class Distribution(ABC):
    """The distribution of the exposure at which a unit fails."""

    #: How many causes of failure can be told apart. They are numbered from 1, and 0 is unknown.
    _causes = 0
    #: The name of each parameter, and whether it must be positive.
    _shapes: Mapping[str, bool] = {"shape": True}

    @abstractmethod
    def _log_density(self, w: Jet, *shape: Jet) -> Jet:
        """The log density of w."""

    @abstractmethod
    def _log_survival(self, w: Jet, *shape: Jet) -> Jet:
        """ln(1 - F), to full relative precision even where it is near 0."""

    def _log_cdf(self, w: Jet, *shape: Jet) -> Jet:
        """ln F = ln(1 - S)."""
        return log1mexp(self._log_survival(w, *shape))

    def _log_odds(self, w: Jet, *shape: Jet) -> Jet:
        return self._log_cdf(w, *shape) - self._log_survival(w, *shape)

    def _log_hazard(self, w: Jet, *shape: Jet) -> Array:
        """The log hazard of w. Where the tail is light, both of these logs grow so large that
        their difference is lost, and a distribution must give a formula of its own."""
        return (self._log_density(w, *shape) - self._log_survival(w, *shape)).value

    def _log_cumulative_hazard(self, w: Jet, *shape: Jet) -> Jet:
        return log_cumulative_hazard(self._log_odds(w, *shape))

    @abstractmethod
    def _quantile(self, odds: Array, *shape: Array) -> Array:
        """The w at which the log odds of failure are `odds`."""

    def _quantile_jet(self, odds: Array, like: Jet, *shape: Jet) -> Jet:
        """`_quantile` as a jet of the order of `like`.

        From the root itself, each Newton step w - (odds(w) - odds) / odds'(w) leaves the value
        alone and gains one derivative. The slope of the log odds is g / (F (1 - F)).
        """
        values = [s.value for s in shape]
        root = np.atleast_2d(self._quantile(odds, *values))
        density = self._log_density(Jet(root), *map(Jet, values)).value
        slope = np.exp(density - special.log_expit(odds) - special.log_expit(-odds))
        w = like.constant(root)
        for _ in range(w.order):
            miss = self._log_odds(w, *shape)
            w = w - (miss - miss.value) / slope
        return w

    def _spread(self, *shape: Jet) -> Jet | None:
        """What the spread of w is proportional to, where it is wide; None if it never is."""
        return 1 / shape[0] if list(self._shapes.values()) == [True] else None

    def _starts(self, spread: Array) -> list[list[Array]]:
        """Rough shapes for which w has standard deviation `spread`, to start a fit from."""
        return [[1.3 / spread]]

    def _log_cause_density(self, cause: int, w: Jet, *shape: Jet) -> Jet:
        """The log density of failing at w, and of that cause."""
        return self._log_density(w, *shape)

    def _exchangeable(self) -> bool:
        """Whether, with every cause unknown, the causes' shapes can trade places."""
        return False

    def _rival(self, other: "Distribution") -> "Distribution":
        """The distribution with the same causes as this, but with lives of the kind `other`."""
        return other


class Law:
    """A distribution with values for its shapes: the law of w. The engine works only with these."""

    def __init__(self, distribution: Distribution, shapes: Sequence[Jet] = ()) -> None:
        self._family = distribution
        self.shapes = shapes
        # What does not depend on the values:
        self.names = distribution._shapes
        self.causes = distribution._causes
        self.starts = distribution._starts
        self.rival = distribution._rival
        self.exchangeable = distribution._exchangeable

    @property
    def is_location_scale(self) -> bool:
        return isinstance(self._family, LogLocationScale)

    def log_density(self, w: Jet, cause: int = 0) -> Jet:
        if cause:
            return self._family._log_cause_density(cause, w, *self.shapes)
        return self._family._log_density(w, *self.shapes)

    def log_survival(self, w: Jet) -> Jet:
        return self._family._log_survival(w, *self.shapes)

    def log_cdf(self, w: Jet) -> Jet:
        return self._family._log_cdf(w, *self.shapes)

    def log_odds(self, w: Jet) -> Jet:
        return self._family._log_odds(w, *self.shapes)

    def log_hazard(self, w: Jet) -> Jet:
        """The value alone, exact however far out w is."""
        return Jet(self._family._log_hazard(w, *self.shapes))

    def log_cumulative_hazard(self, w: Jet) -> Jet:
        return self._family._log_cumulative_hazard(w, *self.shapes)

    def quantile(self, odds: Array) -> Array:
        return self._family._quantile(odds, *(shape.value for shape in self.shapes))

    def quantile_jet(self, odds: Array, like: Jet) -> Jet:
        return self._family._quantile_jet(odds, like, *self.shapes)

    def spread(self) -> Jet | None:
        return self._family._spread(*self.shapes)


class LogLocationScale(Distribution):
    """A distribution in which z = power * w has a fixed law: the smallest extreme value here."""

    def _power(self, *shape: Jet) -> Jet:
        return shape[0]

    # The `_z_` methods are those of `Distribution`, for z, and are in logs as those are.

    def _z_density(self, z: Jet) -> Jet:
        """z - e^z."""
        e = np.exp(z.value)
        return z.chain(z.value - e, lambda: (1 - e, -e))

    def _z_survival(self, z: Jet) -> Jet:
        """-e^z."""
        value = -np.exp(z.value)
        return z.chain(value, lambda: (value, value))

    def _z_cdf(self, z: Jet) -> Jet:
        return log_gumbel_cdf(z)

    def _z_hazard(self, z: Array) -> Array:
        return z

    def _z_quantile(self, odds: Array) -> Array:
        return log_softplus(odds)

    def _z(self, w: Jet, *shape: Jet) -> Jet:
        return w * self._power(*shape) if shape else w

    def _log_density(self, w: Jet, *shape: Jet) -> Jet:
        """That of z, times dz/dw = power."""
        density = self._z_density(self._z(w, *shape))
        return density + log(self._power(*shape)) if shape else density

    def _log_survival(self, w: Jet, *shape: Jet) -> Jet:
        return self._z_survival(self._z(w, *shape))

    def _log_cdf(self, w: Jet, *shape: Jet) -> Jet:
        return self._z_cdf(self._z(w, *shape))

    def _log_hazard(self, w: Jet, *shape: Jet) -> Array:
        hazard = self._z_hazard(self._z(w, *shape).value)
        return hazard + log(self._power(*shape)).value if shape else hazard

    def _quantile(self, odds: Array, *shape: Array) -> Array:
        z = self._z_quantile(odds)
        return z / self._power(*map(Jet, shape)).value if shape else z

    def _quantile_jet(self, odds: Array, like: Jet, *shape: Jet) -> Jet:
        z = self._z_quantile(odds)
        return z / self._power(*shape) if shape else like.constant(z)


def log_softplus(x: Array) -> Array:
    """ln ln(1 + e^x), without underflow."""
    return np.where(x < -40, x, np.log(np.logaddexp(0, x)))


def log_cumulative_hazard(odds: Jet) -> Jet:
    """ln(-ln S), from the log odds of failure."""
    value = log_softplus(odds.value)

    def derivatives() -> tuple[Array, Array]:
        slope = np.nan_to_num(np.exp(special.log_expit(odds.value) - value), nan=1)
        return slope, slope * (special.expit(-odds.value) - slope)

    return odds.chain(value, derivatives)


def odds_of(hazard: Array) -> Array:
    """The log odds of failure at a cumulative hazard H: ln(e^H - 1)."""
    return np.asarray(hazard + np.log(-np.expm1(-hazard)))


def odds_of_log(log_hazard: Array) -> Array:
    """The same from its log, without underflow: the inverse of `log_softplus`."""
    return np.where(log_hazard < -40, log_hazard, odds_of(np.exp(log_hazard)))

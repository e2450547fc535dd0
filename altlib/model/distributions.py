"""Life distributions at scale 1.

Each is written for w = ln(exposure), and needs only its log density, log survival function and
quantile. The formulas act on jets, so their derivatives follow by the chain rule. A quantile takes
the log odds of failure, ln(F / (1 - F)), which keeps full precision in both tails.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from altlib.errors import number
from altlib.numerics.floats import Array
from altlib.numerics.jet import (
    Jet,
    compose,
    exp,
    log,
    log1mexp,
    log_gamma,
    log_gumbel_cdf,
    log_ndtr,
    softplus,
)
from altlib.numerics.quadrature import TANH_SINH, moments

LN2 = float(np.log(2))
LN_2PI = float(np.log(2 * np.pi))
_DEPTH = -np.log(TANH_SINH.nodes)[:, None, None]  # nodes for a mean over an exponential variable


class Distribution(ABC):
    """The distribution of the exposure at which a unit fails."""

    #: How many causes of failure can be told apart. They are numbered from 1, and 0 is unknown.
    _causes: ClassVar[int] = 0

    @property
    def _shapes(self) -> dict[str, bool]:
        """The name of each parameter, and whether it must be positive."""
        return {"shape": True}

    @abstractmethod
    def _log_density(self, w: Jet, *shape: Jet) -> Jet:
        """The log density of w."""

    @abstractmethod
    def _log_survival(self, w: Jet, *shape: Jet) -> Jet:
        """ln(1 - F), to full relative precision even where it is near 0."""

    def _log_cdf(self, w: Jet, *shape: Jet) -> Jet:
        return log1mexp(self._log_survival(w, *shape))

    def _log_odds(self, w: Jet, *shape: Jet) -> Jet:
        return self._log_cdf(w, *shape) - self._log_survival(w, *shape)

    def _log_hazard(self, w: Array, *shape: Array) -> Array:
        """The log hazard of w. Where the tail is light, both of these logs grow so large that
        their difference is lost, and a distribution must give a formula of its own."""
        jets = list(map(Jet, (w, *shape)))
        return (self._log_density(*jets) - self._log_survival(*jets)).value

    @abstractmethod
    def _quantile(self, odds: Array, *shape: Array) -> Array:
        """The w at which the log odds of failure are `odds`."""

    def _quantile_jet(self, odds: Array, like: Jet, *shape: Jet) -> Jet:
        """`_quantile` as a jet of the order of `like`. Each Newton step gains one derivative."""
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
        self._family, self.shapes = distribution, shapes
        # What does not depend on the values:
        self.names, self.causes = distribution._shapes, distribution._causes
        self.starts, self.rival = distribution._starts, distribution._rival
        self.exchangeable = distribution._exchangeable
        self.is_location_scale = isinstance(distribution, _LogLocationScale)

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
        return Jet(self._family._log_hazard(w.value, *(shape.value for shape in self.shapes)))

    def quantile(self, odds: Array) -> Array:
        return self._family._quantile(odds, *(shape.value for shape in self.shapes))

    def quantile_jet(self, odds: Array, like: Jet) -> Jet:
        return self._family._quantile_jet(odds, like, *self.shapes)

    def spread(self) -> Jet | None:
        return self._family._spread(*self.shapes)


class _LogLocationScale(Distribution):
    """A distribution in which z = power * w has a fixed law: the smallest extreme value here."""

    def _power(self, *shape: Jet) -> Jet:
        return shape[0]

    def _z_density(self, z: Jet) -> Jet:
        e = np.exp(z.value)
        return z.chain(z.value - e, lambda: (1 - e, -e))

    def _z_survival(self, z: Jet) -> Jet:
        value = -np.exp(z.value)
        return z.chain(value, lambda: (value, value))

    def _z_cdf(self, z: Jet) -> Jet:
        return log_gumbel_cdf(z)

    def _z_hazard(self, z: Array) -> Array:
        return z

    def _z_quantile(self, odds: Array) -> Array:
        return _log_softplus(odds)

    def _z(self, w: Jet, *shape: Jet) -> Jet:
        return w * self._power(*shape) if shape else w

    def _log_density(self, w: Jet, *shape: Jet) -> Jet:
        density = self._z_density(self._z(w, *shape))
        return density + log(self._power(*shape)) if shape else density

    def _log_survival(self, w: Jet, *shape: Jet) -> Jet:
        return self._z_survival(self._z(w, *shape))

    def _log_cdf(self, w: Jet, *shape: Jet) -> Jet:
        return self._z_cdf(self._z(w, *shape))

    def _log_hazard(self, w: Array, *shape: Array) -> Array:
        shapes = list(map(Jet, shape))
        hazard = self._z_hazard(self._z(Jet(w), *shapes).value)
        return hazard + log(self._power(*shapes)).value if shape else hazard

    def _quantile(self, odds: Array, *shape: Array) -> Array:
        z = self._z_quantile(odds)
        return z / self._power(*map(Jet, shape)).value if shape else z

    def _quantile_jet(self, odds: Array, like: Jet, *shape: Jet) -> Jet:
        z = self._z_quantile(odds)
        return z / self._power(*shape) if shape else like.constant(z)


def _log_softplus(x: Array) -> Array:
    """ln ln(1 + e^x), without underflow."""
    return np.where(x < -40, x, np.log(np.logaddexp(0, x)))


def _log_normal_hazard(z: Array) -> Array:
    lower = -(z**2 + LN_2PI) / 2 - special.log_ndtr(-z)
    return np.where(z < 0, lower, LN2 - LN_2PI / 2 - np.log(special.erfcx(z / np.sqrt(2))))


@dataclass(frozen=True)
class Exponential(_LogLocationScale):
    """R = exp(-ε) at exposure ε: a constant hazard, and no shape parameter."""

    @property
    def _shapes(self) -> dict[str, bool]:
        return {}

    def _starts(self, spread: Array) -> list[list[Array]]:
        return [[]]


@dataclass(frozen=True)
class Weibull(_LogLocationScale):
    """R = exp(-ε^shape) at exposure ε."""


@dataclass(frozen=True)
class PowerRayleigh(_LogLocationScale):
    """R = exp(-ε^(2 shape) / 2) at exposure ε: a Weibull with twice the shape."""

    def _power(self, *shape: Jet) -> Jet:
        return 2 * shape[0]

    def _z(self, w: Jet, *shape: Jet) -> Jet:
        return super()._z(w, *shape) - LN2

    def _z_quantile(self, odds: Array) -> Array:
        return super()._z_quantile(odds) + LN2

    def _starts(self, spread: Array) -> list[list[Array]]:
        return [[0.65 / spread]]


@dataclass(frozen=True)
class InverseWeibull(_LogLocationScale):
    """F = exp(-ε^-shape) at exposure ε: the reciprocal of a Weibull life."""

    def _z_density(self, z: Jet) -> Jet:
        return super()._z_density(-z)

    def _z_survival(self, z: Jet) -> Jet:
        return log_gumbel_cdf(-z)

    def _z_cdf(self, z: Jet) -> Jet:
        return super()._z_survival(-z)

    def _z_hazard(self, z: Array) -> Array:
        e = np.exp(-z)
        return np.where(e < 700, -np.log(special.exprel(e)), -z - e)

    def _z_quantile(self, odds: Array) -> Array:
        return -super()._z_quantile(-odds)


@dataclass(frozen=True)
class Lognormal(_LogLocationScale):
    """F = Phi(ln(ε) / sigma) at exposure ε. The scale is the median life."""

    @property
    def _shapes(self) -> dict[str, bool]:
        return {"sigma": True}

    def _power(self, *shape: Jet) -> Jet:
        return 1 / shape[0]

    def _spread(self, *shape: Jet) -> Jet | None:
        return shape[0]

    def _z_density(self, z: Jet) -> Jet:
        return z.chain(-(z.value**2 + LN_2PI) / 2, lambda: (-z.value, -1.0))

    def _z_survival(self, z: Jet) -> Jet:
        return log_ndtr(-z)

    def _z_cdf(self, z: Jet) -> Jet:
        return log_ndtr(z)

    def _z_hazard(self, z: Array) -> Array:
        return _log_normal_hazard(z)

    def _z_quantile(self, odds: Array) -> Array:
        return np.asarray(-np.sign(odds) * special.ndtri_exp(special.log_expit(-np.abs(odds))))

    def _starts(self, spread: Array) -> list[list[Array]]:
        return [[spread]]


@dataclass(frozen=True)
class BurrXII(_LogLocationScale):
    """R = (1 + ε^shape)^-k at exposure ε, with k known. It tends to a Weibull as k grows."""

    k: float

    def __post_init__(self) -> None:
        k = number(self.k, "The Burr XII distribution's k", "positive")
        vars(self)["k"] = self.k if isinstance(self.k, int) else k

    def _z_density(self, z: Jet) -> Jet:
        return z - (self.k + 1) * softplus(z) + float(np.log(self.k))

    def _z_survival(self, z: Jet) -> Jet:
        return -self.k * softplus(z)

    def _z_cdf(self, z: Jet) -> Jet:
        return log1mexp(self._z_survival(z))

    def _z_hazard(self, z: Array) -> Array:
        return np.asarray(special.log_expit(z) + np.log(self.k))

    def _z_quantile(self, odds: Array) -> Array:
        hazard = np.logaddexp(0, odds) / self.k
        return np.asarray(hazard + np.log(-np.expm1(-hazard)))


@dataclass(frozen=True, repr=False)
class LogLogistic(BurrXII):
    """R = 1 / (1 + ε^shape) at exposure ε: the Burr XII with k = 1."""

    def __init__(self) -> None:
        super().__init__(1.0)

    def __repr__(self) -> str:
        return "LogLogistic()"


@dataclass(frozen=True)
class GeneralizedHalfNormal(_LogLocationScale):
    """F = 2 Phi(ε^shape) - 1 at exposure ε."""

    def _z_density(self, z: Jet) -> Jet:
        e = np.exp(2 * z.value)
        return z.chain(z.value - e / 2 + (LN2 - LN_2PI / 2), lambda: (1 - e, -2 * e))

    def _z_survival(self, z: Jet) -> Jet:
        y = exp(z)
        tail = log_ndtr(-y) + LN2
        small = np.log1p(-special.erf(y.value / np.sqrt(2)))
        return Jet(np.where(y.value < 1, small, tail.value), tail.grad, tail.hess)

    def _z_cdf(self, z: Jet) -> Jet:
        return log1mexp(self._z_survival(z))

    def _z_hazard(self, z: Array) -> Array:
        return np.where(z > 20, 2 * z, z + _log_normal_hazard(np.exp(z)))

    def _z_quantile(self, odds: Array) -> Array:
        lower = np.sqrt(2) * special.erfinv(special.expit(odds))
        upper = -special.ndtri_exp(special.log_expit(-odds) - LN2)
        return np.asarray(np.log(np.where(odds < 0, lower, upper)))


@dataclass(frozen=True)
class ExponentiatedExponential(Distribution):
    """F = (1 - exp(-ε))^shape at exposure ε."""

    def _log_density(self, w: Jet, *shape: Jet) -> Jet:
        return log(shape[0]) + (shape[0] - 1) * log_gumbel_cdf(w) + w - exp(w)

    def _log_survival(self, w: Jet, *shape: Jet) -> Jet:
        # Far out, -ln(1 - exp(-e)) is just exp(-e), whose log needs no exponential.
        far = w.value > 4
        near = log(-log_gumbel_cdf(w * ~far)) * ~far
        return log_gumbel_cdf(log(shape[0]) + near - exp(w * far) * far)

    def _log_cdf(self, w: Jet, *shape: Jet) -> Jet:
        return shape[0] * log_gumbel_cdf(w)

    def _log_hazard(self, w: Array, *shape: Array) -> Array:
        return np.where(w > 7, w, super()._log_hazard(w, *shape))  # the tail is exponential

    def _quantile(self, odds: Array, *shape: Array) -> Array:
        base = special.log_expit(odds) / shape[0]
        return np.where(base < -40, base, np.log(-log1mexp(Jet(base)).value))


@dataclass(frozen=True)
class Gamma(Distribution):
    """Density ε^(shape - 1) exp(-ε) / Gamma(shape) at exposure ε."""

    def _log_density(self, w: Jet, *shape: Jet) -> Jet:
        return shape[0] * w - exp(w) - log_gamma(shape[0])

    def _log_survival(self, w: Jet, *shape: Jet) -> Jet:
        # scipy has no derivative of the incomplete gamma function in its shape. The derivatives of
        # the log of a tail's area are moments of w over that tail, so integrate the smaller one.
        w = w - np.maximum(w.value - 300, 0)  # nothing survives so far, and the sums would overflow
        a, e = shape[0].value, np.exp(w.value)
        upper = e > a + 1
        side = np.where(upper, 1.0, -1.0)
        pace = np.abs(e - a) + np.sqrt(np.maximum(a, upper))
        pace = np.where(upper, pace, np.minimum(a, pace))
        offset = _DEPTH * (side / pace)
        fall = a * offset - e * np.expm1(offset)
        area, (mean,), ((variance,),) = moments(fall + _DEPTH, offset[None], TANH_SINH)
        ratio = -side * pace * np.exp(-area)
        first = [ratio, w.value + mean]
        second = [[ratio * (a - e - ratio), -ratio * mean], [-ratio * mean, variance]]
        integral = Jet(a * w.value - e + area - np.log(pace), first, second)
        tail = compose(integral, [w, shape[0]]) - log_gamma(shape[0])
        # Where `tail` is the lower one, complement it. The placeholder keeps the rest finite.
        return tail * upper + log1mexp(tail * ~upper - 1.0 * upper) * ~upper

    def _log_hazard(self, w: Array, *shape: Array) -> Array:
        # Far out, survival over density is the mean of (1 + u / e)^(a - 1) for exponential u.
        excess = (shape[0] - 1) * np.log1p(_DEPTH * np.exp(-w))
        far = w - np.log(np.tensordot(TANH_SINH.weights, np.exp(excess), 1))
        return np.where(w > np.log(2 * shape[0] + 50), far, super()._log_hazard(w, *shape))

    def _quantile(self, odds: Array, *shape: Array) -> Array:
        a = shape[0]
        lower = special.gammaincinv(a, special.expit(odds))
        upper = special.gammainccinv(a, special.expit(-odds))
        tiny = (special.log_expit(odds) + special.gammaln(a + 1)) / a
        return np.where(tiny < -40, tiny, np.log(np.where(odds < 0, lower, upper)))

    def _starts(self, spread: Array) -> list[list[Array]]:
        return [[1 / spread + 1 / spread**2]]


@dataclass(frozen=True)
class TruncatedLogistic(Distribution):
    """A logistic(mu, sigma) life cut off at 0. Its scale is sigma and its shape mu / sigma."""

    @property
    def _shapes(self) -> dict[str, bool]:
        return {"shape": False}

    def _log_density(self, w: Jet, *shape: Jet) -> Jet:
        return w + self._log_survival(w, *shape) - softplus(shape[0] - exp(w))

    def _log_survival(self, w: Jet, *shape: Jet) -> Jet:
        return -softplus(self._log_odds(w, *shape))

    def _log_odds(self, w: Jet, *shape: Jet) -> Jet:
        e = exp(w)
        return e + log_gumbel_cdf(w) - softplus(shape[0])

    def _log_hazard(self, w: Array, *shape: Array) -> Array:
        return np.asarray(w + special.log_expit(np.exp(w) - shape[0]))

    def _quantile(self, odds: Array, *shape: Array) -> Array:
        return _log_softplus(odds + np.logaddexp(0, shape[0]))

    def _starts(self, spread: Array) -> list[list[Array]]:
        return [[1.8 / spread], [6 / spread], [0 * spread]]

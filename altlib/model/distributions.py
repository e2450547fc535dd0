"""The life distributions, at scale 1. `law.py` says what each method means."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from altlib.errors import number
from altlib.model.law import Distribution, LogLocationScale, log_softplus
from altlib.numerics.floats import Array
from altlib.numerics.jet import Jet, compose, exp, log
from altlib.numerics.logs import log1mexp, log_gamma, log_gumbel_cdf, log_ndtr, softplus
from altlib.numerics.rules import TANH_SINH, moments

LN2 = float(np.log(2))
LN_2PI = float(np.log(2 * np.pi))
_DEPTH = -np.log(TANH_SINH.nodes)[:, None, None]  # nodes for a mean over an exponential variable


def _log_normal_hazard(z: Array) -> Array:
    lower = -(z**2 + LN_2PI) / 2 - special.log_ndtr(-z)
    return np.where(z < 0, lower, LN2 - LN_2PI / 2 - np.log(special.erfcx(z / np.sqrt(2))))


@dataclass(frozen=True)
class Exponential(LogLocationScale):
    """R = exp(-ε) at exposure ε: a constant hazard, and no shape parameter."""

    _shapes = {}

    def _starts(self, spread: Array) -> list[list[Array]]:
        return [[]]


@dataclass(frozen=True)
class Weibull(LogLocationScale):
    """R = exp(-ε^shape) at exposure ε."""

    def _log_cumulative_hazard(self, w: Jet, *shape: Jet) -> Jet:
        return self._z(w, *shape)


@dataclass(frozen=True)
class PowerRayleigh(LogLocationScale):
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
class InverseWeibull(LogLocationScale):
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
class Lognormal(LogLocationScale):
    """F = Phi(ln(ε) / sigma) at exposure ε. The scale is the median life."""

    _shapes = {"sigma": True}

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
class BurrXII(LogLocationScale):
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
class GeneralizedHalfNormal(LogLocationScale):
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

    def _log_hazard(self, w: Jet, *shape: Jet) -> Array:
        return np.where(w.value > 7, w.value, super()._log_hazard(w, *shape))  # an exponential tail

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
        # Nothing survives beyond w = 300, where the sums would overflow.
        w = Jet(np.minimum(w.value, 300), w.grad, w.hess, w.straight)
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

    def _log_hazard(self, w: Jet, *shape: Jet) -> Array:
        # Far out, survival over density is the mean of (1 + u / e)^(a - 1) for exponential u.
        excess = (shape[0].value - 1) * np.log1p(_DEPTH * np.exp(-w.value))
        far = w.value - np.log(np.tensordot(TANH_SINH.weights, np.exp(excess), 1))
        beyond = w.value > np.log(2 * shape[0].value + 50)
        return np.where(beyond, far, super()._log_hazard(w, *shape))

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

    _shapes = {"shape": False}

    def _log_density(self, w: Jet, *shape: Jet) -> Jet:
        return w + self._log_survival(w, *shape) - softplus(shape[0] - exp(w))

    def _log_survival(self, w: Jet, *shape: Jet) -> Jet:
        return -softplus(self._log_odds(w, *shape))

    def _log_odds(self, w: Jet, *shape: Jet) -> Jet:
        e = exp(w)
        return e + log_gumbel_cdf(w) - softplus(shape[0])

    def _log_hazard(self, w: Jet, *shape: Jet) -> Array:
        return (w - softplus(shape[0] - exp(w))).value

    def _quantile(self, odds: Array, *shape: Array) -> Array:
        return log_softplus(odds + np.logaddexp(0, shape[0]))

    def _starts(self, spread: Array) -> list[list[Array]]:
        return [[1.8 / spread], [6 / spread], [0 * spread]]

"""Functions of jets that work with logarithms, and keep their digits far out in both tails."""

import numpy as np
from scipy import special

from altlib.numerics.floats import LOG_ZERO, Array
from altlib.numerics.jet import Jet, exp, log, outer

UNDERFLOW = 1e-130  # the square of anything smaller, which a Hessian needs, is near a float's limit


def softplus(x: Jet) -> Jet:
    """ln(1 + e^x)."""

    def derivatives() -> tuple[Array, Array]:
        first = special.expit(x.value)
        return first, first * special.expit(-x.value)

    return x.chain(np.logaddexp(0, x.value), derivatives)


def log1mexp(x: Jet) -> Jet:
    """ln(1 - e^x): from the log of a probability to the log of its complement."""
    v = x.value
    # Each form is exact on its own side of e^x = 1/2.
    value = np.where(v > -0.7, np.log(-np.expm1(v)), np.log1p(-np.exp(v)))
    if x.grad is None:
        return Jet(value)
    first = -1 / np.expm1(-v)
    grad = first * x.grad
    if x.hess is None:
        return Jet(value, grad)
    # f'' = f' - f'^2. Near x = 0 that square overflows, but not its product with x.grad.
    return Jet(value, grad, outer(grad, x.grad - grad) + first * x.hess)


def log_gumbel_cdf(x: Jet) -> Jet:
    """ln(1 - exp(-e^x)), however far out x lies."""
    e = np.exp(np.minimum(x.value, 7))  # exp(-e^7) is already 0

    def derivatives() -> tuple[Array, Array]:
        first = 1 / special.exprel(e)
        return first, first * (1 - e - first)

    value = np.where(e < 1, x.value + np.log(special.exprel(-e)), np.log1p(-np.exp(-e)))
    return x.chain(value, derivatives)


def logaddexp(x: Jet, y: Jet) -> Jet:
    """ln(e^x + e^y). With a and b the two terms' shares of the sum, and d = grad x - grad y:

    grad = a grad x + b grad y,    hess = a b d d' + a hess x + b hess y
    """
    value = np.logaddexp(x.value, y.value)
    if x.grad is None:
        return Jet(value)
    a = np.exp(x.value - value)
    b = np.exp(y.value - value)
    grad = a * x.grad + b * y.grad
    if x.hess is None:
        return Jet(value, grad)
    d = x.grad - y.grad
    hess = outer(a * b * d, d)
    if not x.straight:
        hess = hess + x.hess * a
    if not y.straight:
        hess = hess + y.hess * b
    return Jet(value, grad, hess)


def log_cumsum_exp(x: Jet, run: int, passes: int = 10) -> Jet:
    """ln of the running sum of e^x, begun afresh every `run` columns.

    Each run is scaled by its greatest term. Sums that then underflow get a pass of their own.
    """

    def by_run(a: Array) -> Array:
        return a.reshape(*a.shape[:-1], a.shape[-1] // run, run)

    top = by_run(x.value).max(axis=-1).repeat(run, axis=-1)
    total = exp(x - top).map(lambda a: by_run(a).cumsum(axis=-1).reshape(a.shape))
    lost = total.value < UNDERFLOW
    found = log(total + lost) + np.where(lost, LOG_ZERO, top)
    if not (lost & (x.value > LOG_ZERO / 2)).any():
        return found
    only_the_lost = np.where(lost, 0, LOG_ZERO)
    early = x + only_the_lost
    if passes:
        early = log_cumsum_exp(early, run, passes - 1)
    return logaddexp(found, early + only_the_lost)


def log_sum_exp(x: Jet, firsts: Array) -> Jet:
    """ln of the sum of e^x over each run of columns, given the first column of each."""
    top = np.maximum.reduceat(x.value, firsts, axis=-1)
    lengths = np.diff(firsts, append=x.value.shape[-1])
    scaled = exp(x - top.repeat(lengths, axis=-1))
    return log(scaled.map(lambda a: np.add.reduceat(a, firsts, axis=-1))) + top


def log_ndtr(x: Jet) -> Jet:
    """The log of the standard normal distribution function."""

    def derivatives() -> tuple[Array, Array]:
        ratio = np.sqrt(2 / np.pi) / special.erfcx(-x.value / np.sqrt(2))
        return ratio, -ratio * (x.value + ratio)

    return x.chain(special.log_ndtr(x.value), derivatives)


def log_gamma(x: Jet) -> Jet:
    v = x.value
    return x.chain(special.gammaln(v), lambda: (special.digamma(v), special.zeta(2, v)))


def log_exprel(x: Jet) -> Jet:
    """ln((e^x - 1) / x), which is smooth at 0."""
    v = x.value

    def derivatives() -> tuple[Array, Array]:
        # Near 0 the exact derivatives cancel to nothing, so their Taylor series stand in.
        near = np.abs(v) < 0.1
        square = v * v
        first = 0.5 + v * (1 / 12 - square * (1 / 720 - square * (1 / 30240 - square / 1209600)))
        second = 1 / 12 - square * (1 / 240 - square * (1 / 6048 - square / 172800))
        far = np.where(near, 1.0, v)
        return (
            np.where(near, first, -1 / np.expm1(-far) - 1 / far),
            np.where(near, second, 1 / far**2 - 0.25 / np.sinh(far / 2) ** 2),
        )

    return x.chain(np.maximum(v, 0) + np.log(special.exprel(-np.abs(v))), derivatives)

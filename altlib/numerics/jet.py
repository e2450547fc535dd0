"""The chain rule, written once.

A `Jet` carries a value with its first and second derivatives, and arithmetic on jets applies the
chain rule exactly. A formula written for the value therefore gives its score and Hessian too.

Values have two axes, (batch, column), either of which may have length 1. Derivatives put their
own axes in front. A jet of order 0 or 1 leaves out the derivatives that nobody asked for.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np
from scipy import special

from altlib.numerics.floats import LOG_ZERO, Array


class Jet:
    """A value, its gradient and its Hessian. `straight` marks a Hessian known to be 0."""

    __slots__ = ("grad", "hess", "straight", "value")
    __array_ufunc__ = None  # so that `array * jet` comes here

    def __init__(
        self, value: Array, grad: Any = None, hess: Any = None, straight: bool = False
    ) -> None:
        self.value, self.grad, self.hess = value, grad, hess
        self.straight = straight or hess is None

    @property
    def order(self) -> int:
        return (self.grad is not None) + (self.hess is not None)

    def map(self, linear: Callable[[Array], Array]) -> Jet:
        """Apply a linear operation on the last two axes to the value and its derivatives."""
        grad = None if self.grad is None else linear(self.grad)
        hess = self.hess if self.straight else linear(self.hess)
        return Jet(linear(self.value), grad, hess, self.straight)

    def chain(self, value: Array, derivatives: Callable[[], tuple[Any, Any]]) -> Jet:
        """f(self), given the value of f and a function that returns f' and f''."""
        if self.grad is None:
            return Jet(value)
        first, second = derivatives()
        if self.hess is None:
            return Jet(value, first * self.grad)
        hess = (second * self.grad)[:, None] * self.grad
        return Jet(value, first * self.grad, hess if self.straight else hess + first * self.hess)

    def __add__(self, other: Jet | Array | float) -> Jet:
        if not isinstance(other, Jet):
            return Jet(self.value + other, self.grad, self.hess, self.straight)
        grad = None if self.grad is None else self.grad + other.grad
        hess = (
            self.hess if other.straight else other.hess if self.straight else self.hess + other.hess
        )
        return Jet(self.value + other.value, grad, hess, self.straight and other.straight)

    def __sub__(self, other: Jet | Array | float) -> Jet:
        if not isinstance(other, Jet):
            return Jet(self.value - other, self.grad, self.hess, self.straight)
        grad = None if self.grad is None else self.grad - other.grad
        hess = self.hess if other.straight else self.hess - other.hess
        return Jet(self.value - other.value, grad, hess, self.straight and other.straight)

    def __mul__(self, other: Jet | Array | float) -> Jet:
        if not isinstance(other, Jet):
            grad = None if self.grad is None else self.grad * other
            hess = self.hess if self.straight else self.hess * other
            return Jet(self.value * other, grad, hess, self.straight)
        value = self.value * other.value
        if self.grad is None:
            return Jet(value)
        grad = self.grad * other.value + other.grad * self.value
        if self.hess is None:
            return Jet(value, grad)
        cross = self.grad[:, None] * other.grad
        hess = cross + cross.swapaxes(0, 1)
        if not self.straight:
            hess = hess + self.hess * other.value
        if not other.straight:
            hess = hess + other.hess * self.value
        return Jet(value, grad, hess)

    def __truediv__(self, other: Jet | Array | float) -> Jet:
        return self * (1 / other)

    def __rtruediv__(self, other: Array | float) -> Jet:
        inverse = 1 / self.value
        return self.chain(inverse, lambda: (-(inverse**2), 2 * inverse**3)) * other

    def __neg__(self) -> Jet:
        return self.map(np.negative)

    def __rsub__(self, other: Array | float) -> Jet:
        return -self + other

    __radd__ = __add__
    __rmul__ = __mul__

    def constant(self, value: Array | float) -> Jet:
        """A jet of the same order as this one that does not depend on the variables."""
        grad = None if self.grad is None else np.zeros((len(self.grad), 1, 1))
        hess = None if self.hess is None else np.zeros((*self.hess.shape[:2], 1, 1))
        return Jet(np.atleast_2d(value), grad, hess, straight=True)

    def take(self, columns: Array) -> Jet:
        """For each member of the batch, the columns named in its row of `columns`."""
        return self.map(lambda a: a if a.shape[-1] == 1 else gather(a, columns))


def gather(array: Array, columns: Array) -> Array:
    """The entries of (..., batch, column) that each member's row of `columns` names."""
    if len(columns) == 1:
        return np.asarray(array.take(columns[0], axis=-1))
    return np.asarray(array[..., np.arange(array.shape[-2])[:, None], columns])


def variables(point: Array, order: int, basis: Array | None = None) -> list[Jet]:
    """One jet for each column of `point`, whose gradient is that row of `basis`."""
    basis = np.eye(point.shape[1]) if basis is None else basis
    hess = np.zeros((basis.shape[1], basis.shape[1], 1, 1)) if order > 1 else None
    return [
        Jet(point[:, i, None], row[:, None, None] if order else None, hess, straight=True)
        for i, row in enumerate(basis)
    ]


def values(jets: Sequence[Jet]) -> Array:
    """The values of one-column jets, as (batch, jet)."""
    return _side_by_side([jet.value for jet in jets])


def jacobian(jets: Sequence[Jet]) -> Array:
    """The gradients of one-column jets, as (batch, jet, variable)."""
    return _side_by_side([jet.grad for jet in jets]).transpose(1, 2, 0)


def _side_by_side(columns: Sequence[Array]) -> Array:
    joined = np.empty((*max(column.shape for column in columns)[:-1], len(columns)))
    for i, column in enumerate(columns):
        joined[..., i : i + 1] = column
    return joined


def compose(outer: Jet, arguments: Sequence[Jet]) -> Jet:
    """f(*arguments), given a jet of f whose variables are its arguments."""
    if arguments[0].grad is None:
        return Jet(outer.value)

    def along(derivatives: Array) -> Any:
        return reduce(np.add, [d * a.grad for d, a in zip(derivatives, arguments, strict=True)])

    grad = along(outer.grad)
    if arguments[0].hess is None:
        return Jet(outer.value, grad)
    parts = [along(row)[:, None] * a.grad for row, a in zip(outer.hess, arguments, strict=True)]
    parts += [d * a.hess for d, a in zip(outer.grad, arguments, strict=True) if not a.straight]
    return Jet(outer.value, grad, reduce(np.add, parts))


class Narrow:
    """Jets with derivatives in only the run of variables on which they depend, which is cheaper."""

    def __init__(self, jets: Sequence[Jet]) -> None:
        self.jets, self.run, self.size = jets, slice(None), 0
        if jets[0].grad is None:
            return
        used, self.size = np.flatnonzero(jacobian(jets).any(axis=(0, 1))), len(jets[0].grad)
        self.run = run = slice(used[0], used[-1] + 1) if len(used) else slice(1)
        self.jets = [
            Jet(x.value, x.grad[run], None if x.hess is None else x.hess[run, run], x.straight)
            for x in jets
        ]

    def widened(self, x: Jet) -> Jet:
        """A function of those jets, in all the variables again."""
        if x.grad is None:
            return x
        grad, hess = np.zeros((self.size, *x.grad.shape[1:])), None
        grad[self.run] = x.grad
        if x.hess is not None:
            hess = np.zeros((self.size, self.size, *x.hess.shape[2:]))
            hess[self.run, self.run] = x.hess
        return Jet(x.value, grad, hess, x.straight)


class _Exponential(Jet):
    """Remembers its own log and reciprocal, which most densities ask for."""

    __slots__ = ("log", "reciprocal")
    log: Jet
    reciprocal: Jet | None

    def __rtruediv__(self, other: Array | float) -> Jet:
        self.reciprocal = self.reciprocal or exp(-self.log)
        return self.reciprocal if isinstance(other, int) and other == 1 else self.reciprocal * other


def exp(x: Jet) -> Jet:
    value = np.exp(x.value)
    plain = x.chain(value, lambda: (value, value))
    result = _Exponential(value, plain.grad, plain.hess)
    result.log, result.reciprocal = x, None
    return result


def log(x: Jet) -> Jet:
    if isinstance(x, _Exponential):
        return x.log
    return x.chain(np.log(x.value), lambda: (1 / x.value, -1 / x.value**2))


def softplus(x: Jet) -> Jet:
    """ln(1 + e^x)."""

    def derivatives() -> tuple[Array, Array]:
        first = special.expit(x.value)
        return first, first * special.expit(-x.value)

    return x.chain(np.logaddexp(0, x.value), derivatives)


def log1mexp(x: Jet) -> Jet:
    """ln(1 - e^x): from the log of a probability to the log of its complement."""
    v = x.value
    value = np.where(v > -0.7, np.log(-np.expm1(v)), np.log1p(-np.exp(v)))
    if x.grad is None:
        return Jet(value)
    first = -1 / np.expm1(-v)  # near x = 0 its square overflows, but not its product with x.grad
    grad = first * x.grad
    return Jet(
        value, grad, None if x.hess is None else grad[:, None] * (x.grad - grad) + first * x.hess
    )


def log_gumbel_cdf(x: Jet) -> Jet:
    """ln(1 - exp(-e^x)), however far out x lies."""
    e = np.exp(np.minimum(x.value, 7))

    def derivatives() -> tuple[Array, Array]:
        first = 1 / special.exprel(e)
        return first, first * (1 - e - first)

    value = np.where(e < 1, x.value + np.log(special.exprel(-e)), np.log1p(-np.exp(-e)))
    return x.chain(value, derivatives)


def logaddexp(x: Jet, y: Jet) -> Jet:
    """ln(e^x + e^y)."""
    value = np.logaddexp(x.value, y.value)
    if x.grad is None:
        return Jet(value)
    a, b = np.exp(x.value - value), np.exp(y.value - value)
    if x.hess is None:
        return Jet(value, a * x.grad + b * y.grad)
    gap = x.grad - y.grad
    hess = (a * b * gap)[:, None] * gap
    for curved, weight in ((x, a), (y, b)):
        hess = hess if curved.straight else hess + curved.hess * weight
    return Jet(value, a * x.grad + b * y.grad, hess)


def log_cumsum_exp(x: Jet, run: int, passes: int = 10) -> Jet:
    """ln of the running sum of e^x, begun afresh every `run` columns.

    Each run is scaled by its greatest term. Sums that then underflow get a pass of their own.
    """

    def by_run(a: Array) -> Array:
        return a.reshape(*a.shape[:-1], a.shape[-1] // run, run)

    top = by_run(x.value).max(axis=-1).repeat(run, axis=-1)
    total = exp(x - top).map(lambda a: by_run(a).cumsum(axis=-1).reshape(a.shape))
    lost = total.value < 1e-130
    found = log(total + lost) + np.where(lost, LOG_ZERO, top)
    if not (lost & (x.value > LOG_ZERO / 2)).any():
        return found
    early = x + np.where(lost, 0, LOG_ZERO)
    early = log_cumsum_exp(early, run, passes - 1) if passes else early
    return logaddexp(found, early + np.where(lost, 0, LOG_ZERO))


def log_sum_exp(x: Jet, firsts: Array) -> Jet:
    """ln of the sum of e^x over each run of columns, given the first column of each."""
    top = np.maximum.reduceat(x.value, firsts, axis=-1)
    scaled = exp(x - top.repeat(np.diff(firsts, append=x.value.shape[-1]), axis=-1))
    return log(scaled.map(lambda a: np.add.reduceat(a, firsts, axis=-1))) + top


def only(kept: Array, x: Jet, otherwise: float = 0.0) -> Jet:
    """x where `kept`, and elsewhere a constant, even if x is not a number there."""
    if kept.all():
        return x
    return x.map(lambda a: np.where(kept, a, 0)) + np.where(kept, 0, otherwise)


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
        near, square = np.abs(v) < 0.1, v * v
        far = np.where(near, 1.0, v)
        first = 0.5 + v * (1 / 12 - square * (1 / 720 - square * (1 / 30240 - square / 1209600)))
        second = 1 / 12 - square * (1 / 240 - square * (1 / 6048 - square / 172800))
        return (
            np.where(near, first, -1 / np.expm1(-far) - 1 / far),
            np.where(near, second, 1 / far**2 - 0.25 / np.sinh(far / 2) ** 2),
        )

    return x.chain(np.maximum(v, 0) + np.log(special.exprel(-np.abs(v))), derivatives)

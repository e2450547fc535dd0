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

from altlib.numerics.floats import Array

MANY_TERMS = 6  # with more, a sum of products is quicker as one matrix product


class Jet:
    """A value, its gradient and its Hessian. `straight` marks a Hessian known to be 0."""

    __slots__ = ("grad", "hess", "straight", "value")
    __array_ufunc__ = None  # so that `array * jet` comes here

    def __init__(
        self, value: Array, grad: Any = None, hess: Any = None, straight: bool = False
    ) -> None:
        self.value = value
        self.grad = grad
        self.hess = hess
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
        """f(x), given the value of f and a function that returns f' and f''.

        grad f = f' grad x,    hess f = f'' (grad x)(grad x)' + f' hess x
        """
        if self.grad is None:
            return Jet(value)
        first, second = derivatives()
        grad = first * self.grad
        if self.hess is None:
            return Jet(value, grad)
        hess = outer(second * self.grad, self.grad)
        if not self.straight:
            hess = hess + first * self.hess
        return Jet(value, grad, hess)

    def __add__(self, other: Jet | Array | float) -> Jet:
        if not isinstance(other, Jet):
            return Jet(self.value + other, self.grad, self.hess, self.straight)
        grad = None if self.grad is None else self.grad + other.grad
        if other.straight:
            hess = self.hess
        elif self.straight:
            hess = other.hess
        else:
            hess = self.hess + other.hess
        return Jet(self.value + other.value, grad, hess, self.straight and other.straight)

    def __sub__(self, other: Jet | Array | float) -> Jet:
        if not isinstance(other, Jet):
            return Jet(self.value - other, self.grad, self.hess, self.straight)
        grad = None if self.grad is None else self.grad - other.grad
        hess = self.hess if other.straight else self.hess - other.hess
        return Jet(self.value - other.value, grad, hess, self.straight and other.straight)

    def __mul__(self, other: Jet | Array | float) -> Jet:
        """The product rule: (xy)' = x'y + xy', and (xy)'' = x''y + 2x'y' + xy''."""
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
        cross = outer(self.grad, other.grad)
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


def outer(a: Array, b: Array) -> Array:
    """The outer product of two gradients, for each member and column."""
    return np.asarray(a[:, None] * b)


def gather(array: Array, columns: Array) -> Array:
    """The entries of (..., batch, column) that each member's row of `columns` names."""
    if len(columns) == 1:
        return np.asarray(array.take(columns[0], axis=-1))
    return np.asarray(array[..., np.arange(array.shape[-2])[:, None], columns])


def variables(point: Array, order: int, basis: Array | None = None) -> list[Jet]:
    """One jet for each column of `point`, whose gradient is that row of `basis`."""
    if basis is None:
        basis = np.eye(point.shape[1])
    size = basis.shape[1]
    hess = np.zeros((size, size, 1, 1)) if order > 1 else None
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


def plus_products(base: Jet, jets: Sequence[Jet], factors: Sequence[Array], sign: int = 1) -> Jet:
    """base + sign * (sum of jet * factor), for jets of one column."""
    if len(jets) <= MANY_TERMS:
        for jet, factor in zip(jets, factors, strict=True):
            base = base + jet * factor if sign > 0 else base - jet * factor
        return base
    rows = sign * np.stack(np.broadcast_arrays(*map(np.atleast_2d, factors)), axis=1)
    value = (values(jets)[:, None] @ rows)[:, 0]  # `rows` is (batch, jet, column)
    if base.grad is None:
        return Jet(base.value + value)
    grad = (jacobian(jets).mT @ rows).transpose(1, 0, 2)
    curved = [jet.hess * rows[:, j] for j, jet in enumerate(jets) if not jet.straight]
    hess = reduce(np.add, curved) if curved else jets[0].hess
    return base + Jet(value, grad, hess, straight=not curved)


def compose(f: Jet, arguments: Sequence[Jet]) -> Jet:
    """f(*arguments), given a jet of f whose variables are its arguments a_i.

    grad = sum of f_i grad a_i,    hess = sum of f_ij (grad a_i)(grad a_j)' + sum of f_i hess a_i
    """
    if arguments[0].grad is None:
        return Jet(f.value)

    def along(derivatives: Array) -> Any:
        return reduce(np.add, [d * a.grad for d, a in zip(derivatives, arguments, strict=True)])

    grad = along(f.grad)
    if arguments[0].hess is None:
        return Jet(f.value, grad)
    if len(arguments) > MANY_TERMS and f.value.shape[1] == 1:
        slopes = jacobian(arguments)
        first_sum = slopes.mT @ f.hess[..., 0].transpose(2, 0, 1) @ slopes
        parts = [first_sum.transpose(1, 2, 0)[..., None]]
    else:
        parts = [outer(along(row), a.grad) for row, a in zip(f.hess, arguments, strict=True)]
    parts += [d * a.hess for d, a in zip(f.grad, arguments, strict=True) if not a.straight]
    return Jet(f.value, grad, reduce(np.add, parts))


def only(kept: Array, x: Jet, otherwise: float = 0.0) -> Jet:
    """x where `kept`, and elsewhere a constant, even if x is not a number there."""
    if kept.all():
        return x
    return x.map(lambda a: np.where(kept, a, 0)) + np.where(kept, 0, otherwise)


class _Exponential(Jet):
    """Remembers its own log and reciprocal, which most densities ask for."""

    __slots__ = ("log", "reciprocal")
    log: Jet
    reciprocal: Jet | None

    def __rtruediv__(self, other: Array | float) -> Jet:
        if self.reciprocal is None:
            self.reciprocal = exp(-self.log)
        if isinstance(other, int) and other == 1:
            return self.reciprocal
        return self.reciprocal * other


def exp(x: Jet) -> Jet:
    value = np.exp(x.value)
    plain = x.chain(value, lambda: (value, value))
    result = _Exponential(value, plain.grad, plain.hess)
    result.log = x
    result.reciprocal = None
    return result


def log(x: Jet) -> Jet:
    if isinstance(x, _Exponential):
        return x.log
    return x.chain(np.log(x.value), lambda: (1 / x.value, -1 / x.value**2))

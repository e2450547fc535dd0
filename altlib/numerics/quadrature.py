"""The one way to integrate: estimate the error, refine until it is small, or else warn.

An integral is cut into panels. On each, a polynomial is passed through the integrand at the
Gauss-Lobatto nodes, and its two highest Legendre coefficients measure what it has not captured. A
panel where they are too large is quartered. The nodes include both ends of a panel, so a sudden
fall cannot hide between two panels. A sum over a long run of whole numbers is treated alike.

scipy's adaptive routines return only an integral's value. The engine needs the nodes and weights,
at which it then takes derivatives, and needs a whole batch of integrals from one call.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, Generic, NamedTuple, Self, TypeVar

import numpy as np
from scipy import special

from altlib.errors import warn
from altlib.numerics.floats import Array

T = TypeVar("T")

#: Of the estimated error, relative to the integral. The estimate is cautious: for a smooth
#: integrand the true error is nearer its square.
TOLERANCE = 1e-7
NEGLIGIBLE = 1e-280  # an error so small is met, as a float has few digits left there
MOST_ROUNDS = 22  # of quartering, after which a panel is 1e-13 of what it was
MOST_PANELS = 20_000  # in one round, beyond 16 for each of the first round's
INSIDE = 1e-10  # how far the end nodes keep within a panel, whose very ends may be singular
FEW_PANELS = 200  # their cost lies in the calls, so they get more nodes, to spare another round
RUN_NODES = 17
SHORTEST_RUN = 64  # in a shorter one, the nodes could not be near the Gauss-Lobatto places


@lru_cache
def _lobatto_nodes(size: int) -> Array:
    """From -1 to 1."""
    return np.array([-1, *special.roots_jacobi(size - 2, 1, 1)[0], 1])


def _rule(nodes: Array, count: float = np.inf) -> Array:
    """Three columns of weights: for the mean of a function, and for its two highest coefficients.

    The mean is over (-1, 1), or over `count` evenly spaced points there. The polynomials that are
    orthogonal under it follow P[k + 1] = 2 x P[k] - b[k] P[k - 1], and all but P[0] have mean 0.
    They are Legendre's, or for a finite count Gram's, scaled to swing between about -1 and 1.
    """
    polynomials = [np.ones_like(nodes), 2 * nodes]
    for k in range(1, len(nodes) - 1):
        b = 4 * k**2 * (1 - (k / count) ** 2) / (4 * k**2 - 1)
        polynomials.append(2 * nodes * polynomials[k] - b * polynomials[k - 1])
    return np.asarray(np.linalg.inv(polynomials)[:, [0, -2, -1]])


@lru_cache
def _interval_rule(size: int) -> tuple[Array, Array]:
    """Nodes from 0 to 1, and their three weights."""
    nodes = _lobatto_nodes(size)
    return np.clip((1 + nodes) / 2, INSIDE, 1 - INSIDE), _rule(nodes)


@lru_cache(maxsize=1024)
def _run_rule(count: float) -> tuple[Array, Array]:
    """Whole numbers from 0 to count - 1, and their three weights for a sum over them all."""
    if count <= RUN_NODES:  # take every one, and so make no error
        weights = np.zeros((RUN_NODES, 3))
        weights[: int(count), 0] = 1
        return np.minimum(np.arange(RUN_NODES), count - 1), weights
    places = np.rint((count - 1) * (1 + _lobatto_nodes(RUN_NODES)) / 2)
    return places, count * _rule((2 * places + 1) / count - 1, count)


@dataclass
class Panels:
    """Intervals from `low` to `high`, in the order of the `integral` to which each adds.

    `origin` is the caller's own number for each, which its quarters inherit.
    """

    low: Array
    high: Array
    origin: Array
    integral: Array
    wide: bool = False  #: whether they need the larger rule, however many they are

    @cached_property
    def _rule(self) -> tuple[Array, Array]:
        return _interval_rule(25 if self.wide or len(self.low) <= FEW_PANELS else 9)

    def nodes(self) -> Array:
        """As (panel, node)."""
        return np.asarray(self.low[:, None] + (self.high - self.low)[:, None] * self._rule[0])

    def weights(self) -> Array:
        return np.asarray((self.high - self.low)[:, None] * self._rule[1][:, 0])

    def sums(self, heights: Array) -> Array:
        """For each panel, its integral and its two highest coefficients, along a last axis."""
        return np.asarray(heights @ self._rule[1] * (self.high - self.low)[:, None])

    def quartered(self, which: Array) -> Self:
        edges = np.linspace(self.low[which], self.high[which], 5, axis=1)
        origin, integral = self.origin[which].repeat(4), self.integral[which].repeat(4)
        low, high = edges[:, :-1].ravel(), edges[:, 1:].ravel()
        return type(self)(low, high, origin, integral, self.wide)


@dataclass
class Runs(Panels):
    """The same for sums: runs of the whole numbers from `low` up to, but not including, `high`."""

    def __post_init__(self) -> None:
        """Cut a short run into parts that are summed in full."""
        low, high = np.rint(self.low), np.rint(self.high)
        parts = np.where(high - low < SHORTEST_RUN, np.ceil((high - low) / RUN_NODES), 1)
        run, part = numbered(parts.astype(int))
        step = ((high - low) / parts)[run]
        self.low = np.rint(low[run] + step * part)
        self.high = np.rint(low[run] + step * (part + 1))
        self.origin = self.origin[run]
        self.integral = self.integral[run]

    @cached_property
    def _rule(self) -> tuple[Array, Array]:
        places, weights = zip(*map(_run_rule, self.high - self.low), strict=True)
        return np.array(places), np.array(weights)

    def nodes(self) -> Array:
        return np.asarray(self.low[:, None] + self._rule[0])

    def weights(self) -> Array:
        return self._rule[1][..., 0]

    def sums(self, heights: Array) -> Array:
        return np.asarray(np.einsum("...pn,pnk->...pk", heights, self._rule[1]))


class Round(NamedTuple, Generic[T]):
    """One call of an integrand. The nodes of a panel that was then quartered have no weight."""

    kept: T
    weights: Array


#: Takes each node's origin and place. Gives the heights there, which are not negative and have the
#: nodes as their last axis, and whatever else the caller wants to have `kept`.
Integrand = Callable[[Array, Array], tuple[Array, T]]


def integrate(
    integrand: Integrand[T], panels: Panels, count: int = 1, known: Array | float = 0.0
) -> list[Round[T]]:
    """Nodes and weights for `count` integrals, each of several functions at once.

    A panel is good enough if, for every function, its error is within the tolerance of its own
    sum, or of an equal share of the whole integral. A part of that whole may be `known` already.
    A function that is not a number is passed over, for the caller to find.
    """
    rounds: list[Round[T]] = []
    shares = np.bincount(panels.integral, minlength=count)
    most = 16 * len(panels.low) + MOST_PANELS
    while True:
        nodes = panels.nodes()
        heights, kept = integrand(panels.origin.repeat(nodes.shape[1]), nodes.ravel())
        sums = panels.sums(heights.reshape(*heights.shape[:-1], *nodes.shape))
        area = sums[..., 0]
        error = np.abs(sums[..., 1]) + np.abs(sums[..., 2])
        whole = known + sum_by(area, panels.integral, count)
        allowed = TOLERANCE * np.maximum(area, (whole / shares)[..., panels.integral])
        functions = tuple(range(area.ndim - 1))
        failed = np.asarray((error > allowed + NEGLIGIBLE).any(axis=functions))
        if not failed.any():
            return [*rounds, Round(kept, panels.weights().ravel())]
        if len(rounds) == MOST_ROUNDS or 4 * failed.sum() > most:
            left = sum_by(error * failed, panels.integral, count) / (whole + NEGLIGIBLE)
            fall_short(np.fmax.reduce(left, axis=None))
            return [*rounds, Round(kept, panels.weights().ravel())]
        rounds.append(Round(kept, (panels.weights() * ~failed[:, None]).ravel()))
        known = known + sum_by(area * ~failed, panels.integral, count)
        panels = panels.quartered(failed)


def gathered(rounds: list[Round[tuple[Array, Array]]]) -> tuple[Array, Array, Array]:
    """The origin, place and weight of each node that counts, in the order of their origins, for an
    integrand that kept its own two arguments."""
    origin, place, weight = np.hstack([(*kept, weights) for kept, weights in rounds])
    (used,) = weight.nonzero()
    order = used[np.argsort(origin[used], kind="stable")]
    return origin[order].astype(int), place[order], weight[order]


def sum_by(terms: Array, group: Array, count: int) -> Array:
    """The sum of each of `count` groups along the last axis, on which they lie in order."""
    if count == 1:
        return np.asarray(terms.sum(axis=-1, keepdims=True))
    firsts = np.flatnonzero(np.diff(group, prepend=-1))
    sums = np.zeros((*terms.shape[:-1], count))
    sums[..., group[firsts]] = np.add.reduceat(terms, firsts, axis=-1)
    return sums


def numbered(sizes: Array) -> tuple[Array, Array]:
    """For groups of these sizes laid end to end: each item's group, and its place within it."""
    group = np.arange(len(sizes)).repeat(sizes)
    return group, np.arange(len(group)) - (sizes.cumsum() - sizes)[group]


_shortfalls: ContextVar[list[float] | None] = ContextVar("shortfalls", default=None)


def fall_short(error: Any) -> None:
    """Warn that an integral has this relative error, if that is over the tolerance."""
    if not error > TOLERANCE:
        return
    held = _shortfalls.get()
    if held is not None:
        held.append(float(error))
        return
    warn(
        f"An integral could not be refined beyond a relative error of about {error:.0e}, so the "
        "answer may be out by that much or more. A life is too sharply defined or too spread "
        "out: check the shapes, and the slopes against the stress's units."
    )


@contextmanager
def holding_shortfalls() -> Iterator[list[float]]:
    """A list of the errors that would have been warned of.

    A search visits absurd values, at which an integral's accuracy does not matter. So it holds the
    warnings back, and the value that it ends at is then worked out in the open.
    """
    held: list[float] = []
    token = _shortfalls.set(held)
    try:
        yield held
    finally:
        _shortfalls.reset(token)

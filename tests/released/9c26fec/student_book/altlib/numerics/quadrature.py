"""Fixed quadrature rules on (0, 1), and the choice among them.

Fixed rules make an integral a smooth function of the design variables, as an optimiser needs.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from altlib.numerics.floats import Array


class Rule(NamedTuple):
    nodes: Array
    complements: Array  # 1 - nodes, without the rounding
    weights: Array


def gauss_legendre(size: int) -> Rule:
    nodes, weights = np.polynomial.legendre.leggauss(size)
    return Rule((1 + nodes) / 2, (1 - nodes) / 2, weights / 2)


def tanh_sinh(size: int, reach: float) -> Rule:
    """Its nodes crowd towards both ends, so it copes with a singularity or a steep rise there."""
    grid, step = np.linspace(-reach, reach, size, retstep=True)
    nodes = special.expit(np.pi * np.sinh(grid))
    return Rule(nodes, nodes[::-1], np.pi * np.cosh(grid) * nodes * nodes[::-1] * step)


TANH_SINH = tanh_sinh(97, 4)
RULES = (*map(gauss_legendre, (1, 4, 12, 32)), TANH_SINH)
_ROUGHEST = np.array([0, 0.08, 1.5, 12])


def rule_for(roughness: Array) -> Array:
    """Which of `RULES` is the smallest that gives about 14 digits.

    A roughness of r allows the log of the integrand to change by 5 r over the interval, and a
    singularity to lie 1 / r of the interval's length beyond either end.
    """
    return np.asarray(_ROUGHEST.searchsorted(roughness))


def composite(rules: Sequence[Rule]) -> tuple[Array, Rule]:
    """The nodes of a rule for each piece, end to end, and the piece that each belongs to."""
    piece = np.repeat(np.arange(len(rules)), [len(rule.nodes) for rule in rules])
    return piece, Rule(*np.hstack([np.empty((3, 0)), *rules]))


def moments(log_integrand: Array, x: Array, rule: Rule, order: int = 2) -> list[Array]:
    """ln of an integral; then, up to `order`, the mean and the covariance of x under it.

    The nodes run along the first of the integrand's three axes. x has one more axis in front.
    """
    top = log_integrand.max(axis=0)
    mass = np.exp(log_integrand - top) * rule.weights[:, None, None]
    total = mass.sum(axis=0)
    found = [top + np.log(total)]
    if order > 0:
        found.append((mass * x).sum(axis=1) / total)
    if order > 1:
        centred = x - found[1][:, None]
        found.append(((mass * centred)[:, None] * centred).sum(axis=2) / total)
    return found

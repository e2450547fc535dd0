"""Jets that each depend on only a few of the variables, as the modes of competing risks do.

A Hessian costs the square of the number of variables. So each part is worked out in its own few
variables, and all of them appear only where the parts are put together.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from altlib.numerics.floats import LOG_ZERO, Array
from altlib.numerics.jet import Jet, jacobian, outer

NOTHING = -700.0  # the log of a term too small for a float to hold


class Narrow:
    """Some `jets`, with derivatives in only the `run` of variables on which they depend."""

    def __init__(self, jets: Sequence[Jet]) -> None:
        self.jets = jets
        self.run = slice(None)
        self.size = 0  # of all the variables
        if jets[0].grad is None:
            return
        used = np.flatnonzero(jacobian(jets).any(axis=(0, 1)))
        self.run = slice(used[0], used[-1] + 1) if len(used) else slice(1)
        self.size = len(jets[0].grad)
        self.jets = [self._narrowed(jet) for jet in jets]

    def _narrowed(self, x: Jet) -> Jet:
        hess = None if x.hess is None else x.hess[self.run, self.run]
        return Jet(x.value, x.grad[self.run], hess, x.straight)


def _wide_gradient(grads: Sequence[Array], narrow: Sequence[Narrow], shape: Sequence[int]) -> Array:
    total = np.zeros((narrow[0].size, *shape))
    for grad, own in zip(grads, narrow, strict=True):
        total[own.run] += grad
    return total


def _add_blocks(hess: Array, blocks: Sequence[Array], narrow: Sequence[Narrow]) -> Array:
    for block, own in zip(blocks, narrow, strict=True):
        hess[own.run, own.run] += block
    return hess


def wide_sum(parts: Sequence[Jet], narrow: Sequence[Narrow]) -> Jet:
    """The sum of the parts, in all the variables. Each is a function of its own `narrow` jets."""
    value = reduce(np.add, [part.value for part in parts])
    if parts[0].grad is None:
        return Jet(value)
    grad = _wide_gradient([part.grad for part in parts], narrow, value.shape)
    if parts[0].hess is None:
        return Jet(value, grad)
    hess = np.zeros((len(grad), *grad.shape))
    return Jet(value, grad, _add_blocks(hess, [part.hess for part in parts], narrow))


def wide_log_sum(parts: Sequence[Jet], narrow: Sequence[Narrow]) -> Jet:
    """ln of the sum of e^part, in all the variables. With p each part's share of the sum:

    grad = sum of p g,    hess = sum of p (H + g g') - grad grad'
    """
    value = reduce(np.logaddexp, [part.value for part in parts])
    if parts[0].grad is None:
        return Jet(value)
    shares = [np.exp(part.value - value) for part in parts]
    pulls = [share * part.grad for share, part in zip(shares, parts, strict=True)]
    grad = _wide_gradient(pulls, narrow, value.shape)
    if parts[0].hess is None:
        return Jet(value, grad)
    blocks = [
        share * part.hess + outer(pull, part.grad)
        for share, pull, part in zip(shares, pulls, parts, strict=True)
    ]
    return Jet(value, grad, _add_blocks(outer(-grad, grad), blocks, narrow))


def wide_log_integral(
    parts: Sequence[Jet], narrow: Sequence[Narrow], log_weight: Array, firsts: Array
) -> Jet:
    """ln of the sum of weight * exp(sum of the parts), over each run of columns from its first.

    With E the mean over a run, weighted by each column's share of its sum:

    grad = E g,    hess = E H + E (g - grad)(g - grad)'
    """
    terms = reduce(np.add, [part.value for part in parts], log_weight)
    counts = terms > NOTHING  # the others may have derivatives that are not even numbers
    terms = np.where(counts, terms, LOG_ZERO)
    lengths = np.diff(firsts, append=terms.shape[1])
    top = np.maximum.reduceat(terms, firsts, axis=1)
    scaled = np.exp(terms - top.repeat(lengths, axis=1))
    total = np.add.reduceat(scaled, firsts, axis=1)
    value = top + np.log(total)
    if parts[0].grad is None:
        return Jet(value)
    share = counts * scaled / total.repeat(lengths, axis=1)

    def mean(a: Array) -> Array:
        means = np.add.reduceat(a * share, firsts, axis=-1)
        if np.isfinite(means).all():
            return means
        return np.add.reduceat(np.where(counts, a * share, 0), firsts, axis=-1)

    scores = np.where(counts, _wide_gradient([p.grad for p in parts], narrow, terms.shape), 0)
    grad = mean(scores)
    if parts[0].hess is None:
        return Jet(value, grad)
    spread = (scores - grad.repeat(lengths, axis=-1)) * np.sqrt(share)
    hess = _sums_of_squares(spread, firsts)
    return Jet(value, grad, _add_blocks(hess, [mean(part.hess) for part in parts], narrow))


def _sums_of_squares(x: Array, firsts: Array) -> Array:
    """The sum of x x' over each run of columns. A long run is quicker as a matrix product."""
    if len(x) * x.size < 2000 * len(firsts):
        return np.add.reduceat(outer(x, x), firsts, axis=-1)
    runs = np.split(np.ascontiguousarray(x.transpose(1, 0, 2)), firsts[1:], axis=-1)
    return np.array([run @ run.mT for run in runs]).transpose(2, 3, 1, 0)

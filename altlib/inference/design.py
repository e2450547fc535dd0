"""The log-likelihood of a model with many terms, such as one for each of 50 lots.

A Hessian for every unit would cost the square of the number of parameters. But to one unit, the
slope of a term that it keeps for life only adds slope * x to the intercept, or to ln shape. So, as
in a generalised linear model, each unit's derivatives are taken in those few *carriers*, and a
design matrix X takes their sums to the parameters:

    gradient = X (count * first derivatives),    Hessian = X diag(count * second derivatives) X'
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from altlib.model.observations import Block
from altlib.model.point import OneMode
from altlib.numerics.floats import Array
from altlib.numerics.jet import MANY_TERMS, Jet, compose, exp, log, only, values, variables


class _Carrier(NamedTuple):
    places: list[int]  # of the general parameters that act through it, beginning with its own
    design: Array  # their x, as (parameter, column)


def has_many_terms(mode: OneMode, blocks: Sequence[Block]) -> bool:
    """Whether `total_by_design` is the quicker way."""
    carried = len(blocks[0].schedule.steady) + len(mode.shape_slopes)
    return mode.order > 0 and carried > MANY_TERMS


def total_by_design(mode: OneMode, blocks: Sequence[Block]) -> Jet:
    """The sum of count * ln probability over the blocks."""
    general = list(mode.general)
    if mode.shape_slopes:
        general[_shape_place(mode)] = log(mode.shapes[0])
    totals = [_block_total(mode, values(general), block) for block in blocks]
    return compose(sum(totals[1:], start=totals[0]), general)


def _shape_place(mode: OneMode) -> int:
    return 1 + len(mode.predictor.slopes)


def _carriers(mode: OneMode, block: Block) -> list[_Carrier]:
    """The intercept; ln shape, if it varies; and every parameter that acts in another way."""
    schedule, ones = block.schedule, np.ones((1, len(block.history)))
    steady = [k for k in schedule.steady if k < len(mode.predictor.slopes)]  # not the offsets
    x = block.stretch.steady_x[: len(steady)]
    found = [_Carrier([0, *(1 + k for k in steady)], np.vstack([ones, *x]))]
    if mode.shape_slopes:
        places = list(range(_shape_place(mode), len(mode.general)))
        found.append(_Carrier(places, np.vstack([ones, *schedule.shape_x(block.history)])))
    carried = {place for carrier in found for place in carrier.places}
    return found + [_Carrier([i], ones) for i in range(len(mode.general)) if i not in carried]


def _block_total(mode: OneMode, general: Array, block: Block) -> Jet:
    """With derivatives in the `general` parameters, whose shape is in logs if it varies."""
    carriers = _carriers(mode, block)
    size = general.shape[1]
    local = variables(general, mode.order, np.eye(size)[:, [c.places[0] for c in carriers]])
    if mode.shape_slopes:
        local[_shape_place(mode)] = exp(local[_shape_place(mode)])
    each = block.log_probability(OneMode(mode.distribution, mode.predictor, local))
    terms = only(block.count != 0, each) * block.count  # padding adds nothing, even if infinite
    shape = terms.value.shape

    grad = np.zeros((size, shape[0]))
    for i, (places, x) in enumerate(carriers):
        grad[places] = x @ np.broadcast_to(terms.grad[i], shape).T
    hess: Any = None
    if mode.order > 1:
        hess = np.zeros((shape[0], size, size))
        for i, (rows, x) in enumerate(carriers):
            for j, (columns, y) in enumerate(carriers):
                a, b = np.nonzero(np.abs(x) @ np.abs(y).T)  # two lots, say, share no unit
                second = np.broadcast_to(terms.hess[i, j], shape)
                hess[:, np.take(rows, a), np.take(columns, b)] = second @ (x[a] * y[b]).T
        hess = hess.transpose(1, 2, 0)[..., None]
    return Jet(terms.value.sum(axis=1, keepdims=True), grad[..., None], hess)

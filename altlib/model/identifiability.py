"""When a fit or a plan determines a parameter too loosely to lean on."""

from collections.abc import Sequence

import numpy as np

from altlib.model.exposure import Exposure
from altlib.model.jet import Array, jacobian, values
from altlib.model.life import Life
from altlib.model.observations import Block


def stress_levels(blocks: Sequence[Block]) -> list[Array]:
    """The values of each transformed stress at the blocks' times, and on the way there."""
    stretches = [block.exposure.last for block in blocks]
    for block in (block for block in blocks if not block.schedule.is_constant):
        sooner = np.hstack([block.time[:1] * 0.02, block.time[:1] * 0.5])
        stretches.append(Exposure(block.schedule, sooner, np.tile(block.history, 2)).last)
    known = [
        [np.where(s.resting, np.nan, x) for x in s.x] if s.resting is not None else s.x
        for s in stretches
    ]
    levels = [np.concatenate([x[0] for x in xs]) for xs in zip(*known, strict=True)]
    return [x[np.isfinite(x)] for x in levels]


def weaknesses(life: Life, covariance: Array, blocks: Sequence[Block]) -> list[str]:
    """A clause for each loosely determined slope or shape, with the figure that shows it.

    A slope is loose if its standard error exceeds both its own size and the slope that would
    change life by a factor e over the stresses tested. A positive shape is loose if its standard
    error exceeds it, and a shape of either sign if it does so by more than 2.
    """
    model = life.model
    general, errors = life._values[0], np.sqrt(covariance.diagonal())
    if model._parametrization:
        jets = model._to_general(life._jets(1))
        gradient, general = jacobian(jets)[0], values(jets)[0]
        errors = np.sqrt(np.einsum("ij,jk,ik->i", gradient, covariance, gradient))
    size = len(model.relations)
    labels = [f"the slope in {relation.name!r}" for relation in model.relations]
    labels += [repr(name) for name in model.distribution._shapes]
    clauses = []
    for i, (label, value, error) in enumerate(zip(labels, general[1:], errors[1:], strict=True)):
        if i < size:
            loose = error > abs(value) and error * np.ptp(stress_levels(blocks)[i]) > 1
        else:
            positive = list(model.distribution._shapes.values())[i - size]
            loose = error > abs(value) + (0 if positive else 2)
        if loose:
            clauses.append(f"{label} is {value:.4g} with a standard error of {error:.4g}")
    return clauses

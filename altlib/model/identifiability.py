"""When a fit or a plan determines a parameter too loosely to lean on."""

from collections.abc import Sequence

import numpy as np

from altlib.model.model import Life, jets_of, structure_of
from altlib.model.observations import Block
from altlib.model.stretch import Stretch
from altlib.model.structure import Structure
from altlib.numerics.floats import Array
from altlib.numerics.jet import jacobian, values, variables


def term_values(blocks: Sequence[Block]) -> list[Array]:
    """The values of each term at the blocks' times, and on the way there."""
    stretches = [block.stretch for block in blocks]
    for block in blocks:
        if not block.schedule.is_constant:
            sooner = np.hstack([block.time[:1] * 0.02, block.time[:1] * 0.5])
            stretches.append(Stretch.until(block.schedule, sooner, np.tile(block.history, 2)))
    by_term = zip(*map(_outside_rests, stretches), strict=True)
    return [x[np.isfinite(x)] for x in map(np.concatenate, by_term)]


def _outside_rests(stretch: Stretch) -> list[Array]:
    """Each term's values, for the first member of the batch."""
    if stretch.resting is None:
        return [x[0] for x in stretch.x]
    return [x[0, ~stretch.resting[0]] for x in stretch.x]


def weaknesses(life: Life, covariance: Array, blocks: Sequence[Block]) -> list[str]:
    """A clause for each loosely determined slope or shape, with the figure that shows it.

    A slope is loose if its standard error exceeds both its own size and the slope that would
    change life by a factor e over the stresses tested. A positive shape is loose if its standard
    error exceeds it, and a shape of either sign if it does so by more than 2.
    """
    estimates = values(jets_of(life))
    return [
        mode.named("for the mode {}, ") + clause
        for mode in structure_of(life.model).modes
        for clause in _loose(
            mode.structure,
            estimates[:, mode.places.start : mode.places.stop],
            covariance.take(mode.places, 0).take(mode.places, 1),
            [block.under(mode.structure.predictor) for block in blocks],
        )
    ]


def _loose(
    structure: Structure, own: Array, covariance: Array, blocks: Sequence[Block]
) -> list[str]:
    """Of one mode, at the row of values `own`. The standard errors are by the delta method."""
    jets = structure.to_general(variables(own, 1))
    gradient = jacobian(jets)[0]
    errors = np.sqrt(np.vecdot(gradient @ covariance, gradient))
    slopes = structure.predictor.slopes
    tested: list[Array] = []
    clauses = []
    for name, value, error in zip(
        structure.general.parameters, values(jets)[0], errors, strict=True
    ):
        if name in slopes:
            label = f"the slope in {name!r}"
            if error > abs(value) and not tested:
                tested = term_values(blocks)
            loose = error > abs(value) and error * np.ptp(tested[slopes.index(name)]) > 1
        else:
            # A shape that varies is stated at x = 0, which may be far from any stress tested.
            label = repr(name)
            positive = None if structure.shape_relations else structure.law.names.get(name)
            loose = positive is not None and error > abs(value) + (0 if positive else 2)
        if loose:
            clauses.append(f"{label} is {value:.4g} with a standard error of {error:.4g}")
    return clauses

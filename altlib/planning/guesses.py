"""Planning values, from the statements that an engineer can make before a test."""

from collections.abc import Iterable

import numpy as np
from scipy import special

from altlib.errors import DataError, check_names, number, warn
from altlib.model.model import Life, Model, point_of, restructured, structure_of
from altlib.model.profiles import Stress
from altlib.model.relations import Arrhenius, InversePower
from altlib.model.schedule import Schedule
from altlib.numerics.floats import Array, ieee
from altlib.numerics.jet import values, variables
from altlib.text import listing

Condition = tuple[float, float, Stress]


@ieee
def planning_values(model: Model, conditions: Iterable[Condition], **shapes: float) -> Life:
    """The guess that has the given shape and meets each condition (chance, time, stress).

    A condition says what fraction fails by that time at that constant stress. Give two for a
    model with one stress, and one more for each further stress. Name the shape as the distribution
    does: `shape=`, or `sigma=` for the lognormal. After a pilot test, use `fit.life` instead.

    >>> import altlib as alt
    >>> model = alt.Model(alt.Weibull(), alt.Arrhenius("celsius"))
    >>> guess = planning_values(model, [(0.001, 183, 50), (0.9, 183, 120)], shape=1.667)
    >>> print(f"{guess.params['celsius']:.3f} eV")
    0.726 eV
    """
    structure = structure_of(model)
    if structure.competing:
        raise DataError(
            "Conditions on the whole product do not say which mode fails. Find planning values "
            "for each mode's model, and give them as risks.at({name: guess.params, ...})."
        )
    general = structure.general
    size = len(structure.predictor.slopes) + 1  # of the line: the intercept and the slopes
    check_names(shapes, general.parameters[size:], "shape parameter")
    plain = restructured(model, parametrization=None)
    unit = point_of(plain.at(dict.fromkeys(general.parameters[:size], 0.0) | shapes))
    chances, times, stresses = _columns(conditions, size)
    schedule = Schedule.of(general.predictor, stresses)
    design = _design(schedule, stresses)
    at_unit_scale = unit.time(special.logit(chances)[None], schedule, np.arange(size))[0]
    # At each condition, ln scale = ln time - ln (the time that the chance takes at scale 1).
    line = np.linalg.solve(design, np.log(times / at_unit_scale))
    for name, slope in zip(general.predictor.slopes, line[1:], strict=True):
        relation = general.predictor.relation(name)
        if slope < -1e-9 and isinstance(relation, Arrhenius | InversePower):
            warn(
                f"These conditions make life longer as {relation.name!r} rises (its slope is "
                f"{slope:.4g}). Check that each is (chance of failing, time, stress)."
            )
    own = values(structure.from_general([*variables(line[None], 0), *unit.general[size:]]))
    return model.at(dict(zip(model.parameters, np.ravel(own), strict=True)))


def _columns(conditions: Iterable[Condition], size: int) -> tuple[Array, Array, list[Stress]]:
    try:
        rows = [(chance, time, stress) for chance, time, stress in conditions]
    except (TypeError, ValueError):
        raise DataError(
            f"The conditions are {conditions!r}. Give a list of (chance of failing, time, stress)."
        ) from None
    if len(rows) != size:
        raise DataError(
            f"The number of conditions is {len(rows)}. Give {size}: one to fix the intercept, "
            "and one more for each stress."
        )
    chances = [number(row[0], "A condition's chance of failing", "probability") for row in rows]
    times = [number(row[1], "A condition's time", "positive") for row in rows]
    return np.array(chances), np.array(times), [row[2] for row in rows]


def _design(schedule: Schedule, stresses: list[Stress]) -> Array:
    """A row (1, x_1, x_2, ...) for each condition."""
    if not schedule.is_constant:
        raise DataError(
            "A condition's stress varies with time, and more than one slope could then meet it. "
            "State each condition at a constant stress."
        )
    if schedule.resting is not None:
        raise DataError(
            "A condition's stress is 0, at which nothing fails under a power law. "
            "State each condition at a positive stress."
        )
    columns = schedule.predictor.x(schedule.level[:, 0])[: len(stresses) - 1]
    design = np.column_stack([np.ones(len(stresses)), *columns])
    if np.linalg.cond(design / np.maximum(np.abs(design).max(axis=0), 1e-300)) > 1e10:
        raise DataError(
            f"Conditions at {listing(stresses)} cannot settle every slope. "
            "State them at different stresses, changing one stress at a time."
        )
    return design

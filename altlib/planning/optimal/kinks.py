"""Where a criterion has kinks: wherever a change of stress passes an inspection."""

from collections.abc import Callable, Mapping

import numpy as np

from altlib.model.profiles import Profile
from altlib.numerics.floats import Array
from altlib.planning.plans import Inspections, Plan

STEP = 1e-3  # from which a change's time is extrapolated, as a share of the variable's range
SAME = 1e-9  # values that are closer than this share of the range are one
BEYOND = 0.05  # a kink within this share of the range outside a bound still bends the criterion


def find_kinks(
    family: Callable[..., Plan], bounds: Mapping[str, tuple[float, float]]
) -> dict[str, Array]:
    """The values of each variable that put a change of stress at an inspection.

    They are extrapolated from two of the family's plans, and kept if both agree. So they are found
    where the time of a change is linear in one variable and does not depend on the others.
    A variable whose only kinks are at or just beyond its bounds is listed with none.
    """
    low, high = np.array(list(bounds.values())).T
    steps = STEP * (high - low)

    def leads_at(point: Array) -> Array:
        return _leads(family(**dict(zip(bounds, point.tolist(), strict=True))))

    earlier = None
    for point in np.random.default_rng(0).uniform(low, high - steps, (64, len(low))):
        try:
            leads = leads_at(point)
            if not leads.size:
                return {}
            moved = np.array([leads_at(x).reshape(leads.shape) for x in point + np.diag(steps)])
        except Exception:  # the search itself reports the family's errors
            continue
        roots = _roots(point, steps, leads, moved)
        if earlier is not None and earlier.shape == roots.shape:
            return _agreed(bounds, earlier, roots)
        earlier = roots
    return {}


def _roots(point: Array, steps: Array, leads: Array, moved: Array) -> Array:
    """For each variable and lead, where the lead would be 0: x - step * lead / change in lead.

    It is not a number where the variable changes the lead by no more than rounding.
    """
    change = moved - leads
    is_real = np.abs(change) > 1e-12 * np.abs(leads).max()
    return np.asarray(point[:, None] - steps[:, None] * leads / np.where(is_real, change, np.nan))


def _agreed(
    bounds: Mapping[str, tuple[float, float]], roots: Array, other_roots: Array
) -> dict[str, Array]:
    """For each variable, the distinct roots inside its bounds on which two plans agree."""
    kinks = {}
    for (name, (low, high)), one, other in zip(bounds.items(), roots, other_roots, strict=True):
        width = high - low
        close = SAME * width
        agreed = np.sort(one[np.abs(one - other) < close])
        is_near = (agreed > low - BEYOND * width) & (agreed < high + BEYOND * width)
        if is_near.any():
            inside = agreed[agreed < high - close].clip(low)
            is_distinct = np.diff(inside, prepend=low) > close
            kinks[name] = inside[is_distinct]
    return kinks


def _leads(plan: Plan) -> Array:
    """How long before each inspection each change of stress comes."""
    if not isinstance(plan.censoring, Inspections):
        return np.empty(0)
    stresses = [group.stress for group in plan.groups]
    parts = [part for s in stresses for part in (s.values() if isinstance(s, Mapping) else [s])]
    changes = [time for part in parts if isinstance(part, Profile) for time in part.change_times]
    return np.ravel(np.array(plan.censoring.times)[:, None] - changes)

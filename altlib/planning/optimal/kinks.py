"""Where a criterion has kinks: wherever a change of stress passes an inspection."""

from collections.abc import Callable, Mapping

import numpy as np

from altlib.model.profiles import Profile
from altlib.numerics.floats import Array
from altlib.planning.plans import Inspections, Plan


def find_kinks(
    family: Callable[..., Plan], bounds: Mapping[str, tuple[float, float]]
) -> dict[str, Array]:
    """The values of each variable that put a change of stress at an inspection.

    They are extrapolated from two of the family's plans, and kept if both agree. So they are found
    where the time of a change is linear in one variable and does not depend on the others.
    A variable whose only kinks are at or just beyond its bounds is listed with none.
    """
    low, high = np.array(list(bounds.values())).T
    steps, roots = 1e-3 * (high - low), []
    for point in np.random.default_rng(0).uniform(low, high - steps, (64, len(low))):
        try:
            plans = (
                family(**dict(zip(bounds, x.tolist(), strict=True)))
                for x in (point, *(point + np.diag(steps)))
            )
            if not (leads := _leads(next(plans))).size:
                return {}
            slopes = [_leads(plan).reshape(leads.shape) - leads for plan in plans]
        except Exception:  # the search itself reports the family's errors
            continue
        slopes = [np.where(np.abs(s) > 1e-12 * np.abs(leads).max(), s, np.nan) for s in slopes]
        roots.append(point[:, None] - steps[:, None] * leads / slopes)
        if len(roots) > 1 and roots[-1].shape == roots[-2].shape:
            break
    else:
        return {}
    kinks = {}
    for name, a, b, one, other in zip(bounds, low, high, *roots[-2:], strict=True):
        close = 1e-9 * (b - a)
        agreed = np.sort(one[np.abs(one - other) < close])
        if (np.abs(agreed - (a + b) / 2) < 0.55 * (b - a)).any():
            inside = agreed[agreed < b - close].clip(a)
            kinks[name] = inside[np.diff(inside, prepend=a) > close]
    return kinks


def _leads(plan: Plan) -> Array:
    """How long before each inspection each change of stress comes."""
    if not isinstance(plan.censoring, Inspections):
        return np.empty(0)
    stresses = [group.stress for group in plan.groups]
    parts = [part for s in stresses for part in (s.values() if isinstance(s, Mapping) else [s])]
    changes = [time for part in parts if isinstance(part, Profile) for time in part.change_times]
    return np.ravel(np.array(plan.censoring.times)[:, None] - changes)

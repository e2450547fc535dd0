"""How many units a test needs, and whether enough of them will fail."""

import itertools
import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd

from altlib import errors
from altlib.errors import DataError, number
from altlib.model.model import Life
from altlib.model.quantities import normal_point
from altlib.planning.criteria import Criterion, QuantileVariance, ReliabilityVariance, bind
from altlib.planning.information import (
    expected_failures,
    group_unit,
    inverse_root,
)
from altlib.planning.plans import Plan, TypeII, stopping_rule
from altlib.planning.rounding import best_allocation, nearby_allocations
from altlib.text import abridged, listing

FEW = 5  # failures: for each parameter, and in any step that the plan leans on
MOST_UNITS = 10**9
MOST_SIZES = 1000  # a longer range of sample sizes is scanned coarsely, and then finely


@dataclass(frozen=True, repr=False, eq=False)
class SampleSize:
    """What `sample_size` found."""

    n: int
    plan: Plan  #: the plan with n units, whole in each group, and whole failure counts
    value: float  #: the criterion for that plan
    failures: "pd.Series[float]"  #: the failures expected in each group and step

    def __repr__(self) -> str:
        units = abridged(map(str, self.plan.units), " + ")
        table = self.failures.to_string(float_format="{:.4g}".format, max_rows=30, min_rows=20)
        return f"{self.n} units ({units}); criterion {self.value:.5g}\nExpected failures:\n{table}"


def sample_size(
    guess: Life,
    plan: Plan,
    criterion: Criterion,
    *,
    factor: float | None = None,
    margin: float | None = None,
    value: float | None = None,
    level: float = 0.95,
) -> SampleSize:
    """The fewest units with which `plan`, both as shares and in whole units, reaches a precision.

    Where failures stop a group or switch its stress, only the plan in whole units need reach it,
    since its counts are rounded as in `round_plan`. State the precision in one of three ways:

    - `factor`, for a `QuantileVariance`: the interval is to run from t / factor to t * factor;
    - `margin`, for a `ReliabilityVariance`: it is to run from R - margin to R + margin;
    - `value`, for any criterion: the most that it may be.

    The interval is the large-sample one at `level`. About half of all tests will give a wider
    one. Too few expected failures for that theory give an `AltWarning`.

    >>> import altlib as alt
    >>> guess = alt.Model(alt.Exponential()).at({"intercept": 0})
    >>> sample_size(guess, alt.Plan([alt.Group(None)], n=1), QuantileVariance(0.1), factor=1.5).n
    24
    """
    bound, target = bind(criterion, guess), _target(criterion, factor, margin, value, level)
    if isinstance(plan, Plan) and isinstance(plan.censoring, TypeII):
        plan = replace(plan, censoring=replace(plan.censoring, rounded=False))
    now = criterion(guess, plan, warn=False)
    rough = plan.n / bound.efficiency(now, target)
    if rough > MOST_UNITS:
        raise DataError(
            f"This precision would need about {rough:.2g} units. Ask for less, or change the plan."
        )

    def enough(n: int) -> bool:
        return n > 0 and criterion(guess, replace(plan, n=n), warn=False) <= target

    # `rough` is exact unless failures stop the test or switch the stress, so bracket and bisect.
    low, n = int(rough), int(rough) + 1
    while enough(low):
        low, n = low // 2, low
    while not enough(n):
        low, n = n, 2 * n
    while n - low > 1:
        middle = (low + n) // 2
        low, n = (low, middle) if enough(middle) else (middle, n)
    whole = _fewest_whole(guess, replace(plan, n=n), criterion, target)
    reached = criterion(guess, whole)
    warn_if_few(guess, whole, criterion)
    return SampleSize(whole.n, whole, reached, expected_failures(guess, whole))


def _fewest_whole(guess: Life, plan: Plan, criterion: Criterion, target: float) -> Plan:
    """The smallest plan in whole units that reaches the target, which `plan` just does in shares.

    The criterion falls in steps as failure counts round up, so smaller sizes are tried too.
    """

    @cache
    def whole(n: int) -> Plan | None:
        sized = replace(plan, n=n)
        allocations = nearby_allocations(sized, 1) or [sized.units]
        best = best_allocation(guess, sized, criterion, allocations)
        return best[1] if best and best[0] <= target * (1 + 1e-10) else None

    n, span = plan.n, min(_rounding_span(plan), plan.n)
    while (found := whole(n)) is None:
        n += 1 + span // MOST_SIZES
    while span:
        stride = 1 + span // MOST_SIZES
        sizes = range(max(found.n - span, 1), found.n, stride)
        if smaller := next(filter(None, map(whole, sizes)), None):
            found = smaller
        else:
            span = stride - 1
    return found


def _rounding_span(plan: Plan) -> int:
    """How many more units add one to every failure count, or 0 if no count triggers anything."""
    stop, spans = stopping_rule(plan.censoring)[1], [0.0]
    for group in plan.groups:
        if group.share > 1e-12 and (stop < 1 or group.after):
            least = min(group.after, stop - group.after) if group.after else stop
            spans.append((1 / least + 1) / group.share)
    return math.ceil(max(spans))


def _target(
    criterion: Criterion,
    factor: float | None,
    margin: float | None,
    value: float | None,
    level: float,
) -> float:
    """The value of the criterion that gives the wanted precision."""
    z = normal_point(number(level, "The level", "probability"))
    ways = {"factor": factor, "margin": margin, "value": value}
    given = [name for name, amount in ways.items() if amount is not None]
    kinds = {"factor": QuantileVariance, "margin": ReliabilityVariance, "value": Criterion}
    suitable = [name for name, kind in kinds.items() if isinstance(criterion, kind)]
    if len(given) != 1 or given[0] not in suitable:
        raise DataError(
            f"The precision is given by {listing(given)}. For {type(criterion).__name__}, "
            f"give {' or '.join(f'{name}=' for name in suitable)} alone."
        )
    if margin is not None:
        return float((number(margin, "The margin", "probability") / z) ** 2)
    if factor is None:
        return number(value, "The criterion's value", "positive")
    if number(factor, "The factor") <= 1:
        raise DataError(f"The factor is {factor}. Give one above 1, such as 1.2 for within 20%.")
    return float((np.log(float(factor)) / z) ** 2)


def warn_if_few(guess: Life, plan: Plan, criterion: Criterion) -> None:
    """Warn if too few failures are expected in all, or in a step that the plan leans on.

    A plan leans on a step that supplies over half of the information about some combination of
    the parameters. So a brief ramp between two soaks, where few fail, gives no warning.
    Under competing risks the same is asked of each mode.
    """
    free, failures = bind(criterion, guess).free, expected_failures(guess, plan)
    inverse, counts, sparse = inverse_root(guess, plan, free), failures.to_dict(), []
    modes = [f" by the mode {name!r}" for name in guess.modes]
    for (g, group), (cause, by) in itertools.product(
        enumerate(plan.groups, 1), enumerate(["", *modes])
    ):
        own = [some for some in group_unit(guess, plan, group).failures if cause in (0, some.cause)]
        if not own:  # every cause is masked
            continue
        steps = np.concatenate([some.step for some in own])
        rows = np.vstack([some.scores for some in own])[:, free] @ inverse
        shares = np.zeros((steps.max(initial=0) + 1, len(free), len(free)))
        np.add.at(shares, steps, plan.n * group.share * rows[:, :, None] * rows[:, None])
        chances = np.bincount(steps, np.concatenate([some.chance for some in own]))
        for step in np.flatnonzero(np.linalg.eigvalsh(shares)[:, -1] > 0.5):
            if (count := plan.n * group.share * chances[step]) < FEW:
                within = f"step {step + 1} of " if (g, 2) in counts else ""
                sparse.append(f"{count:.3g}{by} in {within}group {g}")
    if sparse or failures.sum() < FEW * len(free):
        errors.warn(
            "Too few failures are expected for large-sample theory: "
            f"{', '.join([f'{failures.sum():.3g} in all', *sparse])}. It needs about "
            f"{FEW * len(free)} in all, and {FEW} in each group or step that the plan leans on. "
            "Add units, test longer or at a higher stress, or check the plan by simulation."
        )

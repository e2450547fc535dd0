"""How many units a test needs, and whether enough of them will fail."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd

from altlib import errors
from altlib.errors import DataError, number
from altlib.model.model import Life
from altlib.model.quantities import normal_point
from altlib.numerics.floats import Array
from altlib.planning.criteria import Criterion, QuantileVariance, ReliabilityVariance, bind
from altlib.planning.information import expected_failures, group_unit, inverse_root
from altlib.planning.outcomes import Outcomes
from altlib.planning.plans import SHARE_ROUNDING, Plan, TypeII, stopping_rule
from altlib.planning.rounding import best_allocation, nearby_allocations
from altlib.text import abridged, listing

FEW = 5  # failures: for each parameter, and in any step that the plan leans on
NEARLY = 1 - 1e-6  # so that a plan which a `Limit` holds at just enough failures has enough
LEANS = 0.5  # a plan leans on a step that supplies more than this share of some information
MOST_UNITS = 10**9
MOST_SIZES = 1000  # a longer range of sample sizes is scanned coarsely, and then finely
ROUNDING = 1e-10  # by which, relatively, a criterion may exceed its target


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
    bound = bind(criterion, guess)
    target = _target(criterion, factor, margin, value, level)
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

    # `rough` is exact unless failures stop the test or switch the stress.
    n = _fewest(enough, near=int(rough))
    whole = _fewest_whole(guess, replace(plan, n=n), criterion, target)
    reached = criterion(guess, whole)
    warn_if_few(guess, whole, criterion)
    return SampleSize(whole.n, whole, reached, expected_failures(guess, whole))


def _fewest(enough: Callable[[int], bool], near: int) -> int:
    """The least n that is `enough`: bracket it by halving or doubling, and then bisect."""
    low, high = near, near + 1
    while enough(low):
        low, high = low // 2, low
    while not enough(high):
        low, high = high, 2 * high
    while high - low > 1:
        middle = (low + high) // 2
        if enough(middle):
            high = middle
        else:
            low = middle
    return high


def _fewest_whole(guess: Life, plan: Plan, criterion: Criterion, target: float) -> Plan:
    """The smallest plan in whole units that reaches the target, which `plan` just does in shares.

    The criterion falls in steps as failure counts round up, so smaller sizes are tried too.
    """

    @cache
    def whole(n: int) -> Plan | None:
        """The best plan of n whole units, if it reaches the target."""
        sized = replace(plan, n=n)
        allocations = nearby_allocations(sized, within=1) or [sized.units]
        best = best_allocation(guess, sized, criterion, allocations)
        if best is None:
            return None
        value, allocated = best
        return allocated if value <= target * (1 + ROUNDING) else None

    span = min(_rounding_span(plan), plan.n)

    # Go up to a size that will do.
    n = plan.n
    found = whole(n)
    while found is None:
        n += 1 + span // MOST_SIZES
        found = whole(n)

    # Look for a smaller one within a span below it, and then between the sizes passed over.
    while span:
        stride = 1 + span // MOST_SIZES
        sizes = range(max(found.n - span, 1), found.n, stride)
        smaller = next(filter(None, map(whole, sizes)), None)
        if smaller:
            found = smaller
        else:
            span = stride - 1
    return found


def _rounding_span(plan: Plan) -> int:
    """How many more units add one to every failure count, or 0 if no count triggers anything.

    A count that is the fraction f of a group grows by one with 1 / f more units in the group. One
    more unit allows for the rounding of the group's own size.
    """
    _, stop = stopping_rule(plan.censoring)
    spans = [0.0]
    for group in plan.groups:
        is_triggered = stop < 1 or group.after
        if is_triggered and group.share > SHARE_ROUNDING:
            fraction = min(group.after, stop - group.after) if group.after else stop
            spans.append((1 / fraction + 1) / group.share)
    return math.ceil(max(spans))


def _target(
    criterion: Criterion,
    factor: float | None,
    margin: float | None,
    value: float | None,
    level: float,
) -> float:
    """The value of the criterion that gives the wanted precision.

    An interval reaches z standard errors each way, so the variance is (margin / z)^2 for a
    reliability, and (ln factor / z)^2 for the log of a quantile.
    """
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
    free = bind(criterion, guess).free
    failures = expected_failures(guess, plan)
    inverse = inverse_root(guess, plan, free)
    sparse = []
    for g, group in enumerate(plan.groups, start=1):
        units = plan.n * group.share
        has_steps = (g, 2) in failures.index
        for by_mode, own in _by_mode(guess, group_unit(guess, plan, group).failures):
            chances, shares = _by_step(own, free, inverse)
            is_sparse = (units * shares > LEANS) & (units * chances < FEW * NEARLY)
            for step in np.flatnonzero(is_sparse):
                place = f"step {step + 1} of group {g}" if has_steps else f"group {g}"
                sparse.append(f"{units * chances[step]:.3g}{by_mode} in {place}")
    if sparse or failures.sum() < FEW * len(free) * NEARLY:
        errors.warn(
            "Too few failures are expected for large-sample theory: "
            f"{', '.join([f'{failures.sum():.3g} in all', *sparse])}. It needs about "
            f"{FEW * len(free)} in all, and {FEW} in each group or step that the plan leans on. "
            "Add units, test longer or at a higher stress, or check the plan by simulation."
        )


def _by_mode(guess: Life, failures: Sequence[Outcomes]) -> Iterator[tuple[str, list[Outcomes]]]:
    """All the failures, and then those of each named mode, with words that say which."""
    for cause, name in enumerate([None, *guess.modes]):
        own = [some for some in failures if cause in (0, some.cause)]
        if own:  # a mode has none if every cause is masked
            yield f" by the mode {name!r}" if cause else "", own


def _by_step(failures: Sequence[Outcomes], free: list[int], inverse: Array) -> tuple[Array, Array]:
    """For one unit: its chance of failing in each step, and that step's share of the information.

    If the step gives the information F and the plan has the covariance C C', the greatest share
    over all combinations of the parameters is the largest eigenvalue of C' F C.
    """
    steps = np.concatenate([some.step for some in failures])
    chances = np.concatenate([some.chance for some in failures])
    scores = np.vstack([some.scores for some in failures])
    standardised = scores[:, free] @ inverse
    information = np.zeros((steps.max(initial=0) + 1, len(free), len(free)))
    np.add.at(information, steps, standardised[:, :, None] * standardised[:, None])
    return np.bincount(steps, chances, len(information)), np.linalg.eigvalsh(information)[:, -1]

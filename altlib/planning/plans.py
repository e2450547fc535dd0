"""What a test plan is: groups of units, their stresses, and how they are watched."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from altlib.copies import FrozenDict
from altlib.errors import DataError, check_type, increasing, number, numbers
from altlib.model.predictor import Predictor
from altlib.model.profiles import Profile, Stress
from altlib.model.schedule import Schedule
from altlib.model.structure import Structure
from altlib.text import abridged, abridged_tuple, shortened

SHARE_ROUNDING = 1e-12  # what rounding may leave of a share such as 1 - a - b
SUM_ROUNDING = 1e-9  # and of the shares' sum, or of a whole number of units


@dataclass(frozen=True)
class TypeI:
    """Time censoring: the test stops at `time`."""

    time: float

    def __post_init__(self) -> None:
        vars(self)["time"] = number(self.time, "The censoring time", "positive")


@dataclass(frozen=True)
class TypeII:
    """Failure censoring: each group stops when this `fraction` of its units has failed.

    In the information the count of failures need not be whole, so that it varies smoothly with a
    group's size. If `rounded`, it is the nearest whole count in each group, as in a real test.
    """

    fraction: float
    _: KW_ONLY
    rounded: bool = False

    def __post_init__(self) -> None:
        # Every unit may fail, but not none: a "share" includes 0 and 1, a "probability" neither.
        allowed = "share" if np.array_equal(self.fraction, 1) else "probability"
        vars(self)["fraction"] = number(self.fraction, "The fraction to fail", allowed)
        vars(self)["rounded"] = bool(self.rounded)

    def __repr__(self) -> str:
        rounded = ", rounded=True" if self.rounded else ""
        return f"TypeII(fraction={self.fraction!r}{rounded})"


@dataclass(frozen=True, init=False)
class Inspections:
    """Failures are counted only at `times`, and the last inspection ends the test.

    `removals` gives, for every time but the last, the chance that a survivor is taken off test.
    """

    times: tuple[float, ...]
    removals: tuple[float, ...]

    def __init__(self, times: ArrayLike, removals: ArrayLike | None = None) -> None:
        times = increasing(times, "inspection times")
        if not times:
            raise DataError("There are no inspection times. Give at least one.")
        chances = np.zeros(len(times) - 1) if removals is None else removals
        chances = np.ravel(numbers(chances, "A removal probability", "share"))
        if len(chances) != len(times) - 1:
            raise DataError(
                f"There are {len(times)} inspections and {len(chances)} removal probabilities. "
                "Give one for each inspection but the last, where every survivor is removed."
            )
        vars(self).update(times=times, removals=tuple(chances.tolist()))

    def __repr__(self) -> str:
        times = abridged_tuple(map(repr, self.times), 300)
        removals = abridged_tuple(map(repr, self.removals), 300)
        return f"Inspections(times={times}, removals={removals})"


Censoring = TypeI | TypeII | Inspections | None


def stopping_rule(censoring: Censoring) -> tuple[float, float]:
    """The time, and the fraction failed, at which a group stops if it has not already."""
    if isinstance(censoring, Inspections):
        return censoring.times[-1], 1.0
    if isinstance(censoring, TypeII):
        return np.inf, censoring.fraction
    if isinstance(censoring, TypeI):
        return censoring.time, 1.0
    return np.inf, 1.0


def nearest_count(count: float) -> int:
    """The failure at which a real test stops or switches, if `count` need not be whole."""
    return max(1, int(count + 0.5))


def checked_n(n: int) -> int:
    return int(number(n, "The number of units, n,", "count"))


def _plain(stress: Any) -> Any:
    """A checked, read-only copy of a stress, made of floats, labels and profiles."""
    if isinstance(stress, Mapping):
        return FrozenDict({name: _plain(value) for name, value in stress.items()})
    if stress is None or isinstance(stress, Profile):
        return stress
    try:
        return number(stress, "A group's stress")
    except DataError:
        if isinstance(stress, str):  # a category's label, which the model will check
            return stress
        raise


@dataclass(frozen=True)
class Group:
    """A `share` of the units, all under the same stress.

    With `then` and `after`, the survivors move from one constant stress to the constant stress
    `then` at the moment when the fraction `after` of the group has failed.
    """

    stress: Stress
    share: float = 1.0
    _: KW_ONLY
    then: Stress = None
    after: float | None = None

    def __post_init__(self) -> None:
        share = number(self.share, "A group's share")
        if -SHARE_ROUNDING < share < 1 + SHARE_ROUNDING:
            share = min(max(share, 0.0), 1.0)
        share = number(share, "A group's share", "share")
        vars(self).update(stress=_plain(self.stress), share=share, then=_plain(self.then))
        if (self.then is None) != (self.after is None):
            raise DataError(
                f"A group has then={self.then!r} and after={self.after!r}. Give both, or neither."
            )
        if self.after is not None:
            vars(self)["after"] = number(
                self.after, "The fraction before the switch", "probability"
            )

    def __repr__(self) -> str:
        stress = f"{self.stress:.5g}" if isinstance(self.stress, float) else repr(self.stress)
        switch = "" if self.after is None else f", then={self.then!r}, after={self.after:.4g}"
        return f"Group({shortened(stress)}, {self.share:.4g}{shortened(switch, 300)})"


@dataclass(frozen=True, init=False)
class Plan:
    """`n` units shared among groups, and one censoring scheme (None runs all to failure).

    For competing risks and parallel systems, `masking` is the chance that the cause of a failure
    stays unknown.

    >>> Plan([Group(95, 0.7), Group(120, 0.3)], n=300, censoring=TypeI(183)).units
    (210, 90)
    """

    groups: tuple[Group, ...]
    n: int
    censoring: Censoring
    masking: float

    def __init__(
        self, groups: Iterable[Group], n: int, censoring: Censoring = None, *, masking: float = 0.0
    ) -> None:
        listed = _checked_groups(groups)
        _check_censoring(censoring, listed)
        vars(self).update(
            groups=listed,
            n=checked_n(n),
            censoring=censoring,
            masking=number(masking, "The masking probability", "share"),
        )

    @property
    def units(self) -> tuple[int, ...]:
        """The whole number of units in each group: n * share, rounded by largest remainder."""
        exact = self.n * np.array([group.share for group in self.groups])
        whole = np.floor(exact + SUM_ROUNDING).astype(int)
        left_over = self.n - whole.sum()
        by_remainder = np.argsort(whole - exact, kind="stable")  # the largest first
        whole[by_remainder[:left_over]] += 1
        return tuple(whole.tolist())

    def __repr__(self) -> str:
        return (
            f"Plan(groups={abridged_tuple(map(repr, self.groups), 1000)}, n={self.n}, "
            f"censoring={self.censoring!r}, masking={self.masking!r})"
        )


def _checked_groups(groups: Iterable[Group]) -> tuple[Group, ...]:
    """At least one group, with shares that sum to 1."""
    listed = tuple(groups) if isinstance(groups, Iterable) else (groups,)
    if not listed or not all(isinstance(group, Group) for group in listed):
        raise DataError(f"The groups are {groups!r}. Give a list of Group(stress, share).")
    shares = [group.share for group in listed]
    if abs(sum(shares) - 1) > SUM_ROUNDING:
        raise DataError(
            f"The shares {abridged(f'{s:g}' for s in shares)} sum to {sum(shares):.10g}. "
            "Make them sum to 1: each is a fraction of the n units."
        )
    return listed


def _check_censoring(censoring: Censoring, groups: Iterable[Group]) -> None:
    """Refuse what is not a censoring scheme, or is one under which a group could never switch."""
    if not isinstance(censoring, Censoring):
        raise DataError(
            f"The censoring is {censoring!r}. "
            "Give TypeI(time), TypeII(fraction), Inspections(times) or None."
        )
    for after in (group.after for group in groups if group.after is not None):
        if isinstance(censoring, Inspections):
            raise DataError(
                "Inspections do not reveal the moment of a failure, so none can trigger a "
                "switch. Change the stress at an inspection, with Profile.steps."
            )
        _, stop = stopping_rule(censoring)
        if after >= stop:
            raise DataError(
                f"A group switches after {after:g} has failed, but {censoring} has ended the "
                "test by then. Switch earlier, or stop later."
            )


def censoring_of(plan: Plan, group: Group) -> Censoring:
    """The censoring of one group, with its own fraction if the failure counts are rounded."""
    if not (isinstance(plan.censoring, TypeII) and plan.censoring.rounded):
        return plan.censoring
    units = max(round(plan.n * group.share, 6), 1)  # so that a whole number is exactly that
    failures = nearest_count(plan.censoring.fraction * units)
    fraction = min(failures / units, 1)
    if group.after is not None and fraction <= group.after:  # it would stop before its switch
        return TypeII(plan.censoring.fraction)
    return TypeII(fraction)


@lru_cache(maxsize=16)  # a plan's limits and its criterion need the same ones
def schedules_of(structure: Structure, group: Group) -> list[Schedule]:
    """The schedule of the stress, then that of the stress after the switch if there is one."""
    stages = [group.stress] if group.after is None else [group.stress, group.then]
    schedules = [Schedule.of(structure.predictor, [stage]) for stage in stages]
    if group.after is not None and not all(s.is_constant for s in schedules):
        raise DataError(
            f"A group switches from {group.stress!r} to {group.then!r}. "
            "A switch at a failure count needs a constant stress on both sides."
        )
    for category in structure.predictor.labels:
        row = structure.predictor.stresses.index(category)
        if schedules[0].level[row, 0, 0] != schedules[-1].level[row, 0, 0]:
            raise DataError(f"{group!r} switches a category, which a unit keeps for life.")
    return schedules


def switched(
    first: dict[str, Any], then: dict[str, Any], time: float, predictor: Predictor
) -> dict[str, Any]:
    """Two constant stresses as profiles that change at `time`. A category does not change."""
    return {
        name: level if name in predictor.labels else Profile.steps([level, then[name]], [time])
        for name, level in first.items()
    }


def check_plan(structure: Structure, plan: Plan) -> None:
    """Refuse what is not a plan, or is not one for this model."""
    check_type(plan, Plan, "The plan is", "Give a Plan([Group(...)], n=...).")
    if plan.masking and not structure.causes:
        raise DataError(
            f"The plan has masking={plan.masking:g}, but {structure.distribution!r} has no "
            "causes to mask. Use CompetingRisks or Parallel, or leave masking out."
        )
    has_components = structure.causes > len(structure.modes)  # as a parallel system has
    if has_components and isinstance(plan.censoring, Inspections) and plan.masking < 1:
        raise DataError(
            "An inspection does not show which component failed last. Give the plan masking=1."
        )

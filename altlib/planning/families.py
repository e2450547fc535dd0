"""Ready-made families of plans."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
from scipy import optimize

from altlib.copies import Portable
from altlib.errors import DataError, check_names, check_type, number, numbers
from altlib.model.predictor import Predictor
from altlib.model.profiles import Profile
from altlib.model.relations import Relation
from altlib.numerics.floats import ieee
from altlib.planning.limits import Limit, checked_limits
from altlib.planning.plans import Censoring, Group, Plan, checked_n, stopping_rule
from altlib.text import abridged, listing

Range = tuple[float, float]
BRIEFEST = 1e-6  # the shortest last stage that is searched, as a fraction of the test


class Family:
    """A function from design variables to a `Plan`, with the `bounds` and `constraints` on them.

    The constructors take the (lowest, highest) `levels` of stress that may be used, the number of
    units `n`, and the censoring. Call the family with its variables by name, or hand it to
    `optimize`. To wrap a function of your own, use `Family(function, bounds, constraints)`.

    >>> import altlib as alt
    >>> family = Family.two_level((50, 120), n=300, censoring=alt.TypeI(183))
    >>> family
    Family with low from 50 to 120, share from 0 to 1
    >>> family(low=95, share=0.7).units
    (210, 90)
    """

    def __init__(
        self,
        function: Callable[..., Plan],
        bounds: Mapping[str, Range],
        constraints: Sequence[Limit] = (),
    ) -> None:
        self._function = Portable(function)
        #: the (lowest, highest) value of each design variable
        self.bounds = copy.deepcopy(dict(bounds))
        self.constraints = checked_limits(constraints)  #: the limits that a plan must also meet

    def __call__(self, **variables: float) -> Plan:
        check_names(variables, self.bounds, "design variable")
        missing = [name for name in self.bounds if name not in variables]
        if missing:
            raise DataError(f"No value is given for {listing(missing)}. Give each one by name.")
        checked = {name: number(v, f"The variable {name!r}") for name, v in variables.items()}
        return self._function(**checked | {k: v for k, v in variables.items() if type(v) is int})

    def __repr__(self) -> str:
        ranges = [f"{name} from {a:.5g} to {b:.5g}" for name, (a, b) in self.bounds.items()]
        return f"Family with {abridged([*ranges, *map(repr, self.constraints)])}"

    @classmethod
    def two_level(cls, levels: Range, n: int, censoring: Censoring = None) -> Family:
        """A `share` of the units at the constant stress `low`, and the rest at the highest."""
        lowest, highest = _range(levels)
        n = checked_n(n)

        def plan(low: float, share: float) -> Plan:
            return Plan([Group(low, share), Group(highest, 1 - share)], n, censoring)

        return cls(plan, {"low": (lowest, highest), "share": (0, 1)})

    @classmethod
    def three_level(
        cls,
        levels: Range,
        n: int,
        censoring: Censoring = None,
        *,
        middle: float = 0.2,
        spacing: Relation | None = None,
        allocation: Sequence[float] | None = None,
    ) -> Family:
        """The compromise: as `two_level`, but the share `middle` runs halfway between the two.

        The third level lets the data test the relation. Halfway is in the stress's own units, or
        in the x of the relation `spacing`, such as `Arrhenius("celsius")`. An `allocation` such as
        (4, 2, 1) sets all three shares, from the lowest level up, and leaves only `low` to choose.
        """
        lowest, highest = _range(levels)
        n = checked_n(n)
        middle = number(middle, "The middle level's share", "probability")
        rest = 1 - middle
        halfway = _halfway(spacing, lowest, highest)

        def shared(shares: Sequence[float], low: float) -> Plan:
            return Plan(map(Group, (low, halfway(low), highest), shares), n, censoring)

        def plan(low: float, share: float) -> Plan:
            return shared([share, middle, rest - share], low)

        if allocation is None:
            return cls(plan, {"low": (lowest, highest), "share": (0, rest)})
        parts = numbers(allocation, "A part of the allocation", "positive")
        if parts.shape != (3,):
            raise DataError(f"The allocation is {allocation!r}. Give three parts, as in (4, 2, 1).")
        return cls(partial(shared, (parts / parts.sum()).tolist()), {"low": (lowest, highest)})

    @classmethod
    def grid(cls, levels: Mapping[str, Range], n: int, censoring: Censoring = None) -> Family:
        """Two stresses, by name, each at `low_NAME` and at its highest: four groups.

        A `share` of the units has the first stress low. The second stress is low for the fraction
        `split_low` of those, and `split_high` of the others. The three stay between 0.05 and 0.95,
        since with empty corners the plan could not tell one stress's effect from the other's.
        """
        if not isinstance(levels, Mapping) or len(levels) != 2:
            raise DataError(
                f"The levels are {levels!r}. Give two stresses, as {{name: (lowest, highest)}}."
            )
        first, second = levels
        n = checked_n(n)
        ranges = {f"low_{name}": _range(pair) for name, pair in levels.items()}

        def plan(share: float, split_low: float, split_high: float, **lows: float) -> Plan:
            (a, top_a), (b, top_b) = ((lows[key], pair[1]) for key, pair in ranges.items())
            groups = [
                Group({first: one, second: other}, part * fraction)
                for one, part, split in [(a, share, split_low), (top_a, 1 - share, split_high)]
                for other, fraction in [(b, split), (top_b, 1 - split)]
            ]
            return Plan(groups, n, censoring)

        return cls(plan, ranges | dict.fromkeys(["share", "split_low", "split_high"], (0.05, 0.95)))

    @classmethod
    def step(cls, levels: Range, n: int, censoring: Censoring) -> Family:
        """Every unit starts at `low`, and steps up to the highest with `remaining` time to go."""
        lowest, highest = _range(levels)
        n = checked_n(n)
        end = _end(censoring)

        def plan(low: float, remaining: float) -> Plan:
            change = _change(end, remaining)
            profile = Profile.through([(0, low), (change, low), (change, highest)])
            return Plan([Group(profile)], n, censoring)

        return cls(plan, {"low": (lowest, highest), "remaining": (BRIEFEST * end, end)})

    @classmethod
    def ramp(cls, levels: Range, n: int, censoring: Censoring) -> Family:
        """Every unit's stress rises steadily, from `low` at the start to `high` at the end."""
        allowed = _range(levels)
        n = checked_n(n)
        end = _end(censoring)

        def plan(low: float, high: float) -> Plan:
            return Plan([Group(Profile.through([(0, low), (end, high)]))], n, censoring)

        rising = Limit("rise", lambda low, high: high - low, at_least=0)
        return cls(plan, {"low": allowed, "high": allowed}, [rising])

    @classmethod
    def ramp_soak(cls, levels: Range, n: int, censoring: Censoring, *, fastest: float) -> Family:
        """Soak at `low`; with `remaining` time to go, climb at `rate`; soak at the highest.

        `fastest` is the greatest rate that the equipment can follow. A slow climb may be cut short
        by the end of the test.
        """
        lowest, highest = _range(levels)
        n = checked_n(n)
        end = _end(censoring)
        fastest = number(fastest, "The fastest ramp rate", "positive")

        def plan(low: float, remaining: float, rate: float) -> Plan:
            change = _change(end, remaining)
            top = change + abs(highest - low) / number(rate, "The ramp's rate", "positive")
            profile = Profile.through([(0, low), (change, low), (top, highest)])
            return Plan([Group(profile)], n, censoring)

        rates = (min(fastest, (highest - lowest) / end) / 10, fastest)
        bounds = {"low": (lowest, highest), "remaining": (BRIEFEST * end, end), "rate": rates}
        return cls(plan, bounds)


def _range(levels: Range) -> Range:
    ends = numbers(levels, "A level of stress")
    if ends.shape != (2,) or ends[0] >= ends[1]:
        raise DataError(f"The levels are {levels!r}. Give (lowest, highest), in that order.")
    return float(ends[0]), float(ends[1])


def _halfway(spacing: Relation | None, lowest: float, highest: float) -> Callable[[float], float]:
    """From a low level to the one halfway between it and the highest."""
    if spacing is None:
        return lambda low: (low + highest) / 2
    check_type(
        spacing, Relation, "The spacing is", 'Give a relation, such as Arrhenius("celsius").'
    )
    predictor = Predictor([spacing])

    def x(level: float) -> float:
        return float(ieee(predictor.x)(predictor.coded(predictor.stresses[0], [level]))[0])

    if predictor.labels or len(predictor.stresses) > 1 or not np.isfinite(x(lowest)):
        raise DataError(f"{spacing!r} has no halfway point from {lowest:g} to {highest:g}.")

    def halfway(low: float) -> float:
        middle = (x(low) + x(highest)) / 2
        precision = 1e-14 * (highest - lowest)  # relative, since a stress may be in any units
        return optimize.brentq(lambda level: x(level) - middle, low, highest, xtol=precision)

    return halfway


def _end(censoring: Censoring) -> float:
    end = stopping_rule(censoring)[0] if isinstance(censoring, Censoring) else np.inf
    if np.isinf(end):
        raise DataError(
            f"The censoring is {censoring!r}, but this family times its changes from the end of "
            "the test. Give TypeI(time) or Inspections(times)."
        )
    return end


def _change(end: float, remaining: float) -> float:
    if not 0 <= remaining <= end * (1 + 1e-12):
        raise DataError(f"The time remaining is {remaining:g}. Give one from 0 to {end:g}.")
    return max(end - remaining, 0.0)

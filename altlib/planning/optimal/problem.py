"""A planning problem as the search sees it: a criterion and limits, over the unit cube."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import numpy as np

from altlib.errors import AltError, number
from altlib.model.model import Life
from altlib.numerics.floats import Array
from altlib.planning.criteria import Criterion
from altlib.planning.limits import Limit, labels, sized, slack
from altlib.planning.optimal.kinks import find_kinks
from altlib.planning.plans import Plan
from altlib.text import abridged

WIDE = 50  # the ratio of a variable's bounds beyond which it spans orders of magnitude
EXAMPLES = 12  # the plans that show how much a limit's measure varies


@dataclass(frozen=True)
class Problem:
    """Each design variable is an axis of the cube, from 0 at its lowest to 1 at its highest."""

    family: Callable[..., Plan]
    guess: Life
    criterion: Criterion
    bounds: dict[str, tuple[float, float]]
    limits: tuple[Limit, ...]
    whole: tuple[str, ...] = field(default=(), kw_only=True)  # the variables that are counts

    def variables(self, point: Array) -> dict[str, float]:
        """The design variables at a point of the cube."""
        places = zip(self.bounds.items(), point.tolist(), strict=True)
        return {name: _value_at(place, low, high) for (name, (low, high)), place in places}

    def point(self, variables: Mapping[str, float]) -> Array:
        """The point of the cube that is nearest to these values."""
        places = []
        for name, (low, high) in self.bounds.items():
            value = number(variables.get(name), f"The start for {name!r}")
            places.append(_place_of(np.clip(value, low, high), low, high))
        return np.array(places)

    def rounded(self, variables: Mapping[str, float]) -> dict[str, float]:
        return {name: round(v) if name in self.whole else v for name, v in variables.items()}

    def plan(self, /, **variables: float) -> Plan:
        return self.family(**self.rounded(variables))

    def known(self, variables: Mapping[str, float]) -> dict[str, Any]:
        """All that a limit may measure, by name."""
        return {"plan": self.plan(**variables), "guess": self.guess, **self.rounded(variables)}

    def with_sized_limits(self) -> "Problem":
        """The same problem, with slacks that do not depend on the units of what is measured."""
        limits = (sized(limit, islice(self._examples(), EXAMPLES)) for limit in self.limits)
        return replace(self, limits=tuple(limits))

    def _examples(self) -> Iterator[dict[str, Any]]:
        """What is known at scattered points. There are many, as the family may refuse most."""
        for point in np.random.default_rng(0).random((20 * EXAMPLES, len(self.bounds))):
            try:
                known = self.known(self.variables(point))
            except Exception:  # the search itself reports the family's errors
                continue
            yield known

    def slack(self, variables: Mapping[str, float]) -> Array:
        return slack(self.limits, self.known(variables))

    def evaluate(self, variables: Mapping[str, float]) -> tuple[float, Array]:
        """The criterion, and the slack in each limit."""
        for name in self.whole:
            if variables[name] % 1:
                return self._between_counts(variables, name)
        known = self.known(variables)
        room = slack(self.limits, known)
        return self.criterion(self.guess, known["plan"], warn=False), room

    def _between_counts(self, variables: Mapping[str, float], name: str) -> tuple[float, Array]:
        """From one count to the next, the log of the criterion and the slacks are linear."""
        count, part = divmod(variables[name], 1)
        value, room = self.evaluate({**variables, name: count})
        next_value, next_room = self.evaluate({**variables, name: count + 1})
        return value * (next_value / value) ** part, room + part * (next_room - room)

    @property
    def labels(self) -> list[str]:
        """One for each slack."""
        return labels(self.limits)

    def kinks(self) -> dict[int, Array]:
        """Where the criterion has a kink, along each axis of the cube that has any."""
        found = find_kinks(self.plan, self.bounds)
        lowest = {name: low for name, (low, _) in self.bounds.items()}
        return {
            axis: np.array([self.point(lowest | {name: value})[axis] for value in found[name]])
            for axis, name in enumerate(self.bounds)
            if name in found
        }

    def refusal(self, variables: Mapping[str, float]) -> AltError | None:
        """The error that the family or a limit raises at these values, if any, saying where."""
        source = "the family"
        try:
            known = self.known(variables)
            for limit in self.limits:
                source = f"the limit {limit!r}"
                slack([limit], known)
        except AltError as error:
            placed = type(error)(f"At {settings(variables, 8)}, {source} raised: {error}")
            placed.__cause__ = error
            return placed
        return None


def is_wide(low: float, high: float) -> bool:
    """A variable that spans orders of magnitude is searched on the log scale."""
    return low > 0 and high > WIDE * low


def _value_at(place: float, low: float, high: float) -> float:
    """The value that lies the fraction `place` of the way from `low` to `high`."""
    if place == 1:  # exactly the bound, which rounding could overshoot
        return float(high)
    if is_wide(low, high):
        return float(low * (high / low) ** place)
    return float(low + place * (high - low))


def _place_of(value: float, low: float, high: float) -> float:
    """The inverse of `_value_at`."""
    if is_wide(low, high):
        low, high, value = np.log([low, high, value])
    return (value - low) / (high - low) if high > low else 0.0


def settings(variables: Mapping[str, float], digits: int = 5) -> str:
    return abridged(f"{name} = {value:.{digits}g}" for name, value in variables.items())

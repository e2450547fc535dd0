"""From an optimum among the real numbers to one among the whole numbers, by branch and bound."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Protocol, TypeVar

from altlib.errors import DataError

Bounds = dict[str, tuple[float, float]]


class Solution(Protocol):
    @property
    def value(self) -> float: ...

    @property
    def variables(self) -> Mapping[str, float]: ...


Found = TypeVar("Found", bound=Solution)


def whole_range(name: str, low: float, high: float) -> tuple[float, float]:
    if math.ceil(low) > high:
        raise DataError(f"{name!r} has no whole value from {low:g} to {high:g}. Widen its bounds.")
    return float(math.ceil(low)), float(math.floor(high))


def best_whole(
    solve: Callable[[Bounds, Mapping[str, float]], Found | None],
    relaxed: Found,
    bounds: Bounds,
    whole: Sequence[str],
) -> Found | None:
    """`solve(bounds, start)` lets every variable be real, and gives None where there is no plan.

    The most promising range is split at a variable that is not yet whole. No part of a range can
    do better than all of it, so the first whole solution to come up is the best.
    """
    waiting = [(relaxed, bounds)]
    while waiting:
        waiting.sort(key=lambda entry: -entry[0].value)
        found, box = waiting.pop()
        misses = {name: abs(found.variables[name] - round(found.variables[name])) for name in whole}
        name = max(misses, key=misses.__getitem__)
        if not misses[name]:
            return found
        low, high = box[name]
        below = math.floor(found.variables[name])
        for part in box | {name: (low, below)}, box | {name: (below + 1, high)}:
            within = solve(part, found.variables)
            if within is not None:
                waiting.append((within, part))
    return None

"""Constraints on a plan, beyond the bounds on its design variables."""

from __future__ import annotations

import copy
import inspect
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from altlib.copies import Portable
from altlib.errors import DataError, check_names, number
from altlib.model.model import Life, check_life
from altlib.numerics.floats import Array, ieee
from altlib.planning.information import fraction_failing
from altlib.planning.plans import Plan, schedules_of, stopping_rule
from altlib.text import listing, shortened


class Limit:
    """Keep `measure` at or above `at_least`, at or below `at_most`, or both.

    `measure` takes, by name, any of the design variables, and `plan` or `guess` if it needs them.

    >>> Limit("second step", lambda t1, t2: t2 - t1, at_least=0.1)
    second step >= 0.1
    """

    _size = 1.0  # against which a limit of 0 is judged; `sized` finds it in the measure's units

    def __init__(
        self,
        name: str,
        measure: Callable[..., Any],
        *,
        at_least: float | None = None,
        at_most: float | None = None,
    ) -> None:
        sides = [(1, ">=", at_least), (-1, "<=", at_most)]
        self._sides = [(s, number(v, f"The limit on {name}")) for s, _, v in sides if v is not None]
        self._labels = [f"{name} {sign} {v:g}" for _, sign, v in sides if v is not None]
        if not self._sides:
            raise DataError(f"The limit {name!r} has no value. Give at_least= or at_most=.")
        if not callable(measure):
            raise DataError(f"The limit {name!r} measures {measure!r}. Give a function.")
        arguments = inspect.signature(measure).parameters.values()
        self._measure = Portable(measure)
        self._required = {a.name: a.default is a.empty for a in arguments}
        self._takes_all = any(a.kind is a.VAR_KEYWORD for a in arguments)

    @classmethod
    def peak_stress(cls, at_most: float, stress: str | None = None) -> Limit:
        """The highest level that any group reaches. Name the `stress` if the model has several."""
        name = f"peak {stress or 'stress'}"

        def peak(guess: Life, plan: Plan) -> float:
            level = _extremes(guess, plan, stress)[0]
            if np.isinf(level):
                raise DataError(
                    "The plan's ramp has no end, so its stress has no peak. End the test with "
                    "TypeI(time), or level the ramp off with Profile.through."
                )
            return level

        return cls(name, peak, at_most=at_most)

    @classmethod
    def ramp_rate(cls, at_most: float, stress: str | None = None) -> Limit:
        """The steepest ramp, up or down, before the test ends. A jump is not counted as a ramp."""
        name = f"ramp rate of {stress}" if stress else "ramp rate"
        return cls(name, lambda guess, plan: _extremes(guess, plan, stress)[1], at_most=at_most)

    @classmethod
    def fraction_failing(cls, at_least: float) -> Limit:
        """The fraction of all the units that is expected to fail."""
        number(at_least, "The least fraction failing", "share")
        return cls("fraction failing", fraction_failing, at_least=at_least)

    def __repr__(self) -> str:
        return shortened(" and ".join(self._labels))


def labels(limits: Sequence[Limit]) -> list[str]:
    """One for each side of each limit."""
    return [label for limit in limits for label in limit._labels]


def arguments(limit: Limit, known: Collection[str]) -> list[str]:
    """Those of its measure: the `known` ones that it takes, and those with no default."""
    if limit._takes_all:
        return list(known)
    needs = [name for name, required in limit._required.items() if required or name in known]
    check_names(needs, known, f"design variable, for the limit {limit._labels[0]},")
    return needs


def _measured(limit: Limit, known: Mapping[str, Any]) -> float:
    value = limit._measure(**{name: known[name] for name in arguments(limit, known)})
    return number(value, limit._labels[0])


def slack(limits: Sequence[Limit], known: Mapping[str, Any]) -> Array:
    """The room left on each side, relative to the limit's size; negative if it is broken."""
    sides = []
    for limit in limits:
        value = _measured(limit, known)
        for sign, bound in limit._sides:
            size = abs(bound) or limit._size
            sides.append(sign * (value - bound) / size)
    return np.array(sides)


def sized(limit: Limit, examples: Iterable[Mapping[str, Any]]) -> Limit:
    """The limit, such that its slack does not depend on the units of its measure.

    A limit of 0 has no size of its own. It gets the median change in the measure from one of the
    `examples` to the next, each of which is as `known` is for `slack`.
    """
    if all(bound for _, bound in limit._sides):
        return limit
    values = []
    for known in examples:
        with suppress(Exception):  # the search reports a measure's errors, where they matter
            values.append(_measured(limit, known))
    changes = np.abs(np.diff(values))
    if not changes.any():
        return limit
    resized = copy.copy(limit)
    resized._size = float(np.median(changes[changes > 0]))
    return resized


@ieee
def _extremes(guess: Life, plan: Plan, stress: str | None) -> tuple[float, float]:
    """The peak level and the steepest rate of one stress, over every group of the plan."""
    structure = check_life(guess)
    names = structure.predictor.stresses
    if stress is None and len(names) != 1:
        raise DataError(f"The model's stresses are {listing(names)}. Name one with stress=.")
    check_names([stress or names[0]], names, "stress")
    j, end = names.index(stress or names[0]), stopping_rule(plan.censoring)[0]
    peak, steepest = -np.inf, 0.0
    for schedule in (s for group in plan.groups for s in schedules_of(structure, group)):
        if end < np.inf:
            schedule = schedule.reaching(np.array(end), 0)
        span = np.minimum(schedule.length, end - schedule.begin)
        start, rate = schedule.level[j][span > 0], schedule.rate[j][span > 0]
        peak = max(peak, np.where(rate > 0, start + rate * span[span > 0], start).max())
        steepest = max(steepest, np.abs(rate).max())
    return float(peak), float(steepest)


def checked_limits(constraints: Limit | Sequence[Limit]) -> tuple[Limit, ...]:
    limits = tuple(constraints) if isinstance(constraints, Iterable) else (constraints,)
    for limit in limits:
        if not isinstance(limit, Limit):
            raise DataError(
                f"A constraint is {limit!r}. Give a Limit, such as Limit.ramp_rate(10)."
            )
    return limits

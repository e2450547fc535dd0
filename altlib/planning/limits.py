"""Constraints on a plan, beyond the bounds on its design variables."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from altlib.errors import DataError, check_names, listing, number
from altlib.model.exposure import Stretch
from altlib.model.jet import Array
from altlib.model.life import Life
from altlib.model.numerics import ieee
from altlib.planning.abridge import shortened
from altlib.planning.copies import Portable
from altlib.planning.information import fraction_failing
from altlib.planning.plans import Plan, stopping_rule


class Limit:
    """Keep `measure` at or above `at_least`, at or below `at_most`, or both.

    `measure` takes, by name, any of the design variables, and `plan` or `guess` if it needs them.

    >>> Limit("second step", lambda t1, t2: t2 - t1, at_least=0.1)
    second step >= 0.1
    """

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

    def _needs(self, known: Mapping[str, Any]) -> list[str]:
        """The measure's arguments: those that are known, and those with no default."""
        if self._takes_all:
            return list(known)
        needs = [name for name, required in self._required.items() if required or name in known]
        check_names(needs, known, f"design variable, for the limit {self!r},")
        return needs

    def _slack(self, known: Mapping[str, Any]) -> list[float]:
        """The room left on each side, relative to the limit's size; negative if it is broken."""
        value = number(self._measure(**{n: known[n] for n in self._needs(known)}), repr(self))
        return [sign * (value - bound) / (abs(bound) or 1) for sign, bound in self._sides]

    def __repr__(self) -> str:
        return shortened(" and ".join(self._labels))


@ieee
def _extremes(guess: Life, plan: Plan, stress: str | None) -> tuple[float, float]:
    """The peak level and the steepest rate of one stress, over every group of the plan."""
    names = [relation.name for relation in guess.model.relations]
    if stress is None and len(names) != 1:
        raise DataError(f"The model's stresses are {listing(names)}. Name one with stress=.")
    check_names([stress or names[0]], names, "stress")
    j, end = names.index(stress or names[0]), stopping_rule(plan.censoring)[0]
    levels: list[Array] = []
    rates: list[Array] = []
    for schedule in (s for group in plan.groups for s in group._schedules(guess.model)):
        reached = np.flatnonzero(schedule.begin[0] < end)[None]
        span = np.minimum(schedule.length, end - schedule.begin)[0, reached]
        if np.isinf(span[0, -1]) and schedule.rate[j, 0, -1]:
            levels.append(np.array([[np.inf]]))
        stretch = Stretch(schedule, reached, np.where(np.isinf(span), 1, span))
        levels += [stretch.start[j], stretch.end[j]]
        rates.append(np.abs(stretch.rate[j]))
    return float(np.hstack(levels).max()), float(np.hstack(rates).max())


def checked_limits(constraints: Limit | Sequence[Limit]) -> tuple[Limit, ...]:
    limits = tuple(constraints) if isinstance(constraints, Iterable) else (constraints,)
    for limit in limits:
        if not isinstance(limit, Limit):
            raise DataError(
                f"A constraint is {limit!r}. Give a Limit, such as Limit.ramp_rate(10)."
            )
    return limits

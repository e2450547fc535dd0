"""The best plan in a family."""

from __future__ import annotations

import copy
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from altlib.copies import Portable
from altlib.errors import DataError, check_names, check_type, numbers
from altlib.model.model import Life
from altlib.planning.criteria import Criterion, bind
from altlib.planning.families import Family
from altlib.planning.information import warn_if_weak
from altlib.planning.limits import Limit, arguments, checked_limits
from altlib.planning.optimal.problem import Problem, settings
from altlib.planning.optimal.solving import solve
from altlib.planning.optimal.whole import Bounds, whole_range
from altlib.planning.plans import Plan
from altlib.planning.size import warn_if_few
from altlib.text import abridged, listing, shortened


@dataclass(frozen=True, repr=False)
class Optimum:
    """What `optimize` found."""

    variables: dict[str, float]  #: the design variables, by name
    value: float  #: the criterion there
    plan: Plan
    active: tuple[str, ...]  #: the bounds and limits that the optimum presses against
    _problem: Problem = field(compare=False)
    _refusal: str = ""  # the family's error beyond the edge, if the optimum is on one
    _found: dict[str, float] = field(init=False, compare=False)  # safe from changes to `variables`

    def __post_init__(self) -> None:
        vars(self)["_found"] = dict(self.variables)

    def again(self, guess: Life) -> Optimum:
        """The nearby optimum for another guess: quick enough for a slider, but only local."""
        return _optimum(replace(self._problem, guess=guess), start=self._found)

    def __repr__(self) -> str:
        return (
            f"Optimum at {settings(self.variables)}\n"
            f"{type(self._problem.criterion).__name__}: {self.value:.5g}\n"
            f"Active limits: {abridged(self.active, '; ') or 'none'}\n{shortened(self._refusal)}"
        ).rstrip()


def _optimum(problem: Problem, start: Mapping[str, float] | None) -> Optimum:
    """The optimum near `start`, or without one the best anywhere."""
    found = solve(problem, start, everywhere=start is None)
    return Optimum(found.variables, found.value, found.plan, found.active, problem, found.refusal)


def problem_of(optimum: Optimum) -> tuple[Problem, dict[str, float]]:
    """The problem that an optimum solves, and its design variables."""
    check_type(
        optimum, Optimum, "An optimum is needed, but this is", "Give the result of optimize(...)."
    )
    return optimum._problem, optimum._found


def optimize(
    family: Callable[..., Plan],
    guess: Life,
    criterion: Criterion,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    constraints: Sequence[Limit] = (),
    *,
    whole: Sequence[str] = (),
    start: Mapping[str, float] | None = None,
    warn: bool = True,
) -> Optimum:
    """Find the plan that minimises `criterion` if `guess` is the truth.

    `family` is a function from design variables to a `Plan`, and `bounds` gives the (lowest,
    highest) value of each variable to be chosen. A `Family` brings its own bounds and constraints,
    to which these add. The variables named in `whole`, such as a number of units that a `Limit`
    on cost trades against hours, take only whole values.

    The search is global and repeatable: it scatters points over the bounds and descends from the
    best of each basin. With `start`, it descends from there alone. Values for which the family or
    the criterion raises an `AltError` are passed over, but if the search then fails, or the
    values that remain do not form a range, that error is raised. An optimum that is weakly
    identified, or expects too few failures, gives an `AltWarning` unless `warn` is False.
    """
    free = bind(criterion, guess).free
    problem = _checked_problem(family, guess, criterion, bounds, constraints, whole)
    check_names(start or {}, problem.bounds, "design variable")
    best = _optimum(problem, start)
    if warn:
        is_weak = warn_if_weak(guess, best.plan, free)
        if not is_weak:
            warn_if_few(guess, best.plan, criterion)
    return best


def _checked_problem(
    family: Callable[..., Plan],
    guess: Life,
    criterion: Criterion,
    bounds: Mapping[str, tuple[float, float]] | None,
    constraints: Sequence[Limit],
    whole: Sequence[str],
) -> Problem:
    """The arguments of `optimize`, joined with a `Family`'s own bounds and limits."""
    limits = (*getattr(family, "constraints", ()), *checked_limits(constraints))
    ranges = _checked_bounds(family, {**getattr(family, "bounds", {}), **(bounds or {})})
    counts = [whole] if isinstance(whole, str) else list(whole)
    check_names(counts, ranges, "design variable")
    ranges |= {name: whole_range(name, *ranges[name]) for name in counts}
    for limit in limits:
        arguments(limit, ["plan", "guess", *ranges])  # refuses a measure that needs anything else
    # An optimum keeps its problem, which must pickle, and outlast any change to the family.
    kept = copy.deepcopy(family) if isinstance(family, Family) else Portable(family)
    problem = Problem(kept, guess, criterion, ranges, limits, whole=tuple(dict.fromkeys(counts)))
    return problem.with_sized_limits()


def _checked_bounds(family: Any, bounds: Mapping[str, Any]) -> Bounds:
    """A (lowest, highest) for each argument that the family needs, and for none that it lacks."""
    if not callable(family) or not bounds:
        raise DataError(
            "There is nothing to choose. Give a function that makes a Plan from its design "
            "variables, and bounds={name: (lowest, highest)} for them."
        )
    every = inspect.signature(family).parameters.values()
    named = [a for a in every if a.kind not in (a.VAR_KEYWORD, a.VAR_POSITIONAL)]
    if not any(a.kind is a.VAR_KEYWORD for a in every):
        check_names(bounds, [a.name for a in named], "design variable")
    missing = [a.name for a in named if a.default is a.empty and a.name not in bounds]
    if missing:
        raise DataError(f"There are no bounds for {listing(missing)}. Give each (lowest, highest).")
    checked = {}
    for name, pair in bounds.items():
        ends = numbers(pair, f"A bound on {name!r}")
        if ends.shape != (2,) or ends[0] > ends[1]:
            raise DataError(f"The bounds on {name!r} are {pair!r}. Give (lowest, highest).")
        checked[name] = (float(ends[0]), float(ends[1]))
    return checked

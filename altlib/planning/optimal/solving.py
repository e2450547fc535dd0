"""From a problem to its optimum: minimise ln criterion over the cube, with every slack >= 0."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from altlib.errors import AltError, DataError
from altlib.numerics.floats import Array
from altlib.numerics.piecewise import PiecewiseSearch
from altlib.numerics.quadrature import holding_shortfalls
from altlib.numerics.search import FEASIBLE, Search
from altlib.planning.optimal import failures
from altlib.planning.optimal.problem import Problem, settings
from altlib.planning.optimal.whole import Bounds, best_whole
from altlib.planning.plans import Plan
from altlib.text import listing

T = TypeVar("T")

ACTIVE = 1e-6  # a limit with less relative slack than this is holding the optimum back
EDGE = "the edge of the family's usable plans"


class Solution(NamedTuple):
    variables: dict[str, float]
    value: float
    plan: Plan
    active: tuple[str, ...]  # the bounds and limits that it presses against
    refusal: str  # the family's error beyond the edge, if it is on one


def solve(problem: Problem, start: Mapping[str, float] | None, everywhere: bool) -> Solution:
    """Descend from `start` if there is one, and from scattered points if `everywhere`."""
    relaxed = _among_reals(problem, start, everywhere)
    return _among_counts(problem, relaxed) if problem.whole else relaxed


class _Objective:
    """The problem as functions on the cube. A point that raises an `AltError` is passed over."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.skipped: list[failures.Skipped] = []

    def __call__(self, point: Array) -> tuple[float, Array]:
        """ln criterion, whose differences are relative ones, and the slack in each limit."""
        all_broken = np.full(len(self.problem.labels), -1.0)
        value, slack = self._attempt(self.problem.evaluate, point, otherwise=(np.inf, all_broken))
        return float(np.log(value)), slack

    def slack(self, point: Array) -> Array:
        return self._attempt(self.problem.slack, point, otherwise=np.array([-np.inf]))

    def _attempt(self, work: Callable[[dict[str, float]], T], point: Array, otherwise: T) -> T:
        variables = self.problem.variables(point)
        try:
            with holding_shortfalls():  # the optimum itself is worked out again, in the open
                return work(variables)
        except AltError as error:  # no such plan, or a singular one: not a candidate
            self.skipped.append(failures.Skipped(point, error.with_traceback(None)))
            return otherwise
        except Exception as error:
            error.add_note(f"The design variables were {settings(variables, 8)}.")
            raise


def _search_of(objective: _Objective) -> Search:
    problem = objective.problem
    dimension = len(problem.bounds)
    kinks = problem.kinks()
    if kinks:
        return PiecewiseSearch(objective, dimension, kinks)
    return Search(objective, dimension, screen=objective.slack if problem.limits else None)


def _among_reals(
    problem: Problem, start: Mapping[str, float] | None, everywhere: bool, retry: bool = True
) -> Solution:
    """The optimum if every variable could be real.

    A local search that ends outside the limits may `retry` as a global one.
    """
    objective = _Objective(problem)
    search = _search_of(objective)
    given = [] if start is None else [problem.point(start)]
    point, converged = search.minimise(given, everywhere)

    if np.isinf(search.value(point)):
        raise failures.nothing_usable(problem, objective.skipped)
    broken = _limits_below(FEASIBLE, problem, search.slack(point))
    if broken and retry and not everywhere:
        return _among_reals(problem, None, everywhere=True)
    if broken or not converged:
        raise failures.unfinished(problem, point, broken, objective.skipped)

    undefined = search.undefined_beside(point) if objective.skipped else []
    refusal = failures.first_refusal(problem, undefined)
    if refusal:
        failures.check_region(problem, point, refusal)

    bounds = _active_bounds(problem, point)
    limits = _limits_below(ACTIVE, problem, search.slack(point))
    # A limit explains the optimum better than an edge does. So does a bound, beside singular plans.
    on_edge = not limits and (refusal or (undefined and not bounds))
    active = (*bounds, EDGE) if on_edge else (*bounds, *limits)
    beyond = str(refusal) if on_edge and refusal else ""
    variables = problem.variables(point)
    value, _ = problem.evaluate(variables)
    return Solution(variables, value, problem.plan(**variables), active, beyond)


def _among_counts(problem: Problem, relaxed: Solution) -> Solution:
    """The optimum whose counts are whole, by branch and bound from the one among the reals."""
    best = best_whole(partial(_within, problem), relaxed, problem.bounds, problem.whole)
    if best is None:
        raise DataError(
            f"No plan near {settings(relaxed.variables)} has {listing(problem.whole)} whole and "
            "meets every limit. Relax a limit, or widen the bounds."
        )
    variables = problem.rounded(best.variables)
    # Branching narrowed the bounds on the counts. Only the problem's own bounds are to be named.
    branches = tuple(f"{name} {sign} " for name in problem.whole for sign in ("<=", ">="))
    others = [
        label for label in best.active if label in problem.labels or not label.startswith(branches)
    ]
    bounds = _active_bounds(problem, problem.point(variables))
    active = tuple(dict.fromkeys([*bounds, *others]))
    return best._replace(variables=variables, active=active)


def _within(problem: Problem, bounds: Bounds, start: Mapping[str, float]) -> Solution | None:
    """The optimum near `start` within narrower bounds, if there is one."""
    try:
        return _among_reals(replace(problem, bounds=bounds), start, everywhere=False, retry=False)
    except AltError:
        return None


def _limits_below(least: float, problem: Problem, slack: Array) -> list[str]:
    """The labels of the limits that have less slack than `least`."""
    return [label for label, room in zip(problem.labels, slack, strict=True) if room < least]


def _active_bounds(problem: Problem, point: Array) -> list[str]:
    """The labels of the bounds that the point touches, but for variables that cannot move."""
    active = []
    for (name, (low, high)), place in zip(problem.bounds.items(), point, strict=True):
        if low < high and place < ACTIVE:
            active.append(f"{name} >= {low:g}")
        elif low < high and 1 - place < ACTIVE:
            active.append(f"{name} <= {high:g}")
    return active

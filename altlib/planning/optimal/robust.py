"""Plans that do well over a set of guesses."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from altlib.errors import AltError, DataError
from altlib.model.model import Life
from altlib.numerics.floats import Array
from altlib.planning.criteria import Criterion, bind
from altlib.planning.limits import Limit, checked_limits
from altlib.planning.optimal.optimization import optimize, problem_of
from altlib.planning.optimal.problem import Problem, settings
from altlib.planning.optimal.solving import solve
from altlib.planning.plans import Plan
from altlib.text import abridged

FLOOR = "the least efficiency"  # not an identifier, so no design variable has this name
SHARPNESS = 30  # a power mean of this negative order is close to the minimum, but smooth


@dataclass(frozen=True, repr=False, eq=False)
class RobustOptimum:
    """What `optimize_robust` found."""

    variables: dict[str, float]  #: the design variables, by name
    plan: Plan
    #: Under each guess, the plan's efficiency against the family's best plan for that guess.
    efficiencies: "pd.Series[float]"
    active: tuple[str, ...]  #: the bounds and limits that the optimum presses against

    def __repr__(self) -> str:
        return (
            f"Robust optimum at {settings(self.variables)}\n"
            f"Efficiency over {len(self.efficiencies)} guesses: mean "
            f"{self.efficiencies.mean():.4f}, least {self.efficiencies.min():.4f}\n"
            f"Active limits: {abridged(self.active, '; ') or 'none'}"
        )


@dataclass(frozen=True)
class _OverGuesses(Problem):
    """Maximise the power mean of the efficiencies, meeting the limits under every guess.

    If FLOOR is a variable, maximise that instead, with every efficiency held at or above it.
    That is the worst-case problem in a form with no kinks.
    """

    optima: tuple[tuple[Problem, float], ...]  # each guess's problem, and its least value
    order: float

    def per_guess(self, variables: Mapping[str, float]) -> tuple[Array, Array]:
        """Under each guess, the efficiency and the slack in each limit."""
        efficiencies, slacks = [], []
        for problem, least in self.optima:
            value, room = problem.evaluate(variables)
            efficiencies.append(bind(self.criterion, problem.guess).efficiency(value, least))
            slacks.append(room)
        return np.array(efficiencies), np.array(slacks)

    def evaluate(self, variables: Mapping[str, float]) -> tuple[float, Array]:
        efficiencies, slacks = self.per_guess(_without_floor(variables))
        if FLOOR in variables:
            return 1 / variables[FLOOR], np.append(slacks, efficiencies / variables[FLOOR] - 1)
        least = efficiencies.min()
        mean = least * np.mean((efficiencies / least) ** self.order) ** (1 / self.order)
        return 1 / mean, slacks.ravel()

    def refusal(self, variables: Mapping[str, float]) -> AltError | None:
        refusals = (problem.refusal(_without_floor(variables)) for problem, _ in self.optima)
        return next(filter(None, refusals), None)

    @property
    def labels(self) -> list[str]:
        floors = [FLOOR] * len(self.optima) if FLOOR in self.bounds else []
        return super().labels * len(self.optima) + floors


def optimize_robust(
    family: Callable[..., Plan],
    guesses: Iterable[Life] | Mapping[Any, Life],
    criterion: Criterion,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    constraints: Sequence[Limit] = (),
    *,
    worst: bool = False,
    whole: Sequence[str] = (),
) -> RobustOptimum:
    """Find the plan with the greatest mean efficiency over `guesses`, or the best `worst` case.

    `guesses` is a list, or a dict by name, and they may differ in distribution and relation. The
    efficiency under a guess is against the plan that `optimize` finds for it, so a guess whose
    variances are all large counts for no more than any other. The constraints must hold under
    every guess. The other arguments are those of `optimize`.
    """
    listed = enumerate(guesses) if isinstance(guesses, Iterable) else ()
    named = dict(guesses if isinstance(guesses, Mapping) else listed)
    if not named:
        raise DataError(f"The guesses are {guesses!r}. Give a list of them, or a dict by name.")
    constraints = checked_limits(constraints)
    optima = []
    for name, guess in named.items():
        try:
            best = optimize(family, guess, criterion, bounds, constraints, whole=whole, warn=False)
            optima.append((problem_of(best)[0], best.value))
        except AltError as error:
            raise type(error)(f"For the guess {name!r}: {error}") from error.__cause__
    first = optima[0][0]
    problem = _OverGuesses(
        family,
        first.guess,
        criterion,
        first.bounds,
        first.limits,
        optima=tuple(optima),
        order=-SHARPNESS if worst else 1,
        whole=first.whole,
    )
    solution = solve(problem, None, everywhere=True)
    if worst:
        floor = problem.per_guess(solution.variables)[0].min()
        exact = replace(
            problem,
            family=lambda **variables: family(**_without_floor(variables)),
            bounds=first.bounds | {FLOOR: (floor / 2, 2.0)},
        )
        # Pieces between kinks can be so nearly as good that the power mean misorders them.
        solution = solve(exact, solution.variables | {FLOOR: floor}, everywhere=bool(exact.kinks()))
    variables = _without_floor(solution.variables)
    efficiencies = pd.Series(problem.per_guess(variables)[0], index=list(named), name="efficiency")
    active = dict.fromkeys(label for label in solution.active if not label.startswith(FLOOR))
    return RobustOptimum(variables, solution.plan, efficiencies.rename_axis("guess"), tuple(active))


def _without_floor(variables: Mapping[str, float]) -> dict[str, float]:
    return {name: value for name, value in variables.items() if name != FLOOR}

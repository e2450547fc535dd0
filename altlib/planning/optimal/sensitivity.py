"""What a wrong guess does to an optimal plan."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from altlib.errors import check_names, numbers, warn
from altlib.numerics.search import FEASIBLE
from altlib.planning.criteria import bind
from altlib.planning.optimal.optimization import Optimum, problem_of
from altlib.planning.optimal.solving import solve
from altlib.text import listing


def sensitivity(
    best: Optimum, change: ArrayLike = 0.05, parameters: Sequence[str] | None = None
) -> pd.DataFrame:
    """Move each parameter up and down by the fraction `change` of its value, and plan again.

    Each row takes the changed value as the truth, and has these columns:

    - the design variables and the criterion's `value` at the new optimum;
    - `"value moved %"`, and the same for each variable: the percentage deviation
      ``100 |new - old| / |old|``, or relative to the width of the bounds where old is 0;
    - `efficiency`: how good the plan already chosen remains, as a share of the new optimum;
    - `"limits met"`, if there are constraints: whether the chosen plan still meets them.
      Where it does not, its efficiency can exceed 1.

    `change` may be a list. A percentage means little for a parameter whose zero is arbitrary,
    such as the intercept: `Optimum.again` takes any other guess.
    """
    problem, found = problem_of(best)
    guess = problem.guess
    names = guess.model.parameters
    chosen = (
        names if parameters is None else [parameters] if isinstance(parameters, str) else parameters
    )
    check_names(chosen, names, "parameter")
    sizes = np.ravel(numbers(change, "The change", "probability"))
    zeros = [name for name in chosen if guess.params[name] == 0]
    if zeros:
        warn(
            f"The guess for {listing(zeros)} is 0, which no percentage changes, so its rows say "
            "nothing. Try other values with Optimum.again."
        )
    rows = {}
    for name in chosen:
        for step in (sign * size for size in sizes for sign in (1, -1)):
            truth = guess.model.at(guess.params.to_dict() | {name: guess.params[name] * (1 + step)})
            changed = replace(problem, guess=truth)
            new = solve(changed, found, everywhere=True)
            kept, slack = changed.evaluate(found)
            row = {**new.variables, "value": new.value}
            for key, old in {**found, "value": best.value}.items():
                base = abs(old) or np.ptp(problem.bounds[key]) or 1
                # Rounded, since the digits beyond are the optimiser's noise.
                row[f"{key} moved %"] = round(100 * abs(row[key] - old) / base, 4)
            row["efficiency"] = bind(problem.criterion, truth).efficiency(kept, new.value)
            if problem.limits:
                row["limits met"] = bool((slack >= 10 * FEASIBLE).all())
            rows[name, f"{100 * step:+g}%"] = row
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["parameter", "change"])

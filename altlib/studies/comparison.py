"""Plans side by side: what large-sample theory promises, and what simulation delivers."""

from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np
import pandas as pd

from altlib.errors import AltError, DataError, number
from altlib.model.model import Life
from altlib.numerics.floats import ieee
from altlib.planning.criteria import Criterion, DOptimal, Variance, bind
from altlib.planning.information import expected_failures
from altlib.planning.plans import Plan
from altlib.simulation.sampling import Seed, generator
from altlib.studies.estimators import MaximumLikelihood
from altlib.studies.study import study


def compare_plans(
    guess: Life,
    plans: Mapping[Any, Plan],
    criterion: Criterion,
    replicates: int = 0,
    *,
    rng: Seed | None = None,
    executor: Executor | None = None,
) -> pd.DataFrame:
    """A row for each of `plans`, a dict by name, if `guess` is the truth. The columns are:

    units, failures
        How many units the plan has, and how many are expected to fail.
    large_sample, efficiency
        The criterion, and the efficiency against the best of these plans, each at its own size.

    With `replicates` and `rng`, each plan is also run that many times by `study`, which adds:

    simulated, simulated_se
        The criterion with the mean squared errors of maximum likelihood in place of the variances,
        over the runs that have an estimate, and its Monte Carlo standard error.
    coverage
        The share of 95% Wald intervals that hold the truth; under D and A, the worst parameter's.
    no_estimate
        How many runs had no estimate.
    """
    bound = bind(criterion, guess)
    if not isinstance(plans, Mapping) or not plans:
        raise DataError(f'The plans are {plans!r}. Give a dict by name, such as {{"step": plan}}.')
    if number(replicates, "The number of replicates", "non-negative") and rng is None:
        raise DataError("A simulation needs a seed. Give rng=, such as rng=1.")
    rows = []
    for name, plan in plans.items():
        try:
            value = criterion(guess, plan, warn=False)
        except AltError as error:
            raise type(error)(f"For the plan {name!r}: {error}") from None
        rows.append((plan.n, expected_failures(guess, plan).sum(), value))
    table = pd.DataFrame(rows, list(plans), ["units", "failures", "large_sample"])
    least = table["large_sample"].min()
    table["efficiency"] = [bound.efficiency(row[2], least) for row in rows]
    if replicates and rng is not None:
        # One seed for every plan, so that a plan's row does not depend on the others.
        seed = int(generator(rng).integers(2**63))
        runs = [_simulated(guess, p, criterion, replicates, seed, executor) for p in plans.values()]
        table = pd.concat([table, pd.DataFrame(runs, table.index)], axis=1)
    return table.rename_axis("plan")


@ieee
def _simulated(
    truth: Life, plan: Plan, criterion: Criterion, runs: int, seed: int, executor: Executor | None
) -> dict[str, float]:
    own = criterion if isinstance(criterion, Variance) else None
    estimator = MaximumLikelihood(fixed=bind(criterion, truth).known)
    found = study(
        truth, plan, estimator, runs, rng=seed, criterion=own, keep=True, executor=executor
    )
    table = found.table.iloc[-1:] if own else found.table
    errors = (found.estimates[table.index] - table["truth"]).dropna().to_numpy()
    count, size = errors.shape
    value = spread = np.nan
    if count > size:
        moments = errors.T @ errors / count
        if isinstance(criterion, DOptimal):  # d det(S) = det(S) tr(inverse(S) dS)
            value = np.linalg.det(moments)
            influence = value * np.sum(np.linalg.qr(errors)[0] ** 2, axis=1) * count
        else:
            value, influence = np.trace(moments), np.sum(errors**2, axis=1)
        spread = influence.std(ddof=1) / np.sqrt(count)
    return {
        "simulated": value,
        "simulated_se": spread,
        "coverage": table["coverage"].min(),
        "no_estimate": runs - count,
    }

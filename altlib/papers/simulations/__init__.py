"""Simulation studies that are too long to run as the book is built, and their stored results.

``python book.py simulate`` writes the results, and a test recomputes a slice of them.
"""

import pandas as pd

from altlib.errors import DataError, check_names
from altlib.model.model import Life
from altlib.papers.simulations import store
from altlib.papers.simulations.plans import CASES
from altlib.planning.plans import Plan

__all__ = ["coverage", "results", "results_for"]


def results(study: str) -> pd.DataFrame:
    """The stored results of "multiple_ramps", "inspected_steps" or "plans".

    There is a row for each setting, estimator and quantity. A column that ends in _se is the Monte
    Carlo error of another.

    seed, replicates, resamples
        How the run was made. `resamples` is the size of each replicate's bootstrap.
    no_estimate, no_interval, unbounded, truth, large_sample
        As in a `Study`.
    mean, abs_error, mse, lower, upper, length, coverage
        Means over the replicates that have an estimate, or an interval.
    too_low, too_high
        The shares of the intervals that lie wholly below the truth, and wholly above it.
    capped_abs_error, capped_mse, capped_length
        The same means, with every error and length cut down to 10. Where a few wild estimates
        rule a mean, these are lower bounds for it whose Monte Carlo errors can be trusted.
    median_error, median_length
        The median absolute error, and the median length.

    >>> results("multiple_ramps").loc["psi=0.1 n=40 D"].xs("MLE")["truth"].to_dict()
    {'alpha': 1.1, 'b': 0.66, 'theta1': 0.6}
    """
    check_names([study], store.STUDIES, "study")
    table = store.read(store.FOLDER / f"{study}.csv")
    table = table.drop(columns=["run", *store.SLICE_COLUMNS])
    table = table.drop(columns=store.DIGEST, errors="ignore")  # older files have none
    return table.set_index(["setting", "estimator", "quantity"])


def results_for(truth: Life, plan: Plan) -> pd.DataFrame:
    """The rows of ``results("plans")`` for exactly this truth and plan."""
    for name, case in CASES.items():
        if (case.truth.model, case.plan) == (truth.model, plan) and case.truth.params.equals(
            truth.params
        ):
            return pd.DataFrame(results("plans").loc[name])
    raise DataError(
        "No study of this truth and plan is stored. Run your own with study(truth, plan, "
        '[MaximumLikelihood("wald"), MaximumLikelihood("profile")], rng=1).'
    )


def coverage(truth: Life, plan: Plan) -> pd.DataFrame:
    """How often each kind of 95% interval held each quantity, in the stored study of a plan.

    The last columns give the largest Monte Carlo error of the row, the number of simulated tests,
    and the most that gave no interval, for want of an estimate or otherwise.
    """
    rows = results_for(truth, plan)
    shares, kinds = rows["coverage"].unstack(sort=False), rows.groupby("estimator", sort=False)
    lost = (rows["no_estimate"] + rows["no_interval"]).groupby("estimator").max()
    notes = {"error": kinds["coverage_se"].max(), "tests": kinds["replicates"].max()}
    table = shares.assign(**notes, **{"no interval": lost})
    return table.round(3).rename_axis(index=None, columns=None)

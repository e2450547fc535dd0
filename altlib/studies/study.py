"""Simulation studies: run a plan many times on a known truth, and score the estimators."""

import zlib
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from altlib.errors import DataError, number
from altlib.inference.estimates import Displayed
from altlib.model import quantities
from altlib.model.model import Life, check_life, jets_of
from altlib.model.quantities import Target
from altlib.model.structure import Structure
from altlib.numerics.floats import Array, ieee
from altlib.numerics.jet import values
from altlib.planning.criteria import Variance, bind
from altlib.planning.plans import Plan, check_plan
from altlib.simulation.batches import run_batches
from altlib.simulation.sampling import Seed, draw_groups
from altlib.studies.estimators import MaximumLikelihood, Method, Samples, large_sample, method_of


class Study(Displayed):
    """What `study` returns. It displays as its `table`.

    `table` has a row for each estimator and quantity, and these columns:

    truth, mean, bias, mse
        Over the replicates that have an estimate.
    large_sample
        The variance of maximum likelihood by the plan's expected information, to set beside
        `mse`. It is infinite if the information is singular.
    length, coverage
        The mean length of the bounded intervals, and the share of all intervals that hold the
        truth. Both are NaN for an estimator that gives no intervals.
    bias_se, mse_se, length_se, coverage_se
        Monte Carlo standard errors.
    no_estimate, no_interval, unbounded
        How many replicates had no estimate, an estimate but no interval, or an endless interval.
    """

    def __init__(self, table: pd.DataFrame, kept: Array | None, heading: str) -> None:
        self.table, self._kept, self._heading = table, kept, heading

    @property
    def estimates(self) -> pd.DataFrame:
        """A row for each replicate and a column for each row of `table`; NaN for no estimate."""
        return self._each(0)

    @property
    def lower(self) -> pd.DataFrame:
        """The lower limits of the intervals, laid out like `estimates`."""
        return self._each(1)

    @property
    def upper(self) -> pd.DataFrame:
        """The upper limits of the intervals, laid out like `estimates`."""
        return self._each(2)

    def _each(self, layer: int) -> pd.DataFrame:
        if self._kept is None:
            raise DataError("The individual replicates were not kept. Call study with keep=True.")
        return pd.DataFrame(self._kept[layer], columns=self.table.index, copy=True)

    def _display(self) -> tuple[list[str], pd.DataFrame]:
        rare = [name for name in ("no_interval", "unbounded") if not self.table[name].any()]
        return [self._heading], self.table.drop(columns=["mean", *rare])


@ieee
def study(
    truth: Life,
    plan: Plan,
    estimators: Any = None,
    replicates: int = 1000,
    *,
    rng: Seed,
    criterion: Variance | None = None,
    level: float = 0.95,
    keep: bool = False,
    executor: Executor | None = None,
    progress: bool = True,
) -> Study:
    """Simulate `plan` `replicates` times from `truth`, and apply every estimator to each sample.

    `estimators` is one estimator, a list of them, or a dict of them by name; the default is
    `MaximumLikelihood()`. Besides that and `Bayes`, an estimator may be any function from
    `LifeData` to a dict of parameter values. Where a sample has no estimate the function returns
    None, or raises `NotIdentifiableError` or `ConvergenceError`.

    A `QuantileVariance` criterion adds the quantity "ln quantile", and a `ReliabilityVariance`
    adds "reliability". The default estimator holds the criterion's `known` parameters at the truth.

    Memory does not grow with `replicates`, unless `keep` asks for every estimate. `executor` is
    any `concurrent.futures` executor, such as Dask's `client.get_executor()`; the same `rng` gives
    the same table with any or none. A long run shows a progress bar if somebody is watching.

    >>> import altlib as alt
    >>> truth = alt.Model(alt.Exponential()).at({"intercept": 0})
    >>> row = alt.study(truth, alt.Plan([alt.Group(None)], n=10), rng=1).table.iloc[0]
    >>> print(f"MSE {row.mse:.2f}, large-sample variance {row.large_sample:.2f}")
    MSE 0.10, large-sample variance 0.10
    """
    structure = check_life(truth)
    check_plan(structure, plan)
    level = number(level, "The level", "probability")
    replicates = int(number(replicates, "The number of replicates", "count"))
    targets = _targets(truth, criterion)
    if estimators is None:
        estimators = MaximumLikelihood(fixed=bind(criterion, truth).known if criterion else None)
    named = _named(estimators, structure, plan)
    scored = list(targets.values())
    variances = {name: large_sample(truth, plan, scored, m.fixed) for name, m in named.items()}

    work = partial(_run, truth, plan, named, criterion, level, keep)
    size = min(method.batch for method in named.values())
    totals: dict[tuple[str, str], Array] = {}
    kept: dict[tuple[str, str], list[Array]] = {}
    for batch in run_batches(work, replicates, size, rng, executor, progress):
        for key, (sums, estimates) in batch.items():
            totals[key] = totals.get(key, 0) + sums
            if estimates is not None:
                kept.setdefault(key, []).append(estimates)

    tables, columns, true = {}, [], _true_values(truth, scored)
    for (name, suffix), sums in totals.items():
        table = _summary(sums, true, variances[name], replicates).set_axis(list(targets))
        shown = ~table.index.isin(list(named[name].fixed))
        if not named[name].has_intervals:
            table["no_interval"] = 0
            answered = (table["no_estimate"] < replicates).to_numpy()
            shown = answered if answered.any() else shown  # a function may leave parameters out
        if name + suffix in tables:
            raise DataError(f"Two estimators are named {name + suffix!r}. Rename one.")
        tables[name + suffix] = table[shown]
        if keep:
            columns.append(np.concatenate(kept[name, suffix], axis=1)[..., shown])
    return Study(
        pd.concat(tables, names=["estimator", "quantity"]),
        np.concatenate(columns, axis=2) if keep else None,
        f"{replicates} simulated tests of {plan.n} units; {100 * level:g}% intervals",
    )


def _named(estimators: Any, structure: Structure, plan: Plan) -> dict[str, Method]:
    if isinstance(estimators, Mapping):
        pairs = [(str(name), method_of(e, structure, plan)) for name, e in estimators.items()]
    else:
        listed = estimators if isinstance(estimators, list | tuple) else [estimators]
        pairs = [(m.name, m) for m in (method_of(e, structure, plan) for e in listed)]
    names = [name for name, _ in pairs]
    if not names:
        raise DataError("There are no estimators. Give one, such as MaximumLikelihood().")
    for name in names:
        if names.count(name) > 1:
            raise DataError(f"Two estimators are named {name!r}. Give a dict of them by name.")
    return dict(pairs)


def _targets(truth: Life, criterion: Variance | None) -> dict[str, Target]:
    structure = check_life(truth)
    targets = {n: Target(quantities.parameter(structure, n)) for n in structure.parameters}
    if criterion is None:
        return targets
    target = bind(criterion, truth).target if isinstance(criterion, Variance) else None
    if target is None:
        raise DataError(
            f"The criterion is {criterion!r}, which has no quantity of its own to estimate. Give "
            "a QuantileVariance or a ReliabilityVariance, or leave it out to study the parameters."
        )
    name = "ln quantile" if target.logged else "reliability"
    if name in targets:
        raise DataError(f"A stress is named {name!r}, as is the criterion's row. Rename it.")
    return targets | {name: target}


def _true_values(truth: Life, targets: Iterable[Target]) -> Array:
    return np.concatenate([target.at(values(jets_of(truth))) for target in targets])


@ieee
def _run(
    truth: Life,
    plan: Plan,
    estimators: dict[str, Method],
    criterion: Variance | None,
    level: float,
    keep: bool,
    count: int,
    rng: np.random.Generator,
) -> dict[tuple[str, str], tuple[Array, Array | None]]:
    """One batch: the sums for each estimator, and its estimates if they are to be kept."""
    targets = list(_targets(truth, criterion).values())
    samples = Samples(truth, plan, draw_groups(truth, plan, count, rng), count, targets, level)
    seed, true, results = int(rng.integers(2**63)), _true_values(truth, targets), {}
    for name, estimator in estimators.items():
        own = np.random.default_rng([seed, zlib.crc32(name.encode())])
        for suffix, found in estimator.estimate(samples, own).items():
            found = np.where(np.isfinite(found[0]), found, np.nan)
            results[name, suffix] = (_sums(found, true), found if keep else None)
    return results


def _sums(found: Array, true: Array) -> Array:
    """For the error, its square, the length and the coverage: how many, their sum and squares."""
    value, lower, upper = found
    error, length = value - true, upper - lower
    covered = np.where(np.isnan(length), np.nan, (lower <= true) & (true <= upper))
    scores = np.array([error, error**2, np.where(np.isinf(length), np.nan, length), covered])
    counts = (~np.isnan(scores)).sum(axis=1)
    return np.array([counts, np.nansum(scores, axis=1), np.nansum(scores**2, axis=1)])


def _summary(sums: Array, true: Array, variances: Array, replicates: int) -> pd.DataFrame:
    """Each score's mean over its n replicates, with the error sqrt(variance / (n - 1))."""
    counts, totals, squares = sums
    means = totals / counts
    spread = np.where(np.isinf(squares), np.inf, np.maximum(squares / counts - means**2, 0))
    errors = np.sqrt(spread / (counts - 1))
    estimates, _, bounded, intervals = counts.astype(int)
    return pd.DataFrame(
        {
            "truth": true,
            "mean": true + means[0],
            "bias": means[0],
            "bias_se": errors[0],
            "mse": means[1],
            "mse_se": errors[1],
            "large_sample": variances,
            "length": means[2],
            "length_se": errors[2],
            "coverage": means[3],
            "coverage_se": errors[3],
            "no_estimate": replicates - estimates,
            "no_interval": estimates - intervals,
            "unbounded": intervals - bounded,
        }
    )

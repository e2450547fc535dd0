"""How often a 95% interval holds the true B10 life at use, against the failures for each parameter.

    python -m benchmarks.coverage

This sets `ENOUGH_FAILURES` in altlib/inference/estimates.py. It takes five minutes on one core.
"""

import itertools

import numpy as np
import pandas as pd
from scipy import optimize

import altlib as alt

FAILURES_EACH = [2, 3, 4, 5, 7, 10, 20]  # expected, for each free parameter
SHARES_FAILING = [1.0, 0.5]
TESTS = {"wald": 2000, "profile": 300, "bootstrap": 50}  # simulated for each cell of the table
RESAMPLES = 199

# Each stress is tested at 1 and 2. Together they change life by a factor of e. Use is at 0.
MODELS = {
    "exponential, 1 stress": (alt.Exponential(), "a", {}),
    "Weibull, no stress": (alt.Weibull(), "", {"shape": 2}),
    "Weibull, 1 stress": (alt.Weibull(), "a", {"shape": 2}),
    "lognormal, 1 stress": (alt.Lognormal(), "a", {"sigma": 0.8}),
    "log-logistic, 2 stresses": (alt.LogLogistic(), "ab", {"shape": 2}),
    "Weibull, 3 stresses": (alt.Weibull(), "abc", {"shape": 2}),
}


def truth_of(name: str) -> tuple[alt.Life, list[dict[str, float]]]:
    """A model at its true values, and the stresses of its groups."""
    distribution, stresses, shapes = MODELS[name]
    model = alt.Model(distribution, *map(alt.LogLinear, stresses))
    slopes = {stress: -1 / len(stresses) for stress in stresses}
    truth = model.at({"intercept": 0, **slopes, **shapes})
    corners = list(itertools.product([1.0, 2.0], repeat=len(stresses)))
    if len(stresses) == 3:  # half of the corners determine the three slopes
        corners = [corner for corner in corners if sum(corner) % 2]
    return truth, [dict(zip(stresses, corner, strict=True)) for corner in corners]


def plan_for(truth: alt.Life, levels: list[dict], failures: int, share: float) -> alt.Plan:
    """Equal groups, stopped when that share of the units is expected to have failed."""
    groups = [alt.Group(level or None, 1 / len(levels)) for level in levels]
    if share == 1:
        return alt.Plan(groups, failures)

    def excess(time: float) -> float:
        return np.mean([truth.cdf(time, level) for level in levels]) - share

    return alt.Plan(groups, round(failures / share), alt.TypeI(optimize.brentq(excess, 1e-6, 1e3)))


def coverage(name: str, failures_each: int, share: float, method: str) -> float:
    """In per cent, among the simulated tests that give an interval."""
    truth, levels = truth_of(name)
    plan = plan_for(truth, levels, failures_each * len(truth.params), share)
    b10 = alt.QuantileVariance(0.1, dict.fromkeys(levels[0], 0) or None)
    estimator = alt.MaximumLikelihood(method, resamples=RESAMPLES)
    seed = np.random.SeedSequence([list(MODELS).index(name), failures_each, round(100 * share)])
    table = alt.study(truth, plan, estimator, TESTS[method], rng=seed, criterion=b10).table
    return 100 * table["coverage"].iloc[-1]


def main() -> None:
    for method in TESTS:
        rows = {
            (name, f"{share:.0%} fail"): [coverage(name, k, share, method) for k in FAILURES_EACH]
            for name in MODELS
            for share in SHARES_FAILING
        }
        table = pd.DataFrame(rows, index=FAILURES_EACH).T
        means = pd.concat({"mean": table.groupby(level=1).mean()})
        print(f"{method}, by failures for each parameter")
        print(pd.concat([table, means]).round(1), end="\n\n", flush=True)


if __name__ == "__main__":
    main()

"""A complete exponential sample is the yardstick: its total time on test is exactly gamma."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import altlib as alt

N, Z = 8, stats.norm.ppf(0.975)
EXPONENTIAL = alt.Model(alt.Exponential()).at({"intercept": 0})
COMPLETE = alt.Plan([alt.Group(None)], n=N)
MEAN = stats.gamma(N, scale=1 / N)  # of the sample mean, whose log is the estimate

WEIBULL = alt.Model(alt.Weibull(), alt.InversePower("v")).at({"intercept": 2, "v": 2, "shape": 1.5})
TWO_LEVELS = alt.Plan([alt.Group(1, 0.6), alt.Group(3, 0.4)], n=30, censoring=alt.TypeI(6))


def agrees(row, column, exact):
    return abs(row[column] - exact) < 3.5 * row[f"{column}_se"]


def test_every_column_against_the_exact_sampling_distribution():
    row = alt.study(EXPONENTIAL, COMPLETE, replicates=20_000, rng=1).table.iloc[0]
    bias, variance = special.digamma(N) - np.log(N), special.polygamma(1, N)
    coverage = MEAN.cdf(np.exp(Z / N**0.5)) - MEAN.cdf(np.exp(-Z / N**0.5))
    assert agrees(row, "bias", bias) and row["mean"] == row["bias"]
    assert agrees(row, "mse", variance + bias**2)
    assert agrees(row, "coverage", coverage) and not agrees(row, "coverage", 0.95)
    assert row["large_sample"] == pytest.approx(1 / N)
    assert row["length"] == pytest.approx(2 * Z / N**0.5)
    spread = MEAN.expect(lambda m: np.log(m) ** 4) - (variance + bias**2) ** 2
    errors = np.sqrt(np.array([variance, spread, coverage * (1 - coverage)]) / 20_000)
    assert row[["bias_se", "mse_se", "coverage_se"]].tolist() == pytest.approx(errors, rel=0.06)


def test_replicates_with_no_failure_are_counted_and_kept_as_gaps():
    plan = alt.Plan([alt.Group(None)], n=N, censoring=alt.TypeI(0.1))
    result = alt.study(EXPONENTIAL, plan, replicates=2000, rng=2, keep=True)
    row, estimates = result.table.iloc[0], result.estimates["ML, Wald", "intercept"]
    assert stats.binomtest(int(row["no_estimate"]), 2000, np.exp(-0.1 * N)).pvalue > 0.001
    assert estimates.isna().sum() == row["no_estimate"]
    assert row["mse"] == pytest.approx((estimates**2).mean())
    assert row["bias_se"] == pytest.approx(estimates.sem())
    assert row["coverage"] == pytest.approx(
        ((result.lower * result.upper).dropna() < 0).mean().item()
    )


@pytest.mark.parametrize(
    ("criterion", "name"),
    [
        (alt.QuantileVariance(0.1, 0.5), "ln quantile"),
        (alt.ReliabilityVariance(10, 0.5), "reliability"),
        (alt.QuantileVariance(0.1, 0.5, known=["shape"]), "ln quantile"),
    ],
)
def test_a_large_test_keeps_the_criterions_promise(criterion, name):
    plan = alt.Plan(TWO_LEVELS.groups, 600, TWO_LEVELS.censoring)
    table = alt.study(WEIBULL, plan, replicates=400, rng=3, criterion=criterion).table
    row = table.loc["ML, Wald", name]
    assert row["large_sample"] == pytest.approx(criterion(WEIBULL, plan))
    assert agrees(row, "mse", row["large_sample"]) and agrees(row, "coverage", 0.95)
    assert len(table) == 4 - len(criterion.known)


@pytest.mark.parametrize(
    "plan",
    [
        TWO_LEVELS,
        alt.Plan([alt.Group(1, then=3, after=0.4)], 30, alt.TypeII(0.8)),
        alt.Plan(TWO_LEVELS.groups, 40, alt.Inspections([0.5, 2, 6], [0.1, 0.1])),
    ],
)
def test_a_function_sees_the_same_samples_as_the_batched_fit(plan):
    def one_by_one(data):
        return alt.fit(WEIBULL.model, data, warn=False).params

    estimators, criterion = [alt.MaximumLikelihood(), one_by_one], alt.QuantileVariance(0.1, 0.5)
    kept = alt.study(WEIBULL, plan, estimators, 5, rng=4, criterion=criterion, keep=True).estimates
    assert kept["one_by_one"].notna().all(axis=None)
    pd.testing.assert_frame_equal(kept["one_by_one"], kept["ML, Wald"], rtol=1e-6)


def test_intervals_are_those_of_a_fit():
    fits = []

    def record(data):
        fits.append(alt.fit(WEIBULL.model, data, fixed={"v": 2}, warn=False))
        return {"shape": fits[-1].params["shape"]}

    kinds = {k: alt.MaximumLikelihood(k, fixed={"v": 2}) for k in ("wald", "plain", "profile")}
    table = alt.study(WEIBULL, TWO_LEVELS, kinds | {"own": record}, 3, rng=5, level=0.8).table
    for method in ("wald", "profile"):
        found = [fit.parameter("shape", level=0.8, method=method) for fit in fits]
        length = np.mean([e.upper - e.lower for e in found])
        assert table.loc[(method, "shape"), "length"] == pytest.approx(length)
    plain = 2 * stats.norm.ppf(0.9) * np.mean([fit.se["shape"] for fit in fits])
    assert table.loc[("plain", "shape"), "length"] == pytest.approx(plain)
    assert list(table.loc["own"].index) == ["shape"]
    assert list(table.loc["wald"].index) == ["intercept", "shape"]
    assert table.loc["own", "coverage"].isna().all()


def test_percentile_bootstrap_against_its_exact_limits():
    estimator = alt.MaximumLikelihood("bootstrap", resamples=500)
    row = alt.study(EXPONENTIAL, COMPLETE, estimator, 60, rng=6, level=0.5).table.iloc[0]
    low, high = MEAN.ppf([0.25, 0.75])
    assert agrees(row, "length", np.log(high / low))
    assert agrees(row, "coverage", MEAN.cdf(1 / low) - MEAN.cdf(1 / high))


@pytest.mark.slow
def test_bayes_against_the_conjugate_posterior():
    # The rate exp(-intercept) has a gamma(3, rate 2) prior, so a gamma(3 + N, 2 + total) posterior.
    def exact(data, c=None):
        rest = special.gammaln(3 + N) - special.gammaln(3 + N + c) if c else None
        shift = rest / c if c else -special.digamma(3 + N)
        return {"intercept": np.log(2 + data.lower.sum()) + shift}

    bayes = alt.Bayes({"intercept": lambda x: -3 * x - 2 * np.exp(-x)}, linex=[-2, 2], draws=3000)
    estimators = {"b": bayes, "mean": exact, "2": lambda data: exact(data, 2)}
    result = alt.study(EXPONENTIAL, COMPLETE, estimators, 50, rng=7, keep=True)
    kept = result.estimates.droplevel("quantity", axis=1)
    for ours, theirs in [("b", "mean"), ("b, LINEX 2", "2")]:
        gap = kept[ours] - kept[theirs]
        assert abs(gap.mean()) < 3.5 * gap.sem() < 0.01
    assert (kept["b, LINEX 2"] < kept["b"]).all() and (kept["b"] < kept["b, LINEX -2"]).all()
    low, high = stats.gamma(3 + N).ppf([0.025, 0.975])
    assert agrees(result.table.iloc[0], "length", np.log(high / low))


def test_a_singular_plan_has_no_estimates_and_promises_nothing():
    table = alt.study(WEIBULL, alt.Plan([alt.Group(2)], n=20), replicates=10, rng=8).table
    assert (table["no_estimate"] == 10).all() and np.isinf(table["large_sample"]).all()
    assert table["mse"].isna().all()


def test_a_function_may_decline_but_its_mistakes_are_not_hidden():
    def choosy(data):
        if data.lower.mean() > 1.2:
            raise alt.ConvergenceError("no root")
        return None if data.lower.mean() < 0.8 else {"intercept": 0.0}

    row = alt.study(EXPONENTIAL, COMPLETE, choosy, 200, rng=9).table.iloc[0]
    chance = MEAN.cdf(0.8) + MEAN.sf(1.2)
    assert stats.binomtest(int(row["no_estimate"]), 200, chance).pvalue > 0.001
    with pytest.raises(alt.DataError, match="no column named 'volts'"):
        alt.study(EXPONENTIAL, COMPLETE, lambda data: data["volts"], 2, rng=9)


def test_memory_does_not_grow_with_the_replicates():
    def peak(replicates):
        tracemalloc.start()
        alt.study(EXPONENTIAL, COMPLETE, replicates=replicates, rng=1)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    few = peak(1500)
    assert peak(15_000) < few + 8 * 15_000 / 2  # less than half a number for each replicate


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"estimators": alt.MaximumLikelihood}, "with brackets"),
        ({"estimators": []}, "no estimators"),
        ({"estimators": [alt.MaximumLikelihood()] * 2}, "Two estimators are named 'ML, Wald'"),
        ({"estimators": alt.MaximumLikelihood(fixed={"shap": 1})}, "Did you mean 'shape'"),
        ({"estimators": alt.MaximumLikelihood(fixed=WEIBULL.params)}, "fixes every parameter"),
        ({"estimators": alt.MaximumLikelihood("bootstrap", resamples=20)}, "at least 40"),
        ({"estimators": lambda data: 1.0}, "returned a float"),
        ({"estimators": lambda data: {"slope": 1}}, "no parameter named 'slope'"),
        ({"criterion": alt.DOptimal()}, "no quantity of its own"),
        ({"replicates": 0}, "replicates is 0"),
        ({"level": 95}, "level is 95"),
        ({"executor": 2}, "executor is 2"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(alt.DataError, match=message):
        alt.study(WEIBULL, TWO_LEVELS, **{"replicates": 2} | options, rng=1)


def test_other_refusals():
    with pytest.raises(alt.DataError, match="keep=True"):
        _ = alt.study(EXPONENTIAL, COMPLETE, replicates=2, rng=1).estimates
    with pytest.raises(alt.DataError, match="Did you mean 'wald'"):
        alt.MaximumLikelihood("Wald")
    with pytest.raises(alt.DataError, match="LINEX constant is 0"):
        alt.Bayes({}, linex=[0])


def test_the_expected_interval_takes_the_information_at_the_estimate():
    """An exponential life censored at time 1 has the information F(1) about its log scale."""
    plan = alt.Plan([alt.Group(None)], n=20, censoring=alt.TypeI(1))
    runs = alt.study(EXPONENTIAL, plan, alt.MaximumLikelihood("expected"), 30, rng=1, keep=True)
    failing = -np.expm1(-np.exp(-runs.estimates))
    assert np.allclose(runs.upper - runs.estimates, Z / np.sqrt(20 * failing))

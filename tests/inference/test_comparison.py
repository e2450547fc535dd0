from dataclasses import replace

import numpy as np
import pytest
from scipy import special

import altlib as alt
from tests.cases import B10, BOND, two_levels

LINE = alt.Model(alt.Exponential(), alt.LogLinear("x")).at({"intercept": 0, "x": -1})


def halves(each):
    return alt.Plan([alt.Group(0, 0.5), alt.Group(1, 0.5)], 2 * each)


@pytest.mark.parametrize("criterion", [B10, alt.DOptimal()])
def test_efficiency_is_a_ratio_of_units(criterion):
    plan = two_levels(95, 0.7)
    table = alt.compare_plans(BOND, {"small": replace(plan, n=100), "full": plan}, criterion)
    assert list(table) == ["units", "failures", "large_sample", "efficiency"]
    assert table["efficiency"].to_dict() == pytest.approx({"small": 1 / 3, "full": 1})
    assert table.loc["full", "failures"] == pytest.approx(BOND.cdf(183, [95, 120]) @ [210, 90])


# The log of the mean of m exponential lives has this bias and variance, exactly.
M = 4
BIAS, VARIANCE = special.digamma(M) - np.log(M), special.polygamma(1, M)


@pytest.mark.parametrize(
    ("criterion", "exact"),
    [
        (alt.QuantileVariance(0.1, -1), BIAS**2 + 5 * VARIANCE),
        (alt.AOptimal(), BIAS**2 + 3 * VARIANCE),
        (alt.DOptimal(), VARIANCE * (VARIANCE + 2 * BIAS**2)),
        (alt.AOptimal(known=["intercept"]), BIAS**2 + VARIANCE),
    ],
)
def test_simulation_finds_the_small_sample_truth_and_not_the_promise(criterion, exact):
    row = alt.compare_plans(LINE, {"a": halves(M)}, criterion, 8000, rng=1).loc["a"]
    assert abs(row["simulated"] - exact) < 3 * row["simulated_se"] < exact - row["large_sample"]


def test_the_monte_carlo_error_of_a_determinant_is_that_of_normal_theory():
    row = alt.compare_plans(LINE, {"a": halves(40)}, alt.DOptimal(), 2000, rng=1).loc["a"]
    assert row["simulated_se"] / row["simulated"] == pytest.approx(np.sqrt(4 / 2000), rel=0.1)
    assert row["coverage"] == pytest.approx(0.95, abs=0.015)


def test_runs_with_no_estimate_are_counted_and_rows_are_independent():
    plans = {"a": halves(5), "brief": replace(halves(5), censoring=alt.TypeI(0.2))}
    table = alt.compare_plans(LINE, plans, alt.AOptimal(), 300, rng=2)
    chance = 1 - (1 - np.exp(-1)) * (1 - np.exp(-np.e))  # that a level has no failure
    assert table["no_estimate"].tolist() == pytest.approx([0, 300 * chance], abs=26)
    alone = alt.compare_plans(LINE, {"brief": plans["brief"]}, alt.AOptimal(), 300, rng=2)
    assert alone.loc["brief", "simulated"] == table.loc["brief", "simulated"]


def test_bad_input_is_refused():
    with pytest.raises(alt.DataError, match="dict by name"):
        alt.compare_plans(BOND, [two_levels(95, 0.7)], B10)
    with pytest.raises(alt.DataError, match="needs a seed"):
        alt.compare_plans(BOND, {"a": two_levels(95, 0.7)}, B10, 100)
    with pytest.raises(alt.NotIdentifiableError, match="For the plan 'one level'"):
        alt.compare_plans(BOND, {"one level": two_levels(95, 1)}, B10)


@pytest.mark.parametrize("masking, fixed", [(0, {}), (0.3, {}), (0.3, {"b.celsius": 0.4})])
def test_a_rival_of_one_mode_is_the_joint_fit_and_the_rest_are_not_sought_again(
    masking, fixed, monkeypatch
):
    heat = alt.Arrhenius("celsius")
    weibull, lognormal = alt.Model(alt.Weibull(), heat), alt.Model(alt.Lognormal(), heat)
    risks = alt.CompetingRisks({"a": weibull, "b": weibull})
    truth = risks.at(dict(zip(risks.parameters, [-22, 1, 2.5, -4, 0.4, 1.5], strict=True)))
    plan = alt.Plan([alt.Group(c, 0.5) for c in (105, 135)], 120, alt.TypeI(3000), masking=masking)
    data = alt.simulate(truth, plan, rng=1)
    fit = alt.fit(risks, data, fixed=fixed)
    afresh = alt.fit(alt.CompetingRisks({"a": lognormal, "b": weibull}), data, fixed=fixed)
    life = afresh.modes["a"].quantile(0.1, 60)
    monkeypatch.delattr("altlib.inference.refitting.fit_model")
    row = alt.compare_distributions(fit.modes["a"], [alt.Lognormal()], use=60).loc["Lognormal"]
    assert row[["loglik", "AIC", "B10", "lower"]].tolist() == pytest.approx(
        [afresh.loglik, afresh.aic, life.value, life.lower]
    )

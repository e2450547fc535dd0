import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import altlib as alt
from tests.cases import life, table

ARRHENIUS = alt.Arrhenius("celsius")
POWER = alt.Model(alt.Lognormal(), alt.InversePower("v"))
VOLTS = np.repeat([10.0, 14, 20, 28, 40], 12)


@pytest.fixture(scope="module")
def motorettes():
    return alt.fit(alt.Model(alt.Lognormal(), ARRHENIUS), alt.dataset("motorettes"))


def lognormal_times(shift=0.0, sigma=0.5):
    """Times whose spread, by construction, differs only a little between the levels."""
    noise = stats.zscore(np.random.default_rng(3).normal(size=(5, 12)), axis=1)
    noise = (noise * np.linspace(0.9, 1.1, 5)[:, None]).ravel()
    return np.exp(12 - 3 * np.log(VOLTS) + shift + sigma * noise)


def fitted(model=POWER, fixed=None, **columns):
    data = alt.read_data(pd.DataFrame({"failed": 1, "count": 1} | columns))
    return alt.fit(model, data, fixed=fixed, warn=False)


def least_squares(y, *columns):
    """The coefficients, and twice the maximised normal log-likelihood up to a constant."""
    coefficients, (residual,), *_ = np.linalg.lstsq(np.column_stack(columns), y)
    return coefficients, -len(y) * np.log(residual / len(y))


def censored_normal(data, design):
    """The maximised log-likelihood of a censored regression of ln time, up to a constant."""

    def minus(theta):
        z = (np.log(data.lower) - design @ theta[1:]) / np.exp(theta[0])
        return -data.count @ np.where(
            data.failed, stats.norm.logpdf(z) - theta[0], stats.norm.logsf(z)
        )

    start = np.linalg.lstsq(design, np.log(data.lower))[0]
    return -optimize.minimize(minus, [0, *start]).fun


def test_statistics_match_least_squares_and_the_broken_level_is_named():
    time = lognormal_times(shift=-1.5 * (VOLTS == 40))
    found = alt.check_assumptions(fitted(time=time, v=VOLTS))
    y, one = np.log(time), np.ones(len(time))
    _, line = least_squares(y, one, np.log(VOLTS))
    _, means = least_squares(y, *(1.0 * (v == VOLTS) for v in np.unique(VOLTS)))
    spreads = y.reshape(5, -1).std(axis=1)
    own = -12 * np.log(spreads**2).sum()
    assert_allclose(found.tests["statistic"], [own - means, means - line], rtol=1e-6)
    assert_allclose(
        found.tests["p-value"], stats.chi2.sf([own - means, means - line], [4, 3]), rtol=1e-5
    )
    assert_allclose(found.levels["sigma"], spreads, rtol=1e-6)
    (*_, jump), freed = least_squares(y, one, np.log(VOLTS), VOLTS == 40)
    top = found.levels.loc["v = 40", ["life ratio", "relation p-value"]]
    assert_allclose(top, [np.exp(jump), stats.chi2.sf(freed - line, 1)], rtol=1e-5)
    assert list(found.tests["verdict"]) == ["not rejected", "rejected"]
    assert "v = 40 departs most" in found.notes[0]


def test_a_level_with_another_shape_is_named():
    time = lognormal_times(sigma=np.where(VOLTS == 14, 2, 0.4))
    notes = alt.check_assumptions(fitted(time=time, v=VOLTS)).notes
    assert "common shape is rejected at the 5% level: v = 14 departs most" in notes[0]


def test_censored_statistics_match_an_independent_fit(motorettes):
    data = motorettes.data
    celsius, hot = data["celsius"], data[data["celsius"] > 150]
    line = censored_normal(data, np.vander(11605 / (celsius + 273.15) - 25, 2))
    means = censored_normal(hot, 1.0 * (hot["celsius"][:, None] == [170, 190, 220]))
    parts = [data[celsius == level] for level in (170, 190, 220)]
    own = sum(censored_normal(part, np.ones((len(part), 1))) for part in parts)
    found = alt.check_assumptions(motorettes)
    assert_allclose(found.tests["statistic"], [2 * (own - means), 2 * (means - line)], rtol=1e-5)
    # No motorette failed at 150, where the fit expects more than one to: that is evidence.
    assert list(found.tests["df"]) == [2, 2]
    assert "Left out of the shape test, for too few failures: celsius = 150." in found.notes
    assert "fewer than 10 failures" in found.notes[-1]


@pytest.mark.slow
def test_both_tests_have_their_stated_size():
    truth = alt.Model(alt.Weibull(), alt.InversePower("v")).at({"intercept": 3, "v": 2, "shape": 2})
    plan = alt.Plan([alt.Group(v, 1 / 3) for v in (4, 5, 7)], n=150, censoring=alt.TypeI(1.2))
    fits = (alt.fit(truth.model, alt.simulate(truth, plan, rng=seed)) for seed in range(80))
    p_values = np.array([alt.check_assumptions(fit).tests["p-value"] for fit in fits])
    for p in p_values.T:
        assert stats.kstest(p, "uniform").pvalue > 0.01
        assert stats.binomtest(int((p < 0.05).sum()), len(p), 0.05).pvalue > 0.01


def test_a_level_where_nothing_could_fail_changes_nothing():
    time = lognormal_times()
    plain = alt.check_assumptions(fitted(time=time, v=VOLTS))
    more = alt.check_assumptions(fitted(time=[*time, 5], failed=[1] * 60 + [0], v=[*VOLTS, 1]))
    pd.testing.assert_frame_equal(more.tests, plain.tests)
    assert any("Left out of the relation test" in n and "v = 1." in n for n in more.notes)


def test_three_levels_cannot_say_which_is_at_fault():
    time = lognormal_times(shift=2.0 * (VOLTS == 14))
    notes = alt.check_assumptions(fitted(time=time[:36], v=VOLTS[:36])).notes
    assert "cannot say which level" in notes[0]


def test_a_fixed_slope_is_tested_too():
    time = lognormal_times()[:24]
    found = alt.check_assumptions(fitted(time=time, v=VOLTS[:24], fixed={"v": 1})).tests
    y = np.log(time * VOLTS[:24])
    expected = 24 * np.log(y.var() / y.reshape(2, -1).var(axis=1).mean())
    assert_allclose(list(found.loc["relation", ["statistic", "df"]]), [expected, 1], rtol=1e-6)


@pytest.mark.parametrize(
    ("model", "volts", "test", "reason"),
    [
        (POWER, np.repeat([10, 20], 30), "relation", "it takes 3 levels"),
        (POWER, np.linspace(10, 40, 60), "relation", "more than 20 stress levels"),
        (POWER, np.append([10] * 59, 40), "common shape", "it takes two levels"),
        (alt.Model(alt.Weibull()), VOLTS, "relation", "the model has none"),
        (alt.Model(alt.Exponential(), *POWER.relations), VOLTS, "common shape", "no shape"),
        (
            POWER,
            [alt.Profile.steps([v, v + 1], [50]) for v in VOLTS],
            "relation",
            "varies with time",
        ),
    ],
)
def test_a_test_that_cannot_be_made_says_why(model, volts, test, reason):
    found = alt.check_assumptions(fitted(model, time=lognormal_times(), v=volts))
    assert found.tests.loc[test, "verdict"] == "not tested"
    assert any(f"The {test} is not tested" in note and reason in note for note in found.notes)
    assert "nan" not in repr(found).lower()


def test_column_names_stay_text_in_html():
    model = alt.Model(alt.Lognormal(), alt.InversePower("<b>"))
    fit = fitted(model, time=lognormal_times(shift=-1.5 * (VOLTS == 40)), **{"<b>": VOLTS})
    html = alt.check_assumptions(fit)._repr_html_()
    assert "&lt;b&gt; = 40" in html and "<b>" not in html


def test_the_ranking_matches_scipys_fits():
    time = alt.dataset("carbon_fibre").lower
    table = alt.compare_distributions(fitted(alt.Model(alt.Weibull()), time=time))
    rivals = {
        "Weibull": stats.weibull_min,
        "Lognormal": stats.lognorm,
        "Gamma": stats.gamma,
        "LogLogistic": stats.fisk,
        "Exponential": stats.expon,
    }
    for name, family in rivals.items():
        values = family.fit(time, floc=0)
        aic = 2 * (len(values) - 1 - family.logpdf(time, *values).sum())
        assert table.loc[name, "AIC"] == pytest.approx(aic, abs=1e-4)
    assert len(table) == 9 and table["AIC"].is_monotonic_increasing
    assert_allclose(table["above best"], table["AIC"] - table["AIC"].iloc[0])


def test_the_ranking_gives_life_at_use_and_keeps_a_fixed_slope(motorettes):
    table = alt.compare_distributions(motorettes, [alt.Lognormal(), alt.BurrXII(2)], use=130)
    assert len(table) == 2
    assert table.loc["Lognormal", "B10"] == pytest.approx(21937.7, abs=0.05)
    held = alt.fit(motorettes.model, motorettes.data, fixed={"celsius": 0.7, "sigma": 0.5})
    table = alt.compare_distributions(held, [alt.Weibull()])
    weibull = alt.fit(alt.Model(alt.Weibull(), ARRHENIUS), held.data, fixed={"celsius": 0.7})
    assert table["parameters"].to_dict() == {"Weibull": 2, "Lognormal": 1}
    assert table.loc["Weibull", "AIC"] == pytest.approx(weibull.aic)


def test_the_ranking_keeps_a_profile():
    model = alt.Model(alt.Lognormal(), alt.Arrhenius("kelvin", unit="K"))
    steps = alt.Profile.steps([293, 353], change_at=[5])
    fit = alt.fit(model, alt.dataset("solar_lighting"), stress=steps, warn=False)
    table = alt.compare_distributions(fit, [alt.Weibull()])
    assert table.loc["Weibull", "loglik"] == pytest.approx(-55.878435, abs=1e-6)


def test_a_distribution_with_no_estimate_is_listed_with_its_whole_reason():
    fit = fitted(alt.Model(alt.Exponential()), time=[5.0, 5, 5])
    table = alt.compare_distributions(fit, [alt.Weibull()])
    assert list(table.index) == ["Exponential", "Weibull"] and np.isnan(table["AIC"].iloc[1])
    with pytest.raises(alt.AltError) as refusal:
        alt.fit(alt.Model(alt.Weibull()), fit.data)
    assert str(refusal.value) in repr(table)


def test_likelihoods_with_and_without_causes_are_not_ranked_together():
    fit = fitted(alt.Model(alt.Weibull()), time=[1.0, 2, 3, 5], cause=[1, 2, 1, 2])
    table = alt.compare_distributions(fit, [alt.Parallel(alt.Weibull(), alt.Weibull())])
    assert table["note"].iloc[1].startswith("Not comparable")


def test_bad_arguments_are_refused(motorettes):
    for function in (alt.check_assumptions, alt.compare_distributions):
        with pytest.raises(alt.DataError, match="A fit is needed, but this is a LifeData"):
            function(motorettes.data)
    with pytest.raises(alt.DataError, match="with brackets"):
        alt.compare_distributions(motorettes, [alt.Weibull])
    with pytest.raises(alt.DataError, match="single use condition"):
        alt.compare_distributions(motorettes, use=[120, 130])


def test_the_shape_test_has_a_degree_of_freedom_for_each_shape_at_each_further_level():
    model = alt.Model(alt.Parallel(alt.Weibull(), alt.Weibull()), alt.InversePower("s"))
    truth = model.at({"intercept": 8, "s": 2, "shape1": 1, "shape2": 3})
    plan = alt.Plan([alt.Group(s, 1 / 3) for s in (40, 60, 80)], 150)
    found = alt.check_assumptions(alt.fit(model, alt.simulate(truth, plan, rng=1)))
    statistic, df, p, _ = found.tests.loc["common shape"]
    assert df == 4
    assert p == pytest.approx(np.exp(-statistic / 2) * (1 + statistic / 2))


def test_a_level_where_all_failed_between_two_looks_is_not_said_to_have_too_few_failures():
    rows = [(s, a, b, n) for s in (1, 2) for a, b, n in [(0, 1, 5 * s), (1, 2, 9), (2, np.inf, 9)]]
    rows += [(3, 0, 1, 49), (3, 1, 2, 28)]
    data = table(**dict(zip(["s", "lower", "upper", "count"], np.array(rows).T, strict=True)))
    notes = alt.check_assumptions(alt.fit(life().model, data)).notes
    assert "Left out of the shape test, since the failures share too few times: s = 3." in notes

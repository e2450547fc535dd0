import dataclasses
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import altlib as alt
from tests.cases import MOTORETTE_MODEL, gradient, table


@pytest.fixture(scope="module")
def fit():
    return alt.fit(MOTORETTE_MODEL, alt.dataset("motorettes"))


@pytest.mark.parametrize(
    ("ask", "link"),
    [
        (lambda of: of.quantile(0.1, 130), np.log),
        (lambda of: of.reliability(20000, 130), special.logit),
        (lambda of: of.quantile(0.5, alt.Profile.ramp(0.01, start=130)), np.log),
    ],
)
def test_wald_intervals_are_the_delta_method_on_the_link_scale(fit, ask, link):
    estimate, g = ask(fit), gradient(lambda at: link(ask(at)), fit.life, 1e-6)
    reach = 1.959964 * np.sqrt(g @ fit.cov @ g)
    assert estimate.value == pytest.approx(ask(fit.life))
    assert link([estimate.lower, estimate.upper]) - link(estimate.value) == pytest.approx(
        [-reach, reach], rel=1e-5
    )
    g = gradient(ask, fit.life, 1e-6)
    assert estimate.se == pytest.approx(np.sqrt(g @ fit.cov @ g), rel=1e-5)


def test_only_a_positive_parameter_gets_the_log_scale(fit):
    rows, z = fit.summary(level=0.9), 1.6448536
    assert rows.loc["celsius", "upper"] == pytest.approx(0.8552226 + z * 0.0866215)
    assert rows.loc["sigma", "lower"] == pytest.approx(
        0.5967875 * np.exp(-z * 0.109016 / 0.5967875), rel=1e-5
    )


def test_an_acceleration_factor_inherits_the_slope_s_interval(fit):
    gap = 11605 * (1 / 403.15 - 1 / 463.15)
    for method in ("wald", "profile"):
        factor, slope = (
            fit.acceleration_factor(190, 130, method=method),
            fit.parameter("celsius", method=method),
        )
        assert_allclose(
            [factor.lower, factor.upper], np.exp(gap * np.array([slope.lower, slope.upper]))
        )


WEIBULL, EXPONENTIAL = alt.Model(alt.Weibull()), alt.Model(alt.Exponential())


def lives(failures):
    """So many failures, and fifty survivors that must not be counted."""
    times = np.arange(1, failures + 2)
    return table(time=times, failed=times <= failures, count=[1] * failures + [50])


@pytest.mark.parametrize("method", ["wald", "profile", "bootstrap"])
def test_an_interval_from_few_failures_says_so(method):
    fit = alt.fit(WEIBULL, lives(9))
    for p in 0.1, [0.1, 0.5]:
        last = repr(fit.quantile(p, method=method)).splitlines()[-1]
        assert last.startswith("With only 9 failures for 2 parameters, intervals may be too narrow")
        assert ("profile likelihood does better" in last) == (method != "profile")


def test_five_failures_for_each_free_parameter_are_enough():
    few = alt.fit(WEIBULL, lives(9))
    assert "9 failures for 2 parameters" in repr(few) and "too narrow" in few._repr_html_()
    for fit in alt.fit(WEIBULL, lives(10)), alt.fit(WEIBULL, lives(5), fixed={"shape": 2}):
        assert "too narrow" not in f"{fit} {fit.quantile(0.1)}"
    fit = alt.fit(WEIBULL, lives(1), fixed={"shape": 2})
    assert "1 failure for 1 parameter," in repr(fit.parameter("intercept"))
    assert "too narrow" not in repr(fit.parameter("shape"))


def test_each_mode_is_judged_by_its_own_failures_and_parameters():
    modes = ["rare", "common", "common", "common", "common"] * 6 + [None] * 3
    rows = table(time=np.arange(1, 34), failed=1, mode=modes)
    fit = alt.fit(alt.CompetingRisks({"common": WEIBULL, "rare": WEIBULL}), rows)
    rare, common = fit.modes["rare"], fit.modes["common"]
    for shown in fit, fit.quantile(0.1), fit.parameter("rare.shape"), rare, rare.mean():
        assert "only 6 known failures of the mode 'rare' for 2 parameters" in repr(shown)
    for shown in common, common.quantile(0.1), fit.parameter("common.shape"):
        assert "too narrow" not in repr(shown)


def test_the_caution_is_pickled_but_is_no_part_of_the_value():
    found = alt.fit(WEIBULL, lives(9)).quantile(0.1)
    bare = alt.Estimate(*dataclasses.astuple(found))
    assert bare == found and hash(bare) == hash(found) and "too narrow" not in repr(bare)
    assert repr(pickle.loads(pickle.dumps(found))) == repr(found)


def test_the_profile_likelihood_does_cover_better_where_the_caution_says_so():
    # For six complete normal lives, the intervals for the mean have exact coverage by Student's t.
    model, n, z = alt.Model(alt.Lognormal()), 6, stats.norm.ppf(0.975)
    logs = np.array([0.1, 0.5, 0.6, 1.1, 1.2, 2.0])
    fit = alt.fit(model, table(time=np.exp(logs), failed=1))
    covers = {}
    for method in "wald", "profile":
        found = fit.parameter("intercept", method=method)
        t = (found.upper - found.value) / stats.sem(logs)
        covers[method] = 2 * stats.t.cdf(t, n - 1) - 1
        assert "too narrow" in repr(found)
    exact = np.sqrt([z**2 * (n - 1) / n, (n - 1) * np.expm1(z**2 / n)])
    assert_allclose(list(covers.values()), 2 * stats.t.cdf(exact, n - 1) - 1)
    assert covers["wald"] < covers["profile"] < 0.95


def test_the_summary_of_a_fit_with_few_failures_says_so():
    lives = [3.1, 4.7, 5.2, 6.9, 8.8, 9.4, 11.0, 12.5, 13.1, 17.0]
    model = alt.Model(alt.Weibull())
    few, enough = (alt.fit(model, table(time=lives[:n])).summary() for n in (9, 10))
    for shown in repr(few), few._repr_html_():
        assert "only 9 failures for 2 parameters" in shown and "intercept" in shown
    assert "narrow" not in repr(enough)

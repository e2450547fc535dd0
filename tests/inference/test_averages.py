"""Mean life, average failure rate, and one-sided limits."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, special, stats

import altlib as alt
from tests.cases import DISTRIBUTIONS, PROFILES, RELATIONS, life

MODEL = alt.Model(alt.Weibull(), alt.Arrhenius("celsius"))
MOTORETTES = alt.dataset("motorettes")
FIT = alt.fit(MODEL, MOTORETTES)
QUESTIONS = {
    "parameter": ("shape",),
    "quantile": ([0.1, 0.5], 130),
    "reliability": (20_000, 130),
    "mean": (130,),
    "failure_rate": (20_000, [130, 150]),
    "acceleration_factor": (170, 130),
}


def plain(distribution, intercept=0, **shapes):
    return alt.Model(distribution).at({"intercept": intercept, **shapes})


@pytest.mark.parametrize("factor", [0.7, 1, 30])
@pytest.mark.parametrize("name", [name for name, entry in DISTRIBUTIONS.items() if entry[2]])
def test_the_mean_against_scipy(name, factor):
    family, shapes, reference = DISTRIBUTIONS[name]
    factor = 1 / factor if name == "lognormal" else factor
    shapes = {key: value * factor for key, value in shapes.items()}
    theirs = reference(*shapes.values()).mean()
    assert plain(family, 3, **shapes).mean() == pytest.approx(np.exp(3) * theirs, rel=1e-7)


@pytest.mark.parametrize("shape", [1.0001, 1.01, 1.2, 1e5])
def test_a_heavy_tail_is_followed_to_the_end(shape):
    exact = np.pi / shape / np.sin(np.pi / shape)
    assert plain(alt.LogLogistic(), shape=shape).mean() == pytest.approx(exact, rel=1e-7)


def test_a_very_small_weibull_shape():
    assert plain(alt.Weibull(), shape=0.05).mean() == pytest.approx(special.gamma(21), rel=1e-6)


@pytest.mark.parametrize("relation", RELATIONS)
@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("name", ["weibull", "lognormal", "truncated-logistic"])
def test_the_mean_under_a_profile_is_the_area_under_the_reliability(name, profile, relation):
    truth, stress = life(name, relation), PROFILES[profile]
    edges = [0, *getattr(stress, "change_times", ()), 30, 3000]
    pieces = zip(edges, edges[1:], strict=False)
    rule = [integrate.fixed_quad(truth.reliability, a, b, (stress,), 400)[0] for a, b in pieces]
    assert truth.mean(stress) == pytest.approx(sum(rule), rel=1e-7)


def test_the_mean_of_two_exponential_lives_in_parallel():
    assert plain(alt.Parallel(alt.Exponential(), alt.Exponential())).mean() == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("truth", "stress"),
    [
        (plain(alt.LogLogistic(), shape=1), None),
        (plain(alt.InverseWeibull(), shape=0.4), None),
        (plain(alt.BurrXII(0.5), shape=1.9), None),
        (life(), alt.Profile.steps([60, 0], [5])),
        (life(), alt.Profile.steps([60, 0], [20])),
        (life(), 0),
    ],
)
def test_an_infinite_mean_says_so(truth, stress):
    with pytest.warns(alt.AltWarning, match="mean life is infinite"):
        assert truth.mean(stress) == np.inf


@pytest.mark.slow
def test_a_fit_refuses_an_infinite_mean_and_gives_an_open_interval_near_one():
    model = alt.Model(alt.LogLogistic())
    ranks = (np.arange(30) + 0.5) / 30

    def fitted(shape):
        times = plain(alt.LogLogistic(), shape=shape).quantile(ranks)
        return alt.fit(model, alt.read_data(pd.DataFrame({"time": times, "failed": 1})))

    with pytest.raises(alt.DataError, match="mean life is infinite"):
        fitted(0.8).mean()
    near = fitted(1.15)
    assert near.parameter("shape", method="profile").lower < 1
    for method in "profile", "bootstrap":
        found = near.mean(method=method)
        assert 1 < found.lower < found.value < found.upper == np.inf


def test_the_mean_and_the_rate_of_an_exponential_fit_are_its_scale_and_its_reciprocal():
    fit = alt.fit(alt.Model(alt.Exponential()), MOTORETTES)
    for method in "wald", "profile", "bootstrap":
        scale = fit.parameter("intercept", method=method)
        expected = np.exp([scale.value, scale.lower, scale.upper])
        mean, rate = fit.mean(method=method), fit.failure_rate(87_600, method=method)
        assert [mean.value, mean.lower, mean.upper] == pytest.approx(expected, rel=1e-6)
        assert [rate.value, rate.upper, rate.lower] == pytest.approx(1 / expected, rel=1e-6)


def test_the_wald_error_of_a_weibull_mean_is_that_of_its_formula():
    intercept, slope, shape = FIT.params
    x = 11605 / 403.15
    gradient = np.array([1, x, -special.digamma(1 + 1 / shape) / shape**2])
    found = FIT.mean(130)
    assert found.value == pytest.approx(
        np.exp(intercept + slope * x) * special.gamma(1 + 1 / shape)
    )
    assert found.se / found.value == pytest.approx(np.sqrt(gradient @ FIT.cov @ gradient))


def test_the_profile_limits_of_a_mean_are_where_a_direct_search_puts_them():
    found = FIT.mean(130, method="profile")
    for limit in found.lower, found.upper:

        def loss(v, limit=limit):
            intercept = np.log(limit / special.gamma(1 + 1 / v[1])) - v[0] * 11605 / 403.15
            values = dict(zip(MODEL.parameters, [intercept, *v], strict=True))
            return -alt.loglik(MODEL.at(values), MOTORETTES)

        best = optimize.minimize(loss, [0.8, 3], method="Nelder-Mead", tol=1e-6)
        assert 2 * (FIT.loglik + best.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-4)


@pytest.mark.parametrize("stress", [130, alt.Profile.through([(0, 100), (5000, 150)])])
def test_the_rate_and_its_profile_limits_are_those_of_the_reliability(stress):
    times = np.array([10, 2e4, 6e4])
    rate = FIT.failure_rate(times, stress, method="profile")
    surviving = FIT.reliability(times[1:], stress, method="profile")
    assert rate.value[0] == pytest.approx(FIT.life.cdf(10, stress) / 10, rel=1e-9)
    for ours, theirs in ("value", "value"), ("upper", "lower"), ("lower", "upper"):
        expected = -np.log(getattr(surviving, theirs)) / times[1:]
        assert getattr(rate, ours)[1:] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("method", ["wald", "profile", "bootstrap"])
@pytest.mark.parametrize("question", QUESTIONS)
@pytest.mark.slow
def test_a_one_sided_limit_is_an_end_of_the_wider_interval(question, method):
    def ask(**options):
        return getattr(FIT, question)(*QUESTIONS[question], method=method, **options)

    both, lower, upper = ask(level=0.8), ask(level=0.9, side="lower"), ask(level=0.9, side="upper")
    assert np.allclose([lower.lower, upper.upper], [both.lower, both.upper], rtol=1e-7, atol=0)
    assert np.all(upper.lower == 0) and np.all(lower.upper == (question == "reliability" or np.inf))
    assert "90% lower limit" in repr(lower) and "interval" not in repr(lower)


@pytest.mark.slow
def test_a_posterior_gives_the_exact_one_sided_limit_of_an_exponential_rate():
    """Under a flat prior on the log scale, the rate has a gamma posterior."""
    posterior = alt.sample_posterior(
        alt.Model(alt.Exponential()), MOTORETTES, priors={"intercept": lambda x: 0 * x}, rng=1
    )
    exact = stats.gamma(17, scale=1 / (MOTORETTES.lower @ MOTORETTES.count))
    assert posterior.failure_rate(1, side="upper").upper == pytest.approx(exact.ppf(0.95), rel=0.02)
    assert posterior.mean(side="lower").lower == pytest.approx(1 / exact.ppf(0.95), rel=0.02)


def test_a_side_or_level_that_makes_no_sense_is_refused():
    with pytest.raises(alt.DataError, match="no side named 'low'"):
        FIT.mean(130, side="low")
    with pytest.raises(alt.DataError, match="above 0.5"):
        FIT.summary(side="lower", level=0.05)

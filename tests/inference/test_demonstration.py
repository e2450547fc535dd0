"""The bound that a test with few failures demonstrates, and the size of such a test."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import altlib as alt
from tests.cases import PROFILES, life

WEIBULL = alt.Model(alt.Weibull())
HOT = alt.Model(alt.Exponential(), alt.Arrhenius("celsius"))


def table(**columns):
    return alt.read_data(pd.DataFrame(columns))


def assumed(truth):
    return truth.params.drop("intercept").to_dict()


def test_three_lots_of_77_with_no_failures():
    data = table(hours=[1000] * 3, failed=0, count=77, celsius=125)
    bound = alt.demonstrate(HOT, data, fixed={"celsius": 0.7}, level=0.6)
    # That figure takes 1 / Boltzmann's constant as 11604.518, where altlib takes 11605.
    rounding = np.exp(0.7 * (11605 - 11604.518) * (1 / 328.15 - 1 / 398.15))
    assert bound.hazard(1, 55) * 1e9 * rounding == pytest.approx(51.086, abs=5e-4)
    with pytest.raises(alt.NotIdentifiableError, match="use demonstrate"):
        alt.fit(HOT, data)


@pytest.mark.parametrize("failures", [0, 1, 3])
def test_a_weibull_bound_is_the_chi_squared_formula(failures):
    times, failed = np.array([300, 700, 900, 1000, 1000, 1500]), np.arange(6) < failures
    bound = alt.demonstrate(
        WEIBULL, table(time=times, failed=failed), fixed={"shape": 2}, level=0.9
    )
    scale = np.sqrt(2 * np.sum(times**2) / stats.chi2.ppf(0.9, 2 * failures + 2))
    assert bound.scale() == pytest.approx(scale, rel=1e-10)


@pytest.mark.parametrize("name", ["lognormal", "gamma", "burr", "truncated-logistic"])
def test_with_no_failures_all_survive_the_bound_with_the_chance_one_less_the_level(name):
    truth, stress = life(name, "arrhenius"), PROFILES["piecewise"]
    data = table(time=[3, 8], failed=0, count=[20, 5])
    bound = alt.demonstrate(truth.model, data, stress, fixed=assumed(truth), level=0.9)
    assert np.prod(bound.reliability([3, 8], stress) ** [20, 5]) == pytest.approx(0.1)


def test_a_unit_found_failed_counts_until_it_was_last_seen_working():
    data = table(lower=[0, 500, 1000], upper=[168, 1000, np.inf], count=[1, 1, 75])
    bound = alt.demonstrate(alt.Model(alt.Exponential()), data, level=0.6)
    assert bound.mean() == pytest.approx(2 * 75_500 / stats.chi2.ppf(0.6, 6))


@pytest.mark.parametrize(
    ("name", "stress", "end"),
    [("weibull", "constant", 1.5), ("lognormal", "steps", 7), ("loglogistic", "ramp", 10)],
)
@pytest.mark.slow
def test_the_bound_covers_at_least_as_often_as_it_claims(name, stress, end):
    truth, rng, runs = life(name), np.random.default_rng(1), 300
    plan = alt.Plan([alt.Group(PROFILES[stress])], 40, alt.TypeI(end))
    samples = (alt.simulate(truth, plan, rng) for _ in range(runs))
    bounds = [alt.demonstrate(truth.model, s, fixed=assumed(truth), level=0.8) for s in samples]
    covered = np.mean([bound.scale(60) <= truth.scale(60) for bound in bounds])
    assert 0.8 - 2 * np.sqrt(0.8 * 0.2 / runs) < covered < 0.97


def test_minitabs_example():
    test = alt.demonstration_size(WEIBULL, (1 - np.exp(-1), 1000, None), fixed={"shape": 1.3}, n=3)
    assert test.time == pytest.approx(998.9055, abs=5e-5)
    assert test.chance_of_passing(4) == pytest.approx(0.6101127, abs=5e-8)


@pytest.mark.parametrize("failures", [0, 1, 4])
def test_the_units_are_the_fewest_that_a_borderline_product_rarely_passes(failures):
    options = {"fixed": {"shape": 1.5}, "time": 48, "failures": failures}
    test = alt.demonstration_size(WEIBULL, (0.1, 100, None), **options)
    chance = 1 - 0.9 ** (0.48**1.5)
    assert stats.binom.cdf(failures, test.n, chance) <= 0.05
    assert stats.binom.cdf(failures, test.n - 1, chance) > 0.05
    assert failures or test.n == 86


def test_passing_an_accelerated_test_demonstrates_exactly_its_requirement():
    options = {"fixed": {"celsius": 0.7}, "level": 0.9}
    use = alt.Profile.steps([40, 70], [40_000])
    test = alt.demonstration_size(HOT, (0.01, 87_600, use), 125, n=77, **options)
    bound = alt.demonstrate(HOT, table(time=[test.time], failed=0, count=77), 125, **options)
    assert bound.cdf(87_600, use) == pytest.approx(0.01)


def test_the_chance_of_passing_is_the_share_of_simulated_tests_that_pass():
    options = {"fixed": {"celsius": 0.7}, "n": 50, "failures": 2}
    test, rng = (
        alt.demonstration_size(HOT, (0.01, 87_600, 55), 125, **options),
        np.random.default_rng(1),
    )
    good = HOT.at({"intercept": -5, "celsius": 0.62})
    passed = np.mean([alt.simulate(good, test.plan, rng).failures <= 2 for _ in range(500)])
    assert 0.1 < passed < 0.9 and test.chance_of_passing(good) == pytest.approx(passed, abs=0.06)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fixed": {}, "n": 3}, "'shape' must be assumed"),
        ({"fixed": {"shape": 1, "intercept": 2}, "n": 3}, "Leave it out of fixed"),
        ({}, "either n="),
        ({"n": 3, "time": 5}, "either n="),
        ({"n": 3, "failures": 3}, "cannot be failed"),
        ({"n": 3, "failures": 0.5}, "whole number"),
        ({"time": 1e-12}, "demonstrate nothing"),
        ({"n": 3, "level": 95}, "level is 95"),
    ],
)
def test_a_size_that_cannot_be_found_says_why(options, message):
    with pytest.raises(alt.DataError, match=message):
        alt.demonstration_size(WEIBULL, (0.1, 100, None), **{"fixed": {"shape": 2}} | options)


def test_data_with_no_time_under_stress_bound_nothing():
    truth = life()
    for data in table(time=[5], failed=0, s=0), table(time=[5], failed=0, s=60)[[]]:
        with pytest.raises(alt.DataError, match="bound nothing"):
            alt.demonstrate(truth.model, data, fixed=assumed(truth))

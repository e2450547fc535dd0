import numpy as np
import pytest
from numpy.testing import assert_allclose

import altlib as alt
from tests.cases import PROFILES, RELATIONS, integrated, life

TIMES = np.array([0.3, 2, 5.5, 6, 8, 9, 9.5, 13, 20])


@pytest.mark.parametrize("relation", RELATIONS)
@pytest.mark.parametrize("kind", ["steps", "ramp", "piecewise"])
def test_exposure_is_the_integral_of_one_over_scale(relation, kind):
    truth, profile, x = life("weibull", relation), PROFILES[kind], RELATIONS[relation][2]
    a, b = truth.params[["intercept", "s"]]
    expected = [
        integrated(lambda u: np.exp(-a - b * x(profile(u))), t, profile.change_times) for t in TIMES
    ]
    assert_allclose(truth.exposure(TIMES, profile), expected, rtol=1e-10)
    assert_allclose(truth.quantile(truth.cdf(TIMES[:-1], profile), profile), TIMES[:-1], rtol=1e-9)


@pytest.mark.parametrize("exponent", [-0.6, 0, 3, 40])
@pytest.mark.parametrize("heat", [55.0, PROFILES["steps"], PROFILES["piecewise"]])
def test_two_stresses_one_of_which_ramps_up_from_zero_and_back(exponent, heat):
    model = alt.Model(alt.Lognormal(), alt.InversePower("v"), alt.Arrhenius("c"))
    truth = model.at({"intercept": -24, "v": exponent, "c": 0.7, "sigma": 2})
    volts = alt.Profile.through([(0, 0), (5, 1), (7, 0.5), (7, 1.1)])
    heating = heat if callable(heat) else lambda u: heat

    def rate(u):
        return np.exp(24 - 0.7 * 11605 / (heating(u) + 273.15)) * volts(u) ** exponent

    stress, times = {"v": volts, "c": heat}, TIMES[:-1]
    expected = [integrated(rate, t, [2, 4, 5, 6, 7, 9, 11]) for t in times]
    assert_allclose(truth.exposure(times, stress), expected, rtol=1e-9)
    p = np.array([1e-6, 0.2, 0.8])
    assert_allclose(truth.cdf(truth.quantile(p, stress), stress), p, rtol=1e-9)


def test_a_ramp_down_to_zero_and_up_again_has_its_closed_form():
    truth = alt.Model(alt.Exponential(), alt.InversePower("v")).at({"intercept": 0, "v": 2})
    vee = alt.Profile.through([(0, 0.3), (0.7, 0), (1.4, 0.3)])
    assert_allclose(truth.exposure([0.7, 1.4], vee), np.array([1, 2]) * 0.09 * 0.7 / 3)


@pytest.mark.parametrize("slope", [-1, -2.5, 0])
def test_quantiles_on_a_ramp_with_an_awkward_exponent(slope):
    truth = alt.Model(alt.Weibull(), alt.InversePower("v")).at(
        {"intercept": 0, "v": slope, "shape": 2}
    )
    ramp = alt.Profile.ramp(0.5, start=1)
    assert_allclose(truth.cdf(truth.quantile([0.01, 0.6], ramp), ramp), [0.01, 0.6], rtol=1e-10)


def test_a_quantile_that_is_never_reached_is_infinite():
    truth = alt.Model(alt.Exponential(), alt.LogLinear("v")).at({"intercept": 0, "v": 1})
    # The exposure tends to 1, so no more than 1 - 1/e of the units ever fail.
    assert_allclose(
        truth.quantile([0.5, 0.7], alt.Profile.ramp(1)), [-np.log(1 - np.log(2)), np.inf]
    )


def test_a_failure_at_a_change_belongs_to_the_step_that_ends_there():
    truth = life("exponential")
    assert truth.hazard(6, PROFILES["steps"]) == pytest.approx(1 / truth.scale(40))
    assert truth.hazard(6.000001, PROFILES["steps"]) == pytest.approx(1 / truth.scale(60))


def test_hundreds_of_thermal_cycles_add_up():
    truth = life("weibull", "arrhenius")
    cycles = alt.Profile.through([(t, 30 + 50 * (t % 2)) for t in range(401)])
    assert truth.exposure(400, cycles) == pytest.approx(200 * truth.exposure(2, cycles), rel=1e-11)


def test_arrays_of_times_and_stresses_broadcast():
    truth = life()
    grid = truth.reliability(np.array([[5.0], [9.0]]), [40, 60, 80])
    assert_allclose(grid, np.exp(-((np.array([[5], [9]]) / [22.5, 10, 5.625]) ** 1.7)))


@pytest.mark.parametrize("kind", ["steps", "ramp", "piecewise"])
def test_a_profile_shows_the_call_that_makes_it(kind):
    assert eval(repr(PROFILES[kind]), {"Profile": alt.Profile}) == PROFILES[kind]


def test_a_quantile_is_found_before_the_rate_of_exposure_becomes_infinite():
    model = alt.Model(alt.Weibull(), alt.InversePower("a"), alt.LogLinear("b"))
    truth = model.at({"intercept": -2.6, "a": -2.45, "b": -0.012, "shape": 0.65})
    stress = {"a": alt.Profile.through([(0, 54), (21.4, 0)]), "b": alt.Profile.ramp(0.38, start=30)}
    p = np.array([0.1, 0.5, 0.9])

    def rate(t):
        return 1 / truth.scale({name: profile(t) for name, profile in stress.items()})

    exposures = [integrated(rate, time) for time in truth.quantile(p, stress)]
    assert_allclose(exposures, (-np.log1p(-p)) ** (1 / 0.65), rtol=1e-8)

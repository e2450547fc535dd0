"""Under a power law, a stress of 0 does no damage."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import altlib as alt
from altlib import Group, Plan, Profile
from tests.cases import DISTRIBUTIONS, life, table

CUBIC = alt.Model(alt.Weibull(), alt.InversePower("v")).at({"intercept": 0, "v": 3, "shape": 2})
# The same stresses with and without rests, and the times on test that then match.
RESTED, STEADY = Profile.steps([0, 70, 0, 80], [1, 5, 9]), Profile.steps([70, 80], [4])
LATER, SOONER = np.array([2, 5, 9.5, 14]), np.array([1, 4, 4.5, 9])


@pytest.mark.parametrize(
    ("profile", "time", "exposure"),
    [
        (Profile.through([(0, 10), (10, 0)]), [10, 99], 2500),
        (Profile.through([(0, 0), (10, 10), (20, 0)]), 20, 5000),
        (Profile.steps([10, 0, 10], [10, 20]), 30, 20000),
        (0, 5, 0),
    ],
)
def test_exposure_in_closed_form(profile, time, exposure):
    assert_allclose(CUBIC.exposure(time, profile), exposure, rtol=1e-13)


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_a_rest_only_delays_what_happens(name):
    truth = life(name)
    for ask in truth.cdf, truth.pdf, truth.hazard:
        assert_allclose(ask(LATER, RESTED), ask(SOONER, STEADY), rtol=1e-12)
    assert not truth.hazard([0.5, 7], RESTED).any() and truth.cdf(0.5, RESTED) == 0
    assert_allclose(truth.quantile(truth.cdf([1, 6], STEADY), RESTED), [2, 11], rtol=1e-9)
    for one, other in [
        (alt.TypeI(14), alt.TypeI(9)),
        (alt.Inspections([0.5, 2, 5, 7, 9.5, 14]), alt.Inspections(SOONER)),
    ]:
        rested, steady = Plan([Group(RESTED)], 50, one), Plan([Group(STEADY)], 50, other)
        both = [alt.information(truth, plan, warn=False) for plan in (rested, steady)]
        assert_allclose(*both, rtol=1e-7)


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_a_fit_is_the_same_without_the_rests_and_the_unstressed_units(name):
    truth = life(name)
    data = alt.simulate(truth, Plan([Group(STEADY, 0.5), Group(45, 0.5)], 80, alt.TypeI(9)), rng=1)
    stepped = data["s"] == STEADY
    later = data.lower + stepped * np.where(data.lower > 4, 5, 1)
    stresses = [*np.where(stepped, RESTED, 45), 0]
    rested = table(
        time=[*later, 9], failed=[*data.failed, False], count=[*data.count, 9], s=stresses
    )
    fits = [alt.fit(truth.model, d, warn=False) for d in (rested, data)]
    assert_allclose(fits[0].params, fits[1].params, rtol=1e-6)
    assert_allclose(fits[0].se, fits[1].se, rtol=1e-5)
    for method in "wald", "profile":
        sure = fits[0].reliability(0.5, RESTED, method=method)
        assert (sure.lower, sure.se, sure.upper) == (1, 0, 1)


def test_a_rest_in_one_stress_stops_the_damage_of_another():
    model = alt.Model(alt.Exponential(), alt.InversePower("v"), alt.LogLinear("x"))
    truth = model.at({"intercept": 0, "v": 2, "x": -1})
    stress = {"v": Profile.steps([1, 0], [2]), "x": Profile.ramp(1)}
    assert truth.exposure(50, stress) == pytest.approx(np.exp(2) - 1)
    assert truth.quantile([0.5, 0.999], stress).tolist() == [
        pytest.approx(np.log1p(np.log(2))),
        np.inf,
    ]


def test_unstressed_units_are_left_off_the_life_stress_plot():
    plan = Plan([Group(0, 0.2), Group(50, 0.4), Group(70, 0.4)], 50, alt.TypeI(14))
    fit = alt.fit(life().model, alt.simulate(life(), plan, rng=1))
    assert 45 < alt.plot_life_stress(fit, ax=alt.panel()).get_xlim()[0] < 50
    with pytest.raises(alt.DataError, match="no end at s = 0"):
        alt.plot_life_stress(fit, use=0, ax=alt.panel())

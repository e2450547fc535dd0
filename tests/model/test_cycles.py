"""Profiles that repeat, against the same ones written out."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import altlib as alt
from tests.cases import DISTRIBUTIONS, RELATIONS, integrated, life

POINTS = [(0, 30), (0.25, 30), (0.375, 85), (0.75, 85), (1, 30)]
PULSE = [(0, 0), (0.5, 0), (0.5, 80), (1, 80)]


def cycle(points, period):
    return alt.Profile.through([(period * t, s) for t, s in points]).repeat()


def written(points, period, until):
    count = int(until / period) + 1
    return alt.Profile.through([(period * (k + t), s) for k in range(count) for t, s in points])


@pytest.mark.parametrize("relation", RELATIONS)
@pytest.mark.parametrize("period", [8, 0.125])
def test_every_question_has_the_answer_of_the_written_profile(relation, period):
    truth, ours, theirs = (
        life("weibull", relation),
        cycle(POINTS, period),
        written(POINTS, period, 90),
    )
    times = np.array([0.01, period, 2 * period, 3.3, 17.77, 40])
    assert_allclose(ours(times), theirs(times))
    for question in truth.exposure, truth.cdf, truth.pdf, truth.hazard, truth.failure_rate:
        assert_allclose(question(times, ours), question(times, theirs), rtol=1e-10)
    p = [1e-6, 0.1, 0.5, 0.999]
    assert_allclose(truth.quantile(p, ours), truth.quantile(p, theirs), rtol=1e-9)
    grid = np.linspace(0, 90, 50_001)
    area = np.trapezoid(truth.reliability(grid, theirs), grid)
    assert truth.mean(ours) == pytest.approx(area, abs=1e-5)


def test_ten_years_of_days():
    day = alt.Profile.through([(0, 25), (6, 25), (8, 85), (18, 85), (24, 25)])
    truth = alt.Model(alt.Weibull(), alt.Arrhenius("c")).at(
        {"intercept": -12, "c": 0.7, "shape": 2}
    )
    daily = integrated(lambda t: 1 / truth.scale(day(t)), 24, day.change_times)
    assert truth.reliability(87_600, day.repeat()) == pytest.approx(np.exp(-((3650 * daily) ** 2)))
    with pytest.warns(alt.AltWarning, match=r"holds 25 for ever.*add \.repeat\(\)"):
        assert truth.reliability(87_600, day) > 0.999


@pytest.mark.parametrize(
    "points",
    [POINTS, [(0, 30), (0.5, 30), (0.5, 85), (1, 85), (1, 30)], [(0, 0), (0.5, 85), (1, 0)]],
)
def test_a_forgotten_repeat_is_questioned_wherever_it_is_outlasted(points):
    truth, once = life("weibull", "arrhenius"), alt.Profile.through(points)
    ovens = alt.Plan([alt.Group(80, 0.5), alt.Group(50, 0.5)], 400, alt.TypeI(20))
    timed, counted = (alt.Plan([alt.Group(once)], 40, c) for c in (alt.TypeI(20), alt.TypeII(0.9)))
    for ask in (
        lambda: truth.reliability(20, once),
        lambda: alt.QuantileVariance(0.9, once)(truth, ovens),
        lambda: alt.ReliabilityVariance(20, once)(truth, ovens),
        lambda: alt.expected_failures(truth, timed),
        lambda: alt.information(truth, counted, warn=False),
        lambda: alt.simulate(truth, timed, rng=1),
    ):
        with pytest.warns(alt.AltWarning, match=r"add \.repeat\(\)") as heard:
            ask()
        assert heard[0].filename == __file__
    alt.simulate(truth, alt.Plan([alt.Group(once)], 40, alt.TypeI(5)), rng=1)


@pytest.mark.parametrize(
    "censoring", [alt.TypeI(9.03), alt.TypeII(0.6), None, alt.Inspections([2.01, 5, 11.3])]
)
@pytest.mark.parametrize("points", [POINTS, PULSE])
@pytest.mark.parametrize("period", [4, 1 / 64])
@pytest.mark.slow
def test_the_information_is_that_of_the_written_profile(censoring, points, period):
    ours, theirs = (
        alt.Plan([alt.Group(s, 0.5), alt.Group(60, 0.5)], 100, censoring)
        for s in (cycle(points, period), written(points, period, 90))
    )
    assert_allclose(alt.information(life(), ours), alt.information(life(), theirs), rtol=2e-6)
    totals = (alt.expected_failures(life(), plan).sum() for plan in (ours, theirs))
    assert_allclose(*totals, rtol=1e-6)


@pytest.mark.parametrize("name", DISTRIBUTIONS)
@pytest.mark.slow
def test_a_fit_is_that_of_the_written_profile(name):
    truth, ours, theirs = life(name), cycle(PULSE, 0.5), written(PULSE, 0.5, 20)
    plan = alt.Plan([alt.Group(ours, 0.5), alt.Group(50, 0.5)], 200, alt.TypeI(20))
    data = alt.simulate(truth, plan, rng=1)
    assert (ours(data.upper[data.failed & (data["s"] == ours)]) == 80).all()
    fit = alt.fit(truth.model, data, warn=False)
    other = alt.fit(truth.model, data, np.where(data["s"] == ours, theirs, 50), warn=False)
    assert_allclose(fit.params, other.params, rtol=1e-7)
    a, b = (fit.quantile(0.2, stress, method="profile") for stress in (ours, theirs))
    assert_allclose([a.value, a.lower, a.upper], [b.value, b.lower, b.upper], rtol=1e-6)


@pytest.mark.parametrize("use", [cycle(POINTS, 0.05), written(POINTS, 0.05, 40)])
def test_a_quantile_s_error_does_not_hang_on_the_hour_in_which_it_falls(use):
    plan = alt.Plan([alt.Group(80, 0.5), alt.Group(50, 0.5)], 400, alt.TypeI(20))
    fit, p = alt.fit(life().model, alt.simulate(life(), plan, rng=1)), np.linspace(0.2, 0.6, 9)
    wald, profile = fit.quantile(p, use), fit.quantile(p, use, method="profile")
    assert_allclose(wald.upper - wald.lower, profile.upper - profile.lower, rtol=0.06)


@pytest.mark.slow
def test_a_mean_under_a_cycle_has_every_kind_of_interval():
    plan = alt.Plan([alt.Group(80, 0.5), alt.Group(50, 0.5)], 400, alt.TypeI(20))
    fit, use = alt.fit(life().model, alt.simulate(life(), plan, rng=1)), cycle(POINTS, 0.01)
    wald = fit.mean(use)
    for other in fit.mean(use, method="profile"), fit.mean(use, method="bootstrap", replicates=400):
        assert_allclose([other.lower, other.upper], [wald.lower, wald.upper], atol=wald.se / 2)


@pytest.mark.parametrize(
    "volts, spelled",
    [
        (cycle(PULSE, 0.75), written(PULSE, 0.75, 40)),
        (alt.Profile.steps([50, 70], [3.2]),) * 2,
        (alt.Profile.steps([50, 0], [3.2]),) * 2,
    ],
)
def test_a_second_stress_may_have_another_period_or_none(volts, spelled):
    model = alt.Model(alt.Weibull(), alt.InversePower("s"), alt.InversePower("v"))
    truth = model.at({"intercept": 14, "s": 2, "v": 1, "shape": 1.5})
    ours, theirs = (
        {"s": cycle(POINTS, 0.5), "v": volts},
        {"s": written(POINTS, 0.5, 40), "v": spelled},
    )
    times = [0.7, 3.3, 3.5, 9.1, 33]
    assert_allclose(truth.cdf(times, ours), truth.cdf(times, theirs), rtol=1e-10)
    assert_allclose(truth.quantile([0.05, 0.8], ours), truth.quantile([0.05, 0.8], theirs))
    plans = (alt.Plan([alt.Group(s)], 100, alt.TypeI(30)) for s in (ours, theirs))
    assert_allclose(*(alt.information(truth, plan, warn=False) for plan in plans), rtol=1e-6)


def test_the_acceleration_factor_of_a_cycle_is_that_of_its_average_damage():
    model = alt.Model(alt.Weibull(), alt.Arrhenius("celsius"))
    fit, day = alt.fit(model, alt.dataset("motorettes")), alt.Profile.steps([100, 150], [16])

    def factor(energy):
        rates = np.exp(-energy * 11605 / (np.array([100, 150, 200]) + 273.15))
        return rates[2] / (rates[0] * 16 / 24 + rates[1] * 8 / 24)

    for method in "profile", "bootstrap":  # their limits carry over to any increasing function
        found = fit.acceleration_factor(200, day.repeat(24), method=method)
        energy = fit.parameter("celsius", method=method)
        for end in "value", "lower", "upper":
            assert getattr(found, end) == pytest.approx(factor(getattr(energy, end)), rel=1e-4)
    found, energy = fit.acceleration_factor(200, day.repeat(24)), fit.parameter("celsius")
    slope = (factor(energy.value + 1e-6) - factor(energy.value - 1e-6)) / 2e-6
    assert found.se == pytest.approx(slope * energy.se, rel=1e-6)
    assert fit.acceleration_factor(day.repeat(24), 200).value == pytest.approx(1 / found.value)
    with pytest.raises(alt.DataError, match="constant stress, or one that repeats"):
        fit.acceleration_factor(200, day)


def test_a_scale_needs_every_stress_to_be_steady_or_to_repeat():
    model = alt.Model(alt.Weibull(), alt.InversePower("s"), alt.InversePower("v"))
    truth, pulse = model.at({"intercept": 14, "s": 2, "v": 1, "shape": 1.5}), cycle(PULSE, 0.5)
    on = truth.scale({"s": 80, "v": 70})
    assert truth.scale({"s": pulse, "v": 70}) == pytest.approx(2 * on, rel=1e-12)
    with pytest.raises(alt.DataError, match="constant stress, or one that repeats"):
        truth.scale({"s": pulse, "v": alt.Profile.steps([50, 70], [3.2])})
    with pytest.raises(alt.DataError, match="does no damage"):
        truth.scale({"s": pulse, "v": 0})


def test_steps_and_ramps_need_a_period():
    assert alt.Profile.ramp(2).repeat(3)([1, 3, 4]).tolist() == [2, 6, 2]
    assert alt.Profile.through(pd.DataFrame(PULSE)).repeat() == alt.Profile.steps(
        [0, 80], [0.5]
    ).repeat(1)
    with pytest.raises(alt.DataError, match="how long its last level lasts"):
        alt.Profile.steps([25, 85], [12]).repeat()
    with pytest.raises(alt.DataError, match="runs until 12"):
        alt.Profile.steps([25, 85], [12]).repeat(10)


TWO_STRESSES = alt.Model(alt.Weibull(), alt.InversePower("s"), alt.InversePower("v"))


@pytest.mark.parametrize(
    "volts, spelled",
    [
        (alt.Profile.ramp(2, start=30),) * 2,
        (cycle(PULSE, 2**0.5 / 9), written(PULSE, 2**0.5 / 9, 150)),
    ],
    ids=["an endless ramp", "an irrational ratio"],
)
@pytest.mark.slow
def test_stresses_that_never_repeat_together_are_followed_as_far_as_is_needed(volts, spelled):
    truth = TWO_STRESSES.at({"intercept": 14, "s": 2, "v": 1, "shape": 2.5})
    ours = {"s": cycle(POINTS, 0.1), "v": volts}
    theirs = {"s": written(POINTS, 0.1, 150), "v": spelled}
    times, p = [0.7, 9.1, 33], [0.05, 0.999]
    assert_allclose(truth.cdf(times, ours), truth.cdf(times, theirs), rtol=1e-10)
    assert_allclose(truth.quantile(p, ours), truth.quantile(p, theirs), rtol=1e-10)
    assert truth.mean(ours) == pytest.approx(truth.mean(theirs), rel=1e-9)
    for censoring in alt.TypeI(30), alt.TypeII(0.6), alt.Inspections([5, 10, 30]):
        ovens = [alt.Group({"s": s, "v": v}, 0.3) for s, v in [(50, 90), (70, 30)]]
        plans = [alt.Plan([alt.Group(s, 0.4), *ovens], 100, censoring) for s in (ours, theirs)]
        assert_allclose(*(alt.information(truth, plan, warn=False) for plan in plans), rtol=1e-8)
        fits = [alt.fit(truth.model, alt.simulate(truth, plan, 1), warn=False) for plan in plans]
        assert_allclose(*(fit.params for fit in fits), rtol=1e-6)


def test_stresses_that_never_repeat_together_are_not_followed_for_ever(monkeypatch):
    monkeypatch.setattr("altlib.model.schedule.MOST_SEGMENTS", 3000)
    truth = TWO_STRESSES.at({"intercept": 40, "s": 2, "v": 1, "shape": 2})
    stress = {"s": cycle(POINTS, 1), "v": alt.Profile.ramp(1)}
    for ask in lambda: truth.cdf(1e6, stress), lambda: truth.quantile(0.5, stress):
        with pytest.raises(alt.DataError, match="repeat together.*until time 800"):
            ask()


def test_a_cycle_survives_a_run_sheet_and_is_drawn_once(tmp_path):
    plan = alt.Plan([alt.Group(cycle(POINTS, 2))], 20, alt.TypeI(30))
    alt.run_sheet(plan, tmp_path / "sheet.csv", life().model)
    sheet = pd.read_csv(tmp_path / "sheet.csv").assign(time=30, status="S")
    assert alt.read_data(sheet)["s"][0] == cycle(POINTS, 2)
    assert alt.plot_profile(life(), plan, ax=alt.panel()).lines[0].get_xdata().max() == 2

"""The ramp-and-soak paper: reference values, closed forms and a simulated truth."""

from functools import partial

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import altlib as alt
from altlib.papers import audit, ramp_soak
from altlib.papers.ramp_soak import BOUNDS, CHAMBER, CRITERION

GUESS = ramp_soak.guess()
PRINTED = ramp_soak.printed_plan()
CONTINUOUS = ramp_soak.plan(b1=10, t2=6.5, t4=12)
RAISED = ramp_soak.plan(b1=20, t2=7, t4=13.5, s1=55)


def profile(plan):
    return plan.groups[0].stress


@pytest.mark.parametrize(
    ("plan", "variance", "failing", "entries"),
    [
        (PRINTED, 1.8301164e-8, 0.98448295, [0.82771264, -0.96285686, 1.12301668, 4.70862015]),
        (CONTINUOUS, 1.1250699e-8, 0.94033417, [0.80503964, -0.94215601, 1.10532001, 4.70318311]),
        (RAISED, 3.0075531e-13, 0.86576603, [0.75847267, -0.83076404, 0.91802478, 4.70208669]),
    ],
    ids=["printed", "continuous", "raised"],
)
def test_reference_plans(plan, variance, failing, entries):
    unit = alt.information(GUESS, plan, warn=False).to_numpy() / 35
    assert unit[[0, 0, 1, 2], [0, 1, 1, 2]] == approx(entries, abs=1e-8)
    assert CRITERION(GUESS, plan, warn=False) == approx(variance, rel=1e-6, abs=0)
    assert alt.expected_failures(GUESS, plan).sum() / 35 == approx(failing, abs=1e-8)


def test_the_printed_plan_jumps_into_both_soaks():
    t1, _, t3, *_ = profile(PRINTED).change_times
    assert profile(PRINTED)([t1, t3]) == approx([33.6, 17.1], abs=0.05)
    assert profile(PRINTED)([t1 + 1e-9, t3 + 1e-9]) == approx([30, 10])


def test_the_printed_plan_is_the_one_stored_as_printed():
    stated = audit.printed("ramp_soak", "Optimal plan")
    assert profile(PRINTED).change_times == (*stated[["t1", "t2", "t3", "t4"]], 15)
    rates = [np.diff(profile(PRINTED)([t, t + 1])).item() for t in (0, 5, 12)]
    assert rates == approx([stated["b1"], -stated["b2"], stated["b3"]])


def test_the_printed_plan_barely_identifies_the_exponent():
    assert GUESS.cdf(11.18, profile(PRINTED)) < 1e-6
    with pytest.warns(alt.AltWarning, match="weakly identified.*standard error of 1219"):
        information = alt.information(GUESS, PRINTED)
    assert np.linalg.inv(information)[1, 1] ** 0.5 == approx(1219, abs=0.5)


def test_knowing_the_exponent_does_not_reach_the_printed_variance():
    known = alt.ReliabilityVariance(1e4, 20, known=["g1"])(GUESS, PRINTED, warn=False)
    assert known == approx(2.38e-13, abs=5e-16)
    assert known > 4 * audit.printed("ramp_soak", "Optimal plan")["Z"]


@pytest.mark.parametrize(
    ("extra", "t2", "digits", "variance", "failing"),
    [
        ([], 7.8807, 4, 8.709147e-9, approx(0.004, abs=5e-4)),
        ([alt.Limit.fraction_failing(0.5)], 7.222729, 6, 9.588021e-9, approx(0.5)),
    ],
    ids=["chamber", "half failing"],
)
@pytest.mark.slow
def test_constrained_optima(extra, t2, digits, variance, failing):
    with pytest.warns(alt.AltWarning, match="weakly identified"):
        best = alt.optimize(ramp_soak.plan, GUESS, CRITERION, BOUNDS, [*CHAMBER, *extra])
    assert best.variables == approx({"b1": 10, "t2": t2, "t4": t2 + 5}, abs=10.0**-digits)
    assert best.value == approx(variance, rel=1e-6, abs=0)
    assert best.active == ("b1 <= 10", "second soak >= 1", *map(repr, extra))
    assert alt.expected_failures(GUESS, best.plan).sum() / 35 == failing


def test_a_faster_ramp_to_the_same_peak_does_better():
    def variance(b1):  # the last ramp ends at 60, after a second soak of length 1
        t4 = 15 - 25 / b1
        return CRITERION(GUESS, ramp_soak.plan(b1, t4 - 1 - 40 / b1, t4), warn=False)

    assert (np.diff([variance(b1) for b1 in (10, 20, 100, 1000)]) < 0).all()


def test_the_soak_limits_follow_levels_that_are_not_design_variables():
    family = partial(ramp_soak.plan, b1=20, t4=13.5, s1=40, s2=15)
    best = alt.optimize(family, GUESS, CRITERION, {"t2": (2, 12)}, CHAMBER[1:], warn=False)
    assert best.active == ("second soak >= 1",)
    assert best.variables["t2"] == approx(13.5 - 1 - (40 - 15) / 10)


def test_the_first_soak_limit_counts_from_the_end_of_the_ramp():
    family = partial(ramp_soak.plan, b1=20, t4=13.5, s1=65)  # so hot that shorter is better
    best = alt.optimize(family, GUESS, CRITERION, {"t2": (2.3, 6)}, CHAMBER[1:], warn=False)
    assert best.active == ("first soak >= 1",)
    assert best.variables["t2"] == approx((65 - 20) / 20 + 1)


@pytest.mark.parametrize("time", [1.0, 4.0, 9.0, 12.0, 15.0])
def test_exposure_is_the_integral_of_the_papers_power_law(time):
    def rate(t):
        stress = np.interp(t, [0, 1.75, 7, 11.5, 13.5, 15], [20, 55, 55, 10, 10, 70])
        return np.exp(-26.8) * (stress / 20) ** 22

    corners = [t for t in (1.75, 7, 11.5, 13.5) if t < time]
    expected = integrate.quad(rate, 0, time, points=corners, epsabs=0, epsrel=1e-12)[0]
    assert GUESS.exposure(time, profile(RAISED)) == approx(expected, rel=1e-10, abs=0)


def test_g0_is_the_log_scale_at_the_use_stress():
    life = ramp_soak.model(k=3, s0=5).at({"g0": 2, "g1": 4, "c": 1.5})
    times, burr = np.array([0.1, 0.5, 2]), stats.burr12(1.5, 3, scale=np.exp(2) / 2**4)
    assert life.cdf(times, 10) == approx(burr.cdf(times))


@pytest.mark.parametrize(
    ("k", "c", "limit"),
    [(1, 2.5, stats.fisk(2.5)), (1e9, 2.5, stats.weibull_min(2.5)), (1e9, 1, stats.expon())],
    ids=["log-logistic", "Weibull", "exponential"],
)
def test_limiting_cases_of_the_burr(k, c, limit):
    life, times = ramp_soak.guess(g0=np.log(k) / c, c=c, k=k), np.array([0.2, 1, 2])
    assert life.reliability(times, 20) == approx(limit.sf(times), rel=1e-7)
    assert life.pdf(times, 20) == approx(limit.pdf(times), rel=1e-7)


def test_the_plans_variance_tends_to_the_weibulls():
    # ln k shifts g0 by an amount that depends on c, which cannot change the variance of R.
    weibull = alt.Model(alt.Weibull(), alt.InversePower("stress"))
    limit = weibull.at({"intercept": 24.5 + 22 * np.log(20), "stress": 22, "shape": 1})
    burr = ramp_soak.guess(g0=24.5 + np.log(1e9), k=1e9)
    assert CRITERION(burr, RAISED) == approx(CRITERION(limit, RAISED), rel=1e-6, abs=0)


def test_a_raised_soak_recovers_the_truth_as_precisely_as_promised():
    plan, runs = ramp_soak.plan(b1=20, t2=7, t4=13.5, s1=55, n=150), 200
    table = alt.study(GUESS, plan, replicates=runs, rng=1, progress=False).table
    assert not table["no_estimate"].any()
    assert (table["bias"].abs() < 3 * table["bias_se"]).all()
    assert ((table["mse"] - table["large_sample"]).abs() < 3 * table["mse_se"]).all()


def test_one_large_test_is_fitted_in_the_papers_parameters():
    truth = ramp_soak.guess(g0=25, g1=20, c=1.6)
    plan = ramp_soak.plan(b1=20, t2=7, t4=13.5, s1=55, n=5000)
    fit = alt.fit(ramp_soak.model(), alt.simulate(truth, plan, rng=2))
    assert ((fit.params - truth.params).abs() < 3 * fit.se).all()
    expected = np.diag(np.linalg.inv(alt.information(fit.life, plan))) ** 0.5
    assert fit.se.to_numpy() == approx(expected, rel=0.05)


def test_a_soak_may_have_no_length():
    plan = ramp_soak.plan(b1=10, t2=1.1 + 1e-15, t4=5.1)
    assert profile(plan)([1.1, 5.1, 6.1]) == approx([30, 10, 30])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"t4": 10}, "10.5 and 10, which are not in order"),
        ({"t2": 0.5}, "1, 0.5, .* not in order"),
        ({"t4": 16}, "16, which are not in order"),
        ({"b1": 0}, "b1 is 0"),
        ({"t2": "late"}, "t2 is 'late'"),
        ({"t4": np.nan}, "t4 is nan"),
        ({"s1": 15}, "s1 = 15.*at least 20"),
        ({"s2": 35}, "s2 = 35.*below it"),
        ({"s2": -1}, "s2 is -1"),
    ],
)
def test_an_impossible_plan_is_refused(change, message):
    with pytest.raises(alt.DataError, match=message):
        ramp_soak.plan(**{"b1": 10, "t2": 6.5, "t4": 12} | change)


def test_the_soak_limits_refuse_a_constant_stress():
    with pytest.raises(alt.DataError, match="no soaks to limit"):
        ramp_soak._soaks(alt.Plan([alt.Group(55)], 35, alt.TypeI(15)))

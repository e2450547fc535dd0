import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import altlib as alt
from altlib.inference.likelihood import Likelihood
from altlib.inference.profile_paths import Paths
from altlib.model import quantities
from altlib.model.model import structure_of
from altlib.papers import inspected_steps, multiple_ramps, partially_accelerated
from tests.cases import DISTRIBUTIONS, MOTORETTE_MODEL, PROFILES, life, table
from tests.random_cases import random_case
from tests.random_profiles import (
    HALF_CHI2,
    check_parameter,
    check_profile,
    check_quantile,
    check_reliability,
)

EXPONENTIAL = alt.Model(alt.Exponential())


def motorettes(distribution):
    return alt.fit(alt.Model(distribution, alt.Arrhenius("celsius")), alt.dataset("motorettes"))


@pytest.fixture(scope="module")
def fit():
    return motorettes(alt.Lognormal())


@pytest.mark.parametrize("name", MOTORETTE_MODEL.parameters)
def test_a_parameter_s_profile_limits_cost_half_the_chi_squared_point(fit, name):
    estimate = fit.parameter(name, method="profile")
    for limit in (estimate.lower, estimate.upper):
        held = alt.fit(fit.model, fit.data, fixed={name: limit})
        assert fit.loglik - held.loglik == pytest.approx(HALF_CHI2, abs=1e-6)


def test_profile_limits_under_a_changing_stress_against_a_direct_search():
    plan = alt.Plan([alt.Group(PROFILES["steps"], 0.5), alt.Group(45, 0.5)], 60, alt.TypeI(14))
    fit, use = alt.fit(life().model, alt.simulate(life(), plan, rng=4)), alt.Profile.ramp(1, 20)

    def drop(time, reliability):
        def cost(x):  # the intercept is whatever gives this reliability at this time
            rest = {"s": x[0], "shape": np.exp(x[1])}
            exposure = fit.model.at({"intercept": 0, **rest}).exposure(time, use)
            intercept = np.log(exposure) - np.log(-np.log(reliability)) / rest["shape"]
            return fit.loglik - alt.loglik(fit.model.at({"intercept": intercept, **rest}), fit.data)

        return optimize.minimize(cost, [fit.params["s"], np.log(fit.params["shape"])]).fun

    assert drop(fit.quantile(0.1, use, method="profile").upper, 0.9) == pytest.approx(
        HALF_CHI2, abs=1e-5
    )
    assert drop(15, fit.reliability(15, use, method="profile").lower) == pytest.approx(
        HALF_CHI2, abs=1e-5
    )


def test_a_side_that_the_data_do_not_bound_is_reported_so():
    data = table(time=[0.4, 0.9, 1.5, 2.2, 3.1, 5.5])
    fit = alt.fit(alt.Model(alt.TruncatedLogistic()), data, warn=False)
    assert fit.loglik - alt.fit(EXPONENTIAL, data).loglik < HALF_CHI2  # the limit as shape -> -inf
    estimate = fit.parameter("shape", method="profile")
    assert estimate.lower == -np.inf
    assert np.isfinite(estimate.upper)
    assert "unbounded below" in repr(estimate)


def test_a_reliability_far_in_either_tail():
    # The lower limit of the 1e-9 quantile is 337,000 h, so at 10,000 h nothing can have failed.
    sure = motorettes(alt.InverseWeibull()).reliability(10_000, 40, method="profile")
    assert (sure.lower, sure.value, sure.upper) == (1, 1, 1)
    weibull = motorettes(alt.Weibull())
    doomed = weibull.reliability([5000, 11_000, 12_000, 1e9], 220, method="profile")
    assert_allclose(doomed.upper, [4.6e-23, 7.6e-108, 5.8e-128, 0], rtol=0.01)
    assert not doomed.lower.any()
    assert check_reliability(weibull, 12_000, 220, "upper") == "agreed"


@pytest.mark.parametrize("name", DISTRIBUTIONS)
@pytest.mark.slow
def test_limits_fall_with_time_and_invert_those_of_the_quantile(name):
    truth, use = life(name), PROFILES["steps"]
    plan = alt.Plan([alt.Group(use, 0.5), alt.Group(45, 0.5)], 80, alt.TypeI(14))
    fit = alt.fit(truth.model, alt.simulate(truth, plan, rng=1), warn=False)
    found = fit.reliability(np.geomspace(1e-12, 1e12, 13), use, method="profile")
    assert (np.diff([found.lower, found.upper]) <= 0).all()
    assert (found.lower <= found.value).all() and (found.value <= found.upper).all()
    at_the_steps = fit.reliability([6, 11], use, method="profile")
    back = fit.quantile(1 - at_the_steps.lower, use, method="profile")
    assert_allclose(back.lower, [6, 11], rtol=1e-6)


def test_a_quantile_whose_limit_lies_just_past_a_step():
    steps = alt.Profile.steps([293, 353], [5])
    model = alt.Model(alt.Weibull(), alt.Arrhenius("k", "K"))
    fit = alt.fit(model, alt.dataset("solar_lighting"), steps, warn=False)
    found = fit.quantile(0.3, steps, method="profile")
    # From a likelihood written out by hand, with Nelder-Mead inside Brent's method.
    assert [found.lower, found.upper] == pytest.approx([1.9106406, 5.0006746], rel=1e-7)


def test_a_quantile_that_may_never_be_reached():
    plan = alt.Plan([alt.Group(50, 0.5), alt.Group(70, 0.5)], 60, alt.TypeI(14))
    fit = alt.fit(life().model, alt.simulate(life(), plan, rng=1))
    use = alt.Profile.steps([60, 0], [8])
    ever = fit.reliability(8, use, method="profile")
    p = 1 - np.array([(ever.upper + ever.value) / 2, (ever.lower + ever.value) / 2])
    found = fit.quantile(p, use, method="profile")
    assert np.isinf(found.upper).all() and np.isinf(found.value).tolist() == [False, True]
    assert_allclose(found.lower, fit.quantile(p, 60, method="profile").lower, rtol=1e-6)
    with pytest.raises(alt.DataError, match="estimate is infinite.*profile"):
        fit.quantile(p, use)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow
def test_mu_is_unbounded_just_where_an_exponential_life_fits(seed):
    guess, plan = partially_accelerated.guess(), partially_accelerated.plan(19 / 36, 29 / 36)
    fit = alt.fit(guess.model, data := alt.simulate(guess, plan, seed), warn=False)
    limit = alt.fit(alt.Model(alt.Exponential(), *guess.model.relations), data, warn=False)
    found = fit.parameter("mu", method="profile")
    assert np.isinf(found.lower) == (fit.loglik - limit.loglik < HALF_CHI2)
    for end in filter(np.isfinite, [found.lower, found.upper]):
        held = alt.fit(fit.model, data, fixed={"mu": end}, warn=False)
        assert fit.loglik - held.loglik == pytest.approx(HALF_CHI2, abs=1e-5)


@pytest.mark.parametrize(
    ("guess", "plan", "fixed"),
    [
        (multiple_ramps.guess(), multiple_ramps.study_plan(0.1, 80, "D"), {}),
        (inspected_steps.guess(), alt.Plan([alt.Group(0.5, 0.5), alt.Group(2, 0.5)], 80), {}),
        (partially_accelerated.guess(), partially_accelerated.plan(0.5, n=200), {"sigma": 2}),
        (life(), alt.Plan([alt.Group(50, 0.5), alt.Group(70, 0.5)], 40), {"intercept": 10.5}),
    ],
)
def test_in_a_paper_s_own_parameters_and_with_some_fixed(guess, plan, fixed):
    fit = alt.fit(guess.model, alt.simulate(guess, plan, rng=1), fixed=fixed, warn=False)
    for name, row in fit.summary(method="profile").iterrows():
        for end in row[["lower", "upper"]]:
            held = alt.fit(fit.model, fit.data, fixed=fixed | {name: end}, warn=False)
            wanted = 0 if name in fixed else HALF_CHI2
            assert fit.loglik - held.loglik == pytest.approx(wanted, abs=1e-5)


@pytest.mark.slow
def test_an_interval_spans_both_peaks_where_masked_components_can_swap():
    model = alt.Model(alt.Parallel(alt.Weibull(), alt.Weibull()))
    truth = model.at({"intercept": 0, "shape1": 1, "shape2": 6})
    data = alt.simulate(truth, alt.Plan([alt.Group(None)], 150, masking=1), rng=1)
    fit = alt.fit(model, data, warn=False)
    rows = fit.summary(method="profile")[["lower", "upper"]]
    assert_allclose(rows.loc["shape1"], rows.loc["shape2"], rtol=1e-6)
    assert check_parameter(fit, "shape1", "upper") == "agreed"
    assert check_quantile(fit, 1e-6, None, "lower") == "agreed"


def random_fit(seed):
    truth, plan = random_case(seed)
    return alt.fit(truth.model, alt.simulate(truth, plan, rng=seed), warn=False)


@pytest.mark.parametrize("seed", [pytest.param(12, marks=pytest.mark.slow), 681])
@pytest.mark.slow
def test_random_profiles_that_run_into_overflow_and_into_a_pole(seed):
    assert check_profile(seed) == "agreed"


@pytest.mark.parametrize("time", [1300, 6000, 600_000])
@pytest.mark.slow
def test_reliability_has_no_lower_limit_where_the_data_allow_infinite_exposure(time):
    fit, use = random_fit(681), alt.Profile.through([(0, 67), (1200, 0), (2800, 0), (4200, 77)])
    # Under a ramp to 0, an exponent of -1 makes the exposure infinite.
    held = alt.fit(fit.model, fit.data, fixed={"a": -1}, warn=False)
    assert fit.loglik - held.loglik < HALF_CHI2
    assert fit.reliability(time, use, method="profile").lower == 0


@pytest.mark.slow
def test_a_limit_that_is_stopped_by_overflow_says_so():
    fit = random_fit(12)
    with pytest.warns(alt.AltWarning, match="upper profile limit may be too close.*'shape'"):
        found = fit.quantile(0.9999, {"a": 68, "b": 36}, method="profile")
    assert found.lower < found.value < found.upper < np.inf


@pytest.mark.parametrize("distribution", [alt.Weibull(), alt.Lognormal()], ids=repr)
def test_the_constrained_likelihood_has_the_derivatives_of_its_values(distribution):
    fit = motorettes(distribution)
    paths = Paths(fit._maxima, quantities.reliability(structure_of(fit.model), 2e4, 130), 1.96)
    surface = paths.surface(paths.every, np.array([1.0, 2.0]))
    position, steps = paths.peak + surface.basis @ [0.1, -0.2, 0.4], 1e-5 * surface.basis.T
    jet = surface(position, 2)
    pairs = [(surface(position + step, 2), surface(position - step, 2)) for step in steps]
    assert_allclose([(a.value - b.value) / 2e-5 for a, b in pairs], jet.grad, atol=1e-5)
    # The first direction is the intercept, which is solved for.
    hessian = np.array([(a.grad - b.grad) / 2e-5 for a, b in pairs])
    assert_allclose(hessian[1:, 1:], jet.hess[1:, 1:], rtol=1e-5)


def modes_fit(seed):
    """A common mode that rules at low stress, and a rarer one that the data allow to."""
    model = alt.CompetingRisks(dict.fromkeys("ab", alt.Model(alt.Weibull(), alt.Arrhenius("c"))))
    common = {"intercept": -16, "c": 0.7, "shape": 2}
    rare = {"intercept": -16.8, "c": 0.76, "shape": 2}
    plan = alt.Plan([alt.Group(80, 0.5), alt.Group(100, 0.5)], 1200, alt.TypeI(1500))
    return alt.fit(model, alt.simulate(model.at({"a": common, "b": rare}), plan, seed))


def test_a_mode_that_leaves_no_doubt_costs_no_further_searches(monkeypatch):
    fit, batches, evaluate = modes_fit(1), [], Likelihood.__call__

    def counted(self, position, order=0):
        batches.extend([len(position)] * (order == 2))
        return evaluate(self, position, order)

    monkeypatch.setattr(Likelihood, "__call__", counted)
    fit.modes["a"].quantile(0.1, 40, method="profile")
    assert max(batches) == 2  # one for each side
    assert len(batches) <= 20


@pytest.mark.parametrize(
    ("seed", "p", "celsius"), [(3, 1e-3, -120), (6, 1e-3, -120), (6, 1e-40, 90)]
)
@pytest.mark.slow
def test_a_lower_limit_allows_for_a_mode_that_does_not_rule_at_the_estimate(seed, p, celsius):
    fit = modes_fit(seed)
    common, rare = (mode.quantile(p, celsius, method="profile") for mode in fit.modes.values())
    assert common.value < rare.value and rare.lower < common.lower
    # A product fails no later than any one of its modes would.
    assert (
        0.8 * rare.lower < fit.quantile(p, celsius, method="profile").lower <= rare.lower * 1.000001
    )

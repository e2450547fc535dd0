"""Relations beyond the first three: terms of any stresses, Eyring, categories, a varying shape."""

import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import altlib as alt
from tests.cases import PROFILES, gradient, integrated, life, table

BOTH = alt.Term("both", lambda s, v: s * v / 100, "s", "v")
COUPLED = alt.Model(alt.Weibull(), alt.Eyring("s", unit="K"), BOTH).at(
    {"intercept": 6, "s": 50 / 11605, "both": -0.3, "shape": 1.7}
)
VARYING = alt.Model(alt.Weibull(), alt.InversePower("s"), shape=[alt.LogLinear("s")]).at(
    {**life().params, "shape": 0.5, "shape[s]": 0.02}
)
MAKER = alt.Factor("maker", ["A", "B", 3])
STEEPER = alt.Term("steeper", lambda maker, s: (maker == "B") * np.log(s / 60), "maker", "s")
MAKERS = alt.Model(alt.Weibull(), alt.InversePower("s"), MAKER, STEEPER).at(
    {**life().params, "maker[B]": 0.4, "maker[3]": -0.2, "steeper": -0.5}
)
LOTS = [{"s": s, "maker": m} for s in (40, PROFILES["steps"], 80) for m in MAKER.levels]
CORNERS = [{"s": s, "v": v} for s in (40, 80) for v in (1, 3)]
RAMPED = {"s": PROFILES["piecewise"], "v": alt.Profile.ramp(0.2, 1)}
CASES = {
    "terms": (COUPLED, CORNERS, alt.TypeI(14)),
    "terms that ramp": (COUPLED, [RAMPED, *CORNERS[:3]], alt.TypeI(14)),
    "categories": (MAKERS, LOTS, alt.TypeI(14)),
    "shape": (VARYING, [40, 60, 80], alt.TypeII(0.7)),
    "shape, inspected": (VARYING, [40, 60, 80], alt.Inspections([3, 6, 9, 14])),
}


def test_exposure_is_the_integral_of_any_terms_with_their_offset():
    def rate(t):
        s, v = RAMPED["s"](t), RAMPED["v"](t)
        return s * np.exp(-6 - 0.5 * 100 / s + 0.3 * s * v / 100)

    times = [1, 5, 12, 20]
    expected = [integrated(rate, t, RAMPED["s"].change_times) for t in times]
    assert COUPLED.model.parameters == ("intercept", "s", "both", "shape")
    assert_allclose(COUPLED.exposure(times, RAMPED), expected, rtol=1e-11)
    assert_allclose(COUPLED.quantile(COUPLED.cdf(times, RAMPED), RAMPED), times, rtol=1e-9)


def test_each_level_has_its_own_shape():
    levels = np.array([40, 60, 80])
    each = stats.weibull_min(0.5 * np.exp(0.02 * levels), scale=life().scale(levels))
    assert_allclose(VARYING.cdf(7, levels), each.cdf(7))
    assert_allclose(VARYING.quantile(0.1, levels), each.ppf(0.1))
    with pytest.raises(alt.DataError, match="shape depends on 's', which changes with time"):
        VARYING.cdf(7, PROFILES["steps"])


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_a_large_fit_finds_the_truth_with_the_information_that_was_planned(case):
    truth, stresses, censoring = CASES[case]
    plan = alt.Plan([alt.Group(s, 1 / len(stresses)) for s in stresses], 6000, censoring)
    data = alt.simulate(truth, plan, rng=1)
    fit = alt.fit(truth.model, data)
    assert (abs(fit.params - truth.params) < 3.5 * fit.se).all()
    assert_allclose(gradient(lambda at: alt.loglik(at, data), fit.life) * fit.se, 0, atol=1e-4)
    planned = np.linalg.inv(alt.information(fit.life, plan))
    assert_allclose(fit.se, np.sqrt(np.diag(planned)), rtol=0.05)
    wald, profile = (fit.quantile(0.1, stresses[1], method=m) for m in ("wald", "profile"))
    assert_allclose([profile.lower, profile.upper], [wald.lower, wald.upper], rtol=0.005)


def test_a_category_scales_life_and_a_term_sees_its_labels():
    found = MAKERS.scale({"s": 30, "maker": ["A", " b", "3.0"]}) / life().scale(30)
    assert_allclose(found, [1, np.exp(0.4) * 2**0.5, np.exp(-0.2)])


def test_a_fit_with_only_a_category_has_each_level_s_own_mean():
    data = table(time=[1, 3, 10, 30, 8], failed=[1, 1, 1, 1, 0], maker=["A", "a", "B", "B", "B"])
    fit = alt.fit(alt.Model(alt.Exponential(), alt.Factor("maker", ["A", "B"])), data, warn=False)
    assert_allclose(fit.mean(["A", "B"]).value, [2, 24])
    assert fit.acceleration_factor("A", use="B").value == pytest.approx(12)
    assert fit.se["maker[B]"] == pytest.approx(1)


@pytest.mark.parametrize("case", ["terms", "categories", "shape"])
@pytest.mark.slow
def test_everything_else_takes_them_too(case, tmp_path):
    truth, stresses, censoring = CASES[case]
    plan = alt.Plan([alt.Group(s, 1 / len(stresses)) for s in stresses], 360, censoring)
    fit = alt.fit(truth.model, alt.simulate(truth, plan, rng=1))
    copy, use = pickle.loads(pickle.dumps(fit)), stresses[0]
    wald, again = (
        fit.quantile(0.5, use),
        copy.quantile(0.5, use, method="bootstrap", replicates=200),
    )
    flat = dict.fromkeys(truth.model.parameters, lambda x: 0 * x) | {"shape": lambda x: -np.log(x)}
    posterior = alt.sample_posterior(
        truth.model, fit.data, priors=flat, rng=1, chains=12, draws=3500
    )
    for other in again, posterior.quantile(0.5, use):
        assert_allclose([other.lower, other.upper], [wald.lower, wald.upper], atol=0.8 * wald.se)
    assert (
        alt.compare_distributions(fit, [alt.Lognormal(), alt.Exponential()]).index[0] == "Weibull"
    )
    assert "rejected" not in alt.check_assumptions(fit).tests["verdict"].tolist()
    held = {k: v for k, v in use.items() if k != "s"} if isinstance(use, dict) else None
    for ax in (
        alt.plot_probability(fit, use=use, ax=alt.panel()),
        alt.plot_residuals(fit, ax=alt.panel()),
        alt.plot_life_stress(fit, held=held, ax=alt.panel()),
        alt.plot_profile(truth, plan, "s", ax=alt.panel()),
    ):
        assert all(np.isfinite(line.get_xydata()).all() for line in ax.lines) and len(ax.lines) > 2
    sheet = alt.run_sheet(plan, tmp_path / "sheet.csv", truth.model).assign(time=5.0, status="S")
    read = alt.read_data(sheet)
    survival = sum(
        m * np.log(truth.reliability(5, s)) for m, s in zip(plan.units, stresses, strict=True)
    )
    assert alt.loglik(truth, read) == pytest.approx(survival)


def test_the_humidity_example_under_both_published_models():
    data, heat = alt.dataset("temperature_humidity"), alt.Arrhenius("kelvin", unit="K")
    damp = alt.Term("b", lambda rh: 1 / rh, "rh")
    theirs = alt.fit(alt.Model(alt.Weibull(), heat, damp), data)
    peck = alt.fit(alt.Model(alt.Weibull(), heat, alt.InversePower("rh")), data)
    assert_allclose(theirs.params.iloc[1:] * [11605, 1, 1], [5630.326, 0.2805983, 5.874444], 1e-6)
    assert_allclose(peck.params.iloc[1:3], [0.4851638, 0.5060222], 1e-6)
    assert_allclose([theirs.loglik, peck.loglik], -62.24245, atol=1e-5)


def test_norris_landzberg_on_the_solder_joints():
    relations = (
        alt.InversePower("delta_t"),
        alt.InversePower("frequency"),
        alt.Arrhenius("tmax_celsius"),
    )
    fit = alt.fit(alt.Model(alt.Lognormal(), *relations), alt.dataset("solder_cycling"))
    expected = [9.516570, 2.063539, -0.345212, 2006.383 / 11605, 0.2007659]
    assert_allclose(fit.params, expected, rtol=2e-6)


def scalar_only():
    return alt.Model(alt.Exponential(), alt.Term("x", math.log, "s")).at({"intercept": 0, "x": 1})


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: alt.Factor("maker", "AB"), "list of two or more different labels"),
        (lambda: alt.Factor("maker", ["A", "a"]), "different labels"),
        (lambda: alt.Term("x", np.log), "names of its stresses"),
        (lambda: scalar_only().cdf(1, [2, 3]), "np.log for math.log"),
        (lambda: MAKERS.scale({"s": 30, "maker": "C"}), "is 'C'. Give one of 'A', 'B' and 3"),
        (lambda: MAKERS.cdf(1, {"s": 30, "maker": PROFILES["ramp"]}), "keeps for life"),
        (lambda: MAKERS.cdf(1, {"s": 0, "maker": "B"}), "'steeper' is not a finite number at"),
        (lambda: alt.Model(alt.Weibull(), MAKER, alt.LogLinear("maker")), "does not match"),
        (lambda: alt.Model(alt.Exponential(), shape=[MAKER]), "no one positive shape"),
        (
            lambda: alt.fit(MAKERS.model, table(time=[1], failed=1, s=5, maker="Z")),
            "row 1.*'Z'. Give one of",
        ),
    ],
)
def test_what_makes_no_sense_is_refused(call, message):
    with pytest.raises(alt.DataError, match=message):
        call()


def test_a_level_without_failures_is_named():
    data = table(time=[1, 3, 9], failed=[1, 1, 0], maker=["A", "A", "B"])
    with pytest.raises(alt.NotIdentifiableError, match=r"No unit of maker\[B\] failed"):
        alt.fit(alt.Model(alt.Exponential(), alt.Factor("maker", ["A", "B"])), data)


def test_a_varying_shape_has_no_one_acceleration_factor():
    plan = alt.Plan([alt.Group(40, 0.5), alt.Group(80, 0.5)], 100)
    with pytest.raises(alt.DataError, match="each quantile has an acceleration factor"):
        alt.fit(VARYING.model, alt.simulate(VARYING, plan, rng=1)).acceleration_factor(80, 40)


@pytest.mark.parametrize(
    "function",
    [
        lambda s: s - s.mean(),
        lambda s: s / s.max(),
        lambda s: (s - s.mean()) / s.std(),
        lambda s: np.cumsum(s, axis=-1),
    ],
)
def test_a_term_may_not_look_across_the_levels_that_it_is_given(function):
    model = alt.Model(alt.Exponential(), alt.Term("x", function, "celsius"))
    with pytest.raises(alt.DataError, match="depends on the other levels|not a finite number"):
        model.at({"intercept": 0, "x": 1}).mean(130)
    with pytest.raises(alt.DataError, match="depends on the other levels"):
        alt.fit(model, alt.dataset("motorettes"))


def test_a_term_may_look_its_levels_up():
    term = alt.Term("x", np.vectorize({85: 1.0, 125: 2.0}.__getitem__), "celsius")
    truth = alt.Model(alt.Exponential(), term).at({"intercept": 0, "x": 1})
    assert truth.scale(125) == pytest.approx(np.exp(2))


def test_rivals_are_compared_where_a_stress_acts_on_the_shape_alone():
    frame = alt.dataset("motorettes").to_frame()
    data = alt.read_data(frame.assign(maker=np.resize(["A", "B"], len(frame))))
    heat, maker = alt.Arrhenius("celsius"), alt.Factor("maker", ["A", "B"])
    fit = alt.fit(alt.Model(alt.Weibull(), heat, shape=[maker]), data, warn=False)
    ranks = alt.compare_distributions(fit, [alt.Exponential()], use={"celsius": 130, "maker": "A"})
    plain = alt.fit(alt.Model(alt.Exponential(), heat), data)
    assert ranks.loc["Exponential", "B10"] == pytest.approx(plain.quantile(0.1, 130).value)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_one_acceleration_factor_needs_one_shape_in_any_unit(unit):
    model = alt.Model(alt.Weibull(), alt.InversePower("gap"), shape=[alt.LogLinear("gap")])
    life = model.at({"intercept": 5, "gap": -2, "shape": 1, "shape[gap]": 0.2 / unit})
    with pytest.raises(alt.DataError, match="The shape differs"):
        life.acceleration_factor(2 * unit, 7 * unit)
    assert life.acceleration_factor(2 * unit, 2 * unit) == 1


def test_an_assumed_life_has_an_acceleration_factor():
    life = alt.Model(alt.Exponential(), alt.Arrhenius("c")).at({"intercept": 3, "c": 0.7})
    factors = np.exp(0.7 * 11605 * (1 / 328.15 - 1 / np.array([398.15, 358.15])))
    assert life.acceleration_factor([125, 85], 55) == pytest.approx(factors)
    assert type(life.acceleration_factor(125, use=55)) is float
    cycle = alt.Profile.steps([125, 85], [6]).repeat(24)
    assert life.acceleration_factor(cycle, 55) == pytest.approx(factors @ [0.25, 0.75])
    risks = alt.CompetingRisks({1: life.model, 2: life.model}).at({1: life.params, 2: life.params})
    with pytest.raises(alt.DataError, match=r"Ask a mode, as in \.modes\[1\]"):
        risks.acceleration_factor(125, 55)


@pytest.mark.parametrize(
    ("levels", "function"),
    [([9, 16, 25], lambda v: -np.sqrt(v)), (list("ABC"), lambda v: v == "B")],
)
def test_a_term_gets_the_values_of_a_stress_that_is_a_factor_in_another_mode(levels, function):
    rng, v = np.random.default_rng(0), np.repeat(levels, 60)
    x = 1.0 * function(v)
    a, b = 1000 * rng.weibull(2, 180), 900 * np.exp(0.8 * (x - x.mean())) * rng.weibull(2, 180)
    time, mode = np.minimum(a, b), np.where(a < b, "a", "b")
    modes = {
        "a": alt.Model(alt.Weibull(), alt.Factor("v", levels)),
        "b": alt.Model(alt.Weibull(), alt.Term("x", function, "v")),
    }
    fit = alt.fit(alt.CompetingRisks(modes), table(time=time, failed=[1] * 180, v=v, mode=mode))
    plain = alt.Model(alt.Weibull(), alt.LogLinear("x"))
    alone = alt.fit(plain, table(time=time, failed=1 * (b < a), x=x))
    assert fit.modes["b"].params.tolist() == pytest.approx(alone.params.tolist())
    found, expected = fit.modes["b"].quantile(0.1, levels[1]), alone.quantile(0.1, x[60])
    assert (found.value, found.se) == pytest.approx((expected.value, expected.se))
    own = fit.life.modes["a"].hazard(500, levels[1]) + alone.life.hazard(500, x[60])
    assert fit.life.hazard(500, levels[1]) == pytest.approx(own)

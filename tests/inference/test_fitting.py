import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import altlib as alt
from tests.cases import DISTRIBUTIONS, MOTORETTE_MODEL, PROFILES, gradient, life, table
from tests.random_cases import random_case

FLUID_MODEL = alt.Model(alt.Weibull(), alt.InversePower("kv"))
SOLAR_MODEL = alt.Model(alt.Weibull(), alt.Arrhenius("kelvin", unit="K"))


def test_the_motorettes():
    fit = alt.fit(MOTORETTE_MODEL, alt.dataset("motorettes"))
    assert fit.params.tolist() == pytest.approx([-13.857504, 0.8552226, 0.5967875], rel=2e-7)
    assert fit.se.tolist() == pytest.approx([2.17983, 0.0866215, 0.109016], rel=5e-6)
    assert fit.loglik == pytest.approx(-148.537306, abs=1e-6)
    assert fit.aic == pytest.approx(6 + 2 * 148.537306)
    assert fit.quantile(0.1, stress=130).value == pytest.approx(21937.7, abs=0.05)


def test_the_insulating_fluid():
    fit = alt.fit(FLUID_MODEL, alt.dataset("insulating_fluid"))
    assert fit.params.tolist() == pytest.approx([64.847214, 17.729586, 0.776555], rel=1e-6)
    assert fit.se["kv"] == pytest.approx(1.60683, abs=5e-6)
    assert fit.loglik == pytest.approx(-300.817421, abs=1e-6)


def test_the_solar_lighting_step_stress_test():
    steps = alt.Profile.steps([293, 353], change_at=[5])
    fit = alt.fit(SOLAR_MODEL, alt.dataset("solar_lighting"), stress=steps)
    assert fit.params.tolist() == pytest.approx([-12.304188, 0.3618339, 1.181213], abs=1e-6)
    assert fit.loglik == pytest.approx(-55.878435, abs=1e-6)


@pytest.mark.parametrize("factor", [1e-9, 1e9])
@pytest.mark.parametrize("name", DISTRIBUTIONS)
@pytest.mark.parametrize("relation", [alt.InversePower("s"), alt.LogLinear("s")], ids=type)
@pytest.mark.slow
def test_the_units_of_time_and_stress_do_not_matter(relation, name, factor):
    model, ramp = alt.Model(DISTRIBUTIONS[name][0], relation), alt.Profile.ramp(5, start=20)
    plan = alt.Plan([alt.Group(ramp, 0.5), alt.Group(50, 0.5)], 150, alt.TypeI(25))
    data = alt.simulate(life(name), plan, rng=2)
    plain = alt.fit(model, data)
    steep = alt.Profile.ramp(5 / factor**2, start=20 / factor)
    stresses = [steep if s == ramp else s / factor for s in data["s"]]
    rescaled = table(time=data.lower * factor, failed=data.failed, count=data.count, s=stresses)
    fit = alt.fit(model, rescaled)
    assert fit.loglik + data.failures * np.log(factor) == pytest.approx(plain.loglik, abs=1e-7)
    ours, theirs = fit.quantile(0.1, 30 / factor), plain.quantile(0.1, 30)
    assert [ours.value / factor, ours.se / factor] == pytest.approx([theirs.value, theirs.se])


@pytest.mark.parametrize("fixed", [{}, {"shape": 2}, {"intercept": 9}], ids=str)
def test_stresses_in_very_different_units_give_the_same_profile_interval(fixed):
    model = alt.Model(alt.Weibull(), alt.LogLinear("a"), alt.LogLinear("b"))
    a, b = np.tile([[1, 2, 1, 2], [3, 3, 5, 5]], 8)
    time = np.exp(9 - a - b / 2) * np.random.default_rng(0).weibull(2, 32)

    def interval(unit):
        data = table(time=time * unit, failed=[True] * 32, a=a * unit, b=b / unit)
        held = {name: v + np.log(unit) * (name == "intercept") for name, v in fixed.items()}
        use = {"a": 0.5 * unit, "b": 2 / unit}
        found = alt.fit(model, data, fixed=held).quantile(0.1, use, method="profile")
        return np.array([found.lower, found.value, found.upper]) / unit

    assert_allclose([interval(1e-9), interval(1e9)], [interval(1)] * 2, rtol=1e-6)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_one_level_in_any_unit_gives_the_slope_if_the_intercept_is_fixed(unit):
    time = np.array([3.0, 5, 11, 20])
    model = alt.Model(alt.Exponential(), alt.LogLinear("s"))
    fit = alt.fit(model, table(time=time, s=[2 * unit] * 4), fixed={"intercept": 6}, warn=False)
    assert abs(fit.params["s"]) * 2 * unit == pytest.approx(6 - np.log(time.mean()))
    assert fit.se["s"] * 2 * unit == pytest.approx(1 / np.sqrt(4))


def test_a_truncated_logistic_far_from_zero_is_a_plain_logistic():
    times = 1000 + np.array([1, 2, 3.5, 4, 2.2, 6])
    fit, (mu, sigma) = (
        alt.fit(alt.Model(alt.TruncatedLogistic()), table(time=times)),
        stats.logistic.fit(times),
    )
    assert_allclose(fit.params, [np.log(sigma), mu / sigma], rtol=1e-6)


def test_row_order_and_grouping_do_not_matter():
    grouped = alt.dataset("motorettes")
    rows = np.random.default_rng(0).permutation(np.repeat(np.arange(len(grouped)), grouped.count))
    single = table(
        time=grouped.lower[rows], failed=grouped.failed[rows], celsius=grouped["celsius"][rows]
    )
    one, other = (alt.fit(MOTORETTE_MODEL, data) for data in (grouped, single))
    assert_allclose(one.params, other.params, rtol=1e-10)
    assert_allclose(one.cov, other.cov, rtol=1e-8)


def test_many_rows_give_the_lognormal_s_closed_form():
    rng = np.random.default_rng(1)
    s = rng.uniform(1, 3, 30000)
    y = 2 - 1.5 * s + 0.4 * rng.normal(size=len(s))
    fit = alt.fit(alt.Model(alt.Lognormal(), alt.LogLinear("s")), table(time=np.exp(y), s=s))
    slope, intercept = np.polyfit(s, y, 1)
    assert_allclose(fit.params, [intercept, slope, np.std(y - intercept - slope * s)], rtol=1e-10)


def test_a_level_with_one_row_among_very_many_still_counts():
    y = np.random.default_rng(1).normal(size=30000)
    s = (np.arange(len(y)) == 12345) * 1.0
    fit = alt.fit(
        alt.Model(alt.Lognormal(), alt.LogLinear("s")),
        table(time=np.exp(y), failed=1, s=s),
        warn=False,
    )
    assert fit.params["s"] == pytest.approx(y[12345] - y[s == 0].mean())


@pytest.mark.parametrize(
    "fixed",
    [{"celsius": 0.7}, {"sigma": 0.3}, {"intercept": 5}, {"celsius": 3, "sigma": 1}],
    ids=str,
)
def test_fixed_parameters_stay_put_and_the_rest_have_zero_score(fixed):
    data = alt.dataset("motorettes")
    fit = alt.fit(MOTORETTE_MODEL, data, fixed=fixed)
    held = fit.params.index.isin(list(fixed))
    assert fit.params[held].to_dict() == fixed
    assert (fit.se[held] == 0).all()
    assert_allclose(gradient(lambda at: alt.loglik(at, data), fit.life, 1e-6)[~held], 0, atol=1e-4)
    assert fit.aic == pytest.approx(2 * (3 - len(fixed)) - 2 * fit.loglik)


def test_everything_may_be_fixed():
    data, values = alt.dataset("motorettes"), {"intercept": -14, "celsius": 0.86, "sigma": 0.6}
    fit = alt.fit(MOTORETTE_MODEL, data, fixed=values)
    assert fit.loglik == pytest.approx(alt.loglik(MOTORETTE_MODEL.at(values), data))
    assert fit.quantile(0.1, 130).se == 0


def test_one_stress_in_a_column_and_another_on_a_profile():
    model = alt.Model(alt.Weibull(), alt.InversePower("v"), alt.Arrhenius("c"))
    truth = model.at({"intercept": 0, "v": 2, "c": 0.3, "shape": 2})
    groups = [alt.Group({"v": PROFILES["steps"], "c": c}, 0.5) for c in (40, 80)]
    data = alt.simulate(truth, alt.Plan(groups, 400, alt.TypeI(15)), rng=1)
    bare = table(time=data.lower, failed=data.failed, count=data.count, c=data["c"])
    fit = alt.fit(model, bare, stress={"v": PROFILES["steps"]})
    assert_allclose(fit.params, alt.fit(model, data).params, rtol=1e-9)
    assert (abs(fit.params - truth.params) < 3 * fit.se).all()


def test_a_fit_prints_nothing_and_shows_a_table_with_names_as_text(capsys):
    frame = alt.dataset("motorettes").to_frame().rename(columns={"celsius": "<b>"})
    model = alt.Model(alt.Lognormal(), alt.Arrhenius("<b>"))
    fit = alt.fit(model, alt.read_data(frame, time="hours"))
    assert capsys.readouterr() == ("", "")
    assert "0.85522" in repr(fit)
    assert "0.85522" in fit._repr_html_()
    assert "<b>" not in fit._repr_html_()


@pytest.mark.slow
def test_importing_altlib_loads_no_drawing_library():
    code = "import altlib, sys; sys.exit(len({'matplotlib', 'ipywidgets'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("seed, highest", [(6459, -436.643979), (2509, -8.653551)])
def test_the_highest_peak_is_found_under_a_ramp_from_or_to_zero(seed, highest):
    truth, plan = random_case(seed)
    data = alt.simulate(truth, plan, rng=seed)
    found = optimize.minimize(
        lambda x: (
            -alt.loglik(truth.model.at(dict(zip(truth.model.parameters, x, strict=True))), data)
        ),
        alt.fit(truth.model, data, start=truth.params, warn=False).params.round(1),
        method="Nelder-Mead",
    )
    assert -found.fun == pytest.approx(highest, abs=1e-4)
    assert alt.fit(truth.model, data, warn=False).loglik == pytest.approx(highest, abs=1e-6)


@pytest.mark.slow
def test_a_few_failures_with_two_distant_peaks_give_the_higher_and_name_the_other():
    truth, plan = random_case(2343)
    data = alt.simulate(truth, plan, rng=2343)
    with pytest.warns(alt.AltWarning, match="second peak, only 0.059 lower.*a = 0.89"):
        fit = alt.fit(truth.model, data)

    def depth(x):
        return -alt.loglik(truth.model.at({"intercept": x[0], "a": x[1], "shape": x[2]}), data)

    low, high = (
        optimize.minimize(depth, start, method="Nelder-Mead", options={"fatol": 1e-9})
        for start in ([14, 0.9, 4], [65, 13, 1])
    )
    assert fit.loglik == pytest.approx(-high.fun, abs=1e-7)
    assert low.fun - high.fun == pytest.approx(0.0585, abs=1e-4)
    slope = fit.parameter("a", method="profile")
    assert slope.lower < low.x[1] < high.x[1] < slope.upper

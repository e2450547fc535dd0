import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import altlib as alt

ARRHENIUS = alt.Arrhenius("celsius")
INTERCEPT, SLOPE, SIGMA = -13.857504, 0.8552226, 0.5967875  # the motorettes' reference fit
RATE_IS_V = alt.Model(alt.Exponential(), alt.InversePower("v")).at({"intercept": 0, "v": 1})


def median(celsius):
    return np.exp(INTERCEPT + SLOPE * 11605 / (celsius + 273.15))


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture(scope="module")
def motorettes():
    return alt.fit(alt.Model(alt.Lognormal(), ARRHENIUS), alt.dataset("motorettes"))


@pytest.fixture(scope="module")
def solar():
    model = alt.Model(alt.Weibull(), alt.Arrhenius("kelvin", unit="K"))
    steps = alt.Profile.steps([293, 353], change_at=[5])
    return alt.fit(model, alt.dataset("solar_lighting"), stress=steps, warn=False)


def solar_exposure(time):
    cool, hot = np.exp(-12.304188 + 0.3618339 * 11605 / np.array([293, 353]))
    return np.minimum(time, 5) / cool + np.maximum(time - 5, 0) / hot


def table(**columns):
    defaults = {"count": 1} | ({"failed": 1} if "time" in columns else {})
    return alt.read_data(pd.DataFrame(defaults | columns))


def drawn(ax, label):
    (line,) = (line for line in ax.lines if line.get_label().startswith(label))
    return line.get_xydata().T


def curves(ax):
    return [line.get_xydata().T for line in ax.lines if line.get_linestyle() == "-"]


def assert_straight_on_screen(ax, x, y):
    across, up = ax.transData.transform(np.column_stack([x, y])).T
    assert_allclose(up, np.polyval(np.polyfit(across, up, 1), across), atol=1e-4)
    assert np.ptp(up) > 10


def test_points_lie_halfway_up_the_kaplan_meier_steps(ax):
    alt.plot_probability(alt.dataset("motorettes"), ax=ax)
    assert_allclose(drawn(ax, "celsius = 190"), [[408, 1344, 1440], [0.1, 0.3, 0.45]])
    assert drawn(ax, "celsius = 150 (no failures)").size == 0


def test_inspection_data_are_plotted_at_the_ends_of_their_intervals(ax):
    alt.plot_probability(
        table(lower=[0, 1, 1, 2], upper=[1, None, 2, None], count=[4, 6, 5, 5]), ax=ax
    )
    assert_allclose(drawn(ax, "All units"), [[1, 2], [0.2, 0.6]])


def test_fitted_lines_and_the_use_line_follow_the_model(ax, motorettes):
    alt.plot_probability(motorettes, use=130, ax=ax)
    lines = [*curves(ax), drawn(ax, "Use: celsius = 130")]
    for (time, fraction), celsius in zip(lines, (150, 170, 190, 220, 130), strict=True):
        assert_allclose(fraction, stats.lognorm.cdf(time, SIGMA, scale=median(celsius)), atol=1e-5)


@pytest.mark.parametrize(
    "distribution",
    [
        alt.Exponential(),
        alt.Weibull(),
        alt.Lognormal(),
        alt.LogLogistic(),
        alt.Gamma(),
        alt.InverseWeibull(),
        alt.ExponentiatedExponential(),
        alt.BurrXII(3),
        alt.GeneralizedHalfNormal(),
        alt.PowerRayleigh(),
        alt.TruncatedLogistic(),
        alt.Parallel(alt.Weibull(), alt.Exponential()),
    ],
    ids=repr,
)
def test_each_distribution_is_straight_on_its_own_paper(distribution):
    data = alt.dataset("carbon_fibre")
    fit = alt.fit(alt.Model(distribution), data, warn=False)
    p = np.linspace(0.01, 0.99, 9)
    for arguments in [fit], [data, distribution]:
        ax = alt.plot_probability(*arguments, ax=Figure().add_subplot())
        assert_straight_on_screen(ax, fit.life.quantile(p), p)
        paper = ax.yaxis.get_transform()
        assert_allclose(paper.inverted().transform(paper.transform(p)), p)
        assert len(ax.get_yticks()) >= 5


def test_the_line_bends_under_a_profile(ax, solar):
    ((time, fraction),) = curves(alt.plot_probability(solar, ax=ax))
    assert_allclose(fraction, -np.expm1(-(solar_exposure(time) ** 1.181213)), atol=1e-5)


def test_residuals_are_the_pooled_censored_exposures(ax, motorettes):
    alt.plot_residuals(motorettes, ax=ax)
    data = motorettes.data
    exposure = (data.lower / median(data["celsius"])).repeat(data.count)
    cdf = stats.ecdf(
        stats.CensoredData.right_censored(exposure, ~data.failed.repeat(data.count))
    ).cdf
    for celsius in (170, 190, 220):
        x = data.lower[data.failed & (data["celsius"] == celsius)] / median(celsius)
        y = (cdf.evaluate(x * (1 - 1e-9)) + cdf.evaluate(x * (1 + 1e-9))) / 2
        assert_allclose(drawn(ax, f"celsius = {celsius}"), [x, y], rtol=1e-5)
    x, y = drawn(ax, "Fitted model")
    assert_allclose(y, stats.lognorm.cdf(x, SIGMA), rtol=1e-5)


def test_residuals_under_a_profile(ax, solar):
    x, _ = drawn(alt.plot_residuals(solar, ax=ax), "kelvin")
    assert_allclose(x, solar_exposure(np.unique(solar.data.lower[solar.data.failed])), rtol=1e-5)


def test_life_against_stress(ax, motorettes):
    alt.plot_life_stress(motorettes, use=130, p=0.1, level=0.9, ax=ax)
    celsius, b10 = drawn(ax, "10% failed, with 90% band")
    assert_allclose(b10, stats.lognorm.ppf(0.1, SIGMA, scale=median(celsius)), rtol=1e-5)
    assert_straight_on_screen(ax, celsius, b10)
    gradient = [1, 11605 / (celsius[0] + 273.15), stats.norm.ppf(0.1)]
    error = stats.norm.ppf(0.95) * np.sqrt(gradient @ motorettes.cov.to_numpy() @ gradient)
    band = ax.collections[0].get_paths()[0].vertices
    assert_allclose(np.unique(band[band[:, 0] == celsius[0], 1]), b10[0] * np.exp([-error, error]))
    assert_allclose(drawn(ax, "Still working"), [[150, 170, 190, 220], [8064, 5448, 1680, 528]])
    assert celsius[0] < drawn(ax, "Use level")[0, 0] == 130


def test_times_are_converted_to_the_held_stress(ax):
    v, w = np.array([[1.0, 2, 4, 1, 2, 4], [0, 0, 0, 1, 1, 1]])
    time = np.array([9.0, 5, 2, 4, 1, 0.7])
    model = alt.Model(alt.Lognormal(), alt.InversePower("v"), alt.LogLinear("w"))
    fit = alt.fit(model, table(time=time, v=v, w=w), warn=False)
    alt.plot_life_stress(fit, held={"w": 3}, ax=ax)
    jump = np.log(time[3:] / time[:3]).mean()
    assert_allclose(drawn(ax, "Failed"), [v, time * np.exp(jump * (3 - w))], rtol=1e-6)
    assert_straight_on_screen(ax, *drawn(ax, "50% failed"))
    with pytest.raises(alt.DataError, match="every stress but the one to plot"):
        alt.plot_life_stress(fit)


def shaded(ax):
    return [(patch.get_x(), patch.get_x() + patch.get_width()) for patch in ax.patches]


def test_units_under_a_profile_are_shown_as_a_range_of_stress(ax, solar):
    assert_allclose(shaded(alt.plot_life_stress(solar, ax=ax)), [(293, 353)])
    assert len(ax.lines) == 2


SWITCH = -np.log(0.7)


@pytest.mark.parametrize(
    ("group", "censoring", "corners", "labels"),
    [
        (
            alt.Group(alt.Profile.through([(0, 0), (1, 1), (3, 1), (4, 9)])),
            alt.TypeI(2),
            [[0, 1, 1, 2], [0, 1, 1, 1]],
            ["39%", "38%"],  # 1 - exp(-0.5), exp(-0.5) - exp(-1.5)
        ),
        (
            alt.Group(1, then=2, after=0.3),
            alt.TypeII(0.8),
            [[0, SWITCH, SWITCH, SWITCH + np.log(0.7 / 0.2) / 2], [1, 1, 2, 2]],
            ["30%", "50%"],
        ),
        (alt.Group(1), alt.Inspections([1, 3], [0.5]), [[0, 3], [1, 1]], ["63%", "16%"]),
        (alt.Group(2), None, [[0, np.log(100) / 2], [2, 2]], ["100%"]),
    ],
)
def test_a_profile_and_its_fractions(ax, group, censoring, corners, labels):
    alt.plot_profile(RATE_IS_V, alt.Plan([group], 100, censoring), ax=ax)
    assert_allclose(drawn(ax, "100 units"), corners)
    assert [text.get_text() for text in ax.texts] == labels


@pytest.mark.parametrize(("soak", "side"), [(2, "bottom"), (1, "top")])
def test_a_short_last_label_keeps_clear_of_the_climb_before_it(ax, soak, side):
    profile = alt.Profile.through([(0, 1.5), (0.94, 1.5), (0.98, soak)])
    alt.plot_profile(RATE_IS_V, alt.Plan([alt.Group(profile)], 100, alt.TypeI(1)), ax=ax)
    assert ax.texts[-1].get_verticalalignment() == side


def test_fractions_are_of_each_group(ax):
    groups = [alt.Group(1, 0.2), alt.Group(5, 0), alt.Group(2, 0.8)]
    alt.plot_profile(RATE_IS_V, alt.Plan(groups, 100, alt.TypeI(1)), ax=ax)
    assert [text.get_text() for text in ax.texts] == ["63%", "86%"]


def two_levels(share):
    return alt.Plan([alt.Group(np.e, share), alt.Group(np.e**2, 1 - share)], n=10)


def test_the_criterion_its_optimum_and_the_infeasible_part(ax):
    criterion, limit = (
        alt.QuantileVariance(0.5, stress=1),
        alt.Limit("share", lambda share: share, at_most=0.43),
    )
    best = alt.optimize(two_levels, RATE_IS_V, criterion, {"share": (0, 1)}, [limit], warn=False)
    ((share, variance),) = curves(alt.plot_criterion(best, ax=ax))[:1]
    assert np.isnan(variance[[0, -1]]).all()  # one level alone is a singular plan
    assert_allclose(variance[1:-1], 0.4 / share[1:-1] + 0.1 / (1 - share[1:-1]), rtol=1e-6)
    assert_allclose(drawn(ax, "Optimum").ravel(), [0.43, 0.4 / 0.43 + 0.1 / 0.57], rtol=1e-5)
    assert_allclose(shaded(ax), [(0.43, 1)], atol=1e-3)
    with pytest.raises(alt.DataError, match="Did you mean 'share'"):
        alt.plot_criterion(best, "shares")


@pytest.mark.parametrize("name", ["$x$", r"$\nosuch{$", "<b>", "_v"])
def test_names_are_drawn_as_they_are_written(name):
    frame = alt.dataset("motorettes").to_frame()
    frame = frame.rename(columns={"celsius": name, "hours": f"{name}h"})
    data = alt.read_data(frame, time=f"{name}h", failed="failed", count="count")
    fit = alt.fit(alt.Model(alt.Weibull(), alt.LogLinear(name)), data)
    first, second, third = Figure().subplots(3)
    alt.plot_probability(fit, ax=first)
    alt.plot_life_stress(fit, ax=second)
    alt.plot_profile(fit.life, alt.Plan([alt.Group(200)], 9), ax=third)
    entry = first.get_legend().get_texts()[1]
    for text in entry, first.xaxis.label, second.xaxis.label, third.yaxis.label:
        shown, is_maths = text._preprocess_math(text.get_text())
        assert name in shown and not is_maths


def test_a_plot_makes_one_figure_and_a_refusal_none(motorettes):
    plt.switch_backend("agg")
    data, before = motorettes.data, plt.get_fignums()
    two = table(time=[1, 2], a=[1, 2], b=[1, 2])
    refusals = {
        "Did you mean 'celsius'": lambda: alt.plot_probability(data, by="celcius"),
        "Which of 'a' and 'b'": lambda: alt.plot_probability(two),
        "30 levels of 'a'": lambda: alt.plot_probability(table(time=[1] * 30, a=range(30))),
        "None of the 10 units": lambda: alt.plot_probability(data[data["celsius"] == 150]),
        "needs a model": lambda: alt.plot_probability(data, use=130),
        "brings its own": lambda: alt.plot_probability(motorettes, alt.Weibull()),
        "A fit is needed": lambda: alt.plot_residuals(data),
        "absolute zero": lambda: alt.plot_life_stress(motorettes, use=-300),
        "An optimum is needed": lambda: alt.plot_criterion(motorettes),
    }
    for message, call in refusals.items():
        with pytest.raises(alt.DataError, match=message):
            call()
    ax = alt.plot_probability(motorettes)
    ax.figure.canvas.draw()
    assert plt.get_fignums() == [*before, ax.figure.number]
    assert repr(ax) == "<Axes: xlabel='Time (hours)', ylabel='Fraction failed (Lognormal scale)'>"
    plt.close(ax.figure)


def test_the_time_axis_names_a_unit_written_in_the_cells(ax):
    assert alt.plot_probability(table(time=["1 h", "2 h"]), ax=ax).get_xlabel() == "Time (h)"


@pytest.fixture(scope="module")
def fluid():
    return alt.fit(
        alt.Model(alt.Weibull(), alt.InversePower("kv")), alt.dataset("insulating_fluid")
    )


def test_the_line_for_a_use_that_stops_levels_off(fluid, ax):
    alt.plot_probability(fluid, use=alt.Profile.steps([20, 0], [20_000]), ax=ax)
    time, fraction = drawn(ax, "Use")
    scale = np.exp(fluid.params["intercept"]) / 20 ** fluid.params["kv"]
    expected = stats.weibull_min.cdf(np.minimum(time, 20_000), fluid.params["shape"], scale=scale)
    assert_allclose(fraction, expected, atol=1e-12)
    assert time[-1] == pytest.approx(30_000)


@pytest.mark.parametrize("use", [0, 1e-30, 1e-10, alt.Profile.steps([20, 0], [1e-3])], ids=repr)
@pytest.mark.slow
def test_a_use_at_which_next_to_nothing_fails_is_said_to_be_off_the_paper(fluid, ax, use):
    alt.plot_probability(fluid, use=use, ax=ax).figure.draw_without_rendering()
    assert sum(line.get_label().endswith("(off the paper)") for line in ax.lines) == 1


@pytest.mark.parametrize("use, why", [(0, "no end"), (1e-30, "no end"), (1e30, "too far")])
def test_a_life_that_no_axis_can_hold_is_refused(fluid, ax, use, why):
    with pytest.raises(alt.DataError, match=f"{why}.*cannot be drawn"):
        alt.plot_life_stress(fluid, use, ax=ax)


def test_a_switch_that_never_comes_is_not_drawn(ax):
    groups = [alt.Group(0, 0.5, then=2, after=0.3), alt.Group(1, 0.5)]
    alt.plot_profile(RATE_IS_V, alt.Plan(groups, 20, alt.TypeI(1)), ax=ax)
    assert ax.lines[0].get_xydata().tolist() == [[0, 0], [1, 0]]


def test_the_advice_for_too_many_levels_can_be_followed(ax):
    fit = alt.fit(RATE_IS_V.model, table(time=1 / np.arange(1, 41), v=np.arange(1, 41)))
    with pytest.raises(alt.DataError, match=r"plot_probability\(fit.data, by=\[\]\)"):
        alt.plot_probability(fit, ax=ax)
    assert len(alt.plot_probability(fit.data, by=[], ax=ax).lines[0].get_xdata()) == 40

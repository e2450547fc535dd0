"""Competing risks: against products of scipy's distributions, published fits and simulation."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import altlib as alt
from altlib.model.model import point_of
from altlib.simulation.sampling import draw
from tests.cases import DISTRIBUTIONS, PROFILES, gradient, integrated, life, table

DAY = alt.Profile.through([(0, 30), (0.05, 30), (0.1, 85), (0.15, 85), (0.2, 30)]).repeat()
STRESSES = PROFILES | {"cycle": DAY, "rest": alt.Profile.steps([0, 70, 0, 60], [1, 5, 7])}
SURGE = alt.Model(alt.Weibull()).at({"intercept": 3.5, "shape": 0.8})


def race(**lives):
    risks = alt.CompetingRisks({name: own.model for name, own in lives.items()})
    return risks.at({name: own.params for name, own in lives.items()})


TRUTH = race(bond=life("weibull", "power"), seal=life("lognormal", "arrhenius"))
SOLAR = alt.dataset("solar_lighting_modes")
STEP = alt.Profile.steps([293, 353], [5])
KELVIN = alt.Model(alt.Weibull(), alt.Arrhenius("kelvin", unit="K"))
LIGHTS = alt.fit(alt.CompetingRisks({1: KELVIN, 2: KELVIN}), SOLAR, STEP, warn=False)


def plan(censoring, masking=0.0, n=300, first=45):
    return alt.Plan([alt.Group(first, 0.6), alt.Group(80, 0.4)], n, censoring, masking=masking)


WATCHES = {
    "timed": plan(alt.TypeI(14)),
    "counted, masked": plan(alt.TypeII(0.5), 0.4),
    "inspected": plan(alt.Inspections([3, 6, 14], [0.1, 0])),
    "inspected steps, masked": plan(alt.Inspections([3, 8, 14]), 0.3, first=PROFILES["steps"]),
    "ramps": plan(alt.TypeI(14), 0.2, first=PROFILES["piecewise"]),
    "cycle": plan(alt.TypeI(14), first=DAY),
    "switch": alt.Plan([alt.Group(45, then=80, after=0.4)], 300, alt.TypeII(0.9)),
}


QUESTIONS = (
    lambda x, **how: x.quantile(0.3, 50, **how),
    lambda x, **how: x.mode_probability("seal", 50, 10, **how),
    lambda x, **how: x.modes["bond"].reliability(8, 50, **how),
)


def test_the_solar_lights():
    expected = [-23.22182, 0.700073, 0.769238, -5.182101, 0.182367, 1.531994]
    assert_allclose(LIGHTS.params, expected, rtol=3e-6)
    assert LIGHTS.loglik == pytest.approx(-71.873619, abs=1e-6)
    assert LIGHTS.quantile(0.1, 293).value == pytest.approx(1.315910, abs=1e-6)
    assert alt.loglik(LIGHTS.life, SOLAR, STEP) == pytest.approx(LIGHTS.loglik)


@pytest.mark.parametrize("stress", STRESSES)
@pytest.mark.parametrize("name", DISTRIBUTIONS)
@pytest.mark.slow
def test_the_product_lasts_while_every_mode_does(name, stress):
    a, b, s = life(name), life("weibull", "loglinear"), STRESSES[stress]
    truth, t = race(a=a, b=b, c=SURGE), np.array([0.4, 2.53, 6.5, 12.07])
    surviving = a.reliability(t, s) * b.reliability(t, s) * SURGE.reliability(t)
    assert_allclose(truth.reliability(t, s), surviving, rtol=1e-10)
    assert_allclose(truth.hazard(t, s), a.hazard(t, s) + b.hazard(t, s) + SURGE.hazard(t), 1e-9)
    assert_allclose(truth.quantile(1 - surviving, s), t, rtol=1e-8)
    shares = [truth.mode_probability(mode, s, t) for mode in "abc"]
    assert_allclose(sum(shares), 1 - surviving, rtol=1e-6)


@pytest.mark.parametrize("stress", PROFILES)
@pytest.mark.slow
def test_a_mode_s_chance_and_the_mean_are_integrals(stress):
    s, (bond, seal) = PROFILES[stress], TRUTH.modes.values()
    breaks = getattr(s, "change_times", ())
    for until in 5, None:
        exact = integrated(lambda t: seal.pdf(t, s) * bond.reliability(t, s), until or 60, breaks)
        assert TRUTH.mode_probability("seal", s, until) == pytest.approx(exact, rel=1e-7)
    assert TRUTH.mean(s) == pytest.approx(integrated(lambda t: TRUTH.reliability(t, s), 60, breaks))


def test_which_mode_leads_changes_with_stress():
    plain = alt.Model(alt.Exponential(), alt.LogLinear("s"))
    truth = race(hot=plain.at({"intercept": 5, "s": -1}), cold=plain.at({"intercept": 0, "s": 0}))
    assert truth.leading_mode([4.9, 5.1]).tolist() == ["cold", "hot"]
    assert truth.mode_probability("hot", 6) == pytest.approx(np.e / (1 + np.e))


def test_the_likelihood_of_every_kind_of_row():
    bond, seal = TRUTH.modes.values()

    def chance(one, other, a, b):
        def density(t):
            return one.pdf(t, 60) * other.reliability(t, 60)

        return integrated(density, b) - (a and integrated(density, a))

    def surviving(t):
        return TRUTH.reliability(t, 60)

    rows = [
        (4, 4, "bond", 0, bond.pdf(4, 60) * seal.reliability(4, 60)),
        (5, 5, "unknown", 0, TRUTH.pdf(5, 60)),
        (0, 3, "Seal", 0, chance(seal, bond, 0, 3)),
        (3, 9, "bond", 0, chance(bond, seal, 3, 9)),
        (0, 9, "seal", 2, chance(seal, bond, 2, 9) / surviving(2)),
        (3, 9, None, 0, surviving(3) - surviving(9)),
        (9, np.inf, None, 1, surviving(9) / surviving(1)),
    ]
    for lower, upper, mode, entry, expected in rows:
        data = table(lower=[lower], upper=[upper], mode=[mode], entry=[entry], s=60)
        assert alt.loglik(TRUTH, data) == pytest.approx(np.log(expected), abs=1e-8)


def test_the_search_s_factored_likelihood_is_that_of_the_rows():
    watches = "counted, masked", "inspected"
    frame = pd.concat([alt.simulate(TRUTH, WATCHES[w], rng=1).to_frame() for w in watches])
    for column in "lower", "upper":
        frame[column] = frame[column].fillna(frame["time"])
    frame.loc[frame["failed"] == 0, "upper"] = np.inf
    frame["entry"] = frame["lower"] * np.resize([0, 0.5], len(frame))
    data = alt.read_data(frame.drop(columns=["time", "failed"]))
    fit = alt.fit(TRUTH.model, data, fixed={"bond.shape": TRUTH.params["bond.shape"]})
    assert alt.loglik(fit.life, data) == pytest.approx(fit.loglik, abs=1e-9)
    assert_allclose(gradient(lambda at: alt.loglik(at, data), fit.life) * fit.se, 0, atol=1e-3)


@pytest.mark.parametrize("watch", WATCHES)
@pytest.mark.slow
def test_the_information_is_the_variance_of_simulated_scores(watch):
    small, runs = replace(WATCHES[watch], n=10), 4000
    with np.errstate(all="ignore"):  # as inside a fit
        blocks = draw(TRUTH, small, runs, np.random.default_rng(1))
        parts = [(b.log_probability(point_of(TRUTH, 1)).grad * b.count).sum(-1) for b in blocks]
    root = np.linalg.cholesky(alt.information(TRUTH, small, warn=False))
    white = np.linalg.solve(root, sum(parts))
    products = white[:, None] * white
    assert (np.abs(white.mean(axis=1)) < 4 / runs**0.5).all()
    assert (np.abs(products.mean(-1) - np.eye(6)) < 4 * products.std(-1) / runs**0.5).all()


@pytest.mark.parametrize("watch", WATCHES)
@pytest.mark.slow
def test_a_fit_is_a_maximum_near_the_truth(watch):
    data = alt.simulate(TRUTH, replace(WATCHES[watch], n=1500), rng=1)
    fit = alt.fit(TRUTH.model, data)
    assert (abs(fit.params - TRUTH.params) < 3.5 * fit.se).all()
    assert_allclose(gradient(lambda at: alt.loglik(at, data), fit.life) * fit.se, 0, atol=1e-3)
    planned = np.linalg.inv(alt.information(fit.life, replace(WATCHES[watch], n=1500)))
    assert_allclose(fit.se, np.sqrt(np.diag(planned)), rtol=0.1)


@pytest.mark.parametrize("watch", ["timed", "counted, masked", "inspected"])
@pytest.mark.slow
def test_every_method_gives_nearly_the_same_intervals(watch):
    data = alt.simulate(TRUTH, replace(WATCHES[watch], n=900), rng=2)
    fit = pickle.loads(pickle.dumps(alt.fit(TRUTH.model, alt.read_data(data.to_frame()))))
    for ask in QUESTIONS:
        wald = ask(fit)
        for other in ask(fit, method="profile"), ask(fit, method="bootstrap", replicates=240):
            assert_allclose(
                [other.lower, other.upper], [wald.lower, wald.upper], atol=0.6 * wald.se
            )


@pytest.mark.slow
def test_a_posterior_under_flat_priors_agrees_with_the_fit():
    data = alt.simulate(TRUTH, WATCHES["counted, masked"], rng=2)
    flat, logs = {"intercept": lambda x: 0 * x, "s": lambda x: 0 * x}, lambda x: -np.log(x)
    priors = {"bond": flat | {"shape": logs}, "seal": flat, "seal.sigma": logs}
    posterior = alt.sample_posterior(TRUTH.model, data, priors=priors, rng=1)
    for ask in QUESTIONS:
        wald, other = ask(alt.fit(TRUTH.model, data)), ask(posterior)
        assert_allclose([other.lower, other.upper], [wald.lower, wald.upper], atol=0.6 * wald.se)


@pytest.mark.parametrize("kelvin", [273, 293, 353])
@pytest.mark.slow
def test_the_profile_limits_are_where_a_direct_search_puts_them(kelvin):
    """The unknowns are each mode's slope and shape, and its share of the hazard at the limit."""
    found, ended = LIGHTS.quantile(0.1, kelvin, method="profile"), SOLAR.lower
    x, modes = 11605 / np.array([293, 353]) - 11605 / kelvin, SOLAR["mode"] * SOLAR.failed

    def loss(v, limit):
        total = 0
        for mode, share, slope, shape in (1, v[0], *v[1:3]), (2, -v[0], *v[3:]):
            rates = np.exp(-slope * x) / limit * (-np.log(0.9) / (1 + np.exp(share))) ** (1 / shape)
            e = rates @ [np.minimum(ended, 5), np.maximum(ended - 5, 0)]
            hazard = np.log(shape * rates[1 * (ended > 5)]) + (shape - 1) * np.log(e)
            total += SOLAR.count @ (e**shape - (modes == mode) * hazard)
        return total

    bounds = [(-12, 12), *[(-1, 3), (0.15, 8)] * 2]
    for limit in found.lower, found.upper:
        starts = ([share, 0.7, 0.8, 0.2, 1.5] for share in (-3, 0, 3))
        least = min(optimize.minimize(loss, s, (limit,), bounds=bounds).fun for s in starts)
        assert 2 * (LIGHTS.loglik + least) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-3)


def test_with_known_modes_each_is_the_fit_in_which_the_others_only_censor():
    data = alt.simulate(
        TRUTH, alt.Plan([alt.Group(s, 1 / 3) for s in (45, 60, 80)], 240, alt.TypeI(14)), 1
    )
    fit = alt.fit(TRUTH.model, data)
    for name, ours in fit.modes.items():
        frame = data.to_frame().assign(failed=data["mode"] == name).drop(columns="mode")
        theirs = alt.fit(ours.model, alt.read_data(frame))
        assert_allclose(ours.summary(method="profile"), theirs.summary(method="profile"), rtol=1e-6)
        checks = [alt.check_assumptions(x).tests["statistic"] for x in (ours, theirs)]
        assert_allclose(*checks, atol=1e-6)
        assert_allclose(alt.check_assumptions(fit).tests.loc[name, "statistic"], checks[0])
        tables = [alt.compare_distributions(x, [alt.LogLogistic()], use=40) for x in (fit, theirs)]
        assert_allclose(*(t[["above best", "B10"]] for t in (tables[0].loc[name], tables[1])), 1e-6)
        for plot in alt.plot_probability, alt.plot_residuals, alt.plot_life_stress:
            lines = [plot(x, ax=alt.panel()).lines for x in (ours, theirs)]
            assert_allclose(*(np.vstack([line.get_xydata() for line in x]) for x in lines), 1e-6)


@pytest.mark.parametrize("watch", ["counted, masked", "inspected steps, masked"])
def test_the_plots_follow_the_fit_when_some_modes_are_unknown(watch):
    fit = alt.fit(TRUTH.model, alt.simulate(TRUTH, replace(WATCHES[watch], n=3000), rng=1))
    for part in [fit, *fit.modes.values()][: 3 if "counted" in watch else 1]:
        points = alt.plot_probability(part, use=40, ax=alt.panel()).lines[2 * ("counted" in watch)]
        assert_allclose(points.get_ydata(), part.life.cdf(points.get_xdata(), 80), atol=0.05)
    points = alt.plot_residuals(fit, ax=alt.panel()).lines[0]
    assert_allclose(points.get_ydata(), -np.expm1(-points.get_xdata()), atol=0.05)
    labels = alt.plot_life_stress(fit, 40, ax=alt.panel()).get_legend_handles_labels()[1]
    assert "Mode seal alone, 10% failed" in labels


def test_modes_are_found_even_if_none_is_known():
    wear = alt.Model(alt.Weibull()).at({"intercept": 2.5, "shape": 5})
    truth = race(surge=SURGE, wear=wear)
    data = alt.simulate(truth, alt.Plan([alt.Group(None)], 800, masking=1), rng=1)
    with pytest.warns(alt.AltWarning, match="No failure has a known mode.*trade places"):
        fit = alt.fit(truth.model, data)
    assert sorted(fit.params.filter(like="shape")) == pytest.approx([0.8, 5], rel=0.15)
    assert fit.loglik > alt.loglik(truth, data)


def test_a_mode_with_too_few_failures_is_named_and_the_advice_works():
    data = table(time=[1, 2, 3, 4, 5, 6, 9], failed=1, mode=list("aaaaaab"))
    model = alt.Model(alt.Weibull())
    risks = alt.CompetingRisks({"a": model, "b": model})
    with pytest.raises(
        alt.NotIdentifiableError, match=r"mode 'b', with 1 known.*b.shape.*\('a', 'b'\)"
    ):
        alt.fit(risks, data)
    with pytest.warns(alt.AltWarning, match="mode 'b' has only 1 known failure for 'intercept'"):
        fit = alt.fit(risks, data, fixed={"b": {"shape": 1}})
    assert fit.modes["b"].life.scale() == pytest.approx(30)
    three = table(time=np.arange(1, 11), failed=1, mode=list("acacbacaca"))
    pooled = alt.fit(alt.CompetingRisks({("a", "b"): model, "c": model}), three)
    assert "6 failed" in repr(pooled.modes["a+b"])
    given = {("a", "b"): pooled.modes["a+b"].params, "c": pooled.modes["c"].params}
    assert_allclose(pooled.model.at(given).params, pooled.params)
    with pytest.raises(alt.NotIdentifiableError, match="No unit is known to have failed by .*'z'"):
        alt.fit(alt.CompetingRisks({("a", "b"): model, "z": model}), data)


@pytest.mark.parametrize("intercept, energy, levels", [(2.5, 0.3, 2), (-27.3, 1.5, 1)])
def test_a_fixed_mode_that_never_struck_is_judged_by_the_failures_that_it_expects(
    intercept, energy, levels
):
    frame = alt.dataset("motorettes").to_frame()
    data = alt.read_data(frame.assign(mode=np.where(frame.failed, "turn", "")))
    each = alt.Model(alt.Weibull(), alt.Arrhenius("celsius"))
    crack = {"intercept": intercept, "celsius": energy, "shape": 1}
    fit = alt.fit(alt.CompetingRisks({"turn": each, "crack": each}), data, fixed={"crack": crack})
    hazards = frame["count"] * each.at(crack).exposure(data.lower, data["celsius"])
    expected = hazards.groupby(frame["celsius"]).sum().loc[lambda count: count >= 1]
    found = alt.check_assumptions(fit).tests.loc["crack", "relation"]
    assert found["df"] == len(expected) == levels
    assert found["statistic"] == pytest.approx(2 * expected.sum())


@pytest.mark.slow
def test_an_optimal_plan_is_certified_and_delivers_its_variance():
    criterion, family = (
        alt.QuantileVariance(0.1, 30),
        alt.Family.two_level((30, 80), 400, alt.TypeI(8)),
    )
    best = alt.optimize(family, TRUTH, criterion)
    candidates = np.linspace(30, 80, 11)
    assert alt.certify(TRUTH, best.plan, criterion, candidates).efficiency > 0.8
    row = alt.study(TRUTH, best.plan, replicates=600, rng=1, criterion=criterion).table.iloc[-1]
    assert row.mse == pytest.approx(best.value, abs=3 * row.mse_se + 0.1 * best.value)
    assert row.coverage == pytest.approx(0.95, abs=0.03)


def test_a_plan_that_leans_on_a_few_failures_of_one_mode_names_it():
    with pytest.warns(alt.AltWarning, match=r"\d by the mode 'seal' in group 1"):
        alt.sample_size(
            TRUTH, plan(alt.TypeI(7), first=40), alt.QuantileVariance(0.1, 30), factor=2
        )


def test_a_run_sheet_asks_for_the_mode(tmp_path):
    sheet = alt.run_sheet(plan(alt.TypeI(14), n=5), tmp_path / "sheet.xlsx", TRUTH.model)
    assert "Failure mode: bond or seal" in sheet["instructions"][0]
    filled = sheet.assign(time=4, status=list("FSSSS"), **{"failure mode": ["seal", *[None] * 4]})
    expected = TRUTH.modes["seal"].hazard(4, 45) * np.prod(TRUTH.reliability(4, sheet["s"]))
    assert alt.loglik(TRUTH, alt.read_data(filled)) == pytest.approx(np.log(expected))


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: alt.CompetingRisks({"a": KELVIN}), "two or more models"),
        (lambda: alt.CompetingRisks({"a": KELVIN, ("A", "b"): KELVIN}), "repeat a label"),
        (lambda: alt.CompetingRisks({"a": KELVIN, "b": TRUTH.model}), "plain Model"),
        (lambda: TRUTH.model.at({"bnd": {"shape": 1}}), "Did you mean 'bond'"),
        (lambda: TRUTH.scale(50), r"no one scale.*modes\['bond'\]"),
        (lambda: TRUTH.exposure(1, 50), "no one exposure"),
        (lambda: LIGHTS.acceleration_factor(353, 293), "acceleration factor"),
        (lambda: life().leading_mode(50), "one failure mode"),
        (lambda: alt.demonstrate(TRUTH.model, SOLAR), "each mode's Model in turn"),
        (lambda: alt.planning_values(TRUTH.model, []), "for each mode's model"),
        (lambda: alt.fit(TRUTH.model, SOLAR, 50), "row 2: the mode is 1, but the model's are"),
    ],
)
def test_what_makes_no_sense_is_refused(call, message):
    with pytest.raises(alt.DataError, match=message):
        call()


def test_the_higher_peak_is_found_though_no_mode_has_it_alone():
    one = alt.InversePower("v")
    risks = alt.CompetingRisks(
        {"w": alt.Model(alt.Weibull(), one), "r": alt.Model(alt.Exponential(), one)}
    )
    wear = {"intercept": 7 + 2 * np.log(5), "v": 2, "shape": 6}
    truth = risks.at({"w": wear, "r": {"intercept": 8 + np.log(5), "v": 1}})
    groups = [alt.Group(alt.Profile.steps([5, 0, 8], [400, 700]), 0.5), alt.Group(7, 0.5)]
    readouts = alt.Inspections([200, 450, 600, 750, 900, 1100, 1400, 2000])
    data = alt.simulate(truth, alt.Plan(groups, 120, readouts, masking=0.2), rng=1)
    with pytest.warns(alt.AltWarning, match="a second peak, only 1.6 lower"):
        fit = alt.fit(risks, data)
    steep = {"w": {"intercept": 16, "v": 5, "shape": 6}, "r": {"intercept": 8.3, "v": 0.4}}
    assert fit.loglik == pytest.approx(alt.fit(risks, data, start=steep, warn=False).loglik)

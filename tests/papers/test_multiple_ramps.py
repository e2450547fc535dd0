"""Paper 3: the closed forms, the light bulbs, and the four estimators."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import altlib as alt
from altlib.inference.bayes.metropolis import sample_chains
from altlib.inference.maximum import maximize_likelihood
from altlib.numerics.jet import values
from altlib.papers import multiple_ramps as paper
from altlib.papers import one_at_a_time
from altlib.papers.audit import printed
from altlib.simulation.sampling import draw

TRUTH = paper.guess()
BULBS = alt.dataset("light_bulbs")
CRITERIA = {"D": alt.DOptimal(), "A": alt.AOptimal()}


def ramps(times, rates):
    frame = pd.DataFrame({"time": times, "ramp_rate": rates})
    return alt.read_data(frame, time="time", failed=True)


@pytest.fixture(scope="module")
def bulbs():
    return alt.fit(paper.model(2.01), BULBS)


def test_the_model_is_equation_2_3():
    life, t = paper.model(slowest=2).at({"alpha": 1.7, "b": 0.4, "theta1": 3}), np.array([1, 2])
    scale = 1.4 * 3 * (2 / 5) ** 0.4
    assert life.cdf(t, stress=5) == pytest.approx(2 * stats.norm.cdf((t / scale) ** 1.7) - 1)


def test_cumulative_exposure_maps_onto_the_model():
    shape, power, a, t = 0.7, 3.0, 0.2, np.array([0.1, 0.5, 1])
    exposure = alt.Model(alt.GeneralizedHalfNormal(), alt.InversePower("v"))
    life = exposure.at({"intercept": -np.log(a), "v": power, "shape": shape})
    b, scale = power / (power + 1), ((power + 1) / a) ** (1 / (power + 1))
    same = paper.guess(shape * (power + 1), b, scale / (b + 1))
    for rate in (1, 4):
        assert life.cdf(t, alt.Profile.ramp(rate)) == pytest.approx(same.cdf(t, rate), rel=1e-10)


def test_closed_form_information_matches_quadrature():
    life = paper.model(2).at({"alpha": 2.5, "b": 3, "theta1": 0.4})
    plan = alt.Plan([alt.Group(2, 0.2), alt.Group(3, 0.5), alt.Group(11, 0.3)], 17)
    pd.testing.assert_frame_equal(
        paper.information(life, plan), alt.information(life, plan), rtol=1e-10
    )


def test_information_matches_simulated_scores():
    rng, count = np.random.default_rng(1), 200_000
    rate = rng.choice([1, 10], count, p=[0.3, 0.7])
    time = 1.66 * 0.6 * rate**-0.66 * np.abs(rng.standard_normal(count)) ** (1 / 1.1)
    steps = 1e-6 * np.eye(3)
    up, down = (
        np.array([np.log(paper.guess(*row).pdf(time, rate)) for row in TRUTH.params.values + step])
        for step in (steps, -steps)
    )
    score = (up - down) / 2e-6
    products = score[:, None] * score
    miss = products.mean(axis=2) - paper.information(TRUTH, paper.plan(0.3, n=1)).to_numpy()
    assert (np.abs(miss) < 4 * products.std(axis=2) / np.sqrt(count)).all()


@pytest.mark.parametrize(("psi", "share"), [(0.1, 0.5732766), (0.01, 0.7098604)])
def test_the_optimiser_finds_both_allocations_unaided(psi, share):
    assert paper.optimal_share(TRUTH, psi, "A") == pytest.approx(share, abs=5e-8)
    for name, expected in (("D", 0.5), ("A", share)):
        best = alt.optimize(
            lambda share: paper.plan(share, psi), TRUTH, CRITERIA[name], paper.BOUNDS
        )
        assert best.variables["share"] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("name", "DA")
@pytest.mark.parametrize("rates", [(1, 3, 10), (1, 2, 5, 10)])
def test_the_optimiser_leaves_the_middle_rates_empty(name, rates):
    def family(**cuts):
        left, shares = 1.0, []
        for cut in cuts.values():
            shares, left = [*shares, left * cut], left * (1 - cut)
        return alt.Plan(map(alt.Group, rates, [*shares, left]), 40)

    bounds = {f"cut{i}": (0, 1) for i in range(len(rates) - 1)}
    shares = [g.share for g in alt.optimize(family, TRUTH, CRITERIA[name], bounds).plan.groups]
    slow = paper.optimal_share(TRUTH, 0.1, name)
    assert shares == pytest.approx([slow, *[0] * (len(rates) - 2), 1 - slow], abs=1e-5)


def test_the_share_where_the_printed_root_is_zero_over_zero():
    psi = np.exp(-2 / 1.66)
    best = alt.optimize(lambda share: paper.plan(share, psi), TRUTH, alt.AOptimal(), paper.BOUNDS)
    assert paper.optimal_share(TRUTH, psi, "A") == pytest.approx(best.variables["share"], abs=1e-5)


def test_the_printed_allocations():
    ours = {f"psi={p} n={n} {c}": paper.study_plan(p, n, c).units[0] for p, n, c in paper.SETTINGS}
    assert ours == printed("multiple_ramps", "Allocations").to_dict()


def test_the_bulbs_by_maximum_likelihood(bulbs):
    assert list(bulbs.params) == pytest.approx([2.597995, 140.8695, 0.4536948], rel=5e-7)
    assert bulbs.loglik == pytest.approx(-516.535038, abs=1e-6)
    plan = alt.Plan([alt.Group(2.01, 62 / 123), alt.Group(2.015, 61 / 123)], 123)
    se = np.sqrt(np.diag(np.linalg.inv(paper.information(bulbs.life, plan))))
    assert se == pytest.approx([0.193380, 19.7562, 0.0535220], rel=3e-6)
    for rate, distance in ((2.01, 0.133315), (2.015, 0.140553)):
        fractions = bulbs.life.cdf(BULBS.lower[BULBS["ramp_rate"] == rate], rate)
        assert stats.kstest(fractions, "uniform").statistic == pytest.approx(distance, abs=1e-6)


@pytest.mark.parametrize(
    ("distribution", "aic"),
    [
        (alt.GeneralizedHalfNormal(), 1039.070),
        (alt.Gamma(), 1074.227),
        (alt.Weibull(), 1051.952),
        (alt.ExponentiatedExponential(), 1084.639),
    ],
)
def test_the_bulbs_aic(distribution, aic):
    assert alt.fit(paper.model(2.01, distribution), BULBS).aic == pytest.approx(aic, abs=5e-4)


def test_the_bulbs_by_least_squares_and_moments():
    expected = {"alpha": 2.012277, "b": 117.6182, "theta1": 0.5424300}
    assert paper.least_squares(BULBS) == pytest.approx(expected, rel=5e-7)
    with pytest.raises(alt.NotIdentifiableError, match="no root"):
        paper.moments(BULBS)


def test_the_linex_estimate_of_the_bulbs_b_is_set_by_extreme_draws():
    priors = dict.fromkeys(TRUTH.model.parameters, lambda x: -np.log(x))
    posterior = alt.sample_posterior(
        paper.model(2.01), BULBS, priors=priors, rng=1, chains=8, draws=3000, burn_in=300
    )
    with pytest.warns(alt.AltWarning, match="most extreme draws"):
        estimate = posterior.parameter("b", linex=3).value
    assert 0 < estimate - posterior.draws["b"].min() < np.log(len(posterior.draws)) / 3


def test_a_moment_estimate_solves_equation_3_1():
    plan = alt.Plan([alt.Group(2, 0.5), alt.Group(5, 0.2), alt.Group(40, 0.3)], 90)
    data = alt.simulate(TRUTH, plan, rng=2)
    alpha, b, theta1 = paper.moments(data).values()
    for r in (1, 2, 3):
        unit = 2 ** (r / alpha / 2) * special.gamma((r + alpha) / (2 * alpha)) / np.sqrt(np.pi)
        model = sum(unit * ((b + 1) * theta1 * (2 / v) ** b) ** r for v in (2, 5, 40))
        sample = sum(np.mean(data.lower[data["ramp_rate"] == v] ** r) for v in (2, 5, 40))
        assert model == pytest.approx(sample, rel=1e-9)


def test_two_roots_are_not_an_estimate():
    with pytest.raises(alt.NotIdentifiableError, match="2 roots, at b = 0.1"):
        paper.moments(alt.simulate(TRUTH, paper.plan(0.5), rng=1))


@pytest.mark.parametrize(
    ("estimator", "tolerance"),
    [
        (paper.moments, 0.06),
        (paper.least_squares, 0.025),
        (lambda data: alt.fit(TRUTH.model, data).params.to_dict(), 0.02),
    ],
)
def test_a_known_truth_is_recovered(estimator, tolerance):
    data = alt.simulate(TRUTH, paper.plan(0.5, n=20_000), rng=3)
    assert estimator(data) == pytest.approx(TRUTH.params.to_dict(), rel=tolerance)


@pytest.mark.parametrize("estimator", [paper.moments, paper.least_squares])
def test_units_order_and_counts_do_not_matter(estimator):
    data = alt.simulate(TRUTH, paper.plan(0.5, 0.01), rng=3)
    times, rates = np.tile(data.lower, 2), np.tile(data["ramp_rate"], 2)
    frame = pd.DataFrame({"time": 1e9 * data.lower, "ramp_rate": 7 * data["ramp_rate"], "count": 2})
    other = estimator(alt.read_data(frame[::-1], time="time", count="count"))
    assert other | {"theta1": other["theta1"] / 1e9} == pytest.approx(
        estimator(ramps(times, rates))
    )


def test_the_study_by_least_squares_and_maximum_likelihood():
    rng, plan = np.random.default_rng(4), paper.study_plan(0.1, 40, "D")
    estimates = values(
        maximize_likelihood(TRUTH.model, draw(TRUTH, plan, 3000, rng), {}).parameters()
    )
    mse = ((estimates - TRUTH.params.values) ** 2).mean(axis=0)
    assert mse == pytest.approx([0.030, 0.008, 0.005], rel=0.12)
    shapes = [paper.least_squares(alt.simulate(TRUTH, plan, rng))["alpha"] for _ in range(200)]
    assert np.mean(shapes) == pytest.approx(0.93, abs=3 * stats.sem(shapes))


@pytest.mark.parametrize(
    ("variance", "expected"), [(0.1, [0.0070, 0.0027, 0.0019]), (0.001, [0.0002] * 3)]
)
@pytest.mark.slow
def test_the_bayes_errors_at_120_units(variance, expected):
    rng, count = np.random.default_rng(5), 200
    blocks = draw(TRUTH, paper.study_plan(0.1, 120, "D"), count, rng)
    draws = sample_chains(TRUTH.model, blocks, paper.priors(variance), {}, 1, 700, 0, rng).draws
    squares = (draws[:, 0, 100:].mean(axis=1) - TRUTH.params.values) ** 2
    # The printed 0.0002 is only the order of the errors under the tight priors.
    limit = 3 * stats.sem(squares) if variance == 0.1 else 1e-4
    assert (np.abs(squares.mean(axis=0) - expected) < limit).all()


def test_the_priors_are_the_papers():
    for prior, shape, rate in zip(
        paper.priors().values(), (12.1, 4.356, 3.6), (11, 6.6, 6), strict=True
    ):
        assert prior.pdf(0.8) == pytest.approx(stats.gamma.pdf(0.8, shape, scale=1 / rate))


@pytest.mark.parametrize("estimator", [paper.moments, paper.least_squares])
def test_data_that_the_simple_estimators_cannot_use(estimator):
    censored = alt.Plan(paper.plan(0.5).groups, 40, alt.TypeII(0.5))
    with pytest.raises(alt.DataError, match="20 of the 40 units have no exact failure time"):
        estimator(alt.simulate(TRUTH, censored, rng=1))
    with pytest.raises(alt.NotIdentifiableError, match="only one ramp rate"):
        estimator(ramps([1, 2, 3], [1, 1, 1]))
    with pytest.raises(alt.NotIdentifiableError, match="do not vary"):
        estimator(ramps([2, 2, 1, 1], [1, 1, 3, 3]))


def test_the_closed_forms_refuse_what_they_do_not_cover():
    with pytest.raises(alt.DataError, match="every unit to failure"):
        paper.information(TRUTH, alt.Plan(paper.plan(0.5).groups, 40, alt.TypeI(1)))
    with pytest.raises(alt.DataError, match="do not hold"):
        paper.information(paper.model(1, alt.Weibull()).at(TRUTH.params), paper.plan(0.5))
    with pytest.raises(alt.DataError, match="psi.* is 10"):
        paper.optimal_share(TRUTH, 10, "A")
    with pytest.raises(alt.DataError, match="single positive shape"):
        paper.model(1, alt.Exponential())


@pytest.mark.slow
def test_algorithm_1_draws_from_the_posterior_that_a_grid_gives():
    data = alt.simulate(TRUTH, paper.plan(0.5, n=80), rng=1)
    draws = one_at_a_time.sample(data, [0.15, 0.08, 0.07], rng=1, chains=20)
    grid = np.meshgrid(*np.linspace([0.5, 0.2, 0.3], [1.8, 1.1, 1.0], 45).T)
    alpha, b, theta1 = (axis.reshape(-1, 1) for axis in grid)
    z = (data.lower / ((b + 1) * theta1 * data["ramp_rate"] ** -b)) ** alpha
    height = np.sum(np.log(alpha * z) - z**2 / 2, axis=1) - np.log(alpha * b * theta1)[:, 0]
    points, weights = np.hstack([alpha, b, theta1]), special.softmax(height)
    mean = weights @ points
    assert draws.mean().to_numpy() == pytest.approx(mean, abs=0.002)
    assert draws.std().to_numpy() == pytest.approx(
        (weights @ (points - mean) ** 2) ** 0.5, rel=0.02
    )
    with pytest.raises(alt.DataError, match="one each for alpha, b and theta1"):
        one_at_a_time.sample(data, [0.1], rng=1)

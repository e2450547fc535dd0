"""The sampler against posteriors that are known exactly or integrated on a grid."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import altlib as alt
from altlib.inference.bayes.metropolis import sample_chains
from altlib.inference.bayes.priors import check_priors
from altlib.model.model import structure_of
from altlib.papers import multiple_ramps as paper
from altlib.simulation.sampling import draw

# Many short chains cost far less than a few long ones.
QUICK = {"rng": 1, "chains": 24, "draws": 1500, "burn_in": 300}
EXPONENTIAL = alt.Model(alt.Exponential())


def lives(times, failed):
    frame = pd.DataFrame({"time": times, "failed": failed})
    return alt.read_data(frame, time="time", failed="failed")


def midpoints(low, high, count):
    return low + (high - low) * (np.arange(count) + 0.5) / count


def assert_matches_grid(posterior, axes, log_density):
    """Each margin's mean, spread and credible limits, to within Monte Carlo error."""
    mass = np.exp(log_density - log_density.max())
    for i, (name, x) in enumerate(axes.items()):
        margin = np.moveaxis(mass, i, 0).reshape(len(x), -1).sum(axis=1) / mass.sum()
        mean, found = margin @ x, posterior.parameter(name)
        assert abs(found.value - mean) < 4 * posterior.diagnostics.loc[name, "MC error"]
        assert found.se == pytest.approx(np.sqrt(margin @ (x - mean) ** 2), rel=0.05)
        below = np.interp([found.lower, found.upper], x + (x[1] - x[0]) / 2, margin.cumsum())
        assert below == pytest.approx([0.025, 0.975], abs=0.008)
    return mass / mass.sum()


@pytest.mark.slow
def test_three_parameters_against_a_grid():
    data, priors = alt.simulate(paper.guess(), paper.plan(0.5, n=12), rng=2), paper.priors()
    axes = {name: midpoints(0, 2.4, 80) for name in priors}
    alpha, b, theta1 = grid = np.meshgrid(*axes.values(), indexing="ij", sparse=True)
    log_density = sum(prior.logpdf(x) for prior, x in zip(priors.values(), grid, strict=True))
    for time, rate in zip(data.lower, data["ramp_rate"], strict=True):
        z = alpha * np.log(time * rate**b / ((b + 1) * theta1))
        log_density = log_density + np.log(alpha) + z - np.exp(2 * z) / 2
    posterior = alt.sample_posterior(paper.model(), data, priors=priors, **QUICK | {"draws": 3000})
    mass = assert_matches_grid(posterior, axes, log_density)
    for c in (3, -3):
        exact = -np.log((mass * np.exp(-c * b)).sum()) / c
        assert posterior.parameter("b", linex=c).value == pytest.approx(exact, abs=0.01)
    assert 0.2 < posterior.acceptance < 0.4


@pytest.mark.slow
def test_inspected_step_stress_with_bounded_priors_against_a_grid():
    model = alt.Model(alt.Weibull(), alt.LogLinear("s"))
    truth = model.at({"intercept": 1.0, "s": -1.0, "shape": 2.0})
    steps = alt.Profile.steps([0, 1], change_at=[1])
    plan = alt.Plan([alt.Group(steps)], 25, alt.Inspections([0.5, 1, 1.5, 2], [0, 0.2, 0]))
    data = alt.simulate(truth, plan, rng=4)
    # The first prior excludes the truth, and the second is bounded only above.
    priors = {"intercept": stats.uniform(1.2, 0.8), "s": stats.weibull_max(2, loc=-0.8)}
    axes = {"intercept": midpoints(1.2, 2, 200), "s": midpoints(-3.5, -0.8, 200)}
    a, slope = np.meshgrid(*axes.values(), indexing="ij")

    def survival(t):
        return np.exp(-(((min(t, 1) + max(t - 1, 0) * np.exp(-slope)) / np.exp(a)) ** 2))

    rows = zip(data.lower, data.upper, data.count, strict=True)
    loglik = sum(count * np.log(survival(low) - survival(high)) for low, high, count in rows)
    posterior = alt.sample_posterior(model, data, priors=priors, fixed={"shape": 2}, **QUICK)
    mass = assert_matches_grid(posterior, axes, loglik + priors["s"].logpdf(slope))
    found = posterior.reliability(1.5, stress=steps)
    assert found.value == pytest.approx((mass * survival(1.5)).sum(), abs=found.se / 15)
    assert posterior.parameter("shape").se == 0
    assert "shape fixed at 2" in repr(posterior)
    assert list(posterior.diagnostics.index) == ["intercept", "s"]


@pytest.mark.parametrize("failures", [0, 5])
def test_a_conjugate_posterior_even_with_no_failures(failures):
    """A gamma(4, rate 300) prior on an exponential's failure rate, which is exp(-intercept)."""
    data = lives([20, 40, 60, 80, 100, 200], np.arange(6) < failures)
    prior = {"intercept": lambda u: -4 * u - 300 * np.exp(-u)}
    posterior = alt.sample_posterior(EXPONENTIAL, data, priors=prior, **QUICK)
    shape, total = 4 + failures, 800
    median, exact = posterior.quantile(0.5), stats.invgamma(shape, scale=total * np.log(2))
    assert median.value == pytest.approx(exact.mean(), rel=0.03)
    assert exact.cdf([median.lower, median.upper]) == pytest.approx([0.025, 0.975], abs=0.006)
    times = np.array([10, 100])
    expected = (1 + times / total) ** -shape
    assert posterior.reliability(times).value == pytest.approx(expected, abs=0.006)


def test_a_badly_scaled_problem_agrees_with_the_fit():
    model = alt.Model(alt.Lognormal(), alt.LogLinear("s"))
    truth = model.at({"intercept": 120.0, "s": -1e-7, "sigma": 0.5})
    plan = alt.Plan([alt.Group(1e9, 0.5), alt.Group(1.01e9, 0.5)], 60)
    data = alt.simulate(truth, plan, rng=1)
    flat = dict.fromkeys(["intercept", "s"], lambda x: 0)
    posterior = alt.sample_posterior(model, data, priors=flat, fixed={"sigma": 0.5}, **QUICK)
    fit = alt.fit(model, data, fixed={"sigma": 0.5})  # this posterior is exactly normal
    found, exact = posterior.parameter("s"), fit.parameter("s")
    assert found.value == pytest.approx(exact.value, abs=exact.se / 15)
    assert found.se == pytest.approx(exact.se, rel=0.04)


@pytest.mark.slow
def test_a_bound_that_cuts_across_a_narrow_ridge():
    """With sigma known and no censoring, the slope's posterior is a truncated normal."""
    model = alt.Model(alt.Lognormal(), alt.Arrhenius("celsius"))
    truth = model.at({"intercept": -14.0, "celsius": 0.8, "sigma": 0.5})
    data = alt.simulate(truth, alt.Plan([alt.Group(170, 0.5), alt.Group(200, 0.5)], 30), rng=1)
    free = alt.fit(model, data, fixed={"sigma": 0.5}).parameter("celsius")
    priors = {"intercept": lambda x: 0, "celsius": stats.uniform(free.value + free.se, 2)}
    options = QUICK | {"draws": 3000, "fixed": {"sigma": 0.5}}
    found = alt.sample_posterior(model, data, priors=priors, **options).parameter("celsius")
    exact = stats.truncnorm(1, np.inf, free.value, free.se)
    assert (found.value, found.se) == pytest.approx((exact.mean(), exact.std()), abs=found.se / 15)


def test_each_sample_of_a_batch_has_its_own_posterior():
    """With a flat prior on the log scale, an exponential's rate is gamma(n, total time)."""
    rng = np.random.default_rng(5)
    blocks = draw(EXPONENTIAL.at({"intercept": 0}), alt.Plan([alt.Group(None)], 6), 30, rng)
    chains = sample_chains(EXPONENTIAL, blocks, {"intercept": lambda x: 0}, {}, 3, 1200, 200, rng)
    assert chains.draws.shape == (30, 3, 1200, 1)
    rate = np.exp(-chains.draws).mean(axis=(1, 2, 3))
    assert rate == pytest.approx(6 / blocks[0].time.sum(axis=1), rel=0.06)


@pytest.mark.parametrize(
    "given",
    [
        stats.gamma(3, loc=1, scale=2),
        stats.beta(2, 5, scale=9),
        stats.truncnorm(-1, 2, loc=3),
        stats.triang(0.3, 1, 4),
        stats.norm(-1, 2),
        stats.weibull_max(2, loc=4),
    ],
)
def test_a_prior_keeps_its_mass_in_the_unbounded_coordinate(given):
    (prior,) = check_priors(structure_of(EXPONENTIAL), {"intercept": given}, {}).values()
    u = midpoints(-20, 20, 20_000)[:, None]
    below = prior.position(np.array(given.ppf(0.3)))
    assert np.exp(prior(u[u[:, 0] < below])).sum() * 0.002 == pytest.approx(0.3, abs=0.002)


@pytest.mark.parametrize(
    ("function", "support"),
    [
        (lambda x: np.where((x > -1.234) & (x < 5.678), 0, -np.inf), (-1.234, 5.678)),
        (lambda x: -np.log(x), (0, np.inf)),
        (lambda x: -np.exp(-x) - x, (-np.inf, np.inf)),
    ],
)
def test_the_bounds_of_a_function_are_found(function, support):
    (prior,) = check_priors(structure_of(EXPONENTIAL), {"intercept": function}, {}).values()
    assert (prior.low, prior.high) == pytest.approx(support, rel=1e-14, abs=0)


def short_run(rng):
    with pytest.warns(alt.AltWarning, match=r"R-hat is 1\.\d+ .* sample size is \d+") as caught:
        posterior = alt.sample_posterior(
            EXPONENTIAL,
            lives([1, 2, 3], [1, 1, 1]),
            priors={"intercept": stats.norm()},
            rng=rng,
            draws=20,
            burn_in=0,
        )
    return posterior, str(caught[0].message)


def test_short_chains_warn_with_the_figure_and_a_seed_repeats():
    (first, message), (again, _), (other, _) = short_run(1), short_run(1), short_run(2)
    assert f"{first.diagnostics['R-hat'].max():.3f}" in message
    assert first.draws.equals(again.draws) and not first.draws.equals(other.draws)


@pytest.fixture
def normal():
    draws = np.random.default_rng(0).normal(10, 2, size=(4, 10_000, 1))
    return alt.Posterior(EXPONENTIAL, lives([1], [1]), {}, draws, np.ones(4))


def test_linex_of_a_normal_posterior(normal):
    for c in (0.4, -0.4, 1e-15):
        assert normal.parameter("intercept", linex=c).value == pytest.approx(10 - 2 * c, abs=0.04)


def test_an_estimate_set_by_a_few_draws_warns(normal):
    with pytest.warns(alt.AltWarning, match=r"LINEX estimate .* in effect 1 of the \d+ distinct"):
        normal.parameter("intercept", linex=30)
    wide = alt.Posterior(EXPONENTIAL, normal.data, {}, 3 * normal._draws, np.ones(4))
    with pytest.warns(alt.AltWarning, match="mean may not exist"):
        wide.quantile(0.5)
    with pytest.raises(alt.DataError, match="'method'"):
        normal.summary(method="profile")


def test_an_improper_posterior_is_refused():
    with pytest.raises(alt.NotIdentifiableError, match="improper.*'intercept' a proper prior"):
        alt.sample_posterior(
            EXPONENTIAL, lives([1, 2], [0, 0]), priors={"intercept": lambda x: 0}, rng=1
        )


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"b": None}, {}, "No prior is given for 'b'"),
        ({"theta": stats.norm()}, {}, "Did you mean 'theta1'?"),
        ({"b": 0.66}, {}, "use fixed="),
        ({"b": stats.gamma}, {}, "The prior for 'b' cannot be evaluated"),
        ({"b": stats.poisson(3)}, {}, "The prior for 'b' cannot be evaluated"),
        ({"b": lambda x: 0 if x > 0 else -np.inf}, {}, "takes an array"),
        ({"b": stats.gamma(-1)}, {}, "The prior for 'b' gives no weight"),
        ({"alpha": stats.uniform(-3, 1)}, {}, "no weight to any positive value"),
        ({"b": stats.uniform(-5, 1)}, {}, "The data are impossible"),
        ({}, {"fixed": {"b": 1}}, "Both a prior and a fixed value"),
        ({}, {"chains": 0}, "The number of chains is 0"),
        ({}, {"draws": 2}, "2 draws are too few"),
        ({}, {"burn_in": -1}, "The burn-in is -1"),
    ],
)
def test_bad_input(change, options, message):
    priors = {k: v for k, v in (paper.priors() | change).items() if v is not None}
    data = alt.simulate(paper.guess(), paper.plan(0.5), rng=1)
    with pytest.raises(alt.DataError, match=re.escape(message)):
        alt.sample_posterior(paper.model(), data, priors=priors, rng=1, **options)

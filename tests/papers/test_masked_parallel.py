"""Paper 4: two inverse Weibull components in parallel, on ramps, with masked causes."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import altlib as alt
from altlib.papers import masked_parallel as paper

THETA = np.array([-1.86, 0.55, 2.12, 1.12])
END = 0.25


def components(theta, rate):
    """On a ramp each component is again inverse Weibull, by the paper's equation 13."""
    g0, g1, *shapes = theta
    scale = (np.exp(g0) * (10 / rate) ** g1 * (1 + g1)) ** (1 / (1 + g1))
    return [stats.invweibull(shape * (1 + g1), scale=scale) for shape in shapes]


def by_hand(theta, frame, parts=components):
    """Each system's log-likelihood."""
    (one, two), t = parts(theta, frame["rate"].to_numpy()), frame["time"].to_numpy()
    first, second = one.pdf(t) * two.cdf(t), two.pdf(t) * one.cdf(t)
    density = np.choose(frame["cause"], [first + second, first, second])
    return np.log(np.where(frame["failed"], density, 1 - one.cdf(t) * two.cdf(t)))


def run(rates, masking, seed, parts=components, theta=THETA):
    """A test simulated component by component, without altlib."""
    rng = np.random.default_rng(seed)
    lives = np.array([part.rvs(len(rates), random_state=rng) for part in parts(theta, rates)])
    failed = lives.max(axis=0) <= END
    known = failed & (rng.random(len(rates)) >= masking)
    time, cause = np.minimum(lives.max(axis=0), END), known * (1 + lives.argmax(axis=0))
    return pd.DataFrame({"time": time, "failed": failed * 1, "cause": cause, "rate": rates})


def as_data(frame):
    ramps = frame["rate"].map({rate: alt.Profile.ramp(rate) for rate in set(frame["rate"])})
    table = frame.rename(columns={"cause": "last"}).assign(stress=ramps)
    return alt.read_data(table, time="time", failed="failed", cause="last")


def scores(theta, frame, parts=components):
    steps = 1e-6 * np.eye(len(theta))
    moves = [by_hand(theta + h, frame, parts) - by_hand(theta - h, frame, parts) for h in steps]
    return np.array(moves) / 2e-6


def assert_information_matches(information, score):
    products = score[:, None] * score
    error = products.std(axis=2) / np.sqrt(score.shape[1])
    assert np.abs((information.to_numpy() - products.mean(axis=2)) / error).max() < 4


def test_the_likelihood_and_its_maximum_against_a_hand_written_one():
    frame = run(np.repeat([80.0, 400.0], 60), masking=0.3, seed=1)
    assert len(frame.groupby(["failed", "cause"])) == 4
    data = as_data(frame)
    assert alt.loglik(paper.guess(), data) == pytest.approx(by_hand(THETA, frame).sum(), abs=1e-9)
    estimate = alt.fit(paper.model(), data).params.to_numpy()
    assert_allclose(scores(estimate, frame).sum(axis=1), 0, atol=1e-4)


@pytest.mark.parametrize("masking", [0, 0.3, 1])
@pytest.mark.slow
def test_the_information_against_simulated_scores(masking):
    frame = run(np.repeat([50.0, 400.0], [30_000, 70_000]), masking, seed=2)
    information = alt.information(paper.guess(), paper.plan(50, 0.3, masking=masking)) / 30
    assert_information_matches(information, scores(THETA, frame))


def test_components_of_other_families():
    def parts(theta, rate):
        scale = np.exp(theta[0] - theta[1] * np.log(rate))
        return stats.weibull_min(theta[2], scale=scale), stats.lognorm(theta[3], scale=scale)

    model = alt.Model(alt.Parallel(alt.Weibull(), alt.Lognormal()), alt.InversePower("rate"))
    theta = np.array([-1.0, 0.8, 1.7, 0.6])
    truth = model.at(dict(zip(model.parameters, theta, strict=True)))
    frame = run(np.repeat([2.0, 6.0], 30_000), 0.4, 3, parts, theta)
    expected = by_hand(theta, frame, parts).sum()
    assert alt.loglik(truth, alt.read_data(frame)) == pytest.approx(expected, rel=1e-10)
    plan = alt.Plan([alt.Group(2, 0.5), alt.Group(6, 0.5)], 1, alt.TypeI(END), masking=0.4)
    information = alt.information(truth, plan, warn=False)
    assert_information_matches(information, scores(theta, frame, parts))


def test_simulated_systems_fall_into_each_kind_as_often_as_they_should():
    n, (one, two) = 40_000, components(THETA, 400)
    data = alt.simulate(paper.guess(), paper.one_ramp(400, masking=0.3, n=n, end=END), rng=4)
    failing = one.cdf(END) * two.cdf(END)
    first = integrate.quad(lambda t: one.pdf(t) * two.cdf(t), 0.01, END)[0]
    expected = n * np.array([1 - failing, 0.3 * failing, 0.7 * first, 0.7 * (failing - first)])
    counts = data.to_frame().groupby(["failed", "cause"])["count"].sum()
    assert stats.chisquare(counts, expected).pvalue > 0.001


@pytest.mark.parametrize("masking", [0, 0.3])
@pytest.mark.slow
def test_a_known_truth_is_recovered_with_the_promised_precision(masking):
    truth, plan = paper.guess(), paper.plan(35, 0.3, masking=masking, n=6000)
    fit = alt.fit(paper.model(), alt.simulate(truth, plan, rng=5))
    promised = np.sqrt(np.diag(np.linalg.inv(alt.information(truth, plan))))
    assert (np.abs(fit.params - truth.params) < 3 * promised).all()
    assert_allclose(fit.se, promised, rtol=0.1)


def test_the_eigenvalues_at_the_printed_rate():
    information = alt.information(paper.guess(), paper.one_ramp(0.316)) / 30
    assert_allclose(np.linalg.eigvalsh(information), [0, 0.216294, 0.677801, 41.189315], atol=1e-6)


@pytest.mark.parametrize(("k", "masking", "end"), [(0.316, 0, None), (50, 0.3, END), (400, 1, END)])
def test_one_ramp_is_singular(k, masking, end):
    plan = paper.one_ramp(k, masking, end=end)
    assert np.linalg.matrix_rank(alt.information(paper.guess(), plan), tol=1e-9) == 3
    with pytest.raises(alt.NotIdentifiableError, match="singular"):
        paper.CRITERION(paper.guess(), plan)


def test_data_from_one_ramp_are_refused_until_a_parameter_is_fixed():
    data = alt.simulate(paper.guess(), paper.one_ramp(0.316), rng=6)
    with pytest.raises(alt.NotIdentifiableError, match="one stress profile.*'g1'"):
        alt.fit(paper.model(), data)
    low, high = (alt.fit(paper.model(), data, fixed={"g1": g1}) for g1 in (0.55, 3))
    assert low.loglik == pytest.approx(high.loglik, abs=1e-8)


def test_a_test_with_no_failure_on_the_slow_ramp_is_refused():
    frame = run(np.repeat([5.0, 400.0], [9, 21]), masking=0, seed=7)
    assert not frame["failed"][:9].any()
    with pytest.raises(alt.NotIdentifiableError, match="failures are under one stress profile"):
        alt.fit(paper.model(), as_data(frame))


def test_knowing_g1_gives_full_rank_but_no_best_rate():
    criterion, guess, rates = alt.DOptimal(known=["g1"]), paper.guess(), np.geomspace(20, 2e4, 8)
    complete = [criterion(guess, paper.one_ramp(k), warn=False) for k in rates]
    assert_allclose(complete, complete[0], rtol=1e-9)
    censored = [criterion(guess, paper.one_ramp(k, end=END), warn=False) for k in rates]
    assert (np.diff(censored) < 0).all()


@pytest.mark.parametrize(
    ("masking", "low", "share", "value", "halves"),
    [
        (0, 35.3150, 0.301910, 2.1909247e-5, 2.7705934e-5),
        (0.3, 35.0345, 0.300340, 2.8503351e-5, 3.6406331e-5),
        (1, 33.6307, 0.290656, 7.8366539e-5, 1.0832471e-4),
    ],
)
@pytest.mark.slow
def test_the_two_rate_optimum_and_its_certificate(masking, low, share, value, halves):
    guess, family = paper.guess(), partial(paper.plan, masking=masking)
    with pytest.warns(alt.AltWarning, match="Too few failures.*in group 1"):
        best = alt.optimize(family, guess, paper.CRITERION, paper.BOUNDS)
    assert best.variables == pytest.approx({"low": low, "share": share}, rel=3e-6)
    assert best.value == pytest.approx(value, rel=1e-7)
    assert paper.CRITERION(guess, family(50, 0.5)) == pytest.approx(halves, rel=1e-7)
    ramps = [alt.Profile.ramp(k) for k in np.geomspace(*paper.BOUNDS["low"], 40)]
    assert alt.certify(guess, best.plan, paper.CRITERION, ramps).efficiency > 1 - 1e-5


@pytest.mark.slow
def test_total_masking_warns_that_the_shapes_can_be_swapped():
    data = alt.simulate(paper.guess(), paper.plan(35, 0.3, masking=1, n=6000), rng=8)
    with pytest.warns(alt.AltWarning, match="'beta1' and 'beta2' are known only up to a swap"):
        fit = alt.fit(paper.model(), data)
    g0, g1, beta1, beta2 = fit.params
    assert alt.loglik(paper.guess(g0, g1, beta2, beta1), data) == pytest.approx(fit.loglik)
    ordered = [g0, g1, max(beta1, beta2), min(beta1, beta2)]
    assert_allclose(ordered, THETA, rtol=0.1)
    # Fixing one shape settles which is which, so there is no warning.
    fixed = alt.fit(paper.model(), data, fixed={"beta1": 1.12})
    assert fixed.params["beta2"] == pytest.approx(2.12, rel=0.1)


def test_equal_shapes_cannot_be_separated_under_total_masking():
    with pytest.raises(alt.NotIdentifiableError, match="'beta1' and 'beta2'"):
        paper.CRITERION(paper.guess(beta1=1.5, beta2=1.5), paper.plan(35, 0.3, masking=1))


def test_causes_survive_a_round_trip_through_a_file(tmp_path):
    frame = run(np.full(40, 400.0), masking=0.3, seed=9)
    path, ramp = tmp_path / "systems.csv", alt.Profile.ramp(400)
    frame.assign(cause=frame["cause"].where(frame["cause"] > 0)).to_csv(path, index=False)
    found = alt.loglik(paper.guess(), alt.read_data(path, time="time", cause="cause"), ramp)
    assert found == pytest.approx(by_hand(THETA, frame).sum(), abs=1e-9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: paper.plan(35, 30), "share at the low rate is 30"),
        (lambda: paper.plan(-1, 0.3), "ramp rate is -1"),
        (lambda: paper.plan(35, 0.3, masking=30), "masking probability is 30"),
        (lambda: paper.model(s0=0), "s0 is 0"),
        (lambda: alt.read_data(pd.DataFrame({"time": [1.0], "cause": [3]})), "'cause' is .?3"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(alt.DataError, match=message):
        call()

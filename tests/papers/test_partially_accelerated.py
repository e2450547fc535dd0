"""Paper 2: the truncated logistic, with a switch and a stop at failure counts."""

from functools import cache, partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special

import altlib as alt
from altlib.papers import audit
from altlib.papers import partially_accelerated as paper

SWITCH = 3.8933  # the 19th failure of Table 4.1
AS_RUN = alt.Profile.steps([0, 1], change_at=[SWITCH])
PRINTED = partial(audit.printed, "partially_accelerated")

# The optimal q1 at n = 36, computed apart from altlib: a row for each qr, a column for each ratio.
RATIOS = (1, 1.2, 1.25, 1.5, 1.75, 2, 3)
OPTIMA = {
    0.3: (0.1901660, 0.1889488, 0.1885806, 0.1863420, 0.1834227, 0.1798075, 0.1580324),
    0.4: (0.2662846, 0.2638573, 0.2631848, 0.2594275, 0.2550252, 0.2500131, 0.2250375),
    0.5: (0.3406684, 0.3370832, 0.3361190, 0.3309049, 0.3250776, 0.3187126, 0.2898452),
    0.6: (0.4136403, 0.4089113, 0.4076597, 0.4010135, 0.3937880, 0.3860915, 0.3530597),
    0.7: (0.4854980, 0.4796313, 0.4780947, 0.4700343, 0.4614338, 0.4524287, 0.4151770),
    0.8: (0.5564600, 0.5494612, 0.5476421, 0.5381841, 0.5282304, 0.5179391, 0.4764844),
    0.9: (0.6266287, 0.6184947, 0.6163931, 0.6055398, 0.5942377, 0.5826647, 0.5369797),
}


@cache
def optimum(qr, ratio):
    return paper.appendix_optimum(paper.guess(mu=2 * ratio, sigma=2), qr)


def terms(theta, time, failed, switch):
    """Each unit's part of the paper's equation 3.4: what holds no data, and the rest."""
    beta, mu, sigma = theta
    late = time > switch
    z = (np.where(late, switch + beta * (time - switch), time) - mu) / sigma
    plain = np.logaddexp(0, -mu / sigma) + failed * (late * np.log(beta) - np.log(sigma))
    return plain, -np.logaddexp(0, z) - failed * np.logaddexp(0, -z)


def hessian(function, theta, step=1e-3):
    def mixed(a, b):
        return sum(i * j * function(theta + i * a + j * b) for i in (1, -1) for j in (1, -1))

    steps = step * np.eye(len(theta))
    return np.array([[mixed(a, b) for a in steps] for b in steps]) / (4 * step**2)


def use_life(fraction, mu, sigma):
    return mu - sigma * special.logit((1 - fraction) * special.expit(mu / sigma))


def test_the_hazard_rises_between_its_bounds_and_jumps_by_beta():
    life = paper.guess()
    assert_allclose(life.hazard([1e-9, 3, 60], 0), [1 / (2 + 2 * np.exp(1.5)), 1 / 4, 1 / 2])
    assert life.hazard(SWITCH + 1e-9, AS_RUN) == pytest.approx(3.5 * life.hazard(SWITCH, AS_RUN))
    assert life.cdf(SWITCH + 1, AS_RUN) == pytest.approx(life.cdf(SWITCH + 3.5, 0))


def test_the_likelihood_is_the_papers():
    data, life = alt.dataset("palt_example"), paper.guess()
    expected = np.sum(terms(life.params, data.lower, data.failed, SWITCH))
    assert alt.loglik(life, data, AS_RUN) == pytest.approx(expected, abs=1e-10)


def test_the_fit_of_table_4_1():
    fit = alt.fit(paper.model(), alt.dataset("palt_example"), AS_RUN)
    assert_allclose(fit.params, [2.184594, 2.656988, 2.218014], atol=1e-6)
    assert_allclose(np.diag(fit.cov), [1.233839, 2.481389, 1.153259], atol=1e-6)
    assert fit.loglik == pytest.approx(-63.846947, abs=1e-6)


def test_the_weibull_fit_of_table_4_1():
    weibull = alt.Model(alt.Weibull(), alt.LogLinear("accelerated"))
    fit = alt.fit(weibull, alt.dataset("palt_example"), AS_RUN)
    found = [fit.acceleration_factor(1, use=0).value, fit.params["shape"], fit.loglik]
    assert_allclose(found, [2.395877, 1.415801, -63.444302], atol=1e-6)


def test_the_printed_fits_follow_if_the_19th_failure_loses_its_data_terms():
    data = alt.dataset("palt_example")
    time, failed = data.lower, data.failed

    def weibull(theta, time, failed, switch):
        beta, scale, shape = theta
        age = np.where(time > switch, switch + beta * (time - switch), time)
        plain = failed * (np.log(shape / scale**shape) + (time > switch) * np.log(beta))
        return plain, failed * (shape - 1) * np.log(age) - (age / scale) ** shape

    def maximum(parts):
        def loss(theta):
            plain, rest = parts(theta, time, failed, SWITCH)
            return -plain.sum() - rest[time != SWITCH].sum()

        return optimize.minimize(loss, [2, 3, 2], method="Nelder-Mead", tol=1e-8)

    assert_allclose(maximum(terms).x, PRINTED("Example fit"), rtol=1e-5)
    assert_allclose([-maximum(terms).fun, -maximum(weibull).fun], PRINTED("Table 5.1"), atol=1e-4)


def test_the_printed_covariance_is_near_the_expected_one():
    life = paper.model().at(PRINTED("Example fit"))
    information = paper.appendix_information(life, PRINTED("Example plan")["q1"])
    upper = np.linalg.inv(information)[np.triu_indices(3)]
    assert_allclose(upper, PRINTED("Example covariance"), rtol=2e-3)


@pytest.mark.slow
def test_the_exact_information_against_simulated_tests():
    # With so few units the appendix's matrix is far enough away for simulation to reject it.
    n, first, last, runs = 8, 3, 6, 40_000
    theta = paper.guess().params.to_numpy()
    life = use_life(np.sort(np.random.default_rng(2).random((runs, n))), *theta[1:])
    switch = life[:, [first - 1]]
    time = np.where(life > switch, switch + (life - switch) / theta[0], life)
    time, failed = np.minimum(time, time[:, [last - 1]]), np.arange(n) < last
    observed = -hessian(lambda x: sum(terms(x, time, failed, switch)).sum(axis=1), theta)
    mean, error = observed.mean(axis=2), observed.std(axis=2) / np.sqrt(runs)
    design = (first / n, last / n, n)
    exact = alt.information(paper.guess(), paper.plan(*design), warn=False).to_numpy()
    assert np.abs((exact - mean) / error).max() < 4
    appendix = paper.appendix_information(paper.guess(), *design).to_numpy()
    assert np.abs((appendix - mean) / error).max() > 20


@pytest.mark.parametrize(("q1", "qr", "n"), [(0.537308, 0.8, 36), (0.2, 0.45, 15)])
def test_the_appendix_information_is_an_average_over_two_order_statistics(q1, qr, n):
    def beta_rule(a, b):
        nodes, weights = special.roots_sh_jacobi(24, a + b - 1, a)
        return nodes, weights / weights.sum()

    theta, r, s = np.array([3.0, 2.5, 1.5]), n * q1, n * qr
    (u, du), (v, dv), (w, dw) = (
        beta_rule(r, n - r + 1),
        beta_rule(s - r, n - s + 1),
        beta_rule(1, 1),
    )
    u, v = u[:, None, None], v[:, None]
    stop, x = u + (1 - u) * v, use_life(u, *theta[1:])

    def part(at, fraction, failed):
        time = use_life(fraction, *theta[1:])
        return sum(terms(at, np.minimum(time, x + (time - x) / theta[0]), failed, x))

    def expected_loglik(at):
        unit = u * part(at, u * w, True) + (stop - u) * part(at, u + (stop - u) * w, True)
        return n * np.einsum("ijk,i,j,k", unit + (1 - stop) * part(at, stop, False), du, dv, dw)

    found = paper.appendix_information(paper.guess(*theta), q1, qr, n)
    assert_allclose(found, -hessian(expected_loglik, theta), rtol=1e-5)


@pytest.mark.slow
def test_the_three_optima_of_the_example():
    guess = paper.guess()
    exact = alt.optimize(paper.plan, guess, paper.CRITERION, paper.BOUNDS)
    huge = partial(paper.plan, n=10**8)
    limit = alt.optimize(huge, guess, paper.CRITERION, paper.BOUNDS, start={"q1": 0.55})
    found = [exact.variables["q1"], paper.appendix_optimum(guess), limit.variables["q1"]]
    assert_allclose(found, [0.537735, 0.538184, 0.556617], atol=1e-6)


def test_the_optimum_depends_on_the_guess_only_through_mu_over_sigma():
    other = paper.guess(beta=40, mu=3000, sigma=2000)
    assert paper.appendix_optimum(other, 0.9) == pytest.approx(optimum(0.9, 1.5), abs=2e-7)


@pytest.mark.parametrize("qr", OPTIMA)
@pytest.mark.slow
def test_table_4_2(qr):
    assert_allclose([optimum(qr, ratio) for ratio in RATIOS], OPTIMA[qr], rtol=0, atol=2e-7)
    gaps = []
    for entry, q1 in PRINTED("Table 4.2").items():
        stop, _, mu, sigma = (float(pair.split("=")[1]) for pair in entry.split())
        if stop == qr:
            gaps.append(abs(optimum(qr, mu / sigma) - q1))
    assert len(gaps) == 10
    if qr <= 0.6:
        assert max(gaps) < (1e-6 if qr <= 0.5 else 3e-5)
    else:
        assert 3e-5 < max(gaps) < 0.057


@pytest.mark.parametrize("mu", [-4, 10, 12])
@pytest.mark.slow
def test_the_higher_of_two_peaks_is_found(mu):
    guess, grid = paper.guess(mu=mu), np.arange(1, 28) / 36
    heights = np.array([np.linalg.det(paper.appendix_information(guess, q1)) for q1 in grid])
    rises = np.diff(heights, prepend=0, append=0) > 0
    assert (rises[:-1] & ~rises[1:]).sum() == 2
    assert paper.appendix_optimum(guess) == pytest.approx(grid[heights.argmax()], abs=1 / 36)


def test_a_simulated_test_switches_and_stops_at_its_counts():
    data = alt.simulate(paper.guess(), paper.plan(0.537308), rng=1)
    times = data.lower[data.failed]
    assert (data.n, data.failures) == (36, 29)
    assert data["accelerated"][0].change_times == (times[18],)
    assert (data.lower[~data.failed] == times[-1]).all()


def test_a_known_truth_is_recovered_with_the_promised_precision():
    truth, plan = paper.guess(), paper.plan(0.54, n=20_000)
    fit = alt.fit(paper.model(), alt.simulate(truth, plan, rng=3))
    promised = np.sqrt(np.diag(np.linalg.inv(alt.information(truth, plan))))
    assert (np.abs(fit.params - truth.params) < 3 * promised).all()
    assert_allclose(fit.se, promised, rtol=0.1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: paper.guess(sigma=0), "'sigma' is 0"),
        (lambda: paper.plan(19), "is 19. Give a fraction"),
        (lambda: paper.appendix_information(paper.guess(), 0.85), "after 0.85 has failed"),
        (lambda: paper.appendix_optimum(paper.guess(), 0.2, 10), "after 2 failures"),
        (lambda: paper.appendix_optimum(paper.guess(), n=0), "n, is 0"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(alt.DataError, match=message):
        call()

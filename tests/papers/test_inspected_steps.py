from functools import partial

import numpy as np
import pytest
from scipy import optimize, stats

import altlib as alt
from altlib.papers import inspected_steps as paper

GUESS, TABLE_1 = paper.guess(), paper.plan()
DURATIONS, LEVELS = np.array([0.4, 0.6, 0.25, 0.25]), np.array([0.3, 0.5, 1.0, 1.3])
ONE_UNIT = partial(paper.plan, n=1)


def survival(c, p, beta):
    """At time 0 and Table 1's inspections, written without the engine."""
    exposure = np.cumsum(DURATIONS / (c * LEVELS**p) ** (1 / beta))
    return np.append(1, np.exp(-(exposure ** (2 * beta)) / 2))


def log_cells(*params):
    alive = survival(*params)
    return np.log(np.append(-np.diff(alive), alive[1:]))


def test_distribution_function_at_the_inspections():
    found = GUESS.cdf(TABLE_1.censoring.times, TABLE_1.groups[0].stress)
    assert found == pytest.approx([0.02814471, 0.19361403, 0.28315484, 0.37568214], abs=5e-9)
    assert found == pytest.approx(1 - survival(2, 0.3, 1.2)[1:], rel=1e-12)


def test_standard_errors_of_table_1():
    covariance = np.linalg.inv(alt.information(GUESS, TABLE_1, warn=False))
    assert np.sqrt(np.diag(covariance)) == pytest.approx([2.886326, 1.659454, 1.029324], abs=5e-7)


def test_information_with_removals_against_simulated_units():
    rng, n, removal, truth = np.random.default_rng(1), 400_000, 0.2, np.array([0.35, -1.5, 1.2])
    fails_in = np.searchsorted(-survival(*truth)[1:], -rng.random(n))
    leaves_at = np.minimum(rng.geometric(removal, n) - 1, 3)
    cell = np.where(fails_in <= leaves_at, fails_in, 4 + leaves_at)
    steps = 1e-6 * np.eye(3)
    scores = np.array([log_cells(*truth + h) - log_cells(*truth - h) for h in steps]) / 2e-6
    products, shares = scores[:, None] * scores, np.bincount(cell) / n
    mean = products @ shares
    error = np.sqrt((products**2 @ shares - mean**2) / n)
    guess = paper.guess(*truth)
    exact = alt.information(guess, ONE_UNIT(removal=removal), warn=False).to_numpy()
    assert (np.abs(mean - exact) < 4 * error).all()
    assert (np.abs(mean - alt.information(guess, ONE_UNIT(), warn=False)) > 8 * error).any(
        axis=None
    )

    plan = paper.plan(removal=removal, n=n)
    assert alt.expected_failures(guess, plan).to_numpy() == pytest.approx(n * shares[:4], abs=1000)
    data = alt.simulate(guess, plan, rng=2)
    drawn = np.append(data.count[data.failed], data.count[~data.failed])
    assert stats.chi2_contingency([drawn, np.bincount(cell)]).pvalue > 0.001
    assert alt.loglik(guess, data) == pytest.approx(drawn @ log_cells(*truth))


@pytest.mark.slow
def test_d_optimal_times():
    best = alt.optimize(ONE_UNIT, GUESS, alt.DOptimal(), paper.BOUNDS, paper.LIMITS, warn=False)
    assert best.plan.censoring.times == pytest.approx((0.633442, 1.154485, 1.254485, 1.5), abs=2e-6)
    assert 1 / best.value == pytest.approx(2.322615e-3, abs=5e-10)
    assert alt.DOptimal().efficiency(GUESS, ONE_UNIT(), best.plan) == pytest.approx(
        0.855779, abs=5e-7
    )
    assert set(best.active) == {"d3 >= 0.1", "end <= 1.5"}


def test_the_greatest_trace_is_not_the_a_optimum():
    criterion, start = alt.AOptimal(), dict(zip(paper.BOUNDS, DURATIONS, strict=True))
    best = alt.optimize(
        ONE_UNIT, GUESS, criterion, paper.BOUNDS, paper.LIMITS, start=start, warn=False
    )
    greatest = optimize.minimize(
        lambda d: -np.trace(alt.information(GUESS, ONE_UNIT(*d), warn=False)),
        DURATIONS,
        bounds=list(paper.BOUNDS.values()),
        constraints=optimize.LinearConstraint(np.ones(4), ub=1.5),
    )
    plans = (ONE_UNIT(*greatest.x), ONE_UNIT(), best.plan)
    assert [round(criterion(GUESS, plan, warn=False)) for plan in plans] == [1171, 364, 286]


def test_free_levels_collapse_to_two():
    start = dict(
        zip(paper.BOUNDS | paper.LEVEL_BOUNDS, [*DURATIONS, 0.3, 0.4, 0.5, 1], strict=True)
    )
    bounds = paper.BOUNDS | paper.LEVEL_BOUNDS
    best = alt.optimize(
        ONE_UNIT, GUESS, alt.DOptimal(), bounds, paper.LIMITS, start=start, warn=False
    )
    assert [best.variables[s] for s in paper.LEVEL_BOUNDS] == pytest.approx([0.3, 0.3, 0.3, 1.3])
    assert 1 / best.value > 6 * 2.322615e-3


def test_carbon_fibres():
    data = alt.dataset("carbon_fibre")
    fit = alt.fit(paper.model(), data, stress=1, fixed={"p": 0})
    distance = stats.kstest(
        data.lower.repeat(data.count), partial(fit.life.cdf, stress=1)
    ).statistic
    found = [fit.params["c"], fit.params["beta"], fit.loglik, distance]
    assert found == pytest.approx([4.850286, 1.720599, -86.067586, 0.082310], abs=1e-6)


def test_about_one_sample_in_ten_has_no_maximum():
    result = alt.study(GUESS, TABLE_1, replicates=300, rng=1, keep=True)
    assert result.table["no_estimate"].between(15, 50).all()
    # Others are so wild that the upper limit of c overflows. Those are counted too.
    endless = np.isinf(result.upper).sum()
    assert endless.any() and (result.table["unbounded"] == endless).all()


def test_a_known_truth_is_recovered_as_precisely_as_promised():
    truth, plan = paper.guess(0.35, -1.5, 1.2), paper.plan(removal=0.1, n=20_000)
    table = alt.study(truth, plan, replicates=400, rng=1).table
    assert not table["no_estimate"].any()
    assert (table["bias"].abs() < 3.5 * table["bias_se"]).all()
    assert ((table["mse"] - table["large_sample"]).abs() < 3.5 * table["mse_se"]).all()
    assert table["coverage"].between(0.915, 0.985).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [({"d2": -0.1}, "duration is -0.1"), ({"removal": 5}, "removal probability is 5")],
)
def test_bad_plans(options, message):
    with pytest.raises(alt.DataError, match=message):
        paper.plan(**options)


def test_the_longer_test_has_the_probabilities_of_equation_2_6():
    c, p, beta, ends = 2.5, 0.8, 1.2, DURATIONS.cumsum()
    printed = []
    for j, level in enumerate(LEVELS):
        age = DURATIONS[j] + np.sum((level / LEVELS[:j]) ** (p / beta) * ends[:j])
        printed.append(1 - np.exp(-(age ** (2 * beta)) / (2 * c**2 * level ** (2 * p))))
    longer = paper.by_equation_2_6(paper.plan(removal=0.1))
    ours = paper.guess(c, p, beta).cdf(longer.censoring.times, longer.groups[0].stress)
    assert ours == pytest.approx(printed, rel=1e-12)
    assert longer.censoring.removals == (0.1, 0.1, 0.1)
    with pytest.raises(alt.DataError, match="one group under inspected steps"):
        paper.by_equation_2_6(alt.Plan([alt.Group(1)], 30))


@pytest.mark.parametrize("as_printed", [False, True])
@pytest.mark.slow
def test_no_random_plan_within_the_limits_beats_the_optimum(as_printed):
    def value(*variables):
        plan = paper.plan(*variables)
        return alt.DOptimal()(
            GUESS, paper.by_equation_2_6(plan) if as_printed else plan, warn=False
        )

    best = value(*paper.optimum(GUESS, alt.DOptimal(), as_printed=as_printed).values())
    rng = np.random.default_rng(1)
    for _ in range(150):
        levels = 0.3 + np.sort([0, 1, *rng.beta(0.2, 0.2, 2)])
        assert value(*(0.1 + 1.1 * rng.dirichlet([3] * 4)), *levels) > best

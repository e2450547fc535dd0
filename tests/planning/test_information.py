import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import altlib as alt
from altlib.model.model import point_of
from altlib.simulation.sampling import draw
from tests.cases import B10, BOND, DISTRIBUTIONS, PROFILES, RELATIONS, gradient, life, two_levels


def check_against_simulation(truth, plan, replicates):
    """Scores of simulated tests average 0, and their products average the information."""
    point = point_of(truth, 1)
    with np.errstate(all="ignore"):  # as inside a fit
        blocks = draw(truth, plan, replicates, np.random.default_rng(7))
        scores = sum((b.log_probability(point).grad * b.count).sum(axis=-1) for b in blocks)
    # Whitened, so that the weakest direction is tested as strictly as the strongest.
    root = np.linalg.cholesky(alt.information(truth, plan, warn=False))
    white = np.linalg.solve(root, scores)
    products = white[:, None] * white
    for sample, expected in [(white, 0), (products, np.eye(len(root)))]:
        error = sample.std(axis=-1) / np.sqrt(replicates)
        assert error.max() < 0.04
        assert (np.abs(sample.mean(axis=-1) - expected) < 4 * error).all()


def with_a_second_level(kind, n, censoring):
    return alt.Plan([alt.Group(PROFILES[kind], 0.75), alt.Group(50, 0.25)], n, censoring)


@pytest.mark.parametrize("kind", PROFILES)
@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_time_censoring_against_simulated_scores(name, kind):
    check_against_simulation(life(name), with_a_second_level(kind, 8, alt.TypeI(13)), 6000)


@pytest.mark.parametrize(
    "censoring", [None, alt.TypeII(0.5), alt.Inspections([4, 8, 12], removals=[0.2, 0.4])], ids=repr
)
@pytest.mark.parametrize(
    ("name", "relation", "kind"),
    [
        ("weibull", "loglinear", "piecewise"),
        ("lognormal", "arrhenius", "ramp"),
        ("truncated-logistic", "power", "steps"),
    ],
)
@pytest.mark.slow
def test_other_censoring_against_simulated_scores(name, relation, kind, censoring):
    check_against_simulation(life(name, relation), with_a_second_level(kind, 8, censoring), 12000)


@pytest.mark.parametrize("censoring", [None, alt.TypeI(14), alt.TypeII(0.75)], ids=repr)
def test_a_switch_at_a_failure_count_against_simulated_scores(censoring):
    plan = alt.Plan([alt.Group(40, then=80, after=0.25)], 8, censoring)
    check_against_simulation(life("loglogistic"), plan, 20000)


def test_masked_parallel_systems_against_simulated_scores():
    model = alt.Model(alt.Parallel(alt.Weibull(), alt.Lognormal()), alt.InversePower("s"))
    truth = model.at({"intercept": 10, "s": 2, "shape1": 1.5, "sigma2": 0.5})
    groups = [alt.Group(PROFILES["ramp"], 0.5), alt.Group(70, 0.5)]
    check_against_simulation(truth, alt.Plan(groups, 8, alt.TypeII(0.75), masking=0.4), 8000)


def test_an_uncensored_weibull_has_its_closed_form():
    truth = alt.Model(alt.Weibull()).at({"intercept": 3, "shape": 2.5})
    g = 1 - np.euler_gamma
    expected = [[2.5**2, -g], [-g, (np.pi**2 / 6 + g**2) / 2.5**2]]
    assert_allclose(
        alt.information(truth, alt.Plan([alt.Group(None)], 10)), 10 * np.array(expected)
    )


@pytest.mark.parametrize("shape", [0.08, 1, 300])
def test_an_uncensored_gamma_has_its_closed_form(shape):
    truth = alt.Model(alt.Gamma()).at({"intercept": 3, "shape": shape})
    matrix = alt.information(truth, alt.Plan([alt.Group(None)], 100))
    assert_allclose(matrix / 100, [[shape, 1], [1, special.polygamma(1, shape)]], rtol=1e-8)


@pytest.mark.parametrize("n", [4, 40, 4_000_000])
def test_each_exponential_failure_is_one_unit_of_information(n):
    truth = alt.Model(alt.Exponential()).at({"intercept": 1})
    plan = alt.Plan([alt.Group(None)], n, alt.TypeII(0.25))
    assert alt.information(truth, plan).iloc[0, 0] == pytest.approx(n / 4, rel=1e-9)


@pytest.mark.parametrize("relation", RELATIONS)
def test_inspections_give_the_multinomial_information(relation):
    truth, times, stress = life("gamma", relation), [3, 6, 10, 13], PROFILES["piecewise"]

    def cells(at):
        return np.diff([0, *at.cdf(times, stress), 1])

    slopes = gradient(cells, truth)
    plan = alt.Plan([alt.Group(stress)], 5000, alt.Inspections(times))
    assert_allclose(
        alt.information(truth, plan), 5000 * slopes / cells(truth) @ slopes.T, rtol=1e-6
    )
    assert_allclose(alt.expected_failures(truth, plan), 5000 * cells(truth)[:-1])


def test_expected_failures_by_group_and_step():
    truth = life()
    counts = alt.expected_failures(truth, with_a_second_level("steps", 40, alt.TypeI(13)))
    exposure = np.cumsum([0, 6 / 22.5, 5 / 10, 2 / 5.625])
    assert_allclose(counts[1], 30 * np.diff(stats.weibull_min.cdf(exposure, 1.7)))
    assert_allclose(counts[2], [10 * stats.weibull_min.cdf(13 / 14.4, 1.7)])


def test_the_four_criteria_are_their_formulas():
    plan = two_levels(95, 0.7)
    matrix = alt.information(BOND, plan).to_numpy()
    covariance = np.linalg.inv(matrix)
    assert alt.DOptimal()(BOND, plan) == pytest.approx(1 / np.linalg.det(matrix))
    assert alt.AOptimal()(BOND, plan) == pytest.approx(np.trace(covariance))
    g = gradient(lambda at: np.log(at.quantile(0.1, 50)), BOND)
    assert B10(BOND, plan) == pytest.approx(g @ covariance @ g)
    g = gradient(lambda at: at.reliability(3000, 50), BOND)
    assert alt.ReliabilityVariance(3000, 50)(BOND, plan) == pytest.approx(g @ covariance @ g)
    known = alt.AOptimal(known=["shape"])(BOND, plan)
    assert known == pytest.approx(np.trace(np.linalg.inv(matrix[:2, :2])))


@pytest.mark.parametrize("criterion", [alt.DOptimal(), alt.AOptimal(), B10], ids=type)
def test_half_the_units_are_half_as_efficient(criterion):
    whole = two_levels(95, 0.7)
    half = alt.Plan(whole.groups, 150, whole.censoring)
    assert criterion.efficiency(BOND, half, whole) == pytest.approx(0.5)


def test_a_singular_plan_is_refused_by_name():
    with pytest.raises(
        alt.NotIdentifiableError, match="separate 'intercept' and 'celsius'.*known="
    ):
        B10(BOND, two_levels(95, 0))
    assert np.linalg.matrix_rank(alt.information(BOND, two_levels(95, 0))) == 2


def test_a_step_that_begins_as_the_test_ends_adds_nothing():
    plan = alt.Plan([alt.Group(alt.Profile.steps([100, 120], [183]))], 300, alt.TypeI(183))
    with pytest.raises(alt.NotIdentifiableError):
        B10(BOND, plan)


def test_a_weak_plan_warns_with_its_standard_error():
    plan = two_levels(50, 0.02)
    error = np.sqrt(np.linalg.inv(alt.information(BOND, plan, warn=False))[1, 1])
    with pytest.warns(
        alt.AltWarning, match=f"'celsius' is 0.726 with a standard error of {error:.4g}"
    ):
        B10(BOND, plan)


def test_a_test_that_never_ends_is_refused():
    truth = alt.Model(alt.Exponential(), alt.LogLinear("v")).at({"intercept": 0, "v": 1})
    plan = alt.Plan([alt.Group(alt.Profile.ramp(1))], 50)
    for call in (alt.information, lambda *both: alt.simulate(*both, rng=0)):
        with pytest.raises(alt.DataError, match="never fail.*TypeI"):
            call(truth, plan)


def test_a_step_or_a_group_in_which_none_can_fail_has_a_count_of_0():
    groups = [alt.Group(0, 0.5), alt.Group(alt.Profile.steps([900, 60, 70], [5, 30]), 0.5)]
    found = alt.expected_failures(life(), alt.Plan(groups, 10, alt.TypeI(20)))
    assert found.to_dict() == pytest.approx({(1, 1): 0, (2, 1): 5, (2, 2): 0})

"""What must hold for any model, profile and censoring."""

import numpy as np
import pytest

import altlib as alt
from tests.random_cases import check_fit, random_case
from tests.random_means import check_mean
from tests.random_modes import check_modes
from tests.random_profiles import check_profile
from tests.random_units import check_units


@pytest.mark.parametrize("first", [0, 20, 40])
@pytest.mark.slow
def test_a_fit_has_zero_score_and_beats_the_truth(first):
    results = [check_fit(seed) for seed in range(first, first + 20)]
    assert results.count("fitted") >= 15


@pytest.mark.slow
def test_profile_limits_are_monotone_and_agree_with_brute_force():
    assert [check_profile(seed) for seed in range(10)].count("agreed") >= 6


@pytest.mark.parametrize("seed", [*range(10), 72, 130])
def test_no_answer_depends_on_the_units(seed):
    check_units(seed)


@pytest.mark.parametrize("seed", [1, 2, 4, 7, 9, 14, 17, 116, 373])
def test_modes_of_very_different_steepness_agree_with_adaptive_quadrature(seed):
    check_modes(seed)


@pytest.mark.parametrize("seed", range(10))
def test_the_mean_under_a_long_log_agrees_with_a_closed_form(seed):
    check_mean(seed)


def at_least(more, less):
    """Whether more - less is positive semi-definite, with parameters on a common scale."""
    scale = np.sqrt(np.diag(more))
    return np.linalg.eigvalsh((more - less) / np.outer(scale, scale)).min() > -1e-9


@pytest.mark.parametrize("seed", range(100, 125))
@pytest.mark.slow
def test_information_adds_over_groups_and_falls_with_coarser_watching(seed):
    truth, plan = random_case(seed)

    def matrix(censoring, groups=plan.groups):
        return alt.information(truth, alt.Plan(groups, 100, censoring), warn=False).to_numpy()

    t = truth.quantile(0.8, plan.groups[0].stress)
    times = t * np.array([0.25, 0.5, 0.75, 1])
    finer_to_coarser = [
        None,
        alt.TypeI(t),
        alt.Inspections(times),
        alt.Inspections(times[1::2]),
        alt.Inspections(times[1::2], removals=[0.5]),
    ]
    matrices = [matrix(censoring) for censoring in finer_to_coarser]
    assert all(map(at_least, matrices, [*matrices[1:], 0]))
    assert at_least(matrices[1], matrix(alt.TypeI(0.6 * t)))
    assert at_least(matrix(alt.TypeII(0.7)), matrix(alt.TypeII(0.4)))
    parts = [g.share * matrix(alt.TypeI(t), [alt.Group(g.stress)]) for g in plan.groups]
    np.testing.assert_allclose(sum(parts), matrices[1], rtol=1e-9)

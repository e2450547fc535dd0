"""Optima under inspections, where the criterion has a kink or a basin at each one."""

import numpy as np
import pytest

import altlib as alt
from altlib.planning.optimal.kinks import find_kinks
from tests.random_optima import check_optimum

MODEL = alt.Model(alt.Weibull(), alt.Arrhenius("T"))
B10 = alt.QuantileVariance(0.1, 50)


def guess(rare, shape):
    return alt.planning_values(MODEL, [(rare, 1000, 50), (0.999, 1000, 150)], shape=shape)


def step(count):
    return alt.Family.step((50, 150), 200, alt.Inspections(np.linspace(0, 1000, count + 1)[1:]))


def test_the_kinks_are_where_a_change_meets_an_inspection():
    budget = (50, 150), 200, alt.Inspections([100, 350, 1000])
    for family in alt.Family.step(*budget), alt.Family.ramp_soak(*budget, fastest=2):
        assert find_kinks(family, family.bounds) == {"remaining": pytest.approx([650, 900])}
    for family in alt.Family.ramp(*budget), alt.Family.step((50, 150), 200, alt.TypeI(1000)):
        assert find_kinks(family, family.bounds) == {}


@pytest.mark.parametrize(
    ("truth", "count", "criterion", "expected"),
    [
        (guess(0.05, 1.2), 10, alt.DOptimal(), {"low": 72.07, "remaining": 500}),
        (guess(1e-4, 0.5), 4, B10, {"low": 114.11, "remaining": 254.9}),
    ],
)
@pytest.mark.slow
def test_an_optimum_at_an_inspection_and_one_just_before(truth, count, criterion, expected):
    best = alt.optimize(step(count), truth, criterion, warn=False)
    assert best.variables == pytest.approx(expected, abs=0.01)


@pytest.mark.slow
def test_bounds_that_end_at_an_inspection_keep_the_basin_beside_it():
    best = alt.optimize(step(4), guess(1e-4, 0.5), B10, {"remaining": (250, 500)}, warn=False)
    assert best.variables == pytest.approx({"low": 114.11, "remaining": 254.9}, abs=0.01)


def test_a_function_of_ones_own_is_searched_in_pieces_too():
    def own(hours):
        profile = alt.Profile.steps([114.11, 150], [24 * hours])
        return alt.Plan([alt.Group({"T": profile})], 200, alt.Inspections([250, 500, 750, 1000]))

    best = alt.optimize(own, guess(1e-4, 0.5), B10, {"hours": (1, 41)}, warn=False)
    assert 24 * best.variables["hours"] == pytest.approx(1000 - 254.9, abs=0.01)


def test_a_local_search_crosses_kinks_while_it_gains():
    truth = guess(0.05, 1.2)
    best = alt.optimize(step(3), truth, B10)
    local = alt.optimize(step(3), truth, B10, start={"low": 70, "remaining": 1000 / 3})
    assert local.value <= B10(truth, step(3)(low=70, remaining=1000 / 3))
    assert best.again(truth).value == pytest.approx(best.value, rel=1e-9)


@pytest.mark.parametrize(("worst", "summary"), [(False, np.mean), (True, np.min)])
@pytest.mark.slow
def test_a_robust_optimum_beats_a_grid(worst, summary):
    guesses, family = [guess(1e-4, 0.5), guess(1e-3, 0.7)], step(4)
    times = np.add.outer([0, 250, 500], [0.1, 2, 5, 8, 12, 20, 40, 100, 250]).ravel()
    values = np.array(
        [[B10(g, family(low=110, remaining=t), warn=False) for g in guesses] for t in times]
    )
    found = alt.optimize_robust(family, guesses, B10, {"low": (110, 110)}, worst=worst)
    least = found.efficiencies.to_numpy() * [B10(g, found.plan, warn=False) for g in guesses]
    assert (least <= values.min(axis=0)).all()
    assert summary(found.efficiencies) >= summary(least / values, axis=1).max()


@pytest.mark.slow
def test_sensitivity_finds_the_best_piece_for_each_changed_guess():
    truth, family = guess(1e-4, 0.5), step(4)
    best = alt.optimize(family, truth, B10, {"low": (114, 114)}, warn=False)
    table = alt.sensitivity(best, 0.5, "shape")
    times = np.add.outer([0, 250, 500], np.geomspace(0.1, 250, 20)).ravel()
    for shape, value in zip([0.75, 0.25], table["value"], strict=True):
        changed = MODEL.at({**truth.params, "shape": shape})
        assert value <= min(B10(changed, family(low=114, remaining=t), warn=False) for t in times)


@pytest.mark.parametrize("seed", [0, 2, 63, 111])
@pytest.mark.slow
def test_a_random_optimum_is_no_worse_than_a_grid(seed):
    assert check_optimum(seed) == "optimal"

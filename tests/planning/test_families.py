import itertools

import numpy as np
import pytest

import altlib as alt
from tests.cases import B10, BOND, DISTRIBUTIONS, life

BUDGET = ((40, 80), 50, alt.TypeI(10))
ONE_STRESS = {
    "two_level": alt.Family.two_level(*BUDGET),
    "three_level": alt.Family.three_level(*BUDGET),
    "step": alt.Family.step(*BUDGET),
    "ramp": alt.Family.ramp(*BUDGET),
    "ramp_soak": alt.Family.ramp_soak(*BUDGET, fastest=20),
}


def test_two_level_finds_the_adhesive_bond_plan_with_no_bounds_given():
    best = alt.optimize(alt.Family.two_level((50, 120), 300, alt.TypeI(183)), BOND, B10)
    assert best.variables == pytest.approx({"low": 94.6517, "share": 0.706122}, rel=1e-5)


def test_the_compromise_keeps_its_middle_share_halfway():
    plan = alt.Family.three_level(*BUDGET, middle=0.3)(low=50, share=0.5)
    assert [group.stress for group in plan.groups] == [50, 65, 80]
    assert plan.units == (25, 15, 10)


@pytest.mark.parametrize(
    ("name", "variables", "levels"),
    [
        ("step", {"low": 50, "remaining": 4}, [50, 50, 80, 80]),
        ("step", {"low": 50, "remaining": 10}, [80, 80, 80, 80]),
        ("ramp", {"low": 50, "high": 70}, [52, 62, 64, 70]),
        ("ramp_soak", {"low": 50, "remaining": 4, "rate": 10}, [50, 50, 60, 80]),
        ("ramp_soak", {"low": 50, "remaining": 4, "rate": 1}, [50, 50, 51, 54]),
    ],
)
def test_the_profiles_are_as_described(name, variables, levels):
    (group,) = ONE_STRESS[name](**variables).groups
    assert group.stress([1, 6, 7, 10]) == pytest.approx(levels)


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_step_and_two_levels_are_limits_of_their_neighbours(distribution):
    guess, criterion = life(distribution), alt.DOptimal()
    pairs = [
        (
            ONE_STRESS["step"](low=50, remaining=4),
            ONE_STRESS["ramp_soak"](low=50, remaining=4, rate=1e7),
        ),
        (
            ONE_STRESS["two_level"](low=50, share=0.6),
            alt.Family.three_level(*BUDGET, middle=1e-8)(low=50, share=0.6),
        ),
    ]
    for plans in pairs:
        assert criterion.efficiency(guess, *plans) == pytest.approx(1, rel=1e-4)


@pytest.mark.parametrize("name", ["three_level", "step", "ramp"])
@pytest.mark.slow
def test_the_optimum_beats_a_grid_of_the_familys_plans(name):
    family, guess, criterion = ONE_STRESS[name], life("lognormal"), alt.QuantileVariance(0.1, 30)
    best = alt.optimize(family, guess, criterion, warn=False)
    axes = [np.linspace(*ends, 9)[1:-1] for ends in family.bounds.values()]
    points = [dict(zip(family.bounds, p, strict=True)) for p in itertools.product(*axes)]
    usable = [p for p in points if p["low"] < p.get("high", np.inf)]
    assert best.value < min(criterion(guess, family(**p), warn=False) for p in usable)


def test_the_d_optimal_grid_is_the_full_factorial():
    """Uncensored exponential lives give the information of a linear regression."""
    model = alt.Model(alt.Exponential(), alt.LogLinear("dry heat"), alt.LogLinear("load"))
    guess = model.at({"intercept": 0, "dry heat": -1, "load": -0.1})
    family = alt.Family.grid({"dry heat": (0, 1), "load": (2, 5)}, 40)
    plan = alt.optimize(family, guess, alt.DOptimal(), warn=False).plan
    corners = [tuple(group.stress.values()) for group in plan.groups]
    assert corners == [(0, 2), (0, 5), (1, 2), (1, 5)]
    assert [group.share for group in plan.groups] == pytest.approx([0.25] * 4, abs=1e-5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: alt.Family.two_level((80, 40), 10), "in that order"),
        (lambda: alt.Family.step((40, 80), 10, alt.TypeII(0.5)), "Give TypeI"),
        (lambda: alt.Family.ramp((40, 80), 10, 100), "censoring is 100"),
        (lambda: alt.Family.grid({"a": (0, 1)}, 10), "two stresses"),
        (lambda: ONE_STRESS["step"](low=50), "No value is given for 'remaining'"),
        (lambda: ONE_STRESS["step"](low=50, remaining=11), "from 0 to 10"),
        (lambda: ONE_STRESS["ramp"](low=50, hihg=60), "Did you mean 'high'"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(alt.DataError, match=message):
        call()


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_halfway_under_a_power_law_is_the_geometric_mean_in_any_units(unit):
    family = alt.Family.three_level((unit, 3 * unit), 50, spacing=alt.InversePower("s"))
    middle = family(low=1.5 * unit, share=0.5).groups[1].stress
    assert middle / unit == pytest.approx(4.5**0.5, rel=1e-12)


@pytest.mark.parametrize("unit", [1e-12, 1e-9, 1, 1e9])
def test_a_limit_of_zero_holds_in_any_units(unit):
    family = alt.Family.two_level((50, 120), 300, alt.TypeI(183))
    margin = alt.Limit("margin", lambda low: (low - 100) * unit, at_least=0)
    best = alt.optimize(family, BOND, B10, constraints=[margin])
    assert best.variables["low"] == pytest.approx(100, rel=1e-7)
    assert best.active == ("margin >= 0",)

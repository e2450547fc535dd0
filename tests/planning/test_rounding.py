import itertools

import numpy as np
import pytest

import altlib as alt
from tests.cases import B10, BOND, two_levels

LINE = alt.Model(alt.Exponential(), alt.LogLinear("x")).at({"intercept": 0, "x": -1})


def plan_of(levels, shares, n):
    return alt.Plan([alt.Group(*pair) for pair in zip(levels, shares, strict=True)], n)


def test_the_adhesive_bond_plan_rounds_to_the_published_units():
    assert alt.round_plan(BOND, two_levels(94.6517, 0.706122), B10).plan.units == (212, 88)


def test_the_best_is_not_always_the_nearest():
    """Extrapolating from levels 0 and 1 to -u has variance (1 + u)^2 / n0 + u^2 / n1."""
    u, n = 0.205, 10
    share = (1 + u) / (1 + 2 * u)
    plan = plan_of([0, 1], [share, 1 - share], n)
    rounded = alt.round_plan(LINE, plan, alt.QuantileVariance(0.5, -u))
    assert (plan.units, rounded.plan.units) == ((9, 1), (8, 2))
    assert rounded.value == pytest.approx((1 + u) ** 2 / 8 + u**2 / 2)
    assert rounded.efficiency == pytest.approx((1 + 2 * u) ** 2 / n / rounded.value)


def test_a_wide_search_equals_brute_force():
    levels, n = np.array([0, 0.4, 1, 3]), 7
    rows = np.column_stack([np.ones(4), levels])
    every = [m for m in itertools.product(range(n), repeat=4) if sum(m) == n]
    best = min(every, key=lambda m: np.trace(np.linalg.inv(rows.T * m @ rows)))
    found = alt.round_plan(LINE, plan_of(levels, [0.25] * 4, n), alt.AOptimal(), within=n)
    assert found.plan.units == best


def test_whole_and_empty_groups_stay_as_they_are():
    plan = plan_of([0, 0.5, 1, 2], [0.45, 0.2, 0.35, 0], 10)
    assert alt.round_plan(LINE, plan, alt.DOptimal()).plan.units == (4, 2, 4, 0)


def test_a_limit_still_holds_after_rounding():
    plan = two_levels(94.6517, 0.706122)
    failing = alt.expected_failures(BOND, plan).sum() / plan.n
    rounded = alt.round_plan(BOND, plan, B10, [alt.Limit.fraction_failing(failing)])
    assert rounded.plan.units == (211, 89)


def test_too_few_units_and_too_many_allocations_are_refused():
    with pytest.raises(alt.NotIdentifiableError, match="Add units"):
        alt.round_plan(LINE, plan_of([0, 1], [0.5, 0.5], 1), alt.DOptimal())
    with pytest.raises(alt.DataError, match="Lower within"):
        alt.round_plan(LINE, plan_of(range(5), [0.2] * 5, 100), alt.DOptimal(), within=100)


@pytest.mark.parametrize(
    ("n", "fraction"), [(20, 0.33), (37, 0.5), (53, 0.21), (5, 0.05), (9, 0.97)]
)
@pytest.mark.parametrize("share", [0.5, 0.7])
def test_each_group_stops_at_the_whole_count_that_is_simulated(n, fraction, share):
    """With exponential lives, r failures give their group's log scale the variance 1 / r."""
    plan = alt.Plan([alt.Group(0, share), alt.Group(1, 1 - share)], n, alt.TypeII(fraction))
    rounded = alt.round_plan(LINE, plan, alt.QuantileVariance(0.5, -1))
    data = alt.simulate(LINE, rounded.plan, rng=0)
    counts = [data.count[(data.lower == data.upper) & (data["x"] == x)].sum() for x in (0, 1)]
    assert counts == [max(1, int(fraction * m + 0.5)) for m in rounded.plan.units]
    assert rounded.value == pytest.approx(4 / counts[0] + 1 / counts[1])
    assert alt.expected_failures(LINE, rounded.plan).tolist() == pytest.approx(counts)


@pytest.mark.parametrize(("censoring", "stop"), [(alt.TypeII(0.8), 18), (None, 23)])
def test_a_switch_comes_at_a_whole_count(censoring, stop):
    plan = alt.Plan([alt.Group(0, then=1, after=0.33)], 23, censoring)
    rounded = alt.round_plan(LINE, plan, alt.QuantileVariance(0.5, -1))
    assert rounded.plan.groups[0].after * 23 == pytest.approx(8)
    assert rounded.value == pytest.approx(4 / 8 + 1 / (stop - 8))


def test_a_switch_that_rounds_to_the_stop_never_happens():
    groups = [alt.Group(0, 0.5, then=2, after=0.55), alt.Group(1, 0.5)]
    rounded = alt.round_plan(LINE, alt.Plan(groups, 10, alt.TypeII(0.6)), alt.DOptimal())
    assert rounded.plan.groups[0] == alt.Group(0, 0.5)
    assert rounded.value == pytest.approx(1 / 9)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_limit_of_zero_holds_in_any_units(unit):
    spare = alt.Limit("spare", lambda plan: (211.5 - plan.units[0]) * unit, at_least=0)
    assert alt.round_plan(BOND, two_levels(94.6517, 0.706122), B10, [spare]).plan.units == (211, 89)

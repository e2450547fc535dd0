from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import altlib as alt
from tests.cases import B10, BOND, two_levels

UNIT = alt.Model(alt.Exponential()).at({"intercept": 0})
Z = stats.norm.ppf(0.975)


def test_the_exponential_closed_forms():
    """Var ln t_p is 1 over the expected failures, and Var R(t) is (t R)^2 times that."""
    plan, failing = alt.Plan([alt.Group(None)], 7, alt.TypeI(0.5)), 1 - np.exp(-0.5)
    by_factor = alt.sample_size(UNIT, plan, alt.QuantileVariance(0.1), factor=1.2, level=0.9)
    assert by_factor.n == np.ceil((stats.norm.ppf(0.95) / np.log(1.2)) ** 2 / failing)
    assert by_factor.failures.tolist() == pytest.approx([by_factor.n * failing])
    by_margin = alt.sample_size(UNIT, plan, alt.ReliabilityVariance(2), margin=0.03)
    assert by_margin.n == np.ceil((Z * 2 * np.exp(-2) / 0.03) ** 2 / failing)


@pytest.mark.parametrize("start", [3, 5000])
@pytest.mark.parametrize("censoring", [alt.TypeI(183), alt.TypeII(0.4)])
@pytest.mark.parametrize("criterion", [B10, alt.DOptimal(), alt.AOptimal()])
def test_one_unit_fewer_would_not_do(criterion, censoring, start):
    plan = replace(two_levels(95, 0.7), censoring=censoring)
    target = criterion(BOND, replace(plan, n=137)) * 1.0001
    found = alt.sample_size(BOND, replace(plan, n=start), criterion, value=target)
    assert found.value == criterion(BOND, found.plan) <= target
    assert [group.share * found.n for group in found.plan.groups] == pytest.approx(found.plan.units)
    fewest = 137 if isinstance(censoring, alt.TypeI) else 120  # a count of failures may round up
    assert found.n >= fewest
    for n in range(fewest, found.n):
        assert alt.round_plan(BOND, replace(plan, n=n), criterion).value > target


@pytest.mark.parametrize(
    ("fraction", "failures", "n"), [(0.2, 23.37, 118), (0.2, 23.9, 118), (0.0003, 20.9, 68334)]
)
@pytest.mark.slow
def test_the_fewest_units_that_stop_at_enough_failures(fraction, failures, n):
    """The variance is 1 over the count, which is fraction * n to the nearest whole number."""
    plan = alt.Plan([alt.Group(None)], 1, alt.TypeII(fraction))
    found = alt.sample_size(UNIT, plan, alt.QuantileVariance(0.1), value=1 / failures)
    assert (found.n, found.value) == (n, pytest.approx(1 / np.ceil(failures)))
    assert found.plan.censoring.fraction * n == pytest.approx(np.ceil(failures))


def test_too_many_groups_to_try_every_rounding_are_rounded_by_largest_remainder():
    plan = alt.Plan([alt.Group(None, 1 / 30)] * 30, 1)
    assert alt.sample_size(UNIT, plan, alt.QuantileVariance(0.1), value=1 / 199.5).n == 200


def test_simulated_tests_of_that_size_reach_the_precision():
    found = alt.sample_size(BOND, two_levels(95, 0.7), B10, factor=2)
    row = alt.study(BOND, found.plan, replicates=300, rng=1, criterion=B10).table.iloc[-1]
    assert np.exp(row["length"] / 2) == pytest.approx(2, rel=0.03)


def test_a_thin_group_or_step_that_the_plan_leans_on_warns():
    with pytest.warns(alt.AltWarning, match=r"in all, 3\.\d+ in group 1\. "):
        alt.sample_size(BOND, two_levels(80, 0.5), B10, factor=3.5)
    plan = alt.Family.step((50, 120), 300, alt.TypeI(183))(low=75, remaining=60)
    with pytest.warns(alt.AltWarning, match="in step 1 of group 1"):
        alt.sample_size(BOND, plan, B10, value=B10(BOND, plan, warn=False))


def test_too_few_failures_in_all_warn():
    plan = alt.Plan([alt.Group(None)], 1)
    with pytest.warns(alt.AltWarning, match="4 in all"):
        alt.sample_size(UNIT, plan, alt.QuantileVariance(0.1), factor=3)


def test_a_brief_ramp_between_soaks_does_not_warn():
    family = alt.Family.ramp_soak((50, 120), 300, alt.TypeI(183), fastest=10)
    found = alt.sample_size(BOND, family(low=92, remaining=20, rate=10), B10, factor=3)
    assert 0 < found.failures[1, 2] < 5


@pytest.mark.parametrize(
    ("criterion", "precision", "message"),
    [
        (B10, {}, "give factor= or value="),
        (B10, {"factor": 2, "value": 1}, "alone"),
        (B10, {"margin": 0.1}, "give factor= or value="),
        (alt.DOptimal(), {"factor": 2}, "give value= alone"),
        (B10, {"factor": 0.2}, "above 1"),
        (B10, {"factor": 1.000001}, "would need about"),
        ("D", {"value": 1}, "criterion is 'D'"),
    ],
)
def test_a_precision_that_makes_no_sense_is_refused(criterion, precision, message):
    with pytest.raises(alt.DataError, match=message):
        alt.sample_size(BOND, two_levels(95, 0.7), criterion, **precision)

import numpy as np
import pytest

import altlib as alt
from altlib.numerics.search import Search
from tests.cases import B10, BOND, BOND_BOUNDS, life, two_levels


@pytest.fixture(scope="module")
def best():
    return alt.optimize(two_levels, BOND, B10, bounds=BOND_BOUNDS)


def test_the_adhesive_bond_plan(best):
    assert best.variables["low"] == pytest.approx(94.6517, abs=1e-4)
    assert best.variables["share"] == pytest.approx(0.706122, abs=1e-6)
    assert np.sqrt(best.value) == pytest.approx(0.379685, abs=1e-6)
    assert best.plan.units == (212, 88)  # as Meeker and Escobar print
    assert best.active == ()


def test_an_active_bound_and_an_active_constraint_are_reported():
    enough = alt.Limit.fraction_failing(0.5)
    found = alt.optimize(two_levels, BOND, B10, {"low": (50, 90), "share": (0, 1)}, [enough])
    assert found.active == ("low <= 90", "fraction failing >= 0.5")
    low, high = BOND.cdf(183, [90, 120])
    assert found.variables["share"] == pytest.approx((high - 0.5) / (high - low))


def ramp(rate, end):
    return alt.Plan([alt.Group(alt.Profile.ramp(rate, start=30))], 200, alt.TypeI(end))


def test_peak_stress_and_ramp_rate_hold_a_ramp_back():
    limits = [alt.Limit.peak_stress(80), alt.Limit.ramp_rate(3)]
    bounds = {"rate": (0.5, 20), "end": (1, 12)}
    found = alt.optimize(ramp, life(), alt.DOptimal(known=["shape"]), bounds, limits)
    assert found.variables == pytest.approx({"rate": 3, "end": 12})
    assert found.active == ("end <= 12", "ramp rate <= 3")
    found = alt.optimize(ramp, life(), alt.DOptimal(known=["shape"]), bounds, limits[:1])
    assert found.variables == pytest.approx({"rate": 50 / 12, "end": 12})
    assert found.active == ("end <= 12", "peak stress <= 80")


def test_the_search_is_global_unless_given_a_start():
    def wavy(x):  # the low level comes near its best, 94.65, only in the last of several dips
        return two_levels(110 - x * np.sin(x) ** 2, 0.7)

    assert alt.optimize(wavy, BOND, B10, {"x": (0, 15.5)}).variables["x"] == pytest.approx(
        14.2, abs=0.1
    )
    local = alt.optimize(wavy, BOND, B10, {"x": (0, 15.5)}, start={"x": 4.5})
    assert local.variables["x"] == pytest.approx(4.8, abs=0.1)


@pytest.mark.slow
def test_an_optimum_on_the_edge_of_what_the_family_can_build():
    def three(a, b):
        return alt.Plan([alt.Group(40, a), alt.Group(60, 1 - a - b), alt.Group(80, b)], 100)

    found = alt.optimize(three, life(), alt.DOptimal(), {"a": (0, 1), "b": (0, 1)})
    assert found.variables == pytest.approx({"a": 0.5, "b": 0.5}, abs=1e-4)
    assert found.active == ("the edge of the family's usable plans",)


def test_the_search_finds_the_deepest_of_many_basins():
    def rastrigin(point):
        x = 6 * point - np.array([2.2, 4.1])
        return float(np.sum(x**2 - np.cos(2 * np.pi * x) / 2)), np.empty(0)

    point, settled = Search(rastrigin, 2).minimise([], everywhere=True)
    assert settled
    assert 6 * point == pytest.approx([2.2, 4.1], abs=1e-4)


def test_limits_that_no_plan_meets_are_named():
    with pytest.raises(alt.DataError, match="breaks 'fraction failing >= 0.99'.*Relax"):
        alt.optimize(two_levels, BOND, B10, BOND_BOUNDS, [alt.Limit.fraction_failing(0.99)])


def test_a_family_of_singular_plans_says_so():
    with pytest.raises(alt.NotIdentifiableError, match="No plan within the bounds.*singular"):
        alt.optimize(lambda low: two_levels(low, 1), BOND, B10, {"low": (90, 110)})


def test_sensitivity_in_both_senses(best):
    row = alt.sensitivity(best, change=0.05, parameters=["celsius"]).loc["celsius", "-5%"]
    truth = BOND.model.at({**BOND.params, "celsius": 0.726 * 0.95})
    new = alt.optimize(two_levels, truth, B10, BOND_BOUNDS)
    assert row["low"] == pytest.approx(new.variables["low"], abs=1e-3)
    assert row["low moved %"] == pytest.approx(100 * (1 - row["low"] / 94.6517), abs=1e-3)
    assert row["value moved %"] == pytest.approx(100 * (1 - new.value / best.value), abs=1e-3)
    assert row["efficiency"] == pytest.approx(new.value / B10(truth, best.plan))
    assert row["efficiency"] < 0.7
    assert best.again(truth).variables == pytest.approx(new.variables, rel=1e-5)


def test_sensitivity_says_when_the_chosen_plan_no_longer_meets_its_limits():
    found = alt.optimize(two_levels, BOND, B10, BOND_BOUNDS, [alt.Limit.fraction_failing(0.5)])
    met = alt.sensitivity(found, 0.01, ["celsius"])["limits met"]
    assert met.to_dict() == {("celsius", "+1%"): False, ("celsius", "-1%"): True}


def test_sensitivity_warns_that_a_percentage_of_zero_is_no_change():
    def split(share):
        return alt.Plan([alt.Group(1, share), alt.Group(2, 1 - share)], 100)

    guess = alt.Model(alt.Exponential(), alt.LogLinear("x")).at({"intercept": 0, "x": -1})
    with pytest.warns(alt.AltWarning, match="'intercept' is 0"):
        alt.sensitivity(alt.optimize(split, guess, alt.DOptimal(), {"share": (0, 1)}))


def of_size(n):
    return alt.Plan(two_levels(95, 0.7).groups, n, alt.TypeI(183))


@pytest.mark.parametrize(
    "options",
    [
        {"bounds": {"n": (10, 300)}},
        {"bounds": {"n": (10, 301)}},
        {"bounds": {"n": (10, 110)}, "start": {"n": 50}},
        {"bounds": {"n": (10, 300)}, "start": {"n": 300}},
        {"bounds": {"n": (10, 300)}, "constraints": [alt.Limit("cost", lambda n: n, at_most=99)]},
    ],
)
def test_a_family_that_takes_only_whole_numbers_shows_its_error(options):
    with pytest.raises(alt.DataError, match=r"At n = \d+\.\d+, the family raised: The number of"):
        alt.optimize(of_size, BOND, B10, **options)


@pytest.mark.slow
def test_a_family_with_plans_only_in_thin_slices_shows_its_error():
    def sliced(low):
        if low % 1 > 0.1:
            raise alt.DataError("The oven is set in whole degrees.")
        return two_levels(low, 0.7)

    with pytest.raises(alt.DataError, match="the family raised: The oven") as caught:
        alt.optimize(sliced, BOND, B10, {"low": (50, 120)})
    assert str(caught.value.__cause__) == "The oven is set in whole degrees."


def test_a_limits_error_is_shown_with_its_name():
    cost = alt.Limit("cost", lambda low: np.nan if low < 100 else low, at_most=90)
    with pytest.raises(alt.DataError, match="the limit cost <= 90 raised: .* is nan"):
        alt.optimize(two_levels, BOND, B10, BOND_BOUNDS, [cost])
    with pytest.raises(alt.DataError, match="guess 0: .* the limit cost <= 90 raised"):
        alt.optimize_robust(two_levels, [BOND], B10, BOND_BOUNDS, [cost])


@pytest.mark.slow
def test_an_optimum_held_back_by_the_familys_error_prints_it():
    def hot(low, share):
        if low < 100:
            raise alt.DataError("Too cool.")
        return two_levels(low, share)

    found = alt.optimize(hot, BOND, B10, {"low": (50, 120), "share": (0, 0.5)})
    assert found.variables == pytest.approx({"low": 100, "share": 0.5}, rel=1e-5)
    assert found.active == ("share <= 0.5", "the edge of the family's usable plans")
    assert repr(found).endswith("the family raised: Too cool.")


def test_any_other_error_passes_through_with_the_variables():
    with pytest.raises(KeyError) as caught:
        alt.optimize(lambda low: {}[low], BOND, B10, {"low": (50, 120)}, start={"low": 60})
    assert caught.value.__notes__ == ["The design variables were low = 60."]

"""Whole-number design variables, and the compromise plan's options."""

import itertools

import numpy as np
import pytest

import altlib as alt
from tests.cases import B10, BOND


def family(n, days, low=95, share=0.7):
    assert type(n) is int
    return alt.Plan([alt.Group(low, share), alt.Group(120, 1 - share)], n, alt.TypeI(days))


COST = alt.Limit("cost", lambda n, days: 310 * n + 70 * days, at_most=30_000)
BOUNDS = {"n": (10, 200), "days": (20, 400)}


def test_units_are_traded_against_days_as_a_scan_of_every_count_finds():
    best = alt.optimize(family, BOND, B10, BOUNDS, [COST], whole=["n"], warn=False)
    scan = {n: B10(BOND, family(n, (30_000 - 310 * n) / 70), warn=False) for n in range(10, 92)}
    assert best.variables["n"] == best.plan.n == min(scan, key=scan.get)
    assert best.value == pytest.approx(min(scan.values()), rel=1e-7)
    assert best.active == ("cost <= 30000",)
    assert alt.plot_criterion(best, "n", ax=alt.panel()).lines[1].get_xdata() == best.plan.n


@pytest.mark.slow
def test_every_variable_may_be_whole():
    def weekly(n, weeks):
        return family(n, 7 * weeks)

    cost = alt.Limit("cost", lambda n, weeks: 310 * n + 490 * weeks, at_most=30_000)
    bounds = {"n": (10, 90), "weeks": (3, 50.5)}
    best = alt.optimize(weekly, BOND, B10, bounds, [cost], whole=["n", "weeks"], warn=False)
    pairs = [(n, (30_000 - 310 * n) // 490) for n in range(18, 90)]
    assert tuple(best.variables.values()) == min(
        pairs, key=lambda x: B10(BOND, weekly(*x), warn=False)
    )


@pytest.mark.slow
def test_the_other_variables_move_too_and_so_do_later_searches():
    bounds = BOUNDS | {"low": (50, 120), "share": (0.1, 0.9)}
    best = alt.optimize(family, BOND, B10, bounds, [COST], whole="n", warn=False)
    for n in best.plan.n - 1, best.plan.n + 1:
        sized = alt.Family.two_level((50, 120), n, alt.TypeI((30_000 - 310 * n) / 70))
        assert alt.optimize(sized, BOND, B10, warn=False).value > best.value
    other = BOND.model.at({**BOND.params, "intercept": -17.2})
    assert best.again(other).plan.n > best.plan.n
    robust = alt.optimize_robust(family, [BOND, other], B10, BOUNDS, [COST], whole=["n"])
    assert type(robust.variables["n"]) is int and robust.efficiencies.min() > 0.95


@pytest.mark.parametrize(
    "bounds, limit, whole, message",
    [
        (BOUNDS, COST, ["m"], "no design variable named 'm'"),
        (BOUNDS | {"n": (10.2, 10.8)}, COST, ["n"], "no whole value"),
        (BOUNDS, alt.Limit("odd", lambda n: n, at_least=20.2, at_most=20.8), ["n"], "every limit"),
    ],
)
def test_a_problem_with_no_whole_answer_says_so(bounds, limit, whole, message):
    with pytest.raises(alt.DataError, match=message):
        alt.optimize(family, BOND, B10, bounds, [limit], whole=whole)


def test_the_middle_level_can_be_halfway_in_the_transformed_stress():
    means = {
        alt.Arrhenius("c"): 2 / (1 / 353.15 + 1 / 393.15) - 273.15,
        alt.InversePower("v"): np.sqrt(80 * 120),
        alt.LogLinear("x"): 100,
    }
    for (relation, middle), ratio in itertools.product(means.items(), [None, (4, 2, 1)]):
        plans = alt.Family.three_level((50, 120), 70, spacing=relation, allocation=ratio)
        plan = plans(low=80) if ratio else plans(low=80, share=0.5)
        assert plan.groups[1].stress == pytest.approx(middle)
        assert plan.units == ((40, 20, 10) if ratio else (35, 14, 21))
    with pytest.raises(alt.DataError, match="three parts"):
        alt.Family.three_level((50, 120), 70, allocation=(2, 1))
    with pytest.raises(alt.DataError, match="no halfway point"):
        alt.Family.three_level((0, 120), 70, spacing=alt.InversePower("v"))

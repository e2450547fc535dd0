"""Planning objects keep their own copies, survive pickling and copying, and print briefly."""

import copy
import pickle
import threading

import numpy as np
import pandas as pd
import pytest

import altlib as alt
from altlib.papers import inspected_steps, ramp_soak
from altlib.planning.limits import slack
from tests.cases import B10, BOND, BOND_BOUNDS, two_levels

TWO = alt.Model(alt.Weibull(), alt.InversePower("a"), alt.InversePower("b")).at(
    {"intercept": 3, "a": 1, "b": 2, "shape": 1.5}
)
GRID = alt.Family.grid({"a": (1, 3), "b": (1, 4)}, 50, alt.TypeI(5))
CORNERS = GRID(low_a=1, low_b=1, share=0.5, split_low=0.5, split_high=0.5)
BUDGET = ((50, 120), 300, alt.Inspections([30, 90, 183]))
OTHER = BOND.model.at({**BOND.params, "shape": 1.5})
NEAR = {"low": 95, "share": 0.7}


@pytest.fixture(params=[lambda x: pickle.loads(pickle.dumps(x)), copy.copy, copy.deepcopy])
def clone(request):
    return request.param


@pytest.mark.parametrize("kind", [alt.QuantileVariance, alt.ReliabilityVariance])
def test_a_criterion_is_not_changed_through_its_arguments(kind):
    first, level, known = np.array(0.1), np.array(1.0), ["shape"]
    use = {"a": level, "b": 1}
    criterion = kind(first, use, known=known)
    first[()], level[()], use["b"], known[0] = 0.5, 2, 2, "a"
    expected = kind(0.1, {"a": 1, "b": 1}, known=["shape"])
    assert criterion(TWO, CORNERS, warn=False) == expected(TWO, CORNERS, warn=False)
    for stress in criterion.stress, CORNERS.groups[0].stress:
        with pytest.raises(TypeError, match="cannot be changed"):
            stress["a"] = 2


def test_a_family_is_not_changed_through_its_arguments():
    levels, n, middle = [50, 120], np.array(300), np.array(0.2)
    family = alt.Family.three_level(levels, n, middle=middle)
    levels[1], n[()], middle[()] = 200, 10, 0.1
    assert family(**NEAR) == alt.Family.three_level((50, 120), 300)(**NEAR)
    bounds = {"low": [50, 120], "share": np.array([0.0, 1])}
    family = alt.Family(two_levels, bounds)
    bounds["low"][1], bounds["share"][1] = 60, 0.1
    assert repr(family) == "Family with low from 50 to 120, share from 0 to 1"


def test_an_optimum_is_not_changed_through_its_variables_or_its_family():
    family = alt.Family(two_levels, BOND_BOUNDS)
    best = alt.optimize(family, BOND, B10, start=NEAR)
    again, table = best.again(OTHER), alt.sensitivity(best, parameters="shape")
    best.variables.clear()
    family.bounds.clear()
    assert best.again(OTHER) == again
    pd.testing.assert_frame_equal(alt.sensitivity(best, parameters="shape"), table)


def test_every_family_is_copied(clone):
    kinds = alt.Family.two_level, alt.Family.three_level, alt.Family.step, alt.Family.ramp
    for family in GRID, alt.Family.ramp_soak(*BUDGET, fastest=5), *(k(*BUDGET) for k in kinds):
        middle = {name: np.mean(ends) for name, ends in family.bounds.items()}
        assert (clone(family)(**middle), repr(clone(family))) == (family(**middle), repr(family))


def test_every_limit_is_copied(clone):
    own = [alt.Limit.ramp_rate(3), alt.Limit.fraction_failing(0.5), *ramp_soak.CHAMBER]
    known = {"guess": ramp_soak.guess(), "plan": ramp_soak.plan(10, 6.5, 12), "s2": 0.4}
    for limit in *own, *inspected_steps.LIMITS:
        assert (slack([clone(limit)], known) == slack([limit], known)).all()


def test_an_optimum_of_lambdas_is_copied(clone):
    limit = alt.Limit("cool", lambda low, by=lambda x: x: by(low), at_most=90)
    best = alt.optimize(
        lambda low, share: two_levels(low, share), BOND, B10, BOND_BOUNDS, [limit], start=NEAR
    )
    assert clone(best) == best
    assert clone(best).again(OTHER) == best.again(OTHER)


def test_a_function_that_cannot_be_pickled_is_still_deep_copied():
    lock = threading.Lock()

    def locked(low):
        with lock:
            return two_levels(low, 0.7)

    best = alt.optimize(locked, BOND, B10, {"low": (50, 120)}, start={"low": 95})
    assert copy.deepcopy(best).again(OTHER) == best.again(OTHER)


def test_the_other_results_are_copied(clone):
    criterion = alt.QuantileVariance(0.1, {"a": 1, "b": 1}, known=["shape"])
    assert clone(criterion)(TWO, clone(CORNERS), warn=False) == criterion(TWO, CORNERS, warn=False)
    assert hash(clone(CORNERS)) == hash(CORNERS)
    plan = alt.Plan(two_levels(**NEAR).groups, 101, alt.TypeII(0.4))
    for result in [
        alt.round_plan(BOND, plan, B10),
        alt.sample_size(BOND, plan, B10, factor=2),
        alt.certify(TWO, CORNERS, criterion, [{"a": 2, "b": 2}]),
        alt.optimize_robust(lambda low: two_levels(low, 0.7), [BOND], B10, {"low": (90, 99)}),
    ]:
        np.testing.assert_equal(
            *({k: np.array(v) for k, v in vars(r).items()} for r in (result, clone(result)))
        )


@pytest.mark.slow
def test_nothing_prints_more_than_a_screen():
    inspections = alt.Inspections(np.linspace(0.1, 183, 5000))
    many = alt.Plan([alt.Group(s, 0.001) for s in np.linspace(90, 120, 1000)], 3000)
    steps = alt.Profile.steps(np.linspace(80, 120, 1000), np.arange(1, 1000) / 7)
    long = alt.Plan([alt.Group(steps)], 10, alt.Inspections(np.linspace(1, 183, 100)))
    limits = [alt.Limit(f"limit {i}", lambda low: low, at_most=90) for i in range(1000)]
    line = alt.Model(alt.Exponential(), alt.LogLinear("x")).at({"intercept": 0, "x": -0.01})
    for thing in [
        alt.Plan(many.groups, 10, inspections),
        alt.Plan([alt.Group(dict.fromkeys("abcdefgh", steps), 0.1)] * 10, 10, inspections),
        alt.QuantileVariance(0.1, np.arange(5000)),
        alt.Family(two_levels, BOND_BOUNDS, limits),
        alt.sample_size(BOND, long, B10, factor=1.5),
        alt.round_plan(
            line, alt.Plan([alt.Group(x % 2, 0.001) for x in range(1000)], 3000), alt.DOptimal()
        ),
        alt.certify(
            line,
            alt.Plan([alt.Group(x % 2, 0.001) for x in range(1000)], 3000),
            alt.DOptimal(),
            [0],
        ),
    ]:
        assert len(repr(thing)) < 3000 and repr(thing).count("\n") < 40, type(thing)


def test_a_short_plan_prints_whole():
    assert repr(alt.Plan([alt.Group(5)], 3, alt.Inspections([1, 2]))) == (
        "Plan(groups=(Group(5, 1),), n=3, "
        "censoring=Inspections(times=(1.0, 2.0), removals=(0.0,)), masking=0.0)"
    )

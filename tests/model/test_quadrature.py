"""The adaptive rule, on integrals and sums whose values are known."""

import numpy as np
import pytest
from scipy import special

import altlib as alt
from altlib.numerics.quadrature import Panels, Runs, gathered, holding_shortfalls, integrate

FIRST = np.zeros(1, dtype=int)


def nodes_for(function, low, high, kind=Panels):
    whole = kind(np.array([float(low)]), np.array([float(high)]), FIRST, FIRST)
    _, x, weight = gathered(integrate(lambda origin, x: (function(x), (origin, x)), whole))
    return x, weight


@pytest.mark.parametrize(
    ("function", "exact"),
    [
        (np.exp, np.e - 1),
        (np.sqrt, 2 / 3),
        (lambda x: np.log(x) ** 2, 2),
        (lambda x: np.abs(x - 0.3), 0.29),
        (lambda x: np.exp(-1e9 * x), 1e-9),
        (lambda x: 1 + np.cos(400 * x), 1 + np.sin(400) / 400),
    ],
)
def test_an_integral_meets_the_tolerance(function, exact):
    x, weight = nodes_for(function, 0, 1)
    assert weight @ function(x) == pytest.approx(exact, rel=1e-7)


def test_a_sudden_fall_is_found_wherever_it_is():
    edges = [1e-6, 0.25 - 1e-5, 0.25 + 1e-5, 0.5 + 1e-4, 1 - 1e-5]
    for place in [*edges, *np.random.default_rng(0).random(200)]:
        x, weight = nodes_for(lambda x, place=place: special.expit((place - x) * 1e8), 0, 1)
        assert weight @ special.expit((place - x) * 1e8) == pytest.approx(place, rel=1e-6)


@pytest.mark.parametrize("stop", [4, 20, 21, 66, 67, 5000, 10**9])
@pytest.mark.parametrize("scale", [2, 500, 1e7])
def test_a_few_whole_numbers_stand_for_a_billion(stop, scale):
    k, weight = nodes_for(lambda k: np.exp(-k / scale), 3, stop, Runs)
    assert len(k) < 1000 and (weight > 0).all() and (k % 1 == 0).all()
    exact = np.exp(-3 / scale) * np.expm1((3 - stop) / scale) / np.expm1(-1 / scale)
    assert weight @ np.exp(-k / scale) == pytest.approx(exact, rel=1e-7)
    assert weight.sum() == pytest.approx(stop - 3, rel=1e-12)


@pytest.mark.parametrize("function", [lambda x: x**-0.9, lambda x: 1 + np.sin(1e9 * x)])
def test_an_integral_that_cannot_be_refined_warns_unless_a_search_holds_it_back(function):
    with pytest.warns(alt.AltWarning, match="could not be refined beyond a relative error"):
        nodes_for(function, 0, 1)
    with holding_shortfalls() as errors:
        nodes_for(function, 0, 1)
    assert len(errors) == 1 and errors[0] > 1e-4

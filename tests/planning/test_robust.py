import numpy as np
import pytest

import altlib as alt
from tests.cases import B10, BOND, BOND_BOUNDS, two_levels

LINE = alt.Model(alt.Exponential(), alt.LogLinear("x"))
GUESSES = {slope: LINE.at({"intercept": 1, "x": slope}) for slope in (-1.0, -2.0, -6.0)}
CRITERION = alt.QuantileVariance(0.5, -0.5)
BOUNDS = {"low": (0, 0.9), "share": (0, 1)}


def family(low, share):
    return alt.Plan([alt.Group(low, share), alt.Group(1, 1 - share)], 100, alt.TypeI(0.1))


def closed_form(slope, low, share):
    """The variance, from 1 / (expected failures) for the log scale at each level."""
    failing = [-np.expm1(-0.1 * np.exp(-1 - slope * x)) for x in (low, 1)]
    reach = (low + 0.5) / (1 - low)
    return (1 + reach) ** 2 / (share * failing[0]) + reach**2 / ((1 - share) * failing[1])


@pytest.mark.parametrize(("worst", "summary"), [(False, np.mean), (True, np.min)])
@pytest.mark.slow
def test_the_optimum_matches_brute_force_on_a_closed_form(worst, summary):
    low, share = np.meshgrid(np.linspace(0, 0.9, 601), np.linspace(0.4, 0.99, 601))
    variances = np.array([closed_form(slope, low, share) for slope in GUESSES])
    least = variances.min(axis=(1, 2))
    brute = summary(least[:, None, None] / variances, axis=0).max()
    found = alt.optimize_robust(family, GUESSES, CRITERION, BOUNDS, worst=worst)
    own = least / [closed_form(slope, **found.variables) for slope in GUESSES]
    assert found.efficiencies.to_dict() == pytest.approx(
        dict(zip(GUESSES, own, strict=True)), rel=1e-5
    )
    assert brute - 1e-6 < summary(own) < brute + 1e-3
    assert found.plan == family(**found.variables)


def test_one_guess_gives_the_ordinary_optimum():
    found = alt.optimize_robust(two_levels, [BOND], B10, BOND_BOUNDS, worst=True)
    assert found.variables == pytest.approx({"low": 94.6517, "share": 0.706122}, rel=1e-4)
    assert found.active == ()


@pytest.mark.parametrize("worst", [False, True])
@pytest.mark.slow
def test_a_limit_holds_under_every_guess(worst):
    guesses, limit = list(GUESSES.values())[:2], alt.Limit.fraction_failing(0.07)
    found = alt.optimize_robust(family, guesses, CRITERION, BOUNDS, [limit], worst=worst)
    failures = [alt.expected_failures(guess, found.plan).sum() for guess in guesses]
    assert min(failures) == pytest.approx(7)
    assert found.active.count("fraction failing >= 0.07") == 1


def test_bad_guesses_are_refused_by_name():
    with pytest.raises(alt.DataError, match="Give a list"):
        alt.optimize_robust(two_levels, BOND, B10, BOND_BOUNDS)
    with pytest.raises(alt.DataError, match="For the guess 'bare'"):
        alt.optimize_robust(two_levels, {"bare": BOND.model}, B10, BOND_BOUNDS)

"""Each bad input gets an error that names the value and the remedy."""

import numpy as np
import pytest

import altlib as alt
from tests.cases import B10, BOND, BOND_BOUNDS, MOTORETTE_MODEL, life, table, two_levels

POWER, DATA = life().model, alt.dataset("motorettes")
ONE = [alt.Group(60)]


def fit():
    return alt.fit(MOTORETTE_MODEL, DATA)


CASES = {
    "row .*-3.*above 0": lambda: table(time=[5, -3]),
    "row .*missing.*above 0": lambda: table(time=[5, np.nan]),
    "'hour'.*Did you mean 'hours'": lambda: alt.read_data(DATA.to_frame(), time="hour"),
    "'s' is 0.*positive stress.*LogLinear": lambda: alt.fit(POWER, table(time=[1, 2], s=[0, 3])),
    "'s' is -4.*positive": lambda: life().cdf(1, alt.Profile.through([(0, 5), (2, -4), (3, 1)])),
    "time 1 while the stress 's' is 0": lambda: alt.loglik(
        life(), table(time=[1, 3]), alt.Profile.steps([0, 5], [2])
    ),
    "time 4 while the stress 's' is 0": lambda: alt.loglik(
        life(), table(lower=[1, 3], upper=[3, 4]), alt.Profile.steps([5, 0, 5], [2, 6])
    ),
    "time 2 while the stress 's' is 0": lambda: alt.loglik(
        life(), table(time=[1, 2]), alt.Profile.through([(0, 5), (2, 0), (3, 5)])
    ),
    "stress is 0, at which nothing fails": lambda: alt.planning_values(
        POWER, [(0.1, 1, 0), (0.5, 1, 60)], shape=2
    ),
    "'s' is -1.*positive": lambda: alt.information(life(), alt.Plan([alt.Group(-1)], 5)),
    "'s' is missing.*Give a number": lambda: alt.fit(POWER, table(time=[1, 2], s=[3, np.nan])),
    "-300 C.*absolute zero.*unit": lambda: BOND.quantile(0.1, -300),
    "'F'.*'C' and 'K'": lambda: alt.Arrhenius("t", unit="F"),
    "0.7, 0.4 sum to 1.1.*sum to 1": lambda: alt.Plan([alt.Group(1, 0.7), alt.Group(2, 0.4)], 9),
    "share is 70.*0.1 for 10%": lambda: alt.Group(95, 70),
    "3 follows 5.*in order": lambda: alt.Profile.steps([1, 2, 3], [5, 3]),
    "1 follows 2.*in order": lambda: alt.Profile.through([(0, 1), (2, 5), (1, 3)]),
    "4 follows 4.*in order": lambda: alt.Inspections([4, 4]),
    "2 levels and 2 change times.*one change time fewer": lambda: alt.Profile.steps([1, 2], [1, 2]),
    "first time is 2.*time 0": lambda: alt.Profile.through([(2, 1), (3, 5)]),
    "rate is -1.*Profile.through": lambda: alt.Profile.ramp(-1, start=5),
    "'celcius'.*Did you mean 'celsius'": lambda: alt.fit(
        MOTORETTE_MODEL, DATA, fixed={"celcius": 1}
    ),
    "'shape'.*'intercept', 'celsius' and 'sigma'": lambda: fit().parameter("shape"),
    "stress column named 's'.*stress=": lambda: alt.fit(POWER, DATA),
    "No value is given for 'shape'": lambda: POWER.at({"intercept": 1, "s": 2}),
    "'shape' is -2.*above 0": lambda: POWER.at({"intercept": 1, "s": 2, "shape": -2}),
    "No value is given for 'celsius'": lambda: fit().quantile(0.1),
    "p, is 10.*0.1 for 10%": lambda: fit().quantile(10, 130),
    "level is 95": lambda: fit().quantile(0.1, 130, level=95),
    "'profil'.*Did you mean 'profile'": lambda: fit().quantile(0.1, 130, method="profil"),
    "wald method named 'rng'": lambda: fit().quantile(0.1, 130, rng=1),
    "10 replicates.*at least 40": lambda: fit().parameter(
        "sigma", method="bootstrap", replicates=10
    ),
    "with brackets": lambda: alt.Model(alt.Weibull),
    "named 'shape'.*Rename": lambda: alt.Model(alt.Weibull(), alt.LogLinear("shape")),
    "k is 0": lambda: alt.BurrXII(0),
    "n, is 2.5.*whole": lambda: alt.Plan(ONE, 2.5),
    "censoring is 183.*TypeI": lambda: alt.Plan(ONE, 5, 183),
    "censoring time is -1": lambda: alt.TypeI(-1),
    "3 inspections and 1 removal": lambda: alt.Inspections([1, 2, 3], [0.1]),
    "after 0.9.*Switch earlier": lambda: alt.Plan(
        [alt.Group(1, then=2, after=0.9)], 9, alt.TypeII(0.5)
    ),
    "masking=0.3.*Parallel": lambda: alt.simulate(life(), alt.Plan(ONE, 5, masking=0.3), rng=1),
    "a Model.*model.at": lambda: alt.information(POWER, alt.Plan(ONE, 5)),
    "a DataFrame.*read_data": lambda: alt.fit(MOTORETTE_MODEL, DATA.to_frame()),
    "no bounds for 'share'": lambda: alt.optimize(two_levels, BOND, B10, {"low": (50, 120)}),
    "'lo'.*Did you mean 'low'": lambda: alt.optimize(two_levels, BOND, B10, {"lo": (50, 120)}),
    r"\(120, 50\).*lowest, highest": lambda: alt.optimize(
        two_levels, BOND, B10, {**BOND_BOUNDS, "low": (120, 50)}
    ),
    "'gap'.*'low' and 'share'": lambda: alt.optimize(
        two_levels, BOND, B10, BOND_BOUNDS, [alt.Limit("x", lambda gap: gap, at_most=1)]
    ),
    "'slope'.*'celsius'": lambda: alt.DOptimal(known=["slope"])(BOND, two_levels(95, 0.7)),
}


@pytest.mark.parametrize("message", CASES)
def test_the_error_names_the_value_and_the_remedy(message):
    with pytest.raises(alt.DataError, match=message):
        CASES[message]()

import numpy as np
import pytest
from scipy import stats

import altlib as alt
from tests.cases import DISTRIBUTIONS, PROFILES, life


@pytest.mark.parametrize("kind", PROFILES)
@pytest.mark.parametrize("name", DISTRIBUTIONS)
@pytest.mark.slow
def test_a_known_truth_is_recovered(name, kind):
    truth, stress = life(name), PROFILES[kind]
    plan = alt.Plan([alt.Group(stress, 0.7), alt.Group(45, 0.3)], 1500, alt.TypeI(25))
    fit = alt.fit(truth.model, alt.simulate(truth, plan, rng=3))
    assert 0 <= 2 * (fit.loglik - alt.loglik(truth, fit.data)) < stats.chi2.ppf(0.9999, 3)
    expected = np.sqrt(np.diag(np.linalg.inv(alt.information(truth, plan))))
    assert fit.se.to_numpy() == pytest.approx(expected, rel=0.25)


def test_times_follow_the_ramp_s_closed_form():
    data = alt.simulate(life(), alt.Plan([alt.Group(PROFILES["ramp"])], 5000), rng=1)
    # The exposure is t^3 / 3000, so the times are Weibull with three times the shape.
    assert stats.kstest(data.lower, stats.weibull_min(5.1, scale=3000 ** (1 / 3)).cdf).pvalue > 0.01


def test_the_same_seed_gives_the_same_data():
    plan = alt.Plan([alt.Group(60)], 10)
    first, again, other = (alt.simulate(life(), plan, rng=seed).lower for seed in (1, 1, 2))
    assert first.tolist() == again.tolist() != other.tolist()


def test_a_switch_and_a_stop_come_at_their_failure_counts():
    plan = alt.Plan([alt.Group(40, then=80, after=0.537)], 36, alt.TypeII(0.8))
    data = alt.simulate(life(), plan, rng=5)
    assert (data.n, data.failures) == (36, 29)
    assert data["s"][0] == alt.Profile.steps([40, 80], [data.lower[18]])
    assert data.lower[-1] == data.upper[-2]


def test_inspections_account_for_every_unit():
    scheme = alt.Inspections([4, 8, 12], removals=[0.5, 0])
    data = alt.simulate(life(), alt.Plan([alt.Group(60)], 20000, scheme), rng=5).to_frame()
    f4, f8, f12 = stats.weibull_min.cdf([0.4, 0.8, 1.2], 1.7)
    expected = {
        (0, 4): f4,
        (4, 8): (f8 - f4) / 2,
        (4, np.inf): (1 - f4) / 2,
        (8, 12): (f12 - f8) / 2,
        (12, np.inf): (1 - f12) / 2,
    }
    assert list(zip(data["lower"], data["upper"], strict=True)) == list(expected)
    assert stats.chisquare(data["count"], 20000 * np.array([*expected.values()])).pvalue > 0.01


def test_shares_round_to_whole_units_that_add_up():
    groups = [alt.Group(s, 1 / 3) for s in (40, 60, 80)]
    assert alt.simulate(life(), alt.Plan(groups, 10), rng=0).to_frame()[
        "s"
    ].value_counts().tolist() == [4, 3, 3]

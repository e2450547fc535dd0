import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from altlib.data.nonparametric import turnbull


def test_exact_and_right_censored_data_give_scipys_kaplan_meier():
    rng = np.random.default_rng(1)
    time = rng.integers(1, 30, 80).astype(float)  # with ties between failures and survivors
    failed, count = rng.random(80) < 0.6, rng.integers(1, 5, 80)
    steps = turnbull(time, np.where(failed, time, np.inf), count)
    units = stats.CensoredData.right_censored(time.repeat(count), ~failed.repeat(count))
    assert_allclose(steps.upper, np.unique(time[failed]))
    assert_allclose(steps.failed, stats.ecdf(units).cdf.evaluate(steps.upper))


def test_complete_data_are_plotted_at_hazens_positions():
    time = np.array([3.0, 1, 4, 2])
    assert_allclose(
        turnbull(time, time, np.ones(4)).positions(), [[1, 2, 3, 4], (np.arange(4) + 0.5) / 4]
    )


def test_inspections_with_removals_give_the_life_table():
    # Of 20 units, 4 fail and 6 are removed; then 5 of the 10 fail; then the last 5 fail.
    steps = turnbull(np.array([0.0, 1, 1, 2]), np.array([1, np.inf, 2, 3]), np.array([4, 6, 5, 5]))
    assert_allclose(steps.failed, [0.2, 0.6, 1])
    assert_allclose(steps.positions(), [[1, 2], [0.2, 0.6]])


def test_one_look_at_each_unit_gives_the_isotonic_regression():
    # At times 1 to 4, the fractions found failed are 0.1, 0.5, 0.3, 0.8; the middle two pool.
    looks, found = np.arange(1.0, 5), np.array([1, 5, 3, 8])
    lower, upper = np.append(0 * looks, looks), np.append(looks, np.inf * looks)
    time, fraction = turnbull(lower, upper, np.append(found, 10 - found)).positions()
    assert_allclose(time, [1, 2, 4])
    assert_allclose(fraction, [0.1, 0.4, 0.8], atol=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_no_added_point_mass_raises_the_likelihood_of_mixed_data(seed):
    rng = np.random.default_rng(seed)
    lower = rng.integers(0, 15, 60).astype(float)
    upper = lower + rng.choice([0, 1, 3, 6, np.inf], 60) + (lower == 0)
    count = rng.integers(1, 4, 60)
    steps = turnbull(lower, upper, count)

    def allowed(times):
        return (times <= upper[:, None]) & ((times > lower[:, None]) | (times == upper[:, None]))

    chance = allowed(np.append(steps.upper, 99)) @ np.diff([0, *steps.failed, 1])
    gain = (count / chance) @ allowed(np.arange(0.5, 30, 0.5)) / count.sum()
    assert gain.max() == pytest.approx(1, abs=1e-4)

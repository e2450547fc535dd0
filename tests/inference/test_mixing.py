"""R-hat and the effective sample size, on processes for which they are known."""

import numpy as np
import pytest
from scipy import signal

from altlib.inference.bayes.mixing import effective_size, r_hat


def noise(length=4000):
    return np.random.default_rng(3).standard_normal((4, length))


@pytest.mark.parametrize("phi", [0, 0.5, 0.9])
def test_effective_size_of_an_autoregression(phi):
    draws = signal.lfilter([1], [1, -phi], noise(20_000))
    assert effective_size(draws) == pytest.approx(draws.size * (1 - phi) / (1 + phi), rel=0.1)
    assert r_hat(draws) < 1.005


def test_a_long_tail_does_not_change_the_effective_size():
    assert effective_size(np.exp(20 * noise())) == effective_size(noise())


def test_r_hat_of_chains_with_different_means():
    means = np.array([-0.3, -0.3, 0.3, 0.3])
    draws = noise() + means[:, None]
    assert r_hat(draws) == pytest.approx(np.sqrt(1 + np.tile(means, 2).var(ddof=1)), abs=0.006)
    assert effective_size(draws) < 100


def test_r_hat_sees_a_drift_that_all_chains_share():
    assert r_hat(noise() + np.linspace(0, 2, 4000)) > 1.1


def test_r_hat_sees_chains_that_differ_only_in_spread():
    assert r_hat(noise() * np.array([[1], [1], [1], [4]])) > 1.1


def test_chains_that_never_move():
    for draws in (np.ones((4, 101)), np.arange(4.0)[:, None] * np.ones(101)):
        assert (r_hat(draws), effective_size(draws)) == (np.inf, 1)

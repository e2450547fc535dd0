import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import altlib as alt
from tests.cases import MOTORETTE_MODEL, gradient


@pytest.fixture(scope="module")
def fit():
    return alt.fit(MOTORETTE_MODEL, alt.dataset("motorettes"))


@pytest.mark.parametrize(
    ("ask", "link"),
    [
        (lambda of: of.quantile(0.1, 130), np.log),
        (lambda of: of.reliability(20000, 130), special.logit),
        (lambda of: of.quantile(0.5, alt.Profile.ramp(0.01, start=130)), np.log),
    ],
)
def test_wald_intervals_are_the_delta_method_on_the_link_scale(fit, ask, link):
    estimate, g = ask(fit), gradient(lambda at: link(ask(at)), fit.life, 1e-6)
    reach = 1.959964 * np.sqrt(g @ fit.cov @ g)
    assert estimate.value == pytest.approx(ask(fit.life))
    assert link([estimate.lower, estimate.upper]) - link(estimate.value) == pytest.approx(
        [-reach, reach], rel=1e-5
    )
    g = gradient(ask, fit.life, 1e-6)
    assert estimate.se == pytest.approx(np.sqrt(g @ fit.cov @ g), rel=1e-5)


def test_only_a_positive_parameter_gets_the_log_scale(fit):
    rows, z = fit.summary(level=0.9), 1.6448536
    assert rows.loc["celsius", "upper"] == pytest.approx(0.8552226 + z * 0.0866215)
    assert rows.loc["sigma", "lower"] == pytest.approx(
        0.5967875 * np.exp(-z * 0.109016 / 0.5967875), rel=1e-5
    )


def test_an_acceleration_factor_inherits_the_slope_s_interval(fit):
    gap = 11605 * (1 / 403.15 - 1 / 463.15)
    for method in ("wald", "profile"):
        factor, slope = (
            fit.acceleration_factor(190, 130, method=method),
            fit.parameter("celsius", method=method),
        )
        assert_allclose(
            [factor.lower, factor.upper], np.exp(gap * np.array([slope.lower, slope.upper]))
        )

"""Profiles of very many segments, each of which is a piece of every integral."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import altlib as alt
from altlib.planning.information import group_unit
from tests.cases import RELATIONS, life


def trace(points, noise):
    times = np.linspace(0, 14, points)
    levels = 55 + times + np.random.default_rng(1).uniform(-noise, noise, points)
    return times, levels, alt.Profile.through(zip(times, levels, strict=True))


@pytest.mark.parametrize("energy", [0.01, 0.7, 6, 60])
@pytest.mark.parametrize("noise", [0.1, 5, 250])
def test_arrhenius_exposure_against_the_exponential_integral(energy, noise):
    times, levels, profile = trace(400, noise)
    kelvin, a = levels + 273.15, 11605 * energy
    model = alt.Model(alt.Exponential(), alt.Arrhenius("s"))
    truth = model.at({"intercept": -a / kelvin.max(), "s": energy})
    # T E2(a / T) is an antiderivative of exp(-a / T), and hyperu gives it without underflow.
    primitive = kelvin * special.hyperu(1, 0, a / kelvin) * np.exp(a / kelvin.max() - a / kelvin)
    expected = np.cumsum(np.diff(primitive) * np.diff(times) / np.diff(kelvin))
    assert_allclose(truth.exposure(times[1:], profile), expected, rtol=1e-7, atol=1e-300)


def test_a_running_sum_keeps_terms_that_are_far_below_the_last():
    truth = alt.Model(alt.Weibull(), alt.InversePower("s")).at(
        {"intercept": 0, "s": 300, "shape": 1e-3}
    )
    times = np.geomspace(1e-4, 1, 50)
    broken = alt.Profile.through(zip([0, *times], [0, *times], strict=True))
    assert_allclose(truth.cdf(times, broken), truth.cdf(times, alt.Profile.ramp(1)), rtol=1e-12)
    assert_allclose(truth.quantile(truth.cdf(times, broken), broken), times, rtol=1e-10)


@pytest.mark.parametrize("relation", RELATIONS)
@pytest.mark.parametrize("censoring", [alt.TypeI(12.5), alt.TypeII(0.6), None], ids=repr)
def test_a_ramp_cut_into_pieces_has_the_information_of_the_whole(relation, censoring):
    times = np.linspace(0, 14, 700)
    pieces = alt.Profile.through(zip(times, 40 + 3 * times, strict=True))
    plans = [
        alt.Plan([alt.Group(p)], 60, censoring)
        for p in (pieces, alt.Profile.through([(0, 40), (14, 82)]))
    ]
    truth = life("lognormal", relation)
    found, whole = (alt.information(truth, plan, warn=False) for plan in plans)
    scale = np.sqrt(np.outer(np.diag(whole), np.diag(whole)))
    assert_allclose(found / scale, whole / scale, rtol=0, atol=1e-9)
    nodes = group_unit(truth, plans[0], plans[0].groups[0]).outcomes[0].chance.size
    assert nodes < 12 * len(times)


@pytest.mark.parametrize("noise", [0.3, 30])
@pytest.mark.parametrize(
    "family",
    [alt.Weibull(), alt.TruncatedLogistic(), alt.Parallel(alt.InverseWeibull(), alt.Gamma())],
    ids=repr,
)
def test_a_noisy_trace_has_the_information_that_a_finer_rule_gives(family, noise, monkeypatch):
    model = alt.Model(family, alt.Arrhenius("s"))
    params = dict(zip(model.parameters, [*life("weibull", "arrhenius").params, 2], strict=False))
    plan = alt.Plan([alt.Group(trace(250, noise)[2])], 60, alt.TypeI(14))
    chosen = alt.information(model.at(params), plan, warn=False)
    monkeypatch.setattr("altlib.numerics.quadrature.FEW_PANELS", np.inf)
    monkeypatch.setattr("altlib.numerics.quadrature.TOLERANCE", 1e-11)
    assert_allclose(chosen, alt.information(model.at(params), plan, warn=False), rtol=1e-9)

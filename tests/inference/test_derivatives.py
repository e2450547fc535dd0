"""The chain rule against finite differences, for every distribution and kind of profile."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import altlib as alt
from altlib.data.sample import Sample
from altlib.inference.likelihood import Likelihood, position_of
from altlib.model import averages, quantities
from altlib.model.model import jets_of, structure_of
from tests.cases import DISTRIBUTIONS, PROFILES, RELATIONS, gradient, life, table

EVERY_KIND = table(
    lower=[0.8, 4.4, 6, 8.5, 12, 5, 13, 0, 2.5, 10],
    upper=[0.8, 4.4, 6, 8.5, 12, np.inf, np.inf, 4.5, 7.5, 16],
    count=[1, 2, 1, 1, 3, 2, 4, 1, 5, 2],
)


def check_derivatives(function, position):
    """`function(positions, order)` gives a jet; all the displaced points go as one batch."""
    steps = 1e-6 * np.eye(position.shape[1])
    jet, up, down = (
        function(position, 2),
        function(position + steps, 1),
        function(position - steps, 1),
    )
    assert_allclose(jet.grad[:, 0], (up.value - down.value) / 2e-6, rtol=1e-5, atol=1e-6)
    change = np.broadcast_to((up.grad - down.grad) / 2e-6, jet.hess[:, :, 0].shape)
    assert_allclose(jet.hess[:, :, 0], change, rtol=1e-5, atol=1e-5)
    assert_allclose(function(position, 0).value, jet.value, rtol=1e-13)


def check_likelihood(truth, data, stress):
    structure = structure_of(truth.model)
    blocks = Sample(data, structure, stress).blocks
    likelihood = Likelihood(structure, blocks, np.eye(len(structure.parameters)))
    position = position_of(structure, truth.params.to_numpy()[None])
    with np.errstate(all="ignore"):  # as inside a fit
        check_derivatives(likelihood, position)
        assert likelihood(position).value.item() == pytest.approx(alt.loglik(truth, data, stress))
    return likelihood, position


def check_model(truth, data, stress):
    structure = structure_of(truth.model)
    likelihood, position = check_likelihood(truth, data, stress)
    quantile = quantities.quantile(structure, [0.02, 0.45], stress)
    reliability = quantities.reliability(structure, [3, 10], stress)
    first, eight = np.array([0]), np.log([[8.0]])
    with np.errstate(all="ignore"):
        for of in reliability.linked, lambda own: quantile.margin(own, first, eight):
            check_derivatives(lambda x, k, of=of: of(likelihood.parameters(x, k)), position)
    expected = gradient(lambda at: np.log(at.quantile([0.02, 0.45], stress)), truth)
    assert_allclose(quantile.linked(jets_of(truth, 1)).grad[:, 0], expected, rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("relation", RELATIONS)
@pytest.mark.parametrize("kind", PROFILES)
@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_likelihood_quantile_and_reliability(name, kind, relation):
    check_model(life(name, relation), EVERY_KIND, PROFILES[kind])


def test_two_stresses_ramping_together():
    model = alt.Model(alt.Gamma(), alt.InversePower("v"), alt.Arrhenius("c"))
    truth = model.at({"intercept": -1, "v": 1.5, "c": 0.25, "shape": 0.7})
    check_model(truth, EVERY_KIND, {"v": PROFILES["ramp"], "c": PROFILES["piecewise"]})


def test_a_parallel_system_with_causes():
    model = alt.Model(alt.Parallel(alt.InverseWeibull(), alt.Gamma()), alt.InversePower("s"))
    truth = model.at({"intercept": 9, "s": 2, "shape1": 2.1, "shape2": 1.1})
    data = table(time=[4, 7, 9, 12, 14], failed=[1, 1, 1, 1, 0], cause=[1, 2, 0, 1, 0])
    check_model(truth, data, PROFILES["ramp"])


@pytest.mark.parametrize("kind", PROFILES)
@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_the_likelihood_is_the_product_of_densities_and_probabilities(name, kind):
    truth, stress = life(name), PROFILES[kind]
    data = table(lower=[8, 9, 12, 13, 0, 7], upper=[8, 9, 12, np.inf, 10, 15], count=[1, 2, 3] * 2)
    exact, end = data.lower == data.upper, np.where(data.failed, data.upper, 1)
    chance = np.where(data.failed, truth.cdf(end, stress), 1) - truth.cdf(data.lower, stress)
    now, before, earlier = (truth.cdf(end - back, stress) for back in (0, 1e-6, 2e-6))
    density = (3 * now - 4 * before + earlier) / 2e-6
    expected = data.count @ np.log(np.where(exact, density, chance))
    assert alt.loglik(truth, data, stress) == pytest.approx(expected, abs=1e-4)


LOTS = alt.Factor("lot", list("ABCDEFGHIJ"))


@pytest.mark.parametrize("shape", [[], [LOTS]], ids=["one shape", "a shape for each"])
@pytest.mark.parametrize("kind", PROFILES)
def test_many_lots(kind, shape):
    model = alt.Model(alt.Weibull(), LOTS, alt.Eyring("s"), shape=shape)
    effects = np.random.default_rng(0).normal(0, 0.2, len(model.parameters))
    known = {"intercept": -2.5, "s": 0.3, "shape": 1.7}
    truth = model.at(dict(zip(model.parameters, effects, strict=True)) | known)
    stress = {"s": PROFILES[kind], "lot": np.array(LOTS.levels)}
    likelihood, position = check_likelihood(truth, EVERY_KIND, stress)
    mean = averages.mean(structure_of(model), stress | {"lot": "C"})
    check_derivatives(lambda x, k: mean.linked(likelihood.parameters(x, k)), position)


@pytest.mark.parametrize("kind", PROFILES)
def test_three_modes_known_and_unknown_with_late_entry(kind):
    lives = {"a": life("weibull"), "b": life("lognormal"), "c": life("exponential")}
    risks = alt.CompetingRisks({name: own.model for name, own in lives.items()})
    rows = pd.DataFrame(
        {
            "lower": [4.4, 6, 8.5, 13, 0, 0, 2.5, 2.5, 7, 10],
            "upper": [4.4, 6, 8.5, np.inf, 4.5, 4.5, 7.5, 7.5, 9, 16],
            "mode": ["a", None, None, None, "c", None, "a", "b", "b", None],
            "entry": [0, 0, 3, 2, 0, 0, 0, 1, 5, 4],
        }
    )
    truth = risks.at({name: own.params for name, own in lives.items()})
    check_likelihood(truth, alt.read_data(rows, entry="entry"), PROFILES[kind])


@pytest.mark.parametrize("volts", [50, alt.Profile.steps([70, 50], [0.8])], ids=["", "with a lead"])
def test_the_mean_under_a_long_log_that_repeats(volts):
    model = alt.Model(alt.Lognormal(), alt.Arrhenius("s"), alt.InversePower("v"))
    truth = model.at({"intercept": -4, "s": 0.3, "v": 1, "sigma": 0.7})
    times = np.linspace(0, 0.5, 40)
    use = {"s": alt.Profile.through(zip(times, 60 + 25 * np.sin(30 * times), strict=True)).repeat()}
    structure = structure_of(model)
    mean = averages.mean(structure, use | {"v": volts})
    parameters = Likelihood(structure, [], np.eye(4)).parameters
    position = position_of(structure, truth.params.to_numpy()[None])
    check_derivatives(lambda x, k: mean.linked(parameters(x, k)), position)
    grid = np.linspace(0, 2000, 400_001)
    area = np.trapezoid(truth.reliability(grid, use | {"v": volts}), grid)
    assert truth.mean(use | {"v": volts}) == pytest.approx(area, rel=1e-6)


@pytest.mark.parametrize("kind", ["ramp", "piecewise"])
def test_terms_along_a_ramp_of_which_one_has_a_kink(kind):
    terms = alt.Term("root", np.sqrt, "s"), alt.Term("over", lambda s: np.maximum(s - 50, 0), "s")
    truth = alt.Model(alt.Weibull(), *terms).at(
        {"intercept": 5, "root": -0.3, "over": -0.02, "shape": 1.7}
    )
    check_model(truth, EVERY_KIND, PROFILES[kind])

"""The general core: terms of any stresses, offsets, shapes that vary, and late entry."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import altlib as alt
from altlib.data.sample import Sample
from altlib.inference.maximum import maximize_likelihood
from altlib.model.model import point_of, restructured, structure_of
from altlib.model.relations import Term
from altlib.numerics.jet import values
from tests.cases import PROFILES, gradient, integrated, life, table


@dataclass(frozen=True)
class Coupled(alt.LogLinear):
    """A term in `name`, one in its product with v, and an offset."""

    def _terms(self):
        return [
            Term(None, (self.name,), lambda s: -np.log(s)),
            Term(self.name, (self.name,), lambda s: 100 / s),
            Term("both", (self.name, "v"), lambda s, v: s * v / 100),
        ]


COUPLED = alt.Model(alt.Weibull(), Coupled("s")).at(
    {"intercept": 6, "s": 0.5, "both": -0.3, "shape": 1.7}
)
VARYING = restructured(life().model, shape_relations=(alt.LogLinear("s"),)).at(
    {**life().params, "shape": 0.5, "shape[s]": 0.02}
)
CORNERS = [{"s": s, "v": v} for s in (40, 80) for v in (1, 3)]
RAMPED = {"s": PROFILES["piecewise"], "v": alt.Profile.ramp(0.2, 1)}
CASES = {
    "terms": (COUPLED, CORNERS, alt.TypeI(14)),
    "terms that ramp": (COUPLED, [RAMPED, *CORNERS[:3]], alt.TypeI(14)),
    "shape": (VARYING, [40, 60, 80], alt.TypeII(0.7)),
    "shape, inspected": (VARYING, [40, 60, 80], alt.Inspections([3, 6, 9, 14])),
}


def test_exposure_is_the_integral_of_any_terms_with_their_offset():
    def rate(t):
        s, v = RAMPED["s"](t), RAMPED["v"](t)
        return s * np.exp(-6 - 0.5 * 100 / s + 0.3 * s * v / 100)

    times = [1, 5, 12, 20]
    expected = [integrated(rate, t, RAMPED["s"].change_times) for t in times]
    assert COUPLED.model.parameters == ("intercept", "s", "both", "shape")
    assert_allclose(COUPLED.exposure(times, RAMPED), expected, rtol=1e-11)
    assert_allclose(COUPLED.quantile(COUPLED.cdf(times, RAMPED), RAMPED), times, rtol=1e-9)


def test_each_level_has_its_own_shape():
    levels = np.array([40, 60, 80])
    each = stats.weibull_min(0.5 * np.exp(0.02 * levels), scale=life().scale(levels))
    assert_allclose(VARYING.cdf(7, levels), each.cdf(7))
    assert_allclose(VARYING.quantile(0.1, levels), each.ppf(0.1))
    with pytest.raises(alt.DataError, match="shape depends on 's', which changes with time"):
        VARYING.cdf(7, PROFILES["steps"])


@pytest.mark.parametrize("case", CASES)
def test_a_large_fit_finds_the_truth_with_the_information_that_was_planned(case):
    truth, stresses, censoring = CASES[case]
    plan = alt.Plan([alt.Group(s, 1 / len(stresses)) for s in stresses], 6000, censoring)
    data = alt.simulate(truth, plan, rng=1)
    fit = alt.fit(truth.model, data)
    assert (abs(fit.params - truth.params) < 3.5 * fit.se).all()
    assert_allclose(gradient(lambda at: alt.loglik(at, data), fit.life) * fit.se, 0, atol=1e-4)
    planned = np.linalg.inv(alt.information(fit.life, plan))
    assert_allclose(fit.se, np.sqrt(np.diag(planned)), rtol=0.05)
    wald, profile = (fit.quantile(0.1, stresses[1], method=m) for m in ("wald", "profile"))
    assert_allclose([profile.lower, profile.upper], [wald.lower, wald.upper], rtol=0.005)


def entered(truth, data, entry, stress=None):
    """The blocks of data whose row i came under watch at entry[i]."""
    blocks = Sample(data, structure_of(truth.model), stress).blocks
    times = np.where(data.failed, data.upper, data.lower).tolist()
    rows = [[times.index(t) for t in block.time[0]] for block in blocks]
    return [replace(b, entry=np.array(entry)[None, r]) for b, r in zip(blocks, rows, strict=True)]


@pytest.mark.parametrize("kind", PROFILES)
def test_a_unit_seen_from_some_age_has_its_probability_divided_by_survival_to_it(kind):
    data, entry, stress = table(lower=[8, 9, 4], upper=[8, np.inf, 12]), [3, 0, 4], PROFILES[kind]
    blocks = entered(life(), data, entry, stress)
    with np.errstate(all="ignore"):  # as inside a fit
        found = sum(block.log_probability(point_of(life())).value.sum() for block in blocks)
    lost = np.log(life().reliability(entry, stress)).sum()
    assert found == pytest.approx(alt.loglik(life(), data, stress) - lost)


def test_a_fit_with_late_entry_against_scipy():
    times, entry = np.array([620, 700, 810, 930, 1000, 1100]), [500, 600, 300, 800, 900, 0]
    truth = alt.Model(alt.Weibull()).at({"intercept": 0, "shape": 1})
    blocks = entered(truth, table(time=times, failed=times < 1000), entry)
    intercept, shape = values(maximize_likelihood(truth.model, blocks, {}).parameters())[0]

    def cost(x):
        law = stats.weibull_min(x[1], scale=np.exp(x[0]))
        return law.logsf(entry).sum() - law.logpdf(times[:4]).sum() - law.logsf(times[4:]).sum()

    expected = optimize.minimize(cost, [7, 2], method="Nelder-Mead", tol=1e-10).x
    assert_allclose([intercept, shape], expected, rtol=1e-6)
    assert [np.exp(intercept), shape] == pytest.approx([870.87, 3.006], rel=2e-4)

"""Units that were watched only from some age on."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import altlib as alt
from altlib.data.nonparametric import turnbull
from tests.cases import DISTRIBUTIONS, PROFILES, life, table

WEIBULL = alt.Model(alt.Weibull())
LAW = stats.weibull_min(2, scale=10)


def field(rng, n=150, window=4.0, inspected=False, entries=(0, 3, 6, 9)):
    """Units of several ages, each then watched for the same time."""
    entry = np.resize(np.array(entries, dtype=float), n)
    time = LAW.isf(LAW.sf(entry) * rng.random(n))
    lower = entry + np.floor(time - entry) if inspected else time
    failed = time <= entry + window
    upper = np.where(failed, lower + inspected, np.inf)
    return table(lower=np.where(failed, lower, entry + window), upper=upper, entry=entry)


@pytest.mark.parametrize("kind", PROFILES)
@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_the_probability_is_divided_by_survival_to_entry(name, kind):
    rows, truth, stress = {"lower": [8, 9, 4], "upper": [8, np.inf, 12]}, life(name), PROFILES[kind]
    lost = np.log(truth.reliability([3, 0, 4], stress)).sum()
    late = alt.loglik(truth, table(**rows, entry=[3, 0, 4]), stress)
    assert late == pytest.approx(alt.loglik(truth, table(**rows), stress) - lost)


def test_a_fit_against_scipy():
    data = field(np.random.default_rng(1))

    def cost(x):
        law = stats.weibull_min(x[1], scale=np.exp(x[0]))
        seen = np.where(data.failed, law.logpdf(data.lower), law.logsf(data.lower))
        return (law.logsf(data.entry) - seen).sum()

    expected = optimize.minimize(cost, [2, 2], method="Nelder-Mead", tol=1e-10).x
    assert_allclose(alt.fit(WEIBULL, alt.read_data(data.to_frame())).params, expected, rtol=1e-6)


@pytest.mark.parametrize("inspected", [False, True])
@pytest.mark.parametrize("entries", [(0, 3, 6, 9), np.linspace(2.1, 12.3, 150)])
@pytest.mark.slow
def test_the_bootstrap_spreads_as_repeats_of_the_study_do(inspected, entries):
    rng = np.random.default_rng(1)
    samples = (field(rng, inspected=inspected, entries=entries) for _ in range(150))
    fits = [alt.fit(WEIBULL, data, warn=False) for data in samples]
    repeats = pd.DataFrame([fit.params for fit in fits])
    typical = fits[((repeats - [np.log(10), 2]) ** 2 / repeats.var()).sum(axis=1).argmin()]
    refits = typical.bootstrap(600)
    assert_allclose(refits.std(), repeats.std(), rtol=0.2)
    assert_allclose((refits.median() - typical.params) / typical.se, 0, atol=0.2)


def test_the_product_limit_estimate_counts_a_unit_only_once_it_has_entered():
    lower, upper = np.array([2.0, 5, 6, 4, 7]), np.array([2.0, 5, np.inf, np.inf, 7])
    found = turnbull(lower, upper, np.ones(5), np.array([0.0, 0, 2, 1, 5.5]))
    assert_allclose(found.failed, [1 / 3, 1 - 2 / 3 / 2, 1])


@pytest.mark.parametrize("inspected", [False, True])
@pytest.mark.parametrize("entries", [(0, 3, 6, 9), (5, 6, 7), (1, 9)])
def test_the_plots_follow_the_true_distribution(inspected, entries):
    data = field(np.random.default_rng(1), 4000, inspected=inspected, entries=entries)
    fit = alt.fit(WEIBULL, data)
    time, fraction = alt.plot_probability(fit, ax=alt.panel()).lines[0].get_data()
    assert_allclose(fraction, LAW.cdf(time), atol=0.05)
    exposure, fraction = alt.plot_residuals(fit, ax=alt.panel()).lines[0].get_data()
    assert_allclose(fraction, LAW.cdf(10 * exposure), atol=0.05)
    line = alt.plot_probability(data, ax=alt.panel()).lines[0]
    assert_allclose(line.get_ydata(), 1 - LAW.sf(line.get_xdata()) / LAW.sf(entries[0]), atol=0.05)
    assert (f"given survival to {entries[0]}" in line.get_label()) == bool(entries[0])


def test_a_demonstration_counts_only_the_time_watched():
    data = table(time=[1000, 1500], failed=0, count=[8, 4], entry=[900, 0])
    bound = alt.demonstrate(WEIBULL, data, fixed={"shape": 2}, level=0.9)
    assert bound.scale() ** 2 == pytest.approx((8 * (1000**2 - 900**2) + 4 * 1500**2) / np.log(10))


def test_an_entry_after_the_end_is_refused():
    for failed, entry in (1, 5), (0, 5.5):
        with pytest.raises(alt.DataError, match="row 1.*must be its whole age"):
            table(time=[5], failed=failed, entry=entry)
    with pytest.raises(alt.DataError, match="plan has no late entry"):
        alt.fit(WEIBULL, field(np.random.default_rng(1))).bootstrap(
            plan=alt.Plan([alt.Group(None)], 9)
        )

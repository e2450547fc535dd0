"""Every object keeps its own copy of what it is given, can be copied, and prints on one screen."""

import threading
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import altlib as alt
from tests.cases import MOTORETTE_MODEL, life, table, two_levels
from tests.random_copies import check_copies, clones

DATA, PLAN = alt.dataset("motorettes"), two_levels(60, 0.5)
FLAT = dict.fromkeys(life().model.parameters, lambda x: 0)
TRACE = alt.Profile.through(enumerate(50 + np.sin(np.arange(10_000))))


@pytest.mark.parametrize("first", [0, 12, 24])
@pytest.mark.slow
def test_altering_an_argument_afterwards_changes_nothing(first):
    assert [check_copies(seed) for seed in range(first, first + 12)].count("unchanged") >= 10


def test_a_bayes_estimator_keeps_its_own_priors():
    priors = {"intercept": stats.norm(0, 1)}
    estimator = alt.Bayes(priors)
    priors.clear()
    assert list(estimator.priors) == ["intercept"]


@pytest.mark.slow
def test_results_pickle_and_copy():
    fit = alt.fit(MOTORETTE_MODEL, DATA)
    fit.bootstrap(5)
    flat = dict.fromkeys(fit.model.parameters, lambda x: 0)
    for result in [
        fit,
        fit.quantile([0.1, 0.5], 130),
        alt.check_assumptions(fit),
        alt.sample_posterior(fit.model, DATA, priors=flat, rng=1),
        alt.study(life(), PLAN, replicates=5, rng=1, keep=True),
    ]:
        assert [repr(other) for other in clones(result)] == [repr(result)] * 3


def test_a_lambda_reaches_a_process_pool_and_a_lock_gets_a_message():
    def run(estimators, executor):
        return alt.study(life(), PLAN, estimators, 3, rng=1, executor=executor).table

    estimators, lock = (
        [alt.Bayes(FLAT, draws=50, burn_in=50), lambda d: {"s": d.n}],
        threading.Lock(),
    )
    with ProcessPoolExecutor(1) as pool:
        pd.testing.assert_frame_equal(run(estimators, pool), run(estimators, None))
        with pytest.raises(alt.DataError, match="cannot be sent to another process.*lock"):
            run(lambda d: {"s": lock.locked()}, pool)


def fits_a_screen(text):
    return len(text) < 3000 and text.count("\n") < 45


def test_nothing_prints_more_than_a_screen():
    fit = alt.fit(MOTORETTE_MODEL, DATA)
    steps = alt.Profile.steps(np.arange(1, 5001), np.arange(1, 5000))
    for thing in TRACE, steps, fit.quantile(np.linspace(0.01, 0.9, 5000), 130):
        assert fits_a_screen(repr(thing))
    assert repr(TRACE).endswith("... 9994 more ..., (9998, 50.993), (9999, 50.6361)])")


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda: life().scale(TRACE), "Give a constant stress"),
        (lambda: life().cdf(["soon"] * 9999, 60), "Give a finite number, 0 or more"),
        (lambda: alt.Profile.through([(1, 2, 3)] * 9999), "Give .time, level. pairs"),
        (lambda: table(time=[1], **{f"x{i}": [0.5] for i in range(500)})["y"], "480 more"),
    ],
)
def test_a_long_input_makes_a_short_error_that_keeps_its_remedy(call, remedy):
    with pytest.raises(alt.DataError, match=remedy) as caught:
        call()
    assert fits_a_screen(str(caught.value))


def test_the_error_for_no_failures_names_only_the_free_parameters():
    with pytest.raises(
        alt.NotIdentifiableError, match="cannot estimate 'intercept'. For that bound"
    ):
        alt.fit(alt.Model(alt.Weibull()), table(time=[9], failed=[0]), fixed={"shape": 2})


@pytest.mark.parametrize("infer", [alt.fit, alt.sample_posterior])
@pytest.mark.slow
def test_pooling_failure_modes_warns(infer):
    data = table(
        time=np.arange(1.0, 41), failed=[1] * 40, **{"Failure Mode": ["seal", "bond"] * 20}
    )
    options = {"priors": {"intercept": stats.norm(0, 9)}, "rng": 1} if infer is not alt.fit else {}
    with pytest.warns(alt.AltWarning, match="pools the failure modes 'bond' and 'seal'"):
        infer(alt.Model(alt.Exponential()), data, **options)
    infer(alt.Model(alt.Exponential()), data, warn=False, **options)

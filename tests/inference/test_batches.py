"""The same seed gives the same answer wherever the batches run."""

import multiprocessing
import os
from concurrent.futures import Future, ProcessPoolExecutor
from types import SimpleNamespace

import pandas as pd
import pytest
from scipy import stats

import altlib as alt
from altlib.simulation import batches

TRUTH = alt.Model(alt.Weibull(), alt.InversePower("v")).at({"intercept": 2, "v": 2, "shape": 1.5})
PLAN = alt.Plan([alt.Group(1, 0.6), alt.Group(3, 0.4)], n=30, censoring=alt.TypeI(6))
PRIORS = {"intercept": stats.norm(2, 2), "v": stats.norm(2, 2), "shape": stats.gamma(3)}


def answers(executor, rng=1):
    estimators = [
        alt.MaximumLikelihood("bootstrap", resamples=10),
        alt.Bayes(PRIORS, linex=1, draws=50, burn_in=50),
    ]
    options = {"criterion": alt.QuantileVariance(0.1, 0.5), "level": 0.8, "keep": True}
    study = alt.study(TRUTH, PLAN, estimators, 22, rng=rng, executor=executor, **options)
    fit = alt.fit(TRUTH.model, alt.simulate(TRUTH, PLAN, rng=1), warn=False)
    return study.table, study.estimates, fit.bootstrap(1100, rng=rng, executor=executor)


@pytest.fixture(scope="module")
def serial():
    return answers(None)


def check_same(ours, theirs):
    for a, b in zip(ours, theirs, strict=True):
        pd.testing.assert_frame_equal(a, b, check_exact=True)


@pytest.mark.slow
def test_batches_and_seeds_all_differ(serial):
    for ours, other in zip(serial[1:], answers(None, rng=2)[1:], strict=True):
        assert not pd.concat([ours, other]).duplicated().any()


@pytest.mark.slow
def test_process_pool(serial):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        check_same(answers(pool), serial)


@pytest.mark.dask
def test_dask_cluster(serial, tmp_path):
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        reason = "Dask is not installed: pip install 'dask[distributed]'"
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)
    cluster = LocalCluster(
        n_workers=1,
        threads_per_worker=3,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=str(tmp_path),
    )
    with cluster, Client(cluster) as client:
        check_same(answers(client.get_executor()), serial)


def test_only_a_few_batches_are_in_flight_and_the_rest_are_cancelled():
    futures = []

    def submit(work, *arguments):
        futures.append(Future())
        if len(futures) == 1:
            futures[0].set_result(work(*arguments))
        return futures[-1]

    run = batches.run_batches(lambda n, rng: n, 10**9, 7, 1, SimpleNamespace(submit=submit))
    assert next(run) == 7 and len(futures) == batches.IN_FLIGHT + 1
    run.close()
    assert all(future.cancelled() for future in futures[1:])


@pytest.mark.parametrize("wanted", [True, False])
@pytest.mark.parametrize("watched", [True, False])
def test_a_bar_needs_somebody_watching(monkeypatch, wanted, watched):
    monkeypatch.setattr("sys.stderr.isatty", lambda: watched)
    with batches._bar(5, wanted) as bar:
        assert bar.disable != (wanted and watched)
    kernel = SimpleNamespace(get_parent=lambda: {"content": {"allow_stdin": watched}})
    monkeypatch.setattr("IPython.get_ipython", lambda: SimpleNamespace(kernel=kernel))
    with batches._bar(5, wanted) as bar:
        assert bar.disable != (wanted and watched)

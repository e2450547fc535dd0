"""The stored studies come from today's code, and the command that writes them can resume."""

import shutil
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import altlib as alt
from altlib import cli
from altlib.papers import masked_parallel, simulations
from altlib.papers.simulations import store
from altlib.papers.simulations.runs import Run

RUNS = {study: list(runs(False)) for study, runs in store.STUDIES.items()}
RELEASED = Path(__file__).parents[1] / "released" / "9c26fec" / "results" / "trial.csv"
STALE = "the stored results no longer come from the code: run python book.py simulate"
# Strides that reach every kind of run of each study, within the time for a test.
SLICES = [("plans", run) for run in RUNS["plans"] if run.name != "bootstrap"]
SLICES += [("plans", RUNS["plans"][-1])]
SLICES += [("multiple_ramps", run) for run in RUNS["multiple_ramps"][::16]]
SLICES += [("inspected_steps", run) for run in RUNS["inspected_steps"][::9]]


@cache
def stored(study):
    return store.read(store.FOLDER / f"{study}.csv")


@pytest.mark.parametrize("study", RUNS)
def test_every_run_is_stored_with_its_seed_and_at_least_its_size(study):
    table = stored(study).drop_duplicates(["setting", "run"])
    wanted = pd.DataFrame([(r.setting, r.name, r.seed, r.replicates) for r in RUNS[study]])
    assert (
        table[["setting", "run", "seed"]].to_numpy().tolist() == wanted.iloc[:, :3].values.tolist()
    )
    assert (table["replicates"].to_numpy() >= wanted[3]).all()


@pytest.mark.parametrize("study", RUNS)
def test_no_stored_number_has_been_altered(study):
    cells = store.read_cells(store.FOLDER / f"{study}.csv")
    runs = cells.groupby(["setting", "run"])
    assert [name for name, rows in runs if not store.is_intact(rows)] == [], STALE


def test_a_change_to_any_one_cell_is_noticed():
    rows = store.rows_of(RUNS["plans"][-1], store.read_cells(store.FOLDER / "plans.csv"))
    assert store.is_intact(rows)
    for place in np.ndindex(rows.shape):
        altered = rows.copy()
        altered.iloc[place] += "1"
        assert not store.is_intact(altered), place
    assert not store.is_intact(rows.iloc[1:])


@pytest.mark.parametrize("study", RUNS)
def test_results_have_the_released_columns(study):
    own = ["setting", "run", "estimator", "quantity", *store.SLICE_COLUMNS]
    released = pd.read_csv(RELEASED).columns.drop(own)
    assert simulations.results(study).columns.tolist() == released.tolist()


@pytest.mark.parametrize(
    ("study", "run"), SLICES, ids=[f"{run.setting}, {run.name}" for _, run in SLICES]
)
@pytest.mark.slow
def test_the_first_replicates_of_a_run_come_out_as_stored(study, run):
    assert store.is_current(run, store.rows_of(run, stored(study))), STALE


@pytest.mark.parametrize(("study", "index"), [("multiple_ramps", 0), ("inspected_steps", 6)])
@pytest.mark.slow
def test_a_whole_run_comes_out_as_stored(study, index):
    run = RUNS[study][index]
    columns = ["no_estimate", "capped_abs_error", "capped_mse_se", "coverage", "median_length"]
    found, rows = store.compute(run), store.rows_of(run, stored(study))
    assert np.allclose(found[columns], rows[columns], rtol=1e-3, equal_nan=True), STALE


def test_a_changed_truth_seed_or_size_makes_a_run_stale():
    run = next(r for r in RUNS["plans"] if r.setting == "Multiple ramps")
    rows = store.rows_of(run, stored("plans"))
    moved = run.truth.model.at(run.truth.params * [1, 1.01, 1])
    for change in {"truth": moved}, {"setting": "Another"}, {"replicates": 1001}:
        assert not store.is_current(replace(run, **change), rows)


def exponential(name, replicates):
    truth = alt.Model(alt.Exponential()).at({"intercept": 0})
    plan, estimators = alt.Plan([alt.Group(None)], n=5), {"Wald": alt.MaximumLikelihood()}
    return Run(name, "Wald", truth, lambda: plan, estimators, replicates)


def test_the_measures_agree_with_the_exact_law_of_five_exponential_lives():
    row = store.compute(exponential("exact", 20_000)).iloc[0]
    law, reach = stats.gamma(5, scale=1 / 5), 1.959964 / 5**0.5
    bias = special.digamma(5) - np.log(5)
    exact = {
        "mean": bias,
        "mse": special.polygamma(1, 5) + bias**2,
        "abs_error": law.expect(lambda x: abs(np.log(x))),
        "lower": bias - reach,
        "coverage": law.cdf(np.exp(reach)) - law.cdf(np.exp(-reach)),
    }
    for name, value in exact.items():
        assert abs(row[name] - value) < 3 * row[f"{name}_se"] < 0.02
    assert row["length"] == pytest.approx(2 * reach)
    assert row["too_low"] == pytest.approx(law.cdf(np.exp(-reach)), abs=0.005)


@pytest.fixture
def simulate(tmp_path, monkeypatch, capsys):
    """The command, on a study of two small runs. It gives the status and what was printed."""

    def runs(full):
        return [exponential(name, 60 if full else 30) for name in ("one", "two")]

    monkeypatch.setitem(store.STUDIES, "trial", runs)

    def command(*words):
        status = cli.main(["simulate", "trial", "--workers", "1", "--out", str(tmp_path), *words])
        return status, "".join(capsys.readouterr())

    return command


def test_an_interrupted_command_resumes_and_gives_the_same_file(simulate, tmp_path, monkeypatch):
    path, compute = tmp_path / "trial.csv", store.compute
    assert simulate()[0] == 0
    whole = path.read_text()
    path.unlink()

    def interrupted(run, executor):
        if run.setting == "two":
            raise KeyboardInterrupt
        return compute(run, executor)

    with monkeypatch.context() as patch:
        patch.setattr(store, "compute", interrupted)
        assert simulate()[0] == 130
    _, said = simulate()
    assert "trial 1/2: one, Wald (kept)\ntrial 2/2: two, Wald\n" in said
    assert path.read_text() == whole


def test_the_full_size_replaces_a_smaller_run_and_is_never_replaced_by_one(simulate, tmp_path):
    simulate()
    assert "kept" not in simulate("--full")[1]
    assert simulate()[1].count("(kept)") == 2
    assert pd.read_csv(tmp_path / "trial.csv")["replicates"].tolist() == [60, 60]


@pytest.mark.parametrize(
    ("column", "cell"),
    [("coverage", "0.1"), ("mse", ""), ("replicates", "3000"), ("seed", "none"), ("digest", "")],
)
@pytest.mark.slow
def test_an_altered_run_is_made_again_and_no_other(simulate, tmp_path, column, cell):
    path = tmp_path / "trial.csv"
    simulate()
    whole = path.read_text()
    cells = store.read_cells(path)
    cells.loc[1, column] = cell
    cells.to_csv(path, index=False)
    assert "trial 1/2: one, Wald (kept)\ntrial 2/2: two, Wald\n" in simulate()[1]
    assert path.read_text() == whole


def test_a_folder_that_a_release_wrote_is_kept_as_it_is(simulate, tmp_path):
    path = Path(shutil.copy(RELEASED, tmp_path))
    assert simulate()[1].count("(kept)") == 2
    assert path.read_bytes() == RELEASED.read_bytes()


def test_a_release_s_unfinished_folder_is_finished_around_its_runs(simulate, tmp_path):
    path = tmp_path / "trial.csv"
    header, first, _ = RELEASED.read_text().splitlines(keepends=True)
    path.write_text(header + first)
    assert simulate()[1].count("(kept)") == 1
    assert first.strip() in path.read_text()
    assert simulate()[1].count("(kept)") == 2


def test_the_book_s_own_results_are_not_trusted_without_digests(simulate, tmp_path, monkeypatch):
    monkeypatch.setattr(store, "FOLDER", tmp_path)
    shutil.copy(RELEASED, tmp_path)
    status, said = simulate()
    assert status == 0 and "kept" not in said


@pytest.mark.dask
def test_a_local_dask_cluster_writes_what_one_process_does(simulate, tmp_path):
    simulate()
    status, said = simulate("--dask", "--out", str(tmp_path / "dask"))
    assert status == 0, said
    assert (tmp_path / "dask" / "trial.csv").read_text() == (tmp_path / "trial.csv").read_text()


@pytest.mark.slow
def test_two_processes_write_what_one_does(simulate, tmp_path):
    simulate()
    simulate("--workers", "2", "--out", str(tmp_path / "two"))
    assert (tmp_path / "two" / "trial.csv").read_text() == (tmp_path / "trial.csv").read_text()


@pytest.mark.parametrize("content", ["my,own\n1,2\n", ""])
def test_somebody_elses_file_is_not_overwritten(simulate, tmp_path, content):
    (tmp_path / "trial.csv").write_text(content)
    status, said = simulate()
    assert status == 1 and "does not hold a study's results" in said
    assert (tmp_path / "trial.csv").read_text() == content


def test_an_unknown_study_or_no_workers_is_refused_in_a_sentence(simulate, tmp_path, capsys):
    assert "--workers" in simulate("--workers", "0")[1]
    assert cli.main(["simulate", "plan", "--workers", "1", "--out", str(tmp_path)]) == 1
    assert "no study named 'plan'" in capsys.readouterr().err


def test_results_are_given_only_for_the_very_truth_and_plan():
    truth, plan = masked_parallel.guess(), masked_parallel.plan(75, 0.5, masking=0.3)
    assert simulations.coverage(truth, plan).index.tolist() == ["Wald", "profile", "bootstrap"]
    for other in (masked_parallel.guess(g1=0.56), plan), (truth, masked_parallel.plan(75, 0.5)):
        with pytest.raises(alt.DataError, match="No study of this truth and plan is stored"):
            simulations.coverage(*other)

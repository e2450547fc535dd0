"""What users stored with a release still opens whole.

Each folder here is named for a released commit, and holds files that commit wrote. Never edit them.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import altlib as alt
from altlib.book import files_under, layout
from tests.planning.test_runsheet import CASES

FIRST = Path(__file__).parent / "8a3ad4b"
READ = json.loads((FIRST / "sheets" / "read.json").read_bytes())


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("name", READ)
def test_a_filled_run_sheet_gives_the_same_units_and_likelihood(name, suffix):
    data, then = alt.read_data(FIRST / "sheets" / f"{name}.{suffix}"), READ[name]
    assert data.lower.tolist() == then["lower"]
    assert data.upper.tolist() == [np.inf if t is None else t for t in then["upper"]]
    truth = CASES[name.replace("_", " ")][0]  # its likelihood takes in the profiles and causes
    assert alt.loglik(truth, data) == pytest.approx(then["loglik"], rel=1e-10)


@pytest.mark.parametrize(("name", "solutions"), [("book", True), ("student_book", False)])
def test_a_laid_out_book_is_upgraded_around_the_reader_s_work(name, solutions, tmp_path):
    folder = shutil.copytree(FIRST / name, tmp_path / "old")
    mine = folder / "chapters" / "01-life-data.ipynb"
    mine.write_text("my own work")
    assert layout.changed(folder) == [mine]
    layout.lay_out(folder, solutions=solutions)
    layout.lay_out(fresh := tmp_path / "fresh", solutions=solutions)
    assert mine.read_text() == "my own work"
    for path in files_under(fresh):
        if path.name != mine.name:
            assert (folder / path.relative_to(fresh)).read_bytes() == path.read_bytes()
    assert layout.changed(folder) == [mine]


@pytest.mark.parametrize("tested", [True, False])
def test_a_course_project_gives_each_student_the_same_data(tested, tmp_path):
    folder = shutil.copytree(FIRST / "project", tmp_path / "project")
    for path in () if tested else list(folder.glob("*/results.csv")):
        path.unlink()
    then = pd.read_csv(FIRST / "project_key.csv", index_col="student")
    key = alt.assignment(then.index, folder, secret="the secret of a released course")
    pd.testing.assert_frame_equal(key, then, rtol=1e-6)
    for path in FIRST.glob("project/*/results.csv"):
        now, stored = (alt.read_data(p) for p in (folder / path.parent.name / path.name, path))
        pd.testing.assert_frame_equal(now.to_frame(), stored.to_frame())

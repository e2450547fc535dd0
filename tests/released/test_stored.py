"""What users stored with a release still opens whole.

Each folder here is named for a released commit, and holds files that commit wrote. Never edit them.
To stay small, a laid-out book has its whole record but only a few of its files.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import altlib as alt
from altlib.book import files_under, layout
from tests.planning.test_runsheet import CASES
from tests.released.truths import TRUTHS

FIRST = Path(__file__).parent / "8a3ad4b"
SECOND = Path(__file__).parent / "9c26fec"
RELEASES = FIRST, SECOND
SHEETS = [
    pytest.param(release / "sheets" / name, then, id=f"{release.name}-{name}")
    for release in RELEASES
    for name, then in json.loads((release / "sheets" / "read.json").read_bytes()).items()
]
FIT = """
import altlib as alt

model = alt.Model(alt.Lognormal(), alt.Arrhenius("celsius"))
print(alt.__file__)
print(alt.fit(model, alt.dataset("motorettes")).quantile(0.1, stress=130))
"""


def truth_of(sheet):
    if sheet.is_relative_to(FIRST):
        return CASES[sheet.name.replace("_", " ")][0]
    return TRUTHS[sheet.name]


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize(("sheet", "then"), SHEETS)
def test_a_filled_run_sheet_gives_the_same_units_and_likelihood(sheet, then, suffix):
    data = alt.read_data(sheet.with_suffix(suffix))
    assert data.lower.tolist() == then["lower"]
    assert data.upper.tolist() == [np.inf if t is None else t for t in then["upper"]]
    # The likelihood takes in the profiles, causes, modes and categories.
    assert alt.loglik(truth_of(sheet), data) == pytest.approx(then["loglik"], rel=1e-10)


@pytest.mark.parametrize(("suffix", "read"), [(".csv", pd.read_csv), (".xlsx", pd.read_excel)])
def test_a_run_sheet_of_every_version_is_stored(suffix, read):
    paths = [path for release in RELEASES for path in release.glob(f"sheets/*{suffix}")]
    stamps = {read(path)["format"][0].partition(" (")[0] for path in paths}
    assert stamps == {f"altlib run sheet v{version}" for version in (1, 2, 3)}


@pytest.mark.parametrize(("name", "solutions"), [("book", True), ("student_book", False)])
@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_a_laid_out_book_is_upgraded_around_the_reader_s_work(release, name, solutions, tmp_path):
    folder = shutil.copytree(release / name, tmp_path / "old")
    mine = folder / "chapters" / "01-life-data.ipynb"
    mine.write_text("my own work")
    assert layout.changed(folder) == [mine]
    layout.lay_out(folder, solutions=solutions)
    layout.lay_out(tmp_path / "fresh", solutions=solutions)
    assert contents(folder) == contents(tmp_path / "fresh") | {
        "chapters/01-life-data.ipynb": b"my own work"
    }
    assert layout.changed(folder) == [mine]


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files_under(folder)}


@pytest.mark.slow
def test_a_student_s_own_library_is_upgraded_and_still_fits(tmp_path, monkeypatch, capsys):
    folder = shutil.copytree(SECOND / "student_book", tmp_path / "old")
    theirs = {
        "altlib/mine.py": b"ANSWER = 42\n",
        "book.py": (folder / "book.py").read_bytes() + b"# my note\n",
    }
    for name, content in theirs.items():
        (folder / name).write_bytes(content)

    # Today's library, made sure to differ from the stored one in each way that an edition can.
    edition = layout._kit()
    edition["altlib/version.py"] += b"# later\n"
    edition["book.py"] += b"# later\n"
    del edition["altlib/papers/assignment.py"]
    monkeypatch.setattr(layout, "_kit", lambda: edition)

    assert (folder / "altlib/papers/assignment.py").exists()
    layout.lay_out(folder, solutions=False)
    kit = {
        name: content
        for name, content in contents(folder).items()
        if not name.startswith(("chapters/", "_"))
    }
    assert kit == edition | theirs
    assert "Kept your book.py" in capsys.readouterr().out

    said = subprocess.check_output([sys.executable, "-c", FIT], cwd=folder, text=True)
    imported, b10 = said.splitlines()[:2]
    assert Path(imported) == folder / "altlib" / "__init__.py"
    assert b10.startswith("21938 (se 6959)")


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

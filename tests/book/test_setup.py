"""A reader needs only the pins, and .ci/run runs whatever a reader's command leaves out."""

import ast
import re
import runpy
import shlex
import tomllib
from itertools import product
from pathlib import Path

from altlib import cli
from altlib.book import files_under

ROOT = Path(__file__).parents[2]
PYTEST = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["pytest"]["ini_options"]
MARKERS = [line.partition(":")[0] for line in PYTEST["markers"]]
CI = (ROOT / ".ci" / "run").read_text()
UNPINNED = {"playwright", "dask", "distributed", "uv"}


def imported_on_loading(path):
    for statement in ast.parse(path.read_bytes()).body:
        if isinstance(statement, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in statement.names)
        elif isinstance(statement, ast.ImportFrom) and statement.module:
            yield statement.module.partition(".")[0]


def test_collecting_the_tests_imports_nothing_that_only_ci_installs():
    paths = [*files_under(ROOT / "tests"), *files_under(ROOT / "altlib")]
    modules = [path for path in paths if path.suffix == ".py"]
    assert [path for path in modules if UNPINNED & set(imported_on_loading(path))] == []


def selections(monkeypatch):
    """The marker expression that pytest ends up with, in each of the steps of .ci/run."""
    monkeypatch.chdir(ROOT)
    monkeypatch.setattr(cli, "build", lambda root: None)
    monkeypatch.setattr(cli, "_python", lambda module, *words: words)
    for line in re.findall(r"(?m)^python book\.py ((?:test|check).*)", CI):
        words = [*PYTEST["addopts"], *cli.main(shlex.split(line, comments=True))]
        assert not any(word.startswith("tests/") for word in words), "a step sees only some tests"
        yield [words[i + 1] for i, word in enumerate(words) if word == "-m"][-1]


def test_a_test_is_run_by_ci_whatever_its_markers_and_by_a_reader_only_with_none(monkeypatch):
    readers, *later = selections(monkeypatch)
    for values in product([False, True], repeat=len(MARKERS)):
        marks = dict(zip(MARKERS, values, strict=True))
        assert eval(readers, {}, marks) == (not any(values)), marks
        assert any(eval(step, {}, marks) for step in later) == any(values), marks


def test_ci_installs_nothing_before_the_readmes_commands():
    steps = [shlex.split(line, comments=True) for line in CI.replace("\\\n", "").splitlines()]
    steps = [" ".join(words) for words in steps if words and words[0] not in ("set", "cd")]
    assert steps[:2] == ["python .ci/check_front_page.py", "python book.py test"]


def test_binder_gets_a_python_for_which_the_pins_are_checked():
    checked = runpy.run_path(str(ROOT / ".ci" / "check_wheels.py"))["PYTHONS"]
    assert (ROOT / "runtime.txt").read_text() in [f"python-{version}\n" for version in checked]

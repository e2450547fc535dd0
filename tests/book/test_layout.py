"""Laying the book out in a reader's folder, with and without its solutions."""

import subprocess
import sys

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell

from altlib import cli
from altlib.book import BookError, files_under, layout
from altlib.book.layout import RECORD, changed, lay_out

SOLUTION = {"tags": ["solution"]}


@pytest.fixture
def original(make_book, monkeypatch):
    root = make_book(
        new_markdown_cell("### Exercise 1: β"),
        new_markdown_cell("#### Solution", metadata=SOLUTION),
        new_code_cell("6 * 7", metadata=SOLUTION),
        new_markdown_cell("## Next"),
    )
    for name in "abcd":
        (root / "chapters" / f"{name}.md").write_text("first")
    monkeypatch.setattr(layout, "ORIGINAL", root)
    return root


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in files_under(folder)}


@pytest.mark.parametrize("solutions", [True, False])
def test_an_upgrade_moves_only_untouched_files(original, tmp_path, capsys, solutions):
    lay_out(tmp_path, solutions=solutions)
    theirs, ours = tmp_path / "chapters", original / "chapters"
    for name in "b", "d", "own":
        (theirs / f"{name}.md").write_text("mine")
    lay_out(tmp_path, solutions=solutions)
    assert capsys.readouterr().out == ""  # nothing newer is being held back
    for name in "a", "b", "e", "own":
        (ours / f"{name}.md").write_text("second")
    for name in "cd":
        (ours / f"{name}.md").unlink()
    for _ in range(2):
        lay_out(tmp_path, solutions=solutions)
        found = {path.stem: path.read_text() for path in theirs.glob("*.md")}
        del found["references"]
        assert found == {"a": "second", "b": "mine", "d": "mine", "e": "second", "own": "mine"}
        assert "Kept your chapters/b.md" in capsys.readouterr().out
    assert [path.stem for path in changed(tmp_path)] == ["b", "d", "own"]
    (theirs / "b.md").rename(theirs / "my-b.md")
    lay_out(tmp_path, solutions=solutions)
    assert (theirs / "b.md").read_text() == "second"


def test_an_interrupted_copy_is_finished(original, tmp_path, monkeypatch):
    write = layout._write

    def interrupted(path, content):
        if path.name == "c.md":
            raise KeyboardInterrupt
        write(path, content)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(layout, "_write", interrupted)
        lay_out(tmp_path)
    lay_out(tmp_path)
    assert contents(tmp_path) == contents(original) and changed(tmp_path) == []


def test_a_student_copy_has_an_empty_cell_for_each_solution_and_stays_so(original, tmp_path):
    assert cli.main(["students", str(tmp_path)]) == 0
    lay_out(tmp_path)  # as `altlib lab DIR` does
    notebook = nbformat.read(tmp_path / "chapters" / "one.ipynb", 4)
    nbformat.validate(notebook)
    assert [cell.source for cell in notebook.cells] == ["### Exercise 1: β", "", "## Next"]
    assert (notebook.cells[1].cell_type, notebook.cells[1].metadata) == ("code", {})


def test_a_checkout_is_never_written_to(original, make_book):
    for root in original, make_book():
        before = contents(root)
        lay_out(root)
        with pytest.raises(BookError, match="Name a new folder"):
            lay_out(root, solutions=False)
        assert contents(root) == before and not (root / RECORD).exists()


def test_a_file_or_a_damaged_record_gets_a_message(original, tmp_path):
    (tmp_path / RECORD).write_text("[")
    with pytest.raises(BookError, match="is damaged"):
        lay_out(tmp_path)
    with pytest.raises(BookError, match="cannot be written"):
        lay_out(tmp_path / RECORD)


@pytest.mark.parametrize("command", ["build", "serve", "lab"])
def test_without_the_extra_nothing_is_written(command, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(cli, "find_spec", lambda name: None)
    assert cli.main([command, str(tmp_path / "book")]) == 1
    assert 'pip install "altlib[book]"' in capsys.readouterr().err
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("folder", [[], ["copy"]])
def test_lab_tells_its_folder_from_jupyters_arguments(original, monkeypatch, folder):
    monkeypatch.chdir(original)
    monkeypatch.setattr(cli, "_python", lambda *words: words)
    root = original.resolve().joinpath(*folder, "chapters")
    started = cli.main(["lab", *folder, "--port", "8888"])
    assert started == ("jupyterlab", f"--ServerApp.root_dir={root}", "--port", "8888")
    assert (root / "one.ipynb").exists() and not (original / "8888").exists()


@pytest.mark.slow
def test_a_student_copy_runs_on_its_own_library(tmp_path):
    lay_out(tmp_path, solutions=False)
    assert (tmp_path / "book.py").exists() and (tmp_path / "pins.txt").exists()
    script = "import altlib as alt; print(alt.__file__, alt.dataset('motorettes').n)"
    said = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert said.strip() == f"{tmp_path / 'altlib' / '__init__.py'} 40"


@pytest.mark.parametrize("edited", [True, False])
def test_a_page_that_becomes_a_notebook_does_not_hide_the_readers_own(original, tmp_path, edited):
    lay_out(tmp_path)
    if edited:
        (tmp_path / "chapters/a.md").write_text("mine")
    (original / "chapters/a.md").rename(original / "chapters/a.ipynb")
    lay_out(tmp_path)
    assert [path.suffix for path in tmp_path.glob("chapters/a.*")] == [
        ".md" if edited else ".ipynb"
    ]

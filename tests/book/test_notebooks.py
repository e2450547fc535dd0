import asyncio
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

import altlib.book
from altlib.book import BookError, fingerprint
from altlib.book.markup import prepare
from altlib.book.notebooks import read, refresh, with_site_outputs
from altlib.book.numbering import Numbers

ROOT = Path(__file__).parents[2]
SOLUTION = {"tags": ["solution"]}


@pytest.mark.slow
def test_a_notebook_runs_again_for_new_code_or_inputs_but_not_for_new_prose(make_book):
    root = make_book(new_markdown_cell("Old"), "import uuid\nprint(uuid.uuid4())")
    path = root / "chapters" / "one.ipynb"

    def run(inputs):
        return with_site_outputs(path, root / "cache", inputs).cells

    def edit(index, source):
        notebook = read(path)
        notebook.cells[index].source += source
        nbformat.write(notebook, path)

    first = run("a")[1].outputs
    edit(0, " and new")
    prose, code = run("a")
    assert (prose.source, code.outputs) == ("Old and new", first)
    second = run("b")[1].outputs
    assert second != first
    edit(1, "\nprint('more')")
    assert "more" in run("b")[1].outputs[0].text


def test_the_fingerprint_follows_altlib_but_not_its_caches(tmp_path, monkeypatch):
    package = tmp_path / "altlib"
    shutil.copytree(ROOT / "altlib" / "book", package / "book")
    monkeypatch.setattr(altlib.book, "__file__", str(package / "book" / "__init__.py"))
    before = fingerprint(tmp_path, [])
    (package / "__pycache__").mkdir()
    (package / "__pycache__" / "model.pyc").touch()
    assert fingerprint(tmp_path, []) == before
    (package / "model.py").write_text("x = 1")
    assert fingerprint(tmp_path, []) != before


@pytest.mark.parametrize(
    ("code", "message"),
    [("1 / 0", "ZeroDivisionError"), ("import warnings\nwarnings.warn('Hm')", "UserWarning: Hm")],
)
@pytest.mark.slow
def test_an_error_or_a_warning_stops_a_run_and_stores_nothing(make_book, code, message):
    path = make_book(code) / "chapters" / "one.ipynb"
    before = path.read_bytes()
    with pytest.raises(BookError, match=message):
        refresh(path)
    assert path.read_bytes() == before


@pytest.mark.slow
def test_refreshing_twice_gives_the_same_file(make_book):
    path = make_book("import ipywidgets\nipywidgets.IntSlider(7)") / "chapters" / "one.ipynb"
    refresh(path)
    first = path.read_bytes()
    refresh(path)
    assert path.read_bytes() == first
    assert read(path).cells[0].outputs[0].data == {"text/plain": "IntSlider(value=7)"}


def in_a_worker(call):
    with ThreadPoolExecutor(1) as pool:
        pool.submit(call).result()


def under_a_running_loop(call):
    async def main():
        call()

    in_a_worker(lambda: asyncio.run(main()))


@pytest.mark.parametrize("where", [in_a_worker, under_a_running_loop])
@pytest.mark.slow
def test_a_notebook_runs_on_a_selector_loop_that_is_not_the_default(make_book, monkeypatch, where):
    """On Windows the default loop cannot watch zmq's sockets."""

    class Default(asyncio.SelectorEventLoop):
        """Stands for the Proactor loop."""

    loops, execute = [], NotebookClient.async_execute

    async def recorded(client, **options):
        loops.append(asyncio.get_running_loop())
        return await execute(client, **options)

    for module in asyncio, asyncio.events:
        monkeypatch.setattr(module, "new_event_loop", Default)
    monkeypatch.setattr(NotebookClient, "async_execute", recorded)
    path = make_book("6 * 7") / "chapters" / "one.ipynb"
    where(lambda: refresh(path))
    assert read(path).cells[0].outputs[0].data == {"text/plain": "42"}
    assert [(type(loop), loop.is_closed()) for loop in loops] == [(asyncio.SelectorEventLoop, True)]


def test_a_figure_needs_alt_text():
    figure = new_output("display_data", {"image/png": ""})
    with pytest.raises(BookError, match="no alt text"):
        prepare(new_notebook(cells=[new_code_cell("plot()", outputs=[figure])]), Numbers({}))


def test_a_solution_cannot_hold_a_heading():
    cell = new_markdown_cell("#### Solution\n\n## Part two", metadata=SOLUTION)
    with pytest.raises(BookError, match="## Part two"):
        prepare(new_notebook(cells=[cell]), Numbers({}))

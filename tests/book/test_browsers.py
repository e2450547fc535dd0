"""Finding a browser and printing with it, with small scripts standing in for browsers."""

import os
import re
import sys
import time
from pathlib import Path

import pytest

from altlib.book import BookError, browsers, pdf
from altlib.book.site import HTML

pytestmark = pytest.mark.skipif(os.name == "nt", reason="the stand-ins are Unix scripts")

# Like a snap, it reads only what is in the home folder and not hidden.
CONFINED = """
import re, sys
from pathlib import Path
from urllib.parse import urljoin, urlsplit
from urllib.request import url2pathname
from pypdf import PdfWriter

def allowed(path):
    assert not path.relative_to(Path.home()).parts[0].startswith(".")
    return path

def read(address):
    return allowed(Path(url2pathname(urlsplit(address).path))).read_text()

options = dict(word.split("=", 1) for word in sys.argv if "=" in word)
for asset in re.findall(r'(?:src|href)="([^"]*/_[^"]*)"', read(sys.argv[-1])):
    read(urljoin(sys.argv[-1], asset))
allowed(Path(options["--user-data-dir"]))
PdfWriter().write(allowed(Path(options["--print-to-pdf"])))
"""


def program(path, code=""):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!{sys.executable}\n{code}")
    path.chmod(0o755)
    return str(path)


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """A computer with no browser and no snaps."""
    for variable in "PATH", "HOME", "PROGRAMFILES", "PROGRAMFILES(X86)", "LOCALAPPDATA":
        (tmp_path / variable).mkdir()
        monkeypatch.setenv(variable, str(tmp_path / variable))
    monkeypatch.delenv("ALTLIB_BROWSER", raising=False)
    mac = [re.sub("^/", f"{tmp_path}/", folder) for folder in browsers._MAC_FOLDERS]
    monkeypatch.setattr(browsers, "_MAC_FOLDERS", mac)
    monkeypatch.setattr(browsers, "_SNAP_FOLDERS", [tmp_path / "snap"])
    return tmp_path


@pytest.mark.parametrize(
    "place",
    [
        "PATH/google-chrome-stable",
        "Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
        "Applications/Microsoft Edge.app/Contents/MacOS/Microsoft Edge",
        "HOME/Applications/Chromium.app/Contents/MacOS/Chromium",
        "LOCALAPPDATA/Google/Chrome/Application/chrome.exe",
        "PROGRAMFILES/Microsoft/Edge/Application/msedge.exe",
        "PROGRAMFILES(X86)/Microsoft/Edge/Application/msedge.exe",
    ],
)
def test_a_browser_is_found_where_its_installer_puts_it(machine, place):
    with pytest.raises(BookError, match="none was found"):
        browsers.find_browser()
    installed = program(machine / place)
    assert browsers.find_browser() == installed


def test_the_chosen_browser_comes_first_and_a_wrong_choice_is_named(machine, monkeypatch):
    program(machine / "PATH" / "chromium")
    monkeypatch.setenv("ALTLIB_BROWSER", "~/mine")
    with pytest.raises(BookError, match="ALTLIB_BROWSER is '~/mine'"):
        browsers.find_browser()
    mine = program(machine / "HOME" / "mine")
    assert browsers.find_browser() == mine


def test_the_home_folder_is_used_only_where_there_are_snaps_and_a_home(machine):
    def in_home():
        with browsers.folder_for_browser() as folder:
            assert Path(folder).stat().st_mode & 0o077 == 0
            return Path(folder).parent == machine / "HOME"

    assert not in_home()
    (machine / "snap").mkdir()
    assert in_home()
    (machine / "HOME").rmdir()
    assert not in_home()


@pytest.fixture
def built(machine, monkeypatch):
    """A site of one page, outside the home folder."""
    root = machine / "book"
    sheets = "explorer.css", "pygments.css", "print.css", "mathjax/tex-chtml.js"
    files = {HTML / "_static" / name: "" for name in sheets} | {
        "_config.yml": "title: Book",
        "_toc.yml": "root: chapters/one",
        HTML / "_images/a.png": "",
        HTML / "chapters/one.html": '<article><h1>One</h1><img src="../_images/a.png"></article>',
    }
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    monkeypatch.setattr(pdf, "build", lambda root: None)
    return root


@pytest.mark.slow
def test_a_confined_browser_can_print_and_nothing_is_left_in_the_home_folder(machine, built):
    program(machine / "PATH" / "chromium", CONFINED)
    with pytest.raises(BookError, match="could not print"):  # from the usual temporary folder
        pdf.write_pdf(built, solutions=True)
    (machine / "snap").mkdir()
    assert pdf.write_pdf(built, solutions=True).read_bytes().startswith(b"%PDF")
    assert list((machine / "HOME").iterdir()) == []


def test_a_browser_that_hangs_is_stopped(machine, built, monkeypatch):
    program(machine / "PATH" / "chromium", "import time; time.sleep(60)")
    monkeypatch.setattr(pdf, "_TIME_LIMIT", 0.3)
    start = time.monotonic()
    with pytest.raises(BookError, match="had not printed the book after"):
        pdf.write_pdf(built, solutions=True)
    assert time.monotonic() - start < 30

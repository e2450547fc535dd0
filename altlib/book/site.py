"""Build the site when it is out of date."""

import os
import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

from altlib.book import BookError, fingerprint, sources_of
from altlib.book.layout import changed

HTML = Path("_build", "html")
_JUPYTER_BOOK = "from jupyter_book.cli.main import main; main()"


def _require_version_1() -> None:
    installed = version("jupyter-book")
    if not installed.startswith("1."):
        raise BookError(
            f"The book is built by Jupyter Book 1, and this is {installed}. Replace it with:\n\n"
            '    python -m pip install "jupyter-book>=1.0.4,<2"\n\n'
            f"using the Python that has altlib, {sys.executable}"
        )


def build(root: Path) -> None:
    """Bring ``_build/html`` up to date with the chapters and altlib.

    Any warning fails it, unless this is a laid-out copy that holds a reader's own work.
    """
    current = fingerprint(root, sources_of(root))
    stamp = root / HTML / ".fingerprint"
    if stamp.exists() and stamp.read_text() == current:
        return
    _require_version_1()
    print("Building the site. Running the chapters can take a few minutes.", flush=True)
    # Start clean, so that no removed page survives and no earlier warning is forgotten.
    for folder in HTML, "_build/.doctrees", "_build/jupyter_execute":
        if (root / folder).exists():
            shutil.rmtree(root / folder)
    command = [sys.executable, "-X", "utf8", "-c", _JUPYTER_BOOK, "build", str(root)]
    strict = [] if changed(root) else ["--warningiserror", "--keep-going"]
    result = subprocess.run(
        [*command, "--quiet", *strict],
        stdout=subprocess.DEVNULL,  # only banners: warnings and errors go to stderr
        stderr=subprocess.PIPE,
        env={**os.environ, "NO_COLOR": "1"},
        encoding="utf-8",
        errors="replace",
    )
    if result.returncode:
        raise BookError(f"{result.stderr.strip()}\n\nThe site did not build: see above for why.")
    sys.stderr.write("" if strict else result.stderr)
    stamp.write_text(current)

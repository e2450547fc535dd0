"""The machinery that turns the chapters into a site. Nothing here is public API."""

import hashlib
import os
import re
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path


class BookError(Exception):
    """A problem that the command line reports in a plain message."""


def kernel_environment(*, site: bool = False) -> dict[str, str]:
    """Variables for a process that runs notebooks; ``site`` makes explorers store their frames."""
    # Build the font cache here, or on a new machine the first notebook would announce doing so.
    import_module("matplotlib.font_manager")
    # The matrices are tiny: threads would only compete with the notebook on the next core.
    threads = "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"
    environment = {**os.environ, **dict.fromkeys(threads, "1"), "ALTLIB_SITE": "1" if site else ""}
    # On Linux, keep freed memory for the next array. Asking for it again can halve a study's speed.
    for limit in "MALLOC_MMAP_THRESHOLD_", "MALLOC_TRIM_THRESHOLD_":
        environment.setdefault(limit, str(2**28))
    environment.pop("MPLBACKEND", None)  # it would keep figures out of the notebook
    return environment


def files_under(folder: Path) -> list[Path]:
    """The files in a folder and below, without caches and hidden files."""
    return sorted(
        path
        for path in folder.rglob("*")
        if path.is_file()
        and not any(
            part.startswith((".", "__pycache__")) for part in path.relative_to(folder).parts
        )
    )


def sources_of(root: Path) -> list[Path]:
    """The files that make up the book in a folder."""
    return [root / "_config.yml", root / "_toc.yml", *files_under(root / "chapters")]


def listed_pages(root: Path) -> list[str]:
    """The pages in the table of contents, in order, as paths from the root without a suffix."""
    text = (root / "_toc.yml").read_text(encoding="utf-8")
    return [
        re.sub(r"\.(md|ipynb)$", "", name)
        for name in re.findall(r"(?m)^[ -]*(?:root|file): *(\S+)", text)
    ]


def fingerprint(root: Path, paths: Iterable[Path]) -> str:
    """A digest of the given files, of altlib and of the book's pinned requirements."""
    digest = hashlib.sha256()
    for path in (*files_under(Path(__file__).parents[1]), root / "pins.txt", *paths):
        if path.exists():
            digest.update(path.name.encode() + hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()

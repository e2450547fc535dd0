"""Look at a notebook's explorers inside its kernel, for the site's tests and the benchmark."""

import json
from pathlib import Path
from typing import Any

import nbformat

from altlib.book.notebooks import execute, read

_PROBE = """
import json as _json, runpy as _runpy
from altlib.display.explorer.core import Explorer as _Explorer
_probe = _runpy.run_path({file!r})["probe"]
print(_json.dumps([_probe(e) for e in _oh.values() if isinstance(e, _Explorer)]))
"""


def probe_explorers(path: Path, probe: Path) -> list[Any]:
    """Run a notebook, then call the ``probe`` function of a Python file on each of its explorers.

    The calls happen in the notebook's kernel, and what they return comes back through JSON.
    """
    notebook = read(path)
    last = nbformat.v4.new_code_cell(_PROBE.format(file=str(probe)))
    notebook.cells.append(last)
    execute(notebook, path, site=False)
    return list(json.loads(last.outputs[-1].text.splitlines()[-1]))

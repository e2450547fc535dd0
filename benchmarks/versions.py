"""Running a benchmark's script under this altlib, or under that of an earlier commit."""

import os
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).parents[1]


@contextmanager
def exported(commit: str) -> Iterator[Path]:
    """A folder that holds the commit's altlib."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit, "altlib"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder)


def environment(root: Path) -> dict[str, str]:
    """For a process that imports altlib from `root`, and works on one thread."""
    threads = dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"], "1")
    return os.environ | threads | {"PYTHONPATH": str(root)}

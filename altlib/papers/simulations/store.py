"""The files of stored results, and bringing them up to date."""

import hashlib
import io
import json
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from altlib.errors import DataError, check_names
from altlib.files.writing import write_file
from altlib.papers.simulations import plans, ramps, steps
from altlib.papers.simulations.runs import Run, measures, slice_of

FOLDER = Path(__file__).parent / "results"
STUDIES = {"multiple_ramps": ramps.runs, "inspected_steps": steps.runs, "plans": plans.runs}
SLICE_COLUMNS = ["first_estimate", "first_lower", "first_upper"]
DIGEST = "digest"
_LABELS = ["setting", "run", "estimator", "quantity", "seed", "replicates", "resamples"]


def read(path: Path) -> pd.DataFrame:
    return _as_numbers(read_cells(path))


def read_cells(path: Path) -> pd.DataFrame:
    """A study's file with each cell as text, exactly as it is written."""
    try:
        table = pd.read_csv(path, dtype=str, keep_default_na=False)
    except ValueError:
        table = pd.DataFrame()
    if not {*_LABELS, *SLICE_COLUMNS} <= set(table.columns):
        raise DataError(f"{path} does not hold a study's results. Move it away, and run again.")
    return table


def _as_numbers(cells: pd.DataFrame) -> pd.DataFrame:
    return pd.read_csv(io.StringIO(cells.to_csv(index=False)))


def _as_cells(table: pd.DataFrame) -> pd.DataFrame:
    text = table.to_csv(index=False, float_format="%.6g")
    return pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)


def _digest(cells: pd.DataFrame) -> str:
    """Of every filled cell of one run, with its row and the name of its column."""
    rows = cells.drop(columns=DIGEST, errors="ignore").to_dict("records")
    filled = [{name: cell for name, cell in row.items() if cell} for row in rows]
    return hashlib.sha256(json.dumps(filled, sort_keys=True).encode()).hexdigest()[:16]


def _with_digest(cells: pd.DataFrame) -> pd.DataFrame:
    return cells.assign(**{DIGEST: _digest(cells)})


def is_intact(cells: pd.DataFrame) -> bool:
    """Whether a run's cells are still those that were written."""
    return DIGEST in cells and set(cells[DIGEST]) == {_digest(cells)}


def rows_of(run: Run, table: pd.DataFrame) -> pd.DataFrame:
    return table[(table["setting"] == run.setting) & (table["run"] == run.name)]


def compute(run: Run, executor: Executor | None = None) -> pd.DataFrame:
    first = run.first()
    table = measures(first, run.rest(executor)).join(slice_of(first)).reset_index()
    sizes = {"seed": run.seed, "replicates": run.replicates, "resamples": run.resamples}
    table = table.assign(setting=run.setting, run=run.name, **sizes)
    return table[[*_LABELS, *table.columns.drop(_LABELS)]]


def is_current(run: Run, rows: pd.DataFrame) -> bool:
    """Whether stored rows are large enough, and their first replicates come from today's code."""
    if rows.empty or (rows["seed"] != run.seed).any():
        return False
    replicates, resamples = rows[["replicates", "resamples"]].min()
    if replicates < run.replicates or resamples < run.resamples:
        return False
    if resamples > run.resamples:
        larger = {name: replace(e, resamples=resamples) for name, e in run.estimators.items()}
        run = replace(run, estimators=larger)
    found, stored = slice_of(run.first()), rows.set_index(["estimator", "quantity"])[SLICE_COLUMNS]
    return found.index.equals(stored.index) and np.allclose(found, stored, 1e-3, 1e-5, True)


def _stored_cells(path: Path, runs: Sequence[Run]) -> list[pd.DataFrame]:
    """What a file holds of each run."""
    stored = read_cells(path) if path.exists() else pd.DataFrame(columns=_LABELS)
    parts = [rows_of(run, stored) for run in runs]
    is_the_books = path.parent.resolve() == FOLDER.resolve()
    if DIGEST in stored or is_the_books:
        return parts
    # An earlier altlib wrote no digests, and a user's runs may have taken days: trust them.
    return [_with_digest(part) for part in parts]


def _save(path: Path, parts: Sequence[pd.DataFrame]) -> None:
    table = pd.concat([part for part in parts if len(part)])
    text = table.to_csv(index=False, lineterminator="\n")
    write_file(path, text.encode(), overwrite=True)


def update(
    studies: Sequence[str], folder: Path, *, full: bool = False, executor: Executor | None = None
) -> None:
    """Make each run that is missing, altered, too small or out of date, saving after every one."""
    check_names(studies, STUDIES, "study")
    folder.mkdir(parents=True, exist_ok=True)
    for study in studies:
        path = folder / f"{study}.csv"
        runs = list(STUDIES[study](full))
        parts = _stored_cells(path, runs)
        for i, run in enumerate(runs):
            print(f"{study} {i + 1}/{len(runs)}: {run.setting}, {run.name}", end="", flush=True)
            if is_intact(parts[i]) and is_current(run, _as_numbers(parts[i])):
                print(" (kept)")
                continue
            print(flush=True)
            parts[i] = _with_digest(_as_cells(compute(run, executor)))
            _save(path, parts)

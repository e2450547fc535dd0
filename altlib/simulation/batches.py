"""Long simulations, cut into batches that any executor can run.

The cut depends only on the problem, and each batch has its own seed, so the result is the same
for any number of workers. Only a few batches are in flight at once, so memory stays bounded.
"""

import sys
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from typing import Any, TypeVar

import numpy as np
from tqdm import tqdm

from altlib.copies import Portable
from altlib.errors import DataError, number
from altlib.model.structure import Structure
from altlib.planning.plans import Inspections, Plan, check_plan, schedules_of
from altlib.simulation.sampling import Seed, generator

T = TypeVar("T")

CELLS = 20_000  # units times replicates in one batch
IN_FLIGHT = 256


def run_batches(
    work: Callable[[int, np.random.Generator], T],
    replicates: int,
    size: int,
    rng: Seed,
    executor: Executor | None = None,
    progress: bool = False,
) -> Iterator[T]:
    """`work(count, generator)` for batches of at most `size` replicates, in order."""
    replicates = int(number(replicates, "The number of replicates", "count"))
    if executor is not None and not hasattr(executor, "submit"):
        raise DataError(f"The executor is {executor!r}. Give a concurrent.futures executor.")
    root = generator(rng).integers(2**63, size=2).tolist()
    portable = Portable(work)
    waiting: deque[tuple[int, Future[T]]] = deque()
    with _bar(replicates, progress) as bar:
        try:
            for i, done in enumerate(range(0, replicates, size)):
                count, stream = min(size, replicates - done), np.random.default_rng([*root, i])
                if executor is None:
                    yield work(count, stream)
                    bar.update(count)
                    continue
                waiting.append((count, executor.submit(portable, count, stream)))
                while len(waiting) > (IN_FLIGHT if done + count < replicates else 0):
                    finished, future = waiting.popleft()
                    yield future.result()
                    bar.update(finished)
        finally:
            for _, future in waiting:
                future.cancel()


def _bar(total: int, wanted: bool) -> Any:
    """A bar that appears after two seconds, and only in a terminal or a notebook run by hand.

    A notebook that a program executes, to store or to test it, does not accept input.
    """
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    kernel = getattr(shell, "kernel", None)
    options: dict[str, Any] = {"total": total, "delay": 2, "leave": False, "unit": " samples"}
    if wanted and kernel and kernel.get_parent().get("content", {}).get("allow_stdin"):
        from tqdm import notebook

        return notebook.tqdm(**options)
    return tqdm(**options, disable=None if wanted and not kernel else True)


def batch_for(units: int) -> int:
    """How many replicates of a test of this size make one batch."""
    return int(np.clip(CELLS // units, 1, 500))


def width(structure: Structure, plan: Plan) -> int:
    """The size of one run of a plan, for `batch_for`. Inspections record counts, not units."""
    check_plan(structure, plan)
    segments = sum(schedules_of(structure, group)[0].segments for group in plan.groups)
    if isinstance(plan.censoring, Inspections):
        # A failure of a known mode, found at an inspection, needs an integral.
        nodes = 25 * len(structure.modes) if structure.competing else 2
        return max(nodes * len(plan.censoring.times) * len(plan.groups), segments)
    return max(plan.n, segments)

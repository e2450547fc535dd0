"""Time a slider move under a kernel, for every explorer: python benchmarks/sliders.py [NOTEBOOK...]

Each notebook runs in a real kernel. Each control of each explorer then steps through its values
while the others stay at their start. A move is timed from setting the widget until the function has
run and the picture and readout have been drawn and sent; the browser's painting is not included.
No setting is timed twice, so an explorer's cache helps only as it would help a reader. The verdict
goes by the slowest control, so that a cheap control cannot hide one that re-optimises.
"""

import argparse
import sys
import time
from pathlib import Path
from statistics import median
from typing import Any

from altlib.display.explorer.live import to_widget
from tests.browser.probing import probe_explorers

TARGET = 0.3  # seconds
CHAPTERS = Path(__file__).parents[1] / "chapters"


def probe(explorer: Any) -> tuple[str, list[list[float]]]:
    """In the kernel: the function's name, and for each control the seconds that each move took."""
    scene = explorer._scene
    widgets = to_widget(scene, explorer._first).children
    times: list[list[float]] = []
    for widget, control in zip(widgets, scene.controls.values(), strict=False):
        times.append([])
        for way in range(control.start + 1, len(control.values)), range(control.start)[::-1]:
            for position in way:
                began = time.perf_counter()
                widget.index = position
                times[-1].append(time.perf_counter() - began)
            widget.index = control.start
    return scene.function.__name__, times


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path)
    paths = parser.parse_args().notebooks or [
        path for path in sorted(CHAPTERS.glob("*.ipynb")) if b'"Explorer at ' in path.read_bytes()
    ]
    print("| Notebook | Explorer | Moves | Median (s) | Slowest control's median (s) | Verdict |")
    print("|---|---|---|---|---|---|")
    slowest = []
    for path in paths:
        for name, times in probe_explorers(path.resolve(), Path(__file__).resolve()):
            moves = [seconds for control in times for seconds in control]
            slowest.append(max(map(median, times)))
            verdict = "met" if slowest[-1] < TARGET else "MISSED"
            row = path.stem, name, len(moves), f"{median(moves):.3f}", f"{slowest[-1]:.3f}", verdict
            print("|", " | ".join(map(str, row)), "|", flush=True)
    met = sum(seconds < TARGET for seconds in slowest)
    print(f"\n{met} of {len(slowest)} explorers have a median under {TARGET} s for every control.")
    return int(met < len(slowest))


if __name__ == "__main__":
    sys.exit(main())

"""Time the long paths beside an earlier commit, and at ten times the size.

    python benchmarks/scaling.py [--against 9c26fec] [trace_fit trace_criterion bootstrap ...]

Each measurement runs in a new process on one thread, the two versions taking turns. It gives the
median CPU time, the peak of memory allocated, and the answer, so that accuracy can be compared.
"""

import argparse
import json
import statistics
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from versions import ROOT, environment, exported

import altlib as alt
from altlib.papers import ramp_soak

MODEL = alt.Model(alt.Weibull(), alt.Arrhenius("celsius"))
BOND = {"intercept": -16.719185, "celsius": 0.726, "shape": 1.667}
B10 = alt.QuantileVariance(0.1, 50)
Work = Callable[[], float]


def trace(points: int) -> alt.Profile:
    """A chamber's log: a climb from 90 to 130 C, with a daily swing and the sensor's noise."""
    days = np.linspace(0, 183, points)
    noise = np.random.default_rng(1).normal(0, 0.3, points)
    celsius = 90 + 40 * (days / 183) ** 2 + 3 * np.sin(2 * np.pi * days) + noise
    return alt.Profile.through(zip(days, celsius, strict=True))


def trace_fit(size: int) -> Work:
    """60 units under one trace of 10,000 points."""
    logged, levels = trace(10_000 * size), np.random.default_rng(2).random(60)
    lives = MODEL.at(BOND).quantile(levels, trace(1000)).round(3)
    data = alt.read_data(pd.DataFrame({"time": np.minimum(lives, 183), "failed": lives < 183}))
    return lambda: alt.fit(MODEL, data, logged, warn=False).params["celsius"]


def trace_criterion(size: int) -> Work:
    """One criterion under a trace of 1,000 points."""
    plan = alt.Plan([alt.Group(trace(1000 * size))], 60, alt.TypeI(183))
    return lambda: B10(MODEL.at(BOND), plan, warn=False)


def bootstrap(size: int) -> Work:
    """20 refits of 5,000 units, each with a measured temperature. The answer is random."""
    rng = np.random.default_rng(3)
    celsius = rng.choice([95.0, 107.0, 120.0], 5000 * size) + rng.normal(0, 0.3, 5000 * size)
    lives = MODEL.at(BOND).quantile(rng.random(len(celsius)), celsius)
    table = {"time": np.minimum(lives, 183), "failed": lives < 183, "celsius": celsius}
    data = alt.read_data(pd.DataFrame(table))
    return lambda: alt.fit(MODEL, data).bootstrap(20)["celsius"].mean()


def ramp_soak_family(size: int) -> Work:
    """The best plan of the ramp-soak family."""
    family = alt.Family.ramp_soak((50, 120), 300 * size, alt.TypeI(183), fastest=5)
    return lambda: alt.optimize(family, MODEL.at(BOND), B10, warn=False).value


def sensitivity(size: int) -> Work:
    """The first paper's sensitivity table. Its size is the number of changes."""
    problem = ramp_soak.guess(), ramp_soak.CRITERION, ramp_soak.BOUNDS, ramp_soak.CHAMBER
    best = alt.optimize(ramp_soak.plan, *problem, warn=False)
    changes = np.linspace(0.05, 0.01, size)
    return lambda: alt.sensitivity(best, changes)["efficiency"].mean()


EVERY = trace_fit, trace_criterion, bootstrap, ramp_soak_family, sensitivity
WORKS = {work.__name__: work for work in EVERY}


def measure(name: str, size: int, memory: bool) -> None:
    alt.optimize(alt.Family.two_level((50, 120), 300, alt.TypeI(183)), MODEL.at(BOND), B10)  # warm
    work = WORKS[name](size)
    if memory:
        tracemalloc.start()
    start, answer = time.process_time(), work()
    print(json.dumps([time.process_time() - start, tracemalloc.get_traced_memory()[1], answer]))


def run(root: Path, name: str, size: int = 1, memory: bool = False) -> list[float]:
    command = [sys.executable, __file__, "--measure", json.dumps([name, size, memory])]
    return list(json.loads(subprocess.check_output(command, env=environment(root))))


def compare(name: str, earlier: Path) -> None:
    turns = [(run(earlier, name), run(ROOT, name)) for _ in range(3)]
    then, now = (statistics.median(turn[side][0] for turn in turns) for side in (0, 1))
    peaks = [run(root, name, memory=True)[1] / 1e6 for root in (earlier, ROOT)]
    larger = run(ROOT, name, 10)[0]
    print(f"\n{name}: {WORKS[name].__doc__}")
    for label, seconds, peak, found in zip(
        ("then", "now"), (then, now), peaks, turns[0], strict=True
    ):
        print(f"  {label:5}{seconds:8.3f} s{peak:7.0f} MB   answer {found[2]:.12g}")
    print(f"  {now / then:.2f} times as long")
    print(f"  ten times the size takes {larger / now:.1f} times as long", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("works", nargs="*", default=list(WORKS))
    parser.add_argument("--against", default="9c26fec", help="a commit; default: %(default)s")
    parser.add_argument("--measure", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.measure:
        measure(*json.loads(options.measure))
        sys.exit()
    with exported(options.against) as folder:
        for name in options.works:
            compare(name, folder)

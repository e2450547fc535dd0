"""Time the information of ordinary plans, and other small works, beside an earlier commit.

    python benchmarks/plans.py [--against 9c26fec] [NAME ...]

Each version runs in a process of its own on one thread, and they take turns. A ratio is the median
of the turns' ratios of CPU time. Every call has a slightly different plan, as in a search, so that
none is cached.
"""

import argparse
import itertools
import json
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from versions import ROOT, environment, exported

import altlib as alt
from altlib.papers import (
    inspected_steps,
    masked_parallel,
    multiple_ramps,
    partially_accelerated,
    ramp_soak,
)

TURNS = 15
ARRHENIUS = alt.Arrhenius("celsius")
BOND = alt.Model(alt.Weibull(), ARRHENIUS).at(
    {"intercept": -16.719185, "celsius": 0.726, "shape": 1.667}
)
MOTORETTE = alt.Model(alt.Lognormal(), ARRHENIUS).at(
    {"intercept": -13.86, "celsius": 0.855, "sigma": 0.597}
)
MODES = alt.CompetingRisks({"bond": BOND.model, "seal": alt.Model(alt.Exponential())}).at(
    {"bond": BOND.params, "seal": {"intercept": 7}}
)
DAY = alt.Profile.through([(0, 50), (0.25, 50), (0.375, 120), (0.75, 120), (1, 50)]).repeat()
END = alt.TypeI(183)
Work = Callable[[float], float]  # takes a factor near 1


def judged(guess: alt.Life, plan: Callable[[float], alt.Plan]) -> Work:
    criterion = alt.DOptimal()
    return lambda k: criterion(guess, plan(k), warn=False)


def two_levels(guess: alt.Life, low: float, high: float, censoring: object) -> Work:
    family = alt.Family.two_level((low, high), 300, censoring)
    return judged(guess, lambda k: family(low=low * k, share=0.7 * k))


def works() -> dict[str, Work]:
    step, ramp = (make((50, 120), 300, END) for make in (alt.Family.step, alt.Family.ramp))
    soak = alt.Family.ramp_soak((50, 120), 300, END, fastest=5)
    b10 = alt.QuantileVariance(0.1, 50)
    days = np.linspace(0, 183, 1000)
    logged = alt.Profile.through(zip(days, 100 + days / 9 + 3 * np.sin(days), strict=True))
    motorettes = alt.dataset("motorettes")
    readouts = alt.Inspections([30, 60, 120, 183])
    return {
        "two levels": two_levels(BOND, 95, 120, END),
        "two levels, lognormal": two_levels(MOTORETTE, 165, 220, alt.TypeI(5000)),
        "two levels, all fail": two_levels(BOND, 95, 120, None),
        "two levels, failure count": two_levels(BOND, 95, 120, alt.TypeII(0.6)),
        "two levels, inspected": two_levels(BOND, 95, 120, readouts),
        "two levels, two modes": two_levels(MODES, 95, 120, END),
        "two levels, two modes, inspected": two_levels(MODES, 95, 120, readouts),
        "step": judged(BOND, lambda k: step(low=90 * k, remaining=40)),
        "ramp": judged(BOND, lambda k: ramp(low=70 * k, high=120)),
        "ramp and soak": judged(BOND, lambda k: soak(low=90 * k, remaining=50, rate=2)),
        "daily cycle": judged(BOND, lambda k: alt.Plan([alt.Group(DAY)], 60, alt.TypeI(183 * k))),
        "trace": judged(BOND, lambda k: alt.Plan([alt.Group(logged)], 60, alt.TypeI(180 * k))),
        "paper 1": judged(ramp_soak.guess(), lambda k: ramp_soak.plan(6 * k, 5, 13)),
        "paper 2": judged(
            partially_accelerated.guess(), lambda k: partially_accelerated.plan(0.4 * k)
        ),
        "paper 3": judged(multiple_ramps.guess(), lambda k: multiple_ramps.plan(0.5, 0.1 * k)),
        "paper 4": judged(masked_parallel.guess(), lambda k: masked_parallel.plan(2 * k, 0.5)),
        "paper 5": judged(
            inspected_steps.guess(), lambda k: inspected_steps.plan(0.5 * k, 0.5, 0.5, 0.5)
        ),
        "search, two levels": lambda k: (
            alt.optimize(alt.Family.two_level((50 * k, 120), 300, END), BOND, b10).value
        ),
        "fit, motorettes": lambda k: alt.fit(MOTORETTE.model, motorettes).loglik,
        "mean": lambda k: BOND.mean(50 * k),
        "mean, daily cycle": lambda k: BOND.mean(DAY),
        "mode probability": lambda k: MODES.mode_probability("seal", 90 * k),
    }


def serve() -> None:
    """For each name that is sent, the CPU time of one call, and the answer."""
    known, calls = works(), itertools.count(1)
    for name in map(str.strip, sys.stdin):
        repeats = 1 if name.startswith("search") else 5
        factors = [1 + 1e-12 * next(calls) for _ in range(repeats)]
        start = time.process_time()
        answers = [known[name](k) for k in factors]
        print(json.dumps([(time.process_time() - start) / repeats, answers[0]]), flush=True)


def worker(root: Path) -> subprocess.Popen[str]:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen(
        [sys.executable, __file__, "--serve"], env=environment(root), text=True, **pipes
    )


def ask(process: subprocess.Popen[str], name: str) -> list[float]:
    print(name, file=process.stdin, flush=True)
    return json.loads(process.stdout.readline())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*")
    parser.add_argument("--against", default="9c26fec", help="a commit; default: %(default)s")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.serve:
        serve()
        sys.exit()
    with exported(options.against) as folder, worker(folder) as earlier, worker(ROOT) as present:
        for name in options.names or works():
            turns = np.array([[ask(earlier, name), ask(present, name)] for _ in range(TURNS)])
            then, now = turns[..., 0].T
            difference = abs(turns[0, 1, 1] / turns[0, 0, 1] - 1)
            print(
                f"{name:34}{1000 * np.median(now):8.2f} ms, "
                f"{np.median(now / then):.2f} times as long; "
                f"the answers differ by {difference:.0e}",
                flush=True,
            )

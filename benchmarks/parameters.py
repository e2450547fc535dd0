"""Time a profile interval and a report for models with many parameters.

    python benchmarks/parameters.py [--against 9c26fec] [NAME ...]

Each measurement runs in a new process on one thread. It gives the CPU time and the peak memory of
the whole process, imports included.
With --against, the interval is also timed under that commit.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from versions import ROOT, environment, exported

import altlib as alt

TARGETS = {"interval": 2, "report": 30}  # seconds
MEMORY = 300  # MB, for the interval
WEIBULL = alt.Model(alt.Weibull(), alt.Arrhenius("celsius"))
AT_85 = np.log(1000) - 0.7 * 11605 / 358.15  # the intercept for a scale of 1,000 hours there


def lots(ovens: list) -> tuple[alt.Fit, dict]:
    """50 lots of 20 units, shared between two ovens."""
    names = [f"L{i}" for i in range(50)]
    model = alt.Model(alt.Weibull(), alt.Arrhenius("celsius"), alt.Factor("lot", names))
    effects = np.random.default_rng(0).normal(0, 0.3, 49)
    truth = model.at(pd.Series([AT_85, 0.7, *effects, 2], model.parameters))
    groups = [alt.Group({"celsius": oven, "lot": lot}, 0.01) for lot in names for oven in ovens]
    data = alt.simulate(truth, alt.Plan(groups, 1000, alt.TypeI(1500)), rng=1)
    return alt.fit(model, data, warn=False), {"celsius": 40, "lot": "L1"}


def modes(censoring: object, masking: float) -> tuple[alt.Fit, dict]:
    """10 modes, and 1,000 units in two ovens."""
    model = alt.CompetingRisks({f"m{i}": WEIBULL for i in range(10)})
    own = {"intercept": AT_85 + np.log(10) / 2, "celsius": 0.7, "shape": 2}
    truth = model.at(dict.fromkeys(model.modes, own))
    plan = alt.Plan([alt.Group(80, 0.5), alt.Group(100, 0.5)], 1000, censoring, masking=masking)
    return alt.fit(model, alt.simulate(truth, plan, rng=1), warn=False), {"celsius": 40}


FITS = {
    "50 lots": lambda: lots([80, 110]),
    "50 lots, steps": lambda: lots([110, alt.Profile.steps([70, 100], [600])]),
    "10 modes": lambda: modes(alt.TypeI(1500), 0),
    "10 modes, 30% unknown": lambda: modes(alt.TypeI(1500), 0.3),
    "10 modes, inspected": lambda: modes(alt.Inspections([168, 500, 1000, 1500]), 0),
}


def measure(name: str, work: str) -> None:
    fit, use = FITS[name]()
    start = time.process_time()
    if work == "interval":
        fit.quantile(0.1, use, method="profile")
    else:
        with tempfile.TemporaryDirectory() as folder:
            alt.report(fit, Path(folder, "report.html"), use=use)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024  # as Linux counts it
    print(json.dumps([time.process_time() - start, megabytes]))


def run(root: Path, name: str, work: str) -> list[float]:
    command = [sys.executable, __file__, "--measure", name, work]
    return json.loads(subprocess.check_output(command, env=environment(root)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", default=list(FITS))
    parser.add_argument("--against", help="a commit, under which it may take minutes")
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.measure:
        measure(*options.measure)
        sys.exit()
    for name in options.names:
        for work, target in TARGETS.items():
            seconds, megabytes = run(ROOT, name, work)
            met = seconds < target and (work == "report" or megabytes < MEMORY)
            line = f"{name + ', ' + work:34}{seconds:7.2f} s{megabytes:6.0f} MB  "
            line += "met" if met else "MISSED"
            if options.against and work == "interval":
                with exported(options.against) as earlier:
                    line += f"; {run(earlier, name, work)[0] / seconds:.0f} times faster"
            print(line, flush=True)

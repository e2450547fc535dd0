"""The bootstrap's spread on random tests, against direct simulation of the scheme that was run."""

import numpy as np
import pandas as pd

import altlib as alt
from altlib.inference.maximum import maximize_likelihood
from altlib.model.model import structure_of
from altlib.model.observations import Block
from altlib.model.schedule import Schedule
from altlib.numerics.jet import values
from tests.cases import life

SCHEMES = [
    "complete",
    "one end",
    "early removals",
    "an end for each oven",
    "staggered entry",
    "a count for each oven",
    "one count",
    "inspections",
    "inspections and removals",
    "inspections for each oven",
    "daily inspections",
    "one oven inspected",
    "one look",
]
RUNS = 400


class Laboratory:
    """Ovens of units, and a way to watch them. Call it with lives to get their bounds."""

    def __init__(self, scheme, truth, rng, measured):
        ovens, size = rng.integers(2, 5), rng.choice([40, 100])
        self.scheme, self.oven = scheme, np.repeat(np.arange(ovens), size)
        levels, n = np.linspace(45, 80, ovens), ovens * size
        self.stress = levels[self.oven] + measured * rng.normal(0, 0.3, n)
        end = truth.quantile(rng.uniform(0.25, 0.6), 45)
        own = truth.quantile(rng.uniform(0.3, 0.8, ovens), levels)[self.oven]
        self.fraction, self.step = rng.uniform(0.3, 0.8), np.zeros(n)
        self.stop = np.full(n, np.inf if scheme == "complete" else end)
        if "each oven" in scheme:
            self.stop = own
        if "inspect" in scheme:
            looks = 60 if "daily" in scheme else 8
            self.step = self.stop / looks * (self.oven == 0 if "one oven" in scheme else 1)
        if "removals" in scheme:
            early = rng.random(n) < rng.choice([0.02, 0.2])
            self.stop = np.where(early, self.stop * rng.integers(1, 16, n) / 16, self.stop)
        if scheme == "staggered entry":
            self.stop = own * rng.uniform(0.2, 2, n)
        if scheme == "one look":
            self.stop, self.step = own * 2.0 ** rng.integers(-1, 2, n), np.full(n, np.inf)

    def __call__(self, lives):
        stop = np.tile(self.stop, (len(lives), 1))
        if "count" in self.scheme:
            group = self.oven * ("each" in self.scheme)
            for members in (group == g for g in np.unique(group)):
                rank = int(self.fraction * members.sum())
                stop[:, members] = np.sort(lives[:, members])[:, rank, None]
        step = np.where(self.step > 0, np.minimum(self.step, 1e300), 1)
        look = np.floor(lives / step)
        lower = np.where(self.step > 0, look * step, lives)
        upper = np.where(self.step > 0, np.minimum((look + 1) * step, stop), lives)
        return np.where(lives <= stop, lower, stop), np.where(lives <= stop, upper, np.inf)


def refitted(model, stress, lower, upper):
    """The estimates from each row of bounds."""
    schedule, units = (
        Schedule.constant(structure_of(model).predictor, [stress], len(stress)),
        len(stress),
    )
    failed = np.isfinite(upper)
    kinds = {"right": ~failed, "exact": lower == upper, "left": lower == 0}
    kinds["interval"] = failed & (lower > 0) & (lower < upper)
    time = np.where(failed, upper, lower)
    blocks = [
        Block(kind, schedule, np.arange(units), time, 1.0 * rows, np.where(rows, lower, time / 2))
        for kind, rows in kinds.items()
        if rows.any()
    ]
    maxima = maximize_likelihood(model, blocks, {})
    return values(maxima.parameters())[maxima.found]


def spread_ratios(seed, scheme, measured, runs=RUNS):
    """The bootstrap's standard deviation over the direct one: each parameter, and life at 40."""
    rng = np.random.default_rng(seed)
    truth = life(rng.choice(["weibull", "lognormal", "loglogistic"]), "power")
    laboratory = Laboratory(scheme, truth, rng, measured)
    stress = laboratory.stress

    def run(life, count):
        bounds = laboratory(life.quantile(rng.random((count, len(stress))), stress))
        return [np.float32(b).astype(float) if "inspect" in scheme else b for b in bounds]

    (lower,), (upper,) = run(truth, 1)
    data = alt.read_data(pd.DataFrame({"lower": lower, "upper": upper, "s": stress}))
    fit = alt.fit(truth.model, data, warn=False)
    both = (
        fit.bootstrap(runs, rng=seed).to_numpy(),
        refitted(fit.model, stress, *run(fit.life, runs)),
    )
    ours, direct = (np.column_stack([rows, rows[:, 0] - rows[:, 1] * np.log(40)]) for rows in both)
    return ours.std(axis=0) / direct.std(axis=0)


def check_bootstrap(seed):
    """Assert that the spreads agree within 4.5 Monte Carlo standard errors.

    One wild estimate can inflate a spread, so a miss is tried again, more strictly, with more runs.
    """
    scheme, measured = SCHEMES[seed % len(SCHEMES)], seed // len(SCHEMES) % 2
    for runs in RUNS, 10 * RUNS:
        ratios = spread_ratios(seed, scheme, measured, runs)
        if np.abs(np.log(ratios)).max() < 4.5 / runs**0.5:
            return "agreed"
    raise AssertionError(f"{scheme}, {measured=}: {ratios}")

"""Time altlib beside surpyval, lifelines and reliability, and check what each one reached.

    pip install ".[benchmark]"
    python benchmarks/peers.py [small real large steps bootstrap plan million]

Each contender is given its data in its own form, warmed up, and timed in turn with the others on
one thread. The ratio is to the fastest peer whose answer is right.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import statistics
import sys
import time
import tracemalloc
from collections.abc import Callable
from importlib.metadata import version

import lifelines
import numpy as np
import pandas as pd
import surpyval
from reliability import ALT_fitters
from surpyval.test_planning import accelerated_test_plan

import altlib as alt

Contenders = dict[str, Callable[[], float]]

MODEL = alt.Model(alt.Weibull(), alt.Arrhenius("celsius"))
BOND = MODEL.at({"intercept": -16.719185, "celsius": 0.726, "shape": 1.667})


def seconds(contenders: Contenders, patience: float = 20) -> dict[str, float]:
    """Median CPU time. Turns alternate, so a change in the machine's speed falls on all alike."""
    times: dict[str, list[float]] = {name: [] for name in contenders}
    for turn in range(9):
        for name, work in contenders.items():
            if turn and sum(times[name]) > patience:
                continue
            start, calls = time.process_time(), 0
            while not calls or time.process_time() - start < 0.1:
                work()
                calls += 1
            times[name].append((time.process_time() - start) / calls)
    return {name: statistics.median(found) for name, found in times.items()}


def race(title: str, target: int, contenders: Contenders, tolerance: float, **per: int) -> None:
    """Each contender returns a figure of merit, larger being better, such as a log-likelihood."""
    print(f"\n{title}")
    reached = {name: work() for name, work in contenders.items()}
    took = {name: t / per.get(name, 1) for name, t in seconds(contenders).items()}
    right = [name for name in reached if reached[name] >= max(reached.values()) - tolerance]
    for name in contenders:
        verdict = "right" if name in right else "WRONG"
        print(f"  {name:26} {1000 * took[name]:10.3f} ms   reached {reached[name]:.6f}  {verdict}")
    rival = min((name for name in right if name != "altlib"), key=took.__getitem__, default=None)
    if rival is None or "altlib" not in right:
        print("  no ratio: it needs altlib and a peer both to be right")
        return
    ratio = took[rival] / took["altlib"]
    print(f"  {ratio:.1f} times {rival}; target {target}: {'met' if ratio >= target else 'MISSED'}")


def units(n: int, end: float = 183) -> pd.DataFrame:
    """n adhesive bonds at three temperatures, one to a row, about half failed by 183."""
    celsius = np.resize([95.0, 107.0, 120.0], n)
    life = BOND.scale(celsius) * np.random.default_rng(1).weibull(1.667, n)
    return pd.DataFrame({"time": np.minimum(life, end), "failed": life < end, "celsius": celsius})


def fitters(data: alt.LifeData, model: alt.Model = MODEL) -> Contenders:
    """A fit with its covariance: Weibull or lognormal, and Arrhenius or inverse power.

    Every contender that takes counts is given them.
    """
    (relation,), family = model.relations, type(model.distribution).__name__
    t, failed, count = data.lower, data.failed, data.count
    thermal = isinstance(relation, alt.Arrhenius)
    stress = data[relation.name] + 273.15 * thermal
    x, law = (11605 / stress, "Exponential") if thermal else (-np.log(stress), "Power")
    regression = pd.DataFrame({"time": t, "failed": failed, "x": x, "count": count})
    apart = [np.repeat(a[rows], count[rows]) for rows in (failed, ~failed) for a in (t, stress)]

    def ours() -> float:
        fit = alt.fit(model, data)
        assert fit.cov.shape == (3, 3)
        return fit.loglik

    def with_surpyval(fitter: object, stress: np.ndarray) -> float:
        fit = fitter.fit(t, Z=stress[:, None], c=(~failed).astype(int), n=count)
        fit.covariance()
        return -fit.neg_ll()

    def with_reliability() -> float:
        quiet = dict.fromkeys(
            ["show_probability_plot", "show_life_stress_plot", "print_results"], False
        )
        return getattr(ALT_fitters, f"Fit_{family}_{law}")(*filter(len, apart), **quiet).loglik

    def with_lifelines() -> float:
        fitter = getattr(lifelines, f"{named}AFTFitter")()
        return fitter.fit(regression, "time", "failed", weights_col="count").log_likelihood_

    named = family.replace("normal", "Normal")
    life = surpyval.AcceleratedLife(getattr(surpyval, named), getattr(surpyval.life_models, law))
    return {
        "altlib": ours,
        "surpyval AcceleratedLife": lambda: with_surpyval(life, stress),
        "surpyval AFT": lambda: with_surpyval(getattr(surpyval, f"{named}AFT"), x),
        "lifelines": with_lifelines,
        "reliability": with_reliability,
    }


def small() -> None:
    race("Fit with covariance, 150 units", 30, fitters(alt.read_data(units(150))), 1e-3)
    table = units(150, end=75)
    data = alt.read_data(table.value_counts().reset_index())  # survivors in one row for each level
    race(f"The same, {1 - data.failures / data.n:.0%} survivors", 30, fitters(data), 1e-3)


def real() -> None:
    for name, model in [
        ("motorettes", MODEL),
        ("motorettes", alt.Model(alt.Lognormal(), *MODEL.relations)),
        ("insulating_fluid", alt.Model(alt.Weibull(), alt.InversePower("kv"))),
    ]:
        race(f"{name}, {model.distribution}", 30, fitters(alt.dataset(name), model), 1e-3)


def large() -> None:
    race("Fit with covariance, 100,000 units", 10, fitters(alt.read_data(units(100_000))), 1e-3)


def million() -> None:
    tables = {f"{n:,}": alt.read_data(units(n)) for n in (100_000, 1_000_000)}
    took = seconds({name: lambda d=data: alt.fit(MODEL, d).loglik for name, data in tables.items()})
    tracemalloc.start()
    alt.fit(MODEL, alt.read_data(units(1_000_000)))
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    ratio = took["1,000,000"] / took["100,000"]
    print(f"\n1,000,000 units: {took['1,000,000']:.2f} s, {peak:.0f} MB allocated at the peak")
    verdict = "met" if ratio <= 12 and peak < 1000 else "MISSED"
    print(f"  {ratio:.1f} times 100,000; target 12, in 1 GB: {verdict}")


def steps() -> None:
    """Of the peers, only surpyval has cumulative exposure."""
    data, profile = alt.dataset("solar_lighting"), alt.Profile.steps([293, 353], change_at=[5])
    model = alt.Model(alt.Weibull(), alt.Arrhenius("kelvin", unit="K"))
    rows = []
    ends = zip(np.repeat(data.lower, data.count), np.repeat(data.failed, data.count), strict=True)
    for unit, (end, failed) in enumerate(ends):
        rows.append((unit, 0, min(end, 5), int(end > 5 or not failed), 11605 / 293))
        rows += [(unit, 5, end, int(not failed), 11605 / 353)] * int(end > 5)
    unit, since, until, censored, x = map(np.array, zip(*rows, strict=True))

    def theirs() -> float:
        fit = surpyval.WeibullAFT.fit_tvc(unit, since, until, censored, x[:, None])
        fit.covariance()
        return -fit.neg_ll()

    contenders = {"altlib": lambda: alt.fit(model, data, profile).loglik, "surpyval": theirs}
    race("Step-stress fit, solar lighting", 10, contenders, 1e-3)


def bootstrap() -> None:
    """surpyval has a bootstrap; with the other two, a refit costs at least a fit."""
    table, plain = units(150), fitters(alt.read_data(units(150)))
    ours = alt.fit(MODEL, alt.read_data(table))
    x = 11605 / (table[["celsius"]].to_numpy() + 273.15)
    theirs = surpyval.WeibullAFT.fit(
        table["time"].to_numpy(), Z=x, c=1 - table["failed"].to_numpy(int)
    )
    seeds = iter(range(10**6))  # a new one each time, so that nobody answers from a cache

    def with_altlib() -> float:
        ours.parameter("shape", method="bootstrap", replicates=2000, rng=next(seeds))
        return ours.loglik

    def with_surpyval() -> float:
        theirs.param_cb("beta", method="bootstrap", n_boot=50, random_state=next(seeds))
        return -theirs.neg_ll()

    contenders = {"altlib": with_altlib, "surpyval": with_surpyval}
    contenders |= {name: plain[name] for name in ("lifelines", "reliability")}
    race("Bootstrap of 150 units, per refit", 500, contenders, 1e-3, altlib=2000, surpyval=50)


def plan() -> None:
    """The figure of merit is minus the standard error of ln B10. Only surpyval plans tests."""

    def two_levels(low: float, share: float) -> alt.Plan:
        return alt.Plan([alt.Group(low, share), alt.Group(120, 1 - share)], 300, alt.TypeI(183))

    def ours() -> float:
        guess, bounds = MODEL.at(BOND.params), {"low": (50, 120), "share": (0, 1)}  # no warm cache
        return -np.sqrt(
            alt.optimize(two_levels, guess, alt.QuantileVariance(0.1, 50), bounds).value
        )

    def theirs() -> float:
        life = {"a": 0.726 * 11605, "b": np.exp(-16.719185)}
        test = {"use_stress": 323.15, "high_stress": 393.15, "n": 300, "censor_time": 183}
        found = accelerated_test_plan(
            surpyval.Weibull, surpyval.life_models.Exponential, life, 1.667, **test
        )
        return -found.standard_error

    race("Two-level optimal plan, adhesive bond", 10, {"altlib": ours, "surpyval": theirs}, 1e-4)


if __name__ == "__main__":
    print(
        ", ".join(
            f"{p} {version(p)}" for p in ("altlib", "surpyval", "lifelines", "reliability", "numpy")
        )
    )
    works = {work.__name__: work for work in (small, real, large, million, steps, bootstrap, plan)}
    for name in sys.argv[1:] or works:
        works[name]()

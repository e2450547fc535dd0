"""The public surface of altlib as plain data: names, attributes, arguments, columns and flags.

    python -m tests.released.surface > tests/released/COMMIT/surface.json

records it at a release. `test_surface.py` checks that every recorded entry is still there.
"""

import argparse
import importlib
import inspect
import json
import pkgutil
import tempfile
from pathlib import Path

import pandas as pd

import altlib as alt
import altlib.papers
from altlib import cli

# Internal, but a reader's own _config.yml or changed chapter is kept at an upgrade, and names them.
NAMED_BY_THE_BOOK = {
    "altlib.book.extension": ["setup"],
    "altlib.book.attachments": ["Attachment"],
    "altlib.display.sketch": ["sheet", "graph", "label", "box", "arrow", "oven"],
}


def arguments(function):
    """Each argument's name, kind and default. Defaults that are not plain values show as True."""

    def default(value):
        plain = isinstance(value, str | int | float | tuple | None)
        return False if value is inspect.Parameter.empty else repr(value) if plain else True

    listed = inspect.signature(function).parameters.values()
    return [[a.name, a.kind.name, default(a.default)] for a in listed if a.name != "self"]


def public(thing):
    return [name for name in dir(thing) if not name.startswith("_")]


def describe(name, thing):
    """Entries for a function, a class or an instance. None stands for what cannot be called."""
    is_own = type(thing).__module__.startswith("altlib")
    entries = {name: None}
    if isinstance(thing, type) and issubclass(thing, BaseException):
        bases = (base.__name__ for base in thing.__mro__[1:])
        return entries | {f"{name} is a {base}": None for base in bases}
    if isinstance(thing, pd.DataFrame):
        return entries | {f"{name}[{column!r}]": None for column in thing.columns}
    if callable(thing):
        entries[name] = arguments(thing)
    for attribute in public(thing) if isinstance(thing, type) or is_own else ():
        member = getattr(thing, attribute)
        entries[f"{name}.{attribute}"] = arguments(member) if inspect.isroutine(member) else None
        if isinstance(member, pd.DataFrame):
            entries |= describe(f"{name}.{attribute}", member)
    return entries


def instances():
    """One of everything that a program can get hold of, by the call that gives it."""
    return single_modes() | competing_risks() | qualifications() | displays()


def single_modes():
    data, model = alt.dataset("motorettes"), alt.Model(alt.Weibull(), alt.Arrhenius("celsius"))
    fit, b10 = alt.fit(model, data), alt.QuantileVariance(0.1, 130)
    family = alt.Family.two_level((130, 220), 100, alt.TypeI(5000))
    best = alt.optimize(family, fit.life, b10, start={"low": 160, "share": 0.7})
    life, plan, flat = fit.life, best.plan, dict.fromkeys(model.parameters, lambda x: 0)
    share = alt.Family(lambda share: family(low=160, share=share), {"share": (0.1, 0.9)})
    return {
        "dataset()": data,
        "dataset().to_frame()": data.to_frame(),
        "Model()": model,
        "Arrhenius()": model.relations[0],
        "InversePower()": alt.InversePower("v"),
        "LogLinear()": alt.LogLinear("x"),
        "BurrXII()": alt.BurrXII(2),
        "LogLogistic()": alt.LogLogistic(),
        "Parallel()": alt.Parallel(alt.Weibull(), alt.Gamma()),
        "Profile.ramp()": alt.Profile.ramp(1),
        "Model().at()": life,
        "fit()": fit,
        "fit().summary()": fit.summary(),
        "fit().quantile()": fit.quantile(0.1, 130),
        "sample_posterior()": alt.sample_posterior(model, data, priors=flat, rng=1, draws=3000),
        "check_assumptions()": alt.check_assumptions(fit),
        "compare_distributions()": alt.compare_distributions(fit, [alt.Lognormal()], use=130),
        "Plan()": plan,
        "Group()": plan.groups[0],
        "TypeI()": plan.censoring,
        "TypeII()": alt.TypeII(0.5),
        "Inspections()": alt.Inspections([1, 2]),
        "Family()": family,
        "Limit()": alt.Limit.fraction_failing(0.1),
        "AOptimal()": alt.AOptimal(),
        "DOptimal()": alt.DOptimal(),
        "QuantileVariance()": b10,
        "ReliabilityVariance()": alt.ReliabilityVariance(1000, 130),
        "optimize()": best,
        "optimize_robust()": alt.optimize_robust(share, [life], b10),
        "sensitivity()": alt.sensitivity(alt.optimize(share, life, b10), parameters="shape"),
        "certify()": alt.certify(life, plan, b10, [150, 220]),
        "round_plan()": alt.round_plan(life, plan, b10),
        "sample_size()": alt.sample_size(life, plan, b10, factor=1.3),
        "compare_plans()": alt.compare_plans(life, {"a": plan}, b10, 10, rng=1),
        "MaximumLikelihood()": alt.MaximumLikelihood(),
        "Bayes()": alt.Bayes(flat),
        "study()": alt.study(life, plan, replicates=10, rng=1, keep=True),
    }


def competing_risks():
    each = alt.Model(alt.Weibull(), alt.InversePower("v"))
    risks = alt.CompetingRisks({"bond": each, "seal": each})
    bond = {"intercept": 2, "v": 2, "shape": 1.5}
    seal = {"intercept": 2, "v": 1, "shape": 3}
    life = risks.at({"bond": bond, "seal": seal})
    plan = alt.Plan([alt.Group(1, 0.5), alt.Group(2, 0.5)], 200, alt.TypeI(8))
    data = alt.simulate(life, plan, rng=1)
    fit = alt.fit(risks, data)
    return {
        "CompetingRisks()": risks,
        "CompetingRisks().modes[]": risks.modes["bond"],
        "CompetingRisks().at()": life,
        "CompetingRisks().at().modes[]": life.modes["bond"],
        "simulate(risks)": data,
        "simulate(risks).to_frame()": data.to_frame(),
        "fit(risks)": fit,
        "fit(risks).summary()": fit.summary(),
        "fit(risks).mode_probability()": fit.mode_probability("bond", 1),
        "fit(risks).modes[]": fit.modes["bond"],
        "fit(risks).modes[].summary()": fit.modes["bond"].summary(),
    }


def qualifications():
    model = alt.Model(alt.Exponential(), alt.Arrhenius("celsius"))
    test = pd.DataFrame({"hours": [1000], "failed": 0, "count": 231, "celsius": 125})
    fixed = {"celsius": 0.7}
    size = alt.demonstration_size(model, (0.01, 87_600, 55), 125, fixed=fixed, time=1000)
    return {
        "demonstrate()": alt.demonstrate(model, alt.read_data(test), fixed=fixed),
        "demonstration_size()": size,
        "Eyring()": alt.Eyring("celsius"),
        "Factor()": alt.Factor("supplier", ["A", "B"]),
        "Term()": alt.Term("both", lambda c, v: c * v, "celsius", "volts"),
        "Profile.steps().repeat()": alt.Profile.steps([25, 85], [16]).repeat(24),
    }


def displays():
    slider = alt.Slider("x", [1, 2])
    axes = alt.panel(xlim=(0, 1), ylim=(0, 1))
    model = alt.Model(alt.Exponential(), alt.Arrhenius("celsius"))
    fit = alt.fit(model, alt.dataset("motorettes"))
    with tempfile.TemporaryDirectory() as folder:
        report = alt.report(fit, Path(folder, "report.html"), use=130, method="wald")
    return {
        f"report() is a Path: {isinstance(report, Path)}": None,
        "workbench()": alt.workbench(),
        "Slider()": slider,
        "Choice()": alt.Choice("x", ["a", "b"]),
        "explore()": alt.explore(lambda ax, x: {"x": x}, axes, x=slider, description="Nothing."),
    }


def commands():
    entries = {}
    (choices,) = (a.choices for a in cli._parser()._actions if isinstance(a.choices, dict))
    for command, parser in choices.items():
        for action in parser._actions:
            optional = action.nargs == argparse.OPTIONAL
            for word in action.option_strings or [f"[{action.dest}]" if optional else action.dest]:
                entries[f"$ altlib {command} {word}"] = None
    return entries


def surface():
    entries = commands() | describe("altlib.cli.main", cli.main)
    papers = [f"altlib.papers.{m.name}" for m in pkgutil.iter_modules(altlib.papers.__path__)]
    for module in map(importlib.import_module, ["altlib", *papers]):
        for name in module.__all__:
            entries |= describe(f"{module.__name__}.{name}", getattr(module, name))
    for module, names in NAMED_BY_THE_BOOK.items():
        for name in names:
            thing = getattr(importlib.import_module(module), name)
            entries |= describe(f"{module}.{name}", thing)
    for call, thing in instances().items():
        entries |= describe(call, thing)
    return entries


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in surface().items())
    print("{\n" + ",\n".join(lines) + "\n}")

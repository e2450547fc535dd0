"""The answer in a sentence, and a table of everything that a manager may ask for."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from altlib.data.levels import levels
from altlib.data.sample import Sample
from altlib.display.report.columns import describe_columns
from altlib.display.report.page import Page, digits
from altlib.display.report.question import Question
from altlib.display.report.reach import harshest, numeric
from altlib.errors import AltError
from altlib.inference.demonstration import Bound
from altlib.inference.estimates import Estimate, caution_of
from altlib.inference.fitting import Fit, mode_fits, sample_of
from altlib.model.distributions import Exponential
from altlib.model.model import Life, stresses_for

HEADING = "The answer"
LABELS_AT_ONCE = 10  # their profile intervals share one search; more would mostly cost memory


class _Table:
    """Rows of estimates with intervals, or of plain limits. One that has no answer is left out."""

    def __init__(self, page: Page, question: Question, options: dict[str, Any]) -> None:
        self.page, self.question, self.options = page, question, options
        self.rows: dict[str, list[str]] = {}
        self.methods: dict[str, None] = {}
        self.cautions: list[str] = []  # of too few failures

    def ask(self, label: str, name: str, method: Callable[..., Any], *given: Any) -> Any:
        with self.page.attempt(label):
            found = self.page.script.show(name, method, *given, **self.options)
            self.put(label, found)
            return found
        return None

    def ask_together(
        self, labels: list[str], name: str, method: Callable[..., Estimate], *given: Any
    ) -> None:
        """A row for each element of one answer."""
        self.page.progress(labels[0])
        found = self.page.script.show(name, method, *given, **self.options)
        for label, *values in zip(labels, found.value, found.lower, found.upper, strict=True):
            self.rows[label] = [digits(value) for value in values]
        self._note(found)

    def _note(self, found: Estimate) -> None:
        self.methods[found.method.partition(",")[0]] = None
        self.cautions.append(caution_of(found))

    def put(self, label: str, found: Any, factor: float = 1) -> None:
        whole = isinstance(found, Estimate)
        values = (found.value, found.lower, found.upper) if whole else (found,)
        self.rows[label] = [digits(factor * value) for value in values]
        if whole:
            self._note(found)

    def ask_of_service(self, source: Fit | Life) -> Any:
        """Mean life, reliability and the failure rate, which is returned."""
        question, time = self.question, self.question.time
        self.ask(question.labelled("Mean life"), "mean", source.mean, question.use)
        level = isinstance(getattr(source.model, "distribution", None), Exponential)
        if time:
            label = f"Reliability after {question.lasting(time)}"
            self.ask(label, "reliability", source.reliability, time, question.use)
        elif not (level and question.steady):
            return None
        label = f"Average failure rate over {question.lasting(time)}" if time else "Failure rate"
        rate = self.ask(label, "rate", source.failure_rate, time or 1, question.use)
        if rate is not None and question.to_fit:
            self.put("That rate in FIT", rate, question.to_fit)
            parts = "rate.value, rate.lower, rate.upper" if isinstance(source, Fit) else "rate"
            self.page.script.lines.append(
                f"print('FIT', [{question.to_fit:g} * x for x in [{parts}]])"
            )
        return rate

    def show(self, *columns: str) -> None:
        if self.rows:
            self.page.show(pd.DataFrame(self.rows, index=list(columns)).T)


def _raised(page: Page, life: Life, sample: Sample, question: Question) -> dict[str, Any] | None:
    """The stress whose acceleration factor is given. There is none for a use that drifts."""
    if not (numeric(sample) and question.settled):
        return None
    raised = harshest(life, sample, question.use)
    if life.quantile(0.5, raised) > life.quantile(0.5, question.use):
        page.warn(
            f"Life{question.at(question.use)} is shorter than at any level that was tested, so "
            "this was no accelerated test. Check the conditions of use, their units, and the "
            "slopes' signs."
        )
    return raised


def answer_fit(page: Page, fit: Fit, question: Question) -> float:
    """Returns the estimate of the B life."""
    use, p, sample = question.use, question.p, sample_of(fit)
    b_life = float(fit.life.quantile(p, use))  # refuses a use that makes no sense
    options = {"level": question.level, "method": question.method}
    if question.method == "bootstrap" and not sample.given:
        options["plan"] = sample.details.plan  # simulated data carry one, which a table cannot
    table, label = _Table(page, question, options), question.labelled(question.b_life)
    life = table.ask(label, "life", fit.quantile, p, use)
    page.under(HEADING)
    margin = "no interval: see the warnings"
    if life and np.isinf(life.lower):
        margin = f"at least {question.confidence} confidence"
    elif life:
        ends = f"{digits(life.lower)} to {digits(life.upper)}"
        margin = f"a {question.confidence} interval from {ends.replace('inf', 'infinity')}"
    value = "never reached" if np.isinf(b_life) else question.lasting(b_life)
    page.say(f"The {question.b_life}{question.at(use)} is {value}, with {margin}.", "lead")
    table.ask_of_service(fit)
    _ask_of_modes(table, fit, _raised(page, fit.life, sample, question))
    for name, labels in sample.structure.predictor.labels.items():
        _ask_of_category(table, fit, name, labels)
    for caution in dict.fromkeys(filter(None, table.cautions)):
        page.say(caution, "caution")
    table.show("Estimate", f"{question.confidence} lower", f"{question.confidence} upper")
    page.say(
        f"The {question.b_life} is the time by which {100 * p:g}% fail. The intervals "
        f"({', '.join(table.methods) or 'none'}) assume that the model holds all the way to use."
    )
    describe_columns(page, sample)
    return b_life


def _ask_of_modes(table: _Table, fit: Fit, raised: dict[str, Any] | None) -> None:
    """Each mode's acceleration factor, and its own B life unless that is the product's."""
    question = table.question
    for k, (mode, own) in enumerate(mode_fits(fit), 1):
        whose, suffix = mode.named(" of the mode {} alone"), ""
        use = question.use
        if own is not fit:
            use, suffix = stresses_for(own.model, fit.model, use) or {}, f"_{k}"
            table.page.script.knows(own, f"fit.modes[{mode.name!r}]")
            label = question.labelled(question.b_life) + whose
            table.ask(label, f"life{suffix}", own.quantile, question.p, use)
        test = stresses_for(own.model, fit.model, raised)
        if test:
            label = f"Acceleration factor{whose}{question.at(test)}"
            table.ask(label, f"acceleration{suffix}", own.acceleration_factor, test, use)


def _ask_of_category(table: _Table, fit: Fit, name: str, labels: Sequence[Any]) -> None:
    """The B life for each label of a category, such as each lot."""
    question = table.question
    b_life = question.labelled(question.b_life)
    for first in range(0, len(labels), LABELS_AT_ONCE):
        some = list(labels[first : first + LABELS_AT_ONCE])
        rows = [b_life + question.at({name: label}) for label in some]
        if question.steady:  # an array of labels cannot go with a profile
            with suppress(AltError):  # asked one by one, only those with no answer are left out
                use = question.use | {name: some}
                table.ask_together(rows, f"lives_{first + 1}", fit.quantile, question.p, use)
                continue
        for k, (row, label) in enumerate(zip(rows, some, strict=True), first + 1):
            table.ask(row, f"life_{k}", fit.quantile, question.p, question.use | {name: label})


def answer_bound(page: Page, bound: Bound, sample: Sample, question: Question) -> float:
    """Returns the lower limit of the B life."""
    use, data, table = question.use, bound.data, _Table(page, question, {})
    life = float(page.script.show("life", bound.quantile, question.p, use))
    table.put(question.labelled(question.b_life), life)
    rate = table.ask_of_service(bound)
    claim = f"a {question.b_life} of at least {question.lasting(life)}"
    if np.isinf(life):
        claim = f"a {question.b_life} that is never reached"
    if rate is not None and question.to_fit:
        claim += f", and an average failure rate of at most {rate * question.to_fit:.4g} FIT"
    assumed = " and ".join(f"{name} = {value:g}" for name, value in bound.fixed.items())
    page.under(HEADING)
    page.say(
        f"With {data.failures or 'none'} of {data.n} units failed, the test demonstrates {claim},"
        f"{question.at(use)} with {question.confidence} confidence"
        + (f", if the parameters {assumed} are right." if assumed else "."),
        "lead",
    )
    raised = _raised(page, bound, sample, question)
    if raised and not bound.model.shape:
        label = f"Assumed acceleration factor{question.at(raised)}"
        with page.attempt(label):
            factor = page.script.show("acceleration", bound.acceleration_factor, raised, use)
            table.put(label, factor)
    with page.attempt("What the test is worth"):
        worth = _worth(page, bound, sample, use)
        if max(question.time or 0, life) > worth:
            page.warn(
                f"The test is worth at most {question.lasting(worth)} in use. Any limit for a "
                "later time rests on the assumed distribution, and wear-out may begin just after."
            )
    table.show(f"{question.confidence} limit")
    page.say("Lives and reliability are lower limits, and failure rates are upper limits.")
    describe_columns(page, sample)
    return life


def _worth(page: Page, bound: Bound, sample: Sample, use: dict[str, Any]) -> float:
    """The time in use that does as much damage as the most exposed unit had."""
    groups = levels(sample.stresses, len(sample.data))
    runs = [(sample.data.lower[level.rows].max(), level.stress) for level in groups]
    chance = page.script.call("chance", bound.cdf, *max(runs, key=lambda run: bound.cdf(*run)))
    return float(page.script.show("worth", bound.quantile, chance, use))

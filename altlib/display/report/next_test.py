"""The planned next test: its groups, its expected failures and its precision."""

import numpy as np
import pandas as pd

from altlib.display.plots.planning import plot_profile
from altlib.display.report.page import Page
from altlib.display.report.question import Question
from altlib.files.sheetformat import profile_text
from altlib.model.model import Life, check_life
from altlib.model.profiles import Profile, by_name
from altlib.model.quantities import normal_point
from altlib.planning.criteria import QuantileVariance
from altlib.planning.information import expected_failures
from altlib.planning.plans import Plan, TypeI
from altlib.planning.size import warn_if_few
from altlib.text import listing

HEADING = "The next test"


def describe_plan(
    page: Page, guess: Life, plan: Plan, criterion: QuantileVariance, question: Question
) -> None:
    page.under(HEADING)
    failures = page.script.show("failures", expected_failures, guess, plan).groupby(level=0).sum()
    names, rows, varying = check_life(guess).predictor.stresses, {}, set()
    for g, (group, units) in enumerate(zip(plan.groups, plan.units, strict=True), 1):
        stresses = by_name(names, group.stress)
        varying |= {name for name in names if isinstance(stresses[name], Profile) or group.after}
        cells = [profile_text(s) if isinstance(s, Profile) else s for s in stresses.values()]
        rows[f"group {g}"] = [*cells, units, round(failures.get(g, 0.0), 1)]
    rule = plan.censoring
    if isinstance(rule, TypeI):
        page.say(f"{plan.n} units are tested for {question.lasting(rule.time)}.")
    else:
        page.say(
            f"{plan.n} units are tested " + (f"under {rule!r}." if rule else "until all fail.")
        )
    page.show(pd.DataFrame(rows, index=[*names, "units", "expected failures"], dtype=object).T)
    for name in sorted(varying):
        page.draw(
            f"The plan for {name}, with the shares that fail.", plot_profile, guess, plan, name
        )
    with page.attempt("The plan's precision"):
        point = float(normal_point(question.level))
        variance = page.script.call("variance", criterion, guess, plan)
        page.script.lines.append(
            f"print('precision factor', {np.e!r} ** ({point!r} * variance**0.5))"
        )
        page.say(
            f"If the planning values are right, this test by itself should place the "
            f"{question.b_life}{question.at(question.use)} within a factor of "
            f"{np.exp(point * variance**0.5):.3g} either way, "
            f"with {question.confidence} confidence."
        )
        known = f"takes {listing(criterion.known)} as known, and " if criterion.known else ""
        page.say(f"That {known}estimates every {'other ' * bool(known)}parameter afresh.")
        warn_if_few(guess, plan, criterion)

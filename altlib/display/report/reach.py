"""How far the use condition lies from the test."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from altlib.data.levels import levels
from altlib.data.lifedata import LifeData
from altlib.data.sample import Sample
from altlib.display.report.page import Page
from altlib.display.report.question import Question
from altlib.model.model import Life
from altlib.model.profiles import Profile

HEADING = "How far use lies from the test"


def longest(data: LifeData) -> float:
    return float(np.where(data.failed, data.upper, data.lower).max())


def corners(profiles: list[Profile], end: float) -> list[float]:
    """The times up to `end` at which any of the profiles may be at its highest or lowest."""
    changes = [time for profile in profiles for time in profile.change_times if time < end]
    return sorted({0.0, end, *changes, *np.nextafter(changes, np.inf).tolist()})


def conditions(stresses: Mapping[str, Any], data: LifeData, failing: bool = False) -> pd.DataFrame:
    """The levels that the units reached, or else those at which they failed. A column each."""
    found: dict[str, list[Any]] = {name: [] for name in stresses}
    ends = np.where(data.failed, data.upper, data.lower)
    for level in levels(stresses, len(data)):
        if failing:
            times = ends[level.rows][data.failed[level.rows]].tolist()
        else:
            profiles = [s for s in level.stress.values() if isinstance(s, Profile)]
            times = corners(profiles, ends[level.rows].max())
        for name, stress in level.stress.items():
            found[name] += (
                list(stress(times)) if isinstance(stress, Profile) else [stress] * len(times)
            )
    return pd.DataFrame(found).drop_duplicates()


def numeric(sample: Sample) -> dict[str, Any]:
    """The stresses that are not categories."""
    labels = sample.structure.predictor.labels
    return {name: stress for name, stress in sample.stresses.items() if name not in labels}


def harshest(life: Life, sample: Sample, use: Mapping[str, Any]) -> dict[str, Any]:
    """The tested levels at which life is shortest, for the same categories as in use."""
    tested = conditions(numeric(sample), sample.data).astype(float)
    columns = {str(name): column.to_numpy() for name, column in tested.items()}
    row = np.argmin(life.quantile(0.5, {**use, **columns}))
    return {**use, **{name: float(column[row]) for name, column in columns.items()}}


def used(stress: Any, end: float) -> tuple[float, float]:
    """The lowest and highest level of a stress in use: in a cycle, or up to the time `end`."""
    if isinstance(stress, Profile):
        if np.isinf(end):  # a life without end sees every change
            end = 2 * max(stress.change_times, default=0.0)
        stress = stress(corners([stress], stress.period or end))
    return float(np.min(stress)), float(np.max(stress))


def describe_reach(page: Page, sample: Sample, question: Question, b_life: float) -> None:
    page.under(HEADING)
    stresses, data = numeric(sample), sample.data
    tested, failing = conditions(stresses, data), conditions(stresses, data, failing=True)
    known, rows = failing if data.failures else tested, {}
    for name in stresses:
        low, high = used(question.use[name], max(question.time or 0, b_life))
        span, gap = np.ptp(known[name]), max(known[name].min() - low, high - known[name].max())
        rows[name] = [_range(tested[name]), _range(failing[name]), _range([low, high])]
        whose = "at which units failed" if data.failures else "that were tested"
        if gap <= 0:
            page.say(f"In use, {name} lies within the levels {whose}.")
        else:
            spans = f", or {gap / span:.2g} times their range" if span else ""
            page.say(f"In use, {name} lies {gap:.5g} beyond the levels {whose}{spans}.")
    if rows:
        page.show(pd.DataFrame(rows, index=["Tested", "With failures", "In use"]).T)
    times = "never reached" if np.isinf(b_life) else f"{b_life / longest(data):.3g} times that"
    page.say(
        f"The longest time on test was {question.lasting(longest(data))}, and the "
        f"{question.b_life} given above is {times}. No limit in this analysis allows for a way "
        "of failing that the test did not show, or a wrong model."
    )


def _range(values: Any) -> str:
    ends = dict.fromkeys(f"{end(values):.5g}" for end in (min, max)) if len(values) else ["none"]
    return " to ".join(ends)

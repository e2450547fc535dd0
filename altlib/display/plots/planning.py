"""Pictures of a plan and of an optimum."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from altlib.display.plots.axes import axes_for, legend, log_scale, plain, stress_label
from altlib.errors import AltError, DataError, check_names
from altlib.model.model import Life, check_life
from altlib.model.profiles import Profile, by_name, level_and_rate
from altlib.model.schedule import Schedule
from altlib.numerics.floats import Array
from altlib.numerics.search import FEASIBLE
from altlib.planning.criteria import bind
from altlib.planning.information import expected_failures
from altlib.planning.optimal.optimization import Optimum, problem_of
from altlib.planning.optimal.problem import is_wide
from altlib.planning.plans import Group, Inspections, Plan, stopping_rule, switched
from altlib.text import listing

NEARLY_ALL = 0.99  # a test with no end is drawn until this fraction has failed
LEAST_EFFICIENCY = 0.25  # plans worse than this run off the top of a criterion's plot

_CRITERIA = {
    "DOptimal": "1 / determinant of the information",
    "AOptimal": "Sum of the parameters' variances",
    "QuantileVariance": "Variance of the log quantile",
    "ReliabilityVariance": "Variance of the reliability",
}


def plot_profile(
    guess: Life, plan: Plan, name: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """Each group's stress against time, with the percentage of it to fail in each segment.

    Under inspections, a segment is the time between two. A switch or a stop that failures trigger
    is drawn at its large-sample time, and a test with no end until 99% have failed. `name` chooses
    among several stresses.

    >>> import altlib as alt
    >>> guess = alt.Model(alt.Exponential(), alt.InversePower("v")).at({"intercept": 0, "v": 1})
    >>> plan = alt.Plan([alt.Group(alt.Profile.steps([1, 2], [0.5]))], 50, alt.TypeI(1))
    >>> [text.get_text() for text in alt.plot_profile(guess, plan, ax=alt.panel()).texts]
    ['39%', '38%']
    """
    failures = expected_failures(guess, plan).to_dict()
    predictor = check_life(guess).predictor
    name = _chosen(name, [s for s in predictor.stresses if s not in predictor.labels], "stress")
    ax, cycled = axes_for(ax), False
    for g, group in enumerate(plan.groups, start=1):
        if not group.share:
            continue
        stresses, end = _history(guess, plan, group)
        schedule = Schedule.of(predictor, [stresses]).reaching(np.array(end), 0)
        if schedule.cycle:  # one period is drawn, with the failures in each segment of them all
            end, cycled = min(end, schedule.begin[0, -1]), True
        changes = [t for t in schedule.begin[0, 1:].tolist() if t < end]
        knots, profile, colour = np.array([0, *changes, end]), stresses[name], f"C{g - 1}"
        corners = np.column_stack(
            [level_and_rate(profile, knots[:-1], "right")[0], profile(knots[1:])]
        )
        units = plan.n * group.share
        label = f"{plan.units[g - 1]} units"
        ax.plot(np.repeat(knots, 2)[1:-1], corners.ravel(), color=colour, label=label)
        if isinstance(plan.censoring, Inspections):
            if schedule.cycle:
                continue
            knots = np.array([0, *plan.censoring.times])
        ax.plot(knots[1:], profile(knots[1:]), "o", color=colour, markersize=4)
        above, level = False, np.inf
        for k, (begin, stop) in enumerate(zip(knots, knots[1:], strict=False), start=1):
            middle = (begin + stop) / 2
            before, level = level, profile(middle)
            # Labels of short segments take turns above and below the line, except that the last
            # stays above if the line has just climbed through the space below it.
            climbed = stop == knots[-1] and level - before > 0.1 * np.ptp(corners)
            above = not above or climbed or stop - knots[max(k - 2, 0)] > 0.16 * end
            rising = np.sign(level_and_rate(profile, np.array(middle), "left")[1]) * (
                1 if above else -1
            )
            ax.annotate(
                _percent(failures.get((g, k), 0.0) / units),
                (middle, level),
                (-2 * rising, 4 if above else -4),
                textcoords="offset points",
                ha={1: "right", 0: "center", -1: "left"}[int(rising)],
                va="bottom" if above else "top",
                color=colour,
            )
    ax.margins(x=0.09, y=0.15)
    ax.set(
        xlabel="Time, to the end of the first cycle" if cycled else "Time",
        ylabel=stress_label(predictor.relation(name)),
    )
    ax.set_title("Percentage of each group expected to fail in each segment")
    legend(ax, beside=True)
    return ax


def _percent(fraction: float) -> str:
    if fraction < 0.001:
        return "<0.1%"
    return f"{fraction:.0%}" if fraction >= 0.0995 else f"{fraction:.1%}"


def _history(guess: Life, plan: Plan, group: Group) -> tuple[dict[str, Any], float]:
    """A group's stresses as profiles, and when its test ends."""
    predictor = check_life(guess).predictor
    stresses: dict[str, Any] = by_name(predictor.stresses, group.stress)
    switch = np.inf if group.after is None else guess.quantile(group.after, stresses)
    if np.isfinite(switch):
        stresses = switched(stresses, by_name(predictor.stresses, group.then), switch, predictor)
    profiles = {
        k: s if isinstance(s, Profile) or k in predictor.labels else Profile.steps([s], [])
        for k, s in stresses.items()
    }
    end, fraction = stopping_rule(plan.censoring)
    if np.isinf(end):
        end = guess.quantile(NEARLY_ALL if fraction == 1 else fraction, profiles)
    return profiles, end


def _chosen(name: str | None, names: list[str], kind: str) -> str:
    if not names:
        raise DataError(f"There is no {kind} to plot. Give the model a relation.")
    if name is None and len(names) > 1:
        raise DataError(f"Which {kind} is to be plotted? Give the name of one of {listing(names)}.")
    name = names[0] if name is None else name
    check_names([name], names, kind)
    return name


def plot_criterion(optimum: Optimum, name: str | None = None, *, ax: Axes | None = None) -> Axes:
    """The criterion against the design variable `name`, the others staying at their optimum.

    Values that break a limit, or give no usable plan, are shaded. The y axis stops where the
    efficiency falls to 25%, since a criterion is infinite at a singular plan.
    """
    problem, variables = problem_of(optimum)
    name = _chosen(name, list(problem.bounds), "design variable")
    (low, high), best = problem.bounds[name], variables[name]
    if low == high:
        raise DataError(f"The bounds hold {name!r} at {low:g}. Plot a variable that can move.")

    def evaluate(x: float) -> tuple[float, bool]:
        try:
            value, slack = problem.evaluate(variables | {name: float(x)})
        except AltError:
            return np.nan, False
        return value, bool((slack >= FEASIBLE).all())

    spacing = np.geomspace if is_wide(low, high) else np.linspace
    found = {x: evaluate(x) for x in sorted({*spacing(low, high, 61), best})}
    for _ in range(6):  # close in on each edge of the feasible part
        tried = sorted(found)
        for a, b in zip(tried, tried[1:], strict=False):
            if found[a][1] != found[b][1]:
                found[(a + b) / 2] = evaluate((a + b) / 2)
    grid = np.array(sorted(found))
    values, feasible = (np.array(column) for column in zip(*map(found.get, grid), strict=True))

    ax = axes_for(ax)
    if is_wide(low, high):
        log_scale(ax.xaxis)
    ax.plot(grid, values, color="C0")
    label = f"Optimum, {best:.4g}"
    ax.plot(best, optimum.value, "o", color="C1", clip_on=False, zorder=3, label=label)
    for k, (a, b) in enumerate(_runs(grid, ~feasible)):
        ax.axvspan(a, b, color="0.5", alpha=0.2, linewidth=0, label=None if k else "Infeasible")
    worst_ratio = LEAST_EFFICIENCY ** -bind(problem.criterion, problem.guess).power
    top = min(np.nanmax(values), optimum.value * worst_ratio)
    bottom = max(np.nanmin(values), optimum.value / worst_ratio)
    margin = max((top / bottom) ** 0.06, 1.001)
    kind = type(problem.criterion).__name__
    log_scale(ax.yaxis)
    ax.set(xlim=(low, high), ylim=(bottom / margin, top * margin))
    ax.set(xlabel=plain(name), ylabel=_CRITERIA.get(kind, kind))
    legend(ax)
    return ax


def _runs(grid: Array, chosen: Array) -> list[tuple[float, float]]:
    """The first and last grid value of each run of two or more chosen ones."""
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2)
    return [(grid[a], grid[b - 1]) for a, b in edges if b - a > 1]

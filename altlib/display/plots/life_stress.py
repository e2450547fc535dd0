"""Life against stress."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from altlib.data.levels import describe
from altlib.display.plots.axes import (
    LONGEST,
    MARKERS,
    axes_for,
    drawable,
    legend,
    log_scale,
    only_rescaled,
    plain,
    stress_label,
    stress_scale,
    time_label,
)
from altlib.errors import DataError, number, numbers
from altlib.inference.fitting import Fit, own_data, sample_of
from altlib.model.model import stresses_for
from altlib.model.profiles import Profile, by_name
from altlib.model.relations import ABSOLUTE_ZERO, Arrhenius, InversePower, Relation
from altlib.numerics.floats import Array, ieee
from altlib.text import listing


def plot_life_stress(
    fit: Fit,
    use: float | None = None,
    *,
    p: ArrayLike = (0.1, 0.5),
    held: Mapping[str, Any] | None = None,
    level: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """The quantiles `p` against stress, on axes that make the relation straight.

    The bands are pointwise Wald intervals, and `use` marks the use level. With several stresses,
    `held` gives a value to all but the one plotted, and each unit's time is moved to those values
    by the fitted model. Units under a profile have no one stress to be plotted at, so the range
    of stress at which they failed is shaded instead.

    Under competing risks the bands are the product's, a dashed line gives each mode's own first
    quantile, and failures are marked by mode. Only units at the `held` values are then drawn.

    >>> import altlib as alt
    >>> model = alt.Model(alt.Lognormal(), alt.Arrhenius("celsius"))
    >>> alt.plot_life_stress(alt.fit(model, alt.dataset("motorettes")), use=130, ax=alt.panel())
    <Axes: xlabel='celsius (°C)', ylabel='Time (hours)'>
    """
    structure = sample_of(fit).structure
    relation, others = _split_stresses(fit, held)
    name, data = relation.name, own_data(fit)
    fractions = np.ravel(numbers(p, "The fraction failing, p,", "probability"))
    marked = [] if use is None else [number(use, f"The use level of {name!r}")]
    structure.predictor.check(name, np.array(marked))
    for value in marked:
        _check_drawable(fit, fractions, others | {name: value})
    stress, factor, at_failure = _row_stresses(fit, name, others)
    span = np.concatenate([stress[np.isfinite(stress)], at_failure, marked])
    grid = _grid(relation, span[span > 0] if isinstance(relation, InversePower) else span)
    _check_drawable(fit, fractions, others | {name: grid[0]})
    _check_drawable(fit, fractions, others | {name: grid[-1]})
    bands = [fit.quantile(q, others | {name: grid}, level=level) for q in fractions]

    ax = axes_for(ax)
    stress_scale(ax, relation)
    log_scale(ax.yaxis)
    for k, (q, band) in enumerate(zip(fractions, bands, strict=True)):
        label = f"{100 * q:g}% failed, with {100 * level:g}% band"
        ax.plot(grid, band.value, color=f"C{k}", label=label)
        lower, upper = np.clip([band.lower, band.upper], 1 / LONGEST, LONGEST)
        ax.fill_between(grid, lower, upper, color=f"C{k}", alpha=0.15, linewidth=0)
    constant, exact = np.isfinite(stress), data.lower == data.upper
    constant &= np.isfinite(factor)
    by_mode = np.zeros(len(data), dtype=bool)  # the failures that are marked by their mode
    for k, (mode, life) in enumerate(fit.life.modes.items(), start=1):
        colour, marker = f"C{len(fractions) + k - 1}", MARKERS[k % len(MARKERS)]
        own = stresses_for(life.model, fit.model, others | {name: grid})
        alone = np.broadcast_to(life.quantile(fractions[0], own), grid.shape)
        label = plain(f"Mode {mode} alone, {100 * fractions[0]:g}% failed")
        ax.plot(grid, np.where(drawable(alone), alone, np.nan), "--", color=colour, label=label)
        rows = constant & (sample_of(fit).causes == k)
        ax.plot(stress[rows], (data.upper * factor)[rows], marker, color=colour, ms=4)
        by_mode |= rows
    kinds: list[tuple[str, Array, Array, dict[str, Any]]] = [
        ("Failed", exact & ~by_mode, data.upper, {"marker": "x"}),
        ("Found failed", data.failed & ~exact & ~by_mode, data.upper, {"marker": "v"}),
        ("Still working", ~data.failed, data.lower, {"marker": "^", "markerfacecolor": "white"}),
    ]
    for label, rows, time, style in kinds:
        rows = rows & constant
        if rows.any():
            ax.plot(stress[rows], (time * factor)[rows], "k", linestyle="", label=label, **style)
    rows = constant & data.failed & ~exact & (data.lower > 0)
    if rows.any():
        ends = (data.lower * factor)[rows], (data.upper * factor)[rows]
        ax.vlines(stress[rows], *ends, color="k", linewidth=0.8)
    if at_failure.size:
        label = "Stress at failure, under a profile"
        ax.axvspan(
            at_failure.min(), at_failure.max(), color="0.5", alpha=0.15, linewidth=0, label=label
        )
    for value in marked:
        ax.axvline(value, color="k", linestyle="--", linewidth=1, label=f"Use level, {value:g}")
    ax.set(xlabel=stress_label(relation), ylabel=time_label(data), xlim=(grid[0], grid[-1]))
    if others:
        how = "All times converted to" if only_rescaled(structure) else "At"
        ax.set_title(plain(f"{how} {describe(others)}"))
    legend(ax)
    return ax


def _split_stresses(fit: Fit, held: Mapping[str, Any] | None) -> tuple[Relation, dict[str, Any]]:
    """The relation on the x axis, and the values of the other stresses."""
    predictor = sample_of(fit).structure.predictor
    if all(name in predictor.labels for name in predictor.stresses):
        raise DataError("The model has no stress to plot against. Use plot_probability(fit).")
    given = by_name(predictor.stresses, held, partial=True)
    free = [name for name in predictor.stresses if name not in given]
    if len(free) != 1 or free[0] in predictor.labels:
        raise DataError(
            f"The model's stresses are {listing(predictor.stresses)}, and held={held!r}. "
            "Give held={name: value} for every stress but the one to plot"
            + (", which cannot be a category." if predictor.labels else ".")
        )
    for name, value in given.items():
        if name in predictor.labels:
            given[name] = predictor.labels[name][int(predictor.coded(name, value))]
        else:
            given[name] = number(value, f"The held stress {name!r}")
    return predictor.relation(free[0]), given


def _check_drawable(fit: Fit, fractions: Array, stress: dict[str, Any]) -> None:
    lives = fit.life.quantile(fractions, stress)
    if not drawable(lives).all():
        how = "has no end" if np.isinf(lives).any() else "is too far from the data"
        raise DataError(
            f"Life {how} at {describe(stress)}, so it cannot be drawn. "
            "Choose levels nearer to those of the test."
        )


@ieee
def _row_stresses(fit: Fit, name: str, others: dict[str, Any]) -> tuple[Array, Array, Array]:
    """Each row's stress and the factor that converts its time, both NaN under a profile; and the
    stresses at which units under a profile failed."""
    data = fit.data
    kinds = dict.fromkeys(sample_of(fit).structure.predictor.labels, object)
    columns = {key: np.full(len(data), np.nan, kinds.get(key)) for key in (name, *others)}
    at_failure = [np.zeros(0)]
    for group in sample_of(fit).levels:
        if group.varies:
            times, own = data.upper[group.rows][data.failed[group.rows]], group.stress[name]
            at_failure.append(own(times) if isinstance(own, Profile) else np.full(len(times), own))
        else:
            for key, column in columns.items():
                column[group.rows] = group.stress[key]
    stress = columns[name]
    for key, harmless in sample_of(fit).structure.predictor.harmless.items():
        stress[columns[key] == harmless] = np.nan  # unstressed units have no place on the axes
    factor, constant = np.full(len(data), np.nan), np.isfinite(stress)
    if not only_rescaled(sample_of(fit).structure):
        factor[np.all([constant, *(columns[key] == v for key, v in others.items())], axis=0)] = 1
    elif constant.any():
        actual = {key: column[constant] for key, column in columns.items()}
        factor[constant] = fit.life.scale(actual | others) / fit.life.scale(actual)
    return stress, factor, np.concatenate(at_failure)


def _grid(relation: Relation, span: Array) -> Array:
    """Stresses that cover `span`, with a margin."""
    logs = isinstance(relation, InversePower)
    low, high = np.log([span.min(), span.max()]) if logs else (span.min(), span.max())
    margin = 0.05 * ((high - low) or abs(high) or 1)
    below = margin
    if isinstance(relation, Arrhenius):
        below = min(margin, (low - ABSOLUTE_ZERO[relation.unit]) / 10)
    grid = np.linspace(low - below, high + margin, 60)
    return np.asarray(np.exp(grid) if logs else grid)

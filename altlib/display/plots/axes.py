"""Axes, scales and labels that the plots share."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from scipy import special

from altlib.data.lifedata import LifeData, details
from altlib.errors import DataError
from altlib.model.law import Distribution, Law
from altlib.model.relations import ABSOLUTE_ZERO, Arrhenius, InversePower, Relation
from altlib.model.structure import Structure
from altlib.numerics.floats import Array, ieee
from altlib.numerics.jet import Jet

MARKERS = "osD^vP"
LONGEST = (
    1e100  # a log axis shows no time beyond this or below its inverse, lest its ticks overflow
)


def axes_for(ax: Axes | None) -> Axes:
    if ax is None:
        return plt.subplots(layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise DataError(f"ax is a {type(ax).__name__}. Give one matplotlib Axes, or leave it out.")
    return ax


def drawable(times: Array) -> Array:
    """Which of the times have a place on a log axis."""
    return (times > 1 / LONGEST) & (times < LONGEST)


def only_rescaled(structure: Structure) -> bool:
    """Whether stress only stretches time, so that the lives at every stress share one paper."""
    return not (structure.competing or structure.shape_relations)


def plain(text: str) -> str:
    """Text that matplotlib shows as it is: never as maths, and never hidden from a legend."""
    return " " * text.startswith("_") + text.replace("$", r"\$")


def time_label(data: LifeData) -> str:
    name = details(data).time_name
    if "time" not in name.lower():
        return plain(f"Time ({name})")
    unit = details(data).reading.time_unit
    return plain(f"Time ({unit})" if unit else "Time" if name == "time" else name)


def stress_label(relation: Relation) -> str:
    unit = {"C": " (°C)", "K": " (K)"}[relation.unit] if isinstance(relation, Arrhenius) else ""
    return plain(relation.name + unit * ("(" not in relation.name))


def legend(ax: Axes, beside: bool = False) -> None:
    """A legend: beside the axes if asked, provided that it is long and the figure has room."""
    figure: Any = ax.figure
    roomy = len(figure.axes) == 1 and figure.get_constrained_layout() and figure.canvas.manager
    if beside and roomy and len(ax.get_legend_handles_labels()[1]) > 2:
        ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small")
    else:
        ax.legend(fontsize="small")


class _LogTicks(ticker.Locator):
    """Round numbers on a log axis, however many or few decades it spans."""

    def __call__(self) -> Any:
        assert self.axis is not None
        low, high = sorted(self.axis.get_view_interval())
        if high < 8 * low:
            return ticker.MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high)
        subs = (1, 2, 5) if high < 100 * low else (1,)
        return ticker.LogLocator(subs=subs, numticks=8).tick_values(low, high)


def log_scale(axis: Axis) -> None:
    """Make an axis logarithmic, and label it with ordinary numbers."""
    set_scale = axis.axes.set_xscale if axis is axis.axes.xaxis else axis.axes.set_yscale
    set_scale("log")
    axis.set_major_locator(_LogTicks())
    axis.set_major_formatter(lambda x, _: f"{x:,.10g}" if 1e-4 <= x < 1e9 else f"{x:.4g}")
    axis.set_minor_formatter(ticker.NullFormatter())


def stress_scale(ax: Axes, relation: Relation) -> None:
    """Space the x axis so that the relation is straight, with stress still rising to the right."""
    if isinstance(relation, InversePower):
        log_scale(ax.xaxis)
    elif isinstance(relation, Arrhenius):
        zero = ABSOLUTE_ZERO[relation.unit]
        forward = ieee(lambda s: -1 / np.maximum(s - zero, 1e-9))
        ax.set_xscale("function", functions=(forward, ieee(lambda x: zero - 1 / x)))


class _PercentTicks(ticker.Locator):
    """The roundest probabilities that fit on the paper without crowding."""

    def __call__(self) -> Any:
        axis: Any = self.axis
        tails = 10.0 ** -np.arange(2, 10)
        wanted = np.array([0.5, 0.1, 0.9, *tails, *(1 - tails), 0.05, 0.2, 0.7, 0.02, 0.3, 0.95])
        wanted = np.concatenate([wanted, 5 * tails[1:], 2 * tails[1:], [0.4, 0.6, 0.8]])
        low, high, *heights = axis.get_transform().transform([*axis.get_view_interval(), *wanted])
        kept: dict[float, float] = {}
        for p, height in zip(wanted, (np.array(heights) - low) / (high - low), strict=True):
            if 0 <= height <= 1 and all(abs(height - other) > 0.06 for other in kept.values()):
                kept[p] = height
        return sorted(kept)


def probability_paper(ax: Axes, distribution: Distribution, shapes: Sequence[Jet]) -> None:
    """Log time across, and fractions spaced so that the distribution is a straight line."""
    law = Law(distribution, shapes)

    @ieee
    def forward(p: Array) -> Array:
        odds = special.logit(np.clip(p, 1e-15, 1 - 1e-15)).reshape(1, -1)
        return law.quantile(odds).reshape(np.shape(p)) if odds.size else p

    @ieee
    def inverse(w: Array) -> Array:
        log_cdf = law.log_cdf(Jet(np.reshape(w, (1, -1))))
        return np.asarray(np.exp(log_cdf.value).reshape(np.shape(w)))

    log_scale(ax.xaxis)
    ax.set_yscale("function", functions=(forward, inverse))
    ax.yaxis.set_major_locator(_PercentTicks())
    ax.yaxis.set_major_formatter(lambda p, _: f"{100 * p:.9g}%")
    ax.set_ylabel(f"Fraction failed ({type(distribution).__name__} scale)")

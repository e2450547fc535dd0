"""The mean rate of exposure along a ramp, where it has no closed form.

    mean rate = the mean over the ramp of exp(-sum of slope * x)

The gradient of its log in the slopes is the mean of -x, weighted by the rate, and its Hessian is
the covariance of x.
"""

from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from altlib.model.rough_ramps import has_rough_ramps, log_mean_rate_under_terms
from altlib.model.schedule import Schedule
from altlib.model.stretch import Stretch
from altlib.numerics.floats import Array
from altlib.numerics.jet import Jet
from altlib.numerics.rules import RULES, Rule, moments, rule_for

FEW_NODES = 10_000  # so little quadrature is quicker with one rule than sorted among several


class Ramps:
    """Those of a schedule, at `slopes` for its changing terms, as (term, batch, 1)."""

    def __init__(self, schedule: Schedule, slopes: Array) -> None:
        self.schedule = schedule
        self.slopes = slopes
        self.terms = [schedule.predictor.terms[k] for k in schedule.changing]

    def log_mean_rate(self, stretch: Stretch, order: int) -> Jet:
        """Over each stretch, with derivatives in the slopes."""
        if has_rough_ramps(self.schedule):
            return log_mean_rate_under_terms(stretch, self.slopes, order)
        start, end = stretch.usable(stretch.start), stretch.usable(stretch.end)
        return self._by_rules(start, end, self._rules[stretch.index].max(axis=0), order)

    def _by_rules(self, start: Array, end: Array, needed: Array, order: int) -> Jet:
        """The terms are plain, so each column's rule is known to be enough."""

        def by_rule(rule: Rule, columns: Array | slice) -> list[Any]:
            first, last = start[:, None, :, columns], end[:, None, :, columns]
            levels = first * rule.complements[:, None, None] + last * rule.nodes[:, None, None]
            minus_x = np.negative(self.schedule.predictor.x(levels, self.terms))
            log_rate = (self.slopes[:, None] * minus_x).sum(axis=0)
            return moments(log_rate, minus_x, rule, order)

        largest = RULES[needed.max(initial=0)]
        work = len(largest.nodes) * end.shape[-1] * self.slopes.shape[1]
        if len(needed) == 1 or work < FEW_NODES:
            return Jet(*by_rule(largest, slice(None)))
        groups = {r: np.flatnonzero(needed == r) for r in np.unique(needed)}
        found = [by_rule(RULES[r], columns) for r, columns in groups.items()]
        back = np.argsort(np.concatenate(list(groups.values())), kind="stable")
        joined: list[Any] = [np.concatenate(part, axis=-1) for part in zip(*found, strict=True)]
        return Jet(*(part.take(back, axis=-1) for part in joined))

    @cached_property
    def _rules(self) -> Array:
        """For each segment, from the most that the log rate changes and how its terms bend."""
        x_change, bend = _ramp_shapes(self.schedule)
        steepest = np.fmax.reduce(np.abs(self.slopes), axis=1)[:, 0]
        return rule_for(np.maximum(steepest @ x_change / 5, bend))


@lru_cache(maxsize=32)
def _ramp_shapes(schedule: Schedule) -> tuple[Array, Array]:
    """How much each term changes over each segment, and the roughness due to their bending."""
    terms = [schedule.predictor.terms[k] for k in schedule.changing]
    length = np.where(schedule.rate.any(axis=0), schedule.length, 0)
    levels = [schedule.level + schedule.rate * length * part for part in (0, 0.5, 1)]
    first, middle, last = (np.array(schedule.predictor.x(level, terms)) for level in levels)
    change = np.where(length > 0, np.abs(last - first), 0)

    # The changes over the two halves of a ramp differ as a singularity draws near.
    noise = 1e-9 * np.abs(middle) + 1e-300
    ratio = (np.abs(middle - first) + noise) / (np.abs(last - middle) + noise)
    bend = np.maximum(ratio, 1 / ratio) ** 2.3 - 1
    monotone = (middle - first) * (last - middle) >= -(noise**2)
    bend = np.where(monotone & np.isfinite(length), bend, np.inf).max(axis=0)
    if any(term.by_label for term in terms):  # it may be singular at 0, and yet bend little
        nearest = np.minimum(np.abs(levels[0]), np.abs(levels[2])) * (levels[0] * levels[2] > 0)
        reach = np.abs(levels[2] - levels[0]) / nearest
        bend = np.where(bend > 0.08, np.inf, bend)  # or be singular at either end, wherever that is
        bend = np.fmax(bend, np.fmax.reduce(reach))
    return change[:, 0], np.where(length > 0, bend, 0)[0]

"""The mean rate of exposure along a ramp, where it has no closed form.

    mean rate = the mean over the ramp of exp(-sum of slope * x)

The gradient of its log in the slopes is the mean of -x, weighted by the rate, and its Hessian is
the covariance of x.
"""

from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from altlib.model.schedule import Schedule
from altlib.model.stretch import Stretch
from altlib.numerics.floats import LOG_ZERO, Array
from altlib.numerics.jet import Jet, only, plus_products, variables
from altlib.numerics.logs import log_sum_exp
from altlib.numerics.quadrature import Panels, gathered, integrate
from altlib.numerics.rules import RULES, Rule, moments, rule_for

FEW_NODES = 10_000  # so little quadrature is quicker with one rule than sorted among several
ABSURD = 1e4  # a log rate at which every unit has long since failed, or none ever will


class Ramps:
    """Those of a schedule, at `slopes` for its changing terms, as (term, batch, 1)."""

    def __init__(self, schedule: Schedule, slopes: Array) -> None:
        self.schedule = schedule
        self.slopes = slopes
        self.terms = [schedule.predictor.terms[k] for k in schedule.changing]

    def log_mean_rate(self, stretch: Stretch, order: int) -> Jet:
        """Over each stretch, with derivatives in the slopes."""
        start, end = stretch.usable(stretch.start), stretch.usable(stretch.end)
        if any(self.schedule.predictor.terms[k].by_label for k in self.schedule.ramping):
            return self._adaptively(start, end, order)
        return self._by_rules(start, end, self._rules[stretch.index].max(axis=0), order)

    def _adaptively(self, start: Array, end: Array, order: int) -> Jet:
        """A caller's own `Term` may have a kink, a jump or a bump anywhere."""
        start, end = np.broadcast_arrays(start, end)
        columns = np.arange(end.shape[-1])
        if not len(columns):
            return Jet(np.empty((1, 0)))

        # A term may be singular at a stress of 0. There the part of the ramp gone by is a function
        # of u that is flat at both ends, which crowds the nodes towards them.
        crowded = ((start == 0) != (end == 0)).any(axis=(0, 1))

        def x_at(column: Array, u: Array) -> list[Array]:
            part = np.where(crowded[column], u**4 * (35 - u * (84 - u * (70 - 20 * u))), u)
            part = np.minimum(part, 1 - 1e-15)
            levels = start[..., column] * (1 - part) + end[..., column] * part
            return self.schedule.predictor.x(levels, self.terms)

        def stretching(column: Array, u: Array) -> Array:
            """d part / du."""
            return np.where(crowded[column], 140 * (u * (1 - u)) ** 3, 1)

        def log_rate(column: Array, u: Array) -> Array:
            return np.asarray(-(self.slopes * x_at(column, u)).sum(axis=0))

        # Rates are taken relative to the greatest of a few, which keeps them within a float.
        few = [log_rate(columns, np.full(len(columns), u)) for u in (0.01, 0.5, 1 - 1e-10)]
        usual = np.fmax.reduce(few)

        def relative_rate(column: Array, u: Array) -> tuple[Array, tuple[Array, Array]]:
            rate = np.exp(np.minimum(log_rate(column, u) - usual[:, column], 600))
            rate = np.where(np.abs(usual[:, column]) < ABSURD, rate, 1)
            return rate * stretching(column, u), (column, u)

        whole = Panels(np.zeros(len(columns)), np.ones(len(columns)), columns, columns)
        column, u, weight = gathered(integrate(relative_rate, whole, len(columns)))
        slopes = variables(self.slopes[..., 0].T, order)
        log_weight = slopes[0].constant(np.log(weight * stretching(column, u)))
        terms = plus_products(log_weight, slopes, x_at(column, u), sign=-1)
        terms = only(terms.value != -np.inf, terms, LOG_ZERO)
        return log_sum_exp(terms, column.searchsorted(columns))

    def _by_rules(self, start: Array, end: Array, needed: Array, order: int) -> Jet:
        """The built-in relations are smooth, so each column's rule is known to be enough."""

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
    return change[:, 0], np.where(length > 0, bend, 0)[0]

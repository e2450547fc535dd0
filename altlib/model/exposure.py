"""Cumulative exposure under a changing stress.

    exposure(t) = integral from 0 to t of exp(-sum of slope * x(stress at u)) du

Only the terms that change are in this sum. The intercept and the steady terms merely divide the
exposure by a constant, which `Point` does. A *dose* is the exposure gained within one segment.
Everything is kept in logs, since exposures can differ by hundreds of powers of ten.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from altlib.model.relations import Covariate
from altlib.model.schedule import Schedule
from altlib.model.stretch import Stretch, in_the_cycle, segments_before
from altlib.numerics.floats import LOG_ZERO, Array
from altlib.numerics.jet import Jet, compose, plus_products, values, variables
from altlib.numerics.logs import log_cumsum_exp, log_sum_exp, logaddexp
from altlib.numerics.rules import RULES, Rule, moments, rule_for

FEW_STEPS = 8  # so few are quicker to differentiate in all the parameters at once
FEW_NODES = 10_000  # so little quadrature is quicker with one rule than sorted among several


def less_terms(base: Jet, slopes: Sequence[Jet], x: Sequence[Array]) -> Jet:
    """base - sum of slope * x."""
    return plus_products(base, slopes, x, sign=-1)


class Exposure:
    """ln exposure under a schedule, at a batch of slopes for its changing terms.

    Over ramps or many steps, derivatives are taken in the slopes alone, which are fewer than the
    parameters, and carried over to the parameters at the end.
    """

    def __init__(self, schedule: Schedule, slopes: Sequence[Jet]) -> None:
        self.schedule = schedule
        self.terms = [schedule.predictor.terms[k] for k in schedule.changing]
        self._given = slopes
        self._order = slopes[0].order
        self._in_slopes_alone = bool(schedule.ramping) or schedule.segments > FEW_STEPS
        self._slopes = variables(values(slopes), self._order) if self._in_slopes_alone else slopes

    def __call__(self, stretch: Stretch) -> Jet:
        """At each stretch's end: ln(cycles * exposure per cycle + earlier doses + its own dose)."""
        found = self.log_dose(stretch, self._order)
        if self.schedule.segments > 1:
            found = logaddexp(self.at_begin.take(stretch.index), found)
        if stretch.cycles is not None:
            log_cycles = np.where(stretch.cycles > 0, np.log(stretch.cycles), LOG_ZERO)
            found = logaddexp(self.per_cycle.take(stretch.history) + log_cycles, found)
        return compose(found, self._given) if self._in_slopes_alone else found

    @cached_property
    def slope_values(self) -> Array:
        """As (term, batch, 1)."""
        return values(self._slopes).T[:, :, None]

    @cached_property
    def at_begin(self) -> Jet:
        """At the beginning of every segment: the running sum of each history's doses."""
        if self.schedule.segments <= 2:
            return self._earlier_doses
        return log_cumsum_exp(self._earlier_doses, self.schedule.segments)

    @cached_property
    def per_cycle(self) -> Jet:
        """What one cycle adds, for each history."""
        doses = self._earlier_doses + np.where(in_the_cycle(self.schedule), 0, LOG_ZERO)
        firsts = np.arange(0, self.schedule.begin.size, self.schedule.segments)
        return log_sum_exp(doses, firsts)

    @cached_property
    def _earlier_doses(self) -> Jet:
        return self.log_dose(segments_before(self.schedule), self._order)

    @cached_property
    def closed_form(self) -> int | None:
        """The place among `terms` of the only one that ramps, if its dose has a formula."""
        if len(self.schedule.ramping) != 1:
            return None
        k = self.schedule.changing.index(self.schedule.ramping[0])
        return k if self.terms[k].log_mean_rate else None

    def log_dose(self, stretch: Stretch, order: int) -> Jet:
        """ln of the exposure gained within each stretch: its mean rate times its length."""
        if not self.schedule.ramping:
            zero = self._slopes[0].constant(0.0)
            log_rate = less_terms(zero, self._slopes, stretch.changing_x)
        elif self.closed_form is not None:
            log_rate = self._log_mean_rate_by_formula(stretch, self.closed_form)
        else:
            log_rate = self._log_mean_rate_by_quadrature(stretch, order)
        return log_rate + stretch.log_elapsed

    def _log_mean_rate_by_formula(self, stretch: Stretch, k: int) -> Jet:
        """The mean rate due to the ramping term k, times the rate due to the terms that step."""
        slopes, x = list(self._slopes), stretch.changing_x
        slope = slopes.pop(k)
        del x[k]
        formula = self.terms[k].log_mean_rate
        assert formula
        (j,) = self.schedule.predictor.inputs(self.terms[k])
        ramp = formula(slope, stretch.usable(stretch.start[j]), stretch.usable(stretch.end[j]))
        return less_terms(ramp, slopes, x)

    def _log_mean_rate_by_quadrature(self, stretch: Stretch, order: int) -> Jet:
        """With the smallest rule that suits each segment.

        Its gradient in the slopes is the mean of -x, weighted by the rate, and its Hessian is the
        covariance of x.
        """
        start, end = stretch.usable(stretch.start), stretch.usable(stretch.end)

        def by_rule(rule: Rule, columns: Array | slice) -> list[Any]:
            first, last = start[:, None, :, columns], end[:, None, :, columns]
            levels = first * rule.complements[:, None, None] + last * rule.nodes[:, None, None]
            minus_x = np.negative(self.schedule.predictor.x(levels, self.terms))
            log_rate = (self.slope_values[:, None] * minus_x).sum(axis=0)
            return moments(log_rate, minus_x, rule, order)

        needed = self._rules[stretch.index].max(axis=0)
        largest = RULES[needed.max(initial=0)]
        work = len(largest.nodes) * end.shape[-1] * self.slope_values.shape[1]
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
        steepest = np.fmax.reduce(np.abs(self.slope_values), axis=1)[:, 0]
        return rule_for(np.maximum(steepest @ x_change / 5, bend))


@lru_cache(maxsize=32)
def _ramp_shapes(schedule: Schedule) -> tuple[Array, Array]:
    """How much each term changes over each segment, and the roughness due to their bending."""
    terms: list[Covariate] = [schedule.predictor.terms[k] for k in schedule.changing]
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

"""Cumulative exposure under a changing stress.

    exposure(t) = integral from 0 to t of exp(-sum of slope * x(stress at u)) du

Only the terms that change are in this sum. The intercept and the steady terms merely divide the
exposure by a constant, which `Point` does. A *dose* is the exposure gained within one segment.
Everything is kept in logs, since exposures can differ by hundreds of powers of ten.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from altlib.model.ramps import Ramps
from altlib.model.schedule import Schedule
from altlib.model.stretch import Stretch, in_the_cycle, segments_before
from altlib.numerics.floats import LOG_ZERO, Array
from altlib.numerics.jet import Jet, compose, plus_products, values, variables
from altlib.numerics.logs import log_cumsum_exp, log_sum_exp, logaddexp

FEW_STEPS = 8  # so few are quicker to differentiate in all the parameters at once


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
    def _ramps(self) -> Ramps:
        return Ramps(self.schedule, self.slope_values)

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
            log_rate = self._ramps.log_mean_rate(stretch, order)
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

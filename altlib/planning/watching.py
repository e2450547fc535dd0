"""The failures to expect among units that are watched continuously, and their scores.

E[score score'] equals the expected sum, over the failures seen, of g g', where g is the gradient of
the log hazard. So one unit's information is

    the integral over t of g(t) g(t)' f(t) P(the unit is still being watched at t)

That form needs no term for survivors, and stays exact when failures themselves stop the test or
switch the stress: each failure is simply weighted by its chance of being seen.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from altlib.errors import DataError
from altlib.model.integrals import ALL_FAILED, EARLIEST, LATEST, Integrals, Nodes, landmarks
from altlib.model.pieces import Spans
from altlib.model.point import Point
from altlib.model.schedule import Schedule
from altlib.model.stretch import Stretch
from altlib.numerics.floats import Array
from altlib.numerics.quadrature import Panels, integrate, sum_by

LOST = 1e-12  # a chance so small may be left out, if it cannot be worked out
SWITCH_SCORES = np.array([-6.5, 0, 6.5])  # normal scores that span all but 1e-10 of the switches


class Unplannable(DataError):
    """Some units never fail, or fail at once."""


class Seen(NamedTuple):
    """Nodes whose values are the root of f P times (1, g), as (cause, 1 + parameter, node)."""

    schedule: Schedule
    nodes: Nodes


@dataclass(frozen=True)
class Watch:
    """It stops at time `end`, or when `fraction` of the `units` have failed.

    `causes` gives the chance that a failure is recorded under each: 0 stands for any, unknown.
    """

    end: float
    units: float
    fraction: float
    causes: Mapping[int, float]

    @property
    def _counts(self) -> tuple[float, float]:
        """Of the survivors and the failures at the stop. They need not be whole."""
        return self.units * (1 - self.fraction), self.units * self.fraction

    def still_on(self, surviving: Array) -> Array | float:
        """The chance that too few of the other units have failed to stop it: a binomial tail."""
        if self.fraction == 1:
            return 1.0
        return np.asarray(special.betainc(*self._counts, np.minimum(surviving, 1)))

    def hazards(self) -> Array:
        """Cumulative hazards around which the failures seen fade away. After the last are none."""
        if self.fraction == 1:
            return np.array([np.log(2), ALL_FAILED])
        surviving = special.betaincinv(*self._counts, [1 - 1e-9, 0.5, 1e-14])
        onset, middle, last = np.clip(-np.log(surviving), 1e-12, ALL_FAILED)
        sudden = onset > middle / 2
        return np.array([onset, middle, last] if sudden else [middle, last])


def watched(point: Point, schedule: Schedule, watch: Watch) -> Seen:
    """From the start of the test."""
    new = np.zeros(1)
    found = _integrals(point, schedule, watch, since=new, spent=new, weight=np.ones(1))
    return Seen(found.schedule, found.nodes)


def watched_after_switch(
    point: Point, before: Schedule, after: Schedule, watch: Watch, first: float
) -> list[Seen]:
    """From the moment when the fraction `first` of the units has failed, and the stress switches.

    The proportion of the population that has failed by then is an order statistic, with a beta
    distribution. So this is a double integral: over that, by its normal score, and over what
    follows it.
    """
    left = watch.units * (1 - first)
    rank = watch.units * first, left + 1
    in_time = special.betainc(*rank, _fraction_failed(point, before, watch.end))
    rest = Watch(watch.end, left, (watch.fraction - first) / (1 - first), watch.causes)

    def what_follows(_: Array, score: Array) -> tuple[Array, Seen]:
        quantile = in_time * special.ndtr(score)
        failed: Array = np.clip(special.betaincinv(*rank, quantile), 1e-100, 1 - 1e-15)
        time = np.minimum(point.time(special.logit(failed)[None], before), watch.end)
        density = np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)
        weight = (1 - first) * in_time * density
        switched = before.switched(time, after)
        nodes = _integrals(point, switched, rest, time[0], -np.log1p(-failed), weight).nodes
        history = nodes.segment // switched.segments
        totals = sum_by(nodes.values**2 * nodes.weight, history, len(score))
        return totals, Seen(switched, nodes)

    nothing = np.zeros(len(SWITCH_SCORES) - 1, dtype=int)
    panels = Panels(SWITCH_SCORES[:-1], SWITCH_SCORES[1:], nothing, nothing)
    return [
        Seen(switched, nodes._replace(weight=nodes.weight * outer[nodes.segment // 2]))
        for (switched, nodes), outer in integrate(what_follows, panels)
    ]


def _fraction_failed(point: Point, schedule: Schedule, time: float) -> float:
    if time == np.inf:
        return 1.0
    now = point.without_derivatives().at(Stretch.until(schedule, np.array([[time]])))
    return float(-np.expm1(now.log_survival().value.item()))


def _integrals(
    point: Point, schedule: Schedule, watch: Watch, since: Array, spent: Array, weight: Array
) -> Integrals:
    """Over each history from the time `since`, for units that lasted through the cumulative hazard
    `spent` by then. The histories make one integral, in which each has its `weight`."""

    def roots(stretch: Stretch) -> Array:
        now = point.at(stretch)
        history = stretch.history[0]
        surviving = np.exp(now.log_survival().value[0] + spent[history])
        at_risk = surviving * watch.still_on(surviving) * weight[history]
        found = np.empty((len(watch.causes), 1 + len(point.general), len(history)))
        for rows, (cause, recorded) in zip(found, watch.causes.items(), strict=True):
            log_hazard = now.log_hazard(cause)
            rows[0] = np.sqrt(recorded * at_risk * np.exp(log_hazard.value[0]))
            rows[1:] = rows[0] * log_hazard.grad[:, 0]
        if np.isfinite(found).all():
            return found
        # Where a unit cannot fail, as in a rest, its score is no number and is not needed.
        no_chance = found[:, :1] ** 2 * stretch.elapsed[0] < LOST**2
        return np.where(no_chance & ~np.isfinite(found), 0, found)

    spans = _spans(point, schedule, watch, since, spent)
    return Integrals(point, schedule, spans, roots, np.square)


def _spans(point: Point, schedule: Schedule, watch: Watch, since: Array, spent: Array) -> Spans:
    """For each history, from `since` to the end of the watch, cut at its `hazards`."""
    hazards = spent[:, None] + watch.hazards()
    history = np.arange(len(since)).repeat(hazards.shape[1])
    if schedule.unfinished and watch.end < np.inf:  # what comes after the end need not be laid out
        schedule = schedule.reaching(np.array(watch.end), 0).as_laid_out
    times = landmarks(point, schedule, hazards.ravel(), history).reshape(hazards.shape)
    if not times[:, -1].min() > EARLIEST:
        raise Unplannable
    if min(times.max(), watch.end) >= LATEST:
        surviving = 1 - _fraction_failed(point, schedule, LATEST)
        if not surviving * watch.still_on(np.array(surviving)) < LOST:
            raise Unplannable
    edges = np.minimum(np.column_stack([since, times]), watch.end)
    return Spans(history, edges[:, :-1].ravel(), edges[:, 1:].ravel(), np.zeros_like(history))

"""Averages over a life: its mean, the failure rate over a period, and each mode's share."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from altlib.errors import DataError, check_names, numbers
from altlib.model.competition import Race, Spans
from altlib.model.exposure import Stretch
from altlib.model.law import log_cumulative_hazard, log_softplus, odds_of_log
from altlib.model.profiles import Stress
from altlib.model.quantities import Quantity, reliability, spread_out
from altlib.model.schedule import Schedule
from altlib.model.structure import Point, Structure
from altlib.numerics.floats import LOG_ZERO, Array, ieee
from altlib.numerics.jet import Jet, exp, log, logaddexp, only

INFINITE_MEAN = (
    "The mean life is infinite: the upper tail is too heavy at this shape, or the stress dies "
    "away before every unit has failed. A quantile, such as the median, still describes it."
)
# Edges of the panels in ln time, in spreads from the median: fine near it, and reaching far.
_EDGES = np.sinh(np.arange(-20, 14.1, 0.25))
_NODES, _WEIGHTS = special.roots_sh_legendre(8)
_LAST = 600.0  # the ln time beyond which the tail is continued as a power
EVER = 1e100  # a time by which every unit that will fail has done so
MOST_CORNERS = 200  # with more changes of stress than this, each is too slight to need an edge


@dataclass(frozen=True)
class _Integral(Quantity):
    nodes: int

    def _cells(self) -> int:
        return super()._cells() * self.nodes


def mean(structure: Structure, stress: Stress) -> Quantity:
    """The integral of t R(t) over ln t."""
    _, schedule, history, shape = spread_out(structure, np.ones(()), stress)
    histories = np.atleast_1d(history)

    @ieee
    def linked(own: Sequence[Jet]) -> Jet:
        point = structure.point(own)
        logs, weights = _rule(point, schedule, histories)

        def integrand(log_time: Array) -> Jet:
            columns = histories.repeat(log_time.shape[-1])
            flat = log_time.reshape(len(log_time), -1)
            w = point.log_exposure(_stretch(schedule, np.exp(flat), columns))
            found = point.law(schedule, columns).log_survival(w) + flat
            wide = found.map(lambda a: np.broadcast_to(a, (*a.shape[:-1], flat.shape[1])))
            return wide.map(lambda a: a.reshape(*a.shape[:-1], *log_time.shape[1:]))

        terms = integrand(logs)
        top = np.fmax.reduce(terms.value, axis=-1)
        matters = terms.value > top[..., None] - 50  # the rest may not even be numbers
        scaled = only(matters, exp(terms - top[..., None]) * weights)
        ends = integrand(np.zeros((*top.shape, 1)) + [_LAST - 1, _LAST])
        last, decay = ends.map(lambda a: a[..., 1]), ends.map(lambda a: a[..., 0] - a[..., 1])
        heavy = last.value > top - 50
        total = log(scaled.map(lambda a: a.sum(axis=-1)) + only(heavy, exp(last - top) / decay))
        return only(~(heavy & (decay.value < 1e-9)), total + top, np.inf)

    return _Integral(linked, "log", shape, len(_EDGES) * len(_NODES))


def _stretch(schedule: Schedule, time: Array, history: Array) -> Stretch:
    """Late in a repeating profile, a panel holds many cycles. There each node keeps a phase of its
    own and a fractional count of cycles, so that the sum is smooth and the ripple averages out."""
    if not schedule.cycle:
        return Stretch.until(schedule, time, history)
    (lead,), (period,) = schedule.cycle
    late = time > _corners(schedule)[-1]
    phase = lead + period * (np.arange(time.shape[1]) * (5**0.5 - 1) / 2 % 1)
    found = Stretch.until(schedule, np.where(late, phase, time), history)
    cycles = np.where(late, (time - phase) / period, np.asarray(found.cycles))
    return Stretch(schedule, found.index, found.elapsed, cycles)


def _corners(schedule: Schedule) -> Array:
    """The changes of stress at which panels break."""
    corners = schedule.begin[0, 1 : schedule.segments]
    if not schedule.cycle:
        return corners[: len(corners) * (len(corners) <= MOST_CORNERS)]
    (lead,), (period,) = schedule.cycle
    again = corners[corners > lead] if len(corners) <= MOST_CORNERS else corners[-1:]
    cycles = np.arange(max(MOST_CORNERS // len(again), 1))[:, None]
    return np.append(corners[corners <= lead][:MOST_CORNERS], again + period * cycles)


def _rule(point: Point, schedule: Schedule, histories: Array) -> tuple[Array, Array]:
    """Nodes in ln time and their weights, as (batch, history, node)."""
    odds = np.zeros((1, len(histories)))
    early, median, late = (np.log(point.time(odds + k, schedule, histories)) for k in (-1, 0, 1))
    spread = np.nan_to_num((late - early) / 2, nan=1, posinf=1).clip(min=1e-6)
    edges = np.fmin(median, _LAST)[..., None] + spread[..., None] * _EDGES
    fixed = np.zeros((*median.shape, 1)) + np.append(np.log(_corners(schedule)), _LAST)
    edges = np.sort(np.concatenate([edges, fixed], axis=-1)).clip(-_LAST, _LAST)[..., None]
    widths = np.diff(edges, axis=-2)
    nodes, weights = edges[..., :-1, :] + widths * _NODES, widths * _WEIGHTS
    return nodes.reshape(*median.shape, -1), weights.reshape(*median.shape, -1)


@dataclass(frozen=True)
class _Rate(Quantity):
    """It falls as the reliability rises, so it borrows that one's well-behaved margin."""

    reliability: Quantity
    log_time: Array

    def _cells(self) -> int:
        return self.reliability._cells()

    def margin(self, own: Sequence[Jet], element: Array, value: Array) -> Jet:
        odds = odds_of_log(np.minimum(value + self.log_time[element, None], 700))
        return -self.reliability.margin(own, element, -odds)

    def shifted(self, own: Sequence[Jet], element: Array, shift: Array) -> Array:
        odds = -self.reliability.shifted(own, element, -shift)
        return np.asarray(log_softplus(odds) - self.log_time[element, None])


def failure_rate(structure: Structure, time: ArrayLike, stress: Stress) -> Quantity:
    """-ln R(t) / t."""
    surviving = reliability(structure, time, stress)
    log_time = np.log(np.broadcast_to(numbers(time, "The time"), surviving.shape)).ravel()

    @ieee
    def linked(own: Sequence[Jet]) -> Jet:
        return log_cumulative_hazard(-surviving.linked(own)) - log_time

    return _Rate(linked, "log", surviving.shape, surviving, log_time)


def mode_probability(
    structure: Structure, mode: Any, stress: Stress, time: ArrayLike | None
) -> Quantity:
    """The chance that `mode` ends a unit, by `time` or ever."""
    if not structure.competing:
        raise DataError("This model has one failure mode. For several, use CompetingRisks.")
    check_names([str(mode)], names := [str(each.name) for each in structure.modes], "mode")
    times = numbers(EVER if time is None else time, "The time", "positive")
    row, schedule, history, shape = spread_out(structure, times, stress)
    histories = np.broadcast_to(history, row.size)

    @ieee
    def linked(own: Sequence[Jet]) -> Jet:
        race, until = Race(structure, own), row
        if schedule.cycle:  # there is no end to the cycles, but there is to the units
            last = race.time(np.full((1, 1), 40.0), schedule).max()
            until = np.minimum(row, np.fmin(2 ** np.ceil(np.log2(last)), 1e12 * schedule.cycle[1]))
        spans = Spans(schedule, histories, 0 * until[0], until[0])
        logs = [race.log_chance(cause, spans) for cause in range(1, len(names) + 1)]
        w = race.log_exposure(Stretch.until(schedule, until, history))
        logs.append(only(w.value < 6, -exp(w), LOG_ZERO))
        return logs.pop(names.index(str(mode))) - reduce(logaddexp, logs)

    return _Integral(linked, "logit", shape, 200 if schedule.cycle is None else 20_000)

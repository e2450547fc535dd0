"""Averages over a life: its mean, the failure rate over a period, and each mode's share."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from altlib.errors import DataError, check_names, numbers
from altlib.model.integrals import ALL_FAILED, LATEST, LOG_LATEST, Integrals, landmarks, log_chances
from altlib.model.late_cycles import is_long_cycle, log_survival_integral
from altlib.model.law import log_cumulative_hazard, log_softplus, odds_of_log
from altlib.model.pieces import Spans
from altlib.model.point import Point
from altlib.model.profiles import Stress
from altlib.model.quantities import Quantity, reliability, spread_out
from altlib.model.schedule import Schedule
from altlib.model.stretch import Stretch
from altlib.model.structure import Structure
from altlib.numerics.floats import LOG_ZERO, Array, ieee
from altlib.numerics.jet import Jet, log, only
from altlib.numerics.logs import logaddexp
from altlib.numerics.quadrature import Panels, fall_short, gathered, integrate

INFINITE_MEAN = (
    "The mean life is infinite: the upper tail is too heavy at this shape, or the stress dies "
    "away before every unit has failed. A quantile, such as the median, still describes it."
)
EVER = LATEST  # by which every unit that will fail has done so
FOLLOWED_CYCLES = 2.0**26  # later, one cycle is too small a part of a life to show in its mean
TAIL_HAZARD = 25.0  # beyond it so few are left that the changes of stress need not be followed
TAIL_CUTS = np.array([0, 0.1, 1, 10, np.inf])  # in ln time from there
NO_TAIL = -50.0  # ln of the share of a mean below which a tail is dropped


@dataclass(frozen=True)
class _Integral(Quantity):
    pieces: int  # about how many it is cut into

    def _cells(self) -> int:
        """About as many as it has nodes."""
        return super()._cells() * (1000 + 10 * self.pieces)


def _pieces(schedule: Schedule) -> int:
    return schedule.segments * (100 if schedule.cycle else 1)


def _of_nothing(shape: tuple[int, ...]) -> Quantity:
    """The answer to a question whose arrays are empty."""
    return Quantity(lambda own: own[0] * np.empty((1, 0)), "log", shape)


def _spans_of_life(
    point: Point, schedule: Schedule, history: Array, until: Array, hazard: float
) -> Spans:
    """For each history, from 0 to the median, and on to the cumulative `hazard` or to `until`."""
    hazards = np.tile([np.log(2), hazard], len(history))
    times = landmarks(point, schedule, hazards, history.repeat(2))
    median = np.sort(times[:, 0::2], axis=0)[(len(times) - 1) // 2]  # of the batch
    last = np.fmin(np.fmax.reduce(times[:, 1::2]), until)
    last = np.where(np.isnan(times[:, 1::2]).all(axis=0), 1.0, last)  # the model is undefined
    edges = np.column_stack([np.zeros(len(last)), np.fmin(median, last), last])
    integral = np.arange(len(history)).repeat(2)
    return Spans(history[integral], edges[:, :2].ravel(), edges[:, 1:].ravel(), integral)


def mean(structure: Structure, stress: Stress) -> Quantity:
    """The integral of S(t) from 0 to infinity."""
    _, schedule, history, shape = spread_out(structure, np.ones(()), stress)
    histories = np.atleast_1d(history)
    if not histories.size:
        return _of_nothing(shape)
    followed = np.full(len(histories), EVER)
    if schedule.cycle:
        followed = schedule.cycle.lead + FOLLOWED_CYCLES * schedule.cycle.period

    by_one_cycle = is_long_cycle(schedule) and len(structure.modes) == 1

    def log_mean(point: Point) -> Jet:
        plain = point.without_derivatives()

        def survival(stretch: Stretch) -> Array:
            return np.asarray(np.exp(plain.at(stretch).log_survival().value)[None])

        spans = _spans_of_life(plain, schedule, histories, followed, TAIL_HAZARD)
        if by_one_cycle and schedule.cycle:
            lead, period = schedule.cycle
            cycles = np.maximum(np.ceil((spans.until[-1] - lead) / period), 2)
            body = log_survival_integral(point, schedule, cycles.item())
            if body is not None:
                return _with_tail(body, point, schedule, histories, np.log(lead + cycles * period))
        (body,) = Integrals(plain, schedule, spans, survival).log_jets(point, [None])
        return _with_tail(body, point, schedule, histories, np.log(spans.until[1::2]))

    @ieee
    def linked(own: Sequence[Jet]) -> Jet:
        return structure.point(own).evaluate(log_mean, schedule)

    return _Integral(linked, "log", shape, schedule.segments if by_one_cycle else _pieces(schedule))


def _with_tail(body: Jet, point: Point, schedule: Schedule, history: Array, since: Array) -> Jet:
    """ln(e^body + the integral of t S(t) over ln t, from `since` on).

    Few units are left by then, but under a heavy tail they live long enough to count. Beyond the
    latest time, t S(t) is continued as the power t^-decay, whose integral is t S(t) / decay.
    """
    plain = point.without_derivatives()

    def log_height(at: Point, log_time: Array, column: Array) -> Jet:
        stretch = Stretch.until(schedule, np.exp(log_time)[None], history[column])
        return at.at(stretch).log_survival() + log_time

    every = np.arange(len(history))
    if schedule.unfinished:  # it cannot be followed further, so all we can do is to check
        fall_short(np.exp(np.fmax.reduce(log_height(plain, since, every).value - body.value, None)))
        return body

    def relative_height(column: Array, log_time: Array) -> tuple[Array, tuple[Array, Array]]:
        log_share = log_height(plain, log_time, column).value - body.value[:, column]
        return np.exp(np.minimum(log_share, 600)), (column, log_time)

    latest = np.full(len(history), LOG_LATEST)
    edges = np.minimum(np.minimum(since, LOG_LATEST - 1e-9)[:, None] + TAIL_CUTS, LOG_LATEST)
    column, k = np.nonzero(np.diff(edges) > 0)
    tails = Panels(edges[column, k], edges[column, k + 1], column, column)
    column, log_time, weight = gathered(integrate(relative_height, tails, len(history), known=1.0))
    now = point.at(Stretch.until(schedule, np.exp(log_time)[None], history[column]))
    tail = now.log_integral(None, np.log(weight) + log_time, column.searchsorted(every))
    total = logaddexp(body, only(tail.value > body.value + NO_TAIL, tail, LOG_ZERO))

    last = log_height(point, latest, every)
    heavy = last.value > total.value + NO_TAIL
    if not heavy.any():
        return total
    decay = log_height(point, latest - 1, every) - last
    total = logaddexp(total, only(heavy, last - log(decay), LOG_ZERO))
    return only(~(heavy & (decay.value < 1e-9)), total, np.inf)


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
    """The chance that `mode` ends a unit, by `time` or ever. On the logit scale that is

    ln(its chance) - ln(the other modes' chances + the chance of surviving)
    """
    if not structure.competing:
        raise DataError("This model has one failure mode. For several, use CompetingRisks.")
    names = [str(each.name) for each in structure.modes]
    check_names([str(mode)], names, "mode")
    times = numbers(EVER if time is None else time, "The time", "positive")
    row, schedule, history, shape = spread_out(structure, times, stress)
    histories = np.broadcast_to(history, row.size)
    if not histories.size:
        return _of_nothing(shape)

    @ieee
    def linked(own: Sequence[Jet]) -> Jet:
        point = structure.point(own)
        spans = _spans_of_life(point, schedule, histories, row[0], ALL_FAILED)
        logs = log_chances(point, schedule, spans, range(1, len(names) + 1))
        end = Stretch.until(schedule, spans.until[None, 1::2], histories)
        surviving = point.at(end).log_survival()
        logs.append(only(surviving.value > 1 - ALL_FAILED, surviving, LOG_ZERO))
        return logs.pop(names.index(str(mode))) - reduce(logaddexp, logs)

    return _Integral(linked, "logit", shape, _pieces(schedule))

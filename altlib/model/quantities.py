"""What people want to know of a model, as functions of its parameters.

Each quantity is computed on a scale where it is unbounded (log for a time, logit for a
probability). Planning criteria and every kind of interval are built on these.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from altlib.errors import DataError, check_names, numbers
from altlib.model.point import Point
from altlib.model.profiles import Profile, Stress, by_name
from altlib.model.schedule import Schedule
from altlib.model.stretch import Stretch
from altlib.model.structure import Mode, Structure
from altlib.numerics.floats import Array, ieee
from altlib.numerics.jet import Jet, log, only, variables

CELLS = 200_000  # rows of parameters, times elements and segments, that are computed at once
NEARBY, SWINGS = 0.2, 8  # so many changes within this share of a time are a stress that swings


@dataclass(frozen=True)
class Quantity:
    """`linked` maps the model's parameters to the quantity's `link` scale, a column an element."""

    linked: Callable[[Sequence[Jet]], Jet]
    link: Literal["identity", "log", "logit"]
    shape: tuple[int, ...]

    @ieee
    def natural(self, linked: Array) -> Array:
        if self.link == "identity":
            return linked
        return np.asarray(np.exp(linked) if self.link == "log" else special.expit(linked))

    def derivative(self, linked: Array) -> Array:
        """Of `natural`."""
        if self.link == "logit":
            return np.asarray(special.expit(linked) * special.expit(-linked))
        return self.natural(linked) if self.link == "log" else np.ones_like(linked)

    def linked_at(self, params: Array) -> Array:
        """Its link-scale values at rows of parameter values, a few rows at a time."""
        parts = np.array_split(params, min(1 + len(params) * self._cells() // CELLS, len(params)))
        return np.concatenate([self.linked(variables(part, 0)).value for part in parts])

    def _cells(self) -> int:
        return int(np.prod(self.shape))

    # For a profile likelihood. Each member of the batch has its own `element`, and a row of `value`
    # or `shift`.

    def margin(self, own: Sequence[Jet], element: Array, value: Array) -> Jet:
        """A smooth function of the parameters, positive where the quantity exceeds `value`."""
        return self.linked(own).take(element[:, None]) - value

    def shifted(self, own: Sequence[Jet], element: Array, shift: Array) -> Array:
        """The value at which the margin is `-shift`."""
        return np.asarray(self.linked(own).take(element[:, None]).value + shift)


@dataclass(frozen=True)
class _OnTheCurve(Quantity):
    """A point of the distribution function: ln time at `given` log odds, or logit R at a time.

    Either way the margin is the log of the exposure at which those odds are reached, over the
    exposure at that time. It is linear in the intercept, and stays moderate far into the tails.
    """

    structure: Structure
    given: Array
    schedule: Schedule
    history: Array | int

    def _cells(self) -> int:
        return self.given.size + self.schedule.segments

    def _of(self, element: Array) -> tuple[Array, Array | int]:
        """What is given, and the history, for each member of the batch."""
        history = self.history if isinstance(self.history, int) else self.history[element, None]
        return self.given[0, element, None], history

    def margin(self, own: Sequence[Jet], element: Array, value: Array) -> Jet:
        point = self.structure.point(own)
        given, history = self._of(element)
        time, odds = (np.exp(value), given) if self.link == "log" else (given, -value)
        needed = point.law(self.schedule, history).quantile_jet(odds, own[0])
        return needed - point.log_exposure(Stretch.until(self.schedule, time, history))

    def shifted(self, own: Sequence[Jet], element: Array, shift: Array) -> Array:
        point = self.structure.point(own)
        given, history = self._of(element)
        if self.link == "log":
            return np.asarray(np.log(point.time(given, self.schedule, history, shift)))
        w = point.log_exposure(Stretch.until(self.schedule, given, history)) - shift
        return -point.law(self.schedule, history).log_odds(w).value


@dataclass(frozen=True)
class _OfMode(Quantity):
    inner: Quantity
    mode: Mode

    def _cells(self) -> int:
        return self.inner._cells()

    def margin(self, own: Sequence[Jet], element: Array, value: Array) -> Jet:
        return self.inner.margin(self.mode.own(own), element, value)

    def shifted(self, own: Sequence[Jet], element: Array, shift: Array) -> Array:
        return self.inner.shifted(self.mode.own(own), element, shift)


def of_mode(quantity: Quantity, mode: Mode) -> Quantity:
    """A quantity of one mode, as a function of every mode's parameters."""
    link, shape = quantity.link, quantity.shape
    return _OfMode(lambda own: quantity.linked(mode.own(own)), link, shape, quantity, mode)


class Target(NamedTuple):
    """A single quantity to estimate. It is reported on its link scale if `logged`."""

    quantity: Quantity
    logged: bool = False

    def reported(self, linked: Array) -> Array:
        return linked if self.logged else self.quantity.natural(linked)

    def reported_slope(self, linked: Array) -> Array | float:
        return 1.0 if self.logged else self.quantity.derivative(linked)

    def at(self, params: Array) -> Array:
        """Its reported value at each row of parameter values."""
        return self.reported(self.quantity.linked_at(params)[:, 0])

    @ieee
    def gradient(self, own: Sequence[Jet]) -> Array:
        """Of the reported value, for the delta method."""
        linked = self.quantity.linked(own)
        return np.ravel(linked.grad * self.reported_slope(linked.value))


def normal_point(level: float) -> float:
    return float(special.ndtri((1 + level) / 2))


def tails(level: float) -> list[float]:
    return [(1 - level) / 2, (1 + level) / 2]


def wald_limits(value: Array, error: Array, level: float) -> Array:
    return value + np.multiply.outer([-1, 1], normal_point(level) * error)


def spread_out(
    structure: Structure, argument: Array, stress: Stress
) -> tuple[Array, Schedule, Array | int, tuple[int, ...]]:
    """Broadcast an argument with a stress: its row, the schedule, the histories and their shape."""
    named = by_name(structure.predictor.stresses, stress)
    if any(isinstance(value, Profile) for value in named.values()):
        return argument.reshape(1, -1), Schedule.of(structure.predictor, [named]), 0, argument.shape
    levels = [structure.predictor.coded(name, value) for name, value in named.items()]
    try:
        argument, *levels = np.broadcast_arrays(argument, *levels)
    except ValueError:
        shapes = [a.shape for a in (argument, *levels)]
        raise DataError(f"Arrays of shapes {shapes} do not match. Give equal lengths.") from None
    schedule = Schedule.constant(structure.predictor, [a.ravel() for a in levels], argument.size)
    return argument.reshape(1, -1), schedule, np.arange(argument.size), argument.shape


def parameter(structure: Structure, name: str) -> Quantity:
    check_names([name], structure.parameters, "parameter")
    i = structure.parameters.index(name)
    if structure.positive[name]:
        return Quantity(lambda own: log(own[i]), "log", ())
    return Quantity(lambda own: own[i], "identity", ())


@ieee
def reliability(structure: Structure, time: ArrayLike, stress: Stress) -> Quantity:
    """logit R(t), which is minus the log odds of failure at w(t)."""
    times = numbers(time, "The time", "positive")
    row, schedule, history, shape = spread_out(structure, times, stress)
    stretch = Stretch.until(schedule, row, history)

    @ieee
    def linked(own: Sequence[Jet]) -> Jet:
        point = structure.point(own)
        logit = -point.law(schedule, history).log_odds(point.log_exposure(stretch))
        if schedule.resting is None:
            return logit
        return only(stretch.stressed_time > 0, logit, np.inf)

    return _OnTheCurve(linked, "logit", shape, structure, row, schedule, history)


def quantile(structure: Structure, p: ArrayLike, stress: Stress) -> Quantity:
    """ln t_p, at which w(t_p) reaches the law's quantile q. Differentiating that equation gives

    grad ln t_p = (grad q - grad w) / (dw / d ln t)
    """
    odds = special.logit(numbers(p, "The fraction failing, p,", "probability"))
    row, schedule, history, shape = spread_out(structure, np.asarray(odds), stress)

    @ieee
    def linked(own: Sequence[Jet]) -> Jet:
        point = structure.point(own)
        time = point.time(row, schedule, history)
        if not point.order:
            return Jet(np.log(time))
        stretch = Stretch.until(schedule, time, history)
        w = point.log_exposure(stretch)
        q = point.law(schedule, history).quantile_jet(row, w)
        return Jet(np.log(time), (q - w).grad / _pace(point, stretch, time, w.value))

    return _OnTheCurve(linked, "log", shape, structure, row, schedule, history)


def _pace(point: Point, stretch: Stretch, time: Array, w: Array) -> Array:
    """dw / d ln t = t * rate / exposure.

    Under a stress that swings, an estimate's error spans many swings, and what counts is the
    average rate nearby, not the rate at the hour in which it falls.
    """
    schedule, history = stretch.schedule, stretch.history
    local = np.exp(point.log_rate(stretch).value - w + np.log(time))
    if schedule.segments <= SWINGS and not schedule.cycle:
        return np.asarray(local)

    reach = NEARBY * time
    cycled = np.zeros(time.shape, dtype=bool)
    if schedule.cycle and stretch.cycles is not None:
        cycled = stretch.cycles > 0
        period = schedule.cycle.period[history]
        whole_cycles = np.maximum(time // (100 * period), 1)  # a hundredth of those so far
        reach = np.where(cycled, whole_cycles * period, reach)
    early = Stretch.until(schedule, time - reach, history)
    late = Stretch.until(schedule, time + reach, history)
    before, after = (np.exp(point.log_exposure(end).value - w) for end in (early, late))
    average = (after - before) * time / (2 * reach)
    swings = (late.index - early.index >= SWINGS) & (np.abs(np.log(average / local)) > 0.1)
    return np.asarray(np.where((cycled | swings) & (average > 0), average, local))


def check_one_mode(structure: Structure, what: str) -> None:
    if structure.competing:
        raise DataError(
            f"Each failure mode ages at its own rate, so the product has no one {what}. "
            f"Ask a mode, as in .modes[{structure.modes[0].name!r}]."
        )


@ieee
def log_scale(structure: Structure, stress: Stress) -> Quantity:
    """At a constant stress, -ln rate; under a cycle, ln(period / exposure in one period)."""
    check_one_mode(structure, "scale or acceleration factor")
    row, schedule, history, shape = spread_out(structure, np.ones(()), stress)
    if schedule.is_constant:
        stretch = Stretch.until(schedule, row, history)
        return Quantity(lambda own: -structure.point(own).log_rate(stretch), "log", shape)
    if not schedule.cycle or schedule.cycle.lead.any():
        raise DataError(
            f"The stress is {stress!r}, which varies. Give a constant stress, or one that repeats."
        )
    period = schedule.cycle.period[None]
    cycle = Stretch.until(schedule, period)
    if not cycle.stressed_time.all():
        raise DataError(f"The stress is {stress!r}, whose cycle does no damage.")

    @ieee
    def linked(own: Sequence[Jet]) -> Jet:
        return -(structure.point(own).log_exposure(cycle) - np.log(period))

    return Quantity(linked, "log", shape)


def acceleration_factor(structure: Structure, stress: Stress, use: Stress) -> Quantity:
    """ln scale(use) - ln scale(stress)."""
    raised, usual = log_scale(structure, stress), log_scale(structure, use)
    if usual.shape:
        raise DataError(f"The use stress is {use!r}. Give a single use condition.")
    if structure.shape_relations:
        schedules = (spread_out(structure, np.ones(()), s)[1:3] for s in (stress, use))
        here, there = (schedule.shape_x(history) for schedule, history in schedules)
        if not np.allclose(here, there, rtol=1e-12, atol=0):
            raise DataError(
                "The shape differs between these stresses, so each quantile has an acceleration "
                "factor of its own. Compare quantile(p, use) with quantile(p, stress)."
            )
    return Quantity(lambda own: usual.linked(own) - raised.linked(own), "log", raised.shape)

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
from altlib.model.exposure import Stretch
from altlib.model.profiles import Profile, Stress, by_name
from altlib.model.schedule import Schedule
from altlib.model.structure import Point, Structure
from altlib.numerics.floats import Array, ieee
from altlib.numerics.jet import Jet, log, variables

CELLS = 200_000  # rows of parameters, times elements and segments, that are computed at once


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
        history = self.history if isinstance(self.history, int) else self.history[element, None]
        return self.given[0, element, None], history

    def margin(self, own: Sequence[Jet], element: Array, value: Array) -> Jet:
        point, (given, history) = self.structure.point(own), self._of(element)
        time, odds = (np.exp(value), given) if self.link == "log" else (given, -value)
        needed = point.law(self.schedule, history).quantile_jet(odds, point.intercept)
        return needed - point.log_exposure(Stretch.until(self.schedule, time, history))

    def shifted(self, own: Sequence[Jet], element: Array, shift: Array) -> Array:
        (intercept, *rest), (given, history) = self.structure.to_general(own), self._of(element)
        point = Point(self.structure, [intercept + shift, *rest])
        if self.link == "log":
            return np.asarray(np.log(point.time(given, self.schedule, history)))
        w = point.log_exposure(Stretch.until(self.schedule, given, history))
        return -point.law(self.schedule, history).log_odds(w).value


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
    levels = [numbers(value, f"The stress {name!r}") for name, value in named.items()]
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
    times = numbers(time, "The time", "positive")
    row, schedule, history, shape = spread_out(structure, times, stress)
    stretch = Stretch.until(schedule, row, history)

    @ieee
    def linked(own: Sequence[Jet]) -> Jet:
        point = structure.point(own)
        logit = -point.law(schedule, history).log_odds(point.log_exposure(stretch))
        if schedule.resting is None:
            return logit
        sure = stretch.stressed_time == 0
        return logit.map(lambda a: np.where(sure, 0, a)) + np.where(sure, np.inf, 0)

    return _OnTheCurve(linked, "logit", shape, structure, row, schedule, history)


def quantile(structure: Structure, p: ArrayLike, stress: Stress) -> Quantity:
    odds = special.logit(numbers(p, "The fraction failing, p,", "probability"))
    row, schedule, history, shape = spread_out(structure, np.asarray(odds), stress)

    @ieee
    def linked(own: Sequence[Jet]) -> Jet:
        point = structure.point(own)
        time = point.time(row, schedule, history)
        if not point.intercept.order:
            return Jet(np.log(time))
        # Hold the time still, see how far the exposure then misses the quantile's as the
        # parameters move, and turn the miss into time at the rate of exposure.
        stretch = Stretch.until(schedule, time, history)
        w = point.log_exposure(stretch)
        miss = point.law(schedule, history).quantile_jet(row, w) - w
        delay = np.exp(w.value - point.log_rate(stretch).value - np.log(time))
        return Jet(np.log(time), miss.grad * delay)

    return _OnTheCurve(linked, "log", shape, structure, row, schedule, history)


@ieee
def log_scale(structure: Structure, stress: Stress) -> Quantity:
    row, schedule, history, shape = spread_out(structure, np.ones(()), stress)
    if not schedule.is_constant:
        raise DataError(f"The stress is {stress!r}, which varies. Give a constant stress.")
    stretch = Stretch.until(schedule, row, history)
    return Quantity(lambda own: -structure.point(own).log_rate(stretch), "log", shape)


def acceleration_factor(structure: Structure, stress: Stress, use: Stress) -> Quantity:
    raised, usual = log_scale(structure, stress), log_scale(structure, use)
    if usual.shape:
        raise DataError(f"The use stress is {use!r}. Give a single use condition.")
    return Quantity(lambda own: usual.linked(own) - raised.linked(own), "log", raised.shape)

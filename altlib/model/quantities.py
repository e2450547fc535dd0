"""What people want to know of a model, as functions of its parameters.

Each quantity is computed on a scale where it is unbounded (log for a time, logit for a
probability). Planning criteria and every kind of interval are built on these.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from altlib.errors import DataError, check_names, numbers
from altlib.model.exposure import Exposure
from altlib.model.jet import Array, Jet, exp, log
from altlib.model.model import Model
from altlib.model.numerics import ieee
from altlib.model.profiles import Profile, Stress
from altlib.model.schedule import Schedule, by_name


@dataclass(frozen=True)
class Quantity:
    """`linked` maps the model's parameters to the quantity's `link` scale, a column an element."""

    linked: Callable[[Sequence[Jet]], Jet]
    link: Literal["identity", "log", "logit"]
    shape: tuple[int, ...] = ()

    @ieee
    def natural(self, linked: Array) -> Array:
        if self.link == "identity":
            return linked
        return np.asarray(np.exp(linked) if self.link == "log" else special.expit(linked))

    def stretch(self, linked: Array) -> Array:
        """The derivative of `natural`."""
        if self.link == "logit":
            return np.asarray(special.expit(linked) * special.expit(-linked))
        return self.natural(linked) if self.link == "log" else np.ones_like(linked)

    # For a profile likelihood. Each member of the batch has its own `element`, and a row of `value`
    # or `shift`.

    def margin(self, own: Sequence[Jet], element: Array, value: Array) -> Jet:
        """A smooth function of the parameters, positive where the quantity exceeds `value`."""
        return self.linked(own).take(element[:, None]) - value

    def shifted(self, own: Sequence[Jet], element: Array, shift: Array) -> Array:
        """The value at which the margin is `-shift`."""
        return np.asarray(self.linked(own).take(element[:, None]).value + shift)


@dataclass(frozen=True, kw_only=True)
class _OnTheCurve(Quantity):
    """A point of the distribution function: ln time at `given` log odds, or logit R at a time.

    Either way the margin is the log of the exposure at which those odds are reached, over the
    exposure at that time. It is linear in the intercept, and stays moderate far into the tails.
    """

    model: Model
    given: Array
    schedule: Schedule
    history: Array | int

    def _of(self, element: Array) -> tuple[Array, Array | int]:
        history = self.history if isinstance(self.history, int) else self.history[element, None]
        return self.given[0, element, None], history

    def margin(self, own: Sequence[Jet], element: Array, value: Array) -> Jet:
        point, (given, history) = self.model._point(own), self._of(element)
        time, odds = (np.exp(value), given) if self.link == "log" else (given, -value)
        return point.quantile(odds) - point.log_exposure(Exposure(self.schedule, time, history))

    def shifted(self, own: Sequence[Jet], element: Array, shift: Array) -> Array:
        point, (given, history) = self.model._point(own), self._of(element)
        point = point._replace(intercept=point.intercept + shift)
        if self.link == "log":
            return np.asarray(np.log(point.time(given, self.schedule, history)))
        return -point.log_odds(Exposure(self.schedule, given, history)).value


def spread_out(
    model: Model, argument: Array, stress: Stress
) -> tuple[Array, Schedule, Array | int, tuple[int, ...]]:
    """Broadcast an argument with a stress: its row, the schedule, the histories and their shape."""
    named = by_name(model.relations, stress)
    if any(isinstance(value, Profile) for value in named.values()):
        return argument.reshape(1, -1), Schedule.of(model.relations, [named]), 0, argument.shape
    levels = [numbers(value, f"The stress {name!r}") for name, value in named.items()]
    try:
        argument, *levels = np.broadcast_arrays(argument, *levels)
    except ValueError:
        shapes = [a.shape for a in (argument, *levels)]
        raise DataError(f"Arrays of shapes {shapes} do not match. Give equal lengths.") from None
    schedule = Schedule.constant(model.relations, [a.ravel() for a in levels], argument.size)
    return argument.reshape(1, -1), schedule, np.arange(argument.size), argument.shape


def parameter(model: Model, name: str) -> Quantity:
    check_names([name], model.parameters, "parameter")
    i = model.parameters.index(name)
    if model._positive[name]:
        return Quantity(lambda own: log(own[i]), "log")
    return Quantity(lambda own: own[i], "identity")


@ieee
def reliability(model: Model, time: ArrayLike, stress: Stress) -> Quantity:
    row, schedule, history, shape = spread_out(model, numbers(time, "The time", "positive"), stress)
    exposure = Exposure(schedule, row, history)
    unexposed = exposure.none if schedule.rests else None

    @ieee
    def linked(own: Sequence[Jet]) -> Jet:
        logit = -model._point(own).log_odds(exposure)
        if unexposed is None:
            return logit
        return logit.map(lambda a: np.where(unexposed, 0, a)) + np.where(unexposed, np.inf, 0)

    return _OnTheCurve(
        linked, "logit", shape, model=model, given=row, schedule=schedule, history=history
    )


def quantile(model: Model, p: ArrayLike, stress: Stress) -> Quantity:
    odds = special.logit(numbers(p, "The fraction failing, p,", "probability"))
    row, schedule, history, shape = spread_out(model, np.asarray(odds), stress)

    @ieee
    def linked(own: Sequence[Jet]) -> Jet:
        point = model._point(own)
        time = point.time(row, schedule, history)
        if point.intercept.grad is None:
            return Jet(np.log(time))
        # Hold the time still, see how far the exposure then misses the quantile's as the
        # parameters move, and turn the miss into time by the exposure's own Taylor series.
        exposure = Exposure(schedule, time, history)
        w = point.log_exposure(exposure)
        miss = exp(point.quantile(row) - w) - 1
        delay = (miss - miss.value) * exp(w - point.log_rate(exposure) - np.log(time))
        last = exposure.last
        ramps = [(point.slopes[j].value, model.relations[j], j) for j in schedule.ramping]
        growth: Any = -sum(b * r._dx(last.end[j]) * last.rate[j] for b, r, j in ramps)
        change = log(1 + delay - delay * delay * (growth * time / 2))
        return Jet(np.log(time), change.grad, change.hess)

    return _OnTheCurve(
        linked, "log", shape, model=model, given=row, schedule=schedule, history=history
    )


@ieee
def log_scale(model: Model, stress: Stress) -> Quantity:
    row, schedule, history, shape = spread_out(model, np.ones(()), stress)
    if not schedule.is_constant:
        raise DataError(f"The stress is {stress!r}, which varies. Give a constant stress.")
    exposure = Exposure(schedule, row, history)
    return Quantity(lambda own: -model._point(own).log_rate(exposure), "log", shape)


def acceleration_factor(model: Model, stress: Stress, use: Stress) -> Quantity:
    raised, usual = log_scale(model, stress), log_scale(model, use)
    if usual.shape:
        raise DataError(f"The use stress is {use!r}. Give a single use condition.")
    return Quantity(lambda own: usual.linked(own) - raised.linked(own), "log", raised.shape)

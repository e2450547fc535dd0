"""A model at a batch of parameter values, and what it says of units at given times.

    w(t) = ln exposure(t),    F(t) = G(w(t))

A `Point` gives w and the `Law` G. With one failure mode, exposure is the integral of 1 / scale.
With several, `competition.py` makes it the sum of their cumulative hazards.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from altlib.model.exposure import Exposure, less_terms
from altlib.model.inversion import time_at
from altlib.model.law import Distribution, Law
from altlib.model.predictor import Predictor
from altlib.model.schedule import Schedule
from altlib.model.stretch import Stretch
from altlib.numerics.floats import LOG_ZERO, Array
from altlib.numerics.jet import (
    MANY_TERMS,
    Jet,
    compose,
    exp,
    gather,
    log,
    only,
    plus_products,
    values,
    variables,
)
from altlib.numerics.logs import log_sum_exp
from altlib.numerics.narrow import NOTHING


class Point(ABC):
    """`general` holds the general parameters, each a jet of one column."""

    #: How many causes of failure can be told apart. They are numbered from 1, and 0 is unknown.
    causes: int
    #: Whether the cause of a failure can still be told when it is found at an inspection.
    causes_last: bool
    shapes: Sequence[Jet] = ()

    def __init__(self, general: Sequence[Jet]) -> None:
        self.general = general
        self.order = general[0].order

    def constant(self, value: Array | float) -> Jet:
        """A jet that does not depend on the parameters."""
        return self.general[0].constant(value)

    @property
    @abstractmethod
    def modes(self) -> Sequence[OneMode]:
        """Each way to fail, as if it were the only one."""

    @abstractmethod
    def sum_over_modes(self, parts: Sequence[Jet]) -> Jet:
        """The sum of a function of each of the `modes`."""

    @abstractmethod
    def without_derivatives(self) -> Point: ...

    @abstractmethod
    def law(self, schedule: Schedule, history: Array | int = 0) -> Law:
        """The law of w at failure, for each column's history."""

    @abstractmethod
    def spread(self) -> Jet | None:
        """What the spread of ln life is proportional to, if one parameter sets it."""

    @abstractmethod
    def log_exposure(self, stretch: Stretch) -> Jet:
        """w at each stretch's end."""

    @abstractmethod
    def log_rate(self, stretch: Stretch) -> Jet:
        """ln of the rate at which exposure is building up there."""

    @abstractmethod
    def at(self, stretch: Stretch) -> Moment:
        """The units at each stretch's end."""

    @abstractmethod
    def time_at(self, w: Array, schedule: Schedule, history: Array | int) -> Array:
        """The inverse of `log_exposure`, on the schedule as it is laid out."""

    def evaluate(self, function: Callable[[Point], Jet], schedule: Schedule) -> Jet:
        """A costly function of the point that asks only about this schedule."""
        return function(self)

    def time(
        self, odds: Array, schedule: Schedule, history: Array | int = 0, shift: Array | float = 0
    ) -> Array:
        """When the log odds of having failed reach `odds`, or w is `shift` beyond that."""
        w = self.law(schedule, history).quantile(odds) + shift
        while schedule.unfinished:
            time = self.time_at(w, schedule.as_laid_out, history)
            if schedule.covers(time, history):
                return time
            schedule = schedule.longer
        return self.time_at(w, schedule, history)


class Moment(ABC):
    """The log probabilities of what may have become of a unit, at given times."""

    @abstractmethod
    def log_survival(self) -> Jet: ...

    @abstractmethod
    def log_cdf(self) -> Jet: ...

    @abstractmethod
    def log_density(self, cause: int = 0) -> Jet:
        """Of failing just then, and of that cause unless it is 0."""

    @abstractmethod
    def log_hazard(self, cause: int = 0) -> Jet:
        """The same for a unit that has lasted until then."""

    @abstractmethod
    def log_equivalent_age(self) -> Array:
        """ln of the time that the present stress would have taken to do the damage so far."""

    @abstractmethod
    def log_integral(self, cause: int | None, log_weight: Array, firsts: Array) -> Jet:
        """ln of the weighted sum, over each run of columns, of a cause's density; or, with no
        cause, of the survival function."""


class OneMode(Point):
    """The general parameters are the intercept, the slopes, the shapes, and the shape's slopes."""

    causes_last = False

    def __init__(
        self, distribution: Distribution, predictor: Predictor, general: Sequence[Jet]
    ) -> None:
        super().__init__(general)
        self.distribution = distribution
        self.predictor = predictor
        law = Law(distribution)
        self.causes = law.causes
        first_shape = 1 + len(predictor.slopes)
        after_shapes = first_shape + len(law.names)
        offsets = predictor.terms[len(predictor.slopes) :]
        self.intercept = general[0]
        self.slopes = [*general[1:first_shape], *(self.constant(1.0) for _ in offsets)]
        self.shapes = general[first_shape:after_shapes]
        self.shape_slopes = general[after_shapes:]
        self._minus_intercept = -self.intercept
        self._exposures: dict[Schedule, Exposure] = {}

    @property
    def modes(self) -> Sequence[OneMode]:
        return [self]

    def sum_over_modes(self, parts: Sequence[Jet]) -> Jet:
        return parts[0]

    def without_derivatives(self) -> OneMode:
        if not self.order:
            return self
        return OneMode(self.distribution, self.predictor, [Jet(x.value) for x in self.general])

    def law(self, schedule: Schedule, history: Array | int = 0) -> Law:
        """If the shape varies with stress, ln shape = ln "shape" + sum of slope * x."""
        if not self.shape_slopes:
            return Law(self.distribution, self.shapes)
        x = schedule.shape_x(history)
        log_shape = plus_products(log(self.shapes[0]), self.shape_slopes, x)
        return Law(self.distribution, [exp(log_shape)])

    def spread(self) -> Jet | None:
        return None if self.shape_slopes else Law(self.distribution, self.shapes).spread()

    def log_exposure(self, stretch: Stretch) -> Jet:
        """w = -intercept - sum of slope * steady x + ln(exposure due to the terms that change).

        If no term changes, that last exposure is just the time.
        """
        schedule = stretch.schedule
        steady = self._minus_intercept
        if schedule.steady:
            slopes = [self.slopes[k] for k in schedule.steady]
            steady = less_terms(steady, slopes, stretch.steady_x)
        if not schedule.changing:
            return steady + stretch.log_time
        return self._exposure(schedule)(stretch) + steady

    def log_rate(self, stretch: Stretch) -> Jet:
        """-ln scale = -intercept - sum of slope * x; and in a rest, ln 0."""
        log_rate = less_terms(self._minus_intercept, self.slopes, stretch.x)
        if stretch.resting is None:
            return log_rate
        return log_rate + np.where(stretch.resting, -np.inf, 0)

    def at(self, stretch: Stretch) -> OneModeAt:
        return OneModeAt(self, stretch)

    def time_at(self, w: Array, schedule: Schedule, history: Array | int) -> Array:
        steady = zip(schedule.steady, schedule.steady_x(history), strict=True)
        log_exposure = w + self.intercept.value + sum(self.slopes[k].value * x for k, x in steady)
        if schedule.changing:
            return time_at(self._exposure(schedule), log_exposure, history)
        if schedule.resting is None:
            return np.asarray(np.exp(log_exposure))
        for_life = gather(schedule.resting, np.atleast_2d(history) * schedule.segments)
        return np.where(for_life, np.inf, np.exp(log_exposure))

    def evaluate(self, function: Callable[[Point], Jet], schedule: Schedule) -> Jet:
        """Under one history, the steady terms only add to the intercept, and the shape is one
        number. If there are many, the function is differentiated in those and the rest alone."""
        named = range(len(self.predictor.slopes))
        steady = [k for k in schedule.steady if k in named]
        one_history = schedule.begin.size == schedule.segments
        if not (self.order and one_history and len(steady) + len(self.shape_slopes) > MANY_TERMS):
            return function(self)
        x = schedule.steady_x(0)[: len(steady)]
        intercept = plus_products(self.intercept, [self.slopes[k] for k in steady], x)
        changing = [k for k in named if k not in steady]
        few = [intercept, *(self.slopes[k] for k in changing), *self.law(schedule).shapes]

        local = variables(values(few), self.order)
        zero = local[0].constant(0.0)
        slopes = [local[1 + changing.index(k)] if k in changing else zero for k in named]
        general = [local[0], *slopes, *local[1 + len(changing) :]]
        return compose(function(OneMode(self.distribution, self.predictor, general)), few)

    def _exposure(self, schedule: Schedule) -> Exposure:
        if schedule not in self._exposures:
            slopes = [self.slopes[k] for k in schedule.changing]
            self._exposures[schedule] = Exposure(schedule, slopes)
        return self._exposures[schedule]


class OneModeAt(Moment):
    def __init__(self, point: OneMode, stretch: Stretch) -> None:
        self.point = point
        self.stretch = stretch
        self.law = point.law(stretch.schedule, stretch.history)
        self.w = point.log_exposure(stretch)
        self._log_survival: Jet | None = None

    def log_survival(self) -> Jet:
        if self._log_survival is None:
            self._log_survival = self.law.log_survival(self.w)
        return self._log_survival

    def log_cdf(self) -> Jet:
        return self.law.log_cdf(self.w)

    def log_density(self, cause: int = 0) -> Jet:
        """f(t) = g(w) dw/dt."""
        return self.law.log_density(self.w, cause) + self._log_pace()

    def log_hazard(self, cause: int = 0) -> Jet:
        """h(t) = f(t) / S(t)."""
        if cause or self.w.order:
            return self.log_density(cause) - self.log_survival()
        return self.law.log_hazard(self.w) + self._log_pace()

    def _log_pace(self) -> Jet | Array:
        """ln dw/dt = ln rate - w, which at a steady stress is -ln t."""
        schedule = self.stretch.schedule
        if not schedule.changing and schedule.resting is None:
            return -self.stretch.log_time
        only_rounding = np.abs(self.w.value) > 1e8  # is left of the difference
        return self.point.log_rate(self.stretch) - self.w + np.where(only_rounding, -np.inf, 0)

    def log_equivalent_age(self) -> Array:
        """ln(exposure / rate)."""
        return np.asarray(self.w.value - self.point.log_rate(self.stretch).value)

    def log_integral(self, cause: int | None, log_weight: Array, firsts: Array) -> Jet:
        log_height = self.log_survival() if cause is None else self.log_density(cause)
        terms = log_height + log_weight
        return log_sum_exp(only(terms.value > NOTHING, terms, LOG_ZERO), firsts)

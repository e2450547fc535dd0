"""A model as the engine sees it: its parameters, and the model at a batch of their values."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from altlib.errors import DataError, check_names, number
from altlib.model.exposure import Exposure, Stretch, less_terms
from altlib.model.law import Distribution, Law, odds_of
from altlib.model.predictor import Predictor
from altlib.model.relations import Relation
from altlib.model.schedule import Schedule
from altlib.numerics.floats import LOG_ZERO, Array
from altlib.numerics.jet import Jet, exp, jacobian, log, variables
from altlib.text import listing


class Parametrization(ABC):
    """Other coordinates for a model, such as those of a paper. Both maps act on jets."""

    @property
    @abstractmethod
    def names(self) -> dict[str, bool]:
        """The name of each parameter, and whether it must be positive."""

    @abstractmethod
    def to_general(self, *own: Jet) -> Sequence[Jet]:
        """The intercept, slopes and shapes."""

    @abstractmethod
    def from_general(self, *general: Jet) -> Sequence[Jet]:
        """The inverse of `to_general`."""


@dataclass(frozen=True)
class AtUseStress(Parametrization):
    """A power law written as scale = exp(g0) (s0 / s)^g1, with its own names for the shapes."""

    s0: float
    shapes: tuple[str, ...]

    @property
    def names(self) -> dict[str, bool]:
        return {"g0": False, "g1": False} | dict.fromkeys(self.shapes, True)

    def to_general(self, *own: Jet) -> Sequence[Jet]:
        return own[0] + own[1] * np.log(self.s0), *own[1:]

    def from_general(self, *general: Jet) -> Sequence[Jet]:
        return general[0] - general[1] * np.log(self.s0), *general[1:]


def mode_name(key: Any) -> Any:
    """Of the mode under this key: a tuple pools its labels, as in "bond+seal"."""
    return "+".join(map(str, key)) if isinstance(key, tuple) else key


class Mode(NamedTuple):
    """One way to fail. A model without competing risks has just one, whose name is None."""

    name: Any
    labels: tuple[Any, ...]  # by which the data name it
    structure: Structure
    places: range  # of its parameters, among those of all the modes

    @property
    def key(self) -> Any:
        """Under which `CompetingRisks` takes its model."""
        return self.labels if self.labels[1:] else self.name

    def own(self, every: Sequence[Jet]) -> Sequence[Jet]:
        return every[self.places.start : self.places.stop]

    def full_name(self, parameter: str) -> str:
        return f"{self.name}.{parameter}" if self.labels else parameter

    def named(self, phrase: str) -> str:
        """A phrase such as " of the mode {}" with its name filled in; nothing for an only mode."""
        return phrase.format(repr(self.name)) if self.labels else ""

    def chosen(self, values: Mapping[str, float]) -> dict[str, float]:
        """Those of its own, by their short names."""
        names = self.structure.parameters
        return {
            name: values[self.full_name(name)] for name in names if self.full_name(name) in values
        }


@dataclass(frozen=True)
class Structure:
    """The general parameters are the intercept, the slopes, the shapes, and the shape's slopes.

    With `shape_relations`, ln shape is linear in their terms.
    """

    distribution: Distribution
    relations: tuple[Relation, ...]
    shape_relations: tuple[Relation, ...] = ()
    parametrization: Parametrization | None = None
    competing: ClassVar[bool] = False  # whether it has several modes

    def __post_init__(self) -> None:
        if self.shape_relations and list(self.law.names.values()) != [True]:
            raise DataError(f"{self.distribution!r} has no one positive shape to vary with stress.")
        names = [name for name, _ in self._general_parameters]
        for name in names:
            if names.count(name) > 1:
                raise DataError(f"Two parameters would be named {name!r}. Rename the stress.")

    @property
    def modes(self) -> tuple[Mode, ...]:
        """The ways to fail: here only one, which has all the parameters."""
        return (Mode(None, (), self, range(len(self.parameters))),)

    @cached_property
    def law(self) -> Law:
        return Law(self.distribution)

    @cached_property
    def predictor(self) -> Predictor:
        return Predictor(self.relations, self.shape_relations)

    @cached_property
    def general(self) -> Structure:
        return replace(self, parametrization=None) if self.parametrization else self

    @property
    def _general_parameters(self) -> list[tuple[str, bool]]:
        location = [(name, False) for name in ("intercept", *self.predictor.slopes)]
        varying = [f"{s}[{t.name}]" for s in self.law.names for t in self.predictor.shape_terms]
        return [*location, *self.law.names.items(), *((name, False) for name in varying)]

    @cached_property
    def positive(self) -> dict[str, bool]:
        """The name of each of its own parameters, and whether it must be positive."""
        own = self.parametrization
        return own.names if own else dict(self._general_parameters)

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        return tuple(self.positive)

    def free(self, known: Iterable[str]) -> list[int]:
        """The places of the parameters that are not `known`."""
        check_names(known, self.parameters, "parameter")
        return [i for i, name in enumerate(self.parameters) if name not in known]

    def flat(self, given: Any) -> Any:
        """Things by parameter, which for competing risks may have been given mode by mode."""
        return given

    def checked(self, params: Any) -> dict[str, float]:
        """Values for some of the parameters, checked and in order; none for None."""
        if params is None:
            return {}
        if not hasattr(params, "keys"):
            raise DataError(
                f"The parameter values are {params!r}. "
                f"Give a dict, with names from {listing(self.parameters)}."
            )
        check_names((params := self.flat(params)).keys(), self.parameters, "parameter")
        return {
            name: number(params[name], f"The parameter {name!r}", "positive" if plus else "finite")
            for name, plus in self.positive.items()
            if name in params
        }

    @cached_property
    def _index(self) -> pd.Index[str]:
        return pd.Index(self.parameters)

    def series(self, values: Array) -> pd.Series[float]:
        return pd.Series(values, index=self._index.view(), copy=True)

    def matrix(self, values: Array) -> pd.DataFrame:
        return pd.DataFrame(values, self._index.view(), self._index.view(), copy=True)

    @property
    def causes(self) -> int:
        """How many causes of failure can be told apart."""
        return self.law.causes

    def to_general(self, own: Sequence[Jet]) -> Sequence[Jet]:
        return self.parametrization.to_general(*own) if self.parametrization else own

    def from_general(self, general: Sequence[Jet]) -> Sequence[Jet]:
        return self.parametrization.from_general(*general) if self.parametrization else general

    def slope_names(self) -> list[str]:
        """For each slope, the parameter that carries it and as little else as possible."""
        probe = variables(np.full((1, len(self.parameters)), 1.5), 1)
        moves = jacobian(self.to_general(probe))[0, 1:] != 0  # the slopes and shapes
        loads = np.where(moves[: len(self.predictor.slopes)], moves.sum(axis=0), np.inf)
        return [self.parameters[i] for i in loads.argmin(axis=1)]

    def point(self, own: Sequence[Jet]) -> Point:
        return Point(self, self.to_general(own))


class Point:
    """A model at a batch of general parameters, each a jet of one column."""

    def __init__(self, structure: Structure, general: Sequence[Jet]) -> None:
        self.structure, self.general, self.intercept = structure, general, general[0]
        predictor = structure.predictor
        first_shape = 1 + len(predictor.slopes)
        end = first_shape + len(structure.law.names)
        offsets = [self.intercept.constant(1.0) for _ in predictor.terms[first_shape - 1 :]]
        self.slopes = [*general[1:first_shape], *offsets]
        self.shapes, self.shape_slopes = general[first_shape:end], general[end:]
        self._base, self._exposures = -self.intercept, dict[Schedule, Exposure]()

    def law(self, schedule: Schedule, history: Array | int = 0) -> Law:
        """The law of log exposure at failure, for each column's history."""
        shapes = self.shapes
        if self.shape_slopes:
            terms = zip(self.shape_slopes, schedule.shape_x(history), strict=True)
            shapes = [exp(sum((slope * x for slope, x in terms), start=log(shapes[0])))]
        return Law(self.structure.distribution, shapes)

    def spread(self) -> Jet | None:
        return None if self.shape_slopes else Law(self.structure.distribution, self.shapes).spread()

    def _exposure(self, schedule: Schedule) -> Exposure:
        if schedule not in self._exposures:
            self._exposures[schedule] = Exposure(schedule, self.slopes)
        return self._exposures[schedule]

    def log_exposure(self, stretch: Stretch) -> Jet:
        if stretch.schedule.is_constant:
            return less_terms(self._base, self.slopes, stretch.x) + stretch.log_elapsed
        if not self.slopes:
            return self._base + np.maximum(np.log(stretch.time), LOG_ZERO)
        return self._exposure(stretch.schedule)(stretch) + self._base

    def at_changes(self, schedule: Schedule) -> Jet:
        """The value of ln exposure at the beginning of every segment."""
        found = self._exposure(schedule).at_begin.value if self.slopes else np.log(schedule.begin)
        return self.intercept.constant(found - self.intercept.value)

    def log_rate(self, stretch: Stretch) -> Jet:
        """ln of the rate at which exposure is building up: minus ln scale."""
        return stretch.log_rate(self.slopes, self._base)

    def log_pace(self, stretch: Stretch, w: Jet) -> Jet | Array:
        """ln dw/dt, which turns a density of w into one of time."""
        if stretch.schedule.is_constant:
            return -stretch.log_elapsed
        lost = np.where(np.abs(w.value) > 1e8, -np.inf, 0)  # the difference would be rounding
        return self.log_rate(stretch) - w + lost

    def log_density(self, law: Law, stretch: Stretch, w: Jet, cause: int) -> Jet:
        """Of failing at the stretch's end, and of that cause unless it is 0."""
        return law.log_density(w, cause) + self.log_pace(stretch, w)

    def time(
        self, odds: Array, schedule: Schedule, history: Array | int = 0, shift: Array | float = 0
    ) -> Array:
        """When the log odds of having failed reach `odds`, or ln exposure is `shift` beyond."""
        w = self.law(schedule, history).quantile(odds) + (self.intercept.value + shift)
        return self._exposure(schedule).time(w, history) if self.slopes else np.exp(w)

    def roughness(
        self, schedule: Schedule, low: Array, high: Array, k: Array
    ) -> tuple[Array, Array]:
        """Between two cumulative hazards in each segment k: how much ln exposure and the log of its
        rate change, and the roughness due to the terms' bending."""
        first, last = (self.law(schedule).quantile(odds_of(h + 1e-100)) for h in (low, high))
        if not self.slopes:
            return last - first, 0 * low
        rate_change, bend = self._exposure(schedule).variation
        return last - first + rate_change[k], bend[k]

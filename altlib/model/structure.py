"""A model as the engine sees it: its modes, and the names and order of its parameters."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from altlib.errors import DataError, check_names, number
from altlib.model.law import Distribution, Law
from altlib.model.parametrization import Parametrization
from altlib.model.point import OneMode, Point
from altlib.model.predictor import Predictor
from altlib.model.relations import Factor, Relation
from altlib.numerics.floats import Array
from altlib.numerics.jet import Jet, jacobian, variables
from altlib.text import listing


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
        """Its parameters, from those of all the modes."""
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
    #: Of other modes, for a `Term` here that is written for their labels.
    categories: tuple[Factor, ...] = ()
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
        return Predictor(self.relations, self.shape_relations, self.categories)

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
        params = self.flat(params)
        check_names(params.keys(), self.parameters, "parameter")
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
        """The model at a batch of values of its own parameters."""
        return OneMode(self.distribution, self.predictor, self.to_general(own))

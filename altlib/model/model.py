"""A model: one distribution, and one relation for each stress."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from altlib.errors import DataError, check_names, listing, number
from altlib.model.distributions import Distribution
from altlib.model.exposure import Exposure, time_at
from altlib.model.jet import Array, Jet, jacobian, variables
from altlib.model.relations import Relation
from altlib.model.schedule import Schedule

if TYPE_CHECKING:
    from altlib.model.life import Life


class Point(NamedTuple):
    """A model at a batch of parameter values, each a jet of one column."""

    distribution: Distribution
    intercept: Jet
    slopes: Sequence[Jet]
    shapes: Sequence[Jet]

    def log_exposure(self, exposure: Exposure) -> Jet:
        return exposure(self.slopes, -self.intercept)

    def log_rate(self, exposure: Exposure) -> Jet:
        """ln of the rate at which exposure is building up: minus ln scale."""
        return exposure.last.log_rate(self.slopes, -self.intercept)

    def log_odds(self, exposure: Exposure) -> Jet:
        """The log odds of having failed."""
        return self.distribution._log_odds(self.log_exposure(exposure), *self.shapes)

    def quantile(self, odds: Array) -> Jet:
        """ln of the exposure at which the log odds of having failed reach `odds`."""
        return self.distribution._quantile_jet(odds, self.intercept, *self.shapes)

    def time(self, odds: Array, schedule: Schedule, history: Array | int = 0) -> Array:
        """When the log odds of having failed reach `odds`."""
        w = self.distribution._quantile(odds, *(shape.value for shape in self.shapes))
        slopes = [slope.value for slope in self.slopes]
        return time_at(schedule, slopes, w + self.intercept.value, history)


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


@dataclass(frozen=True, init=False, repr=False)
class Model:
    """A life distribution whose scale depends on stress, under cumulative exposure.

    The log of the scale is "intercept" plus, for each relation, a slope times its x. A slope takes
    the name of its stress, and the distribution's shapes come last.

    >>> import altlib as alt
    >>> alt.Model(alt.Weibull(), alt.InversePower("volts"), alt.Arrhenius("celsius")).parameters
    ('intercept', 'volts', 'celsius', 'shape')
    """

    distribution: Distribution
    relations: tuple[Relation, ...]
    _parametrization: Parametrization | None

    def __init__(self, distribution: Distribution, *relations: Relation) -> None:
        if not isinstance(distribution, Distribution):
            raise DataError(
                f"The distribution is {distribution!r}. Give one such as Weibull(), with brackets."
            )
        for relation in relations:
            if not isinstance(relation, Relation):
                raise DataError(
                    f'A relation is {relation!r}. Give one such as Arrhenius("celsius").'
                )
        names = ["intercept", *(r.name for r in relations), *distribution._shapes]
        for name in names:
            if names.count(name) > 1:
                raise DataError(f"Two parameters would be named {name!r}. Rename the stress.")
        vars(self).update(distribution=distribution, relations=relations, _parametrization=None)

    def _in(self, parametrization: Parametrization | None) -> Model:
        """The same model in other coordinates; None for the general ones."""
        model = Model(self.distribution, *self.relations)
        vars(model).update(_parametrization=parametrization)
        return model

    @cached_property
    def _positive(self) -> dict[str, bool]:
        if self._parametrization:
            return self._parametrization.names
        location = dict.fromkeys(["intercept", *(r.name for r in self.relations)], False)
        return location | self.distribution._shapes

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the parameters, in order."""
        return tuple(self._positive)

    def at(self, params: Mapping[str, float] | pd.Series[float]) -> Life:
        """The model with a value for every parameter: a planning guess, or a truth to simulate."""
        from altlib.model.life import Life

        return Life(self, params)

    @cached_property
    def _index(self) -> pd.Index[str]:
        return pd.Index(self.parameters)

    def _series(self, values: Array) -> pd.Series[float]:
        return pd.Series(values, index=self._index.view(), copy=True)

    def _matrix(self, values: Array) -> pd.DataFrame:
        return pd.DataFrame(values, self._index.view(), self._index.view(), copy=True)

    def _checked(self, params: Any) -> dict[str, float]:
        """Values for some of the parameters, checked and in order."""
        if not hasattr(params, "keys"):
            raise DataError(
                f"The parameter values are {params!r}. "
                f"Give a dict, with names from {listing(self.parameters)}."
            )
        check_names(params.keys(), self.parameters, "parameter")
        return {
            name: number(params[name], f"The parameter {name!r}", "positive" if plus else "finite")
            for name, plus in self._positive.items()
            if name in params
        }

    def _to_general(self, own: Sequence[Jet]) -> Sequence[Jet]:
        return self._parametrization.to_general(*own) if self._parametrization else own

    def _from_general(self, general: Sequence[Jet]) -> Sequence[Jet]:
        return self._parametrization.from_general(*general) if self._parametrization else general

    def _slope_name(self, j: int) -> str:
        """The parameter that carries the slope of relation j, and as little else as possible."""
        probe = variables(np.full((1, len(self.parameters)), 1.5), 1)
        moves = jacobian(self._to_general(probe))[0, 1:] != 0  # the slopes and shapes
        return self.parameters[int(np.argmin(np.where(moves[j], moves.sum(axis=0), np.inf)))]

    def _point(self, own: Sequence[Jet]) -> Point:
        intercept, *rest = self._to_general(own)
        split = len(self.relations)
        return Point(self.distribution, intercept, rest[:split], rest[split:])

    def __repr__(self) -> str:
        text = f"Model({', '.join(map(repr, (self.distribution, *self.relations)))})"
        return f"{text} in ({', '.join(self.parameters)})" if self._parametrization else text

"""A model, and a model with values for its parameters."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from altlib.errors import DataError, check_type, numbers
from altlib.model import quantities
from altlib.model.exposure import Stretch
from altlib.model.law import Distribution, Law
from altlib.model.profiles import Stress
from altlib.model.quantities import Quantity
from altlib.model.relations import Relation
from altlib.model.structure import Point, Structure
from altlib.numerics.floats import Array, ieee
from altlib.numerics.jet import Jet, values, variables
from altlib.text import listing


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
    _structure: Structure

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
        structure = Structure(distribution, relations)
        vars(self).update(distribution=distribution, relations=relations, _structure=structure)

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the parameters, in order."""
        return self._structure.parameters

    def at(self, params: Mapping[str, float] | pd.Series[float]) -> Life:
        """The model with a value for every parameter: a planning guess, or a truth to simulate."""
        return Life(self, params)

    def __repr__(self) -> str:
        text = f"Model({', '.join(map(repr, (self.distribution, *self.relations)))})"
        own = self._structure.parametrization
        return f"{text} in ({', '.join(self.parameters)})" if own else text


class Life:
    """The distribution of life under any stress: what `Model.at` and `Fit.life` return.

    A stress is a number, a `Profile`, or a dict of those by name. Times, probabilities and
    constant stresses may be arrays, which broadcast together.

    >>> import altlib as alt
    >>> life = alt.Model(alt.Exponential(), alt.InversePower("v")).at({"intercept": 0, "v": 2})
    >>> round(life.exposure(1, stress=alt.Profile.ramp(3)), 6)
    3.0
    """

    @ieee
    def __init__(self, model: Model, params: Mapping[str, float] | pd.Series[float]) -> None:
        self._structure = structure = structure_of(model)
        checked = structure.checked(params)
        missing = [name for name in model.parameters if name not in checked]
        if missing:
            raise DataError(f"No value is given for {listing(missing)}. Give every parameter one.")
        self.model = model
        self._values = np.array([list(checked.values())])
        if structure.parametrization and not np.isfinite(values(point_of(self).general)).all():
            raise DataError(f"The values {checked} are outside the model's range. Check them.")

    @property
    def params(self) -> pd.Series[float]:
        """The parameter values, by name."""
        return self._structure.series(self._values[0])

    def _value(self, quantity: Quantity) -> Any:
        linked = quantity.linked(jets_of(self)).value
        return defined(self, quantity.natural(linked), quantity.shape)

    @ieee
    def _at_times(
        self, time: ArrayLike, stress: Stress, log_value: Callable[[Law, Jet], Jet], rate: bool
    ) -> Any:
        """exp(log_value) at each time; with `rate`, per unit of time instead of per unit of w."""
        times = numbers(time, "The time", "positive" if rate else "non-negative")
        row, schedule, history, shape = quantities.spread_out(self._structure, times, stress)
        point, stretch = point_of(self), Stretch.until(schedule, row, history)
        w = point.log_exposure(stretch)
        logs = log_value(point.law(schedule, history), w)
        return defined(
            self, np.exp((logs + (point.log_rate(stretch) - w if rate else 0)).value), shape
        )

    def exposure(self, time: ArrayLike, stress: Stress = None) -> Any:
        """The cumulative exposure by `time`: the integral of 1 / scale."""
        return self._at_times(time, stress, lambda law, w: w, rate=False)

    def cdf(self, time: ArrayLike, stress: Stress = None) -> Any:
        """The fraction that has failed by `time`."""
        return self._at_times(time, stress, Law.log_cdf, rate=False)

    def reliability(self, time: ArrayLike, stress: Stress = None) -> Any:
        """The fraction that survives `time`."""
        return self._at_times(time, stress, Law.log_survival, rate=False)

    def pdf(self, time: ArrayLike, stress: Stress = None) -> Any:
        """The density of failure times."""
        return self._at_times(time, stress, Law.log_density, rate=True)

    def hazard(self, time: ArrayLike, stress: Stress = None) -> Any:
        """The failure rate among the units still working."""
        return self._at_times(time, stress, Law.log_hazard, rate=True)

    def quantile(self, p: ArrayLike, stress: Stress = None) -> Any:
        """The time by which a fraction `p` has failed."""
        return self._value(quantities.quantile(self._structure, p, stress))

    def scale(self, stress: Stress = None) -> Any:
        """The scale of the distribution at a constant stress."""
        return self._value(quantities.log_scale(self._structure, stress))

    def __repr__(self) -> str:
        pairs = zip(self.model.parameters, self._values[0], strict=True)
        return f"{self.model!r} at {', '.join(f'{name} = {value:.5g}' for name, value in pairs)}"


def structure_of(model: Model) -> Structure:
    check_type(
        model,
        Model,
        "The model is",
        "Give a Model(distribution, relation), or the .model of a guess or a fit.",
    )
    return model._structure


def restructured(model: Model, **changes: Any) -> Model:
    """The model with another `parametrization`, or with `shape_relations`."""
    changed = Model(model.distribution, *model.relations)
    vars(changed)["_structure"] = replace(model._structure, **changes)
    return changed


def check_life(life: Life) -> Structure:
    """Refuse a bare model, or a fit, where parameter values are needed."""
    check_type(
        life, Life, "Parameter values are needed, but this is", "Give model.at({...}) or fit.life."
    )
    return life._structure


def jets_of(life: Life, order: int = 0) -> list[Jet]:
    """Its own parameters, as the variables of jets."""
    return variables(life._values, order)


def point_of(life: Life, order: int = 0) -> Point:
    return check_life(life).point(jets_of(life, order))


def defined(life: Life, row: Array, shape: tuple[int, ...]) -> Any:
    """A result in the shape that was asked for, provided that it is a number."""
    if np.isnan(row).any():
        raise DataError(
            f"{life!r} is not defined at this time and stress. Check the parameter values: "
            "a ramp from 0 under a power law needs an exponent above -1."
        )
    return row.reshape(shape) if shape else row.item()

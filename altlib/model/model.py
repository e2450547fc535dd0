"""A model, and a model with values for its parameters."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from altlib.errors import DataError, check_type, numbers, warn
from altlib.model import averages, quantities
from altlib.model.competition import Competition
from altlib.model.law import Distribution
from altlib.model.point import Moment, Point
from altlib.model.profiles import Stress, by_name, warn_if_outlasted
from altlib.model.quantities import Quantity
from altlib.model.relations import Factor, Relation
from altlib.model.stretch import Stretch
from altlib.model.structure import Mode, Structure, mode_name
from altlib.numerics.floats import Array, ieee
from altlib.numerics.jet import Jet, values, variables
from altlib.text import label_key, listing


@dataclass(frozen=True, init=False, repr=False)
class Model:
    """A life distribution whose scale depends on stress, under cumulative exposure.

    The log of the scale is "intercept" plus, for each relation, a slope times its x. A slope takes
    the name of its stress, and the distribution's shapes come last.

    With relations in `shape`, the log of the shape is linear in their x as well: it is
    ln "shape" plus, for each, a slope such as "shape[ksi]" times x. Their stresses cannot vary.

    >>> import altlib as alt
    >>> alt.Model(alt.Weibull(), alt.InversePower("volts"), alt.Arrhenius("celsius")).parameters
    ('intercept', 'volts', 'celsius', 'shape')
    """

    distribution: Distribution
    relations: tuple[Relation, ...]
    shape: tuple[Relation, ...]
    _structure: Structure

    def __init__(
        self, distribution: Distribution, *relations: Relation, shape: Iterable[Relation] = ()
    ) -> None:
        if not isinstance(distribution, Distribution):
            raise DataError(
                f"The distribution is {distribution!r}. Give one such as Weibull(), with brackets."
            )
        varying = tuple(shape) if isinstance(shape, Iterable) else (shape,)
        for relation in (*relations, *varying):
            if not isinstance(relation, Relation):
                raise DataError(
                    f'A relation is {relation!r}. Give one such as Arrhenius("celsius").'
                )
        vars(self).update(distribution=distribution, relations=relations, shape=varying)
        vars(self)["_structure"] = Structure(distribution, relations, varying)

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the parameters, in order."""
        return self._structure.parameters

    def at(self, params: Mapping[Any, Any] | pd.Series[float]) -> Life:
        """The model with a value for every parameter: a planning guess, or a truth to simulate."""
        return Life(self, params)

    def __repr__(self) -> str:
        varying = f", shape={list(self.shape)}" if self.shape else ""
        text = f"Model({', '.join(map(repr, (self.distribution, *self.relations)))}{varying})"
        own = self._structure.parametrization
        return f"{text} in ({', '.join(self.parameters)})" if own else text


@dataclass(frozen=True, init=False, repr=False, eq=False)
class CompetingRisks(Model):
    """Several independent ways to fail, each with its own `Model`. The first to strike ends a unit.

    It serves wherever a model does. The names are the labels in the data's column of modes, and a
    tuple of labels pools those into one mode, named as in "bond+seal". Parameters are named as in
    "seal.shape"; values, priors and `fixed` may also be given as a dict for each mode.

    >>> import altlib as alt
    >>> plain = alt.Model(alt.Exponential())
    >>> risks = alt.CompetingRisks({"bond": plain, "seal": plain})
    >>> life = risks.at({"bond": {"intercept": 0}, "seal": {"intercept": np.log(3)}})
    >>> round(life.mode_probability("seal"), 6), round(life.mean(), 6)
    (0.25, 0.75)
    """

    def __init__(self, modes: Mapping[Any, Model]) -> None:
        if not isinstance(modes, Mapping) or len(modes) < 2:
            raise DataError(
                f"The modes are {modes!r}. Give two or more models by name, "
                'as in {"bond": Model(...), "seal": Model(...)}.'
            )
        for key, model in modes.items():
            if structure_of(model).competing or structure_of(model).parametrization:
                raise DataError(
                    f"The mode {mode_name(key)!r} is {model!r}. Give a plain Model(...)."
                )
        parts: list[Mode] = []
        models = {}
        for key, model in modes.items():
            name = mode_name(key)
            labels = key if isinstance(key, tuple) else (key,)
            first = parts[-1].places.stop if parts else 0
            places = range(first, first + len(model.parameters))
            models[name] = _knowing_the_labels(model, modes.values())
            parts.append(Mode(name, labels, structure_of(models[name]), places))
        keys = [label_key(label) for part in parts for label in part.labels]
        if len(set(keys)) < len(keys):
            raise DataError(f"The modes {listing(modes)} repeat a label. Give each label one mode.")
        structure = Competition.of(parts)
        vars(self).update(relations=structure.relations, shape=structure.shape_relations)
        vars(self).update(_structure=structure, _models=models)

    @property
    def modes(self) -> dict[Any, Model]:
        """The model of each mode, by name."""
        return dict(vars(self)["_models"])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CompetingRisks) and self._structure == other._structure

    def __hash__(self) -> int:
        return hash(self._structure)

    def __repr__(self) -> str:
        return f"CompetingRisks({self.modes})"


def _knowing_the_labels(model: Model, others: Iterable[Model]) -> Model:
    """A mode whose `Term` uses a stress that only another mode has as a `Factor` of words."""
    predictor = structure_of(model).predictor
    borrowed = dict.fromkeys(
        relation
        for other in others
        for relation in (*other.relations, *other.shape)
        if isinstance(relation, Factor)
        and relation.name in set(predictor.stresses) - set(predictor.labels)
        and any(isinstance(label, str) for label in relation.levels)
    )
    return restructured(model, categories=tuple(borrowed)) if borrowed else model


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
    def __init__(self, model: Model, params: Mapping[Any, Any] | pd.Series[float]) -> None:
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

    @property
    def modes(self) -> dict[Any, Life]:
        """Under competing risks, the life that each mode alone would allow, by name."""
        values = dict(zip(self.model.parameters, self._values[0], strict=True))
        return {mode.name: model.at(mode.chosen(values)) for mode, model in named_modes(self.model)}

    def _value(self, quantity: Quantity) -> Any:
        linked = quantity.linked(jets_of(self)).value
        return defined(self, quantity.natural(linked), quantity.shape)

    @ieee
    def _at_times(
        self, time: ArrayLike, stress: Stress, allowed: str, log_of: Callable[[Stretch], Jet]
    ) -> Any:
        """exp(log_of) at each time."""
        times = numbers(time, "The time", allowed)
        row, schedule, history, shape = quantities.spread_out(self._structure, times, stress)
        warn_if_outlasted(stress, times)
        logs = log_of(Stretch.until(schedule, row, history))
        return defined(self, np.exp(logs.value), shape)

    def _at(self, stretch: Stretch) -> Moment:
        return point_of(self).at(stretch)

    def exposure(self, time: ArrayLike, stress: Stress = None) -> Any:
        """The cumulative exposure by `time`: the integral of 1 / scale."""
        quantities.check_one_mode(self._structure, "exposure")
        return self._at_times(time, stress, "non-negative", point_of(self).log_exposure)

    def cdf(self, time: ArrayLike, stress: Stress = None) -> Any:
        """The fraction that has failed by `time`."""
        return self._at_times(time, stress, "non-negative", lambda t: self._at(t).log_cdf())

    def reliability(self, time: ArrayLike, stress: Stress = None) -> Any:
        """The fraction that survives `time`."""
        return self._at_times(time, stress, "non-negative", lambda t: self._at(t).log_survival())

    def pdf(self, time: ArrayLike, stress: Stress = None) -> Any:
        """The density of failure times."""
        return self._at_times(time, stress, "positive", lambda t: self._at(t).log_density())

    def hazard(self, time: ArrayLike, stress: Stress = None) -> Any:
        """The failure rate among the units still working."""
        return self._at_times(time, stress, "positive", lambda t: self._at(t).log_hazard())

    def quantile(self, p: ArrayLike, stress: Stress = None) -> Any:
        """The time by which a fraction `p` has failed."""
        time = self._value(quantities.quantile(self._structure, p, stress))
        warn_if_outlasted(stress, time)
        return time

    def mean(self, stress: Stress = None) -> Any:
        """The mean life, or MTTF. Where it is infinite, an `AltWarning` says why."""
        value = self._value(averages.mean(self._structure, stress))
        warn_if_outlasted(stress, value)
        if np.isinf(value).any():
            warn(averages.INFINITE_MEAN)
        return value

    def failure_rate(self, time: ArrayLike, stress: Stress = None) -> Any:
        """The average hazard up to `time`, -ln R / time. In hours, 1e9 times it is the FIT."""
        rate = self._value(averages.failure_rate(self._structure, time, stress))
        warn_if_outlasted(stress, time)
        return rate

    def mode_probability(
        self, mode: Any, stress: Stress = None, time: ArrayLike | None = None
    ) -> Any:
        """Under competing risks, the chance that `mode` is what ends a unit, by `time` or ever."""
        chance = self._value(averages.mode_probability(self._structure, mode, stress, time))
        warn_if_outlasted(stress, averages.EVER if time is None else time)
        return chance

    def leading_mode(self, stress: Stress = None, time: ArrayLike | None = None) -> Any:
        """The name of the mode with the greatest `mode_probability`."""
        names = np.array(list(self.modes) or [None], dtype=object)
        return names[np.argmax([self.mode_probability(n, stress, time) for n in names], axis=0)]

    def scale(self, stress: Stress = None) -> Any:
        """The scale of the distribution at a constant stress, or over whole cycles of one."""
        return self._value(quantities.log_scale(self._structure, stress))

    def acceleration_factor(self, stress: Stress, use: Stress) -> Any:
        """How many times longer life is at `use` than at `stress`: the ratio of their scales.

        Each is constant or repeats. A stress that repeats is judged over whole cycles.

        >>> import altlib as alt
        >>> model = alt.Model(alt.Exponential(), alt.Arrhenius("celsius"))
        >>> round(model.at({"intercept": 0, "celsius": 0.7}).acceleration_factor(125, 55), 1)
        77.7
        """
        return self._value(quantities.acceleration_factor(self._structure, stress, use))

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


def modes_of(model: Model) -> list[tuple[Mode, Model]]:
    """Each way to fail, with its model. A plain model is that of its own only mode."""
    models = model.modes.values() if isinstance(model, CompetingRisks) else [model]
    return list(zip(structure_of(model).modes, models, strict=True))


def named_modes(model: Model) -> list[tuple[Mode, Model]]:
    """Those that the user named, and so can ask for: none for a plain model."""
    return [(mode, own) for mode, own in modes_of(model) if mode.labels]


def stresses_for(part: Model, whole: Model, stress: Stress) -> dict[str, Any] | None:
    """Of a stress for `whole`, what one of its modes uses."""
    if stress is None:
        return None
    named = by_name(structure_of(whole).predictor.stresses, stress, partial=True)
    return {name: s for name, s in named.items() if name in structure_of(part).predictor.stresses}


def restructured(model: Model, **changes: Any) -> Model:
    """The model with changes to its structure, such as another `parametrization`."""
    changed = Model(model.distribution, *model.relations, shape=model.shape)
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

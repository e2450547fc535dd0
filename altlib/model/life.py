"""A model with values for its parameters."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from altlib.errors import DataError, listing, numbers
from altlib.model import quantities
from altlib.model.exposure import Exposure
from altlib.model.jet import Array, Jet, values, variables
from altlib.model.model import Model, Point
from altlib.model.numerics import ieee
from altlib.model.profiles import Stress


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
        checked = model._checked(params)
        missing = [name for name in model.parameters if name not in checked]
        if missing:
            raise DataError(f"No value is given for {listing(missing)}. Give every parameter one.")
        self.model = model
        self._values = np.array([list(checked.values())])
        if (
            model._parametrization
            and not np.isfinite(values(model._to_general(self._jets(0)))).all()
        ):
            raise DataError(f"The values {checked} are outside the model's range. Check them.")

    @property
    def params(self) -> pd.Series[float]:
        """The parameter values, by name."""
        return self.model._series(self._values[0])

    def _jets(self, order: int) -> list[Jet]:
        return variables(self._values, order)

    def _point(self, order: int = 0) -> Point:
        return self.model._point(self._jets(order))

    def _result(self, row: Array, shape: tuple[int, ...]) -> Any:
        if np.isnan(row).any():
            raise DataError(
                f"{self!r} is not defined at this time and stress. Check the parameter values: "
                "a ramp from 0 under a power law needs an exponent above -1."
            )
        return row.reshape(shape) if shape else row.item()

    def _value(self, quantity: quantities.Quantity) -> Any:
        return self._result(quantity.natural(quantity.linked(self._jets(0)).value), quantity.shape)

    @ieee
    def _at_times(
        self, time: ArrayLike, stress: Stress, log_value: Callable[[Point, Jet], Jet], rate: bool
    ) -> Any:
        """exp(log_value) at each time; with `rate`, per unit of time instead of per unit of w."""
        times = numbers(time, "The time", "positive" if rate else "non-negative")
        row, schedule, history, shape = quantities.spread_out(self.model, times, stress)
        point, exposure = self._point(), Exposure(schedule, row, history)
        w = point.log_exposure(exposure)
        logs = log_value(point, w) + (point.log_rate(exposure) - w if rate else 0.0)
        return self._result(np.exp(logs.value), shape)

    def exposure(self, time: ArrayLike, stress: Stress = None) -> Any:
        """The cumulative exposure by `time`: the integral of 1 / scale."""
        return self._at_times(time, stress, lambda p, w: w, rate=False)

    def cdf(self, time: ArrayLike, stress: Stress = None) -> Any:
        """The fraction that has failed by `time`."""
        log_cdf = self.model.distribution._log_cdf
        return self._at_times(time, stress, lambda p, w: log_cdf(w, *p.shapes), rate=False)

    def reliability(self, time: ArrayLike, stress: Stress = None) -> Any:
        """The fraction that survives `time`."""
        log_survival = self.model.distribution._log_survival
        return self._at_times(time, stress, lambda p, w: log_survival(w, *p.shapes), rate=False)

    def pdf(self, time: ArrayLike, stress: Stress = None) -> Any:
        """The density of failure times."""
        log_density = self.model.distribution._log_density
        return self._at_times(time, stress, lambda p, w: log_density(w, *p.shapes), rate=True)

    def hazard(self, time: ArrayLike, stress: Stress = None) -> Any:
        """The failure rate among the units still working."""

        def log_hazard(p: Point, w: Jet) -> Jet:
            return Jet(p.distribution._log_hazard(w.value, *(s.value for s in p.shapes)))

        return self._at_times(time, stress, log_hazard, rate=True)

    def quantile(self, p: ArrayLike, stress: Stress = None) -> Any:
        """The time by which a fraction `p` has failed."""
        return self._value(quantities.quantile(self.model, p, stress))

    def scale(self, stress: Stress = None) -> Any:
        """The scale of the distribution at a constant stress."""
        return self._value(quantities.log_scale(self.model, stress))

    def __repr__(self) -> str:
        pairs = zip(self.model.parameters, self._values[0], strict=True)
        return f"{self.model!r} at {', '.join(f'{name} = {value:.5g}' for name, value in pairs)}"


def check_life(life: object) -> None:
    """Refuse a bare model, or a fit, where parameter values are needed."""
    if not isinstance(life, Life):
        raise DataError(
            f"Parameter values are needed, but this is a {type(life).__name__}. "
            "Give model.at({...}) or fit.life."
        )

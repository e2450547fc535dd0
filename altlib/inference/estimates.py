"""An estimate with its interval, and the questions that any fitted model can answer."""

import html
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from altlib.errors import DataError, number
from altlib.model import quantities
from altlib.model.model import Model, structure_of
from altlib.model.profiles import Stress
from altlib.numerics.floats import Array
from altlib.text import as_text, shortened

_SHOWN: dict[str, Any] = {"float_format": "{:.5g}".format, "max_rows": 40}


@dataclass(frozen=True, repr=False)
class Estimate:
    """A value, its standard error and a two-sided interval; arrays if the question had arrays.

    A side that the data do not bound is at the end of the quantity's range: 0, 1 or infinity.
    """

    value: Any
    se: Any
    lower: Any
    upper: Any
    level: float
    method: str

    def __repr__(self) -> str:
        if np.ndim(self.value):
            columns = {n: np.ravel(getattr(self, n)) for n in ("value", "se", "lower", "upper")}
            table = pd.DataFrame(columns).to_string(**_SHOWN)
            return f"{100 * self.level:g}% intervals, {self.method}\n{table}"
        return (
            f"{self.value:.5g} (se {self.se:.4g}); {100 * self.level:g}% interval "
            f"{self.lower:.5g} to {self.upper:.5g}, {self.method}"
        )


class Inference(ABC):
    """What is known about a model's parameters after a test."""

    model: Model

    @abstractmethod
    def _estimate(
        self, quantity: quantities.Quantity, level: float, **options: Any
    ) -> tuple[Array, Array, Array, Array, str]:
        """The value, standard error, lower and upper limits of each element, and the method."""

    def _answer(self, quantity: quantities.Quantity, level: float, options: Any) -> Estimate:
        level = number(level, "The level", "probability")
        *rows, method = self._estimate(quantity, level, **options)
        if np.isnan(rows).any() and np.isinf(rows[0]).any():
            raise DataError(
                "The estimate is infinite, as when the stress dies away before so many units have "
                'failed. Use method="profile" for a lower limit.'
            )
        if np.isnan(rows).any():
            raise DataError(
                "The question lies too far from the data for an interval to be computed. "
                "Check the time and the stress against the data's units."
            )
        value, se, lower, upper = (np.reshape(r, quantity.shape) for r in rows)
        if quantity.shape:
            return Estimate(value, se, lower, upper, level, method)
        return Estimate(float(value), float(se), float(lower), float(upper), level, method)

    def parameter(self, name: str, *, level: float = 0.95, **options: Any) -> Estimate:
        """One parameter."""
        return self._answer(quantities.parameter(structure_of(self.model), name), level, options)

    def quantile(
        self, p: ArrayLike, stress: Stress = None, *, level: float = 0.95, **options: Any
    ) -> Estimate:
        """The time by which a fraction `p` fails at `stress`, which may be a profile."""
        return self._answer(
            quantities.quantile(structure_of(self.model), p, stress), level, options
        )

    def reliability(
        self, time: ArrayLike, stress: Stress = None, *, level: float = 0.95, **options: Any
    ) -> Estimate:
        """The fraction that survives `time` at `stress`, which may be a profile."""
        return self._answer(
            quantities.reliability(structure_of(self.model), time, stress), level, options
        )

    def acceleration_factor(
        self, stress: Stress, use: Stress, *, level: float = 0.95, **options: Any
    ) -> Estimate:
        """How many times longer life is at the constant stress `use` than at `stress`."""
        return self._answer(
            quantities.acceleration_factor(structure_of(self.model), stress, use), level, options
        )

    def summary(self, *, level: float = 0.95, **options: Any) -> pd.DataFrame:
        """Every parameter, with its standard error and interval."""
        found = [self.parameter(name, level=level, **options) for name in self.model.parameters]
        return pd.DataFrame(
            [(e.value, e.se, e.lower, e.upper) for e in found],
            index=list(self.model.parameters),
            columns=["estimate", "se", "lower", "upper"],
        )


class Displayed(ABC):
    """Shows itself as a few lines of text above a table, in a terminal or a notebook."""

    @abstractmethod
    def _display(self) -> tuple[list[str], pd.DataFrame]: ...

    def __repr__(self) -> str:
        lines, table = self._display()
        return "\n".join([*(shortened(line, 1500) for line in lines), table.to_string(**_SHOWN)])

    def _repr_html_(self) -> str:
        lines, table = self._display()
        heading = "<br>".join(html.escape(shortened(line, 1500)) for line in lines)
        return as_text(f"<p>{heading}</p>{table.to_html(**_SHOWN)}")

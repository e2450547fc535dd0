"""Two components in parallel."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from altlib.errors import DataError
from altlib.model.law import Distribution, Law
from altlib.numerics.floats import Array
from altlib.numerics.jet import Jet
from altlib.numerics.logs import log1mexp, logaddexp
from altlib.numerics.roots import solve_increasing


@dataclass(frozen=True)
class Parallel(Distribution):
    """A system that fails when both of its independent components have failed.

    The components share one scale, so they age at the same rate. Their parameters are numbered:
    "shape1" and "shape2". The *cause* of a system's failure is the component that failed last;
    where nobody knows which, the cause is *masked*.
    """

    first: Distribution
    second: Distribution
    _causes = 2

    def __post_init__(self) -> None:
        for part in (self.first, self.second):
            if not isinstance(part, Distribution) or isinstance(part, Parallel):
                raise DataError(
                    f"A component is {part!r}. Give a single life distribution, such as Weibull()."
                )
        laws = enumerate(map(Law, (self.first, self.second)), start=1)
        shapes = {f"{name}{i}": plus for i, law in laws for name, plus in law.names.items()}
        vars(self)["_shapes"] = shapes

    def _parts(self, shape: Sequence[Jet]) -> list[Law]:
        split = len(Law(self.first).names)
        return [Law(self.first, shape[:split]), Law(self.second, shape[split:])]

    def _log_cause_density(self, cause: int, w: Jet, *shape: Jet) -> Jet:
        parts = self._parts(shape)
        return parts[cause - 1].log_density(w) + parts[2 - cause].log_cdf(w)

    def _log_density(self, w: Jet, *shape: Jet) -> Jet:
        return logaddexp(*(self._log_cause_density(cause, w, *shape) for cause in (1, 2)))

    def _log_cdf(self, w: Jet, *shape: Jet) -> Jet:
        one, other = self._parts(shape)
        return one.log_cdf(w) + other.log_cdf(w)

    def _log_survival(self, w: Jet, *shape: Jet) -> Jet:
        return log1mexp(self._log_cdf(w, *shape))

    def _log_hazard(self, w: Jet, *shape: Jet) -> Array:
        # The system fails at a component's own rate while that component alone is left.
        parts = self._parts(shape)
        hazards = np.broadcast_arrays(*(part.log_hazard(w).value for part in parts))
        odds = np.array([part.log_odds(w).value for part in parts])
        alone = special.log_softmax([odds[1], odds[0], np.zeros_like(odds[0])], axis=0)[:2]
        mixed = np.logaddexp(*(alone + hazards))
        lowest = np.minimum(*hazards)  # where the odds overflow, only the longer tail is left
        return np.asarray(np.where(np.isposinf(odds).any(axis=0), lowest, mixed))

    def _quantile(self, odds: Array, *shape: Array) -> Array:
        shapes = [Jet(s) for s in shape]

        def longer(odds: Array) -> Array:
            return np.asarray(np.maximum(*(part.quantile(odds) for part in self._parts(shapes))))

        # The solver's steps are limited, so very spread-out lives need a larger unit of w.
        start = longer(odds)
        unit = np.nan_to_num(longer(odds + 1) - start, posinf=1).clip(min=1)

        def gap(x: Array) -> tuple[Array, Array]:
            w = Jet(x * unit)
            log_cdf = self._log_cdf(w, *shapes)
            log_survival = log1mexp(log_cdf).value
            slope = np.exp(self._log_density(w, *shapes).value - log_cdf.value - log_survival)
            return log_cdf.value - log_survival - odds, slope * unit

        return np.asarray(solve_increasing(gap, start / unit, np.inf) * unit)

    def _spread(self, *shape: Jet) -> Jet | None:
        one, other = (part.spread() for part in self._parts(shape))
        return one and other and 1 / (1 / one + 1 / other)

    def _starts(self, spread: Array) -> list[list[Array]]:
        # Either component may be the more variable one, and each choice can hold a local maximum.
        return [
            Law(self.first).starts(spread * a)[0] + Law(self.second).starts(spread * b)[0]
            for a, b in [(0.8, 1.6), (1.6, 0.8)]
        ]

    def _exchangeable(self) -> bool:
        return self.first == self.second

    def _rival(self, other: Distribution) -> Distribution:
        return Parallel(other, other)

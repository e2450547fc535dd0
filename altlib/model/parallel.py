"""Two components in parallel."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from altlib.errors import DataError
from altlib.model.distributions import Distribution
from altlib.model.jet import Array, Jet, log1mexp, logaddexp
from altlib.model.numerics import solve_increasing


@dataclass(frozen=True)
class Parallel(Distribution):
    """A system that fails when both of its independent components have failed.

    The components share one scale, so they age at the same rate. Their parameters are numbered:
    "shape1" and "shape2". The *cause* of a system's failure is the component that failed last;
    where nobody knows which, the cause is *masked*.
    """

    first: Distribution
    second: Distribution

    def __post_init__(self) -> None:
        for part in (self.first, self.second):
            if not isinstance(part, Distribution) or isinstance(part, Parallel):
                raise DataError(
                    f"A component is {part!r}. Give a single life distribution, such as Weibull()."
                )

    @property
    def _shapes(self) -> dict[str, bool]:
        return {
            f"{name}{i}": positive
            for i, part in enumerate((self.first, self.second), start=1)
            for name, positive in part._shapes.items()
        }

    def _log_cause_density(self, cause: int, w: Jet, *shape: Jet) -> Jet:
        """The log density of a system failure at w in which component `cause` goes last."""
        split = len(self.first._shapes)
        parts = [(self.first, shape[:split]), (self.second, shape[split:])]
        (last, own), (other, others) = parts if cause == 1 else parts[::-1]
        return last._log_density(w, *own) + other._log_cdf(w, *others)

    def _log_density(self, w: Jet, *shape: Jet) -> Jet:
        return logaddexp(*(self._log_cause_density(cause, w, *shape) for cause in (1, 2)))

    def _log_cdf(self, w: Jet, *shape: Jet) -> Jet:
        split = len(self.first._shapes)
        return self.first._log_cdf(w, *shape[:split]) + self.second._log_cdf(w, *shape[split:])

    def _log_survival(self, w: Jet, *shape: Jet) -> Jet:
        return log1mexp(self._log_cdf(w, *shape))

    def _log_hazard(self, w: Array, *shape: Array) -> Array:
        # The system fails at a component's own rate while that component alone is left.
        split = len(self.first._shapes)
        parts = [(self.first, shape[:split]), (self.second, shape[split:])]
        hazards = np.broadcast_arrays(*(part._log_hazard(w, *own) for part, own in parts))
        odds = np.array([part._log_odds(*map(Jet, (w, *own))).value for part, own in parts])
        alone = special.log_softmax([odds[1], odds[0], np.zeros_like(odds[0])], axis=0)[:2]
        mixed = np.logaddexp(*(alone + hazards))
        lowest = np.minimum(
            *hazards
        )  # where the odds overflow, the longer tail is all that is left
        return np.asarray(np.where(np.isposinf(odds).any(axis=0), lowest, mixed))

    def _quantile(self, odds: Array, *shape: Array) -> Array:
        split, shapes = len(self.first._shapes), [Jet(s) for s in shape]

        def gap(w: Array) -> tuple[Array, Array]:
            log_cdf = self._log_cdf(Jet(w), *shapes)
            log_survival = log1mexp(log_cdf).value
            slope = np.exp(self._log_density(Jet(w), *shapes).value - log_cdf.value - log_survival)
            return log_cdf.value - log_survival - odds, slope

        longer = np.maximum(
            self.first._quantile(odds, *shape[:split]), self.second._quantile(odds, *shape[split:])
        )
        return solve_increasing(gap, longer, np.inf)

    def _spread(self, *shape: Jet) -> Jet | None:
        split = len(self.first._shapes)
        one, other = self.first._spread(*shape[:split]), self.second._spread(*shape[split:])
        return one and other and 1 / (1 / one + 1 / other)

    def _starts(self, spread: Array) -> list[list[Array]]:
        # Either component may be the more variable one, and each choice can hold a local maximum.
        return [
            self.first._starts(spread * a)[0] + self.second._starts(spread * b)[0]
            for a, b in [(0.8, 1.6), (1.6, 0.8)]
        ]

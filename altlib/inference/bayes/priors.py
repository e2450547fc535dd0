"""Priors, and the log posterior of a batch of samples in coordinates that have no bounds."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from altlib.errors import DataError, check_names
from altlib.inference.likelihood import Likelihood
from altlib.model.structure import Structure
from altlib.numerics.floats import Array, ieee
from altlib.numerics.jet import Jet, exp, variables
from altlib.numerics.logs import softplus
from altlib.text import listing

_FORMS = "a scipy distribution such as stats.gamma(4, scale=0.5), or a log-density function"
_SIZES = 10.0 ** np.linspace(-12, 12, 2401)
_TRIALS = np.concatenate([-_SIZES[::-1], [0.0], _SIZES])  # where a function's support is looked for


@dataclass(frozen=True)
class Prior:
    """One parameter's prior, and a map from the whole real line onto the values it allows."""

    log_density: Callable[[Array], Any]
    low: float
    high: float
    typical: float  # a value of positive density, to start from when the data suggest none
    proper: bool  # known to integrate to 1, as a bare function is not

    def value(self, u: Jet) -> Jet:
        if np.isfinite(self.low) and np.isfinite(self.high):
            return exp(-softplus(-u)) * (self.high - self.low) + self.low
        if np.isfinite(self.low):
            return exp(u) + self.low
        return self.high - exp(-u) if np.isfinite(self.high) else u

    def position(self, value: Array) -> Array:
        """The inverse of `value`."""
        if np.isinf(self.low) and np.isinf(self.high):
            return value
        if np.isinf(self.high):
            return np.asarray(np.log(value - self.low))
        below = np.log(self.high - value)
        return np.asarray(-below if np.isinf(self.low) else np.log(value - self.low) - below)

    def log_jacobian(self, u: Array) -> Array:
        """ln (d value / du)."""
        if np.isfinite(self.low) and np.isfinite(self.high):
            width = np.log(self.high - self.low)
            return np.asarray(width - np.logaddexp(0, u) - np.logaddexp(0, -u))
        return u * (int(np.isfinite(self.low)) - int(np.isfinite(self.high)))

    def __call__(self, u: Array) -> Array:
        """The log density of u."""
        return np.asarray(self.log_density(self.value(Jet(u)).value) + self.log_jacobian(u))

    def unconstrained(self, positive: bool) -> Prior:
        """The same prior in the engine's coordinate: the value, or its log if it is `positive`."""
        low = 0.0 if positive else -np.inf
        if (self.low, self.high) == (low, np.inf):
            return self

        def log_density(x: Array) -> Array:
            inside = (x > self.low) & (x < self.high)
            return np.where(inside, self.log_density(np.where(inside, x, self.typical)), -np.inf)

        return replace(self, log_density=log_density, low=low, high=np.inf)

    def jet(self, u: Jet) -> Jet:
        """The same with derivatives, by differences: they only steer the search for the mode."""
        here = self(u.value)

        def derivatives() -> tuple[Array, Array]:
            step = 1e-4 * np.abs(u.grad).max()
            up, down = self(u.value + step), self(u.value - step)
            return (up - down) / (2 * step), (up - 2 * here + down) / step**2

        return u.chain(here, derivatives)


def check_priors(structure: Structure, priors: Any, fixed: Mapping[str, float]) -> dict[str, Prior]:
    """A checked prior for each parameter that is not fixed, in the model's order."""
    free = [name for name in structure.parameters if name not in fixed]
    if not free:
        raise DataError("Every parameter is fixed, so there is nothing to sample. Free one.")
    if not isinstance(priors, Mapping):
        raise DataError(f"The priors are {priors!r}. Give a dict with keys {listing(free)}.")
    priors = structure.flat(priors)
    check_names(priors, structure.parameters, "parameter")
    both = [name for name in priors if name in fixed]
    if both:
        raise DataError(f"Both a prior and a fixed value are given for {listing(both)}. Drop one.")
    missing = [name for name in free if name not in priors]
    if missing:
        raise DataError(
            f"No prior is given for {listing(missing)}. Give {_FORMS}; lambda x: 0 is a flat one."
        )
    return {name: _checked(name, priors[name], structure.positive[name]) for name in free}


@ieee
def _checked(name: str, given: Any, positive: bool) -> Prior:
    low, high, trials = (0.0 if positive else -np.inf), np.inf, _TRIALS
    proper = hasattr(given, "logpdf")
    log_density = given.logpdf if proper else given
    try:
        if proper:
            low, high = np.clip(np.array(given.support(), dtype=float).reshape(2), low, high)
            trials = np.array([given.median()], dtype=float)
            trials = trials if trials > low else np.append(_TRIALS, (low + high) / 2)
        trials = trials[(trials > low) & (trials < high)]
        densities = np.broadcast_to(np.asarray(log_density(trials), dtype=float), trials.shape)
    except (AttributeError, TypeError, ValueError) as error:
        raise DataError(
            f"The prior for {name!r} cannot be evaluated ({error}). Give {_FORMS} that takes an "
            "array. To hold the parameter at one value, use fixed=."
        ) from error
    possible = trials[np.isfinite(densities)]
    if not len(possible):
        raise DataError(
            f"The prior for {name!r} gives no weight to any {'positive ' * positive}value that "
            f"was tried. Check its arguments, and give {_FORMS}."
        )
    typical = float(possible[len(possible) // 2])
    if proper:
        return Prior(_fast_logpdf(given, typical), low, high, typical, proper)
    low = _support_end(given, trials, densities, low)
    high = _support_end(given, trials[::-1], densities[::-1], high)
    return Prior(given, low, high, typical, proper)


def _support_end(
    log_density: Callable[[Array], Any], trials: Array, densities: Array, end: float
) -> float:
    """Where a function's support begins along `trials`, if it begins abruptly; otherwise `end`."""
    finite = np.isfinite(densities)
    first = int(finite.argmax())
    if first == 0 or densities[first] < densities[finite].max() - 1000:  # no edge, or mere overflow
        return end
    outside, inside = trials[first - 1], trials[first]
    for _ in range(60):
        middle = (outside + inside) / 2
        possible = np.isfinite(log_density(np.array([middle]))).all()
        outside, inside = (outside, middle) if possible else (middle, inside)
    return float(outside)


def _fast_logpdf(given: Any, typical: float) -> Callable[[Array], Any]:
    """`given.logpdf` inside its support, without scipy's checks, which cost more than a step does.

    This leans on scipy's interface for subclasses, so it is used only where it is seen to agree.
    """
    with suppress(AttributeError, IndexError, TypeError, ValueError):
        shapes, loc, scale = given.dist._parse_args(*given.args, **given.kwds)

        def log_density(x: Array) -> Any:
            return given.dist._logpdf((x - loc) / scale, *shapes) - np.log(scale)

        probe = np.full((2, 1), typical)
        if np.allclose(log_density(probe), given.logpdf(probe)):
            return log_density
    return given.logpdf  # type: ignore[no-any-return]


@dataclass(frozen=True, kw_only=True)
class LogPosterior(Likelihood):
    """A function of positions: one unbounded coordinate for each parameter that has a prior."""

    priors: Mapping[str, Prior]
    fixed: Mapping[str, float]

    def parameters(self, position: Array, order: int = 0) -> list[Jet]:
        free = variables(position, order, self.basis)
        own = {name: p.value(u) for (name, p), u in zip(self.priors.items(), free, strict=True)}
        held = {name: free[0].constant(value) for name, value in self.fixed.items()}
        return [(own | held)[name] for name in self.structure.parameters]

    def __call__(self, position: Array, order: int = 0) -> Jet:
        free: Sequence[Jet] = variables(position, order, self.basis)
        terms = (prior.jet(u) for prior, u in zip(self.priors.values(), free, strict=True))
        return sum(terms, start=super().__call__(position, order))

"""Abd El-Raheem (2018): ramps at several rates, each run until all its units have failed.

At the rate v the life is generalized half-normal, with shape alpha and scale
(b + 1) theta1 psi^b, where psi is the slowest rate divided by v. The rate, named "ramp_rate",
therefore acts as a constant stress under a power law.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

from altlib.data.lifedata import LifeData, check_data
from altlib.errors import DataError, NotIdentifiableError, check_names, number, numbers
from altlib.model.distributions import GeneralizedHalfNormal
from altlib.model.law import Distribution, Law
from altlib.model.model import Life, Model, check_life, restructured
from altlib.model.parametrization import Parametrization
from altlib.model.relations import InversePower
from altlib.numerics.floats import Array
from altlib.numerics.jet import Jet, exp, log
from altlib.planning.plans import Group, Plan

__all__ = [
    "BOUNDS",
    "SETTINGS",
    "guess",
    "information",
    "least_squares",
    "model",
    "moments",
    "optimal_share",
    "plan",
    "priors",
    "study_plan",
]

_STRESS = "ramp_rate"


@dataclass(frozen=True)
class _Parameters(Parametrization):
    slowest: float

    @property
    def names(self) -> dict[str, bool]:
        return {"alpha": True, "b": False, "theta1": True}

    def to_general(self, *own: Jet) -> Sequence[Jet]:
        alpha, b, theta1 = own
        return log((b + 1) * theta1) + b * np.log(self.slowest), b, alpha

    def from_general(self, *general: Jet) -> Sequence[Jet]:
        intercept, b, alpha = general
        return alpha, b, exp(intercept - b * np.log(self.slowest) - log(b + 1))


def model(slowest: float = 1, distribution: Distribution | None = None) -> Model:
    """The paper's model, in (alpha, b, theta1). theta1 belongs to the ramp rate `slowest`.

    Another `distribution` with one positive shape may replace the generalized half-normal.

    >>> import altlib as alt
    >>> alt.fit(model(slowest=2.01), alt.dataset("light_bulbs")).params.round(3).to_dict()
    {'alpha': 2.598, 'b': 140.869, 'theta1': 0.454}
    """
    family = GeneralizedHalfNormal() if distribution is None else distribution
    general = Model(family, InversePower(_STRESS))
    if list(Law(family).names.values()) != [True]:
        raise DataError(f"The distribution is {family!r}. Give one with a single positive shape.")
    return restructured(
        general, parametrization=_Parameters(number(slowest, "The slowest ramp rate", "positive"))
    )


def guess(alpha: float = 1.1, b: float = 0.66, theta1: float = 0.6) -> Life:
    """The true values of the paper's simulation study, with a slowest rate of 1."""
    return model().at({"alpha": alpha, "b": b, "theta1": theta1})


def plan(share: float, psi: float = 0.1, n: int = 40) -> Plan:
    """A `share` of the units at the rate 1, and the rest at the rate 1 / psi."""
    share = number(share, "The share at the slowest rate", "share")
    return Plan([Group(1, share), Group(1 / _ratio(psi), 1 - share)], n)


def _ratio(psi: float) -> float:
    return number(psi, "psi, the slowest rate over the fastest,", "probability")


def _slowest(life: Life) -> float:
    own = check_life(life).parametrization
    if not isinstance(own, _Parameters) or life.model != model(own.slowest):
        raise DataError(f"The closed forms do not hold for {life.model!r}. Give guess(...).")
    return own.slowest


def information(guess: Life, plan: Plan) -> pd.DataFrame:
    """The closed-form information (the paper's equation 3.10) of a plan with no censoring."""
    slowest, (alpha, b, theta1) = _slowest(guess), guess.params
    if not isinstance(plan, Plan) or plan.censoring or any(g.after for g in plan.groups):
        raise DataError("The closed form needs a Plan that runs every unit to failure at one rate.")
    rates = numbers([group.stress for group in plan.groups], "A ramp rate", "positive")
    shares = np.array([group.share for group in plan.groups])
    # The gradient of each group's log scale, and the information in (log scale, alpha).
    scale = np.array([0 * rates, np.log(slowest / rates) + 1 / (b + 1), 0 * rates + 1 / theta1])
    shape, kappa = np.array([1.0, 0, 0]), 2 - np.log(2) - np.euler_gamma
    cross = np.outer(shape, scale @ shares)
    unit = (
        2 * alpha**2 * (scale * shares) @ scale.T
        - kappa * (cross + cross.T)
        + (2 * kappa**2 + np.pi**2 - 4) / (4 * alpha**2) * np.outer(shape, shape)
    )
    names = list(guess.model.parameters)
    return pd.DataFrame(plan.n * unit, index=names, columns=names)


def optimal_share(guess: Life, psi: float, criterion: str) -> float:
    """The "D"- or "A"-optimal share at the slowest rate (Theorems 4.1 to 4.4).

    The other units all go to the fastest rate, whatever rates lie between.

    >>> round(optimal_share(guess(), 0.1, "A"), 4)
    0.5733
    """
    _slowest(guess)
    check_names([criterion], ["D", "A"], "criterion")
    _, b, theta1 = guess.params
    delta = 1 + (b + 1) * np.log(_ratio(psi))
    # The theorems' root with the minus sign, in a form that is not 0 / 0 at delta = -1.
    slow, fast = np.hypot(b + 1, theta1 * delta), np.hypot(b + 1, theta1)
    return 0.5 if criterion == "D" else float(slow / (slow + fast))


def by_rate(data: LifeData) -> tuple[Array, list[Array]]:
    """ln psi and the sorted failure times of each rate, from the slowest to the fastest."""
    check_data(data)
    if (inexact := int(data.count[data.lower != data.upper].sum())) > 0:
        raise DataError(
            f"{inexact} of the {data.n} units have no exact failure time, and this estimator "
            "needs them all. Use maximum likelihood: fit(model(...), data)."
        )
    rate = numbers(data[_STRESS], "A ramp rate", "positive")
    rates = np.unique(rate)
    if len(rates) < 2:
        raise NotIdentifiableError(
            "There is only one ramp rate, so the data cannot separate 'b' from 'theta1'. "
            "Add units at a second rate."
        )
    times = [np.sort(np.repeat(data.lower[rate == v], data.count[rate == v])) for v in rates]
    if all(t[0] == t[-1] for t in times):
        raise NotIdentifiableError(
            "The times do not vary within any ramp rate, so they say nothing of 'alpha'. Add units."
        )
    return np.log(rates[0] / rates), times


def _estimates(alpha: float, b: float, log_scale: float) -> dict[str, float]:
    if not (alpha > 0 and b > -1):
        raise NotIdentifiableError(
            f"The estimate has alpha = {alpha:.4g} and b = {b:.4g}, but the model needs alpha > 0 "
            "and b > -1. Check that life is shorter on the faster ramps."
        )
    return {"alpha": float(alpha), "b": float(b), "theta1": float(np.exp(log_scale) / (b + 1))}


def least_squares(data: LifeData) -> dict[str, float]:
    """The least-squares line through the probability plot, with plotting positions j / (n + 1).

    theta1 belongs to the slowest rate in the data.
    """
    return line_through(data, special.ndtri)


def line_through(data: LifeData, quantile: Callable[[Array], Array]) -> dict[str, float]:
    """`least_squares`, with any function in the place of the normal quantile."""
    log_psi, times = by_rate(data)
    p = np.concatenate([np.arange(1, len(t) + 1) / (len(t) + 1) for t in times])
    level = np.repeat(log_psi, [len(t) for t in times])
    design = np.column_stack([np.log(np.concatenate(times)), -level, -np.ones_like(p)])
    alpha, slope, offset = np.linalg.lstsq(design, np.log(quantile((1 + p) / 2)))[0]
    return _estimates(alpha, slope / alpha, offset / alpha)


def moments(data: LifeData) -> dict[str, float]:
    """The root, with b >= 0, of the paper's three moment equations (its equation 3.1).

    Each equation sums one moment over the rates. They often have no root, or several, and either
    is a `NotIdentifiableError`. theta1 belongs to the slowest rate in the data.
    """
    roots = _moment_roots(data)
    if len(roots) == 1:
        return roots[0]
    found = " and ".join(f"{root['b']:.4g}" for root in roots)
    what = f"{len(roots)} roots, at b = {found}" if roots else "no root with b >= 0"
    raise NotIdentifiableError(
        f"The moment equations have {what}, so these data have no moment estimate. "
        "Use maximum likelihood: fit(model(...), data)."
    )


def _moment_roots(data: LifeData) -> list[dict[str, float]]:
    """For each b the first two equations give alpha and the scale. The third then settles b."""
    log_psi, times = by_rate(data)
    unit, r = max(t[-1] for t in times), np.arange(1.0, 4.0)[:, None]
    observed = np.log(sum(np.mean((t / unit) ** r, axis=1, keepdims=True) for t in times))

    def solve(b: Any) -> tuple[Array, Array, Array]:
        """1 / alpha, the log scale, and the miss in the third equation, at each b."""
        wanted = observed - np.log(np.exp(r[..., None] * np.outer(b, log_psi)).sum(axis=2))
        spread = np.maximum(wanted[1] - 2 * wanted[0], 1e-14)
        width = np.sqrt(spread) + spread
        for _ in range(8):  # Newton's method on a convex increasing function
            gap = _log_moment(2 * width) - 2 * _log_moment(width) - spread
            width -= gap / (special.digamma(0.5 + width) - special.digamma(0.5 + width / 2))
        log_scale = wanted[0] - _log_moment(width)
        return width, log_scale, _log_moment(3 * width) + 3 * log_scale - wanted[2]

    # Beyond the end of the grid the faster ramps add less than 1e-9 to any moment.
    grid = np.append(0, np.geomspace(0.01 / -log_psi[-1], 21 / -log_psi[1], 400))
    _, _, miss = solve(grid)
    roots = []
    for i in np.flatnonzero(miss[:-1] * miss[1:] < 0):
        b = optimize.brentq(lambda b: solve(b)[2][0], grid[i], grid[i + 1])
        (width,), (log_scale,), _ = solve(b)
        if width > 1e-6:  # otherwise alpha is infinite, and the second equation is not met
            roots.append(_estimates(1 / width, b, log_scale + np.log(unit)))
    return roots


def _log_moment(power: Array) -> Array:
    """ln E|Z|^power for a standard normal Z."""
    return np.asarray(power * np.log(2) / 2 + special.gammaln((1 + power) / 2) - np.log(np.pi) / 2)


def priors(variance: float = 0.1) -> dict[str, Any]:
    """The study's gamma priors, centred on the true values. The paper's variance is 0.1."""
    variance = number(variance, "The prior variance", "positive")
    means = guess().params.items()
    return {str(name): stats.gamma(m * m / variance, scale=variance / m) for name, m in means}


def study_plan(psi: float, n: int, criterion: str) -> Plan:
    """The plan of one of the study's `SETTINGS`, in whole units."""
    return plan(plan(optimal_share(guess(), psi, criterion), psi, n).units[0] / n, psi, n)


#: The bounds of the one design variable of `plan`.
BOUNDS = {"share": (0.0, 1.0)}
#: The twelve (psi, n, criterion) of Tables 6.1 to 6.6. The paper draws 1,000 samples in each, and
#: from each posterior 10,000 values after a burn-in of 1,000.
SETTINGS = tuple((psi, n, c) for psi in (0.1, 0.01) for n in (40, 80, 120) for c in "DA")

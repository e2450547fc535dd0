"""Fitting a model to one test's data."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from altlib import errors
from altlib.data.lifedata import LifeData, check_data
from altlib.errors import DataError, NotIdentifiableError, check_names
from altlib.inference.batches import width
from altlib.inference.bootstrap import Sampler, check_replicates, refits
from altlib.inference.causes import explain, lone_levels, no_failures, warn_if_swappable
from altlib.inference.estimates import Displayed, Inference, normal_point, tails
from altlib.inference.likelihood import Likelihood, chunked, position_of
from altlib.inference.maximum import Maxima, maximise
from altlib.inference.profile import profile_limits
from altlib.inference.replay import Replay
from altlib.model.identifiability import weaknesses
from altlib.model.jet import Array, jacobian, values, variables
from altlib.model.life import Life, check_life
from altlib.model.model import Model
from altlib.model.numerics import ieee
from altlib.model.profiles import Stress, copied
from altlib.model.quantities import Quantity
from altlib.planning.plans import Plan
from altlib.planning.simulation import Seed, draw


def check_model(model: object) -> None:
    if not isinstance(model, Model):
        raise DataError(
            f"The model is a {type(model).__name__}. Give Model(distribution, relation), "
            "or the .model of a guess or a fit."
        )


@ieee
def fit(
    model: Model,
    data: LifeData,
    stress: Stress = None,
    *,
    fixed: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    warn: bool = True,
) -> Fit:
    """Fit `model` to `data` by maximum likelihood.

    Each stress comes from `stress` if it is given there, and otherwise from the data's column of
    that name. `fixed` holds parameters at known values. No starting values are needed; a `start`
    for every free parameter is tried beside the automatic ones. Where there is no maximum the
    error says why. A weakly identified fit, or one that pools several failure modes, gives an
    `AltWarning` unless `warn` is False.

    >>> import altlib as alt
    >>> model = alt.Model(alt.Lognormal(), alt.Arrhenius("celsius"))
    >>> alt.fit(model, alt.dataset("motorettes")).quantile(0.1, stress=130)
    21938 (se 6959); 95% interval 11781 to 40852, Wald
    """
    check_model(model)
    check_data(data)
    held = model._checked({} if fixed is None else fixed)
    near = None if start is None else model.at(model._checked(start) | held)._values
    stress = copied(stress)
    blocks = data._blocks(model, stress)
    if not data.failures:
        raise no_failures(data, model, held)
    maxima = maximise(model, blocks, held, near)
    if not maxima.found[0]:
        raise explain(maxima, blocks, held)
    result = Fit(maxima, data, stress, held)
    if warn:
        clauses = weaknesses(result.life, result._covariance, blocks)
        clauses += [] if held else lone_levels(model, blocks)
        if clauses:
            errors.warn(
                f"This fit is weakly identified: {'; '.join(clauses)}. Wald intervals may "
                'mislead: use method="profile", fix a parameter, or gather more failures.'
            )
        warn_if_swappable(model, blocks, held)
        data._warn_if_pooled(model)
    return result


@ieee
def loglik(life: Life, data: LifeData, stress: Stress = None) -> float:
    """The log-likelihood of `data` at the parameter values of `life`."""
    check_life(life)
    check_data(data)
    model = life.model
    likelihood = Likelihood(model, chunked(data._blocks(model, stress)), np.eye(life._values.size))
    return float(life._result(likelihood(position_of(model, life._values)).value, ()))


class Fit(Inference, Displayed):
    """A maximum-likelihood fit, as returned by `fit`. It keeps its `model`, `data` and `fixed`.

    `parameter`, `quantile`, `reliability`, `acceleration_factor` and `summary` take a `method`:

    "wald" (the default)
        From the curvature at the maximum, on the log scale for a positive quantity and the logit
        scale for a probability.
    "profile"
        Every value that a likelihood-ratio test would not reject.
    "bootstrap"
        Percentiles of the refits of `bootstrap`, whose arguments may be given as well.
    """

    def __init__(
        self, maxima: Maxima, data: LifeData, stress: Stress, fixed: dict[str, float]
    ) -> None:
        self.model, self.data, self.fixed = maxima.model, data, fixed
        self._maxima, self._stress = maxima, stress
        own = maxima.parameters(1)
        gradient = jacobian(own)[0]
        self._covariance = gradient @ maxima.covariance[0] @ gradient.T
        estimates = dict(zip(self.model.parameters, values(own)[0], strict=True))
        #: The model at the estimates: a guess for planning, or a truth for simulation.
        self.life = self.model.at(estimates | fixed)
        #: The maximised log-likelihood, of the times in the data's own unit.
        self.loglik = float(maxima.end.loglik[0])
        self._refits: dict[Any, Array] = {}

    @property
    def params(self) -> pd.Series[float]:
        """The estimates, with any fixed values among them."""
        return self.life.params

    @property
    def cov(self) -> pd.DataFrame:
        """The inverse of the observed information, with zeros for fixed parameters."""
        return self.model._matrix(self._covariance)

    @property
    def se(self) -> pd.Series[float]:
        """The standard errors."""
        return self.model._series(np.sqrt(np.diag(self._covariance)))

    @property
    def aic(self) -> float:
        """Twice the number of free parameters, less twice the log-likelihood."""
        return 2 * (len(self.model.parameters) - len(self.fixed) - self.loglik)

    @cached_property
    def _replay(self) -> Replay:
        return Replay(self.life, self.data, self._stress)

    def bootstrap(
        self,
        replicates: int = 2000,
        *,
        rng: Seed = 0,
        plan: Plan | None = None,
        executor: Executor | None = None,
        progress: bool = False,
    ) -> pd.DataFrame:
        """Estimates from simulated repeats of this test, a row for each repeat that has one.

        The repeats follow `plan`. Without one they follow the plan that simulated the data, or
        else the censoring that the data show: an end time, a failure count, staggered stops, or
        inspections and removals. `executor` is any `concurrent.futures` executor.
        """
        plan = plan or (self.data._plan if self._stress is None else None)
        key = (replicates, rng, plan) if isinstance(rng, int) else None
        if key is None or key not in self._refits:
            sampler: Sampler = partial(draw, self.life, plan) if plan else self._replay
            units = width(plan) if isinstance(plan, Plan) else self.data.n
            rows = refits(
                self.life, sampler, units, self.fixed, replicates, rng, executor, progress
            )
            self._refits = {key: rows}
        return pd.DataFrame(self._refits[key], columns=list(self.model.parameters)).dropna()

    @ieee
    def _estimate(
        self, quantity: Quantity, level: float, **options: Any
    ) -> tuple[Array, Array, Array, Array, str]:
        method = options.pop("method", "wald")
        check_names([method], ["wald", "profile", "bootstrap"], "method")
        known = (
            ["replicates", "rng", "plan", "executor", "progress"] if method == "bootstrap" else []
        )
        check_names(options, known, f"option of the {method} method")
        (linked,), (error,) = self._maxima.linked(quantity)
        self.life._result(linked, (-1,))  # refuses a question that the estimate leaves undefined
        value, stretch, z = quantity.natural(linked), quantity.stretch(linked), normal_point(level)
        se = np.where(np.isfinite(stretch) & (stretch > 0), error * stretch, stretch)
        if method == "wald":
            limits, label = np.array([linked - z * error, linked + z * error]), "Wald"
        elif method == "profile":
            limits, label = profile_limits(self._maxima, quantity, z), "profile likelihood"
            ends = {"below": np.isneginf(limits[0]), "above": np.isposinf(limits[1])}
            sides = [side for side, end in ends.items() if end.any() and quantity.link != "logit"]
            label += f", unbounded {' and '.join(sides)}" if sides else ""
        else:
            rows, tried = self.bootstrap(**options).to_numpy(), options.get("replicates", 2000)
            _check_refits(len(rows), tried, level)
            draws = quantity.linked(variables(rows, 0)).value.clip(-1e300, 1e300)
            limits, label = (
                np.quantile(draws, tails(level), axis=0),
                f"bootstrap ({len(rows)} of {tried} refits)",
            )
        lower, upper = quantity.natural(limits)
        return value, se, lower, upper, label

    def _display(self) -> tuple[list[str], pd.DataFrame]:
        table = self.summary().rename(columns={"lower": "95% lower", "upper": "95% upper"})
        return [
            repr(self.model),
            f"{self.data._heading()}; log-likelihood {self.loglik:.3f}, AIC {self.aic:.3f}",
        ], table.rename(index={name: f"{name} (fixed)" for name in self.fixed})


def _check_refits(found: int, tried: int, level: float) -> None:
    check_replicates(tried, level)
    message = f"{tried - found} of the {tried} bootstrap samples have no estimate"
    if found < tried / 2:
        raise NotIdentifiableError(f'{message}, too many for an interval. Use method="profile".')
    if tried - found > tried * tails(level)[0] / 2:
        errors.warn(
            f"{message}. They are the extreme ones, so the interval from the rest may be too "
            'short. Compare it with method="profile".'
        )

"""Bayesian inference for one test's data."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from altlib import errors
from altlib.data.lifedata import LifeData, heading
from altlib.data.sample import Sample
from altlib.errors import DataError, NotIdentifiableError, check_names, number
from altlib.inference.bayes.metropolis import sample_chains
from altlib.inference.bayes.mixing import effective_size, r_hat
from altlib.inference.estimates import Displayed, Inference, OfMode
from altlib.inference.fit_errors import warn_of_causes
from altlib.model.model import Model, named_modes, structure_of
from altlib.model.profiles import Stress
from altlib.model.quantities import Quantity, tails
from altlib.numerics.floats import Array, ieee
from altlib.simulation.sampling import Seed, generator
from altlib.text import listing

MOST_R_HAT = 1.01
FEWEST_EFFECTIVE = 400  # leaves a Monte Carlo error of 5% of a posterior standard deviation


def sample_posterior(
    model: Model,
    data: LifeData,
    stress: Stress = None,
    *,
    priors: Mapping[str, Any],
    rng: Seed,
    fixed: Mapping[Any, Any] | None = None,
    chains: int = 4,
    draws: int = 5000,
    burn_in: int = 1000,
    warn: bool = True,
) -> Posterior:
    """Draw from the posterior of `model`'s parameters, by random-walk Metropolis sampling.

    `stress`, `fixed` and `warn` are as for `fit`. Every other parameter needs an independent prior,
    in the model's own parameters: a scipy distribution, or a function that gives the log density
    (up to a constant) of an array of values. A function may be improper, as `lambda x: 0` is, and
    it is then for you to make sure that the posterior is proper. A prior for a positive parameter
    is cut off at 0.

    Each of the `chains` keeps `draws` values, after `burn_in` steps that tune the proposal. An
    `AltWarning` gives the figures if R-hat is above 1.01 or an effective sample size is below 400.
    The chains start around the highest peak found, so they can miss a second, distant one.

    >>> import altlib as alt
    >>> from scipy import stats
    >>> model = alt.Model(alt.Lognormal(), alt.Arrhenius("celsius"))
    >>> priors = {"intercept": stats.norm(0, 100), "celsius": stats.uniform(0.5, 1)}
    >>> posterior = alt.sample_posterior(
    ...     model, alt.dataset("motorettes"), priors=priors, fixed={"sigma": 0.6}, rng=1
    ... )
    >>> round(posterior.parameter("celsius").value, 1)
    0.9
    """
    sample = Sample(data, structure_of(model), stress)
    held = sample.structure.checked(fixed)
    if number(draws, "The number of draws", "count") < 8:
        raise DataError(f"{draws} draws are too few to check a chain by. Ask for thousands.")
    (kept,), (acceptance,) = sample_chains(
        model, sample.blocks, priors, held, chains, draws, burn_in, generator(rng)
    )
    if not np.isfinite(kept).all():
        raise _no_peak(sample.structure.flat(priors))
    posterior = Posterior(model, data, held, kept, acceptance)
    _check_mixing(posterior.diagnostics)
    if warn:
        warn_of_causes(sample, held)
    return posterior


def _no_peak(priors: Mapping[str, Any]) -> errors.AltError:
    functions = [name for name, prior in priors.items() if not hasattr(prior, "logpdf")]
    if not functions:
        return DataError(
            "The data are impossible at every value tried that the priors allow. Check the priors "
            "and any fixed values against the data's units."
        )
    return NotIdentifiableError(
        "The posterior has no peak, so it may be improper: neither the data nor the priors pin "
        f"every parameter down. Give {listing(functions)} a proper prior, as a scipy distribution."
    )


def _check_mixing(table: pd.DataFrame) -> None:
    worst, least, clauses = table["R-hat"].max(), table["ESS"].min(), []
    if worst > MOST_R_HAT:
        clauses.append(f"R-hat is {worst:.3f} for {table['R-hat'].idxmax()!r} (above {MOST_R_HAT})")
    if least < FEWEST_EFFECTIVE:
        clauses.append(
            f"the effective sample size is {least:.0f} for {table['ESS'].idxmin()!r} "
            f"(below {FEWEST_EFFECTIVE})"
        )
    if clauses:
        errors.warn(
            f"The chains have not mixed well enough: {' and '.join(clauses)}. Raise draws= and "
            "burn_in=. If plot_posterior shows chains that drift, give more informative priors."
        )


def linex_estimate(draws: Array, c: float, axis: int = 0) -> Array:
    """The estimate that minimises the mean of exp(c d) - c d - 1, where d is estimate - truth."""
    centre = draws.mean(axis=axis, keepdims=True)
    exponent = -c * (draws - centre)
    gentle = np.log1p(np.expm1(np.minimum(exponent, 1)).mean(axis=axis))  # exact as c tends to 0
    steep = special.logsumexp(exponent, axis=axis) - np.log(draws.shape[axis])
    shift = np.where(exponent.max(axis=axis) < 1, gentle, steep)
    return np.asarray(centre.squeeze(axis) - shift / c)


class Posterior(Inference, Displayed):
    """Draws from a posterior, from `sample_posterior`. It keeps its `model`, `data` and `fixed`.

    It answers the same questions as a `Fit`, with `side=` too. Each answer gives the posterior
    mean (the estimate under squared-error loss), the posterior standard deviation as `se`, and the
    equal-tailed credible interval. With `linex=c` the estimate is -ln E[exp(-c x)] / c, for the
    LINEX loss: c > 0 makes overestimates the costlier, and c is in the reciprocal of x's unit.
    An `AltWarning` says when a few extreme draws set an estimate.
    """

    def __init__(
        self, model: Model, data: LifeData, fixed: dict[str, float], draws: Array, acceptance: Array
    ) -> None:
        self.model, self.data, self.fixed, self._draws = model, data, fixed, draws
        #: The share of proposals accepted after the burn-in.
        self.acceptance = float(acceptance.mean())

    @property
    def draws(self) -> pd.DataFrame:
        """A column for each parameter and a row for each draw, indexed by chain and draw."""
        chains, length, size = self._draws.shape
        index = pd.MultiIndex.from_product([range(chains), range(length)], names=["chain", "draw"])
        rows = self._draws.reshape(-1, size)
        return pd.DataFrame(rows, index=index, columns=list(self.model.parameters), copy=True)

    @property
    def params(self) -> pd.Series[float]:
        """The posterior means."""
        return self.draws.mean()

    @property
    def modes(self) -> dict[Any, Inference]:
        """Under competing risks, the answers for each mode alone, by name."""
        return {mode.name: OfMode(self, mode, own) for mode, own in named_modes(self.model)}

    @property
    def diagnostics(self) -> pd.DataFrame:
        """Split R-hat, the effective sample size, and the Monte Carlo error of each mean."""
        rows = {}
        for name, draws in zip(self.model.parameters, self._draws.transpose(2, 0, 1), strict=True):
            if name not in self.fixed:
                size = effective_size(draws)
                rows[name] = (r_hat(draws), size, draws.std() / np.sqrt(size))
        return pd.DataFrame.from_dict(rows, orient="index", columns=["R-hat", "ESS", "MC error"])

    @ieee
    def _estimate(
        self, quantity: Quantity, level: float, **options: Any
    ) -> tuple[Array, Array, Array, Array, str]:
        check_names(options, ["linex"], "option of a posterior")
        c = 0.0 if options.get("linex") is None else number(options["linex"], "linex")
        draws = quantity.natural(quantity.linked_at(self._draws.reshape(-1, self._draws.shape[-1])))
        value = linex_estimate(draws, c) if c else draws.mean(axis=0)
        if c:
            advice = "Choose a c nearer 0: |c| times the standard deviation should be below 1."
            _check_weights(draws, special.softmax(-c * draws, axis=0), "LINEX estimate", advice)
        elif quantity.link == "log":
            advice = "The tail is so long that the mean may not exist. Rely on the interval."
            _check_weights(draws, draws / draws.sum(axis=0), "posterior mean", advice)
        lower, upper = np.quantile(draws, tails(level), axis=0, method="inverted_cdf")
        spread = np.where(np.isinf(draws).any(axis=0), np.inf, (draws - draws[0]).std(axis=0))
        label = f"LINEX estimate with c = {c:g}" if c else "posterior mean"
        return value, spread, lower, upper, f"credible, {label}"

    def _display(self) -> tuple[list[str], pd.DataFrame]:
        draws, (chains, length, _) = self.draws, self._draws.shape
        lower, upper = np.quantile(draws, tails(0.95), axis=0, method="inverted_cdf")
        spread = (draws - draws.iloc[0]).std(ddof=0)
        table = pd.DataFrame({"mean": self.params, "sd": spread})
        table = table.assign(**{"95% lower": lower, "95% upper": upper})
        table = table.join(self.diagnostics[["R-hat", "ESS"]].round({"R-hat": 3, "ESS": 0}))
        held = "".join(f"; {name} fixed at {value:.5g}" for name, value in self.fixed.items())
        return [
            f"{self.model!r}{held}",
            f"{heading(self.data)}; {chains} chain{'s' * (chains > 1)} of {length} draws, "
            f"{100 * self.acceptance:.0f}% of proposals accepted",
        ], table.drop(index=list(self.fixed))


def _check_weights(draws: Array, weights: Array, what: str, advice: str) -> None:
    """Warn if a few draws carry most of an average. Each column of `weights` sums to 1.

    A refused proposal repeats a draw, and the copies are counted as one.
    """
    for values, shares in zip(draws.T, weights.T, strict=True):
        merged = np.bincount(np.unique(values, return_inverse=True)[1], shares)
        carrying = 1 / (merged @ merged)  # the effective number of draws: 1 / sum of weight^2
        if carrying < min(FEWEST_EFFECTIVE, len(merged) / 4):
            errors.warn(
                f"The {what} rests on the most extreme draws, in effect {carrying:.0f} of the "
                f"{len(merged)} distinct ones, so another run would give another value. {advice}"
            )
            return

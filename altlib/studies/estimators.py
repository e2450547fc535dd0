"""The methods that a simulation study compares. Each works on a whole batch of samples."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from altlib.data.lifedata import LifeData
from altlib.errors import AltError, DataError, NotIdentifiableError, check_names, number, numbers
from altlib.inference.bayes.metropolis import sample_chains
from altlib.inference.bayes.posterior import linex_estimate
from altlib.inference.bootstrap import check_replicates, percentile_limits, refits
from altlib.inference.maximum import Maxima, maximize_likelihood
from altlib.inference.profile_likelihood import batch_limits
from altlib.model.model import Life, jets_of, structure_of
from altlib.model.observations import Block
from altlib.model.quantities import Target, tails, wald_limits
from altlib.model.structure import Structure
from altlib.numerics.floats import Array
from altlib.numerics.jet import values
from altlib.planning.information import inverse_root
from altlib.planning.plans import Plan
from altlib.simulation.batches import batch_for, width
from altlib.simulation.sampling import as_data, draw
from altlib.text import listing

KEPT_DRAWS = 2_500_000  # samples times draws in one batch of chains
STUCK = 0.01  # a chain that accepts a smaller share of its proposals has explored nothing


@dataclass
class Samples:
    """A batch of simulated tests, and what is to be estimated from each."""

    truth: Life
    plan: Plan
    groups: list[list[Block]]
    count: int
    targets: list[Target]
    level: float
    _maxima: dict[frozenset[tuple[str, float]], Maxima] = field(default_factory=dict)

    @property
    def blocks(self) -> list[Block]:
        return [block for blocks in self.groups for block in blocks]

    def maxima(self, fixed: Mapping[str, float]) -> Maxima:
        """The fits, which estimators that differ only in their intervals share."""
        key = frozenset(fixed.items())
        if key not in self._maxima:
            self._maxima[key] = maximize_likelihood(self.truth.model, self.blocks, fixed)
        return self._maxima[key]

    def each(self) -> Iterator[LifeData]:
        for member in np.arange(self.count)[:, None]:
            groups = [[block.take(member) for block in blocks] for blocks in self.groups]
            yield as_data(self.truth, self.plan, groups)

    def blank(self) -> Array:
        """Estimates, lower limits and upper limits, as (3, sample, target), all still missing."""
        return np.full((3, self.count, len(self.targets)), np.nan)


class Method(NamedTuple):
    """An estimator made ready for one model and plan."""

    name: str  # in the table, unless the caller gives one
    #: Gives filled copies of `samples.blank()`, by what each adds to the name.
    estimate: Callable[[Samples, np.random.Generator], dict[str, Array]]
    fixed: dict[str, float]
    batch: int  # the most samples that it should be given at once
    has_intervals: bool = True


def method_of(given: Any, structure: Structure, plan: Plan) -> Method:
    if isinstance(given, Method):
        return given
    batch = batch_for(width(structure, plan))
    if isinstance(given, MaximumLikelihood):
        # Bootstraps come in small batches, so that there are enough to share among workers.
        batch = min(batch, 10) if given.interval == "bootstrap" else batch
        name = f"ML, {_INTERVALS[given.interval]}"
    elif isinstance(given, Bayes):
        name, batch = "Bayes", min(batch, max(KEPT_DRAWS // given.draws, 1))
    elif callable(given) and not isinstance(given, type):
        name = str(getattr(getattr(given, "func", given), "__name__", "function"))
        return Method(name, partial(_apply, given, name), {}, batch, has_intervals=False)
    else:
        raise DataError(
            f"An estimator is {given!r}. Give MaximumLikelihood() or Bayes(...), with brackets, "
            "or a function from the data to a dict of parameter values."
        )
    fixed = structure.checked(given.fixed)
    if not structure.free(fixed):
        raise DataError(f"{given!r} fixes every parameter. Leave one to be estimated.")
    return Method(name, partial(given._estimate, fixed), fixed, batch)


def _own(given: Any) -> Any:
    """A copy of values by name. Anything else is left to be refused once the model is known."""
    return {name: copy(v) for name, v in given.items()} if hasattr(given, "items") else given


_INTERVALS = {
    "wald": "Wald",
    "plain": "plain Wald",
    "expected": "plain Wald by expected information",
    "profile": "profile",
    "bootstrap": "bootstrap",
}


@dataclass(frozen=True)
class MaximumLikelihood:
    """Maximum likelihood as an estimator for `study`, with one kind of `interval`.

    "wald", "profile" and "bootstrap" are the intervals of a `Fit`; the bootstrap refits
    `resamples` samples for every replicate. "plain" is the estimate plus or minus a multiple of
    its standard error, with no log or logit scale. "expected" is the same, but takes the error from
    the plan's expected information at the estimate. `fixed` holds parameters at given values.
    """

    interval: str = "wald"
    _: KW_ONLY
    fixed: Mapping[str, float] | None = None
    resamples: int = 1000

    def __post_init__(self) -> None:
        check_names([self.interval], _INTERVALS, "interval")
        resamples = int(number(self.resamples, "The number of resamples", "count"))
        vars(self).update(resamples=resamples, fixed=_own(self.fixed))

    def _estimate(
        self, fixed: dict[str, float], samples: Samples, rng: np.random.Generator
    ) -> dict[str, Array]:
        maxima, result, level = samples.maxima(fixed), samples.blank(), samples.level
        for j, target in enumerate(samples.targets):
            linked, error = (column[:, 0] for column in maxima.linked(target.quantity))
            result[0, :, j] = value = target.reported(linked)
            if self.interval == "plain":
                result[1:, :, j] = wald_limits(value, error * target.reported_slope(linked), level)
            elif self.interval == "wald":
                result[1:, :, j] = target.reported(wald_limits(linked, error, level))
            elif self.interval == "profile":
                limits, _ = batch_limits(maxima, target.quantity, level)
                result[1:, :, j] = target.reported(limits[..., 0])
        if self.interval == "bootstrap":
            check_replicates(self.resamples, level)
        if self.interval in ("bootstrap", "expected"):
            model, estimates = samples.truth.model, values(maxima.parameters())
            for i in np.flatnonzero(maxima.found):
                with suppress(DataError):  # a wild estimate may describe a test that cannot be run
                    life = model.at(dict(zip(model.parameters, estimates[i], strict=True)))
                    if self.interval == "bootstrap":
                        result[1:, i] = self._percentiles(life, fixed, samples, rng)
                    else:
                        errors = large_sample(life, samples.plan, samples.targets, fixed) ** 0.5
                        result[1:, i] = wald_limits(result[0, i], errors, level)
        result[:, ~maxima.found] = np.nan
        return {"": result}

    def _percentiles(
        self, life: Life, fixed: dict[str, float], samples: Samples, rng: np.random.Generator
    ) -> Array:
        """The limits that `Fit` would give, or NaN where it would refuse."""
        limits = np.full((2, len(samples.targets)), np.nan)
        size = width(structure_of(life.model), samples.plan)
        rows = refits(life, partial(draw, life, samples.plan), size, fixed, self.resamples, rng)
        rows = rows[~np.isnan(rows).any(axis=1)]
        for j, target in enumerate(samples.targets if 2 * len(rows) >= self.resamples else ()):
            ends = percentile_limits(target.quantity, rows, samples.level)
            limits[:, j] = target.reported(ends[:, 0])
        return limits


def large_sample(life: Life, plan: Plan, targets: Sequence[Target], fixed: Any) -> Array:
    """The large-sample variance of each target, given what the estimator holds fixed.

    For a gradient g and the information R'R of the free parameters, it is |g' R^-1|^2.
    """
    free = structure_of(life.model).free(fixed)
    try:
        inverse = inverse_root(life, plan, free)
    except NotIdentifiableError:
        return np.full(len(targets), np.inf)
    own = jets_of(life, 1)
    gradients = np.array([target.gradient(own)[free] for target in targets])
    return np.asarray(np.sum((gradients @ inverse) ** 2, axis=1))


@dataclass(frozen=True)
class Bayes:
    """The posterior mean as an estimator for `study`, with the equal-tailed credible interval.

    `priors` and `fixed` are as for `sample_posterior`. Each sample gets one Metropolis chain, of
    `draws` steps after `burn_in`. Each constant c in `linex` adds rows for the LINEX estimate
    -ln E[exp(-c x)] / c from the same chain. A chain that hardly moves gives no estimate, but
    nothing else is diagnosed: try the settings on one sample with `sample_posterior` first.
    """

    priors: Mapping[str, Any]
    _: KW_ONLY
    linex: ArrayLike = ()
    fixed: Mapping[str, float] | None = None
    draws: int = 10_000
    burn_in: int = 1000

    def __post_init__(self) -> None:
        constants = np.ravel(numbers(self.linex, "A LINEX constant"))
        if not constants.all():
            raise DataError("A LINEX constant is 0, which is the posterior mean. Leave it out.")
        draws = int(number(self.draws, "The number of draws", "count"))
        vars(self).update(linex=tuple(constants.tolist()), draws=draws, fixed=_own(self.fixed))
        vars(self)["priors"] = _own(self.priors)

    def _estimate(
        self, fixed: dict[str, float], samples: Samples, rng: np.random.Generator
    ) -> dict[str, Array]:
        check_replicates(self.draws, samples.level)
        model = samples.truth.model
        chains = sample_chains(
            model, samples.blocks, self.priors, fixed, 1, self.draws, self.burn_in, rng
        )
        moved = np.flatnonzero(chains.acceptance[:, 0] > STUCK)
        return posterior_summaries(samples, {i: chains.draws[i, 0] for i in moved}, self.linex)


def posterior_summaries(
    samples: Samples, chains: Mapping[Any, Array], linex: ArrayLike
) -> dict[str, Array]:
    """Posterior means and LINEX estimates, from each sample's chain of (draw, parameter)."""
    constants = {f", LINEX {c:g}": c for c in np.ravel(linex)}
    results = {suffix: samples.blank() for suffix in ("", *constants)}
    for i, chain in chains.items():
        draws = np.array([target.at(chain) for target in samples.targets])
        limits = np.quantile(draws, tails(samples.level), axis=1)
        for result in results.values():
            result[1:, i] = limits
        results[""][0, i] = draws.mean(axis=1)
        for suffix, c in constants.items():
            results[suffix][0, i] = linex_estimate(draws, c, axis=1)
    return results


def _apply(
    function: Callable[[LifeData], Any], name: str, samples: Samples, rng: np.random.Generator
) -> dict[str, Array]:
    """A caller's own function, from one test's data to some or all of the parameters."""
    names, result = samples.truth.model.parameters, samples.blank()
    params = result[0, :, : len(names)]
    for row, data in zip(params, samples.each(), strict=True):
        try:
            answer = function(data)
        except DataError:  # a mistake in the call, not an unlucky sample
            raise
        except AltError:
            continue
        if answer is None:
            continue
        if not hasattr(answer, "keys"):
            raise DataError(
                f"The estimator {name!r} returned a {type(answer).__name__}. Return a dict "
                f"with names from {listing(names)}, or None where there is no estimate."
            )
        check_names(answer.keys(), names, "parameter")
        row[:] = [answer.get(key, np.nan) for key in names]
    whole = np.isfinite(params).all(axis=1)
    for j, target in enumerate(samples.targets):
        if j >= len(names) and whole.any():
            result[0, whole, j] = target.at(params[whole])
    return {"": result}

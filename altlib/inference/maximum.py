"""Maximum likelihood for a batch of samples. A single fit is a batch of one.

A mode is fitted by Newton's method from its `Starts`. Several modes are each fitted alone, and then
together if the likelihood is not simply the product of theirs.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from altlib.inference.likelihood import Likelihood, chunked, position_of
from altlib.inference.modes import Shares, splits
from altlib.inference.starts import MOST_STARTS, Starts
from altlib.model.model import Life, Model, jets_of, modes_of, point_of, structure_of
from altlib.model.observations import Block, batch_size
from altlib.model.quantities import Quantity
from altlib.model.separation import alone, separable
from altlib.numerics.floats import Array, ieee
from altlib.numerics.jet import Jet, values
from altlib.numerics.newton import Ends, Status, newton_maximize
from altlib.numerics.quadrature import holding_shortfalls

SUBSAMPLE = 1000  # rows of each kind, from which a very large sample gets its start
VERY_LARGE = 20 * SUBSAMPLE  # rows
GOLDEN = (5**0.5 - 1) / 2  # the fractions of its multiples are even, and in step with no pattern


@dataclass(frozen=True)
class Maxima:
    """The best that was found for each sample."""

    model: Model
    likelihood: Likelihood
    end: Ends
    starts: Array | None = None  # where there were several tries: (try, sample, parameter)
    tries: Ends | None = None  # and where each ended, the whole batch over for each
    parts: tuple[Maxima, ...] = ()  # under competing risks, what each mode alone gave

    def own(self, searched: Sequence[Jet]) -> Sequence[Jet]:
        """The model's own parameters, from those in which the search ran."""
        own = structure_of(self.model)
        return searched if self.likelihood.structure is own else own.from_general(searched)

    def own_at(self, position: Array, order: int = 0) -> Sequence[Jet]:
        """The model's own parameters at positions of the search."""
        return self.own(self.likelihood.parameters(position, order))

    @ieee
    def parameters(self, order: int = 0) -> Sequence[Jet]:
        """The estimates."""
        return self.own_at(self.end.position, order)

    @cached_property
    def found(self) -> Array:
        """Which samples have an estimate."""
        found = np.asarray(self.end.status == Status.MAXIMUM)
        if structure_of(self.model).parametrization:  # the peak may lie outside its range
            found &= np.isfinite(values(self.parameters())).all(axis=1)
        return found

    @cached_property
    def covariance(self) -> Array:
        """The inverse of the observed information along the basis; NaN with no estimate."""
        found = self.found[:, None, None]
        identity = np.eye(self.end.curvature.shape[1])
        inverse = np.linalg.inv(np.where(found, self.end.curvature, identity))
        return np.where(found, inverse, np.nan)

    @ieee
    def linked(self, quantity: Quantity) -> tuple[Array, Array]:
        """A quantity and its standard error, both on its link scale, as (batch, element).

        By the delta method the variance is g'Vg, for its gradient g and the covariance V.
        """
        jet = quantity.linked(self.parameters(1))
        gradient = np.broadcast_to(jet.grad, (len(jet.grad), *jet.value.shape))
        variance = np.einsum("ibm,bij,jbm->bm", gradient, self.covariance, gradient)
        return jet.value, np.sqrt(variance)


@ieee
def maximize_likelihood(
    model: Model, blocks: Sequence[Block], fixed: Mapping[str, float], near: Life | None = None
) -> Maxima:
    """Search from automatic starts, and from the parameter values `near` if they are given."""
    with holding_shortfalls() as shortfalls:
        maxima = _maximize(model, blocks, fixed, near)
    if shortfalls and maxima.found.any():  # warn if an integral falls short at a maximum itself
        found = np.flatnonzero(maxima.found)
        maxima.likelihood.take(found)(maxima.end.position[found])
    return maxima


def _maximize(
    model: Model, blocks: Sequence[Block], fixed: Mapping[str, float], near: Life | None
) -> Maxima:
    several = structure_of(model).competing
    # Modes that separate each take a subsample of their own.
    if near is None and _very_large(blocks) and not (several and separable(blocks)):
        maxima = _from_a_subsample(model, blocks, fixed)
        if maxima is not None:
            return maxima
    return (_several_modes if several else _one_mode)(model, blocks, fixed, near)


def _one_mode(
    model: Model, blocks: Sequence[Block], fixed: Mapping[str, float], near: Life | None
) -> Maxima:
    # The general parameters are the better behaved, but only the model's own can be fixed.
    own = structure_of(model)
    searched = own if fixed else own.general
    blocks = chunked(blocks)
    starts = Starts(searched, blocks, fixed)
    positions = starts.positions()
    if near is not None:
        given = jets_of(near) if searched is own else point_of(near).general
        positions = _led_by(position_of(searched, values(given)), positions)
    usable = positions[np.isfinite(positions).all(axis=2)]
    basis = starts.standard.basis(usable[0] if len(usable) else 0 * positions[0, 0])
    return _search(model, Likelihood(searched, blocks, basis), positions, starts.most)


def _led_by(first: Array, positions: Array) -> Array:
    """The candidate positions, with one more in front that is the same for every sample."""
    return np.concatenate([np.broadcast_to(first, positions[:1].shape), positions])


def _search(
    model: Model, likelihood: Likelihood, positions: Array, most: int = MOST_STARTS
) -> Maxima:
    """Climb from each sample's `most` likeliest candidates at once, and keep its highest end."""
    if len(positions) == 1:
        return Maxima(model, likelihood, newton_maximize(likelihood, positions[0]))
    samples = np.arange(positions.shape[1])
    if len(positions) > most:
        logliks = np.array([likelihood(position).value[:, 0] for position in positions])
        likeliest = np.argsort(-logliks, axis=0)[:most]
        positions = positions[likeliest, samples]
    tries = len(positions)
    repeated = likelihood.take(np.tile(samples, tries))
    ends = newton_maximize(repeated, np.concatenate(positions), tries)
    return Maxima(model, likelihood, ends.take(ends.best(tries)), positions, ends)


def _several_modes(
    model: Model, blocks: Sequence[Block], fixed: Mapping[str, float], near: Life | None
) -> Maxima:
    """Competing risks: each mode alone, and then all together unless that is the same thing."""
    structure = structure_of(model)
    fits = [_each_alone(model, blocks, fixed, near, way) for way in splits(structure, blocks)]
    parts = fits[0]  # with equal shares of any unknown failures
    basis = linalg.block_diag(*(part.likelihood.basis for part in parts))
    likelihood = Likelihood(structure, chunked(blocks), basis)
    if separable(blocks):
        return Maxima(model, likelihood, _product([part.end for part in parts]), parts=parts)
    positions = np.array([np.hstack([part.end.position for part in each]) for each in fits])
    if near is not None:
        positions = _led_by(position_of(structure, values(jets_of(near))), positions)
    rivals = _rival_starts(parts)
    if rivals is None:
        return replace(_search(model, likelihood, positions), parts=parts)
    most = min(len(positions), MOST_STARTS) + len(rivals)
    return replace(
        _search(model, likelihood, np.concatenate([positions, rivals]), most), parts=parts
    )


def _rival_starts(parts: Sequence[Maxima]) -> Array | None:
    """For one sample under a changing stress, in which each mode has a peak, their own starts.

    A mode alone sees the others only roughly, and so may lack a peak that the whole has.
    """
    single = len(parts[0].found) == 1 and all(part.found[0] for part in parts)
    if not single or all(part.starts is None for part in parts):
        return None
    own = [part.end.position[None] if part.starts is None else part.starts for part in parts]
    turns = np.arange(min(max(map(len, own)), MOST_STARTS))
    return np.concatenate([starts[turns % len(starts)] for starts in own], axis=-1)


def _each_alone(
    model: Model,
    blocks: Sequence[Block],
    fixed: Mapping[str, float],
    near: Life | None,
    shares: Sequence[Shares],
) -> tuple[Maxima, ...]:
    """Each mode's fit, with its share of the unknown failures, if the others only censor it."""
    fits = []
    for k, (mode, own) in enumerate(modes_of(model)):
        seen = alone(structure_of(model), k, blocks, shares[k])
        start = None if near is None else near.modes[mode.name]
        fits.append(maximize_likelihood(own, seen, mode.chosen(fixed), start))
    return tuple(fits)


def _product(parts: Sequence[Ends]) -> Ends:
    """The maximum of a product of likelihoods that share no parameter: the log-likelihoods add up,
    the curvature is block diagonal, and the status is the worst."""
    edges = np.cumsum([0, *(part.curvature.shape[1] for part in parts)])
    curvature = np.zeros((len(parts[0].value), edges[-1], edges[-1]))
    for part, first, last in zip(parts, edges, edges[1:], strict=False):
        curvature[:, first:last, first:last] = part.curvature
    return Ends(
        position=np.hstack([part.position for part in parts]),
        value=np.sum([part.value for part in parts], axis=0),
        curvature=curvature,
        status=np.max([part.status for part in parts], axis=0),
    )


def _very_large(blocks: Sequence[Block]) -> bool:
    """Whether this is one sample at constant stress, with so many rows that a part would do."""
    if sum(len(block.history) for block in blocks) < VERY_LARGE:
        return False
    return batch_size(blocks) == 1 and all(block.schedule.is_constant for block in blocks)


def _from_a_subsample(
    model: Model, blocks: Sequence[Block], fixed: Mapping[str, float]
) -> Maxima | None:
    """Fit a part of the data, and go on from there with them all. None if either has no peak."""
    rough = maximize_likelihood(model, [_subsample(block) for block in blocks], fixed)
    if not rough.found[0]:
        return None
    whole = replace(rough.likelihood, blocks=chunked(blocks))
    maxima = Maxima(model, whole, newton_maximize(whole, rough.end.position))
    return maxima if maxima.found[0] else None


def _subsample(block: Block) -> Block:
    """Evenly spread columns, weighted to stand for all the block's units."""
    fractions = np.arange(SUBSAMPLE) * GOLDEN % 1
    part = block.columns(np.unique((fractions * len(block.history)).astype(int)))
    return replace(part, count=part.count * block.count.sum() / part.count.sum())

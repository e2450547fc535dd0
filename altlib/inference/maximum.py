"""Maximum likelihood for a batch of samples. A single fit is a batch of one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from altlib.inference.likelihood import Likelihood, chunked, position_of
from altlib.inference.modes import splits
from altlib.inference.starts import MOST_STARTS, Starts
from altlib.model.model import Life, Model, jets_of, modes_of, point_of, structure_of
from altlib.model.observations import Block, batch_size
from altlib.model.quantities import Quantity
from altlib.model.separation import alone, separable
from altlib.numerics.floats import Array, ieee
from altlib.numerics.jet import Jet, values
from altlib.numerics.newton import Ends, Status, newton_maximize

SUBSAMPLE = 1000  # rows of each kind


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

    @ieee
    def parameters(self, order: int = 0) -> Sequence[Jet]:
        return self.own(self.likelihood.parameters(self.end.position, order))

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
        found, size = self.found[:, None, None], self.end.curvature.shape[1]
        inverse = np.linalg.inv(np.where(found, self.end.curvature, np.eye(size)))
        return np.where(found, inverse, np.nan)

    @cached_property
    def restarts(self) -> Array:
        """Starts for a search under a constraint, where the likelihood may have several peaks."""
        basis, peak = self.likelihood.basis, self.end.position
        if (self.starts is None and not self.parts) or not basis.size:
            return np.empty((0, *peak.shape))
        around, modes = [peak], self.likelihood.structure.modes
        for own in [basis[mode.places].any(axis=0) for mode in modes]:
            variances, axes = np.linalg.eigh(np.nan_to_num(self.covariance) * np.outer(own, own))
            weakest = (axes[..., -1] * np.sqrt(variances[:, -1:])) @ basis.T
            around = [peak - 4 * weakest, *around, peak + 4 * weakest]  # in standard errors
        return np.concatenate([around] if self.starts is None else [self.starts, around])

    def peaks(self, within: float) -> tuple[Array, Ends]:
        """Each maximum and any other peak `within` so much log-likelihood, with their samples."""
        best, tries, samples = self.end, self.tries, np.flatnonzero(self.found)
        if tries is None:
            return samples, best.take(samples)
        of = np.arange(len(tries.value)) % len(self.found)
        apart = (tries.position - best.position[of]) @ np.linalg.pinv(self.likelihood.basis).T
        other = np.einsum("bi,bij,bj->b", apart, best.curvature[of], apart) > 1
        other &= self.found[of] & (tries.value > best.value[of] - within)
        other &= np.linalg.eigvalsh(tries.curvature).min(axis=1, initial=np.inf) > 1e-3
        alike = np.column_stack([of, tries.value.round(2), apart > 0])[other]
        rivals = np.flatnonzero(other)[np.unique(alike, axis=0, return_index=True)[1]]
        pairs = zip(best.take(samples), tries.take(rivals), strict=True)
        return np.append(samples, of[rivals]), Ends(*map(np.concatenate, pairs))

    @ieee
    def linked(self, quantity: Quantity) -> tuple[Array, Array]:
        """A quantity and its standard error, both on its link scale, as (batch, element)."""
        jet = quantity.linked(self.parameters(1))
        gradient = np.broadcast_to(jet.grad, (len(jet.grad), *jet.value.shape))
        return jet.value, np.sqrt(np.einsum("ibm,bij,jbm->bm", gradient, self.covariance, gradient))


@ieee
def maximize_likelihood(
    model: Model, blocks: Sequence[Block], fixed: Mapping[str, float], near: Life | None = None
) -> Maxima:
    """Search from automatic starts, and from the parameter values `near` if they are given."""
    structure = structure_of(model)
    apart = structure.competing and separable(blocks)
    if near is None and not apart and (found := _from_a_subsample(model, blocks, fixed)):
        return found
    if structure.competing:
        return _jointly(model, blocks, fixed, near)
    searched = structure if fixed else structure.general
    blocks = chunked(blocks)
    starts = Starts(searched, blocks, fixed)
    positions = starts.positions()
    if near is not None:
        given = values(jets_of(near) if searched is structure else point_of(near).general)
        first = np.broadcast_to(position_of(searched, given), positions.shape[1:])
        positions = np.concatenate([first[None], positions])
    usable = positions[np.isfinite(positions).all(axis=2)]
    basis = starts.basis(usable[0] if len(usable) else 0 * positions[0, 0])
    likelihood = Likelihood(searched, blocks, basis)
    return _search(model, likelihood, positions, starts.most)


def _search(
    model: Model, likelihood: Likelihood, positions: Array, most: int = MOST_STARTS
) -> Maxima:
    if len(positions) == 1:
        return Maxima(model, likelihood, newton_maximize(likelihood, positions[0]))
    members = np.arange(positions.shape[1])
    if len(positions) > most:
        logliks = np.array([likelihood(position).value[:, 0] for position in positions])
        positions = positions[np.argsort(-logliks, axis=0)[:most], members]
    repeated = likelihood.take(np.tile(members, len(positions)))
    ends = newton_maximize(repeated, np.concatenate(positions), len(positions))
    return Maxima(model, likelihood, ends.take(ends.best(len(positions))), positions, ends)


def _jointly(
    model: Model, blocks: Sequence[Block], fixed: Mapping[str, float], near: Life | None
) -> Maxima:
    """Competing risks: each mode alone, and then all together unless that is the same thing."""
    structure, pairs = structure_of(model), modes_of(model)
    given = list(near.modes.values()) if near else [None] * len(pairs)
    fits = [
        tuple(
            maximize_likelihood(
                own, alone(structure, k, blocks, way[k]), mode.chosen(fixed), given[k]
            )
            for k, (mode, own) in enumerate(pairs)
        )
        for way in splits(structure, blocks)
    ]
    parts = fits[0]
    basis = linalg.block_diag(*(part.likelihood.basis for part in parts))
    likelihood = Likelihood(structure, chunked(blocks), basis)
    positions = np.array([np.hstack([part.end.position for part in each]) for each in fits])
    if separable(blocks):
        curvature, first = np.zeros((positions.shape[1], *[basis.shape[1]] * 2)), 0
        for part in parts:
            own = slice(first, first := first + part.likelihood.basis.shape[1])
            curvature[:, own, own] = part.end.curvature
        value = np.sum([part.end.value for part in parts], axis=0)
        status = np.max([part.end.status for part in parts], axis=0)
        return Maxima(model, likelihood, Ends(positions[0], value, curvature, status), parts=parts)
    if near is not None:
        start = position_of(structure, values(jets_of(near)))
        positions = np.concatenate([[np.broadcast_to(start, positions.shape[1:])], positions])
    return replace(_search(model, likelihood, positions), parts=parts)


def _from_a_subsample(
    model: Model, blocks: Sequence[Block], fixed: Mapping[str, float]
) -> Maxima | None:
    """One very large sample at constant stress: most of the search needs only a part of it."""
    if sum(len(block.history) for block in blocks) < 20 * SUBSAMPLE or batch_size(blocks) > 1:
        return None
    if not all(block.schedule.is_constant for block in blocks):
        return None
    spots = np.arange(SUBSAMPLE) * (5**0.5 - 1) / 2 % 1  # evenly spread, in step with no pattern
    parts = [b.columns(np.unique((spots * len(b.history)).astype(int))) for b in blocks]
    pairs = zip(parts, blocks, strict=True)
    parts = [replace(a, count=a.count * b.count.sum() / a.count.sum()) for a, b in pairs]
    rough = maximize_likelihood(model, parts, fixed)
    if not rough.found[0]:
        return None
    whole = replace(rough.likelihood, blocks=chunked(blocks))
    maxima = Maxima(model, whole, newton_maximize(whole, rough.end.position))
    return maxima if maxima.found[0] else None

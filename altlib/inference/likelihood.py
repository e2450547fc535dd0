"""The log-likelihood of a batch of samples, in coordinates fit for a search."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from altlib.inference.design import has_many_terms, total_by_design
from altlib.model.integrals import log_chances
from altlib.model.observations import Block
from altlib.model.point import OneMode, Point
from altlib.model.separation import Factors, factored
from altlib.model.structure import Structure
from altlib.numerics.floats import Array
from altlib.numerics.jet import Jet, exp, variables

CHUNK = 6000  # columns evaluated at once, which bounds memory and keeps the work in cache


def chunked(blocks: Sequence[Block]) -> list[Block]:
    return [
        block.columns(slice(i, i + CHUNK)) if len(block.history) > CHUNK else block
        for block in blocks
        for i in range(0, len(block.history), CHUNK)
    ]


@dataclass(frozen=True)
class Likelihood:
    """A function of positions: the model's parameters, with the positive ones in logs.

    Derivatives are taken along the columns of `basis`. Those leave fixed parameters alone, and
    are centred and scaled so that a step of 1 along any of them is a moderate one.
    """

    structure: Structure
    blocks: Sequence[Block]
    basis: Array

    def parameters(self, position: Array, order: int = 0) -> list[Jet]:
        jets = variables(position, order, self.basis)
        positive = self.structure.positive.values()
        return [exp(jet) if plus else jet for jet, plus in zip(jets, positive, strict=True)]

    def __call__(self, position: Array, order: int = 0) -> Jet:
        """The sum of count * ln probability for each member of the batch, as one column."""
        point = self.structure.point(self.parameters(position, order))
        apart, together, tallies = self._factors
        own = [_own_total(mode, blocks) for mode, blocks in zip(point.modes, apart, strict=True)]
        total = point.sum_over_modes(own)
        if together:
            total = total + _total(point, together)
        for schedule, spans, counts in tallies:
            chances = log_chances(point, schedule, spans, list(counts))
            for log_chance, count in zip(chances, counts.values(), strict=True):
                total = total + _weighted_sum(log_chance, count)
        return total

    @cached_property
    def _factors(self) -> Factors:
        return factored(self.structure, self.blocks)

    def take(self, members: Array) -> Self:
        return replace(self, blocks=[block.take(members) for block in self.blocks])


def _own_total(mode: OneMode, blocks: Sequence[Block]) -> Jet:
    if blocks and has_many_terms(mode, blocks):
        return total_by_design(mode, blocks)
    return _total(mode, blocks)


def _total(point: Point, blocks: Sequence[Block]) -> Jet:
    terms = [_weighted_sum(block.log_probability(point), block.count) for block in blocks]
    return sum(terms[1:], start=terms[0]) if terms else point.general[0] * 0.0


def _weighted_sum(terms: Jet, count: Array) -> Jet:
    """The sum of count * term over the columns."""
    if not math.isfinite(terms.value.sum()):
        # Padding must add nothing even where its term is infinite.
        terms = terms.map(lambda a: np.where(count != 0, a, 0))

    def total(a: Array) -> Any:
        if a.shape[-1] == 1:  # the same in every column
            return a * count.sum(axis=1)[:, None]
        return np.vecdot(a, count)[..., None]

    return terms.map(total)


def position_of(structure: Structure, params: Array) -> Array:
    """The positions of rows of parameter values."""
    positive = np.array(list(structure.positive.values()))
    return np.where(positive, np.log(np.where(positive, params, 1)), params)

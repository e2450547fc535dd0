"""The log-likelihood of a batch of samples, in coordinates fit for a search."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from altlib.model.competition import Race
from altlib.model.observations import Block, alone, factored
from altlib.model.structure import Point, Structure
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
        jets, positive = variables(position, order, self.basis), self.structure.positive.values()
        return [exp(jet) if plus else jet for jet, plus in zip(jets, positive, strict=True)]

    def __call__(self, position: Array, order: int = 0) -> Jet:
        """The log-likelihood of each member of the batch, as a jet of one column."""
        point = self.structure.point(self.parameters(position, order))
        if not isinstance(point, Race):
            return _total(point, self.blocks)
        together, apart = self._parts
        terms = [_total(point, together)] if together else []
        for k, blocks in enumerate(apart):
            terms.append(point.narrow[k].widened(_total(point.points[k], blocks)))
        return sum(terms[1:], start=terms[0])

    @cached_property
    def _parts(self) -> tuple[list[Block], list[list[Block]]]:
        """The blocks that need every competing mode, and what each mode sees of the rest."""
        (plain, together), modes = factored(self.blocks), range(len(self.structure.modes))
        return together, [alone(self.structure, k, plain) for k in modes if plain]

    def take(self, members: Array) -> Self:
        return replace(self, blocks=[block.take(members) for block in self.blocks])


def _total(point: Point, blocks: Sequence[Block]) -> Jet:
    terms = [_weighted_sum(block.log_probability(point), block.count) for block in blocks]
    return sum(terms[1:], start=terms[0])


def _weighted_sum(terms: Jet, count: Array) -> Jet:
    if not math.isfinite(terms.value.sum()):
        # Padding must add nothing even where its term is infinite.
        terms = terms.map(lambda a: np.where(count > 0, a, 0))

    def total(a: Array) -> Any:
        return np.vecdot(a, count)[..., None] if a.shape[-1] > 1 else a * count.sum(axis=1)[:, None]

    return terms.map(total)


def position_of(structure: Structure, params: Array) -> Array:
    """The positions of rows of parameter values."""
    positive = np.array(list(structure.positive.values()))
    return np.where(positive, np.log(np.where(positive, params, 1)), params)

"""Starting values for competing risks, from one problem for each mode."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import linalg, stats

from altlib.inference.starts import Starts
from altlib.model.observations import Block, alone, batch_size
from altlib.model.structure import Structure
from altlib.numerics.floats import Array


def splits(structure: Structure, blocks: Sequence[Block]) -> list[list[list[Array] | None]]:
    """Ways to share the unknown failures among the modes, each a start for the search.

    Where most modes are unknown, any mode may be the early one, or the one at the high stress.
    """
    size, failures = len(structure.modes), [b for b in blocks if b.kind != "right"]
    ways: list[list[list[Array] | None]] = [[None] * size]
    if sum(b.count.mean(axis=0).sum() * (1 if b.cause else -1) for b in failures) > 0:
        return ways
    keys = [[np.log(b.time) for b in blocks]]
    if structure.predictor.stresses:
        keys.append([b.stretch.end[0] for b in blocks])
    for key in keys:
        pooled = np.concatenate(
            [x.ravel() for x, b in zip(key, blocks, strict=True) if b.kind != "right"]
        )
        if np.ptp(pooled):
            places = [size * stats.norm.cdf(x, pooled.mean(), pooled.std()) - 0.5 for x in key]
            near = [[np.clip(1 - np.abs(x - k), 0.02, 0.98) for x in places] for k in range(size)]
            ways += [[*near[turn:], *near[:turn]] for turn in range(size)]
    return ways


class JointStarts:
    """`Starts` for several modes."""

    def __init__(
        self, structure: Structure, blocks: Sequence[Block], fixed: Mapping[str, float]
    ) -> None:
        self.modes, self.batch = structure.modes, batch_size(blocks)
        self.each = [
            Starts(mode.structure, alone(structure, k, blocks), mode.chosen(fixed))
            for k, mode in enumerate(self.modes)
        ]

    def positions(self) -> Array:
        each = [starts.positions() for starts in self.each]
        turns = np.arange(max(map(len, each)))
        return np.concatenate([own[turns % len(own)] for own in each], axis=-1)

    def basis(self, position: Array) -> Array:
        pairs = zip(self.each, self.modes, strict=True)
        return np.asarray(linalg.block_diag(*(s.basis(position[m.places]) for s, m in pairs)))


def starts_for(
    structure: Structure, blocks: Sequence[Block], fixed: Mapping[str, float]
) -> Starts | JointStarts:
    return (JointStarts if structure.modes else Starts)(structure, blocks, fixed)

"""Starting values for any model, from one problem for each of its modes."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import linalg, stats

from altlib.inference.starts import Starts
from altlib.model.observations import Block, batch_size
from altlib.model.separation import alone
from altlib.model.structure import Structure
from altlib.numerics.floats import Array

LEAST_SHARE = 0.02  # of an unknown failure, that each mode takes and that it leaves

Shares = list[Array] | None  # a mode's, of each block's unknown failures; None for equal shares


def splits(structure: Structure, blocks: Sequence[Block]) -> list[list[Shares]]:
    """Ways to share the unknown failures among the modes, each a start for the search.

    Where most modes are unknown, any mode may be the early one, or the one at the high stress.
    """
    modes = len(structure.modes)
    ways: list[list[Shares]] = [[None] * modes]
    failures = [(b.cause, b.count.mean(axis=0).sum()) for b in blocks if b.kind != "right"]
    known = sum(count for cause, count in failures if cause)
    unknown = sum(count for cause, count in failures if not cause)
    if known > unknown:
        return ways
    orders = [[np.log(block.time) for block in blocks]]
    if structure.predictor.stresses:
        orders.append([block.stretch.end[0] for block in blocks])
    for order in orders:
        bands = _bands(order, blocks, modes)
        ways += [[*bands[turn:], *bands[:turn]] for turn in range(len(bands))]
    return ways


def _bands(order: Sequence[Array], blocks: Sequence[Block], modes: int) -> list[list[Array]]:
    """Overlapping bands of the failures, from low x to high, as shares; none if x never varies.

    A failure's place is modes Φ((x - mean) / sd) - 1/2, and band k takes 1 - |place - k| of it.
    """
    pairs = zip(order, blocks, strict=True)
    pooled = np.concatenate([x.ravel() for x, block in pairs if block.kind != "right"])
    if not np.ptp(pooled):
        return []
    places = [modes * stats.norm.cdf(x, pooled.mean(), pooled.std()) - 0.5 for x in order]
    return [
        [np.clip(1 - np.abs(place - k), LEAST_SHARE, 1 - LEAST_SHARE) for place in places]
        for k in range(modes)
    ]


class JointStarts:
    """The `Starts` of every mode, side by side."""

    def __init__(self, structure: Structure, each: Sequence[Starts], batch: int) -> None:
        self.modes = structure.modes
        self.each = each
        self.batch = batch

    def positions(self) -> Array:
        """As (candidate, batch, parameter). A mode with fewer candidates repeats them."""
        each = [starts.positions() for starts in self.each]
        turns = np.arange(max(map(len, each)))
        return np.concatenate([own[turns % len(own)] for own in each], axis=-1)

    def basis(self, position: Array) -> Array:
        pairs = zip(self.each, self.modes, strict=True)
        bases = [starts.standard.basis(position[mode.places]) for starts, mode in pairs]
        return np.asarray(linalg.block_diag(*bases))


def starts_for(
    structure: Structure, blocks: Sequence[Block], fixed: Mapping[str, float]
) -> JointStarts:
    each = [
        Starts(mode.structure, alone(structure, k, blocks), mode.chosen(fixed))
        for k, mode in enumerate(structure.modes)
    ]
    return JointStarts(structure, each, batch_size(blocks))

"""Observations as each failure mode sees them.

The modes' survival functions multiply. So a survivor is a survivor of each mode, and a failure of
known mode and time is a failure for that mode and a survivor for the rest. The likelihood of such
observations is a product over the modes, each with only its own parameters. With one mode, every
observation is of that kind.
"""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from altlib.model.observations import Block, batch_size, distinct_spans
from altlib.model.pieces import Spans
from altlib.model.schedule import Schedule
from altlib.model.structure import Structure
from altlib.numerics.floats import Array

SMALL = 2000  # columns, in a block whose cost is mostly that of the calls


class Tally(NamedTuple):
    """Failures of known mode that were found at inspections. Their integrals can share nodes."""

    schedule: Schedule
    spans: Spans
    counts: dict[int, Array]  #: for each cause, as (batch, span)


class Factors(NamedTuple):
    """A likelihood as the product of what is each mode's alone, and what needs all the modes."""

    apart: list[list[Block]]
    together: list[Block]
    tallies: list[Tally]


def separable(blocks: Sequence[Block]) -> bool:
    """Whether, under competing risks, their likelihood is the product of each mode's `alone`."""
    return all(b.kind == "right" or (b.kind == "exact" and b.cause) for b in blocks)


def factored(structure: Structure, blocks: Sequence[Block]) -> Factors:
    """The same likelihood, with as little as can be left `together`."""
    if not structure.competing:
        return Factors([list(blocks)], [], [])
    plain, together = [], []
    inspected: dict[Schedule, list[Block]] = {}
    for block in blocks:
        if separable([block]):
            plain.append(block)
        elif block.kind == "exact":  # of unknown mode: survival until then, times the hazard
            plain.append(replace(block, kind="right"))
            together.append(replace(block, kind="hazard", entry=None))
        elif not block.cause:
            together.append(block)
        else:
            inspected.setdefault(block.schedule, []).append(block)
            if block.entry is not None:  # divided by survival until then
                lasted = block.schedule, block.history, block.entry, -block.count
                plain.append(Block("right", *lasted))
    apart = [alone(structure, k, plain) for k in range(len(structure.modes))]
    return Factors(apart, _merged(together), [_tally(alike) for alike in inspected.values()])


def _tally(blocks: Sequence[Block]) -> Tally:
    spans, places = distinct_spans(blocks)
    members = np.arange(batch_size(blocks))[:, None]
    counts = {block.cause: np.zeros((len(members), len(spans.since))) for block in blocks}
    for block, place in zip(blocks, places, strict=True):
        np.add.at(counts[block.cause], (members, place), block.count)
    return Tally(blocks[0].schedule, spans, counts)


def alone(
    structure: Structure, k: int, blocks: Sequence[Block], shares: Sequence[Array] | None = None
) -> list[Block]:
    """What mode k, from 0, sees if the others only censor it.

    Where the blocks are not `separable` this is rough, and serves to start a search. Another mode's
    failure censors it halfway through the interval, and it takes a share of each block's failures
    of unknown mode: by default, an equal one.
    """
    if not structure.competing:
        return list(blocks)
    predictor = structure.modes[k].structure.predictor
    seen = []
    for i, whole in enumerate(blocks):
        block = whole.under(predictor)
        if block.kind == "right":
            seen.append(block)
        elif block.cause == k + 1:
            seen.append(replace(block, cause=0))
        elif block.cause:
            seen.append(_censored(block, block.count))
        else:
            share = 1 / len(structure.modes) if shares is None else shares[i]
            if predictor.harmless:
                share = share * ~block.impossible
            seen.append(replace(block, count=block.count * share))
            seen.append(_censored(block, block.count * (1 - share)))
    return _merged(seen)


def _censored(failures: Block, count: Array) -> Block:
    """As survivors until they failed, or until halfway through their intervals."""
    time = failures.time
    if failures.kind != "exact" and failures.since is not None:
        time = (failures.since + time) / 2
    return replace(failures, kind="right", time=time, count=count, cause=0)


def _merged(blocks: list[Block]) -> list[Block]:
    """Small blocks of a kind as one, which is quicker."""
    kinds: dict[Hashable, list[Block]] = {}
    for i, b in enumerate(blocks):
        small = b.entry is None and len(b.history) <= SMALL
        key = (b.kind, b.cause, b.schedule, len(b.time), len(b.count)) if small else i
        kinds.setdefault(key, []).append(b)
    return [_joined(alike) if len(alike) > 1 else alike[0] for alike in kinds.values()]


def _joined(alike: Sequence[Block]) -> Block:
    def whole(name: str) -> Array:
        return np.hstack([getattr(block, name) for block in alike])

    since = whole("since") if alike[0].kind in ("left", "interval") else None
    return replace(
        alike[0], history=whole("history"), time=whole("time"), count=whole("count"), since=since
    )

"""Everything that can happen to a unit in a plan, with its probability and its score.

One unit's expected information is the sum over its outcomes of probability * score score'. Under
inspections the outcomes are the intervals and the removals. Under continuous watch they are the
nodes of an integral over the time of failure, which `watching.py` sets up.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from altlib.model.observations import Block, Kind
from altlib.model.point import Point
from altlib.model.schedule import Schedule
from altlib.model.stretch import Stretch
from altlib.numerics.floats import Array
from altlib.planning.plans import Censoring, Inspections, stopping_rule
from altlib.planning.watching import LOST, Seen, Unplannable, Watch, watched, watched_after_switch

NONE_LEFT = 800.0  # stands for any greater cumulative hazard, since a float has exp(-800) as 0


@dataclass(frozen=True)
class Outcomes:
    """Some outcomes of one kind and cause."""

    failed: bool
    cause: int
    chance: Array
    scores: Array  #: a row for each: its score, times the root of its chance
    step: Array  #: in which each falls, from 0: a segment of the profile, or an inspection
    block: Callable[[], Block]  #: the same as observations, which only some warnings need


def outcomes(
    point: Point,
    schedules: list[Schedule],
    after: float | None,
    units: float,
    censoring: Censoring,
    masking: float,
) -> list[Outcomes]:
    """For one of a group's `units`, whose stress switches when the fraction `after` has failed."""
    if isinstance(censoring, Inspections):
        return _inspected(point, schedules[0], censoring, masking)
    end, fraction = stopping_rule(censoring)
    watch = Watch(end, units, fraction, _recorded_causes(point, masking))
    if after is None:
        seen = [watched(point, schedules[0], watch)]
    else:
        seen = [watched(point, schedules[0], replace(watch, fraction=after))]
        seen += watched_after_switch(point, schedules[0], schedules[1], watch, after)
    return [_failures(part, k, cause) for part in seen for k, cause in enumerate(watch.causes)]


def _recorded_causes(point: Point, masking: float) -> dict[int, float]:
    """The chance that a failure is recorded under its own cause, or under 0 for unknown."""
    if not point.causes:
        return {0: 1.0}
    chances = {0: masking} | dict.fromkeys(range(1, point.causes + 1), 1 - masking)
    return {cause: chance for cause, chance in chances.items() if chance}


def _failures(seen: Seen, k: int, cause: int) -> Outcomes:
    """Those of the k-th cause that was recorded."""
    schedule, nodes = seen
    roots = nodes.values[k] * np.sqrt(nodes.weight)
    if not np.isfinite(roots).all():
        raise Unplannable
    chance = roots[0] ** 2

    def block() -> Block:
        stretch = nodes.stretch(schedule)
        return Block(
            "hazard", schedule, stretch.history[0], stretch.time, chance[None], cause=cause
        )

    return Outcomes(True, cause, chance, roots[1:].T, nodes.segment % schedule.segments, block)


def cumulative_hazard(point: Point, schedule: Schedule, time: Array) -> Array:
    """-ln S at a row of times."""
    now = point.at(Stretch.until(schedule, np.atleast_2d(time)))
    return np.asarray(np.minimum(-now.log_survival().value, NONE_LEFT))


def _inspected(
    point: Point, schedule: Schedule, scheme: Inspections, masking: float
) -> list[Outcomes]:
    """With K_j the chance of escaping every removal before inspection j, and r_j that of the next:

    P(found failed at j) = K_j (S_{j-1} - S_j),    P(removed at j) = K_j S_j r_j
    """
    hazard = cumulative_hazard(point, schedule, np.array(scheme.times))
    earlier = np.hstack([[[0.0]], hazard[:, :-1]])
    removal = np.array([*scheme.removals, 1.0])
    kept = np.cumprod([1.0, *(1 - removal[:-1])])
    failing = kept * np.exp(-earlier) * -np.expm1(earlier - hazard)
    removed = kept * np.exp(-hazard) * removal
    plain = point.without_derivatives() if point.causes else point
    return [
        _scored(point, part, scheme)
        for block in inspection_blocks(schedule, scheme, failing, removed)
        for part in split_by_cause(plain, block, masking)
    ]


def _scored(point: Point, block: Block, scheme: Inspections) -> Outcomes:
    chance = block.count[0]
    scores = np.zeros((len(chance), len(point.general)))
    if chance.any():
        scores = (block.log_probability(point).grad[:, 0] * np.sqrt(chance)).T
        lost = ~np.isfinite(scores).all(axis=1)
        if not chance[lost].sum() < LOST:
            raise Unplannable
        scores[lost] = 0
    step = np.searchsorted(scheme.times, block.time[0])
    return Outcomes(block.kind != "right", block.cause, chance, scores, step, lambda: block)


def inspection_blocks(
    schedule: Schedule, scheme: Inspections, failing: Array, removed: Array
) -> list[Block]:
    """Blocks for the units found failed at each inspection, and for those removed there."""
    time = np.array([scheme.times])
    since = np.array([(0.0, *scheme.times[:-1])])
    history = np.zeros(time.size, dtype=int)
    kinds: list[tuple[Kind, Array, slice]] = [
        ("left", failing, slice(1)),
        ("interval", failing, slice(1, None)),
        ("right", removed, slice(None)),
    ]
    blocks = [Block(k, schedule, history, time, n, since).columns(part) for k, n, part in kinds]
    return [block for block in blocks if block.time.size]


def split_by_cause(point: Point, block: Block, masking: float) -> list[Block]:
    """A block of failures, shared out among an unknown cause and each of the known ones.

    P(cause | failure) = P(failure of that cause) / the sum of those over the causes
    """
    shows_cause = block.kind == "exact" or (block.kind != "right" and point.causes_last)
    if not (point.causes and shows_cause):
        return [block]
    causes = [replace(block, cause=cause) for cause in range(1, point.causes + 1)]
    logs = np.broadcast_arrays(*(own.log_probability(point).value for own in causes))
    shares = special.softmax(logs, axis=0)
    shares = np.where(np.isnan(shares), 1 / point.causes, shares)  # where no unit can fail
    known = [
        replace(own, count=block.count * (1 - masking) * share)
        for own, share in zip(causes, shares, strict=True)
    ]
    return [replace(block, count=block.count * masking), *known]

"""Everything that can happen to a unit in a plan, with its probability.

The result is a list of blocks whose counts are probabilities, and whose scores' outer products
sum to the unit's expected information.

For inspections the outcomes are the intervals and the removals. Under continuous watch, E[score
score'] equals the expected sum, over the failures seen, of the outer product of the log hazard's
gradient. That form needs no term for survivors, and stays exact when failures themselves stop the
test or switch the stress: each failure is simply weighted by its chance of being seen.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import special

from altlib.errors import DataError
from altlib.model.exposure import Stretch
from altlib.model.law import odds_of
from altlib.model.observations import Block, Kind
from altlib.model.schedule import Schedule
from altlib.model.structure import Point
from altlib.numerics.floats import Array
from altlib.numerics.quadrature import RULES, TANH_SINH, Rule, composite, rule_for, tanh_sinh
from altlib.planning.plans import Censoring, Group, Inspections, schedules_of, stopping_rule

ALL_FAILED = 100.0  # a cumulative hazard beyond which no unit is left, for any practical purpose


FEW_PIECES = 8  # so few are quicker with the largest rule than with the work of choosing one

# The failures after a switch need a double integral: over the switch, and over what follows it.
# Smaller rules for both keep about eight digits, for a tenth of the work.
_OUTER, _INNER = tanh_sinh(25, 3), tanh_sinh(37, 3)
_SOME = np.array([1e-9, 1e-4, 0.02, 0.2, 0.5, 0.8, 0.98, 1 - 1e-4, 1 - 1e-9])
MOST_CYCLES = 1e12


def outcomes(
    point: Point, group: Group, units: float, censoring: Censoring, masking: float
) -> list[Block]:
    """The outcomes for one of a group's `units`. Failure counts need not be whole numbers."""
    schedule, *later = schedules_of(point.structure, group)
    if isinstance(censoring, Inspections):
        blocks = _inspected(point, schedule, censoring)
        return [part for block in blocks for part in split_by_cause(point, block, masking)]
    end, fraction = stopping_rule(censoring)
    first = fraction if group.after is None else group.after
    blocks = [watched(point, schedule, end, units, first)]
    if later:
        # The fraction of the population failed at the switch is the beta order statistic.
        left = units * (1 - first)
        rank = (units * first, left + 1)
        in_time = special.betainc(*rank, -np.expm1(-cumulative_hazard(point, schedule, end).item()))
        nodes, _, weights = (a[:, None] for a in _OUTER)
        failed = np.clip(special.betaincinv(*rank, in_time * nodes), 1e-300, 1 - 1e-15)
        switched = schedule.switched(point.time(special.logit(failed), schedule), later[0])
        more = (fraction - first) / (1 - first)
        rest = watched(point, switched, end, left, more, failed, _INNER)
        blocks.append(replace(rest, count=rest.count * (1 - first) * in_time * weights))
    return [part for block in blocks for part in split_by_cause(point, block, masking)]


def cumulative_hazard(point: Point, schedule: Schedule, time: Array | float) -> Array:
    """-ln S at a row of times, or ALL_FAILED if that is less or the time is infinite."""
    time = np.atleast_2d(time)
    if np.isinf(time).all():
        return np.full(time.shape, ALL_FAILED)
    w = point.log_exposure(Stretch.until(schedule, time))
    return np.asarray(np.minimum(-point.law(schedule).log_survival(w).value, ALL_FAILED))


def watched(
    point: Point,
    schedule: Schedule,
    end: float,
    units: float = 1.0,
    fraction: float = 1.0,
    failed: Array | float = 0.0,
    rule: Rule | None = None,
) -> Block:
    """Quadrature nodes for the failures seen among `units` that are watched continuously.

    The watch begins when a proportion `failed` of the population has failed, and stops at time
    `end` or when `fraction` of the units have failed. The nodes are spread in probability, not in
    time, so they find the failures wherever those fall, and afresh between changes of stress.
    """
    before = np.atleast_2d(-np.log1p(-failed))
    stop, fading = (units * fraction, units * (1 - fraction)), np.empty(0)
    if fraction < 1:  # the chance of still being watched falls quickly around these hazards
        fading = -np.log1p(-special.betaincinv(*stop, _SOME if schedule.cycle else _SOME[::4]))
    if schedule.cycle:
        low, high, segment, repeats = _cycles(point, schedule, end, fading)
    else:
        schedule, low, high, segment = _segments(point, schedule, end, before, fading)
        repeats = np.ones(len(segment))
    rules = [rule or TANH_SINH] * low.shape[1]
    if not rule and len(rules) > FEW_PIECES:
        count = units * fraction * (fraction < 1)
        rules = [RULES[r] for r in rule_for(_roughness(point, schedule, low, high, segment, count))]
    piece, (nodes, complements, weights) = composite(rules)
    width = (np.exp(-low) * -np.expm1(low - high))[:, piece]
    gone = -np.expm1(-low)[:, piece] + width * nodes
    left = np.exp(-high)[:, piece] + width * complements
    mass = width * weights * repeats[piece]
    if fraction < 1:  # a failure is seen if too few of the other units failed before it
        mass = mass * special.betainc(*stop[::-1], left)
    odds = np.log(np.maximum(failed + (1 - failed) * gone, 1e-300)) - np.log(left) + before
    time = np.clip(point.time(odds, schedule), 1e-300, end)
    # A failure of a unit that is known to have lasted until then has the hazard as its likelihood.
    return Block("exact", schedule, np.zeros(time.shape[1], dtype=int), time, mass, entry=time)


def _segments(
    point: Point, schedule: Schedule, end: float, before: Array, cuts: Array
) -> tuple[Schedule, Array, Array, Array]:
    """The schedule so far; and for each piece, its two cumulative hazards and its segment."""
    schedule, marks = _hazards_at_changes(point, schedule, end)
    marks = np.minimum(marks, ALL_FAILED) - before
    last = np.maximum(marks[:, -1:], 0)
    edges = np.sort(np.clip(np.hstack([0 * last, marks, 0 * last + cuts]), 0, last), axis=1)
    low, high = edges[:, :-1], edges[:, 1:]
    used = ~(high <= low * (1 + 1e-15)).all(axis=0)
    low, high = low[:, used], high[:, used]
    return schedule, low, high, marks[0].searchsorted((low + high)[0] / 2)


def _cycles(point: Point, schedule: Schedule, end: float, cuts: Array) -> tuple[Array, ...]:
    """The same for a stress that repeats, with the number of cycles that each piece stands for."""
    assert schedule.cycle
    *times, last = point.time(odds_of(np.append(cuts, 40.0))[None], schedule)[0]
    period = schedule.cycle[1][0]
    if min(end, last) > MOST_CYCLES * period:
        raise DataError("Some units never fail under this plan. Give it an end with TypeI(time).")
    last = min(end, period * 2 ** np.ceil(np.log2(last / period)))
    edges = np.unique(np.fmin([0, *times, last], last))
    start, stop, repeats = np.hstack([schedule.pieces(0, *pair) for pair in pairwise(edges)])
    low, high = (cumulative_hazard(point, schedule, time) for time in (start, stop))
    used = ~(high <= low * (1 + 1e-15))[0]
    segment = Stretch.until(schedule, (start + stop)[None] / 2).index[0]
    return low[:, used], high[:, used], segment[used], repeats[used]


def _hazards_at_changes(point: Point, schedule: Schedule, end: float) -> tuple[Schedule, Array]:
    """The schedule as far as it matters, and the cumulative hazard at each change and the end."""
    if schedule.segments == 1:
        return schedule, cumulative_hazard(point, schedule, end)
    cut = end < np.inf and len(schedule.begin) == 1  # the end is then just the last change
    schedule = schedule.until(end) if cut else schedule
    w = point.at_changes(schedule).value[:, 1:]
    hazards = -point.law(schedule).log_survival(point.intercept.constant(w)).value
    if cut:
        return schedule, hazards
    last = np.broadcast_to(cumulative_hazard(point, schedule, end), (len(hazards), 1))
    return schedule, np.hstack([hazards, last])


def _roughness(
    point: Point, schedule: Schedule, low: Array, high: Array, segment: Array, stop: float
) -> Array:
    """Of the scores between cumulative hazards, within a segment, if failure `stop` ends the test.

    It is small where the hazard so far, the exposure and its rate all change by a small factor.
    """
    own, bend = point.roughness(schedule, low, high, segment)
    change = np.log(high / low) * (1 + np.sqrt(stop)) + (high - low) + own
    # Half the roughness costs a third of the digits, and leaves more than a criterion can use.
    return np.asarray(np.maximum(np.expm1(change), bend)[0] / 2)


def _inspected(point: Point, schedule: Schedule, scheme: Inspections) -> list[Block]:
    hazard = cumulative_hazard(point, schedule, np.array(scheme.times))
    earlier = np.hstack([[[0.0]], hazard[:, :-1]])
    removed = np.array([*scheme.removals, 1.0])
    kept = np.cumprod([1.0, *(1 - removed[:-1])])
    failing = kept * np.exp(-earlier) * -np.expm1(earlier - hazard)
    return inspection_blocks(schedule, scheme, failing, kept * np.exp(-hazard) * removed)


def inspection_blocks(
    schedule: Schedule, scheme: Inspections, failing: Array, removed: Array
) -> list[Block]:
    """Blocks for the units found failed at each inspection, and for those removed there."""
    time, since = np.array([scheme.times]), np.array([(0.0, *scheme.times[:-1])])
    history = np.zeros(time.size, dtype=int)
    kinds: list[tuple[Kind, Array, slice]] = [
        ("left", failing, slice(1)),
        ("interval", failing, slice(1, None)),
        ("right", removed, slice(None)),
    ]
    blocks = [Block(k, schedule, history, time, n, since).columns(part) for k, n, part in kinds]
    return [block for block in blocks if block.time.size]


def split_by_cause(point: Point, block: Block, masking: float) -> list[Block]:
    """A block of failures, shared out among an unknown cause and each of the known ones."""
    causes, timed = point.structure.causes, block.kind == "exact"
    if not causes or block.kind == "right" or not (timed or point.structure.competing):
        return [block]
    either = block.log_probability(point).value
    parts = [replace(block, count=block.count * masking)]
    for cause in range(1, causes + 1):
        chance = np.exp(replace(block, cause=cause).log_probability(point).value - either)
        count = block.count * (1 - masking) * np.where(np.isnan(chance), 1 / causes, chance)
        parts.append(replace(block, cause=cause, count=count))
    return parts

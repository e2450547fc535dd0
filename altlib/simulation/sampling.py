"""Running a plan on simulated units."""

from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from altlib.data.lifedata import LifeData, Reading, with_details
from altlib.errors import DataError
from altlib.model.model import Life, check_life, named_modes, point_of
from altlib.model.observations import Block
from altlib.model.point import Point
from altlib.model.profiles import by_name
from altlib.model.schedule import Schedule
from altlib.numerics.floats import Array, ieee
from altlib.planning.information import warn_of_single_cycles
from altlib.planning.outcomes import cumulative_hazard, inspection_blocks, split_by_cause
from altlib.planning.plans import (
    Group,
    Inspections,
    Plan,
    check_plan,
    nearest_count,
    schedules_of,
    stopping_rule,
    switched,
)

Seed: TypeAlias = int | np.random.SeedSequence | np.random.Generator


def generator(rng: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise DataError(f"rng is {rng!r}. Give a whole number from 0 up, or a Generator.") from None


def simulate(truth: Life, plan: Plan, rng: Seed) -> LifeData:
    """The data from one run of `plan`. `rng` is a seed or a NumPy Generator.

    Shares and failure counts are rounded to whole units. The data carry their stresses, profiles
    included, so `fit` needs nothing more.
    """
    groups = draw_groups(truth, plan, 1, generator(rng))
    warn_of_single_cycles(truth, plan)
    return as_data(truth, plan, groups)


def as_data(truth: Life, plan: Plan, groups: list[list[Block]]) -> LifeData:
    """One run of the plan, as rows."""
    names = check_life(truth).predictor.stresses
    parts: list[tuple[Array, ...]] = []
    stresses: list[dict[str, Any]] = []
    for g, (group, blocks) in enumerate(zip(plan.groups, groups, strict=True)):
        for block in blocks:
            time, count = np.broadcast_arrays(block.time[0], block.count[0])
            lower = time if block.since is None or block.kind == "right" else block.since[0]
            upper = np.full_like(time, np.inf) if block.kind == "right" else time
            order = np.full(len(time), g)
            rows = (lower, upper, count, np.full(len(time), block.cause), order)
            parts.append(tuple(column[count > 0] for column in rows))
            stresses += [_as_run(names, group, block.schedule)] * len(parts[-1][0])
    lower, upper, count, cause, order = map(np.concatenate, zip(*parts, strict=True))
    columns = {name: np.array([stress[name] for stress in stresses]) for name in names}
    numbering = np.arange(1, len(lower) + 1)
    data = LifeData(lower, upper, count.astype(int), columns, cause, numbering, "the simulation")
    labels = [mode.name for mode, _ in named_modes(truth.model)]
    if labels:
        name = "failure mode" if "mode" in names else "mode"
        columns[name] = np.array([None, *labels], dtype=object)[cause]
        reading = Reading(mode=name, modes={label: label for label in labels})
        data = with_details(data, columns=columns, cause=0 * cause, reading=reading)
    ordered: LifeData = data[np.lexsort((upper, lower, order))]
    return with_details(ordered, rows=numbering, plan=plan)


def _as_run(names: list[str], group: Group, schedule: Schedule) -> dict[str, Any]:
    """The group's stress, with a switch placed at the time when it happened."""
    stress = by_name(names, group.stress)
    if group.after is None:
        return stress
    return switched(stress, by_name(names, group.then), schedule.begin[0, 1], schedule.predictor)


def draw(truth: Life, plan: Plan, replicates: int, rng: np.random.Generator) -> list[Block]:
    """A batch of runs of the plan."""
    return [block for blocks in draw_groups(truth, plan, replicates, rng) for block in blocks]


@ieee
def draw_groups(
    truth: Life, plan: Plan, replicates: int, rng: np.random.Generator
) -> list[list[Block]]:
    point, groups = point_of(truth), []
    check_plan(check_life(truth), plan)
    for group, units in zip(plan.groups, plan.units, strict=True):
        schedules = schedules_of(check_life(truth), group)
        if not units:
            blocks = []
        elif isinstance(plan.censoring, Inspections):
            blocks = _inspect(point, schedules[0], plan.censoring, np.full(replicates, units), rng)
            blocks = [part for b in blocks for part in draw_causes(point, b, plan.masking, rng)]
        else:
            odds = np.sort(rng.logistic(size=(replicates, units)), axis=1)
            failures, survivors = _watch(point, schedules, odds, group, plan)
            blocks = [*draw_causes(point, failures, plan.masking, rng), survivors]
        groups.append(occupied(blocks))
    return groups


def occupied(blocks: list[Block]) -> list[Block]:
    """The blocks without the columns that are empty in every replicate."""
    return [b.columns(np.flatnonzero(b.count.any(axis=0))) for b in blocks if b.count.any()]


def failure_times(point: Point, odds: Array, schedule: Schedule, history: Any = 0) -> Array:
    time = point.time(odds, schedule, history)
    if not (time > 0).all():
        raise DataError("Some units fail at once. Check the values against the stress's units.")
    return time


def _watch(
    point: Point, schedules: list[Schedule], odds: Array, group: Group, plan: Plan
) -> tuple[Block, Block]:
    """The failures and survivors of a watched group. A unit fails when the log odds of having
    failed reach its own draw in `odds`, whose rows are sorted."""
    end, fraction = stopping_rule(plan.censoring)
    units, schedule = odds.shape[1], schedules[0]
    time = failure_times(point, odds, schedule)
    if group.after is not None:
        switch = nearest_count(group.after * units)
        schedule = schedule.switched(time[:, switch - 1 : switch], schedules[1])
        time = np.hstack([time[:, :switch], failure_times(point, odds[:, switch:], schedule)])
    time = time[:, : nearest_count(fraction * units)]
    failed = time <= end
    stop = np.minimum(time[:, -1:], end)
    if np.isinf(stop).any():
        raise DataError("Some units never fail under this plan. Give it an end with TypeI(time).")
    history = np.zeros(time.shape[1], dtype=int)
    left = units - failed.sum(axis=1, keepdims=True, dtype=float)
    return (
        Block("exact", schedule, history, np.minimum(time, end), failed.astype(float)),
        Block("right", schedule, history[:1], stop, left),
    )


def draw_causes(
    point: Point, failures: Block, masking: float, rng: np.random.Generator
) -> list[Block]:
    """Failures, each given a cause or masked if the model has causes."""
    if failures.kind != "exact":
        return _shared_out(point, failures, masking, rng)
    parts = split_by_cause(point, failures, masking)
    if len(parts) == 1:
        return parts
    thresholds = np.cumsum([part.count for part in parts[:-1]], axis=0)
    choice = (rng.random(failures.count.shape) >= thresholds).sum(axis=0)
    return [replace(part, count=failures.count * (choice == part.cause)) for part in parts]


def _shared_out(
    point: Point, found: Block, masking: float, rng: np.random.Generator
) -> list[Block]:
    """The same for the failures found at inspections, where each place counts several."""
    if not found.count.any():
        return [found]
    parts = split_by_cause(point, replace(found, count=np.ones((1, len(found.history)))), masking)
    if len(parts) == 1:
        return [found]
    chances = np.stack(np.broadcast_arrays(*(part.count for part in parts)), axis=-1).clip(1e-300)
    counts = rng.multinomial(found.count.astype(int), chances / chances.sum(-1, keepdims=True))
    return [replace(part, count=1.0 * counts[..., part.cause]) for part in parts]


def _inspect(
    point: Point, schedule: Schedule, scheme: Inspections, working: Array, rng: np.random.Generator
) -> list[Block]:
    """Inspection j finds each working unit failed with the chance 1 - exp(H[j - 1] - H[j]), where
    H is the cumulative hazard. It then removes each survivor with the chance that the plan sets."""
    hazard = cumulative_hazard(point, schedule, np.array(scheme.times))[0]
    if np.isnan(hazard).any():
        raise DataError("Some units fail at once. Check the values against the stress's units.")
    chances = np.maximum(-np.expm1(-np.diff(hazard, prepend=0)), 0)
    failing, removed = np.zeros((2, len(working), len(chances)))
    for j, (chance, removal) in enumerate(zip(chances, (*scheme.removals, 1.0), strict=True)):
        found = rng.binomial(working, chance)
        taken = rng.binomial(working - found, removal)
        failing[:, j], removed[:, j] = found, taken
        working = working - found - taken
    return inspection_blocks(schedule, scheme, failing, removed)

"""The expected Fisher information of a plan.

It is kept as a triangular factor R with F = R'R. It is then never indefinite, and inverting it
loses half as many digits as inverting F would.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from altlib import errors
from altlib.errors import DataError, NotIdentifiableError, listing
from altlib.model.identifiability import weaknesses
from altlib.model.jet import Array
from altlib.model.life import Life, check_life
from altlib.model.numerics import ieee
from altlib.model.observations import Block
from altlib.planning.outcomes import outcomes
from altlib.planning.plans import Censoring, Group, Inspections, Plan, TypeII, check_plan

SINGULAR = 1e-9  # a smaller singular value of R, its columns scaled to length 1, counts as 0


class Unit(NamedTuple):
    """What to expect from one unit of a group."""

    root: Array
    blocks: list[Block]

    @property
    def failing(self) -> float:
        return sum(float(block.count.sum()) for block in self.blocks if block.kind != "right")


def information(guess: Life, plan: Plan, *, warn: bool = True) -> pd.DataFrame:
    """The expected Fisher information of the whole plan, if `guess` is the truth.

    A singular matrix is returned as it is; the criteria, which must invert it, refuse it. A plan
    that determines a parameter only loosely gives an `AltWarning`, unless `warn` is False.
    """
    root = plan_root(guess, plan)
    if warn and not _unseen(root):
        warn_if_weak(guess, plan, list(range(len(root))))
    return guess.model._matrix(root.T @ root)


def expected_failures(guess: Life, plan: Plan) -> "pd.Series[float]":
    """How many failures to expect in each group and step, both numbered from 1.

    A step is a straight segment of the profile or, under inspections, the time between two.
    """
    counts: dict[tuple[int, int], float] = {}
    for g, (size, unit) in enumerate(_units(guess, plan), start=1):
        for block in (block for block in unit.blocks if block.kind != "right"):
            step = steps_of(plan, block)
            for k, chance in enumerate(np.bincount(step.ravel(), block.count.ravel()), start=1):
                counts[g, k] = counts.get((g, k), 0.0) + size * chance
    return pd.Series(counts, name="failures", dtype=float).rename_axis(["group", "step"])


def steps_of(plan: Plan, block: Block) -> Array:
    """The step, from 0, in which each of a block's failures falls."""
    if isinstance(plan.censoring, Inspections):
        return np.asarray(np.searchsorted(plan.censoring.times, block.time))
    return np.broadcast_to(block.exposure.index, block.count.shape)


def fraction_failing(guess: Life, plan: Plan) -> float:
    return sum(size * unit.failing for size, unit in _units(guess, plan)) / plan.n


def plan_root(guess: Life, plan: Plan) -> Array:
    return _triangle([np.sqrt(size) * unit.root for size, unit in _units(guess, plan)])


def _units(guess: Life, plan: Plan) -> list[tuple[float, Unit]]:
    check_life(guess)
    check_plan(guess.model, plan)
    return [(plan.n * group.share, group_unit(guess, plan, group)) for group in plan.groups]


def group_unit(guess: Life, plan: Plan, group: Group) -> Unit:
    """One unit of `group`, watched as in `plan`."""
    # A unit's information depends on its group's size only where failures trigger something.
    triggered = group.after is not None or isinstance(plan.censoring, TypeII)
    size = max(plan.n * group.share, 1e-9) if triggered else 1.0
    return _unit(
        guess,
        Group(group.stress, then=group.then, after=group.after),
        size,
        plan._censoring_of(group),
        plan.masking,
    )


@lru_cache(maxsize=64)  # an optimiser that moves only the shares asks for the same units again
@ieee
def _unit(guess: Life, group: Group, size: float, censoring: Censoring, masking: float) -> Unit:
    blocks = outcomes(guess.model, guess._point(), group, size, censoring, masking)
    return Unit(score_root(guess, blocks), blocks)


@ieee
def score_root(guess: Life, blocks: Sequence[Block]) -> Array:
    """R such that R'R is the sum of count * score * score' over the blocks."""
    point, p = guess._point(1), len(guess.model.parameters)
    rows = [np.zeros((p, p))]
    for block in (block for block in blocks if block.count.any()):
        scores = (block.log_probability(point).grad * np.sqrt(block.count)).reshape(p, -1)
        good = np.isfinite(scores).all(axis=0) & np.isfinite(block.time).ravel()
        lost = block.count.ravel()[~good].sum()
        if not lost < 1e-12:
            raise DataError(
                f"With {guess!r}, some units never fail, or fail at once. Check the values "
                "against the stress's units, and give the plan an end with TypeI(time)."
            )
        rows.append(scores.T[good])
    return _triangle(rows)


def _triangle(rows: Sequence[Array]) -> Array:
    return np.asarray(np.linalg.qr(np.vstack(rows), mode="r"))


def _unseen(root: Array) -> list[int]:
    """The parameters involved in directions that carry no information."""
    lengths = np.linalg.norm(root, axis=0)
    _, sizes, directions = np.linalg.svd(root / np.where(lengths > 1e-140, lengths, np.inf))
    return [
        int(i) for i in np.flatnonzero((np.abs(directions[sizes < SINGULAR]) > 1e-3).any(axis=0))
    ]


def inverse_root(guess: Life, plan: Plan, free: list[int]) -> Array:
    """A triangular C with C C' the covariance of the `free` parameters, the others being known."""
    root = plan_root(guess, plan)
    if len(free) < root.shape[1]:
        root = _triangle([root[:, free]])
    unseen = [guess.model.parameters[free[i]] for i in _unseen(root)]
    if unseen:
        slopes = [guess.model._slope_name(j) for j in range(len(guess.model.relations))]
        verb = "cannot separate" if len(unseen) > 1 else "says nothing about"
        raise NotIdentifiableError(
            f"The plan's information matrix is singular: it {verb} {listing(unseen)} "
            f"({plan.n * fraction_failing(guess, plan):.3g} failures are expected). Add a group "
            "or a step at another stress where units will fail, inspect more often, or give the "
            f"criterion known=[{next((s for s in slopes if s in unseen), unseen[-1])!r}]."
        )
    return np.linalg.inv(root)


@ieee
def warn_if_weak(guess: Life, plan: Plan, free: list[int]) -> bool:
    """Warn if a free parameter is only loosely determined, and say whether one is."""
    inverse = inverse_root(guess, plan, free)
    covariance = np.zeros((len(guess.model.parameters),) * 2)
    covariance[np.ix_(free, free)] = inverse @ inverse.T
    blocks = [
        block.take(np.array([len(block.count) // 2]))
        for size, unit in _units(guess, plan)
        for block in unit.blocks
        if size and block.count.any()
    ]
    typical = [b.columns(b.count[0] >= 1e-2 * b.count[0].max()) for b in blocks]
    clauses = weaknesses(guess, covariance, typical)
    if clauses:
        errors.warn(
            f"This plan is weakly identified: {'; '.join(clauses)}. Large-sample variances may "
            f"say little about {plan.n} units. Spread the failures over a wider range of stress, "
            "or check the plan by simulation."
        )
    return bool(clauses)

"""Starting values and search directions, from the data alone."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from altlib.inference.likelihood import Likelihood, position_of
from altlib.model.exposure import LOG_NOTHING
from altlib.model.identifiability import stress_levels
from altlib.model.jet import Array, Jet, jacobian, log, values, variables
from altlib.model.model import Model
from altlib.model.observations import Block, batch_size

# Under a changing stress the likelihood can have several peaks, so several slopes are tried. Each
# is the change in ln life over one standard deviation of the transformed stress.
TRIAL_SLOPES = (0.0, 0.7, -0.7, 3.0, -3.0)


class Starts:
    """Rough estimates for a batch of samples, made by treating every time as a failure time."""

    def __init__(self, model: Model, blocks: Sequence[Block], fixed: Mapping[str, float]) -> None:
        self.model, self.fixed, self.batch = model, fixed, batch_size(blocks)
        self.blocks = [_midway(block) for block in blocks]
        self.edges = [0, *itertools.accumulate(len(block.history) for block in blocks)]
        self.count = self._joined([block.count for block in blocks])
        self.failed = self._joined([block.count * (block.kind != "right") for block in blocks])
        if any(block.schedule.rests or not block.time.all() for block in blocks):
            exposed = 1 - self._joined([block.exposure.none for block in self.blocks])
            self.count, self.failed = self.count * exposed, self.failed * exposed
        levels = [x if len(x) else np.zeros(1) for x in stress_levels(self.blocks)]
        self.centre = np.array([x.sum() / len(x) for x in levels])
        spread = np.sqrt(
            [(x - c) @ (x - c) / len(x) for x, c in zip(levels, self.centre, strict=True)]
        )
        self.scale = np.where(spread > 1e-12 * np.abs(self.centre), spread, np.abs(self.centre) + 1)

    def _joined(self, parts: Sequence[Array], rows: int = 0) -> Array:
        joined = np.empty((rows or self.batch, self.edges[-1]))
        for part, first, last in zip(parts, self.edges, self.edges[1:], strict=False):
            joined[:, first:last] = part
        return joined

    def positions(self) -> Array:
        """Candidate positions, as (candidate, batch, parameter)."""
        slopes, rows = np.concatenate(self._slopes()), []
        members = np.arange(len(slopes)) % self.batch
        blocks = (
            self.blocks if len(slopes) == self.batch else [b.take(members) for b in self.blocks]
        )
        jets, zero = [Jet(s[:, None]) for s in slopes.T], Jet(np.zeros((1, 1)))
        w = self._joined([block.exposure(jets, zero).value for block in blocks], len(slopes))
        weights = np.array([self.count, self.failed])[:, members]
        totals = np.maximum(weights.sum(axis=2, keepdims=True), 0.5)
        means = (w * weights).sum(axis=2, keepdims=True) / totals
        variance = (((w - means) ** 2 * weights).sum(axis=2, keepdims=True) / totals).max(axis=0)
        # No unit may start so far out in a tail that its likelihood overflows.
        farthest = np.abs(w - means[1]).max(1, keepdims=True, where=w > LOG_NOTHING / 2, initial=0)
        spread = np.maximum(np.sqrt(variance), farthest / 8)
        spread[~(spread > 1e-9)] = 1.0
        odds, family = special.logit(totals[1] / totals[0] / 2), self.model.distribution
        for width in [1, 10] if self.fixed else [1]:
            for shapes in family._starts(width * spread):
                named = zip(family._shapes, shapes, strict=True)
                shapes = [0 * spread + self._held(name, shape) for name, shape in named]
                rows.append(
                    np.hstack([means[1] - family._quantile(odds, *shapes), slopes, *shapes])
                )
        general = np.concatenate(rows)
        own = (
            values(self.model._from_general(variables(general, 0)))
            if self.model._parametrization
            else general
        )
        own = position_of(self.model, own)
        if self.fixed:
            own = self._hold(own, general)
        return own.reshape(-1, self.batch, own.shape[1])

    def _held(self, name: str, start: Array) -> Array | float:
        return start if self.model._parametrization else self.fixed.get(name, start)

    def _slopes(self) -> list[Array]:
        size = len(self.scale)
        if all(block.schedule.is_constant for block in self.blocks):
            trials = [self._least_squares()]
        else:
            combinations = np.array(list(itertools.product(TRIAL_SLOPES, repeat=min(size, 2))))
            trials = list(combinations[:, np.minimum(np.arange(size), 1)])
        found = [np.zeros((self.batch, 1)) + trial / self.scale for trial in trials]
        for slopes in found:
            for j, relation in enumerate(self.model.relations):
                slopes[:, j] = self._held(relation.name, slopes[:, j])
        return found

    def _least_squares(self) -> Array:
        columns = [np.ones_like(self.count)]
        for j, (centre, scale) in enumerate(zip(self.centre, self.scale, strict=True)):
            columns.append(
                (self._joined([b.exposure.last.x[j] for b in self.blocks]) - centre) / scale
            )
        design = np.stack(columns, axis=1)
        weighted = design * (self.count / self.count.sum(axis=1, keepdims=True))[:, None]
        log_time = self._joined([block.exposure.last.log_elapsed for block in self.blocks])
        ridge = np.diag([0.0, *[1e-6] * len(self.scale)])  # keeps collinear stresses solvable
        normal = weighted @ design.transpose(0, 2, 1) + ridge
        return np.asarray(np.linalg.solve(normal, weighted @ log_time[..., None])[:, 1:, 0])

    def _standard(self, general: Sequence[Jet]) -> list[Jet]:
        """The log scale at the central stress, the scaled slopes, and the shapes or their logs."""
        size = len(self.scale)
        slopes, shapes = general[1 : size + 1], general[size + 1 :]
        central = sum((b * x for b, x in zip(slopes, self.centre, strict=True)), start=general[0])
        positive = self.model.distribution._shapes.values()
        return [
            central,
            *(b * scale for b, scale in zip(slopes, self.scale, strict=True)),
            *(log(shape) if plus else shape for shape, plus in zip(shapes, positive, strict=True)),
        ]

    def _linearised(self, position: Array) -> tuple[Array, Array, Array]:
        """The standard coordinates, their Jacobian in the free ones, and the free directions."""
        free = np.eye(position.shape[1])[:, [n not in self.fixed for n in self.model.parameters]]
        own = Likelihood(self.model, [], free).parameters(position, 1)
        standard = self._standard(self.model._to_general(own))
        return values(standard), jacobian(standard), free

    def _hold(self, position: Array, general: Array) -> Array:
        """Set the fixed parameters, and move the rest to keep life at the central stress."""
        held = [self.fixed.get(name, np.nan) for name in self.model.parameters]
        exact = position_of(self.model, np.array([held]))
        position = np.where(np.isnan(exact), np.nan_to_num(position), exact)
        target = values(self._standard(variables(general, 0)))
        weight = np.array([100.0, *[1.0] * (len(held) - 1)])[:, None]
        for _ in range(3 if self.model._parametrization else 1):
            now, slope, free = self._linearised(position)
            miss = np.nan_to_num(target - now)[..., None]
            move = np.linalg.pinv(np.nan_to_num(slope) * weight, 1e-15) @ (miss * weight)
            position = position + move[..., 0] @ free.T
        return position

    def basis(self, position: Array) -> Array:
        """Directions, from one position, that are orthonormal in the standard coordinates."""
        if not self.fixed and not self.model._parametrization:
            basis, size = np.eye(len(position)), len(self.scale)
            basis[0, 1 : size + 1] = -self.centre
            basis[:, 1 : size + 1] /= self.scale
            for i, positive in enumerate(self.model.distribution._shapes.values(), size + 1):
                if not positive:  # such a shape is not in logs, and is large where scatter is small
                    basis[i, i] = max(1, abs(position[i]) / 30)
            return basis
        _, slope, free = self._linearised(position[None])
        return np.asarray(free @ np.linalg.inv(np.linalg.qr(slope[0], mode="r")))


def _midway(block: Block) -> Block:
    if block.kind in ("left", "interval"):
        return replace(block, time=(block.time + block.since) / 2)
    return block

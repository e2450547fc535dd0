"""Starting values and search directions, from the data alone."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from altlib.inference.likelihood import Likelihood, position_of
from altlib.model.exposure import less_terms
from altlib.model.identifiability import term_values
from altlib.model.law import Law
from altlib.model.observations import Block, batch_size
from altlib.model.point import OneMode
from altlib.model.structure import Structure
from altlib.numerics.floats import LOG_ZERO, Array
from altlib.numerics.jet import Jet, jacobian, log, values, variables

# Under a changing stress the likelihood can have several peaks, so several slopes are tried. Each
# is the change in ln life over one standard deviation of the transformed stress.
TRIAL_SLOPES = (0.0, 0.7, -0.7, 3.0, -3.0)
# A single sample gets more, if it has few failures or a ramp. A ramp from 0 widens that standard
# deviation, and allows only a slightly negative slope.
MORE_SLOPES = (12.0, -12.0, -0.1)
FEW_FAILURES = 4  # for each parameter
TRACE = 50  # more segments are a logged trace, on which steep slopes cost six times the whole fit
MOST_STARTS = 5  # that are searched from; three times as many with the further slopes


class Starts:
    """Rough estimates for a batch of samples, made by treating every time as a failure time."""

    def __init__(
        self, structure: Structure, blocks: Sequence[Block], fixed: Mapping[str, float]
    ) -> None:
        self.structure, self.fixed, self.batch = structure, fixed, batch_size(blocks)
        self.blocks, self.size = [_midway(b) for b in blocks], len(structure.predictor.slopes)
        self.edges = [0, *itertools.accumulate(len(block.history) for block in blocks)]
        self.constant = all(block.schedule.is_constant for block in blocks)
        counts = [
            b.count * (b.stretch.stressed_time > 0) if b.stretch.empty.any() else b.count
            for b in self.blocks
        ]
        failed = [n * (b.kind != "right") for b, n in zip(blocks, counts, strict=True)]
        self.count, self.failed = self._joined(counts), self._joined(failed)
        free = len(structure.parameters) - len(fixed)
        ramps = any(b.schedule.ramping and b.schedule.segments <= TRACE for b in blocks)
        hard = ramps or self.failed.sum() < FEW_FAILURES * free
        self.thorough = bool(hard) and self.batch == 1 and not self.constant
        self.most = MOST_STARTS * (3 if self.thorough else 1)
        terms = term_values(self.blocks)[: self.size]
        if structure.shape_relations:
            terms += list(np.concatenate([b.schedule.shape_x(b.history) for b in blocks], 2)[:, 0])
        self.centre, self.scale = np.array([_standardised(x) for x in terms]).reshape(-1, 2).T

    def _joined(self, parts: Sequence[Array], rows: int = 0) -> Array:
        joined = np.empty((rows or self.batch, self.edges[-1]))
        for part, first, last in zip(parts, self.edges, self.edges[1:], strict=False):
            joined[:, first:last] = part
        return joined

    def positions(self) -> Array:
        """Candidate positions, as (candidate, batch, parameter)."""
        slopes, rows = np.concatenate(self._slopes()), []
        members = np.arange(len(slopes)) % self.batch
        blocks = self.blocks if self.constant else [b.take(members) for b in self.blocks]
        point = OneMode(
            self.structure.distribution,
            self.structure.predictor,
            variables(np.hstack([np.zeros((len(slopes), 1)), slopes]), 0),
        )
        w = self._joined([point.log_exposure(b.stretch).value for b in blocks], len(slopes))
        weights = np.array([self.count, self.failed])[:, members]
        totals = np.maximum(weights.sum(axis=2, keepdims=True), 0.5)
        means = (w * weights).sum(axis=2, keepdims=True) / totals
        variance = (((w - means) ** 2 * weights).sum(axis=2, keepdims=True) / totals).max(axis=0)
        # No unit may start so far out in a tail that its likelihood overflows.
        farthest = np.abs(w - means[1]).max(1, keepdims=True, where=w > LOG_ZERO / 2, initial=0)
        spread = np.maximum(np.sqrt(variance), farthest / 8)
        spread[~(spread > 1e-9)] = 1.0
        odds, law = special.logit(totals[1] / totals[0] / 2), self.structure.law
        level = np.zeros((len(slopes), len(self.scale) - self.size))  # the slopes of the shape
        for width in [1, 10] if self.fixed else [1]:
            for shapes in law.starts(width * spread):
                shapes = [0 * spread + self._held(*p) for p in zip(law.names, shapes, strict=True)]
                low = Law(self.structure.distribution, [*map(Jet, shapes)]).quantile(odds)
                rows.append(np.hstack([means[1] - low, slopes, *shapes, level]))
        own = general = np.concatenate(rows)
        if self.structure.parametrization:
            own = values(self.structure.from_general(variables(general, 0)))
        own = position_of(self.structure, own)
        if self.fixed:
            own = self._hold(own, general)
        return own.reshape(-1, self.batch, own.shape[1])

    def _held(self, name: str, start: Array) -> Array | float:
        return start if self.structure.parametrization else self.fixed.get(name, start)

    def _slopes(self) -> list[Array]:
        if self.constant:
            trials = [self._least_squares()]
        else:
            tried = TRIAL_SLOPES + MORE_SLOPES * self.thorough
            pairs = np.array(list(itertools.product(tried, repeat=min(self.size, 2))))
            trials = list(pairs[:, np.minimum(np.arange(self.size), 1)])
        found = [np.zeros((self.batch, 1)) + trial / self.scale[: self.size] for trial in trials]
        for slopes in found if self.fixed else ():
            for j, name in enumerate(self.structure.predictor.slopes):
                slopes[:, j] = self._held(name, slopes[:, j])
        return found

    def _least_squares(self) -> Array:
        stretches = [block.stretch for block in self.blocks]
        design = np.ones((self.batch, 1 + self.size, self.edges[-1]))
        for j in range(self.size):
            x = self._joined([stretch.x[j] for stretch in stretches])
            design[:, 1 + j] = (x - self.centre[j]) / self.scale[j]
        weighted = design * (self.count / self.count.sum(axis=1, keepdims=True))[:, None]
        log_time = self._joined([s.log_elapsed - sum(s.x[self.size :]) for s in stretches])
        ridge = np.diag([0.0, *[1e-6] * self.size])  # keeps collinear stresses solvable
        normal = weighted @ design.mT + ridge
        return np.asarray(np.linalg.solve(normal, weighted @ log_time[..., None])[:, 1:, 0])

    def _standard(self, general: Sequence[Jet]) -> list[Jet]:
        """ln scale at the central stress, the shapes there or their logs, and the scaled slopes."""
        point, size = (
            OneMode(self.structure.distribution, self.structure.predictor, general),
            self.size,
        )
        positive = self.structure.law.names.values()
        shapes = [log(s) if plus else s for s, plus in zip(point.shapes, positive, strict=True)]
        if point.shape_slopes:
            shapes = [less_terms(shapes[0], point.shape_slopes, list(-self.centre[size:]))]
        central = less_terms(point.intercept, point.slopes[:size], list(-self.centre[:size]))
        slopes = zip([*point.slopes[:size], *point.shape_slopes], self.scale, strict=True)
        scaled = [slope * scale for slope, scale in slopes]
        return [central, *scaled[:size], *shapes, *scaled[size:]]

    def _linearised(self, position: Array) -> tuple[Array, Array, Array]:
        """The standard coordinates, their Jacobian in the free ones, and the free directions."""
        free = np.eye(position.shape[1])[:, self.structure.free(self.fixed)]
        own = Likelihood(self.structure, [], free).parameters(position, 1)
        standard = self._standard(self.structure.to_general(own))
        return values(standard), jacobian(standard), free

    def _hold(self, position: Array, general: Array) -> Array:
        """Set the fixed parameters, and move the rest to keep life at the central stress."""
        held = [self.fixed.get(name, np.nan) for name in self.structure.parameters]
        exact = position_of(self.structure, np.array([held]))
        position = np.where(np.isnan(exact), np.nan_to_num(position), exact)
        target = values(self._standard(variables(general, 0)))
        weight = np.array([100.0, *[1.0] * (len(held) - 1)])[:, None]
        for _ in range(3 if self.structure.parametrization else 1):
            now, slope, free = self._linearised(position)
            miss = np.nan_to_num(target - now)[..., None]
            move = np.linalg.pinv(np.nan_to_num(slope) * weight, 1e-15) @ (miss * weight)
            position = position + move[..., 0] @ free.T
        return position

    def basis(self, position: Array) -> Array:
        """Directions, from one position, that are orthonormal in the standard coordinates."""
        if not (self.fixed or self.structure.parametrization or self.structure.shape_relations):
            basis, size = np.eye(len(position)), self.size
            basis[0, 1 : size + 1] = -self.centre
            basis[:, 1 : size + 1] /= self.scale
            for i, positive in enumerate(self.structure.law.names.values(), size + 1):
                if not positive:  # such a shape is not in logs, and is large where scatter is small
                    basis[i, i] = max(1, abs(position[i]) / 30)
            return basis
        _, slope, free = self._linearised(position[None])
        return np.asarray(free @ np.linalg.inv(np.linalg.qr(slope[0], mode="r")))


def _standardised(x: Array) -> tuple[float, float]:
    """The centre of a term's values, and their spread or else a unit of their size."""
    centre = x.sum() / max(len(x), 1)
    spread = np.sqrt((x - centre) @ (x - centre) / max(len(x), 1))
    return centre, spread if spread > 1e-12 * abs(centre) else abs(centre) + 1


def _midway(block: Block) -> Block:
    if block.kind in ("left", "interval"):
        return replace(block, time=(block.time + block.since) / 2)
    return block

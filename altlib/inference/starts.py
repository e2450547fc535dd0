"""Starting values for a model with one mode, from the data alone.

A start is built in three steps: the slopes; the shapes that match the scatter which those slopes
leave; and the intercept that puts the failures where the distribution expects them.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from altlib.inference.basis import Standard
from altlib.inference.likelihood import position_of
from altlib.model.law import Law
from altlib.model.observations import Block, batch_size
from altlib.model.point import OneMode
from altlib.model.structure import Structure
from altlib.numerics.floats import LOG_ZERO, Array
from altlib.numerics.jet import Jet, values, variables

# Under a changing stress the likelihood can have several peaks, so several slopes are tried. Each
# is the change in ln life over one standard deviation of the transformed stress.
TRIAL_SLOPES = (0.0, 0.7, -0.7, 3.0, -3.0)
# A single sample gets more, if it has few failures or a ramp. A ramp from 0 widens that standard
# deviation, and allows only a slightly negative slope.
MORE_SLOPES = (12.0, -12.0, -0.1)
THOROUGH_BELOW_FAILURES = 4  # for each free parameter; a sample with fewer gets the further slopes
TRACE = 50  # more segments are a logged trace, on which steep slopes cost six times the whole fit
MOST_STARTS = 5  # that are searched from; three times as many with the further slopes
FARTHEST_UNIT = 8  # standard deviations from the failures; farther out a likelihood may overflow
NO_SCATTER = 1e-9  # a standard deviation of ln time that is only rounding error
RIDGE_PENALTY = 1e-6  # on the scaled slopes, which keeps collinear stresses solvable


class Starts:
    """Rough estimates for a batch of samples, made by treating every time as a failure time."""

    def __init__(
        self, structure: Structure, blocks: Sequence[Block], fixed: Mapping[str, float]
    ) -> None:
        self.structure = structure
        self.fixed = fixed
        self.batch = batch_size(blocks)
        self.blocks = [_midway(block) for block in blocks]
        self.standard = Standard(structure, self.blocks, fixed)
        self.constant = all(block.schedule.is_constant for block in blocks)

        # The units and the failures in every column, with the blocks side by side.
        self.edges = [0, *itertools.accumulate(len(block.history) for block in blocks)]
        counts = [_stressed_count(block) for block in self.blocks]
        failed = [n * (block.kind != "right") for block, n in zip(blocks, counts, strict=True)]
        self.count = self._side_by_side(counts, self.batch)
        self.failed = self._side_by_side(failed, self.batch)

        self.thorough = self.batch == 1 and not self.constant and self._is_hard()
        self.most = MOST_STARTS * (3 if self.thorough else 1)

    def _is_hard(self) -> bool:
        ramps = any(b.schedule.ramping and b.schedule.segments <= TRACE for b in self.blocks)
        free = len(self.structure.parameters) - len(self.fixed)
        return bool(ramps or self.failed.sum() < THOROUGH_BELOW_FAILURES * free)

    def _side_by_side(self, parts: Sequence[Array], rows: int) -> Array:
        joined = np.empty((rows, self.edges[-1]))
        for part, first, last in zip(parts, self.edges, self.edges[1:], strict=False):
            joined[:, first:last] = part
        return joined

    def positions(self) -> Array:
        """Candidate positions, as (candidate, batch, parameter)."""
        own = general = self._general_parameters()
        if self.structure.parametrization:
            own = values(self.structure.from_general(variables(general, 0)))
        position = position_of(self.structure, own)
        if self.fixed:
            position = self.standard.with_fixed(position, general)
        return position.reshape(-1, self.batch, position.shape[1])

    def _general_parameters(self) -> Array:
        """Rows of intercept, slopes and shapes: the whole batch over for each candidate.

        If a share f of the units failed, the middle failure is at the quantile f / 2. So
        intercept = (the failures' mean w) - (that quantile of the law of w).
        """
        structure = self.structure
        slopes = np.concatenate(self._slopes())
        mean, scatter, share_failed = self._moments(slopes)
        odds = special.logit(share_failed / 2)
        shape_slopes = np.zeros((len(slopes), len(structure.predictor.shape_terms)))
        rows = []
        # Fixed values that suit the data badly leave more scatter than the data show.
        for widening in (1, 10) if self.fixed else (1,):
            for guesses in structure.law.starts(widening * scatter):
                named = zip(structure.law.names, guesses, strict=True)
                shapes = [0 * scatter + self._unless_fixed(name, guess) for name, guess in named]
                middle = Law(structure.distribution, [*map(Jet, shapes)]).quantile(odds)
                rows.append(np.hstack([mean - middle, slopes, *shapes, shape_slopes]))
        return np.concatenate(rows)

    def _moments(self, slopes: Array) -> tuple[Array, Array, Array]:
        """Of w = ln exposure at each row of slopes and an intercept of 0: the failures' mean, a
        standard deviation, and the share of units that failed."""
        members = np.arange(len(slopes)) % self.batch
        blocks = self.blocks if self.constant else [block.take(members) for block in self.blocks]
        intercept = np.zeros((len(slopes), 1))
        general = variables(np.hstack([intercept, slopes]), 0)
        point = OneMode(self.structure.distribution, self.structure.predictor, general)
        w = self._side_by_side([point.log_exposure(b.stretch).value for b in blocks], len(slopes))

        weights = np.array([self.count, self.failed])[:, members]  # all units, then the failures
        totals = np.maximum(weights.sum(axis=2, keepdims=True), 0.5)  # a sample may have none
        means = (w * weights).sum(axis=2, keepdims=True) / totals
        variances = ((w - means) ** 2 * weights).sum(axis=2, keepdims=True) / totals
        exposed = w > LOG_ZERO / 2
        farthest = np.abs(w - means[1]).max(axis=1, keepdims=True, where=exposed, initial=0)
        scatter = np.maximum(np.sqrt(variances.max(axis=0)), farthest / FARTHEST_UNIT)
        scatter[~(scatter > NO_SCATTER)] = 1.0
        return means[1], scatter, totals[1] / totals[0]

    def _unless_fixed(self, name: str, guess: Array) -> Array | float:
        """In a paper's parametrization a name may mean something else, so that waits till later."""
        return guess if self.structure.parametrization else self.fixed.get(name, guess)

    def _slopes(self) -> list[Array]:
        """The candidates for the slopes, each as (batch, slope)."""
        scaled = [self._least_squares()] if self.constant else self._trials()
        spread = self.standard.spread[: self.standard.slopes]
        candidates = [np.zeros((self.batch, 1)) + each / spread for each in scaled]
        if self.fixed:
            for slopes in candidates:
                for j, name in enumerate(self.structure.predictor.slopes):
                    slopes[:, j] = self._unless_fixed(name, slopes[:, j])
        return candidates

    def _trials(self) -> list[Array]:
        """Scaled slopes: each trial value for the first, with each for all the others at once."""
        tried = TRIAL_SLOPES + MORE_SLOPES if self.thorough else TRIAL_SLOPES
        n = self.standard.slopes
        pairs = np.array(list(itertools.product(tried, repeat=min(n, 2))))
        return list(pairs[:, np.minimum(np.arange(n), 1)])

    def _least_squares(self) -> Array:
        """Scaled slopes from (X'WX) b = X'Wy. X holds 1 and the standardised terms, W the shares
        of the units, and y is ln time less any offsets."""
        n, centre, spread = self.standard.slopes, self.standard.centre, self.standard.spread
        stretches = [block.stretch for block in self.blocks]
        design = np.ones((self.batch, 1 + n, self.edges[-1]))
        for j in range(n):
            x = self._side_by_side([stretch.x[j] for stretch in stretches], self.batch)
            design[:, 1 + j] = (x - centre[j]) / spread[j]
        y = self._side_by_side([s.log_elapsed - sum(s.x[n:]) for s in stretches], self.batch)
        shares = self.count / self.count.sum(axis=1, keepdims=True)
        weighted = design * shares[:, None]
        normal = weighted @ design.mT + np.diag([0.0, *[RIDGE_PENALTY] * n])
        coefficients = np.linalg.solve(normal, weighted @ y[..., None])
        return np.asarray(coefficients[:, 1:, 0])


def _stressed_count(block: Block) -> Array:
    """The units in each column, less those that have only ever rested."""
    if block.stretch.empty.any():
        return np.asarray(block.count * (block.stretch.stressed_time > 0))
    return block.count


def _midway(block: Block) -> Block:
    """Failures that were found at an inspection are put halfway through their interval."""
    if block.kind in ("left", "interval"):
        return replace(block, time=(block.time + block.since) / 2)
    return block

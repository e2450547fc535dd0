"""Global minimisation over the unit cube, with constraints and regions that cannot be evaluated."""

import itertools
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import optimize

from altlib.numerics.floats import Array

FEASIBLE = -1e-8  # the slack down to which a constraint counts as met
PENALTY = 1e4  # what the local search sees where the objective does not exist

#: Gives the objective (infinite where there is none) and the slack of each constraint.
Objective = Callable[[Array], tuple[float, Array]]
#: Gives the slacks alone, at less cost, so that a scattered point that breaks one needs no more.
Screen = Callable[[Array], Array]
#: Where a descent ended, and whether it ended properly.
End = tuple[Array, bool]


class _StopDescent(Exception):
    """Ends a descent early."""


class Search:
    """Scatter points over the cube, then descend from the best point of each basin."""

    def __init__(self, objective: Objective, dimension: int, screen: Screen | None = None) -> None:
        self.objective, self.dimension, self.screen = objective, dimension, screen
        self.seen: dict[bytes, tuple[float, Array]] = {}
        self.minima: list[Array] = []
        self.undefined = 0  # how often the objective has been missing

    def __call__(self, point: Array) -> tuple[float, Array]:
        point = point.clip(0, 1)
        key = point.tobytes()
        if key not in self.seen:
            self.seen[key] = self.objective(point)
        self.undefined += np.isinf(self.seen[key][0])
        return self.seen[key]

    def rank(self, point: Array) -> tuple[bool, float, float]:
        """A key that sorts feasible points by value, and after them the rest by violation."""
        value, slack = self(point)
        return bool(np.isinf(value)), _violation(slack), value

    def merit(self, point: Array) -> float:
        """The value plus the violation, which forgives a point just outside a limit."""
        return sum(self.rank(point)[1:])

    def minimise(self, given: list[Array], everywhere: bool) -> End:
        """The best point found, and whether the descent to it ended properly."""
        starts = [point for point in given if not self.rank(point)[0]]
        everywhere = everywhere or not starts
        ends = [self.descend(point) for point in starts]
        for point in self.starts() if everywhere else ():
            if not any(self._same_basin(point, end) for end, _ in ends[: len(starts)]):
                ends.append(self.descend(point))
        between = [(a + b) / 2 for a, b in itertools.combinations_with_replacement(self.minima, 2)]
        depths = [self(point)[0] for point in between]
        if everywhere and depths and max(depths) > min(depths) + 1e-6:  # there may be more basins
            ends += [self.descend(point) for point in self.starts(density=4)]
        return self.best(ends)

    def best(self, ends: list[End]) -> End:
        nowhere = (np.full(self.dimension, 0.5), False)
        return min(ends, key=lambda end: self.rank(end[0]), default=nowhere)

    def feasible(self, point: Array) -> bool:
        return self.rank(point)[:2] == (False, 0)

    def starts(self, density: int = 1) -> list[Array]:
        """The scattered points that beat all their nearest neighbours, best first."""
        from scipy.stats import qmc  # slow to import, and only a global search needs it

        sequence, points = qmc.Sobol(self.dimension, rng=0), np.empty((0, self.dimension))
        wanted = 32 * density * min(self.dimension, 8)
        ranks: list[tuple[bool, float, float]] = []
        while len(points) < 128 * density * 2 ** min(self.dimension, 5):
            points = np.vstack([points, sequence.random(max(len(points), 32))])
            ranks += map(self._screened_rank, points[len(ranks) :])
            usable = [i for i, rank in enumerate(ranks) if not rank[0]]
            if len(usable) >= wanted * 0.9 or (len(usable) >= 16 and len(points) >= 8 * wanted):
                break
        if not usable:
            return []
        ranked = points[sorted(usable, key=ranks.__getitem__)]
        distance = np.linalg.norm(ranked[:, None] - ranked, axis=2)
        nearest = np.argsort(distance, axis=1)[:, : 2 * self.dimension + 1]
        basins = np.flatnonzero(nearest.min(axis=1) == np.arange(len(ranked)))
        # Two basins close together look like one, so the second best point is a start too.
        basins = np.union1d(basins, np.arange(min(2, len(ranked))))
        return list(ranked[basins[: 3 + self.dimension]])

    def _same_basin(self, point: Array, minimum: Array) -> bool:
        """Whether the line from `point` falls all the way, so that they share a basin."""
        ranks = map(self.rank, np.linspace(point, minimum, 6))
        return all(later <= earlier for earlier, later in itertools.pairwise(ranks))

    def _screened_rank(self, point: Array) -> tuple[bool, float, float]:
        violation = _violation(self.screen(point)) if self.screen else 0.0
        return (violation == np.inf, violation, 0.0) if violation else self.rank(point)

    def descend(self, start: Array) -> End:
        """A local minimum near `start`, and whether the search for it ended properly."""
        undefined = self.undefined
        end, converged = self.slsqp(start, 1e-9, central=False)
        if not any(np.array_equal(end, known) for known in self.minima):
            end, converged = self.slsqp(min([end, start], key=self.merit), 1e-11, central=True)
        if not self.feasible(end) or self(end)[0] > self(start)[0] + 1e-9 and self.feasible(start):
            end, converged = min([end, start], key=self.rank), False
        if self.feasible(end) and (
            not converged or (self.undefined > undefined and self.undefined_beside(end))
        ):
            end, converged = self._nelder_mead(end)
        if converged and self.feasible(end):
            self.minima.append(end)
        return end, converged

    def slsqp(self, start: Array, tolerance: float, *, central: bool) -> End:
        """Sequential quadratic programming, until a step gains less than `tolerance`."""
        path = [start]
        slopes = partial(self._derivatives, central=central)

        # SLSQP's first step is the gradient itself. Stretching the axes keeps it in this basin.
        scale = np.sqrt(max(1.0, np.abs(slopes(start)[0]).max() / 0.1))

        def stop_early(stretched: Array) -> None:
            """Stop at a minimum already found, or once the steps lead nowhere."""
            path.append(x := stretched / scale)
            for known in self.minima:
                if np.abs(x - known).max() < 2e-3 and self(x)[0] > self(known)[0] - 1e-9:
                    path.append(known)
                    raise _StopDescent
            violations = [self.rank(point)[1] for point in path[-6:]]
            stuck = len(path) > 6 and min(violations) > max(0.99 * violations[0], 1e-4)
            if stuck or (np.abs(x - path[-2]).max() < 1e-9 and self.feasible(x)):
                raise _StopDescent

        limits = {"type": "ineq", "fun": lambda x: self(x / scale)[1]}
        limits["jac"] = lambda x: slopes(x / scale)[1:] / scale
        try:
            result = optimize.minimize(  # type: ignore[call-overload]
                lambda x: min(self(x / scale)[0], PENALTY),
                start * scale,
                method="SLSQP",
                jac=lambda x: slopes(x / scale)[0] / scale,
                bounds=[(0.0, scale)] * self.dimension,
                constraints=[limits] if self(start)[1].size else [],
                callback=stop_early,
                options={"ftol": tolerance, "maxiter": 100},
            )
            end, converged = np.clip(result.x / scale, 0, 1), bool(result.success)
        except _StopDescent:
            end, converged = np.clip(path[-1], 0, 1), True
        return np.where(np.abs(end - np.round(end)) < 1e-10, np.round(end), end), converged

    def _derivatives(self, point: Array, central: bool) -> Array:
        """Of the objective and then each slack, by differences; one-sided at a bound or an edge."""
        rows = np.zeros((1 + len(self(point)[1]), self.dimension))
        for i, step in enumerate((1e-6 if central else 1e-7) * np.eye(self.dimension)):
            stencil = (np.clip(point + k * step, 0, 1) for k in (0, 1, -1))
            usable: dict[float, Array] = {}
            for x in stencil:
                if (central or len(usable) < 2) and np.isfinite((found := self(x))[0]):
                    usable[x[i]] = np.append(*found)
            if len(usable) > 1:
                low, high = min(usable), max(usable)
                rows[:, i] = (usable[high] - usable[low]) / (high - low)
        return rows

    def undefined_beside(self, point: Array) -> list[Array]:
        """The neighbours of `point` at which the objective does not exist."""
        steps = 1e-5 * np.eye(self.dimension)
        return [x for x in np.clip(point + [*steps, *-steps], 0, 1) if np.isinf(self(x)[0])]

    def _nelder_mead(self, point: Array) -> End:
        """The simplex method, which needs no derivatives and so can follow an edge or a kink."""

        def guarded(x: Array) -> float:
            return self(x)[0] if self.feasible(x) else PENALTY

        for _ in range(8):
            before = guarded(point)
            inward = np.diag(np.where(point < 0.5, 0.02, -0.02))
            options = {"xatol": 1e-8, "fatol": 1e-11, "initial_simplex": [point, *(point + inward)]}
            point = optimize.minimize(  # type: ignore[call-overload]
                guarded, point, method="Nelder-Mead", bounds=[(0, 1)] * len(point), options=options
            ).x
            if before - guarded(point) < 1e-8:
                return point, True
        return point, False


def _violation(slack: Array) -> float:
    return float(-slack[slack < FEASIBLE].sum())


def is_fragmented(usable: Callable[[Array], bool], near: Array) -> bool:
    """Whether the usable part of the cube is isolated points or thin slices, and not a region.

    It is if short moves along some axis often leave it. A part too small for random points to
    hit is looked for closer to the usable point `near`.
    """
    rng = np.random.default_rng(0)
    for scale in 1, 0.1, 0.01:
        scattered = near + scale * (rng.random((512, len(near))) - near)
        inside = np.array(list(itertools.islice(filter(usable, scattered), 24)))
        if len(inside) >= 4:
            moves = scale * rng.uniform(-0.01, 0.01, (len(inside), 1))
            moved = (np.clip(inside + moves * axis, 0, 1) for axis in np.eye(len(near)))
            return any(np.mean([usable(x) for x in points]) < 0.65 for points in moved)
    return True

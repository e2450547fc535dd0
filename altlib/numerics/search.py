"""Global minimisation over the unit cube, with constraints and regions that cannot be evaluated."""

import itertools
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import optimize

from altlib.numerics.floats import Array

FEASIBLE = -1e-8  # the slack down to which a constraint counts as met
PENALTY = 1e4  # what the local search sees where the objective does not exist

# Differences in the objective.
NOISE = 1e-9  # a smaller one is no gain, and ends a first descent
FINE = 1e-11  # ends the last descent
UNEVEN = 1e-6  # between minima, or on the way from one to another, shows a second basin

# Distances in the cube.
FIRST_STEP = 0.1  # the furthest that a descent moves along any axis at first
SIMPLEX = 0.02  # the size of a fresh simplex
SAME_MINIMUM = 2e-3  # a descent this near to a known minimum is bound for it
BESIDE = 1e-5  # from a point to its neighbours
CENTRAL_STEP, FORWARD_STEP = 1e-6, 1e-7  # of the two kinds of difference
STILL = 1e-9  # a shorter step has gone nowhere
ON_BOUND = 1e-10  # a point this near to a face of the cube is put on it

SCATTER = 32  # the points that are scattered for each dimension
PATIENCE = 6  # the steps in which a descent must reduce a violation

#: Gives the objective (infinite where there is none) and the slack of each constraint.
Objective = Callable[[Array], tuple[float, Array]]
#: Gives the slacks alone, at less cost, so that a scattered point that breaks one needs no more.
Screen = Callable[[Array], Array]


class End(NamedTuple):
    """Where a descent ended, and whether it ended properly."""

    point: Array
    converged: bool


class Rank(NamedTuple):
    """Sorts feasible points by value, then the others by violation, and undefined ones last."""

    undefined: bool
    violation: float
    value: float


class _StopDescent(Exception):
    """Ends a descent early."""


class Search:
    """Scatter points over the cube, then descend from the best point of each basin."""

    def __init__(self, objective: Objective, dimension: int, screen: Screen | None = None) -> None:
        self.objective = objective
        self.dimension = dimension
        self.screen = screen
        self.seen: dict[bytes, tuple[float, Array]] = {}
        self.minima: list[Array] = []
        self.undefined = 0  # how often the objective has been missing

    def __call__(self, point: Array) -> tuple[float, Array]:
        """The objective and the slacks, which are worked out only once for each point."""
        point = point.clip(0, 1)
        key = point.tobytes()
        if key not in self.seen:
            self.seen[key] = self.objective(point)
        value, slack = self.seen[key]
        if np.isinf(value):
            self.undefined += 1
        return value, slack

    def value(self, point: Array) -> float:
        return self(point)[0]

    def slack(self, point: Array) -> Array:
        return self(point)[1]

    def rank(self, point: Array) -> Rank:
        value, slack = self(point)
        return Rank(bool(np.isinf(value)), _violation(slack), value)

    def merit(self, point: Array) -> float:
        """The value plus the violation, which forgives a point just outside a limit."""
        rank = self.rank(point)
        return rank.value + rank.violation

    def feasible(self, point: Array) -> bool:
        rank = self.rank(point)
        return not rank.undefined and rank.violation == 0

    def defined(self, points: list[Array]) -> list[Array]:
        """Those at which the objective exists."""
        return [point for point in points if not self.rank(point).undefined]

    def undefined_beside(self, point: Array) -> list[Array]:
        """The neighbours of `point` at which the objective does not exist."""
        steps = BESIDE * np.eye(self.dimension)
        neighbours = np.clip(point + [*steps, *-steps], 0, 1)
        return [x for x in neighbours if np.isinf(self.value(x))]

    def best(self, ends: list[End]) -> End:
        nowhere = End(np.full(self.dimension, 0.5), converged=False)
        return min(ends, key=lambda end: self.rank(end.point), default=nowhere)

    def minimise(self, given: list[Array], everywhere: bool) -> End:
        """The best end of the descents from `given`, and from scattered points if `everywhere`.

        If the minima turn out to lie in several basins, a denser scatter looks for more.
        """
        ends = [self.descend(point) for point in self.defined(given)]
        if ends and not everywhere:
            return self.best(ends)
        reached = [end.point for end in ends]
        for point in self.starts():
            if not any(self._same_basin(point, minimum) for minimum in reached):
                ends.append(self.descend(point))
        if self._has_several_basins():
            ends += [self.descend(point) for point in self.starts(density=4)]
        return self.best(ends)

    def _same_basin(self, point: Array, minimum: Array) -> bool:
        """Whether the line from `point` falls all the way, so that they share a basin."""
        ranks = map(self.rank, np.linspace(point, minimum, 6))
        return all(later <= earlier for earlier, later in itertools.pairwise(ranks))

    def _has_several_basins(self) -> bool:
        """Whether the minima so far, and the points halfway between them, differ in depth."""
        pairs = itertools.combinations_with_replacement(self.minima, 2)
        depths = [self.value((a + b) / 2) for a, b in pairs]
        return bool(depths) and max(depths) > min(depths) + UNEVEN

    def starts(self, density: int = 1) -> list[Array]:
        """The scattered points that beat all their nearest neighbours, best first."""
        ranked = self._scatter(density)
        if not len(ranked):
            return []
        distance = np.linalg.norm(ranked[:, None] - ranked, axis=2)
        # A neighbourhood is the point itself, and enough others for both sides of every axis.
        neighbourhood = np.argsort(distance, axis=1)[:, : 2 * self.dimension + 1]
        is_start = neighbourhood.min(axis=1) == np.arange(len(ranked))
        # Two basins close together look like one, so the second best point is a start too.
        is_start[:2] = True
        most = 3 + self.dimension
        return list(ranked[is_start][:most])

    def _scatter(self, density: int) -> Array:
        """Points of a Sobol sequence at which the objective exists, best first.

        The sequence doubles until there are about as many as are wanted. Where the objective
        seldom exists a few must do, and both counts stop growing with the dimension, to save time.
        """
        from scipy.stats import qmc  # slow to import, and only a global search needs it

        wanted = SCATTER * density * min(self.dimension, 8)
        most_tried = 4 * SCATTER * density * 2 ** min(self.dimension, 5)
        sequence = qmc.Sobol(self.dimension, rng=0)
        points = np.empty((0, self.dimension))
        ranks: list[Rank] = []
        while len(points) < most_tried:
            more = sequence.random(max(len(points), SCATTER))
            points = np.vstack([points, more])
            ranks += map(self._screened_rank, more)
            usable = [i for i, rank in enumerate(ranks) if not rank.undefined]
            has_enough = len(usable) >= 0.9 * wanted
            must_do = len(usable) >= SCATTER / 2 and len(points) >= 8 * wanted
            if has_enough or must_do:
                break
        return points[sorted(usable, key=ranks.__getitem__)]

    def _screened_rank(self, point: Array) -> Rank:
        """The rank, without the cost of the objective if the point breaks a constraint."""
        violation = _violation(self.screen(point)) if self.screen else 0.0
        if violation:
            return Rank(violation == np.inf, violation, value=0.0)
        return self.rank(point)

    def descend(self, start: Array) -> End:
        """A local minimum near `start`.

        A quick descent finds it and a careful one finishes it. If they fail, or end at the edge of
        where the objective exists, the simplex method takes over.
        """
        undefined_before = self.undefined
        end = self.slsqp(start, NOISE, central=False)
        if not any(np.array_equal(end.point, known) for known in self.minima):
            end = self.slsqp(min(end.point, start, key=self.merit), FINE, central=True)
        if self._went_astray(start, end.point):
            end = End(min(end.point, start, key=self.rank), converged=False)
        if not self.feasible(end.point):
            return end
        met_an_edge = self.undefined > undefined_before
        if not end.converged or (met_an_edge and self.undefined_beside(end.point)):
            end = self._nelder_mead(end.point)
        if end.converged and self.feasible(end.point):
            self.minima.append(end.point)
        return end

    def _went_astray(self, start: Array, end: Array) -> bool:
        """Whether a descent ended outside the limits, or above a start that was within them."""
        if not self.feasible(end):
            return True
        return self.value(end) > self.value(start) + NOISE and self.feasible(start)

    def slsqp(self, start: Array, tolerance: float, *, central: bool) -> End:
        """Sequential quadratic programming, until a step gains less than `tolerance`.

        Its first step is the gradient itself, which could leave the basin. So it works on
        y = stretch * x, where that step moves x by only gradient / stretch^2.
        """
        slopes = partial(self._derivatives, central=central)
        steepest = np.abs(slopes(start)[0]).max()
        stretch = np.sqrt(max(1.0, steepest / FIRST_STEP))
        path = [start]
        limits = {
            "type": "ineq",
            "fun": lambda y: self.slack(y / stretch),
            "jac": lambda y: slopes(y / stretch)[1:] / stretch,
        }
        try:
            result = optimize.minimize(  # type: ignore[call-overload]
                lambda y: min(self.value(y / stretch), PENALTY),
                start * stretch,
                method="SLSQP",
                jac=lambda y: slopes(y / stretch)[0] / stretch,
                bounds=[(0.0, stretch)] * self.dimension,
                constraints=[limits] if self.slack(start).size else [],
                callback=lambda y: self._follow(path, y / stretch),
                options={"ftol": tolerance, "maxiter": 100},
            )
        except _StopDescent:
            return End(_snapped(path[-1]), converged=True)
        return End(_snapped(result.x / stretch), bool(result.success))

    def _follow(self, path: list[Array], point: Array) -> None:
        """Add a step to the path. Stop at a minimum already found, or if the steps lead nowhere."""
        step = np.abs(point - path[-1]).max()
        path.append(point)
        for known in self.minima:
            is_near = np.abs(point - known).max() < SAME_MINIMUM
            if is_near and self.value(point) > self.value(known) - NOISE:
                path.append(known)
                raise _StopDescent
        if self._is_stuck(path) or (step < STILL and self.feasible(point)):
            raise _StopDescent

    def _is_stuck(self, path: list[Array]) -> bool:
        """Whether the last steps all break a limit clearly, and have not mended 1% of that."""
        violations = [self.rank(point).violation for point in path[-PATIENCE:]]
        return len(path) > PATIENCE and min(violations) > max(0.99 * violations[0], 1e-4)

    def _derivatives(self, point: Array, central: bool) -> Array:
        """A row for the objective and one for each slack: (f(high) - f(low)) / (high - low).

        Along each axis, low and high are the outermost usable of the point, a step up and a step
        down. So the difference is one-sided at a bound or an edge.
        """
        size = CENTRAL_STEP if central else FORWARD_STEP
        rows = np.zeros((1 + len(self.slack(point)), self.dimension))
        for axis, step in enumerate(size * np.eye(self.dimension)):
            usable: dict[float, Array] = {}
            for direction in 0, 1, -1:
                if len(usable) == 2 and not central:
                    break
                x = np.clip(point + direction * step, 0, 1)
                value, slack = self(x)
                if np.isfinite(value):
                    usable[x[axis]] = np.append(value, slack)
            if len(usable) > 1:
                low, high = min(usable), max(usable)
                rows[:, axis] = (usable[high] - usable[low]) / (high - low)
        return rows

    def _nelder_mead(self, point: Array) -> End:
        """The simplex method, which needs no derivatives and so can follow an edge or a kink.

        A simplex can collapse short of the minimum, so it starts afresh until that gains nothing.
        """

        def guarded(x: Array) -> float:
            return self.value(x) if self.feasible(x) else PENALTY

        for _ in range(8):
            before = guarded(point)
            inward = np.diag(np.where(point < 0.5, SIMPLEX, -SIMPLEX))
            options = {"xatol": 1e-8, "fatol": FINE, "initial_simplex": [point, *(point + inward)]}
            point = optimize.minimize(  # type: ignore[call-overload]
                guarded, point, method="Nelder-Mead", bounds=[(0, 1)] * len(point), options=options
            ).x
            if before - guarded(point) < 10 * NOISE:
                return End(point, converged=True)
        return End(point, converged=False)


def _violation(slack: Array) -> float:
    """The summed shortfall of the constraints that are broken."""
    return float(-slack[slack < FEASIBLE].sum())


def _snapped(point: Array) -> Array:
    """The point within the cube, and exactly on any face that it all but touches."""
    point = np.clip(point, 0, 1)
    face = np.round(point)
    return np.where(np.abs(point - face) < ON_BOUND, face, point)


def is_fragmented(usable: Callable[[Array], bool], near: Array) -> bool:
    """Whether the usable part of the cube is isolated points or thin slices, and not a region.

    It is if moves of up to 1% along some axis leave it over a third of the time. A part too small
    for random points to hit is looked for in ever smaller cubes around the usable point `near`.
    """
    tried, wanted, fewest = 512, 24, 4  # random points in each cube, and usable ones among them
    rng = np.random.default_rng(0)
    for size in 1, 0.1, 0.01:
        scattered = near + size * (rng.random((tried, len(near))) - near)
        inside = np.array(list(itertools.islice(filter(usable, scattered), wanted)))
        if len(inside) < fewest:
            continue
        moves = size * rng.uniform(-0.01, 0.01, (len(inside), 1))
        for axis in np.eye(len(near)):
            moved = np.clip(inside + moves * axis, 0, 1)
            share_staying = np.mean([usable(x) for x in moved])
            if share_staying < 0.65:
                return True
        return False
    return True

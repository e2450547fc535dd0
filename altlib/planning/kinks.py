"""Searching a criterion that has a kink wherever a change of stress passes an inspection."""

import itertools
from collections.abc import Callable, Mapping

import numpy as np

from altlib.model.jet import Array
from altlib.model.profiles import Profile
from altlib.planning.plans import Inspections, Plan
from altlib.planning.search import End, Objective, Search

ROUGH = 1e-4  # the tolerance of a first descent in each piece
MARGIN = 0.01  # a first descent that ends this close to the best value is then finished
# Where a piece is scanned. Just before an inspection, a change of stress can have a basin as brief
# as the life at the new stress, so the steps shrink towards each end.
_NEAR = np.array([0, 1e-4, 1e-3, 0.005, 0.02, 0.08, 0.25])
SCAN = np.array([*_NEAR, 0.5, *(1 - _NEAR[::-1])])

#: For each axis that has kinks: the axis, and the number of an interval between them.
Piece = tuple[tuple[int, int], ...]


def find_kinks(
    family: Callable[..., Plan], bounds: Mapping[str, tuple[float, float]]
) -> dict[str, Array]:
    """The values of each variable that put a change of stress at an inspection.

    They are extrapolated from two of the family's plans, and kept if both agree. So they are found
    where the time of a change is linear in one variable and does not depend on the others.
    A variable whose only kinks are at or just beyond its bounds is listed with none.
    """
    low, high = np.array(list(bounds.values())).T
    steps, roots = 1e-3 * (high - low), []
    for point in np.random.default_rng(0).uniform(low, high - steps, (64, len(low))):
        try:
            plans = (
                family(**dict(zip(bounds, x.tolist(), strict=True)))
                for x in (point, *(point + np.diag(steps)))
            )
            if not (leads := _leads(next(plans))).size:
                return {}
            slopes = [_leads(plan).reshape(leads.shape) - leads for plan in plans]
        except Exception:  # the search itself reports the family's errors
            continue
        slopes = [np.where(np.abs(s) > 1e-12 * np.abs(leads).max(), s, np.nan) for s in slopes]
        roots.append(point[:, None] - steps[:, None] * leads / slopes)
        if len(roots) > 1 and roots[-1].shape == roots[-2].shape:
            break
    else:
        return {}
    kinks = {}
    for name, a, b, one, other in zip(bounds, low, high, *roots[-2:], strict=True):
        close = 1e-9 * (b - a)
        agreed = np.sort(one[np.abs(one - other) < close])
        if (np.abs(agreed - (a + b) / 2) < 0.55 * (b - a)).any():
            inside = agreed[agreed < b - close].clip(a)
            kinks[name] = inside[np.diff(inside, prepend=a) > close]
    return kinks


def _leads(plan: Plan) -> Array:
    """How long before each inspection each change of stress comes."""
    if not isinstance(plan.censoring, Inspections):
        return np.empty(0)
    stresses = [group.stress for group in plan.groups]
    parts = [part for s in stresses for part in (s.values() if isinstance(s, Mapping) else [s])]
    changes = [time for part in parts if isinstance(part, Profile) for time in part.change_times]
    return np.ravel(np.array(plan.censoring.times)[:, None] - changes)


class PiecewiseSearch(Search):
    """A search of each smooth piece between the kinks, which are given along some of the axes."""

    def __init__(self, objective: Objective, dimension: int, kinks: Mapping[int, Array]) -> None:
        super().__init__(objective, dimension)
        self.edges = {axis: np.array([0, *places, 1]) for axis, places in kinks.items()}
        self.searches: dict[Piece, Search] = {}

    def minimise(self, given: list[Array], everywhere: bool) -> End:
        starts = [point for point in given if not self.rank(point)[0]]
        if not everywhere and starts:
            return self.best([self.descend(point) for point in starts])
        rough = [self._roughly(self._pieces_at(x)[0], x) for x in starts + self.starts()]
        for axis in self.edges if rough else ():
            rough += self._sweep(axis, rough)
        ends = [self.descend(point) for point in starts]
        for point in sorted(rough, key=self.merit):
            best = self.best(ends)[0]
            if ends and self.feasible(best) and self.merit(point) > self(best)[0] + MARGIN:
                break
            ends.append(self.descend(point))
        return self.best(ends)

    def descend(self, start: Array) -> End:
        """Descend in each piece that touches `start`, and on across a kink while that gains."""
        end, tried = (start, False), set()
        while pieces := [piece for piece in self._pieces_at(end[0]) if piece not in tried]:
            tried.add(pieces[0])
            end = self.best([self._within(pieces[0], end[0], Search.descend), end])
        return end

    def _sweep(self, axis: int, minima: list[Array]) -> list[Array]:
        """Rough minima in every piece, working outwards from the best of `minima`."""
        edges, found = self.edges[axis], []
        first = min(minima, key=self.rank)
        split = int(np.searchsorted(edges[1:], first[axis]))
        for outwards in range(split, len(edges) - 1), reversed(range(split)):
            last = first
            for k in outwards:
                ends = []
                for start in self._line_minima(axis, k, [last, *minima]):
                    piece = next(p for p in self._pieces_at(start) if (axis, k) in p)
                    ends.append(self._roughly(piece, start))
                last = min(ends, key=self.merit, default=last)
                found += ends
        return found

    def _line_minima(self, axis: int, k: int, rivals: list[Array]) -> list[Array]:
        """The lowest points of a scan across piece k, with the other variables of a good rival."""
        low, high = self.edges[axis][k : k + 2]
        middles = np.array(rivals)
        middles[:, axis] = (low + high) / 2
        line = np.tile(min(middles, key=self.merit), (len(SCAN), 1))
        line[:, axis] = low * (1 - SCAN) + high * SCAN
        merits = [np.inf, *map(self.merit, line), np.inf]
        lowest = [x for i, x in enumerate(line) if merits[i] > merits[i + 1] <= merits[i + 2]]
        return sorted(lowest, key=self.merit)[:3]

    def _roughly(self, piece: Piece, start: Array) -> Array:
        end, _ = self._within(piece, start, lambda search, x: search.slsqp(x, ROUGH))
        return min(start, end, key=self.merit)

    def _pieces_at(self, point: Array) -> list[Piece]:
        touching = (
            [(axis, k) for k in range(len(e) - 1) if e[k] <= point[axis] <= e[k + 1]]
            for axis, e in self.edges.items()
        )
        return list(itertools.product(*touching))

    def _within(self, piece: Piece, start: Array, method: Callable[[Search, Array], End]) -> End:
        """Apply a local method to one piece, stretched to fill a cube of its own."""
        low, high = np.zeros(self.dimension), np.ones(self.dimension)
        for axis, k in piece:
            low[axis], high[axis] = self.edges[axis][k : k + 2]

        def placed(x: Array) -> Array:
            return np.asarray(np.clip(low * (1 - x) + high * x, low, high))

        local = self.searches.setdefault(piece, Search(lambda x: self(placed(x)), self.dimension))
        end, settled = method(local, (start - low) / (high - low))
        return placed(end), settled

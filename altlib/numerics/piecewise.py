"""Global minimisation of a function that has kinks at known places."""

import itertools
from collections.abc import Callable, Mapping

import numpy as np

from altlib.numerics.floats import Array
from altlib.numerics.search import End, Objective, Search

ROUGH = 1e-4  # the tolerance of a first descent in each piece
MARGIN = 0.01  # a first descent that ends this close to the best value is then finished
# Where a piece is scanned: most closely near its ends, as a basin beside a kink can be narrow.
_NEAR = np.array([0, 1e-4, 1e-3, 0.005, 0.02, 0.08, 0.25])
SCAN = np.array([*_NEAR, 0.5, *(1 - _NEAR[::-1])])

#: For each axis that has kinks: the axis, and the number of an interval between them.
Piece = tuple[tuple[int, int], ...]


class PiecewiseSearch(Search):
    """A search of each smooth piece between the kinks, which are given along some of the axes."""

    def __init__(self, objective: Objective, dimension: int, kinks: Mapping[int, Array]) -> None:
        super().__init__(objective, dimension)
        self.edges = {axis: np.array([0, *places, 1]) for axis, places in kinks.items()}
        self.searches: dict[Piece, Search] = {}

    def minimise(self, given: list[Array], everywhere: bool) -> End:
        """Descend roughly in every piece, and then finish the descents that come near the best."""
        starts = self.defined(given)
        if not everywhere and starts:
            return self.best([self.descend(point) for point in starts])
        rough = [self._roughly(self._pieces_at(x)[0], x) for x in starts + self.starts()]
        for axis in self.edges if rough else ():
            rough += self._sweep(axis, rough)
        ends = [self.descend(point) for point in starts]
        for point in sorted(rough, key=self.merit):
            best = self.best(ends).point
            if ends and self.feasible(best) and self.merit(point) > self.value(best) + MARGIN:
                break
            ends.append(self.descend(point))
        return self.best(ends)

    def descend(self, start: Array) -> End:
        """Descend in each piece that touches `start`, and on across a kink while that gains."""
        end = End(start, converged=False)
        tried: set[Piece] = set()
        while True:
            untried = [piece for piece in self._pieces_at(end.point) if piece not in tried]
            if not untried:
                return end
            tried.add(untried[0])
            end = self.best([self._within(untried[0], end.point, Search.descend), end])

    def _sweep(self, axis: int, minima: list[Array]) -> list[Array]:
        """Rough minima in every piece, working outwards from the best of `minima`."""
        edges = self.edges[axis]
        found = []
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

    def _line_minima(self, axis: int, k: int, candidates: list[Array]) -> list[Array]:
        """The lowest points of a scan across piece k, with a good candidate's other variables."""
        low, high = self.edges[axis][k : k + 2]
        middles = np.array(candidates)
        middles[:, axis] = (low + high) / 2
        line = np.tile(min(middles, key=self.merit), (len(SCAN), 1))
        line[:, axis] = low * (1 - SCAN) + high * SCAN
        merits = [np.inf, *map(self.merit, line), np.inf]
        lowest = [x for i, x in enumerate(line) if merits[i] > merits[i + 1] <= merits[i + 2]]
        return sorted(lowest, key=self.merit)[:3]

    def _roughly(self, piece: Piece, start: Array) -> Array:
        end, _ = self._within(piece, start, lambda search, x: search.slsqp(x, ROUGH, central=False))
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
        end, converged = method(local, (start - low) / (high - low))
        return End(placed(end), converged)

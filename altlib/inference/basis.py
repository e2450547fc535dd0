"""Directions in which to search, along which a step of 1 is moderate whatever the units.

They are those of the standard coordinates: ln scale at the central stress, each slope times the
spread of its term, and the shapes at the central stress, in logs if they are positive.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from altlib.inference.likelihood import Likelihood, position_of
from altlib.model.exposure import less_terms
from altlib.model.identifiability import term_values
from altlib.model.observations import Block
from altlib.model.point import OneMode
from altlib.model.structure import Structure
from altlib.numerics.floats import Array
from altlib.numerics.jet import Jet, jacobian, log, values, variables

CENTRAL_WEIGHT = 100.0  # of ln scale at the central stress, against the other coordinates
SIGNED_STEP = 30  # a shape of either sign moves by one part in so many of itself, or else by 1


class Standard:
    """The standard coordinates of a model with one mode, for the stresses in these blocks."""

    def __init__(
        self, structure: Structure, blocks: Sequence[Block], fixed: Mapping[str, float]
    ) -> None:
        self.structure = structure
        self.fixed = fixed
        self.slopes = len(structure.predictor.slopes)
        terms = term_values(blocks)[: self.slopes]
        if structure.shape_relations:
            shape_terms = np.concatenate([b.schedule.shape_x(b.history) for b in blocks], axis=2)
            terms += list(shape_terms[:, 0])
        # Of each term of the scale, and then of each term of the shape.
        self.centre, self.spread = np.array([_standardised(x) for x in terms]).reshape(-1, 2).T

    def basis(self, position: Array) -> Array:
        """Directions, from one position, that are orthonormal in the standard coordinates.

        If their Jacobian in the free parameters is QR, these are the columns of R⁻¹.
        """
        structure = self.structure
        if not (self.fixed or structure.parametrization or structure.shape_relations):
            return self._plain_basis(position)
        _, derivatives, free = self._linearised(position[None])
        triangle = np.linalg.qr(derivatives[0], mode="r")
        return np.asarray(free @ np.linalg.inv(triangle))

    def _plain_basis(self, position: Array) -> Array:
        """A step adds 1 / spread to a slope, and takes centre / spread from the intercept."""
        basis = np.eye(len(position))
        slopes = slice(1, 1 + self.slopes)
        basis[0, slopes] = -self.centre
        basis[:, slopes] /= self.spread
        for i, positive in enumerate(self.structure.law.names.values(), start=slopes.stop):
            if not positive:  # such a shape is not in logs, and is large where scatter is small
                basis[i, i] = max(1, abs(position[i]) / SIGNED_STEP)
        return basis

    def with_fixed(self, position: Array, general: Array) -> Array:
        """Set the fixed parameters, and move the rest to keep the standard coordinates of the
        `general` parameters, above all life at the central stress. This is Gauss-Newton."""
        held = [self.fixed.get(name, np.nan) for name in self.structure.parameters]
        exact = position_of(self.structure, np.array([held]))
        position = np.where(np.isnan(exact), np.nan_to_num(position), exact)
        target = values(self._of(variables(general, 0)))
        weight = np.ones((len(held), 1))
        weight[0] = CENTRAL_WEIGHT
        steps = 3 if self.structure.parametrization else 1  # otherwise the problem is linear
        for _ in range(steps):
            now, derivatives, free = self._linearised(position)
            miss = np.nan_to_num(target - now)[..., None]
            move = _least_squares(np.nan_to_num(derivatives) * weight, miss * weight)
            position = position + move @ free.T
        return position

    def _of(self, general: Sequence[Jet]) -> list[Jet]:
        """The standard coordinates, from the general parameters."""
        point = OneMode(self.structure.distribution, self.structure.predictor, general)
        n = self.slopes
        positive = self.structure.law.names.values()
        shapes = [log(s) if plus else s for s, plus in zip(point.shapes, positive, strict=True)]
        if point.shape_slopes:
            shapes = [less_terms(shapes[0], point.shape_slopes, list(-self.centre[n:]))]
        central = less_terms(point.intercept, point.slopes[:n], list(-self.centre[:n]))
        slopes = [*point.slopes[:n], *point.shape_slopes]
        scaled = [slope * spread for slope, spread in zip(slopes, self.spread, strict=True)]
        return [central, *scaled[:n], *shapes, *scaled[n:]]

    def _linearised(self, position: Array) -> tuple[Array, Array, Array]:
        """The standard coordinates, their Jacobian in the free ones, and the free directions."""
        free = np.eye(position.shape[1])[:, self.structure.free(self.fixed)]
        own = Likelihood(self.structure, [], free).parameters(position, 1)
        standard = self._of(self.structure.to_general(own))
        return values(standard), jacobian(standard), free


def to_basis(basis: Array) -> Array:
    """The matrix that turns a move of the position into steps along the basis.

    Only the rows of free parameters are inverted. A pseudo-inverse would drop whichever direction
    the units of a stress happen to make short.
    """
    free = basis.any(axis=1)
    inverse = np.zeros(basis.T.shape)
    inverse[:, free] = np.linalg.inv(basis[free])
    return inverse


def _standardised(x: Array) -> tuple[float, float]:
    """The mean of a term's values, and their standard deviation or else a unit of their size."""
    n = max(len(x), 1)
    centre = x.sum() / n
    spread = np.sqrt((x - centre) @ (x - centre) / n)
    if spread > 1e-12 * abs(centre):  # more than rounding error
        return centre, spread
    return centre, abs(centre) or 1.0  # a term that is always 0 is so in any unit


def _least_squares(matrix: Array, column: Array) -> Array:
    """For each of a batch, the x that minimises |matrix x - column|, in any units of x."""
    size = np.abs(matrix).max(axis=1, keepdims=True)
    size[size == 0] = 1
    return np.asarray((np.linalg.pinv(matrix / size) @ column)[..., 0] / size[:, 0])

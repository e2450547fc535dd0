"""The log-likelihood on the surface where a quantity has a given value.

Its maximum is one point of a profile likelihood. One coordinate is solved for from the constraint,
and what remains is an ordinary smooth function, which `newton_maximize` can climb.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from altlib.inference.basis import to_basis
from altlib.inference.likelihood import Likelihood
from altlib.model.observations import batch_size
from altlib.numerics.floats import Array
from altlib.numerics.jet import Jet, only, variables

LARGEST = 700.0  # the log of a number near the largest that a float can hold
WIDEST = 1e8  # times the peak's spread of log life; beyond it rounding error sets in
MET = 1e-7  # standard errors, within which the constraint holds
SOLVING_STEPS = 12


def gradients(jet: Jet) -> Array:
    """Of a jet of one column, as (batch, variable)."""
    return np.asarray(jet.grad[..., 0].T + np.zeros((len(jet.value), 1)))


def _hessians(jet: Jet) -> Array:
    """Of a jet of one column, as (batch, variable, variable)."""
    return np.asarray(jet.hess[..., 0].transpose(2, 0, 1))


def _jet(value: Array, gradient: Array, hessian: Array | None = None) -> Jet:
    """The inverse of `gradients` and `_hessians`."""
    hess = None if hessian is None else hessian.transpose(1, 2, 0)[..., None]
    return Jet(value, gradient.T[..., None], hess)


def _outer(a: Array, b: Array) -> Array:
    return np.asarray(a[:, :, None] * b[:, None])


@dataclass(frozen=True)
class Inflated:
    """Coordinates that straighten the ridge along which the spread of log life grows.

    As that spread grows, data allow the intercept and slopes to move in proportion. So for those,

        plain position = peak + c (position - peak),   c = (1 + spread / spread at the peak) / 2.

    The shapes, on which c depends, are the same in both. Where a model has no one spread, c = 1.
    """

    likelihood: Likelihood
    peak: Array  # a row for each member of the batch
    peak_spread: Array | None
    location: Array  # which parameters are the intercept and slopes
    to_basis: Array

    @classmethod
    def about(cls, likelihood: Likelihood, peak: Array) -> Inflated:
        structure = likelihood.structure
        spread = structure.point(likelihood.parameters(peak)).spread()
        peak_spread = None if spread is None or structure.parametrization else spread.value
        location = np.arange(peak.shape[1]) <= len(structure.predictor.slopes)
        return cls(likelihood, peak, peak_spread, location, to_basis(likelihood.basis))

    def take(self, members: Array) -> Inflated:
        spread = None if self.peak_spread is None else self.peak_spread[members]
        return replace(self, peak=self.peak[members], peak_spread=spread)

    def factor(self, position: Array, order: int = 0) -> Jet:
        """c, at a position of either kind."""
        own = self.likelihood.parameters(position, order)
        spread = None if self.peak_spread is None else self.likelihood.structure.point(own).spread()
        if spread is None or self.peak_spread is None:
            return own[0].constant(np.ones((len(position), 1)))
        return spread / (2 * self.peak_spread) + 0.5

    def plain(self, position: Array, factor: Jet | None = None) -> Array:
        c = (factor or self.factor(position)).value
        return np.where(self.location, position + (position - self.peak) * (c - 1), position)

    def from_plain(self, plain: Array) -> Array:
        c = self.factor(plain).value
        return np.where(self.location, self.peak + (plain - self.peak) / c, plain)

    def chain(self, jet: Jet, position: Array, factor: Jet) -> Jet:
        """A jet in the plain coordinates, with gradient g and Hessian H, as one in these.

        Along the basis, let L keep only the intercept and slopes, and d = L (position - peak).
        The Jacobian is J = I + (c - 1) L + d ∇c', the gradient J'g, and the Hessian
        J'HJ + (g'd) ∇²c + Lg ∇c' + ∇c (Lg)'.
        """
        if self.peak_spread is None or not jet.order:
            return jet
        kept = self.likelihood.basis[self.location].any(axis=0)
        d = kept * ((position - self.peak) @ self.to_basis.T)
        g, slope = gradients(jet), gradients(factor)
        stretch = np.where(kept, factor.value, 1)
        pull = np.vecdot(g, d)[:, None]
        gradient = stretch * g + pull * slope
        if jet.order < 2:
            return _jet(jet.value, gradient)
        jacobian = stretch[:, None] * np.eye(d.shape[1]) + _outer(d, slope)
        cross = _outer(kept * g, slope)
        hessian = jacobian.mT @ _hessians(jet) @ jacobian
        hessian = hessian + pull[..., None] * _hessians(factor) + cross + cross.mT
        return _jet(jet.value, gradient, hessian)

    def ridge_ends(self) -> list[Array]:
        """A position whose spread is e^6 times the peak's, and one with 1 / e of it."""
        if self.peak_spread is None:
            return []
        ascent = gradients(self.factor(self.peak, 1)) @ self.likelihood.basis.T
        wider = np.where(self.location, 0, np.sign(ascent))
        return [self.peak + 6 * wider, self.peak - wider]


def beyond_floats(likelihood: Likelihood, position: Array) -> Array:
    """Which positive parameters, in each row, are outside e^±LARGEST."""
    positive = np.array(list(likelihood.structure.positive.values()))
    return np.asarray(positive & (np.abs(position) > LARGEST))


@dataclass(frozen=True)
class Constrained:
    """The log-likelihood where margin = offset, as a function of `Inflated` positions.

    Every array has a row for each member of the batch.
    """

    likelihood: Likelihood
    coordinates: Inflated
    margin: Callable[[Array, int, Array, Array], Jet]  # of a plain position, order, element, value
    element: Array
    value: Array
    offset: Array
    unit: Array  # the margin's standard error
    axis: Array  # the direction along which the constraint is solved

    @property
    def basis(self) -> Array:
        return self.likelihood.basis

    def take(self, members: Array) -> Constrained:
        rows = ("element", "value", "offset", "unit", "axis")
        shared = batch_size(self.likelihood.blocks) == 1  # and so is what it has cached
        return replace(
            self,
            likelihood=self.likelihood if shared else self.likelihood.take(members),
            coordinates=self.coordinates.take(members),
            **{name: getattr(self, name)[members] for name in rows},
        )

    @property
    def _along(self) -> Array:
        """The axis, as steps along the basis."""
        return np.asarray(self.axis @ self.coordinates.to_basis.T)

    def _rate(self, jet: Jet) -> Array:
        """Its derivative along the axis, as a column."""
        return np.asarray(np.vecdot(gradients(jet), self._along)[:, None])

    def solved(self, position: Array, order: int = 1) -> tuple[Array, Jet]:
        """The position moved along the axis until gap = margin - offset is 0, and the gap there.

        This is Newton's method for a root. The position is NaN where it fails.
        """
        for _ in range(SOLVING_STEPS):
            factor = self.coordinates.factor(position, order)
            plain = self.coordinates.plain(position, factor)
            margin = self.margin(plain, order, self.element, self.value)
            gap = self.coordinates.chain(margin - self.offset, position, factor)
            unmet = np.abs(gap.value) > MET * self.unit
            if not unmet.any():
                break
            position = position - unmet * gap.value / self._rate(gap) * self.axis
        return np.where(unmet, np.nan, position), gap

    def __call__(self, position: Array, order: int = 0) -> Jet:
        """The log-likelihood l at the solved position.

        By the implicit function theorem, its derivatives are those of the Lagrangian l - m gap on
        the surface's tangent plane, where m = (rate of l) / (rate of gap) along the axis.
        """
        position, gap = self.solved(position, max(order, 1))
        factor = self.coordinates.factor(position, order)
        loglik = self.likelihood(self.coordinates.plain(position, factor), order)
        if order < 2:
            return Jet(loglik.value)
        loglik = self.coordinates.chain(loglik, position, factor) - self._penalty(position, factor)
        multiplier = self._rate(loglik) / self._rate(gap)
        lagrangian = loglik - gap * multiplier

        along = self._along
        normal = gradients(gap) / self._rate(gap)
        onto_plane = np.eye(along.shape[1]) - _outer(along, normal)
        hessian = onto_plane.mT @ _hessians(lagrangian) @ onto_plane
        # A move along the axis changes nothing, so give it a curvature that keeps it still.
        direction = along / np.linalg.norm(along, axis=1, keepdims=True)
        stiffness = 1 + np.abs(hessian).max(axis=(1, 2), keepdims=True)
        hessian = hessian - stiffness * _outer(direction, direction)
        return _jet(lagrangian.value, gradients(lagrangian), hessian)

    def _penalty(self, position: Array, factor: Jet) -> Jet:
        """(c / WIDEST)², plus (|ln p| - LARGEST)² for each positive parameter p beyond floats.

        It is nothing in an ordinary place. It turns a slope that would lead to rounding error or
        overflow into a peak, on which a search can end.
        """
        width = factor / WIDEST
        penalty = width * width
        beyond = beyond_floats(self.likelihood, position)
        for j in np.flatnonzero(beyond.any(axis=0)):
            logged = variables(position, 2, self.basis)[j]
            excess = only(beyond[:, j, None], logged * np.sign(logged.value) - LARGEST)
            penalty = penalty + excess * excess
        return penalty

"""Profile-likelihood intervals, for any quantity and a whole batch of samples.

A limit is the value of the quantity at which the greatest log-likelihood, among the parameters
that give that value, has fallen by half the chi-squared point. So there are two searches. The inner
one maximises the likelihood where `Quantity.margin` is zero. That is a smooth surface, even where
the quantity has a kink or overflows. The outer one moves the value away from the estimate until it
has bracketed the limit, then closes in. The searches for all limits advance together.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from altlib.errors import ConvergenceError
from altlib.inference.likelihood import Likelihood
from altlib.inference.maximum import Maxima
from altlib.model.quantities import Quantity, normal_point
from altlib.numerics.floats import LOG_ZERO, Array, ieee
from altlib.numerics.jet import Jet
from altlib.numerics.newton import Status, newton_maximize

FARTHEST = 1e4  # standard errors, and moderate steps: still inside there is unbounded
LARGEST = 700.0  # the log of a number near the largest that a float can hold
WIDEST = 1e8  # times the peak's spread of log life; rounding error sets in, so a penalty stops it
ASTRAY = 13.0  # the log of a ratio to the estimate; a search that stalls inside there is unbounded
TOLERANCE = 1e-8  # of a limit, in standard errors
STEPS = 150  # of the outer search
ITERATIONS = 25  # of an inner one; it needs more only where its start was too far away
RESTARTS = 12


@dataclass(frozen=True, kw_only=True)
class _Constrained(Likelihood):
    """The log-likelihood where the margin equals `offset`. One coordinate, `axis`, is solved for.

    Every array has a row for each member of the batch. As the spread of log life grows, data allow
    the intercept and slopes to grow in proportion. So their distances from `peak` are measured in
    units that grow too, which makes that ridge straight and quick to follow.
    """

    margin: Callable[[Sequence[Jet], Array, Array], Jet]
    peak: Array
    element: Array
    value: Array
    offset: Array
    unit: Array  # the margin's standard error
    axis: Array  # a row of the identity matrix, or a sum of some
    along: Array  # the same direction in the basis

    def take(self, members: Array) -> _Constrained:
        names = "peak", "element", "value", "offset", "unit", "axis", "along"
        own = {name: getattr(self, name)[members] for name in names}
        return replace(self, blocks=super().take(members).blocks, **own)

    @cached_property
    def _spread_at_peak(self) -> Jet | None:
        return self.structure.point(super().parameters(self.peak)).spread()

    def inflation(self, position: Array, order: int = 0) -> Jet:
        """The unit for the intercept and slopes: 1 at the peak, and then as the spread grows."""
        own, structure = super().parameters(position, order), self.structure
        here, there = structure.point(own).spread(), self._spread_at_peak
        if structure.parametrization or not (here and there):
            return own[0].constant(np.ones((len(position), 1)))
        return here / (2 * there.value) + 0.5

    def parameters(self, position: Array, order: int = 0) -> list[Jet]:
        own, inflation = super().parameters(position, order), self.inflation(position, order)
        for j in range(1 + len(self.structure.predictor.slopes)):
            own[j] = own[j] + (own[j] - self.peak[:, j, None]) * (inflation - 1)
        return own

    def starts(self, plain: Array) -> list[Array]:
        """Positions of the fit in these coordinates, and a point towards each end of the ridge."""
        size, starts = 1 + len(self.structure.predictor.slopes), list(plain.copy())
        for start in starts:
            moved = self.peak + (start - self.peak) / self.inflation(start).value
            start[:, :size] = moved[:, :size]
        wider = np.sign(self.inflation(self.peak, 1).grad[..., 0].T @ self.basis.T)
        wider[:, :size] = 0
        return [*starts, self.peak + 6 * wider, self.peak - wider]

    def solved(self, position: Array, order: int = 1) -> tuple[Array, Jet]:
        """The position moved along the axis onto the constraint, or NaN; and what is left over."""
        for _ in range(12):
            gap = self.margin(self.parameters(position, order), self.element, self.value)
            gap = gap - self.offset
            unmet = np.abs(gap.value) > 1e-7 * self.unit
            if not unmet.any():
                break
            position = position - unmet * gap.value / self._rate(gap) * self.axis
        return np.where(unmet, np.nan, position), gap

    def _rate(self, jet: Jet) -> Array:
        return np.asarray((jet.grad * self.along.T[..., None]).sum(axis=0))

    def __call__(self, position: Array, order: int = 0) -> Jet:
        position, gap = self.solved(position, max(order, 1))
        loglik = super().__call__(position, order)
        if order < 2:
            return loglik
        penalty = self.inflation(position, order) / WIDEST
        loglik = loglik - penalty * penalty
        # By the implicit function theorem these are the derivatives of the Lagrangian, on the
        # tangent plane. The axis itself changes nothing, so it is given a curvature to keep still.
        lagrangian = loglik - gap * (self._rate(loglik) / self._rate(gap))
        normal = (gap.grad / self._rate(gap))[..., 0].T
        tangent = np.eye(normal.shape[1]) - self.along[:, :, None] * normal[:, None]
        hess = tangent.mT @ lagrangian.hess[..., 0].transpose(2, 0, 1) @ tangent
        axis = self.along / np.linalg.norm(self.along, axis=1, keepdims=True)
        hess -= axis[:, :, None] * axis[:, None] * (1 + np.abs(hess).max((1, 2), keepdims=True))
        return Jet(lagrangian.value, lagrangian.grad, hess.transpose(1, 2, 0)[..., None])


def profile_limits(maxima: Maxima, quantity: Quantity, level: float) -> Array:
    """One fit's two limits for each element, on the link scale; infinite if unbounded."""
    limits, rise = batch_limits(maxima, quantity, level)
    if rise.any():
        raise ConvergenceError(
            f"The profile found a log-likelihood {rise.max():.3g} above the fit's, so the fit "
            "is only a local peak. Fit again with another start=, or a simpler model."
        )
    if np.isnan(limits).any():
        raise ConvergenceError(
            'The profile likelihood could not be followed to its limit. Try method="bootstrap".'
        )
    return limits[:, 0]


@ieee
def batch_limits(maxima: Maxima, quantity: Quantity, level: float) -> tuple[Array, Array]:
    """The limits as (side, sample, element), NaN where lost; and any rise found above the fit."""
    shape = (2, len(maxima.found), int(np.prod(quantity.shape)))
    outward, rise = np.full(shape, -np.inf), np.zeros(shape)
    if maxima.found.any() and outward.size:
        search = _Search(maxima, quantity, normal_point(level))
        where = ((search.side > 0).astype(int), search.sample, search.element)
        np.maximum.at(outward, where, search.side * search.limits())
        np.maximum.at(rise, where, search.rise)
    limits = outward * np.array([-1, 1])[:, None, None]
    return np.where((rise > 0) | ~maxima.found[:, None], np.nan, limits), rise


class _Search:
    """The outer search: a member for each side, each element, and each peak that is high enough.

    A `distance` is how far the margin has been shifted from the peak, in its standard errors.
    """

    def __init__(self, maxima: Maxima, quantity: Quantity, z: float) -> None:
        self.maxima, self.quantity, self.z = maxima, quantity, z
        samples, peaks = maxima.peaks(within=z * z / 2)
        size = int(np.prod(quantity.shape))
        side, peak, self.element = np.indices((2, len(samples), size)).reshape(3, -1)
        self.side, self.sample, self.peak = 2 * side - 1, samples[peak], peaks.position[peak]
        self.top, self.rise = maxima.end.value[self.sample], np.zeros(len(side))
        every = np.arange(len(side))
        self.centre = self._value(every, np.zeros(len(side)))

        basis, to_basis = maxima.likelihood.basis, np.linalg.pinv(maxima.likelihood.basis)
        plain = replace(maxima.likelihood, basis=np.eye(len(basis)))
        margin = self._margin(plain.parameters(self.peak, 2), self.element, self.centre)
        gradient = np.broadcast_to(margin.grad[..., 0].T, self.peak.shape) * basis.any(axis=1)
        ascent = np.linalg.solve(peaks.curvature[peak], (gradient @ basis)[..., None])[..., 0]
        self.unit = np.sqrt(np.vecdot(gradient @ basis, ascent))
        self.farthest = FARTHEST * np.fmax(1, np.linalg.norm(gradient @ basis, axis=1) / self.unit)
        # Solve along the first direction in which the margin is linear, or else most nearly so.
        # Under competing risks that is best all the intercepts together, as any mode may rule.
        together = np.isin(range(len(basis)), [mode.places[0] for mode in plain.structure.modes])
        axes = np.vstack(
            [together * basis.any(axis=1) * plain.structure.competing, np.eye(len(basis))]
        )
        slope = gradient @ axes.T
        bend = np.abs(np.einsum("ki,ijb,kj->bk", axes, margin.hess[..., 0], axes)) / slope**2
        bend[:, 0] = np.where(bend[:, 0] < 10, 0, np.inf)
        axis = axes[np.where(slope == 0, np.inf, np.fmax(bend, 1e-6)).argmin(1)]
        self.constrained = _Constrained(
            plain.structure,
            plain.take(self.sample).blocks,
            basis,
            margin=self._margin,
            peak=self.peak,
            element=self.element,
            value=self.centre,
            offset=margin.value,
            unit=self.unit[:, None],
            axis=axis,
            along=axis @ to_basis.T,
        )
        # The farthest point known to be inside, and how its position moves with the distance.
        self.inside, self.position = np.zeros(len(side)), self.peak.copy()
        self.tangent = ascent @ basis.T * (self.side / self.unit)[:, None]
        self.miss = self._miss(every, peaks.value[peak])
        self.outside, self.settled = np.full(len(side), np.inf), np.zeros(len(side), dtype=bool)

    def _margin(self, searched: Sequence[Jet], element: Array, value: Array) -> Jet:
        return self.quantity.margin(self.maxima.own(searched), element, value)

    def _value(self, i: Array, distance: Array) -> Array:
        """The quantity at a distance, as a column, kept to what a float can hold."""
        own = self.maxima.own(self.maxima.likelihood.parameters(self.peak[i]))
        shift = self.side[i] * distance * (self.unit[i] if distance.any() else 0)
        value = self.quantity.shifted(own, self.element[i], shift[:, None])
        return value if self.quantity.link == "identity" else np.clip(value, -LARGEST, LARGEST)

    def _miss(self, i: Array, loglik: Array) -> Array:
        """The root of the deviance, less z: nearly linear in the distance, and 0 at the limit."""
        drop = self.top[i] - loglik
        np.maximum.at(self.rise, i, np.where(drop < -1e-6, -drop, 0))
        return np.asarray(np.sqrt(2 * np.maximum(drop, 0)) - self.z)

    def _at(self, i: Array, distance: Array) -> _Constrained:
        # Where the value has been clipped, the offset makes up the rest of the shift.
        value = self._value(i, distance)
        peak = self.maxima.likelihood.parameters(self.peak[i])
        at_peak = self._margin(peak, self.element[i], value)
        offset = at_peak.value + (self.side[i] * distance * self.unit[i])[:, None]
        return replace(self.constrained.take(i), value=value, offset=offset)

    def _move_inside(self, i: Array, distance: Array, position: Array, miss: Array) -> None:
        self.tangent[i] = (position - self.position[i]) / (distance - self.inside[i])[:, None]
        self.inside[i], self.position[i], self.miss[i] = distance, position, miss
        self.outside[i[self.outside[i] <= distance]] = np.inf

    def _profile(self, i: Array, distance: Array) -> Array:
        """The miss at each distance, by a search from the nearest point inside."""
        surface, last = self._at(i, distance), self.position[i]
        ahead = last + self.tangent[i] * (distance - self.inside[i])[:, None]
        better = surface(ahead).value > np.nan_to_num(surface(last).value, nan=-np.inf)
        end = newton_maximize(surface, np.where(better, ahead, last), iterations=ITERATIONS)
        miss = self._miss(i, end.value)
        within = miss < TOLERANCE
        position = surface.solved(end.position)[0]
        self._move_inside(i[within], distance[within], position[within], miss[within])
        self.outside[i[~within]] = distance[~within]
        self.settled[i] = (end.status == Status.MAXIMUM) & (np.abs(miss) < TOLERANCE)
        return miss

    def _endless(self, i: Array) -> Array:
        beyond = self.side[i] * self._value(i, self.inside[i])[:, 0] >= LARGEST
        return self._unbounded(i) | (beyond & (self.quantity.link != "identity"))

    def _unbounded(self, i: Array) -> Array:
        inflation = self.constrained.take(i).inflation(self.position[i]).value[:, 0]
        return np.asarray((self.inside[i] >= self.farthest[i]) | (inflation > WIDEST / 20))

    def _close_in(self, i: Array) -> None:
        """The secant method, which falls back on widening or halving the bracket."""
        before, missed = self.inside[i], self.miss[i]
        distance = np.minimum(before - missed, self.farthest[i])
        for step in range(STEPS):
            miss = self._profile(i, distance)
            low, high = self.inside[i], self.outside[i]
            secant = distance - miss * (distance - before) / (miss - missed)
            wider = np.minimum(2.5 * low, self.farthest[i])
            fallback = np.where(np.isinf(high), wider, (low + high) / 2)
            trusted = (secant > low) & (secant < np.where(np.isinf(high), fallback, high))
            onward = np.where(trusted & (step < 8 or step % 2 == 0), secant, fallback)
            if step % 2:  # a search from too far away may have mistaken the far end: try it again
                onward = np.where((miss < 0) & ~trusted & np.isfinite(high), high, onward)
            closed = (np.abs(miss) < TOLERANCE) | (high - low < TOLERANCE * (1 + low))
            going = ~(closed | self._endless(i) | (self.rise[i] > 0))
            i, before, missed, distance = i[going], distance[going], miss[going], onward[going]
            if not len(i):
                break

    def _beside(self, i: Array) -> list[Array]:
        """The members for the elements on either side, which may have found a better branch."""
        last = self.element.max()
        return [i - (self.element[i] > 0), i + (self.element[i] < last)] if last else []

    def _restart(self, i: Array) -> tuple[Array, Array]:
        """Try other starts at each limit. Which limits were premature, and which are in doubt?"""
        reached = self.miss[i] > -1e-4  # otherwise the profile seems to jump
        distance = np.where(reached, self.inside[i], self.outside[i])
        surface = self._at(i, distance)
        starts = [self.position[i], *surface.starts(self.maxima.restarts[:, self.sample[i]])]
        starts += [self.position[j] for j in self._beside(i)]
        surface = surface.take(np.tile(np.arange(len(i)), len(starts)))
        ends = newton_maximize(surface, np.concatenate(starts), len(starts), 3 * ITERATIONS)
        end = ends.take(best := ends.best(len(starts)))
        miss = self._miss(i, end.value)
        early = miss < np.where(reached, self.miss[i] - 1e-5, 0)
        position = surface.take(best).solved(end.position)[0]
        self._move_inside(i[early], distance[early], position[early], miss[early])
        self.tangent[i[early]], self.outside[i[early]] = 0, np.inf
        return early, ~reached & (end.status == Status.UNFINISHED)

    def limits(self) -> Array:
        """Each member's limit on the link scale, or NaN."""
        every = np.arange(len(self.side))
        # A fixed parameter is certain, and so is the life of units that get no exposure.
        certain = (self.unit == 0) | (np.abs(self.constrained.offset[:, 0]) > -LOG_ZERO / 2)
        lost = ~(np.isfinite(self.unit) | certain)
        moving, several = every[~(certain | lost)], bool(len(self.maxima.restarts))
        for _ in range(RESTARTS):
            if not len(moving):
                break
            self._close_in(moving)
            i = np.unique([moving, *self._beside(moving)])
            i = i[~(certain[i] | self._endless(i)) & (self.unit[i] > 0) & (self.rise[i] == 0)]
            i = moving = i[~self.settled[i] | several]
            if len(i):
                early, lost[i] = self._restart(i)
                moving = i[early]
        lost[moving] = True
        value = np.where(certain, self.centre[:, 0], self._value(every, self.inside)[:, 0])
        if self.quantity.link != "identity":
            value = np.where(np.abs(value) < LARGEST, value, np.sign(value) * np.inf)
        # A mean runs off to infinity at a finite shape, and rounding stops the search on the way.
        far = (self.side * (value - self.centre[:, 0]) > ASTRAY) & (self.quantity.link == "log")
        value = np.where(
            self._unbounded(every) | (far & (self.miss < -1e-4)), self.side * np.inf, value
        )
        return np.where(lost, np.nan, value)

"""Following a profile likelihood outwards from a peak, until it has fallen to the cut-off.

There is a path for each side, each element of the quantity, and each peak that is high enough. All
advance together, and `i` always holds the numbers of some of them. A path's `distance` is how far
the quantity's margin has been shifted from the peak, in its standard errors. A limit is a root of

    miss(distance) = sqrt(2 (greatest log-likelihood - greatest at that distance)) - z,

which is nearly a straight line of slope 1. A point is inside the interval if its miss is negative.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from altlib.inference.constrained import LARGEST, WIDEST, Constrained, Inflated, gradients
from altlib.inference.maximum import Maxima
from altlib.inference.peaks import every_peak, may_have_several, ridge_ends
from altlib.model.quantities import Quantity
from altlib.numerics.floats import LOG_ZERO, Array
from altlib.numerics.jet import Jet
from altlib.numerics.newton import Status, newton_maximize

FARTHEST = 1e4  # standard errors, and moderate steps: still inside there is unbounded
ASTRAY = 13.0  # the log of a ratio to the estimate, beyond which a quantity has run off
TOLERANCE = 1e-8  # of a limit, in standard errors
NEAR_MISS = 0.3  # in standard errors too
ROUNDING = 1e-6  # of a log-likelihood
STEPS = 150  # along a path
SECANT_STEPS = 8  # after so many, every other step halves the bracket
GROWTH = 2.5  # of the distance in one step, at most
ITERATIONS = 25  # of the search at one distance; it needs more only from a start too far away


def bisect(holds: Callable[[Array], Array], near: Array, far: Array, halvings: int) -> Array:
    """The last point at which something `holds`, on the line from each row of `near` to `far`."""
    for _ in range(halvings):
        middle = (near + far) / 2
        held = holds(middle)[:, None]
        near = np.where(held, middle, near)
        far = np.where(held, far, middle)
    return near


class Paths:
    """The state of every path. Each array has a row for each."""

    def __init__(self, maxima: Maxima, quantity: Quantity, z: float) -> None:
        self.maxima, self.quantity, self.z = maxima, quantity, z
        samples, peaks = every_peak(maxima, within=z * z / 2)
        elements = int(np.prod(quantity.shape))
        upper, peak, self.element = np.indices((2, len(samples), elements)).reshape(3, -1)
        self.every = np.arange(len(upper))
        self.side = 2 * upper - 1
        self.sample = samples[peak]
        self.peak = peaks.position[peak]
        self.covariance = np.linalg.inv(peaks.curvature)[peak]
        self.centre = self.value_at(self.every, self.peak)

        margin = self.margin(self.peak, 2, self.element, self.centre)
        self.tangent, self.unit = self.ascent(self.every, gradients(margin))
        # Where the data are many, a moderate step of the parameters is many standard errors.
        moderate = np.linalg.norm(gradients(margin), axis=1) / self.unit
        self.farthest = FARTHEST * np.fmax(1, moderate)
        # A fixed parameter is certain, and so is the life of units that get no exposure.
        self.certain = (self.unit == 0) | (np.abs(margin.value[:, 0]) > -LOG_ZERO / 2)
        self.coordinates = Inflated.about(maxima.likelihood, self.peak)
        self.at_peak = Constrained(
            maxima.likelihood.take(self.sample),
            self.coordinates,
            self.margin,
            self.element,
            value=self.centre,
            offset=margin.value,
            unit=self.unit[:, None],
            axis=self._straightest_axis(),
        )

        self.rise = np.zeros(len(upper))  # any log-likelihood found above the fit's
        # The farthest distance known to be inside, and what was found there. `tangent` is the rate
        # at which the position moves with the distance.
        self.inside = np.zeros(len(upper))
        self.position = self.peak.copy()
        self.value = self.centre.copy()
        self.miss = self.miss_of(self.every, peaks.value[peak])
        self.outside = np.full(len(upper), np.inf)  # the nearest distance that seems to be outside
        self.aimed_at = np.full(len(upper), np.nan)  # the last distance, if it was a near miss
        self.settled = np.zeros(len(upper), dtype=bool)  # on a true maximum, with no miss
        self.at_pole = np.zeros(len(upper), dtype=bool)
        self.several = may_have_several(maxima)

    @cached_property
    def ridge_ends(self) -> Array:
        return ridge_ends(self.maxima)

    def witnesses(self) -> Array:
        """Each path's last position inside the interval, in the coordinates of the fit."""
        return self.coordinates.plain(self.position)

    def neighbours(self, i: Array) -> list[Array]:
        """The paths for the elements on either side, which may have found a better branch."""
        last = self.element.max()
        return [i - (self.element[i] > 0), i + (self.element[i] < last)] if last else []

    def astray(self, i: Array, value: Array) -> Array:
        """Whether each value has run off to its path's side."""
        return np.asarray(self.side[i] * (value - self.centre[i, 0]) > ASTRAY)

    def doubtful(self, i: Array) -> Array:
        """Those paths whose limit another start might pass."""
        over = self.certain[i] | self.unbounded(i) | self.at_pole[i] | (self.rise[i] > 0)
        return np.asarray(i[~over & (self.unit[i] > 0) & (self.several | ~self.settled[i])])

    def margin(self, plain: Array, order: int, element: Array, value: Array) -> Jet:
        """`Quantity.margin` at positions of the fit."""
        return self.quantity.margin(self.maxima.own_at(plain, order), element, value)

    def value_at(self, i: Array, plain: Array, shift: Array | float = 0.0) -> Array:
        """The value whose margin is `-shift` at these positions, as a column."""
        shifts = (np.zeros(len(i)) + shift)[:, None]
        return self.held(self.quantity.shifted(self.maxima.own_at(plain), self.element[i], shifts))

    def held(self, value: Array) -> Array:
        """A value on the link scale, kept to what a float can hold on the natural one."""
        return value if self.quantity.link == "identity" else np.clip(value, -LARGEST, LARGEST)

    def ascent(self, i: Array, gradient: Array) -> tuple[Array, Array]:
        """The move of one standard error that shifts the margin most to each path's side, Vg / s,
        and that shift, s = sqrt(g'Vg). V is the covariance, and g the margin's gradient."""
        pulled = (self.covariance[i] @ gradient[..., None])[..., 0]
        error = np.sqrt(np.vecdot(gradient, pulled))
        move = pulled @ self.maxima.likelihood.basis.T
        return move * (self.side[i] / error)[:, None], error

    def _straightest_axis(self) -> Array:
        """The direction in which to solve for the constraint: the first free parameter in which
        the margin is linear, or else has the least bend = |second derivative| / slope²."""
        likelihood = self.maxima.likelihood
        free = likelihood.basis.any(axis=1)
        axes = np.eye(len(likelihood.basis))
        by_parameter = replace(likelihood, basis=axes).parameters(self.peak, 2)
        margin = self.quantity.margin(self.maxima.own(by_parameter), self.element, self.centre)

        intercepts = axes[[mode.places[0] for mode in likelihood.structure.modes]]
        axes = np.vstack([intercepts.sum(axis=0), axes]) * free
        slope = (gradients(margin) * free) @ axes.T
        second = np.einsum("ki,ijb,kj->bk", axes, margin.hess[..., 0], axes, optimize=True)
        bend = np.abs(second) / slope**2
        # Any of several modes may rule, so prefer all their intercepts, unless that bends much.
        bend[:, 0] = np.where((bend[:, 0] < 10) & (len(intercepts) > 1), 0, np.inf)
        bend = np.fmax(bend, 1e-6)  # any less is rounding error
        return np.asarray(axes[np.where(slope == 0, np.inf, bend).argmin(axis=1)])

    def miss_of(self, i: Array, loglik: Array) -> Array:
        """sqrt(2 drop) - z, for the drop from the fit's log-likelihood. A rise is recorded."""
        drop = self.maxima.end.value[self.sample[i]] - loglik
        np.maximum.at(self.rise, i, np.where(drop < -ROUNDING, -drop, 0))
        return np.asarray(np.sqrt(2 * np.maximum(drop, 0)) - self.z)

    def surface(self, i: Array, distance: Array) -> Constrained:
        """The likelihood where the margin has been shifted by so many standard errors."""
        shift = self.side[i] * distance * self.unit[i]
        value = self.value_at(i, self.peak[i], shift)
        # This is 0, unless the value was clipped: the offset then makes up the rest of the shift.
        offset = self.margin(self.peak[i], 0, self.element[i], value).value + shift[:, None]
        return replace(self.at_peak.take(i), value=value, offset=offset)

    def _aim(self, i: Array, distance: Array, position: Array) -> None:
        """Take for the tangent the chord from the last point inside to this one."""
        self.tangent[i] = (position - self.position[i]) / (distance - self.inside[i])[:, None]

    def _move_inside(
        self, i: Array, distance: Array, position: Array, value: Array, miss: Array
    ) -> None:
        """Record a point that is inside the interval."""
        self._aim(i, distance, position)
        self.inside[i] = distance
        self.position[i] = position
        self.value[i] = value
        self.miss[i] = miss
        overtaken = i[self.outside[i] <= distance]
        self.outside[overtaken] = np.inf

    def jump(self, i: Array, distance: Array, position: Array, value: Array, miss: Array) -> None:
        """Move to a point inside on another branch, and forget what was known of the old one."""
        self._move_inside(i, distance, position, value, miss)
        self.tangent[i] = 0
        self.outside[i] = np.inf
        self.settled[i] = False
        self.aimed_at[i] = np.nan

    def _start(self, i: Array, distance: Array, surface: Constrained) -> Array:
        """The last point inside or the point ahead of it on the tangent, whichever is likelier.
        Close to where the tangent was aimed, there is no need to ask."""
        last = self.position[i]
        ahead = last + self.tangent[i] * (distance - self.inside[i])[:, None]
        close = np.abs(distance - self.aimed_at[i]) < NEAR_MISS
        unsure = np.flatnonzero(~(close & np.isfinite(ahead).all(axis=1)))
        if len(unsure):
            loglik = surface.take(unsure)
            at_last = np.nan_to_num(loglik(last[unsure]).value, nan=-np.inf)
            better = loglik(ahead[unsure]).value > at_last
            ahead[unsure] = np.where(better, ahead[unsure], last[unsure])
        return np.asarray(ahead)

    def _visit(self, i: Array, distance: Array) -> Array:
        """The miss at each distance, by a search from the nearest point inside."""
        surface = self.surface(i, distance)
        end = newton_maximize(surface, self._start(i, distance, surface), iterations=ITERATIONS)
        position, _ = surface.solved(end.position)
        miss = self.miss_of(i, end.value)

        within = miss < TOLERANCE
        self._move_inside(*(a[within] for a in (i, distance, position, surface.value, miss)))
        self.outside[i[~within]] = distance[~within]
        converged = end.status == Status.MAXIMUM
        self.settled[i] = converged & (np.abs(miss) < TOLERANCE)
        # The next search will be close to a near miss, so aim its start there.
        near = converged & (np.abs(miss) < NEAR_MISS)
        self._aim(*(a[near & ~within] for a in (i, distance, position)))
        self.aimed_at[i] = np.where(near, distance, np.nan)
        return miss

    def unbounded(self, i: Array) -> Array:
        """Whether a path is still inside as far out as it can be followed."""
        inflation = self.coordinates.take(i).factor(self.position[i]).value[:, 0]
        too_wide = inflation > WIDEST / 20  # where the penalty on it begins to tell
        too_large = self.side[i] * self.value[i, 0] >= LARGEST
        too_large &= self.quantity.link != "identity"
        return np.asarray((self.inside[i] >= self.farthest[i]) | too_wide | too_large)

    def follow(self, i: Array) -> None:
        """Find each root of the miss by the secant method, safeguarded by a bracket."""
        last_distance, last_miss = self.inside[i], self.miss[i]
        distance = np.minimum(last_distance - last_miss, self.farthest[i])
        for step in range(STEPS):
            miss = self._visit(i, distance)
            secant = distance - miss * (distance - last_distance) / (miss - last_miss)
            onward = self._safeguarded(i, secant, miss, step)

            no_room = self.outside[i] - self.inside[i] < TOLERANCE * (1 + self.inside[i])
            arrived = (np.abs(miss) < TOLERANCE) | no_room
            going = ~(arrived | self.unbounded(i) | (self.rise[i] > 0))
            if not going.any():
                break
            last_distance, last_miss = distance[going], miss[going]
            i, distance = i[going], onward[going]

    def _safeguarded(self, i: Array, secant: Array, miss: Array, step: int) -> Array:
        """The next distance: the secant's if it is in the bracket, or else the bracket's middle.
        A bracket with no far end yet is widened."""
        low, high = self.inside[i], self.outside[i]
        bracketed = np.isfinite(high)
        wider = np.minimum(GROWTH * low, self.farthest[i])
        fallback = np.where(bracketed, (low + high) / 2, wider)
        trusted = (secant > low) & (secant < np.where(bracketed, high, wider))
        if step % 2 == 0:
            return np.where(trusted, secant, fallback)
        onward = np.where(trusted & (step < SECANT_STEPS), secant, fallback)
        # A search from too far away may have mistaken the far end, so try it again from nearer.
        return np.where((miss < 0) & ~trusted & bracketed, high, onward)

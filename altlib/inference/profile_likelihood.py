"""Profile-likelihood intervals, for any quantity and a whole batch of samples.

The likelihood region holds the parameters whose log-likelihood is within z² / 2 of the greatest. A
limit is the least or greatest value that the quantity takes in that region.

`Paths` follows the profile from each peak to the region's edge, and for most fits that is all. But
a path is a local search. Where the region may have several branches, or a path did not end on a
true maximum, `_Search` looks for points of the region that lie beyond the limit.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import linalg

from altlib.errors import ConvergenceError, warn
from altlib.inference.constrained import LARGEST, beyond_floats, gradients
from altlib.inference.maximum import Maxima
from altlib.inference.peaks import RIDGE, may_have_several, nearly_quadratic, ridge_ends
from altlib.inference.profile_paths import ITERATIONS, TOLERANCE, Paths
from altlib.model.quantities import Quantity, normal_point
from altlib.numerics.floats import Array, ieee
from altlib.numerics.jet import values
from altlib.numerics.newton import Status, newton_maximize
from altlib.text import listing

ROUNDS = 12  # of following the paths and starting them again
SHORT = 1e-4  # a path that ends with a miss below minus this has not reached the cut-off
GAIN = 1e-5  # in the miss, by which another start shows a limit to be premature
ASTRAY = 13.0  # the log of a ratio to the estimate; a path that stalls inside there is unbounded
HALVINGS = 46  # bring a bisection to within about a hundred times rounding error
ROUGH_HALVINGS = 10  # are enough for a start
REHEARSALS = 20  # steps of a search on the quadratic approximation
SAME_END = 0.3  # standard errors, within which two such searches are bound for the same place


@ieee
def profile_limits(maxima: Maxima, quantity: Quantity, level: float) -> Array:
    """One fit's two limits for each element, on the link scale; infinite if unbounded."""
    limits, rise, overflowing = _limits(maxima, quantity, level)
    if rise.any():
        raise ConvergenceError(
            f"The profile found a log-likelihood {rise.max():.3g} above the fit's, so the fit "
            "is only a local peak. Fit again with another start=, or a simpler model."
        )
    if np.isnan(limits).any():
        raise ConvergenceError(
            'The profile likelihood could not be followed to its limit. Try method="bootstrap".'
        )
    for side, names in overflowing.items():
        warn(
            f"The {side} profile limit may be too close to the estimate. The data allow "
            f"{listing(names)} to pass the range of a float, and the limit is given as far as it "
            "could be followed. Fix that parameter, or choose a simpler distribution."
        )
    return limits[:, 0]


@ieee
def batch_limits(maxima: Maxima, quantity: Quantity, level: float) -> tuple[Array, Array]:
    """The limits as (side, sample, element), NaN where lost; and any rise found above the fit."""
    limits, rise, _ = _limits(maxima, quantity, level)
    return limits, rise


def _limits(
    maxima: Maxima, quantity: Quantity, level: float
) -> tuple[Array, Array, dict[str, list[str]]]:
    """The outermost limit among each sample's paths, the greatest rise, and what overflows."""
    shape = (2, len(maxima.found), int(np.prod(quantity.shape)))
    outward = np.full(shape, -np.inf)
    rise = np.zeros(shape)
    overflowing = {}
    if maxima.found.any() and outward.size:
        search = _Search(maxima, quantity, normal_point(level))
        where = ((search.side > 0).astype(int), search.sample, search.element)
        found = search.limits()
        np.maximum.at(outward, where, search.side * found)
        np.maximum.at(rise, where, search.rise)
        overflowing = search.overflowing(np.isfinite(outward[where]))
    limits = outward * np.array([-1, 1])[:, None, None]
    no_limit = (rise > 0) | ~maxima.found[:, None]
    return np.where(no_limit, np.nan, limits), rise, overflowing


def _bisect(holds: Callable[[Array], Array], near: Array, far: Array, halvings: int) -> Array:
    """The last point at which something `holds`, on the line from each row of `near` to `far`."""
    for _ in range(halvings):
        middle = (near + far) / 2
        held = holds(middle)[:, None]
        near = np.where(held, middle, near)
        far = np.where(held, far, middle)
    return near


class _Search(Paths):
    """The paths, and the checks that none has stopped too soon.

    A path's witness is its last position inside the region, in the coordinates of the fit.
    """

    def __init__(self, maxima: Maxima, quantity: Quantity, z: float) -> None:
        super().__init__(maxima, quantity, z)
        self.several = may_have_several(maxima)
        self.at_pole = np.zeros(len(self.every), dtype=bool)

    def witnesses(self) -> Array:
        return self.coordinates.plain(self.position)

    def limits(self) -> Array:
        """Each path's limit on the link scale, or NaN."""
        lost = ~(np.isfinite(self.unit) | self.certain)
        moving = self.every[~(self.certain | lost)]
        for _ in range(ROUNDS):
            if not len(moving):
                break
            self.follow(moving)
            moving = self._premature(moving, lost)
        lost[moving] = True

        value = self.value[:, 0]
        if self.element.any() and len(self._doubtful(self.every)):
            # Each witness bounds every element, so limits keep the order that the elements have.
            _, outermost = self._leaders()
            value = np.where(self.certain, value, outermost)
        if self.quantity.link != "identity":
            value = np.where(np.abs(value) < LARGEST, value, np.sign(value) * np.inf)
        # A mean runs off to infinity at a finite shape, and rounding stops the path on the way.
        stalled = self._astray(self.every, value) & (self.miss < -SHORT)
        stalled &= self.quantity.link == "log"
        endless = (self.unbounded(self.every) | self.at_pole | stalled) & ~self.certain
        value = np.where(endless, self.side * np.inf, value)
        return np.where(lost & ~self.at_pole, np.nan, value)

    def overflowing(self, finite: Array) -> dict[str, list[str]]:
        """By side, the parameters at the end of a float's range on paths with a `finite` limit."""
        likelihood = self.maxima.likelihood
        beyond = beyond_floats(likelihood, self.position) & finite[:, None]
        names = np.array(likelihood.structure.parameters)
        sides = {"lower": beyond[self.side < 0], "upper": beyond[self.side > 0]}
        return {s: names[rows.any(axis=0)].tolist() for s, rows in sides.items() if rows.any()}

    def _astray(self, i: Array, value: Array) -> Array:
        return np.asarray(self.side[i] * (value - self.centre[i, 0]) > ASTRAY)

    def _doubtful(self, i: Array) -> Array:
        """Those paths whose limit another start might pass."""
        over = self.certain[i] | self.unbounded(i) | self.at_pole[i] | (self.rise[i] > 0)
        return np.asarray(i[~over & (self.unit[i] > 0) & (self.several | ~self.settled[i])])

    def _premature(self, moved: Array, lost: Array) -> Array:
        """Check the paths that have moved, and any that can learn from them. Which must go on?

        Those whose end could not be checked are marked in `lost`.
        """
        i = self._doubtful(np.unique([moved, *self._neighbours(moved)]))
        if not len(i):
            return i
        self._find_poles(i)
        i = self._doubtful(np.union1d(i, self._catch_up()))
        if not len(i):
            return i
        premature, lost[i] = self._restart(i)
        return np.asarray(i[premature])

    # What the paths of one sample learn from each other.

    def _neighbours(self, i: Array) -> list[Array]:
        """The paths for the elements on either side, which may have found a better branch."""
        last = self.element.max()
        return [i - (self.element[i] > 0), i + (self.element[i] < last)] if last else []

    def _leaders(self) -> tuple[Array, Array]:
        """For each path, the one whose witness takes its element farthest, and the value there."""
        leaders, outermost = self.every.copy(), self.value[:, 0].copy()
        reached = self.quantity.linked_at(values(self.maxima.own_at(self.witnesses())))
        for sample in np.unique(self.sample):
            i = self.every[self.sample == sample]
            # How far each witness (row) goes beyond each path's own limit (column).
            lead = self.side[i] * (reached[np.ix_(i, self.element[i])] - self.value[i, 0])
            lead = np.where(np.isnan(lead), -np.inf, lead)
            outdone = lead.max(axis=0) > 0
            behind, best = i[outdone], i[lead.argmax(axis=0)[outdone]]
            leaders[behind] = best
            outermost[behind] = reached[best, self.element[behind]]
        return leaders, outermost

    def _catch_up(self) -> Array:
        """Move each path to its leader's witness if that is farther out. Which were moved?"""
        i = self._doubtful(self.every)
        if not (self.element.any() and len(i)):
            return i[:0]
        leaders, outermost = self._leaders()
        leaders, value = leaders[i], self.held(outermost[i, None])
        shift = -self.margin(self.peak[i], 0, self.element[i], value).value[:, 0]
        distance = self.side[i] * shift / self.unit[i]
        position = self.coordinates.take(i).from_plain(self.witnesses()[leaders])
        behind = (leaders != i) & (distance > self.inside[i] + GAIN) & np.isfinite(distance)
        self.jump(*(a[behind] for a in (i, distance, position, value, self.miss[leaders])))
        return np.asarray(i[behind])

    # Poles: finite parameters at which the quantity is infinite. A mean has one where the tail
    # gets too heavy, and exposure where an inverse power's exponent is -1 under a ramp from 0.
    # No path can arrive there, since the constraint grows too steep for Newton's method.

    def _find_poles(self, i: Array) -> None:
        """Look for a pole inside the region: along the ridges, and onwards from the witnesses."""
        if self.several:
            ends = self._ridge_ends[:, self.sample[i]]
            repeated = np.tile(i, len(ends))
            self._look_between(repeated, self.peak[repeated], np.concatenate(ends))
        self._look_beyond(i, self.witnesses()[i])
        # The other elements may have the same pole.
        poles = self.every[self.at_pole]
        for pole in poles[self._one_of_each(poles)]:
            alike = (self.sample == self.sample[pole]) & (self.side == self.side[pole])
            i = self._doubtful(self.every[alike])
            if len(i):
                self._look_beyond(i, np.tile(self.witnesses()[pole], (len(i), 1)))

    def _one_of_each(self, i: Array) -> Array:
        """The places, among these paths, of the first for each sample and side."""
        return np.unique([self.sample[i], self.side[i]], axis=1, return_index=True)[1]

    def _look_beyond(self, i: Array, start: Array) -> None:
        margin = self.margin(start, 1, self.element[i], self.centre[i])
        move, _ = self.ascent(i, gradients(margin))
        usable = np.isfinite(move).all(axis=1, keepdims=True)
        self._look_between(i, start, start + RIDGE * np.where(usable, move, 0))

    def _look_between(self, i: Array, near: Array, far: Array) -> None:
        """Mark the paths for which these lines cross a pole that reaches into the region."""
        i, edge = self._poles_between(i, near, far)
        if not len(i):
            return
        # A pole is a whole surface, which may enter the region elsewhere. One line of each sample
        # and side is enough, since the elements share what is found.
        outside = np.flatnonzero(~self._mark_if_inside(i, edge))
        for k in outside[self._one_of_each(i[outside])]:
            path, peak = i[k, None], self.peak[i[k, None]]
            likeliest = self._likeliest_on_pole(path, edge[k, None])
            path, crossing = self._poles_between(path, peak, peak + 2 * (likeliest - peak))
            if len(path):
                self._mark_if_inside(path, crossing)

    def _poles_between(self, i: Array, near: Array, far: Array) -> tuple[Array, Array]:
        """The paths whose margin ceases to be finite between `near` and `far`, as the quantity
        runs off to their side; and the last position before it does."""

        def shift(i: Array, position: Array) -> Array:
            margin = self.margin(position, 0, self.element[i], self.centre[i])
            return np.asarray(self.side[i] * (margin.value - self.at_peak.offset[i])[:, 0])

        crossed = np.flatnonzero(~np.isfinite(shift(i, far)))
        i, near, far = i[crossed], near[crossed], far[crossed]
        if not len(i):
            return i, near
        edge = _bisect(lambda position: np.isfinite(shift(i, position)), near, far, HALVINGS)
        edge = edge - (far - near) / 2**HALVINGS  # a step back, so that rounding cannot cross it
        runs_off = shift(i, edge) > ASTRAY
        if self.quantity.link == "log":  # a quantile may only approach the time when a stress is 0
            runs_off &= self._astray(i, self.value_at(i, edge)[:, 0])
        return i[runs_off], edge[runs_off]

    def _likeliest_on_pole(self, path: Array, edge: Array) -> Array:
        """For one path, the maximum on the plane through `edge` along which the margin is level."""
        normal = gradients(self.margin(edge, 1, self.element[path], self.centre[path]))
        if not np.isfinite(normal).all():
            return edge
        likelihood = self.maxima.likelihood.take(self.sample[path])
        on_plane = replace(likelihood, basis=likelihood.basis @ linalg.null_space(normal))
        return newton_maximize(on_plane, edge, iterations=ITERATIONS).position

    def _mark_if_inside(self, i: Array, edge: Array) -> Array:
        """End the paths whose position beside a pole is in the region. Which are?"""
        loglik = self.maxima.likelihood.take(self.sample[i])(edge).value[:, 0]
        inside = self.miss_of(i, loglik) < TOLERANCE
        self.at_pole[i[inside]] = True
        self.position[i[inside]] = self.coordinates.take(i).from_plain(edge)[inside]
        return inside

    # Other starts for the search at a limit.

    def _restart(self, i: Array) -> tuple[Array, Array]:
        """Try other starts at each limit. Which limits were premature, and which are in doubt?"""
        reached = self.miss[i] > -SHORT  # otherwise the profile seems to jump
        starts = self._starts(i)
        if len(starts) == 1 and self.settled[i].all():
            return np.zeros(len(i), dtype=bool), ~reached
        distance = np.where(reached | np.isinf(self.outside[i]), self.inside[i], self.outside[i])
        surface = self.surface(i, distance)
        repeated = surface.take(np.tile(np.arange(len(i)), len(starts)))
        ends = newton_maximize(repeated, np.concatenate(starts), len(starts), 3 * ITERATIONS)
        end = ends.take(ends.best(len(starts)))
        position, _ = surface.solved(end.position)
        miss = self.miss_of(i, end.value)

        premature = miss < np.where(reached, self.miss[i] - GAIN, 0)
        self.jump(*(a[premature] for a in (i, distance, position, surface.value, miss)))
        return premature, ~reached & (end.status == Status.UNFINISHED)

    def _starts(self, i: Array) -> list[Array]:
        """Where the paths are, and the other places that are worth a search."""
        coordinates = self.coordinates.take(i)
        plain = [] if self.maxima.starts is None else list(self.maxima.starts[:, self.sample[i]])
        plain += self._around_the_peak(i) if self.several else [self.peak[i]]
        return [
            self.position[i],
            *map(coordinates.from_plain, plain),
            *coordinates.ridge_ends(),
            *(self.position[j] for j in self._neighbours(i)),
        ]

    @cached_property
    def _ridge_ends(self) -> Array:
        return ridge_ends(self.maxima)

    def _around_the_peak(self, i: Array) -> list[Array]:
        """The peak and the ends of each mode's ridge.

        With several modes, a limit can have a branch for each that might rule. So each also gets
        a start at which it is pushed to the path's side, and starts that lead nowhere new are
        dropped.
        """
        peak = self.maxima.end.position[self.sample[i]]
        starts = np.concatenate([[peak], self._ridge_ends[:, self.sample[i]]])
        if len(self.maxima.likelihood.structure.modes) == 1:
            return list(starts)
        starts = np.concatenate([starts, self._each_mode_pushed(i)])
        needless = self._predictable(i)
        if needless.any():
            needless &= self._bound_for_the_witness(i, starts)
        needed_first = np.argsort(needless, axis=0, kind="stable")
        most_needed = (~needless).sum(axis=0).max()
        needed = starts[needed_first[:most_needed], np.arange(len(i))]
        return list(self._short_of_the_limit(i, needed)) if most_needed else []

    def _each_mode_pushed(self, i: Array) -> Array:
        """peak + RIDGE ascent, for the part of the margin's gradient that is each mode's own."""
        likelihood, peak = self.maxima.likelihood, self.peak[i]
        margin = self.margin(peak, 1, self.element[i], self.value[i])
        pushed = []
        for mode in likelihood.structure.modes:
            own = likelihood.basis[mode.places].any(axis=0)
            move, _ = self.ascent(i, gradients(margin) * own)
            pushed.append(peak + RIDGE * np.nan_to_num(move, posinf=0, neginf=0))
        return np.array(pushed)

    def _short_of_the_limit(self, i: Array, starts: Array) -> Array:
        """The starts, with any that is beyond its path's limit drawn back towards the peak.

        Otherwise the constraint would be met by moving every mode, which loses the branch.
        """
        repeated = np.tile(i, len(starts))

        def short(position: Array) -> Array:
            margin = self.margin(position, 0, self.element[repeated], self.value[repeated])
            return np.asarray(self.side[repeated] * margin.value[:, 0] < 0)

        drawn_back = _bisect(short, self.peak[repeated], np.concatenate(starts), ROUGH_HALVINGS)
        return drawn_back.reshape(starts.shape)

    def _predictable(self, i: Array) -> Array:
        """For each start `_around_the_peak`, whether its mode's likelihood is nearly quadratic at
        both edges of the region along its ridge. The peak itself needs that of every mode."""
        peak = self.maxima.end.position
        edges = peak + (self._ridge_ends - peak) * self.z / RIDGE
        quadratic = nearly_quadratic(self.maxima, edges)[:, self.sample[i]]
        by_mode = quadratic[::2] & quadratic[1::2] & self.settled[i]
        return np.vstack([by_mode.all(axis=0), by_mode.repeat(2, axis=0), by_mode])

    def _bound_for_the_witness(self, i: Array, starts: Array) -> Array:
        """Whether each of the starts (start, path, parameter) and its path's witness lead to the
        same extreme of the margin, if the likelihood is quadratic.

        The region is then an ellipsoid, on which an extreme is a fixed point of
        x -> peak + z ascent(x). Each step goes halfway there, so as not to overshoot.
        """
        position = np.concatenate([self.witnesses()[i], *starts])
        repeated = np.tile(i, 1 + len(starts))
        curvature = np.linalg.inv(self.covariance[i])
        for step in range(REHEARSALS):
            margin = self.margin(position, 1, self.element[repeated], self.value[repeated])
            move, _ = self.ascent(repeated, gradients(margin))
            target = self.peak[repeated] + self.z * move
            position = (position + target) / 2 if step else target

            each = position.reshape(1 + len(starts), len(i), -1)
            apart = (each[1:] - each[0]) @ self.coordinates.to_basis.T
            same = np.einsum("sbi,bij,sbj->sb", apart, curvature, apart) < SAME_END**2
            if same.all():
                break
        return np.asarray(same)

"""Poles: finite parameters at which a quantity is infinite.

A mean has one where the tail gets too heavy, and exposure has one where an inverse power's exponent
is -1 under a ramp from 0. If the likelihood region holds a pole, that side of the interval is
unbounded. No path can arrive there, since its constraint grows too steep for Newton's method, so
poles are found by bisection.
"""

from dataclasses import replace

import numpy as np
from scipy import linalg

from altlib.inference.constrained import gradients
from altlib.inference.peaks import RIDGE
from altlib.inference.profile_paths import ASTRAY, ITERATIONS, TOLERANCE, Paths, bisect
from altlib.numerics.floats import Array
from altlib.numerics.newton import newton_maximize

HALVINGS = 46  # bring a bisection to within about a hundred times rounding error


def find_poles(paths: Paths, i: Array) -> None:
    """Look for a pole inside the region: along the ridges, and onwards from the witnesses."""
    if paths.quantity.link == "identity":  # a parameter or a log, which has none
        return
    if paths.several:
        ends = paths.ridge_ends[:, paths.sample[i]]
        repeated = np.tile(i, len(ends))
        _look_between(paths, repeated, paths.peak[repeated], np.concatenate(ends))
    _look_beyond(paths, i, paths.witnesses()[i])
    # The other elements may have the same pole.
    poles = paths.every[paths.at_pole]
    for pole in poles[_one_of_each(paths, poles)]:
        alike = (paths.sample == paths.sample[pole]) & (paths.side == paths.side[pole])
        i = paths.doubtful(paths.every[alike])
        if len(i):
            _look_beyond(paths, i, np.tile(paths.witnesses()[pole], (len(i), 1)))


def _one_of_each(paths: Paths, i: Array) -> Array:
    """The places, among these paths, of the first for each sample and side."""
    return np.unique([paths.sample[i], paths.side[i]], axis=1, return_index=True)[1]


def _look_beyond(paths: Paths, i: Array, start: Array) -> None:
    margin = paths.margin(start, 1, paths.element[i], paths.centre[i])
    move, _ = paths.ascent(i, gradients(margin))
    usable = np.isfinite(move).all(axis=1, keepdims=True)
    _look_between(paths, i, start, start + RIDGE * np.where(usable, move, 0))


def _look_between(paths: Paths, i: Array, near: Array, far: Array) -> None:
    """Mark the paths for which these lines cross a pole that reaches into the region."""
    i, edge = _poles_between(paths, i, near, far)
    if not len(i):
        return
    # A pole is a whole surface, which may enter the region elsewhere. One line of each sample
    # and side is enough, since the elements share what is found.
    outside = np.flatnonzero(~_mark_if_inside(paths, i, edge))
    for k in outside[_one_of_each(paths, i[outside])]:
        path, peak = i[k, None], paths.peak[i[k, None]]
        likeliest = _likeliest_on_pole(paths, path, edge[k, None])
        path, crossing = _poles_between(paths, path, peak, peak + 2 * (likeliest - peak))
        if len(path):
            _mark_if_inside(paths, path, crossing)


def _poles_between(paths: Paths, i: Array, near: Array, far: Array) -> tuple[Array, Array]:
    """The paths whose margin ceases to be finite between `near` and `far`, as the quantity
    runs off to their side; and the last position before it does."""

    def shift(i: Array, position: Array) -> Array:
        margin = paths.margin(position, 0, paths.element[i], paths.centre[i])
        return np.asarray(paths.side[i] * (margin.value - paths.at_peak.offset[i])[:, 0])

    crossed = np.flatnonzero(~np.isfinite(shift(i, far)))
    i, near, far = i[crossed], near[crossed], far[crossed]
    if not len(i):
        return i, near
    edge = bisect(lambda position: np.isfinite(shift(i, position)), near, far, HALVINGS)
    edge = edge - (far - near) / 2**HALVINGS  # a step back, so that rounding cannot cross it
    runs_off = shift(i, edge) > ASTRAY
    if paths.quantity.link == "log":  # a quantile may only approach the time when a stress is 0
        runs_off &= paths.astray(i, paths.value_at(i, edge)[:, 0])
    return i[runs_off], edge[runs_off]


def _likeliest_on_pole(paths: Paths, path: Array, edge: Array) -> Array:
    """For one path, the maximum on the plane through `edge` along which the margin is level."""
    normal = gradients(paths.margin(edge, 1, paths.element[path], paths.centre[path]))
    if not np.isfinite(normal).all():
        return edge
    likelihood = paths.maxima.likelihood.take(paths.sample[path])
    on_plane = replace(likelihood, basis=likelihood.basis @ linalg.null_space(normal))
    return newton_maximize(on_plane, edge, iterations=ITERATIONS).position


def _mark_if_inside(paths: Paths, i: Array, edge: Array) -> Array:
    """End the paths whose position beside a pole is in the region. Which are?"""
    loglik = paths.maxima.likelihood.take(paths.sample[i])(edge).value[:, 0]
    inside = paths.miss_of(i, loglik) < TOLERANCE
    paths.at_pole[i[inside]] = True
    paths.position[i[inside]] = paths.coordinates.take(i).from_plain(edge)[inside]
    return inside

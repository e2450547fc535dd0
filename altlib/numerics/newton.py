"""Newton's method with a trust region, for a whole batch of functions at once."""

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple, Protocol, Self

import numpy as np

from altlib.numerics.floats import Array, ieee
from altlib.numerics.jet import Jet

FLAT = 1e-10  # an eigenvalue of the curvature below this share of the greatest counts as 0
SETTLED = 1e-6  # two Newton steps in a row this short end the search, near 1e-12 from the top


class Smooth(Protocol):
    """A batch of functions. Their derivatives are along the columns of `basis`."""

    @property
    def basis(self) -> Array: ...

    def __call__(self, position: Array, order: int = 0) -> Jet: ...

    def take(self, members: Array) -> Self: ...


class Status(IntEnum):
    MAXIMUM = 0
    NO_MAXIMUM = 1  # a ridge, or a slope that levels off towards a boundary
    UNFINISHED = 2


class Ends(NamedTuple):
    """Where each search ended. `curvature` is minus the Hessian."""

    position: Array
    value: Array
    curvature: Array
    status: Array

    def take(self, members: Array) -> "Ends":
        return Ends(*(array[members] for array in self))

    def best(self, tries: int) -> Array:
        """The highest try of each function. One that ran off must really be above every peak."""
        values = (self.value + 1e-7 * (self.status == Status.MAXIMUM)).reshape(tries, -1)
        return np.asarray(values.argmax(axis=0) * values.shape[1] + np.arange(values.shape[1]))


@dataclass
class _State:
    """Where each search has got to."""

    member: Array  # its row in the result
    running: Array
    position: Array
    value: Array
    gradient: Array
    curvature: Array
    radius: Array  # of the trust region
    previous: Array  # the length of the last Newton step that was accepted


class _Step(NamedTuple):
    trial: Array  # the position that it leads to
    length: Array  # of the full Newton step
    taken: Array  # the length within the trust region
    predicted: Array  # the gain, by the quadratic model
    floor: Array  # the least eigenvalue that would count
    relative_curvature: Array  # the least eigenvalue, over the floor


@ieee
def newton_maximize(function: Smooth, start: Array, tries: int = 1, iterations: int = 300) -> Ends:
    """Search from each row of `start`, which holds the whole batch `tries` times over."""
    n, (value, gradient, curvature) = len(start), _evaluate(function, start)
    ends = Ends(start.copy(), value.copy(), curvature.copy(), np.full(n, Status.UNFINISHED))
    running, highest = np.isfinite(value), np.full(n // tries, -np.inf)
    if not function.basis.size:
        return ends._replace(status=np.where(running, Status.MAXIMUM, Status.UNFINISHED))
    lengths = np.ones(n), np.full(n, np.inf)
    state = _State(np.arange(n), running, start.copy(), value, gradient, curvature, *lengths)
    may_end = False
    for remaining in range(iterations, -1, -1):
        step = _newton_step(state, function.basis)
        may_end = may_end or step.relative_curvature.min() <= 1 or step.taken.min() < SETTLED
        if may_end or not remaining:
            _end_searches(state, step, ends, highest, out_of_steps=not remaining)
            keep = state.running.nonzero()[0]
            if not len(keep):
                break
            if len(keep) <= len(state.running) // 2:  # stop paying for those that have ended
                function, step = function.take(keep), _Step(*(a[keep] for a in step))
                state = _State(*(a[keep] for a in vars(state).values()))
        _try_step(state, step, function)
    return ends


def _evaluate(function: Smooth, position: Array) -> tuple[Array, Array, Array]:
    jet, size = function(position, 2), function.basis.shape[1]
    value, gradient = jet.value[:, 0], jet.grad[..., 0].T
    curvature = -jet.hess[..., 0].transpose(2, 0, 1)
    if math.isfinite(value.sum() + jet.hess.sum()):
        return value, gradient, curvature
    good = np.isfinite(value + gradient.sum(axis=1) + curvature.sum(axis=(1, 2)))
    return (
        np.where(good, value, -np.inf),
        np.where(good[:, None], gradient, 0),
        np.where(good[:, None, None], curvature, np.eye(size)),
    )


def _newton_step(state: _State, basis: Array) -> _Step:
    """The step along each eigenvector of the curvature, cut short at the trust radius."""
    eigenvalues, eigenvectors = np.linalg.eigh(state.curvature)
    floor = FLAT * np.maximum(eigenvalues[:, -1:], 1e-3)
    slope = (state.gradient[:, None] @ eigenvectors)[:, 0]
    step = slope / np.maximum(eigenvalues, floor)
    if eigenvalues.min() < 0:  # where the surface curves upwards, go as far as is allowed
        step = np.where(eigenvalues < -floor, np.copysign(np.inf, slope), step)
    taken = length = np.abs(step).max(axis=1)
    if (length > state.radius).any():
        taken = np.minimum(length, state.radius)
        step = np.copysign(np.minimum(np.abs(step), state.radius[:, None]), step)
    predicted = np.vecdot(step, slope - 0.5 * eigenvalues * step)
    trial = state.position + (eigenvectors @ step[..., None])[..., 0] @ basis.T
    return _Step(trial, length, taken, predicted, floor[:, 0], eigenvalues[:, 0] / floor[:, 0])


def _end_searches(
    state: _State, step: _Step, ends: Ends, highest: Array, *, out_of_steps: bool
) -> None:
    """Record the searches that are over, and the `highest` maximum so far of each function.

    A search ends when its steps vanish, not when its gradient does: on the way to a boundary the
    gradient fades while the steps stay long, and that must not pass for a maximum.
    """
    concave, sharp = step.relative_curvature > 1, step.relative_curvature > 1e5
    # On a curved ridge one short step can still show a little curvature, so a second is needed,
    # unless the peak is too sharp in every direction to be a ridge.
    converged = concave & (np.maximum(step.length, state.previous) < SETTLED)
    converged |= sharp & (step.length < SETTLED / 30)
    function = state.member % len(highest)
    np.maximum.at(highest, function[converged], state.value[converged])
    lower = sharp & (step.length < 0.1) & (state.value + 0.95 * step.predicted < highest[function])
    stalled = (~concave & (step.predicted < step.floor / 30)) | (state.radius < 1e-12)
    ended = state.running & (converged | lower | stalled | out_of_steps)
    if ended.any():
        status = np.where(step.relative_curvature < 1e3, Status.NO_MAXIMUM, Status.UNFINISHED)
        status[converged], state.position[converged] = Status.MAXIMUM, step.trial[converged]
        now = state.position, state.value, state.curvature, status
        for kept, found in zip(ends, now, strict=True):
            kept[state.member[ended]] = found[ended]
        state.running = state.running & ~ended


def _try_step(state: _State, step: _Step, function: Smooth) -> None:
    """Accept each step that gains, and resize the trust region by how well it was predicted."""
    value, gradient, curvature = _evaluate(function, step.trial)
    gained = value - state.value + 1e-13 * (100 + np.abs(state.value))  # forgiving rounding error
    as_predicted = gained > 0.5 * step.predicted
    state.radius = np.maximum(state.radius, 2 * step.taken)
    if as_predicted.all():
        state.position, state.previous = step.trial, step.length
        state.value, state.gradient, state.curvature = value, gradient, curvature
        return
    better = gained > 0.01 * step.predicted
    state.radius = np.where(as_predicted, state.radius, step.taken / np.where(better, 2, 4))
    state.position[better], state.previous[better] = step.trial[better], step.length[better]
    state.value[better], state.gradient[better] = value[better], gradient[better]
    state.curvature[better] = curvature[better]

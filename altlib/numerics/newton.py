"""Newton's method with a trust region, for a whole batch of functions at once.

With gradient g and curvature C (minus the Hessian), a step s gains about g's - s'Cs / 2, which is
greatest at s = C⁻¹g. That is trusted only within a radius, which grows while the gains come as
predicted and shrinks when they do not. Steps are along a basis in which 1 is a moderate length, so
the thresholds here have no units.
"""

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple, Protocol, Self

import numpy as np

from altlib.numerics.floats import Array, ieee
from altlib.numerics.jet import Jet

FLAT = 1e-10  # an eigenvalue of the curvature below this share of the greatest counts as 0
FAINTEST = 1e-3  # the greatest is taken to be at least this, so that a level surface is flat
RIDGE = 1e3  # times the floor that those set: with less curvature, an unfinished search has no peak
SHARP = 1e5  # and with more in every direction, it cannot be on a ridge
SETTLED = 1e-6  # two Newton steps in a row this short end the search, near 1e-12 from the top
NEAR_A_PEAK = 0.1  # a search that cannot win is stopped when its Newton step is this short
SMALLEST_RADIUS = 1e-12  # a step is then rounding error
TIE = 1e-7  # by so much must a search that ran off be above every peak
AS_PREDICTED = 0.5  # a step that makes this share of its predicted gain widens the trust region
WORTH_TAKING = 0.01  # and one that makes less than this share is refused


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
        """The row of each function's highest try."""
        heights = self.value + TIE * (self.status == Status.MAXIMUM)
        functions = len(heights) // tries
        highest = heights.reshape(tries, functions).argmax(axis=0)
        return np.asarray(highest * functions + np.arange(functions))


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

    def take(self, members: Array) -> "_State":
        return _State(*(array[members] for array in vars(self).values()))


class _Step(NamedTuple):
    trial: Array  # the position that it leads to
    length: Array  # of the full Newton step
    taken: Array  # the length within the trust region
    predicted: Array  # the gain, by the quadratic model
    floor: Array  # the least eigenvalue that would count
    relative_curvature: Array  # the least eigenvalue, over the floor

    def take(self, members: Array) -> "_Step":
        return _Step(*(array[members] for array in self))


@ieee
def newton_maximize(function: Smooth, start: Array, tries: int = 1, iterations: int = 300) -> Ends:
    """Search from each row of `start`, which holds the whole batch `tries` times over."""
    n = len(start)
    value, gradient, curvature = _evaluate(function, start)
    running = np.isfinite(value)
    ends = Ends(start.copy(), value.copy(), curvature.copy(), np.full(n, Status.UNFINISHED))
    if not function.basis.size:  # everything is fixed
        return ends._replace(status=np.where(running, Status.MAXIMUM, Status.UNFINISHED))

    state = _State(
        member=np.arange(n),
        running=running,
        position=start.copy(),
        value=value,
        gradient=gradient,
        curvature=curvature,
        radius=np.ones(n),
        previous=np.full(n, np.inf),
    )
    highest = np.full(n // tries, -np.inf)  # the best maximum so far of each function
    may_end = False  # until some step is short or some surface flat, the tests are not worth making
    for remaining in range(iterations, -1, -1):
        step = _newton_step(state, function.basis)
        may_end = may_end or step.relative_curvature.min() <= 1 or step.taken.min() < SETTLED
        if may_end or not remaining:
            _end_searches(state, step, ends, highest, out_of_steps=not remaining)
            keep = state.running.nonzero()[0]
            if not len(keep):
                break
            if len(keep) <= len(state.running) // 2:  # stop paying for those that have ended
                function, state, step = function.take(keep), state.take(keep), step.take(keep)
        _try_step(state, step, function)
    return ends


def _evaluate(function: Smooth, position: Array) -> tuple[Array, Array, Array]:
    """The value, gradient and curvature. Where any is not finite, the value is -inf."""
    jet = function(position, 2)
    value = jet.value[:, 0]
    gradient = jet.grad[..., 0].T
    curvature = -jet.hess[..., 0].transpose(2, 0, 1)
    if math.isfinite(value.sum() + jet.hess.sum()):
        return value, gradient, curvature
    good = np.isfinite(value + gradient.sum(axis=1) + curvature.sum(axis=(1, 2)))
    return (
        np.where(good, value, -np.inf),
        np.where(good[:, None], gradient, 0),
        np.where(good[:, None, None], curvature, np.eye(function.basis.shape[1])),
    )


def _newton_step(state: _State, basis: Array) -> _Step:
    """step = slope / eigenvalue along each eigenvector of the curvature, cut short at the radius.

    The predicted gain is the sum of step (slope - eigenvalue step / 2).
    """
    eigenvalues, eigenvectors = np.linalg.eigh(state.curvature)
    floor = FLAT * np.maximum(eigenvalues[:, -1:], FAINTEST)
    slope = (state.gradient[:, None] @ eigenvectors)[:, 0]
    step = slope / np.maximum(eigenvalues, floor)
    if eigenvalues.min() < 0:  # where the surface curves upwards, go as far as is allowed
        step = np.where(eigenvalues < -floor, np.copysign(np.inf, slope), step)
    taken = length = np.abs(step).max(axis=1)
    if (length > state.radius).any():
        taken = np.minimum(length, state.radius)
        step = np.copysign(np.minimum(np.abs(step), state.radius[:, None]), step)
    predicted = np.vecdot(step, slope - 0.5 * eigenvalues * step)
    along_basis = (eigenvectors @ step[..., None])[..., 0]
    trial = state.position + along_basis @ basis.T
    return _Step(trial, length, taken, predicted, floor[:, 0], eigenvalues[:, 0] / floor[:, 0])


def _end_searches(
    state: _State, step: _Step, ends: Ends, highest: Array, *, out_of_steps: bool
) -> None:
    """Record the searches that are over, and the `highest` maximum so far of each function.

    A search ends when its steps vanish, not when its gradient does: on the way to a boundary the
    gradient fades while the steps stay long, and that must not pass for a maximum.
    """
    concave = step.relative_curvature > 1
    sharp = step.relative_curvature > SHARP
    # On a curved ridge one short step can still show a little curvature, so a second is needed.
    # On a sharp peak, one that is well within the tolerance is enough.
    converged = concave & (np.maximum(step.length, state.previous) < SETTLED)
    converged |= sharp & (step.length < SETTLED / 30)
    function = state.member % len(highest)
    np.maximum.at(highest, function[converged], state.value[converged])

    # Counting a little less than the predicted gain also stops a search bound for the same peak.
    hoped_for = state.value + 0.95 * step.predicted
    beaten = sharp & (step.length < NEAR_A_PEAK) & (hoped_for < highest[function])
    # On a flat, the floor is about what a step of 1 could gain unseen. Go on until well below it.
    level = ~concave & (step.predicted < step.floor / 30)
    stuck = state.radius < SMALLEST_RADIUS
    ended = state.running & (converged | beaten | level | stuck | out_of_steps)
    if not ended.any():
        return

    status = np.where(step.relative_curvature < RIDGE, Status.NO_MAXIMUM, Status.UNFINISHED)
    status[converged] = Status.MAXIMUM
    state.position[converged] = step.trial[converged]
    rows = state.member[ended]
    ends.position[rows] = state.position[ended]
    ends.value[rows] = state.value[ended]
    ends.curvature[rows] = state.curvature[ended]
    ends.status[rows] = status[ended]
    state.running = state.running & ~ended


def _try_step(state: _State, step: _Step, function: Smooth) -> None:
    """Accept each step that gains, and resize the trust region by how well it was predicted.

    The radius becomes at least twice a step that gained as predicted, half of one that gained
    less, and a quarter of one that is refused.
    """
    value, gradient, curvature = _evaluate(function, step.trial)
    rounding = 1e-13 * (100 + np.abs(state.value))  # of a sum whose terms may cancel
    gained = value - state.value + rounding
    as_predicted = gained > AS_PREDICTED * step.predicted
    state.radius = np.maximum(state.radius, 2 * step.taken)
    if as_predicted.all():  # the usual case, which needs no copying
        state.position = step.trial
        state.previous = step.length
        state.value, state.gradient, state.curvature = value, gradient, curvature
        return
    accepted = gained > WORTH_TAKING * step.predicted
    state.radius = np.where(as_predicted, state.radius, step.taken / np.where(accepted, 2, 4))
    state.position[accepted] = step.trial[accepted]
    state.previous[accepted] = step.length[accepted]
    state.value[accepted] = value[accepted]
    state.gradient[accepted] = gradient[accepted]
    state.curvature[accepted] = curvature[accepted]

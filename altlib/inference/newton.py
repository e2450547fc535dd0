"""Newton's method with a trust region, for a whole batch of likelihoods at once."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from altlib.inference.likelihood import Likelihood
from altlib.model.jet import Array
from altlib.model.numerics import ieee

FLAT = 1e-10  # curvature below this share of the greatest counts as none
SETTLED = 1e-6  # two Newton steps in a row this short end the search, near 1e-12 from the top


class Status(IntEnum):
    MAXIMUM = 0
    NO_MAXIMUM = 1  # a ridge, or a slope that levels off towards a boundary
    UNFINISHED = 2


class Climb(NamedTuple):
    """Where each search ended. `curvature` is minus the Hessian, along the likelihood's basis."""

    position: Array
    loglik: Array
    curvature: Array
    status: Array

    def take(self, members: Array) -> "Climb":
        return Climb(*(array[members] for array in self))


def _evaluate(likelihood: Likelihood, position: Array) -> tuple[Array, Array, Array]:
    jet, size = likelihood(position, 2), likelihood.basis.shape[1]
    value, gradient = jet.value[:, 0], jet.grad[..., 0].T
    curvature = -jet.hess[..., 0].transpose(2, 0, 1)
    if np.isfinite(value.sum() + jet.hess.sum()):
        return value, gradient, curvature
    good = np.isfinite(value + gradient.sum(axis=1) + curvature.sum(axis=(1, 2)))
    return (
        np.where(good, value, -np.inf),
        np.where(good[:, None], gradient, 0),
        np.where(good[:, None, None], curvature, np.eye(size)),
    )


@ieee
def climb(likelihood: Likelihood, start: Array, tries: int = 1, iterations: int = 300) -> Climb:
    """Climb from each row of `start`, which holds the whole batch `tries` times over.

    A search ends when its steps vanish, not when its gradient does: on the way to a boundary the
    gradient fades while the steps stay long, and that must not pass for a maximum. A try is also
    given up when it is closing on a peak no higher than one already found for its sample.
    """
    n, position = len(start), start.copy()
    value, gradient, curvature = _evaluate(likelihood, position)
    result = Climb(position.copy(), value.copy(), curvature.copy(), np.full(n, Status.UNFINISHED))
    members, running = np.arange(n), np.isfinite(value)
    if not likelihood.basis.size:
        return result._replace(status=np.where(running, Status.MAXIMUM, Status.UNFINISHED))
    radius, previous, highest = np.ones(n), np.full(n, np.inf), np.full(n // tries, -np.inf)
    some_ended = False
    for iteration in range(iterations + 1):
        sizes, axes = np.linalg.eigh(curvature)
        floor = FLAT * np.maximum(sizes[:, -1:], 1e-3)
        firmness = sizes[:, 0] / floor[:, 0]
        slope = (gradient[:, None] @ axes)[:, 0]
        step = slope / np.maximum(sizes, floor)
        doubtful = firmness.min() <= 1
        if doubtful:  # where the surface curves upwards, go as far as is allowed
            step = np.where(sizes < -floor, np.copysign(np.inf, slope), step)
        taken = length = np.abs(step).max(axis=1)
        if (length > radius).any():
            taken = np.minimum(length, radius)
            step = np.copysign(np.minimum(np.abs(step), radius[:, None]), step)
        promised = np.vecdot(step, slope - 0.5 * sizes * step)
        trial = position + (axes @ step[..., None])[..., 0] @ likelihood.basis.T

        if doubtful or taken.min() < SETTLED or iteration == iterations or some_ended:
            # On a curved ridge the first short step can still show a little curvature, so a second
            # is needed, unless the peak is too sharp in every direction to be a ridge.
            top = (firmness > 1) & (np.maximum(length, previous) < SETTLED)
            top |= (firmness > 1e5) & (length < SETTLED / 30)
            sample = members % len(highest)
            np.maximum.at(highest, sample[top], value[top])
            beaten = (firmness > 1e5) & (length < 0.1) & (value + 0.95 * promised < highest[sample])
            stalled = (firmness <= 1) & (promised < floor[:, 0] / 30)
            spent = (radius < 1e-12) | (iteration == iterations)
            ended = running & (top | beaten | stalled | spent)
            if ended.any():
                some_ended = True
                status = np.where(firmness < 1e3, Status.NO_MAXIMUM, Status.UNFINISHED)
                status[top], position[top] = Status.MAXIMUM, trial[top]
                for kept, now in zip(result, (position, value, curvature, status), strict=True):
                    kept[members[ended]] = now[ended]
                running = running & ~ended
            keep = np.flatnonzero(running)
            if not len(keep):
                break
            if len(keep) <= len(running) // 2:  # stop paying for the searches that have ended
                likelihood = likelihood.take(keep)
                state = (members, running, position, trial, value, gradient, curvature)
                members, running, position, trial, value, gradient, curvature = (
                    a[keep] for a in state
                )
                sizing = (radius, previous, length, taken, promised)
                radius, previous, length, taken, promised = (a[keep] for a in sizing)

        new_value, new_gradient, new_curvature = _evaluate(likelihood, trial)
        gained = new_value - value + 1e-13 * (100 + np.abs(value))  # forgiving rounding error
        as_promised = gained > 0.5 * promised
        radius = np.maximum(radius, 2 * taken)
        if as_promised.all():
            previous, position = length, trial
            value, gradient, curvature = new_value, new_gradient, new_curvature
            continue
        better = gained > 0.01 * promised
        radius = np.where(as_promised, radius, taken / np.where(better, 2, 4))
        position[better], previous[better] = trial[better], length[better]
        value[better], gradient[better] = new_value[better], new_gradient[better]
        curvature[better] = new_curvature[better]
    return result

"""Roots of many increasing functions at once."""

from collections.abc import Callable

import numpy as np

from altlib.errors import ConvergenceError
from altlib.numerics.floats import Array

FIRST_REACH, LONGEST_REACH = 4.0, 64.0  # of a step, which doubles each time. x is always a log.


def solve_increasing(
    function: Callable[[Array], tuple[Array, Array]], start: Array, top: Array | float
) -> Array:
    """Where increasing functions cross zero, or `top` for those that have not crossed by then.

    `function` returns values and derivatives. Newton's method is kept inside a shrinking bracket.
    scipy's `find_root` would cost more in set-up than a whole information matrix does.
    """
    x = np.minimum(start, top)
    low = np.full_like(x, -np.inf)
    high = np.full_like(x, np.inf)
    reach = FIRST_REACH
    for _ in range(200):
        value, slope = function(x)
        low = np.where(value < 0, x, low)
        high = np.where(value > 0, x, high)
        newton = np.minimum(x + np.clip(-value / slope, -reach, reach), top)

        short = np.abs(newton - x) < 1e-9
        # Beside a pole the steps are short too, however far away the root is.
        stuck = short & (np.abs(value) > 1e-3) & ((value > 0) | (x < top))
        inside = (newton > low) & (newton < high) & ~stuck
        narrow = high - low < np.maximum(1e-13, 1e-15 * np.abs(x))
        done = (np.abs(value) < 1e-14) | narrow | (short & ~stuck)
        if done.all():
            return np.where(inside, newton, x)  # so short a step leaves only rounding error

        if not (inside | done).all():
            halfway = np.clip((low + high) / 2, x - reach, np.minimum(x + reach, top))
            newton = np.where(inside, newton, halfway)
        x = np.where(done, x, newton)
        reach = min(2 * reach, LONGEST_REACH)
    raise ConvergenceError(
        "A quantile could not be found. Check that the parameter values suit the stress's units."
    )

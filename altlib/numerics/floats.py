"""Arrays of floats, and their infinities."""

import functools
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
P = ParamSpec("P")
T = TypeVar("T")

LOG_ZERO = -1e100  # stands for ln 0 where a true infinity would make a derivative undefined


def ieee(function: Callable[P, T]) -> Callable[P, T]:
    """Let overflow and ln 0 give infinities, as IEEE arithmetic defines them.

    A search may visit absurd parameters, and ln 0 is the right log probability of an impossible
    event. A function marked so must itself check that what it hands to the user is a number.
    """

    @functools.wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> T:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return wrapper

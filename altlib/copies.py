"""What objects keep of their arguments: read-only copies, and functions that pickle."""

import pickle
from collections.abc import Callable, Mapping
from typing import Any, Generic, NoReturn, Self, TypeVar

import cloudpickle
import numpy as np

from altlib.errors import DataError

Result = TypeVar("Result")


class FrozenDict(dict[str, Any]):
    """A dict that cannot be changed, and so can be shared, hashed and used as a cache's key."""

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError("These stresses cannot be changed. Make new ones: stress | {name: level}.")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


def frozen(value: Any) -> Any:
    """A read-only copy, in which lists and arrays are tuples."""
    if isinstance(value, Mapping):
        return FrozenDict({name: frozen(item) for name, item in value.items()})
    if hasattr(value, "__array__"):
        value = np.asarray(value).tolist()
    return tuple(map(frozen, value)) if isinstance(value, list | tuple) else value


class Portable(Generic[Result]):
    """A function that can be pickled even if it is a lambda, or is local to another function."""

    def __init__(self, function: Callable[..., Result]) -> None:
        self.function = function

    def __call__(self, /, *arguments: Any, **named: Any) -> Result:
        return self.function(*arguments, **named)

    def __getstate__(self) -> bytes:
        try:
            return bytes(cloudpickle.dumps(self.function))
        except (pickle.PicklingError, TypeError) as error:
            raise DataError(
                f"A function cannot be pickled, and so cannot be sent to another process: {error}. "
                "Keep open files and locks out of it."
            ) from None

    def __setstate__(self, state: bytes) -> None:
        self.function = pickle.loads(state)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self  # as for any function

"""Calls of altlib, written down as they are made, so that the script cannot differ from them."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import is_dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from altlib.model.model import CompetingRisks, Model, modes_of, structure_of
from altlib.model.profiles import Profile, points_of, segments_of
from altlib.model.relations import Term

T = TypeVar("T")
_PLAIN = (str, int, float, type(None))


class Script:
    """Some `lines`, which may use the names of an `earlier` script."""

    def __init__(self, earlier: Script | None = None) -> None:
        self.lines: list[str] = []
        self._named: list[tuple[object, str]] = list(earlier._named) if earlier else []

    def knows(self, value: T, code: str) -> T:
        """From now on, write this very object as `code`."""
        self._named.insert(0, (value, code))
        return value

    def assign(self, name: str, value: T) -> T:
        self.lines.append(f"{name} = {self.source(value)}")
        return self.knows(value, name)

    def call(self, name: str, function: Callable[..., T], /, *given: Any, **options: Any) -> T:
        """Call a function, and keep its result as `name`. Options that are None are left out."""
        options = {key: value for key, value in options.items() if value is not None}
        result = function(*given, **options)
        self.lines.append(f"{name} = {self.call_source(function, *given, **options)}")
        return self.knows(result, name)

    def show(self, name: str, function: Callable[..., T], /, *given: Any, **options: Any) -> T:
        """The same, for a result that the script is to print."""
        result = self.call(name, function, *given, **options)
        self.lines.append(f"print({name!r}, {name})")
        return result

    def call_source(self, function: Any, /, *given: Any, **options: Any) -> str:
        named = (f"{key}={self.source(v)}" for key, v in options.items() if v is not None)
        return f"{self.source(function)}({', '.join([*map(self.source, given), *named])})"

    def source(self, value: Any) -> str:
        """Python that makes the value again, exactly."""
        value = value.item() if isinstance(value, np.generic) else value
        if isinstance(value, _PLAIN):
            endless = isinstance(value, float) and not math.isfinite(value)
            return f"float('{value}')" if endless else repr(value)
        for known, code in self._named:
            if known is value or isinstance(known, Profile) and known.__eq__(value) is True:
                return code
        if isinstance(value, pd.DataFrame):
            columns = (f"    {k!r}: {self.source(list(v))},\n" for k, v in value.items())
            return f"pd.DataFrame({{\n{''.join(columns)}}})"
        if isinstance(value, Mapping):
            return (
                f"{{{', '.join(f'{self.source(k)}: {self.source(v)}' for k, v in value.items())}}}"
            )
        if isinstance(value, Sequence | np.ndarray | pd.Series):
            items = ", ".join(map(self.source, value))
            return f"({items}{',' * (len(value) == 1)})" if type(value) is tuple else f"[{items}]"
        if hasattr(value, "__self__"):
            return f"{self.source(value.__self__)}.{value.__name__}"
        return f"alt.{value.__name__}" if hasattr(value, "__name__") else self._made(value)

    def _made(self, value: Any) -> str:
        """One of altlib's own objects. What holds the user's Python is left for them to supply."""
        if isinstance(value, Profile):
            return self._profile(value)
        if isinstance(value, CompetingRisks):
            modes = {mode.key: own for mode, own in modes_of(value)}
            return self.call_source(CompetingRisks, modes)
        if isinstance(value, Model) and not structure_of(value).parametrization:
            parts = value.distribution, *value.relations
            return self.call_source(Model, *parts, shape=list(value.shape) or None)
        own = type(value).__module__.startswith("altlib.") and is_dataclass(value)
        if own and not isinstance(value, Model | Term):
            taken = inspect.signature(type(value)).parameters.items()
            given = {k: getattr(value, k) for k, p in taken if getattr(value, k) != p.default}
            return self.call_source(type(value), **given)
        name = f"your_{type(value).__name__.lower()}_{len(self._named) + 1}"
        self.lines.append(f"# Define {name} first, as you did: {' '.join(repr(value).split())}")
        self.knows(value, name)
        return name

    def _profile(self, profile: Profile) -> str:
        _, first, _, rate = segments_of(profile).tolist()
        if rate[-1]:
            return self.call_source(Profile.ramp, rate[0], start=first[0])
        through = self.call_source(Profile.through, points_of(profile))
        return through + (f".repeat({profile.period!r})" if profile.period else "")


def program(lines: Sequence[str]) -> str:
    """The lines, after the imports that they need."""
    pandas = ["import pandas as pd"] * any("pd.DataFrame" in line for line in lines)
    return "\n".join(["import altlib as alt", *pandas, "", *lines, ""])

"""The controls of an explorer. Each offers a finite list of values, the same in both renderings."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

from altlib.errors import DataError


def show(value: object) -> str:
    """Write a value for a reader: whole numbers in full, others to four significant digits."""
    if isinstance(value, bool) or not isinstance(value, Real):
        return str(value)
    if isinstance(value, Integral):
        return f"{int(value):,}"
    number = float(value) + 0.0  # turns -0.0 into 0.0
    if math.isnan(number):
        return "undefined"
    if math.isinf(number):
        return "∞" if number > 0 else "-∞"
    rounded = f"{number:.4g}"
    return f"{float(rounded):,.0f}" if 1e3 <= abs(float(rounded)) < 1e7 else rounded


class Control:
    """A label, the values on offer, the text shown for each, and the position it starts at."""

    def __init__(self, label: str, values: Sequence[Any], texts: Sequence[str]) -> None:
        if not isinstance(label, str) or not label.strip():
            raise DataError(f"a control's first argument is its label, with units; got {label!r}.")
        if len(values) < 2:
            raise DataError(f"{label!r} needs at least two values to move between.")
        text, count = Counter(texts).most_common(1)[0]
        if count > 1:
            raise DataError(f"{label!r} has {count} values that all read {text}. Keep one.")
        self.label, self.values, self.texts = label, list(values), list(texts)
        self.start = 0

    def _start_at(self, text: str) -> None:
        if text not in self.texts:
            raise DataError(
                f"{self.label!r} cannot start at {text}. Use one of: {'; '.join(self.texts)}."
            )
        self.start = self.texts.index(text)


class Slider(Control):
    """A slider over the given numbers, which starts at ``start`` or else in the middle.

    >>> Slider("Ramp rate (V/h)", [0.5, 1, 2, 4], start=1).texts
    ['0.5', '1', '2', '4']
    """

    def __init__(self, label: str, values: Iterable[float], *, start: float | None = None) -> None:
        numbers: list[Any] = list(values) if isinstance(values, Iterable) else [None]
        if not all(isinstance(v, Real) and not math.isnan(v) for v in numbers):
            raise DataError(
                f"the slider {label!r} needs a list of numbers, such as np.linspace(0, 1, 11); "
                f"got {values!r}. For anything else use a Choice."
            )
        # Remove the rounding noise of arange and linspace, so that 0.3 is 0.3 and 0 is 0.
        step = min((abs(a - b) for a, b in zip(numbers, numbers[1:], strict=False)), default=0)
        noise = 1e-12 * step if math.isfinite(step) else 0
        numbers = [
            int(v) if isinstance(v, Integral) else 0.0 if abs(v) < noise else float(f"{v:.12g}")
            for v in numbers
        ]
        super().__init__(label, numbers, [show(v) for v in numbers])
        self.start = len(numbers) // 2
        if start is not None:
            self._start_at(show(numbers[numbers.index(start)] if start in numbers else start))


class Choice(Control):
    """A menu, which starts at the option named ``start`` or else at the first.

    ``options`` is a list of values, or a dict from the name shown to the value passed on.
    """

    def __init__(
        self, label: str, options: Mapping[str, Any] | Iterable[Any], *, start: object = None
    ) -> None:
        if isinstance(options, str) or not isinstance(options, Iterable):
            raise DataError(f"the choice {label!r} needs a list or a dict; got {options!r}.")
        names = list(options)
        values = list(options.values()) if isinstance(options, Mapping) else names
        super().__init__(label, values, [show(name) for name in names])
        if start is not None:
            self._start_at(show(start))

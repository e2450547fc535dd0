"""What is asked of a test, and the words for it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from altlib.data.levels import describe
from altlib.display.report.page import digits
from altlib.errors import check_names, number
from altlib.files.tables.units import life_unit
from altlib.model.profiles import Profile
from altlib.text import find

METHODS = {"Profile likelihood": "profile", "Wald": "wald", "Bootstrap": "bootstrap"}


@dataclass(frozen=True)
class Question:
    """The time by which a fraction `p` fails at `use`, and the reliability after `time` there."""

    use: dict[str, Any]
    p: float = 0.1
    time: float | None = None
    level: float = 0.95
    method: str = "profile"
    unit: str | None = None  #: of time
    converted: Mapping[str, str] = field(default_factory=dict)  #: how to show a stress so named

    def __post_init__(self) -> None:
        vars(self)["p"] = number(self.p, "The fraction failing, p,", "probability")
        vars(self)["level"] = number(self.level, "The level", "probability")
        check_names([self.method], METHODS.values(), "method")
        if self.time is not None:
            vars(self)["time"] = number(self.time, "The time in service", "positive")

    @property
    def b_life(self) -> str:
        return f"B{100 * self.p:g} life"

    @property
    def confidence(self) -> str:
        return f"{100 * self.level:g}%"

    @property
    def steady(self) -> bool:
        return not any(isinstance(stress, Profile) for stress in self.use.values())

    @property
    def settled(self) -> bool:
        """Whether each stress in use is steady or repeats."""
        return all(s.period for s in self.use.values() if isinstance(s, Profile))

    @property
    def to_fit(self) -> float | None:
        """The factor from a failure rate to FIT, which are failures in a billion hours."""
        unit = life_unit(self.unit or "")
        return 3600e9 / unit.size if unit and unit.kind == "time" else None

    def lasting(self, time: float) -> str:
        return f"{digits(time)} {self.unit or 'units of time'}"

    def labelled(self, name: str) -> str:
        return f"{name} ({self.unit})" if self.unit else name

    def at(self, stress: Mapping[str, Any]) -> str:
        named = {self.converted.get(find(n, self.converted) or "", n): s for n, s in stress.items()}
        return f" at {describe(named)}" if stress else ""

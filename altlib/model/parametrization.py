"""Other coordinates for a model than its intercept, slopes and shapes."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from altlib.numerics.jet import Jet


class Parametrization(ABC):
    """Other coordinates for a model, such as those of a paper. Both maps act on jets."""

    @property
    @abstractmethod
    def names(self) -> dict[str, bool]:
        """The name of each parameter, and whether it must be positive."""

    @abstractmethod
    def to_general(self, *own: Jet) -> Sequence[Jet]:
        """The intercept, slopes and shapes."""

    @abstractmethod
    def from_general(self, *general: Jet) -> Sequence[Jet]:
        """The inverse of `to_general`."""


@dataclass(frozen=True)
class AtUseStress(Parametrization):
    """A power law written as scale = exp(g0) (s0 / s)^g1, with its own names for the shapes."""

    s0: float
    shapes: tuple[str, ...]

    @property
    def names(self) -> dict[str, bool]:
        return {"g0": False, "g1": False} | dict.fromkeys(self.shapes, True)

    def to_general(self, *own: Jet) -> Sequence[Jet]:
        return own[0] + own[1] * np.log(self.s0), *own[1:]

    def from_general(self, *general: Jet) -> Sequence[Jet]:
        return general[0] - general[1] * np.log(self.s0), *general[1:]

"""Srivastava and Savita (2017): ramp tests of a parallel system whose failures may be masked.

Two inverse Weibull components, of shapes beta1 and beta2, share the scale exp(g0) (s0 / s)^g1.
The paper's test has one ramp rate, which cannot separate the four parameters; `plan` has two.
"""

from altlib.errors import number
from altlib.model.distributions import InverseWeibull
from altlib.model.model import Life, Model, restructured
from altlib.model.parallel import Parallel
from altlib.model.parametrization import AtUseStress
from altlib.model.profiles import Profile
from altlib.model.relations import InversePower
from altlib.planning.criteria import DOptimal
from altlib.planning.plans import Group, Plan, TypeI

__all__ = ["BOUNDS", "CRITERION", "guess", "model", "one_ramp", "plan"]

_USE, _UNITS, _END, _FASTEST = 10.0, 30, 0.25, 400.0


def model(s0: float = _USE) -> Model:
    """The paper's model, in (g0, g1, beta1, beta2)."""
    use = number(s0, "The use stress s0", "positive")
    system = Parallel(InverseWeibull(), InverseWeibull())
    return restructured(
        Model(system, InversePower("stress")), parametrization=AtUseStress(use, ("beta1", "beta2"))
    )


def guess(g0: float = -1.86, g1: float = 0.55, beta1: float = 2.12, beta2: float = 1.12) -> Life:
    """The planning values of the paper's example."""
    return model().at({"g0": g0, "g1": g1, "beta1": beta1, "beta2": beta2})


def plan(
    low: float,
    share: float,
    high: float = _FASTEST,
    masking: float = 0.0,
    n: int = _UNITS,
    end: float | None = _END,
) -> Plan:
    """Two ramps from zero stress: a `share` of the systems at rate `low`, the rest at `high`.

    `masking` is the chance that a failure's cause stays unknown. The test stops at time `end`,
    or runs every system to failure if that is None.

    >>> round(CRITERION(guess(), plan(50, 0.5)) * 1e5, 4)
    2.7706
    """
    share = number(share, "The share at the low rate", "share")
    return _ramps([(low, share), (high, 1 - share)], masking, n, end)


def one_ramp(k: float, masking: float = 0.0, n: int = _UNITS, end: float | None = None) -> Plan:
    """The paper's test: every system on a ramp of rate k. Its information matrix is singular."""
    return _ramps([(k, 1.0)], masking, n, end)


def _ramps(rates: list[tuple[float, float]], masking: float, n: int, end: float | None) -> Plan:
    groups = [Group(Profile.ramp(number(k, "A ramp rate", "positive")), part) for k, part in rates]
    return Plan(groups, n, None if end is None else TypeI(end), masking=masking)


#: The paper's criterion.
CRITERION = DOptimal()
#: The bounds, like the end of the test, are the book's: the paper has none.
BOUNDS = {"low": (1.0, _FASTEST), "share": (0.0, 1.0)}

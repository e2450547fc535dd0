"""Srivastava and Gupta (2014): a time-censored ramp-and-soak test of a Burr XII life.

The scale is exp(g0) (s0 / s)^g1, so exp(g0) is the scale at the use stress s0, and c is the shape.
"""

import numpy as np

from altlib.errors import DataError, number
from altlib.model.distributions import BurrXII
from altlib.model.model import Life, Model, restructured
from altlib.model.parametrization import AtUseStress
from altlib.model.profiles import Profile, segments_of
from altlib.model.relations import InversePower
from altlib.planning.criteria import ReliabilityVariance
from altlib.planning.limits import Limit
from altlib.planning.plans import Group, Plan, TypeI

__all__ = ["BOUNDS", "CHAMBER", "CRITERION", "guess", "model", "plan", "printed_plan"]

_USE, _END, _UNITS = 20.0, 15.0, 35


def model(k: float = 10, s0: float = _USE) -> Model:
    """The paper's model, in (g0, g1, c), with k known and use stress s0."""
    use = number(s0, "The use stress s0", "positive")
    return restructured(
        Model(BurrXII(k), InversePower("stress")), parametrization=AtUseStress(use, ("c",))
    )


def guess(g0: float = 26.8, g1: float = 22, c: float = 1, k: float = 10) -> Life:
    """The planning values of the paper's example, any of which may be changed."""
    return model(k).at({"g0": g0, "g1": g1, "c": c})


def plan(b1: float, t2: float, t4: float, s1: float = 30, s2: float = 10, n: int = _UNITS) -> Plan:
    """The continuous five-segment test, which ends at time 15.

    The stress rises from 20 at rate b1, soaks at s1 until t2, falls at rate b1 / 2, soaks at s2
    until t4, and then rises at rate 2 b1. The rates settle when each soak begins.

    >>> plan(b1=10, t2=6.5, t4=12).groups[0].stress
    Profile.through([(0, 20), (1, 30), (6.5, 30), (10.5, 10), (12, 10), (15, 70)])
    """
    b1 = number(b1, "The ramp rate b1", "positive")
    t2, t4 = number(t2, "The change time t2"), number(t4, "The change time t4")
    s1, s2 = number(s1, "The soak level s1"), number(s2, "The soak level s2", "positive")
    if s1 < _USE or s1 <= s2:
        raise DataError(
            f"The soaks are at s1 = {s1:g} and s2 = {s2:g}, but the stress must rise from {_USE:g} "
            f"to s1 and then fall to s2. Give an s1 of at least {_USE:g}, and an s2 below it."
        )
    t1, t3 = (s1 - _USE) / b1, t2 + (s1 - s2) / (b1 / 2)
    times = np.array([t1, t2, t3, t4, _END])
    if np.diff(times).min() < -1e-12:  # a soak of no length may come out a rounding error short
        raise DataError(
            f"The changes would come at {t1:.6g}, {t2:.6g}, {t3:.6g} and {t4:.6g}, which are not "
            f"in order between 0 and {_END:g}. Ramp faster, or move t2 or t4."
        )
    levels = [s1, s1, s2, s2, s2 + 2 * b1 * (_END - t4)]
    return _through([(0, _USE), *zip(np.maximum.accumulate(times), levels, strict=True)], n)


def printed_plan() -> Plan:
    """The paper's optimum taken literally. Its ramps miss their soaks, so the stress jumps."""
    b1, t1, t2, t3, t4 = 7.94625, 1.7116, 4.10926, 7.365, 11.18
    up = [(0, _USE), (t1, _USE + b1 * t1), (t1, 30), (t2, 30)]
    down = [(t3, 30 - b1 / 2 * (t3 - t2)), (t3, 10), (t4, 10)]
    return _through([*up, *down, (_END, 10 + 2 * b1 * (_END - t4))], _UNITS)


def _through(points: list[tuple[float, float]], n: int) -> Plan:
    return Plan([Group(Profile.through(points))], n, TypeI(_END))


def _soaks(plan: Plan) -> tuple[float, float]:
    """How long the stress is held before it first falls, and how long after.

    They are read from the plan, so that the limits hold for whatever levels it was made with.
    """
    profile = plan.groups[0].stress
    if not isinstance(profile, Profile):
        raise DataError(f"The stress {profile!r} has no soaks to limit. Use ramp_soak.plan.")
    begin, _, _, rate = segments_of(profile)
    held, fallen = np.diff(begin) * (rate[:-1] == 0), np.cumsum(rate[:-1] < 0) > 0
    return float(held[~fallen].sum()), float(held[fallen].sum())


#: The paper's criterion: the variance of the reliability at time 10,000 under the use stress.
CRITERION = ReliabilityVariance(1e4, _USE)
#: The book's bounds on the design variables. The paper states none, but a faster ramp always
#: does better, so no optimum exists without a limit on b1.
BOUNDS = {"b1": (2.0, 10.0), "t2": (1.0, 14.0), "t4": (5.0, 15.0)}
#: The book's limits on the chamber: a peak stress of 70, and soaks at least 1 long.
CHAMBER = (
    Limit.peak_stress(70),
    Limit("first soak", lambda plan: _soaks(plan)[0], at_least=1),
    Limit("second soak", lambda plan: _soaks(plan)[1], at_least=1),
)

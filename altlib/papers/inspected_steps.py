"""Migdadi, Al-Olaimat and Meqdadi (2023): a step-stress test with inspections and removals.

At a constant stress S the survivors are exp(-t^(2 beta) / (2 theta^2)), with theta = c S^p. The
scale is therefore theta^(1 / beta), and it is a negative p that makes stress shorten life.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from altlib.errors import DataError, number
from altlib.model.distributions import PowerRayleigh
from altlib.model.model import Life, Model, restructured
from altlib.model.parametrization import Parametrization
from altlib.model.profiles import Profile
from altlib.model.relations import InversePower
from altlib.numerics.jet import Jet, exp, log
from altlib.planning.criteria import Criterion
from altlib.planning.limits import Limit
from altlib.planning.optimal.optimization import optimize
from altlib.planning.plans import Group, Inspections, Plan, stopping_rule

__all__ = [
    "BOUNDS",
    "LEVEL_BOUNDS",
    "LIMITS",
    "SCHEMES",
    "by_equation_2_6",
    "guess",
    "model",
    "optimum",
    "plan",
]

_LEVELS = (0.3, 0.5, 1.0, 1.3)


@dataclass(frozen=True)
class _Parameters(Parametrization):
    @property
    def names(self) -> dict[str, bool]:
        return {"c": True, "p": False, "beta": True}

    def to_general(self, *own: Jet) -> Sequence[Jet]:
        c, p, beta = own
        return log(c) / beta, -p / beta, beta

    def from_general(self, *general: Jet) -> Sequence[Jet]:
        intercept, slope, shape = general
        return exp(intercept * shape), -slope * shape, shape


def model() -> Model:
    """The paper's model, in (c, p, beta). The paper takes p > 0; here it may have either sign."""
    return restructured(
        Model(PowerRayleigh(), InversePower("stress")), parametrization=_Parameters()
    )


def guess(c: float = 2, p: float = 0.3, beta: float = 1.2) -> Life:
    """By default, the first setting of the paper's simulation study."""
    return model().at({"c": c, "p": p, "beta": beta})


def plan(
    d1: float = 0.4,
    d2: float = 0.6,
    d3: float = 0.25,
    d4: float = 0.25,
    s1: float = _LEVELS[0],
    s2: float = _LEVELS[1],
    s3: float = _LEVELS[2],
    s4: float = _LEVELS[3],
    removal: float = 0.0,
    n: int = 30,
) -> Plan:
    """Four steps of durations d_j at stresses s_j, each ending in an inspection.

    At each of the first three inspections a survivor is taken off test with probability `removal`.
    The defaults are the paper's Table 1.

    >>> plan(removal=0.05).censoring
    Inspections(times=(0.4, 1.0, 1.25, 1.5), removals=(0.05, 0.05, 0.05))
    """
    times = list(accumulate(number(d, "A step's duration", "positive") for d in (d1, d2, d3, d4)))
    inspections = Inspections(times, [number(removal, "The removal probability", "share")] * 3)
    return Plan([Group(Profile.steps([s1, s2, s3, s4], times[:-1]))], n, inspections)


def by_equation_2_6(test: Plan) -> Plan:
    """The test whose counts follow the paper's equation 2.6, for a `test` made by `plan`.

    That equation carries each finished step forward by its end time, in place of its duration. So
    it is the correct model of a longer test, in which each step runs on after its inspection.

    >>> by_equation_2_6(plan()).groups[0].stress
    Profile.steps([0.3, 0.5, 1, 1.3], change_at=[0.4, 1.4, 2.65])
    """
    profile, seen = test.groups[0].stress, test.censoring
    if len(test.groups) > 1 or not (isinstance(profile, Profile) and isinstance(seen, Inspections)):
        raise DataError("Equation 2.6 is for one group under inspected steps. Give plan(...).")
    ends = np.array(seen.times)
    durations, begins = np.diff(ends, prepend=0), np.cumsum(ends) - ends
    steps = Profile.steps(profile(ends - durations / 2), begins[1:])
    return Plan([Group(steps)], test.n, Inspections(begins + durations, seen.removals))


def optimum(
    guess: Life,
    criterion: Criterion,
    removal: float = 0.0,
    n: int = 50,
    *,
    as_printed: bool = False,
) -> dict[str, float]:
    """The best durations and stresses for `plan`, within the book's bounds and limits.

    The best plans jump once, after the first, second or third inspection, and each of those
    valleys is searched. With `as_printed` the information is that of the paper's equation 2.6.
    """

    def family(**variables: float) -> Plan:
        test = plan(**variables, removal=removal, n=n)
        return by_equation_2_6(test) if as_printed else test

    bounds, found = BOUNDS | LEVEL_BOUNDS, []
    end = Limit("end", lambda d1, d2, d3, d4: d1 + d2 + d3 + d4, at_most=1.5)
    for low in (1, 2, 3):
        start = dict(zip(bounds, [0.35] * 4 + [0.35] * low + [1.25] * (4 - low), strict=True))
        limits = end, *LIMITS[1:]
        found.append(optimize(family, guess, criterion, bounds, limits, start=start, warn=False))
    return dict(min(found, key=lambda best: best.value).variables)


def _rise(j: int) -> Limit:
    def rise(**variables: float) -> float:
        before, after = (variables.get(f"s{i}", _LEVELS[i - 1]) for i in (j - 1, j))
        return after - before

    return Limit(f"s{j} - s{j - 1}", rise, at_least=0)


#: The book's bounds on the durations. The paper states none.
BOUNDS = dict.fromkeys(["d1", "d2", "d3", "d4"], (0.1, 1.2))
#: The book's bounds on the stresses, for when they are to be chosen too.
LEVEL_BOUNDS = dict.fromkeys(["s1", "s2", "s3", "s4"], (0.3, 1.3))
#: The removal probability in each of the paper's three censoring schemes.
SCHEMES = {"PSC1": 0.0, "PSC2": 0.05, "PSC3": 0.1}
#: As in Table 1, the test ends by time 1.5 and the stress never falls.
LIMITS = (
    Limit("end", lambda plan: stopping_rule(plan.censoring)[0], at_most=1.5),
    *map(_rise, (2, 3, 4)),
)

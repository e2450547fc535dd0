"""Srivastava and Mittal (2012): a failure-censored, partially accelerated test.

Life at the use condition is logistic(mu, sigma), cut off at 0. After the switch a unit ages beta
times as fast. The one stress, "accelerated", is 0 at the use condition and 1 after the switch.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize

from altlib.errors import DataError, number
from altlib.model.distributions import TruncatedLogistic
from altlib.model.model import Life, Model, restructured
from altlib.model.parametrization import Parametrization
from altlib.model.relations import LogLinear
from altlib.numerics.jet import Jet, exp, log
from altlib.planning.criteria import DOptimal
from altlib.planning.information import information
from altlib.planning.plans import Group, Plan, TypeII

__all__ = [
    "BOUNDS",
    "CRITERION",
    "appendix_information",
    "appendix_optimum",
    "guess",
    "model",
    "plan",
]

_UNITS, _STOP = 36, 0.8


@dataclass(frozen=True)
class _Parameters(Parametrization):
    @property
    def names(self) -> dict[str, bool]:
        return {"beta": True, "mu": False, "sigma": True}

    def to_general(self, *own: Jet) -> Sequence[Jet]:
        beta, mu, sigma = own
        return log(sigma), -log(beta), mu / sigma

    def from_general(self, *general: Jet) -> Sequence[Jet]:
        intercept, slope, shape = general
        return exp(-slope), shape * exp(intercept), exp(intercept)


def model() -> Model:
    """The paper's model, in (beta, mu, sigma)."""
    return restructured(
        Model(TruncatedLogistic(), LogLinear("accelerated")), parametrization=_Parameters()
    )


def guess(beta: float = 3.5, mu: float = 3, sigma: float = 2) -> Life:
    """The planning values of the paper's example."""
    return model().at({"beta": beta, "mu": mu, "sigma": sigma})


def plan(q1: float, qr: float = _STOP, n: int = _UNITS) -> Plan:
    """Switch when the fraction q1 of the n units has failed, and stop when qr has.

    The counts n q1 and n qr need not be whole, so that q1 can be optimised; `simulate` rounds them.
    """
    return Plan([Group(0, then=1, after=q1)], n, TypeII(qr))


def appendix_information(
    guess: Life, q1: float, qr: float = _STOP, n: int = _UNITS
) -> pd.DataFrame:
    """The information as the paper's appendix defines it.

    The appendix takes a test that switches and stops at fixed times, and averages its information
    over the (n q1)-th and (n qr)-th failure times. That average is exactly n / (n + 1) times the
    information of a test with one more unit and the same two failure counts. For the test that
    is really run, use `information(guess, plan(q1, qr, n))`.
    """
    plan(q1, qr, n)  # so that a refusal quotes the caller's own numbers
    shrink = n / (n + 1)
    return information(guess, plan(q1 * shrink, qr * shrink, n + 1), warn=False) * shrink


def appendix_optimum(guess: Life, qr: float = _STOP, n: int = _UNITS) -> float:
    """The q1 that maximises the determinant of `appendix_information`, as in Table 4.2.

    At least one failure is kept on each side of the switch. The determinant can have two peaks,
    so the range is scanned and every peak is climbed.

    >>> round(appendix_optimum(guess(), qr=0.5), 6)
    0.330905
    """

    def loss(q1: float) -> float:
        return -float(np.linalg.slogdet(appendix_information(guess, q1, qr, n)).logabsdet)

    stop, units = TypeII(qr).fraction, number(n, "The number of units, n,", "count")
    if stop * units <= 2:
        raise DataError(
            f"With n = {n} and qr = {qr:g} the test stops after {stop * units:g} failures, too "
            "few for three parameters. Raise n or qr."
        )
    grid = np.linspace(1 / units, stop - 1 / units, 7)
    scan = [np.inf, *map(loss, grid), np.inf]
    edges = np.pad(grid, 1, mode="edge")
    peaks = [
        optimize.minimize_scalar(loss, bounds=(edges[i], edges[i + 2]), options={"xatol": 3e-7})
        for i in range(len(grid))
        if scan[i + 1] == min(scan[i : i + 3])
    ]
    return float(min(peaks, key=lambda peak: peak.fun).x)


#: The paper's criterion.
CRITERION = DOptimal()
#: The range of q1 that suits the paper's example, which stops at qr = 0.8.
BOUNDS = {"q1": (0.05, 0.75)}

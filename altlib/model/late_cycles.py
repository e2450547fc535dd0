"""The integral of S(t) over many cycles of a long log, from the nodes of only one of them.

With one failure mode, S depends on the time only through exposure. Let u(t) be the share of a
cycle's exposure that is given by its time t. Every cycle has the same u, so over the cycles k,

    sum of the integrals of S = the integral over one cycle of G(u(t)),  G(u) = sum of S(k + u)

where S(k + u) is the survival after k + u cycles' worth of exposure. G is smooth, however rough the
log. So it is fitted by Legendre polynomials, and each of those is integrated over the one cycle.
"""

import numpy as np
from numpy.polynomial import legendre

from altlib.model.integrals import Integrals, Nodes
from altlib.model.pieces import Spans, runs_of
from altlib.model.point import Point
from altlib.model.schedule import Schedule
from altlib.model.stretch import Stretch
from altlib.numerics.floats import Array
from altlib.numerics.jet import Jet, exp, log, only
from altlib.numerics.logs import logaddexp
from altlib.numerics.quadrature import TOLERANCE, gathered, integrate

LONG_LOG = 24  # segments in a cycle, beyond which this is the quicker way
SHARES = (1 - np.cos(np.linspace(0, np.pi, 9))) / 2  # the values of u at which G is found
_TO_COEFFICIENTS = np.linalg.inv(legendre.legvander(2 * SHARES - 1, len(SHARES) - 1))


def is_long_cycle(schedule: Schedule) -> bool:
    return bool(schedule.cycle) and schedule.segments > LONG_LOG


def log_survival_integral(point: Point, schedule: Schedule, cycles: float) -> Jet | None:
    """From 0 to the end of so many cycles, for a point of one mode and a schedule of one history.

    There is none if the polynomials miss the tolerance, as when most fail within one early cycle.
    """
    assert schedule.cycle
    plain = point.without_derivatives()
    lead, period = schedule.cycle.lead[0], schedule.cycle.period[0]
    whole = Stretch.until(schedule, np.array([[lead, lead + period]]))
    w_at_end = plain.log_exposure(whole).value[:, 1:]

    def survival_and_exposure(stretch: Stretch) -> Array:
        survival = np.exp(plain.at(stretch).log_survival().value)
        return np.array([survival, np.exp(plain.log_exposure(stretch).value - w_at_end)])

    first = np.zeros(2, dtype=int)
    lead_and_cycle = Spans(first, np.array([0, lead]), np.array([lead, lead + period]), first)
    early = Integrals(plain, schedule, lead_and_cycle, survival_and_exposure)
    (log_early,) = early.log_jets(point, [None])

    coefficients = _sums_over_cycles(point, schedule, cycles).map(lambda a: a @ _TO_COEFFICIENTS.T)
    in_the_cycle = early.nodes.take(np.flatnonzero(early.nodes.span == 1))
    integrals = _polynomial_integrals(point, whole, in_the_cycle)
    late = (coefficients * integrals).map(lambda a: a.sum(axis=-1, keepdims=True))

    error = period * np.abs(coefficients.value[:, -2:]).sum(axis=1, keepdims=True)
    total = np.exp(log_early.value) + late.value
    undefined = np.isnan(log_early.value)
    if not (undefined | (error <= TOLERANCE * total)).all():
        return None
    return logaddexp(log_early, only(late.value > 0, log(late), -np.inf))


def _sums_over_cycles(point: Point, schedule: Schedule, cycles: float) -> Jet:
    """G at each of the `SHARES`, summed over k from 1 up to `cycles`."""
    last_segment = np.array([[schedule.segments - 2]])
    length = schedule.length[:, -2:-1]

    def log_survival(at: Point, k: Array) -> Jet:
        # To the end of the first cycle, and then k + u - 1 more.
        more = (k + SHARES[:, None] - 1).reshape(1, -1)
        return at.at(Stretch(schedule, 0 * last_segment, last_segment, length, more)).log_survival()

    def by_share(a: Array) -> Array:
        return a.reshape(*a.shape[:-1], len(SHARES), -1)

    def survival(run: Array, k: Array) -> tuple[Array, tuple[Array, Array]]:
        return by_share(np.exp(log_survival(point.without_derivatives(), k).value)), (run, k)

    runs = runs_of(np.ones(1), np.array([cycles]), np.zeros(1, dtype=int))
    assert runs
    _, k, repeats = gathered(integrate(survival, runs, known=1.0))
    logs = log_survival(point, k)
    return only(~(logs.value < -300), exp(logs)).map(lambda a: by_share(a) @ repeats)


def _polynomial_integrals(point: Point, whole: Stretch, nodes: Nodes) -> Jet:
    """Of each Legendre polynomial in 2 u(t) - 1 over the first cycle, which `whole` bounds."""
    ends = point.log_exposure(whole)
    w_at_start, w_at_end = ends.take(np.array([[0]])), ends.take(np.array([[1]]))
    in_the_lead = exp(w_at_start - w_at_end)
    reached = exp(point.log_exposure(nodes.stretch(whole.schedule)) - w_at_end)
    x = (reached - in_the_lead) * (2 / (1 - in_the_lead)) - 1

    def summed(derivative: int, factor: Array | float) -> Array:
        """The weighted sum over the nodes of factor * that derivative of each polynomial."""
        series = legendre.legder(np.eye(len(SHARES)), derivative)
        heights = legendre.legvander(x.value, len(series) - 1)  # (batch, node, degree)
        weighted = np.atleast_2d(factor * nodes.weight)[..., None, :]
        return np.asarray((weighted @ heights)[..., 0, :] @ series)

    if not x.order:
        return Jet(summed(0, 1.0))
    hess = None if x.order < 2 else summed(2, x.grad[:, None] * x.grad) + summed(1, x.hess)
    return Jet(summed(0, 1.0), summed(1, x.grad), hess)

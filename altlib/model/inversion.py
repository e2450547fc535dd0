"""The inverse of `Exposure`: the time by which a changing stress has given so much."""

import numpy as np

from altlib.model.exposure import Exposure
from altlib.model.stretch import Stretch, in_the_cycle
from altlib.numerics.floats import LOG_ZERO, Array
from altlib.numerics.jet import Jet, gather
from altlib.numerics.logs import log1mexp
from altlib.numerics.roots import solve_increasing

LOG_NEVER = 250.0  # a search for a time gives up at this ln time, and calls it never


def time_at(exposure: Exposure, log_exposure: Array, history: Array | int) -> Array:
    """When the exposure reaches exp(log_exposure); infinite if it never does.

    Under a cycle, the whole cycles are counted first:

        exposure = exposure in the lead + cycles * exposure per cycle + a part of one cycle's
    """
    schedule = exposure.schedule
    history = np.atleast_2d(history)
    if not schedule.cycle:
        return _time_as_laid_out(exposure, log_exposure, history)
    lead, period = schedule.cycle.lead[history], schedule.cycle.period[history]
    lead_segments = (~in_the_cycle(schedule)).reshape(-1, schedule.segments).sum(axis=1) - 1
    first_repeated = history * schedule.segments + lead_segments[history]
    log_in_lead = gather(exposure.at_begin.value, first_repeated)
    log_per_cycle = gather(exposure.per_cycle.value, history)

    needed = np.exp(_log_difference(log_exposure, log_in_lead) - log_per_cycle)
    cycles = np.where((needed > 1) & (period < np.inf), np.ceil(needed) - 1, 0)
    part = np.clip(np.nan_to_num(needed - cycles), 1e-15, 1)  # rounding may have left it none
    log_rest = np.logaddexp(log_in_lead, log_per_cycle + np.log(part))

    within = _time_as_laid_out(exposure, np.where(cycles, log_rest, log_exposure), history)
    within = np.minimum(within, lead + period)
    return np.asarray(np.where(cycles, within + cycles * period, within))


def _log_difference(log_a: Array, log_b: Array) -> Array:
    """ln(a - b)."""
    return np.asarray(log_a + log1mexp(Jet(log_b - log_a)).value)


def _time_as_laid_out(exposure: Exposure, log_exposure: Array, history: Array) -> Array:
    """Find the segment, take off the exposure before it, and see how long the rest takes."""
    schedule = exposure.schedule
    index, log_dose = history, log_exposure
    if schedule.segments > 1:
        index = schedule.locate(exposure.at_begin.value, log_exposure, history)
        log_dose = _log_difference(log_exposure, gather(exposure.at_begin.value, index))
    elapsed = _time_for_dose(exposure, index, log_dose)
    begin = gather(schedule.begin, index)
    if schedule.resting is not None:  # nothing fails in a rest, nor by rounding down to its end
        elapsed = np.where(gather(schedule.resting, index), np.inf, elapsed)
        elapsed = np.maximum(elapsed, np.spacing(begin))
    return np.asarray(begin + np.minimum(elapsed, gather(schedule.length, index)))


def _time_for_dose(exposure: Exposure, index: Array, log_dose: Array) -> Array:
    """From the beginning of a segment. At a steady stress, ln time = ln dose + sum of slope * x."""
    schedule = exposure.schedule
    start = gather(schedule.level, index)
    x = schedule.predictor.x(start, exposure.terms)
    products = [slope * term for slope, term in zip(exposure.slope_values, x, strict=True)]
    log_if_steady = log_dose + sum(products)
    if not schedule.ramping:
        return np.asarray(np.exp(log_if_steady))

    rate = gather(schedule.rate, index)
    k = exposure.closed_form
    formula = None if k is None else exposure.terms[k].ramp_time
    if k is not None and formula:
        (j,) = schedule.predictor.inputs(exposure.terms[k])
        own_dose = log_dose + sum(products[:k] + products[k + 1 :])
        on_ramp = formula(exposure.slope_values[k], start[j], rate[j], own_dose)
    else:
        # Begin the search no later than when the stress has doubled, or has gone from 0 to 1.
        size = np.where(start == 0, 1, np.abs(start))
        log_doubled = np.log((size / np.abs(rate)).min(axis=0))
        guess = np.fmin(np.where(np.isfinite(log_if_steady), log_if_steady, 0), log_doubled)
        on_ramp = _solve_ramp(exposure, index, log_dose, guess)
    return np.where(rate.any(axis=0), on_ramp, np.exp(log_if_steady))


def _solve_ramp(exposure: Exposure, index: Array, log_dose: Array, guess: Array) -> Array:
    """By Newton's method in ln time, for which d ln dose / d ln time = time * rate / dose."""
    schedule = exposure.schedule
    index, log_dose, guess = np.broadcast_arrays(index, log_dose, guess)
    log_time = log_dose.copy()  # which is right for a dose of 0 or infinity
    sought = (np.abs(log_dose) < -LOG_ZERO / 2) & gather(schedule.rate, index).any(axis=0)
    if schedule.resting is not None:
        sought &= ~gather(schedule.resting, index)
    columns = np.s_[:, sought.any(axis=0)]
    index, log_dose, sought = index[columns], log_dose[columns], sought[columns]
    history = index // schedule.segments

    def gap(log_time: Array) -> tuple[Array, Array]:
        stretch = Stretch(schedule, history, index, np.exp(log_time))
        reached = exposure.log_dose(stretch, 0).value
        log_rate = -(exposure.slope_values * stretch.changing_x).sum(axis=0)
        return np.where(sought, reached - log_dose, 0), np.exp(log_time + log_rate - reached)

    latest = np.minimum(np.log(gather(schedule.length, index)), LOG_NEVER)
    found = solve_increasing(gap, guess[columns], latest)
    found = np.where(found < LOG_NEVER, found, np.inf)
    log_time[columns] = np.where(sought, found, log_dose)
    return np.asarray(np.exp(log_time))

"""Re-running a test whose plan is known only from its data."""

import numpy as np

from altlib.data.lifedata import LifeData
from altlib.data.sample import Sample
from altlib.errors import DataError, warn
from altlib.model.law import odds_of
from altlib.model.model import Life, point_of
from altlib.model.observations import Block, Kind
from altlib.model.schedule import Schedule
from altlib.model.stretch import Stretch
from altlib.numerics.floats import Array, ieee
from altlib.simulation.censoring import InferredCensoring
from altlib.simulation.sampling import draw_causes, failure_times, occupied


class Replay:
    """Call it to draw a batch of samples from `truth`, watched as `data` were."""

    @ieee
    def __init__(self, truth: Life, sample: Sample) -> None:
        self.truth, data, (self.schedule, history) = truth, sample.data, sample.histories
        seen = np.where(data.failed, data.upper, data.lower)
        place = _places(self.schedule, history, seen)
        if self.schedule.is_constant:  # rows at the same stress share a history, to be tallied
            _, first, same = np.unique(place, axis=0, return_index=True, return_inverse=True)
            history = first[same.ravel()]
        # Units that share a history and an age at entry form a class.
        (self.histories, self.entries), kind = np.unique(
            [history, data.entry], axis=1, return_inverse=True
        )
        rows = np.argsort(kind := kind.ravel(), kind="stable")
        rows = np.repeat(rows, (data.count * (seen > data.entry))[rows])
        self.histories, self.classes = self.histories.astype(int), kind[rows]
        self.origin = _origin(data)[rows]
        lower, upper = (_since(ends[rows], self.origin) for ends in (data.lower, data.upper))
        self.censoring = InferredCensoring(lower, upper, place[rows])
        masked = data.count[data.failed & (sample.causes == 0)].sum()
        self.masking = masked / max(data.failures, 1)
        _warn_if_switched(self.schedule, history, data)

    @ieee
    def __call__(self, replicates: int, rng: np.random.Generator) -> list[Block]:
        point, odds = point_of(self.truth), rng.logistic(size=(replicates, len(self.classes)))
        history, entry = self.histories[self.classes], self.entries[self.classes]
        if entry.any():  # each unit is known to have lasted until it entered
            lasted = Block("right", self.schedule, history, entry[None], np.ones((1, 1)))
            before = np.where(entry > 0, -lasted.log_probability(point).value, 0)
            odds = odds_of(before + np.logaddexp(0, odds))
        time = np.maximum(failure_times(point, odds, self.schedule, history), entry) - self.origin
        stop = self.censoring.stops[rng.integers(len(self.censoring.stops), size=replicates)]
        for units, triggers in self.censoring.counted:
            stop[:, units] = _take_off(time[:, units], stop[:, units], triggers, rng)
        if np.isinf(np.minimum(time, stop)).any():
            raise DataError(
                "Under the fitted model some units never fail, and the data do not show when the "
                "test would have stopped. Give plan=."
            )
        failed, since, until = time <= stop, time.copy(), time.copy()
        for units, edges, unseen in self.censoring.inspected:
            k = np.searchsorted(edges, time[:, units])
            found = np.minimum(np.append(edges, np.inf)[k], stop[:, units])
            since[:, units] = np.where(unseen[k], edges[k - 1], time[:, units])
            until[:, units] = np.where(unseen[k], found, time[:, units])
        exact, origin = failed & (since == until), self.origin
        since, until, stop = (np.maximum(t + origin, entry) for t in (since, until, stop))
        kinds: list[tuple[Kind, Array, Array, Array]] = [
            ("exact", exact, until, until),
            ("right", ~failed, stop, stop),
        ]
        if self.censoring.inspected:
            kinds.append(("left", failed & (since == 0), since, until))
            kinds.append(("interval", failed & ~exact & (since > 0), since, until))
        blocks = [block for kind in kinds for block in self._tally(*kind)]
        return occupied([part for b in blocks for part in draw_causes(point, b, self.masking, rng)])

    def _tally(self, kind: Kind, chosen: Array, since: Array, time: Array) -> list[Block]:
        """The `chosen` units as blocks. Each class gets as few columns as its outcomes need."""
        where = np.flatnonzero(chosen)
        row, unit = np.divmod(where, len(self.classes))
        own = self.classes[unit]
        opens = np.diff(row * (self.classes[-1] + 1) + own, prepend=-1) > 0
        group, rank = opens.cumsum() - 1, np.arange(len(row))
        if kind != "exact":  # alike outcomes share a column; exact failures each draw a cause
            where = where[np.lexsort((time.take(where), group))]
            rank = (opens | (np.diff(time.take(where), prepend=0) != 0)).cumsum()
        rank -= rank[opens][group]
        np.maximum.at(width := np.zeros(self.classes[-1] + 1, dtype=int), own, rank + 1)
        column, size = (width.cumsum() - width)[own] + rank, width.sum()
        place = row * size + column
        count = np.bincount(place, minlength=len(chosen) * size).reshape(len(chosen), size)
        last = np.zeros(size, dtype=int)
        last[column] = where
        source = np.tile(last, (len(chosen), 1))  # an empty place repeats another replicate
        source.put(place, where)
        classes = np.repeat(np.arange(len(width)), width)
        time, since, histories = time.take(source), since.take(source), self.histories[classes]
        block = Block(kind, self.schedule, histories, time, 1.0 * count, since)
        return block.entered(self.entries[classes])


def _since(times: Array, origin: Array) -> Array:
    """The differences, rounded so that equal periods of watch come out equal."""
    if not origin.any():
        return times
    return np.array([float(f"{t:.10g}") for t in times - origin])


def _origin(data: LifeData) -> Array:
    """Each unit's entry, if that is what stops and inspections were timed from; or else 0."""
    by_age, by_watch = (
        len(np.unique(_since(data.lower, origin)[data.lower < data.upper]))
        for origin in (0 * data.entry, data.entry)
    )
    return np.asarray(data.entry * (by_watch <= by_age))


def _take_off(
    time: Array, stop: Array, triggers: list[tuple[int, int]], rng: np.random.Generator
) -> Array:
    """The stops, when the failure of each given rank takes so many survivors off at random."""
    for rank, count in triggers:
        moment = np.sort(np.where(time <= stop, time, np.inf))[:, rank - 1, None]
        taken = np.minimum(time, stop) > moment
        if count < time.shape[1]:
            lots = np.where(taken, rng.random(time.shape), np.inf)
            taken &= lots <= np.sort(lots)[:, count - 1, None]
        stop = np.where(taken, moment, stop)
    return stop


def _places(schedule: Schedule, history: Array, seen: Array) -> Array:
    """Each row's stresses: for a profile, its levels at five times through the test."""
    times = [1.0] if schedule.is_constant else np.quantile(seen, np.linspace(0, 1, 5))
    levels = [Stretch.until(schedule, np.full((1, len(seen)), t), history).end for t in times]
    return np.column_stack([np.zeros(len(seen)), *np.concatenate(levels)[:, 0]])


def _warn_if_switched(schedule: Schedule, history: Array, data: LifeData) -> None:
    if schedule.segments != 2 or schedule.ramping:
        return
    at_the_step = (data.lower == data.upper) & (data.upper == schedule.begin[0, 2 * history + 1])
    if at_the_step.any():
        warn(
            f"The stress changed at time {data.upper[at_the_step][0]:g}, just as a unit failed. "
            "The data cannot show whether that failure set off the change, and the bootstrap keeps "
            "its time fixed. Give plan= to say which: Group(..., then=, after=) or Profile.steps."
        )

"""Spans of time cut at every change of stress, so that an integrand is smooth on each piece."""

from typing import NamedTuple

import numpy as np

from altlib.model.rough_ramps import has_rough_ramps, rough_times
from altlib.model.schedule import Schedule
from altlib.numerics.floats import Array
from altlib.numerics.quadrature import Runs, numbered

EACH_CYCLE = 32  # so many whole cycles are each integrated. Later ones are summed as runs.


class Spans(NamedTuple):
    """From `since` to `until`, each under a `history`.

    Each adds to an `integral`. Those are numbered from 0, and the spans lie in their order.
    """

    history: Array
    since: Array
    until: Array
    integral: Array


class Laps(NamedTuple):
    """Parts of spans that lie within the schedule as it is laid out, so many `cycles` later."""

    span: Array
    since: Array
    until: Array
    cycles: Array


class Pieces(NamedTuple):
    """Parts of laps within one `segment`, from `start` after it begins.

    Times are counted from the segment's beginning, and so keep their digits however late that is.
    """

    lap: Array
    segment: Array
    start: Array
    length: Array


def laps_of(schedule: Schedule, spans: Spans) -> tuple[Laps, Runs | None]:
    """The laps of each span, and the runs of whole cycles that are too many to list.

    Under a cycle a span is the rest of its first cycle, some whole ones, and a part of its last.
    """
    every = np.arange(len(spans.since))
    if not schedule.cycle:
        return Laps(every, spans.since, spans.until, np.zeros(len(every))), None
    since, first = schedule.folded(spans.since, spans.history)
    until, last = schedule.folded(spans.until, spans.history)
    lead = schedule.cycle.lead[spans.history]
    lap_end = lead + schedule.cycle.period[spans.history]
    crosses = last > first
    heads = Laps(every, since, np.where(crosses, lap_end, until), first)
    tails = Laps(every, lead, np.where(crosses, until, lead), last)

    listed_until = np.clip(EACH_CYCLE, first + 1, np.maximum(last, first + 1))
    span, k = numbered((listed_until - first - 1).astype(int))
    middles = whole_laps(schedule, spans, span, first[span] + 1 + k)

    parts = [np.concatenate(part) for part in zip(heads, middles, tails, strict=True)]
    order = np.argsort(parts[0], kind="stable")
    return Laps(*(part[order] for part in parts)), runs_of(listed_until, last, spans.integral)


def whole_laps(schedule: Schedule, spans: Spans, span: Array, cycles: Array) -> Laps:
    """One whole cycle for each `span` that is named."""
    assert schedule.cycle
    lead = schedule.cycle.lead[spans.history[span]]
    return Laps(span, lead, lead + schedule.cycle.period[spans.history[span]], cycles)


def runs_of(first: Array, stop: Array, integral: Array) -> Runs | None:
    """Each span's cycles from `first` up to `stop`, as runs that end at most 4 times as late."""
    counts = np.where(stop > first, np.ceil(np.log2(stop / first) / 2), 0).astype(int)
    if not counts.any():
        return None
    span, k = numbered(counts)
    low = first[span] * 4.0**k
    return Runs(low, np.minimum(4 * low, stop[span]), span, integral[span])


def pieces_of(schedule: Schedule, history: Array, laps: Laps) -> Pieces:
    """Given each lap's history. Pieces of no length are left out."""
    pieces = _by_segment(schedule, history, laps)
    return _cut(pieces, rough_times(schedule)) if has_rough_ramps(schedule) else pieces


def _cut(pieces: Pieces, times: Array) -> Pieces:
    """Also at these times into each segment, which are (cut, segment)."""
    end = pieces.start + pieces.length
    inner = np.clip(times[:, pieces.segment], pieces.start, end)
    edges = np.vstack([pieces.start, inner, end]).T
    piece, k = np.nonzero(np.diff(edges) > 0)
    start = edges[piece, k]
    return Pieces(pieces.lap[piece], pieces.segment[piece], start, edges[piece, k + 1] - start)


def _by_segment(schedule: Schedule, history: Array, laps: Laps) -> Pieces:
    if schedule.segments == 1:
        (lap,) = (laps.until > laps.since).nonzero()
        return Pieces(lap, history[lap], laps.since[lap], (laps.until - laps.since)[lap])
    just_after = np.nextafter(laps.since, np.inf)
    first, last = schedule.locate(schedule.begin, np.array([just_after, laps.until]), history)
    lap, k = numbered(np.maximum(last - first + 1, 0))
    index = first[lap] + k
    begin = schedule.begin[0, index]
    start = np.maximum(laps.since[lap] - begin, 0)
    length = np.minimum(laps.until[lap] - begin, schedule.length[0, index]) - start
    (kept,) = (length > 0).nonzero()
    return Pieces(lap[kept], index[kept], start[kept], length[kept])

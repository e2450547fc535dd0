"""How a test was watched and stopped, as far as its data show. docs/methods.md has the rules.

The test is taken as a whole, and is divided by stress only where one rule does not fit all of it.
So a stress that was measured for each unit gives the same answer as one that was set for each oven.
"""

from typing import NamedTuple

import numpy as np

from altlib.data.nonparametric import kaplan_meier
from altlib.numerics.floats import Array

IMPUTATIONS = 16  # of the times at which the failed units would have been stopped
NEIGHBOURS = 30  # so few units are divided further only at a gap between ovens
MOST_TRIGGERS = 100  # with more, removals at failures act as removals at random times do
FEWEST = 5  # units of differing stress that can show an inspection schedule of their own


class NoSchedule(Exception):
    """The intervals overlap in a way that no schedule of inspections explains."""


class Inspected(NamedTuple):
    """Units whose failure in (edges[k - 1], edges[k]] is known only so far, where `unseen[k]`."""

    units: Array
    edges: Array
    unseen: Array


class InferredCensoring:
    """From the bounds on each unit's life, and its stresses as a row of `place`. A unit was
    `unchecked` if its lower bound is merely its entry, and so is no sign of an inspection.

    `stops` has a column for each unit and a row for each imputation. `counted` lists each set
    of units that failures take off test, with the rank of each such failure and how many it takes.
    `inspected` lists the schedules of inspection.
    """

    def __init__(self, lower: Array, upper: Array, place: Array, unchecked: Array) -> None:
        self._unchecked = unchecked
        self._lower, self._upper, self._failed = lower, upper, np.isfinite(upper)
        self._seen = np.where(self._failed, upper, lower)
        self._place = place / np.maximum(np.ptp(place, axis=0), 1e-300)
        self._rng = np.random.default_rng(0)
        self.counted: list[tuple[Array, list[tuple[int, int]]]] = []
        self.inspected: list[Inspected] = []
        every = np.arange(len(lower))
        self.stops = np.tile(self._seen, (np.clip(2_000_000 // len(lower), 1, IMPUTATIONS), 1))
        self._running = np.tile(self._failed, (len(self.stops), 1))  # not yet given a stop
        if (self._failed & (lower < upper)).any():
            self._find_inspections(every)
        self._find_stops(every, whole_ovens=True)
        self.stops[self._running] = np.inf
        for units, edges, unseen in self.inspected:
            if unseen.all():
                self.stops[:, units] = np.minimum(self.stops[:, units], edges[-1])

    def _divide(self, units: Array) -> tuple[list[Array], bool]:
        """The units on each side of the most telling gap in stress; and if it parts two ovens."""
        ordered = np.sort(self._place[units], axis=0)
        gaps, below = np.diff(ordered, axis=0), np.arange(1, len(units))[:, None]
        if not gaps.any():
            return [], False
        k, j = np.unravel_index(np.argmax(gaps * np.sqrt(below * below[::-1])), gaps.shape)
        low = self._place[units, j] <= ordered[k, j]
        return [units[low], units[~low]], gaps[k, j] > max(0.02, 10 * np.median(gaps[:, j]))

    def _find_stops(self, units: Array, whole_ovens: bool) -> None:
        seen, failed = self._seen[units], self._failed[units]
        stops = np.unique(seen[~failed])
        if not len(stops):
            return
        one_end = len(stops) == 1 and stops[0] == seen.max()
        parts, between_ovens = ([], False) if one_end else self._divide(units)
        triggers = self._triggers(units, one_end) if whole_ovens and not between_ovens else {}
        if between_ovens or (len(units) > NEIGHBOURS and not triggers):
            for part in parts:
                self._find_stops(part, whole_ovens and between_ovens)
        self._impute(units)
        if triggers:
            timed = ~(np.isin(self.stops[:, units], list(triggers)) | self._running[:, units])
            self.stops[:, units] = np.where(timed, self.stops[:, units], np.inf)
            self._running[:, units] = False
            self.counted.append((units, list(triggers.values())))

    def _triggers(self, units: Array, one_end: bool) -> dict[float, tuple[int, int]]:
        """Each time at which a failure took units off test, with its rank and how many."""
        seen, failed = self._seen[units], self._failed[units]
        failures = np.sort(seen[failed])
        stops, counts = np.unique(seen[~failed & np.isin(seen, failures)], return_counts=True)
        # Among times so coarse that failures tie, a stop could meet a failure by chance.
        telling = one_end or (np.diff(failures).all() and len(stops) <= MOST_TRIGGERS)
        if not telling or (self._lower[units] < seen).any():
            return {}
        counts[stops == seen.max()] = len(units)
        ranks = failures.searchsorted(stops, "right")
        return dict(zip(stops, zip(ranks, counts, strict=True), strict=True))

    def _impute(self, units: Array) -> None:
        """Draw a later stop for each unit still running, from the Kaplan-Meier estimate of the
        stops. One that outlasts all these units is left for a wider set of them to stop."""
        row, column = np.nonzero(self._running[:, units])
        seen, failed, at = self._seen[units], self._failed[units], (row, units[column])
        stops, stopped = np.unique(seen[~failed], return_counts=True)
        between = np.bincount(stops.searchsorted(seen[failed]), minlength=len(stops) + 1)
        unstopped = kaplan_meier(stopped, between[1:])
        reached = np.append(1, unstopped)[np.searchsorted(stops, self.stops[at])]
        drawn = np.searchsorted(-unstopped, -reached * self._rng.random(len(row)))
        self.stops[at] = np.append(stops, seen.max())[drawn]
        self._running[at] = drawn == len(stops)

    def _find_inspections(self, units: Array) -> None:
        lower, upper, failed = self._lower[units], self._upper[units], self._failed[units]
        exact = lower == upper
        found = units[failed & ~exact]
        until = self._upper[found]
        since = _openings(self._lower[found], until, self._unchecked[found], upper[exact])
        agreed = _apart(since, until, upper[exact])
        parts, between_ovens = self._divide(units)
        mixed = len(until) and exact.any()  # one oven may have been watched, and another inspected
        if between_ovens and (mixed if agreed else all(map(self._can_show_a_schedule, parts))):
            for part in parts:
                self._find_inspections(part)
            return
        if not agreed:
            # A unit found failed before the next round was being taken off test. If there was no
            # earlier round for any of them, each unit was looked at just once.
            openings, which = np.unique(since, return_inverse=True)
            rounds = np.zeros(len(openings))
            np.maximum.at(rounds, which, until)
            taken_off = (until < rounds[which]) | (not since.any())
            self._running[:, found[taken_off]] = False
            until = rounds[which]
        if not _apart(since, until, upper[exact]):
            raise NoSchedule
        self._add_schedule(units, since, until, exact.any())

    def _can_show_a_schedule(self, units: Array) -> bool:
        alike = len(units) > 1 and not np.ptp(self._place[units], axis=0).any()
        return alike or len(units) >= FEWEST

    def _add_schedule(self, units: Array, since: Array, until: Array, watched: bool) -> None:
        edges = np.unique(np.concatenate([[0], since, until]))
        unseen = np.isin(np.append(edges, np.inf), until)
        if not watched:  # a survivor's last day was an inspection, unless it left between two
            stops = self._seen[units][~self._failed[units]]
            edges = np.union1d(edges, stops[~unseen[np.searchsorted(edges, stops)]])
            unseen = np.ones(len(edges) + 1, dtype=bool)
        self.inspected.append(Inspected(units, edges, unseen))


def _openings(since: Array, until: Array, unchecked: Array, exact: Array) -> Array:
    """Where each interval would have begun, had its unit been there from the start.

    An `unchecked` unit joined between two rounds, so its interval goes back to the earlier one.
    """

    def back_to(rounds: Array) -> Array:
        rounds = np.union1d(0, rounds)
        latest = rounds[np.searchsorted(rounds, since, "right") - 1]
        return np.where(unchecked, latest, since)

    passed = since[~unchecked]
    for openings in back_to(np.append(passed, until)), since:
        if _apart(openings, until, exact):
            return openings
    return back_to(passed)  # some units were looked at between rounds, so `until` is no guide


def _apart(since: Array, until: Array, exact: Array) -> bool:
    """Whether no interval holds an exact failure time, or an end of another interval."""
    edges = np.unique(np.concatenate([since, until, exact]))
    return bool((np.searchsorted(edges, until) - np.searchsorted(edges, since) == 1).all())

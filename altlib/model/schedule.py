"""The stress histories of a test, laid out as arrays."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from altlib.errors import DataError, check_names, listing, number, numbers
from altlib.model.jet import Array
from altlib.model.profiles import Profile, Stress
from altlib.model.relations import Relation


def by_name(relations: Sequence[Relation], stress: Stress, partial: bool = False) -> dict[str, Any]:
    """A stress in any of its forms, as a dict in the order of the relations."""
    names = [relation.name for relation in relations]
    if stress is not None and not isinstance(stress, Mapping):
        if len(names) != 1:
            raise DataError(
                f"The model's stresses are {listing(names)}, so stress={stress!r} is unclear. "
                + ("Give a dict of stresses by name." if names else "Leave it out.")
            )
        return {names[0]: stress}
    given = stress or {}
    check_names(given, names, "stress")
    missing = [name for name in names if name not in given]
    if missing and not partial:
        raise DataError(f"No value is given for {listing(missing)}. Give every stress a value.")
    return {name: given[name] for name in names if name in given}


def take_batch(array: Array, members: Array) -> Array:
    """Some members of a batch. An array that the whole batch shares stays as it is."""
    return array if array.shape[-2] == 1 else array[..., members, :]


@dataclass(frozen=True, eq=False)
class Schedule:
    """Several histories, each padded to the same number of straight segments.

    `begin` is (batch, history * segment); `level` and `rate` have the stress as a first axis.
    The batch axis has length 1 unless the history depends on the failures, as at a switch.
    """

    relations: tuple[Relation, ...]
    segments: int
    begin: Array
    level: Array
    rate: Array

    @classmethod
    def constant(cls, relations: tuple[Relation, ...], columns: Sequence[Any], n: int) -> Schedule:
        """n histories at constant stress, from one column of levels for each relation."""
        level = np.empty((len(relations), 1, n))
        for relation, column, row in zip(relations, columns, level, strict=True):
            row[:] = numbers(column, f"The stress {relation.name!r}")
            relation._check(row)
        return cls(relations, 1, np.zeros((1, n)), level, np.zeros_like(level))

    @classmethod
    def of(cls, relations: tuple[Relation, ...], stresses: Sequence[Stress]) -> Schedule:
        """One history for each of `stresses`."""
        histories = [list(by_name(relations, stress).values()) for stress in stresses]
        knots = [
            sorted({0.0}.union(*(s.change_times for s in history if isinstance(s, Profile))))
            for history in histories
        ]
        segments = max(map(len, knots))
        # Padding repeats the first knot, which makes segments of no length.
        begin = np.array([[0.0] * (segments - len(k)) + k for k in knots])
        level, rate = np.zeros((2, len(relations), *begin.shape))
        for h, history in enumerate(histories):
            for j, (relation, stress) in enumerate(zip(relations, history, strict=True)):
                if isinstance(stress, Profile):
                    level[j, h], rate[j, h] = stress._at(begin[h], "right")
                    ends = np.array(stress._segments)[:, 1:3].ravel()
                else:
                    level[j, h] = number(stress, f"The stress {relation.name!r}")
                    ends = level[j, h]
                relation._check(ends)
        shape = (len(relations), 1, begin.size)
        return cls(
            relations, segments, begin.reshape(1, -1), level.reshape(shape), rate.reshape(shape)
        )

    def switched(self, time: Array, then: Schedule) -> Schedule:
        """This constant stress until `time`, (batch, 1), and the constant stress `then` after."""
        level = np.concatenate([self.level, then.level], axis=-1)
        return Schedule(self.relations, 2, np.hstack([0 * time, time]), level, 0 * level)

    def take(self, members: Array) -> Schedule:
        if len(self.begin) == 1:
            return self
        return replace(self, begin=self.begin[members])

    @cached_property
    def ramping(self) -> list[int]:
        """Which stresses ramp, anywhere."""
        return [j for j, rate in enumerate(self.rate) if rate.any()]

    @cached_property
    def resting(self) -> Array:
        """Which segments hold some stress at a level that does no damage."""
        resting = np.zeros(self.level.shape[1:], dtype=bool)
        for relation, level, rate in zip(self.relations, self.level, self.rate, strict=True):
            if relation._harmless is not None:
                resting |= (level == relation._harmless) & (rate == 0)
        return resting

    @cached_property
    def rests(self) -> bool:
        return bool(self.resting.any())

    @property
    def is_constant(self) -> bool:
        return self.segments == 1 and not self.ramping

    @cached_property
    def length(self) -> Array:
        """How long each segment lasts; infinite for the last of each history."""
        length = np.roll(self.begin, -1, axis=1) - self.begin
        length[:, self.segments - 1 :: self.segments] = np.inf
        return np.asarray(length)

    def locate(self, marks: Array, target: Array, history: Array | int) -> Array:
        """The last segment of each column's history whose mark is below its target."""
        first = np.atleast_1d(history) * self.segments
        found = np.atleast_2d(first)
        for k in range(1, self.segments):
            found = found + (marks[:, first + k] < target)
        return found

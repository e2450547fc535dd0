"""A proof that an allocation is optimal, or nearly so: the general equivalence theorem."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from altlib.errors import DataError
from altlib.model.model import Life
from altlib.model.profiles import Stress
from altlib.planning.criteria import Criterion, DOptimal, bind
from altlib.planning.information import group_unit, inverse_root
from altlib.planning.plans import Group, Plan, TypeII
from altlib.text import abridged


@dataclass(frozen=True, repr=False, eq=False)
class Certificate:
    """What `certify` found."""

    #: What a unit at each candidate is worth, where the plan's average unit is worth 1.
    curve: "pd.Series[float]"
    #: The same for each of the plan's own groups.
    groups: tuple[float, ...]
    #: The plan is at least this efficient against any allocation over those and the candidates.
    efficiency: float
    #: The stress, a candidate or the plan's own, at which a unit is worth most.
    best: Stress

    def __repr__(self) -> str:
        return (
            f"Efficiency at least {self.efficiency:.4f} "
            f"over {len(self.curve)} candidates\n"
            f"Worth of a unit in each group: {abridged(f'{g:.4f}' for g in self.groups)}; "
            f"at the best candidate: {self.curve.max():.4f}"
        )


def certify(
    guess: Life,
    plan: Plan,
    criterion: Criterion,
    candidates: Iterable[Stress] | Mapping[Any, Stress],
) -> Certificate:
    """Bound how much better any sharing of the units among `candidates` could be than `plan`.

    `candidates` is a list of stresses, or a dict of them by label: constant or profiles, all
    censored as the plan is. The plan's shares are optimal if and only if no unit is worth more
    than 1, and its efficiency is at least 1 over the greatest worth.

    The bound holds for large samples at this guess. It says nothing of stresses that are not
    candidates, and takes no account of limits on the shares or on the fraction failing. Where
    failures stop the test or switch the stress, the theorem does not apply: that is a `DataError`.

    >>> import altlib as alt
    >>> guess = alt.Model(alt.Exponential(), alt.LogLinear("x")).at({"intercept": 0, "x": -1})
    >>> plan = alt.Plan([alt.Group(0, 0.5), alt.Group(1, 0.5)], n=20)
    >>> certify(guess, plan, alt.DOptimal(), [0, 0.5, 1]).curve.round(3).tolist()
    [1.0, 0.5, 1.0]
    """
    bound = bind(criterion, guess)
    free = bound.free
    inverse = inverse_root(guess, plan, free)
    if isinstance(plan.censoring, TypeII) or any(g.after is not None for g in plan.groups):
        raise DataError(
            "In this plan a count of failures stops the test or switches the stress, so a group's "
            "information is not proportional to its size and the equivalence theorem does not "
            "apply. Use optimize, or certify the like plan with times in place of the counts."
        )
    labels, stresses = _labelled(candidates)
    value = bound.value(inverse)

    def worth(stress: Stress) -> float:
        # With M = R'R for the whole plan run at this stress, and covariance V = C C', this is
        # tr(V M) / p for D, and for the others the criterion at V M V over that at V.
        root = np.sqrt(plan.n) * group_unit(guess, plan, Group(stress)).root[:, free] @ inverse
        if isinstance(criterion, DOptimal):
            return float(np.sum(root**2) / len(free))
        return bound.value(inverse @ root.T) / value

    everything = [*stresses, *(group.stress for group in plan.groups)]
    worths = [worth(stress) for stress in everything]
    return Certificate(
        pd.Series(worths[: len(labels)], index=labels, name="worth").rename_axis("candidate"),
        tuple(worths[len(labels) :]),
        min(1 / max(worths), 1.0),
        everything[int(np.argmax(worths))],
    )


def _labelled(candidates: Any) -> tuple[list[Any], list[Stress]]:
    """The labels and the stresses. A stress that is not a plain number is labelled by its text."""
    given = candidates.values() if isinstance(candidates, Mapping) else candidates
    stresses = [Group(stress).stress for stress in given] if isinstance(given, Iterable) else []
    if not stresses:
        raise DataError(f"The candidates are {candidates!r}. Give a list of stresses.")
    if isinstance(candidates, Mapping):
        return list(candidates), stresses
    return [s if isinstance(s, float) else repr(s) for s in stresses], stresses

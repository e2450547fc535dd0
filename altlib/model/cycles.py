"""Several stresses of which some repeat: writing them out as profiles that do not."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from altlib.model.profiles import Profile, segments_of

MOST_SEGMENTS = 200_000  # that are written out
LARGEST_RATIO = 1000  # two periods are in a simple ratio if its denominator is no greater


class Written(NamedTuple):
    """A history of stresses, of which none repeats."""

    stresses: Mapping[str, Any]
    lead: float = 0.0  #: when the stresses begin to repeat together,
    period: float = np.inf  #: and after how long. The first such period is written out.
    end: float = np.inf  #: if they never do, how far they are written out


def written_out(history: Mapping[str, Any], segments: int) -> Written:
    """Until the stresses have repeated together once, or else for about so many `segments`."""
    profiles = {name: s for name, s in history.items() if isinstance(s, Profile)}
    cycles = {name: s for name, s in profiles.items() if s.period}
    if not cycles:
        return Written(history)
    others = [s for name, s in profiles.items() if name not in cycles]
    periods = [s.period for s in cycles.values() if s.period]
    pace = sum(len(s.change_times) / s.period for s in cycles.values() if s.period)  # of segments

    def until(end: float) -> dict[str, Any]:
        return {**history, **{name: _repeated(s, end) for name, s in cycles.items()}}

    period = _common_period(periods)
    settled = max(map(_last_change, others), default=0.0)
    if max(period, settled) < np.inf:
        lead = period * math.ceil(settled / period)
        given = sum(len(s.change_times) for s in profiles.values())
        if round((lead + period) * pace) <= max(MOST_SEGMENTS, given):
            return Written(until(lead + period), lead, period)
    end = max(segments / pace, min(periods))
    return Written(until(end), end=end)


def _common_period(periods: list[float]) -> float:
    """The least common multiple, which is infinite unless the periods are in a simple ratio."""
    longest = max(periods)
    ratios = [Fraction(longest / own).limit_denominator(LARGEST_RATIO) for own in periods]
    common = longest * math.lcm(*(ratio.denominator for ratio in ratios))
    whole = all(math.isclose(common / own, round(common / own), rel_tol=1e-9) for own in periods)
    return common if whole else np.inf


def _last_change(profile: Profile) -> float:
    """When it comes to a level: never, if it ends in a ramp."""
    begin, _, _, rate = segments_of(profile)[:, -1]
    return np.inf if rate else float(begin)


def _repeated(profile: Profile, end: float) -> Profile:
    """Its cycles one after another, with a steady last segment that begins at `end`."""
    *cycle, (period, *held) = segments_of(profile).T.tolist()
    count = math.ceil(end / period * (1 - 1e-9))
    segments = [(begin + k * period, *rest) for k in range(count) for begin, *rest in cycle]
    return Profile((*(segment for segment in segments if segment[0] < end), (end, *held)))

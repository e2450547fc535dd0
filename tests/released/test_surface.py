"""A program written against any release still finds every name, attribute and argument."""

import json
from pathlib import Path

import pytest

from tests.released.surface import surface

RELEASES = sorted(Path(__file__).parent.glob("*/surface.json"))
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD", "VAR_POSITIONAL")


def breaks(old, new):
    """Why a call that suited the arguments `old` might fail, or mean something else, with `new`."""
    if new is None:
        return ["can no longer be called"]
    now = {name: (i, kind, default) for i, (name, kind, default) in enumerate(new)}
    found = []
    for i, (name, kind, default) in enumerate(old):
        if name not in now:
            found.append(f"{name} is gone")
            continue
        place, new_kind, new_default = now.pop(name)
        widened = new_kind == "POSITIONAL_OR_KEYWORD" and not kind.startswith("VAR")
        if (kind in POSITIONAL and place != i) or (kind != new_kind and not widened):
            found.append(f"{name} has moved")
        if default and default != new_default:
            found.append(f"{name} has another default")
    needed = [n for n, (_, kind, default) in now.items() if not (default or kind.startswith("VAR"))]
    return found + [f"{name} is new and needed" for name in needed]


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.parent.name)
def test_everything_released_is_still_there(release):
    then, now = json.loads(release.read_bytes()), surface()
    assert len(then) > 400
    assert [name for name in then if name not in now] == []
    broken = {name: breaks(old, now[name]) for name, old in then.items() if old is not None}
    assert {name: why for name, why in broken.items() if why} == {}


A, B = ["a", "POSITIONAL_OR_KEYWORD", False], ["b", "POSITIONAL_OR_KEYWORD", "1"]


@pytest.mark.parametrize(
    ("new", "why"),
    [
        ([A, B, ["c", "KEYWORD_ONLY", "None"]], []),
        ([A], ["b is gone"]),
        ([B, A], ["a has moved", "b has moved"]),
        ([A, ["b", "KEYWORD_ONLY", "1"]], ["b has moved"]),
        ([A, ["b", "POSITIONAL_OR_KEYWORD", "2"]], ["b has another default"]),
        ([A, B, ["c", "KEYWORD_ONLY", False]], ["c is new and needed"]),
    ],
)
def test_the_comparison_notices_each_kind_of_break(new, why):
    assert breaks([A, B], new) == why

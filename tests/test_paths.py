"""docs/architecture.md gives the paths that a real fit and a real plan take."""

import re
import sys
from pathlib import Path

import pytest

import altlib as alt

PACKAGE = Path(alt.__file__).parent
PAGE = (Path(__file__).parents[1] / "docs" / "architecture.md").read_text(encoding="utf-8")
FILE = r"`([\w/]+\.py)`"


def functions_called(code):
    """By the last line of `code`, as (file, function)."""
    *setting_up, last = code.strip().splitlines()
    names, called = {"alt": alt}, set()
    exec("\n".join(setting_up), names)

    def note(frame, event, _):
        if event == "call":
            called.add((frame.f_code.co_filename, frame.f_code.co_qualname))

    earlier = sys.getprofile()
    sys.setprofile(note)
    try:
        exec(last, names)
    finally:
        sys.setprofile(earlier)
    own = ((Path(file), name) for file, name in called if Path(file).is_relative_to(PACKAGE))
    return {(file.relative_to(PACKAGE).as_posix(), name) for file, name in own}


@pytest.mark.parametrize("heading", ["One fit", "One plan"])
def test_the_page_names_every_file_on_the_path_and_no_other(heading):
    section = PAGE.split(f"### {heading}\n")[1].split("\n### ")[0]
    called = functions_called(re.search(r"(?s)```python\n(.*?)```", section)[1])
    assert set(re.findall(FILE, section)) == {file for file, _ in called}
    steps = set(re.findall(rf"\| {FILE} \| `([\w.]+)` \|", section))
    assert len(steps) > 10 and steps - called == set()


def test_every_file_that_the_page_names_exists():
    named = [name for name in re.findall(FILE, PAGE) if not name.startswith(("tests/", "altlib/"))]
    assert [name for name in named if not (PACKAGE / name).exists()] == []

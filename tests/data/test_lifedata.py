"""LifeData is a value: it owns its arrays, survives copying, and prints briefly."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest

import altlib as alt
from tests.random_tables import check_table


def test_the_caller_s_arrays_stay_the_caller_s():
    times, whole, columns = np.array([1.0, 2]), np.array([1, 1]), {"v": np.array([3, 4])}
    data = alt.LifeData(times, times, whole, columns, whole, whole, "a test")
    times[0] = whole[0] = columns["v"][0] = 9
    columns.clear()
    assert data.to_frame().iloc[0].tolist() == [1, 1, 1, 1, 3]


def test_nothing_given_to_the_reader_is_kept():
    cell, ramps = [1], {"a": {"v": alt.Profile.ramp(1)}}
    frame = pd.DataFrame({"t": [1.0], "failed": 1, "x": [2.0], "r": "a", "note": [cell]})
    data = alt.read_data(frame, profiles={"r": ramps})
    before = repr(data)
    frame.iloc[0, 0] = frame.iloc[0, 2] = ramps["a"]["v"] = 7
    cell.append(2)
    assert repr(data) == before


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda d: pickle.loads(pickle.dumps(d))]
)
def test_a_copy_is_equal_and_read_only(clone):
    data = alt.read_data(b"t,status,r\n1,F,a\n2,S,a", profiles={"r": {"a": alt.Profile.ramp(1)}})
    twin = clone(data)
    assert repr(twin) == repr(data)
    arrays = twin.lower, twin.upper, twin.count, twin._cause, twin._columns["r"]
    assert not any(array.flags.writeable for array in arrays)


@pytest.mark.slow
def test_displays_and_errors_fit_a_screen():
    wide = pd.DataFrame({f"Stress {'long ' * 30}{j}": ["x" * 500] * 300 for j in range(300)})
    long = alt.Profile.through([(t, t % 7) for t in range(2000)])
    data = alt.read_data(wide.assign(t=1, failed=1, r="a"), profiles={"r": {"a": long}})
    assert len(repr(data)) < 4000 and len(data._repr_html_()) < 10_000
    labels = {"r": dict.fromkeys(range(5000), long)}
    for arguments in {}, {"time": "y"}, {"time": "x", "failed": True, "profiles": labels}:
        with pytest.raises(alt.DataError) as caught:
            alt.read_data(wide.assign(x=1, r="a"), **arguments)
        assert len(str(caught.value)) < 1000


@pytest.mark.slow
def test_random_tables_read_alike_from_every_source():
    assert {check_table(seed) for seed in range(60)} == {"times", "dates", "left", "intervals"}

"""A random table whose truth is known, read as CSV, as xlsx and as a DataFrame."""

import csv
import datetime as dt
import io
import random
import warnings
from dataclasses import dataclass
from math import inf

import numpy as np
import openpyxl
import pandas as pd

import altlib as alt

START = dt.datetime(2025, 3, 1, 8)
HOURS_IN = {"Hours": 1, "Time (h)": 1, "Days": 24, "time_min": 1 / 60, "Time to F or S": 1}
HOURS_IN |= {"Thousands of Hours": 1e3, "kHours": 1e3, "Hours (x100)": 100, "Life [weeks]": 168}
WORDS = [("F", "S"), ("Failed", "Censored"), ("fail", "Suspend"), ("Exact", "Right"), ("f", "c")]
STATUSES = [(h, *pair) for h in ("Status", "State F/S", "Censoring Indicator") for pair in WORDS]
STATUSES += [
    ("Failed", 1, 0),
    ("Censored", 0, 1),
    ("event", True, False),
    ("Survived", "no", "yes"),
]
STATUSES += [("Failure Mode", "Seal", "Censored"), ("Mode", "Crack", "Suspended")]
FROM_CELSIUS = {
    "DegreesC": (1, 0),
    "TempK": (1, 273.15),
    "Temp_degF": (1.8, 32),
    "ΔT (F)": (1.8, 0),
}


@dataclass(frozen=True)
class Percent:
    shown: float


def check_table(seed: int) -> str:
    """Assert that each form of one table gives its truth, and return the name of its layout."""
    rng = random.Random(seed)
    layout = rng.choice(["times", "times", "dates", "left", "intervals", "intervals"])
    n = rng.randint(2, 12)
    lives = _intervals if layout == "intervals" else _one_time
    columns, truth, arguments = lives(rng, n, layout)
    _add_others(rng, n, columns, truth, arguments["units"])
    columns = dict(rng.sample(list(columns.items()), len(columns)))
    frame = pd.DataFrame({name: list(map(_plain, cells)) for name, cells in columns.items()})
    rows = [["Oven test"], []] * (rng.random() < 0.2) + [list(columns)]
    rows += map(list, zip(*columns.values(), strict=True))
    text, decimal = _csv(rng, rows)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = {
            "CSV": alt.read_data(text, decimal=decimal, **arguments),
            "xlsx": alt.read_data(_xlsx(rng, rows), **arguments),
            "DataFrame": alt.read_data(frame, **arguments),
        }
        written = _written(found["CSV"], arguments["units"])
        found["to_frame"] = alt.read_data(written, failed="failed" if "failed" in written else None)
    for j in range(frame.shape[1]):
        frame.iloc[:, j] = frame.iloc[::-1, j].to_numpy()
    arguments["units"].clear()
    kept = np.array(truth["count"]) > 0
    for form, data in found.items():
        for name, values in truth.items():
            got = getattr(data, name) if name in ("lower", "upper", "count") else data[name]
            right = np.array(values, dtype=float)[kept]
            np.testing.assert_allclose(got, right, 1e-11, err_msg=f"seed {seed}, {form}, {name}")
    return layout


def _written(data, units):
    """The data's own table, which must warn of each header whose unit was converted away."""
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        frame = data.to_frame()
    asked = [name for name in frame if name in units]
    changed = [n for n in asked if HOURS_IN.get(n, FROM_CELSIUS.get(n)) not in (1, (1, 0))]
    assert sorted(str(w.message).split("'")[1] for w in heard) == sorted(changed)
    return frame


def _time(rng):
    return round(rng.uniform(1, 10 ** rng.randint(1, 4)), rng.randint(0, 3))


def _one_time(rng, n, layout):
    times = [_time(rng) for _ in range(n)]
    failed = [True, False, *(rng.random() < 0.6 for _ in range(n - 2))]
    status, *words = ("Censoring", "Left", "Right") if layout == "left" else rng.choice(STATUSES)
    times = [t if f or rng.random() < 0.9 else 0 for t, f in zip(times, failed, strict=True)]
    header, size = rng.choice(list(HOURS_IN.items()))
    cells, arguments = times, {"units": {header: "h"}}
    if layout == "dates":
        header, size, times = "Time", 1, [round(4 * t) / 4 for t in times]
        cells = [START + dt.timedelta(hours=t) for t in times]
        arguments = {"units": {}, "since": rng.choice([START, str(START)])}
    elif rng.random() < 0.5:
        size, arguments = 1, {"units": {}}
    hours = size * np.array(times)
    truth = {"lower": np.where(failed, 0, hours) if layout == "left" else hours}
    truth["upper"] = np.where(failed, hours, inf)
    if layout == "times" and rng.random() < 0.15:
        marked = [t if f else f"{t:.0f}+" for t, f in zip(times, failed, strict=True)]
        truth["lower"] = np.where(failed, hours, size * np.round(times))
        return {header: marked}, truth, arguments
    return {header: cells, status: [words[not f] for f in failed]}, truth, arguments


def _intervals(rng, n, _):
    unit, size = rng.choice([("Hours", 1), ("Days", 24), ("Hundreds of Hours", 100)])
    ends = rng.choice([("Lower", "Upper"), ("Start", "Stop"), ("From", "To"), ("L", "U")])
    names, worded = [f"{unit} {end}" for end in ends], rng.random() < 0.5
    kinds = ["Left", "Right", *rng.choices(["Left", "Right", "Interval", "Exact"], k=n - 2)]
    cells, bounds = [], []
    for kind in kinds:
        a = _time(rng)
        b = round(a + _time(rng), 3)
        right, forms, with_word = {
            "Left": ((0, a), [(0, a), (None, a)], [(a, a), (a, None)]),
            "Right": ((a, inf), [(a, None)], [(a, a)]),
            "Interval": ((a, b), [(a, b)], []),
            "Exact": ((a, a), [(a, a)], []),
        }[kind]
        cells.append(rng.choice(forms + with_word * worded))
        bounds.append(right)
    columns = dict(zip(names, zip(*cells, strict=True), strict=True))
    truth = dict(zip(("lower", "upper"), size * np.array(bounds).T, strict=True))
    columns |= {"Censoring Indicator": kinds} if worded else {}
    return columns, truth, {"units": dict.fromkeys(names, "h")}


def _add_others(rng, n, columns, truth, units):
    truth["count"] = [1] * n
    if rng.random() < 0.6:
        truth["count"] = [1, 2, *rng.choices([0, 1, 1, 3, 40, 1250], k=n - 2)]
        columns[rng.choice(["Count", "Qty", "Number in Group"])] = truth["count"]
    if rng.random() < 0.7:
        name, (size, zero) = rng.choice(list(FROM_CELSIUS.items()))
        truth[name], units[name] = rng.choices([-40, 0, 85, 125.5], k=n), "C"
        columns[name] = [round(c * size + zero, 6) for c in truth[name]]
    if rng.random() < 0.5:
        name = rng.choice(["RH (%)", "Humidity", "Duty"])
        truth[name] = rng.choices([7, 60.5, 85, 100], k=n)
        columns[name] = list(map(Percent, truth[name]))
    if rng.random() < 0.2:
        columns["Truncation Hours"] = [0] * n
    if rng.random() < 0.3:
        columns["Lot"] = rng.choices(["A", "B", "näh; 2", "x, y"], k=n)


def _plain(cell):
    return f"{cell.shown}%" if isinstance(cell, Percent) else cell


def _csv(rng, rows):
    """The file, and its decimal mark if the reader may need to be told."""
    separator, point = rng.choice([",.", ";,", "\t.", "\t,", "|."])
    grouped = rng.random() < 0.3
    marks = str.maketrans(".,", point + ".,".replace(point, ""))

    def written(cell):
        if isinstance(cell, Percent):
            return f"{written(cell.shown)}%"
        if type(cell) in (int, float):
            return format(cell, "," * grouped).translate(marks)
        return cell

    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=rng.choice(["\n", "\r\n"]))
    writer.writerows(map(written, row) for row in rows)
    content = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))
    cells = [written(cell) for row in rows for cell in row if type(cell) in (int, float)]
    return content, point if any(cell[-4:-3] in (".", ",") for cell in cells) else None


def _xlsx(rng, rows):
    book, content = openpyxl.Workbook(), io.BytesIO()
    number_format = rng.choice(["0%", "0.0%", "0.00 %"])
    for i, row in enumerate(rows, 1):
        for j, cell in enumerate(row, 1):
            if isinstance(cell, Percent):
                book.active.cell(i, j, cell.shown / 100).number_format = number_format
            else:
                book.active.cell(i, j, cell)
    book.save(content)
    return content.getvalue()

import csv

import numpy as np
import openpyxl
import pandas as pd
import pytest

import altlib as alt
from altlib import Group, Plan, Profile
from altlib.files.runsheet import sheet_table

MODEL = alt.Model(alt.Weibull(), alt.InversePower("volts"))
LIFE = MODEL.at({"intercept": 9, "volts": 2, "shape": 1.5})
TWO = alt.Model(alt.Lognormal(), alt.InversePower("volts"), alt.Arrhenius("celsius")).at(
    {"intercept": -7, "volts": 2, "celsius": 0.5, "sigma": 0.5}
)
PAIR = alt.Model(alt.Parallel(alt.Weibull(), alt.Weibull()), alt.InversePower("volts"))
CONSTANT = Plan([Group(10.123456789, 0.6), Group(25, 0.4)], 40, alt.TypeI(100))
SOAK = Profile.through([(0, 5), (20, 10), (50, 10), (50, 20), (80, 30)])
STEPS = Profile.steps([10, 25], [40])
CASES = {
    "constant": (LIFE, CONSTANT),
    "profiles": (
        LIFE,
        Plan(
            [Group(s, 0.25) for s in (SOAK, STEPS, Profile.ramp(1 / 3, 2), 12)], 40, alt.TypeI(70)
        ),
    ),
    "inspections": (LIFE, Plan([Group(STEPS)], 80, alt.Inspections([20, 40, 45, 55], [0.1, 0, 0]))),
    "switch": (LIFE, Plan([Group(8, then=30, after=0.4)], 40, alt.TypeII(0.8))),
    "two stresses": (
        TWO,
        Plan([Group({"volts": v, "celsius": c}, 0.25) for v in (10, STEPS) for c in (60, 90)], 40),
    ),
    "causes": (
        PAIR.at(dict(zip(PAIR.parameters, (9, 2, 1.5, 3), strict=True))),
        Plan(CONSTANT.groups, 60, alt.TypeI(150), masking=0.3),
    ),
}


def results(data):
    """What the laboratory would write for each unit. Simulated rows come group by group."""
    lower, upper, cause = (np.repeat(c, data.count) for c in (data.lower, data.upper, data._cause))
    failed = np.isfinite(upper)
    return {
        "last inspected": np.where(failed, lower, np.nan),
        "time (hours)": np.where(failed, upper, lower),
        "status": np.where(failed, "F", "S"),
        "cause": np.where(cause > 0, cause, np.nan),
    }


def filled(table, data):
    return table.assign(**{name: v for name, v in results(data).items() if name in table})


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_round_trip_of_plan_sheet_results_and_fit(case, suffix, tmp_path):
    (truth, plan), path = CASES[case], tmp_path / f"sheet.{suffix}"
    alt.run_sheet(plan, path, truth.model, time_unit="hours")
    simulated = alt.simulate(truth, plan, rng=3)
    table = pd.read_csv(path) if suffix == "csv" else pd.read_excel(path)
    assert tuple(table.groupby("group").size()) == plan.units
    table = filled(table, simulated).sample(frac=1, random_state=0)
    table.to_csv(path, index=False) if suffix == "csv" else table.to_excel(path, index=False)
    fit, direct = (alt.fit(truth.model, d, warn=False) for d in (alt.read_data(path), simulated))
    assert fit.loglik == pytest.approx(direct.loglik, rel=1e-8)
    np.testing.assert_allclose(fit.params, direct.params, rtol=1e-6)


@pytest.fixture
def done(tmp_path):
    plan = CASES["profiles"][1]
    table = alt.run_sheet(plan, tmp_path / "sheet.csv", MODEL, time_unit="hours")
    return filled(table, alt.simulate(LIFE, plan, rng=3))


def test_a_sheet_saved_again_with_semicolons_and_decimal_commas(done):
    again = done.to_csv(index=False, sep=";", decimal=",").encode("cp1252")
    assert alt.loglik(LIFE, alt.read_data(again)) == alt.loglik(LIFE, alt.read_data(done))


VERSION_1 = b"""unit,group,'=v,last inspected,time (hours),status,notes,instructions,format
1,1,from 10 at 0 to 10 at 40 to 25 at 40 then hold,20,45,F,,Inspect.,altlib run sheet v1 (5 units)
2,2,from 2 at 0 then rise by 0.5 per unit of time,,55,S,,Inspect.,altlib run sheet v1 (5 units)
3,3,12.5,0,20,F,cracked,Inspect.,altlib run sheet v1 (5 units)
4,4,from 8 to 30 at failure 1 of the group,9,9,F,,Inspect.,altlib run sheet v1 (5 units)
5,4,from 8 to 30 at failure 1 of the group,7,7,F,,Inspect.,altlib run sheet v1 (5 units)
"""


def test_a_stored_sheet_of_version_1_stays_readable():
    data, switched = alt.read_data(VERSION_1), Profile.steps([8, 30], [7])
    assert data["=v"].tolist() == [STEPS, Profile.ramp(0.5, 2), 12.5, switched, switched]
    assert data.lower.tolist() == [20, 55, 0, 9, 7]
    assert data.upper.tolist() == [45, np.inf, 20, 9, 7]
    with pytest.raises(alt.DataError, match="version 4.*Upgrade"):
        alt.read_data(VERSION_1.replace(b"v1", b"v4"))


def test_an_unfinished_sheet_is_refused(done, tmp_path):
    with pytest.raises(alt.DataError, match="sheet.csv, row 2.*not filled in for 40 of its 40"):
        alt.read_data(tmp_path / "sheet.csv")
    done.loc[[4, 9], "status"] = None
    with pytest.raises(alt.DataError, match="row 5: 'status' is missing.*for 2 of its 40"):
        alt.read_data(done)


def test_a_damaged_sheet_is_noticed(done):
    with pytest.warns(alt.AltWarning, match="made for 40 units, and has rows for 37"):
        alt.read_data(done[3:])
    for table, message in [
        (pd.concat([done, done[:1]]), "row 41: 'unit' is 1"),
        (done.drop(columns="status"), "no column 'status'"),
        (done.replace({"volts": {done["volts"][0]: "from 5 up"}}), "row 1: 'volts'.*a profile"),
        (done.assign(**{"time (hours)": "90 min"}), "units are mixed"),
    ]:
        with pytest.raises(alt.DataError, match=message):
            alt.read_data(table)


@pytest.mark.parametrize("name", ["sheet.csv", "sheet.xlsx"])
def test_a_file_is_replaced_only_on_request(name, tmp_path):
    path = tmp_path / name
    path.write_text("results")
    with pytest.raises(alt.DataError, match="already exists.*overwrite=True"):
        alt.run_sheet(CONSTANT, path)
    assert path.read_text() == "results"
    alt.run_sheet(CONSTANT, path, overwrite=True)
    with pytest.raises(alt.DataError, match="40 of its 40"):
        alt.read_data(path)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("label", ["=1+1", "@x", "-x", "<b>", "$x", "count"])
def test_a_label_stays_text(label, tmp_path):
    model = alt.Model(alt.Weibull(), alt.InversePower(label))
    alt.run_sheet(CONSTANT, tmp_path / "a.xlsx", model)
    cell = openpyxl.load_workbook(tmp_path / "a.xlsx").active["C1"]
    assert (cell.value, cell.data_type) == (label, "s")
    alt.run_sheet(CONSTANT, tmp_path / "a.csv", model)
    header = next(csv.reader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines()))
    assert header[2] == (f"'{label}" if label[0] in "=@-" else label)
    data = alt.read_data(pd.read_csv(tmp_path / "a.csv").assign(time=5, status="F"))
    assert data.n == 40 and data._columns[label][-1] == 25


@pytest.mark.parametrize(
    "case, instruction",
    [
        ("constant", "Stop at 100 hours."),
        ("switch", "Stop the group at its failure 32."),
        ("two stresses", "Run until it fails. celsius is in °C."),
        ("inspections", "55 hours and stop. At 20 remove each survivor with probability 0.1. If"),
    ],
)
def test_the_instructions(case, instruction, tmp_path):
    truth, plan = CASES[case]
    table = alt.run_sheet(plan, tmp_path / "a.csv", truth.model, time_unit="hours")
    assert instruction in table["instructions"][0]


def test_what_cannot_be_written(tmp_path):
    for arguments, message in [
        ((CONSTANT, tmp_path / "a.txt"), "End it with .csv or .xlsx"),
        ((CONSTANT, tmp_path / "absent" / "a.csv"), "folder exists"),
        ((CONSTANT, tmp_path / "a.csv", LIFE), "Give a Model"),
        ((LIFE, tmp_path / "a.csv"), "Give a Plan"),
        ((Plan([Group({"Time": 3})], 5), tmp_path / "a.csv"), "Rename the stress"),
    ]:
        with pytest.raises(alt.DataError, match=message):
            alt.run_sheet(*arguments)
    assert not list(tmp_path.iterdir())


def trace(points, seed=0):
    levels = np.random.default_rng(seed).uniform(5, 30, points).round(6)
    return Profile.through(zip(np.arange(points) / 8, levels, strict=True))


def finished(table):
    return table.assign(time=5.5, status="F").sample(frac=1, random_state=0)


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("points, n", [(1200, 200), (5000, 2), (100_000, 4)])
@pytest.mark.slow
def test_a_long_profile_is_written_once_and_comes_back_whole(points, n, suffix, tmp_path):
    long, other, path = trace(points), trace(1200, 1), tmp_path / f"sheet.{suffix}"
    stresses = [{"volts": long, "celsius": other}, {"volts": 12.5, "celsius": long}]
    alt.run_sheet(Plan([Group(s, 0.5) for s in stresses], n), path)
    table = pd.read_csv(path) if suffix == "csv" else pd.read_excel(path)
    assert len(table) == n and table.map(lambda cell: len(str(cell))).max().max() < 32_767
    assert path.stat().st_size < 30 * (points + 1200) + 300 * n + 10_000
    table = finished(table)
    table.to_csv(path, sep=";", decimal=",") if suffix == "csv" else table.to_excel(path)
    data = alt.read_data(path)
    for name in "volts", "celsius":
        assert data[name].tolist() == [stresses[group - 1][name] for group in data["group"]]


def test_damaged_details_are_an_error_and_never_a_shorter_profile(tmp_path):
    table = alt.run_sheet(Plan([Group(trace(5000))], 3), tmp_path / "a.csv")
    table = table.assign(time=5, status="F")
    parts = table["details 1"]
    for damaged in [
        table[:2],
        table.drop(columns="details 2"),
        table.drop(columns=["details 1", "details 2"]),
        table.assign(**{"details 1": parts.str[:20_000]}),
        table.assign(**{"details 1": parts.str.replace("at 1 ", "at 1.01 ")}),
        table.assign(**{"details 1": parts[0]}),
    ]:
        with pytest.raises(alt.DataError, match="row 1: 'stress'.*missing or altered"):
            alt.read_data(damaged)


def test_a_long_schedule_of_inspections_is_written_whole(tmp_path):
    times, path = range(1, 9001), tmp_path / "a.xlsx"
    alt.run_sheet(Plan([Group(10)], 5, alt.Inspections(times)), path)
    table = pd.read_excel(path)
    assert table["instructions"][0].startswith("For the inspections see details #")
    text = " ".join(part.partition(": ")[2] for part in table["details 1"].dropna())
    assert text == f"Inspect at {' then '.join(map(str, times))} and stop."
    assert alt.read_data(finished(table).assign(**{"last inspected": 5})).failures == 5


def test_version_1_is_written_where_it_serves_and_read_unless_it_was_cut():
    assert set(sheet_table(CASES["profiles"][1], MODEL, None)["format"].str[:19]) == {
        "altlib run sheet v1"
    }
    long = trace(8000)
    table = finished(sheet_table(Plan([Group(long)], 2), MODEL, None, inline=True))
    assert alt.read_data(table.to_csv(index=False).encode())["volts"].tolist() == [long, long]
    with pytest.raises(alt.DataError, match="cut at a spreadsheet's limit of 32,767"):
        alt.read_data(table.assign(volts=table["volts"].str[:32_767]))

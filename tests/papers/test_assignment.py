import numpy as np
import pandas as pd
import pytest
from scipy import stats

import altlib as alt
from altlib.files.runsheet import sheet_bytes, sheet_table

SECRET = "for the tests and nothing else"
MODEL = alt.Model(alt.Weibull(), alt.Arrhenius("celsius"))
TWO = [alt.Group(105, 0.7), alt.Group(150, 0.3)]
STEP = alt.Profile.steps([105, 150], [1400])


def files(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def hand_in(folder, plan, name="a", **options):
    alt.assignment([name], folder, secret=SECRET)
    options = {"model": MODEL, "time_unit": "hours", "overwrite": True} | options
    alt.run_sheet(plan, folder / name / "plan.csv", **options)
    return alt.assignment([name], folder, secret=SECRET).loc[name]


def fraction_failed(row, exposure):
    """The truth from the key alone, at an exposure counted in hours at 60 C."""
    law = {"Weibull": stats.weibull_min, "Lognormal": stats.lognorm}[row.distribution](row["shape"])
    return law.cdf(exposure / row.B10 * law.ppf(0.1))


def speed(row, celsius):
    return np.exp(row.eV * 11605 * (1 / 333.15 - 1 / (celsius + 273.15)))


def test_a_project_depends_on_the_name_and_secret_and_not_on_the_class(tmp_path):
    key = alt.assignment(["a", "b", "c"], tmp_path / "1", secret=SECRET)
    again = alt.assignment(["c", "a"], tmp_path / "2", secret=SECRET)
    other = alt.assignment(["a"], tmp_path / "3", secret=SECRET + "!")
    pd.testing.assert_frame_equal(again, key.loc[["c", "a"]])
    assert files(tmp_path / "2").items() < files(tmp_path / "1").items()
    assert len({*key.B10, *other.B10}) == 4
    assert {path.name for path in files(tmp_path)} == {"brief.txt", "pilot.csv"}


def test_the_data_stay_the_same_on_every_machine_and_in_every_release(tmp_path):
    hand_in(tmp_path, alt.Plan(TWO, 60, alt.TypeI(1500)))
    assert alt.read_data(tmp_path / "a/pilot.csv").lower[:3].tolist() == [74.63, 103.7, 114.5]
    assert alt.read_data(tmp_path / "a/results.csv").lower[-3:].tolist() == [54.94, 20.31, 84.39]


def test_the_pilots_come_from_the_truth_in_the_key(tmp_path):
    key = alt.assignment([f"s{i}" for i in range(60)], tmp_path, secret=SECRET)
    eighth = []
    for name, row in key.iterrows():
        ends = pd.read_csv(tmp_path / name / "pilot.csv").groupby("celsius").hours.max()
        eighth += [fraction_failed(row, time * speed(row, c)) for c, time in ends.items()]
    assert stats.kstest(eighth, stats.beta(8, 3).cdf).pvalue > 0.01
    assert set(key.distribution) == {"Weibull", "Lognormal"}
    assert 0.3 < (key.B10 > 20_000).mean() < 0.7


def test_a_step_test_follows_cumulative_exposure_and_the_key_analyses_it(tmp_path):
    row = hand_in(tmp_path, alt.Plan([alt.Group(STEP)], 60, alt.TypeI(1500)))
    data = alt.read_data(tmp_path / "a/results.csv")
    assert row.status == "tested" and set(data["celsius"]) == {STEP} and data.n == 60

    def cdf(t):
        used = np.minimum(t, 1400) * speed(row, 105) + np.maximum(t - 1400, 0) * speed(row, 150)
        return fraction_failed(row, used)

    assert stats.kstest(cdf(data.lower[data.failed]) / cdf(1500), "uniform").pvalue > 0.01
    assert stats.binomtest(data.failures, 60, cdf(1500)).pvalue > 0.01
    model = alt.Model(getattr(alt, row.distribution)(), alt.Arrhenius("celsius"))
    life = alt.fit(model, data, warn=False).quantile(0.1, 60, method="profile")
    assert [row.estimate, row.lower, row.upper] == pytest.approx(
        [life.value, life.lower, life.upper]
    )


@pytest.mark.slow
def test_a_long_profile_gives_the_same_data_on_either_version_of_the_sheet(tmp_path):
    wave = alt.Profile.through([(5 * k, 130 + k % 7 * 2.125) for k in range(300)])
    plan, path = alt.Plan([alt.Group(wave)], 60, alt.TypeI(1500)), tmp_path / "a/results.csv"
    row, results = hand_in(tmp_path, plan), pd.read_csv(path)
    assert row.status == "tested" and results["format"][0].startswith("altlib run sheet v2")
    assert set(alt.read_data(path)["celsius"]) == {wave}
    old = sheet_table(plan, MODEL, "hours", inline=True)
    path.with_name("plan.csv").write_bytes(sheet_bytes(old, "plan.csv"))
    path.write_bytes(sheet_bytes(old.assign(**results[["time (hours)", "status"]]), path.name))
    pd.testing.assert_series_equal(alt.assignment(["a"], tmp_path, secret=SECRET).loc["a"], row)


@pytest.mark.slow
def test_efficiency_counts_unused_units_and_another_plan_gets_other_units(tmp_path):
    full, half = (hand_in(tmp_path / str(n), alt.Plan(TWO, n, alt.TypeI(1500))) for n in (60, 30))
    assert 0 < full.efficiency < 1
    assert half.efficiency == pytest.approx(full.efficiency / 2)
    first, second = (alt.read_data(tmp_path / f"{n}/a/results.csv") for n in (60, 30))
    assert len(set(first.lower[first.failed]) & set(second.lower[second.failed])) <= 1


@pytest.mark.parametrize(
    ("groups", "n", "censoring", "options", "reason"),
    [
        (TWO, 101, alt.TypeI(1500), {}, "101 units"),
        (TWO, 60, alt.TypeI(2501), {}, "2501 hours"),
        (TWO, 60, alt.TypeI(100), {"time_unit": "days"}, "in hours"),
        (TWO, 60, alt.TypeI(100), {"model": None}, "'celsius'"),
        (TWO, 60, alt.TypeII(0.5), {}, "TypeI"),
        (TWO, 60, None, {}, "TypeI"),
        (TWO, 60, alt.Inspections([500, 1000]), {}, "TypeI"),
        ([alt.Group(100, then=150, after=0.5)], 60, alt.TypeI(1500), {}, "Profile"),
        ([alt.Group(151)], 60, alt.TypeI(1500), {}, "60 to 150"),
        ([alt.Group(20)], 60, alt.TypeI(1500), {}, "60 to 150"),
        ([alt.Group(alt.Profile.ramp(0.1, 60))], 60, alt.TypeI(1500), {}, "60 to 150"),
        (
            [alt.Group(alt.Profile.through([(0, 90), (5, 90), (5, 200), (9, 90)]))],
            *(60, alt.TypeI(1500), {}, "60 to 150"),
        ),
    ],
)
def test_a_plan_outside_the_rules_is_refused(tmp_path, groups, n, censoring, options, reason):
    status = hand_in(tmp_path, alt.Plan(groups, n, censoring), **options).status
    assert status.startswith("refused") and reason in status
    assert not (tmp_path / "a/results.csv").exists()


def test_a_useless_plan_is_run_and_a_broken_file_stops_nobody_else(tmp_path):
    hand_in(tmp_path, alt.Plan([alt.Group(150)], 60, alt.TypeI(1500)))
    (tmp_path / "b").mkdir()
    (tmp_path / "b/plan.csv").write_text("")
    key = alt.assignment(["b", "a", "c"], tmp_path, secret=SECRET)
    expected = ["refused", "tested, but no estimate", "no plan.csv yet"]
    assert [status.split(":")[0] for status in key.status] == expected
    assert alt.read_data(tmp_path / "a/results.csv").n == 60


def test_nothing_is_overwritten(tmp_path):
    hand_in(tmp_path, alt.Plan(TWO, 60, alt.TypeI(1500)))
    results = (tmp_path / "a/results.csv").read_bytes()
    assert "not from this plan" in hand_in(tmp_path, alt.Plan(TWO, 50, alt.TypeI(1500))).status
    assert (tmp_path / "a/results.csv").read_bytes() == results
    before = files(tmp_path)
    with pytest.raises(alt.DataError, match="the key would be wrong"):
        alt.assignment(["new", "a"], tmp_path, secret=SECRET + "!")
    assert files(tmp_path) == before


@pytest.mark.parametrize(
    ("students", "secret", "message"),
    [
        (["a"], "short", "16 characters"),
        (["a"], 12345678901234567890, "16 characters"),
        ("abc", SECRET, "list of names"),
        ([], SECRET, "list of names"),
        (["a", "../b"], SECRET, "cannot name a folder"),
        ([7], SECRET, "cannot name a folder"),
        (["\u00c9", "e\u0301"], SECRET, "different name"),
    ],
)
def test_bad_input_writes_nothing(tmp_path, students, secret, message):
    with pytest.raises(alt.DataError, match=message):
        alt.assignment(students, tmp_path / "project", secret=secret)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_workbook_is_handed_in_like_a_csv_file(tmp_path):
    plan, folder = alt.Plan(TWO, 60, alt.TypeI(1500)), tmp_path / "xlsx"
    expected = hand_in(tmp_path / "csv", plan)
    alt.assignment(["a"], folder, secret=SECRET)
    alt.run_sheet(plan, folder / "a/plan.xlsx", MODEL, time_unit="hours")
    pd.testing.assert_series_equal(alt.assignment(["a"], folder, secret=SECRET).loc["a"], expected)
    assert "differ" in hand_in(folder, alt.Plan(TWO, 50, alt.TypeI(1500))).status

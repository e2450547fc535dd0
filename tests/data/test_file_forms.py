"""Every way of saving the same table gives the same data."""

import io
import zipfile
from datetime import UTC, datetime

import ipywidgets
import pandas as pd
import pytest

import altlib as alt
from altlib.files.tables.sources import LIMITS
from tests.data.files import COLUMNS, assert_clean, read, rows, text, workbook

CLEAN = text()
DEGREES = text(celsius=["85 °C", "85°C", "85 ºC", "125 °C", "125 °C"])
HEADER, BODY = CLEAN.split("\n", 1)
FORMS = {
    **{e: DEGREES.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 2).rstrip(),
    "tabs": text("\t"),
    "bars": text(" | "),
    "spaces after commas": text(", "),
    "quoted": "".join(" , ".join(f'"{cell}"' for cell in row) + "\n" for row in rows()),
    "decimal commas": text(";").replace(".", ","),
    "quoted decimal commas": text(hours=['"412,5"', 1250, 5000, '"96,25"', '"12345,5"']),
    "thousands commas": text(hours=[412.5, '"1,250"', '"5,000"', 96.25, '"12,345.5"']),
    "thousands points": text(";", hours=["412,5", "1.250", "5.000", "96,25", "12.345,5"]),
    "thousands spaces": text(";", hours=["412,5", "1\xa0250", "5 000", "96,25", "12\u202f345,5"]),
    "thousands apostrophes": text(";", hours=[412.5, "1'250", "5’000", 96.25, "12'345.5"]),
    "exponents": text(";", hours=["4,125E+02", "1,250E+03", "5e3", "96,25", "1,23455e4"]),
    "full-width digits": CLEAN.replace("1250", "１２５０"),
    "title": "Time to failure, batch 7\nOperator:,A\nUnits,14\n\n" + CLEAN,
    "title with commas": "Oven test, lot 4, rack 2, March\n" + text(";"),
    "title as wide as the table": "Lot,4,Oven,2\n" + CLEAN,
    "separator line": "sep=;\n" + text(";"),
    "two header rows": "Results,,,Stress\n" + CLEAN,
    "row of units": f"{HEADER}\n(h),,,°C\n{BODY}",
    "row of dashes": f"{HEADER}\n-,,-,-\n{BODY}",
    "code fence": f"```csv\n{CLEAN}```\n",
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,,\n  \n\n"),
    "empty columns": "".join(f",{line.replace(',', ',,')},\n" for line in CLEAN.splitlines()),
    "case and spaces": text(header=[" HOURS", "Failed ", "COUNT\xa0", " Celsius "]),
    "a remark on two lines": text(notes=['"cracked,\nat the seal"', "", '5" pipe', "", ""]),
    "a unit in every cell": text(hours=[f"{t} h" for t in COLUMNS["hours"]]),
    "xlsx": workbook(results=rows()),
    "xlsx with a title": workbook(a=[["Oven test"], [], *([None, *row] for row in rows())]),
    "xlsx of text": workbook(a=[list(map(str, row)) for row in rows()]),
    "xlsx with a cover": workbook(cover=[["Oven test"]], results=rows(), spare=[]),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_as_the_clean_file_does(form, capsys):
    assert_clean(read(FORMS[form]))
    assert_clean(read(FORMS[form], time="hours", failed="failed", count="count"))
    assert capsys.readouterr() == ("", "")


def test_each_kind_of_source(tmp_path):
    path = tmp_path / "résultats (2).CSV"
    path.write_text(CLEAN)
    entry = {"name": "a.csv", "type": "", "size": 1, "last_modified": datetime.now(UTC)}
    upload = ipywidgets.FileUpload(value=[entry | {"content": memoryview(CLEAN.encode())}])
    opened = [io.StringIO(CLEAN), io.BytesIO(FORMS["xlsx"])]
    frames = [pd.DataFrame(COLUMNS), pd.DataFrame(COLUMNS).convert_dtypes()]
    frames += [frames[0].astype(str), frames[0].astype("category"), frames[0].reindex(range(7))]
    for source in path, str(path), upload, upload.value, CLEAN.encode(), *opened, *opened, *frames:
        assert_clean(alt.read_data(source))


def test_a_frame_is_copied_and_left_writable():
    frame = pd.DataFrame(COLUMNS)
    data = alt.read_data(frame)
    frame.loc[0, ["hours", "celsius"]] = 1
    assert_clean(data)


def test_a_code_page_is_detected_or_named():
    label = "Температура испытания в градусах"
    content = text(header=["hours", "failed", "count", label]).encode("cp1251")
    assert_clean(read(content), label)
    assert "code page cp1251" in repr(read(content))
    czech = text(header=["hours", "failed", "count", "pec č"]).encode("cp1250")
    assert_clean(read(czech, encoding="cp1250"), "pec č")


def test_a_stress_is_found_whatever_its_case():
    model = alt.Model(alt.Lognormal(), alt.Arrhenius("celsius"))
    shouted = alt.dataset("motorettes").to_frame().to_csv(index=False).upper()
    assert alt.fit(model, read(shouted)).loglik == pytest.approx(-148.537306, abs=1e-6)


def test_rows_keep_their_numbers_in_messages():
    content = "Title\n\n" + text(hours=[1, 2, -3, 4, 5]).replace("\n", "\n\n", 1)
    with pytest.raises(alt.DataError, match="lab.csv, row 7: 'hours' is -3. .*above 0"):
        read(content)


def test_what_was_passed_over_is_shown():
    shown = repr(read("Title\n" + CLEAN.replace("85\n", "85\n\n", 1)))
    assert "Header: row 2" in shown and "Empty rows passed over: 1" in shown


def test_one_of_several_sheets_must_be_chosen():
    content = workbook(first=rows(hours=[1] * 5), second=rows())
    with pytest.raises(alt.DataError, match="'first' and 'second'.*sheet='first'"):
        read(content)
    assert_clean(read(content, sheet="Second"))
    with pytest.raises(alt.DataError, match="Did you mean 'second'"):
        read(content, sheet="secnd")


def rezipped(content, old, new):
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(result, "w") as target:
        assert old in source.read("xl/worksheets/sheet1.xml")
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return result.getvalue()


def test_a_workbook_that_understates_its_range_loses_no_rows():
    assert_clean(read(rezipped(FORMS["xlsx"], b'ref="A1:D6"', b'ref="A1:B3"')))


def test_a_formula_is_its_value_and_never_an_empty_cell():
    content = workbook(a=[["lower", "upper"], [1, "=A2*2"], [2, 5]])
    with pytest.raises(alt.DataError, match=r"row 2: 'upper' is '=A2\*2'"):
        read(content)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        empty = b"<v/>" if b"<v/>" in archive.read("xl/worksheets/sheet1.xml") else b"<v />"
    assert read(rezipped(content, empty, b"<v>2</v>")).upper.tolist() == [2, 5]


REFUSED = {
    "no rows in lab.csv": "",
    "no rows in lab.csv. Give": HEADER,
    "row 1: .* no header": BODY,
    "row 1: '412.5, 1, 1, 85' looks like data": BODY + CLEAN,
    "row 1: '5, F, 1, 85' looks like data": "5,F,1,85\n" + CLEAN,
    "row 7: 'hours' is 'hours'": CLEAN + CLEAN,
    "row 7: 'hours' is 'Tested by QA'": CLEAN + "Tested by QA\n",
    "row 4: 'unit' is 'Total'": "unit,hours\nA,5\nB,7\nTotal,12\n",
    "row 3: 'column 5' is 85.*quotes": CLEAN.replace("1250.0", "1,250.0"),
    "row 2: a quoted cell runs on": text(notes=['"', '"', "", "", ""]),
    "row 3 cannot be split.*quotation": text(notes=["", '"open', "", "", ""]),
    "two columns named 'hours'": text(header=["hours", "failed", "count", "hours"]),
    "row 3: the text is not utf-8": "t,note\n1,été à Zürich\n2,".encode() + b"\xe9",
    "not a text file": b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR",
    "save a copy as xlsx": b"\xd0\xcf\x11\xe0 an old workbook",
    "cannot be read as an xlsx": FORMS["xlsx"][:900],
}


@pytest.mark.parametrize("message", REFUSED)
def test_no_row_is_lost_from_a_malformed_file(message):
    with pytest.raises(alt.DataError, match=message):
        read(REFUSED[message])


def test_a_source_that_is_no_table(tmp_path):
    for source, message in [
        (tmp_path / "absent.csv", "absent.csv cannot be read"),
        (tmp_path, "cannot be read"),
        ([1, 2], "is a list"),
        (ipywidgets.FileUpload(), "holds 0 files"),
    ]:
        with pytest.raises(alt.DataError, match=message):
            alt.read_data(source)


def test_too_many_rows_are_refused():
    with pytest.raises(alt.DataError, match="more than 5,000,000 rows"):
        read("hours\n" + "1\n" * 5_001_000)


@pytest.mark.parametrize(
    "what, limit, form",
    [
        ("rows", 4, "xlsx"),
        ("columns", 3, "tabs"),
        ("cells", 19, "tabs"),
        ("bytes", 50, "tabs"),
        ("bytes when unpacked", 8000, "xlsx"),  # the file has about 5,000
    ],
)
def test_each_limit(what, limit, form, monkeypatch):
    monkeypatch.setitem(LIMITS, what.split()[0], limit)
    with pytest.raises(alt.DataError, match=f"more than {limit:,} {what}, which is the limit"):
        read(FORMS[form])

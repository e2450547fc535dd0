"""Units in headers and cells, and the factors between them."""

import io

import openpyxl
import pandas as pd
import pytest
from scipy import constants

import altlib as alt
from altlib.files.tables.headers import header_unit
from altlib.files.tables.units import _SPELLINGS
from tests.data.files import read

YEAR = constants.Julian_year
FACTORS = {
    "s": {"ms": 1e-3, "min": constants.minute, "h": constants.hour, "d": constants.day}
    | {"weeks": constants.week, "months": YEAR / 12, "years": YEAR},
    "km": {"miles": constants.mile / 1000},
    "cycles": {"kilocycles": 1000, "revolutions": 1, "operations": 1},
    "Pa": {"psi": constants.psi, "ksi": 1000 * constants.psi, "bar": constants.bar, "GPa": 1e9},
    "V": {"kV": 1e3, "mV": 1e-3, "MV": 1e6, "uV": 1e-6, "µV": 1e-6},
    "A": {"mA": 1e-3},
    "W": {"kW": 1e3},
    "N": {"kN": 1e3},
    "Hz": {"MHz": 1e6},
}
SCALES = ["°C", "K", "°F", "°R"]


def converted(header, value, unit):
    frame = pd.DataFrame({"life": [1], header: [value]})
    return alt.read_data(frame, time="life", failed=True, count=1, units={header: unit})[header][0]


@pytest.mark.parametrize("base, unit", [(b, u) for b, units in FACTORS.items() for u in units])
def test_each_factor_both_ways(base, unit):
    assert converted(f"x ({unit})", 7, base) == pytest.approx(7 * FACTORS[base][unit], rel=1e-12)
    assert converted("x", f"7 {base}", unit) == pytest.approx(7 / FACTORS[base][unit], rel=1e-12)


def test_no_unit_goes_unchecked():
    checked = {*FACTORS, *(u for units in FACTORS.values() for u in units), *SCALES, "%"}
    assert {unit.symbol for unit in _SPELLINGS} <= checked


@pytest.mark.parametrize("old", SCALES)
@pytest.mark.parametrize("new", SCALES)
def test_temperatures_and_their_differences(old, new):
    low, high = constants.convert_temperature([0, 180], old[-1], new[-1])
    assert converted(f"Temp ({old})", 180, new) == pytest.approx(high, rel=1e-12)
    assert converted(f"Delta T ({old})", 180, new) == pytest.approx(high - low, rel=1e-12)


@pytest.mark.parametrize(
    "header",
    ["ΔT (F)", "∆Tj [°F]", "dT (F)", "DeltaT_F", "delta_t_degF", "Temp range (F)", "TempSwingF"]
    + ["Temperature rise (°F)", "AMPLITUDE (F)", "DT (F)", "Temp diff, deg F"],
)
def test_a_difference_has_no_offset(header):
    assert converted(header, 180, "C") == 100


HEADERS = {
    "K": "DegreesK|deg K|TempK|TEMPK|Kelvin|T/K|TK|Temp (deg. K)|Kelvin temperature|Oven K|"
    "Temp K (oven)|Temp (in K)|Temp.K|Cycle peak (K)|Temp (degrees Kelvin)|stress_k",
    "°F": "Temp_degF|Degrees F|DegreesF|Temp°F|TempF|Temp (℉)|OvenDegF|Temp ºF|Fahrenheit",
    "°C": "DegreesC|temp_c|Temp (C)|Temp min (C)",
    "s": "time_s|Time (s)|Time (S)|Time in s|TIME_S|Time/s|Cycle time (s)",
    "h": "Hours Lower|Hours to F or S|Hours (total)|Time at temperature (h)|time_h|TimeHours",
    "hundreds of hours": "Hundreds of Hours|hundred_hours|Time (100 h)|Hours x100",
    "thousands of hours": "Thousands of Hours|kHours|khrs|Time (kh)|Hours (x1000)|Hours (×1,000)|"
    "Hours/1000|Hours (000s)|Hours ('000)|Time (1000 h)|Hours (thousands)|Hours (k)|Hours x 10^3|"
    "Thousands.of.Hours|ThousandsOfHours|1000s of hours|Time in 1000 hours|Hours (1e3)|kilohours|"
    "THOUSANDS OF HOURS|Time (thousands of hours)|Time (10³ h)|K Hours|Hours (x 1.000)|hours_x1000",
    "kilocycles": "Thousands of Cycles|kcycles|Kilocycles|Cycles (K)|Life (k cycles)",
    "millions of cycles": "Millions of Cycles|Cycles (10^6)|Mcycles|Cycles (×10⁶)|Megacycles|"
    "Cycles (M)|Cycles (x1E+06)|Cycles (in millions)|Cycles x 10**6|Life (Mio cycles)",
    "thousands of km": "Thousands of km|Mileage (1000 km)",
    "thousands": "Life (thousands)|Time (x1000)",
    "an unclear multiple": "Cycles x 10^-3|Hours (x0.001)",
    "kV": "kV|Voltage (kV)|stress_kV",
    None: "Time to F or S|Time to S or F|Time F/S|Time to F|Time S|State F/S|Vendor A|Lot C|TTF|Tc|"
    "Temp min|Ramp K/min|Ramp (°C/min)|deg C per min|Cycles per day|x1|x10|Max 100|B10|Time of",
}


@pytest.mark.parametrize("symbol", HEADERS)
def test_the_unit_in_a_header(symbol):
    found = {header: header_unit(header) for header in HEADERS[symbol].split("|")}
    assert {h: unit and unit.symbol for h, unit in found.items()} == dict.fromkeys(found, symbol)


@pytest.mark.parametrize("header", HEADERS["thousands of hours"].split("|"))
def test_a_multiple_is_a_time_and_is_converted_only_on_request(header):
    content = f"{header};Status\n2;F\n3;S"
    assert read(content).lower.tolist() == [2, 3]
    assert read(content, units={header: "h"}).lower.tolist() == [2000, 3000]


def test_a_multiple_in_the_row_of_units():
    data = read("Hours,Status\n(x1000),\n2,F", units={"Hours": "h"})
    assert data.lower.tolist() == [2000]


def test_what_is_not_understood_is_never_converted_silently():
    for header in "Life (thousands)", "Hours (x0.001)":
        with pytest.raises(alt.DataError, match="cannot convert"):
            read(f"{header}\n2", units={header: "h"})
    with pytest.warns(alt.AltWarning, match="does not know the unit"):
        read("Time (fortnights)\n2", units={"Time (fortnights)": "h"})


@pytest.mark.parametrize("offset", [273, 273.15])
def test_values_that_are_plainly_kelvin_are_questioned(offset):
    frame = alt.dataset("motorettes").to_frame().rename(columns={"celsius": "Temp"})
    model = alt.Model(alt.Weibull(), alt.Arrhenius("Temp"))
    alt.fit(model, alt.read_data(frame.assign(Temp=frame.Temp + 200)))
    frame["Temp"] += offset
    with pytest.warns(alt.AltWarning, match="looks like kelvin"):
        alt.fit(model, alt.read_data(frame))
    alt.fit(model, alt.read_data(frame, units={"Temp": "C"}))
    alt.fit(alt.Model(alt.Weibull(), alt.Arrhenius("Temp", unit="K")), alt.read_data(frame))


@pytest.mark.parametrize(
    "value, number_format, shown",
    [(0.855, "0%", 85.5), (0.07, "0.0%", 7), (1, "0.00%;[Red]-0.00%", 100), (0.01125, "#%", 1.125)]
    + [(85, '0"%"', 85), (85, r"0\%", 85), (85, "0_%", 85), ("85%", "0%", 85), ("85 %", "@", 85)],
)
def test_a_percentage_is_the_number_that_it_shows(value, number_format, shown):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["hours", "load"])
    book.active.append([5, value])
    book.active["B2"].number_format = number_format
    book.save(content)
    assert read(content.getvalue())["load"].tolist() == [shown]


def test_a_fraction_among_percentages_is_no_stress():
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in ["hours", "RH (%)"], [5, "0.85"]:
        book.active.append(row)
    book.active["B2"].number_format = "0%"
    book.save(content)
    for source in content.getvalue(), "hours,RH (%)\n5,0.85\n6,60%":
        with pytest.raises(alt.DataError, match="row 2: 'RH .*0.85"):
            alt.fit(alt.Model(alt.Weibull(), alt.LogLinear("RH (%)")), read(source))


def test_times_with_and_without_a_zone_are_not_subtracted():
    zoned, bare = "2025-03-01 20:00-05:00", "2025-03-01 08:00"
    for content, since in [
        (f"time\n{zoned}", bare),
        (f"time\n{bare}", "2025-02-01T00:00Z"),
        (f"time,on\n{zoned},{bare}", "on"),
        (f"time\n{zoned}\n{bare}", "2025-02-01T00:00Z"),
    ]:
        with pytest.raises(alt.DataError, match="time zone"):
            read(content, since=since)
    assert read(f"time\n{zoned}", since=f"{bare}+01:00").lower.tolist() == [18]


@pytest.mark.parametrize(
    "header", ["Tmax-Tmin", "T1 - T2", "Temp above ambient", "Thermal cycle depth", "Delta Temp"]
)
def test_a_difference_in_other_words(header):
    assert converted(f"{header} (F)", 180, "C") == converted(f"{header} (K)", 100, "C") == 100


@pytest.mark.parametrize("header", ["Oven temp (F)", "High-temp (F)", "Tj (F)", "Temp max, deg F"])
def test_a_plain_level_has_the_offset(header):
    assert converted(header, 212, "C") == 100


@pytest.mark.parametrize(
    "header, value",
    [("Shock (F)", 180), ("Drop test temp (F)", 180), ("Temp (K)", 40), ("Temp range (K)", 398)],
)
def test_a_doubtful_temperature_is_converted_with_a_warning(header, value):
    with pytest.warns(alt.AltWarning, match="may not be one"):
        converted(header, value, "C")


def test_other_times_without_a_unit_are_converted_with_the_time():
    days = {"units": {"Hours": "d"}}
    assert read("Hours,Status,Age at entry\n240,F,48\n", **days).entry.tolist() == [2]
    assert read("Hours,Status,Last Inspected\n240,F,48\n", **days).lower.tolist() == [2]
    assert read("Hours,Status,Meter\n240,F,48\n", since="Meter", **days).lower.tolist() == [8]
    steps = {"profile": pd.DataFrame({"Time": [0, 48], "volts": [5, 9]}), "joined": "steps"}
    for content in "Hours,Status\n240,F\n", "Hours,Failures,SS\n240,3,77\n":
        assert read(content, **steps, **days)["volts"][0].change_times == (2,)
    alike = read("Time,Status\n240 h,F\n", **steps, units={"Time": "d"})
    assert alike["volts"][0].change_times == (2,)
    with pytest.warns(alt.AltWarning, match="'Entry' states no unit and is left as it is"):
        read("Hours,Status,Entry\n240,F,2\n", units={"Hours": "d", "Entry": "d"})


def test_a_lot_called_1a_is_no_current():
    assert read("Hours,Status,Lot\n5,F,1A\n7,S,2A\n")["Lot"].tolist() == ["1A", "2A"]


@pytest.mark.parametrize(
    "content, units",
    [
        ("Time,Status,Last Inspected\n2 h,F,1\n90 min,F,1\n", {"Time": "h"}),
        ("Time,Status,Last Inspected (h)\n240,F,48\n", {"Last Inspected (h)": "d"}),
    ],
)
def test_a_time_without_a_unit_is_questioned_beside_an_unclear_conversion(content, units):
    with pytest.warns(alt.AltWarning, match="states no unit and is left as it is"):
        read(content, units=units)


def test_a_converted_column_does_not_pass_for_what_its_header_says():
    data = read("Hours,Status,Temp (F)\n240,F,212\n", units={"Temp (F)": "C"})
    assert "Temp (F) [now in °C]" in repr(data) and data["Temp (F)"].tolist() == [100]
    with pytest.warns(alt.AltWarning, match=r"'Temp \(F\)' now holds °C"):
        data.to_frame()

"""Small files in the layouts that people use, and the Weibull fits that R's survreg gives them."""

from pathlib import Path

import pytest

import altlib as alt
from altlib.data.sample import Sample
from altlib.model.model import structure_of

SAMPLES = Path(__file__).parent / "samples"


def sample(name, **arguments):
    return alt.read_data(SAMPLES / f"{name}.csv", **arguments)


@pytest.mark.parametrize(
    "name, arguments, scale, shape",
    [
        ("left_equal_bounds", {}, "459.69", "0.9139"),
        ("minitab_codes_flipped", {"failed": "Censor"}, "314.86", "2.793"),
        ("thousands_header", {}, "3.3238", "2.24"),
        ("thousands_header", {"units": {"Thousands of Hours": "h"}}, "3323.8", "2.24"),
        ("time_to_f_or_s", {}, "5940", "1.37"),
        ("time_to_f_or_s", {"units": {"Time to F or S": "h"}}, "5940", "1.37"),
        ("state_f_slash_s", {}, "1210.4", "1.578"),
        ("failure_mode_censored", {}, "33.963", "2.591"),
        ("zero_count", {}, "537.08", "1.064"),
        ("one_column_left", {}, "16.093", "1.72"),
        ("blank_and_zero_start", {}, "241.91", "1.927"),
        ("survivor_at_zero", {}, "1465.8", "1.58"),
        ("start_stop", {}, "317.67", "0.6925"),
        ("suspend_word", {}, "717.24", "3.092"),
        ("no_header", {}, "679.32", "2.995"),
    ],
)
def test_the_fit_is_right_to_every_digit_given(name, arguments, scale, shape):
    fit = alt.fit(alt.Model(alt.Weibull()), sample(name, **arguments), warn=False)
    for found, right in (fit.life.scale(), scale), (fit.params["shape"], shape):
        assert round(found, len(right.partition(".")[2])) == float(right)


@pytest.mark.parametrize(
    "name, message",
    [
        ("truncation_ignored", "row 2: 'Truncation Hours' is 500.*truncated"),
        ("minitab_codes_flipped", "Minitab.*failed='Censor'"),
        ("readouts_long", "table of readouts"),
        ("readouts_wide", "table of readouts"),
    ],
)
def test_what_cannot_be_read_safely_is_refused(name, message):
    with pytest.raises(alt.DataError, match=message):
        sample(name)


def test_degrees_k_are_kelvin():
    data = sample("degrees_k")
    with pytest.raises(alt.DataError, match="is in K, but the relation expects C"):
        alt.fit(alt.Model(alt.Weibull(), alt.Arrhenius("DegreesK")), data)
    fit = alt.fit(alt.Model(alt.Weibull(), alt.Arrhenius("DegreesK", unit="K")), data, warn=False)
    assert fit.params["DegreesK"] == pytest.approx(0.3332, abs=5e-5)


def test_percent_cells_read_as_they_show():
    assert alt.read_data(SAMPLES / "percent_cells.xlsx")["RH (%)"][:3].tolist() == [85, 85, 60]


def test_pooled_modes_warn_and_the_advice_gives_the_right_life():
    data = sample("two_modes")
    with pytest.warns(alt.AltWarning, match="'Corrosion' and 'Wire bond' in 'Failure") as caught:
        Sample(data, structure_of(alt.Model(alt.Weibull())), None).warn_if_pooled()
    advice = "read_data(data.to_frame().assign(failed=data.failed & (data['Failure Mode'] == 'Corr"
    assert advice in str(caught[0].message)
    reliability, model = 1, alt.Model(alt.Weibull(), alt.Arrhenius("Temp"))
    for mode in "Corrosion", "Wire bond":
        failed = data.failed & (data["Failure Mode"] == mode)
        one = alt.read_data(data.to_frame().assign(failed=failed))
        Sample(one, structure_of(alt.Model(alt.Weibull())), None).warn_if_pooled()
        reliability *= alt.fit(model, one, warn=False).life.reliability(11_632, 55)
    assert reliability == pytest.approx(0.9, abs=1e-5)

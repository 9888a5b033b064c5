"""Meter, inverter and simulation files, and the manual's page on them. All are synthetic."""

import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import rps
from rps.study import Study
from rps_io.by_description.draft import draft
from rps_io.decoding import delimited
from rps_io.decoding.patterns import says
from rps_io.read import load
from tests.test_rps_io.test_described import ROOT, ready

NAN = float("nan")
PAGE = "docs/meters.md"


def hourly(values, header="time,v", first="2024-06-03"):
    times = pd.date_range(first, periods=len(values), freq="h")
    return [header, *(f"{t:%Y-%m-%d %H:%M},{v}" for t, v in zip(times, values, strict=True))]


@pytest.fixture
def read(tmp_path):
    """Reads lines as a.csv under an entry's keys. Gives the values in kW, and the report."""

    def read(lines, keys="time: time, value: v, unit: kWh", series="demand"):
        (tmp_path / "a.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
        entry = f"timezone: Europe/Berlin\ncurrency: EUR\n{series}: {{file: a.csv, {keys}}}"
        (tmp_path / "sources.yaml").write_text(entry, encoding="utf-8")
        table, report = load(tmp_path)
        return (1000 * table[series]).tolist(), report

    return read


@pytest.mark.parametrize(
    ("readings", "energy", "note"),
    [
        ([500, 502, 503, 507], [2, 1, 4], None),
        ([500, 502, "", 508, 509], [2, 3, 3, 1], "spread evenly"),
        ([500, 502, "", "", "", 510, 511], [2, NAN, NAN, NAN, NAN, 1], None),
        ([500, 502, 0, 508, 509], [2, 3, 3, 1], "out of line"),
        ([1, 3, 0, 9, 12], [2, 3, 3, 3], "out of line"),
        ([500, 502, 0, 0, 0, 0, 512, 513], [2, *[NAN] * 5, 1], "out of line"),
        ([500, 502, 503, 99999, 507, 509], [2, 1, 2, 2, 2], "out of line"),
        ([0, 500, 502, 503], [2, 1], "out of line"),
        ([500, 502, 503, 0], [2, 1], "out of line"),
        ([500, 502, 504, 1, 3, 4], [2, 2, 1, 2, 1], "starts again"),
        ([500, 502, 504, 300, 304, 305], [2, 2, 3, 4, 1], "that step is a gap"),
        ([0, 1, 3, 3, 0, 0, 0, 0, 4, 6, 7], [1, 2, 0, 0, 0, 0, 0, 4, 2, 1], None),
    ],
)
def test_a_register(read, readings, energy, note):
    values, report = read(hourly(readings), "time: time, value: v, unit: kWh, cumulative: true")
    assert values == approx(energy, nan_ok=True)
    assert note in " ".join(report.notes) if note else not report.notes


def test_the_manuals_register_runs_on_from_file_to_file(tmp_path):
    (tmp_path / "sources.yaml").write_text(ready(PAGE, "A meter's register"))
    for name, first, values in (("1", "00:00", [10, 11]), ("2", "02:00", [13, 16])):
        lines = hourly(values, "time,reading", f"2024-06-03 {first}")
        (tmp_path / f"register{name}.csv").write_text("\n".join(lines))
    assert load(tmp_path)[0]["demand"].tolist() == approx([0.001, 0.002, 0.003])


SOLAR_DAY = [0] * 8 + [1, 3, 5, 6, 6, 5, 3, 1] + [0] * 8


@pytest.mark.parametrize(
    ("values", "flagged"),
    [
        ([*np.cumsum(SOLAR_DAY)] * 3, True),
        (np.cumsum(SOLAR_DAY), True),
        (SOLAR_DAY * 3, False),
        (([0] * 8 + [5] * 8 + [0] * 8) * 3, False),
    ],
)
def test_a_daily_counter_is_flagged(read, values, flagged):
    _, report = read(hourly(values), series="renewable_actual")
    assert ("running total" in [*report.flags["what"]]) == flagged


@pytest.mark.parametrize(
    ("values", "unit", "note"),
    [([0.1, 0.2], "", "per kWh"), ([40, 50], "", "no unit"), ([0.1, 0.2], ", unit: EUR/MWh", None)],
)
def test_a_price_with_no_unit_is_noted(read, values, unit, note):
    _, report = read(hourly(values), f"time: time, value: v{unit}", "price")
    assert note in report.notes[0] if note else not report.notes


@pytest.mark.parametrize(
    "site",
    [
        "factory",
        "Rotherham",
        "neighborhood",
        "shared",
        "Northwind",
        "solarium",
        "radiator",
        "speedway",
    ],
)
def test_a_word_inside_another_does_not_count(site):
    header = f"{site} load [kW]"
    assert not any(says(header, pattern) for pattern in ("unwanted", "other", "wind", "solar"))


def test_words_that_are_joined_still_count():
    assert all(says(h, "unwanted") for h in ("loadfactor", "windspeed10m", "non-renewable"))
    assert not says("Holland wind", "unwanted") and not says("contractual", "actual")


def test_a_column_that_looks_like_a_missing_series_is_warned_of(tmp_path):
    lines = hourly(["0.1,400", "0.2,410"], "time,price,load profile [kW]")
    (tmp_path / "a.csv").write_text("\n".join(lines))
    with pytest.warns(UserWarning, match=r"(?s)per kWh.*'load profile \[kW\]' was passed over"):
        rps.read_market(tmp_path, timezone="Europe/Berlin")


@pytest.mark.parametrize(
    "footer",
    [
        ["Average,1.5", "Maximum,2"],
        ["", "v: energy (kWh)", "Some Body, 2001-2024, all rights reserved"],
        ["Exported on 2024-06-05 12:00"],
        ["2 rows"],
    ],
)
def test_a_footer_is_passed_over(read, footer):
    values, report = read([*hourly([1, 2]), *footer])
    assert values == approx([1, 2]) and "footer" in report.notes[0]


@pytest.mark.parametrize("last", ["oops,3", ",3", "2024-06-33 02:00,3"])
def test_a_damaged_last_row_is_no_footer(read, last):
    with pytest.raises(rps.DataError, match="line 4"):
        read([*hourly([1, 2]), last])


@pytest.mark.parametrize("between", [" to ", " bis ", "-"])
def test_periods(read, between):
    lines = [f"2024-06-03 0{hour}:00{between}0{hour + 1}:00,{hour + 1}" for hour in range(6)]
    values, _ = read(["From - To,v", *lines], "time: From - To, value: v, unit: kWh")
    assert values == approx([1, 2, 3, 4, 5, 6])


def test_zeros_in_the_skipped_hour_are_padding_only_if_the_file_shows_it(read):
    values, report = read(hourly([4, 5, 0, 6], first="2024-03-31"))
    assert values == approx([4, 5, 6]) and "padding" in report.notes[0]
    with pytest.raises(rps.DataError, match="does not exist in Europe/Berlin"):
        read(hourly(SOLAR_DAY, first="2024-03-31"), series="renewable_actual")


@pytest.mark.parametrize(("mark", "value"), [(";", "20,5"), (",", "20.5"), ("\t", "20,5")])
def test_no_header_row(read, mark, value):
    lines = [mark.join(["13.06.2024", f"0{hour}:00", value]) for hour in range(3)]
    assert read(lines, "header: false, time: [1, 2], value: 3, unit: kW")[0] == approx([20.5] * 3)


def test_blank_cells_count_as_zero_unless_all_are(read):
    lines = hourly([",1", ",", "3,", "2,2"], "time,day,night")
    values, report = read(lines, "time: time, value: [day, night], unit: kWh, blank: 0")
    assert values == approx([1, 2, 3, 4]) and [*report.gaps["what"]] == ["interpolated"]


def test_negative_values_count_as_zero_with_their_energy_noted(read):
    values, report = read(hourly([-2, -1, 4]), "time: time, value: v, unit: kW, negative: 0")
    assert values == approx([0, 0, 4]) and "came to 3 kWh" in report.notes[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("time: time, value: v, unit: kW, cumulative: true", "counts energy"),
        ("time: time, value: v, cumulative: maybe", "true or false"),
        ("time: time, value: v, header: false", "by their numbers"),
        ("time: time, value: v, negative: 1", "must be 0"),
        ("time: 1, value: 2", "header: false"),
    ],
)
def test_a_misused_key_is_refused(read, keys, message):
    with pytest.raises(rps.DataError, match=message):
        read(hourly([1, 2]), keys)


def run_recipe(heading):
    text = (ROOT / PAGE).read_text(encoding="utf-8")
    exec(re.search(rf"(?s)# {heading}\n.*?```py\n(.*?)```", text)[1], {})


DAYS = ["Day;" + ";".join(f"{hour:02}:00" for hour in range(24))]
DAYS += [f"2024-06-0{day};" + ";".join(f"{hour + day},0" for hour in range(24)) for day in (1, 2)]
NEM12 = ["100,NEM12,202406050000,A,B"]
for channel, value in (("E1", "1"), ("B1", "9")):
    NEM12 += [f"200,X,E1B1,1,{channel},N1,M,kWh,30,", f"300,20240603,{f'{value},' * 48}A,,,,"]
NET = {"net.csv": hourly([1, -2], "time,net"), "inverter.csv": hourly([0, 5], "time,generation")}


@pytest.mark.parametrize(
    ("heading", "files", "keys", "expected"),
    [
        ("One row a day", {"days.csv": DAYS}, "time: Day", [*range(1, 25), *range(2, 26)]),
        ("NEM12", {"nem12.csv": [*NEM12, "900"]}, "header: false, time: 2", [2] * 24),
        ("A net meter", NET, "time: time", [1, 3]),
    ],
)
def test_an_error_names_the_recipe_that_reshapes_the_file(
    read, tmp_path, monkeypatch, heading, files, keys, expected
):
    with pytest.raises(rps.DataError, match=f'see "{heading}" in {PAGE}'):
        read(next(iter(files.values())), f"{keys}, unit: kWh")
    monkeypatch.chdir(tmp_path)
    for name, lines in files.items():
        (tmp_path / name).write_text("\n".join(lines))
    run_recipe(heading)
    reshaped = (tmp_path / "demand.csv").read_text().splitlines()
    assert read(reshaped, "time: time, value: kWh")[0] == approx(expected)


PVGIS = ["Latitude (decimal degrees):\t48.100", "Slope: 35 deg. ", "", "time,P,G(i),Int"]
PVGIS += [
    f"2020010{1 + i // 24}:{i % 24:02}10,{1000 * v}.0,1.5,0.0" for i, v in enumerate(SOLAR_DAY * 3)
]
PVGIS += ["", "P: power (W)", "Int: 1 means rebuilt", "", "A Service (c) A Body, 2001-2024"]


def test_the_manuals_site_from_a_meter_and_another_years_solar(tmp_path, monkeypatch):
    heading = "From a meter file and a PVGIS file to a study"
    monkeypatch.chdir(tmp_path)
    times = pd.date_range("2023", periods=4 * 72, freq="15min")
    meter = {"Date": times.strftime("%d.%m.%Y"), "Time": times.strftime("%H:%M"), "Usage": 2.5}
    pd.DataFrame(meter).to_csv("meter.csv", sep=";", decimal=",", index=False)
    (tmp_path / "pvgis.csv").write_text("\n".join(PVGIS))
    (tmp_path / "sources.yaml").write_text(ready(PAGE, heading), encoding="utf-8")
    run_recipe(heading)
    day = Study({"data": str(tmp_path), "wind_share": None}).days[times[-1].date()]
    assert day.price == approx(250) and day.demand == approx(0.01)
    assert 1000 * day.renewable == approx(np.roll(SOLAR_DAY, 1))


def test_the_manuals_pvgis(tmp_path):
    (tmp_path / "Timeseries_48.csv").write_text("\n".join(PVGIS))
    (tmp_path / "sources.yaml").write_text(ready(PAGE, "PVGIS"))
    solar = load(tmp_path)[0]["renewable_actual"]
    assert solar.index[0] == pd.Timestamp("2020-01-01 00:00Z")
    assert 1000 * solar.to_numpy() == approx(SOLAR_DAY * 3)


@pytest.mark.parametrize(
    ("mark", "decimal", "expected"),
    [(",", "comma", [2.196, 3.5]), (",", "point", [2196, 3500]), (".", "point", [2.196, 3.5])],
)
def test_three_decimals_read_once_their_mark_is_given(read, tmp_path, mark, decimal, expected):
    lines = ["time;v", f"2024-06-03 00:00;2{mark}196", f"2024-06-03 01:00;3{mark}500"]
    with pytest.raises(rps.DataError, match="add `decimal: comma`"):
        read(lines)
    assert "  decimal:  #" in draft(tmp_path, "UTC")
    keys = f"time: time, value: v, unit: kWh, decimal: {decimal}"
    assert read(lines, keys)[0] == approx(expected)


def test_a_number_that_contradicts_the_decimal_mark_is_refused(read, tmp_path):
    with pytest.raises(rps.DataError, match=r"line 3.*'3\.5' does not fit `decimal: comma`"):
        read(hourly([2, 3.5]), "time: time, value: v, decimal: comma")
    assert "decimal" not in draft(tmp_path, "UTC")


HALF_HOURS = ["0,0,1", "0,30,1", "1,0,2", "1,30,2"]


@pytest.mark.parametrize(
    "lines",
    [
        ["Month,Day,Hour,Load (kW)", "1,1,0,1", "1,1,1,2", "Totals,,,3"],
        ["Year,Month,Day,Hour,Minute,Load (kW)", *(f"2023,1,1,{at}" for at in HALF_HOURS)],
        ["Datum;Uhrzeit;Load (kW)", "13.01.2023;00:00;1", "13.01.2023;01:00;2"],
        ["timestamp,Load (kW)", "1672531200,1", "1672534800,2"],
        ["13.01.2023;00:00;1", "13.01.2023;01:00;2"],
    ],
)
def test_a_draft_reads_once_its_blanks_are_filled(tmp_path, lines):
    (tmp_path / "a.csv").write_text("\n".join(lines))
    text = draft(tmp_path, "UTC").replace("series_1:", "demand:").replace("# unit:", "unit:")
    text = text.replace("  start: ", "  start: 2023-01-01").replace("  step: ", "  step: 1h")
    (tmp_path / "sources.yaml").write_text(text)
    assert load(tmp_path)[0]["demand"].tolist() == approx([0.001, 0.002])


@pytest.mark.parametrize("oddity", [None, "", "time,v", '"2024-06-09 05:00", "150"'])
def test_a_long_file_reads_the_same_in_bulk_and_keeps_its_line_numbers(read, monkeypatch, oddity):
    monkeypatch.setattr(delimited, "HEAD_CHARACTERS", 2000)
    lines = hourly(range(1, 201))
    lines[150:150] = [] if oddity is None else [oddity]
    assert read(lines)[0] == approx([*range(1, 201)])
    lines[-2] += "x"
    with pytest.raises(rps.DataError, match=f"line {len(lines) - 1}, column 'v': '199x'"):
        read(lines)

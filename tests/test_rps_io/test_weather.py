"""Years of weather as people download them. All files are synthetic."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import rps
from rps_io.read import load, write_table
from tests.test_rps_io.test_described import ready
from tests.test_rps_io.test_meters import PAGE, SOLAR_DAY, hourly, run_recipe


@pytest.fixture
def read(tmp_path):
    """Writes files given as lines, and reads their folder. `entry` describes a.csv."""

    def read(files, entry="", top="timezone: UTC", series="renewable_actual", **options):
        for name, lines in (files if isinstance(files, dict) else {"a.csv": files}).items():
            (tmp_path / name).write_text("\n".join(map(str, lines)), encoding="utf-8")
        if entry:
            entry = entry if "file:" in entry else f"file: a.csv, {entry}"
            (tmp_path / "sources.yaml").write_text(f"{top}\n{series}: {{unit: MW, {entry}}}")
        return load(tmp_path, **options)

    return read


def two_hours(header, row):
    return [f"time,{header}", f"2021-05-04T10:00Z,{row}", f"2021-05-04T11:00Z,{row}"]


FLEETS = ",".join(
    f"NL_wind_{part}_{fleet}"
    for fleet in ("near-termfuture", "current")
    for part in ("onshore", "offshore", "national")
)


@pytest.mark.parametrize(
    ("header", "row", "options", "right"),
    [
        ("onshore,offshore,national", "0.1,0.6,0.3", {}, 0.3),
        ("Total,offshore", "0.3,0.6", {}, 0.3),
        ("wind onshore,wind offshore,wind", "0.1,0.6,0.3", {}, 0.3),
        (FLEETS, "0.2,0.7,0.5,0.1,0.6,0.3", {}, 0.3),
        ("onshore,offshore", "0.1,0.6", {"columns": {"offshore": "renewable_actual"}}, 0.6),
        ("onshore,offshore", "0.1,0", {}, 0.1),
        ("wind,solar", "0.3,0.4", {"solar": "separate"}, 0.3),
        ("onshore [MW],offshore [MW],national", "0.1,0.6,0.3", {}, 0.7),
        ("onshore,offshore,national", "10,60,90", {}, 70),
        ("onshore,offshore", "10,0.5", {}, 10.5),
    ],
)
def test_capacity_factors_are_not_added_but_megawatts_are(read, header, row, options, right):
    table, _ = read({"actual.csv": two_hours(header, row)}, **options)
    assert [*table["renewable_actual"]] == approx([right] * 2)


@pytest.mark.parametrize(
    ("files", "options"),
    [
        ({"onshore,offshore": "0.1,0.6"}, {}),
        ({"onshore": "0.1", "offshore": "0.6"}, {}),
        ({"onshore,offshore,hydro,total": "0.1,0.6,0.9,0.4"}, {}),
        ({"onshore,offshore,total": "0.1,0.6,0.4"}, {"columns": {"total": "ignore"}}),
        ({"wind [MW],solar": "30,0.4"}, {"solar": True}),
        ({"a,b": "0.3,0.4"}, {"columns": {"a": "renewable_actual", "b": "solar_actual"}}),
    ],
)
def test_capacity_factors_with_no_total_are_refused(read, files, options):
    files = {f"actual{i}.csv": two_hours(*file) for i, file in enumerate(files.items())}
    with pytest.raises(rps.DataError, match=r"capacity factor.*Choose one column"):
        read(files, **options)


def test_a_small_sites_cleaned_table_and_a_calm_days_file_are_in_megawatts(read, tmp_path):
    table, _ = read({"actual.csv": two_hours("wind [kW],pv [kW]", "300,400")}, solar="separate")
    write_table(table, tmp_path / "actual.csv")
    assert [*load(tmp_path, solar=True)[0]["renewable_actual"]] == approx([0.7] * 2)
    calm, windy = (two_hours("onshore,offshore,wind", row) for row in ("0.1,0.2,0.3", "4,5,9"))
    windy = [line.replace("T10", "T12").replace("T11", "T13") for line in windy]
    table, _ = read({"actual.csv": calm, "actual2.csv": windy})
    assert [*table["renewable_actual"]] == [0.3, 0.3, 9, 9]


SEVEN_YEARS = ["v", *range(7 * 8760)]


@pytest.mark.parametrize(
    ("keys", "clock"),
    [
        ("start: 2007-01-01", "America/Denver"),
        ("start: 2007-01-01, timezone: UTC", "UTC"),
        ("start: 2007-01-01T00:00+09:00", "Asia/Tokyo"),
    ],
)
def test_years_of_8760_rows_keep_their_dates_with_leap_days_false(read, keys, clock):
    entry = f"{keys}, step: 1h, leap_days: false"
    table, report = read(SEVEN_YEARS, entry, "timezone: America/Denver")
    values = table["renewable_actual"].tz_convert(clock)
    assert values["2013-03-01 00:00"] == 6 * 8760 + 59 * 24
    assert values["2013-12-31 23:00"] == values.iloc[-1] == 7 * 8760 - 1
    gaps = values.index[values.isna()].strftime("%Y-%m-%d")
    assert [*gaps] == ["2008-02-29"] * 24 + ["2012-02-29"] * 24 and not report.notes


def test_without_leap_days_the_rows_are_counted_on_and_a_note_says_how_far(read):
    table, report = read(SEVEN_YEARS, "start: 2007-01-01, step: 1h")
    assert table.loc["2013-06-29 00:00", "renewable_actual"] == 6 * 8760 + 181 * 24
    [note] = report.doubts
    assert "29 February" in note and "2 days early" in note and "`leap_days: false`" in note
    counted, report = read(SEVEN_YEARS, "start: 2007-01-01, step: 1h, leap_days: true")
    assert counted.equals(table) and not report.notes


@pytest.mark.parametrize(
    ("lines", "keys", "noted"),
    [
        (["v", *[1] * 8760], "start: 2024-01-01, step: 1h", True),
        (["v", *[1] * 17520], "start: 2023-07-01, step: 30min", True),
        (hourly([1] * 72, first="2019-02-27"), "start: 2020-02-27, step: 1h, value: v", True),
        (["v", *[1] * 8760], "start: 2023-01-01, step: 1h", False),
        (["v", *[1] * 8784], "start: 2024-01-01, step: 1h", False),
        (hourly([1] * 8760, first="2020"), "start: 2024-01-01, step: 1h, value: v", False),
    ],
)
def test_which_rows_seem_to_lack_a_leap_day(read, lines, keys, noted):
    assert ["1 day early" in note for note in read(lines, keys)[1].notes] == [True] * noted


def test_leap_days_are_skipped_across_files_and_in_each_kind_of_row(read):
    files = {f"{n}.csv": ["plant,v", *[f"A,{n}", "B,10"] * 24] for n in (1, 2)}
    entry = "file: [1.csv, 2.csv], sum_over: plant, start: 2024-02-28, step: 1h, leap_days: no"
    values = read(files, entry)[0]["renewable_actual"]
    assert [*values] == approx([11] * 24 + [np.nan] * 24 + [12] * 24, nan_ok=True)


@pytest.mark.parametrize(
    ("first", "keys", "message"),
    [
        ("2020-02-29", "start: 2024-01-01, step: 1h", "a.csv has a 29 February"),
        ("2020-01-01", "start: 2024-02-29, step: 1h", "`start` has a 29 February"),
        ("2020-01-01", "time: time", "goes with `start`"),
    ],
)
def test_leap_days_that_contradict_the_entry_are_refused(read, first, keys, message):
    with pytest.raises(rps.DataError, match=message):
        read(hourly([1, 2], first=first), f"{keys}, value: v, leap_days: false")


# Never edit this sample.
SOURCES_WITH_LEAP_DAYS = """\
timezone: UTC
renewable_actual: {file: years.csv, start: 2020-02-28 23:00, step: 1h, unit: MW, leap_days: false}
"""


def test_the_released_sources_format_with_leap_days_opens(read):
    table, _ = read({"sources.yaml": [SOURCES_WITH_LEAP_DAYS], "years.csv": ["P", 2, 3, 4]})
    assert [*table["renewable_actual"]] == approx([2, *[np.nan] * 24, 3, 4], nan_ok=True)


@pytest.mark.parametrize(
    ("lines", "keys", "noted"),
    [
        (["1995,2008", "1,2"], "value: ['1995', '2008']", True),
        (["cf_1995,cf_2008", "1,2"], "value: [cf_1995, cf_2008]", True),
        (["year,v", "1995,1", "2008,2"], "sum_over: year, value: v", True),
        (["north 2008,south 2008", "1,2"], "value: [north 2008, south 2008]", False),
        (["119950,120080", "1,2"], "value: ['119950', '120080']", False),
    ],
)
def test_adding_years_gets_a_note(read, lines, keys, noted):
    table, report = read(lines, f"start: 2023-01-01, step: 1h, {keys}")
    assert [*table["renewable_actual"]] == [3] and report.doubts == report.notes
    assert [f'"A column for each year" in {PAGE}' in n for n in report.notes] == [True] * noted


@pytest.mark.parametrize("rows", [8760, 8784])
def test_the_manuals_recipe_stacks_a_column_for_each_year(read, tmp_path, monkeypatch, rows):
    """Each value is its year, and after the decimal point its row in a year of 365 days."""
    monkeypatch.chdir(tmp_path)
    row = np.arange(8760.0)
    row = row if rows == 8760 else np.insert(row, 59 * 24, [9999] * 24)
    years = pd.DataFrame({year: year + row / 10_000 for year in (2009, 1995, 2008)})
    years.loc[row == 9999, [1995, 2009]] = np.nan
    years.to_csv("years.csv", index_label="hour", float_format="%.4f")
    run_recipe("A column for each year")
    table, _ = read({"sources.yaml": [ready(PAGE, "A column for each year")]})
    values = table["renewable_actual"].tz_convert("UTC")
    assert values.count() == 2 * 8760 + rows
    for year in years:
        hours = [f"{year}-{time}" for time in ("01-01 00:00", "03-01 00:00", "12-31 23:00")]
        assert [values[hour] - year for hour in hours] == approx([0, 0.1416, 0.8759])
    years[1:].to_csv("years.csv")
    with pytest.raises(AssertionError, match="2009 has 8759 values for 8760 hours"):
        run_recipe("A column for each year")


@pytest.mark.parametrize(
    ("series", "label", "days", "noted"),
    [
        ("solar_actual", "wind and solar", 1, True),
        ("renewable_actual", "solar", 1, True),
        ("renewable_actual", "", 7, True),
        ("renewable_actual", "wind and solar", 2, False),
        ("demand", "solar", 7, False),
    ],
)
def test_solar_that_peaks_at_night_gets_a_note(read, series, label, days, noted):
    lines, top = hourly(SOLAR_DAY * days), f"timezone: Pacific/Auckland\nrenewables: {label}"
    _, report = read(lines, "time: time, timezone: UTC, value: v", top, series)
    assert ["at 00:00 in Pacific/Auckland" in note for note in report.doubts] == [True] * noted
    assert not read(lines, "time: time, value: v", top, series)[1].doubts


def test_solar_at_night_is_noted_beside_wind_that_may_peak_then(read):
    rows = [f"{50 + sun},{sun}" for sun in np.roll(SOLAR_DAY * 8, 12)]
    files = {"actual.csv": hourly(rows, "time,wind [MW],solar [MW]")}
    [note] = read(files, solar=True, timezone="Europe/Rome")[1].doubts
    assert "'solar [MW]'" in note and "time zone" in note


@pytest.mark.parametrize(
    ("encoding", "day", "period", "price", "area"),
    [
        ("cp932", "受渡日", "時刻コード", "価格(円/kWh)", "東京"),
        ("euc_jp", "受渡日", "時刻コード", "価格(円/kWh)", "東京"),
        ("cp932", "day", "period", "price", "東京"),
        ("gbk", "日期", "时段", "电价", "广东"),
        ("big5", "日期", "時段", "電價", "台北"),
        ("euc_kr", "거래일", "시간", "가격", "제주"),
        ("cp1251", "Дата", "Час", "Цена", "Урал"),
        ("cp1250", "Dzień", "Okres", "Cena", "Łódź"),
        ("cp1252", "Tag", "Periode", "Börsenpreis", "Köln"),
    ],
)
def test_a_description_tells_the_encoding(tmp_path, encoding, day, period, price, area):
    rows = [f"2024/04/01,{n},{name},{n}.5" for n in (1, 2, 3, 4) for name in (area, "other")]
    (tmp_path / "a.csv").write_text("\n".join([f"{day},{period},area,{price}", *rows]), encoding)
    (tmp_path / "sources.yaml").write_text(
        f"timezone: Asia/Tokyo\nprice: {{file: a.csv, time: {day}, period: {period}, step: 30min, "
        f"where: {{area: {area}}}, value: {price}, unit: JPY/kWh}}",
        "utf-8",
    )
    table, _ = load(tmp_path)
    assert [*table["price"]] == [2000, 4000] and str(table.index[0]) == "2024-04-01 00:00:00+09:00"


@pytest.mark.parametrize(
    ("local", "day", "standard", "first"),
    [
        ("America/Denver", "2019-03-10", "Etc/GMT+7", "2019-03-10 07:00Z"),
        ("Europe/Dublin", "2019-03-31", "Etc/GMT+0", "2019-03-31 00:00Z"),
        ("Australia/Adelaide", "2019-10-06", "UTC+09:30", "2019-10-05 14:30Z"),
        ("America/St_Johns", "2019-03-10", "UTC-03:30", "2019-03-10 03:30Z"),
    ],
)
def test_a_file_in_standard_time_is_told_the_zone_that_reads_it(read, local, day, standard, first):
    lines, entry = hourly([4, 3, 2, 1], first=day), "time: time, value: v"
    with pytest.raises(rps.DataError) as refusal:
        read(lines, entry, f"timezone: {local}")
    assert f"{standard!r} if it keeps standard time" in str(refusal.value)
    table, _ = read(lines, f"{entry}, timezone: {standard}", f"timezone: {local}")
    assert [*table["renewable_actual"]] == [4, 3, 2, 1] and table.index[0] == pd.Timestamp(first)


def test_night_zeros_that_pass_for_padding_get_the_same_advice(read):
    lines = hourly(["0,4", "0,4", "0,0", "0,4"], "time,v,cloud", "2019-03-10")
    [note] = read(lines, "time: time, value: v", "timezone: America/Denver")[1].notes
    assert "as padding" in note and "'Etc/GMT+7'" in note


def ninja(year, values):
    """A point's file from Renewables.ninja, for the first hours of a year."""
    times = pd.date_range(str(year), periods=len(values), freq="h", tz="UTC")
    clocks = (times.tz_convert(zone).strftime("%Y-%m-%d %H:%M") for zone in ("UTC", "Europe/Rome"))
    return [
        "# Made-up output - 41.900, 12.500",
        "# Units: time in UTC, local_time in Europe/Rome, electricity in kW",
        '# {"units": {"time": "UTC", "electricity": "kW"}, "params": {"lat": "41.9", "raw": "no"}}',
        "time,local_time,electricity",
        *map("{},{},{:.3f}".format, *clocks, values),
    ]


def test_the_manuals_renewables_ninja(read):
    wind, sun = np.arange(24) / 8, np.array(SOLAR_DAY) / 8
    files = {"sources.yaml": [ready(PAGE, "Renewables.ninja")]}
    for year, copy, factor in ((2019, "", 1), (2016, " (1)", 2)):
        files[f"ninja_wind_41.9000_12.5000_corrected{copy}.csv"] = ninja(year, factor * wind)
        files[f"ninja_pv_41.9000_12.5000_corrected{copy}.csv"] = ninja(year, factor * sun)
    table, report = read(files, solar="separate")
    table = 1000 * table.dropna()
    assert [*map(str, table.index[::24])] == [f"{y}-01-01 01:00:00+01:00" for y in (2016, 2019)]
    assert [*table["renewable_actual"]] == approx([*2 * wind, *wind])
    assert [*table["solar_actual"]] == approx([*2 * sun, *sun])
    assert (table.attrs["renewables"], report.notes) == ("wind", [])


def test_the_manuals_renewables_ninja_for_a_country(read):
    text = ready(PAGE, "Renewables.ninja").replace("electricity", "national").replace("kW", "MW")
    files = {
        "sources.yaml": [text],
        "ninja_wind_country.csv": hourly(["0.3,0.6,0.1"] * 2, "time,national,offshore,onshore"),
        "ninja_pv_country.csv": hourly([0.4] * 2, "time,national"),
    }
    assert read(files, solar="separate")[0].to_numpy().tolist() == [[0.3, 0.4]] * 2

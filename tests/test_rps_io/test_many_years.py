"""Years that are moved, joined or compressed, and zones that split. All files are synthetic."""

import bz2
import gzip
import lzma
import shutil
import zipfile

import numpy as np
import pandas as pd
import pyarrow
import pytest
from pytest import approx

import rps
from rps_io.by_description.draft import draft
from rps_io.decoding import formats
from rps_io.read import load
from rps_io.table import assemble
from tests.test_rps_io.test_described import ready
from tests.test_rps_io.test_market import BERLIN, CLEAN, RIGHT, assert_same


def moved(folder, lines, keys="start: 2023-01-01 00:00", timezone="America/Denver"):
    """The time of the first value of a file that `start` dates, and the notes."""
    (folder / "a.csv").write_text("\n".join(lines))
    entry = f"renewable_actual: {{file: a.csv, step: 1h, value: v, unit: kW, {keys}}}"
    (folder / "sources.yaml").write_text(f"timezone: {timezone}\n{entry}")
    table, report = load(folder)
    return f"{table.index[0].tz_convert('UTC'):%Y-%m-%d %H:%M}", " ".join(report.notes)


def hours(first="2019-01-01", form="%Y-%m-%d %H:%M"):
    return [f"{time:{form}},1" for time in pd.date_range(first, periods=3, freq="h")]


@pytest.mark.parametrize(
    "lines",
    [
        ["# Units: time in UTC, v in kW", "time,v", *hours()],
        ["Time zone: UTC", "time,v", *hours()],
        ["time(UTC),v", *hours(form="%Y%m%d:%H%M")],
        ["time,v", *hours(form="%Y-%m-%dT%H:%MZ")],
        ["time,v", *hours(form="%Y-%m-%d %H:%M UTC")],
        ["time (UTC),v", *hours(form="%d/%m/%y %H:%M")],  # its dates are ambiguous
        ["Month,Day,Hour (UTC),v", "1,1,0,1", "1,1,1,1"],
        ["# All times are in UTC", "v", "1", "1"],
        ["Radiation database:\tPVGIS-ERA5", "time,v", *hours(form="%Y%m%d:%H30")],
    ],
)
def test_start_is_on_the_clock_that_the_file_states(tmp_path, lines):
    first, notes = moved(tmp_path, lines)
    assert first == "2023-01-01 00:00" and "`start` is in UTC too" in notes


@pytest.mark.parametrize(
    ("lines", "keys", "first"),
    [
        (["time,v", *hours()], "start: 2023-01-01", "07:00"),
        (["time (UTC),v", *hours("2019-01-01 07:00")], "start: 2023-01-01", "07:00"),
        (["Hour ending (UTC),v", *hours("2019-01-01 08:00")], "start: 2023-01-01", "07:00"),
        (["time (UTC),v", *hours()], "start: 2022-12-31 17:00", "00:00"),
        (["time (UTC),v", *hours()], "start: 2023-01-01, timezone: Etc/GMT+3", "03:00"),
        (["time,v", *hours(form="%Y-%m-%d %H:%M-07:00")], "start: 2023-01-01", "07:00"),
        (["time,v", *hours()], "start: 2023-01-01 00:00 UTC", "00:00"),
    ],
)
def test_a_start_that_fits_the_file_or_names_its_zone_is_kept(tmp_path, lines, keys, first):
    assert moved(tmp_path, lines, keys) == (f"2023-01-01 {first}", "")


def test_start_warns_of_rows_that_are_not_one_step_apart(tmp_path):
    _, notes = moved(tmp_path, ["time,v", *hours("2019-01-01 10:00"), *hours("2019-01-02 10:00")])
    assert "a.csv, line 5: its own time is not 60 min after" in notes


def test_an_empty_line_is_refused_unless_the_files_own_times_show_that_no_row_is_lost(tmp_path):
    first, second, third = hours()
    assert moved(tmp_path, ["time,v", first, ",", second, third])[1] == ""
    for lines in (["time,v", first, ",", third], ["v", "1", "", "1"]):
        with pytest.raises(rps.DataError, match="line 3: it is empty"):
            moved(tmp_path, lines)


def pvgis(file, first, last, past=10):
    """Writes the hours in PVGIS's layout, and gives their output in MW. Clouds come and go."""
    times = pd.date_range(first, last, freq="h", inclusive="left")
    season = np.cos(2 * np.pi * (times.day_of_year - 172) / 365)
    sun = np.maximum(np.cos((times.hour - 11) * np.pi / 12) + 0.4 * season - 0.05, 0)
    clouds = np.random.default_rng(times[0].year).choice([0.1, 0.15, 0.2, 1], len(times))
    watts = np.round(5000 * sun * clouds, 2).to_numpy()
    rows = map("{},{},0.0".format, times.strftime(f"%Y%m%d:%H{past}"), watts)
    lines = ["Radiation database:\tPVGIS-SARAH3", "", "time,P,Int", *rows, "", "P: power (W)"]
    file.write_text("\n".join(lines))
    return watts / 1e6


def described(folder, heading, *replaced):
    text = ready("docs/meters.md", heading)
    (folder / "sources.yaml").write_text(text.replace(*replaced) if replaced else text)
    return load(folder, solar="separate")


def test_a_year_of_passing_clouds_is_no_fault_but_a_spike_is(tmp_path):
    pvgis(tmp_path / "Timeseries_1.csv", "2020", "2021")
    table, report = described(tmp_path, "PVGIS")
    assert report.flags.empty
    faulty = table[:500].copy()
    faulty.iloc[[24 * 5 + 11, 24 * 9], 0] = 0.05  # by day, and at night
    assert [*load(faulty)[1].flags["start"]] == [*table.index[[24 * 5 + 11, 24 * 9]]]


def test_the_manuals_many_years_join_in_the_order_of_their_own_times(tmp_path):
    late = pvgis(tmp_path / "Timeseries_a.csv", "2007", "2007-02")
    early = pvgis(tmp_path / "Timeseries_b.csv", "2005", "2007")
    table, report = described(tmp_path, "Other years on your own roof")
    assert [*table] == ["renewable_actual"] and table.index[0] == pd.Timestamp("2005", tz="UTC")
    assert np.allclose(table["renewable_actual"], [*early, *late], rtol=1e-12)
    assert (report.credit, len(report.files)) == ("PVGIS", 3) and "start" not in str(report.notes)
    notes = described(tmp_path, "Other years on your own roof", "2005", "2010")[1].notes
    assert "begins on 2005-01-01, and `start` moves it to 2010-01-01" in notes[-1]


@pytest.mark.parametrize("second", ["2019-12-30", "2020-01-03"])
def test_files_that_repeat_or_skip_days_are_not_joined(tmp_path, second):
    pvgis(tmp_path / "Timeseries_a.csv", "2019-12-30", "2020")
    pvgis(tmp_path / "Timeseries_b.csv", second, "2020-01-05")
    with pytest.raises(rps.DataError, match=f"until 2020-01-01.*b.csv begins at {second}"):
        described(tmp_path, "PVGIS")


def test_files_with_no_times_are_joined_only_in_a_listed_order(tmp_path):
    for name in ("9", "10"):
        (tmp_path / f"{name}.csv").write_text(f"v\n{name}\n{name}")
    text = "timezone: UTC\ndemand: {file: %s, start: 2024-01-01, step: 1h}"
    (tmp_path / "sources.yaml").write_text(text % "[9.csv, 10.csv]")
    assert [*load(tmp_path)[0]["demand"]] == [9, 9, 10, 10]
    (tmp_path / "sources.yaml").write_text(text % "'*.csv'")
    with pytest.raises(rps.DataError, match="List one file for each"):
        load(tmp_path)


def test_hours_that_start_at_eleven_past_do_not_use_up_the_limit_of_steps(tmp_path, monkeypatch):
    monkeypatch.setattr(assemble, "MOST_STEPS", 1000)
    output = pvgis(tmp_path / "a.csv", "2020-06-01", "2020-06-03", past=11)
    text = f"timezone: {BERLIN}\nrenewable_actual: {{file: a.csv, time: time, value: P, unit: W}}"
    (tmp_path / "sources.yaml").write_text(text)
    shared = load(tmp_path)[0]["renewable_actual"].tz_convert("UTC")["2020-06-01 11:00"]
    assert shared == approx((11 * output[10] + 49 * output[11]) / 60)


def smard(file, first, last, columns):
    """Writes hours in SMARD's German layout."""
    times = pd.date_range(first, last, freq="h", tz=BERLIN)
    table = {"Datum von": times[:-1], "Datum bis": times[1:]}
    table |= {f"{name} Berechnete Auflösungen": values for name, values in columns.items()}
    pd.DataFrame(table).to_csv(
        file, sep=";", index=False, date_format="%d.%m.%Y %H:%M", encoding="utf-8-sig"
    )


@pytest.mark.parametrize("zone", ["DE-LU", "DE"])
def test_a_folder_of_smards_generation_alone(tmp_path, zone):
    columns = {"Biomasse": "9,00", "Wind Offshore": "1.000,50", "Wind Onshore": "20,25"}
    columns = {f"{name} [MWh]": v for name, v in (columns | {"Photovoltaik": "3,00"}).items()}
    for first, last in (("2018-09-30", "2018-10-01"), ("2018-10-01", "2018-10-02")):
        smard(tmp_path / f"Realisierte_Erzeugung_{first}_Stunde.csv", first, last, columns)
    table, report = load(tmp_path, zone, solar="separate")
    assert table.to_dict("list") == {"renewable_actual": [1020.75] * 48, "solar_actual": [3] * 48}
    assert "SMARD" in report.credit and len(report.files) == 2


def test_prices_from_before_the_german_zone_split_are_named(tmp_path):
    prices = {"Deutschland/Luxemburg [€/MWh]": ["-"] * 48 + ["60,5"] * 24}
    prices |= {"DE/AT/LU [€/MWh]": ["40,5"] * 48 + ["-"] * 24}
    smard(tmp_path / "Preise.csv", "2018-09-29", "2018-10-02", prices)
    remedy = r'price: 48 hours are left out.*DE/AT/LU \[€/MWh\].*zone="DE"'
    with pytest.warns(UserWarning, match=remedy):
        assert len(rps.read_market(tmp_path, "DE-LU")) == 24
    smard(tmp_path / "Realisiert.csv", "2018-09-29", "2018-10-02", {"Netzlast [MWh]": "7,00"})
    with pytest.warns(UserWarning, match=r"left missing: 1 \(48 hours of price\)"):
        rps.read_market(tmp_path, "DE-LU")
    assert [*load(tmp_path, "DE")[0]["price"]] == [40.5] * 48 + [60.5] * 24


def pack(file, content):
    if file.suffix == ".zip":
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("export/clean.csv", content)
            archive.writestr("__MACOSX/._clean.csv", "")
    elif file.suffix == ".zst":
        file.write_bytes(pyarrow.compress(content, "zstd", asbytes=True))
    else:
        file.write_bytes({".gz": gzip, ".bz2": bz2, ".xz": lzma}[file.suffix].compress(content))


@pytest.mark.parametrize("name", ["a.csv.gz", "a.csv.bz2", "a.csv.xz", "a.csv.zst", "a.zip"])
def test_a_compressed_file_is_read_unless_it_is_cut_or_too_large(tmp_path, monkeypatch, name):
    pack(file := tmp_path / name, CLEAN.read_bytes())
    table, report = load(tmp_path, timezone=BERLIN)
    assert_same(table, RIGHT)
    assert report.files == [file] and f"file: {name}" in draft(tmp_path)
    file.write_bytes(file.read_bytes()[:-9])
    with pytest.raises(rps.DataError, match=f"{name} is damaged"):
        load(tmp_path)
    pack(file, CLEAN.read_bytes() + b"\n" * 2**20)
    monkeypatch.setattr(formats, "MOST_BYTES", 2**20)
    with pytest.raises(rps.DataError, match=r"too large: the limit is 1 MB.*unpacked"):
        load(tmp_path)


@pytest.mark.parametrize("name", ["clean.csv.gz", "download.zip"])
def test_a_corrected_file_wins_over_its_compressed_original(tmp_path, name):
    pack(tmp_path / name, CLEAN.read_bytes().replace(b"31.5", b"9999"))
    shutil.copy(CLEAN, tmp_path)
    table, report = load(tmp_path, timezone=BERLIN)
    assert_same(table, RIGHT)
    assert report.passed_over == [f"{name}: its unpacked copy is beside it."]


def test_a_stray_zip_is_passed_over(tmp_path):
    with zipfile.ZipFile(tmp_path / "terms.zip", "w") as archive:
        archive.writestr("terms.pdf", '%PDF "')
    shutil.copy(CLEAN, tmp_path)
    assert "it holds terms.pdf" in load(tmp_path, timezone=BERLIN)[1].passed_over[0]


@pytest.mark.parametrize("kind", ["zip", "gztar"])
def test_an_archive_of_several_files_is_named_as_the_cause(tmp_path, kind):
    archive = shutil.make_archive(tmp_path / "all", kind, CLEAN.parent)
    for source in (tmp_path, archive):
        with pytest.raises(rps.DataError, match=r"all\..*an archive.*Unpack it first"):
            load(source)

import shutil
from datetime import date
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from pytest import approx

import rps
from rps.cli import main
from rps_io.decoding import formats
from rps_io.read import load

FILES = Path(__file__).parents[1] / "files"
CLEAN = FILES / "quirks" / "clean.csv"
BERLIN = "Europe/Berlin"
RIGHT = pd.DataFrame(
    {
        "price": [31.5, -4.25],
        "demand": [1200.0, 1300],
        "renewable_forecast": [500.0, 650],
        "renewable_actual": [470.0, 680],
    },
    pd.date_range("2024-03-14 10:00", periods=2, freq="h", tz=BERLIN, name="time"),
)
HOLDS = {
    "entsoe-2025-by-type": ["renewable_actual"],
    "entsoe-file-library": ["price"],
    "entsoe-oldest": ["price", "renewable_forecast"],
    "opsd": ["price", "demand", "renewable_actual"],
    "smard-german": ["price", "demand", "renewable_forecast"],
}


def assert_same(table, expected):
    assert_frame_equal(table, expected, check_freq=False, rtol=1e-12)


@pytest.fixture
def write(tmp_path):
    def write(*lines, name="a.csv"):
        (tmp_path / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
        return tmp_path / name

    return write


@pytest.mark.parametrize("folder", sorted((FILES / "layouts").iterdir()), ids=lambda p: p.name)
def test_layouts(folder):
    assert_same(load(folder, "DE-LU")[0], RIGHT[HOLDS.get(folder.name, [*RIGHT])])


@pytest.mark.parametrize("file", sorted((FILES / "quirks").iterdir()), ids=lambda p: p.stem)
def test_quirks(file):
    assert_same(load(file, timezone=BERLIN)[0], RIGHT)


@pytest.mark.slow
def test_every_layout_mixes_in_one_call():
    assert_same(load(sorted((FILES / "layouts").iterdir()), "de_lu")[0], RIGHT)


@pytest.mark.parametrize("layout", ["entsoe-classic", "entsoe-2025", "smard-english"])
def test_solar_is_added_on_request(layout):
    table, _ = load(FILES / "layouts" / layout, "DE-LU", solar=True)
    assert table.filter(like="renewable").to_numpy().tolist() == [[550, 525], [710, 745]]


def test_a_users_own_table_as_a_frame_a_workbook_or_parquet(tmp_path):
    own = RIGHT.tz_localize(None).set_axis(["p", "Last", "f", "w"], axis=1)
    own.to_excel(tmp_path / "own.xlsx", startrow=2)
    own.to_parquet(tmp_path / "own.parquet")
    for source in (own, own.reset_index(), tmp_path / "own.xlsx", tmp_path / "own.parquet"):
        columns = dict(zip(own, RIGHT, strict=True))
        assert_same(load(source, columns=columns, timezone=BERLIN)[0], RIGHT)


def test_a_workbook_in_blocks_is_refused(tmp_path):
    book = openpyxl.Workbook()
    for row in (["14.03.2024"], ["MTU", "Day-ahead Price"], ["00:00 - 01:00", 5], ["01:00", 6]):
        book.active.append(row)
    book.save(tmp_path / "blocks.xlsx")
    with pytest.raises(rps.DataError, match=r"blocks\.xlsx.*CSV"):
        rps.read_market(tmp_path / "blocks.xlsx", "NL")


def test_stray_files_are_passed_over_and_listed(tmp_path, write):
    shutil.copy(CLEAN, tmp_path)
    write("Remember the milk", name="notes.txt")
    write("name,age", "x,3", name="people.csv")
    (tmp_path / ".DS_Store").write_bytes(b"\0\1")
    with pytest.warns(UserWarning, match=r"(?s)\.DS_Store.*notes\.txt.*people\.csv"):
        assert_same(rps.read_market(tmp_path, timezone=BERLIN), RIGHT)


def classic(day, hours, values):
    rows = (
        f"{day} {h:02}:00 - {day} {h + 1:02}:00,{v}" for h, v in zip(hours, values, strict=True)
    )
    return "MTU (CET/CEST),Day-ahead Price [EUR/MWh]", *rows


def test_the_spring_hour_is_no_gap_and_the_autumn_hour_comes_twice(write):
    spring, report = load(write(*classic("31.03.2019", [1, 2, 3], [5, "", 7])), "DE-LU")
    assert [*spring.price] == [5, 7] and report.gaps.empty
    autumn, _ = load(write(*classic("27.10.2019", [1, 2, 2, 3], [5, 6, 7, 8])), "DE-LU")
    assert [*autumn.price] == [5, 6, 7, 8]
    assert [*autumn.tz_convert("UTC").index.hour] == [23, 0, 1, 2]


def test_zone_tags_settle_the_autumn_hour_in_any_order(write):
    file = write(
        "MTU (CET/CEST),Day-ahead Price (EUR/MWh)",
        "26/10/2025 02:00:00 (CET) - 26/10/2025 03:00:00,7",
        "26/10/2025 03:00:00 - 26/10/2025 04:00:00,8",
        "26/10/2025 02:00:00 (CEST) - 26/10/2025 02:00:00 (CET),6",
    )
    assert [*load(file, "NO1")[0].price] == [6, 7, 8]


@pytest.mark.parametrize("step, per_hour", [("1h", 1), ("15min", 4)])
@pytest.mark.slow
def test_a_leap_year_is_cut_into_local_days(step, per_hour):
    times = pd.date_range("2024", "2025", freq="30min", inclusive="left", tz=BERLIN)
    source = pd.DataFrame(1.0, times.tz_convert("UTC"), [*RIGHT])
    days = rps.daily_horizons(load(source, "DE-LU", step=step)[0])
    odd = {day: len(horizon) / per_hour for day, horizon in days.items() if horizon.energy != 24}
    assert len(days) == 366
    assert odd == {date(2024, 3, 31): 23, date(2024, 10, 27): 25}


def test_a_step_that_changes_inside_a_file(write):
    stamps = ["00:00", "01:00", "02:00", "03:00", "03:15", "03:30", "03:45"]
    file = write("time,load [MWh]", *(f"2025-06-01T{t}Z,{i}" for i, t in enumerate(stamps, 1)))
    assert [*load(file)[0].demand] == [1, 2, 3, 4 + 5 + 6 + 7]
    assert [*load(file, step="15min")[0].demand[-6:]] == [3, 3, 16, 20, 24, 28]


def test_short_gaps_are_filled_and_long_ones_cost_their_day():
    source = rps.demo_market()[:72].assign(price=np.arange(72.0))
    source.iloc[[5, 6, 30, 31, 32], 0] = np.nan
    table, report = load(source)
    assert [*table.price[4:8]] == approx([4, 5, 6, 7]) and table.price.isna().sum() == 3
    assert report.gaps[["hours", "what"]].to_numpy().tolist() == [
        [2, "interpolated"],
        [3, "left missing"],
    ]
    with pytest.warns(UserWarning, match="left out: 2019-01-02"):
        assert [day.day for day in rps.daily_horizons(table)] == [1, 3]


def test_a_type_never_reported_is_zero_but_a_gap_in_one_is_a_gap():
    times = pd.date_range("2024", periods=5, freq="h", tz="UTC")
    wind = pd.DataFrame({"onshore actual": 10.0, "offshore actual": np.nan}, times)
    table, report = load(wind)
    assert [*table.renewable_actual] == [10] * 5 and "no offshore" in report.notes[0]
    wind.iloc[:2, 1] = 1
    assert [*load(wind)[0].renewable_actual] == approx([11, 11, *[np.nan] * 3], nan_ok=True)


def test_spikes_and_flat_runs_are_flagged_and_kept():
    source = rps.demo_market()[:240]
    source.iloc[50, 0], source.iloc[100:115, 1], source.iloc[200:220, 3] = 3000, 70, 0
    table, report = load(source)
    assert [*report.flags.what] == ["spike", "flat", "zero"]
    assert table.price.iloc[50] == 3000


def test_with_no_forecast_days_use_actual_generation_and_say_so():
    market = rps.demo_market()[:24].drop(columns="renewable_forecast")
    with pytest.warns(UserWarning, match="actual generation"):
        [day] = rps.daily_horizons(market).values()
    assert [*day.renewable] == [*market.renewable_actual]


T0, T1 = "2024-03-14T10:00Z", "2024-03-14T11:00Z"


@pytest.mark.parametrize(
    "lines, message",
    [
        (["time,price", "01/02/2024 10:00Z,1", "01/02/2024 11:00Z,2"], "line 2.*ambiguous"),
        (["time,price", "2024-03-14 10:00,1", "2024-03-14 11:00,2"], "line 2.*timezone="),
        (["time,zone,price", f"{T0},DK1,1", f"{T0},DK2,2"], "DK1, DK2.*zone="),
        (["time,price", f"{T0},1", f"{T1},abc"], "line 3, column 'price'.*not a number"),
        (["time,price", f"{T0},1", f"{T0},2"], "line 3.*disagrees"),
        (["time;load", f"{T0};1.200", f"{T1};1.300"], "line 2.*thousands"),
        (["time,load", f"{T0},5", f"{T1},-5"], "line 3.*negative"),
        (["time,wind", f"{T0},5", f"{T1},6"], "forecast or actual.*columns="),
        (["time,price", f"{T0},1,5", f"{T1},2,5"], "line 2.*3 cells"),
        (["time,price", f"{T0},1", "2024-03-15T10:00Z,2"], "more than an hour"),
        (classic("31.03.2019", [1, 2, 3], [5, 6, 7]), "line 3.*does not exist"),
        (classic("27.10.2019", [2, 9, 2, 1, 3], [5, 6, 7, 8, 9]), "line 2.*twice"),
        ([""], "no header"),
    ],
)
def test_errors_name_the_file_and_the_place(write, lines, message):
    with pytest.raises(rps.DataError, match=rf"a\.csv.*{message}"):
        rps.read_market(write(*lines))


def test_two_files_that_disagree_are_both_named(write, tmp_path):
    write("time,price", f"{T0},1", f"{T1},2")
    write("time,price", f"{T0},1", f"{T1},3", name="b.csv")
    with pytest.raises(rps.DataError, match=r"a\.csv, line 3.*b\.csv, line 3.*Remove"):
        rps.read_market(tmp_path)


def test_too_large_a_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(formats.MOST_BYTES + 1)
    with pytest.raises(rps.DataError, match="256"):
        rps.read_market(tmp_path / "huge.csv")


@pytest.mark.parametrize("currency", ["EUR", "GBP"])
def test_clean_writes_a_table_that_reads_back_the_same(tmp_path, capsys, currency):
    source = rps.demo_market()["2019-10-26":"2019-10-28"] / 3
    source.iloc[30:36, 1] = np.nan
    source.rename(columns={"price": f"price [{currency}/MWh]"}).to_csv(tmp_path / "in.csv")
    out = tmp_path / "out.csv"
    assert main(["clean", str(tmp_path / "in.csv"), "--zone", "DE-LU", "-o", str(out)]) == 0
    shown = capsys.readouterr().out
    assert "demand: in.csv, column 'demand'" in shown and "demand: 6 h from" in shown
    assert out.read_text().startswith("time,price,demand,renewable_forecast,renewable_actual")
    table, _ = load(out, "DE-LU")
    assert_frame_equal(table, source, check_exact=True, check_freq=False)
    assert table.attrs["currency"] == currency


def test_the_released_table_format_opens(write):
    file = write(
        "time,price,demand,renewable_forecast,renewable_actual,currency",
        "2024-03-14T09:00:00Z,31.5,1200.0,500.0,,DKK",
        "2024-03-14T10:00:00Z,-4.25,1300.0,650.0,,DKK",
    )
    table, _ = load(file, "DE-LU")
    assert_same(table, RIGHT.drop(columns="renewable_actual"))
    assert table.attrs["currency"] == "DKK"


def test_clean_does_not_overwrite_its_input(tmp_path, capsys):
    copy = shutil.copy(CLEAN, tmp_path)
    assert main(["clean", copy, "--timezone", BERLIN, "-o", copy]) == 1
    assert "one of the inputs" in capsys.readouterr().err
    assert Path(copy).read_bytes() == CLEAN.read_bytes()


@pytest.mark.slow
def test_the_demo_file_is_the_generated_year():
    stored, _ = load(FILES.parents[1] / "data" / "demo-synthetic.csv", timezone=BERLIN)
    assert_same(stored, rps.demo_market())

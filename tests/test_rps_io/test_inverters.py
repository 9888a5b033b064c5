"""Nights with no rows, and readings a few seconds off their step. All files are synthetic."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import rps
from rps_io.by_description.draft import draft
from rps_io.read import load
from tests.test_rps_io.test_described import ready

BERLIN = "Europe/Berlin"
POWER = "time: time, value: v, unit: kW"
COUNTER = "time: time, value: v, unit: kWh, cumulative: true"


def write(folder, times, values, name="a.csv"):
    pd.DataFrame({"time": times, "v": values}).to_csv(folder / name, index=False)


def read(folder, keys, series="renewable_actual", timezone=BERLIN, step="1h"):
    """The folder's files under an entry's keys. Gives the values in kW, and the notes."""
    entry = f"timezone: {timezone}\n{series}: {{file: '*.csv', {keys}}}"
    (folder / "sources.yaml").write_text(entry)
    table, report = load(folder, step=step)
    return 1000 * table[series], " ".join(report.notes)


def daylight(days=3, first="08:00", last="15:00", freq="h"):
    times = pd.date_range("2024-02-13", periods=days * 1440, freq="min").floor(freq).unique()
    return times[times.indexer_between_time(first, last)]


@pytest.mark.parametrize(
    ("timezone", "start", "hours", "is_night"),
    [
        (BERLIN, "2024-02-13 16:00", 20, True),  # until 12:00
        (BERLIN, "2024-02-13 15:00", 21, False),
        (BERLIN, "2024-02-13 12:00", 14, False),
        (BERLIN, "2024-02-13 22:00", 15, False),
        (BERLIN, "2024-02-13 20:00", 5, False),  # until 01:00
        (BERLIN, "2024-02-13 01:00", 3, True),
        (BERLIN, "2024-02-13 02:00", 5, False),
        ("Europe/London", "2024-03-30 18:00", 12, True),  # the clocks skip 01:00
        ("Australia/Sydney", "2024-02-13 20:00", 10, True),  # it includes 01:00 locally only
    ],
)
def test_only_a_night_counts_as_zero(tmp_path, timezone, start, hours, is_night):
    times = pd.Timestamp(start, tz=timezone) + pd.to_timedelta(np.arange(-4, hours + 4), "h")
    write(tmp_path, times.delete(slice(4, -4)).tz_convert("UTC"), 2)
    values, notes = read(tmp_path, f"{POWER}, nights: 0", timezone=timezone)
    assert [*values] == approx([2] * 4 + [0 if is_night else np.nan] * hours + [2] * 4, nan_ok=True)
    assert (f"count as 0: 1, of {hours} hours" in notes) == is_night


@pytest.mark.parametrize("stamps", ["start", "end"])
def test_a_file_a_day_that_starts_and_stops_inside_an_hour(tmp_path, stamps):
    times = daylight(2, "07:40", "16:10", "5min")
    for day in (13, 14):
        write(tmp_path, times[times.day == day], 12, f"{day}.csv")
    values, _ = read(tmp_path, f"{POWER}, nights: 0, stamps: {stamps}")
    dusk, dawn = (3, 4) if stamps == "start" else (2, 5)
    assert [*values["2024-02-13 16:00":"2024-02-14 07:00"]] == approx([dusk, *[0] * 14, dawn])


def test_inverters_that_wake_at_different_times_lose_nothing(tmp_path):
    east, west = pd.Series(1, daylight(2, "07:00")), pd.Series(10, daylight(2, "09:00"))
    both = pd.concat({"east": east, "west": west}, axis=1, sort=True)
    both.to_csv(tmp_path / "a.csv", index_label="time")
    values, _ = read(tmp_path, "time: time, value: [east, west], unit: kW, nights: 0")
    assert [*values["2024-02-14 06:00":"2024-02-14 09:00"]] == approx([0, 1, 1, 11])


def test_the_error_and_the_draft_suggest_the_key_and_the_manuals_description_works(tmp_path):
    write(tmp_path, daylight(), 3, "inverter.csv")
    assert "  # nights: 0" in draft(tmp_path)
    write(tmp_path, daylight(first="00:00", last="23:00"), 5, "site.csv")
    assert draft(tmp_path).count("nights") == 0  # the two files share a layout, and so an entry
    text = ready("docs/meters.md", "An inverter that logs nothing at night").replace("Power", "v")
    text += "price: {file: site.csv, time: time, value: v, unit: EUR/MWh}\n"
    text += "demand: {file: site.csv, time: time, value: v, unit: kW}\n"
    (tmp_path / "sources.yaml").write_text(text.replace("nights: 0", ""))
    with pytest.warns(UserWarning, match="48 hours of renewable_actual(?s:.*)`nights: 0`"):
        market = rps.read_market(tmp_path)
    with pytest.raises(rps.DataError, match=r"No day is whole.*`nights: 0`[^.]*\.yaml\.$"):
        rps.daily_horizons(market)
    (tmp_path / "sources.yaml").write_text(text)
    with pytest.warns(UserWarning, match="left out: 2024-02-15"):  # its evening has no 01:00
        days = rps.daily_horizons(load(tmp_path)[0])
    assert [1000 * day.renewable.sum() for day in days.values()] == approx([24, 24])


def test_one_outage_at_night_is_not_blamed_on_an_inverter(tmp_path):
    write(tmp_path, daylight(first="00:00", last="23:00").delete(slice(22, 30)), 3)
    assert "nights" not in read(tmp_path, POWER)[1] + draft(tmp_path)


@pytest.mark.parametrize(
    ("series", "key", "morning", "night", "note"),
    [
        ("solar_actual", "", 103, 0, "stands still"),
        ("demand", "", 103, np.nan, ""),
        ("solar_actual", "", 103.5, np.nan, "add `nights: 0`"),
        ("solar_actual", ", nights: 0", 103.5, 0, "leaves out 0.5 kWh"),
        ("solar_actual", ", nights: 0", 0, 0, "count as 0"),  # a counter of today's yield
    ],
)
def test_a_counter_over_a_night(tmp_path, series, key, morning, night, note):
    readings = [100, 101, 102, 103, *(morning + np.arange(4))]
    write(
        tmp_path, daylight(2, "10:00", "13:00") + pd.to_timedelta([2] * 4 + [0] * 4, "h"), readings
    )
    (tmp_path / "sources.yaml").write_text(
        f"timezone: {BERLIN}\n{series}: {{file: a.csv, {COUNTER}{key}}}"
    )
    table, report = load(tmp_path, solar="separate")
    assert [*1000 * table[series]] == approx([1] * 3 + [night] * 19 + [1] * 3, nan_ok=True)
    assert note in " ".join(report.notes)


def test_a_counter_that_stands_still_for_a_whole_day_leaves_a_gap(tmp_path):
    times = daylight(3, "10:00", "12:00")
    write(tmp_path, times[times.day != 14], [100, 101, 102, 102, 103, 104])
    assert read(tmp_path, COUNTER)[0].isna().sum() == 46


def test_nights_are_for_generation_only(tmp_path):
    write(tmp_path, daylight(), 3)
    with pytest.raises(rps.DataError, match="`nights` is for generation"):
        read(tmp_path, f"{POWER}, nights: 0", "demand")


@pytest.mark.parametrize("day", ["2024-03-30", "2024-10-26"])  # before the clocks change
@pytest.mark.parametrize(
    ("step", "seconds"),
    [
        ("1h", [45]),
        ("1h", [-20]),
        ("1h", [59, -60, 0, 31]),
        ("15min", [-8, 50, 3]),
        ("1min", [29, 31]),
    ],
)
def test_readings_off_their_step_are_rounded_to_it(tmp_path, day, step, seconds):
    times = pd.date_range(f"{day} 22:00", periods=7 * 60, freq="min", tz=BERLIN)
    times = times[:: pd.Timedelta(step) // pd.Timedelta("1min")]
    if step == "1min":
        seconds = [*seconds, 28]  # on average, nearer to the minute before
    logged = times + pd.to_timedelta(np.resize(seconds, len(times)), "s")
    write(tmp_path, logged.tz_localize(None), np.arange(len(times)))
    values, notes = read(tmp_path, POWER, "demand", step=step)
    assert [*values.index] == [*times] and [*values] == approx([*range(len(times))])
    assert "rounded" in notes


@pytest.mark.parametrize("form", ["%Y-%m-%dT%H:%M:%S.%fZ", "unix"])
def test_seconds_with_no_description_in_a_zone_half_an_hour_off_utc(form):
    times = pd.date_range("2024-02-13", periods=3, freq="h", tz="Asia/Kolkata")
    logged = times.tz_convert("UTC") + pd.to_timedelta([13, -40, 52], "s")
    texts = logged.as_unit("s").asi8 if form == "unix" else logged.strftime(form)
    source = pd.DataFrame({"time": texts, "load [MW]": [1, 2, 3]})
    table, report = load(source, timezone="Asia/Kolkata")
    assert table["demand"].to_dict() == dict(zip(times, [1, 2, 3], strict=True))
    assert "rounded" in report.notes[0]


def test_seconds_in_excels_numbers_of_days(tmp_path):
    write(tmp_path, 45335 + np.array([13, 3645, 7160, 10802]) / 86400, [500, 502, 504, 506])
    assert [*read(tmp_path, COUNTER, "demand")[0]] == approx([2, 2, 2])


def test_a_register_read_just_before_each_hour_of_a_day(tmp_path):
    times = pd.date_range("2024-02-13 00:59:48", periods=24, freq="h")
    write(tmp_path, times.strftime("%Y%m%dT%H%M%S"), 500 + 2 * np.arange(24))
    values, _ = read(tmp_path, COUNTER, "demand")
    assert values.index[0].hour == 1 and [*values] == approx([2] * 23)


@pytest.mark.parametrize(
    ("seconds", "message"),
    [
        ([5, 3605, 7200 + 61, 10805, 14405], "line 4.*more than a minute off.*60 min"),
        ([5, 3605, 7200 + 305, 10805, 14405], "line 4.*more than a minute off"),
        ([0, 10, 20, 30, 40], "less than a minute apart"),
    ],
)
def test_times_that_keep_no_step_are_refused(tmp_path, seconds, message):
    write(tmp_path, pd.Timestamp("2024-02-13") + pd.to_timedelta(seconds, "s"), 1)
    with pytest.raises(rps.DataError, match=message):
        read(tmp_path, POWER)

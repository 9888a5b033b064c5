"""Years of weather as they are downloaded, laid on a site's calendar. All are synthetic."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from rps.study import Skipped
from rps.study.weather import WeatherStudy

pytestmark = pytest.mark.slow


def stamp(times):
    """MW that tell their hour of UTC: 1,000 in the first of 2010, and 1 more in each."""
    return 1000.0 + (times - pd.Timestamp("2010", tz="UTC")) / pd.Timedelta("1h")


def hours_of(year, zone):
    return pd.date_range(f"{year}", f"{year + 1}", freq="h", tz=zone, inclusive="left", name="time")


def study_of(folder, zone, years, site_year=2023, clock="UTC", keep=lambda times: times):
    site = pd.DataFrame({"price [EUR/MWh]": 10.0, "demand [MW]": 1.0}, hours_of(site_year, zone))
    site.to_csv(folder / "site.csv")
    (weather := folder / "weather").mkdir(exist_ok=True)
    for year in years:
        times = keep(hours_of(year, clock))
        pd.DataFrame({"wind actual [MW]": stamp(times)}, times).to_csv(weather / f"{year}.csv")
    data = {"data": str(folder / "site.csv"), "timezone": zone}
    return WeatherStudy(**data, weather=str(weather), fixed_fleet=True)


def as_read(study, year):
    """The year's MW, given that an hour in the middle of the own year is as it is stamped."""
    own, middle = study.weather[study.own_year]["wind"], 1000
    time = study.times[middle].tz_convert("UTC").replace(year=study.own_year)
    return (study.weather[year]["wind"] * stamp(time) / own[middle]).to_numpy()


@pytest.mark.parametrize(
    "zone, east", [("Europe/Rome", 1), ("America/Chicago", -6), ("Pacific/Kiritimati", 14)]
)
def test_chosen_years_of_utc_wrap_round(tmp_path, zone, east):
    study = study_of(tmp_path, zone, [2011, 2014, 2019])
    assert [*study.weather] == [2011, 2014, 2019]
    assert as_read(study, 2014) == approx(np.roll(stamp(hours_of(2014, "UTC")), east), abs=1e-4)
    [remark] = [remark for remark in study.remarks if "other end" in remark]
    assert f"The {abs(east)} h" in remark and remark.endswith("2011, 2014, 2019.")


@pytest.mark.parametrize(
    "zone, year, open_steps", [("America/Chicago", 2015, 6), ("Asia/Kolkata", 2013, 6)]
)
def test_years_in_a_row_wrap_only_at_the_end_that_is_open(tmp_path, zone, year, open_steps):
    study = study_of(tmp_path, zone, [2013, 2014, 2015])
    assert [*study.weather] == [2013, 2014, 2015]
    assert as_read(study, 2014) == approx(stamp(hours_of(2014, zone)), abs=1e-4)
    moved = as_read(study, year) - stamp(hours_of(year, zone))
    moved = abs(moved[abs(moved) > 1e-4])
    assert [*moved] == approx([8760] * open_steps, abs=1.001)
    assert any(remark.endswith(f"other end, in: {year}.") for remark in study.remarks)


def test_a_description_in_utc_suits_a_site_on_the_half_hour(tmp_path):
    (tmp_path / "weather").mkdir()
    (tmp_path / "weather" / "sources.yaml").write_text(
        "timezone: UTC\nrenewables: wind\n"
        "renewable_actual: {file: '*.csv', time: time, value: 'wind actual [MW]', "
        "unit: MW}\n"
    )
    study = study_of(tmp_path, "Asia/Kolkata", [2013, 2014, 2015])
    assert [*study.weather] == [2013, 2014, 2015]
    assert as_read(study, 2014) == approx(stamp(hours_of(2014, "Asia/Kolkata")), abs=1e-4)


def no_leap_day(times):
    return times[(times.month != 2) | (times.day != 29)]


@pytest.mark.parametrize("site_year", [2023, 2024])
@pytest.mark.parametrize("clock", ["UTC", "local"])
@pytest.mark.parametrize("zone", ["Europe/Rome", "America/Chicago", "Asia/Kolkata"])
def test_the_28th_stands_in_for_a_29_february_that_a_file_lacks(tmp_path, zone, clock, site_year):
    clock = zone if clock == "local" else clock
    study = study_of(tmp_path, zone, [2015, 2016, 2017], site_year, clock, no_leap_day)
    assert [*study.weather] == [2015, 2016, 2017]
    times = hours_of(2016, zone)
    times = times if site_year == 2024 else no_leap_day(times)
    earlier = stamp(times) - as_read(study, 2016)
    overlaps = [(times + pd.Timedelta(minutes=m)).tz_convert(clock) for m in (0, 59)]
    absent = np.any([(each.month == 2) & (each.day == 29) for each in overlaps], axis=0)
    assert earlier[~absent].to_numpy() == approx(0, abs=1e-4)
    assert set(earlier[absent].to_numpy().round(3)) <= {24, 48}
    assert any("28th stands in" in remark for remark in study.remarks) == absent.any()


@pytest.mark.parametrize(
    "first, last", [("02-27", "02-27"), ("02-29", "03-01"), ("12-31", "12-31")]
)
def test_any_other_gap_still_costs_the_year(tmp_path, first, last):
    def with_gap(times):
        days = times.strftime("%Y-%m-%d")
        return times[(days < f"2016-{first}") | (days > f"2016-{last}")]

    with pytest.raises(Skipped, match=r"there is 1\..* has a gap: 2016\."):
        study_of(tmp_path, "Europe/Rome", [2015, 2016], keep=with_gap)


def test_a_doubt_about_the_weathers_files_is_a_remark(tmp_path):
    (tmp_path / "weather").mkdir()
    times = hours_of(2014, "UTC").append(hours_of(2015, "UTC"))
    at_night = np.maximum(np.cos(np.pi * times.hour / 12), 0)
    pd.DataFrame({"solar actual [MW]": at_night}, times).to_csv(tmp_path / "weather" / "sun.csv")
    assert any("night" in remark for remark in study_of(tmp_path, "Europe/Rome", []).remarks)

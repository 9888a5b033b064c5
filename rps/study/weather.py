"""A site whose output comes from several years of weather.

settings → table → sources (MW) → years on the site's calendar → as for `SiteStudy`
"""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from rps.demo import demo_weather
from rps.errors import brief
from rps.study import site, workers
from rps.study.market import Market, lone_solar_as_renewable, read_market
from rps.study.parameters import study_parameters
from rps.study.remarks import NEARLY_A_YEAR
from rps.study.settings import Settings, SiteCosts, Weather
from rps.study.site import SiteStudy, kind_of
from rps.study.study import Skipped
from rps_io import read
from rps_io.files import checksums
from rps_io.weather import on_calendar, read_like_data

_GROWTH = 0.15  # a source whose highest output moves by more than this is no fixed fleet

# The site's data, the table of the weather, whether that is synthetic, and remarks.
_Reading = tuple[Market, pd.DataFrame, bool, list[str]]


class WeatherStudy(SiteStudy):
    """A `SiteStudy` of one year, which also takes the parameters of `Weather`.

    Attributes:
        weather: Each year's `output`, on the site's steps.
        own_year: The year whose output is `output`. There, a size of 1 offers the whole demand.
    """

    @brief()
    def __init__(self, parameters: Mapping[str, Any] | None = None, **keywords: Any) -> None:
        given = study_parameters(parameters, keywords, Settings, SiteCosts, Weather)
        settings, costs, weather = Settings.take(given), SiteCosts.take(given), Weather.take(given)
        reading = _from_files(settings, weather) if weather.weather else _from_data(settings)
        market, table, synthetic, on_files = reading
        market, on_period = _one_year(market)
        site.check_length(market)
        sources, on_sources = site.sources_of(lone_solar_as_renewable(table), "weather")
        per_mw, on_fleets = _per_installed(sources, weather)
        years, own_year, on_years = _whole_years(per_mw, market.times)
        _check_fleet(sources, min(years), max(years), weather)

        span = f"{'synthetic ' if synthetic else ''}weather of {min(years)} to {max(years)}"
        market = replace(market, name=replace(market.name, remarks=(*market.name.remarks, span)))
        said = [*on_files, *on_period, *on_sources, *on_fleets, *on_years]
        self.settings, self.costs, self.own_year, self._rescaled = settings, costs, own_year, False
        self._hold(market, given, settings, costs, weather)
        self._hold_site(market, years[own_year], said)
        self.weather = {y: site.per_size(mw, years[own_year], self.site) for y, mw in years.items()}

    def __repr__(self) -> str:
        return f"{super().__repr__()}\nYears of weather: {', '.join(map(str, self.weather))}"


def _from_data(settings: Settings) -> _Reading:
    """With no `weather`, all the years in `data` serve, or synthetic ones for the demo."""
    market = site.with_own_generation(settings)[0]
    if settings.data != "demo":
        return market, market.as_read.dropna(axis=1, how="all"), False, []
    table = read.load(demo_weather(), step=settings.step, solar="separate")[0]
    table.attrs["renewables"] = "wind"
    return market, table, True, []


def _from_files(settings: Settings, weather: Weather) -> _Reading:
    paths = workers.all_located(weather.weather or [])
    for written, path in paths.items():
        if workers.is_empty(path):
            raise Skipped(
                f"There is no data in {written}. Put several years of wind and solar output "
                "there, as data/README.md describes."
            )
    no_generation = replace(site.site_settings(settings), wind_share=0)
    market = read_market(no_generation, uses_forecast=False)
    table, report = read_like_data([*paths.values()], vars(settings))

    said = [*report.doubts]
    gaps = report.gaps[report.gaps["series"].str.contains("renewable|solar")]
    if hours := gaps.loc[gaps["what"] == "interpolated", "hours"].sum():
        said.append(f"Short gaps in the weather are interpolated: {hours:g} h in all.")
    said.append(
        "All output comes from the weather's files, that of the site's own year too. So the "
        "portfolio for one year may differ from notebook 12's."
    )
    credit = weather.weather_credit or report.credit
    credit = "; ".join(filter(None, [market.credit, credit and f"weather from {credit}"]))
    inputs = dict(market.inputs)
    for name, checksum in checksums(report.files).items():  # both may have a sources.yaml
        inputs[name if inputs.get(name, checksum) == checksum else f"weather: {name}"] = checksum
    synthetic = any("synthetic" in file.name.lower() for file in report.files)
    return replace(market, credit=credit, inputs=inputs), table, synthetic, said


def _one_year(market: Market) -> tuple[Market, list[str]]:
    """Of more than a year, the last full calendar year, or else the last 365 days."""
    days = [*market.days]
    if not days or (days[-1] - days[0]).days < 366:
        return market, []
    counts = pd.Series([day.year for day in days]).value_counts()
    full = counts.index[counts >= NEARLY_A_YEAR]
    first = date(full.max(), 1, 1) if len(full) else days[-1] - timedelta(364)
    last = date(first.year, 12, 31) if len(full) else days[-1]
    left_out = {day: why for day, why in market.left_out.items() if first <= day <= last}
    return market.on_days([day for day in days if first <= day <= last], left_out), [
        f"The site's data spans more than a year, so its prices and demand are those of {first} "
        f"to {last}. Choose another year with start and end."
    ]


def _per_installed(sources: pd.DataFrame, weather: Weather) -> tuple[pd.DataFrame, list[str]]:
    """Output per MW of the fleet, where that is given. Years with no fleet become gaps."""
    times, result, said = pd.DatetimeIndex(sources.index), sources.copy(), []
    for name, source in sources.items():
        parameter = f"installed_{kind_of(source)}"
        if installed := getattr(weather, parameter):
            fleet = pd.Series({int(year): mw for year, mw in installed.items()}).sort_index()
            new_years = pd.DatetimeIndex([f"{year}-01-01" for year in fleet.index], tz=times.tz)
            days, knots = ((t - times[0]) / pd.Timedelta("1D") for t in (times, new_years))
            # A day's grace on each side, since the site's calendar may be another zone's.
            known, last = (days >= knots[0] - 1) & (days <= knots[-1] + 367), fleet.index[-1]
            result[name] = (source / np.interp(days, knots, fleet)).where(known)
            if (days > knots[-1] + 31).any():
                said.append(
                    f"{parameter} ends on 1 January {last}, so that fleet is held through {last}. "
                    f"Add {last + 1} to allow for its growth."
                )
    return result, said


def _whole_years(
    sources: pd.DataFrame, times: pd.DatetimeIndex
) -> tuple[dict[int, pd.DataFrame], int, list[str]]:
    """Each whole year on the site's `times`, the one that is the site's own, and remarks."""
    site_year = times[len(times) // 2].year
    years, said = on_calendar(sources, times, site_year)
    if len(years) < 2:
        lack = f"Comparing years needs two whole years of output, and there is {len(years)}."
        raise Skipped(" ".join([lack, *said, "Name files with more years in weather."]))
    own_year = site_year if site_year in years else max(years)
    if own_year != site_year:
        said.append(f"The weather lacks the site's year, {site_year}, so {own_year} stands in.")
    if times[0].year != times[-1].year:
        said.append(
            f"The site's period runs over New Year. {site_year} stands for {times[0].date()} to "
            f"{times[-1].date()}, and each other year for the like period."
        )
    return years, own_year, said


def _check_fleet(sources: pd.DataFrame, first: int, last: int, weather: Weather) -> None:
    """A fleet that grew would pass for a run of bad years, followed by good ones."""
    year_of = pd.DatetimeIndex(sources.index).year
    for name, source in sources.items():
        parameter = f"installed_{kind_of(source)}"
        before, after = (source[year_of == year].quantile(0.999) for year in (first, last))
        explained = weather.fixed_fleet or getattr(weather, parameter)
        if not explained and abs(after - before) > _GROWTH * before:
            raise Skipped(
                f"The highest output of {name} goes from {before:,.6g} MW in {first} to "
                f"{after:,.6g} MW in {last}, so its fleet seems to have changed. Give its MW on "
                f"each 1 January in {parameter}, or set fixed_fleet to true if it is the same "
                "plant throughout."
            )

"""Other years' wind and solar, laid on a site's own calendar, for notebook 13."""

from collections.abc import Mapping, MutableMapping
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rps.demo import demo_weather
from rps.errors import DataError
from rps.study import workers
from rps.study.site import NEARLY_A_YEAR, SiteStudy, kind_of
from rps.study.study import Skipped, checksums, lone_solar_as_renewable
from rps_io import read
from rps_io.by_description.schema import NAME as DESCRIPTION
from rps_io.table.report import Report

_GROWTH = 0.15  # a source whose highest output moves by more than this is no fixed fleet


class WeatherStudy(SiteStudy):
    """A `SiteStudy` of one year, whose output comes from several years of weather.

    Attributes:
        weather: Each year's `output`, on the site's steps.
        own_year: The year whose output is `output`. There, a size of 1 offers the whole demand.
    """

    def __init__(self, parameters: MutableMapping[str, Any]) -> None:
        super().__init__(parameters)
        self.weather = {year: self._per_size(table) for year, table in self._years.items()}

    def __repr__(self) -> str:
        return f"{super().__repr__()}\nYears of weather: {', '.join(map(str, self.weather))}"

    def _read_generation(self) -> pd.DataFrame:
        if self._given["weather"] is None:
            days = self._load_with_generation()[1]
            self.remarks.clear()  # they are made again below, of the weather's sources
            is_demo = self._given["data"] == "demo"
            label = "synthetic weather" if is_demo else "weather"
            table = self._all_data.dropna(axis=1, how="all")
            if is_demo:
                table = read.load(demo_weather(), step=self._given["step"], solar="separate")[0]
                table.attrs["renewables"] = "wind"
        else:
            table, label = self._read_weather()
            days = sorted(self.days)
        table = lone_solar_as_renewable(table)
        times = self._steps_of(self._one_year(days))
        sources = self._sources(table, table.attrs["renewables"], origin="weather")
        self._rescaled = False

        site_year = times[len(times) // 2].year
        self._years = self._whole_years(self._per_installed(sources), times, site_year)
        self._check_fleet(sources)
        self.own_year = site_year if site_year in self._years else max(self._years)
        if self.own_year != site_year:
            self.remarks.append(
                f"The weather lacks the site's year, {site_year}, so {self.own_year} stands in."
            )
        if times[0].year != times[-1].year:
            self.remarks.append(
                f"The site's period runs over New Year. {site_year} stands for {times[0].date()} "
                f"to {times[-1].date()}, and each other year for the like period."
            )
        span = f"{label} of {min(self._years)} to {max(self._years)}"
        first, last = times[0].date(), times[-1].date()
        self._name = replace(
            self._name, first=first, last=last, remarks=(*self._name.remarks, span)
        )
        return self._years[self.own_year]

    def _read_weather(self) -> tuple[pd.DataFrame, str]:
        """Read the site, and then the files in `weather`. Returns their table and its label."""
        given = self._given
        items = (
            given["weather"] if isinstance(given["weather"], list | tuple) else [given["weather"]]
        )
        paths = [workers.located(item) for item in items]
        for item, path in zip(items, paths, strict=True):
            if not path.is_file() and not any(path.glob("[!.]*")):
                raise Skipped(
                    f"There is no data in {item}. Put several years of wind and solar output "
                    "there, as data/README.md describes."
                )
        self._load_site(wind_share=0)  # the site's own generation is not needed
        table, report = _read_like_data(paths, given)
        gaps = report.gaps[report.gaps["series"].str.contains("renewable|solar")]
        if hours := gaps.loc[gaps["what"] == "interpolated", "hours"].sum():
            self.remarks.append(f"Short gaps in the weather are interpolated: {hours:g} h in all.")
        if credit := given["weather_credit"] or report.credit:
            self._credit = "; ".join(filter(None, [self._credit, f"weather from {credit}"]))
        own, sums = self._inputs, checksums(report.files).items()
        # Two folders may each have a file of one name, such as sources.yaml.
        self._inputs = own | {
            n if own.get(n, sha) == sha else f"weather: {n}": sha for n, sha in sums
        }
        self.remarks.append(
            "All output comes from the weather's files, that of the site's own year too. So the "
            "portfolio for one year may differ from notebook 12's."
        )
        synthetic = any("synthetic" in file.name.lower() for file in report.files)
        return table, "synthetic weather" if synthetic else "weather"

    def _one_year(self, days: list[date]) -> list[date]:
        """The `days`. If they span more than a year: the last full calendar year, or 365 days."""
        if not days or (days[-1] - days[0]).days < 366:
            return days
        counts = pd.Series([day.year for day in days]).value_counts()
        full = counts.index[counts >= NEARLY_A_YEAR]
        first = date(full.max(), 1, 1) if len(full) else days[-1] - timedelta(364)
        last = date(first.year, 12, 31) if len(full) else days[-1]
        self.remarks.append(
            f"The site's data spans more than a year, so its prices and demand are those of "
            f"{first} to {last}. Choose another year with start and end."
        )
        self.days = {day: self.days[day] for day in self.days if first <= day <= last}
        self.left_out = {day: why for day, why in self.left_out.items() if first <= day <= last}
        return [day for day in days if first <= day <= last]

    def _installed(self, source: pd.Series) -> Mapping[Any, float] | None:
        return self._given[f"installed_{kind_of(source)}"]

    def _per_installed(self, sources: pd.DataFrame) -> pd.DataFrame:
        """Output per MW of the fleet, where that is given. Years with no fleet become gaps."""
        times, result = pd.DatetimeIndex(sources.index), sources.copy()
        for name, source in sources.items():
            if installed := self._installed(source):
                fleet = pd.Series({int(year): mw for year, mw in installed.items()}).sort_index()
                new_years = pd.DatetimeIndex([f"{year}-01-01" for year in fleet.index], tz=times.tz)
                days, knots = ((t - times[0]) / pd.Timedelta("1D") for t in (times, new_years))
                # A day's grace on each side, since the site's calendar may be another zone's.
                last = fleet.index[-1]
                known = (days >= knots[0] - 1) & (days <= knots[-1] + 367)
                result[name] = (source / np.interp(days, knots, fleet)).where(known)
                if (days > knots[-1] + 31).any():
                    self.remarks.append(
                        f"installed_{kind_of(source)} ends on 1 January {last}, so that fleet is "
                        f"held through {last}. Add {last + 1} to allow for its growth."
                    )
        return result

    def _whole_years(
        self, sources: pd.DataFrame, times: pd.DatetimeIndex, site_year: int
    ) -> dict[int, pd.DataFrame]:
        """Each year that has every one of the site's steps. The others are named in a remark."""
        counts = pd.DatetimeIndex(sources.index).year.value_counts().sort_index()
        years, gappy = {}, []
        for year in counts.index[counts * self.step_hours > 24]:  # less is a time zone's overhang
            table = sources.reindex(_in_other_year(times, year - site_year)).set_axis(times)
            if table.isna().any(axis=None):
                gappy.append(str(year))
            else:
                years[int(year)] = table
        left_out = f"Years left out, since their output or fleet has a gap: {', '.join(gappy)}."
        if len(years) < 2:
            raise Skipped(
                f"Comparing years needs two whole years of output, and there is {len(years)}. "
                f"{left_out + ' ' if gappy else ''}Name files with more years in weather."
            )
        if gappy:
            self.remarks.append(left_out)
        return years

    def _check_fleet(self, sources: pd.DataFrame) -> None:
        """A fleet that grew would pass for a run of bad years, followed by good ones."""
        year_of, first, last = (
            pd.DatetimeIndex(sources.index).year,
            min(self._years),
            max(self._years),
        )
        for name, source in sources.items():
            before, after = (source[year_of == year].quantile(0.999) for year in (first, last))
            explained = self._given["fixed_fleet"] or self._installed(source)
            if not explained and abs(after - before) > _GROWTH * before:
                raise Skipped(
                    f"The highest output of {name} goes from {before:,.6g} MW in {first} to "
                    f"{after:,.6g} MW in {last}, so its fleet seems to have changed. Give its MW "
                    f"on each 1 January in installed_{kind_of(source)}, or set fixed_fleet to "
                    "true if it is the same plant throughout."
                )


def _read_like_data(paths: list[Path], given: Mapping[str, Any]) -> tuple[pd.DataFrame, Report]:
    """Read files with the options that the site's `data` has, as far as they apply."""
    options = {"step": given["step"], "solar": "separate"}
    if any((path / DESCRIPTION).is_file() or path.name == DESCRIPTION for path in paths):
        return read.load(paths, **options)  # a description says the rest itself
    options |= {name: given[name] for name in ("zone", "timezone", "currency")}
    named = (given["columns"] or {}).items()
    if columns := {header: role for header, role in named if role not in ("price", "demand")}:
        with suppress(DataError):  # these files may have other headers than the site's
            return read.load(paths, columns=columns, **options)
    return read.load(paths, **options)


def _in_other_year(times: pd.DatetimeIndex, years: int) -> pd.DatetimeIndex:
    """The same month, day and hour of standard time, so many `years` later.

    A 29 February that the other year lacks becomes its 28th.
    """
    standard = (times[0].utcoffset() or timedelta(0)) - (times[0].dst() or timedelta(0))
    return times.tz_convert("UTC") + standard + pd.DateOffset(years=years) - standard

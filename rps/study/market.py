"""From `Settings` to a table that is cut to its period, scaled, and split into whole days."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from rps.demo import demo_market
from rps.errors import DataError
from rps.horizons import cut, planned_on
from rps.inputs import Horizon
from rps.study import cache, workers
from rps.study.allowed import as_date
from rps.study.exhibits import DataName
from rps.study.settings import Settings
from rps_io import read
from rps_io.files import checksums
from rps_io.series import SOLAR_SERIES
from rps_io.table.report import Report


@dataclass(frozen=True, eq=False)
class Market:
    """A study's data. `Study` describes the fields that it shares."""

    as_read: pd.DataFrame  # every year, before scaling
    table: pd.DataFrame
    report: Report
    days: dict[date, Horizon]
    left_out: dict[date, str]
    peak: float  # MW
    step_hours: float
    name: DataName
    credit: str
    inputs: dict[str, str]  # each file's checksum

    @property
    def times(self) -> pd.DatetimeIndex:
        """The steps of the whole days."""
        times = pd.DatetimeIndex(self.table.index)
        return times[pd.Series(times.date).isin(self.days).to_numpy()]

    def on_days(self, kept: Collection[date], left_out: dict[date, str]) -> "Market":
        """The same data with fewer whole days, and with these reasons for the days `left_out`."""
        days = {day: self.days[day] for day in sorted(kept)}
        name = replace(self.name, first=min(days), last=max(days)) if days else self.name
        return replace(self, days=days, left_out=left_out, name=name)


def read_market(settings: Settings, uses_forecast: bool = True) -> Market:
    """The data of `settings`. Unless it `uses_forecast`, a gap there costs no day."""
    as_read, report, label = _read(settings)
    table = _scaled(lone_solar_as_renewable(_period(as_read, settings)), settings, uses_forecast)
    days, left_out = _cut(table, uses_forecast)
    dates = pd.DatetimeIndex(table.index).date  # one file may run on past the others
    table = table[(dates >= min(days)) & (dates <= max(days))]

    peak, share = settings.peak_demand, settings.wind_share
    scaling = f"{table.attrs['renewables']} scaled to {100 * share:g} % of demand" if share else ""
    plans_days = uses_forecast  # a site chooses its sources, so what is said of them is left out
    remarks = {
        f"demand scaled to a peak of {peak or 0:g} MW": peak is not None,
        scaling: bool(share),
        "no renewables": plans_days and share == 0,
        "solar as a separate source": plans_days and any(name in table for name in SOLAR_SERIES),
        "planned on actual generation (no forecast)": (
            plans_days and "renewable_forecast" not in table
        ),
        "days in UTC": table.attrs.get("local_time_unknown"),
    }
    true = tuple(remark for remark, holds in remarks.items() if holds)
    return Market(
        as_read,
        table,
        report,
        days,
        left_out,
        peak=max(float(day.demand.max()) for day in days.values()),
        step_hours=days[min(days)].step_hours,
        name=DataName(label, min(days), max(days), true, scaling),
        credit=settings.credit or report.credit,
        inputs=checksums(report.files),
    )


def _cut(table: pd.DataFrame, uses_forecast: bool) -> tuple[dict[date, Horizon], dict[date, str]]:
    if not uses_forecast and "renewable_actual" in table:
        table = table.fillna({"renewable_forecast": table["renewable_actual"]})
    return cut(table)


def _read(settings: Settings) -> tuple[pd.DataFrame, Report, str]:
    """The table, its report, and what to call it."""
    options = {name: getattr(settings, name) for name in ("step", "solar", "columns", "timezone")}
    if settings.data == "demo":
        source = demo_market(solar=settings.solar).rename(columns={"price": "price [EUR/MWh]"})
        table, done = cache.read_once([], options, lambda: read.load(source, **options))
        done.sources["file"], table.attrs["renewables"] = "synthetic demo year", "wind"
        return table, done, "Synthetic demo year"
    paths = [*workers.all_located(settings.data).values()]
    options |= {"zone": settings.zone, "currency": settings.currency}
    table, done = cache.read_once(paths, options, lambda: read.load(paths, **options))
    name = table.attrs["zone"] or paths[0].name
    synthetic = any("synthetic" in file.name.lower() for file in done.files)
    return table, done, f"{name} (synthetic)" if synthetic else name


def _period(table: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    dates = pd.DatetimeIndex(table.index).date
    start = as_date("start", settings.start or dates[0])
    end = as_date("end", settings.end or dates[-1])
    inside = table[(dates >= start) & (dates <= end)]
    if inside.empty:
        raise DataError(
            f"The data runs from {dates[0]} to {dates[-1]}, and has nothing from start = {start} "
            f"to end = {end}. Change them."
        )
    return inside.dropna(axis=1, how="all")


def lone_solar_as_renewable(table: pd.DataFrame) -> pd.DataFrame:
    """Where solar is the only generation, the table with it in `renewable_*`, to plan days on."""
    solar, others = table.filter(like="solar"), table.filter(like="renewable")
    if solar.empty or (others > 0).any(axis=None):
        return table
    names = {name: name.replace("solar", "renewable") for name in SOLAR_SERIES}
    table = table.drop(columns=others.columns).rename(columns=names)
    table.attrs["renewables"] = "solar"
    return table


def _scaled(table: pd.DataFrame, settings: Settings, uses_forecast: bool) -> pd.DataFrame:
    """The table with the stated peak and wind share over its whole days."""
    if settings.wind_share == 0:  # a site with no generation needs no file for it
        table = table.drop(columns=["renewable_actual", *SOLAR_SERIES], errors="ignore").assign(
            renewable_forecast=0.0
        )
    days = _cut(table, uses_forecast)[0].values()
    demand, wind = (np.concatenate([getattr(d, n) for d in days]) for n in ("demand", "renewable"))
    if not demand.any():
        raise DataError("demand is zero throughout. Check the column that it was read from.")
    factor = 1.0 if settings.peak_demand is None else settings.peak_demand / demand.max()
    scaled = table.assign(demand=table["demand"] * factor)
    if share := settings.wind_share:
        if not wind.any():
            raise DataError(
                f"{planned_on(table)} is zero throughout, so it cannot be scaled to wind_share."
            )
        factor *= share * demand.sum() / wind.sum()
    for column in table.filter(regex="renewable|solar"):
        scaled[column] = table[column] * factor
    return scaled

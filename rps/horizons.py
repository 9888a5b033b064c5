"""A market table cut into local days, weeks, months or years."""

import warnings
from collections.abc import Mapping
from datetime import date, timedelta
from itertools import groupby

import numpy as np
import pandas as pd

from rps import checks
from rps.errors import DataError
from rps.inputs import Horizon
from rps_io.table import nights

# The first day of the period that a day lies in.
_PERIODS = {
    "day": lambda day: day,
    "week": lambda day: day - timedelta(day.weekday()),
    "month": lambda day: day.replace(day=1),
    "year": lambda day: day.replace(month=1, day=1),
    "all": lambda day: date.min,
}


def daily_horizons(market: pd.DataFrame) -> dict[date, Horizon]:
    """One `Horizon` for each whole local day: `horizons(market, every="day")`."""
    return _whole_days(market)


def horizons(market: pd.DataFrame, every: str = "day") -> dict[date, Horizon]:
    """One `Horizon` for each "day", "week" (from Monday), "month" or "year", or one for "all".

    Each is keyed by its first whole day, in the time zone of the table's index. It is planned on
    `renewable_forecast`, or on `renewable_actual` if there is no forecast. A day with a gap is cut
    out, so that the store passes from the day before it to the day after. A warning says both.
    """
    return joined(_whole_days(market), every)


def joined(days: Mapping[date, Horizon], every: str) -> dict[date, Horizon]:
    """The days that `cut` gives, joined into one horizon for each period."""
    checks.choice("every", every, [*_PERIODS])
    periods = {}
    for _, members in groupby(sorted(days), _PERIODS[every]):
        first, *rest = members
        own = [days[day] for day in (first, *rest)]
        series = np.hstack([[day.price, day.demand, day.renewable] for day in own])
        periods[first] = Horizon(series[0], series[1], series[2], own[0].step_hours)
    return periods


def _whole_days(market: pd.DataFrame) -> dict[date, Horizon]:
    days, left_out = cut(market)
    remarks = []
    if planned_on(market) == "renewable_actual":
        remarks.append("There is no forecast, so the horizons use actual generation.")
    if market.attrs.get("local_time_unknown") and str(pd.DatetimeIndex(market.index).tz) == "UTC":
        remarks.append(
            "Days are cut in UTC. For local days, read the table with zone= or timezone=."
        )
    if left_out:
        listed = ", ".join(map(str, left_out))
        remarks.append(f"{len(left_out)} incomplete days are left out: {listed}.")
    if remarks:
        warnings.warn(" ".join(remarks), stacklevel=3)
    return days


def planned_on(market: pd.DataFrame) -> str:
    """The column that gives the horizons their renewable power."""
    for name in ("renewable_forecast", "renewable_actual"):
        if name in market and market[name].notna().any():
            return name
    raise DataError(
        "The table has neither renewable_forecast nor renewable_actual. Add a wind export, or "
        "name its column, as in columns={'PV': 'renewable_actual'}. In a notebook, wind_share = 0 "
        "studies a site with none."
    )


def cut(market: pd.DataFrame) -> tuple[dict[date, Horizon], dict[date, str]]:
    """The whole days, and for every other day from the first to the last, why it is left out."""
    index = getattr(market, "index", None)
    if not isinstance(index, pd.DatetimeIndex) or index.tz is None or len(index) < 2:
        raise DataError(
            "market needs a time-zone-aware index of steps: read it with rps.read_market."
        )
    if index.has_duplicates:
        raise DataError(f"market has {index[index.duplicated()][0]} twice. Keep one row a step.")
    for name in ("price", "demand"):
        if name not in market:
            raise DataError(
                f"The table has no {name}. Add its export, or name its column with columns=."
            )
    needed = market[["price", "demand", planned_on(market)]].sort_index()
    times, values = pd.DatetimeIndex(needed.index), needed.to_numpy(dtype=float)
    step = (times[1:] - times[:-1]).min()

    dates = pd.date_range(times[0].date(), times[-1].date() + pd.Timedelta(days=1))
    midnights = dates.tz_localize(times.tz, np.ones(len(dates), dtype=bool), "shift_forward")
    edges, lengths = times.searchsorted(midnights), (midnights[1:] - midnights[:-1]) / step
    days, left_out = {}, {}
    for day, first, end, steps in zip(dates.date, edges, edges[1:], lengths, strict=False):
        rows = values[first:end]
        if len(rows) != steps:
            left_out[day] = "only part of the day is in the table"
        elif (gappy := np.isnan(rows).any(axis=0)).any():
            left_out[day] = f"gap in {' and '.join(needed.columns[gappy])}"
        else:
            try:
                days[day] = Horizon(rows[:, 0], rows[:, 1], rows[:, 2], step / pd.Timedelta("1h"))
            except ValueError as error:
                raise DataError(f"{day}: {error}") from None
    if not days:
        reasons = "; ".join(sorted(set(left_out.values())))
        advice = nights.advice(needed.iloc[:, -1])
        if not advice or needed.dropna().empty:
            advice.append(
                "Check that the prices, the demand and the generation cover the same period."
            )
        raise DataError(f"No day is whole ({reasons}). {' '.join(advice)}")
    return days, left_out

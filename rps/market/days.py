"""A market table cut into local days."""

import warnings
from datetime import date

import numpy as np
import pandas as pd

from rps.errors import DataError
from rps.model.inputs import Horizon


def daily_horizons(market: pd.DataFrame) -> dict[date, Horizon]:
    """One `Horizon` for each whole day in the time zone of the table's index.

    Days are planned on `renewable_forecast`, or on `renewable_actual` if there is no forecast.
    That, and every day left out for a gap, is named in a warning.
    """
    days, left_out = cut(market)
    remarks = []
    if planned_on(market) == "renewable_actual":
        remarks.append("There is no forecast, so the horizons use actual generation.")
    if market.attrs.get("local_time_unknown") and str(pd.DatetimeIndex(market.index).tz) == "UTC":
        remarks.append(
            "Days are cut in UTC. For local days, read the table with zone= or timezone=."
        )
    if left_out:
        listed = ", ".join(map(str, [*left_out][:10])) + ", ..." * (len(left_out) > 10)
        remarks.append(f"{len(left_out)} incomplete days are left out: {listed}.")
    if remarks:
        warnings.warn(" ".join(remarks), stacklevel=2)
    return days


def planned_on(market: pd.DataFrame) -> str:
    """The column that gives the horizons their renewable power."""
    for name in ("renewable_forecast", "renewable_actual"):
        if name in market and market[name].notna().any():
            return name
    raise DataError(
        "The table has neither renewable_forecast nor renewable_actual. Add a wind export, or "
        "name its column with columns=."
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
        raise DataError(
            f"No day is whole ({reasons}). Check that the price, demand and wind exports cover "
            "the same period."
        )
    return days, left_out

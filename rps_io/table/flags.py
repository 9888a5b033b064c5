"""Values that look wrong. They are flagged for the user to judge, and never changed."""

from typing import Any

import numpy as np
import pandas as pd

from rps_io.series import GENERATION

FLAT_HOURS = 12
SPIKE = 5  # times the 95th percentile of the series' change from step to step
# What loggers write for "no value": nines, and the limits of whole-number types.
_FILLERS = [10**n - 10.0**-d for n in range(3, 11) for d in range(4)]
_FILLERS += [2**n - less for n in (15, 16, 31, 32) for less in (0, 1)]
# The flags that would make a study wrong, and what to do about each.
REMEDIES = {
    "filler": "If it stands for no value, empty those cells.",
    "running total": "If it is a meter's counter, add `cumulative: true` in a sources.yaml.",
}

Flag = tuple[str, int, int, str]  # series, start and length in minutes, what it is


def runs(mask: Any) -> list[tuple[int, int]]:
    """The start and length of each run of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [(int(a), int(b - a)) for a, b in edges.reshape(-1, 2)]


def marked(rows: pd.DataFrame, mask: Any, series: str, what: str) -> list[Flag]:
    """A flag for each run of True, among rows with a sorted `start` and their `minutes`."""
    start, end = rows["start"].to_numpy(), (rows["start"] + rows["minutes"]).to_numpy()
    return [(series, start[i], end[i + n - 1] - start[i], what) for i, n in runs(mask)]


def of_column(rows: pd.DataFrame, series: str) -> list[Flag]:
    """Fillers and running totals. Converting, adding or averaging the `value` would hide them."""
    rows = rows.drop_duplicates("start")
    values = rows["value"].to_numpy()
    change = np.diff(values)
    stretch = np.cumsum(np.append(True, change != 0))
    length = np.bincount(stretch)[stretch]
    typical = np.isin(np.abs(values).round(3), np.round(_FILLERS, 3))
    filler = typical & (length >= np.where(np.abs(values) < 1000, 4, 2))  # 999 may well be true
    # Each value counts once, so that a long run cannot pass for the usual level.
    if (levels := pd.unique(values[~typical])).size:
        low, high = np.quantile(levels, [0.1, 0.9], method="nearest")
        beyond = np.maximum(low - values, values - high)
        filler |= typical & (beyond > high - low)
        filler |= (length > 2) & (beyond > 5 * (high - low)) & (values != 0) & (levels.size > 6)
    total = series != "price" and _is_running_total(
        rows["start"].to_numpy(), values, rows["minutes"].sum()
    )
    found = marked(rows, filler, series, "filler")
    return found + marked(rows, np.full(len(rows), total), series, "running total")


def _is_running_total(starts: Any, values: Any, minutes: int) -> bool:
    """Whether values all but never fall, as a register's, or only to start again each day."""
    if minutes < 60 * FLAT_HOURS:
        return False
    change = np.diff(values)
    rises, falls = (change > 0).sum(), (change < 0).sum()
    if rises >= 10 + 15 * falls:  # a meter may be reset or roll over, so a few falls are allowed
        return True
    if not falls:  # one day of a counter: it climbs from nothing, and then stays where it is
        since_last_rise = starts[-1] - starts[values.argmax()]
        return bool(rises >= 4 and values[0] <= 0.05 * values[-1] and since_last_rise >= 120)
    # Real output comes down in several steps. A daily counter drops to almost nothing in one.
    restarts = (change < 0) & (values[1:] <= 0.25 * values[:-1])
    days = (starts[-1] - starts[0]) / 1440
    daily = 0.7 * falls <= restarts.sum() <= 1.5 * days + 1
    return bool(daily and rises >= 3 * falls + 1)


def of_table(table: pd.DataFrame, step: int, known: list[Flag]) -> list[Flag]:
    """The `known` flags, and beyond them the spikes and flat runs of a table of `step` minutes."""
    starts = pd.DatetimeIndex(table.index).as_unit("s").asi8 // 60
    rows = pd.DataFrame({"start": starts, "minutes": step})
    per_hour, flags = 60 // step, []
    for name in map(str, table):
        series, own = table[name], {flag for flag in known if flag[0] == name}
        change = series.diff(per_hour).abs()
        # In a short series a spike sets the percentile itself, so the median change bounds it.
        usual = min(float(change.quantile(0.95)), 10 * change.median() or np.inf)
        around = series.rolling(4 * per_hour + 1, center=True, min_periods=3).median()
        spikes = ((series - around).abs() > SPIKE * usual).to_numpy(copy=True)
        flat = (series.diff(-1) == 0).to_numpy(copy=True)
        for _, start, length, _ in own:
            told = slice(*starts.searchsorted([start - step + 1, start + length]))
            spikes[told] = flat[told] = False
        dark = np.zeros(len(series), dtype=bool)
        if name in GENERATION:
            dark, sunshine = _dark_and_sunshine(series)
            spikes &= ~sunshine
        found = marked(rows, spikes, name, "spike")
        for at, repeats in runs(flat):
            length = (repeats + 1) * step
            night = length < 24 * 60 and dark[at : at + repeats].any()
            if length >= 60 * FLAT_HOURS and not night:
                what = "flat" if series.iloc[at] else "zero"
                found.append((name, starts[at], length, what))
        flags += [*sorted(own), *found]
    return flags


def _dark_and_sunshine(series: pd.Series) -> tuple[Any, Any]:
    """For a solar plant, which steps are idle at night, and which sun and clouds can explain.

    A solar plant is told by its hours of the day that are nearly always idle. By day, clouds can
    put its output anywhere from nothing to a little above its usual peak.
    """
    times = pd.DatetimeIndex(series.index)
    daily_peaks = series.groupby(times.tz_localize(None).normalize()).max()
    peak = daily_peaks[daily_peaks > 0].quantile(0.9, interpolation="lower")  # no spike sets it
    idle = (series <= 0.01 * np.nan_to_num(peak)).astype(float).where(series.notna())
    several_days = times[-1] - times[0] > pd.Timedelta("36h")
    night = (idle.groupby(times.hour).transform("mean") > 0.9) & (several_days | (times.hour == 0))
    is_solar = several_days and night.any()
    sunshine = is_solar & (series <= np.where(night, 0.1, 1.5) * peak)
    return ((idle == 1) & night).to_numpy(), sunshine.to_numpy()

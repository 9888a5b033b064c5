"""The nights in which a solar inverter logs nothing. Times are minutes since 1970, in UTC."""

from datetime import tzinfo
from typing import Any

import numpy as np
import pandas as pd

from rps_io.timestamps.daylight_saving import to_wall

LONGEST_NIGHT = 20 * 60
_DAY, _ONE_AM, _NOON = 24 * 60, 60, 12 * 60
ADVICE = (
    "If it is from a solar inverter that logs nothing at night, add `nights: 0` to its entry in a "
    "sources.yaml."
)


def are_nights(start: Any, end: Any, timezone: str | tzinfo) -> Any:
    """Which gaps are nights: they last at most 20 hours, and include 01:00 but not 12:00."""
    first, last = to_wall(start, timezone), to_wall(end - 1, timezone)

    def includes(time_of_day: int) -> Any:
        return first + (time_of_day - first) % _DAY <= last

    return (end > start) & (end - start <= LONGEST_NIGHT) & includes(_ONE_AM) & ~includes(_NOON)


def gaps(rows: pd.DataFrame, span: tuple[int, int], timezone: str) -> pd.DataFrame:
    """The nights within `span` that the rows' steps leave out, each with its `start` and `end`.

    Each keeps the other columns of the row before it. A night at the very start has the first's.
    """
    rows = rows.sort_values("start")
    start = np.append(span[0], (rows["start"] + rows["minutes"]).cummax())
    end = np.append(rows["start"], span[1])
    at = np.flatnonzero(end > start)
    at = at[are_nights(start[at], end[at], timezone)]
    return rows.iloc[np.maximum(at - 1, 0)].assign(start=start[at], end=end[at])


def as_zeros(nights: pd.DataFrame) -> pd.DataFrame:
    """Each night, from its `start` to its `end`, as steps of its `minutes` with the value 0."""
    counts = np.ceil((nights["end"] - nights["start"]) / nights["minutes"]).to_numpy(np.int64)
    night = np.repeat(np.arange(len(nights)), counts)
    steps = nights.iloc[night]
    start = steps["start"] + (np.arange(len(night)) - night.searchsorted(night)) * steps["minutes"]
    minutes = np.minimum(steps["minutes"], steps["end"] - start)  # the last may be cut short
    return steps.assign(start=start, minutes=minutes, value=0.0).drop(columns="end")


def seem_unlogged(start: Any, minutes: int, timezone: str | tzinfo) -> bool:
    """Whether steps with a value leave out more nights than they cover."""
    start = np.unique(start)
    left_out = are_nights(start[:-1] + minutes, start[1:], timezone).sum()
    covered = ((_ONE_AM - to_wall(start, timezone)) % _DAY < minutes).sum()
    return bool(left_out > covered)


def advice(generation: pd.Series) -> list[str]:
    """A sentence for a table's column of generation, if its gaps look like an inverter's nights."""
    times = pd.DatetimeIndex(generation.index)
    start = times.as_unit("s").asi8 // 60
    if len(start) < 2 or not generation.hasnans:
        return []
    step = max(int(np.diff(start).min()), 1)
    if not seem_unlogged(start[generation.notna().to_numpy()], step, times.tz or "UTC"):
        return []
    return [f"{generation.name} has no values at night. {ADVICE}"]

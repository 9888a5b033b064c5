"""Times on a wall clock to UTC, across the clock changes. Times are minutes since 1970."""

from typing import Any

import numpy as np
import pandas as pd

from rps.market import stamps
from rps.market.sheets import Sheet


def to_index(minutes: Any, timezone: str) -> pd.DatetimeIndex:
    """Minutes since 1970 in UTC, as times in a time zone."""
    times = pd.DatetimeIndex(np.asarray(minutes, dtype="datetime64[m]").astype("datetime64[us]"))
    return times.tz_localize("UTC").tz_convert(timezone)


def to_utc(sheet: Sheet, rows: pd.DataFrame, clock: str) -> pd.DataFrame:
    """The rows of one series with their `start` in UTC, less the skipped spring hour."""
    wall, tagged = rows["wall"].to_numpy(), rows["tag"].map(stamps.TAGS).to_numpy(dtype=float)
    naive = to_index(wall, "UTC").tz_localize(None)
    first, second = (
        naive.tz_localize(clock, ambiguous=np.full(wall.size, summer), nonexistent="NaT")
        for summer in (True, False)
    )
    early, late = np.sort([t.as_unit("s").asi8 // 60 for t in (first, second)], axis=0)
    stated, filled = rows["offset"].notna().to_numpy(), rows["value"].notna().to_numpy()
    skipped = first.isna() & ~stated
    if (skipped & filled).any():
        raise sheet.error(
            f"{naive[skipped & filled][0]} does not exist in {clock}, where the clocks "
            "go forward then. Give the time zone that the file really uses, such as 'UTC', and "
            "take any other out of its header.",
            rows.index[skipped & filled][0],
        )

    start, twice = early.copy(), np.flatnonzero((early != late) & ~stated)
    if len(set(tagged[twice])) > 1 and not np.isnan(tagged[twice]).any():
        start[twice] = wall[twice] - tagged[twice]
    elif twice.size:
        start[twice] = np.where(_second_time(sheet, rows, twice), late[twice], early[twice])
    start[stated] = (wall - rows["offset"].to_numpy())[stated]
    return rows.assign(start=start)[~skipped]


def _second_time(sheet: Sheet, rows: pd.DataFrame, twice: Any) -> Any:
    """Which rows of the repeated autumn hour are its second pass. Only their order can tell."""
    wall, repeated = rows["wall"].to_numpy(), rows.iloc[twice]
    moves = np.diff(wall, prepend=wall[0], append=wall[-1])
    around = np.concatenate((moves[twice], moves[twice + 1]))
    differ = repeated.groupby("wall")["value"].nunique(dropna=False).max() > 1
    backwards = np.sign(around).sum() < 0
    if differ and (np.abs(around) > 180).any():
        raise sheet.error(
            "this hour occurs twice as the clocks go back, and the rows are not in time order, so "
            "the two cannot be told apart. Export the file again, unsorted or in UTC.",
            repeated.index[0],
        )
    return repeated.groupby("wall").cumcount(ascending=not backwards).to_numpy() % 2 == 1

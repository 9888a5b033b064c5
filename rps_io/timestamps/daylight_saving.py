"""Times on a wall clock to UTC, across the clock changes. Times are minutes since 1970."""

import re
from datetime import tzinfo
from typing import Any

import numpy as np
import pandas as pd

from rps_io import zones
from rps_io.decoding.numbers import is_number
from rps_io.decoding.sheets import Sheet
from rps_io.timestamps import parsing


def to_index(minutes: Any, timezone: str | tzinfo) -> pd.DatetimeIndex:
    """Minutes since 1970 in UTC, as times in a time zone."""
    times = pd.DatetimeIndex(np.asarray(minutes, dtype="datetime64[m]").astype("datetime64[us]"))
    return times.tz_localize("UTC").tz_convert(timezone)


def to_wall(minutes: Any, clock: str | tzinfo) -> Any:
    """What a clock shows at each moment."""
    return to_index(minutes, clock).tz_localize(None).as_unit("s").asi8 // 60


def differ(minutes: Any, clock: str, other: str) -> bool:
    """Whether two clocks show different times at any of the moments."""
    return bool((to_wall(minutes, clock) != to_wall(minutes, other)).any())


def midnights(days: Any, clock: str) -> Any:
    """When local days, counted since 1970, begin."""
    naive = to_index(np.asarray(days, dtype=np.int64) * 1440, "UTC").tz_localize(None)
    local = naive.tz_localize(clock, np.ones(len(naive), dtype=bool), "shift_forward")
    return local.as_unit("s").asi8 // 60


def passes(wall: Any, clock: str) -> tuple[Any, Any, Any]:
    """The first and the last moment at which the clock shows each time, and whether it skips it."""
    naive = to_index(wall, "UTC").tz_localize(None)
    both = [
        naive.tz_localize(clock, ambiguous=np.full(len(naive), summer), nonexistent="NaT")
        for summer in (True, False)
    ]
    early, late = np.sort([t.as_unit("s").asi8 // 60 for t in both], axis=0)
    return early, late, both[0].isna()


def to_utc(
    sheet: Sheet, rows: pd.DataFrame, clock: str, notes: list[str], ends: bool = False
) -> pd.DataFrame:
    """Each row's `start` in UTC, `minutes` and `value`, without the skipped spring hour."""
    rows = _rounded_across_changes(rows, clock)
    stated, filled = rows["offset"].notna().to_numpy(), rows["value"].notna().to_numpy()
    back = _on_the_old_clock(rows, clock) & ~stated if ends else 0
    rows = rows.assign(wall=rows["wall"] - back)
    wall = rows["wall"].to_numpy()
    early, late, skipped = passes(wall, clock)
    skipped &= ~stated
    wrong = skipped & filled
    if wrong.any() and _pads_the_day(sheet, rows, wrong, early != late):
        notes.append(
            f"{sheet.name}, line {rows.index[wrong][0]}: zeros in the hour that {clock} skips in "
            "spring were passed over as padding. If the file keeps standard time all year, give "
            f"its time zone as {_standard_time(wall[wrong], clock)!r}."
        )
    elif wrong.any():
        standard = _standard_time(wall[wrong], clock)
        raise sheet.error(
            f"{to_index((wall + back)[wrong], 'UTC')[0]:%Y-%m-%d %H:%M} does not exist in {clock}, "
            "where the clocks go forward then. Give the time zone that the file really uses: "
            f"{standard!r} if it keeps standard time all year, as weather files often do, or "
            "'UTC' if it is in UTC. Take any other out of its header. If the row only pads the "
            "day to 24 hours, delete it.",
            rows.index[wrong][0],
        )
    second = rows["second"].to_numpy(dtype=float)
    if (wrong := (second == 1) & (early == late) & ~stated).any():
        raise sheet.error(
            f"it is marked as the repeated autumn hour, but {clock} does not repeat that time. "
            "Check `repeated`, `stamps` and `timezone`.",
            rows.index[wrong][0],
        )

    start, twice = early.copy(), np.flatnonzero((early != late) & ~stated)
    tagged = np.array([parsing.TAGS.get(tag, np.nan) for tag in rows["tag"].iloc[twice]])
    if len(set(tagged)) > 1 and not np.isnan(tagged).any():
        start[twice] = wall[twice] - tagged
    elif (second[twice] == 1).any():
        start[twice] = np.where(second[twice] == 1, late[twice], early[twice])
    elif twice.size:
        start[twice] = np.where(_second_time(sheet, rows, twice), late[twice], early[twice])
    start[stated] = wall[stated] - rows["offset"].to_numpy()[stated].astype(np.int64)
    return rows[["minutes", "value"]].assign(start=start + back)[~skipped]


def _standard_time(skipped: Any, clock: str) -> str:
    """The fixed time zone that the clock shows on the day before it skips these times."""
    day_before = skipped[:1] - 1440
    return zones.fixed_zone(int((day_before - passes(day_before, clock)[0])[0]))


def _rounded_across_changes(rows: pd.DataFrame, clock: str) -> pd.DataFrame:
    """The rows, with a reading from just before the clocks change put on the changed clock.

    Where they change at 02:00 in spring, 01:59:50 rounds to 03:00. Where they go back at 03:00 in
    autumn, the first 02:59:50 rounds to 02:00.
    """
    early = (rows["early"] & rows["offset"].isna()).to_numpy()
    if not early.any():
        return rows
    wall = rows["wall"].to_numpy()
    minute_before, _, skipped = passes(wall - 1, clock)
    moment = np.where(skipped, wall, minute_before + 1)
    shown = to_wall(moment, clock)
    newest_first = wall[0] > wall[-1]
    following = np.append(np.inf, wall[:-1]) if newest_first else np.append(wall[1:], np.inf)
    changed = early & ~skipped & ((shown > wall) | ((shown < wall) & (following <= wall)))
    return rows.assign(
        wall=np.where(changed, shown, wall),
        offset=np.where(changed, shown - moment, rows["offset"]),
    )


def _pads_the_day(sheet: Sheet, rows: pd.DataFrame, skipped: Any, repeats_in_autumn: Any) -> bool:
    """Whether the values in the skipped hour are zeros that only fill the day to 24 hours.

    A solar plant's zero at 02:00 may be real, in a file that keeps standard time all year. So the
    file must show that its clock changes: by a column that is zero in that hour and not beside
    it, or by an autumn hour that it repeats.
    """
    if rows["value"][skipped].any():
        return False
    wall = rows["wall"]
    if wall[repeats_in_autumn].duplicated().any():
        return True
    near = wall.isin([time + shift for time in wall[skipped].unique() for shift in (-60, 60)])
    inside, beside = (sheet.cells.loc[rows.index[mask]] for mask in (skipped, near & ~skipped))

    def zero(cell: Any) -> bool:
        return bool(re.fullmatch(r"[0.,]+", str(cell)))

    return any(
        all(map(zero, inside[i])) and any(is_number(cell) and not zero(cell) for cell in beside[i])
        for i in sheet.cells
    )


def _on_the_old_clock(rows: pd.DataFrame, clock: str) -> Any:
    """Which ends are read on the clock as it ran a minute before, during their step.

    Where the clocks change at 02:00, some files end their hours at 1, 2, 4 in spring and at 1, 2,
    2, 3 in autumn. Others show the clock after it has changed: 1, 3, 4 and 1, 1, 2, 3.
    """
    wall, filled = rows["wall"], rows["value"].notna()
    early, late, skipped = passes(wall, clock)
    early_before, late_before, skipped_before = passes(wall - 1, clock)
    twice, twice_before = early != late, early_before != late_before
    count = wall.map(wall.value_counts())

    def that_day(found: Any) -> pd.Series:
        return pd.Series(found, rows.index).groupby(wall // 1440).transform("any")

    spring = skipped_before & ~that_day(skipped & filled)
    autumn = that_day(twice & ~twice_before & (count > 1))
    return ~(spring | (autumn & ~that_day(twice_before & ~twice & (count > 1)))).to_numpy()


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

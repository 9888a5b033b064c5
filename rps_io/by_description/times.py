"""When each row of a described sheet is: by its timestamp, its period of the day or its place."""

from typing import Any

import numpy as np
import pandas as pd

from rps_io.by_description.schema import Entry, step_minutes
from rps_io.decoding import numbers
from rps_io.decoding.sheets import Sheet
from rps_io.table.extract import Reading
from rps_io.timestamps import clocks, daylight_saving, intervals, parsing, seconds

# How a column says whether a row is the second pass of the autumn hour.
_MARKS = dict.fromkeys(["y", "yes", "true", "t", "1", "x", "dst"], 1.0)
_MARKS |= dict.fromkeys(["n", "no", "false", "f", "0", ""], 0.0)


def read_times(
    sheet: Sheet, entry: Entry, series: str, reading: Reading
) -> tuple[pd.DataFrame, str]:
    """The rows' times as `intervals.read_times` gives them, and the clock that they follow."""
    clock, when = entry.timezone or reading.local, [sheet.column(name) for name in entry.time]
    rows = intervals.read_times(sheet, when, entry.dates)
    reading.notes += seconds.note(series, rows)
    named = clocks.stated(sheet, when, rows, clock, headers=not entry.timezone)
    if named and daylight_saving.differ(rows["wall"][rows["offset"].isna()], named, clock):
        reading.notes.append(
            f"{sheet.name}: it puts its times in {named}, so they are not in {clock}."
        )
    clock = named or clock
    if entry.period:
        return _periods(sheet, entry, rows, clock), clock
    if not entry.stamps:
        intervals.refuse_ends(sheet, when, rows)
    if entry.stamps == "end" and (rows["wall"] % 5 == 4).all():  # 00:14 stands for 00:15
        rows["wall"] += 1
    if entry.repeated:
        marks = sheet.labels(entry.repeated).str.lower()
        known = marks.isin([*_MARKS, *parsing.TAGS])
        if not known.all():
            problem = f"{marks[~known].iloc[0]!r} is no mark for `repeated`. Use Y and N."
            raise sheet.error(problem, known.idxmin(), sheet.column(entry.repeated))
        rows["second"] = marks.map(_MARKS)
        rows["tag"] = rows["tag"].astype(str).mask(marks.isin([*parsing.TAGS]), marks)
    return rows, clock


def _instants(rows: pd.DataFrame, utc: pd.Series) -> pd.DataFrame:
    return rows.assign(wall=utc.astype(np.int64), offset=0.0, tag="", second=np.nan, early=False)


def counted_times(parts: pd.Series, starts: Any) -> pd.DataFrame:
    """Times by a row's place: the rows of each part take the `starts`, in UTC, one by one."""
    utc = pd.Series(starts[parts.groupby(parts).cumcount()], parts.index)
    return _instants(pd.DataFrame({"minutes": np.nan, "has_end": False}, parts.index), utc)


def _periods(sheet: Sheet, entry: Entry, rows: pd.DataFrame, clock: str) -> pd.DataFrame:
    """Times for steps that are counted from 1 at each local midnight."""
    position, step = sheet.column(entry.period), step_minutes(entry.step)
    count = numbers.parse(sheet, position, sheet.cells[position])
    if rows["minute"].any():
        problem = "with `period`, `time` must be a date with no time of day."
        raise sheet.error(problem, rows["minute"].idxmax(), sheet.column(entry.time[0]))
    first, last = (daylight_saving.midnights(rows["day"] + days, clock) for days in (0, 1))
    fits = (count >= 1) & (count % 1 == 0) & (first + count * step <= last)
    if not fits.all():
        at = fits.argmin()
        raise sheet.error(
            f"period {count[at]:g} is not among the {(last - first)[at] // step} steps of that day "
            f"in {clock}. Check `step` and `timezone`; periods count from 1. For hours on the "
            "clock, put the column in `time`.",
            rows.index[at],
            position,
        )
    return _instants(rows, pd.Series(first + (count - 1) * step, rows.index))

"""Where `start` puts an entry's tables in time. Times are minutes since 1970.

A table may have times of its own, as a simulated year does. They do not date its rows, but they
give the order of several tables, and can say which clock `start` is meant on.
"""

import contextlib
import itertools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from rps_io import zones
from rps_io.by_description.schema import Entry, step_minutes
from rps_io.by_description.time_columns import likely_time_columns
from rps_io.decoding.patterns import says
from rps_io.decoding.sheets import Sheet
from rps_io.errors import DataError
from rps_io.table.extract import Reading
from rps_io.timestamps import clocks, daylight_saving, intervals
from rps_io.timestamps.daylight_saving import to_index

_DAY = 24 * 60
_YEAR = 365 * _DAY
_USE_TIME = "To date each row by the file's own times, give `time` in place of `start`."


@dataclass(frozen=True, eq=False)
class _Table:
    """A sheet, with its own times if they can be read, and the time zone that it states."""

    sheet: Sheet
    times: pd.DataFrame | None
    clock: str | None

    def wall(self, row: int) -> int:
        """A row's time on the file's clock."""
        assert self.times is not None
        return int(self.times["wall"].iloc[row])

    def has_day(self, month: int, day: int) -> bool:
        """Whether its own times include that day, in any year."""
        return self.times is not None and _on_day(self.times["wall"], "UTC", month, day).any()


def step_starts(sheets: list[Sheet], entry: Entry, reading: Reading) -> list[Any]:
    """When each sheet's rows start, in UTC. The first is at `start`; the others follow on."""
    step = step_minutes(entry.step)
    tables = [_table(_one_kind(sheet, entry), entry, reading.local) for sheet in sheets]
    for sheet, table in zip(sheets, tables, strict=True):
        uneven = _uneven(table, step, entry.timezone or reading.local)
        reading.notes += uneven
        if (uneven or table.times is None) and not entry.where:
            _refuse_empty_lines(sheet)
    ordered = _in_order(tables, entry)
    first, clock = _start(ordered[0], entry, reading)
    reading.notes += _other_years(ordered, first)
    ends = np.cumsum([len(table.sheet.cells) for table in ordered])
    starts = first + step * np.arange(ends[-1])
    if entry.leap_days is False:
        _refuse_leap_days(ordered, first, clock)
        starts = _around_leap_days(starts, step, clock)
    elif entry.leap_days is None and _lack_leap_days(ordered, step):
        reading.doubts += _moved_by_leap_days(ordered[-1], starts, step, clock)
    of_table = dict(zip(ordered, np.split(starts, ends[:-1]), strict=True))
    return [of_table[table] for table in tables]


def _one_kind(sheet: Sheet, entry: Entry) -> Sheet:
    """The sheet with one row a step: those of the commonest kind that `sum_over` adds."""
    if not entry.sum_over:
        return sheet
    kinds = sheet.cells.groupby([sheet.labels(name) for name in entry.sum_over])
    return replace(sheet, cells=max((rows for _, rows in kinds), key=len))


def _table(sheet: Sheet, entry: Entry, local: str) -> _Table:
    when, _ = likely_time_columns(sheet)
    times = None
    with contextlib.suppress(DataError):  # `start` is the remedy for times that cannot be read
        times = intervals.read_times(sheet, when, entry.dates) if when else None
    if times is None:
        when = when or [i for i, header in enumerate(sheet.headers) if says(header, "utc")]
        return _Table(sheet, None, clocks.stated(sheet, when, clocks.NO_TAGS, None))
    try:
        intervals.refuse_ends(sheet, when, times)
    except DataError:  # each time ends its step
        times["wall"] -= step_minutes(entry.step)
    if times["offset"].isna().any():
        return _Table(sheet, times, clocks.stated(sheet, when, times, None))
    offsets = times["offset"].astype(np.int64)
    if not offsets.any():
        return _Table(sheet, times, "UTC")
    is_local = (daylight_saving.to_wall(times["wall"] - offsets, local) == times["wall"]).all()
    return _Table(sheet, times, local if is_local else zones.fixed_zone(int(offsets.iloc[0])))


def _refuse_empty_lines(sheet: Sheet) -> None:
    lines = np.array([sheet.header_line, *sheet.cells.index])
    if (empty := np.diff(lines) > 1).any():
        raise sheet.error(
            "it is empty, so the times of the values after it are in doubt. Write NaN there for a "
            "missing value, or delete the line.",
            lines[empty.argmax()] + 1,
        )


def _in_order(tables: list[_Table], entry: Entry) -> list[_Table]:
    """The tables in the order of their own times, or else in the order that `file` lists them."""
    if any(table.times is None for table in tables):
        if len(tables) > len(entry.file):
            raise DataError(
                f"`start` dates {len(tables)} tables, and they have no times that give their "
                "order. List one file for each in `file`, in order, as in [first.csv, second.csv]."
            )
        return tables
    tables = sorted(tables, key=lambda table: table.wall(0))
    step = step_minutes(entry.step)
    for before, after in itertools.pairwise(tables):
        due, begins = to_index([before.wall(-1) + step, after.wall(0)], "UTC")
        # Years may be left out between two files, but no part of a year.
        skips_leap_day = (f"{due:%m-%d}", f"{begins:%m-%d}") == ("02-29", "03-01")
        follows_on = f"{due:%m-%d %H}" == f"{begins:%m-%d %H}" or skips_leap_day
        if after.wall(0) <= before.wall(-1) or not follows_on:
            raise DataError(
                f"`start` joins its files end to end, but {before.sheet.name} runs until "
                f"{due:%Y-%m-%d %H:%M} and {after.sheet.name} begins at {begins:%Y-%m-%d %H:%M}. "
                f"Remove a file that repeats another, or add the one between them. {_USE_TIME}"
            )
    return tables


def _start(table: _Table, entry: Entry, reading: Reading) -> tuple[int, str]:
    """`start` in UTC, and its clock. Unless the entry names a time zone, that is the file's own."""
    sheet = Sheet("`start`", ["start"], pd.DataFrame([entry.start], [1], dtype=object))
    written = intervals.read_times(sheet, [0], entry.dates).assign(value=0)

    def on(clock: str) -> int:
        return int(daylight_saving.to_utc(sheet, written, clock, [])["start"].iloc[0])

    named = clocks.stated(sheet, [0], written, None) or entry.timezone
    if written["offset"].notna().all():
        named = zones.fixed_zone(int(written["offset"].iloc[0]))
    if named or not table.clock:
        return on(named or reading.local), named or reading.local
    local, stated = on(reading.local), on(table.clock)
    own_first = 0 if table.times is None else table.wall(0)

    def minutes_off(start: int) -> int:
        """How far a start moves the file's first row from its own time of day."""
        shift = int(daylight_saving.to_wall([start], table.clock or "")[0]) - own_first
        return min(shift % _DAY, -shift % _DAY)

    # A file in UTC may begin at local midnight, or `start` may already allow for the difference.
    allowance = 0 if table.times is None else 60  # for summer time
    if local == stated or minutes_off(local) <= min(allowance, minutes_off(stated) - 1):
        return local, reading.local
    reading.notes.append(
        f"{table.sheet.name}: it puts its times in {table.clock}, so `start` is in {table.clock} "
        f"too, and not in {reading.local}. For another time zone, add `timezone` to its entry."
    )
    return stated, table.clock


def _on_day(times: Any, clock: str, month: int, day: int) -> Any:
    index = to_index(times, clock)
    return (index.month == month) & (index.day == day)


def _around_leap_days(starts: Any, step: int, clock: str) -> Any:
    """As many steps as `starts`, from the same first one, but none on a 29 February."""
    spare = (len(starts) * step // _YEAR + 1) * _DAY // step  # a day for each year is ample
    longer = starts[0] + step * np.arange(len(starts) + spare)
    return longer[~_on_day(longer, clock, 2, 29)][: len(starts)]


def _refuse_leap_days(tables: list[_Table], first: int, clock: str) -> None:
    names = [table.sheet.name for table in tables if table.has_day(2, 29)]
    if _on_day([first], clock, 2, 29).any():
        names.append("`start`")
    if names:
        raise DataError(f"{names[0]} has a 29 February. Leave out `leap_days: false`.")


def _lack_leap_days(tables: list[_Table], step: int) -> bool:
    """Whether the rows seem to be of years of 365 days: by their own times, or by their number."""
    if any(table.has_day(2, 29) for table in tables):
        return False
    whole_years = sum(len(table.sheet.cells) for table in tables) * step % _YEAR == 0
    return whole_years or any(table.has_day(2, 28) and table.has_day(3, 1) for table in tables)


def _moved_by_leap_days(last: _Table, starts: Any, step: int, clock: str) -> list[str]:
    """A note if rows that have no 29 February are counted through one."""
    days = round((_around_leap_days(starts, step, clock)[-1] - starts[-1]) / _DAY)
    if not days:
        return []
    return [
        f"{last.sheet.name}: the rows seem to have no 29 February, but `start` counts that day, "
        f"so the last row is {days} {'day' if days == 1 else 'days'} early. Add `leap_days: false` "
        "to its entry to skip each 29 February, or `leap_days: true` if the dates are right."
    ]


def _uneven(table: _Table, step: int, local: str) -> list[str]:
    """A note if a table's own times show that its rows are not one `step` apart."""
    if table.times is None:
        return []
    wall = table.times["wall"].to_numpy()
    first_pass, second_pass, _ = daylight_saving.passes(wall, table.clock or local)
    extra = np.diff(wall) - step
    clock_change = (np.diff(first_pass) == step) | (first_pass != second_pass)[1:]
    # A typical year takes each month from another year, and a simulated one may skip 29 February.
    new_month = (extra % _DAY == 0) & (to_index(wall[1:], "UTC").day == 1)
    uneven = (np.abs(extra) > 1) & ~clock_change & ~new_month
    if not uneven.any():
        return []
    return [
        f"{table.sheet.name}, line {table.times.index[1:][uneven][0]}: its own time is not {step} "
        f"min after the row before, so `start` may misplace the rows from there on. {_USE_TIME}"
    ]


def _other_years(tables: list[_Table], start: int) -> list[str]:
    """A note if a record of many years, which is seldom meant to move, is given other years."""
    if any(table.times is None for table in tables):
        return []
    first, steps = tables[0].wall(0), sum(len(table.sheet.cells) for table in tables)
    years = (tables[-1].wall(-1) - first) / (366 * _DAY)
    if years <= 2 or steps <= 2 * 366 * 24 or abs(start - first) <= _DAY:
        return []
    own, given = to_index([first, start], "UTC")
    return [
        f"{tables[0].sheet.name} begins on {own:%Y-%m-%d}, and `start` moves it to "
        f"{given:%Y-%m-%d}. To keep each year's weather under its own year, change `start`."
    ]

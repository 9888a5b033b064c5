"""A first sources.yaml for a folder. What the files leave in doubt is blank, or a comment."""

import contextlib
import glob
import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rps_io import zones
from rps_io.by_description.reader import files
from rps_io.by_description.schema import NAME
from rps_io.by_description.time_columns import likely_time_columns
from rps_io.by_headers import headers
from rps_io.decoding import formats, layouts, numbers, remarks, units
from rps_io.decoding.patterns import says
from rps_io.decoding.sheets import NotMarketData, Sheet, looks_like_date, words
from rps_io.errors import DataError
from rps_io.series import SERIES
from rps_io.table import nights
from rps_io.timestamps import clocks, daylight_saving, intervals

_CALENDAR = "year|month|day|hour|minute"


def draft(folder: Path, timezone: str | None = None, currency: str | None = None) -> str:
    """The text of a description for the user to check and finish."""
    if not folder.is_dir():
        raise DataError(f"{folder} is not a folder. Put the files in one, and give its path.")
    lines = [
        f"# A draft. Fill in its blanks, check the rest, and save it in the folder as {NAME}.",
        f"timezone: {timezone or ''}  # of the local days, such as America/Chicago",
        f"currency: {currency or ''}  # of the prices, such as USD",
        "# credit: who published the data",
        "# renewables: wind and solar  # what the figures call them",
    ]
    alike: dict[tuple[Any, ...], dict[str, Sheet]] = {}  # the files of each layout
    for name, file in files(folder, "**/*").items():
        try:
            sheet, header = _largest_sheet(file, name)
            alike.setdefault((header, headers.timing(name), *sheet.headers), {})[name] = sheet
        except DataError as error:
            lines.append(f"# Left out: {' '.join(str(error).split())}")
    if not alike:
        raise DataError("\n  ".join([f"{folder} holds no table to describe.", *lines[5:]]))

    taken = set()
    for number, ((header, *_), sheets) in enumerate(alike.items(), 1):
        sheet = next(iter(sheets.values()))
        when, clocked = likely_time_columns(sheet)
        sheet = remarks.without_footer(sheet, when, [])
        rest = [i for i in range(len(sheet.headers)) if i not in when]
        numeric = [i for i in rest if numbers.holds_numbers(sheet.cells[i])]
        numeric = [i for i in numeric if not re.fullmatch(_CALENDAR, words(sheet.headers[i]))]
        shared = [f"file: {_listed(_globs(folder, [*sheets]))}"]
        if not header:
            shared.append("header: false")
        shared += _time(sheet, when, clocked)
        shared += _rows(sheet, [i for i in rest if i not in numeric], when)
        for series, found in (_candidates(sheet, numeric) or {"": numeric}).items():
            title = f"{series}:" if series else f"series_{number}:  # rename: {', '.join(SERIES)}"
            keys = [*shared, *_value(sheet, found, numeric, series)]
            may_be_solar = series not in ("price", "demand")
            if may_be_solar and _lacks_nights([*sheets.values()], when, found, timezone):
                keys.append("# nights: 0  # if this is solar output: its nights have no values")
            entry = [title, *(f"  {key}" for key in keys)]
            if series and series in taken:
                entry = [f"# {line}" for line in (f"Another source of {series}:", *entry)]
            taken.add(series)
            lines += ["", *entry]
    return "\n".join(lines)


def _quoted(text: str) -> str:
    return (
        text
        if re.fullmatch(r"\w[\w .-]*\w|\w", text, re.A)
        else json.dumps(text, ensure_ascii=False)
    )


def _listed(texts: Iterable[str], most: int | None = None) -> str:
    quoted = [*map(_quoted, texts)]
    shown = ", ".join(quoted[:most])
    if most and len(quoted) > most:
        shown += ", ..."
    return f"[{shown}]" if quoted[1:] else shown


def _globs(folder: Path, names: list[str]) -> list[str]:
    """Patterns for just these files, which may differ in their digits."""
    patterns = sorted({re.sub(r"\d[\d_-]*\d|\d", "*", glob.escape(name)) for name in names})
    matched = {name for pattern in patterns for name in files(folder, pattern)}
    return patterns if matched == set(names) and len(patterns) < len(names) else names


def _largest_sheet(file: Path, name: str) -> tuple[Sheet, bool]:
    """The file's main table, and whether it has a header row."""
    if why := formats.why_no_table(file):
        raise DataError(f"{name}: {why}")

    def largest(header: bool) -> Sheet:
        sheets = formats.read_sheets(file, name, [], header)
        return max(sheets, key=lambda sheet: sheet.cells.size)

    try:
        sheet = largest(header=True)
        # Asked for no column by name, the decoder may take a row of data for the header.
        header = sheet.cells.shape[1] == 1 or any(sheet.headers)
        header &= not any(re.match(r"\d", text) and looks_like_date(text) for text in sheet.headers)
    except NotMarketData:
        header = False
    if not header:
        sheet = largest(header=False)
    if hint := layouts.hint(sheet):
        raise DataError(f"{name}:{hint}")
    if sheet.cells.empty or not any(numbers.holds_numbers(c) for _, c in sheet.cells.items()):
        raise DataError(f"{name}: it has no column of numbers.")
    return sheet, header


def _time(sheet: Sheet, when: list[int], clocked: bool) -> list[str]:
    """The lines about the time columns. They are given only if the reader accepts them."""
    if not when:
        return [
            "start:  # the rows have no full dates: give the first, such as 2023-01-01 00:00",
            "step:  # such as 1h or 15min",
        ]
    names, head = [*map(words, sheet.headers)], sheet.cells.iloc[:2000].astype(str)
    last, own = names[when[-1]], [sheet.headers[i] for i in when]
    counted = not clocked and head[when[-1]].str.fullmatch(r"\d+(\.0)?").all()
    if counted and (
        re.search("(period|interval)$", last)
        or ((head[when[-1]] == "25").any() and last != "minute")
    ):
        lines = [f"time: {_listed(own[:-1])}", f"period: {_quoted(own[-1])}"]
        return [*lines, "step:  # the length of a period, such as 1h or 30min"]
    dates = ""
    start = remarks.without_remarks(replace(sheet, cells=head), when, [], [])
    try:
        rows = intervals.read_times(start, when, "")
    except DataError as error:
        try:
            dates = "dates:  # month_first or day_first"
            rows = intervals.read_times(start, when, "day_first")
        except DataError:
            return [f"time:  # not {_listed(own)}, since {' '.join(str(error).split())}"]
    lines = [f"time: {_listed(own)}"]
    try:
        intervals.refuse_ends(sheet, when, rows)
        lines.append("# stamps: end  # if each time ends its step")
    except DataError:
        lines.append("stamps: end")
    if says(last, "utc") and not re.search(r"(utc|gmt) ?[+\d/]", last):
        lines.append("timezone: UTC")
    elif re.fullmatch(r"\d{8}:\d{4}", head[when[0]].iloc[0]):
        lines.append("timezone: UTC  # if this is from PVGIS; see docs/meters.md")
    elif rows["offset"].isna().any():
        others = "or a standard time such as Etc/GMT+7"
        lines.append(f"# timezone: UTC  # {others}, if these times are not on the local clock")
    if dates:
        lines.append(f"# {dates}" if len(sheet.cells) > len(head) else dates)
    return lines


def _rows(sheet: Sheet, texts: list[int], when: list[int]) -> Iterator[str]:
    """The lines about columns of text that tell rows of the same time apart."""
    repeats = sheet.cells.duplicated(when).mean() > 0.1 if when else False
    kept = []
    for i in texts:
        name, kinds = sheet.headers[i], [*map(str, sheet.cells[i].unique())]
        if when and re.search(r"\bdst|repeat", words(name)):
            yield f"# repeated: {_quoted(name)}  # if it marks the autumn hour's second pass"
        elif repeats and kinds[1:] and not looks_like_date(kinds[0]):
            kept.append(f"#   {_quoted(name)}: {_listed(kinds, 8)}")
    if kept:
        yield "# where:  # several rows share a time: keep one kind, or add them with `sum_over`"
        yield from kept


def _candidates(sheet: Sheet, numeric: list[int]) -> dict[str, list[int]]:
    """The series that some headers suggest, each with its columns."""
    found: dict[str, list[int]] = {}
    for i in numeric:
        name = sheet.headers[i]
        timing = headers.timing(name)
        if headers.is_unwanted(name):
            continue
        if says(name, "price") or says(name, "maybe price"):
            found.setdefault("price", []).append(i)
        elif any(says(name, kind) for kind in headers.KINDS):
            source = "solar" if says(name, "solar") and not says(name, "wind") else "renewable"
            if timing := timing or headers.timing(sheet.name):
                found.setdefault(f"{source}_{timing}", []).append(i)
        elif says(name, "demand") and timing != "forecast":
            found.setdefault("demand", []).append(i)
    return found


def _decimal_is_unclear(sheet: Sheet, position: int) -> bool:
    """Whether a column's numbers read only once their decimal mark is given."""

    def reads(decimal: str) -> bool:
        try:
            numbers.parse(sheet, position, sheet.cells[position], decimal)
        except DataError:
            return False
        return True

    return not reads("") and all(map(reads, numbers.DECIMAL_MARKS))


def _only_rises(sheet: Sheet, position: int) -> bool:
    try:
        values = pd.Series(numbers.parse(sheet, position, sheet.cells[position].iloc[:2000]))
    except DataError:
        return False
    return values.nunique() > 4 and values.dropna().is_monotonic_increasing


def _lacks_nights(
    sheets: list[Sheet], when: list[int], columns: list[int], timezone: str | None
) -> bool:
    """Whether, in the first files' first rows, one of the columns has values by day only."""
    if not when:
        return False
    local = zones.checked_timezone(timezone) if timezone else None
    logged: dict[int, list[Any]] = {i: [] for i in columns}
    for sheet in sheets[:10]:
        head = replace(sheet, cells=sheet.cells.iloc[:5000])
        head = remarks.without_remarks(remarks.without_footer(head, when, []), when, columns, [])
        wall = _local_times(head, when, local)
        for i in columns if len(wall) else ():
            logged[i] += wall[~numbers.missing(head.cells[i])].tolist()
    hours = (np.array(times, dtype=np.int64) // 60 * 60 for times in logged.values())
    return any(nights.seem_unlogged(start, 60, "UTC") for start in hours)


def _local_times(sheet: Sheet, when: list[int], local: str | None) -> Any:
    """Each row's time on the `local` clock, if that is known. Empty if they cannot be read."""
    readings = []
    for dates in ("day_first", "month_first") if len(sheet.cells) else ():
        with contextlib.suppress(DataError):
            readings.append(intervals.read_times(sheet, when, dates))
    if not readings:
        return np.array([])
    rows = min(readings, key=lambda rows: np.ptp(rows["wall"].to_numpy()))  # days follow each other
    offset = rows["offset"]
    if clocks.stated(sheet, when, rows, None) == "UTC":
        offset = offset.fillna(0)
    if local and offset.notna().all():
        return daylight_saving.to_wall(rows["wall"] - offset.astype(np.int64), local)
    return rows["wall"].to_numpy()


def _value(sheet: Sheet, found: list[int], numeric: list[int], series: str) -> Iterator[str]:
    names = [sheet.headers[i] for i in found]
    if len(names) != 1:
        yield f"value:  # one column, or a list to add: {_listed(names or sheet.headers, 30)}"
    elif names[0]:
        yield f"value: {_quoted(names[0])}"
    if others := [sheet.headers[i] for i in numeric if i not in found]:
        yield f"# Its other numbers: {_listed(others, 30)}"
    if any(_decimal_is_unclear(sheet, i) for i in found):
        yield "decimal:  # comma or point: a number such as 1,234 or 1.234 could be read both ways"
    stated = [units.read(name, series) for name in names]
    if len(found) == 1 and series != "price" and _only_rises(sheet, found[0]):
        yield "# cumulative: true  # if these are a meter's readings, as they seem to be"
    if len(names) == 1 and series and not stated[0]:
        yield "unit:  # the header's is not understood: give one such as kW, kWh or USD/kWh"
    elif not all(unit and unit.stated for unit in stated):
        like = "USD/kWh  # if not per MWh" if series == "price" else "kW  # or kWh, if not MW"
        yield f"# unit: {like}"

"""When each row of a sheet starts, in UTC, and how long it lasts. Times are minutes since 1970."""

import re
from typing import Any

import numpy as np
import pandas as pd
import pyarrow

from rps_io.decoding.patterns import find, says
from rps_io.decoding.sheets import DESCRIBE, NotMarketData, Sheet, looks_like_date, words
from rps_io.timestamps import clocks, parsing, seconds
from rps_io.timestamps.daylight_saving import differ

_BLANK = "[ \t\n\xa0\u2009\u202f]"  # not \s, with which pandas leaves its fast path
# What stands between the start and the end of a period.
_DASH = re.compile(f"{_BLANK}+(?:-|to|To|TO|bis|until|till|tot|à){_BLANK}+|{_BLANK}*[–—]{_BLANK}*")
_NOT_MIDNIGHT = re.compile(r"(?<![\d:])(?!0?0:00)\d\d?:\d\d")
_ENDS = "Say so with `stamps: end` in a sources.yaml (`rps clean FOLDER --describe`)."
_HOUR = re.compile(r"(?:he|h)? ?(\d{1,4})(?:\.0)?( ?(?:[ap]m|dst|x|\*))?", re.I)


def time_columns(sheet: Sheet, roles: dict[str, str]) -> list[int]:
    """The columns that say when a row starts: one, or a date and a clock time."""
    if sheet.cells.empty:
        raise NotMarketData(f"{sheet.name}: it has no rows.")
    first = sheet.cells.iloc[0]
    named = [i for i, header in enumerate(sheet.headers) if roles.get(words(header)) == "time"]
    usable = named or [
        i
        for i, header in enumerate(sheet.headers)
        if not says(header, "not a time") and not says(header, "end") and words(header) not in roles
    ]
    dated = [i for i in usable if looks_like_date(first[i])]
    dated = dated or [
        i for i in usable if (named or says(sheet.headers[i], "time")) and is_serial(first[i])
    ]
    if not dated:
        for header, cell in zip(sheet.headers, first, strict=True):
            if says(header, "end") and looks_like_date(cell):
                raise NotMarketData(f"{sheet.name}: {header!r} marks the end of a step. {_ENDS}")
        raise NotMarketData(
            f"{sheet.name}: no column has the date and time at which each step starts. Name it "
            "with columns={'HEADER': 'time'}, or export the data as CSV, one row a step."
        )
    best = max(dated, key=lambda i: says(sheet.headers[i], "utc"))
    hours = [i for i in usable if parsing.CLOCK.fullmatch(_DASH.split(str(first[i]))[0])]
    date_only = not _NOT_MIDNIGHT.search(" ".join(map(str, sheet.cells[best].iloc[:30])))
    if date_only and not hours and looks_like_date(first[best]):
        stamped = sheet.cells[best].astype(str)
        daily = stamped.nunique() > 1 or (len(stamped) > 1 and ":" not in stamped.iloc[0])
        if daily and not any(map(_NOT_MIDNIGHT.search, stamped.unique())):
            raise NotMarketData(
                f"{sheet.name}: it has dates but no time of day. Export it at steps of an hour "
                "or less, with times such as 2024-02-01 13:00."
            )
    return [best, *hours[:1]] if date_only else [best]


def read_times(
    sheet: Sheet, columns: list[int], dates: str, end: int | None = None
) -> pd.DataFrame:
    """Each row's time as the file writes it, before any time zone is applied.

    Beside the fields of `seconds.round_to_steps`, `wall` is the time on the file's clock. `minutes`
    is the step's length, where the row states its end (`has_end`) or its resolution. `end` is the
    position of a column of end times, if there is one.
    """
    cells = sheet.cells
    starts, ends = _starts_and_ends(_texts(sheet, columns))
    ends = ends if end is None else cells[end].astype(str)
    ends = ends[ends != ""]
    both = pd.concat([starts, ends])  # parsed together, since they share one order of dates

    def refuse(position: int, problem: str) -> Exception:
        return sheet.error(f"{both.iloc[position]!r} {problem}", both.index[position], columns[0])

    parsed = parsing.parse(both, dates, refuse, any_second=True)
    from_excel = len(cells) > 0 and _is_excel_day(cells[columns[0]].iloc[0])
    parsed = seconds.round_to_steps(parsed, refuse, else_to_minutes=from_excel)
    parsed = parsed.drop(columns="seconds").set_axis(both.index)
    start, stop = parsed.iloc[: len(cells)], parsed.iloc[len(cells) :]
    if start["day"].isna().any():
        raise refuse(int(start["day"].isna().argmax()), "has no date. Give each row its time.")
    if start["offset"].nunique() > 4:
        raise refuse(0, "seems to hold a start and an end. Write ' - ' between them.")

    # Around a clock change an interval's end is out by an hour, and SMARD's by a day as well.
    begun = start.loc[stop.index]
    span = stop["minute"] - begun["minute"] + 1440 * (stop["day"] - begun["day"]).fillna(0)
    if (span.abs() > 1500).any():
        raise refuse(
            len(cells) + int(span.abs().argmax()),
            "ends a step of over an hour. Export hourly data.",
        )
    if end is not None and not (span % 1440).between(1, 60).any():
        if not says(sheet.headers[columns[-1]], "start") and not span.isna().all():
            raise refuse(0, f"may end its step, like {ends.iloc[0]!r} beside it. {_ENDS}")
        span *= np.nan  # the two columns follow different clocks
    minutes = (span - 1) % 60 + 1
    if (minutes.dropna() % 5 == 4).all() and not stop["minute"].isin(start["minute"]).any():
        minutes += 1  # 00:00 to 00:14 is a quarter of an hour
    if (resolution := find(sheet, "resolution")) is not None:
        stated = cells[resolution].astype(str).str.upper().str.extract(r"^PT(\d+)M$")[0]
        minutes = stated.astype(float)
    wall = (start["day"] * 1440 + start["minute"]).astype(np.int64)
    rows = start.assign(wall=wall, minutes=minutes, end_tag=stop["tag"])
    return rows.assign(end_tag=rows["end_tag"].fillna(""), has_end=rows.index.isin(stop.index))


def _starts_and_ends(texts: pd.Series) -> tuple[pd.Series, pd.Series]:
    """The two halves of each period such as "00:00 - 01:00". A lone timestamp has an empty end."""
    texts = texts.str.replace(r"(:\d\d)-(\d+[./])", r"\1 - \2", regex=True)
    # In "00:00-00:15" the second half could be an offset from UTC, but offsets take few values.
    halves = r"^(.*\d:\d\d)-(\d\d?:\d\d)$"
    sample = texts.iloc[:1000].str.extract(halves)[1]
    if sample.nunique() > 4:
        texts = texts.str.replace(halves, r"\1 - \2", regex=True)
    if not texts.str.contains(_DASH.pattern).any():
        return texts, texts.iloc[:0]
    starts = texts.str.replace(f"(?:{_DASH.pattern}).*", "", regex=True)
    ends = texts.str.replace(f"^.*?(?:{_DASH.pattern})", "", regex=True)
    return starts, ends.where(ends != texts, "")


def _is_period(cells: pd.Series) -> bool:
    return bool((_starts_and_ends(cells.iloc[:100].astype(str))[1] != "").any())


def _texts(sheet: Sheet, columns: list[int]) -> pd.Series:
    """One timestamp a row, from one column, a date and an hour, or a year, month, day and so on."""
    parts = [sheet.cells[i].astype(str).str.removesuffix(".0") for i in columns]
    if len(parts) > 2 and not looks_like_date(parts[0].iloc[0]):
        has_year = any(part.str.fullmatch(r"\d{4}").any() for part in parts[:3])
        if not has_year and (len(parts) == 3 or words(sheet.headers[columns[0]]) == "month"):
            raise sheet.error(
                "these times have no year. In place of `time`, give the first as `start`, "
                "such as 2023-01-01 00:00, and the spacing as `step`."
            )
        parts[:3] = [parts[0] + "-" + parts[1] + "-" + parts[2]]
    days = _with_serials(parts[0])
    if len(parts) == 1:
        return days
    hours = parts[1] + ":" + parts[2].str.pad(2, "left", "0") if parts[2:] else parts[1]
    found = {text: _HOUR.fullmatch(text) for text in hours.unique()}
    military = any(hour and int(hour[1]) >= 100 for hour in found.values())  # 0130 for 01:30
    clock = {
        text: "{}:{:02}{}".format(
            *divmod(int(hour[1]) * (1 if military else 100), 100), hour[2] or ""
        )
        for text, hour in found.items()
        if hour
    }
    clock |= {"": "(none)", "1900-01-01 00:00:00": "24:00"}  # the last is a workbook's
    clock_times = hours.map({text: clock.get(text, text) for text in found}).astype(str)
    return days.str.replace(r"[ T]0?0:00(:00)?$", "", regex=True) + " " + clock_times


def refuse_ends(sheet: Sheet, columns: list[int], rows: pd.DataFrame) -> None:
    """Refuse times that end their steps, as shown by a header, a comment or hours 1 to 24."""
    header, minute = sheet.headers[columns[-1]], rows["minute"]
    late = (minute == 1440).any() and not (minute == 0).any() and rows["minutes"].isna().all()
    commented = any(says(line, "stamps end") for line in sheet.comments) and not says(
        header, "start"
    )
    named = says(header, "end") or says(header, "settled")
    if late or ((named or commented) and not _is_period(sheet.cells[columns[-1]])):
        raise sheet.error(f"these times mark the end of a step. {_ENDS}", column=columns[-1])


def guessed_times(
    sheet: Sheet, columns: list[int], timezone: str | None, notes: list[str]
) -> tuple[pd.DataFrame, str | None]:
    """As `read_times` for a sheet with no description, and the time zone that it shows."""
    cells = sheet.cells
    ends = (i for i, header in enumerate(sheet.headers) if says(header, "end") and i not in columns)
    end = next((i for i in ends if parsing.CLOCK.search(" ".join(map(str, cells[i][:2])))), None)
    entsoe = re.match(r"mtu|time ?\(", words(sheet.headers[columns[0]]))
    dates = "usually day_first" if entsoe and _is_period(cells[columns[0]]) else ""
    rows = read_times(sheet, columns, dates, end)
    refuse_ends(sheet, columns, rows)
    notes += seconds.note(sheet.name, rows)

    if rows["offset"].notna().all():
        return rows, sheet.timezone or clocks.of_offsets(rows)
    clock = clocks.stated(sheet, columns, rows, timezone)
    clock = clock or ("Europe/Berlin" if find(sheet, "smard") is not None else None)
    if clock is None and timezone is None:
        line = rows.index[rows["offset"].isna()][0]
        raise sheet.error(
            f"{cells[columns[0]][line]!r} has no time zone. Say which the file uses: "
            "timezone='Europe/Berlin' or timezone='UTC' (--timezone on the command line). "
            f"{DESCRIBE}",
            line,
            columns[0],
        )
    if clock and timezone and differ(rows["wall"], clock, timezone):
        notes.append(
            f"{sheet.name}: its headers put its times in {clock}, so timezone= is not used "
            "for it. If they are wrong, rename them."
        )
    return rows, clock


def is_serial(cell: Any) -> bool:
    """Whether a cell could be a time written as a number."""
    text = pd.Series([str(cell)])
    return not _with_serials(text).equals(text)


def _is_excel_day(cell: Any) -> bool:
    return bool(re.fullmatch(r"\d{5}([.,]\d+)?", str(cell)))


def _with_serials(texts: pd.Series) -> pd.Series:
    """The texts, with times written as numbers spelt out: Excel's days, or Unix time."""
    numbers = texts[texts.str.fullmatch(r"[0-9]{5,13}(?:[.,][0-9]+)?")]
    if numbers.empty:
        return texts
    numbers = numbers[~numbers.str.match(r"(?:19|20)\d\d[01]\d[0-3]\d[0-2]\d")]  # 2024020113
    values = numbers.str.replace(",", ".").astype(float)
    excel = values[values.between(20_000, 80_000, "neither")]
    unix = pd.concat([values, values / 1000])  # seconds, or milliseconds
    unix = unix[unix.between(3e8, 5e9, "neither")]
    texts = texts.copy()
    # A day's fraction needs five decimals to tell the second.
    precision = 1 if numbers.str.contains(r"[.,][0-9]{5}").any() else 60
    excel_seconds = ((excel - 25_569) * 86_400 / precision).round() * precision
    for milliseconds, zone in (excel_seconds * 1000, ""), (unix * 1000, "Z"):
        times = pyarrow.array(milliseconds.to_numpy(np.int64), pyarrow.timestamp("ms"))
        spelt = pd.Series(times.cast(pyarrow.string()), milliseconds.index, dtype=str)
        texts.loc[spelt.index] = spelt.str.removesuffix(".000") + zone
    return texts


def with_lengths(
    rows: pd.DataFrame, fallback: int, ends: bool, file: str, label: str, notes: list[str]
) -> pd.DataFrame:
    """Sorted rows with their `minutes`. If `ends`, their `start` is so far the step's end."""
    if rows["minutes"].isna().any():
        starts, position = np.unique(rows["start"] * (-1 if ends else 1), return_inverse=True)
        lengths = step_lengths(starts, fallback)[position]
        rows = rows.assign(minutes=rows["minutes"].fillna(pd.Series(lengths, rows.index)))
        if (changes := np.flatnonzero(np.diff(lengths))).size:
            at = changes[0] + 1
            notes.append(
                f"{file}, line {rows.index[at]}: from the spacing of its rows, "
                f"the step of {label!r} changes from {lengths[at - 1]} to {lengths[at]} min."
            )
    return rows.assign(start=rows["start"] - rows["minutes"].astype(np.int64)) if ends else rows


def step_lengths(starts: Any, fallback: int) -> Any:
    """The length of each step, told from the spacing of sorted `starts`, in minutes.

    A spacing counts as the step's length once it occurs several times in a row. Between
    stretches of shorter steps it must last longer, since missing rows look the same. Any other
    spacing is one step of the current length, followed by a gap.
    """
    gap = pd.Series(np.diff(starts, append=np.inf))
    run = gap.groupby((gap != gap.shift()).cumsum()).transform("size")
    amid = (gap > gap.cummin()) & (gap > gap[::-1].cummin()[::-1])
    steady = gap.where((gap <= 60) & (run >= np.where(amid, 12, np.where(gap == 60, 2, 3))))
    if gap[0] == 60 and steady.notna().any():
        steady[0] = 60
    return steady.ffill().bfill().fillna(fallback).clip(upper=gap).to_numpy(dtype=np.int64)

"""When each row of a sheet starts, in UTC, and how long it lasts. Times are minutes since 1970."""

import re
from typing import Any

import numpy as np
import pandas as pd

from rps.market import stamps, zones
from rps.market.clocks import to_index
from rps.market.headers import find, says
from rps.market.sheets import NotMarketData, Sheet, looks_like_date, words

# ENTSO-E's "CET" follows summer time, and so do its other local clocks.
_CLOCKS = {
    "utc|gmt": "UTC",
    "ces?t|mes?z": "Europe/Brussels",
    "ees?t": "Europe/Helsinki",
    "wes?t|bst": "Europe/London",
}
_DASH = re.compile(r"\s+[-–—]\s+|\s*[–—]\s*|(?<=:\d\d)-(?=\d+[./])")
_NOT_MIDNIGHT = re.compile(r"(?<![\d:])(?!0?0:00)\d\d?:\d\d")
_ENDS = "these times mark the end of a step. Subtract one step, and call the column 'time'."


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
        i for i in usable if (named or says(sheet.headers[i], "time")) and _serial(first[i])
    ]
    if not dated:
        raise NotMarketData(
            f"{sheet.name}: no column has the date and time at which each step starts. Name it "
            "with columns={'HEADER': 'time'}, or export the data as CSV, one row a step."
        )
    if all(says(sheet.headers[i], "end") for i in dated):
        raise sheet.error(_ENDS, column=dated[0])
    best = max(dated, key=lambda i: "utc" in words(sheet.headers[i]))
    clocks = [i for i in usable if stamps.CLOCK.fullmatch(_DASH.split(str(first[i]))[0])]
    date_only = not _NOT_MIDNIGHT.search(" ".join(map(str, sheet.cells[best][:30])))
    if date_only and not clocks and looks_like_date(first[best]):
        stamped = sheet.cells[best].astype(str)
        daily = stamped.nunique() > 1 or (len(stamped) > 1 and ":" not in stamped.iloc[0])
        if daily and not any(map(_NOT_MIDNIGHT.search, stamped)):
            raise NotMarketData(
                f"{sheet.name}: it has dates but no time of day. Export it at steps of an hour "
                "or less, with times such as 2024-02-01 13:00."
            )
    return [best, *clocks[:1]] if date_only else [best]


def read_times(
    sheet: Sheet, columns: list[int], timezone: str | None
) -> tuple[pd.DataFrame, str | None]:
    """Each row's `wall` time, `offset`, `tag` and length in `minutes`, and the sheet's clock."""
    cells = sheet.cells
    texts = [_serial(cell) or str(cell) for cell in cells[columns[0]]]
    if len(columns) == 2:
        dates = [re.sub(r"[ T]00:00(:00)?$", "", text) for text in texts]
        texts = [f"{day} {clock}" for day, clock in zip(dates, cells[columns[1]], strict=True)]
    starts, ends = zip(*((*_DASH.split(text, maxsplit=1), "")[:2] for text in texts), strict=True)
    end_column = find(sheet, "end")
    if end_column is not None and stamps.CLOCK.search(" ".join(map(str, cells[end_column][:2]))):
        ends = tuple(map(str, cells[end_column]))

    def refuse(position: int, problem: str) -> Exception:
        row = position % len(cells)
        return sheet.error(f"{(starts + ends)[position]!r} {problem}", cells.index[row], columns[0])

    entsoe = bool(
        re.match(r"mtu|time ?\(", words(sheet.headers[columns[0]])) and _DASH.search(texts[0])
    )
    parsed = stamps.parse([*starts, *ends], entsoe, refuse)
    start, end = (
        part.set_axis(cells.index) for part in (parsed[: len(cells)], parsed[len(cells) :])
    )
    if start["day"].isna().any():
        raise refuse(int(start["day"].isna().argmax()), "has no date. Give each row its time.")
    if (start["minute"] == 1440).any() and not any(ends) and not (start["minute"] == 0).any():
        raise refuse(int(start["minute"].argmax()), f"shows that {_ENDS}")
    if start["offset"].nunique() > 4:
        raise refuse(0, "seems to hold a start and an end. Write ' - ' between them.")

    # Around a clock change an interval's end is out by an hour, and SMARD's by a day as well.
    span = end["minute"] - start["minute"] + 1440 * (end["day"] - start["day"]).fillna(0)
    if (span.abs() > 1500).any():
        raise refuse(int(span.abs().argmax()), "starts a step of over an hour. Export hourly data.")
    minutes = ((span - 1) % 60 + 1).where(np.array(ends) != "")
    if (resolution := find(sheet, "resolution")) is not None:
        stated = cells[resolution].astype(str).str.upper().str.extract(r"^PT(\d+)M$")[0]
        minutes = stated.astype(float)

    rows = start.assign(
        wall=(start["day"] * 1440 + start["minute"]).astype(np.int64), minutes=minutes
    )
    clock = _own_clock(sheet, columns, rows, [*parsed["tag"].unique()])
    if clock is None and timezone is None and rows["offset"].isna().any():
        raise refuse(
            int(rows["offset"].isna().argmax()),
            "has no time zone. Say which the file uses: timezone='Europe/Berlin' or "
            "timezone='UTC' (--timezone on the command line).",
        )
    return rows, clock


def _serial(cell: Any) -> str | None:
    """A time written as a number (Excel's days, or Unix seconds or milliseconds), as text."""
    if isinstance(cell, str) and not re.fullmatch(r"\d{5,13}([.,]\d+)?", cell):
        return None
    value = float(str(cell).replace(",", "."))
    if 20_000 < value < 80_000:
        return str((pd.Timestamp("1899-12-30") + pd.Timedelta(days=value)).round("min"))
    for unit in (1, 1000):
        if 3e8 < value / unit < 5e9 and not re.match(r"(19|20)\d\d[01]\d[0-3]\d[0-2]\d", str(cell)):
            return str(pd.Timestamp(value / unit, unit="s", tz="UTC"))
    return None


def _own_clock(sheet: Sheet, columns: list[int], rows: pd.DataFrame, tags: list[str]) -> str | None:
    """The time zone that the sheet states, or that reproduces its offsets."""
    offsets = rows["offset"]
    if offsets.notna().all():
        if sheet.timezone or not offsets.any():
            return sheet.timezone or "UTC"
        utc = to_index(rows["wall"] - offsets.astype(np.int64), "UTC")
        wall = to_index(rows["wall"], "UTC").tz_localize(None)
        fits = (z for z in _CLOCKS.values() if utc.tz_convert(z).tz_localize(None).equals(wall))
        return next(fits, None)
    header = words(" ".join(sheet.headers[i] for i in columns))
    text = sheet.headers[columns[0]].lower().replace("−", "-").replace("–", "-")
    if fixed := re.search(r"(?:utc|gmt) ?([+-]) ?(\d\d??):?(\d\d)?\b", text):
        if int(fixed[3] or 0):  # no time zone is fixed at a part of an hour
            return None
        return zones.checked_timezone(f"Etc/GMT{-int(fixed[1] + fixed[2]):+d}")
    stated = " ".join([header, *tags])
    clocks = [z for pattern, z in _CLOCKS.items() if re.search(rf"\b({pattern})\b(?! ?\+)", stated)]
    if clocks:
        return clocks[-1]  # "GMT/BST" is London, not UTC
    return "Europe/Berlin" if find(sheet, "smard") is not None else None


def step_lengths(starts: Any, fallback: int) -> Any:
    """The length of each step, told from the spacing of sorted `starts`, in minutes.

    A spacing that recurs is a step, unless shorter ones come before it and soon after it. Any
    other is a step of the current length, and then a gap.
    """
    gap = pd.Series(np.diff(starts, append=np.inf))
    run = gap.groupby((gap != gap.shift()).cumsum()).transform("size")
    amid = (gap > gap.cummin()) & (gap > gap[::-1].cummin()[::-1])
    steady = gap.where((gap <= 60) & (run >= np.where(amid, 12, np.where(gap == 60, 2, 3))))
    if gap[0] == 60 and steady.notna().any():
        steady[0] = 60
    return steady.ffill().bfill().fillna(fallback).clip(upper=gap).to_numpy(dtype=np.int64)

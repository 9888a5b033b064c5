"""A first sources.yaml for a folder. What the files leave in doubt is blank, or a comment."""

import glob
import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from rps_io.by_description.reader import files
from rps_io.by_description.schema import NAME
from rps_io.by_headers import headers
from rps_io.decoding import formats, numbers, units
from rps_io.decoding.patterns import says
from rps_io.decoding.sheets import Sheet, looks_like_date, words
from rps_io.errors import DataError
from rps_io.series import SERIES

_COUNTER = r"(\w+ )?(hour|hr|he|time|period|interval)( end\w*| begin\w*| start\w*| number)?"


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
    layouts: dict[tuple[str | None, ...], dict[str, Sheet]] = {}
    for name, file in files(folder, "**/*").items():
        try:
            if file.suffix.lower() not in formats.SUFFIXES:
                raise DataError(f"{name}: not a CSV, xlsx or Parquet table.")
            sheet = max(formats.read_sheets(file, name, []), key=lambda sheet: sheet.cells.size)
            layouts.setdefault((headers.timing(name), *sheet.headers), {})[name] = sheet
        except DataError as error:
            lines.append(f"# Left out: {' '.join(str(error).split())}")
    if not layouts:
        raise DataError("\n  ".join([f"{folder} holds no table to describe.", *lines[5:]]))

    taken = set()
    for number, sheets in enumerate(layouts.values(), 1):
        sheet = next(iter(sheets.values()))
        when, about_time = _time(sheet)
        rest = [i for i in range(len(sheet.headers)) if i not in when]
        numeric = [i for i in rest if numbers.holds_numbers(sheet.cells[i])]
        shared = [f"file: {_listed(_globs(folder, [*sheets]))}", *about_time]
        shared += _rows(sheet, [i for i in rest if i not in numeric], when)
        for series, found in (_candidates(sheet, numeric) or {"": numeric}).items():
            title = f"{series}:" if series else f"series_{number}:  # rename: {', '.join(SERIES)}"
            entry = [
                title,
                *(f"  {line}" for line in (*shared, *_value(sheet, found, numeric, series))),
            ]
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
    shown = ", ".join(quoted[:most]) + ", ..." * bool(most and quoted[most:])
    return f"[{shown}]" if quoted[1:] else shown


def _globs(folder: Path, names: list[str]) -> list[str]:
    """Patterns for just these files, which may differ in their digits."""
    patterns = sorted({re.sub(r"\d[\d_-]*\d|\d", "*", glob.escape(name)) for name in names})
    matched = {name for pattern in patterns for name in files(folder, pattern)}
    return patterns if matched == set(names) and len(patterns) < len(names) else names


def _time(sheet: Sheet) -> tuple[list[int], list[str]]:
    """The columns that say when a row is, and the lines about them."""
    names, head = [*map(words, sheet.headers)], sheet.cells[:2000].astype(str)
    usable = [i for i, name in enumerate(names) if not says(name, "not a time")]
    dated = [i for i in usable if head[i][:3].map(looks_like_date).any()]
    clocked = [i for i in dated if head[i].str.contains(r"[ T](?!0?0:00)\d\d?(?::|$)").any()]
    if clocked:
        zoned = [i for i in clocked if re.search("utc|gmt", names[i])] or clocked
        when = [min(zoned, key=lambda i: says(names[i], "end"))]
    else:
        when = dated[:1] or [names.index(n) for n in ("year", "month", "day") if n in names]
        counters = [i for i in usable if i not in dated and re.fullmatch(_COUNTER, names[i])]
        when += counters[:1] if when else []
    if not when:
        return [], [
            "start:  # no times were found: give the first, such as 2024-01-01 00:00, or `time`",
            "step:  # such as 1h or 15min",
        ]
    last, own = names[when[-1]], [sheet.headers[i] for i in when]
    if not clocked and re.search("(period|interval)$", last):
        lines = [f"time: {_listed(own[:-1])}", f"period: {_quoted(own[-1])}"]
        return when, [*lines, "step:  # the length of a period, such as 1h or 30min"]
    lines = [f"time: {_listed(own)}"]
    ends = says(last, "end") or (says(last, "settled") and clocked)
    lines += ["stamps: end"] if ends else ["# stamps: end  # if each time ends its step"]
    if re.search(r"(utc|gmt)(?! ?[+\d/])", last):
        lines.append("timezone: UTC")
    elif not re.search(r"(Z|:\d\d[+-]\d\d:?\d\d)$", head[when[0]].iloc[0]):
        lines.append("# timezone: UTC  # if these times are not on the local clock")
    if re.match(r"\d\d?[/-]\d\d?[/-]", head[when[0]].iloc[0]):
        lines.append("# dates: month_first  # or day_first")
    return when, lines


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
            if timing := timing or headers.timing(sheet.name):
                found.setdefault(f"renewable_{timing}", []).append(i)
        elif says(name, "demand") and timing != "forecast":
            found.setdefault("demand", []).append(i)
    return found


def _value(sheet: Sheet, found: list[int], numeric: list[int], series: str) -> Iterator[str]:
    names = [sheet.headers[i] for i in found]
    if len(names) != 1:
        yield f"value:  # one column, or a list to add: {_listed(names or sheet.headers, 30)}"
    elif names[0]:
        yield f"value: {_quoted(names[0])}"
    if others := [sheet.headers[i] for i in numeric if i not in found]:
        yield f"# Its other numbers: {_listed(others, 30)}"
    if not all((unit := units.read(name, series)) and unit.stated for name in names):
        like = "USD/kWh  # if not per MWh" if series == "price" else "kW  # or kWh, if not MW"
        yield f"# unit: {like}"

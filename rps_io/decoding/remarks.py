"""Rows of a sheet that are not data: a footer, and remarks or totals between the rows."""

import re
from dataclasses import replace
from typing import Any

from rps_io.decoding import numbers
from rps_io.decoding.sheets import Sheet, words

_TOTALS = {"total", "totals", "sum", "summe", "gesamt"}
_SUMMARY = re.compile(
    r"\b(totals?|sum(me)?|gesamt\w*|average|avg|mean|mittel\w*|durchschnitt|median|max(imum)?"
    r"|min(imum)?|peak|count|rows|records|anzahl)\b"
)
# A timestamp starts with a digit and does not go on with a word, or starts with a weekday or month.
_CALENDAR = (
    r"(jan|feb|m[aä]r|mrz|apr|ma[yi]|ju[nl]|aug|sep|o[ck]t|nov|de[cz]"
    r"|mo|tu|we|th|fr|sa|su|di|mi|do|so)[a-zä]{0,7}"
)
_TIMESTAMP = re.compile(
    rf"\W*(({_CALENDAR}\W+){{1,2}}\d|\d+\W*{_CALENDAR}\W*\d|\d(?!\d*\W*[a-z]{{3}}))", re.I
)
_LONGEST_FOOTER = 200  # rows


def without_footer(sheet: Sheet, when: list[int], notes: list[str]) -> Sheet:
    """The sheet without the legend, credits or summary under its last row of data.

    `when` holds the columns of the times, if there are any. A row with a number stays, to be read
    or refused, unless a word such as "average" or an empty line sets it apart.
    """
    tail = sheet.cells.iloc[-_LONGEST_FOOTER - 1 :]
    lines, rows = tail.index.tolist(), tail.to_numpy().tolist()
    first = len(rows)
    while first > 0 and not _is_data(rows[first - 1], when):
        first -= 1
    while 0 < first < len(rows) and lines[first] == lines[first - 1] + 1:
        summary = _SUMMARY.search(words(" ".join(map(str, rows[first]))))
        if summary or not any(map(numbers.is_number, rows[first])):
            break
        first += 1
    if first in (0, len(rows)):
        return sheet
    text = " ".join(map(str, rows[first])).strip()
    notes.append(
        f"{sheet.name}, line {lines[first]} has no time, and was passed over as a footer with any "
        f"lines under it: {text[:40]!r}."
    )
    in_footer = sheet.too_wide and sheet.too_wide[0] >= lines[first]
    cells = sheet.cells.iloc[: first - len(rows)]
    return replace(sheet, cells=cells, too_wide=None if in_footer else sheet.too_wide)


def _is_data(cells: list[Any], when: list[int]) -> bool:
    time = str(cells[when[0] if when else 0])
    if when and time:
        return bool(_TIMESTAMP.match(time))
    if _TOTALS & {words(cell).rstrip(":") for cell in cells}:
        return False
    if when:
        return any(map(numbers.is_number, cells))
    return numbers.is_missing(time) or bool(_TIMESTAMP.match(time)) or _could_be_a_value(cells)


def _could_be_a_value(cells: list[Any]) -> bool:
    """In a file with no times, whether a row could be data: a label and a number, or one word."""
    one_word = " " not in str(cells[0]) and not str(cells[0]).endswith(":")
    return one_word and (len(cells) == 1 or any(map(numbers.is_number, cells)))


def without_remarks(sheet: Sheet, when: list[int], values: list[int], notes: list[str]) -> Sheet:
    """The sheet without the rows that have no time and are a total or hold no value."""
    if not when:
        return sheet
    cells = sheet.cells
    dated = cells[when[0]].astype(str).str.contains(r"^\W*\d|\d:\d\d|\d,? \d{4}")
    dropped = []
    for line, row in cells[~dated].iterrows():
        remark = all(numbers.is_missing(row[position]) for position in values)
        if remark or _TOTALS & {words(cell).rstrip(":") for cell in row}:
            notes.append(f"{sheet.name}, line {line} has no time, and was passed over.")
            dropped.append(line)
    return replace(sheet, cells=cells.drop(index=dropped)) if dropped else sheet

"""Rows of cells to a table: where its header is, and what stands under it."""

import itertools
import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from rps.errors import DataError

HEAD_ROWS = 60
_DATE = re.compile(
    r"(\w+,? )?(\d{1,4}[./-] ?\d{1,2}[./-] ?\d{1,4}|\d{1,2}\.?[ -]?\w{3,9}\.?[ -]?\d{2,4}"
    r"|\w{3,9}\.? \d{1,2},? \d{4}|\d{8})([ ,T.].{0,70})?"
)
_NUMBER = re.compile(r"[-+−]?\d[\d.,' ]*")
_SECOND_HEADER = re.compile(
    r"actual (aggregated|consumption)|(power |price )?[\[(]?(.{1,4}/)?[kmg]wh?[\])]?|[-€£$]|", re.I
)
Row = tuple[int, list[Any]]  # a line number, and its cells


class NotMarketData(DataError):
    """A file that holds no market series. In a folder, it is listed and passed over."""


@dataclass(frozen=True)
class Sheet:
    """A table whose cells are text, or floats where the source had typed numbers."""

    name: str
    headers: list[str]
    cells: pd.DataFrame  # columns by position, rows by line number
    delimiter: str = ""
    timezone: str | None = None  # of a DataFrame's own times
    flaw: str = ""  # an error, should the sheet turn out to be market data

    def error(self, problem: str, line: Any = None, column: int | None = None) -> DataError:
        """An error that names the place."""
        place = [self.name]
        place += [] if line is None else [f"line {line}"]
        place += [] if column is None else [f"column {self.headers[column] or column + 1!r}"]
        return DataError(f"{', '.join(place)}: {problem}")


def looks_like_date(cell: Any) -> bool:
    """Whether a cell starts with a date, in any spelling."""
    return isinstance(cell, str) and bool(_DATE.fullmatch(cell)) and not _is_plain(cell)


def _is_plain(cell: str) -> bool:
    return bool(re.fullmatch(r"\d*[.,]?\d*", cell))


def find_header(rows: list[Row]) -> tuple[tuple[int, int], int] | None:
    """The score and position of the row of words that has the most data under it."""

    def is_data(cells: list[Any]) -> bool:
        numbers = sum(not isinstance(c, str) or bool(_NUMBER.fullmatch(c)) for c in cells)
        return len(cells) > 1 and (numbers > 1 or any(map(looks_like_date, cells)))

    data = [is_data(cells) for _, cells in rows[:HEAD_ROWS]]
    found = [
        ((len([*itertools.takewhile(bool, data[i + 1 : i + 4])]), len(rows[i][1])), -i)
        for i in range(len(data) - 1)
        if not data[i] and data[i + 1] and len(rows[i][1]) > 1
    ]
    if not found:
        return None
    score, position = max(found)
    # A header that is repeated further down starts at its first copy.
    return score, [cells for _, cells in rows[:HEAD_ROWS]].index(rows[-position][1])


def to_sheet(rows: list[Row], name: str, delimiter: str = "") -> Sheet:
    found = find_header(rows)
    assert found
    at = found[1]
    header_rows = [rows[at][1]]
    if at and all(_SECOND_HEADER.fullmatch(str(cell)) for cell in rows[at][1][1:]):
        header_rows.insert(0, rows[at - 1][1])
    headers = [
        " ".join(_header(cell) for cell in cells).strip()
        for cells in itertools.zip_longest(*header_rows, fillvalue="")
    ]
    body = [row for row in rows[at + 1 :] if row[1] not in header_rows]
    width = len(headers)
    flaws = (
        f"line {line}: {len(cells)} cells under {width} headers. If its numbers have commas, "
        "quote them or save the file with semicolons."
        for line, cells in body
        if any(cell != "" for cell in cells[width:])
    )
    cells = [cells[:width] + [""] * (width - len(cells)) for _, cells in body]
    lines = [line for line, _ in body]
    return Sheet(
        name, headers, pd.DataFrame(cells, lines, dtype=object), delimiter, flaw=next(flaws, "")
    )


def _header(cell: Any) -> str:
    text = cell if isinstance(cell, str) else f"{cell:g}"
    try:
        return text.encode("cp1252").decode()  # UTF-8 that was opened as Windows-1252
    except UnicodeError:
        return text


def words(text: Any) -> str:
    """Text in the form that the patterns expect."""
    parted = re.sub(r"(?<=[a-z]{2})(?!(?<=k)W[^a-gi-z])(?=[A-Z]\w)", " ", str(text))  # camelCase
    return re.sub(r"[\s_-]+", " ", parted.lower()).strip()

"""Rows of cells to a table: where its header is, and what stands under it."""

import array
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow

from rps_io.errors import DataError

HEAD_ROWS = 60  # the header is looked for in this many rows
_BATCH_CELLS = 200_000
DESCRIBE = "For any other layout, `rps clean FOLDER --describe` drafts a sources.yaml."
_DATE = re.compile(
    r"(\w+,? )?(\d{1,4}[./-] ?\d{1,2}[./-] ?\d{1,4}|\d{1,2}\.?[ -]?\w{3,9}\.?[ -]?\d{2,4}"
    r"|\w{3,9}\.? \d{1,2},? \d{4}|\d{8}(:\d{4})?)([ ,T.].{0,70})?"
)
_NUMBER = re.compile(r"[-+−]?\d[\d.,' ]*")
_VALUE = re.compile(r"[-+−]?\.?\d[\d.,' ]*(e[-+]?\d+)?|nan|#?n/?a|null|-", re.I)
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
    too_wide: Row | None = None  # the first row with more cells than there are headers
    comments: list[str] = field(default_factory=list)  # the lines above the header
    header_line: int = 0
    names: list[str] = field(default_factory=list)  # the first row of a header that has two

    @property
    def flaw(self) -> str:
        """Why the sheet cannot be trusted, or "". It matters only if the sheet is used."""
        if not self.too_wide:
            return ""
        line, cells = self.too_wide
        return (
            f"line {line}: {len(cells)} cells under {len(self.headers)} headers. If its numbers "
            "have commas, quote them or save the file with semicolons."
        )

    def position(self, name: str) -> int | None:
        """Where the column of that name is. Case and spacing matter only between lookalikes."""
        for form in (str, _bare):
            for row in (self.headers, self.names):
                found = [i for i, header in enumerate(row) if form(header) == form(name)]
                if len(found) > 1:
                    raise self.error(f"{len(found)} columns are called {name!r}. Rename them.")
                if found:
                    return found[0]
        return None

    def column(self, name: str) -> int:
        """The position of a column that is known to be there."""
        position = self.position(name)
        assert position is not None
        return position

    def labels(self, name: str) -> pd.Series:
        """A column's cells as text, with a workbook's 7.0 written as 7."""
        cells = self.cells[self.column(name)].astype(str)
        return cells.str.replace(r"^(\d+)\.0$", r"\1", regex=True)

    def error(self, problem: str, line: Any = None, column: int | None = None) -> DataError:
        """An error that names the place."""
        place = [self.name]
        place += [] if line is None else [f"line {line}"]
        place += [] if column is None else [f"column {self.headers[column] or column + 1!r}"]
        return DataError(f"{', '.join(place)}: {problem}")


def _bare(name: Any) -> str:
    return re.sub(r"[\s_]+", "", _header(name).casefold())


def looks_like_date(cell: Any) -> bool:
    """Whether a cell starts with a date, in any spelling."""
    return isinstance(cell, str) and bool(_DATE.fullmatch(cell)) and not _is_plain(cell)


def _is_plain(cell: str) -> bool:
    return bool(re.fullmatch(r"\d*[.,]?\d*", cell))


def _is_data(cells: list[Any]) -> bool:
    numbers = sum(not isinstance(c, str) or bool(_NUMBER.fullmatch(c)) for c in cells)
    return len(cells) > 1 and (numbers > 1 or any(map(looks_like_date, cells)))


# As `wanted`, for headers that may be numbers: the row above those that start with a date.
ABOVE_DATES = ("",)


def _above_dates(head: list[list[Any]]) -> tuple[tuple[int, int], int] | None:
    dated = [looks_like_date(cells[0]) for cells in head]
    if not any(dated):
        return None
    first = max(range(len(head)), key=lambda i: (dated[i], sum(dated[i : i + 3])))
    at = first - 1
    if at > 0 and any(head[at][1:]) and all(_SECOND_HEADER.fullmatch(str(c)) for c in head[at][1:]):
        at -= 1  # a row of units
    width = min(len(head[at]), len(head[first]))
    return (HEAD_ROWS if width > 1 and at >= 0 else 0, width), at


def find_header(
    rows: list[Row], wanted: Sequence[str] | None
) -> tuple[tuple[int, int], int] | None:
    """How well a row fits as the header (rows of data under it, its width), and its position.

    The header is the first row that has the `wanted` names, or else the row of words with the
    most data under it. If `wanted` is an empty list, a bare column of values is accepted too; its
    position is -1 if no row stands above it.
    """
    head = [cells for _, cells in rows[:HEAD_ROWS]]
    if wanted is ABOVE_DATES:
        return _above_dates(head)
    names = set(map(_bare, wanted or ()))
    for i, cells in enumerate(head):
        if names and names <= set(map(_bare, cells)):
            return (HEAD_ROWS, len(cells)), i
    data = [*map(_is_data, head)]
    found = [
        ((len([*itertools.takewhile(bool, data[i + 1 : i + 4])]), len(head[i])), -i)
        for i in range(len(data) - 1)
        if not data[i] and data[i + 1] and len(head[i]) > 1
    ]
    if found:
        score, position = max(found)
        # A header that is repeated further down starts at its first copy.
        return score, head.index(head[-position])
    if wanted is not None:
        values = (i for i, cells in enumerate(head) if _VALUE.fullmatch(str(cells[0])))
        if (first := next(values, None)) is not None:
            return (0, 0), first - 1
    return None


def to_sheet(
    rows: Iterable[Row], name: str, wanted: Sequence[str] | None, delimiter: str = ""
) -> Sheet:
    """The table in rows that have a header. Rows that were split at a `delimiter` are all text."""
    rows = iter(rows)
    head = [*itertools.islice(rows, HEAD_ROWS + 1)]
    found = find_header(head, wanted)
    assert found
    (rows_of_data, _), at = found
    header_rows = [head[at][1] if at >= 0 else [""] * len(head[0][1])]
    below = head[at + 1][1] if head[at + 1 :] else []
    if rows_of_data == HEAD_ROWS:  # found by its names; a row of units may follow it
        if below[1:] and not any(re.match(r"\W?\d", str(c)) or looks_like_date(c) for c in below):
            header_rows, at = [*header_rows, below], at + 1
    elif at > 0 and rows_of_data and all(_SECOND_HEADER.fullmatch(str(c)) for c in head[at][1][1:]):
        header_rows.insert(0, head[at - 1][1])
    headers = [
        " ".join(_header(cell) for cell in cells).strip()
        for cells in itertools.zip_longest(*header_rows, fillvalue="")
    ]
    body = (row for row in itertools.chain(head[at + 1 :], rows) if row[1] not in header_rows)
    cells, too_wide = _to_frame(body, len(headers), text=bool(delimiter))
    above = head[: max(at + 1 - len(header_rows), 0)]
    return Sheet(
        name,
        headers,
        cells,
        delimiter,
        too_wide=too_wide,
        comments=[" ".join(map(str, cells)) for _, cells in above],
        header_line=head[at][0] if at >= 0 else 0,
        names=[*map(_header, header_rows[0])],
    )


def first_data_row(rows: list[Row]) -> int | None:
    """In rows with no header, the position of the first that is not a title."""
    for i, (_, cells) in enumerate(rows):
        if _is_data(cells) or _VALUE.fullmatch(str(cells[0])):
            return i
    return None


def numbered_sheet(rows: Iterable[Row], name: str, delimiter: str = "") -> Sheet:
    """The table in rows that have no header. Its columns are called 1, 2 and so on."""
    rows = iter(rows)
    head = [*itertools.islice(rows, HEAD_ROWS)]
    first = first_data_row(head)
    assert first is not None
    width = max(len(cells) for _, cells in head[first : first + 3])
    cells, too_wide = _to_frame(itertools.chain(head[first:], rows), width, text=bool(delimiter))
    return Sheet(
        name,
        [str(number) for number in range(1, width + 1)],
        cells,
        delimiter,
        too_wide=too_wide,
        comments=[" ".join(map(str, cells)) for _, cells in head[:first]],
        header_line=head[first][0] - 1,
    )


def _to_frame(rows: Iterator[Row], width: int, text: bool) -> tuple[pd.DataFrame, Row | None]:
    """The rows, each cut or padded to `width`, and the first row that lost a value by the cut.

    Text goes into Arrow arrays a batch at a time, which takes a fifth of the memory of a Python
    string for each cell.
    """
    lines, too_wide = array.array("q"), None
    batch: list[Any] = []  # cells, row after row
    chunks: list[list[Any]] = [[] for _ in range(width)]  # of each column

    def store_batch() -> None:
        for i, column in enumerate(chunks):
            column.append(pyarrow.array(batch[i::width], pyarrow.large_string()))
        batch.clear()

    for line, cells in rows:
        if len(cells) != width:
            if not too_wide and any(cell != "" for cell in cells[width:]):
                too_wide = line, cells
            cells = cells[:width] + [""] * (width - len(cells))
        lines.append(line)
        batch += cells
        if text and len(batch) > _BATCH_CELLS:
            store_batch()
    index = pd.Index(np.frombuffer(lines, np.int64), copy=False)
    if not text:
        return pd.DataFrame(
            np.array(batch, object).reshape(-1, width), index, dtype=object
        ), too_wide
    store_batch()
    columns = {
        i: pd.Series(pyarrow.concat_arrays(chunks.pop(0)), dtype=str).array for i in range(width)
    }
    return pd.DataFrame(columns, index, copy=False), too_wide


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

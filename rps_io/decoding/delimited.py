"""CSV text to a sheet, whichever delimiter it has."""

import contextlib
import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
import pyarrow.csv

from rps_io.decoding import layouts, numbers
from rps_io.decoding.sheets import (
    HEAD_ROWS,
    NotMarketData,
    Row,
    Sheet,
    find_header,
    first_data_row,
    numbered_sheet,
    to_sheet,
)
from rps_io.errors import DataError

HEAD_CHARACTERS = 2**19  # the start of a file, from which its layout is told


def read_delimited(text: str, name: str, wanted: Sequence[str] | None, header: bool) -> Sheet:
    """The table in text. The arguments are those of `formats.read_sheets`."""
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if layouts.is_nem12(text):
        raise NotMarketData(f"{name}: {layouts.NEM12}")
    delimiter, wrapped = _dialect(text[:HEAD_CHARACTERS], name, wanted, header)

    def read(part: str) -> Sheet:
        rows = _rows(part, delimiter, wrapped)
        if header:
            return to_sheet(rows, name, wanted, delimiter)
        return numbered_sheet(rows, name, delimiter)

    try:
        if text.count('"') % 2 and text.rstrip().rpartition("\n")[2].count('"') % 2:
            last_line = text.rstrip().count("\n") + 1
            raise csv.Error(f"line {last_line}: a quote is not closed")
        head = text[: text.find("\n", HEAD_CHARACTERS) + 1]
        if head and not wrapped and (sheet := _with_plain_rest(read(head), head, text)):
            return sheet
        return read(text)
    except csv.Error as error:
        raise DataError(f"{name}, {error}. The file may be cut: export it again.") from None


def _dialect(text: str, name: str, wanted: Sequence[str] | None, header: bool) -> tuple[str, bool]:
    """The delimiter that suits the first rows best, and whether each line is wrapped in quotes.

    Excel, given the wrong delimiter, saves each line as one quoted cell.
    """
    heads = {}
    for wrapped, delimiter in itertools.product((False, True), ";\t,|"):
        with contextlib.suppress(csv.Error):
            rows = _rows(text, delimiter, wrapped)
            heads[delimiter, wrapped] = [*itertools.islice(rows, HEAD_ROWS)]
    scores: dict[tuple[str, bool], tuple[Any, ...]] = {}
    for (delimiter, wrapped), head in heads.items():
        if header and (found := find_header(head, wanted)):
            (rows_of_data, width), _ = found
            scores[delimiter, wrapped] = (rows_of_data > 0, not wrapped, rows_of_data, width)
        elif not header and (first := first_data_row(head)) is not None:
            scores[delimiter, wrapped] = _score_without_header(head[first:], wanted or [])
    if not scores:
        daily = any(layouts.has_one_row_a_day(row for _, row in head) for head in heads.values())
        remedy = layouts.ONE_ROW_A_DAY if daily else layouts.NO_HEADER
        raise NotMarketData(f"{name}: no header with rows of times and numbers under it. {remedy}")
    return max(scores, key=lambda dialect: scores[dialect])


def _score_without_header(rows: list[Row], wanted: Sequence[str]) -> tuple[bool, float]:
    """Whether the rows have the `wanted` columns, and the share of cells that hold one value."""
    cells = [cell for _, row in rows[:10] for cell in row]
    single = sum(numbers.is_number(cell) or not re.search(r"[;\t|]|,\S", cell) for cell in cells)
    last = max((int(name) for name in wanted), default=1)
    return len(rows[0][1]) >= last, single / len(cells)


def _rows(text: str, delimiter: str, wrapped: bool) -> Iterator[Row]:
    """The rows that are not empty. If `wrapped`, each line is first taken out of its quotes."""
    # A StringIO would take four bytes for each character.
    lines: Iterable[str] = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8")
    if wrapped:
        lines = (re.sub(r'^"(.*)";*$', r"\1", line).replace('""', '"') for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            if any(cells := [*map(str.strip, row)]):
                yield reader.line_num, cells
    except csv.Error as error:
        raise csv.Error(f"line {reader.line_num}: {error}") from None


def _with_plain_rest(sheet: Sheet, head: str, text: str) -> Sheet | None:
    """The `sheet` of a long text's `head`, with the rest added by Arrow's much faster parser.

    This is None unless the rest is plain: each line is one row, with a cell for each header.
    Empty rows, repeated headers and footers are left to `_rows`.
    """
    line = head.count("\n")
    if len(sheet.cells) < HEAD_ROWS or sheet.cells.index[-1] != line or head.count('"') % 2:
        return None
    rest = text[len(head) :].rstrip("\r\n").encode()
    if f'{sheet.delimiter} "'.encode() in rest:
        return None
    names = [str(position) for position in sheet.cells.columns]
    try:
        table = pyarrow.csv.read_csv(
            pyarrow.py_buffer(rest),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=2**23),
            pyarrow.csv.ParseOptions(delimiter=sheet.delimiter, newlines_in_values=True),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pyarrow.string())),
        )
    except pyarrow.ArrowInvalid:
        return None
    if table.num_rows != rest.count(b"\n") + 1:
        return None
    del rest
    columns = {}
    for position, name in enumerate(names):
        cells = pd.Series(table[name], dtype=str).str.strip()
        table = table.drop_columns(name)
        if position == 0 and cells.isin(["", *sheet.names[:1]]).any():
            return None
        columns[position] = pd.concat([sheet.cells[position], cells]).array
    lines = sheet.cells.index.append(pd.RangeIndex(line + 1, line + 1 + len(cells)))
    return replace(sheet, cells=pd.DataFrame(columns, lines, copy=False))

"""From a file as someone saved it to a header and rows of cells."""

import codecs
import contextlib
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from rps_io.decoding import compression, layouts
from rps_io.decoding.delimited import read_delimited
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

MOST_BYTES = 256 * 2**20  # of one file, unpacked
_ENCODINGS = (  # of text that is not Unicode
    "cp1252",  # Western European, unless another fits better
    *("cp932", "euc_jp", "gb18030", "cp950", "cp949"),  # Japanese, Chinese and Korean
    *("cp1250", "cp1251", "cp1253", "cp1254"),  # Central European, Cyrillic, Greek and Turkish
)


def why_no_table(path: Path) -> str:
    """Why a file in a folder is not opened as a table, or "" if it is."""
    compressed = path.suffix.lower() in compression.SUFFIXES
    suffix = (Path(path.stem) if compressed else path).suffix.lower()
    if suffix in compression.OTHER_ARCHIVES:
        return compression.UNPACK
    # In "prices.gz" and "prices.2024.zip", only the content can tell.
    maybe_table = suffix in compression.TABLES or (compressed and not suffix[1:].isalpha())
    if not maybe_table or not path.is_file() or path.name.startswith((".", "~$")):
        return compression.NO_TABLE
    return "its unpacked copy is beside it." if compression.has_unpacked_copy(path) else ""


def sheets_of(item: Path | pd.DataFrame | pd.Series, name: str) -> list[Sheet]:
    """The tables in a DataFrame, or in a file."""
    return read_sheets(item, name) if isinstance(item, Path) else [from_frame(item, name)]


def read_sheets(
    path: Path,
    name: str,
    wanted: Sequence[str] | None = None,
    header: bool = True,
    labels: Sequence[str] = (),
) -> list[Sheet]:
    """The tables in a CSV, Excel or Parquet file, which may be compressed.

    `wanted` holds the names of the columns that are looked for, as in `find_header`. Without a
    `header`, the columns are called 1, 2 and so on. Those names, and the `labels` that are looked
    for in the rows, tell the encoding of a text.
    """
    _check_size(name, path.stat().st_size)
    content, name = compression.unpacked(path, name, MOST_BYTES + 1)
    if len(content) > MOST_BYTES:
        raise _too_large(name, "more than that when unpacked")
    if content.startswith(b"PAR1"):
        return [_parquet(content, name)]
    if content.startswith(b"PK\x03\x04"):
        return _workbook(content, name, wanted, header)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise NotMarketData(f"{name}: an old .xls workbook. Save it as .xlsx or CSV.")
    text = to_text(content, [*(wanted or ()), *labels])
    del content  # a large file would be in memory twice
    return [read_delimited(text, name, wanted, header)]


def from_frame(frame: pd.DataFrame | pd.Series, name: str) -> Sheet:
    """A DataFrame as a sheet. Its index counts as a column."""
    frame = pd.DataFrame(frame)
    columns = [(level.name or "", level.to_series()) for level in _levels(frame.index)]
    columns += [(label, frame.iloc[:, i]) for i, label in enumerate(frame.columns)]
    headers, cells, timezone, lines = [], {}, None, pd.RangeIndex(1, len(frame) + 1)
    for i, (label, column) in enumerate(columns):
        headers.append(" ".join(map(str, label)) if isinstance(label, tuple) else str(label))
        timezone = timezone or getattr(getattr(column.dtype, "tz", None), "key", None)
        cells[i] = _cells(column).set_axis(lines)
    return Sheet(name, headers, pd.DataFrame(cells, lines), timezone=timezone)


def _cells(column: pd.Series) -> pd.Series:
    """`_cell` of each value, but quickly for the types that large tables have."""
    if isinstance(column.dtype, pd.StringDtype):
        return column.fillna("").astype(str).str.strip()
    if column.dtype.kind in "iuf":
        return column.astype(float).astype(object).where(column.notna(), "")
    if column.dtype.kind == "M":
        codes, times = pd.factorize(column, use_na_sentinel=False)
        return pd.Series([*map(_cell, times)], dtype=str).take(codes)
    return pd.Series([*map(_cell, column)], dtype=object)


def _levels(index: pd.Index) -> list[pd.Index]:
    counter = index.name is None and pd.api.types.is_integer_dtype(index)
    return [] if counter else [index.get_level_values(i) for i in range(index.nlevels)]


def _check_size(name: str, size: int) -> None:
    if size > MOST_BYTES:
        raise _too_large(name, f"{size / 2**20:.0f} MB")


def _too_large(name: str, size: str) -> DataError:
    return DataError(
        f"{name} is too large: the limit is {MOST_BYTES >> 20} MB a file, and it is {size}. Export "
        "fewer zones or columns, or one file a year."
    )


def _cell(value: Any) -> str | float:
    if isinstance(value, str):
        return value.strip()
    if value is None or pd.isna(value):
        return ""
    if isinstance(value, datetime.timedelta):  # how a workbook holds 24:00
        return "{:02}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    if isinstance(value, datetime.date | datetime.time | bool):
        return str(value)
    try:
        return float(value)
    except TypeError:
        return str(value)


def _parquet(content: bytes, name: str) -> Sheet:
    import pyarrow.parquet

    try:
        meta = pyarrow.parquet.read_metadata(io.BytesIO(content))
        _check_size(name, 8 * meta.num_rows * meta.num_columns)
        return from_frame(pd.read_parquet(io.BytesIO(content)), name)
    except (pyarrow.ArrowException, OSError) as error:
        raise DataError(f"{name} is a damaged Parquet file ({error}). Save it again.") from None


def _workbook(content: bytes, name: str, wanted: Sequence[str] | None, header: bool) -> list[Sheet]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                raise NotMarketData(f"{name}: an archive. Unpack it first.")
            _check_size(name, sum(member.file_size for member in archive.infolist()))
        with io.BytesIO(content) as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles, which are of no interest
            tabs = {}
            for tab in openpyxl.load_workbook(file, read_only=True, data_only=True):
                tab.reset_dimensions()
                tabs[tab.title] = [[_cell(value) for value in row] for row in tab.values]
    except DataError:
        raise
    except (zipfile.BadZipFile, KeyError, SyntaxError, ValueError) as error:
        raise DataError(f"{name} is a damaged workbook ({error}). Save it again.") from None

    sheets = []
    for title, rows in tabs.items():
        label = name if len(tabs) == 1 else f"{name} [{title}]"
        narrow = len(tabs) == 1 and not any(cell != "" for row in rows for cell in row[1:])
        text = "\n".join(str(row[0]) if row else "" for row in rows) if narrow else ""
        filled = [*_filled(enumerate(rows, 1))]
        if any(mark in text for mark in ",;"):  # a CSV in one column
            sheets.append(read_delimited(text, label, wanted, header))
        elif header and find_header(filled, wanted):
            sheets.append(to_sheet(filled, label, wanted))
        elif not header and first_data_row(filled[:HEAD_ROWS]) is not None:
            sheets.append(numbered_sheet(filled, label))
    if not sheets:
        daily = any(layouts.has_one_row_a_day(rows[:HEAD_ROWS]) for rows in tabs.values())
        remedy = layouts.ONE_ROW_A_DAY if daily else "Export it as CSV."
        raise NotMarketData(f"{name}: no sheet has one row for each time. {remedy}")
    return sheets


def to_text(raw: bytes, expected: Sequence[str] = ()) -> str:
    """Text in the encoding that its bytes show, or else in which most of `expected` is found."""
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return raw.decode("utf-32", "replace")
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", "replace")
    if raw[:200].count(0) > len(raw[:200]) // 4:
        little = raw[1:200:2].count(0) > raw[:200:2].count(0)
        return raw.decode("utf-16-le" if little else "utf-16-be", "replace")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        telling = re.findall(r"[^\0-\x7f\s]+", " ".join(expected))  # ASCII is the same in all
        encoding = max(_ENCODINGS, key=lambda name: _characters_found(telling, raw, name))
        return raw.decode(encoding, "replace")


def _characters_found(texts: list[str], raw: bytes, encoding: str) -> int:
    found = 0
    for text in texts:
        with contextlib.suppress(UnicodeEncodeError):
            found += len(text) if text.encode(encoding) in raw else 0
    return found


def _filled(rows: Iterable[Row]) -> Iterator[Row]:
    return (row for row in rows if any(cell != "" for cell in row[1]))

"""A grid's four CSV files as tables, read through the same decoder as market files."""

import re
import unicodedata
import warnings
from collections.abc import Hashable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rps_io.decoding import formats, numbers
from rps_io.decoding.sheets import ABOVE_DATES, NotMarketData, Sheet, words
from rps_io.errors import DataError
from rps_io.timestamps import parsing

TABLES = ("lines", "generators", "demand", "renewable")

# What a row of units under the header may say.
_UNITS = {"x": ".*", "limit": "MW|MVA", "capacity": "MW", "cost": r"[$€£]|.*/ ?MWh"}
_STATUS_COLUMNS = ("status", "in_service")
_IN_SERVICE = dict.fromkeys(["1", "true", "t", "yes", "y", "on", "in", "in service"], True)
_IN_SERVICE |= dict.fromkeys(["active", "online", "operating", "existing", "wahr"], True)
_IN_SERVICE |= dict.fromkeys(["0", "false", "f", "no", "n", "off", "out", "out of service"], False)
_IN_SERVICE |= dict.fromkeys(["inactive", "offline", "retired", "falsch"], False)


def bus_key(bus: Hashable) -> str:
    """A bus as text. Depending on its column, pandas reads one bus as 101, 101.0 or "101"."""
    text = str(bus).strip()
    return re.sub(r"^(-?\d+)\.0+$", r"\1", text) if "." in text else text


def files(folder: Path) -> dict[str, Path]:
    """The four files of a grid, by the names of their tables."""
    paths = {name: folder / f"{name}.csv" for name in TABLES}
    if absent := [path.name for path in paths.values() if not path.is_file()]:
        raise DataError(
            f"{folder} has no {' and no '.join(absent)}. A grid is a folder with lines.csv, "
            "generators.csv, demand.csv and renewable.csv."
        )
    return paths


def read_tables(folder: Path) -> dict[str, pd.DataFrame]:
    """The tables of a `Grid`: only what is in service, and with one spelling for each bus."""
    paths = files(folder)
    lines, unused_ends = _equipment(paths["lines"], "line", ["bus0", "bus1"], ["x", "limit"])
    generators, _ = _equipment(paths["generators"], "generator", ["bus"], ["capacity", "cost"])
    demand, renewable = _power(paths["demand"]), _power(paths["renewable"])

    ends = [*lines["bus0"], *lines["bus1"]]
    spelling = _one_spelling([*ends, *generators["bus"], *demand, *renewable, *unused_ends])
    for table, column in ((lines, "bus0"), (lines, "bus1"), (generators, "bus")):
        table[column] = table[column].map(spelling)
    demand, renewable = demand.rename(columns=spelling), renewable.rename(columns=spelling)

    # A plant whose lines are all out of service is an island with no demand, not a mistyped bus.
    cut_off = {spelling[bus] for bus in unused_ends} - {*lines["bus0"], *lines["bus1"], *demand}
    for bus in sorted(cut_off & {*generators["bus"], *renewable}):
        demand[bus] = 0.0
    return {"lines": lines, "generators": generators, "demand": demand, "renewable": renewable}


def _sheet(path: Path, wanted: Any, layout: str) -> Sheet:
    """The file's table. `layout` says what it should look like, for the error if there is none."""
    try:
        sheet = formats.read_sheets(path, path.name, wanted)[0]
    except NotMarketData:
        raise DataError(f"{path} holds no table that can be read. It needs {layout}.") from None
    if sheet.flaw:
        raise DataError(f"{sheet.name}, {sheet.flaw}")
    return sheet


def _equipment(
    path: Path, kind: str, buses: list[str], quantities: list[str]
) -> tuple[pd.DataFrame, list[str]]:
    """The lines or generators that are in service, and the buses of those that are not."""
    needed = [*buses, *quantities]
    layout = f"a header with the columns {', '.join(needed)}"
    sheet = _sheet(path, needed, layout)
    found = {name: sheet.position(name) for name in (*needed, kind, *_STATUS_COLUMNS)}
    at = {name: position for name, position in found.items() if position is not None}
    if absent := [name for name in needed if name not in at]:
        raise sheet.error(f"there is no column {absent[0]!r}. The file needs {layout}.")
    for name in needed:
        _check_unit(sheet, at[name], _UNITS.get(name, ""))

    running = pd.Series(True, sheet.cells.index)
    for name in _STATUS_COLUMNS:
        if name in at:
            running &= _in_service(sheet, at[name])
    table = _numbers(replace(sheet, cells=sheet.cells[running]), [at[name] for name in quantities])
    table.columns = pd.Index(quantities)
    for place, name in enumerate(buses):
        cells = sheet.cells.loc[running, at[name]]
        if (cells == "").any():
            raise sheet.error("it names no bus.", (cells == "").idxmax(), at[name])
        table.insert(place, name, cells.map(bus_key))

    unused = [i for i in _filled_columns(sheet) if i not in at.values()]
    if unused:
        listed = ", ".join(repr(sheet.headers[i] or f"number {i + 1}") for i in unused)
        warnings.warn(
            f"{path.name} has columns that the model does not use: {listed}.", stacklevel=4
        )
    for i in unused:
        if sheet.headers[i] and sheet.headers[i] not in table:
            table[sheet.headers[i]] = sheet.cells.loc[running, i]
    if kind in at:
        table.index = pd.Index(sheet.cells.loc[running, at[kind]], name=kind)
    idle = sheet.cells.loc[~running, [at[name] for name in buses]].to_numpy().ravel()
    return table, [bus_key(bus) for bus in idle]


def _power(path: Path) -> pd.DataFrame:
    """demand.csv or renewable.csv: MW, with a row for each time and a column for each bus."""
    layout = "a header of buses, above rows that start with a time such as 2020-01-31 23:00"
    is_short = path.stat().st_size < 100
    if is_short and re.fullmatch(r"\w+\s*", formats.to_text(path.read_bytes())):
        return pd.DataFrame()  # it has only the word "time", as in a grid with no renewables
    sheet = _sheet(path, ABOVE_DATES, layout)
    columns = [i for i in range(1, len(sheet.headers)) if sheet.headers[i]]
    for i in _filled_columns(sheet):
        if i > 0 and i not in columns:  # column 0 has the times
            raise sheet.error("it has values but no header. Name its bus.", column=i)
    for i in columns:
        _check_unit(sheet, i, "(power )?MW")
    table = _numbers(sheet, columns)
    table.columns = pd.Index([bus_key(sheet.names[i]) for i in columns])
    return table.set_axis(pd.Index(_times(sheet), name="time"))


def _filled_columns(sheet: Sheet) -> list[int]:
    return [i for i in range(len(sheet.headers)) if (sheet.cells[i] != "").any()]


def _check_unit(sheet: Sheet, column: int, allowed: str) -> None:
    """Refuse a row of units under the header, unless the column's unit matches `allowed`."""
    unit = sheet.headers[column].removeprefix(sheet.names[column]).strip(" []()-")
    if unit and not re.fullmatch(allowed, unit, re.I):
        raise DataError(
            f"{sheet.name} has {unit!r} in the row under its header {sheet.names[column]!r}. That "
            "row must hold numbers, or units: power in MW and costs per MWh."
        )


def _in_service(sheet: Sheet, column: int) -> pd.Series:
    cells = sheet.cells[column]
    meaning = cells.map(lambda cell: _IN_SERVICE.get(_plain_name(words(cell))))
    unknown = meaning.isna() | cells.astype(str).str.startswith("-")
    if unknown.any():  # only a warning, since earlier releases opened such a file
        problem = (
            f"{cells[unknown].iloc[0]!r} is not a status. Rows with such a status are taken to be "
            f"in service: {unknown.sum()}. Write 1 for in service, and 0 for out of service."
        )
        warnings.warn(str(sheet.error(problem, unknown.idxmax(), column)), stacklevel=5)
    return meaning.mask(unknown, True).astype(bool)


def _numbers(sheet: Sheet, columns: list[int]) -> pd.DataFrame:
    """Those columns as numbers, with NaN for an empty cell and inf where it is written."""
    cells = sheet.cells[columns]
    infinite = cells.isin([cell for cell in pd.unique(cells.to_numpy().ravel()) if _is_inf(cell)])
    # The decimal mark is judged from these columns' finite numbers alone.
    sheet = replace(sheet, cells=cells.mask(infinite, ""))
    try:
        values = {i: numbers.parse(sheet, i, sheet.cells[i]) for i in columns}
    except DataError as error:  # unlike market data, a grid may have no gaps
        raise DataError(str(error).replace(", or leave the cell empty", "")) from None
    return pd.DataFrame(values, cells.index, columns, dtype=float).mask(infinite, np.inf)


def _is_inf(cell: Any) -> bool:
    return str(cell).lower().lstrip("+") in ("inf", "infinity", "∞")


def _times(sheet: Sheet) -> list[str]:
    """The first column as ISO 8601 text. Times that are written so already stay as they are."""
    texts: Any = sheet.cells[0].astype(str)
    as_iso = pd.to_datetime(texts, utc=True, format="ISO8601", errors="coerce")
    if (as_iso.notna() & texts.str.match(r"\d{4}-\d\d-\d\d")).all():
        return list(texts)

    def refuse(row: int, problem: str) -> DataError:
        return sheet.error(
            f"{texts.iloc[row]!r} {problem.split('. ')[0]}. The first column must hold the start "
            "of each step, such as 2020-01-31 23:00.",
            texts.index[row],
        )

    parts = parsing.parse(texts, "", refuse)
    if parts["day"].isna().any():
        raise refuse(int(parts["day"].isna().argmax()), "has no date")
    clocks = pd.to_datetime(86400 * parts["day"] + 60 * parts["minute"], unit="s")
    offsets = parts["offset"].fillna(parts["tag"].astype(str).map(parsing.TAGS))
    return [
        f"{time:%Y-%m-%d %H:%M}{_offset(east)}" for time, east in zip(clocks, offsets, strict=True)
    ]


def _offset(minutes_east: float) -> str:
    """An offset from UTC as in +01:00, or "" for NaN."""
    if np.isnan(minutes_east):
        return ""
    hours, minutes = divmod(abs(int(minutes_east)), 60)
    return f"{'-' if minutes_east < 0 else '+'}{hours:02}:{minutes:02}"


def _plain_name(text: str) -> str:
    """A name in lower case, with single blanks. The numbers 02, 2.0 and 2.00E+00 all become 2."""
    text = " ".join(unicodedata.normalize("NFKC", text).casefold().split())
    if re.fullmatch(r"\d\.\d+e\+\d+", text):
        text = str(float(text))
    return re.sub(r"^0*(\d+)([.,]0+)?$", r"\1", text)


def _one_spelling(buses: list[str]) -> dict[str, str]:
    """Map each spelling of a bus to its shortest one, or among equals to the first."""
    kept: dict[str, str] = {}
    spelling = {bus: kept.setdefault(_plain_name(bus), bus) for bus in sorted(buses, key=len)}
    if merged := [f"{bus!r} as {name!r}" for bus, name in spelling.items() if bus != name]:
        warnings.warn(
            f"Some buses are written in two ways, and are read as one: {', '.join(merged[:5])}. "
            "If they are different buses, give them different names.",
            stacklevel=4,
        )
    return spelling

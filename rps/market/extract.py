"""What both readers make of a sheet's columns: pieces in MW and currency per MWh."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from rps.errors import DataError
from rps.market import numbers, units
from rps.market.headers import Meaning, find
from rps.market.sheets import Sheet, words


@dataclass(frozen=True, eq=False)
class Piece:
    """Values of one step length from one column, sorted by their `start` in minutes since 1970."""

    file: str
    label: str
    meaning: Meaning
    minutes: int
    start: Any
    values: Any
    lines: Any


@dataclass
class Reading:
    """What a reader found, before it is joined and cleaned. The lists are those of `Report`."""

    pieces: list[Piece] = field(default_factory=list)
    currencies: dict[str, str] = field(default_factory=dict)  # each, or "", with a file in it
    zone: str | None = None
    local: str = ""  # the time zone of the days, if known
    credit: str = ""
    files: list[Path] = field(default_factory=list)
    passed_over: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def timed(sheet: Sheet, when: list[int], values: list[int], notes: list[str]) -> Sheet:
    """The sheet without its remarks and totals, which have no time."""
    cells = sheet.cells
    timeless = cells[~cells[when[0]].astype(str).str.contains(r"^\W*\d|\d:\d\d|\d,? \d{4}")]
    for line, row in timeless.iterrows():
        remark = all(numbers.is_missing(row[position]) for position in values)
        if remark or {words(cell).rstrip(":") for cell in row} & {
            "total",
            "sum",
            "summe",
            "gesamt",
        }:
            notes.append(f"{sheet.name}, line {line} has no time, and was passed over.")
            cells = cells.drop(index=line)
    return replace(sheet, cells=cells)


def currencies(sheet: Sheet, position: int, lines: pd.Index, header: str | None) -> pd.Series:
    """The currency of each price, or "": from a column of them, else its header, else its sign."""
    column = find(sheet, "currency")
    cells = sheet.cells.loc[lines, position if column is None else column].astype(str)
    if column is None:
        cells = cells.str.extract("([€£$])", expand=False).fillna("")
    found = {}
    for text in cells.unique():
        unit = units.read(f"[{text.upper() if text.isalpha() else text}/MWh]", "price")
        if numbers.is_missing(text) or (column is None and text == "$" and header):
            found[text] = header or ""
        elif unit and unit.currency and (unit.factor == 1 or re.search("/", text)):
            found[text] = unit.currency
        else:
            problem = f"the currency {text!r} is not understood. Write a code such as USD."
            raise sheet.error(problem, cells.index[cells == text][0], column)
    return cells.map(found)


def one_currency(reading: Reading, given: str | None) -> str:
    """The currency of all prices. `given` is the user's word for it."""
    stated = {name: file for name, file in reading.currencies.items() if name}
    codes = {name: f"{file} is in {name}" for name, file in stated.items() if name.isalpha()}
    if given:
        codes.setdefault(given, f"`currency` is {given}")
    remedy = "Give currency= (--currency on the command line), or `currency` in a sources.yaml."
    if "$" in stated and not any(code.endswith("D") or code in _PESOS for code in codes):
        codes["USD"] = f"{stated['$']} is in $"
        reading.notes.append(f"'$' counts as USD. For another dollar: {remedy}")
    if len(codes) > 1:
        raise DataError(
            f"{' and '.join(codes.values())}. Convert the prices to one currency; or, where the "
            "files hold several, keep those in one with currency= or `where`."
        )
    if stated and not codes:
        sign, file = stated.popitem()
        raise DataError(f"{file}: several currencies are written {sign}. {remedy}")
    currency = next(iter(codes), "EUR")
    if "" in reading.currencies and not given:
        unstated = f"{reading.currencies['']}: no" if codes else "No"
        reading.notes.append(
            f"{unstated} currency is stated, so prices count as {currency}. {remedy}"
        )
    return currency


_PESOS = ("MXN", "CLP", "COP", "ARS", "UYU", "BRL")


def not_negative(rows: pd.DataFrame, series: str, label: str, notes: list[str]) -> pd.DataFrame:
    """Idle plants draw a little power, which counts as no output. Anything lower is an error."""
    values = rows["value"]
    least = 0 if series == "demand" else -0.01 * max(values.max(), 0)
    worst = int(values.argmin())
    if values.min() < least:
        raise DataError(
            f"{rows['file'].iloc[worst]}, line {rows.index[worst]}, column {label!r}: {series} is "
            f"negative ({values.min():g}). Correct it, or leave the cell empty."
        )
    if count := (values < 0).sum():
        files = rows["file"][values < 0].unique()
        place = files[0] + f" and {len(files) - 1} more" * (len(files) > 1)
        notes.append(f"{place}: {count} small negative values of {label!r} count as 0.")
    return rows.assign(value=values.clip(lower=0))

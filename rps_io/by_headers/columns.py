"""The columns of a sheet that hold a series, and those that serve a zone."""

import re
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from rps_io import zones
from rps_io.by_headers import headers
from rps_io.decoding import numbers, units
from rps_io.decoding.patterns import find, says
from rps_io.decoding.sheets import NotMarketData, Sheet, words
from rps_io.errors import DataError
from rps_io.series import SERIES, Meaning


@dataclass(frozen=True)
class Column:
    """The cells of one series and zone in a sheet, not yet parsed."""

    sheet: Sheet
    position: int
    label: str
    meaning: Meaning
    lines: pd.Index


def wanted_columns(
    sheet: Sheet, when: list[int], roles: dict[str, str], solar: bool | str
) -> list[Column]:
    """The wanted columns that hold a value, split by the zone and type that their rows name."""
    cells = sheet.cells[day_ahead_rows(sheet)]
    blank = pd.Series("", cells.index)
    zone_of, type_of = (
        blank if (i := find(sheet, key)) is None else cells[i] for key in ("zone", "type")
    )
    found = []
    for (zone, kind), rows in cells.groupby([zone_of, type_of], sort=False):
        for i, header in enumerate(sheet.headers):
            if i in when or (kind and not re.search(r"generation|\bmw", words(header))):
                continue
            label = f"{kind} {header}".strip()
            # ENTSO-E's table by production type is of actual generation, and does not say so.
            spelt_out = f"{label} actual" if kind and not says(header, "forecast") else label
            meaning = headers.meaning(spelt_out, sheet, roles.get(words(header)))
            if meaning and (solar or meaning.named or meaning.kind != "solar"):
                if solar == "separate" and not says(label, "wind"):
                    meaning = meaning.kept_apart()
                meaning = replace(meaning, zone=zones.canonical(str(zone)) or meaning.zone)
                if not numbers.missing(rows[i]).all():
                    found.append(Column(sheet, i, label, meaning, rows.index))
    if not found:
        shown = ", ".join(repr(header) for header in sheet.headers[:6])
        raise NotMarketData(
            f"{sheet.name}: no values of day-ahead price, actual demand or wind under its headers "
            f"({shown}). Solar counts only with solar=True. If it has some, name them, as in "
            "columns={'HEADER': 'price'}, or export them as CSV with one row a step."
        )
    if sheet.flaw:
        raise DataError(f"{sheet.name}, {sheet.flaw}")
    named = {column.meaning.series for column in found if column.meaning.named}
    found = [
        column
        for column in found
        if column.meaning.named
        or not {column.meaning.series, column.meaning.kept_apart().series} & named
    ]
    return [_with_unit(column) for column in found]


def _with_unit(column: Column) -> Column:
    sheet, meaning, lines = column.sheet, column.meaning, column.lines
    hints = [*sheet.comments, PurePath(sheet.name).stem]
    unit = units.of_column(sheet, column.position, lines, meaning.series, meaning.unit, hints)
    return replace(column, meaning=replace(meaning, unit=unit))


def day_ahead_rows(sheet: Sheet) -> Any:
    """Which rows are of the day-ahead market, where a sheet holds other auctions too."""
    keep = np.ones(len(sheet.cells), dtype=bool)
    for pattern, wanted in (("auction", r"\D*(1(\.0)?)?"), ("contract", r"day.?ahead|")):
        if (i := find(sheet, pattern)) is not None:
            keep &= sheet.cells[i].astype(str).str.fullmatch(wanted, case=False).to_numpy()
    return keep


def for_zone(columns: list[Column], zone: str | None) -> list[Column]:
    """The zone's columns, or else those of a zone that stands in."""
    chosen = []
    for series in SERIES:
        held = [column for column in columns if column.meaning.series == series]
        own = [column for column in held if column.meaning.zone in (None, zone)]
        chosen += own or [c for c in held if c.meaning.zone in zones.STAND_INS.get(zone or "", ())]
    return chosen


def wind_once(columns: list[Column]) -> list[Column]:
    """The columns, with either the total of wind or its parts."""
    chosen = []
    for series in SERIES:
        own = [column for column in columns if column.meaning.series == series]
        kinds = {column.meaning.kind for column in own}
        twice: set[str] = set()
        if {"onshore", "offshore"} <= kinds:
            twice = {"wind"}
        elif "wind" in kinds:
            twice = {"onshore", "offshore"}
        chosen += [column for column in own if column.meaning.kind not in twice]
    return chosen

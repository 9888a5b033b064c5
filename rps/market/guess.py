"""Files with no description: their series, as far as the headers leave no doubt."""

import os
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from rps.errors import DataError
from rps.market import decode, headers, numbers, times, zones
from rps.market.extract import Column, Piece, _day_ahead_rows
from rps.market.headers import SERIES, find, says
from rps.market.sheets import NotMarketData, Sheet, words


def _sheets(
    source: Any, roles: dict[str, str], solar: bool, passed_over: list[str]
) -> Iterator[tuple[Path | None, list[Column]]]:
    """The wanted columns of each sheet. A file that was asked for by name must have some."""
    unseen = set(roles)
    for name, item, in_folder in _items(source, passed_over):
        path = item if isinstance(item, Path) else None
        reasons, sheets = [], []
        try:
            sheets = decode.read_sheets(path, name) if path else [decode.from_frame(item, name)]
        except NotMarketData as reason:
            reasons.append(str(reason))
        for sheet in sheets:
            unseen -= {words(header) for header in sheet.headers}
            try:
                yield path, columns_of(sheet, roles, solar)
            except NotMarketData as reason:
                reasons.append(str(reason))
        if not in_folder and len(reasons) >= len(sheets) and not isinstance(source, list | tuple):
            raise DataError(" ".join(reasons))
        passed_over += reasons
    if unseen:
        raise DataError(
            f"columns names {min(unseen)!r}, but no file has that header. Check its spelling."
        )


def _items(source: Any, passed_over: list[str]) -> Iterator[tuple[str, Any, bool]]:
    """The name and content of each input, and whether it was merely found in a folder."""
    items = source if isinstance(source, list | tuple) else [source]
    paths = [Path(item).expanduser() for item in items if isinstance(item, str | os.PathLike)]
    several_folders = len({path if path.is_dir() else path.parent for path in paths}) > 1
    for number, frame in enumerate(items, 1):
        if isinstance(frame, pd.DataFrame | pd.Series):
            yield f"DataFrame {number}", frame, False
        elif not isinstance(frame, str | os.PathLike):
            raise DataError(
                f"source must be a path, a DataFrame or a list, not {type(frame).__name__}."
            )
    for path in paths:
        if not path.exists():
            raise DataError(f"{path} does not exist. Check the path, or use `rps download`.")
        for file in sorted(path.iterdir()) if path.is_dir() else [path]:
            name = f"{file.parent.name}/{file.name}" if several_folders else file.name
            table = file.suffix.lower() in decode.SUFFIXES and not file.name.startswith((".", "~$"))
            if file == path or (table and file.is_file()):
                yield name, file, file != path
            else:
                passed_over.append(f"{name}: not a CSV, xlsx or Parquet table.")


def _chosen_zone(zone: Any, columns: list[Column], timezone: str | None) -> str | None:
    named = {column.meaning.zone for column in columns if column.meaning.zone}
    if zone is not None:
        zone = zones.canonical(str(zone))
        if not (zones.local_timezone(zone) or timezone or zone in named):
            raise DataError(
                f"zone={zone!r} is not a European bidding zone such as 'DE-LU' or 'DK1'. Check "
                "its spelling, or give its timezone= too."
            )
        return zone
    distinct = named - {"DE"} if named & {"DE-LU", "DE-AT-LU"} else named
    if len(distinct) > 1:
        files = sorted({column.sheet.name for column in columns if column.meaning.zone})
        raise DataError(
            f"{', '.join(files)}: several zones ({', '.join(sorted(named))}). Choose one with "
            "zone= (--zone on the command line)."
        )
    return next(iter(distinct), None)


def _for_zone(columns: list[Column], zone: str | None) -> list[Column]:
    """The columns of one sheet that serve the zone: its own before a stand-in's, and wind once."""
    chosen = []
    for series in SERIES:
        held = [column for column in columns if column.meaning.series == series]
        own = [column for column in held if column.meaning.zone in (None, zone)]
        own = own or [c for c in held if c.meaning.zone in zones.STAND_INS.get(zone or "", ())]
        kinds = {column.meaning.kind for column in own}
        both_parts = {"onshore", "offshore"} <= kinds
        twice = {"wind"} if both_parts else {"onshore", "offshore"} if "wind" in kinds else set()
        chosen += [column for column in own if column.meaning.kind not in twice]
    return chosen


def _assumptions(pieces: list[Piece], zone: str | None, minutes: int, solar: bool) -> list[str]:
    notes = []
    for series in SERIES:
        own = [piece for piece in pieces if piece.meaning.series == series]
        for area in sorted(
            {str(p.meaning.zone) for p in own if p.meaning.zone not in (None, zone)}
        ):
            notes.append(f"{series}: {area} stands in wherever {zone} has no data of its own.")
        if (longest := max((piece.minutes for piece in own), default=0)) > minutes:
            notes.append(
                f"{series}: values for {longest} min are held over steps of {minutes} min."
            )
        kinds = {piece.meaning.kind for piece in own}
        if own and series.startswith("renewable"):
            whole = "wind" in kinds and not kinds & {"onshore", "offshore"}
            expected = ([] if whole else ["onshore", "offshore"]) + ["solar"] * solar
            notes += [
                f"{series}: no {k} is reported, so it counts as 0."
                for k in expected
                if k not in kinds
            ]
            if "solar" in kinds and any("renewable" in words(piece.label) for piece in own):
                notes.append(f"{series}: solar is added to a 'renewable' column, taken as wind.")
    return notes


def columns_of(sheet: Sheet, roles: dict[str, str], solar: bool) -> list[Column]:
    """The wanted columns that hold a value, split by the zone and type that their rows name."""
    when = times.time_columns(sheet, roles)
    cells = sheet.cells[_day_ahead_rows(sheet)]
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
                meaning = replace(meaning, zone=zones.canonical(str(zone)) or meaning.zone)
                if not all(map(numbers.is_missing, rows[i])):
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
    if (unit := find(sheet, "unit")) is not None:
        other = cells[unit][~cells[unit].astype(str).str.fullmatch(r"(?i)mw|(eur|€) ?/ ?mwh|")]
        if len(other):
            remedy = "Move the unit into the header, as in 'load [kW]', and delete this column."
            raise sheet.error(f"units are read from headers. {remedy}", other.index[0], unit)
    named = {column.meaning.series for column in found if column.meaning.named}
    return [c for c in found if c.meaning.named or c.meaning.series not in named]


def unused_columns(columns: list[Column], roles: dict[str, str]) -> list[str]:
    """A line that names the sheet's other columns, if it has any."""
    sheet = columns[0].sheet
    taken = {column.position for column in columns} | {*times.time_columns(sheet, roles)}
    rest = [repr(header) for i, header in enumerate(sheet.headers) if header and i not in taken]
    more = f" and {len(rest) - 6} more" if len(rest) > 6 else ""
    return [f"{sheet.name}: {', '.join(rest[:6])}{more}"] if rest else []

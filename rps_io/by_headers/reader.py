"""Files with no description: their series, as far as the headers leave no doubt."""

import contextlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rps_io import zones
from rps_io.by_headers import capacity_factors, headers
from rps_io.by_headers.columns import Column, day_ahead_rows, for_zone, wanted_columns, wind_once
from rps_io.decoding import formats, layouts, numbers, remarks
from rps_io.decoding.patterns import says
from rps_io.decoding.sheets import DESCRIBE, NotMarketData, words
from rps_io.errors import DataError
from rps_io.progress import bar
from rps_io.series import MAIN_SERIES, SERIES
from rps_io.table import extract, prices
from rps_io.table.extract import Reading
from rps_io.timestamps import daylight_saving, intervals


def read(
    items: list[tuple[str, Any, bool]],
    stray: list[str],
    zone: str | None,
    solar: bool | str,
    roles: dict[str, str],
    timezone: str | None,
    currency: str | None,
) -> Reading:
    """The zone's series. An item is a name, a path or frame, and whether it must hold some.

    `stray` says why each of a folder's other files is not among the items.
    """
    reading, found, unseen = Reading(passed_over=[*stray]), [], set(roles)
    passed_over = reading.passed_over
    for name, item, needed in bar(items, "files", hidden=len(items) < 2):
        reasons, sheets = [], []
        try:
            sheets = formats.sheets_of(item, name)
        except NotMarketData as reason:
            reasons.append(str(reason))
        for sheet in sheets:
            unseen -= {words(header) for header in sheet.headers}
            try:
                when = intervals.time_columns(sheet, roles)
                footer: list[str] = []
                sheet = remarks.without_footer(sheet, when, footer)
                found.append((item, wanted_columns(sheet, when, roles, solar)))
                reading.notes += footer
            except NotMarketData as reason:
                reasons.append(f"{reason}{layouts.hint(sheet)}")
        if needed and len(reasons) >= len(sheets):
            raise DataError(" ".join([*reasons, DESCRIBE]))
        passed_over += reasons
    if unseen:
        problem = f"columns names {min(unseen)!r}, but no file has that header. Check its spelling."
        raise DataError("\n  ".join([problem, *passed_over]))
    if not found:
        raise DataError("\n  ".join(["No market data was found.", *passed_over, DESCRIBE]))

    every = [column for _, held in found for column in held]
    zone = reading.zone = _chosen_zone(zone, every, timezone)
    choose = any(c.meaning.unit.currency == (currency or "") for c in for_zone(every, zone))
    own_clocks, offsets, publishers = [], set(), set()
    for item, held in found:
        wanted, sheet = for_zone(held, zone), held[0].sheet
        wanted = wind_once(capacity_factors.with_totals(wanted, roles, reading.notes))
        if not wanted:
            others = ", ".join(sorted({str(column.meaning.zone) for column in held}))
            passed_over.append(f"{sheet.name}: it is for {others}, not {zone}.")
        for column in [*wanted]:
            money = column.meaning.unit.currency or ""
            if choose and money.isalpha() and money != currency:
                wanted = [other for other in wanted if other is not column]
                passed_over.append(f"{sheet.name}: {column.label!r} is not in {currency}.")
        if wanted and not solar and set(SERIES) <= set(sheet.headers):  # a cleaned table
            reading.notes.append(
                f"{sheet.name}: its solar is left out. Give solar=True to add it to the other "
                "renewables, or solar='separate' to keep it apart."
            )
        if wanted:
            clock, stated = _parse(wanted, roles, timezone, reading)
            own_clocks.append(clock)
            offsets |= stated
            publishers.add(headers.publisher(sheet))
            if isinstance(item, Path) and item not in reading.files:
                reading.files.append(item)
    split = _across_the_split(every, roles, timezone, reading)
    if not reading.pieces:
        problem = f"No data for zone={zone!r}. Choose another."
        raise DataError("\n  ".join([problem, *split, *passed_over]))
    reading.notes += split

    reading.notes += _near_misses([held for _, held in found], reading, roles)
    reading.credit = "; ".join(sorted(publishers - {""}))
    local = zone and zones.local_timezone(zone)
    offsets |= {zones.winter_offset(clock) for clock in (timezone, *own_clocks) if clock}
    dollars = {currency, *reading.currencies} & {"$", "USD", "CAD", "AUD"}
    abroad = dollars or not all(-60 <= offset <= 240 for offset in offsets)
    if local and len(zone or "") == 2 and abroad and not reading.credit:
        reading.notes.append(f"The data is not European, so {zone} does not stand for {local}.")
        local = None
    reading.local = local or timezone or next((c for c in own_clocks if c and c != "UTC"), "")
    return reading


def _near_misses(sheets: list[list[Column]], reading: Reading, roles: dict[str, str]) -> list[str]:
    """A note on each unread column of numbers that looks like a series that the table lacks."""
    present = {piece.meaning.added_to_renewables().series for piece in reading.pieces}
    notes = []
    for columns in sheets:
        sheet, taken = columns[0].sheet, {column.position for column in columns}
        for i, header in enumerate(sheet.headers):
            if i in taken or words(header) in roles:
                continue
            series = headers.resembles(header, present)
            if series and numbers.holds_numbers(sheet.cells[i]):
                option = " or give solar=True" if says(header, "solar") else ""
                notes.append(
                    f"{sheet.name}: the column {header!r} was passed over, and the table has no "
                    f"{series}. If it holds that, name it with columns={{{header!r}: {series!r}}}"
                    f"{option}."
                )
    return notes[:10]


def _across_the_split(
    columns: list[Column], roles: dict[str, str], timezone: str | None, reading: Reading
) -> list[str]:
    """A note on each series that has more hours under the zone's name before or after a split."""
    if reading.zone not in zones.ACROSS_THE_SPLIT:
        return []
    other_zone, remedy = zones.ACROSS_THE_SPLIT[reading.zone]
    other = Reading()
    for column in columns:
        if column.meaning.zone == other_zone:
            with contextlib.suppress(DataError):  # a fault in a column that is not used is no error
                _parse([column], roles, timezone, other)
    notes = []
    for series in SERIES:
        own = [piece.start for piece in reading.pieces if piece.meaning.series == series]
        pieces = [piece for piece in other.pieces if piece.meaning.series == series]
        if not pieces:
            continue
        steps = pd.concat(pd.Series(piece.minutes, piece.start) for piece in pieces)
        unread = ~steps.index.duplicated() & ~steps.index.isin(np.concatenate([[], *own]))
        if hours := steps[unread].sum() / 60:
            notes.append(
                f"{series}: {hours:,.6g} hours are left out, because they are for {other_zone} "
                f"({pieces[0].file}, column {pieces[0].label!r}). DE-AT-LU split into DE-LU and AT "
                f"on 1 October 2018. {remedy}"
            )
    return notes


def _check_certain(columns: list[Column], others: list[int], notes: list[str]) -> None:
    """Refuse a doubtful column, such as "price level", and two that each fill the other's gaps."""
    sheet = columns[0].sheet
    filled: dict[tuple[str | None, ...], tuple[str, pd.Index]] = {}
    for column in columns:
        meaning, cells = column.meaning, sheet.cells.loc[column.lines, column.position]
        if meaning.named:
            continue
        remedy = (
            f"Name the right one, as in columns={{{column.label!r}: {meaning.series!r}}}, or map "
            f"a wrong one to 'ignore'. {DESCRIBE}"
        )
        generation = meaning.series not in ("price", "demand")
        if not (generation or meaning.unit.stated or headers.is_plain(column.label)):
            whole = (
                cells.drop_duplicates().astype(str).str.extract(r"^(\d+)(?:\.0)?$")[0].astype(float)
            )
            code = whole.notna().all() and (whole.max() < 10 or whole.nunique() == 1)
            rivals = ["maybe any", "maybe price"] if meaning.series == "price" else ["maybe any"]
            if code or any(says(sheet.headers[i], rival) for i in others for rival in rivals):
                problem = f"it is not certain that this is the {meaning.series}. {remedy}"
                raise sheet.error(problem, column=column.position)
            notes.append(f"{sheet.name}: {column.label!r} is taken as the {meaning.series}.")
        # Columns that share their rows are compared later, value by value.
        lines = cells.index[~numbers.missing(cells)]
        key = meaning.series, meaning.kind, meaning.zone, meaning.unit.currency
        label, known = filled.setdefault(key, (column.label, lines))
        alike = "Aggregated" in label + column.label  # entsoe-py adds it in some months only
        if not (known is lines or lines.isin(known).all() or known.isin(lines).all() or alike):
            raise sheet.error(f"{label!r} and {column.label!r} could both be {key[0]}. {remedy}")


def _chosen_zone(zone: str | None, columns: list[Column], timezone: str | None) -> str | None:
    named = {column.meaning.zone for column in columns if column.meaning.zone}
    if zone is not None:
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
            f"zone= (--zone on the command line). {DESCRIBE}"
        )
    return next(iter(distinct), None)


def _parse(
    columns: list[Column], roles: dict[str, str], timezone: str | None, reading: Reading
) -> tuple[str | None, set[float]]:
    """Add one sheet's columns to the reading. Returns its time zone and its offsets, if stated."""
    sheet, notes = columns[0].sheet, reading.notes
    when, positions = intervals.time_columns(sheet, roles), [column.position for column in columns]
    spare = [i for i, name in enumerate(sheet.headers) if name and i not in when + positions]
    _check_certain(columns, spare, notes)
    rest = [repr(sheet.headers[i]) for i in spare]
    more = f" and {len(rest) - 6} more" if len(rest) > 6 else ""
    if rest:
        reading.unused.append(f"{sheet.name}: {', '.join(rest[:6])}{more}")
    if others := int((~day_ahead_rows(sheet)).sum()):
        notes.append(f"{sheet.name}: {others} rows of other auctions were passed over.")
    cells = sheet.cells[sheet.cells.index.isin(np.concatenate([c.lines for c in columns]))]
    sheet = remarks.without_remarks(replace(sheet, cells=cells), when, positions, notes)
    if sheet.cells.empty:
        return None, set()
    rows, clock = intervals.guessed_times(sheet, when, timezone, notes)

    for column in columns:
        own, meaning = rows[rows.index.isin(column.lines)], column.meaning
        if len(own):
            texts = sheet.cells.loc[own.index, column.position]
            own = own.assign(value=numbers.parse(sheet, column.position, texts))
            own = daylight_saving.to_utc(sheet, own, clock or timezone or "UTC", notes)
            part = extract.Part("", sheet.name, own, meaning.unit)
            reading.pieces += extract.pieces([part], meaning, column.label, reading)
            if meaning.series == "price":
                prices.add_currencies(reading, sheet, column.position, own, meaning.unit.currency)
            if meaning.series == "price" and not meaning.unit.stated:
                remedy = "End its header in its unit, such as [EUR/MWh]."
                known = bool(headers.publisher(sheet)) or set(MAIN_SERIES) <= set(sheet.headers)
                notes += prices.unit_note(column.label, own["value"], remedy, known)
    return clock, set(rows["offset"].dropna())

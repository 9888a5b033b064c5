"""The series that one sheet holds for the chosen zone, in MW and currency per MWh."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from rps.market import clocks, numbers, times
from rps.market.headers import Meaning, find
from rps.market.sheets import Sheet, words


@dataclass(frozen=True)
class Column:
    """The cells of one series and zone in a sheet, not yet parsed."""

    sheet: Sheet
    position: int
    label: str
    meaning: Meaning
    lines: pd.Index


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


def _day_ahead_rows(sheet: Sheet) -> Any:
    keep = np.ones(len(sheet.cells), dtype=bool)
    for pattern, wanted in (("auction", r"\D*(1(\.0)?)?"), ("contract", r"day.?ahead|")):
        if (i := find(sheet, pattern)) is not None:
            keep &= sheet.cells[i].astype(str).str.fullmatch(wanted, case=False).to_numpy()
    return keep


def pieces_of(
    columns: list[Column], roles: dict[str, str], timezone: str | None, notes: list[str]
) -> tuple[list[Piece], str | None]:
    """Parse some columns of one sheet. Also returns the time zone that the sheet states."""
    sheet = columns[0].sheet
    when = times.time_columns(sheet, roles)
    cells = sheet.cells[sheet.cells.index.isin(np.concatenate([c.lines for c in columns]))]
    timeless = cells[~cells[when[0]].astype(str).str.contains(r"^\W*\d|\d:\d\d|\d, \d{4}")]
    for line, row in timeless.iterrows():
        remark = all(numbers.is_missing(row[column.position]) for column in columns)
        if remark or words(row[when[0]]).rstrip(":") in ("total", "sum", "summe", "gesamt"):
            notes.append(f"{sheet.name}, line {line} has no time, and was passed over.")
            cells = cells.drop(index=line)
    if cells.empty:
        return [], None
    rows, clock = times.read_times(replace(sheet, cells=cells), when, timezone)
    if clock and timezone and rows["offset"].isna().any():
        sample = clocks.to_index(rows["wall"], "UTC")
        if (
            not sample.tz_convert(clock)
            .tz_localize(None)
            .equals(sample.tz_convert(timezone).tz_localize(None))
        ):
            notes.append(
                f"{sheet.name}: its headers put its times in {clock}, so timezone= is not used "
                "for it. If they are wrong, rename them."
            )
    if others := int((~_day_ahead_rows(sheet)).sum()):
        notes.append(f"{sheet.name}: {others} rows of other auctions were passed over.")

    pieces: list[Piece] = []
    for column in columns:
        own = rows[rows.index.isin(column.lines)]
        if len(own):
            values = numbers.parse(sheet, column.position, cells.loc[own.index, column.position])
            own = clocks.to_utc(sheet, own.assign(value=values), clock or timezone or "UTC")
            pieces += _pieces(column, own.sort_values("start", kind="stable"), notes)
    return pieces, clock


def _pieces(column: Column, rows: pd.DataFrame, notes: list[str]) -> Iterator[Piece]:
    sheet, meaning = column.sheet, column.meaning
    spacing = np.diff(rows["start"].unique())
    if spacing.size and spacing.min() > 60:
        raise sheet.error(
            "its rows are more than an hour apart. Export it at steps of an hour or less, with "
            "the date and the time of day in each row.",
            rows.index[1],
        )
    rows = rows[rows["value"].notna()]
    if rows.empty:
        return
    if rows["minutes"].isna().any():
        starts, position = np.unique(rows["start"], return_inverse=True)
        lengths = times.step_lengths(starts, spacing.min(initial=60))[position]
        rows = rows.assign(minutes=rows["minutes"].fillna(pd.Series(lengths, rows.index)))
        if (changes := np.flatnonzero(np.diff(lengths))).size:
            at = changes[0] + 1
            notes.append(
                f"{sheet.name}, line {rows.index[at]}: from the spacing of its rows, the step of "
                f"{column.label!r} changes from {lengths[at - 1]} to {lengths[at]} min."
            )
    if meaning.series == "price":
        meaning = replace(meaning, currency=_currency(column, rows.index))
    else:
        rows = rows.assign(value=_not_negative(column, rows["value"], notes))

    for _, part in rows.groupby("minutes"):
        part, minutes = part.drop_duplicates(["start", "value"]), int(part["minutes"].iloc[0])
        clash = np.flatnonzero(np.diff(part["start"]) < minutes)
        if clash.size:
            pair = part.iloc[clash[0] : clash[0] + 2]
            raise sheet.error(
                f"{pair['value'].iloc[1]:g} disagrees with {pair['value'].iloc[0]:g} on line "
                f"{pair.index[0]}, for the same time. Keep one, or give each row its zone.",
                pair.index[1],
                column.position,
            )
        values = (
            part["value"].to_numpy() * meaning.factor * (60 / minutes if meaning.per_step else 1)
        )
        yield Piece(
            sheet.name, column.label, meaning, minutes, part["start"].to_numpy(), values, part.index
        )


def _currency(column: Column, lines: pd.Index) -> str | None:
    position = find(column.sheet, "currency")
    if position is None:
        return column.meaning.currency
    stated = column.sheet.cells.loc[lines, position].astype(str).str.upper().replace("€", "EUR")
    distinct = stated[stated.str.fullmatch("[A-Z]{3}")].drop_duplicates()
    if len(distinct) > 1:
        raise column.sheet.error(
            f"the currency changes from {distinct.iloc[0]} to {distinct.iloc[1]}. Convert the "
            "prices to one currency, or keep one period.",
            distinct.index[1],
        )
    return next(iter(distinct), column.meaning.currency)


def _not_negative(column: Column, values: pd.Series, notes: list[str]) -> pd.Series:
    """Idle turbines draw a little power, which counts as no output. Anything lower is an error."""
    least = 0 if column.meaning.series == "demand" else -0.01 * max(values.max(), 0)
    if values.min() < least:
        raise column.sheet.error(
            f"{column.meaning.series} is negative ({values.min():g}). Correct it, or leave the "
            "cell empty.",
            values.idxmin(),
            column.position,
        )
    if count := (values < 0).sum():
        notes.append(
            f"{column.sheet.name}: {count} small negative values of {column.label!r} count as 0."
        )
    return values.clip(lower=0)

"""The series of a folder, read as its description says."""

import glob
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
import pandas as pd

from rps_io.by_description.schema import Description, Entry, choices, step_minutes
from rps_io.by_description.starts import step_starts
from rps_io.by_description.times import counted_times, read_times
from rps_io.decoding import formats, layouts, numbers, remarks, units
from rps_io.decoding.sheets import Sheet
from rps_io.errors import DataError
from rps_io.progress import bar
from rps_io.series import GENERATION, Meaning
from rps_io.table import extract, prices, registers
from rps_io.table.assemble import MOST_STEPS
from rps_io.table.extract import Part, Piece, Reading
from rps_io.timestamps import daylight_saving

Decoded = dict[tuple[Path, bool, bool, tuple[str, ...]], list[Sheet]]  # to decode no file twice


def read(description: Description, solar: bool | str) -> Reading:
    """Every series that the description names. `solar` is the option of `read_market`."""
    folder = description.path.parent
    reading = Reading(files=[description.path], local=description.timezone)
    reading.credit = description.credit
    decoded: Decoded = {}
    sums = [Meaning(series).added_to_renewables().series for series in description.entries]
    if solar != "separate":
        reading.notes += _unlike_sums(description)
    for (series, entry), total in zip(description.entries.items(), sums, strict=True):
        # An idle solar plant's draw is taken from the wind's output before the sum is judged.
        added = solar != "separate" and sums.count(total) > 1
        negative = "later" if added else "idle"
        if entry.negative:
            negative = "zero"
        sheets: list[Sheet] = []
        try:
            sheets = [*_sheets(folder, entry, decoded, reading)]
            reading.pieces += _pieces(_kept(sheets, entry), entry, series, reading, negative)
        except DataError as error:
            hint = layouts.hint(sheets[0]) if sheets else ""
            raise DataError(f"{description.path}, {series}: {error}{hint}") from None
    reading.passed_over += [
        f"{name}: the description does not name it."
        for name, file in files(folder, "*").items()
        if file not in reading.files
    ]
    return reading


def _unlike_sums(description: Description) -> list[str]:
    """A note if the forecast and the actual generation do not add up the same sources."""
    forecast, actual = (
        [name for name in description.entries if name.endswith(end)]
        for end in ("forecast", "actual")
    )
    sources = [[name.split("_")[0] for name in names] for names in (forecast, actual)]
    if not forecast or not actual or sources[0] == sources[1]:
        return []
    return [
        f"The forecast is {' + '.join(forecast)}, but actual generation is {' + '.join(actual)}, "
        "so their difference is not a forecast error. Describe the missing series, or read with "
        "solar='separate'."
    ]


def files(folder: Path, pattern: str) -> dict[str, Path]:
    """The files that a glob matches, by their names inside the folder."""
    pattern = pattern.replace("\\", "/")
    found = sorted(folder.glob(glob.escape(pattern) if (folder / pattern).is_file() else pattern))
    return {
        file.relative_to(folder).as_posix(): file
        for file in found
        if file.is_file() and file.suffix != ".yaml" and not file.name.startswith((".", "~$"))
    }


def _sheets(folder: Path, entry: Entry, decoded: Decoded, reading: Reading) -> Iterator[Sheet]:
    """Every sheet that has the entry's columns. Each file must have one."""
    matched: dict[str, Path] = {}
    wanted = entry.columns()
    foreign = tuple(v for values in entry.where.values() for v in values if not v.isascii())
    for pattern in entry.file:
        outside = (path := PureWindowsPath(pattern)).anchor or ".." in path.parts or not path.parts
        if outside or not (found := files(folder, pattern)):
            fault = "leaves the folder. Move the files into it" if outside else "matches no file"
            raise DataError(
                f"`file` {pattern!r} {fault}. {choices(pattern, files(folder, '**/*'))}"
            )
        matched |= found

    def lacking(sheet: Sheet) -> list[str]:
        return [name for name in wanted if sheet.position(name) is None]

    for name, file in bar(matched.items(), "files", hidden=len(matched) < 2):
        key = file, bool(wanted), entry.header, foreign
        if key not in decoded or any(map(lacking, decoded[key])):
            decoded[key] = formats.read_sheets(file, name, wanted, entry.header, foreign)
        if file not in reading.files:
            reading.files.append(file)
        nearest = min(decoded[key], key=lambda sheet: len(lacking(sheet)))
        if absent := lacking(nearest):
            there = choices(absent[0], nearest.headers)
            hint = f" {layouts.NO_HEADER}" if entry.header and absent[0].isdigit() else ""
            hint = layouts.hint(nearest) or hint
            raise nearest.error(f"there is no column {absent[0]!r}. {there}{hint}")
        for sheet in decoded[key]:
            if absent := lacking(sheet):
                reading.passed_over.append(f"{sheet.name}: it has no column {absent[0]!r}.")
                continue
            when = [sheet.column(name) for name in entry.time]
            sheet = remarks.without_footer(sheet, when, reading.notes)
            if sheet.flaw:
                raise DataError(f"{sheet.name}, {sheet.flaw}")
            yield sheet


def _kept(sheets: list[Sheet], entry: Entry) -> list[Sheet]:
    """The sheets, with only the rows that `where` keeps. Each of its values must occur."""
    for name, values in entry.where.items():
        labels = [sheet.labels(name) for sheet in sheets]
        there = sorted({label for column in labels for label in column.unique()})
        keep: list[str] = []
        for value in values:
            same = [label for label in there if label.lower() in (value.lower(), value.lstrip("0"))]
            if not same:
                problem = f"`where` matches no row: none has {value!r} in column {name!r}."
                raise DataError(f"{problem} {choices(value, there)}")
            keep += [value] if value in there else same
        sheets = [
            replace(sheet, cells=sheet.cells[column.isin(keep)])
            for sheet, column in zip(sheets, labels, strict=True)
        ]
    return sheets


def _pieces(
    sheets: list[Sheet], entry: Entry, series: str, reading: Reading, negative: str
) -> list[Piece]:
    """The entry's series. `negative` is as in `extract.pieces`."""
    label, tables = " + ".join(entry.value), []
    for sheet in sheets:
        positions = _value_columns(sheet, entry)
        label = label or sheet.headers[positions[0]] or "1"
        when = [sheet.column(name) for name in entry.time]
        sheet = remarks.without_remarks(sheet, when, positions, reading.notes)
        if sheet.cells.empty:
            reading.passed_over.append(f"{sheet.name}: it has no rows of {series}.")
        else:
            tables.append((sheet, dict(zip(entry.value or [label], positions, strict=True))))
    starts: list[Any] = [None] * len(tables)
    if entry.start and tables:
        starts = step_starts([sheet for sheet, _ in tables], entry, reading)
    parts, stamped_at_end = [], False
    for (sheet, columns), own_starts in zip(tables, starts, strict=True):
        found, stamped_at_end = _parts(sheet, entry, columns, series, reading, own_starts)
        parts += found
    if not any(part.rows["value"].notna().any() for part in parts):
        raise DataError("its column holds no value. Check `value` and `where`.")
    reading.doubts += _added_years(series, {part.name for part in parts})
    if series == "price" and (
        bare := [part.rows["value"] for part in parts if not part.unit.stated]
    ):
        remedy = "Say which with `unit` in its entry."
        reading.notes += prices.unit_note(label, pd.concat(bare), remedy, per_mwh_is_usual=False)
    if entry.cumulative:
        step = step_minutes(entry.step) if entry.step else None
        night_clock = reading.local if series in GENERATION else None
        parts = registers.to_steps(parts, step, reading.notes, night_clock)
        stamped_at_end = False
    return extract.pieces(
        parts, Meaning(series), label, reading, stamped_at_end, negative, bool(entry.nights)
    )


def _added_years(series: str, names: set[str]) -> list[str]:
    """A note if some of the columns or kinds of row that are added differ only by a year."""
    yearless = {re.sub(r"(?<!\d)(19|20)\d\d(?!\d)", "YEAR", name) for name in names}
    if len(yearless) == len(names):
        return []
    return [
        f"{series}: what is added up seems to be several years, such as {min(names)!r} and "
        f"{max(names)!r}. To put one year after another, see "
        '"A column for each year" in docs/meters.md.'
    ]


def _parts(
    sheet: Sheet,
    entry: Entry,
    columns: dict[str, int],
    series: str,
    reading: Reading,
    starts: Any,
) -> tuple[list[Part], bool]:
    """A part for each of the `columns` and kind of row, and whether their times end the steps.

    `starts` holds the times of the rows, if the entry has a `start`.
    """
    kinds = _kinds(sheet, entry)
    if kinds.value_counts().max() > MOST_STEPS:
        raise sheet.error(
            f"it has more than {MOST_STEPS:,} steps of one series. Keep one kind of row with "
            "`where`, or read fewer years."
        )
    if starts is None:
        rows, clock = read_times(sheet, entry, series, reading)
    else:
        rows, clock = counted_times(kinds, starts), "UTC"
    periods = bool(entry.period) or rows["has_end"].all()  # each row names a whole step
    ends = entry.stamps == "end" and not periods
    if entry.step:
        rows["minutes"] = step_minutes(entry.step)
    if entry.cumulative and periods and not entry.stamps:
        raise sheet.error(
            "its times are periods. Say when in each the meter is read: `stamps: start` or "
            "`stamps: end`."
        )
    read_at_end = entry.cumulative and periods and entry.stamps == "end"
    values = {
        name: numbers.parse(sheet, i, sheet.cells[i], entry.decimal) for name, i in columns.items()
    }
    if entry.blank:
        filled = ~np.isnan([*values.values()]).all(axis=0)
        for name, position in columns.items():
            values[name][filled & (sheet.cells[position] == "").to_numpy()] = 0

    parts = []
    for name, position in columns.items():
        for kind, at in kinds.groupby(kinds).indices.items():
            own = rows.take(np.asarray(at)).assign(value=values[name][at])
            unit = _unit(sheet, position, own, entry, series, reading)
            own = daylight_saving.to_utc(sheet, own, clock, reading.notes, ends)
            if read_at_end:
                own["start"] += own["minutes"].astype(np.int64)
            parts.append(Part(f"{kind}{name}", sheet.name, own, unit))
    return parts, ends


def _kinds(sheet: Sheet, entry: Entry) -> pd.Series:
    """Each row's kind: its labels in the columns of `sum_over`."""
    kinds = pd.Series("", sheet.cells.index)
    for name in entry.sum_over:
        kinds += sheet.labels(name) + " / "
    return kinds.astype("category")


def _value_columns(sheet: Sheet, entry: Entry) -> list[int]:
    named = {sheet.column(name) for name in entry.columns()}
    rest = [i for i in range(len(sheet.headers)) if i not in named and (sheet.cells[i] != "").any()]
    if not entry.value and len(rest) != 1:
        raise sheet.error(f"add `value`, the column to read. {choices('', sheet.headers)}")
    return [sheet.column(name) for name in entry.value] or rest


def _unit(
    sheet: Sheet, position: int, rows: pd.DataFrame, entry: Entry, series: str, reading: Reading
) -> units.Unit:
    header = units.read(sheet.headers[position], series)
    if entry.unit:
        unit = units.alone(entry.unit, series)
    else:
        others = [sheet.column(name) for name in (*entry.where, *entry.sum_over)]
        # A column of generating units that the description names is no column of units.
        plain = ["" if i in others else name for i, name in enumerate(sheet.headers)]
        unit = header and units.of_column(
            replace(sheet, headers=plain), position, rows.index, series, header, sheet.comments
        )
    if unit is None:
        problem = "its unit is not understood. State it, as in `unit: kW` or `unit: USD/kWh`."
        raise sheet.error(problem, column=position)
    if entry.cumulative and not unit.per_step:
        problem = "a register counts energy. Say in what, as in `unit: kWh`."
        raise sheet.error(problem, column=position)
    if series == "price":
        stated = unit.currency or (header.currency if header else None)
        prices.add_currencies(reading, sheet, position, rows, stated)
    elif not unit.stated:
        note = f"{series} states no unit, so it counts as MW. Say which with `unit` in its entry."
        reading.notes.extend({note} - {*reading.notes})
    return unit

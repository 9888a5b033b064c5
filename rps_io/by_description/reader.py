"""The series of a folder, read as its description says."""

import glob
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import numpy as np
import pandas as pd

from rps_io.by_description.schema import Description, Entry, choices, step_minutes
from rps_io.decoding import formats, numbers, units
from rps_io.decoding.sheets import Sheet
from rps_io.errors import DataError
from rps_io.progress import bar
from rps_io.series import Meaning
from rps_io.table import extract
from rps_io.table.extract import Piece, Reading
from rps_io.timestamps import daylight_saving, intervals, parsing

_MARKS = dict.fromkeys(["y", "yes", "true", "t", "1", "x", "dst"], 1.0)
_MARKS |= dict.fromkeys(["n", "no", "false", "f", "0", ""], 0.0)


def read(description: Description, solar: bool | str) -> Reading:
    """Every series that the description names. `solar` is the option of `read_market`."""
    folder = description.path.parent
    reading = Reading(files=[description.path], local=description.timezone)
    reading.credit = description.credit
    decoded: dict[tuple[Path, bool], list[Sheet]] = {}
    added = [Meaning(series).added_to_renewables().series for series in description.entries]
    if solar != "separate":
        reading.notes += _unlike_sums(description)
    for (series, entry), total in zip(description.entries.items(), added, strict=True):
        # An idle solar plant's draw is taken from the wind's output before the sum is clipped.
        clip = solar == "separate" or added.count(total) == 1
        try:
            sheets = [*_sheets(folder, entry, decoded, reading)]
            if entry.start and len(sheets) > 1:
                raise DataError(f"`start` dates one table, not {len(sheets)}. Join them in order.")
            reading.pieces += _pieces(_kept(sheets, entry), entry, series, reading, clip)
        except DataError as error:
            raise DataError(f"{description.path}, {series}: {error}") from None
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


def _sheets(
    folder: Path, entry: Entry, decoded: dict[tuple[Path, bool], list[Sheet]], reading: Reading
) -> Iterator[Sheet]:
    """Every sheet that has the entry's columns. Each file must have one."""
    matched: dict[str, Path] = {}
    wanted = entry.columns()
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
        key = file, bool(wanted)
        if key not in decoded or any(map(lacking, decoded[key])):
            decoded[key] = formats.read_sheets(file, name, wanted)
        reading.files += [file] * (file not in reading.files)
        nearest = min(decoded[key], key=lambda sheet: len(lacking(sheet)))
        if absent := lacking(nearest):
            there = choices(absent[0], nearest.headers)
            raise nearest.error(f"there is no column {absent[0]!r}. {there}")
        for sheet in decoded[key]:
            if absent := lacking(sheet):
                reading.passed_over.append(f"{sheet.name}: it has no column {absent[0]!r}.")
            elif sheet.flaw:
                raise DataError(f"{sheet.name}, {sheet.flaw}")
            else:
                yield sheet


def _column(sheet: Sheet, name: str) -> int:
    position = sheet.position(name)
    assert position is not None
    return position


def _labels(sheet: Sheet, name: str) -> pd.Series:
    """A column's cells as text, with whole numbers as in a CSV file."""
    cells = sheet.cells[_column(sheet, name)].astype(str)
    return cells.str.replace(r"^(\d+)\.0$", r"\1", regex=True)


def _kept(sheets: list[Sheet], entry: Entry) -> list[Sheet]:
    """The sheets, with only the rows that `where` keeps. Each of its values must occur."""
    for name, values in entry.where.items():
        labels = [_labels(sheet, name).astype(str) for sheet in sheets]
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
    sheets: list[Sheet], entry: Entry, series: str, reading: Reading, clip: bool
) -> list[Piece]:
    """The entry's values, with a part for each column of `value` and kind of row in `sum_over`."""
    ends, parts, label = entry.stamps == "end" and not entry.period, [], " + ".join(entry.value)
    for sheet in sheets:
        when = [_column(sheet, name) for name in entry.time]
        positions = _value_columns(sheet, entry)
        label = label or sheet.headers[positions[0]] or "1"
        sheet = extract.timed(sheet, when, positions, reading.notes)
        if sheet.cells.empty:
            reading.passed_over.append(f"{sheet.name}: it has no rows of {series}.")
            continue
        kinds = pd.Series("", sheet.cells.index)
        for name in entry.sum_over:
            kinds += _labels(sheet, name).astype(str) + " / "
        rows, clock = _times(sheet, entry, kinds, reading)
        rows = rows.assign(minutes=step_minutes(entry.step)) if entry.step else rows
        for position, name in zip(positions, entry.value or [label], strict=True):
            values = numbers.parse(sheet, position, sheet.cells[position])
            for kind, own in rows.assign(value=values).groupby(kinds, sort=False):
                unit = _unit(sheet, position, own, entry, series, reading)
                own = daylight_saving.to_utc(sheet, own, clock, ends)
                parts.append((own.assign(part=f"{kind}{name}", file=sheet.name), unit))
    if not any(own["value"].notna().any() for own, _ in parts):
        raise DataError("its column holds no value. Check `value` and `where`.")
    return extract.pieces(parts, Meaning(series), label, reading, ends, clip)


def _value_columns(sheet: Sheet, entry: Entry) -> list[int]:
    named = {_column(sheet, name) for name in entry.columns()}
    rest = [i for i in range(len(sheet.headers)) if i not in named and (sheet.cells[i] != "").any()]
    if not entry.value and len(rest) != 1:
        raise sheet.error(f"add `value`, the column to read. {choices('', sheet.headers)}")
    return [_column(sheet, name) for name in entry.value] or rest


def _unit(
    sheet: Sheet, position: int, rows: pd.DataFrame, entry: Entry, series: str, reading: Reading
) -> units.Unit:
    header = units.read(sheet.headers[position], series)
    if entry.unit:
        unit = units.alone(entry.unit, series)
    else:
        others = [_column(sheet, name) for name in (*entry.where, *entry.sum_over)]
        # A column of generating units that the description names is no column of units.
        plain = ["" if i in others else name for i, name in enumerate(sheet.headers)]
        unit = header and units.of_column(
            replace(sheet, headers=plain), position, rows.index, series, header, sheet.comments
        )
    if unit is None:
        problem = "its unit is not understood. State it, as in `unit: kW` or `unit: USD/kWh`."
        raise sheet.error(problem, column=position)
    if series == "price":
        stated = unit.currency or (header.currency if header else None)
        extract.add_currencies(reading, sheet, position, rows, stated)
    elif not unit.stated:
        note = f"{series} states no unit, so it counts as MW. Say which with `unit` in its entry."
        reading.notes.extend({note} - {*reading.notes})
    return unit


def _times(
    sheet: Sheet, entry: Entry, parts: pd.Series, reading: Reading
) -> tuple[pd.DataFrame, str]:
    """The rows' times as `intervals.read_times` gives them, and the clock that they follow."""
    clock, when = entry.timezone or reading.local, [_column(sheet, name) for name in entry.time]
    if entry.start:
        return _counted(sheet, entry, parts, clock), clock
    rows = intervals.read_times(sheet, when, entry.dates)
    named = intervals.stated_clock(sheet, when, rows, clock, headers=not entry.timezone)
    if named and daylight_saving.differ(rows["wall"][rows["offset"].isna()], named, clock):
        reading.notes.append(
            f"{sheet.name}: it puts its times in {named}, so they are not in {clock}."
        )
    clock = named or clock
    if entry.period:
        return _periods(sheet, entry, rows, clock), clock
    if not entry.stamps:
        intervals.refuse_ends(sheet, when, rows)
    if entry.stamps == "end" and (rows["wall"] % 5 == 4).all():  # 00:14 stands for 00:15
        rows["wall"] += 1
    if entry.repeated:
        marks = _labels(sheet, entry.repeated).astype(str).str.lower()
        known = marks.isin([*_MARKS, *parsing.TAGS])
        if not known.all():
            problem = f"{marks[~known].iloc[0]!r} is no mark for `repeated`. Use Y and N."
            raise sheet.error(problem, known.idxmin(), _column(sheet, entry.repeated))
        rows["second"] = marks.map(_MARKS)
        rows["tag"] = rows["tag"].astype(str).mask(marks.isin([*parsing.TAGS]), marks)
    return rows, clock


def _instants(rows: pd.DataFrame, utc: pd.Series) -> pd.DataFrame:
    return rows.assign(wall=utc.astype(np.int64), offset=0.0, tag="", second=np.nan)


def _counted(sheet: Sheet, entry: Entry, parts: pd.Series, clock: str) -> pd.DataFrame:
    """Times for values that have none: `start`, and one `step` more for each row."""
    lines = np.array([sheet.header_line, *sheet.cells.index])
    if not entry.where and (blank := np.diff(lines) > 1).any():
        raise sheet.error(
            "it is empty, so the times of the values after it are in doubt. Write NaN there for a "
            "missing value, or delete the line.",
            lines[blank.argmax()] + 1,
        )
    first = Sheet("`start`", ["start"], pd.DataFrame([entry.start], [1], dtype=object))
    start = daylight_saving.to_utc(
        first, intervals.read_times(first, [0], entry.dates).assign(value=0), clock
    )
    count = parts.groupby(parts).cumcount()
    utc = start["start"].iloc[0] + count * step_minutes(entry.step)
    return _instants(pd.DataFrame({"minutes": np.nan}, parts.index), utc)


def _periods(sheet: Sheet, entry: Entry, rows: pd.DataFrame, clock: str) -> pd.DataFrame:
    """Times for steps that are counted from 1 at each local midnight."""
    position, step = _column(sheet, entry.period), step_minutes(entry.step)
    count = numbers.parse(sheet, position, sheet.cells[position])
    if rows["minute"].any():
        problem = "with `period`, `time` must be a date with no time of day."
        raise sheet.error(problem, rows["minute"].idxmax(), _column(sheet, entry.time[0]))
    first, last = (daylight_saving.midnights(rows["day"] + days, clock) for days in (0, 1))
    fits = (count >= 1) & (count % 1 == 0) & (first + count * step <= last)
    if not fits.all():
        at = fits.argmin()
        raise sheet.error(
            f"period {count[at]:g} is not among the {(last - first)[at] // step} steps of that day "
            f"in {clock}. Check `step` and `timezone`; periods count from 1. For hours on the "
            "clock, put the column in `time`.",
            rows.index[at],
            position,
        )
    return _instants(rows, pd.Series(first + (count - 1) * step, rows.index))

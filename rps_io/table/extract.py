"""What both readers make of a sheet's columns: pieces in MW and currency per MWh."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rps_io.decoding import numbers, units
from rps_io.decoding.patterns import find
from rps_io.decoding.sheets import DESCRIBE, Sheet, words
from rps_io.errors import DataError
from rps_io.series import Meaning
from rps_io.table import flags
from rps_io.table.flags import Flag
from rps_io.timestamps import intervals
from rps_io.timestamps.daylight_saving import to_index

IDLE_DRAW = 0.01  # the most that an idle plant draws, as a share of its highest output
_TOTALS = {"total", "totals", "sum", "summe", "gesamt"}
_PESOS = ("MXN", "CLP", "COP", "ARS", "UYU", "BRL")  # written $, like the codes that end in D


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
    flags: list[Flag] = field(default_factory=list)

    def add_solar_to_renewables(self) -> None:
        """Make what was read as `solar_*` a part of `renewable_*`."""
        self.pieces = [replace(p, meaning=p.meaning.added_to_renewables()) for p in self.pieces]
        self.flags = [
            (series.replace("solar", "renewable"), start, length, what)
            for series, start, length, what in self.flags
        ]


def timed(sheet: Sheet, when: list[int], values: list[int], notes: list[str]) -> Sheet:
    """The sheet without its remarks and totals, which have no time."""
    cells = sheet.cells
    dated = r"^\W*\d|\d:\d\d|\d,? \d{4}"
    # Where rows are counted and have no times, only the last can be a total.
    timeless = cells[~cells[when[0]].astype(str).str.contains(dated)] if when else cells[-1:]
    for line, row in timeless.iterrows():
        remark = when and all(numbers.is_missing(row[position]) for position in values)
        if remark or _TOTALS & {words(cell).rstrip(":") for cell in row}:
            notes.append(f"{sheet.name}, line {line} has no time, and was passed over.")
            cells = cells.drop(index=line)
    return replace(sheet, cells=cells)


def add_currencies(
    reading: Reading, sheet: Sheet, position: int, rows: pd.DataFrame, header: str | None
) -> None:
    """Record the rows' currencies: from a column of them, else their sign, else the header."""
    lines = rows.index[rows["value"].notna()]
    column = find(sheet, "currency")
    cells = sheet.cells.loc[lines, position if column is None else column].astype(str)
    if column is None:
        cells = cells.str.replace("^[^€£$]*([€£$]?).*", r"\1", regex=True)
    known = [text for text in cells.unique() if not numbers.is_missing(text)]
    for text in known or cells[:1]:
        unit = units.read(f"[{text.upper() if text.isalpha() else text}/MWh]", "price")
        if numbers.is_missing(text) or (column is None and text == "$" and header):
            reading.currencies.setdefault(header or "", sheet.name)
        elif unit and unit.currency and (unit.factor == 1 or "/" in text):
            reading.currencies.setdefault(unit.currency, sheet.name)
        else:
            problem = f"the currency {text!r} is not understood. Write a code such as USD."
            raise sheet.error(problem, cells.index[cells == text][0], column)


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
            f"{' and '.join(codes.values())}. Convert the prices to one currency. Or choose among "
            "columns with currency= (--currency), and among rows with `where` in a sources.yaml. "
            f"{DESCRIBE}"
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


def pieces(
    parts: list[tuple[pd.DataFrame, units.Unit]],
    meaning: Meaning,
    label: str,
    reading: Reading,
    ends: bool = False,
    clip: bool = True,
) -> list[Piece]:
    """The sum of some parts, converted and checked.

    A part has a row for each line: the `file`, the name of its `part`, the `value` in its unit,
    the step's `minutes` if they are stated, and its `start`, which is its end if `ends`.
    Without `clip`, negative values are left to be judged once another series has been added.
    """
    spacing = np.diff(np.sort(np.concatenate([own["start"] for own, _ in parts])))
    spacing = spacing[spacing > 0]
    if spacing.size and spacing.min() > 60:
        raise DataError(
            f"{next(own['file'].iloc[0] for own, _ in parts if len(own))}: its rows are more than "
            "an hour apart. Export it at steps of an hour or less; or, if the hour has a column "
            "of its own, add that to `time` in a sources.yaml."
        )
    names, found = [*dict.fromkeys(name for own, _ in parts for name in own["part"][:1])], []
    for own, unit in parts:
        own = own.dropna(subset="value").sort_values("start", kind="stable")
        if len(own):
            own = intervals.with_lengths(own, spacing.min(initial=60), ends, label, reading.notes)
            reading.flags += flags.of_column(own, meaning.series)
            scale = unit.factor * (60 / own["minutes"] if unit.per_step else 1)
            own = own[["start", "minutes", "part", "file"]].assign(value=own["value"] * scale)
            found.append(own.rename_axis("line").reset_index())
    if not found:
        return []
    rows = _distinct(pd.concat(found, ignore_index=True), label, reading)
    rows = _total(rows, names, label, reading) if names[1:] else rows
    rows = rows.sort_values("start")
    if meaning.series != "price" and (clip or rows["value"].mean() < 0):
        _refuse_negative(rows, meaning.series, label)
        rows = _clipped(rows, label, reading.notes)
    if meaning.series == "demand":
        reading.flags += flags.marked(rows, rows["value"].to_numpy() == 0, "demand", "zero")
    return [
        Piece(str(file), label, meaning, int(own["minutes"].iloc[0]), *_arrays(own))
        for (file, _), own in rows.groupby(["file", "minutes"])
    ]


def _arrays(rows: pd.DataFrame) -> list[Any]:
    return [rows["start"].to_numpy(np.int64), rows["value"].to_numpy(), rows["line"].to_numpy()]


def _distinct(rows: pd.DataFrame, label: str, reading: Reading) -> pd.DataFrame:
    """Each part's steps once. Two values for one step are an error."""
    rows = rows.sort_values(["part", "minutes", "start"], kind="stable")
    before = rows.shift()
    overlap = (rows["part"] == before["part"]) & (rows["minutes"] == before["minutes"])
    overlap &= rows["start"] < before["start"] + before["minutes"]
    same = (rows["start"] == before["start"]) & np.isclose(rows["value"], before["value"], 1e-9, 0)
    if (clash := overlap & ~same).any():
        a, b = before[clash].iloc[0], rows[clash].iloc[0]
        raise DataError(
            f"{b.file}, line {b.line}, column {label!r}: {b.value:.10g} disagrees with "
            f"{a.value:.10g} in {a.file}, line {a.line:.0f}, for the step at "
            f"{to_index([b.start], reading.local or 'UTC')[0]}. In a sources.yaml, keep one kind "
            "of row with `where`, or add them with `sum_over`. If the rows are of different "
            f"times, check `timezone` and `step`. {DESCRIBE}"
        )
    return rows[~overlap]


def _total(rows: pd.DataFrame, parts: list[str], label: str, reading: Reading) -> pd.DataFrame:
    """The sum of the parts, for each step that has them all."""
    groups = rows.groupby(["minutes", "start"])
    whole = groups["value"].transform("size") == len(parts)
    if not whole.all():
        counts = rows["part"].value_counts().reindex(parts, fill_value=0)
        lack = f"{groups.ngroups - counts.min()} of {groups.ngroups} steps lack {counts.idxmin()!r}"
        if not whole.any():
            raise DataError(f"no step has every part: {lack}. Leave it out with `where`.")
        reading.notes.append(f"{label}: {lack}, so the sum has gaps.")
    rows = rows.assign(value=groups["value"].transform("sum"))[whole]
    return rows.drop_duplicates(["minutes", "start"])


def _refuse_negative(rows: pd.DataFrame, series: str, label: str) -> None:
    """Idle plants draw a little power, which counts as no output. Anything lower is an error."""
    values = rows["value"]
    if values.min() < (0 if series == "demand" else -IDLE_DRAW * max(values.max(), 0)):
        worst = rows.iloc[values.argmin()]
        raise DataError(
            f"{worst.file}, line {worst.line}, column {label!r}: {series} is negative "
            f"({worst.value:g} MW). Correct it, or leave the cell empty."
        )


def _clipped(rows: pd.DataFrame, label: str, notes: list[str]) -> pd.DataFrame:
    values = rows["value"]
    if count := (values < 0).sum():
        files = rows["file"][values < 0].unique()
        place = files[0] + f" and {len(files) - 1} more" * (len(files) > 1)
        notes.append(f"{place}: {count} small negative values of {label!r} count as 0.")
    return rows.assign(value=values.clip(lower=0))

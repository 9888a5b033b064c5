"""Columns of values to pieces of a series, in MW or in a currency per MWh. Both readers use it."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rps_io.decoding import units
from rps_io.decoding.layouts import NET_METER
from rps_io.decoding.sheets import DESCRIBE
from rps_io.errors import DataError
from rps_io.series import Meaning
from rps_io.table import flags, nights
from rps_io.table.flags import Flag
from rps_io.timestamps import intervals
from rps_io.timestamps.daylight_saving import to_index

IDLE_DRAW = 0.01  # the most that an idle plant draws, as a share of its highest output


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
    doubts: list[str] = field(default_factory=list)
    flags: list[Flag] = field(default_factory=list)

    def add_solar_to_renewables(self) -> None:
        """Make what was read as `solar_*` a part of `renewable_*`."""
        self.pieces = [replace(p, meaning=p.meaning.added_to_renewables()) for p in self.pieces]
        self.flags = [
            (series.replace("solar", "renewable"), start, length, what)
            for series, start, length, what in self.flags
        ]


@dataclass(frozen=True, eq=False)
class Part:
    """One term of a series' sum, as one file gives it: a column, or one kind of its rows.

    `rows` is indexed by line number. It has the step's `start`, its `minutes` where the file
    states them, and the `value` in `unit`.
    """

    name: str
    file: str
    rows: pd.DataFrame
    unit: units.Unit


def pieces(
    parts: list[Part],
    meaning: Meaning,
    label: str,
    reading: Reading,
    ends: bool = False,
    negative: str = "idle",
    zero_nights: bool = False,
) -> list[Piece]:
    """The sum of some parts, converted to MW or to a price per MWh, and checked.

    If `ends`, each `start` is really the end of its step. `negative` says what becomes of negative
    demand or generation: "idle" allows only an idle plant's small draw, "zero" counts any as 0,
    and "later" leaves them to be judged once another series has been added. With
    `zero_nights`, a night that a part leaves out counts as 0.
    """
    parts = [part for part in parts if len(part.rows)]
    if not parts:
        return []
    step = shortest_spacing(parts)
    part_codes, names = pd.Index([part.name for part in parts]).factorize()
    file_codes, files = pd.Index([part.file for part in parts]).factorize(sort=True)
    found = []
    for part, part_code, file_code in zip(parts, part_codes, file_codes, strict=True):
        own = part.rows.dropna(subset="value").sort_values("start", kind="stable")
        if len(own):
            own = intervals.with_lengths(own, step, ends, part.file, label, reading.notes)
            reading.flags += flags.of_column(own, meaning.series)
            scale = part.unit.factor * (60 / own["minutes"] if part.unit.per_step else 1)
            columns = {
                "line": own.index,
                "start": own["start"].to_numpy(np.int64),
                "minutes": own["minutes"].to_numpy(np.int32),
                "value": (own["value"] * scale).to_numpy(),
                "part": np.int32(part_code),
                "file": np.int32(file_code),
            }
            found.append(pd.DataFrame(columns, copy=False))
    if not found:
        return []
    rows = pd.concat(found, ignore_index=True)
    found.clear()
    # Named only now, since each file's rows would otherwise carry the names of all the files.
    rows["part"] = pd.Categorical.from_codes(rows["part"], pd.Index(names))
    rows["file"] = pd.Categorical.from_codes(rows["file"], pd.Index(files))
    rows = _distinct(rows, label, reading)
    if negative == "zero":
        rows = _zeroed(rows, meaning.series, label, reading.notes)
    if zero_nights:
        rows = _with_nights(rows, meaning.series, reading)
    if len(names) > 1:
        rows = _total(rows, label, reading)
    rows = rows.sort_values("start")
    if meaning.series != "price" and (negative != "later" or rows["value"].mean() < 0):
        _refuse_negative(rows, meaning.series, label)
        rows = _clipped(rows, label, reading.notes)
    if meaning.series == "demand":
        reading.flags += flags.marked(rows, rows["value"].to_numpy() == 0, "demand", "zero")
    return [
        Piece(str(file), label, meaning, int(own["minutes"].iloc[0]), *_arrays(own))
        for (file, _), own in rows.groupby(["file", "minutes"])
    ]


def shortest_spacing(parts: list[Part]) -> int:
    """The fewest minutes between two rows. Rows that are all over an hour apart are refused."""
    spacing = np.diff(np.sort(np.concatenate([part.rows["start"] for part in parts])))
    spacing = spacing[spacing > 0]
    if spacing.size and spacing.min() > 60:
        raise DataError(
            f"{parts[0].file}: its rows are more than an hour apart. Export it at steps of an hour "
            "or less; or, if the hour has a column of its own, add that to `time` in a "
            "sources.yaml."
        )
    return int(spacing.min(initial=60))


def _arrays(rows: pd.DataFrame) -> list[Any]:
    return [rows["start"].to_numpy(np.int64), rows["value"].to_numpy(), rows["line"].to_numpy()]


def _distinct(rows: pd.DataFrame, label: str, reading: Reading) -> pd.DataFrame:
    """Each part's steps once. Two values for one step are an error."""
    rows = rows.take(np.lexsort((rows["start"], rows["minutes"], rows["part"].cat.codes)))
    start, minutes, values = (rows[name].to_numpy() for name in ("start", "minutes", "value"))
    alike = (np.diff(rows["part"].cat.codes) == 0) & (np.diff(minutes) == 0)
    overlap = np.flatnonzero(alike & (np.diff(start) < minutes[1:])) + 1
    if not overlap.size:
        return rows
    same = start[overlap] == start[overlap - 1]
    same &= np.isclose(values[overlap], values[overlap - 1], 1e-9, 0)
    if not same.all():
        clash = overlap[same.argmin()]
        a, b = rows.iloc[clash - 1], rows.iloc[clash]
        raise DataError(
            f"{b.file}, line {b.line}, column {label!r}: {b.value:.10g} disagrees with "
            f"{a.value:.10g} in {a.file}, line {a.line:.0f}, for the step at "
            f"{to_index([b.start], reading.local or 'UTC')[0]}. In a sources.yaml, keep one kind "
            "of row with `where`, or add them with `sum_over`. If the rows are of different "
            f"times, check `timezone` and `step`. {DESCRIBE}"
        )
    return rows.drop(index=rows.index[overlap])


def _with_nights(rows: pd.DataFrame, series: str, reading: Reading) -> pd.DataFrame:
    """The rows, and zeros for each part's nights, within the span of all that has been read."""
    first = min([rows["start"].min(), *(piece.start[0] for piece in reading.pieces)])
    ends = [piece.start[-1] + piece.minutes for piece in reading.pieces]
    last = max([(rows["start"] + rows["minutes"]).max(), *ends])
    gaps = pd.concat(
        nights.gaps(own, (first, last), reading.local) for _, own in rows.groupby("part")
    )
    if gaps.empty:
        return rows
    hours = (gaps["end"] - gaps["start"]).sum() / 60
    reading.notes.append(
        f"{series}: nights with no values count as 0: {len(gaps):,}, of {hours:,.6g} hours in all."
    )
    return pd.concat([rows, nights.as_zeros(gaps)], ignore_index=True)


def _total(rows: pd.DataFrame, label: str, reading: Reading) -> pd.DataFrame:
    """The sum of the parts, for each step that has them all."""
    steps = pd.factorize(rows["start"] * 1024 + rows["minutes"])[0]
    counts, terms = rows["part"].value_counts(sort=False), np.bincount(steps)
    whole = terms == len(counts)
    if not whole.all():
        lack = f"{len(terms) - counts.min()} of {len(terms)} steps lack {counts.idxmin()!r}"
        blank = " If an empty cell means 0, add `blank: 0`." if " + " in label else ""
        if not whole.any():
            raise DataError(f"no step has every part: {lack}. Leave it out with `where`.{blank}")
        reading.notes.append(f"{label}: {lack}, so the sum has gaps.{blank}")
    first_rows = rows[~pd.Series(steps, rows.index).duplicated()]
    return first_rows.assign(value=np.bincount(steps, rows["value"]))[whole]


def _zeroed(rows: pd.DataFrame, series: str, label: str, notes: list[str]) -> pd.DataFrame:
    """The rows with every negative value as 0, and a note of the energy that this leaves out."""
    energy = rows["value"] * rows["minutes"] / 60
    if (negative := energy < 0).any():
        lost, rest = -energy[negative].sum(), energy[~negative].sum()
        scale, unit = (1000, "kWh") if lost < 1 else (1, "MWh")
        notes.append(
            f"{series}: {negative.sum()} negative values of {label!r} count as 0. They came to "
            f"{lost * scale:,.6g} {unit}, beside {rest * scale:,.6g} {unit} of positive ones."
        )
    return rows.assign(value=rows["value"].clip(lower=0))


def _refuse_negative(rows: pd.DataFrame, series: str, label: str) -> None:
    """Refuse negative demand, and generation below what an idle plant draws."""
    values = rows["value"]
    if series == "demand":
        least, remedy = 0.0, NET_METER
    else:
        least = -IDLE_DRAW * max(values.max(), 0)
        remedy = "If the plant draws that much when idle, add `negative: 0` in a sources.yaml."
    if values.min() < least:
        worst = rows.iloc[values.argmin()]
        raise DataError(
            f"{worst.file}, line {worst.line}, column {label!r}: {series} is negative "
            f"({worst.value:g} MW). Correct it, or leave the cell empty. {remedy}"
        )


def _clipped(rows: pd.DataFrame, label: str, notes: list[str]) -> pd.DataFrame:
    """The rows with an idle plant's draw counted as no output."""
    negative = rows["value"] < 0
    if negative.any():
        first, *others = rows["file"][negative].unique()
        place = f"{first} and {len(others)} more" if others else first
        notes.append(f"{place}: {negative.sum()} small negative values of {label!r} count as 0.")
    return rows.assign(value=rows["value"].clip(lower=0))

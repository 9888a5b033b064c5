"""Joins pieces on time into one table, and fills the short gaps."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rps_io.decoding.numbers import Array
from rps_io.decoding.sheets import DESCRIBE
from rps_io.errors import DataError
from rps_io.series import SERIES
from rps_io.table.extract import IDLE_DRAW, Piece
from rps_io.table.flags import runs
from rps_io.timestamps.daylight_saving import to_index

LONGEST_FILL = 120  # minutes
MOST_STEPS = 5_000_000  # of one series, at its finest step

Gap = tuple[str, pd.Timestamp, float, str]  # series, start, hours, what was done
Merged = tuple[Array, Array, int]  # values, the middle of the step behind each, minutes a value


@dataclass(frozen=True)
class Grid:
    """The table's rows: from `start` to `end`, in minutes since 1970."""

    start: int
    end: int
    step: int
    timezone: str

    def time(self, minutes: int) -> pd.Timestamp:
        """A moment as a local time."""
        return to_index([minutes], self.timezone)[0]


def assemble(
    pieces: Sequence[Piece], zone: str | None, step: int, timezone: str, notes: list[str]
) -> tuple[pd.DataFrame, list[Gap], list[Piece]]:
    """The table at `step` minutes, every gap in it, and the pieces that gave it a value."""
    first = min(int(piece.start[0]) for piece in pieces)
    last = max(int(piece.start[-1]) + piece.minutes for piece in pieces)
    start = first - to_index([first], timezone)[0].minute % step
    grid = Grid(start, last + (start - last) % step, step, timezone)

    gaps: list[Gap] = []
    used: list[Piece] = []
    table = {}
    for series in SERIES:
        own = [piece for piece in pieces if piece.meaning.series == series]
        merged = {
            kind: _merge([p for p in own if p.meaning.kind == kind], zone, grid, used)
            for kind in sorted({piece.meaning.kind for piece in own})
        }
        parts = {}
        for kind, (values, middles, cell) in _with_described_solar(merged).items():
            name = f"{series} ({kind})" if kind not in ("", "wind") else series
            gaps += _interpolate(values, middles, cell, name, grid)
            parts[kind] = values.reshape(-1, step // cell).mean(axis=1)
        if parts:
            table[series] = _summed(parts, own, grid)
            if series != "price":
                table[series] = _not_negative(table[series], series, grid, notes)
            gaps += [
                (series, grid.time(start + at * step), length * step / 60, "left missing")
                for at, length in runs(np.isnan(table[series]))
            ]
    index = to_index(np.arange(grid.start, grid.end, step), timezone)
    return pd.DataFrame(table, pd.DatetimeIndex(index, freq="infer", name="time")), gaps, used


def _merge(pieces: Sequence[Piece], zone: str | None, grid: Grid, used: list[Piece]) -> Merged:
    """The pieces of one series, joined on the longest interval (a cell) that divides their steps.

    Where pieces overlap they must agree. Another zone's data fills only the times outside the
    span of the zone's own.
    """
    lengths = [grid.step, *(piece.minutes for piece in pieces)]
    cell = int(np.gcd.reduce(np.concatenate([lengths, *(p.start - grid.start for p in pieces)])))
    count = (grid.end - grid.start) // cell
    # Hours that start at eleven past, as some of PVGIS's do, take sixty cells each.
    cells_a_step = min(lengths) // cell
    if count > (limit := MOST_STEPS * min(cells_a_step, 4)):
        raise DataError(
            f"{pieces[0].file}: {grid.time(grid.start):%Y-%m-%d} to {grid.time(grid.end):%Y-%m-%d} "
            f"is {count:,} steps of {cell} min, and the limit is {limit:,}. Look for a "
            "mistyped time, or read fewer years."
        )
    values, middles, owner = np.full(count, np.nan), np.zeros(count), np.zeros(count, dtype=int)
    reserved = np.zeros(count, dtype=bool)  # spanned by the zone's own data: no stand-in goes here

    def stands_in(piece: Piece) -> bool:
        return piece.meaning.zone not in (None, zone)

    ordered = sorted(pieces, key=lambda piece: (stands_in(piece), piece.minutes))
    for number, piece in enumerate(ordered):
        cells = (piece.start - grid.start)[:, None] // cell + np.arange(piece.minutes // cell)
        if stands_in(piece):
            usable = ~reserved[cells].any(axis=1)
        else:
            usable = np.ones(len(cells), dtype=bool)
            reserved[cells[0, 0] : cells[-1, -1] + 1] = True
        known = values[cells].mean(axis=1)
        at = _first_difference(np.where(usable, known, np.nan), piece.values)
        if at is not None:
            other = ordered[owner[cells[at, 0]]]
            raise _conflict(piece, piece.values[at], other, known[at], grid.time(piece.start[at]))
        new = usable & np.isnan(known)
        values[cells[new]] = piece.values[new, None]
        middles[cells[new]] = piece.start[new, None] + piece.minutes / 2
        owner[cells[new]] = number
        if new.any():
            used.append(piece)
    return values, middles, cell


def _with_described_solar(merged: dict[str, Merged]) -> dict[str, Merged]:
    """Add described solar to the other renewables before gaps are filled, as `sum_over` would."""
    if merged.keys() != {"", "solar"}:
        return merged
    (others, middles, cell), (solar, _, solar_cell) = merged[""], merged["solar"]
    return {"": (others + solar, middles, cell)} if cell == solar_cell else merged


def _not_negative(total: Array, series: str, grid: Grid, notes: list[str]) -> Array:
    """A sum of wind and solar, under the rule that a single column of generation follows."""
    if not (count := (total < 0).sum()):
        return total
    if (lowest := np.nanmin(total)) < -IDLE_DRAW * np.nanmax(total):
        raise DataError(
            f"{series} with its solar is negative ({lowest:g} MW) at "
            f"{grid.time(grid.start + int(np.nanargmin(total)) * grid.step)}. Correct the files, "
            "or add `negative: 0` to the entries in sources.yaml."
        )
    notes.append(f"{series}: {count} small negative values of the sum count as 0.")
    return total.clip(min=0)


def _first_difference(a: Array, b: Array) -> int | None:
    """Where two sources first differ by more than the rounding of either explains."""
    both = np.flatnonzero(~np.isnan(a - b))
    if not both.size:
        return None
    a, b = a[both], b[both]
    unit = next(
        (
            u
            for u in (1, 0.1, 0.01, 0.001)
            for x in (a, b)
            if np.allclose(x / u, (x / u).round(), 0, 1e-6)
        ),
        0,
    )
    typical = np.abs(a).mean()
    differ = np.abs(a - b) > min(unit / 2, 1e-3 * typical) + 1e-9 * typical
    return int(both[differ.argmax()]) if differ.any() else None


def _conflict(
    piece: Piece, value: float, other: Piece, known: float, when: pd.Timestamp
) -> DataError:
    def place(p: Piece) -> str:
        row = np.searchsorted(p.start, when.timestamp() // 60).clip(max=len(p.start) - 1)
        return f"{p.file}, line {p.lines[row]}, column {p.label!r}"

    return DataError(
        f"Two sources disagree on {piece.meaning.series} at {when}: {place(other)} gives "
        f"{known:.10g}, and {place(piece)} gives {value:.10g}. Remove the file that you do not "
        f"want, or choose the column with columns=. {DESCRIBE}"
    )


def _interpolate(values: Array, middles: Array, cell: int, name: str, grid: Grid) -> list[Gap]:
    """Fill short inner gaps in place, on a line between the middles of the steps beside them."""
    filled = []
    for at, length in runs(np.isnan(values)):
        if at > 0 and at + length < values.size and length * cell <= LONGEST_FILL:
            sides, start = [at - 1, at + length], grid.start + at * cell
            centres = start + (np.arange(length) + 0.5) * cell
            values[at : at + length] = np.interp(centres, middles[sides], values[sides])
            filled.append((name, grid.time(start), length * cell / 60, "interpolated"))
    return filled


def _summed(parts: dict[str, Array], pieces: Sequence[Piece], grid: Grid) -> Array:
    """The sum of a series' parts. Wind counts once, where its total is given as well."""
    split = [kind for kind in ("onshore", "offshore") if kind in parts]
    if split and "wind" in parts:
        whole, summed = parts["wind"], np.sum([parts.pop(kind) for kind in split], axis=0)
        if (at := _first_difference(summed, whole)) is not None:
            total, part = (
                next(p for p in pieces if p.meaning.kind == k) for k in ("wind", split[0])
            )
            raise _conflict(
                total, whole[at], part, summed[at], grid.time(grid.start + at * grid.step)
            )
        parts["wind"] = np.where(np.isnan(summed), whole, summed)
    return np.sum([*parts.values()], axis=0)

"""What was read, what was done about gaps, and what looks suspicious."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from rps_io.series import SERIES
from rps_io.table.assemble import Gap
from rps_io.table.extract import Piece
from rps_io.table.flags import Flag
from rps_io.timestamps.daylight_saving import to_index


@dataclass(frozen=True)
class Report:
    """The record of one reading.

    Attributes:
        sources: The file and column behind each series.
        gaps: Each gap, with its length in hours and what was done.
        flags: Spikes, flat or zero runs, fillers and running totals. They are kept as they are.
        passed_over: Files that gave nothing, each with the reason.
        unused: For each file that was read, the columns that gave no series.
        notes: Assumptions that were made.
        files: The files that were read.
        credit: Their publishers, where the layouts tell.
        doubts: Those `notes` that suggest that the files were misread, to show beside any result.
    """

    sources: pd.DataFrame
    gaps: pd.DataFrame
    flags: pd.DataFrame
    passed_over: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    credit: str = ""
    doubts: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        sections = {
            "Sources": [
                f"{row.series}: {row.file}, column {row.column!r} "
                f"({row.step}, {row.start} to {row.end})"
                for row in self.sources.itertuples()
            ],
            "Passed over": self.passed_over,
            "Other columns": self.unused,
            "Notes": self.notes,
            "Gaps": _lines(self.gaps),
            "Flagged, and kept": _lines(self.flags),
        }
        return "\n".join(
            "\n  ".join([f"{title}:", *lines]) if lines else f"{title}: none"
            for title, lines in sections.items()
        )


def _lines(events: pd.DataFrame) -> list[str]:
    """Every event, except that a tariff's many flat runs take one line."""
    flat = (events["what"] == "flat") & (events["series"] == "price")
    many = [f"price: flat {flat.sum()} times, as a tariff is"] if flat.sum() > 20 else []
    return many + [
        f"{series}: {hours:g} h from {start:%Y-%m-%d %H:%M%z}, {what}"
        for series, start, hours, what in (events[~flat] if many else events).itertuples(False)
    ]


def events(rows: Sequence[Gap]) -> pd.DataFrame:
    """Gaps or flags as a table."""
    return pd.DataFrame(rows, columns=["series", "start", "hours", "what"])


def sources(pieces: Sequence[Piece], timezone: str) -> pd.DataFrame:
    """One row for each column and step length that was used."""
    rows = [
        (
            p.meaning.series,
            p.file,
            p.label,
            f"{p.minutes} min",
            *to_index(p.start[[0, -1]], timezone).date,
        )
        for p in sorted(pieces, key=lambda p: (SERIES.index(p.meaning.series), p.start[0], p.label))
    ]
    return pd.DataFrame(rows, columns=["series", "file", "column", "step", "start", "end"])


def flagged(flags: Sequence[Flag], timezone: str) -> pd.DataFrame:
    """Flags as a table like that of the gaps."""
    return events([(s, to_index([at], timezone)[0], n / 60, what) for s, at, n, what in flags])

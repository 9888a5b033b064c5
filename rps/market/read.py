"""Files, folders and DataFrames to one market table, and that table to a file."""

import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from rps.errors import DataError
from rps.files import write_whole
from rps.market import report, zones
from rps.market.assemble import assemble
from rps.market.extract import Piece, pieces_of
from rps.market.guess import _assumptions, _chosen_zone, _for_zone, _sheets, unused_columns
from rps.market.headers import SERIES, publisher, user_roles
from rps.market.report import Report

Source = str | os.PathLike[str] | pd.DataFrame | pd.Series


def read_market(
    source: Source | Sequence[Source],
    zone: str | None = None,
    *,
    step: str = "1h",
    solar: bool = False,
    columns: Mapping[Any, Any] | None = None,
    timezone: str | None = None,
) -> pd.DataFrame:
    """Read market exports into one table. Warns of any gap, flag or file passed over.

    Args:
        source: A file, a folder, a DataFrame, or a list of them.
        zone: The bidding zone, such as "DE-LU". It chooses among zones and sets the local time.
        step: The table's step: an hour, or a whole part of one such as "15min".
        solar: Whether to add solar to wind.
        columns: {header: series} for what the headers cannot say. A header may also be mapped
            to "time" or "ignore".
        timezone: The time zone of times that state none, such as "Europe/Berlin" or "UTC".

    Returns:
        Those of `price` (per MWh), `demand`, `renewable_forecast` and `renewable_actual` (MW) that
        the files hold, on an index of local step starts. `attrs` has the `currency` and `zone`.

    Raises:
        DataError: The input is ambiguous or wrong.
    """
    table, done = load(source, zone, step=step, solar=solar, columns=columns, timezone=timezone)
    filled = int((done.gaps["what"] == "interpolated").sum())
    counts = {
        "gaps interpolated": filled,
        "gaps left missing": len(done.gaps) - filled,
        "spikes or flat runs kept": len(done.flags),
    }
    remarks = [f"{what}: {count}" for what, count in counts.items() if count]
    remarks += [f"passed over {why}" for why in done.passed_over] + done.notes
    if remarks:
        warnings.warn(
            "\n  ".join(["read_market (`rps clean` gives details):", *remarks]), stacklevel=2
        )
    return table


def load(
    source: Source | Sequence[Source],
    zone: str | None = None,
    *,
    step: str = "1h",
    solar: bool = False,
    columns: Mapping[Any, Any] | None = None,
    timezone: str | None = None,
) -> tuple[pd.DataFrame, Report]:
    """As `read_market`, but with the full report in place of a warning."""
    minutes, roles = step_minutes(step), user_roles(columns)
    timezone = timezone and zones.checked_timezone(timezone)
    passed_over: list[str] = []
    notes: list[str] = []
    found = [*_sheets(source, roles, solar, passed_over)]
    if not found:
        raise DataError("\n  ".join(["No market data was found. Add the exports.", *passed_over]))
    zone = _chosen_zone(zone, [c for _, held in found for c in held], timezone)

    pieces: list[Piece] = []
    clocks, files, unused, publishers = [], [], [], set()
    for path, held in found:
        if wanted := _for_zone(held, zone):
            parsed, clock = pieces_of(wanted, roles, timezone, notes)
            pieces += parsed
            clocks.append(clock)
            unused += unused_columns(wanted, roles)
            publishers.add(publisher(wanted[0].sheet))
            files += [path] if path and path not in files else []
        else:
            others = ", ".join(sorted({str(column.meaning.zone) for column in held}))
            passed_over.append(f"{held[0].sheet.name}: it is for {others}, not {zone}.")
    if not pieces:
        raise DataError("\n  ".join([f"No data for zone={zone!r}. Choose another.", *passed_over]))

    local = (zone and zones.local_timezone(zone)) or timezone
    local = local or next((clock for clock in clocks if clock and clock != "UTC"), "UTC")
    table, gaps, used = assemble(pieces, zone, minutes, local)
    table.attrs = {"currency": _currency(pieces, notes), "zone": zone}
    if local == "UTC" and timezone is None:
        table.attrs["local_time_unknown"] = True
    notes += _assumptions(used, zone, minutes, solar)
    spare = {(p.file, p.label) for p in pieces} - {(p.file, p.label) for p in used}
    passed_over += [
        f"{file}, column {label!r}: other sources cover it." for file, label in sorted(spare)
    ]
    sources, flags = report.sources(used, local), report.flags(table, minutes / 60)
    credit = "; ".join(sorted(publishers - {""}))
    events = report.events(gaps)
    return table, Report(sources, events, flags, passed_over, unused, notes, files, credit)


def write_table(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a market table as CSV in UTC. A currency other than EUR gets a column of its own."""
    full = table.reindex(columns=SERIES).tz_convert("UTC")
    if (currency := table.attrs.get("currency", "EUR")) != "EUR":
        full["currency"] = currency
    text = full.to_csv(index_label="time", date_format="%Y-%m-%dT%H:%M:%SZ", lineterminator="\n")
    write_whole(path, text)


def step_minutes(step: Any) -> int:
    """A step such as "15min", in minutes."""
    try:
        minutes = pd.Timedelta("1h" if step == "h" else step) / pd.Timedelta("1min")
    except (TypeError, ValueError):
        minutes = 0
    if not minutes >= 1 or minutes % 1 or 60 % minutes:
        raise DataError(f"step={step!r} must be '1h' or a whole part of it, such as '15min'.")
    return int(minutes)


def _currency(pieces: list[Piece], notes: list[str]) -> str:
    prices = [piece for piece in pieces if piece.meaning.series == "price"]
    stated = {piece.meaning.currency: piece.file for piece in prices if piece.meaning.currency}
    if len(stated) > 1:
        both = " and ".join(f"{file} is in {currency}" for currency, file in stated.items())
        raise DataError(f"{both}. Convert the prices to one currency.")
    currency = next(iter(stated), "EUR")
    unstated = sorted({piece.file for piece in prices if not piece.meaning.currency})
    if stated and unstated:
        notes.append(
            f"{', '.join(unstated)}: no currency is stated, so prices count as {currency}."
        )
    elif unstated:
        notes.append(
            "No currency is stated, so prices count as EUR. A header can say: 'price [GBP/MWh]'."
        )
    return currency

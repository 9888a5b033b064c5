"""Files, folders and DataFrames to one market table, and that table to a file."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from rps.errors import DataError
from rps.files import write_whole
from rps.market import decode, report, zones
from rps.market.assemble import assemble
from rps.market.decode import NotMarketData
from rps.market.extract import Column, Piece, columns_of, pieces_of, unused_columns
from rps.market.headers import SERIES, publisher, user_roles, words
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

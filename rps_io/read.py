"""Files, folders and DataFrames to one market table, and that table to a file."""

import math
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from rps_io import zones
from rps_io.by_description import reader as by_description
from rps_io.by_description.schema import (
    NAME,
    check_options,
    checked_currency,
    read_description,
    step_minutes,
)
from rps_io.by_headers import capacity_factors
from rps_io.by_headers import reader as by_headers
from rps_io.by_headers.headers import user_roles
from rps_io.decoding import formats
from rps_io.decoding.sheets import words
from rps_io.errors import DataError
from rps_io.files import write_whole
from rps_io.series import GENERATION, MAIN_SERIES, SERIES, SOLAR_SERIES, checked_solar
from rps_io.table import daylight, flags, nights, report
from rps_io.table.assemble import assemble
from rps_io.table.extract import Piece
from rps_io.table.prices import one_currency
from rps_io.table.report import Report

Source = str | os.PathLike[str] | pd.DataFrame | pd.Series


def read_market(
    source: Source | Sequence[Source],
    zone: str | None = None,
    *,
    step: str = "1h",
    solar: bool | str = False,
    columns: Mapping[Any, Any] | None = None,
    timezone: str | None = None,
    currency: str | None = None,
) -> pd.DataFrame:
    """Read market exports into one table. Warns of any gap, flag or file passed over.

    Args:
        source: A file, a folder, a DataFrame, or a list of them. A folder that holds a
            sources.yaml is read as that describes, and needs no other argument.
        zone: The bidding zone, such as "DE-LU". It chooses among zones and sets the local time.
        step: The table's step: an hour, or a whole part of one such as "15min".
        solar: True adds solar to wind. "separate" gives it the columns `solar_forecast` and
            `solar_actual`, and leaves it out of `renewable_*`. By default, solar is added only
            if a description or `columns` names it.
        columns: {header: series} for what the headers cannot say. A header may also be mapped
            to "time" or "ignore".
        timezone: The time zone of times that state none, such as "Europe/Berlin" or "UTC".
        currency: The currency of prices that state none, such as "USD". It also chooses among
            prices in several.

    Returns:
        Those of `price` (per MWh), `demand`, `renewable_forecast` and `renewable_actual` (MW) that
        the files hold, on an index of local step starts. `attrs` has the `currency`, the `zone`
        and, as `renewables`, the name of the generation in `renewable_*`.

    Raises:
        DataError: The input is ambiguous or wrong.
    """
    table, done = load(
        source, zone, step=step, solar=solar, columns=columns, timezone=timezone, currency=currency
    )
    remarks = [
        f"gaps {what}: {len(gaps):,} ({_hours_by_series(gaps)})"
        for what, gaps in done.gaps.groupby("what")
    ]
    grave = done.flags["what"].isin(flags.REMEDIES)
    if len(mild := done.flags[~grave]):
        remarks.append(f"spikes or flat runs kept: {len(mild):,} ({_hours_by_series(mild)})")
    kept = done.flags[grave].drop_duplicates(["series", "what"]).itertuples()
    remarks += [
        f"{flag.series} looks like a {flag.what} from {flag.start}, and is kept. "
        + flags.REMEDIES[str(flag.what)]
        for flag in kept
    ]
    remarks += [f"passed over {why}" for why in done.passed_over] + done.notes
    if remarks:
        warnings.warn(
            "\n  ".join(["read_market (`rps clean` gives details):", *remarks]), stacklevel=2
        )
    return table


def _hours_by_series(events: pd.DataFrame) -> str:
    hours = events.groupby("series", sort=False)["hours"].sum()
    return ", ".join(
        f"{total:,.6g} {'hour' if total == 1 else 'hours'} of {series}"
        for series, total in hours.items()
    )


def load(
    source: Source | Sequence[Source],
    zone: str | None = None,
    *,
    step: str = "1h",
    solar: bool | str = False,
    columns: Mapping[Any, Any] | None = None,
    timezone: str | None = None,
    currency: str | None = None,
) -> tuple[pd.DataFrame, Report]:
    """As `read_market`, but with the full report in place of a warning."""
    minutes, roles, solar = step_minutes(step), user_roles(columns), checked_solar(solar)
    zone = None if zone is None else zones.canonical(str(zone))
    timezone = timezone and zones.checked_timezone(timezone)
    currency = currency and checked_currency(currency)
    path = _description(source)
    description = read_description(path) if path else None
    if description:
        check_options(description, zone, solar, roles, timezone, currency)
        reading = by_description.read(description, solar)
        currency = description.currency or currency
    else:
        stray: list[str] = []
        items = [*_inputs(source, stray)]
        reading = by_headers.read(items, stray, zone, solar, roles, timezone, currency)
        zone = reading.zone
    if reading.local:
        only_solar = bool(description and description.only_solar())
        reading.doubts += daylight.doubts(reading.pieces, reading.local, only_solar)
    if solar != "separate":
        reading.add_solar_to_renewables()
    if not description:
        capacity_factors.refuse_sums(reading.pieces)
    currency, local = one_currency(reading, currency), reading.local or "UTC"

    table, gaps, used = assemble(reading.pieces, zone, minutes, local, reading.notes)
    label = description.generation_name(solar) if description else _generation_name(used)
    table.attrs = {"currency": currency, "zone": zone, "renewables": label}
    notes = reading.doubts + reading.notes + _assumptions(used, zone, minutes)
    if not description:
        notes += _missing_types(used, solar)
    for name in table.columns.intersection([*GENERATION]):
        notes += nights.advice(table[name])
    origin = table.index[0].timestamp() // 60
    notes += [
        f"{p.file}: its steps straddle those of the table, so each is shared between two. Check "
        "the time zone, and that its times mark the start of a step and not the middle."
        for p in used
        if ((p.start - origin) % math.gcd(p.minutes, minutes)).any()
    ]
    if not reading.local:
        table.attrs["local_time_unknown"] = True
    if local == "UTC" and not description:
        notes.append(
            "Days are cut in UTC. For local days, give zone=, or timezone= for times that state "
            f"their offset, or write a {NAME}."
        )
    spare = {(p.file, p.label) for p in reading.pieces} - {(p.file, p.label) for p in used}
    passed_over = reading.passed_over + [
        f"{file}, column {label!r}: other sources cover it." for file, label in sorted(spare)
    ]
    return table, Report(
        report.sources(used, local),
        report.events(gaps),
        report.flagged(flags.of_table(table, minutes, reading.flags), local),
        [*dict.fromkeys(passed_over)],
        reading.unused,
        [*dict.fromkeys(notes)],
        reading.files,
        reading.credit,
        [*dict.fromkeys(reading.doubts)],
    )


def write_table(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a market table as CSV in UTC. A currency other than EUR gets a column of its own."""
    columns = SERIES if any(name in table for name in SOLAR_SERIES) else MAIN_SERIES
    full = table.reindex(columns=columns).tz_convert("UTC")
    if (currency := table.attrs.get("currency", "EUR")) != "EUR":
        full["currency"] = currency
    text = full.to_csv(index_label="time", date_format="%Y-%m-%dT%H:%M:%SZ", lineterminator="\n")
    write_whole(path, text)


def _description(source: Any) -> Path | None:
    """The sources.yaml of the source, if it has one."""
    items = source if isinstance(source, list | tuple) else [source]
    paths = [Path(item).expanduser() for item in items if isinstance(item, str | os.PathLike)]
    for path in paths:
        file = path if path.name == NAME else path / NAME
        if file.is_file() and len(items) > 1:
            raise DataError(
                f"{file} says all that is read, so give its folder alone. For more files, move "
                "them into that folder and describe them too."
            )
        if file.is_file():
            return file
        for misnamed in path.glob("[Ss]ource*.y*ml*"):
            raise DataError(f"{misnamed} looks like a description. Rename it to {NAME}.")
    return None


def _inputs(source: Any, passed_over: list[str]) -> Iterator[tuple[str, Any, bool]]:
    """The name and content of each input, and whether it is the one thing that was asked for."""
    items = source if (listed := isinstance(source, list | tuple)) else [source]
    paths = [Path(item).expanduser() for item in items if isinstance(item, str | os.PathLike)]
    several_folders = len({path if path.is_dir() else path.parent for path in paths}) > 1
    for number, frame in enumerate(items, 1):
        if isinstance(frame, pd.DataFrame | pd.Series):
            yield f"DataFrame {number}", frame, not listed
        elif not isinstance(frame, str | os.PathLike):
            raise DataError(
                f"source must be a path, a DataFrame or a list, not {type(frame).__name__}."
            )
    for path in paths:
        if not path.exists():
            raise DataError(f"{path} does not exist. Check the path, or use `rps download`.")
        if path.is_file() and path.with_name(NAME).is_file():
            passed_over.append(f"{NAME}: it is used only when its folder is read.")
        for file in sorted(path.iterdir()) if path.is_dir() else [path]:
            name = f"{file.parent.name}/{file.name}" if several_folders else file.name
            if file != path and (why := formats.why_no_table(file)):
                passed_over.append(f"{name}: {why}")
            else:
                yield name, file, file == path and not listed


def _generation_name(pieces: list[Piece]) -> str:
    """What the figures call the generation in `renewable_*`, for files with no description."""
    own = [piece for piece in pieces if piece.meaning.series.startswith("renewable")]
    if own and any(piece.meaning.series in SOLAR_SERIES for piece in pieces):
        return "wind"
    kinds = {"solar" if piece.meaning.kind == "solar" else "wind" for piece in own}
    kinds |= {"wind" for piece in own if "wind" in words(piece.label)}  # "wind and solar [MW]"
    unnamed = any(p.meaning.kind == "wind" and "wind" not in words(p.label) for p in own)
    return "renewables" if unnamed or not own else " and ".join(sorted(kinds, reverse=True))


def _assumptions(pieces: list[Piece], zone: str | None, minutes: int) -> list[str]:
    """Notes on data from another zone, and on values that last longer than the table's step."""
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
    return notes


def _missing_types(pieces: list[Piece], solar: bool | str) -> list[str]:
    """Notes on the types of generation that files with no description do not report."""
    notes = []
    for series in SERIES:
        own = [piece for piece in pieces if piece.meaning.series == series]
        if kinds := {piece.meaning.kind for piece in own} - {""}:
            wind_total = "wind" in kinds and not kinds & {"onshore", "offshore"}
            expected = [] if wind_total else ["onshore", "offshore"]
            if solar is True:
                expected.append("solar")
            notes += [
                f"{series}: no {kind} is reported, so it counts as 0."
                for kind in expected
                if kind not in kinds
            ]
            if "solar" in kinds and any("renewable" in words(piece.label) for piece in own):
                notes.append(f"{series}: solar is added to a 'renewable' column, taken as wind.")
    return notes

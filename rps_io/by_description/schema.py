"""A folder's sources.yaml, checked: what it says of each series."""

import difflib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import pandas as pd
from ruamel.yaml import YAML, YAMLError

from rps_io import zones
from rps_io.decoding import formats, units
from rps_io.decoding.patterns import says
from rps_io.decoding.sheets import words
from rps_io.errors import DataError
from rps_io.series import SERIES, SOLAR_SERIES

NAME = "sources.yaml"
_LISTS = ("file", "time", "sum_over", "value")
_CHOICES = {
    "stamps": ("start", "end"),
    "dates": ("month_first", "day_first"),
    "decimal": ("point", "comma"),
    "blank": ("0",),
    "negative": ("0",),
    "nights": ("0",),
}
_SWITCHES = {"header": True, "cumulative": False, "leap_days": None}  # with their defaults
_TRUTH = {"true": True, "yes": True, "false": False, "no": False}


@dataclass(frozen=True)
class Entry:
    """Where one series is. The fields are the keys of docs/data.md; one left out is empty."""

    file: list[str]
    time: list[str]
    period: str
    start: str
    step: str
    stamps: str
    timezone: str
    dates: str
    repeated: str
    where: dict[str, list[str]]
    sum_over: list[str]
    value: list[str]
    unit: str
    decimal: str
    header: bool
    cumulative: bool
    blank: str
    negative: str
    nights: str
    leap_days: bool | None

    def columns(self) -> list[str]:
        """Every column that it names."""
        named = [*self.time, self.period, self.repeated, *self.where, *self.sum_over, *self.value]
        return [name for name in named if name]


@dataclass(frozen=True)
class Description:
    """A sources.yaml: the time zone of the local days, the labels, and an entry a series."""

    path: Path
    timezone: str
    currency: str
    credit: str
    renewables: str
    entries: dict[str, Entry]

    def has_solar(self) -> bool:
        """Whether it describes solar as a series of its own."""
        return any(series in self.entries for series in SOLAR_SERIES)

    def only_solar(self) -> bool:
        """Whether its label says that `renewable_*` holds solar alone."""
        return says(self.renewables, "solar") and not (self.has_solar() or self._not_solar())

    def _not_solar(self) -> list[str]:
        names = re.split(r"\s*(?:,|&|\+|/|\band\b)\s*", self.renewables)
        return [name for name in names if name and not says(name, "solar")]

    def generation_name(self, solar: bool | str) -> str:
        """What the figures call the generation in `renewable_*`, given the option `solar`."""
        if not self.has_solar():
            return self.renewables or "renewables"
        if solar == "separate":
            return " and ".join(self._not_solar()) or "other renewables"
        if says(self.renewables, "solar"):
            return self.renewables
        if not any(series.startswith("renewable") for series in self.entries):
            return "solar"
        return f"{self.renewables} and solar" if self.renewables else "renewables"


def read_description(path: Path) -> Description:
    """The description in a file, or an error that names the key at fault."""
    try:
        # Every value stays text, so that NO is Norway and the node 007 keeps its zeros.
        content = YAML(typ="base", pure=True).load(formats.to_text(path.read_bytes()))
    except YAMLError as error:
        raise DataError(
            f"{path} is not valid YAML. Put quotes around text that starts with * or holds a "
            f"colon, and indent with blanks.\n{error}"
        ) from None
    labels = ("timezone", "currency", "credit", "renewables")
    try:
        content = _mapping(content, [*labels, *SERIES])
        timezone, currency, credit, renewables = (_text(content, key) for key in labels)
        if not timezone:
            raise DataError("add the `timezone` of the local days, such as America/Chicago.")
        zones.checked_timezone(timezone)
        currency = currency and checked_currency(currency)
        if not content.keys() & SERIES:
            raise DataError(f"it describes no series. Add one of {', '.join(SERIES)}.")
    except DataError as error:
        raise DataError(f"{path}: {error}") from None
    entries = {}
    for series in filter(content.__contains__, SERIES):
        try:
            entries[series] = _entry(content[series], series)
        except DataError as error:
            raise DataError(f"{path}, {series}: {error}") from None
    return Description(path, timezone, currency, credit, renewables, entries)


def checked_currency(code: Any) -> str:
    """A currency's code in capitals, or an error."""
    if not re.fullmatch("[A-Za-z]{3}", str(code)):
        raise DataError(f"currency={code!r} must be a code of three letters, such as 'USD'.")
    return str(code).upper()


def step_minutes(step: Any) -> int:
    """A step such as "15min", in minutes."""
    try:
        minutes = pd.Timedelta("1h" if step == "h" else step) / pd.Timedelta("1min")
    except (TypeError, ValueError):
        minutes = 0
    if not minutes >= 1 or minutes % 1 or 60 % minutes:
        raise DataError(f"step={step!r} must be '1h' or a whole part of it, such as '15min'.")
    return int(minutes)


def choices(name: str, known: Iterable[str]) -> str:
    """For an error about a name that is not there: the likely one, and those that are."""
    known = [*dict.fromkeys(known)]
    close = difflib.get_close_matches(name, known, 1)
    listed = ", ".join(map(repr, known[:60]))
    if len(known) > 60:
        listed += f" and {len(known) - 60} more"
    return "".join(f"Did you mean {near!r}? " for near in close) + f"There are: {listed or 'none'}."


def check_options(
    description: Description,
    zone: str | None,
    solar: bool | str,
    roles: Mapping[str, str],
    timezone: str | None,
    currency: str | None,
) -> None:
    """Refuse an option of `read_market` that says otherwise than the description."""
    entries = description.entries
    said = {(words(name), series) for series, entry in entries.items() for name in entry.value}
    said |= {(words(name), "time") for entry in entries.values() for name in entry.time}
    used = {words(name) for entry in entries.values() for name in entry.columns()}
    clocks = {description.timezone, *(entry.timezone for entry in entries.values())}
    kept = {zones.canonical(v) for e in entries.values() for each in e.where.values() for v in each}
    kept = {name for name in kept if zones.local_timezone(name) and len(name) > 2}
    european = zone and len(zone) > 2 and zones.local_timezone(zone)  # ME may be Maine
    offsets = {zones.winter_offset(clock) for clock in (european, description.timezone) if clock}
    clashes = {
        "columns=": any(
            name in used if role == "ignore" else (name, role) not in said
            for name, role in roles.items()
        ),
        "solar=True": solar is True
        and not (description.has_solar() or says(description.renewables, "solar")),
        f"timezone={timezone!r}": timezone and timezone not in clocks,
        f"currency={currency!r}": currency and description.currency not in ("", currency),
        f"zone={zone!r}": european and ((kept and zone not in kept) or len(offsets) > 1),
    }
    if option := next((option for option, clash in clashes.items() if clash), None):
        raise DataError(
            f"{option} contradicts {description.path}. Leave the option out, or change the "
            "description: it alone says what is read."
        )


def _mapping(content: Any, keys: list[str]) -> dict[str, Any]:
    if not isinstance(content, dict):
        raise DataError(f"it needs lines of `key: value`, with keys from {', '.join(keys)}.")
    if isinstance(content.get("<<"), dict):  # YAML's way to share keys
        content = _mapping(content["<<"], keys) | {k: v for k, v in content.items() if k != "<<"}
    for key in content:
        if key not in keys:
            raise DataError(f"there is no key {key!r}. {choices(str(key), keys)}")
    return content


def _texts(content: dict[str, Any], key: str) -> list[str]:
    value = content.get(key, [])
    values = value if isinstance(value, list) else [value]
    if not all(isinstance(item, str) for item in values) or len(set(values)) < len(values):
        raise DataError(f"`{key}` must be a name, or a list of different names, not {value!r}.")
    return [item.strip() for item in values if item.strip()]


def _text(content: dict[str, Any], key: str) -> str:
    if not isinstance(value := content.get(key, ""), str):
        raise DataError(f"`{key}` must be one name, not {value!r}. Put quotes around brackets.")
    return value.strip()


def _entry(content: Any, series: str) -> Entry:
    keys = [field.name for field in fields(Entry)]
    content = _mapping(content, keys)
    where = content.get("where") or {}
    if not isinstance(where, dict) or not all(_texts(where, column) for column in where):
        raise DataError("`where` must give each column a value or a list: {node: NORTH}.")
    given: dict[str, Any] = {
        key: (_texts if key in _LISTS else _text)(content, key) for key in keys if key != "where"
    }
    for key, default in _SWITCHES.items():
        if given[key] and given[key].lower() not in _TRUTH:
            raise DataError(f"`{key}` must be true or false, not {given[key]!r}.")
        given[key] = _TRUTH.get(given[key].lower(), default)
    for key in ("blank", "negative", "nights"):
        given[key] = re.sub(r"^0\.0*$", "0", given[key])
    entry = Entry(**given, where={column: _texts(where, column) for column in where})

    for key, allowed in _CHOICES.items():
        if given[key] not in ("", *allowed):
            raise DataError(f"`{key}` must be {' or '.join(allowed)}, not {given[key]!r}.")
    if entry.step:
        step_minutes(entry.step)
    if entry.timezone:
        zones.checked_timezone(entry.timezone)
    timed = entry.period or entry.repeated or entry.stamps == "end"
    faults = {
        "add `file`, the name of its file or a glob such as '*.csv'.": not entry.file,
        "give either `time`, or else `start` and `step`.": bool(entry.time) == bool(entry.start),
        "add `step`, such as 1h or 30min.": (entry.period or entry.start) and not entry.step,
        "`period`, `repeated` and `stamps` go with `time`, not `start`.": entry.start and timed,
        "`leap_days` goes with `start`, not `time`.": entry.time and entry.leap_days is not None,
        "`time` has too many columns: at most year, month, day, hour and minute.": entry.time[5:],
        "with `header: false`, columns are given by their numbers, from 1.": not entry.header
        and not all(re.fullmatch("[1-9][0-9]*", name) for name in entry.columns()),
        "`cumulative` and `negative` are for demand and generation.": series == "price"
        and (entry.cumulative or entry.negative),
        "`nights` is for generation.": series in ("price", "demand") and entry.nights,
        "an empty reading of a register is not 0. Leave out `blank`.": entry.cumulative
        and entry.blank,
        f"`unit` {entry.unit!r} is not understood. Write it like "
        f"{'USD/kWh or ct/kWh' if series == 'price' else 'kW or MWh'}.": entry.unit
        and not units.alone(entry.unit, series),
    }
    if fault := next((fault for fault, found in faults.items() if found), None):
        raise DataError(fault)
    return entry

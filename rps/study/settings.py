"""Checks a notebook's parameters, and converts those that papermill has passed as text."""

import sys
from collections.abc import Mapping, MutableMapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from ruamel.yaml import YAML, YAMLError

from rps import checks
from rps.errors import DataError
from rps.study import allowed
from rps.study.allowed import Check, as_date, blank_or, optional
from rps.study.catalogue import checks_for
from rps.study.workers import located
from rps_io.by_description.schema import checked_currency
from rps_io.by_headers.headers import user_roles
from rps_io.read import step_minutes
from rps_io.series import checked_solar
from rps_io.zones import checked_timezone


@dataclass(frozen=True)
class Settings:
    """Which data a study uses and how it is scaled. docs/runs.md describes each field."""

    data: str | list[str] = "demo"
    zone: str | None = None
    timezone: str | None = None
    currency: str | None = None
    columns: dict[str, str] | None = None
    solar: bool | str = False
    step: str = "1h"
    start: str | None = None
    end: str | None = None
    wind_share: float | None = 0.75
    peak_demand: float | None = None
    reserve_hours: float | None = None
    credit: str | None = None
    output: str | None = None

    @classmethod
    def take(cls, parameters: Mapping[str, Any]) -> "Settings":
        """The settings among a notebook's variables."""
        return cls(**{name: parameters[name] for name in cls.__annotations__ if name in parameters})


def _wind_share(name: str, value: Any) -> None:
    if checks.number(name, value) > 10:
        raise ValueError(f"{name} is a fraction of demand, not {value:g}: write 75 % as 0.75.")


_SETTINGS_CHECKS: dict[str, Check] = {
    "data": allowed.paths,
    "zone": allowed.text,
    "timezone": blank_or(lambda _, timezone: checked_timezone(timezone)),
    "currency": blank_or(lambda _, currency: checked_currency(currency)),
    "columns": lambda _, columns: user_roles(columns),
    "solar": lambda _, solar: checked_solar(solar),
    "step": lambda _, step: step_minutes(step),
    "start": blank_or(as_date),
    "end": blank_or(as_date),
    "wind_share": optional(_wind_share),
    "peak_demand": optional(allowed.positive),
    "reserve_hours": optional(allowed.positive),
    "credit": blank_or(allowed.text),
    "output": blank_or(allowed.path),
}


def check_parameters(variables: MutableMapping[str, Any]) -> None:
    """Check the parameters among a notebook's `globals()`, and convert those that came as text.

    `papermill -p` passes `false` and `[0, 0.2]` as text. They are read as YAML, in place, so call
    this before any line that reads a parameter.
    """
    # A notebook that passes `globals() | {...}`, a new dict, goes on to read its own variables.
    module = sys.modules.get(variables.get("__name__", ""))
    notebook = vars(module) if module else {}
    for name, check in _checks(variables).items():
        text = variables[name]
        if isinstance(text, str):
            variables[name] = _from_text(name, text, check)
            if notebook.get(name) is text:
                notebook[name] = variables[name]
    check_values(variables)


def check_values(variables: Mapping[str, Any]) -> None:
    """Refuse a parameter, or a combination of them, that is wrong whatever the data."""
    values = {}
    for name, check in _checks(variables).items():
        check(name, variables[name])
        values[name] = variables[name]
    _check_order_of_dates(values)
    if values.get("data") == "demo":
        _check_demo(values)


def _checks(variables: Mapping[str, Any]) -> dict[str, Check]:
    """The check of each variable that is a parameter which the package knows."""
    known = _SETTINGS_CHECKS | checks_for(variables)
    return {name: known[name] for name in variables if name in known}


def _check_order_of_dates(values: Mapping[str, Any]) -> None:
    given = [name for name in ("start", "day", "end") if values.get(name)]
    if values.get("day") == "typical":
        given.remove("day")
    for earlier, later in pairwise(given):
        first, second = as_date(earlier, values[earlier]), as_date(later, values[later])
        if first > second:
            raise DataError(f"{earlier} = {first} is after {later} = {second}. Change one of them.")


def _check_demo(values: Mapping[str, Any]) -> None:
    """The options for reading files mean that the user has files, and forgot to name them."""
    for name in ("zone", "solar", "columns", "timezone", "currency"):
        demo_has_it = name == "solar" and values.get(name) == "separate"
        if values.get(name) and not demo_has_it:
            raise DataError(f"data is 'demo', which takes no {name}. Set data too.")


def _from_text(name: str, text: str, check: Check) -> Any:
    """The value that `text` spells in YAML, unless the parameter may be that very text."""
    # "null" and "[a.csv, b.csv]" would both pass for a path. A folder may be called "[2019]" too.
    is_null = text == "null"
    takes_paths = check in (allowed.paths, allowed.paths_or_none)
    is_list_of_paths = takes_paths and text.startswith("[") and not located(text).exists()
    if _passes(check, name, text) and not is_null and not is_list_of_paths:
        return text
    value = _read_yaml(text)
    try:
        check(name, value)
    except ValueError as error:
        advice = f"With papermill, give a list, true, false or null as -y '{name}: VALUE'."
        error.args = (f"{error} {advice}",)
        raise
    return value


def _passes(check: Check, name: str, value: Any) -> bool:
    try:
        check(name, value)
    except ValueError:
        return False
    return True


def _read_yaml(text: str) -> Any:
    """What `text` spells, or `text` itself if it spells nothing."""
    try:
        value = YAML(typ="safe", pure=True).load(text)
    except (YAMLError, ValueError):
        return text
    is_blank_or_comment = value is None and text != "null"
    return text if is_blank_or_comment else value

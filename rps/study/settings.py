"""The notebooks' parameters: those that they share, and what each may be."""

import os
import types
from collections.abc import Callable, Collection, Mapping, MutableMapping
from dataclasses import dataclass, fields
from datetime import date
from functools import partial
from itertools import pairwise
from numbers import Real
from typing import Any, get_args, get_origin

from ruamel.yaml import YAML, YAMLError

from rps import checks
from rps.errors import DataError
from rps.inputs import RULES, Storage
from rps.study.workers import located
from rps.tracing import METHODS
from rps_io.by_description.schema import checked_currency
from rps_io.by_headers.headers import user_roles
from rps_io.read import step_minutes
from rps_io.series import checked_solar
from rps_io.zones import checked_timezone

Check = Callable[[str, Any], object]  # takes a name and a value, and may raise a ValueError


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


def as_date(name: str, value: Any) -> date:
    """A date, or one written as 2019-06-30."""
    try:
        return date.fromisoformat(str(value))
    except ValueError:
        raise ValueError(f"{name} must be a date such as '2019-06-30', not {value!r}.") from None


def _must(be: str, holds: Callable[[Any], object]) -> Check:
    def check(name: str, value: Any) -> None:
        if not holds(value):
            raise ValueError(f"{name} must be {be}, not {value!r}.")

    return check


def _optional(check: Check) -> Check:
    return lambda name, value: value is None or check(name, value)


def _unless_blank(check: Check) -> Check:
    return lambda name, value: not value or check(name, value)


def _each(check: Check, *, least: int = 1) -> Check:
    def check_all(name: str, values: Any) -> None:
        listed = isinstance(values, Collection) and not isinstance(values, str | Mapping)
        if not listed or len(values) < least:
            raise ValueError(f"{name} must be a list of values in [brackets], not {values!r}.")
        for value in values:
            check(name, value)

    return check_all


def _below_one(name: str, value: Any) -> None:
    if checks.fraction(name, value, positive=True) == 1:
        raise ValueError(f"{name} must be below 1, such as 0.9.")


def _wind_share(name: str, value: Any) -> None:
    if checks.number(name, value) > 10:
        raise ValueError(f"{name} is a fraction of demand, not {value:g}: write 75 % as 0.75.")


def _storage(name: str, value: Any) -> None:
    Storage(**{name: value})


_positive = partial(checks.number, positive=True)
_share = partial(checks.fraction, positive=True)
_path = _must("a path", lambda value: isinstance(value, str | os.PathLike))
_paths = _each(_path)
_words = _must("text (in YAML, put it in quotes)", lambda value: not isinstance(value, bool))
_flag = _must("true or false", lambda value: value in (True, False))
_signed = _must("a number", lambda value: isinstance(value, Real) and not isinstance(value, bool))
_count = _must("a whole number above 0", lambda value: fits(value, int) and value > 0)
_STORAGE = [field.name for field in fields(Storage)]

CHECKS: dict[str, Check] = {
    "data": lambda name, data: (_paths if isinstance(data, list | tuple) else _path)(name, data),
    "zone": _words,
    "timezone": _unless_blank(lambda _, timezone: checked_timezone(timezone)),
    "currency": _unless_blank(lambda _, currency: checked_currency(currency)),
    "columns": lambda _, columns: user_roles(columns),
    "solar": lambda _, solar: checked_solar(solar),
    "step": lambda _, step: step_minutes(step),
    "start": _unless_blank(as_date),
    "end": _unless_blank(as_date),
    "wind_share": _optional(_wind_share),
    "peak_demand": _optional(_positive),
    "reserve_hours": _optional(_positive),
    "credit": _unless_blank(_words),
    "output": _unless_blank(_path),
    **dict.fromkeys(_STORAGE, _storage),
    "alpha": checks.fraction,
    "alphas": _each(checks.fraction),
    "beta_hours": checks.number,
    "capital_cost": checks.number,
    "check_days": _count,
    "connection": _optional(_positive),
    "day": lambda name, day: day == "typical" or as_date(name, day),
    "demand_charge": checks.number,
    "discount_rate": checks.fraction,
    "export_fee": checks.number,
    "export_share": checks.number,
    "fit_share": _below_one,
    "grid": _path,
    "least_forecast": _signed,
    "levels": _each(_below_one),
    "lifetime": _positive,
    "max_hours": checks.number,
    "method": partial(checks.choice, options=METHODS),
    "mix_targets": _each(_below_one),
    "most_sites": _count,
    "other_winds": _each(checks.number, least=0),
    "penalty": checks.number,
    "promises": _each(_below_one, least=0),
    "q": _below_one,
    "renewable_cost": _positive,
    "renewable_lifetime": _positive,
    "rule": partial(checks.choice, options=RULES),
    "sample_days": _count,
    "standard": checks.fraction,
    "total_hours": _positive,
    "upkeep": checks.fraction,
    "wind": checks.number,
    "yearly_targets": _each(checks.fraction, least=0),
    # Notebook 12's own
    "cost_factors": _each(_positive, least=0),
    "curve_hours": _optional(_positive),
    "curve_tolerance": _below_one,
    "main_target": _share,
    "portfolio_targets": _each(_share),
    "power_cost": checks.number,
    "solar_cost": checks.number,
    "wind_cost": checks.number,
}

_BATTERY = (
    "charge_efficiency discharge_efficiency duration self_discharge wear_cost capital_cost "
    "lifetime discount_rate"
)
_SITE = (
    f"{_BATTERY} usable cycles_per_day grid_charging export_fee export_share demand_charge "
    "standard penalty beta_hours max_hours"
)

# Each line lists the parameters that one of the package's notebooks has, beyond `Settings`.
# A user's notebook may mean something else by `q` or `method`. So these names are checked only in
# a notebook that has every name of a line, which is then one of ours or a copy of it.
GROUPS = (
    "levels least_forecast",  # 02
    "alphas rule day beta_hours max_hours",  # 03
    "alphas rule method beta_hours max_hours",  # 04
    "alphas rule method day beta_hours max_hours levels reserve_hours",  # 05
    f"alpha {_BATTERY} yearly_targets beta_hours max_hours",  # 06, before it had a rule
    f"alpha rule {_BATTERY} yearly_targets beta_hours max_hours",  # 06
    f"rule {_BATTERY} yearly_targets mix_targets renewable_cost renewable_lifetime penalty "
    "beta_hours max_hours",  # 09
    _SITE,  # 10, before it had a connection and upkeep
    f"{_SITE} connection upkeep",  # 10
    "alpha rule beta_hours q promises fit_share",  # 07
    "day max_hours reserve_hours",  # 08
    "grid wind other_winds total_hours most_sites sample_days check_days",  # 11
    "portfolio_targets main_target wind_cost solar_cost capital_cost power_cost lifetime "
    "discount_rate upkeep cost_factors charge_efficiency discharge_efficiency self_discharge "
    "wear_cost connection export_share export_fee curve_hours curve_tolerance",  # 12
)


def grouped(names: Collection[str]) -> set[str]:
    """Which of a notebook's `names` mean what they do in the package's notebooks.

    That is the longest line of `GROUPS` that it has in full. If several tie, it is what they share.
    """
    groups = [set(line.split()) for line in GROUPS]
    complete = [group for group in groups if group <= set(names)]
    if not complete:
        return set()
    longest = max(len(group) for group in complete)
    return set.intersection(*(group for group in complete if len(group) == longest))


def _ours(variables: Mapping[str, Any]) -> dict[str, Any]:
    known = grouped(variables) | set(Settings.__annotations__)
    return {name: value for name, value in variables.items() if name in known}


def check_values(variables: Mapping[str, Any]) -> None:
    """Refuse a parameter, or a combination of them, that is wrong whatever the data."""
    ours = _ours(variables)
    for name, value in ours.items():
        CHECKS[name](name, value)

    period = [name for name in ("start", "day", "end") if ours.get(name)]
    if ours.get("day") == "typical":
        period.remove("day")
    for earlier, later in pairwise(period):
        first, second = as_date(earlier, ours[earlier]), as_date(later, ours[later])
        if first > second:
            raise DataError(f"{earlier} = {first} is after {later} = {second}. Change one of them.")
    if ours.get("data") == "demo":
        for name in ("zone", "solar", "columns", "timezone", "currency"):
            if ours.get(name) and (name, ours[name]) != ("solar", "separate"):
                raise DataError(f"data is 'demo', which takes no {name}. Set data too.")
    if "levels" in ours and "alphas" in ours and max(ours["alphas"]) == 0:
        raise ValueError("alphas needs a target above 0, to compare with no target.")
    if ours.get("max_hours") == 0 and "demand_charge" not in ours:  # 10 then ends at beta_hours
        raise ValueError("max_hours must be above 0, such as 12: the capacity axis ends there.")
    if "method" in ours and ours["beta_hours"] == 0:  # notebooks 04 and 05
        raise ValueError(
            "beta_hours must be above 0, such as 4: it is the size of the store whose saving is "
            "reported, for each MWh of that size."
        )


def check_parameters(variables: MutableMapping[str, Any]) -> None:
    """Check the parameters among a notebook's `globals()`, and convert those that came as text.

    `papermill -p` passes `false` and `[0, 0.2]` as text. They are read as YAML, in place.
    """
    for name, value in _ours(variables).items():
        if isinstance(value, str):
            variables[name] = _from_text(name, value)
    check_values(variables)


def _from_text(name: str, text: str) -> Any:
    """The text itself if the parameter may be that, and otherwise the value that it spells."""
    list_of_paths = name == "data" and text.startswith("[") and not located(text).exists()
    try:
        CHECKS[name](name, text)
        if text != "null" and not list_of_paths:
            return text
    except ValueError:
        pass
    try:
        value = YAML(typ="safe", pure=True).load(text)
    except (YAMLError, ValueError):
        value = text
    if value is None and text != "null":  # a blank, or a comment
        value = text
    try:
        CHECKS[name](name, value)
    except ValueError as error:
        error.args = (
            f"{error} With papermill, give a list, true, false or null as -y '{name}: VALUE'.",
        )
        raise
    return value


def type_of(name: str, default: Any) -> Any:
    """A parameter's type: as `Settings` declares it, or else that of its default."""
    if name in Settings.__annotations__:
        return Settings.__annotations__[name]
    if isinstance(default, list) and default:
        return types.GenericAlias(list, type_of("", default[0]))
    return object if default is None else type(default)


def fits(value: Any, kind: Any) -> bool:
    """Whether a value has the type. A whole number passes as a float, but a bool does not."""
    origin, parts = get_origin(kind), get_args(kind)
    if origin is types.UnionType:
        return any(fits(value, part) for part in parts)
    if origin is list:
        return isinstance(value, list) and bool(value) and all(fits(v, parts[0]) for v in value)
    if origin is dict:
        return isinstance(value, dict) and all(fits(v, parts[1]) for v in value.values())
    if kind in (int, float):
        return isinstance(value, int | kind) and not isinstance(value, bool)
    return isinstance(value, kind)

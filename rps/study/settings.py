"""The parameters that notebooks share. Each has one owner here, with its default and its check."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from itertools import pairwise
from typing import Any, Self

from rps.errors import DataError
from rps.study import allowed
from rps.study.allowed import Check, as_date, blank_or, optional
from rps_io.by_headers.headers import user_roles
from rps_io.read import step_minutes
from rps_io.series import checked_solar
from rps_io.zones import checked_timezone


def _owned(default: Any, check: Check) -> Any:
    return field(default=default, metadata={"check": check})


@dataclass(frozen=True)
class Record:
    """Parameters that belong together. A wrong value is refused when the record is made."""

    def __post_init__(self) -> None:
        for name, check in self.checks().items():
            check(name, getattr(self, name))

    @classmethod
    def checks(cls) -> dict[str, Check]:
        """The check of each parameter."""
        return {each.name: each.metadata["check"] for each in fields(cls)}

    @classmethod
    def take(cls, parameters: Mapping[str, Any]) -> Self:
        """The record among a notebook's variables, with the defaults of those that it lacks."""
        return cls(**{name: parameters[name] for name in cls.checks() if name in parameters})


def _wind_share(name: str, value: Any) -> None:
    if allowed.number(name, value) > 10:
        raise ValueError(f"{name} is a fraction of demand, not {value:g}: write 75 % as 0.75.")


@dataclass(frozen=True)
class Settings(Record):
    """Which data a study uses and how it is scaled. The parameters cells describe each field."""

    data: str | list[str] = _owned("demo", allowed.paths)
    zone: str | None = _owned(None, allowed.text)
    timezone: str | None = _owned(None, blank_or(lambda _, name: checked_timezone(name)))
    currency: str | None = _owned(None, blank_or(allowed.currency))
    columns: dict[str, str] | None = _owned(None, lambda _, columns: user_roles(columns))
    solar: bool | str = _owned(False, lambda _, solar: checked_solar(solar))
    step: str = _owned("1h", lambda _, step: step_minutes(step))
    start: str | None = _owned(None, blank_or(as_date))
    end: str | None = _owned(None, blank_or(as_date))
    wind_share: float | None = _owned(0.75, optional(_wind_share))
    peak_demand: float | None = _owned(None, optional(allowed.positive))  # MW
    reserve_hours: float | None = _owned(None, optional(allowed.positive))
    credit: str | None = _owned(None, blank_or(allowed.text))
    output: str | None = _owned(None, blank_or(allowed.path))


@dataclass(frozen=True)
class SiteCosts(Record):
    """What a site may build, and its connection. Money is in the currency of the prices."""

    wind_cost: float = _owned(60.0, allowed.number)  # per MWh on offer
    solar_cost: float = _owned(50.0, allowed.number)
    capital_cost: float = _owned(150.0, allowed.number)  # per kWh
    power_cost: float = _owned(150.0, allowed.number)  # per kW
    lifetime: float = _owned(15.0, allowed.positive)  # years
    discount_rate: float = _owned(0.05, allowed.fraction)
    upkeep: float = _owned(0.025, allowed.fraction)  # of the capital, each year
    charge_efficiency: float = _owned(0.95, allowed.storage_option)
    discharge_efficiency: float = _owned(0.95, allowed.storage_option)
    self_discharge: float = _owned(0.0, allowed.storage_option)  # a share, each hour
    wear_cost: float = _owned(2.0, allowed.storage_option)  # per MWh delivered
    connection: float | None = _owned(1.0, optional(allowed.number))  # times the peak demand
    export_share: float = _owned(0.5, allowed.number)  # of the peak demand
    export_fee: float = _owned(10.0, allowed.number)  # per MWh


@dataclass(frozen=True)
class Weather(Record):
    """Other years' wind and solar, and the fleets' MW on each 1 January."""

    weather: str | list[str] | None = _owned(None, optional(allowed.paths))
    weather_credit: str | None = _owned(None, blank_or(allowed.text))
    installed_wind: dict[int, float] | None = _owned(None, optional(allowed.capacity_by_year))
    installed_solar: dict[int, float] | None = _owned(None, optional(allowed.capacity_by_year))
    fixed_fleet: bool = _owned(False, allowed.flag)


def check_together(values: Mapping[str, Any], day: Any = None) -> None:
    """Refuse values of `Settings` that contradict each other, or the `day` that is drawn."""
    given = {"start": values.get("start"), "day": day, "end": values.get("end")}
    dates = {n: as_date(n, v) for n, v in given.items() if v and v not in ("typical", ...)}
    for (earlier, first), (later, second) in pairwise(dates.items()):
        if first > second:
            raise DataError(f"{earlier} = {first} is after {later} = {second}. Change one of them.")

    # The options for reading files mean that the user has files, and forgot to name them.
    for name in ("zone", "solar", "columns", "timezone", "currency"):
        value = values.get(name)
        if values.get("data") == "demo" and value and value not in ("separate", ...):
            raise DataError(f"data is 'demo', which takes no {name}. Set data too.")

"""The parameters that every notebook shares, and their types."""

import types
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, get_args, get_origin


@dataclass(frozen=True)
class Settings:
    """Which data a study uses and how it is scaled. docs/runs.md describes each field."""

    data: str | list[str] = "demo"
    zone: str | None = None
    timezone: str | None = None
    columns: dict[str, str] | None = None
    solar: bool = False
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

"""The series that a table can hold."""

from dataclasses import dataclass, field

from rps_io.decoding import units

SERIES = ("price", "demand", "renewable_forecast", "renewable_actual")


@dataclass(frozen=True)
class Meaning:
    """A wanted column: its series, its part of it, its zone if it names one, and its unit."""

    series: str
    kind: str = ""  # one of KINDS, or "" for price, demand and whatever is described
    zone: str | None = None
    unit: units.Unit = field(default_factory=units.Unit)
    named: bool = True  # by the user

"""The series that a table can hold, and how solar is added to the others or kept apart."""

from dataclasses import dataclass, field, replace
from typing import Any

from rps_io.decoding import units
from rps_io.errors import DataError

MAIN_SERIES = ("price", "demand", "renewable_forecast", "renewable_actual")
SOLAR_SERIES = ("solar_forecast", "solar_actual")
SERIES = (*MAIN_SERIES, *SOLAR_SERIES)
GENERATION = ("renewable_forecast", "renewable_actual", *SOLAR_SERIES)


@dataclass(frozen=True)
class Meaning:
    """What a column holds."""

    series: str
    kind: str = ""  # the type of generation, where several are added: "onshore", "solar", ...
    zone: str | None = None  # the bidding zone, if the column names one
    unit: units.Unit = field(default_factory=units.Unit)
    named: bool = True  # whether the user named the column, rather than its header

    def added_to_renewables(self) -> "Meaning":
        """A solar series as one part of `renewable_*`. Any other is unchanged."""
        if self.series not in SOLAR_SERIES:
            return self
        return replace(self, series=self.series.replace("solar", "renewable"), kind="solar")

    def kept_apart(self) -> "Meaning":
        """The solar part of `renewable_*` as a series of its own. Any other is unchanged."""
        if self.kind != "solar":
            return self
        return replace(self, series=self.series.replace("renewable", "solar"), kind="")


def checked_solar(solar: Any) -> bool | str:
    """The option `solar` as False, True or "separate"."""
    if solar not in (None, False, True, "separate"):
        raise DataError(f"solar must be true or false, or 'separate', not {solar!r}.")
    return solar if solar == "separate" else bool(solar)

"""What a portfolio may build, the names of its sizes, and the checks on them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from rps import checks
from rps.inputs import Horizon, Storage


@dataclass(frozen=True)
class StoreOption:
    """A store that may be built. Its costs are a year, and its powers are at the bus.

    Args:
        storage: Its losses, wear and limits, with no `power` or `duration`.
        energy_cost: Per MWh of capacity.
        power_cost: Per MW. That power serves both directions, unless the next is given.
        discharge_power_cost: Per MW of discharge, which is then sized apart from the charge.
    """

    storage: Storage
    energy_cost: float
    power_cost: float
    discharge_power_cost: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.storage, Storage):
            raise ValueError(f"storage must be an rps.Storage, not {self.storage!r}.")
        if self.storage.power is not None or self.storage.duration is not None:
            raise ValueError(
                "The portfolio chooses a store's power, so its Storage may have no power or "
                "duration. Tie the sizes with a constraint instead, such as "
                "sizes['battery energy'] == 4 * sizes['battery power']."
            )
        checks.number("energy_cost", self.energy_cost)
        checks.number("power_cost", self.power_cost)
        if self.discharge_power_cost is not None:
            checks.number("discharge_power_cost", self.discharge_power_cost)


def named(what: str, given: Any) -> dict[str, Any]:
    """A mapping, a Series or a table's columns as a dict. None is an empty one."""
    if not isinstance(given, Mapping | pd.Series | pd.DataFrame | None):
        raise ValueError(f"{what} must be a dict or a table, by name; not {type(given).__name__}.")
    return {} if given is None else dict(given)


def check_site(site: Horizon, stores: int) -> None:
    """Refuse a site that no portfolio with this many `stores` could be built for."""
    if not isinstance(site, Horizon):
        raise ValueError(f"site must be an rps.Horizon, not {type(site).__name__}.")
    if not site.demand.any():
        raise ValueError("The site's demand is zero throughout, so there is nothing to supply.")
    if site.reserve.any() and stores != 1:
        raise ValueError(
            f"The site's reserve is kept free in its one store, but there are {stores}. Leave "
            "reserve out, and constrain the level of the store that keeps it."
        )


def yearly_costs(plants: Mapping[str, float], stores: Mapping[str, StoreOption]) -> pd.Series:
    """What one unit of each size costs a year, under the size's name."""
    costs = {name: checks.number(f"plants[{name!r}]", cost) for name, cost in plants.items()}
    for name, option in stores.items():
        if not isinstance(option, StoreOption):
            raise ValueError(f"stores[{name!r}] must be a StoreOption, not {option!r}.")
        own = {"energy": option.energy_cost, "power": option.power_cost}
        if option.discharge_power_cost is not None:
            own["discharge power"] = option.discharge_power_cost
        names = {f"{name} {part}" for part in ("energy", "power", "discharge power")}
        if taken := names & costs.keys():
            raise ValueError(f"Two sizes would be called {min(taken)!r}. Rename one of them.")
        costs |= {f"{name} {part}": cost for part, cost in own.items()}
    return pd.Series(costs, dtype=float)


def store_sizes(name: str, sizes: Mapping[str, Any]) -> tuple[Any, Any, Any]:
    """A store's energy, and its power in and out."""
    power = sizes[f"{name} power"]
    return sizes[f"{name} energy"], power, sizes.get(f"{name} discharge power", power)

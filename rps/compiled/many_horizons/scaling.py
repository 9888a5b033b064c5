"""A horizon as the values of the problem's parameters, in units that make them about 1."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from rps.checks import Array
from rps.compiled.many_horizons.shape import Goal, shape_of
from rps.inputs import Horizon, ModelOptions, Storage, reserve_at_levels, supply_steps

if TYPE_CHECKING:
    from rps.compiled.matrices import CompiledLP


@dataclass(frozen=True, eq=False)
class ScaledProblem:
    """A problem's builder and data, with its units and what is known before any solve."""

    build: Callable[[Goal], "CompiledLP"]
    data: dict[str, float | Array]
    options: ModelOptions
    steps: int
    energy_unit: float  # MWh
    price_unit: float  # currency per MWh
    demand: float  # MWh
    smallest: float  # the size (MWh) that the reserve takes
    generous: float  # a size (MWh) past which a store gains only by burning energy
    sure_share: float  # a share that needs no store; -inf if demand itself may need one
    unserved: str  # what to say if no store lets demand be met

    @property
    def energy(self) -> float:
        """The scale of sizes, MWh."""
        return self.energy_unit * self.steps


def generous_size(storage: Storage, served: float, wind: float, steps: int, hours: float) -> float:
    """A size with room, power and cycles to spare, for `served` and `wind` MWh in all."""
    energy = 3 * (served + wind) if storage.lossy else 1.1 * served
    cycles = (storage.cycles_per_day or np.inf) * steps * hours / 24
    return energy * max(1, (storage.duration or 0) / hours, 1 / cycles) / storage.usable


def store_data(
    storage: Storage, reserve: Array, per_mw: float, per_mwh: float
) -> dict[str, float | Array]:
    """The store's parameters. `reserve` is scaled already, and has a row for each step."""
    return {
        "reserve": reserve,
        "reserve_at_levels": reserve_at_levels(reserve),
        "power": (storage.power or 0) * per_mw,
        "wear_cost": storage.wear_cost * per_mwh,
    }


def scale(horizon: Horizon, options: ModelOptions) -> ScaledProblem:
    """Put a horizon in units of its mean demand and mean price."""
    from rps.compiled.many_horizons.problem import (
        build,  # CVXPY is slow to import; the closed form needs none
    )

    hours, steps, storage = horizon.step_hours, len(horizon), options.storage
    wind, sold = (float(mw.sum()) * hours for mw in (horizon.renewable, horizon.export_limit))
    energy = max(horizon.energy, min(wind, sold)) or sold or 1.0
    prices = np.array([horizon.price, *(price for _, price in horizon.tiers)])
    dearest = max(np.abs(horizon.price).max(), storage.wear_cost)  # a tier may never be reached
    dearest = dearest or np.abs(prices[np.isfinite(prices)]).max()
    typical = horizon.bill / horizon.energy if horizon.energy else 0.0
    price_unit = float(max(typical, 1e-3 * dearest) or options.penalty or 1.0)
    energy_unit = energy / steps
    per_mw = hours / energy_unit

    data = store_data(storage, horizon.reserve / energy_unit, per_mw, 1 / price_unit)
    data |= {
        "price": horizon.price / price_unit,
        "demand": horizon.demand * per_mw,
        "total_demand": horizon.energy / energy_unit,
        "renewable": horizon.renewable * per_mw,
        "export_price": horizon.export_price / price_unit,
        "export_limit": horizon.export_limit * per_mw,
        "demand_charge": horizon.demand_charge / hours / price_unit,
        "penalty": (options.penalty or 0) / price_unit,
    }
    surcharges, import_limit = supply_steps(horizon)
    data["import_limit"] = import_limit * per_mw
    for tier, (threshold, surcharge) in enumerate(surcharges):
        data[f"threshold{tier}"] = threshold * per_mw
        data[f"surcharge{tier}"] = surcharge / price_unit

    shape = shape_of(horizon, options)
    smallest = float(horizon.reserve.max()) / storage.usable
    return ScaledProblem(
        partial(build, shape),
        data,
        options,
        steps,
        energy_unit,
        price_unit,
        horizon.energy,
        smallest,
        smallest + generous_size(storage, max(horizon.energy + sold, energy), wind, steps, hours),
        -np.inf if shape.import_limit else horizon.direct_share,
        "Demand cannot be met within the import limit by any store. Raise it in tiers.",
    )

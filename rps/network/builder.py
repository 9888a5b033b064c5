"""The linear programme of a network: the store block at each site, and DC flow between buses.

docs/network.md has the equations. Flows are energies a step, in the units that `scale` sets.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import cvxpy as cp
import numpy as np
import pandas as pd

from rps import model
from rps.checks import Array
from rps.compiled.matrices import CompiledLP
from rps.compiled.problem import assemble, size_for, store
from rps.compiled.scaling import ScaledProblem, generous_size, store_data
from rps.compiled.shape import Goal, ProblemShape, needs_flows
from rps.inputs import ModelOptions
from rps.network.grid import Grid, at_buses, by_bus, flow_per_angle, incidence, islands


def split(
    size: cp.Expression, count: int, shares: Array | None
) -> tuple[model.Block, cp.Expression]:
    """The total `size` among `count` sites: in fixed `shares`, or as the optimum chooses."""
    if shares is not None:
        return model.Block({}), size * shares
    sizes = cp.Variable(count, nonneg=True)
    return model.Block({"split": cp.sum(sizes) == size}), sizes


@dataclass(frozen=True, eq=False)
class Buses(model.Block):
    wind: cp.Variable  # used at each renewable plant
    local: cp.Expression  # the same at each bus
    angle: cp.Variable


def buses(
    grid: Grid,
    demand: cp.Parameter,
    battery: model.Store,
    sites: pd.Index,
    per_mw: float,
    per_mwh: float,
) -> Buses:
    """What is generated and carried to serve each bus's `demand` and store, and its cost."""
    steps, limit = len(grid), grid.lines["limit"].to_numpy(float) * per_mw
    units = grid.generators.groupby(["bus", "cost"], as_index=False, sort=False)["capacity"].sum()
    made = cp.Variable((steps, len(units)), nonneg=True)
    wind = cp.Variable((steps, grid.renewable.shape[1]), nonneg=True)
    angle = cp.Variable((steps, len(grid.buses)))

    carried, limited = flow_per_angle(grid), np.isfinite(limit)
    local = wind @ at_buses(grid, grid.renewable.columns)
    supply = made @ at_buses(grid, units["bus"]) + local
    sent = angle @ (carried @ incidence(grid))
    flow = angle @ carried[:, limited]
    constraints = {
        "balance": supply == demand + battery.intake @ at_buses(grid, sites) + sent,
        "capacity": made <= np.tile(units["capacity"].to_numpy(float) * per_mw, (steps, 1)),
        "renewable_on_offer": wind <= grid.renewable.to_numpy(float) * per_mw,
        "line_limit": flow <= np.tile(limit[limited], (steps, 1)),
        "reverse_line_limit": -flow <= np.tile(limit[limited], (steps, 1)),
        "reference_angle": angle[:, np.unique(islands(grid), return_index=True)[1]] == 0,
    }
    cost = cp.sum(made @ (units["cost"].to_numpy(float) * per_mwh))
    return Buses(constraints, wind, local, angle, cost=cost)


def build(
    grids: Sequence[Grid],
    sites: pd.Index,
    shares: Array | None,
    options: ModelOptions,
    alpha: float,
    energy_unit: float,
    price_unit: float,
    goal: Goal,
) -> CompiledLP:
    """Grids that share the sizes and one target. The variables of the i-th end in i."""
    size, storage = size_for(goal), options.storage
    whole, sizes = split(size, len(sites), shares)
    blocks, shown = [whole], {"sizes": sizes}
    renewable: model.Value = 0
    for i, grid in enumerate(grids):
        shape = ProblemShape(
            len(grid), grid.step_hours, options.rule, storage, needs_flows(storage)
        )
        battery = store(shape, sizes, len(sites))
        demand = cp.Parameter((len(grid), len(grid.buses)), name=f"demand{i}")
        place = buses(grid, demand, battery, sites, grid.step_hours / energy_unit, 1 / price_unit)
        if not storage.grid_charging:
            local = place.local @ at_buses(grid, sites).T
            place.constraints["no_grid_charging"] = battery.charge <= local
        blocks += [battery, place]
        own = vars(battery) | vars(place)
        shown |= {f"{name}{i}": v for name, v in own.items() if getattr(v, "size", 0)}
        renewable += cp.sum(place.wind)
    if goal == "cost" and alpha == 0:  # the target's long row takes a third of a solve's time
        renewable = cp.Constant(1)
    return assemble(shape, goal, size, blocks, renewable, shown)


def scale(
    grids: Sequence[Grid],
    sites: pd.Index,
    shares: Array | None,
    options: ModelOptions,
    alpha: float,
) -> ScaledProblem:
    """The problem of one target, in units of the mean demand and of what its last MWh costs."""
    hours, steps, storage = grids[0].step_hours, sum(map(len, grids)), options.storage
    demand = sum(grid.energy for grid in grids)
    energy_unit = demand / steps or 1.0
    price_unit = max(_typical_cost(grid) for grid in grids) or 1.0
    per_mw = hours / energy_unit

    data = store_data(storage, np.zeros(1), per_mw, 1 / price_unit) | {"reserve_at_levels": 0}
    data["total_demand"] = demand / energy_unit
    for i, grid in enumerate(grids):
        data[f"demand{i}"] = by_bus(grid, grid.demand) * per_mw

    one_site = max(
        generous_size(storage, g.energy or 1, g.renewable.to_numpy().sum() * hours, len(g), hours)
        for g in grids
    )
    return ScaledProblem(
        partial(build, grids, sites, shares, options, alpha, energy_unit, price_unit),
        data,
        options,
        steps,
        energy_unit,
        price_unit,
        demand,
        smallest=0.0,
        generous=one_site * (len(sites) if shares is None else 1 / shares.min()),
        sure_share=-np.inf,
        unserved="Demand cannot be met within the limits of the lines and generators, by any "
        "store at these sites. To see where, add a very dear generator at each bus, and look at "
        "the prices.",
    )


def _typical_cost(grid: Grid) -> float:
    """The cost of the dearest generator that the mean demand needs, in merit order."""
    units = grid.generators.sort_values("cost")
    cheaper = units["capacity"].cumsum() - units["capacity"]
    needed = cheaper <= grid.demand.to_numpy().sum() / len(grid)
    costs = np.abs(units["cost"].to_numpy(float))
    return float(max(costs[needed].max(initial=0), 1e-3 * costs.max(initial=0)))

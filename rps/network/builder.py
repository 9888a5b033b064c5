"""The linear programme of a network: the store block at each site, and DC flow between buses.

docs/network.md has the equations. Flows are energies a step, in the units that `scale` sets.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd

from rps import model as blocks
from rps.checks import Array
from rps.compiled.matrices import CompiledLP
from rps.compiled.problem import assemble, size_for
from rps.compiled.scaling import (
    Goal,
    ProblemShape,
    ScaledProblem,
    generous_size,
    needs_flows,
    store_data,
)
from rps.inputs import ModelOptions
from rps.model import Block
from rps.network.grid import Grid, at_buses, by_bus, flow_per_angle, incidence, islands


def split(size: Any, count: int, shares: Array | None) -> Block:
    """The total `size` among `count` sites: in fixed `shares`, or as the optimum chooses."""
    if shares is not None:
        return Block(sizes=size * shares, constraints=[], cost=0)
    sizes = blocks.chosen(count)
    return Block(sizes=sizes, constraints=[cp.sum(sizes) == size], cost=0)


def buses(
    grid: Grid, demand: Any, battery: Block, sites: pd.Index, per_mw: float, per_mwh: float
) -> Block:
    """What is generated and carried to serve each bus's `demand` and store, and its cost."""
    steps, limit = len(grid), grid.lines["limit"].to_numpy(float) * per_mw
    units = grid.generators.groupby(["bus", "cost"], as_index=False, sort=False)["capacity"].sum()
    made, wind = blocks.chosen(steps, len(units)), blocks.chosen(steps, grid.renewable.shape[1])
    angle = cp.Variable((steps, len(grid.buses)))

    carried, limited = flow_per_angle(grid), np.isfinite(limit)
    local = wind @ at_buses(grid, grid.renewable.columns)
    supply = made @ at_buses(grid, units["bus"]) + local
    sent = angle @ (carried @ incidence(grid))
    flow = angle @ carried[:, limited]
    constraints = [
        supply == demand + battery.intake @ at_buses(grid, sites) + sent,
        made <= np.tile(units["capacity"].to_numpy(float) * per_mw, (steps, 1)),
        wind <= grid.renewable.to_numpy(float) * per_mw,
        flow <= np.tile(limit[limited], (steps, 1)),
        -flow <= np.tile(limit[limited], (steps, 1)),
        angle[:, np.unique(islands(grid), return_index=True)[1]] == 0,
    ]
    cost = cp.sum(made @ (units["cost"].to_numpy(float) * per_mwh))
    return Block(wind=wind, local=local, angle=angle, constraints=constraints, cost=cost)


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
    whole = split(size, len(sites), shares)
    parts, shown = [whole], {"sizes": whole.sizes}
    renewable: Any = 0
    for i, grid in enumerate(grids):
        form = ProblemShape(len(grid), grid.step_hours, options.rule, storage, needs_flows(storage))
        battery = blocks.store(form, whole.sizes, len(sites))
        demand = blocks.given(f"demand{i}", len(grid), len(grid.buses))
        place = buses(grid, demand, battery, sites, grid.step_hours / energy_unit, 1 / price_unit)
        if not storage.grid_charging:
            place.constraints += [battery.charge <= place.local @ at_buses(grid, sites).T]
        parts += [battery, place]
        own = vars(battery) | vars(place)
        shown |= {f"{name}{i}": v for name, v in own.items() if getattr(v, "size", 0)}
        renewable += cp.sum(place.wind)
    if goal == "cost" and alpha == 0:  # the target's long row takes a third of a solve's time
        renewable = cp.Constant(1)
    return assemble(form, goal, size, parts, renewable, shown)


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

    data = store_data(storage, np.zeros(1), per_mw, 1 / price_unit) | {"held": 0}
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

"""The linear programme of a network: the store block at each site, and DC flow between buses.

docs/network.md has the equations. Flows are energy per step, in the units that `scale` sets.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd

from rps import model
from rps.checks import Array
from rps.compiled.many_horizons.problem import assemble, size_for, store
from rps.compiled.many_horizons.scaling import ScaledProblem, generous_size, store_data
from rps.compiled.many_horizons.shape import Goal, ProblemShape, needs_flows
from rps.compiled.matrices import CompiledLP
from rps.inputs import ModelOptions, Storage
from rps.network.grid import Grid, at_buses, by_bus, flow_per_angle, incidence, islands


@dataclass(frozen=True)
class Layout:
    """What a grid's compiled problem depends on. The days of one network have equal layouts.

    Demand, renewable power, limits, capacities and costs are no part of it: they are parameters.
    """

    key: tuple[Any, ...]
    grid: Grid = field(compare=False)
    unit_buses: tuple[Any, ...]  # the bus of each of the `merged_generators`


def split(
    size: cp.Expression, count: int, shares: Sequence[float] | None
) -> tuple[model.Block, cp.Expression]:
    """The total `size` among `count` sites: in fixed `shares`, or as the optimum chooses."""
    if shares is not None:
        return model.Block({}), size * np.array(shares)
    sizes = cp.Variable(count, nonneg=True)
    return model.Block({"split": cp.sum(sizes) == size}), sizes


@dataclass(frozen=True, eq=False)
class Buses(model.Block):
    """The generators, lines and bus balances of one grid."""

    wind: cp.Variable  # used at each renewable plant
    local: cp.Expression  # the same, added up at each bus
    angle: cp.Variable


def buses(layout: Layout, number: int, battery: model.Store, sites: Sequence[Any]) -> Buses:
    """What is generated and carried to serve each bus's demand and store, and its cost.

    The names of its parameters end in the grid's `number`.
    """
    grid, steps = layout.grid, len(layout.grid)
    limited = np.isfinite(grid.lines["limit"].to_numpy(float))

    def parameter(name: str, *shape: int) -> Any:
        return cp.Parameter(shape, name=f"{name}{number}") if all(shape) else np.zeros(shape)

    generated = cp.Variable((steps, len(layout.unit_buses)), nonneg=True)
    wind = cp.Variable((steps, grid.renewable.shape[1]), nonneg=True)
    angle = cp.Variable((steps, len(grid.buses)))
    demand, limit = parameter("demand", *angle.shape), parameter("limit", steps, limited.sum())

    per_angle = flow_per_angle(grid)
    local = wind @ at_buses(grid, grid.renewable.columns)
    supply = generated @ at_buses(grid, layout.unit_buses) + local
    sent = angle @ (per_angle @ incidence(grid))
    flow = angle @ per_angle[:, limited]
    reference_buses = np.unique(islands(grid), return_index=True)[1]  # one on each island
    constraints = {
        "balance": supply == demand + battery.intake @ at_buses(grid, sites) + sent,
        "capacity": generated <= parameter("capacity", *generated.shape),
        "renewable_on_offer": wind <= parameter("renewable", *wind.shape),
        "line_limit": flow <= limit,
        "reverse_line_limit": -flow <= limit,
        "reference_angle": angle[:, reference_buses] == 0,
    }
    cost = cp.sum(generated @ parameter("cost", len(layout.unit_buses)))
    return Buses(constraints, wind, local, angle, cost=cost)


def build(
    layouts: tuple[Layout, ...],
    sites: tuple[Any, ...],
    shares: tuple[float, ...] | None,
    storage: Storage,
    has_target: bool,
    goal: Goal,
) -> CompiledLP:
    """Grids that share the sizes and one target. Grid i's variables have names that end in i."""
    size = size_for(goal)
    whole, sizes = split(size, len(sites), shares)
    blocks, shown = [whole], {"sizes": sizes}
    renewable: model.Value = 0
    for i, layout in enumerate(layouts):
        grid = layout.grid
        shape = ProblemShape(len(grid), grid.step_hours, "generated", storage, needs_flows(storage))
        battery = store(shape, sizes, len(sites))
        place = buses(layout, i, battery, sites)
        if not storage.grid_charging:
            local = place.local @ at_buses(grid, sites).T
            place.constraints["no_grid_charging"] = battery.charge <= local
        blocks += [battery, place]
        own = vars(battery) | vars(place)
        shown |= {f"{name}{i}": v for name, v in own.items() if getattr(v, "size", 0)}
        renewable += cp.sum(place.wind)
    if goal == "cost" and not has_target:  # a solve is a third quicker without the target's row
        renewable = cp.Constant(1)
    return assemble(shape, goal, size, blocks, renewable, shown)


# Compiling one day takes as long as solving it, so a loop over days compiles only once.
build_once = lru_cache(maxsize=16)(build)
_MOST_CACHED_STEPS = 100  # longer problems are seldom repeated, and would hold on to much memory


def scale(
    grids: Sequence[Grid],
    sites: pd.Index,
    shares: Array | None,
    options: ModelOptions,
    alpha: float,
) -> ScaledProblem:
    """The problem for one target, scaled so that its numbers are near 1.

    The unit of energy is the mean demand of a step, and that of price is a typical marginal cost.
    """
    hours, steps, storage = grids[0].step_hours, sum(map(len, grids)), options.storage
    demand = sum(grid.energy for grid in grids)
    energy_unit = demand / steps or 1.0
    price_unit = max(_typical_cost(grid) for grid in grids) or 1.0
    per_mw = hours / energy_unit

    data = store_data(storage, np.zeros(1), per_mw, 1 / price_unit) | {"reserve_at_levels": 0}
    data["total_demand"] = demand / energy_unit
    layouts = []
    for i, grid in enumerate(grids):
        units, limit = merged_generators(grid), grid.lines["limit"].to_numpy(float)
        each_step = (len(grid), 1)
        data[f"demand{i}"] = by_bus(grid, grid.demand) * per_mw
        data[f"renewable{i}"] = grid.renewable.to_numpy(float) * per_mw
        data[f"limit{i}"] = np.tile(limit[np.isfinite(limit)] * per_mw, each_step)
        data[f"capacity{i}"] = np.tile(units["capacity"].to_numpy(float) * per_mw, each_step)
        data[f"cost{i}"] = units["cost"].to_numpy(float) / price_unit
        layouts.append(_layout(grid, units))

    one_site = max(
        generous_size(storage, g.energy or 1, g.renewable.to_numpy().sum() * hours, len(g), hours)
        for g in grids
    )
    builder = build_once if steps <= _MOST_CACHED_STEPS else build
    fixed = None if shares is None else tuple(shares)
    return ScaledProblem(
        partial(builder, tuple(layouts), tuple(sites), fixed, storage, alpha > 0),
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
        "store at these sites. To see where, add a very expensive generator at each bus, and look "
        "for high prices.",
    )


def merged_generators(grid: Grid) -> pd.DataFrame:
    """The generators, with those of one bus and one cost added up into one."""
    return grid.generators.groupby(["bus", "cost"], as_index=False, sort=False)[["capacity"]].sum()


def _layout(grid: Grid, units: pd.DataFrame) -> Layout:
    lines = grid.lines
    limited = np.isfinite(lines["limit"].to_numpy(float))
    columns = grid.buses, grid.renewable.columns, lines["bus0"], lines["bus1"], lines["x"], limited
    key = (len(grid), grid.step_hours, *(tuple(column.tolist()) for column in columns))
    return Layout(key, grid, tuple(units["bus"]))


def _typical_cost(grid: Grid) -> float:
    """The cost of the dearest generator that the mean demand needs, in merit order."""
    units = grid.generators.sort_values("cost")
    cheaper = units["capacity"].cumsum() - units["capacity"]
    needed = cheaper <= grid.demand.to_numpy().sum() / len(grid)
    costs = np.abs(units["cost"].to_numpy(float))
    return float(max(costs[needed].max(initial=0), 1e-3 * costs.max(initial=0)))

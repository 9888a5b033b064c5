"""The model's blocks on `cp.Parameter`s, put together for each question that is asked of them.

`scaling` fills the parameters in by name. Its unit of time is one step, so that a flow is also the
energy of that step.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

import cvxpy as cp

from rps import model
from rps.compiled.many_horizons.shape import Goal, ProblemShape
from rps.compiled.matrices import CompiledLP
from rps.inputs import Storage


@lru_cache(maxsize=64)
def build(shape: ProblemShape, goal: Goal) -> CompiledLP:
    """One site's problem. It is compiled once, and filled in for each horizon, α and β."""
    shape = replace(shape, flows=shape.flows or goal == "plan")
    size, storage = size_for(goal), _per_step(shape)
    battery = store(shape, size)
    place = model.site([battery], _site_parameters(shape), hours=1)
    counted = model.count(shape.rule, [battery], place, hours=1)
    ties = None
    if goal == "plan":
        # Break ties by least cycling, then by state of charge, then by most renewables.
        fullness = cp.mean(battery.level) * (-1 if storage.cyclic else 1)
        green = counted.energy if shape.rule == "at_least" else cp.sum(place.renewable)
        ties = cp.sum(battery.charge + battery.discharge) - fullness / 2 - green / 4
    blocks = [battery, place, counted]
    if goal == "buy":
        capital = cp.Parameter(name="annuity") * size
        blocks.append(model.Block({"capacity": size <= cp.Parameter(name="beta")}, cost=capital))
    shown = vars(counted) | vars(place) | vars(battery) | {"size": size}
    return assemble(shape, goal, size, blocks, counted.energy, shown, ties)


def size_for(goal: Goal) -> cp.Expression:
    """β: a parameter, unless the question leaves it open."""
    if goal in ("size", "reach", "buy"):
        return cp.Variable(nonneg=True)
    return cp.Parameter(name="beta")


def store(shape: ProblemShape, size: cp.Expression, *sites: int) -> model.Store:
    """The store's block. On a network, it has a column for each of the `sites`."""
    data = model.StoreData(
        power=None if shape.storage.power is None else cp.Parameter(name="power"),
        wear_cost=cp.Parameter(name="wear_cost"),
        reserve=cp.Parameter((shape.steps, *sites), name="reserve"),
        reserve_at_levels=cp.Parameter((shape.steps + 1, *sites), name="reserve_at_levels"),
    )
    storage, level_only = _per_step(shape), not shape.flows
    return model.store(storage, size, data, (shape.steps, *sites), hours=1, level_only=level_only)


def assemble(
    shape: ProblemShape,
    goal: Goal,
    size: cp.Expression,
    blocks: Sequence[model.Block],
    counted: model.Value,
    shown: Mapping[str, object],
    ties: cp.Expression | None = None,
) -> CompiledLP:
    """The problem of `goal` on these `blocks`. The variables in `shown` can be read back."""
    if goal in ("share", "reach"):
        objective = cp.Parameter(name="total_demand") - counted
    else:
        penalty = cp.Parameter(name="penalty") if shape.penalty else None
        blocks = [
            *blocks,
            model.target(shape.rule, counted, cp.Parameter(name="required"), penalty),
        ]
        objective = size if goal == "size" else cp.sum([block.cost for block in blocks])
    constraints = [constraint for block in blocks for constraint in block.constraints.values()]
    return CompiledLP(objective, constraints, shown, ties)


def _per_step(shape: ProblemShape) -> Storage:
    """The battery, with its times counted in steps and not in hours."""
    storage, hours = shape.storage, shape.step_hours
    shortest = 1e-6  # steps. So short a duration never binds, and a shorter one costs precision.
    return replace(
        storage,
        duration=storage.duration and max(storage.duration / hours, shortest),
        self_discharge=min(1 - storage.retention(hours), 1 - 1e-16),
        cycles_per_day=storage.cycles_per_day and storage.cycles_per_day * hours,
    )


def _site_parameters(shape: ProblemShape) -> model.SiteData:
    def series(name: str) -> cp.Parameter:
        return cp.Parameter(shape.steps, name=name)

    return model.SiteData(
        price=series("price"),
        demand=series("demand"),
        renewable=series("renewable"),
        surcharges=[(series(f"threshold{i}"), series(f"surcharge{i}")) for i in range(shape.tiers)],
        import_limit=(slice(None), series("import_limit")) if shape.import_limit else None,
        export=(series("export_price"), series("export_limit")) if shape.export else None,
        demand_charge=cp.Parameter(name="demand_charge") if shape.demand_charge else None,
    )

"""The linear programme, block by block: the store, the site and the target.

docs/model.md has the equations, and the numbers here are the paper's. Flows are energies a step.
`size` is β. Data enters through `given`, by the names that `rps.compiled.scaling` fills in.
"""

from types import SimpleNamespace
from typing import Any

import cvxpy as cp

from rps.compiled.scaling import ProblemShape


class Block(SimpleNamespace):
    """A part of the problem: its `constraints`, its `cost`, and its variables by name."""


def given(name: str, *shape: int) -> Any:
    """A number or an array that is filled in for each horizon."""
    return cp.Parameter(shape, name=name)


def chosen(*shape: int) -> Any:
    """A decision, at least 0: eq. 7."""
    return cp.Variable(shape, nonneg=True)


def store(form: ProblemShape, size: Any, *sites: int) -> Block:
    """The store's level and flows. On a network, each has a column for each of the `sites`."""
    battery, steps, hours = form.storage, form.steps, form.step_hours
    level = chosen(steps + 1, *sites)
    before, after = level[:-1], level[1:]
    room = battery.usable * size
    constraints = [level <= room - given("held", steps + 1, *sites)]  # eqs. 8 and 12
    if battery.cyclic:
        constraints += [level[0] == level[-1]]
    else:
        constraints += [level[0] == 0, level[-1] == 0]  # eq. 4
    if not form.flows:  # an ideal store needs no more than its level: eq. 5
        return Block(level=level, intake=after - before, constraints=constraints, cost=0)

    charge, discharge = chosen(steps, *sites), chosen(steps, *sites)
    kept = battery.retention(hours) * before
    added, taken = battery.charge_efficiency * charge, discharge / battery.discharge_efficiency
    constraints += [after == kept + added - taken]  # eq. 5, with losses
    if battery.lossy:  # or else a store of size 0 could burn energy
        constraints += [kept + added <= room - given("reserve", steps, *sites), taken <= kept]
    if battery.power is not None or battery.duration is not None:
        most = size * hours / battery.duration if battery.duration else given("power")
        constraints += [charge <= most, discharge <= most]
    if battery.cycles_per_day is not None:
        cycles = battery.cycles_per_day * steps * hours / 24
        constraints += [cp.sum(discharge, axis=0, keepdims=True) <= cycles * room]
    return Block(
        level=level,
        charge=charge,
        discharge=discharge,
        intake=charge - discharge,
        constraints=constraints,
        cost=given("wear_cost") * cp.sum(discharge),
    )


def site(form: ProblemShape, battery: Block) -> Block:
    """What is bought, generated and sold to serve the demand and the store, and its bill."""
    steps = form.steps
    grid, wind = chosen(steps), chosen(steps)  # the paper's g + a, and r^d + r^s
    demand, export = given("demand", steps), chosen(steps) if form.export else 0
    constraints = [
        grid + wind == demand + battery.intake + export,  # eq. 2
        wind <= given("renewable", steps),  # eq. 6
    ]
    cost = given("price", steps) @ grid  # eq. 1
    for tier in range(form.tiers):
        above = chosen(steps)
        constraints += [above >= grid - given(f"threshold{tier}", steps)]
        cost += given(f"surcharge{tier}", steps) @ above
    if form.import_limit:
        constraints += [grid <= given("import_limit", steps)]
    if form.export:
        constraints += [export <= given("export_limit", steps)]
        cost -= given("export_price", steps) @ export
    if form.demand_charge:
        peak = chosen()
        constraints += [grid <= peak]
        cost += given("demand_charge") * peak
    if not form.storage.grid_charging:
        constraints += [battery.charge <= wind]
    return Block(
        grid=grid, wind=wind, export=export, demand=demand, constraints=constraints, cost=cost
    )


def count(form: ProblemShape, battery: Block, place: Block) -> Block:
    """The energy that the rule counts as renewable."""
    if form.rule == "generated":
        return Block(energy=cp.sum(place.wind), constraints=[], cost=0)
    if form.rule != "at_least":
        return Block(energy=cp.sum(place.demand - place.grid), constraints=[], cost=0)

    # To count deliveries, follow the renewable part of the store's charge, level and discharge.
    steps, storage = form.steps, form.storage
    direct, stored, released, level = chosen(steps), chosen(steps), chosen(steps), chosen(steps + 1)
    kept = storage.retention(form.step_hours) * level[:-1]
    added, taken = storage.charge_efficiency * stored, released / storage.discharge_efficiency
    constraints = [
        direct + stored <= place.wind,
        stored <= battery.charge if storage.grid_charging else stored == battery.charge,
        released <= battery.discharge,
        direct + released <= place.demand,
        level <= battery.level,
        level[1:] <= kept + added - taken,
        level[0] == level[-1],
    ]
    energy = cp.sum(direct + released)
    return Block(energy=energy, direct=direct, released=released, constraints=constraints, cost=0)


def target(form: ProblemShape, counted: Any) -> Block:
    """The renewable target on the `counted` energy: eq. 3."""
    required = given("required")
    if form.rule == "exact":
        return Block(constraints=[counted == required], cost=0)
    if not form.penalty:
        return Block(constraints=[counted >= required], cost=0)
    shortfall = chosen()
    return Block(constraints=[counted + shortfall >= required], cost=given("penalty") * shortfall)

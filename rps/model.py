"""The model in CVXPY: the paper's equations, in MW and MWh.

An operator serves a demand from the grid, from renewables and from a store, at least cost. The
linear programme has four blocks: `store`, `site`, `count` and `target`. `build_model` joins them
for one horizon. Equation numbers are the paper's, and docs/model.md has them all.

The blocks hold in any units. So `rps.compiled` gives them scaled `cp.Parameter`s where
`build_model` gives them arrays, and both solve the same equations.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike

from rps import checks
from rps.alignment import aligned
from rps.checks import Array
from rps.inputs import Horizon, Storage, checked_options, reserve_at_levels, supply_steps

Value = float | Array | cp.Expression
Constraints = dict[str, cp.Constraint]


@dataclass(frozen=True)
class StoreData:
    """The numbers that the store's block takes, beside those of a `Storage`."""

    power: Value | None  # the limit on charge and on discharge, MW
    wear_cost: Value  # per MWh delivered
    reserve: Value  # the capacity that stays unused in each step, MWh: the paper's Δ
    reserve_at_levels: Value  # the same at each of the T + 1 instants between the steps
    discharge_power: Value | None = None  # the limit on discharge, if it is not `power`


@dataclass(frozen=True)
class SiteData:
    """The numbers that the site's block takes. An option that is None builds no constraint."""

    price: Value  # per MWh, in each step
    demand: Array | cp.Expression  # MW
    renewable: Value  # MW on offer
    surcharges: list[tuple[Value, Value]]  # above each threshold (MW), an extra price per MWh
    import_limit: tuple[Array | slice, Value] | None  # the steps that have one, and their MW
    export: tuple[Value, Value] | None  # its price per MWh, and its limit in MW
    demand_charge: Value | None  # per MW of the highest purchase
    extra_load: Value = 0


@dataclass(frozen=True, eq=False)
class Block:
    """A part of the problem: its constraints by name, and its cost in currency."""

    constraints: Constraints
    cost: Value = field(default=0, kw_only=True)


@dataclass(frozen=True, eq=False)
class Store(Block):
    storage: Storage
    level: cp.Variable  # the state of charge before each step and after the last, MWh
    charge: cp.Variable  # MW drawn from the bus
    discharge: cp.Variable  # MW delivered to the bus
    intake: cp.Expression  # charge less discharge


@dataclass(frozen=True, eq=False)
class Site(Block):
    grid: cp.Variable  # MW bought: the paper's g + a
    renewable: cp.Variable  # MW of renewables used: the paper's r^d + r^s
    export: cp.Expression  # MW sold
    demand: Value


@dataclass(frozen=True, eq=False)
class Count(Block):
    energy: cp.Expression  # the MWh that count as renewable
    served: cp.Expression | None = None  # under "at_least", the renewable MW that reach demand


@dataclass(frozen=True, eq=False)
class Target(Block):
    shortfall: cp.Variable | None = None  # with a penalty, the MWh that are fined


def store(
    storage: Storage,
    size: Value,
    data: StoreData,
    shape: tuple[int, ...],
    hours: float,
    level_only: bool = False,
) -> Store:
    """A store of `size` MWh. `shape` is (steps,) or, on a network, (steps, sites).

    With `level_only`, which suits the ideal store alone, `charge` and `discharge` stay unused.
    """
    steps, *sites = shape
    level = cp.Variable((steps + 1, *sites), nonneg=True)
    charge, discharge = cp.Variable(shape, nonneg=True), cp.Variable(shape, nonneg=True)
    room = storage.usable * size

    constraints = {"room": level <= room - data.reserve_at_levels}  # eqs. 8 and 12
    if storage.cyclic:
        constraints["opening_level"] = level[0] == level[-1]
    else:
        constraints["opening_level"] = level[0] == 0  # eq. 4
        constraints["closing_level"] = level[-1] == 0
    if level_only:
        intake = (level[1:] - level[:-1]) / hours
        return Store(constraints, storage, level, charge, discharge, intake)

    kept = storage.retention(hours) * level[:-1]
    added = hours * storage.charge_efficiency * charge
    taken = hours / storage.discharge_efficiency * discharge
    constraints["state_of_charge"] = level[1:] == kept + added - taken  # eq. 5, with losses
    if storage.lossy:  # without these, a store of size 0 could burn energy
        constraints["charge_fits"] = kept + added <= room - data.reserve
        constraints["discharge_is_stored"] = taken <= kept
    power = size / storage.duration if storage.duration else data.power
    if power is not None:
        constraints["charge_power"] = charge <= power
        power_out = power if data.discharge_power is None else data.discharge_power
        constraints["discharge_power"] = discharge <= power_out
    if storage.cycles_per_day is not None:
        cycles = storage.cycles_per_day * steps * hours / 24
        constraints["cycles"] = hours * cp.sum(discharge, axis=0, keepdims=True) <= cycles * room
    wear = data.wear_cost * (hours * cp.sum(discharge))
    return Store(constraints, storage, level, charge, discharge, charge - discharge, cost=wear)


def site(stores: Sequence[Store], data: SiteData, hours: float) -> Site:
    """What is bought, generated and sold to serve the demand and the stores, and the bill."""
    steps = data.demand.size
    grid, renewable = cp.Variable(steps, nonneg=True), cp.Variable(steps, nonneg=True)  # eq. 7
    export = cp.Variable(steps, nonneg=True) if data.export else cp.Constant(np.zeros(steps))

    load = sum((battery.intake for battery in stores), data.demand + export + data.extra_load)
    constraints = {
        "balance": load - grid - renewable == 0,  # eq. 2. This way round, its dual is a price.
        "renewable_on_offer": renewable <= data.renewable,  # eq. 6
    }
    cost = data.price @ (hours * grid)  # eq. 1
    for tier, (threshold, surcharge) in enumerate(data.surcharges):
        above = cp.Variable(steps, nonneg=True)
        constraints[f"tier_{tier}"] = above >= grid - threshold
        cost += surcharge @ (hours * above)
    if data.import_limit:
        limited, import_limit = data.import_limit
        constraints["import_limit"] = grid[limited] <= import_limit
    if data.export:
        export_price, export_limit = data.export
        constraints["export_limit"] = export <= export_limit
        cost -= export_price @ (hours * export)
    if data.demand_charge is not None:
        peak = cp.Variable(nonneg=True)
        constraints["peak"] = grid <= peak
        cost += data.demand_charge * peak
    if charges := [battery.charge for battery in stores if not battery.storage.grid_charging]:
        constraints["no_grid_charging"] = sum(charges) <= renewable
    return Site(constraints, grid, renewable, export, data.demand, cost=cost)


def count(rule: str, stores: Sequence[Store], place: Site, hours: float) -> Count:
    """The energy that the `rule` counts as renewable."""
    if rule == "generated":
        return Count({}, hours * cp.sum(place.renewable))
    if rule in ("exact", "purchase_cap"):
        return Count({}, hours * cp.sum(place.demand - place.grid))

    if not stores:  # then what is not bought is delivered, which takes no further variable
        not_bought = place.demand - place.grid
        return Count({}, hours * cp.sum(not_bought), not_bought)

    # "at_least" counts deliveries, so it follows the renewable ("green") part of each store.
    # All green energy passes through one balance, so one store may also fill another.
    served = cp.Variable(place.grid.size, nonneg=True)
    green_load: cp.Expression = served
    constraints = {"green_demand": served <= place.demand}
    for number, battery in enumerate(stores):
        own, green_intake = _green_part(battery, hours)
        constraints |= {f"{name}_{number}" if number else name: row for name, row in own.items()}
        green_load += green_intake
    constraints["green_supply"] = green_load <= place.renewable
    return Count(constraints, hours * cp.sum(served), served)


def _green_part(battery: Store, hours: float) -> tuple[Constraints, cp.Expression]:
    """The constraints on a store's renewable energy, and its renewable charge less discharge."""
    storage, charge = battery.storage, battery.charge
    stored, released = cp.Variable(charge.size, nonneg=True), cp.Variable(charge.size, nonneg=True)
    level = cp.Variable(battery.level.size, nonneg=True)
    kept = storage.retention(hours) * level[:-1]
    added = hours * storage.charge_efficiency * stored
    taken = hours / storage.discharge_efficiency * released
    constraints = {
        "green_charge": stored <= charge if storage.grid_charging else stored == charge,
        "green_discharge": released <= battery.discharge,
        "green_level": level <= battery.level,
        "green_state_of_charge": level[1:] <= kept + added - taken,
        "green_opening_level": level[0] == level[-1],
    }
    return constraints, stored - released


def target(rule: str, counted: Value, required: cp.Expression, penalty: Value | None) -> Target:
    """Eq. 3, in MWh. Under every rule, its dual is what one more required MWh costs."""
    missing = required - counted
    if rule == "exact":
        return Target({"target": missing == 0})
    if penalty is None:
        return Target({"target": missing <= 0})
    shortfall = cp.Variable(nonneg=True)
    return Target({"target": missing <= shortfall}, shortfall, cost=penalty * shortfall)


class OpenProblem:
    """A cost and named constraints, which are open to change. All else is fixed once built."""

    cost: cp.Expression
    constraints: Constraints  # a subclass sets this last

    def problem(self) -> cp.Problem:
        """A plain CVXPY problem of the cost and the constraints as they now stand."""
        for name, constraint in self.constraints.items():
            if not isinstance(constraint, cp.Constraint):
                raise ValueError(
                    f"constraints[{name!r}] is a {type(constraint).__name__}. Give each name one "
                    "CVXPY constraint, such as model.grid <= 5."
                )
        return cp.Problem(cp.Minimize(self.cost), list(self.constraints.values()))

    def __setattr__(self, name: str, value: object) -> None:
        if "constraints" in vars(self) and name not in ("cost", "constraints"):
            own = type(self).__name__.lower()
            raise AttributeError(
                f"Setting {own}.{name} would not change the problem. Set {own}.cost, an entry of "
                f"{own}.constraints, or a parameter's value, as in {own}.alpha.value = 0.4."
            )
        super().__setattr__(name, value)


@dataclass(eq=False, repr=False)
class Model(OpenProblem):
    """One horizon's linear programme, open to change. `rps.build_model` makes one.

    Attributes:
        alpha, beta: The target (a fraction) and the store's size (MWh), as `cp.Parameter`s.
        grid, renewable, export: The MW bought, used and sold in each step.
        charge, discharge: The store's MW at the bus in each step. Where it costs nothing, as in a
            store with no losses, a solver may return both at once: then read their difference.
        level: The state of charge before each step and after the last, MWh.
        counted: The MWh that the rule counts as renewable. Where an "at_least" target does not
            bind, it is only a lower bound on what was delivered.
        cost: What is minimised, in currency. Add to it, or replace it.
        constraints: The constraints by name. Add to them, replace one, or delete one.
    """

    alpha: cp.Expression
    beta: cp.Expression
    grid: cp.Variable
    renewable: cp.Variable
    export: cp.Expression
    charge: cp.Variable
    discharge: cp.Variable
    level: cp.Variable
    counted: cp.Expression
    cost: cp.Expression
    constraints: Constraints


def build_model(
    horizon: Horizon,
    alpha: float | cp.Expression,
    beta: float | cp.Expression = 0,
    rule: str = "exact",
    storage: Storage | None = None,
    penalty: float | None = None,
    power: float | cp.Expression | None = None,
    renewable: ArrayLike | cp.Expression | None = None,
    extra_load: ArrayLike | cp.Expression = 0,
) -> Model:
    """The model of one horizon in CVXPY, to solve, to change, or to trace with `rps.fbs_curve`.

    `alpha`, `beta`, `power`, `renewable` and `extra_load` may be CVXPY expressions, so that the
    solver chooses them. docs/extend.md has recipes.

    Args:
        horizon: Prices, demand and renewable generation.
        alpha: The renewable share of demand, a fraction.
        beta: The store's size, MWh. It enters through one constraint, "capacity", whose dual is
            therefore what the next MWh of storage saves.
        rule, storage, penalty: As in `rps.cost_curve`.
        power: The limit on charge and discharge, MW, for a `storage` that has none of its own.
        renewable: The MW on offer in each step, in place of the horizon's.
        extra_load: MW in each step that join the balance, such as a vehicle; negative for a
            supply. They are no part of the demand that `alpha` is a share of.
    """
    options = checked_options(rule, storage, penalty, "clarabel", horizon)
    storage, hours = options.storage, horizon.step_hours
    if not isinstance(alpha, cp.Expression):
        alpha = cp.Parameter(name="alpha", value=checks.fraction("alpha", alpha))
    if not isinstance(beta, cp.Expression):
        beta = cp.Parameter(name="beta", value=checks.number("beta", beta))

    size = cp.Variable(nonneg=True)
    capacity = Block({"capacity": size <= one_number("beta", beta)})
    battery = store(storage, size, store_data(horizon, storage, power), (len(horizon),), hours)
    place = site([battery], site_data(horizon, rule, renewable, extra_load), hours)
    counted = count(rule, [battery], place, hours)
    required = one_number("alpha", alpha) * cp.Constant(horizon.energy)
    standard = target(rule, counted.energy, required, options.penalty)

    blocks = capacity, battery, place, counted, standard
    return Model(
        alpha=alpha,
        beta=beta,
        grid=place.grid,
        renewable=place.renewable,
        export=place.export,
        charge=battery.charge,
        discharge=battery.discharge,
        level=battery.level,
        counted=counted.energy,
        cost=cp.sum([block.cost for block in blocks]),
        constraints={name: row for block in blocks for name, row in block.constraints.items()},
    )


def store_data(horizon: Horizon, storage: Storage, power: Value | None) -> StoreData:
    if power is not None and (storage.power is not None or storage.duration is not None):
        raise ValueError(
            "power is given, and storage has a power or a duration of its own. Give one of them."
        )
    power = storage.power if power is None else one_number("power", power)
    return StoreData(power, storage.wear_cost, horizon.reserve, reserve_at_levels(horizon.reserve))


def site_data(horizon: Horizon, rule: str, renewable: object, extra_load: object) -> SiteData:
    extra = _each_step("extra_load", extra_load, horizon, signed=True)
    if rule in ("exact", "purchase_cap") and (isinstance(extra, cp.Expression) or extra.any()):
        raise ValueError(
            f"rule={rule!r} counts all that is not bought as renewable, so it would miscount "
            "extra_load. Use rule='at_least' or 'generated'. For a second store, use "
            "rps.portfolio: docs/extend.md has the recipes, under 'What to build'."
        )
    on_offer = horizon.renewable if renewable is None else renewable
    surcharges, import_limit = supply_steps(horizon)
    limited = np.isfinite(import_limit)
    return SiteData(
        price=horizon.price,
        demand=horizon.demand,
        renewable=_each_step("renewable", on_offer, horizon),
        surcharges=[(above, surcharge) for above, surcharge in surcharges if surcharge.any()],
        import_limit=(limited, import_limit[limited]) if limited.any() else None,
        export=(horizon.export_price, horizon.export_limit) if horizon.export_limit.any() else None,
        demand_charge=horizon.demand_charge or None,
        extra_load=extra,
    )


def one_number(name: str, value: object) -> float | cp.Expression:
    if not isinstance(value, cp.Expression):
        return checks.number(name, value)
    if value.size != 1:
        raise ValueError(f"{name} must be one number, but its shape is {value.shape}.")
    return cp.sum(value) if value.shape else value


def checked_series(name: str, values: object, horizon: Horizon, signed: bool = False) -> Array:
    """One number for each of the horizon's steps, in the order of their times if they have any."""
    in_order = aligned({name: values}, horizon.step_hours)[0][name]
    return checks.series(name, in_order, steps=len(horizon), signed=signed)


def _each_step(
    name: str, values: object, horizon: Horizon, signed: bool = False
) -> Array | cp.Expression:
    if not isinstance(values, cp.Expression):
        return checked_series(name, values, horizon, signed)
    if values.shape not in ((), (len(horizon),)):
        raise ValueError(
            f"{name} must hold one number for each of the {len(horizon)} steps, but its shape is "
            f"{values.shape}."
        )
    return values

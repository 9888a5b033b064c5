"""What the model is given: one horizon of data, and the store."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rps import checks
from rps.alignment import aligned
from rps.checks import Array

RULES = ("exact", "at_least", "generated", "purchase_cap")
SOLVERS = ("clarabel", "highs")

# A target missed by less than this share of demand counts as met, under every method.
REACH = 1e-9


@dataclass(frozen=True, eq=False, init=False)
class Horizon:
    """The steps that are planned together, such as a day or a year.

    pandas Series are matched by their index, and an index of times sets the order and the step.

    Args:
        price: Grid price in each step, per MWh. May be negative.
        demand: Demand in each step, MW.
        renewable: Free renewable power on offer in each step, MW. It may be curtailed.
        step_hours: Length of a step, hours. By default that of the index, or else 1.
        tiers: A convex supply cost, as (threshold, price) pairs in rising order. Power bought
            above the threshold (MW) costs that price (per MWh), and a price of `inf` makes the
            threshold an import limit. Each is one number or one for each step.
        reserve: Capacity that the plan must leave unused throughout a step, MWh: the paper's Δ.
            One number or one for each step, as are the next two.
        export_price: What an export earns, per MWh. It may not exceed `price`.
        export_limit: The most that may be exported, MW. At 0, the default, nothing is sold.
        demand_charge: Paid once a horizon on its highest purchase, per MW.
    """

    price: Array
    demand: Array
    renewable: Array
    step_hours: float
    tiers: tuple[tuple[Array, Array], ...]
    reserve: Array
    export_price: Array
    export_limit: Array
    demand_charge: float

    def __init__(
        self,
        price: ArrayLike,
        demand: ArrayLike,
        renewable: ArrayLike,
        step_hours: float | None = None,
        *,
        tiers: Sequence[tuple[ArrayLike, ArrayLike]] = (),
        reserve: ArrayLike = 0,
        export_price: ArrayLike = 0,
        export_limit: ArrayLike = 0,
        demand_charge: float = 0,
    ) -> None:
        given = {"price": price, "demand": demand, "renewable": renewable, "reserve": reserve}
        given |= {"export_price": export_price, "export_limit": export_limit}
        tier_names = _add_tiers(given, tiers)
        given, step_hours = aligned(given, step_hours)
        steps = checks.series("price", given["price"], signed=True).size
        if np.any(np.asarray(export_limit, dtype=object) == np.inf):
            raise ValueError("export_limit must be finite: give the connection's rating in MW.")

        def series(name: str, signed: bool = False, finite: bool = True) -> Array:
            return checks.series(name, given[name], steps=steps, signed=signed, finite=finite)

        fields = {
            "price": series("price", signed=True),
            "demand": series("demand"),
            "renewable": series("renewable"),
            "reserve": series("reserve"),
            "export_price": series("export_price", signed=True),
            "export_limit": series("export_limit"),
            "tiers": tuple(
                (series(threshold), series(tier_price, signed=True, finite=False))
                for threshold, tier_price in tier_names
            ),
            "step_hours": step_hours,
            "demand_charge": checks.number("demand_charge", demand_charge),
        }
        for name, value in fields.items():
            object.__setattr__(self, name, value)
        _check_convex(self)

    def __len__(self) -> int:
        return self.price.size

    @property
    def energy(self) -> float:
        """Total demand, MWh."""
        return float(self.demand.sum()) * self.step_hours

    @property
    def bill(self) -> float:
        """Σ |p| d h, in currency: the scale against which accuracy is stated."""
        return float((np.abs(self.price) * self.demand).sum()) * self.step_hours

    @property
    def direct_share(self) -> float:
        """The highest renewable share with no store, a fraction."""
        if not self.demand.any():
            return 1.0
        return float(np.minimum(self.demand, self.renewable).sum() / self.demand.sum())


def supply_steps(horizon: Horizon) -> tuple[list[tuple[Array, Array]], Array]:
    """The tiers as (threshold in MW, surcharge over the tier below), and the import limit in MW.

    The limit is `inf` in a step that has none.
    """
    surcharges, import_limit, below = [], np.full(len(horizon), np.inf), horizon.price
    for threshold, price in horizon.tiers:
        is_limit = np.isinf(price)
        surcharge = np.subtract(price, below, out=np.zeros(len(horizon)), where=~is_limit)
        surcharges.append((threshold, surcharge))
        import_limit = np.minimum(import_limit, np.where(is_limit, threshold, np.inf))
        below = price
    return surcharges, import_limit


def reserve_at_levels(reserve: Array) -> Array:
    """The reserve (MWh) at each of the T + 1 levels: the larger of the two steps beside it."""
    padded = np.concatenate((reserve[:1], reserve, reserve[-1:]))
    return np.maximum(padded[:-1], padded[1:])


def _add_tiers(series: dict[str, Any], tiers: Any) -> list[tuple[str, str]]:
    """Add each tier's threshold and price to the named `series`, and return their names."""
    names = []
    try:
        for i, pair in enumerate(tiers):
            names.append((f"tiers[{i}] threshold", f"tiers[{i}] price"))
            series.update(zip(names[i], pair, strict=True))
    except (TypeError, ValueError):
        raise ValueError("tiers must be a list of (threshold in MW, price) pairs.") from None
    return names


def _check_convex(horizon: Horizon) -> None:
    """Each further MWh must cost at least as much as the last, from exports up to the top tier."""
    first = np.zeros(len(horizon)), horizon.price
    for i, (below, above) in enumerate(pairwise([first, *horizon.tiers])):
        falls = (above[0] < below[0]) | (above[1] < below[1])
        if falls.any():
            raise ValueError(
                f"tiers[{i}] lies below the tier before it at step {falls.argmax()}. The supply "
                "cost must be convex: neither thresholds nor prices may fall from tier to tier."
            )
    gains = (horizon.export_limit > 0) & (horizon.export_price > horizon.price)
    if gains.any():
        at = gains.argmax()
        raise ValueError(
            f"export_price ({horizon.export_price[at]:g}) is above price ({horizon.price[at]:g}) "
            f"at step {at}, so the plan would buy and sell at once. A linear model cannot "
            "hold such a tariff. Check that price includes the fees and taxes on a purchase. "
            "export_price=np.minimum(tariff, price) is accepted, but it changes the tariff: "
            "surplus then looks cheaper to store than it is, which can overstate a battery's "
            "saving."
        )


@dataclass(frozen=True)
class Storage:
    """A battery, apart from its size. The defaults are the paper's ideal store.

    Args:
        charge_efficiency: Fraction of the energy drawn that is stored.
        discharge_efficiency: Fraction of the energy taken out that is delivered.
        power: Limit on charge and on discharge, MW at the bus.
        duration: The same limit as β / duration, hours. Give this or `power`.
        self_discharge: Fraction of the stored energy lost each hour.
        wear_cost: Cost per MWh delivered.
        usable: Fraction of β that the level may range over. `duration` refers to the whole β.
        cycles_per_day: The most energy delivered, in usable capacities a day, on average over
            the horizon.
        grid_charging: If False, the store charges from renewables alone.
        cyclic: If True, a horizon ends at the level at which it starts, and the plan chooses that
            level. If False, it starts and ends empty.
    """

    charge_efficiency: float = 1
    discharge_efficiency: float = 1
    power: float | None = None
    duration: float | None = None
    self_discharge: float = 0
    wear_cost: float = 0
    usable: float = 1
    cycles_per_day: float | None = None
    grid_charging: bool = True
    cyclic: bool = False

    def __post_init__(self) -> None:
        checks.fraction("charge_efficiency", self.charge_efficiency, positive=True)
        checks.fraction("discharge_efficiency", self.discharge_efficiency, positive=True)
        checks.number("wear_cost", self.wear_cost)
        if checks.fraction("self_discharge", self.self_discharge) == 1:
            raise ValueError("self_discharge must be below 1: it is the fraction lost each hour.")
        checks.fraction("usable", self.usable, positive=True)
        for name in ("power", "cycles_per_day"):
            if getattr(self, name) is not None:
                checks.number(name, getattr(self, name))
        for name in ("grid_charging", "cyclic"):
            if not isinstance(getattr(self, name), bool | np.bool_):
                raise ValueError(f"{name} must be True or False, not {getattr(self, name)!r}.")
        if self.duration is not None:
            checks.number("duration", self.duration, positive=True)
        if self.power is not None and self.duration is not None:
            raise ValueError("power and duration state the same limit: give one of them.")

    @property
    def lossy(self) -> bool:
        """Whether less energy comes out than went in."""
        return self.charge_efficiency * self.discharge_efficiency < 1 or self.self_discharge > 0

    def retention(self, hours: float) -> float:
        """The fraction of the stored energy that is left after `hours`."""
        return (1 - self.self_discharge) ** hours


IDEAL = Storage()


@dataclass(frozen=True)
class ModelOptions:
    """All that a problem takes beside its data, α and β. `rps.cost_curve` describes each field."""

    rule: str
    storage: Storage
    penalty: float | None
    solver: str


def checked_options(
    rule: str, storage: Storage | None, penalty: float | None, solver: str, *horizons: Horizon
) -> ModelOptions:
    """Refuse a model that makes no sense."""
    checks.choice("rule", rule, RULES)
    checks.choice("solver", solver, SOLVERS)
    for horizon in horizons:
        if not isinstance(horizon, Horizon):
            raise ValueError(
                f"Expected an rps.Horizon, not {type(horizon).__name__}: build one, or cut a "
                "market table with rps.horizons."
            )
    storage = IDEAL if storage is None else storage
    if not isinstance(storage, Storage):
        raise ValueError(f"storage must be an rps.Storage, not {storage!r}.")
    if rule == "exact":
        for clash, why in [
            (storage.lossy, "forces purchases that a store with losses would just burn"),
            (any(h.export_limit.any() for h in horizons), "forces purchases that exports undo"),
            (penalty is not None, "has no shortfall for a penalty to price"),
        ]:
            if clash:
                raise ValueError(f"rule='exact' {why}. Use a floor, such as rule='at_least'.")
    penalty = None if penalty is None else checks.number("penalty", penalty)
    return ModelOptions(rule, storage, penalty, solver)

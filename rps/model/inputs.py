"""What the model is given: one horizon of data, and the store."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rps import checks
from rps.checks import Array

RULES = ("exact", "at_least")

# A target missed by less than this share of demand counts as met, under every method.
REACH = 1e-9


@dataclass(frozen=True, eq=False, init=False)
class Horizon:
    """The steps that are planned together, usually one day. The store starts and ends empty.

    Args:
        price: Grid price in each step, per MWh. May be negative.
        demand: Demand in each step, MW.
        renewable: Free renewable power on offer in each step, MW. It may be curtailed.
        step_hours: Length of a step, hours.
        tiers: A convex supply cost, as (threshold, price) pairs in rising order. Power bought
            above the threshold (MW) costs that price (per MWh), and a price of `inf` makes the
            threshold an import limit. Each is one number or one for each step.
        reserve: Capacity that the plan must leave unused throughout a step, MWh: the paper's Δ.
            One number or one for each step.
    """

    price: Array
    demand: Array
    renewable: Array
    step_hours: float
    tiers: tuple[tuple[Array, Array], ...]
    reserve: Array

    def __init__(
        self,
        price: ArrayLike,
        demand: ArrayLike,
        renewable: ArrayLike,
        step_hours: float = 1,
        *,
        tiers: Sequence[tuple[ArrayLike, ArrayLike]] = (),
        reserve: ArrayLike = 0,
    ) -> None:
        price = checks.series("price", price, signed=True)
        fields = {
            "price": price,
            "demand": checks.series("demand", demand, steps=price.size),
            "renewable": checks.series("renewable", renewable, steps=price.size),
            "step_hours": checks.number("step_hours", step_hours, positive=True),
            "tiers": _checked_tiers(tiers, price),
            "reserve": checks.series("reserve", reserve, steps=price.size),
        }
        for name, value in fields.items():
            object.__setattr__(self, name, value)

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


def _checked_tiers(tiers: Any, price: Array) -> tuple[tuple[Array, Array], ...]:
    try:
        pairs = [(threshold, tier_price) for threshold, tier_price in tiers]
    except (TypeError, ValueError):
        raise ValueError("tiers must be a list of (threshold in MW, price) pairs.") from None
    checked = [(np.zeros(price.size), price)]
    for i, (threshold, dearer) in enumerate(pairs):
        threshold = checks.series(f"tiers[{i}] threshold", threshold, steps=price.size)
        dearer = checks.series(
            f"tiers[{i}] price", dearer, steps=price.size, signed=True, finite=False
        )
        falls = (threshold < checked[-1][0]) | (dearer < checked[-1][1])
        if falls.any():
            raise ValueError(
                f"tiers[{i}] lies below the tier before it at step {falls.argmax()}. The supply "
                "cost must be convex: neither thresholds nor prices may fall from tier to tier."
            )
        checked.append((threshold, dearer))
    return tuple(checked[1:])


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
    """

    charge_efficiency: float = 1
    discharge_efficiency: float = 1
    power: float | None = None
    duration: float | None = None
    self_discharge: float = 0
    wear_cost: float = 0

    def __post_init__(self) -> None:
        checks.fraction("charge_efficiency", self.charge_efficiency, positive=True)
        checks.fraction("discharge_efficiency", self.discharge_efficiency, positive=True)
        checks.number("wear_cost", self.wear_cost)
        if checks.fraction("self_discharge", self.self_discharge) == 1:
            raise ValueError("self_discharge must be below 1: it is the fraction lost each hour.")
        if self.power is not None:
            checks.number("power", self.power)
        if self.duration is not None:
            checks.number("duration", self.duration, positive=True)
        if self.power is not None and self.duration is not None:
            raise ValueError("power and duration state the same limit: give one of them.")

    @property
    def lossy(self) -> bool:
        """Whether less energy comes out than went in."""
        return self.charge_efficiency * self.discharge_efficiency < 1 or self.self_discharge > 0


IDEAL = Storage()


def checked_model(rule: str, storage: Storage | None, *horizons: Horizon) -> Storage:
    """Refuse a model that makes no sense, and return its store."""
    checks.choice("rule", rule, RULES)
    for horizon in horizons:
        if not isinstance(horizon, Horizon):
            raise ValueError(
                f"Expected an rps.Horizon, not {type(horizon).__name__}: build one, or cut a "
                "market table with rps.daily_horizons."
            )
    if storage is None:
        return IDEAL
    if not isinstance(storage, Storage):
        raise ValueError(f"storage must be an rps.Storage, not {storage!r}.")
    if storage.lossy and rule == "exact":
        raise ValueError(
            "rule='exact' forces purchases that a store with losses would just burn. "
            "Use rule='at_least' with this storage."
        )
    return storage

"""The simple rule, which runs a site with no forecast.

Renewables serve demand. A surplus is stored, and then sold if that pays. A shortfall is served
from the stores, and then bought. The stores take turns in the order given.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from rps.checks import Array
from rps.inputs import Horizon, Storage, supply_steps

_ROUNDING = 1e-6  # of peak demand: a solver's sizes may miss an import limit by so much


class BuiltStore(NamedTuple):
    """A store of a fixed size."""

    storage: Storage
    energy: float  # MWh
    power: float  # MW
    discharge_power: float  # MW


@dataclass(frozen=True, eq=False)
class Operation:
    """What fixed sizes achieve under the simple rule.

    Attributes:
        share: The fraction of demand that renewables serve, in the same step or through a store.
        cost: The cost with capital and any fine, per MWh of demand; `inf` if demand goes unserved.
        unserved: The MWh that would have to be bought above the import limit.
        served: The renewable MW that reach demand in each step.
        certificates: The share by certificates: what is served or sold, as a fraction of demand.
    """

    share: float
    cost: float
    unserved: float
    served: Array = field(repr=False)
    certificates: float = np.nan


def operate(
    site: Horizon, on_offer: Array, stores: Sequence[BuiltStore], capital: float
) -> Operation:
    """Run a site with `on_offer` MW of renewables. `capital` is in currency, for the horizon."""
    if site.reserve.any():
        raise ValueError(
            "The simple rule cannot keep a site's reserve free, since that takes a forecast. "
            "Leave reserve out, or lower the store's usable share in its place."
        )
    hours, surplus, cost = site.step_hours, on_offer - site.demand, capital
    for store in stores:
        intake = _intake(store, surplus, hours)
        surplus = surplus - intake
        cost += store.storage.wear_cost * hours * np.maximum(-intake, 0).sum()
    bought = np.maximum(-surplus, 0)
    sold = np.where(site.export_price > 0, np.clip(surplus, 0, site.export_limit), 0)

    surcharges, import_limit = supply_steps(site)
    cost += hours * float(site.price @ bought - site.export_price @ sold)
    for threshold, surcharge in surcharges:
        cost += hours * float(surcharge @ np.maximum(bought - threshold, 0))
    cost += site.demand_charge * bought.max()
    over_limit = bought - import_limit
    unserved = hours * over_limit[over_limit > _ROUNDING * site.demand.max()].sum()
    served = site.demand - bought
    return Operation(
        share=float(served.sum() / site.demand.sum()),
        cost=np.inf if unserved else float(cost / site.energy),
        unserved=float(unserved),
        served=served,
        certificates=float((served + sold).sum() / site.demand.sum()),
    )


def _intake(store: BuiltStore, surplus: Array, hours: float) -> Array:
    """The store's charge less its discharge in each step, MW, given the `surplus` left for it.

    A cyclic store opens at the level at which it closes, as if the horizon repeated without end.
    """
    wanted = np.clip(surplus, -store.discharge_power, store.power).tolist()
    intake, level = _lap(store, wanted, hours, 0.0)
    if not store.storage.cyclic or level <= 0:
        return np.array(intake)

    def gain(opening: float) -> float:
        return _lap(store, wanted, hours, opening)[1] - opening

    # A store that runs full or empty on the way forgets its opening level, and has settled.
    intake, closing = _lap(store, wanted, hours, level)
    if closing != level:
        limit = store.storage.usable * store.energy if closing > level else 0.0
        level = brentq(gain, level, limit, xtol=1e-12 * level, maxiter=1000)
        intake, _ = _lap(store, wanted, hours, level)
    return np.array(intake)


def _lap(
    store: BuiltStore, wanted: list[float], hours: float, level: float
) -> tuple[list[float], float]:
    """The intake (MW) over one horizon that opens at `level` (MWh), and the closing level."""
    storage = store.storage
    room, retention = storage.usable * store.energy, storage.retention(hours)
    added_per_mw = hours * storage.charge_efficiency
    taken_per_mw = hours / storage.discharge_efficiency
    allowance = np.inf  # what the limit on cycles leaves of the sum of the discharges, MW
    if storage.cycles_per_day is not None:
        allowance = storage.cycles_per_day * len(wanted) / 24 * room

    intake = []
    for power in wanted:
        level *= retention
        if power >= 0:
            charge = min(power, (room - level) / added_per_mw)
            level += charge * added_per_mw
            intake.append(charge)
        else:
            discharge = min(-power, level / taken_per_mw, allowance)
            level -= discharge * taken_per_mw
            allowance -= discharge
            intake.append(-discharge)
    return intake, min(max(level, 0.0), room)  # rounding may have left it just outside

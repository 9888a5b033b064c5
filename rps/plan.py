"""The optimal plan for one size of store."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rps import checks
from rps.errors import InfeasibleError, too_small
from rps.model.inputs import REACH, Horizon, Storage, checked_model
from rps.model.solve import Case, highest_shares, least_sizes, scale, solve, solve_feasible

# Shadow prices are read this far (as a share of demand) past the point asked for. At the point
# itself, if it is a kink or an edge such as β = 0 or α = 0, the dual could be any subgradient.
_NUDGE = 1e-6


@dataclass(frozen=True, eq=False)
class Plan:
    """A cheapest way to run one horizon.

    Attributes:
        cost: Purchases and wear, in the currency of the prices.
        schedule: One row a step, in the paper's symbols. In MW: `g` grid to demand, `a` grid to
            store, `b` store to demand, `r_d` renewables to demand, `r_s` renewables to store.
            In MWh: `x`, the level at the end of the step. A store with losses also has `loop`
            (MW), discharge that goes straight back into the store.
        capacity_price: What the next MWh of capacity saves, currency per MWh.
        target_price: What the next MWh of required renewable energy costs, currency per MWh.
            It is negative where more would save money, and `inf` where no more can be had.
        overlap: Energy charged and discharged within the same steps, MWh. It is 0 unless a store
            with losses is paid to burn energy; `cost` is then a lower bound for a real one.
    """

    cost: float
    schedule: pd.DataFrame
    capacity_price: float
    target_price: float
    overlap: float


def dispatch(
    horizon: Horizon,
    alpha: float,
    beta: float,
    *,
    rule: str = "exact",
    storage: Storage | None = None,
) -> Plan:
    """The cheapest plan for a renewable share `alpha` (a fraction) and a store of `beta` MWh.

    Of equally cheap plans it takes those that cycle the store least, and of those the one that
    keeps it fullest. `rule` and `storage` are as in `cost_curve`.

    Raises:
        InfeasibleError: The target is out of reach, or needs a larger store.
    """
    [case] = _feasible_cases([horizon], [alpha], beta, rule, storage)
    [(cost, schedule)] = _cheapest([case])

    larger = case._replace(beta=case.beta + _NUDGE * case.scaled.energy)
    capacity_price = solve_feasible([larger], "cost")[0]["capacity_dual"]
    target_price = np.inf
    if case.alpha + 2 * _NUDGE <= (highest_shares([case])[0] or 0):
        [stricter] = solve([case._replace(alpha=case.alpha + _NUDGE)], "cost")
        target_price = stricter.get("target_dual", np.inf)
    return Plan(cost, schedule, capacity_price, target_price, overlap(schedule, horizon.step_hours))


def schedules(
    horizons: Sequence[Horizon],
    alphas: Sequence[float],
    beta: float,
    rule: str,
    storage: Storage | None = None,
) -> list[tuple[float, pd.DataFrame]]:
    """The cost and schedule that `dispatch` gives, for many horizons with a target each."""
    return _cheapest(_feasible_cases(horizons, alphas, beta, rule, storage))


def overlap(schedule: pd.DataFrame, step_hours: float) -> float:
    """Energy that a schedule charges and discharges within the same steps, MWh."""
    both = np.minimum(schedule["a"] + schedule["r_s"], schedule["b"]) + schedule.get("loop", 0.0)
    return float(both.sum()) * step_hours


def _feasible_cases(
    horizons: Sequence[Horizon],
    alphas: Sequence[float],
    beta: float,
    rule: str,
    storage: Storage | None,
) -> list[Case]:
    storage, beta = checked_model(rule, storage, *horizons), checks.number("beta", beta)
    cases = [
        Case(scale(horizon, rule, storage), checks.fraction("alpha", alpha), beta)
        for horizon, alpha in zip(horizons, alphas, strict=True)
    ]
    # The highest share at a size is far better conditioned than the least size for a share.
    unsure = [i for i, case in enumerate(cases) if not _plainly_feasible(case)]
    for i, highest in zip(unsure, highest_shares([cases[i] for i in unsure]), strict=True):
        case = cases[i]
        if highest is not None and case.alpha <= highest + REACH:
            cases[i] = case._replace(alpha=min(case.alpha, max(highest, 0.0)))
            if not (rule == "exact" and case.scaled.form.import_limit):  # which may buy too little
                continue
        [least] = least_sizes([(case.scaled, case.alpha)])
        if isinstance(least, InfeasibleError):
            raise least
        if least.beta > beta + REACH * least.scaled.energy:
            error = too_small("beta", beta, least.alpha, least.beta)
            if highest is not None:
                error.highest_alpha = highest
                error.args = (f"{error} The highest alpha at this size is {highest:z.6f}.",)
            raise error
        cases[i] = least._replace(beta=max(beta, least.beta))
    return cases


def _plainly_feasible(case: Case) -> bool:
    horizon = case.scaled.horizon
    fits = horizon.reserve.max() <= case.beta and not case.scaled.form.import_limit
    return fits and case.alpha <= horizon.direct_share


def _cheapest(cases: Sequence[Case]) -> list[tuple[float, pd.DataFrame]]:
    costs = [found["objective"] for found in solve_feasible(cases, "cost")]
    ties = [
        case._replace(budget=cost + 1e-10 * case.scaled.money)
        for case, cost in zip(cases, costs, strict=True)
    ]
    return [
        (cost, _paper_flows(case, found))
        for case, cost, found in zip(cases, costs, solve_feasible(ties, "cycling"), strict=True)
    ]


def _paper_flows(case: Case, found: dict[str, Any]) -> pd.DataFrame:
    """Split the merged flows. Renewables serve demand before the store."""
    horizon, lossy = case.scaled.horizon, case.scaled.form.storage.lossy
    hours = horizon.step_hours
    wind, charge, discharge = (found[name] / hours for name in ("wind", "charge", "discharge"))

    # An interior-point solver leaves dust where the answer is zero.
    both = np.minimum(charge, discharge)
    needless = np.where(lossy & (both * hours > 1e-7 * case.scaled.energy_unit), 0.0, both)
    charge, discharge = charge - needless, discharge - needless

    b = np.minimum(discharge, horizon.demand)
    r_d = np.minimum(wind, horizon.demand - b)
    flows = {
        "g": horizon.demand - b - r_d,
        "a": charge - (discharge - b) - (wind - r_d),
        "b": b,
        "r_d": r_d,
        "r_s": np.minimum(wind - r_d, charge),
        "x": found["level"],
    }
    if lossy:
        flows["loop"] = np.minimum(discharge - b, charge)
    dust = 1e-9 * case.scaled.energy_unit / max(hours, 1)
    table = pd.DataFrame({name: np.where(flow > dust, flow, 0.0) for name, flow in flows.items()})
    return table.rename_axis("step")

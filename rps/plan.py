"""The optimal plan for one size of store."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rps import checks
from rps.checks import Array
from rps.compiled import limits
from rps.compiled.many_horizons.scaling import ScaledProblem, scale
from rps.compiled.many_horizons.session import SolverSession, highest_share, solve_or_explain
from rps.compiled.many_horizons.shape import needs_flows
from rps.inputs import Horizon, ModelOptions, Storage, checked_options

# Shadow prices are read this far past the point asked for, as a share of a day's demand. At a
# breakpoint, or an edge such as β = 0, a dual could be anything between the slopes on each side.
_NUDGE = 1e-6


@dataclass(frozen=True, eq=False)
class Plan:
    """A cheapest way to run one horizon.

    Attributes:
        cost: Purchases, wear, the demand charge and any penalty, less export income, in the
            currency of the prices.
        schedule: One row a step, in the paper's symbols. In MW: `g` grid to demand, `a` grid to
            store, `b` store to demand, `r_d` renewables to demand, `r_s` renewables to store.
            In MWh: `x`, the level at the end of the step. A store with losses also has `loop`
            (MW), discharge that goes straight back into the store. Where export is allowed, `e`
            (MW) is served like more demand: g + b + r_d = demand + e.
        capacity_price: What the next MWh of capacity saves, currency per MWh.
        target_price: What the next MWh of required renewable energy costs, currency per MWh.
            It is negative where more would save money, and `inf` where no more can be had.
        overlap: Energy charged and discharged within the same steps, MWh. A store with losses
            does so to waste energy, as at a negative price. A real battery cannot, so if this is
            above 0, its cost is at least `cost`.
        share: The renewable share of demand as the rule counts it, a fraction.
        shortfall: The energy by which that misses the target, MWh. It is 0 with no `penalty`.
        opening_level: The level before the first step, MWh. It is 0 unless the store is cyclic.
    """

    cost: float
    schedule: pd.DataFrame
    capacity_price: float
    target_price: float
    overlap: float
    share: float = np.nan
    shortfall: float = 0.0
    opening_level: float = 0.0


def dispatch(
    horizon: Horizon,
    alpha: float,
    beta: float,
    *,
    rule: str = "exact",
    storage: Storage | None = None,
    solver: str = "clarabel",
    penalty: float | None = None,
) -> Plan:
    """The cheapest plan for a renewable share `alpha` (a fraction) and a store of `beta` MWh.

    Of equally cheap plans it takes those that cycle the store least, and then prefers renewables
    and a fuller store (an emptier one, if it is cyclic). The keywords are as in `cost_curve`.

    Raises:
        InfeasibleError: The target is out of reach, or needs a larger store.
        ValueError: The horizon is too long; see docs/performance.md.
    """
    alpha, beta = checks.fraction("alpha", alpha), checks.number("beta", beta)
    options = checked_options(rule, storage, penalty, solver, horizon)
    limits.check_horizon(horizon, options, plan=True)
    scaled = scale(horizon, options)
    session, beta = SolverSession(scaled, "plan"), _useful_size(scaled, alpha, beta)
    cost, flows = _cheapest(session, alpha, beta)
    schedule, counted = _paper_flows(horizon, scaled, flows), _counted(horizon, options, flows)

    # The prices come from the solver that holds the plan, unless the cost alone takes fewer rows.
    session.break_ties = False
    if not needs_flows(options.storage):
        session = SolverSession(scaled, "cost")
    nudge = _NUDGE * min(1, (24 / len(horizon)) ** 0.5)
    target_has_slack = counted > (alpha + 2 * nudge) * horizon.energy > 0
    target_price = 0.0 if target_has_slack else _target_price(session, alpha, beta, nudge)
    capacity_price = -solve_or_explain(session, alpha, beta + nudge * scaled.energy).slope
    return Plan(
        cost,
        schedule,
        capacity_price + 0.0,
        target_price,
        overlap(schedule, horizon.step_hours),
        counted / horizon.energy if horizon.energy else 1.0,
        _above_noise(alpha * horizon.energy - counted, scaled.energy)
        if penalty is not None
        else 0.0,
        float(schedule["x"].iloc[-1]),  # a horizon ends at the level at which it opens
    )


def schedules(
    horizons: Sequence[Horizon],
    alphas: Sequence[float],
    beta: float,
    rule: str,
    storage: Storage | None = None,
    *,
    solver: str = "clarabel",
) -> list[tuple[float, pd.DataFrame]]:
    """The cost and schedule that `dispatch` gives, for many horizons with a target each."""
    options = checked_options(rule, storage, None, solver, *horizons)
    beta = checks.number("beta", beta)
    if len(horizons):
        limits.check_horizon(max(horizons, key=len), options, plan=True)
    plans = []
    for horizon, alpha in zip(horizons, alphas, strict=True):
        scaled, alpha = scale(horizon, options), checks.fraction("alpha", alpha)
        size = _useful_size(scaled, alpha, beta)
        cost, flows = _cheapest(SolverSession(scaled, "plan"), alpha, size)
        plans.append((cost, _paper_flows(horizon, scaled, flows)))
    return plans


def costs(
    horizon: Horizon,
    alpha: float,
    betas: Sequence[float],
    rule: str,
    storage: Storage | None = None,
    *,
    solver: str = "clarabel",
) -> Array:
    """The cost that `dispatch` gives at each of a few sizes (MWh), with no plan and no curve."""
    options = checked_options(rule, storage, None, solver, horizon)
    alpha = checks.fraction("alpha", alpha)
    limits.check_horizon(horizon, options)
    session = SolverSession(scale(horizon, options), "cost")
    sizes = (session.useful_size(alpha, checks.number("betas", beta)) for beta in betas)
    return np.array([solve_or_explain(session, alpha, beta).value for beta in sizes])


def overlap(schedule: pd.DataFrame, step_hours: float) -> float:
    """Energy that a schedule charges and discharges within the same steps, MWh."""
    both = np.minimum(schedule["a"] + schedule["r_s"], schedule["b"]) + schedule.get("loop", 0.0)
    return float(both.sum()) * step_hours


def _useful_size(scaled: ScaledProblem, alpha: float, beta: float) -> float:
    if beta <= scaled.generous:  # the usual case, which needs no solver
        return beta
    return SolverSession(scaled, "cost").useful_size(alpha, beta)


def _target_price(session: SolverSession, alpha: float, beta: float, nudge: float) -> float:
    """The target's dual just above `alpha`, or `inf` if no higher share can be reached."""
    scaled, higher = session.scaled, alpha + 2 * nudge
    sure = scaled.options.penalty is not None or higher <= scaled.sure_share
    reachable = sure or higher <= (highest_share(scaled, beta) or 0)
    stricter = session.solve(alpha + nudge, beta) if reachable else None
    return stricter.target_price + 0.0 if stricter else np.inf


def _cheapest(session: SolverSession, alpha: float, beta: float) -> tuple[float, dict[str, Array]]:
    """The least cost, and the model's variables in MWh."""
    found = solve_or_explain(session, alpha, beta)
    return found.value, session.lp.values(np.asarray(found.x) * session.scaled.energy_unit)


def _counted(horizon: Horizon, options: ModelOptions, flows: dict[str, Array]) -> float:
    """The energy that the rule counts as renewable, MWh."""
    if "served" in flows:
        return float(flows["served"].sum())
    if options.rule == "purchase_cap":
        return horizon.energy - float(np.maximum(flows["grid"] - flows.get("export", 0), 0).sum())
    return float(flows["renewable"].sum())


def _above_noise(energy: float, scale: float) -> float:
    return energy if energy > 1e-9 * scale else 0.0


def _paper_flows(horizon: Horizon, scaled: ScaledProblem, found: dict[str, Array]) -> pd.DataFrame:
    """The model's variables as the paper's flows.

    Renewables serve demand first and the store second, unless only they may charge the store.
    """
    storage, hours = scaled.options.storage, horizon.step_hours
    wind, charge, discharge = (found[name] / hours for name in ("renewable", "charge", "discharge"))
    export = np.maximum(found.get("export", 0) - found["grid"], 0) / hours  # never both at once
    served = horizon.demand + export

    # Charge and discharge in one step cancel, unless they do something: waste energy, or swap grid
    # energy for renewable. A tiny amount is only an interior-point solver's noise.
    both = np.minimum(charge, discharge)
    needless = np.where(both * hours > 1e-7 * scaled.energy_unit, 0.0, both)
    if not storage.lossy and "served" not in found:
        needless = both
    charge, discharge = charge - needless, discharge - needless

    b = np.minimum(discharge, served)
    r_d = np.minimum(wind, served - b) if storage.grid_charging else np.maximum(wind - charge, 0)
    flows = {
        "g": served - b - r_d,
        "a": charge - (discharge - b) - (wind - r_d) if storage.grid_charging else 0 * b,
        "b": b,
        "r_d": r_d,
        "r_s": np.minimum(wind - r_d, charge),
        "x": found["level"][1:],
    }
    if storage.lossy:
        flows["loop"] = np.minimum(discharge - b, charge)
    if "export" in found:
        flows["e"] = export
    values = np.column_stack([*flows.values()])
    tiny = 1e-9 * scaled.energy_unit / max(hours, 1)
    steps = pd.RangeIndex(len(horizon), name="step")
    return pd.DataFrame(np.where(values > tiny, values, 0.0), steps, [*flows])

"""Scales horizons to about 1, stacks them, and solves them with Clarabel."""

import threading
import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rps.errors import InfeasibleError, out_of_reach
from rps.model.inputs import REACH, Horizon, Storage
from rps.model.problem import Form, Goal, build

# Stacking spreads CVXPY's overhead; past about this many steps in all, it gains nothing.
_STACKED_STEPS = 800

# Clarabel's tolerance, whether it refines its linear solves (which doubles its time), and the share
# of demand by which the limits are eased. The first nearly always succeeds. The later ones serve
# problems on the very edge of feasibility, and are still far inside 1e-6 of the bill.
_ATTEMPTS = (
    (1e-11, False, 0.0),
    (1e-11, True, 0.0),
    (1e-10, True, 1e-10),
    (1e-9, True, 1e-9),
    (1e-8, True, 1e-8),
)
# Held to the optimal cost, a problem has next to no interior, and the first two would mostly fail.
_TIE_ATTEMPTS = ((1e-10, False, 0.0), *_ATTEMPTS[2:])

_lock = threading.Lock()  # compiled problems are shared, and Dask workers run threads


@dataclass(frozen=True, eq=False)
class Scaled:
    """One horizon and store, as the values of the model's parameters."""

    horizon: Horizon
    form: Form
    data: dict[str, Any]
    energy_unit: float  # MWh
    price_unit: float  # currency per MWh
    ample: float  # a size (MWh) beyond which nothing more is gained

    @property
    def energy(self) -> float:
        """The scale of sizes, MWh."""
        return self.energy_unit * self.form.steps

    @property
    def money(self) -> float:
        """The scale of costs, currency."""
        return self.energy * self.price_unit


class Case(NamedTuple):
    """One problem to solve: a target (fraction), a size (MWh) and, for cycling, a budget."""

    scaled: Scaled
    alpha: float
    beta: float
    budget: float = 0.0


def scale(horizon: Horizon, rule: str, storage: Storage) -> Scaled:
    """Put a horizon in units of its mean demand and mean price."""
    hours, steps = horizon.step_hours, len(horizon)
    energy = horizon.energy or 1.0
    energy_unit = energy / steps
    prices = np.array([horizon.price, *(price for _, price in horizon.tiers)])
    dearest = max(np.abs(prices[np.isfinite(prices)]).max(), storage.wear_cost)
    price_unit = max(horizon.bill / energy, 1e-3 * dearest) or 1.0
    per_mw = hours / energy_unit

    # No plan has a use for more wind or power than this, and larger numbers would cost precision.
    survives = storage.charge_efficiency * storage.discharge_efficiency
    survives *= (1 - storage.self_discharge) ** (hours * steps)
    renewable = np.minimum(horizon.renewable * per_mw, steps / max(survives, 1e-12))
    most = 3 * (steps + renewable.sum()) if storage.lossy else 1.1 * steps

    reserve = horizon.reserve / energy_unit
    data = {
        "price": horizon.price / price_unit,
        "demand": horizon.demand * per_mw,
        "renewable": renewable,
        "reserve": reserve,
        "held": np.maximum(reserve, np.append(reserve[1:], 0)),  # a level lies in two steps
        "wear_cost": [storage.wear_cost / price_unit],
        "power": [min((storage.power or 0) * per_mw, most)],
        "import_limit": np.full(steps, most),
    }
    for tier, (threshold, price) in enumerate(horizon.tiers):
        limit, start = np.isinf(price), np.minimum(threshold * per_mw, most)
        surcharge = np.subtract(price, prices[tier], out=np.zeros(steps), where=~limit)
        data |= {f"threshold{tier}": start, f"surcharge{tier}": surcharge / price_unit}
        data["import_limit"] = np.minimum(data["import_limit"], np.where(limit, start, most))

    form = Form(steps, hours, rule, storage, len(horizon.tiers), bool(np.isinf(prices).any()))
    ample = (reserve.max() + most * max(1, (storage.duration or 0) / hours)) * energy_unit
    return Scaled(horizon, form, data, energy_unit, float(price_unit), float(ample))


def solve(cases: Sequence[Case], goal: Goal) -> list[dict[str, Any]]:
    """The optimum of each case, by the model's names, or an empty dict if it is infeasible.

    Energies are MWh, costs are currency, and duals are currency per MWh.
    """
    by_form = defaultdict(list)
    for i, case in enumerate(cases):
        by_form[case.scaled.form].append(i)
    found: dict[int, dict[str, Any]] = {}
    for form, waiting in by_form.items():
        while waiting:
            fit = min(len(waiting), max(1, _STACKED_STEPS // form.steps))
            count = 1 << (fit.bit_length() - 1)  # powers of two, so that few shapes are compiled
            stack, waiting = waiting[:count], waiting[count:]
            found.update(zip(stack, _solve_stack([cases[i] for i in stack], goal), strict=True))
    return [found[i] for i in range(len(cases))]


def solve_feasible(cases: Sequence[Case], goal: Goal) -> list[dict[str, Any]]:
    """As `solve`, for cases that `least_sizes` has shown to be feasible."""
    found = solve(cases, goal)
    if not all(found):
        raise RuntimeError("Clarabel called a feasible problem infeasible. Check the data's units.")
    return found


def _solve_stack(cases: Sequence[Case], goal: Goal) -> list[dict[str, Any]]:
    for settings in _TIE_ATTEMPTS if goal == "cycling" else _ATTEMPTS:
        status, rows = _attempt(cases, goal, *settings)
        if status == "optimal":
            return rows
        if len(cases) > 1:  # one hard case spoils a stack, so each gets its own attempts
            return [_solve_stack([case], goal)[0] for case in cases]
    if status == "infeasible":
        return [{}]
    raise RuntimeError(
        f"Clarabel stopped with status {status!r}, so there is no result to trust. "
        "If alpha is at the very edge of reach, lower it a little; else check the data's units."
    )


def _attempt(
    cases: Sequence[Case], goal: Goal, tolerance: float, refine: bool, ease: float
) -> tuple[str, list[dict[str, Any]]]:
    import cvxpy as cp

    form = cases[0].scaled.form
    slack = ease * form.steps
    rows = [
        s.data
        | {
            "beta": [min(beta, s.ample) / s.energy_unit + slack],
            "allowed": [(1 - alpha) * s.horizon.energy / s.energy_unit + slack * (alpha > 0)],
            "budget": [budget / (s.energy_unit * s.price_unit) + slack],
        }
        for s, alpha, beta, budget in cases
    ]
    with _lock, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")  # the status is checked
        model = build(form, goal, len(cases))
        for name, parameter in model.problem.param_dict.items():
            parameter.value = np.array([row[name] for row in rows])
        try:
            # No warm start: a result must not depend on what was solved before it.
            model.problem.solve(
                cp.CLARABEL,
                enforce_dpp=True,
                canon_backend=cp.SCIPY_CANON_BACKEND,
                warm_start=False,
                tol_gap_abs=tolerance,
                tol_gap_rel=tolerance,
                tol_feas=tolerance,
                iterative_refinement_enable=refine,
            )
        except cp.SolverError:
            return "solver_error", []
        if model.problem.status != cp.OPTIMAL:
            return model.problem.status, []
        energy = np.array([[case.scaled.energy_unit] for case in cases])
        price = np.array([[case.scaled.price_unit if goal == "cost" else 1.0] for case in cases])
        found = {name: part.value * energy for name, part in model.values.items()}
        found |= {name: part.dual_value * price for name, part in model.duals.items()}
    found["objective"] = found["objective"] * price
    numbers = {"objective", "size", *model.duals}
    columns = {name: v[:, 0].tolist() if name in numbers else v for name, v in found.items()}
    return "optimal", [{name: v[i] for name, v in columns.items()} for i in range(len(cases))]


def highest_shares(cases: Sequence[Case]) -> list[float | None]:
    """The highest renewable share at each case's size; None where demand cannot be met."""
    return [
        1 - found["objective"] / case.scaled.energy if found else None
        for case, found in zip(cases, solve(cases, "purchases"), strict=True)
    ]


def least_sizes(targets: Sequence[tuple[Scaled, float]]) -> list[Case | InfeasibleError]:
    """For each (horizon, α), the case with the least feasible β, or why there is none."""
    settled: dict[int, Case | InfeasibleError] = {}
    hard = {}
    for i, (scaled, alpha) in enumerate(targets):
        direct = scaled.horizon.direct_share
        if alpha <= direct + REACH and not scaled.form.import_limit:
            settled[i] = Case(scaled, min(alpha, direct), float(scaled.horizon.reserve.max()))
        else:
            hard[i] = Case(scaled, alpha, scaled.ample)

    reachable = {}
    for (i, case), highest in zip(hard.items(), highest_shares([*hard.values()]), strict=True):
        if highest is None:
            settled[i] = InfeasibleError(
                "Demand cannot be met within the import limit by any store. Raise it in tiers."
            )
        elif case.alpha > highest + REACH:
            settled[i] = out_of_reach(case.alpha, highest)
        else:
            reachable[i] = case._replace(alpha=min(case.alpha, max(highest, 0.0)))

    for (i, case), found in zip(
        reachable.items(), solve([*reachable.values()], "size"), strict=True
    ):
        if found:
            held = float(case.scaled.horizon.reserve.max())
            needed = found["size"] > held + REACH * case.scaled.energy
            settled[i] = case._replace(beta=found["size"] if needed else held)
        else:
            settled[i] = InfeasibleError(
                f"rule='exact' with alpha = {case.alpha:.9g} needs more purchases than the import "
                "limit allows. Raise alpha or the limit, or use rule='at_least'."
            )
    return [settled[i] for i in range(len(targets))]

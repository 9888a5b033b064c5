"""The paper's linear programme in CVXPY, with β a parameter.

The paper's five flows are merged into two, grid = g + a and wind = r^d + r^s, which leaves the
optimum as it is and halves the problem; `rps.plan` splits them again. Every array has one row a
case, so that one solve serves many horizons and sizes. `rps.model.solve` scales and fills them.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

import numpy as np

from rps.model.inputs import IDEAL, Storage

# What to minimise: the bill; purchases, with no target; the size; or, within a budget, cycling.
Goal = Literal["cost", "purchases", "size", "cycling"]


@dataclass(frozen=True)
class Form:
    """All that decides the shape of the problem. The rest enters through parameters."""

    steps: int
    step_hours: float
    rule: str
    storage: Storage
    tiers: int
    import_limit: bool


@dataclass(frozen=True)
class Model:
    """A CVXPY problem, and the expressions and constraints that are read after a solve."""

    problem: Any
    values: dict[str, Any]
    duals: dict[str, Any]


@lru_cache(maxsize=128)
def build(form: Form, goal: Goal, cases: int) -> Model:
    """The problem for `cases` horizons at once. Flows are energies per step.

    It follows CVXPY's DPP rules, so it is compiled on its first solve and only refilled after.
    """
    import cvxpy as cp  # slow to import, and the closed form has no use for it

    store, steps = form.storage, form.steps

    def given(name: str, columns: int = steps) -> Any:
        return cp.Parameter((cases, columns), name=name)

    def chosen(columns: int = steps) -> Any:
        return cp.Variable((cases, columns), nonneg=True)  # eq. 7

    def summed(flow: Any) -> Any:
        return cp.sum(flow, axis=1, keepdims=True)

    grid = chosen()
    size = cp.Variable((cases, 1))  # stands for β in every row, so that the slope is one dual
    empty = np.zeros((cases, 1))
    between = [chosen(steps - 1)] if steps > 1 else []
    level = cp.hstack([empty, *between, empty])  # eq. 4: T + 1 levels, both ends zero
    before, after = level[:, :-1], level[:, 1:]
    values = {"size": size, "grid": grid, "level": after}

    cost = summed(cp.multiply(given("price"), grid))  # eq. 1
    constraints = [after <= size - given("held")]  # eq. 8

    if store == IDEAL and goal != "cycling":
        into_store = after - before  # eq. 5
    else:
        charge, discharge = chosen(), chosen()
        into_store = charge - discharge
        values |= {"charge": charge, "discharge": discharge}
        kept = (1 - store.self_discharge) ** form.step_hours * before
        added, taken = store.charge_efficiency * charge, discharge / store.discharge_efficiency
        constraints += [after == kept + added - taken]  # eq. 5, with losses
        cost += cp.multiply(given("wear_cost", 1), summed(discharge))
        if store.lossy:  # or else a store of size 0 could burn energy
            constraints += [kept + added <= size - given("reserve"), taken <= kept]
        if store.power is not None or store.duration is not None:
            most = size * form.step_hours / store.duration if store.duration else given("power", 1)
            constraints += [charge <= most, discharge <= most]

    values["wind"] = wind = given("demand") + into_store - grid  # eq. 2
    constraints += [wind >= 0, wind <= given("renewable")]  # eq. 6

    for tier in range(form.tiers):
        above = chosen()
        constraints += [above >= grid - given(f"threshold{tier}")]
        cost += summed(cp.multiply(given(f"surcharge{tier}"), above))
    if form.import_limit:
        constraints += [grid <= given("import_limit")]

    duals = {}
    if goal != "size":
        duals["capacity_dual"] = size <= given("beta", 1)  # eq. 12
    if goal != "purchases":
        # Eq. 3, as a cap on purchases, so that renewables cover any losses.
        excess = summed(grid) - given("allowed", 1)
        duals["target_dual"] = excess == 0 if form.rule == "exact" else excess <= 0
    if goal == "cycling":
        constraints += [cost <= given("budget", 1)]
        # The second term never outweighs a cycle. It settles when to charge, which would
        # otherwise be left to the solver's path.
        objective = summed(charge + discharge) - summed(after) / (2 * steps)
    else:
        objective = {"cost": cost, "purchases": summed(grid), "size": size}[goal]

    problem = cp.Problem(cp.Minimize(cp.sum(objective)), [*constraints, *duals.values()])
    return Model(problem, values | {"objective": objective}, duals)

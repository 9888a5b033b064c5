"""What a careful researcher would write without rps.

The FBS baselines build their LP once for each length of day, refill it for every day, target and
size, and run rps's own FBS search on it. The CVXPY one is the paper's LP as printed. The HiGHS ones
are as fast as we can make them: flows are merged, and β is a bound on columns.
"""

import logging
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Any

import cvxpy as cp
import highspy
import numpy as np
import pandas as pd
from scipy import sparse

from rps import Curve, Horizon, Storage, fbs

# The cost and slope at a size, for one day and target, in units of mean demand for one step.
Oracle = Callable[[float], tuple[float, float]]


def curves(
    days: Mapping[Any, Horizon],
    alphas: Iterable[float],
    load: Callable[..., Oracle],
    beta_max: float | None = None,
) -> dict[tuple[Any, float], Curve]:
    """Day-by-day FBS, up to `beta_max` MWh. It is spared the targets that need a store."""
    found = {}
    for when, day in days.items():
        unit = day.demand.mean()
        energy = unit * day.step_hours
        for alpha in (a for a in alphas if a <= day.direct_share):
            at = load(day.price, day.demand / unit, day.renewable / unit, alpha)
            tolerance = 1e-8 * day.bill / energy

            def oracle(beta: float, at: Oracle = at) -> fbs.Tangent:
                return fbs.Tangent(beta, *at(beta))

            ends = oracle(0.0), oracle(beta_max / energy if beta_max else 1.1 * len(day))
            curve = fbs.to_curve(fbs.search(oracle, ends, tolerance)[0], tolerance, not beta_max)
            found[when, alpha] = Curve(curve.beta * energy, curve.cost * energy, curve.flat)
    return found


@cache
def _cvxpy_problem(steps: int) -> tuple[Any, Any]:
    price, demand, wind = (cp.Parameter(steps, name=name) for name in ("price", "demand", "wind"))
    required, beta = cp.Parameter(name="required"), cp.Parameter(name="beta")
    g, a, b, r_d, r_s = (cp.Variable(steps, nonneg=True) for _ in range(5))
    x = cp.Variable(steps + 1, nonneg=True)
    capacity = x <= beta
    constraints = [
        g + b + r_d == demand,
        cp.sum(r_d + r_s) == required,
        x[[0, -1]] == 0,
        x[1:] == x[:-1] + a + r_s - b,
        r_d + r_s <= wind,
        capacity,
    ]
    return cp.Problem(cp.Minimize(price @ (g + a)), constraints), capacity


def on_cvxpy(price: Any, demand: Any, wind: Any, alpha: float) -> Oracle:
    """A compiled DPP problem, on Clarabel at its default settings."""
    problem, capacity = _cvxpy_problem(len(price))
    given = {"price": price, "demand": demand, "wind": wind, "required": alpha * demand.sum()}
    for name, value in given.items():
        problem.param_dict[name].value = value

    def oracle(beta: float) -> tuple[float, float]:
        problem.param_dict["beta"].value = beta
        return problem.solve(cp.CLARABEL, enforce_dpp=True), -capacity.dual_value.sum()

    return oracle


def _highs(rows: Any) -> Any:
    """A model with these rows, all equal to 0 so far, and columns of at least 0."""
    model, zero = highspy.Highs(), np.zeros(rows.shape[0])
    model.setOptionValue("output_flag", False)
    model.setOptionValue("presolve", "off")  # so that every solve starts from the last basis
    model.addVars(rows.shape[1], np.zeros(rows.shape[1]), np.full(rows.shape[1], np.inf))
    model.addRows(zero.size, zero, zero, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
    return model


@cache
def _highs_model(steps: int) -> Any:
    """Columns are purchases, wind and the inner levels; rows are each step and the target."""
    one = sparse.eye_array(steps)
    rise = sparse.eye_array(steps, steps - 1) - sparse.eye_array(steps, steps - 1, k=-1)
    rows = [[one, one, -rise], [None, np.ones((1, steps)), None]]
    return _highs(sparse.block_array(rows, format="csr"))


def on_highs(price: Any, demand: Any, wind: Any, alpha: float) -> Oracle:
    """One HiGHS model, changed in place and warm-started by the dual simplex."""
    steps = len(price)
    model, column = _highs_model(steps), np.arange(3 * steps - 1, dtype=np.int32)
    model.changeColsCost(steps, column[:steps], price)
    model.changeColsBounds(steps, column[steps : 2 * steps], np.zeros(steps), wind)
    totals = np.r_[demand, alpha * demand.sum()]
    model.changeRowsBounds(steps + 1, column[: steps + 1], totals, totals)
    levels, empty = column[2 * steps :], np.zeros(steps - 1)

    def oracle(beta: float) -> tuple[float, float]:
        model.changeColsBounds(steps - 1, levels, empty, empty + beta)
        model.run()
        duals = model.getSolution().col_dual[2 * steps :]
        return model.getObjectiveValue(), sum(dual for dual in duals if dual < 0)

    return oracle


def one_point(year: Horizon, alpha: float, beta: float) -> float:
    """The cost under a floor from the same lean LP, built anew and solved at HiGHS's defaults."""
    steps, unit = len(year), year.demand.mean()
    model, column = _highs_model.__wrapped__(steps), np.arange(3 * steps - 1, dtype=np.int32)
    model.setOptionValue("presolve", "choose")
    model.changeColsCost(steps, column[:steps], year.price)
    upper = np.r_[year.renewable, np.full(steps - 1, beta / year.step_hours)] / unit
    model.changeColsBounds(upper.size, column[steps:], 0 * upper, upper)
    demand = year.demand / unit
    limits = np.r_[demand, alpha * demand.sum()], np.r_[demand, np.inf]
    model.changeRowsBounds(steps + 1, column[: steps + 1], *limits)
    model.run()
    return model.getObjectiveValue() * unit * year.step_hours


@cache
def _battery_model(steps: int, battery: Storage) -> Any:
    """Columns: purchases, wind, charge, discharge and the inner levels. Steps are hours."""
    one, after = sparse.eye_array(steps), sparse.eye_array(steps, steps - 1)
    kept = battery.retention(1) * sparse.eye_array(steps, steps - 1, k=-1)
    added, taken = battery.charge_efficiency * one, one / battery.discharge_efficiency
    rows = [
        [one, one, -one, one, None],  # = demand
        [None, None, added, -taken, kept - after],  # = 0
        [None, None, None, taken, -kept],  # ≤ 0
        [np.ones((1, steps)), None, None, None, None],  # ≤ the purchase cap
        [None, None, added, None, kept],  # ≤ β, which bounds the levels too
    ]
    return _highs(sparse.block_array(rows, format="csr"))


def battery_on_highs(battery: Storage, price: Any, demand: Any, wind: Any, alpha: float) -> Oracle:
    """A battery with losses and a duration under a purchase cap, warm-started like `on_highs`."""
    steps = len(price)
    model, index = _battery_model(steps, battery), np.arange(5 * steps, dtype=np.int32)
    zero, free, none = np.zeros(steps), np.full(steps, -np.inf), np.zeros(2 * steps)
    model.changeColsCost(4 * steps, index, np.r_[price, none, zero + battery.wear_cost])
    model.changeColsBounds(steps, index[steps:], zero, wind)
    limits = np.r_[demand, zero, free, -np.inf], np.r_[demand, none, (1 - alpha) * demand.sum()]
    model.changeRowsBounds(3 * steps + 1, index, *limits)
    flows, room = index[2 * steps : 4 * steps], index[3 * steps + 1 : 4 * steps + 1]

    def oracle(beta: float) -> tuple[float, float]:
        model.changeColsBounds(2 * steps, flows, none, none + beta / battery.duration)
        model.changeRowsBounds(steps, room, free, zero + beta)
        model.run()
        found = model.getSolution()
        power = sum(dual for dual in found.col_dual[2 * steps : 4 * steps] if dual < 0)
        slope = power / battery.duration + sum(found.row_dual[3 * steps + 1 :])
        return model.getObjectiveValue(), slope

    return oracle


def pypsa_cost(day: Horizon, alpha: float, beta: float, rule: str = "exact") -> float:
    """One point of the ideal store's curve, from a PyPSA network on HiGHS."""
    import pypsa

    for name in ("pypsa", "linopy"):
        logging.getLogger(name).setLevel(logging.ERROR)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        network = pypsa.Network(snapshots=range(len(day)))
        network.snapshot_weightings.loc[:, :] = day.step_hours
        series = pd.DataFrame(
            {"price": day.price, "demand": day.demand, "wind": day.renewable}, network.snapshots
        )
        bought = (1 - alpha) * day.energy
        network.add("Bus", "site")
        network.add("Load", "demand", bus="site", p_set=series["demand"])
        network.add("Generator", "wind", bus="site", p_nom=1, p_max_pu=series["wind"])
        grid = {"p_nom": bought / day.step_hours, "e_sum_max": bought}
        grid |= {"e_sum_min": bought} if rule == "exact" else {}
        network.add("Generator", "grid", bus="site", marginal_cost=series["price"], **grid)
        room = pd.Series([1.0] * (len(day) - 1) + [0.0], network.snapshots)
        network.add("Store", "store", bus="site", e_nom=beta, e_max_pu=room)
        network.optimize(solver_name="highs", io_api="direct", log_to_console=False)
    return float(network.objective)

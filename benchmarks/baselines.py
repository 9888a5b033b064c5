"""What a careful researcher would write without rps.

Both FBS baselines build their LP once for each length of day, refill it for every day, target and
size, and run rps's own FBS search on it. The CVXPY one is the paper's LP as printed. The HiGHS one
is made as fast as we can make it: flows are merged, and β is a bound on columns.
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

from rps import Curve, Horizon
from rps.curves import fbs

# The cost and slope at a size, for one day and target, in units of mean demand for one step.
Oracle = Callable[[float], tuple[float, float]]


def curves(
    days: Mapping[Any, Horizon], alphas: Iterable[float], load: Callable[..., Oracle]
) -> dict[tuple[Any, float], Curve]:
    """Day-by-day FBS under the paper's rule. It is spared the targets that need a store."""
    found = {}
    for when, day in days.items():
        unit = day.demand.mean()
        for alpha in (a for a in alphas if a <= day.direct_share):
            oracle = load(day.price, day.demand / unit, day.renewable / unit, alpha)
            tolerance = 1e-8 * day.bill / (unit * day.step_hours)
            [visited] = fbs.search(
                lambda points, at=oracle: [fbs.Tangent(b, *at(b)) for _, b in points],
                [(0.0, 1.1 * len(day))],
                [tolerance],
            )
            curve, energy = fbs.to_curve(visited, tolerance, True), unit * day.step_hours
            found[when, alpha] = Curve(curve.beta * energy, curve.cost * energy)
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


@cache
def _highs_model(steps: int) -> Any:
    """Columns are purchases, wind and the inner levels; rows are each step and the target."""
    one = sparse.eye_array(steps)
    rise = sparse.eye_array(steps, steps - 1) - sparse.eye_array(steps, steps - 1, k=-1)
    rows = sparse.block_array([[one, one, -rise], [None, np.ones((1, steps)), None]], format="csr")
    model = highspy.Highs()
    model.setOptionValue("output_flag", False)
    model.setOptionValue("presolve", "off")  # so that every solve starts from the last basis
    model.setOptionValue("threads", 1)
    model.addVars(rows.shape[1], np.zeros(rows.shape[1]), np.full(rows.shape[1], np.inf))
    zero = np.zeros(steps + 1)
    model.addRows(steps + 1, zero, zero, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
    return model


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


def pypsa_cost(day: Horizon, alpha: float, beta: float) -> float:
    """One point of the curve, under the paper's rule, from a PyPSA network on HiGHS."""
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
        grid = {"p_nom": bought / day.step_hours, "e_sum_min": bought, "e_sum_max": bought}
        network.add("Generator", "grid", bus="site", marginal_cost=series["price"], **grid)
        room = pd.Series([1.0] * (len(day) - 1) + [0.0], network.snapshots)
        network.add("Store", "store", bus="site", e_nom=beta, e_max_pu=room)
        network.optimize(solver_name="highs", io_api="direct", log_to_console=False)
    return float(network.objective)

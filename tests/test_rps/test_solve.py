"""`rps.solve` on problems worked by hand, and against SciPy on the same LPs in plain numbers."""

from concurrent.futures import ThreadPoolExecutor

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx

import rps
from rps.compiled import solvers
from tests.cases import SOLVERS, random_day
from tests.disguises import disguised, plain_lp
from tests.reference import battery_cost

both_solvers = pytest.mark.parametrize("solver", SOLVERS)


@both_solvers
@pytest.mark.parametrize("mw", [1e-9, 1, 1e12])
def test_values_and_duals_in_any_units(solver, mw):
    model = rps.build_model(rps.Horizon([10, 100], mw, 0), 0, 0.5 * mw, "at_least")
    unserved = cp.Variable()
    model.constraints |= {"idle": model.grid <= 1e30, "none": model.grid <= np.inf}
    model.constraints["sign"] = unserved >= 0
    model.constraints["soft"] = model.grid[0] <= 5 * mw + unserved
    model.cost += 1e15 * unserved
    problem = model.problem()
    assert rps.solve(problem, solver) / mw == approx(65)
    assert (problem.status, problem.value / mw, unserved.value) == (cp.OPTIMAL, approx(65), 0)
    assert model.grid.value / mw == approx([1.5, 0.5])
    duals = {name: row.dual_value for name, row in model.constraints.items()}
    assert duals["capacity"] == approx(90) and duals["balance"] == approx([10, 100])
    assert duals["sign"] == approx(1e15) and not duals["idle"].any()


@pytest.mark.parametrize("seed", range(100, 130))
def test_random_lps_in_any_units_with_idle_limits_and_costs(seed):
    random = np.random.default_rng(seed)
    plain = plain_lp(random)
    lp = disguised(plain, random)
    for t, solver in zip([0, random.uniform(-3, 3)], random.permutation(SOLVERS), strict=True):
        lp.t.value, expected = t * lp.per_t, plain.cost(t) + lp.offset
        if np.isfinite(expected):
            assert rps.solve(lp.problem, solver) / lp.money == approx(expected, rel=1e-7, abs=1e-8)
        else:
            with pytest.raises(rps.InfeasibleError):
                rps.solve(lp.problem, solver)


@both_solvers
def test_a_maximum_a_constant_and_a_cost_of_nothing(solver):
    x = cp.Variable()
    limit = x <= 3
    assert rps.solve(cp.Problem(cp.Maximize(2 * x + 1), [limit]), solver) == approx(7)
    assert (x.value, limit.dual_value) == approx((3, 2))
    assert rps.solve(cp.Problem(cp.Minimize(4)), solver) == 4
    assert rps.solve(cp.Problem(cp.Minimize(0), [x == 2]), solver) == 0 and x.value == approx(2)


@both_solvers
def test_with_no_optimum_the_earlier_values_are_cleared(solver):
    x, least = cp.Variable(), cp.Parameter(value=1)
    problem = cp.Problem(cp.Minimize(x), [x >= least, x <= 2])
    assert rps.solve(problem, solver) == approx(1)
    least.value = 2.000001
    with pytest.raises(rps.InfeasibleError, match="infeasible"):
        rps.solve(problem, solver)
    assert (problem.status, problem.value, x.value) == (cp.INFEASIBLE, np.inf, None)
    problem = cp.Problem(cp.Maximize(x), [x >= 1])
    with pytest.raises(ValueError, match="unbounded"):
        rps.solve(problem, solver)
    assert (problem.status, problem.value) == (cp.UNBOUNDED, np.inf)


def test_what_is_no_lp_is_refused():
    x = cp.Variable()
    for objective, constraints, message in [
        (x**2, [], "square"),
        (x, [cp.FiniteSet(x, [1, 2])], "FiniteSet"),
        (x, [x >= cp.Variable(boolean=True)], "integer"),
        (x, [x >= cp.Parameter(name="cap")], "cap has no value"),
        (x, [x >= np.nan], "NaN"),
        (x + np.nan, [x >= 0], "NaN"),
    ]:
        with pytest.raises(ValueError, match=message):
            rps.solve(cp.Problem(cp.Minimize(objective), constraints))
    with pytest.raises(ValueError, match="solver must be"):
        rps.solve(cp.Problem(cp.Minimize(0)), "scs")


def test_a_wrong_answer_is_never_taken(monkeypatch):
    right = solvers.Solvers.solve

    def a_little_off(*arguments):
        found = right(*arguments)
        return found._replace(x=np.array(found.x) * 1.00001)

    monkeypatch.setattr(solvers.Solvers, "solve", a_little_off)
    x = cp.Variable()
    with pytest.raises(RuntimeError, match="no result to trust"):
        rps.solve(cp.Problem(cp.Minimize(x), [x >= 1]))


def test_in_threads_from_a_shop_to_a_country_one_attempt_each_is_enough(monkeypatch):
    attempts, attempt = [], solvers.Solvers.solve
    monkeypatch.setattr(solvers.Solvers, "solve", lambda *how: attempts.append(1) or attempt(*how))
    week, battery, sizes = random_day(1, 168), rps.Storage(0.9, 0.9, duration=2), [1e-3, 1, 2e4]
    sites = [rps.Horizon(week.price, mw * week.demand, mw * week.renewable) for mw in sizes]
    problems = [
        rps.build_model(site, 0.7, 12 * mw, "at_least", battery).problem()
        for site, mw in zip(sites, sizes, strict=True)
    ]
    with ThreadPoolExecutor(3) as pool:
        costs = np.array([*pool.map(rps.solve, problems)])
    assert costs / sizes == approx(battery_cost(week, 0.7, 12, store=battery), rel=1e-8)
    assert len(attempts) == 3

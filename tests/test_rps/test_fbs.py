"""`fbs_curve` on problems worked by hand, and against direct solves of others."""

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

import rps
from tests.cases import DAY, SOLVERS, random_day
from tests.reference import battery_cost

both_solvers = pytest.mark.parametrize("solver", SOLVERS)


def merit_order(demand):
    """Three plants of 2, 3 and 1 MW at 10, 20 and 50. The first must run at 1 MW or more."""
    made = cp.Variable(3, nonneg=True)
    constraints = [cp.sum(made) == demand, made <= [2, 3, 1], made[0] >= 1]
    return cp.Problem(cp.Minimize([10, 20, 50] @ made + 7), constraints)


@both_solvers
def test_a_rising_curve_that_is_infeasible_at_both_ends(solver):
    demand = cp.Parameter()
    curve = rps.fbs_curve(merit_order(demand), demand, -3, 10, solver)
    assert curve.x == approx([1, 2, 5, 6]) and curve.cost == approx([17, 27, 87, 137])
    assert curve.slope == approx([10, 20, 50]) and curve.gap == 0
    assert curve([-3, 0.999, 1, 3, 6, 6.001]) == approx([np.inf, np.inf, 17, 47, 137, np.inf])
    assert curve.to_frame().to_dict("list") == {"x": [*curve.x], "cost": [*curve.cost]}
    for outside in (-3.1, 10.1, np.nan):
        with pytest.raises(ValueError, match="outside this curve's range, -3 to 10"):
            curve(outside)
    with pytest.raises(rps.InfeasibleError, match="every value from 7 to 9"):
        rps.fbs_curve(merit_order(demand), demand, 7, 9, solver)


@both_solvers
@pytest.mark.parametrize("start, end", [(-1e9, 1e9), (0, 1e12), (6, 8), (-4, 1), (2, 5)])
def test_huge_ranges_and_those_that_only_touch_the_feasible_part(solver, start, end):
    demand = cp.Parameter()
    curve = rps.fbs_curve(merit_order(demand), demand, start, end, solver)
    x = np.unique(np.clip([1, 2, 5, 6], start, end))
    assert curve.x == approx(x) and curve(x) == approx(
        np.interp(x, [1, 2, 5, 6], [17, 27, 87, 137])
    )


@both_solvers
def test_a_single_feasible_value(solver):
    t, x = cp.Parameter(), cp.Variable()
    curve = rps.fbs_curve(cp.Problem(cp.Minimize(3 * x), [x == t, x == 0.7]), t, 0, 2, solver)
    assert curve.x == approx([0.7]) and curve([0.6, 0.7]) == approx([np.inf, 2.1])


@both_solvers
def test_a_valley_with_equal_ends_through_abs_and_max(solver):
    t, x, points = cp.Parameter(), cp.Variable(), np.linspace(-4, 4, 41)
    problem = cp.Problem(cp.Minimize(cp.sum(cp.abs(x - points))), [cp.abs(x - t) <= 0.5])
    grid = np.linspace(-6, 6, 241)
    true = np.abs(np.clip(0, grid - 0.5, grid + 0.5)[:, None] - points).sum(axis=1)
    assert rps.fbs_curve(problem, t, -6, 6, solver)(grid) == approx(true, rel=1e-7)
    rough = rps.fbs_curve(problem, t, -6, 6, solver, tolerance=0.02)
    assert 0 < rough.gap <= 0.02 * np.ptp(true) and rough.x.size < 20
    assert min(rough(grid) - true) >= -1e-6 and max(rough(grid) - true) <= rough.gap + 1e-6


@both_solvers
@pytest.mark.parametrize("seed", range(12))
def test_random_lps_in_awkward_units_against_scipy(solver, seed):
    """Each row, the variables and the cost get units of their own, up to 1e12 apart."""
    random = np.random.default_rng(seed)
    A, c = random.normal(size=(9, 6)), random.normal(size=6)
    b, change = A @ random.uniform(0, 2, 6) + random.uniform(0, 1, 9), random.normal(size=9)
    rows, (size, money, per_t) = 10 ** random.uniform(-6, 6, 9), 10 ** random.uniform(-6, 6, 3)
    x, t = cp.Variable(6, nonneg=True), cp.Parameter()
    limits = rows * size * b + t * (rows * size * change / per_t)
    constraints = [rows[:, None] * A @ x <= limits, x <= 5 * size, x <= 1e9 * size]
    problem = cp.Problem(cp.Minimize(money * c @ x), constraints)
    curve = rps.fbs_curve(problem, t, -8 * per_t, 8 * per_t, solver)
    middles = (curve.x[1:] + curve.x[:-1]) / 2
    for at in [*np.linspace(-8, 8, 17), *middles / per_t, *curve.x[1:-1] / per_t]:
        direct = linprog(c, A, b + at * change, bounds=(0, 5))
        expected = direct.fun if direct.success else np.inf
        assert curve(at * per_t) / (money * size) == approx(expected, rel=1e-6, abs=1e-8)


@both_solvers
@pytest.mark.parametrize("mw", [1e-4, 1, 2e4], ids=["shop", "site", "country"])
def test_a_battery_against_beta_and_alpha_at_any_scale(solver, mw):
    small, battery = random_day(3), rps.Storage(0.9, 0.95, duration=2, wear_cost=2, cyclic=True)
    day = rps.Horizon(small.price, mw * small.demand, mw * small.renewable)
    model = rps.build_model(day, day.direct_share + 0.03, 6 * mw, "at_least", battery)
    alpha = float(model.alpha.value)
    by_size = rps.fbs_curve(model.problem(), model.beta, 0, 30 * mw, solver)
    assert by_size.x[0] > 0
    for beta in np.linspace(0, 30, 9):
        expected = battery_cost(small, alpha, beta, store=battery)
        assert by_size(beta * mw) == approx(mw * expected, rel=1e-6)
    by_target = rps.fbs_curve(model.problem(), model.alpha, 0, 1, solver)
    assert by_target.x[-1] < 1
    for share in [0, 1, *by_target.x[-4:-1], by_target.x[-1] - 1e-6, by_target.x[-1] + 1e-6]:
        assert by_target(share) == approx(mw * battery_cost(small, share, 6, store=battery), 1e-6)


def test_the_cost_saving_of_the_day_worked_by_hand():
    model = rps.build_model(DAY, alpha=0)
    curve = rps.fbs_curve(model.problem(), model.beta, -1, 10)
    assert curve.x == approx([0, 2, 3, 6, 10]) and curve.cost == approx([250, 130, 100, 70, 70])
    assert rps.cost_saving(curve, [0, 2.5]) == approx([0, 135])
    model.alpha.value = 3 / 7
    with pytest.raises(rps.InfeasibleError, match="need beta >= 2"):
        rps.cost_saving(rps.fbs_curve(model.problem(), model.beta, 0, 10), 5)


def test_the_callers_problem_is_left_as_it_was():
    demand, scale = cp.Parameter(value=1.5), cp.Parameter(value=2.0)
    problem = merit_order(scale * demand)  # a product of parameters, which is not DPP
    problem.solve(cp.CLARABEL, ignore_dpp=True)
    made, dual = problem.variables()[0].value.copy(), problem.constraints[0].dual_value
    assert rps.fbs_curve(problem, demand, 0, 5).x == approx([0.5, 1, 2.5, 3])
    assert (demand.value, scale.value, problem.value) == (1.5, 2, approx(47))
    assert (problem.variables()[0].value == made).all()
    assert problem.constraints[0].dual_value == dual
    unset = cp.Parameter()
    rps.fbs_curve(merit_order(unset), unset, 1, 5)
    assert unset.value is None


@both_solvers
def test_a_parameter_in_a_bound_or_alone_in_a_row_and_an_infinite_limit(solver):
    t = cp.Parameter(1)
    x = cp.Variable(2, bounds=[0, cp.hstack([t, t])])
    problem = cp.Problem(cp.Minimize(-cp.sum(x)), [x <= [1, np.inf], t <= 3])
    curve = rps.fbs_curve(problem, t, 0, 4, solver)
    assert curve.x == approx([0, 1, 3]) and curve.cost == approx([0, -2, -4], abs=1e-7)


REFUSED = {
    "multiplies a variable": lambda x, t: (cp.Minimize(-x), [t * x <= 8]),
    "stands in the objective": lambda x, t: (cp.Minimize(t * x), [x >= t]),
    "absent": lambda x, t: (cp.Minimize(x), [x >= 1]),
    "does not enter affinely, in 8": lambda x, t: (cp.Minimize(-x), [x <= 8 / t]),
    "does not enter affinely, in max": lambda x, t: (cp.Minimize(x), [x >= cp.maximum(t, 1.01)]),
    "does not enter affinely": lambda x, t: (cp.Minimize(-x), [x <= t * t]),
    "not a linear programme.*square": lambda x, t: (cp.Minimize(x**2), [x >= t]),
    "not a linear programme.*logarithm": lambda x, t: (cp.Minimize(x), [cp.log(x) >= t]),
    "not a linear programme.*convex": lambda x, t: (cp.Minimize(x), [cp.abs(x) >= t]),
    "integer": lambda x, t: (cp.Minimize(x), [x >= t, x == cp.Variable(integer=True)]),
    "must minimise": lambda x, t: (cp.Maximize(x), [x <= t]),
    "unbounded": lambda x, t: (cp.Minimize(x), [x <= t]),
    "other has no value": lambda x, t: (cp.Minimize(x), [x >= t + cp.Parameter(name="other")]),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_has_no_such_curve_is_refused(message):
    x, t = cp.Variable(), cp.Parameter(nonneg=True, value=3.0)
    with pytest.raises(ValueError, match=message):
        rps.fbs_curve(cp.Problem(*REFUSED[message](x, t)), t, 1, 4)
    assert t.value == 3


def test_bad_arguments_are_refused():
    t = cp.Parameter(nonneg=True)
    problem = merit_order(t)
    for arguments, message in [
        ((problem, t, 4, 1), "start must be below end"),
        ((problem, t, 0, np.inf), "end must be a finite number"),
        ((problem, t, -9, 4), "cannot be -"),
        ((problem, cp.Variable(), 1, 4), "scalar cp.Parameter"),
        ((problem, cp.Parameter(2), 1, 4), "scalar cp.Parameter"),
        ((rps.build_model(DAY, 0), t, 1, 4), r"such as model.problem\(\)"),
        ((problem, t, 1, 4, "scs"), "solver must be"),
        ((problem, t, 1, 4, "highs", 5), "tolerance is a fraction"),
    ]:
        with pytest.raises(ValueError, match=message):
            rps.fbs_curve(*arguments)

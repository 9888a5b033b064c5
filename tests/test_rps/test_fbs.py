"""`fbs_curve` on problems worked by hand, and against direct solves of others."""

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx

import rps
from tests.cases import DAY, SOLVERS, random_day
from tests.disguises import disguised, plain_lp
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


@pytest.mark.parametrize("seed", range(40))
def test_random_lps_in_any_units_with_idle_limits_and_costs_over_any_range(seed):
    random = np.random.default_rng(seed)
    plain = plain_lp(random)
    lp, solver = disguised(plain, random), SOLVERS[seed % 2]
    huge, tiny = 10 ** random.uniform(3, 20), 10 ** random.uniform(-6, -1)
    start, end = [(-8, 8), (0, huge), (-huge, huge), (0, tiny), (-8, 0)][seed % 5]
    curve = rps.fbs_curve(lp.problem, lp.t, start * lp.per_t, end * lp.per_t, solver)
    middles = (curve.x[1:] + curve.x[:-1]) / 2
    values = np.r_[start, 0, end, curve.x / lp.per_t, middles / lp.per_t]
    # x is bounded, so nothing changes beyond 1e6, and SciPy is spared the huge values.
    expected = np.array([plain.cost(t) for t in values.clip(-1e6, 1e6)]) + lp.offset
    largest = np.abs(expected[np.isfinite(expected)]).max()
    assert curve(values * lp.per_t) / lp.money == approx(expected, abs=1e-7 * largest + 1e-12)


def two_hours():
    return rps.build_model(rps.Horizon([10, 100], [1, 1], [0, 0]), alpha=0, rule="at_least")


@both_solvers
@pytest.mark.parametrize("huge", [1e9, 1e20, 1e300])
def test_a_limit_or_a_penalty_that_never_binds_changes_nothing(solver, huge):
    model = two_hours()
    model.constraints["connection"] = model.grid <= huge
    model.cost += huge * cp.sum(cp.pos(model.grid - 5))
    curve = rps.fbs_curve(model.problem(), model.beta, -huge, huge, solver)
    assert curve.x == approx([0, 1, huge]) and curve.cost == approx([110, 20, 20])


@both_solvers
def test_a_huge_penalty_that_binds_leaves_the_rest_of_the_curve_exact(solver):
    model = two_hours()
    model.cost += 1e9 * cp.pos(model.grid[1] - 0.5)
    curve = rps.fbs_curve(model.problem(), model.beta, 0, 2, solver)
    assert curve.x == approx([0, 0.5, 1, 2]) and curve.cost == approx([5e8 + 110, 65, 20, 20])


@both_solvers
@pytest.mark.parametrize("end", [1e7, 1e20])
def test_a_small_load_with_generation_up_to_a_huge_size(solver, end):
    t, shape = cp.Parameter(), np.array([0, 0.25, 1, 0.5])
    model = rps.build_model(rps.Horizon([50] * 4, 0.005, 0), 0, 0, "at_least", renewable=t * shape)
    curve = rps.fbs_curve(model.problem(), t, 0, end, solver)
    assert curve.x == approx([0, 0.005, 0.01, 0.02, end])
    assert curve.cost == approx([1, 0.5625, 0.375, 0.25, 0.25])


@both_solvers
def test_tiny_numbers_that_matter(solver):
    t, x, y = cp.Parameter(), cp.Variable(nonneg=True), cp.Variable(nonneg=True)
    slow_gain = cp.Problem(cp.Minimize(-x - 1e-15 * y), [x + y <= t, x <= 1])
    assert rps.fbs_curve(slow_gain, t, 0, 1e15, solver)([1, 1e15]) == approx([-1, -2])
    small_site = cp.Problem(cp.Minimize(x + y), [x >= 1e9, y >= t, y <= 2, x + y <= 3e9])
    assert rps.fbs_curve(small_site, t, 0, 3, solver).x == approx([0, 2])
    beside_a_free_need = cp.Problem(cp.Minimize(-y), [x == 1e12, y <= 1e-9 * t])
    assert rps.fbs_curve(beside_a_free_need, t, 1, 2, solver).cost * 1e9 == approx([-1, -2])
    kinks_near_the_end = cp.Problem(cp.Minimize(x), [x >= t + 1, x >= 2 * t + 1.5])
    curve = rps.fbs_curve(kinks_near_the_end, t, -1e20, 1, solver)
    assert curve.x == approx([-1e20, -1, -0.5, 1])
    assert curve.cost == approx([0, 0, 0.5, 3.5], abs=1e-9)


@both_solvers
def test_a_cost_whose_terms_cancel_is_right_or_refused(solver):
    def above(base):
        t, x = cp.Parameter(), cp.Variable()
        return cp.Problem(cp.Minimize(x - base), [x >= base + t, x >= base + 1]), t

    assert rps.fbs_curve(*above(1e8), 0, 3, solver)([0, 1, 3]) == approx([1, 1, 3])
    with pytest.raises(RuntimeError, match="small difference of large terms"):
        rps.fbs_curve(*above(1e13), 0, 3, solver)


@both_solvers
def test_an_lp_with_no_variables_or_no_finite_rows(solver):
    t, x = cp.Parameter(), cp.Variable()
    curve = rps.fbs_curve(cp.Problem(cp.Minimize(3), [t <= 1]), t, 0, 2, solver)
    assert curve([0, 1, 1.5]) == approx([3, 3, np.inf])
    tiny = cp.Problem(cp.Minimize(x), [x >= 5, t >= 0, t <= 1e-12])
    assert rps.fbs_curve(tiny, t, -8e-12, 8e-12, solver).x * 1e12 == approx([0, 1])
    no_limit = [x <= t + np.inf]
    assert rps.fbs_curve(cp.Problem(cp.Minimize(3), no_limit), t, 0, 2, solver).cost == approx(3)
    with pytest.raises(ValueError, match="unbounded"):
        rps.fbs_curve(cp.Problem(cp.Minimize(x), no_limit), t, 0, 2, solver)


def test_a_callback_is_followed_where_it_is_affine_or_constant():
    t, x = cp.Parameter(), cp.Variable()
    price, twice = cp.CallbackParam(lambda: 5.0), cp.CallbackParam(lambda: 2 * t.value)
    problem = cp.Problem(cp.Minimize(price * x), [x >= twice, x >= t + 1])
    assert rps.fbs_curve(problem, t, 0, 3)([0, 1, 3]) == approx([5, 10, 30])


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
    "FiniteSet": lambda x, t: (cp.Minimize(x), [x >= t, cp.FiniteSet(x, [0, 2, 9])]),
    "CallbackParam": lambda x, t: (cp.Minimize(x + cp.CallbackParam(lambda: t.value)), [x >= t]),
    "CallbackParam.*not affine": lambda x, t: (
        cp.Minimize(x),
        [x >= t + cp.CallbackParam(lambda: max(0.2 - abs(t.value - 3.5), 0))],
    ),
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

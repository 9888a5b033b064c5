"""Problems on the very edge of what is feasible: met to within rounding is met, and no more."""

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

import rps
from rps.portfolio import Portfolio, StoreOption
from tests.cases import SOLVERS, random_day
from tests.reference import battery_cost
from tests.two_buses import least_cost

both_solvers = pytest.mark.parametrize("solver", SOLVERS)


@both_solvers
@pytest.mark.parametrize("unit", [1, 1e-12, 1e12])
def test_constants_that_cancel_are_no_need_but_the_same_number_alone_is(solver, unit):
    v, have = cp.Variable(3, nonneg=True), unit * np.array([0.3, 0.2, 0.1])
    left, need = cp.sum(have - v), unit * (0.1 + 0.2 + 0.3)
    cost = cp.Minimize(1 - cp.sum(v) / unit)
    for met in (left >= need, left == need, cp.pos(need - left) <= 0, cp.NonNeg(left - need)):
        assert rps.solve(cp.Problem(cost, [met]), solver) == approx(1)
    for missed in (cp.sum(v) <= -1e-16 * unit, left >= need * (1 + 1e-12)):
        with pytest.raises(rps.InfeasibleError):
            rps.solve(cp.Problem(cost, [missed]), solver)


@pytest.mark.parametrize("steps, demands", [(24, np.arange(1, 21) / 10), (8760, [0.3])])
def test_a_flat_demand_is_wholly_met_by_a_flat_wind(steps, demands):
    for demand in demands:
        site = rps.Horizon([50] * steps, demand, 0)
        best = Portfolio(site, {"wind": [0.5] * steps}, 1.0, {"wind": 1e5}).cheapest()
        assert best.sizes["wind"] == approx(2 * demand) and best.cost == approx(2e5 / 8760)


@both_solvers
def test_a_curve_reaches_100_per_cent_and_a_fine_of_ones_own_is_not_paid_there(solver):
    for demand in np.arange(1, 11) / 10:
        site = rps.Horizon([5] * 24, demand, 0)
        portfolio = Portfolio(site, {"wind": [0.5] * 24}, 1.0, {"wind": 87_600})
        for start in (0, 0.9):
            curve = rps.fbs_curve(portfolio.problem(), portfolio.alpha, start, 1, solver)
            assert curve.x[-1] == 1 and curve(1) / site.energy == approx(20)
        del portfolio.constraints["target"]
        portfolio.cost += 100 * cp.pos(site.energy - portfolio.counted)
        assert rps.solve(portfolio.problem(), solver) / site.energy == approx(20)


@pytest.mark.parametrize("small", [1e-3, 1e-6])
def test_one_calm_hour_with_little_demand_is_a_real_need(small):
    site, wind = rps.Horizon([50] * 24, [0.3] * 23 + [0.3 * small], 0), [0.5] * 23 + [0]
    portfolio = Portfolio(site, {"wind": wind}, 1.0, {"wind": 1e5})
    with pytest.raises(rps.InfeasibleError, match=r"highest reachable alpha is 0\.9999") as error:
        portfolio.cheapest()
    assert error.value.highest_alpha == approx(23 / (23 + small), abs=1e-8)
    for alpha in (23 / (23 + small), error.value.highest_alpha):
        portfolio.alpha.value = alpha
        assert portfolio.cheapest().sizes["wind"] == approx(0.6)


@pytest.mark.parametrize("seed", range(40))
def test_random_lps_whose_one_limit_is_the_least_that_can_be_met(seed):
    """SciPy's HiGHS finds the least of a sum. Half get it as a difference of far larger numbers."""
    random = np.random.default_rng(seed)
    rows, columns = random.integers(2, 7), random.integers(3, 30)
    A, weights = random.uniform(0, 1, (rows, columns)), random.uniform(0.1, 1, columns)
    need, c = random.uniform(0, 1, rows) * (seed % 4 > 0), random.normal(size=columns)
    edge = linprog(weights, -A, -need, bounds=(0, 5))
    unit, base = 10 ** random.uniform(-6, 9), random.uniform(0, 1e4, columns) * (seed % 2 == 0)
    x, t = cp.Variable(columns, bounds=[0, 5 * unit]), cp.Parameter(value=1.0)
    left, kept = weights @ (unit * base - x), unit * (sum(weights * base) - edge.fun)
    limit = left == t * kept if seed % 3 == 0 else left >= t * kept
    problem = cp.Problem(cp.Minimize(c @ x / unit), [A @ x >= unit * need, limit])
    for solver in SOLVERS:
        assert rps.solve(problem, solver) == approx(c @ edge.x, abs=1e-6)
        beyond = (1, 2) if kept > 0 else (0, 1)
        assert rps.fbs_curve(problem, t, *beyond, solver)(1) == approx(c @ edge.x, abs=1e-6)
    t.value += np.sign(kept) * 1e-5
    with pytest.raises(rps.InfeasibleError):
        rps.solve(problem)


@pytest.mark.parametrize("seed", range(20))
def test_random_sites_at_their_highest_share_and_with_their_least_store(seed):
    random, solver = np.random.default_rng(seed), SOLVERS[seed % 2]
    steps, mw = random.integers(4, 49), 10 ** random.uniform(-3, 4)
    day = random_day(seed, steps)
    price, demand = day.price, mw * day.demand

    wind = random.uniform(0.05, 1, steps) * (random.random(steps) > 0.2 * (seed % 3))
    site, highest = rps.Horizon(price, demand, 0), demand[wind > 0].sum() / demand.sum()
    store = {"battery": StoreOption(rps.Storage(0.9, 0.9, cyclic=True), 2e4, 2e4)}
    for alpha, stores in [(highest, {}), (1.0, store)]:
        case = {"wind": wind}, alpha, {"wind": 1e5}, stores
        expected = least_cost(rps.Horizon(price, day.demand, 0), *case)
        assert Portfolio(site, *case).cheapest().cost == approx(expected, rel=1e-6)

    # All the wind comes in the first step, so the store must hold every later step's demand.
    site = rps.Horizon(price, demand, np.r_[2 * demand.sum(), np.zeros(steps - 1)])
    for rule in ("exact", "at_least", "purchase_cap"):
        for alpha in (1.0, 0.999, 0.7):
            least = max(alpha * sum(demand) - demand[0], 0)
            model = rps.build_model(site, alpha, least, rule)
            small = rps.Horizon(price, day.demand, site.renewable / mw)
            expected = approx(battery_cost(small, alpha, least / mw, rule), rel=1e-6, abs=1e-6)
            assert rps.solve(model.problem(), solver) / mw == expected
        assert rps.fbs_curve(model.problem(), model.beta, 0, least, solver)(least) / mw == expected


@pytest.mark.filterwarnings("ignore:read_market")
def test_three_german_weeks_at_100_per_cent(real):
    table = rps.read_market(real / "market-data" / "de-2019", "DE-LU", solar="separate")
    table = table.tz_convert("Europe/Berlin").loc["2019-03-01":"2019-03-21"]
    site = rps.Horizon(table["price"], 10 * table["demand"] / table["demand"].max(), 0)
    output = {"wind": table["renewable_actual"] / 1e4, "solar": table["solar_actual"] / 1e4}
    for plants in ({"wind": 5e5}, {"wind": 5e5, "solar": 2e5}):
        expected = least_cost(site, output, 1.0, plants, {})
        assert Portfolio(site, output, 1.0, plants).cheapest().cost == approx(expected, rel=1e-6)

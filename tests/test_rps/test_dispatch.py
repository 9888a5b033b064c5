from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import rps
from rps.compiled import solvers
from rps.compiled.many_horizons import session
from tests.cases import DAY, SOLVERS, days, floors, probes, random_day, rules, stores, targets
from tests.physics import assert_physical
from tests.reference import battery_cost, paper_cost

sizes = st.sampled_from([0, 0.5, 3, 11, 200])
penalties = st.sampled_from([None, None, 0, 35])
each_solver = pytest.mark.parametrize("solver", SOLVERS)
REAL = rps.Storage(charge_efficiency=0.9, discharge_efficiency=0.8)


def test_hand_worked_plan():
    plan = rps.dispatch(DAY, alpha=0, beta=2)
    assert plan.cost == approx(130)
    assert [*plan.schedule] == ["g", "a", "b", "r_d", "r_s", "x"]
    assert [*plan.schedule.a] == approx([2, 0, 2, 0])
    assert [*plan.schedule.b] == approx([0, 2, 0, 2])


@pytest.mark.parametrize("beta, value", [(0, 60), (1, 60), (2, 30), (2.5, 30), (9, 0)])
def test_the_capacity_price_is_the_next_mwh_even_at_a_kink(beta, value):
    assert rps.dispatch(DAY, 0, beta).capacity_price == approx(value, abs=1e-2)


def test_the_target_price():
    assert rps.dispatch(DAY, 0, 1).target_price == approx(-20, abs=1e-3)  # wind replaces step 2
    assert rps.dispatch(DAY, 0, 1, rule="at_least").target_price == approx(0, abs=1e-3)
    paid_to_buy = rps.Horizon([-15, 30], [1, 1], [1, 0])
    assert rps.dispatch(paid_to_buy, 0.2, 0, rule="at_least").target_price == approx(15)
    assert rps.dispatch(paid_to_buy, 0.5, 0).target_price == np.inf


def test_too_small_a_store_names_both_ways_out():
    with pytest.raises(rps.InfeasibleError, match=r"beta is 2 MWh.*size is 0\.285714") as caught:
        rps.dispatch(DAY, 3 / 7, 1)
    assert (caught.value.least_beta, caught.value.highest_alpha) == approx((2, 2 / 7))


@given(st.data(), days(), rules, sizes)
def test_the_papers_plan(data, day, rule, beta):
    alpha = data.draw(targets(day))
    expected = paper_cost(day, alpha, beta, rule)
    if expected == np.inf:
        with pytest.raises(rps.InfeasibleError):
            rps.dispatch(day, alpha, beta, rule=rule)
        return
    plan = rps.dispatch(day, alpha, beta, rule=rule)
    assert plan.cost == approx(expected, rel=0, abs=1e-6 * (day.bill or 1))
    assert_physical(plan, day, alpha, beta, rps.Storage(), rule)


def assert_right_plan(day, alpha, beta, rule, store, solver, penalty=None):
    expected = battery_cost(day, alpha, beta, rule, store, penalty)
    how = {"rule": rule, "storage": store, "solver": solver, "penalty": penalty}
    if expected == np.inf:
        with pytest.raises(rps.InfeasibleError):
            rps.dispatch(day, alpha, beta, **how)
        return
    plan = rps.dispatch(day, alpha, beta, **how)
    assert plan.cost == approx(expected, rel=0, abs=1e-6 * (day.bill or 1))
    assert_physical(plan, day, alpha, beta, store, rule, penalty)


def assert_right_curve(day, alpha, rule, store, solver, penalty=None):
    try:
        curve = rps.cost_curve(day, alpha, rule=rule, storage=store, solver=solver, penalty=penalty)
    except rps.InfeasibleError:
        assert battery_cost(day, alpha, 1e5, rule, store, penalty) == np.inf
        return
    at = probes(curve)
    expected = [battery_cost(day, alpha, beta, rule, store, penalty) for beta in at]
    assert curve(at) == approx(expected, rel=0, abs=1e-6 * (day.bill or 1))
    if curve.beta[0] > 0:
        assert battery_cost(day, alpha, curve.beta[0] * 0.999, rule, store, penalty) == np.inf


@each_solver
@given(st.data(), days(12, extras=True), stores(), rules | floors, sizes)
def test_a_real_batterys_plan(solver, data, day, store, rule, beta):
    rule = "at_least" if store.lossy and rule == "exact" else rule
    assert_right_plan(day, data.draw(targets(day)), beta, rule, store, solver)


@each_solver
@given(st.data(), days(10, extras=True), stores(), rules | floors)
def test_fbs_stays_exact_with_losses_tiers_and_reserves(solver, data, day, store, rule):
    rule = "at_least" if store.lossy and rule == "exact" else rule
    assert_right_curve(day, data.draw(targets(day)), rule, store, solver)


@each_solver
@given(st.data(), days(10, extras=True, site=True), stores(site=True), floors, sizes, penalties)
def test_a_sites_plan(solver, data, day, store, rule, beta, penalty):
    assert_right_plan(day, data.draw(targets(day)), beta, rule, store, solver, penalty)


@each_solver
@given(st.data(), days(7, extras=True, site=True), stores(site=True), floors, penalties)
def test_a_sites_curve(solver, data, day, store, rule, penalty):
    assert_right_curve(day, data.draw(targets(day)), rule, store, solver, penalty)


def test_losses_by_hand():
    # 1 MWh delivered takes 1 / 0.8 of capacity and 1 / 0.72 from the grid.
    day = rps.Horizon([10, 50], [0, 1], [0.5, 0])
    curve = rps.cost_curve(day, 0, rule="at_least", storage=REAL)
    assert curve.beta == approx([0, 0.45, 1.25])
    assert curve.cost == approx([50, 32, 10 * (1 / 0.72 - 0.5)])


def test_nothing_is_bought_at_alpha_one():
    day = rps.Horizon([-50, -50, 20], [1, 1, 1], [9, 0, 0])
    plan = rps.dispatch(day, 1, 5, rule="purchase_cap", storage=REAL)
    assert (plan.schedule.g + plan.schedule.a).sum() == approx(0, abs=1e-8)


def test_a_store_of_size_zero_changes_nothing():
    day = random_day(3)
    assert day.price.min() < 0
    plan = rps.dispatch(day, 0.1, 0, rule="at_least", storage=REAL)
    assert plan.cost == approx(paper_cost(day, 0.1, 0, "at_least"))
    assert plan.overlap == 0


def test_burning_energy_at_negative_prices_is_reported():
    day = rps.Horizon([-50, -50, -50, 90], [1, 1, 1, 9], [0, 0, 0, 9])
    assert rps.dispatch(day, 0, 2, rule="at_least", storage=REAL).overlap > 0.1


def test_losses_under_the_exact_rule_are_refused():
    with pytest.raises(ValueError, match="at_least"):
        rps.cost_curve(DAY, 0, storage=REAL)


def test_tiers_and_an_import_limit_by_hand():
    day = rps.Horizon([10, 10], [0, 4], [0, 0], tiers=[(2, 30), (3, np.inf)])
    curve = rps.cost_curve(day, 0)
    assert (curve.beta, curve.cost) == (approx([1, 2]), approx([60, 40]))
    with pytest.raises(rps.InfeasibleError, match="import limit"):
        rps.cost_curve(replace(day, tiers=[(1, np.inf)]), 0)
    with pytest.raises(rps.InfeasibleError, match="at_least"):
        rps.cost_curve(replace(day, tiers=[(1, np.inf)], renewable=[9, 9]), 0)


def test_a_constant_reserve_shifts_the_curve_and_a_varying_one_binds_its_own_steps():
    assert rps.cost_curve(replace(DAY, reserve=1.5), 0).beta == approx([1.5, 3.5, 4.5, 7.5])
    assert rps.dispatch(replace(DAY, reserve=[0, 0, 0, 1]), 0, 1).cost == approx(250 - 40)
    with pytest.raises(rps.InfeasibleError, match="least feasible beta is 2"):
        rps.dispatch(replace(DAY, reserve=2), 0, 1)


@each_solver
def test_huge_limits_change_no_cost_of_a_small_store(solver):
    day, sizes = random_day(0), [0, 1, 5, 20]
    day = replace(day, price=day.price - day.price.min() - 5, export_price=-99)

    def costs(limit):
        battery = rps.Storage(0.9, 0.9, duration=1 / limit, cycles_per_day=limit)
        site = replace(day, tiers=[(limit, np.inf)], export_limit=min(limit, 1e12))
        model = {"rule": "generated", "storage": battery, "solver": solver}
        return [*rps.cost_curve(site, 0, **model)(sizes), rps.dispatch(site, 0, 5, **model).cost]

    assert costs(1e30) == approx(costs(1e3), abs=1e-7 * day.bill)


def test_only_an_optimal_status_is_accepted(monkeypatch):
    right = rps.dispatch(random_day(0), 0.1, 3).cost
    monkeypatch.setattr(solvers, "INTERIOR", [(1e-30, False)])
    assert rps.dispatch(random_day(0), 0.1, 3).cost == approx(right)  # the simplex's verdict
    monkeypatch.setattr(session, "_SIMPLEX", [])
    with pytest.raises(RuntimeError, match="no result to trust"):
        rps.dispatch(random_day(0), 0.1, 3)


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: rps.Horizon([1, np.nan], [1, 1], [0, 0]), "price is nan at step 1"),
        (lambda: rps.Horizon([1, 1], [1, -1], [0, 0]), "demand is negative"),
        (lambda: rps.Horizon([1, 1], [1, 1], [0]), "renewable has length 1"),
        (lambda: rps.Horizon([1], [1], [np.inf]), "renewable is inf"),
        (lambda: rps.Horizon([], [], []), "price must hold"),
        (lambda: rps.Horizon(["a"], [1], [1]), "price must be"),
        (lambda: rps.Horizon([1], [1], [1], 0), "step_hours"),
        (lambda: rps.Horizon([5], [1], [1], tiers=[(1, 4)]), "tiers.*convex"),
        (lambda: rps.cost_curve(DAY, 20), "alpha is a fraction"),
        (lambda: rps.cost_curve(DAY, np.nan), "alpha"),
        (lambda: rps.cost_curve(DAY, 0, rule="floor"), "rule"),
        (lambda: rps.cost_curve(DAY, 0, method="fast"), "method"),
        (lambda: rps.cost_curve(DAY, 0, beta_max=-1), "beta_max"),
        (lambda: rps.cost_curves({0: DAY}, 0.2), "alphas"),
        (lambda: rps.cost_curves({0: DAY}, [0], jobs=0), "jobs"),
        (lambda: rps.dispatch(DAY, 0, -1), "beta"),
        (lambda: rps.dispatch(DAY, 0, 1, solver="glpk"), "solver must be"),
        (lambda: rps.dispatch(DAY, 0, 1, penalty=5), "exact.*penalty"),
        (lambda: rps.dispatch(DAY, 0, 1, rule="generated", penalty=-5), "penalty must be"),
        (lambda: rps.dispatch(replace(DAY, export_limit=1), 0, 1), "exact.*exports"),
        (lambda: replace(DAY, export_limit=np.inf), "export_limit must be finite"),
        (lambda: replace(DAY, export_limit=1, export_price=15), r"step 0.*changes the tariff"),
        (lambda: replace(DAY, demand_charge=-1), "demand_charge"),
        (lambda: rps.cost_curve(DAY, 0, tolerance=0.01), "give beta_max"),
        (lambda: rps.cost_curve(DAY, 0, beta_max=1, tolerance=5), "tolerance is a fraction"),
        (lambda: rps.Storage(usable=0), "usable"),
        (lambda: rps.Storage(cycles_per_day=-1), "cycles_per_day"),
        (lambda: rps.Storage(cyclic="no"), "cyclic must be True or False"),
        (lambda: rps.Storage(charge_efficiency=95), "charge_efficiency"),
        (lambda: rps.Storage(power=1, duration=1), "power and duration"),
        (lambda: rps.required_reserve([1, np.nan], 0.9), "errors"),
        (lambda: rps.required_reserve([1, 2], 90), "q is a fraction"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()

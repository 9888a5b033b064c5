"""The reserve, the paper's measures, sizing and the backtest."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import rps
from rps import reserve, sizing
from rps.backtest import backtest, drain
from tests.cases import DAY, FLOORS, random_day, values
from tests.physics import adaptive_cover
from tests.reference import Programme, add_battery_day

CURVE = rps.Curve([0, 2, 3, 6], [250, 130, 100, 70])
WEEK = {date(2021, 3, 1) + timedelta(i): random_day(i, 8, 3) for i in range(5)}
STORES = [rps.Storage(), rps.Storage(0.9, 0.9, duration=4, self_discharge=0.001, wear_cost=2)]


def test_table_1_laplace_row():
    table = {0.7: 50.1, 0.8: 86.17, 0.9: 146.3, 0.93: 174.3, 0.96: 222.4, 0.99: 342.7, 0.998: 483}
    # The paper gives no fit, so recover it from the row by least squares.
    scale, location = np.polyfit(stats.laplace.ppf([*table]), [*table.values()], 1)
    assert (location, scale) == approx((6.2, 86.2), abs=0.05)
    errors = location + scale * np.array([-1.5, 0, 1.5])  # a sample with just that fit
    for q, printed in table.items():
        assert rps.required_reserve(errors, q, "laplace") == approx(printed, abs=1.5)


def test_the_laplace_fit_matches_scipy():
    errors = np.random.default_rng(0).laplace(40, 7, 999)
    assert reserve.fit_laplace(errors) == approx(stats.laplace.fit(errors))
    for q in (0.2, 0.95):
        expected = stats.laplace.ppf(q, *stats.laplace.fit(errors))
        assert rps.required_reserve(errors, q, "laplace") == approx(expected)


def test_the_empirical_reserve_is_the_least_one_sided_cover_and_never_negative():
    assert rps.required_reserve(np.arange(1, 101), 0.07) == 7
    assert rps.required_reserve([-90, -50, 1, 2], 0.75) == 1
    assert [rps.required_reserve([-3, -2, -1], 0.6, m) for m in reserve.METHODS] == [0, 0]


def test_reserves_that_vary():
    times = pd.date_range("2021-01-01", periods=48, freq="h", tz="Europe/Berlin")
    errors = pd.Series(np.arange(48.0), times)
    assert [*reserve.reserve_by_hour(errors, 0.9, times[[0, 5, 24]])] == [24, 29, 24]
    past = [1, 2, 3, 10, 20, 30]
    assert [*reserve.reserve_by_level([1, 0, 5, 9, 0, 0], past, 1, [0, 99], bins=2)] == [1, 9]


def test_the_reserve_for_runs_by_hand():
    assert reserve.reserve_for_runs([[1, 1, 1, -5, 2]], 1) == approx(3)
    assert reserve.reserve_for_runs([[1, 1, 1, -5, 2]], 0.8) == approx(2)
    assert reserve.reserve_for_runs([[-1, 0]], 1) == 0


@given(st.lists(values(6, -3, 5) | values(5, -3, 5), min_size=1, max_size=5), st.floats(0.1, 1))
def test_the_reserve_for_runs_is_the_least_that_the_backtests_rule_needs(shortfalls, q):
    def cover(size):
        return np.concatenate([drain(day, size)[0] == 0 for day in shortfalls]).mean()

    size = reserve.reserve_for_runs(shortfalls, q)
    assert cover(size) >= q - 1e-9
    assert size == 0 or cover(size * (1 - 1e-6)) < q


def test_the_saving_is_positive_and_undefined_where_a_store_is_needed():
    assert rps.cost_saving(CURVE, [0, 2.5]) == approx([0, 135])
    with pytest.raises(rps.InfeasibleError, match="undefined"):
        rps.cost_saving(rps.cost_curve(DAY, 3 / 7), 3)
    assert rps.marginal_value(CURVE, [0, 2, 6]) == approx([60, 30, 0])


def test_the_marginal_value_where_a_curve_is_cut_off_is_the_last_mwhs_with_a_warning():
    cut = rps.cost_curve(DAY, 0, beta_max=2.5, method="closed_form")
    with pytest.warns(UserWarning, match="cut off at 2.5 MWh.*larger beta_max"):
        assert rps.marginal_value(cut, [0, 2, 2.5]) == approx([60, 30, 30])
    with pytest.raises(ValueError, match="past the end"):
        rps.marginal_value(cut, 2.6)
    with pytest.raises(ValueError, match="its first point"):
        rps.marginal_value(rps.cost_curve(DAY, 0, beta_max=0, method="closed_form"), 0)


def test_loc_rps_by_hand():
    # With 1 MWh of wind at step 2, only 3 are left to move to step 0: 10 less is saved.
    assert rps.loc_rps(CURVE, rps.cost_curve(DAY, 1 / 7), [1, 6]) == approx([0, 10], abs=1e-6)


def test_loc_rl_is_convex_and_infinite_where_the_reserve_does_not_fit():
    assert rps.loc_rl(CURVE, 4, [0, 1, 2, 3, 4, 4.1]) == approx([0, 10, 40, 100, 160, np.inf])


def test_a_percentile_of_convex_curves_need_not_be_convex():
    curves = [rps.Curve([0, 1], [4, 3]), rps.Curve([0, 4], [4.5, 0]), rps.Curve([0], [0])]
    median = np.median([curve(np.arange(0, 4, 0.25)) for curve in curves], axis=0)
    assert np.diff(median, 2).min() < -0.01


def test_annuity_and_break_even_by_hand():
    assert sizing.yearly_capital_cost(200, 10, 0) == approx(20_000)
    assert sizing.yearly_capital_cost(1, 2, 0.1) == approx(1000 / (1 / 1.1 + 1 / 1.21))
    assert sizing.break_even_cost(CURVE, 10, 0) == approx(0.6)
    assert [sizing.best_size(CURVE, annuity) for annuity in (61, 59, 20, 0)] == [0, 2, 3, 6]


def test_a_leap_year_is_one_year():
    assert sizing.years_in(pd.date_range("2024-01-01", "2024-12-31").date) == 1


@pytest.mark.parametrize("steps, hours", [(168, 1), (24, 1), (4, 0.25), (25, 1)])
def test_a_horizon_counts_for_its_own_length(steps, hours):
    flat = rps.Horizon([10] * steps, 1, 0, hours)
    horizons = {date(2021, 1, 4) + timedelta(7 * i): flat for i in range(3)}
    assert sizing.yearly_curve(horizons, 0, method="closed_form")(0) == approx(87_600)
    assert sizing.Frontier(horizons, method="closed_form").running_cost(1) == approx(87_600)


def test_a_horizon_across_new_year_counts_in_each_year():
    both = rps.Horizon(np.ones(365 + 366), 1, 0, 24)
    assert sizing.years_in({date(2023, 1, 1): both}) == 2


def test_the_adaptive_reserve_by_hand():
    # The first size is 2. Day one is half covered, and days so far fell short by 3 and 3 MWh, so
    # 0.5 · 3 · (0.75 − 0.5) is added. Day two is wholly covered, with a mean shortfall of 7 / 3.
    history, days = [[1, 1, 1, -9]], [[2, 1], [0, 1], [4, 5], [0]]
    sizes = reserve.adaptive_reserve(history, days, 0.75)
    assert sizes == approx(np.cumsum([2, 3 / 8, -7 / 24, 0.5 * 4 * 0.75]))
    assert reserve.adaptive_reserve(history, [*days[:2], [0], [5]], 0.75)[:3] == approx(sizes[:3])
    assert reserve.adaptive_reserve(history, [[-1]] * 12, 0.75)[-4:] == approx(0, abs=1e-12)


@pytest.mark.parametrize("past_error", [-1, 0, 1e-6])
@pytest.mark.parametrize("q, mwh", [(0.7, 1e-3), (0.9, 1e3)])
def test_the_adaptive_reserve_grows_from_a_history_that_needed_none(past_error, q, mwh):
    days = mwh * np.random.default_rng(0).normal(size=(180, 24))
    assert adaptive_cover([[past_error * mwh] * 24] * 10, days, q) == approx(q, abs=0.02)


def test_the_adaptive_reserve_recovers_soon_after_a_long_spell_with_no_shortfall():
    sizes = reserve.adaptive_reserve([[1]], [[-1]] * 100 + [[1]] * 5, 0.9)
    assert sizes[-5:] == approx([0, 0, 0, 0.35, 0.8])  # from −1, by 0.45 a day


def test_the_backtest_refuses_what_it_cannot_settle():
    for site in ({"export_limit": 1}, {"demand_charge": 1}):
        with pytest.raises(ValueError, match="no tiers, export or demand charge"):
            backtest({1: replace(DAY, **site)}, {1: DAY.renewable}, 0, 1)


@pytest.mark.parametrize("store", STORES)
@pytest.mark.parametrize("annuity", [500, 2500, 1e5])
def test_the_best_size_matches_one_lp_with_beta_as_a_variable(store, annuity):
    lp, alpha, share_of_year = Programme(), 0.7, len(WEEK) / 365
    direct = [np.minimum(d.demand, d.renewable).sum() / d.demand.sum() for d in WEEK.values()]
    assert min(direct) < alpha < max(direct)
    for (when, day), share in zip(WEEK.items(), direct, strict=True):
        add_battery_day(lp, when, day, min(alpha, share), "at_least", store)
    lp.cost["beta"] = annuity * share_of_year
    least = lp.solve() / share_of_year

    yearly = sizing.yearly_curve(WEEK, alpha, rule="at_least", storage=store)
    best = sizing.best_size(yearly, annuity)
    assert best == approx(lp.x["beta"], abs=1e-5)
    assert yearly(best) + annuity * best == approx(least)


@pytest.mark.parametrize("site", [{}, {"export_limit": 0.3, "demand_charge": 90}])
@pytest.mark.parametrize("rule", FLOORS)
@pytest.mark.parametrize("store", STORES)
def test_the_frontier_matches_one_lp_with_a_yearly_target(store, rule, site):
    week = {when: replace(day, export_price=day.price - 5, **site) for when, day in WEEK.items()}
    frontier = sizing.Frontier(week, rule=rule, storage=store)
    alpha = (frontier.share[0] + frontier.share[-1]) / 2
    lp, missing, allowed = Programme(), {}, 0
    for when, day in week.items():
        counted, constant = add_battery_day(lp, when, day, None, rule, store)
        missing |= {name: -factor for name, factor in counted.items()}
        allowed += constant - alpha * day.demand.sum()
    lp.add("ub", missing, allowed)
    bills, lp.cost = lp.cost, {"beta": 1}
    least = lp.solve()
    assert frontier.least_size(alpha) == approx(least)
    assert frontier.least_size(frontier.share[-1] + 1e-3) == np.inf

    lp.cost = bills
    lp.add("eq", {"beta": 1}, least * (1 + 1e-9))
    assert frontier.running_cost([0, least])[1] == approx(lp.solve() * 365 / len(WEEK), rel=1e-5)


@pytest.mark.parametrize("site", [{}, {"export_limit": 0.3, "demand_charge": 90}])
def test_leaving_out_a_target_that_cannot_bind_changes_no_cost(site):
    model = {"rule": "at_least", "storage": STORES[1], "solver": "highs", "beta_max": 30}
    for when, day in WEEK.items():
        price = day.price.clip(min=0)
        day = replace(day, price=price, export_price=price - 5, **site)
        yearly = sizing.yearly_curve({when: day}, day.direct_share, **model)
        with_target = rps.cost_curve(day, day.direct_share, **model)
        assert yearly(with_target.beta) == approx(365 * with_target.cost)


@pytest.mark.parametrize("rule, least", [("at_least", 2), ("purchase_cap", 2), ("generated", 1)])
def test_the_smallest_size_by_hand(rule, least):
    # Half of what is taken out is lost. To deliver 1 MWh takes 2, but "generated" counts the loss.
    day, store = rps.Horizon([10, 10], [0, 4], [3, 0]), rps.Storage(discharge_efficiency=0.5)
    sizes = [sizing.smallest_size(day, alpha, rule=rule, storage=store) for alpha in (0, 0.25, 0.8)]
    assert sizes == approx([0, least, np.inf])


def test_draining_by_hand():
    uncovered, upkeep = drain([1, 2, -1, 0.5], 2)
    assert ([*uncovered], [*upkeep]) == ([0, 1, 0, 0], [0, 0, 0, 1.5])
    uncovered, upkeep = drain([1, 2, -9, 0], [1, 3, 3, 2])
    assert ([*uncovered], [*upkeep]) == ([0, 0, 0, 0], [0, 2, 0, -2])


def test_a_backtest_by_hand():
    days = {date(2021, 1, 1): rps.Horizon([10, 40, 20], [2, 2, 2], [2, 2, 2])}
    actual = {date(2021, 1, 1): [1, 0.5, 2]}
    bare, held = (backtest(days, actual, 0.5, 2, size).iloc[0] for size in (0, 2))
    assert (bare.cost, bare.bought, bare.covered) == approx((10 + 60, 2.5, 1))
    # The reserve gives 1 and 1; 0.5 is bought at 40, and the 2 are bought back at 20.
    assert (held.cost, held.bought, held.covered) == approx((20 + 40, 2.5, 2))


@pytest.mark.parametrize(
    "rule, solver", [*zip(FLOORS, ["clarabel", "highs", "highs"], strict=True)]
)
def test_a_true_forecast_settles_at_the_planned_cost(rule, solver):
    actual = {when: day.renewable for when, day in WEEK.items()}
    result = backtest(WEEK, actual, 0.2, 9, 2, rule=rule, solver=solver)
    planned = [rps.dispatch(day, 0.2, 7, rule="at_least").cost for day in WEEK.values()]
    assert [*result.cost] == approx(planned)
    assert (result.covered == result.steps).all()


@pytest.mark.parametrize("noise", [-1e-10, 0, 1e-10])
def test_the_marginal_value_at_a_kink_is_the_next_slope_whatever_the_noise(noise):
    curve = rps.Curve([0, 2 + noise, 3], [250, 130, 100])
    assert rps.marginal_value(curve, 2) == approx(30)


def test_a_backtest_holds_a_horizons_own_reserve_and_takes_no_day_for_a_step():
    day = rps.Horizon([10, 100], [1, 1], [0, 0], reserve=0.5)
    days = {date(2021, 1, n): day for n in (1, 2)}
    calm = dict.fromkeys(days, (0, 0))
    assert [*backtest(days, calm, 0, 1)["cost"]] == approx([65, 65])
    assert [*backtest(days, calm, 0, 1, dict(zip(days, [0, 0.5], strict=True)))["cost"]] == approx(
        [20, 65]
    )
    with pytest.raises(ValueError, match="one reserve a day"):
        backtest(days, calm, 0, 1, np.array([0, 0.5]))


def test_exported_certificates_count_towards_a_reachable_target():
    day = rps.Horizon([10, 10], [1, 1], [2, 0], export_price=-5, export_limit=4)
    days = {date(2021, 1, 1): day}
    assert sizing.reachable_targets(days, 0.9) == [0.5]
    year = sizing.yearly_curve(days, 0.9, rule="generated")
    assert year(0) * sizing.years_in(days) == approx(10 + 0.8 * 5)


@pytest.mark.parametrize("solver", ["clarabel", "highs"])
def test_the_cheapest_size_is_feasible_at_the_edge(solver):
    day = rps.Horizon([10, 10, 10], [2, 1, 6], [3, 0, 0])
    size, total = sizing.cheapest_size(day, 1 / 3, 5, beta_max=9, solver=solver)
    assert (size, total, rps.dispatch(day, 1 / 3, size).cost) == approx((1, 65, 60))
    with pytest.raises(rps.InfeasibleError, match="Raise beta_max"):
        sizing.cheapest_size(day, 1 / 3, 5, beta_max=0.5, solver=solver)


def test_a_frontier_with_a_tolerance_lies_within_its_gap():
    exact = sizing.Frontier(WEEK, storage=STORES[1], solver="highs")
    rough = sizing.Frontier(WEEK, storage=STORES[1], solver="highs", beta_max=30, tolerance=0.2)
    sizes = np.linspace(0, 30, 61)
    short = np.interp(sizes, exact.beta, exact.share) - np.interp(sizes, rough.beta, rough.share)
    assert short.min() >= -1e-9 and 0 < short.max() <= rough.gap + 1e-9


@pytest.mark.parametrize("solver", ["clarabel", "highs"])
@pytest.mark.parametrize("threshold", [50, 5])
def test_a_very_dear_tier_costs_no_precision(solver, threshold):
    """It is never reached, or only by small stores. Past those, it is an import limit."""
    day = random_day(3)
    dear, limit = (
        rps.cost_curve(
            replace(day, tiers=[(threshold, price)]), 0.1, rule="at_least", solver=solver
        )
        for price in (1e9, np.inf)
    )
    sizes = np.linspace(limit.beta[0] + 0.01, 60, 200)
    assert dear(sizes) == approx(limit(sizes), abs=1e-6 * day.bill)

"""Long horizons: cutting them, the sweep, and curves with a proven gap."""

from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import rps
from rps import sizing
from rps.closed_form import sweep
from rps.inputs import checked_options
from rps.plan import costs
from tests.cases import DAY, SOLVERS, days, floors, probes, random_day, targets
from tests.reference import battery_cost

BATTERY = rps.Storage(0.95, 0.95, duration=2, wear_cost=2)


def test_weeks_months_and_years_are_joined_days():
    market = rps.demo_market()
    weeks, months = rps.horizons(market, "week"), rps.horizons(market, every="month")
    assert [*weeks][:2] == [date(2019, 1, 1), date(2019, 1, 7)] and len(weeks) == 53
    assert [len(month) for month in months.values()][1:4] == [672, 743, 720]
    [(first, year)] = rps.horizons(market, "year").items()
    assert first == date(2019, 1, 1) and [*year.price] == [*market.price]
    with pytest.raises(ValueError, match="every must be"):
        rps.horizons(market, "quarter")


def test_a_day_with_a_gap_is_cut_from_a_longer_horizon_and_named():
    market = rps.demo_market()[:96]
    market.iloc[30, 0] = np.nan
    with pytest.warns(UserWarning, match="left out: 2019-01-02"):
        [whole] = rps.horizons(market, "all").values()
    assert [*whole.demand] == [*market.demand[:24], *market.demand[48:]]


@settings(max_examples=3 * settings().max_examples)
@given(
    st.data(),
    days(16),
    floors | st.just("exact"),
    st.booleans(),
    st.sampled_from([None, 0, 20, 55]),
)
def test_the_sweep_matches_an_independent_lp(data, day, rule, cyclic, penalty):
    alpha, store = data.draw(targets(day)), rps.Storage(cyclic=cyclic)
    penalty = None if rule == "exact" else penalty
    [curve] = sweep.whole_curves(day, [alpha], checked_options(rule, store, penalty, "highs"))
    if isinstance(curve, rps.InfeasibleError):
        assert battery_cost(day, alpha, 1e4, rule, store, penalty) == np.inf
        return
    expected = [battery_cost(day, alpha, beta, rule, store, penalty) for beta in probes(curve)]
    assert curve(probes(curve)) == approx(expected, rel=0, abs=1e-9 * (day.bill or 1))
    assert (np.diff(curve.slope, append=0) > 1e-6).all()  # true breakpoints only
    if curve.beta[0] > 0:
        assert battery_cost(day, alpha, curve.beta[0] * 0.999, rule, store, penalty) == np.inf


@pytest.mark.parametrize("cyclic", [False, True])
@pytest.mark.parametrize("rule, penalty", [("exact", None), ("at_least", None), ("generated", 9)])
def test_the_sweep_and_fbs_agree_on_a_fortnight(rule, penalty, cyclic):
    long = random_day(5, 336)
    how = {"rule": rule, "penalty": penalty, "storage": rps.Storage(cyclic=cyclic)}
    swept = rps.cost_curve(long, 0.8, method="closed_form", **how)
    traced = rps.cost_curve(long, 0.8, solver="highs", **how)
    assert swept.beta[0] == approx(traced.beta[0]) and len(swept.beta) > 100
    assert swept(probes(swept)) == approx(traced(probes(swept)), rel=0, abs=1e-8 * long.bill)


def test_a_cyclic_store_carries_energy_round_the_end():
    day, store = rps.Horizon([50, 10], [1, 1], [0, 0]), rps.Storage(cyclic=True)
    assert rps.cost_curve(day, 0, storage=store, method="closed_form").cost == approx([60, 20])
    plan = rps.dispatch(day, 0, 5, storage=store)
    assert (plan.cost, plan.opening_level) == approx((20, 1))


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.slow
def test_the_gap_is_a_proven_bound(solver):
    week, how = random_day(2, 168), {"rule": "at_least", "storage": BATTERY, "beta_max": 50}
    exact = rps.cost_curve(week, 0.7, solver="highs", **how)
    rough = rps.cost_curve(week, 0.7, solver=solver, tolerance=0.01, **how)
    above = rough(probes(exact)) - exact(probes(exact))
    assert exact.gap == 0 and len(rough.beta) < len(exact.beta) / 5
    assert -1e-7 * week.bill <= above.min() and 0.1 * rough.gap < above.max() <= rough.gap
    assert rough.gap <= 0.01 * (exact.cost[0] - exact.cost[-1])


def test_gaps_add_are_saved_and_hide_slopes(tmp_path):
    two = {date(2021, 1, 1): random_day(1), date(2021, 1, 2): random_day(2)}
    how = {"beta_max": 20, "tolerance": 0.05, "solver": "highs"}
    curves, year = rps.cost_curves(two, [0], **how), sizing.yearly_curve(two, 0, **how)
    assert year.gap == approx(365 / 2 * sum(curve.gap for curve in curves.values())) and year.gap
    curves.save(tmp_path / "curves.csv")
    loaded = rps.load_curves(tmp_path / "curves.csv")
    assert [curve.gap for curve in loaded.values()] == [curve.gap for curve in curves.values()]
    for read in (lambda: rps.marginal_value(year, 1), lambda: sizing.break_even_cost(year, 9, 0)):
        with pytest.raises(ValueError, match=r"not its slopes.*dispatch"):
            read()
    assert "gap" not in rps.cost_curves({0: DAY}, [0]).to_frame()


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("capital", [0.5, 8, 1000])
def test_one_solve_finds_the_size_that_the_whole_curve_does(solver, capital):
    day, model = random_day(4), {"rule": "at_least", "storage": BATTERY, "penalty": 30}
    curve = rps.cost_curve(day, 0.9, beta_max=day.energy, **model)
    size, total = sizing.cheapest_size(
        day, 0.9, capital, beta_max=day.energy, solver=solver, **model
    )
    best = np.argmin(curve.cost + capital * curve.beta)
    assert size == approx(curve.beta[best], abs=1e-5 * day.energy)
    assert total == approx(curve.cost[best] + capital * curve.beta[best], abs=1e-6 * day.bill)


def test_costs_at_a_few_sizes_by_hand():
    day = rps.Horizon([10, 50, 20, 40], [1, 2, 1, 3], [0, 0, 4, 0])
    assert costs(day, 0, [0, 2.5, 1e9], "exact", solver="highs") == approx([250, 115, 70])

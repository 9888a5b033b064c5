"""What each rule counts, curves that do not go flat, and the edge of reach."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import rps
from rps import sizing
from rps.compiled.many_horizons.scaling import scale
from rps.inputs import checked_options
from tests.cases import DAY, FLOORS, SOLVERS, days, probes, random_day, stores, targets
from tests.reference import Programme, add_battery_day, battery_cost

LOSSY = rps.Storage(0.9, 0.9)
PAID = rps.Horizon([-20, -20, -20, 30], [1, 1, 1, 1], [0, 0, 0, 0])


def test_a_battery_may_buy_its_own_losses():
    day = rps.Horizon(price=[10, 100], demand=[1, 1], renewable=[0, 0])
    saved = [rps.cost_saving(rps.cost_curve(day, 0, rule=r, storage=LOSSY), 1) for r in FLOORS]
    assert saved == approx([90 - 10 / 0.9, 90 - 10 / 0.9, 0], abs=1e-6)


def test_what_each_floor_counts_by_hand():
    # Of 3 MWh of wind, 1 is sold, and 2 are stored and deliver 1.62. The rest, 2.38, is bought.
    day = rps.Horizon([50, 50], [0, 4], [3, 0], export_price=5, export_limit=1)
    plans = [rps.dispatch(day, 0.1, 1.8, rule=rule, storage=LOSSY) for rule in FLOORS]
    assert [plan.cost for plan in plans] == approx([2.38 * 50 - 5] * 3)
    assert [plan.share for plan in plans] == approx([1.62 / 4, 3 / 4, 1.62 / 4])
    short = rps.dispatch(day, 0.5, 1.8, rule="at_least", storage=LOSSY, penalty=10)
    assert (short.shortfall, short.cost, short.target_price) == approx((0.38, 114 + 3.8, 10))


@given(days(8), stores(), st.sampled_from(FLOORS[:2]), st.sampled_from([0.5, 4, 60]))
def test_no_target_restricts_nothing(day, store, rule, beta):
    lp = Programme()
    add_battery_day(lp, 0, day, None, "generated", store)
    lp.add("eq", {"beta": 1}, beta)
    free = approx(lp.solve(), rel=0, abs=1e-6 * (day.bill or 1))
    assert rps.dispatch(day, 0, beta, rule=rule, storage=store, solver="highs").cost == free
    assert rps.cost_curve(day, 0, beta_max=beta, rule=rule, storage=store)(beta) == free


@given(st.data(), days(8), st.booleans())
def test_without_losses_the_floors_agree(data, day, cyclic):
    alpha, store = data.draw(targets(day)), rps.Storage(duration=2, wear_cost=1, cyclic=cyclic)
    costs = [battery_cost(day, alpha, 3, rule, store) for rule in FLOORS]
    for rule in FLOORS:
        curves = rps.cost_curves({0: day}, [alpha], rule=rule, storage=store, solver="highs")
        ours = curves[0, alpha](3) if curves else np.inf
        assert costs == approx([ours] * 3, rel=0, abs=1e-6 * (day.bill or 1))


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_store_that_is_paid_to_burn_energy_never_goes_flat(solver):
    how = {"rule": "at_least", "storage": replace(LOSSY, cyclic=True), "solver": solver}
    cut = rps.cost_curve(PAID, 0, **how)
    assert not cut.flat and cut.beta[-1] == approx(3 * PAID.energy)
    with pytest.raises(ValueError, match="past the end"):
        cut(100)
    far = battery_cost(PAID, 0, 1e7, "at_least", how["storage"])
    assert rps.cost_curve(PAID, 0, beta_max=1e7, **how)(1e7) == approx(far, rel=1e-9)
    assert rps.dispatch(PAID, 0, 1e7, **how).cost == approx(far, rel=1e-9)


def test_a_sum_ends_at_its_first_cut_and_sizing_says_so():
    both = {date(2021, 1, 1): PAID, date(2021, 1, 2): DAY}
    how = {"rule": "at_least", "storage": replace(LOSSY, cyclic=True)}
    year = sizing.yearly_curve(both, 0, **how)
    assert not year.flat and year.beta[-1] == approx(12)
    sums = [
        sum(battery_cost(d, 0, b, "at_least", how["storage"]) for d in both.values())
        for b in probes(year)
    ]
    assert year(probes(year)) == approx(np.array(sums) * 8760 / 8)
    with pytest.warns(UserWarning, match="at the cut"):
        assert sizing.best_size(year, 1) == approx(12)
    assert sizing.best_size(year, 1e9) == 0
    assert sizing.yearly_curve(both, 0, beta_max=500, **how).beta[-1] == 500


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("rule", FLOORS)
@pytest.mark.slow
def test_the_very_edge_of_reach_gives_a_curve_or_a_refusal(rule, solver):
    store = rps.Storage(0.95, 0.95, duration=2, self_discharge=1e-4, wear_cost=2)
    how = {"rule": rule, "storage": store, "solver": solver}
    for day in (replace(d := random_day(seed), renewable=0.8 * d.renewable) for seed in range(4)):
        with pytest.raises(rps.InfeasibleError) as caught:
            rps.cost_curve(day, 1, **how)
        highest = caught.value.highest_alpha
        near = highest + np.array([-1e-6, -1e-8, -1e-9, 0, 1e-9, 1e-8])
        curves = rps.cost_curves({0: day}, near, **how)
        assert (0, near[2]) in curves and (0, near[-1]) in curves.infeasible
        beta = 1.5 * curves[0, near[0]].beta[0]
        right = battery_cost(day, near[0], beta, rule, store)
        assert curves[0, near[0]](beta) == approx(right, rel=0, abs=1e-6 * day.bill)


@pytest.mark.parametrize("limit", [{"power": 1e12}, {"power": 1e5}])
def test_a_limit_that_is_far_off_costs_no_precision(limit):
    day = replace(DAY, renewable=[0, 0, 1e11, 0], tiers=[(1e10, np.inf)])
    assert rps.cost_curve(day, 0, storage=rps.Storage(**limit)).cost == approx([250, 130, 100, 70])
    assert rps.dispatch(DAY, 0, 1e15, storage=rps.Storage(cyclic=True)).cost == approx(70)


def test_an_option_that_is_not_used_builds_no_row():
    def rows(day=DAY, **store):
        model = checked_options("at_least", rps.Storage(wear_cost=1, **store), None, "highs", day)
        return scale(day, model).build("cost").A.shape[0]

    steps, plain = len(DAY), rows()
    # Five signs a step, the level's cap and balance, the site's balance and wind; ends and target.
    assert plain == 9 * steps + 2 + 2 + 1
    assert rows(replace(DAY, export_price=5), usable=0.5) == plain
    assert rows(cycles_per_day=1) == plain + 1 and rows(grid_charging=False) == plain + steps
    assert rows(replace(DAY, demand_charge=1)) == plain + steps + 1


def test_site_options_by_hand():
    day = rps.Horizon([10, 10], [0, 4], [0, 0], 0.5, demand_charge=100)
    curve = rps.cost_curve(day, 0, storage=rps.Storage(usable=0.5))
    assert (curve.beta, curve.cost) == (approx([0, 2]), approx([420, 220]))
    assert rps.cost_curve(replace(day, reserve=1), 0, storage=rps.Storage(usable=0.5)).beta[0] == 2
    # Four hours at three cycles a day allow half a cycle: 1 MWh, moved from 10 to 50.
    assert rps.dispatch(DAY, 0, 2, storage=rps.Storage(cycles_per_day=3)).cost == approx(210)
    banned = rps.dispatch(DAY, 0, 9, rule="at_least", storage=rps.Storage(grid_charging=False))
    assert banned.cost == approx(110) and [*banned.schedule.r_s] == approx([0, 0, 3, 0])


def test_a_wind_farm_with_no_demand():
    farm = rps.Horizon([10, 50], 0, [300, 0], export_price=[10, 50], export_limit=200)
    curve = rps.cost_curve(farm, 0, rule="generated")
    assert (curve.beta, curve.cost) == (approx([0, 100, 200]), approx([-2000, -7000, -11000]))


@pytest.mark.parametrize("rule", ["at_least", "generated", "purchase_cap"])
def test_targets_traced_together_give_the_curves_of_each_alone(rule):
    """A floor that never binds lends its curve to the lower ones; here only 0.6 binds."""
    day, alphas = rps.Horizon([-5, 40, 20], [2, 1, 1], [3, 1, 0]), [0.1, 0.6, 0, 0.2]
    model = {"rule": rule, "storage": rps.Storage(0.9, 0.9), "solver": "highs", "beta_max": 0.2}
    together = rps.cost_curves({"day": day}, alphas, **model)
    for alpha in alphas:
        expected = [
            battery_cost(day, alpha, beta, rule, model["storage"]) for beta in (0, 0.1, 0.2)
        ]
        assert together["day", alpha]([0, 0.1, 0.2]) == approx(expected)
    assert together["day", 0.6](0) > together["day", 0.2](0) + 1

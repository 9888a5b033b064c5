import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import rps
from rps import fbs
from rps.compiled.many_horizons import problem as model
from tests.cases import DAY, days, probes, random_day, rules, targets
from tests.reference import paper_cost

ACCURACY = {"fbs": 1e-6, "closed_form": 1e-9}
both = pytest.mark.parametrize("method", ACCURACY)


@both
def test_hand_worked_day(method):
    curve = rps.cost_curve(DAY, alpha=0, method=method)
    assert curve.beta == approx([0, 2, 3, 6], abs=1e-8)
    assert curve.cost == approx([250, 130, 100, 70])
    assert curve.slope == approx([-60, -30, -10])
    assert curve(2.5) == approx(115)
    assert curve([-1, 0, 100]) == approx([np.inf, 250, 70])
    assert curve.capacity_for([1000, 100, 70]) == approx([0, 3, 6])
    with pytest.raises(rps.InfeasibleError, match="least cost with any store is 70"):
        curve.capacity_for(69)


@both
def test_a_target_that_needs_a_store(method):
    curve = rps.cost_curve(DAY, alpha=3 / 7, method=method)
    assert curve.beta == approx([2, 3])
    assert curve([0, 1.999, 2]) == approx([np.inf, np.inf, 70])
    with pytest.raises(rps.InfeasibleError, match="least feasible beta is 2 MWh") as caught:
        rps.cost_curve(DAY, alpha=3 / 7, beta_max=1, method=method)
    assert caught.value.least_beta == approx(2)


@both
def test_the_highest_target_is_feasible_and_a_higher_one_is_not(method):
    assert rps.cost_curve(DAY, 4 / 7, method=method).beta == approx([3])
    with pytest.raises(
        rps.InfeasibleError, match=r"highest reachable alpha is 0\.571428"
    ) as caught:
        rps.cost_curve(DAY, 4 / 7 + 1e-7, method=method)
    assert pickle.loads(pickle.dumps(caught.value)).highest_alpha == approx(4 / 7)


@both
def test_beta_max_ends_the_curve_and_nothing_is_guessed_beyond(method):
    short = rps.cost_curve(DAY, 0, beta_max=2.5, method=method)
    assert short.beta == approx([0, 2, 2.5])
    with pytest.raises(ValueError, match="past the end"):
        short(2.6)
    for end in (10, 1e12):
        long = rps.cost_curve(DAY, 0, beta_max=end, method=method)
        assert long.beta == approx([0, 2, 3, 6, end])
        assert long(2 * end) == approx(70)
    assert rps.cost_curve(DAY, 0, beta_max=3, method=method).beta == approx([0, 2, 3])
    assert rps.cost_curve(DAY, 0, beta_max=0, method=method).cost == approx([250])


@both
def test_a_far_beta_max_does_not_blur_the_least_size(method):
    assert rps.cost_curve(DAY, 3 / 7, beta_max=1e12, method=method)(1.99999) == np.inf


@both
def test_the_rules_differ_at_alpha_zero(method):
    assert rps.cost_curve(DAY, 0, rule="exact", method=method)(0) == approx(250)
    assert rps.cost_curve(DAY, 0, rule="at_least", method=method)(0) == approx(230)


@both
def test_double_optimality_fails_where_the_curve_is_flat(method):
    curve = rps.cost_curve(DAY, 0, method=method)
    assert curve.capacity_for(curve([2.5, 6, 9])) == approx([2.5, 6, 6])


@both
def test_the_ends_of_the_day_give_no_free_energy(method):
    day = rps.Horizon([50, -10], [1, 1], [0, 0])
    assert rps.cost_curve(day, 0, method=method).cost == approx([40])


@both
@given(st.data(), days(), rules)
def test_curves_match_highs(method, data, day, rule):
    alpha = data.draw(targets(day))
    try:
        curve = rps.cost_curve(day, alpha, rule=rule, method=method)
    except rps.InfeasibleError:
        assert paper_cost(day, alpha, 1e4, rule) == np.inf
        return
    sizes = probes(curve)
    expected = [paper_cost(day, alpha, beta, rule) for beta in sizes]
    assert curve(sizes) == approx(expected, rel=0, abs=ACCURACY[method] * (day.bill or 1))
    assert (curve.slope < 0).all()
    assert (np.diff(curve.slope) > 1e-6).all()  # true breakpoints only
    if curve.beta[0] > 0:
        assert paper_cost(day, alpha, curve.beta[0] * 0.999, rule) == np.inf


@given(st.data(), days(), rules, st.sampled_from([1e-4, 1, 3e4]))
def test_the_methods_agree_from_kw_to_tens_of_gw(data, day, rule, mw):
    day = rps.Horizon(day.price, mw * day.demand, mw * day.renewable, day.step_hours)
    alphas = [data.draw(targets(day))]
    slow, fast = (rps.cost_curves({0: day}, alphas, rule=rule, method=m) for m in ACCURACY)
    assert slow.keys() == fast.keys()
    for key, curve in fast.items():
        assert slow[key].beta == approx(curve.beta, abs=1e-6 * day.energy)
        assert slow[key].cost == approx(curve.cost, abs=1e-6 * (day.bill or mw))


@both
@pytest.mark.parametrize("steps, hours", [(23, 1), (25, 1), (100, 0.25)])
def test_clock_changes_and_quarter_hours(method, steps, hours):
    day = random_day(steps, steps, hours)
    curve = rps.cost_curve(day, 0.3, method=method)
    for beta in (0, 1.3, 7, 40):
        assert curve(beta) == approx(paper_cost(day, 0.3, beta), abs=ACCURACY[method] * day.bill)


@both
def test_many_days_of_mixed_length_match_single_curves(method):
    year = {i: random_day(i, 23 + i % 3) for i in range(7)} | {"hand": DAY}
    curves = rps.cost_curves(year, [0.2, 0.6], method=method)
    assert len(curves) + len(curves.infeasible) == 16
    assert "0.571428" in curves.infeasible["hand", 0.6]
    with pytest.raises(KeyError, match="out of reach"):
        curves["hand", 0.6]
    for (name, alpha), curve in curves.items():
        assert curve.cost == approx(rps.cost_curve(year[name], alpha, method="closed_form").cost)


def test_fbs_finds_the_kinks_of_any_oracle():
    lines = [(10, -5), (8, -2), (5, -0.5), (2, 0)]  # they meet at 2/3, 2 and 6

    def oracle(beta):
        cost, slope = max(lines, key=lambda line: line[0] + line[1] * beta)
        return fbs.Tangent(beta, cost + slope * beta, slope)

    visited, gap = fbs.search(oracle, [oracle(0), oracle(10)], 1e-12)
    assert fbs.to_curve(visited, 1e-12, flat=True).beta == approx([0, 2 / 3, 2, 6]) and gap == 0
    assert len(visited) <= 2 * len(lines) + 1


def test_the_problem_is_compiled_once():
    rps.dispatch(DAY, 0.1, 1)
    built = model.build.cache_info().misses
    rps.dispatch(rps.Horizon([5, 1, 9, 2], [3, 3, 3, 3], [2, 2, 2, 2]), 0.2, 5)
    assert model.build.cache_info().misses == built


@pytest.mark.parametrize(
    "more",
    [
        *(
            {"storage": rps.Storage(**{limit: 0.5})}
            for limit in ("power", "usable", "cycles_per_day")
        ),
        {"storage": rps.Storage(grid_charging=False)},
        *({"tiers": [(1, 99)]}, {"reserve": 1}, {"export_limit": 1}, {"demand_charge": 1}),
    ],
)
def test_the_closed_form_refuses_what_it_does_not_cover(more):
    extras = {name: value for name, value in more.items() if name != "storage"}
    day = rps.Horizon(DAY.price, DAY.demand, DAY.renewable, **extras)
    with pytest.raises(ValueError, match="Use method='fbs'"):
        rps.cost_curve(day, 0, rule="at_least", storage=more.get("storage"), method="closed_form")


@pytest.mark.parametrize(
    "how, steps, remedy",
    [
        ({}, 1001, "tolerance=.*closed_form"),
        ({"solver": "highs"}, 3001, "tolerance=.*closed_form"),
        ({"method": "closed_form"}, 500_001, "rps.horizons"),
    ],
)
def test_too_long_a_horizon_is_refused(how, steps, remedy):
    with pytest.raises(ValueError, match=f"{steps} steps is too long.*{remedy}"):
        rps.cost_curve(random_day(0, steps), 0, **how)


def test_a_target_is_found_however_its_last_digit_was_rounded():
    curves = rps.cost_curves({1: DAY}, np.arange(0, 0.8, 0.1), method="closed_form")
    assert curves[1, 0.3] is curves[1, 0.1 * 3] and (1, 0.3) in curves
    assert (1, 0.7) in curves.infeasible and "out of reach" in curves.infeasible[1, 0.7]
    assert (1, 0.3001) not in curves and curves.infeasible.get((1, 0.3)) is None
    assert pickle.loads(pickle.dumps(curves))[1, 0.3].cost == approx(curves[1, 0.3].cost)


def test_saved_curves_load_exactly(tmp_path):
    from datetime import date

    named = {date(2019, 1, 1): DAY, 'a, "b"': random_day(1), "NA": DAY, 7: DAY}
    curves = rps.cost_curves(named, [0, 1 / 3, 0.9], beta_max=4, method="closed_form")
    curves.save(tmp_path / "curves.csv")
    loaded = rps.load_curves(tmp_path / "curves.csv")
    assert loaded.infeasible == curves.infeasible
    assert loaded.to_frame().equals(curves.to_frame())

    lines = (tmp_path / "curves.csv").read_text().splitlines()
    (tmp_path / "cut.csv").write_text("\n".join(lines[:3]))
    with pytest.raises(rps.DataError, match="line 2 is cut"):
        rps.load_curves(tmp_path / "cut.csv")
    (tmp_path / "excel.csv").write_text("\n".join(lines).replace("2019-01-01", "1/1/2019"))
    with pytest.raises(rps.DataError, match="not written as"):
        rps.load_curves(tmp_path / "excel.csv")
    with pytest.raises(ValueError, match="would not read back"):
        rps.cost_curves({(1, 2): DAY}, [0]).save(tmp_path / "tuple.csv")


def test_the_released_curve_format_opens(tmp_path):
    (tmp_path / "curves.csv").write_text(
        "day,alpha,points,beta,cost,flat,infeasible\n"
        "3,0.2,2,0.0,9.0,True,\n3,0.2,2,2.0,5.0,True,\n3,0.9,0,,,False,out of reach\n"
    )
    curves = rps.load_curves(tmp_path / "curves.csv")
    assert curves[3, 0.2]([1, 50]).tolist() == [7, 5]
    assert curves.infeasible == {(3, 0.9): "out of reach"}

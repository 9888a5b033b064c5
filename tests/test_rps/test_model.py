"""`build_model` against the compiled path, and what only the open model can do, by hand."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import rps
from rps.compiled.many_horizons.scaling import scale
from rps.compiled.many_horizons.session import SolverSession
from rps.inputs import checked_options
from tests.cases import DAY, days, floors, stores


def solved(model):
    return model.problem().solve(cp.HIGHS)


@given(days(12, extras=True, site=True), st.data())
def test_the_open_and_the_compiled_path_give_equal_costs_and_slopes(day, data):
    storage = data.draw(st.one_of(st.just(rps.Storage()), stores(site=True)))
    may_be_exact = not storage.lossy and not day.export_limit.any()
    rule = data.draw(st.one_of(st.just("exact"), floors) if may_be_exact else floors)
    penalty = None if rule == "exact" else data.draw(st.sampled_from([None, 35]))
    # Such sizes and targets are no breakpoints of data with two decimals, so the duals are unique.
    beta = data.draw(st.sampled_from([0.31415926, 2.71828183, 14.1421356]))
    alpha = data.draw(st.sampled_from([0.01732051, 0.2236068, 0.57721566]))

    options = checked_options(rule, storage, penalty, "highs")
    compiled = SolverSession(scale(day, options), "cost").solve(alpha, beta)
    model = rps.build_model(day, alpha, beta, rule, storage, penalty)
    assert solved(model) == approx(compiled.value if compiled else np.inf, rel=1e-7, abs=1e-6)
    if compiled:
        assert -model.constraints["capacity"].dual_value == approx(compiled.slope, abs=1e-5)
    if compiled and day.energy:
        assert model.constraints["target"].dual_value == approx(compiled.target_price, abs=1e-5)


def test_flows_are_mw_and_levels_mwh_in_half_hours():
    day = rps.Horizon([10, 50], [2, 6], [1, 0], 0.5)
    model = rps.build_model(day, 0, 2, "generated", rps.Storage(0.8))
    assert solved(model) == approx(0.5 * (10 * 6 + 50 * 2))
    assert model.charge.value == approx([5, 0]) and model.discharge.value == approx([0, 4])
    assert model.grid.value == approx([6, 2]) and model.renewable.value == approx([1, 0])
    assert model.level.value == approx([0, 2, 0]) and model.export.value == approx([0, 0])
    assert model.counted.value == approx(0.5) and model.cost.value == approx(80)
    assert model.constraints["capacity"].dual_value == approx(50 - 10 / 0.8)
    assert model.constraints["balance"].dual_value / 0.5 == approx([10, 50])


def test_the_problem_follows_the_parameters_the_constraints_and_the_cost():
    model = rps.build_model(rps.Horizon([10, 100], [1, 1], [0, 0]), 0, beta=1, rule="at_least")
    assert {"capacity", "balance", "target", "opening_level", "closing_level"} < {
        *model.constraints
    }
    first = model.problem()
    model.constraints["limit"] = model.grid <= 1.5
    assert (solved(model), first.solve(cp.HIGHS)) == approx((65, 20))
    model.beta.value = 0.25
    assert solved(model) == approx(87.5)
    del model.constraints["opening_level"]
    assert solved(model) == approx(85)
    model.cost = cp.max(model.grid)
    assert solved(model) == approx(0.875)
    cyclic = rps.build_model(DAY, 0, storage=rps.Storage(cyclic=True)).constraints
    assert "opening_level" in cyclic and "closing_level" not in cyclic


def test_size_power_generation_and_target_as_variables():
    """The second hour's 2 MWh are best made in the first, at 3 each, and stored, at 5 + 7."""
    energy, power, plant, share = (cp.Variable(nonneg=True) for _ in range(4))
    day = rps.Horizon([100, 100], [1, 2], [0, 0])
    on_offer = plant * np.array([1, 0])
    model = rps.build_model(day, share, energy, "at_least", power=power, renewable=on_offer)
    model.cost += 3 * plant + 5 * energy + 7 * power - share
    assert solved(model) == approx(9 + 10 + 14 - 1)
    assert [plant.value, energy.value, power.value, share.value] == approx([3, 2, 2, 1])


def test_an_extra_load_is_counted_by_generated_and_not_by_at_least():
    day, vehicle = rps.Horizon([10, 10], [1, 1], [4, 0]), [2, 0]
    for rule, counted in (("generated", 3), ("at_least", 1)):
        model = rps.build_model(day, 0, rule=rule, extra_load=vehicle)
        model.cost = -model.counted
        assert solved(model) == approx(-counted)
    diesel = cp.Variable(2, nonneg=True)
    model = rps.build_model(day, 0.6, rule="at_least", extra_load=-diesel)
    assert solved(model) == np.inf


def test_a_series_is_put_in_order_of_time():
    times = pd.date_range("2024", periods=2, freq="h")
    day = rps.Horizon(pd.Series([10, 50], times), [1, 1], [0, 0])
    model = rps.build_model(day, 0, rule="at_least", renewable=pd.Series([0, 1], times)[::-1])
    assert solved(model) == approx(10)


@pytest.mark.parametrize(
    "keywords, message",
    [
        ({"alpha": 40}, "fraction"),
        ({"beta": -1}, "beta must be at least 0"),
        ({"beta": cp.Variable(2)}, "beta must be one number"),
        ({"power": 1, "storage": rps.Storage(duration=2)}, "Give one of them"),
        ({"power": cp.Variable(), "storage": rps.Storage(power=2)}, "Give one of them"),
        ({"renewable": [1, 2]}, "renewable has length 2"),
        ({"renewable": cp.Variable((4, 1))}, "each of the 4 steps"),
        ({"extra_load": 1}, "miscount extra_load"),
        ({"extra_load": cp.Variable(4), "rule": "purchase_cap"}, "miscount extra_load"),
        ({"extra_load": [0, np.nan, 0, 0], "rule": "generated"}, "extra_load is nan at step 1"),
        ({"storage": rps.Storage(0.9)}, "Use a floor"),
    ],
)
def test_bad_input_is_refused(keywords, message):
    with pytest.raises(ValueError, match=message):
        rps.build_model(DAY, **{"alpha": 0.1} | keywords)


def test_a_change_that_would_do_nothing_is_refused():
    model = rps.build_model(DAY, 0)
    for name in ("beta", "costs"):
        with pytest.raises(AttributeError, match=r"model\.alpha\.value = 0\.4"):
            setattr(model, name, 3)
    model.constraints["limit"] = DAY.demand.max() <= 3
    with pytest.raises(ValueError, match=r"constraints\['limit'\] is a bool"):
        model.problem()

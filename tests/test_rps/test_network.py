"""The network against hand calculations, the single site, finite differences and PyPSA."""

import sys
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

import rps
from rps import network

solvers = pytest.mark.parametrize("solver", ["clarabel", "highs"])
BATTERY = rps.Storage(0.9, 0.95, duration=2, self_discharge=0.01, wear_cost=1)


def lines(*rows):
    return pd.DataFrame(rows, columns=["bus0", "bus1", "x", "limit"])


def generators(*rows):
    return pd.DataFrame(rows, columns=["bus", "capacity", "cost"])


def triangle(**changes):
    """Wind at A in hour 0, and a town at C. Line A–C takes 2/3 of what A sends, up to 40 MW."""
    tables = {
        "lines": lines(("A", "B", 1, np.inf), ("B", "C", 1, np.inf), ("A", "C", 1, 40)),
        "generators": generators(("C", 100, 50)),
        "demand": pd.DataFrame({"C": [30, 90]}),
        "renewable": pd.DataFrame({"A": [120, 0]}),
    }
    return network.Grid(**tables | changes)


def five_buses(demand=((300, 300, 400),), renewable=None, step_hours=1):
    """PGLib's case5_pjm."""
    ends = [(1, 2), (1, 4), (1, 5), (2, 3), (3, 4), (4, 5)]
    x, limit = [0.0281, 0.0304, 0.0064, 0.0108, 0.0297, 0.0297], [400, 426, 426, 426, 426, 240]
    return network.Grid(
        lines(*((*end, *rest) for end, *rest in zip(ends, x, limit, strict=True))),
        generators((1, 40, 14), (1, 170, 15), (3, 520, 30), (4, 200, 40), (5, 600, 10)),
        pd.DataFrame(demand, columns=[2, 3, 4]),
        pd.DataFrame(renewable),
        step_hours,
    )


def windy(seed, step_hours=1):
    rng = np.random.default_rng(seed)
    wind = {5: rng.uniform(0, 900, 6), 3: rng.uniform(0, 100, 6)}
    return five_buses(rng.uniform(100, 400, (6, 3)), wind, step_hours)


@solvers
def test_the_five_bus_optimum(solver):
    plan = network.dispatch(five_buses(), 0, 0, [1], solver=solver)
    assert plan.cost == pytest.approx(17479.90, abs=0.005)
    assert plan.prices.loc[0].tolist() == pytest.approx([16.98, 26.38, 30, 39.94, 10], abs=0.005)
    assert plan.flows.loc[0, 5] == pytest.approx(-240)


@solvers
@pytest.mark.parametrize(
    "sites, most, beta",
    [
        (["A"], 3000, 60),
        (["B"], 3750, 90),  # past 60 MWh, each MWh of gas at C makes room for two more
        (["C"], 1500, 30),
        (["A", "C"], 4500, 90),
        ({"A": 0.5, "B": 0, "C": 0.5}, 4500, 120),
        (pd.Series({"A": 2 / 3, "C": 1 / 3}), 4500, 90),
    ],
)
def test_three_buses_by_hand(solver, sites, most, beta):
    curve = network.cost_curve(triangle(), 0, sites, solver=solver)
    assert curve.flat and curve.beta[[0, -1]] == pytest.approx([0, beta])
    assert curve([0, 30, 1e6]) == pytest.approx([4500, 3000, 4500 - most], abs=1e-5)
    plan = network.dispatch(triangle(), 0, 1e9, sites, solver=solver)
    assert plan.cost == pytest.approx(4500 - most, abs=1e-5)
    assert plan.sizes.sum() == pytest.approx(1e9)


@solvers
def test_a_plan_by_hand(solver):
    plan = network.dispatch({"day": triangle()}, 1, 90, ["C", "A"], solver=solver)
    assert plan.sizes.to_dict() == pytest.approx({"A": 60, "C": 30})
    assert plan.flows.loc["day"].to_numpy() == pytest.approx(np.array([[20, 20, 40]] * 2))
    assert (plan.share, plan.overlap) == (pytest.approx(1), 0)


@solvers
def test_a_target_sets_the_least_size_or_is_out_of_reach(solver):
    assert network.cost_curve(triangle(), 0.5, ["C"], solver=solver).beta[0] == pytest.approx(30)
    with pytest.raises(rps.InfeasibleError) as small:
        network.dispatch(triangle(), 0.75, 30, ["A"], solver=solver)
    assert (small.value.least_beta, small.value.highest_alpha) == pytest.approx((60, 0.5))
    with pytest.raises(rps.InfeasibleError) as beyond:
        network.cost_curve(triangle(), 0.75, ["C"], solver=solver)
    assert beyond.value.highest_alpha == pytest.approx(0.5)


def test_grids_share_the_sizes_and_the_target_but_no_energy():
    calm = triangle(renewable=pd.DataFrame())
    assert network.dispatch([triangle(), calm], 0.5, 90, ["A", "C"]).cost == pytest.approx(6000)
    # The first day needs 60 MWh at A, so a day with its wind at C must send some there.
    near = triangle(renewable=pd.DataFrame({"C": [120, 0]}))
    plan = network.dispatch([triangle(), near], 0, 90, ["A", "C"])
    assert plan.cost == pytest.approx(0, abs=1e-5)
    assert plan.sizes.tolist() == pytest.approx([60, 30])


@solvers
@pytest.mark.parametrize(
    "storage",
    [
        None,
        BATTERY,
        rps.Storage(0.9, 0.9, power=2, cyclic=True),
        rps.Storage(usable=0.8, cycles_per_day=3, grid_charging=False),
    ],
)
def test_one_bus_is_a_site_with_tiers(solver, storage):
    rng = np.random.default_rng(1)
    demand, wind = rng.uniform(2, 9, 12), np.array([0, 14, 12, 0, 3, 0, 13, 0, 11, 0, 1, 0])
    site = rps.Horizon([10] * 12, demand, wind, 0.5, tiers=[(3, 25), (6, 70), (10, np.inf)])
    supply = generators((7, 3, 10), (7, 3, 25), (7, 4, 70))
    grid = network.Grid(lines(), supply, pd.DataFrame({7: demand}), pd.DataFrame({7: wind}), 0.5)
    alpha, model = site.direct_share + 0.01, {"storage": storage, "solver": solver}
    ours = network.cost_curve(grid, alpha, [7], beta_max=20, **model)
    theirs = rps.cost_curve(site, alpha, rule="generated", beta_max=20, **model)
    assert ours.beta[0] == pytest.approx(theirs.beta[0]) and ours.beta[0] > 0
    sizes = np.union1d(ours.beta, theirs.beta)
    assert ours(sizes) == pytest.approx(theirs(sizes), rel=1e-7)
    assert network.dispatch(grid, alpha, 5, [7], **model).cost == pytest.approx(theirs(5), rel=1e-7)


@solvers
@pytest.mark.parametrize("storage", [None, BATTERY])
def test_prices_are_finite_differences_under_a_binding_target(solver, storage):
    def plan(grids, alpha):
        return network.dispatch(grids, alpha, 150, [4, 5], storage=storage, solver=solver)

    cheap = generators((1, 210, -5), (3, 520, 30), (4, 200, 40), (5, 600, 10))
    grids = [replace(windy(seed, 0.5), generators=cheap) for seed in (0, 1)]
    free = plan(grids, 0)
    alpha = free.share + 0.01
    found = plan(grids, alpha)
    assert found.cost > free.cost + 10
    for step, bus in [(0, 1), (1, 2), (3, 4), (5, 5)]:
        more = grids[1].demand.reindex(columns=grids[1].buses, fill_value=0.0)
        more.loc[step, bus] += 0.02  # MW, for half an hour
        rise = plan([grids[0], replace(grids[1], demand=more)], alpha).cost - found.cost
        assert found.prices.loc[(1, step), bus] == pytest.approx(rise / 0.01, abs=1e-3)


def test_a_curve_with_a_tolerance_keeps_within_its_gap():
    grids, model = [windy(2), windy(3)], {"beta_max": 2000, "storage": BATTERY}
    exact = network.cost_curve(grids, 0, [2, 4, 5], solver="highs", **model)
    rough = network.cost_curve(grids, 0, [2, 4, 5], tolerance=0.02, **model)
    above = rough(exact.beta) - exact.cost
    assert above.min() > -1e-4 and 1 < above.max() <= rough.gap <= 0.02 * np.ptp(exact.cost)


@solvers
def test_a_store_burns_energy_only_where_that_pays(solver):
    model = {"storage": rps.Storage(0.5, 1), "solver": solver}
    free = network.dispatch(triangle(demand=pd.DataFrame({"C": [30, 10]})), 0, 50, ["A"], **model)
    assert (free.overlap, free.share) == pytest.approx((0, (30 + 20) / 40))
    paid = triangle(generators=generators(("C", 500, -1)), renewable=pd.DataFrame())
    paid = replace(paid, demand=pd.DataFrame({"C": [0, 0, 0]}))
    burnt = network.dispatch(paid, 0, 10, ["C"], storage=rps.Storage(0.5, 1, power=8, cyclic=True))
    assert (burnt.cost, burnt.overlap) == pytest.approx((-12, 12))


@solvers
@pytest.mark.parametrize("line, capacitor", [(3, -1), (-1, 3)])
def test_a_series_capacitor_cancels_part_of_a_reactance(solver, line, capacitor):
    """The path through B has x = 2, as in the triangle, so the flows and the cost are the same."""
    paths = lines(("A", "B", line, np.inf), ("B", "C", capacitor, np.inf), ("A", "C", 1, 40))
    grid = triangle(lines=paths, demand=pd.DataFrame({"C": [90, 90]}))
    plan = network.dispatch(grid, 0, 0, ["A"], solver=solver)
    assert plan.flows.loc[0].tolist() == pytest.approx([20, 20, 40])
    assert plan.cost == pytest.approx((30 + 90) * 50)


def test_parallel_lines_share_a_flow_by_their_reactances():
    twins = pd.concat([lines((1, "town", 1, 20)), lines(("town", "1", 3, 20))])
    supply = generators((1.0, 100, 10), ("town", 100, 50))
    grid = network.Grid(twins, supply, pd.DataFrame({"town": [40]}), pd.DataFrame())
    plan = network.dispatch(grid, 0, 0, ["1"])
    assert plan.flows.iloc[0].tolist() == pytest.approx([20, -20 / 3])
    assert plan.cost == pytest.approx(10 * 80 / 3 + 50 * 40 / 3)


def test_an_island_serves_itself_or_is_infeasible():
    def island(capacity, limit=np.inf):
        return triangle(
            lines=pd.concat([triangle().lines, lines(("D", "E", 1, limit))]),
            generators=generators(("C", 100, 50), ("D", capacity, 7)),
            demand=pd.DataFrame({"C": [30, 90], "E": [0, 10]}),
        )

    assert network.dispatch(island(10), 0, 0, ["A"]).cost == pytest.approx(4570)
    assert network.cost_curve(island(6), 0, ["E"]).beta[0] == pytest.approx(4)
    with pytest.raises(rps.InfeasibleError, match=r"bus E .* need 5 MW on average, and have 4 MW"):
        network.dispatch(island(4), 0, 10, ["E"])
    with pytest.raises(rps.InfeasibleError, match="limits of the lines"):
        network.cost_curve(island(10, limit=4), 0, ["E"])
    with pytest.raises(rps.InfeasibleError, match="bus Z: no line reaches it"):
        triangle(demand=pd.DataFrame({"Z": [1, 1]}))


def test_times_set_the_order_and_the_step():
    times = pd.date_range("2020-01-01", periods=2, freq="15min")
    demand, wind = pd.DataFrame({"C": [30, 90]}, times), pd.DataFrame({"A": [0, 120]}, times[::-1])
    plan = network.dispatch(triangle(demand=demand, renewable=wind), 0, 5, ["A"])
    assert plan.cost == pytest.approx(4500 / 4 - 5 * 50) and plan.prices.index.equals(times)


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"generators": generators(("Z", 1, 1))}, "generators names the unknown bus Z"),
        ({"renewable": pd.DataFrame({"Z": [1, 1]})}, "renewable names the unknown bus Z"),
        ({"lines": lines(("A", "C", 0, 1))}, r"Line 0 \(A–C\) has x = 0"),
        ({"lines": lines(("A", "C", 1, 1), ("B", "C", 0, 1))}, r"Line 1 \(B–C\) has x = 0"),
        ({"lines": lines(("A", "C", 1, np.nan))}, "has limit = nan"),
        ({"lines": lines(("A", "C", 1, 1), ("A", "A", 1, 1))}, "must join two buses"),
        ({"lines": lines(("A", None, 1, 1))}, "no bus1 in row 0"),
        ({"lines": lines(("A", "C", 1, 1)).drop(columns="x")}, "needs one column 'x'"),
        ({"generators": generators(("C", -1, 1))}, "at bus C has capacity = -1"),
        ({"generators": generators(("C", 1, "dear"))}, "at bus C has cost = dear"),
        ({"demand": pd.DataFrame({"C": [1, 1, 1]})}, "length 2 but demand has length 3"),
        ({"demand": pd.DataFrame({"C": [1, np.nan]})}, "demand at bus C is nan at step 1"),
        ({"demand": pd.DataFrame({"C": [1, 1]}, [1, 2])}, "different indexes"),
        ({"demand": pd.DataFrame([[1, 1]] * 2, columns=["C", "C"])}, "two columns for bus C"),
        ({"demand": {"C": [1, 1]}}, "must be a pandas DataFrame"),
    ],
)
def test_a_bad_grid_is_refused_by_name(changes, message):
    with pytest.raises(ValueError, match=message):
        triangle(**changes)


@pytest.mark.parametrize(
    "grids, sites, message",
    [
        (triangle(), ["Z"], "unknown bus Z. The grid has A, B, C"),
        (triangle(), {"A": 0.5, "C": 0.4}, "of bus A, C, add up to 0.9"),
        (triangle(), {"A": 1.5, "C": -0.5}, "share of bus C in sites must be at least 0"),
        (triangle(), ["A", "A"], "bus A twice"),
        (triangle(), "AC", "must be a list of buses"),
        (triangle(), [], "sites is empty"),
        ([], ["A"], "at least one"),
        ([triangle(), five_buses()], ["A"], "Only one of grids 0 and 1 has bus 1"),
        ([triangle(), triangle(step_hours=2)], ["A"], "grid 1 of 2 h"),
        ([five_buses([(1, 1, 1)] * 6000)], [1], "Give beta_max and tolerance"),
    ],
)
def test_a_bad_question_is_refused_by_name(grids, sites, message):
    with pytest.raises(ValueError, match=message):
        network.cost_curve(grids, 0, sites)


def test_without_its_data_rts_gmlc_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "dispatches_data.packages.rts_gmlc", None)
    with pytest.raises(ImportError, match=r"extra `grid`.*pip install"):
        network.rts_gmlc()


@pytest.fixture(scope="module")
def rts():
    pytest.importorskip("dispatches_data.packages.rts_gmlc")
    return {wind: network.rts_gmlc(wind) for wind in (1, 2)}


@solvers
def test_a_day_of_rts_gmlc(rts, solver):
    day = rts[2][date(2020, 1, 16)]
    assert (len(rts[2]), len(day), len(day.buses), len(day.lines)) == (366, 24, 73, 120)
    plan = network.dispatch(day, 0, 2000, [309], solver=solver)
    assert plan.cost == pytest.approx(648374.43, rel=1e-6)  # from PyPSA
    assert (plan.flows.abs() / day.lines["limit"]).max(axis=None) == pytest.approx(1)


def test_rts_gmlc_costs_match_pypsa(real, rts):
    for case in pd.read_csv(real / "cases" / "network-pypsa.csv").itertuples():
        grids = [rts[case.wind][date.fromisoformat(day)] for day in case.days.split()]
        plan = network.dispatch(grids, case.alpha, case.beta, case.sites.split())
        assert plan.cost == pytest.approx(case.cost, rel=1e-6)


def test_a_grid_solved_after_a_similar_one_gets_its_own_cost():
    """Similar grids share a compiled problem. With no store, C burns gas for what A cannot send."""
    grid = triangle()
    lines, plants = grid.lines, grid.generators
    costs = [
        (grid, 90 * 50),
        (replace(grid, generators=plants.assign(cost=20)), 90 * 20),
        (replace(grid, renewable=grid.renewable / 12), (20 + 90) * 50),
        (replace(grid, lines=lines.assign(limit=[np.inf, np.inf, 10])), (15 + 90) * 50),
        (
            replace(grid, lines=lines.assign(limit=[np.inf, np.inf, 10], x=[1, 1, 2])),
            (10 + 90) * 50,
        ),
        (replace(grid, lines=lines.assign(limit=[5, np.inf, np.inf])), (15 + 90) * 50),
    ]
    for similar, cost in costs:
        assert network.dispatch(similar, 0, 0, ["A"]).cost == pytest.approx(cost)

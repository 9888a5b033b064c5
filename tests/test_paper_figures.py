"""What the notebooks draw in the paper's Figs. 3 to 9, against values that are computed here.

The notebooks' cells run in this process, on six synthetic days. The costs come from SciPy's LP.
"""

import re
from functools import cache

import numpy as np
import pytest
from pytest import approx

import rps
from rps.plots.curves import daily_curves
from rps.study.exhibits import Exhibits
from tests.cells import run_cells
from tests.reference import paper_cost

FIRST, LAST, PEAK, TOP = "2019-06-13", "2019-06-18", 10, 0.4
PARAMETERS = {"start": FIRST, "end": LAST, "peak_demand": PEAK, "alphas": [0.0, TOP]}

MARKET = rps.demo_market()[FIRST:LAST]
MARKET = MARKET.assign(demand=MARKET.demand * PEAK / MARKET.demand.max())
WIND = ["renewable_forecast", "renewable_actual"]
MARKET[WIND] *= 0.75 * MARKET.demand.sum() / MARKET.renewable_forecast.sum()
ERRORS = (MARKET.renewable_forecast - MARKET.renewable_actual).to_numpy()
BY_DAY = {name: MARKET[name].to_numpy().reshape(6, 24) for name in MARKET}
DAYS = [*map(rps.Horizon, BY_DAY["price"], BY_DAY["demand"], BY_DAY["renewable_forecast"])]


@pytest.fixture(scope="module")
def shown():
    """Every figure, table and headline of the four notebooks, by name."""
    found = {}
    with pytest.MonkeyPatch.context() as patch:
        for kind in ("figure", "table"):
            patch.setattr(Exhibits, kind, lambda _, it, name, *a, **k: found.update({name: it}))
        for notebook in ("01", "02", "04", "05"):
            run_cells(notebook, PARAMETERS)
    return found


@cache
def cost(alpha, hours, rule="exact"):
    """The cost of each day that reaches the highest target with no store."""
    days = [day for day in DAYS if paper_cost(day, TOP, 0) < np.inf]
    assert 1 < len(days) < len(DAYS)
    return np.array([paper_cost(day, alpha, hours * PEAK, rule) for day in days])


def saving(alpha, hours, rule="exact"):
    return cost(alpha, 0, rule) - cost(alpha, hours, rule)


def drawn(axes, label):
    [artist] = [child for child in axes.get_children() if child.get_label() == label]
    return artist


def height(axes, label, x):
    return np.interp(x, *drawn(axes, label).get_data())


def band(axes, label, x):
    """The lower and upper edge of a shaded band."""
    points = drawn(axes, label).get_paths()[0].vertices
    edges = points[np.isclose(points[:, 0], x), 1]
    return np.array([edges.min(), edges.max()])


def euros(axes):
    """What 1 on the vertical axis stands for."""
    return {"": 1, "thousand ": 1e3}[re.search(r"\((.*)EUR", axes.get_ylabel())[1]]


def test_fig_3_is_the_errors_density_and_its_laplace_fit(shown):
    forecast = MARKET.renewable_forecast.to_numpy()
    relative = (100 * ERRORS / forecast)[forecast > 0.05 * forecast.mean()]
    for axes, errors in zip(shown["fig3_laplace_fit"].axes, (ERRORS, relative), strict=True):
        density, edges, _ = drawn(axes, "Observed").get_data()
        below = np.array([(errors < edge).mean() for edge in edges])
        assert density * np.diff(edges) == approx(np.diff(below))
        x, fitted = drawn(axes, "Laplace fit").get_data()
        scale = np.abs(errors - np.median(errors)).mean()
        assert fitted == approx(np.exp(-np.abs(x - np.median(errors)) / scale) / (2 * scale))


def test_fig_4_is_the_median_and_the_deciles_by_hour(shown):
    weekend = np.array([False, False, True, True, False, False])  # the 13th was a Thursday
    for axes, name in zip(shown["fig4_patterns"].axes, ("demand", WIND[1]), strict=True):
        for label, days in (
            ("Weekday", BY_DAY[name][~weekend]),
            ("Weekend", BY_DAY[name][weekend]),
        ):
            assert height(axes, f"{label} median", range(24)) == approx(np.median(days, axis=0))
            assert band(axes, f"{label} 10–90 %", 9) == approx(np.quantile(days[:, 9], [0.1, 0.9]))


def test_fig_5_is_the_quartiles_of_each_hours_prices_and_their_histogram(shown):
    boxes, histogram = shown["fig5_prices"].axes
    corners = [box.get_path().get_extents() for box in boxes.patches]
    assert [box.intervalx.mean() for box in corners] == approx(range(24))
    quartiles = np.quantile(BY_DAY["price"], [0.25, 0.75], axis=0).T
    assert np.array([box.intervaly for box in corners]) == approx(quartiles)
    counts, edges = np.histogram(BY_DAY["price"], len(histogram.patches))
    assert [bar.get_y() for bar in histogram.patches] == approx(edges[:-1])
    assert [bar.get_width() for bar in histogram.patches] == approx(100 * counts / 144)


def test_the_daily_curves_are_a_range_and_three_real_days():
    curves = rps.cost_curves(dict(enumerate(DAYS)), [0], method="closed_form")
    [axes] = daily_curves(curves, 12, PEAK, "EUR").axes
    without, with_store = (np.array([paper_cost(day, 0, mwh) for day in DAYS]) for mwh in (0, 40))
    with_store /= euros(axes)
    assert band(axes, "5–95 % of days", 4) == approx(np.quantile(with_store, [0.05, 0.95]))
    heights = [height(axes, name, 4) for name in ("A cheap day", "The median day", "A dear day")]
    assert heights == approx(with_store[without.argsort()[[0, 3, 5]]])


def test_fig_6_is_the_percentiles_of_the_daily_saving(shown):
    panels = shown["fig6_cost_saving"].axes
    for axes, alpha in zip(panels, (0, TOP), strict=True):
        assert axes.get_title("left") == f"α = {alpha:g}"
        for hours in (1, 4):
            saved = saving(alpha, hours) / euros(panels[0])
            assert height(axes, "Mean", hours) == approx(saved.mean())
            assert height(axes, "Median day", hours) == approx(np.median(saved))
            assert band(axes, "5–95 % of days", hours) == approx(np.quantile(saved, [0.05, 0.95]))
            assert band(axes, "25–75 % of days", hours) == approx(np.quantile(saved, [0.25, 0.75]))


def test_fig_7_and_its_table_are_the_lost_saving_under_both_rules_on_one_scale(shown):
    panels = shown["fig7_loc_rps"].axes
    for column, rule in enumerate(("exact", "at_least")):
        by_size, by_target = panels[column], panels[2 + column]
        assert rule.replace("_", " ") in by_size.get_title("left")
        before = saving(0, 4, rule).mean()
        lost = {alpha: before - saving(alpha, 4, rule).mean() for alpha in (0.2, TOP)}
        assert height(by_size, "α = 0.4", 4) * euros(panels[0]) == approx(lost[TOP], abs=1e-2)
        along = height(by_target, "β = 4 h", [*lost]) * euros(panels[2])
        assert along == approx([*lost.values()], abs=1e-2)
        share = shown["loc_rps"].loc[rule, "share lost (%)"]
        assert share == approx(100 * lost[TOP] / before, abs=1e-6)
        assert shown["loc_rps"].loc[rule, "saving with no target"] == approx(before)
    assert panels[0].get_ylim() == panels[1].get_ylim()
    assert panels[2].get_ylim() == panels[3].get_ylim()


def test_fig_8_is_a_cheapest_plan_of_one_day(shown):
    prices, supply, *plans = shown["fig8_storage_control"].axes
    columns = {0: plans[::2], TOP: plans[1::2]}
    assert [ax.get_ylim() for ax in columns[0]] == [ax.get_ylim() for ax in columns[TOP]]
    [day] = [day for day in DAYS if np.allclose(day.price, prices.patches[0].get_data().values)]
    assert drawn(supply, "Demand").get_data().values == approx(day.demand)
    assert drawn(supply, "Renewable on offer").get_data().values == approx(day.renewable)
    for alpha, hours in ((0, 4), (0, 8), (TOP, 4), (TOP, 8)):
        label = f"α = {alpha:g}, β = {hours} h"
        action, level = columns[alpha]
        charge = drawn(action, label).get_data().values
        if hours == 4:
            stored = drawn(level, label).get_ydata()
        else:  # the larger store is shaded
            stored = np.array([band(level, label, hour)[1] for hour in range(25)])
        assert stored.max() <= level.get_ylim()[1] and charge.min() >= action.get_ylim()[0]
        assert stored == approx(np.r_[0, charge.cumsum()], abs=1e-5)
        assert stored.max() <= hours * PEAK + 1e-5
        # With that charging fixed and no store left, the least cost must be the optimum.
        load = rps.Horizon(day.price, np.maximum(day.demand + charge, 0), day.renewable)
        fixed = paper_cost(load, alpha * day.energy / load.energy * (1 - 1e-7), 0)
        assert fixed == approx(paper_cost(day, alpha, hours * PEAK), abs=1e-5 * day.bill)


def test_fig_9_is_the_cost_of_a_smaller_store(shown):
    by_reserve, by_q = shown["fig9_loc_rl"].axes
    for alpha in (0, TOP):
        label, whole = f"α = {alpha:g}", cost(alpha, 4).mean()
        assert height(by_reserve, label, 3) * euros(by_reserve) == approx(
            cost(alpha, 1).mean() - whole
        )
        q, lost = drawn(by_q, label).get_xydata()[30]
        reserve = np.quantile(ERRORS, q, method="inverted_cdf") / PEAK
        assert lost * euros(by_q) == approx(cost(alpha, 4 - reserve).mean() - whole)

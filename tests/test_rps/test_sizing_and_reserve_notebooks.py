"""What notebooks 06, 07 and 09 show, against cases worked by hand and a second method."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import rps
from rps.study.exhibits import Exhibits
from tests.cells import run_cells

pytestmark = pytest.mark.slow


def shown_by(notebook, parameters):
    """A notebook's variables, and its tables, figures and figures' footers by name."""
    tables, figures, footers = {}, {}, {}

    def figure(show, drawn, name, caption, *args, **keywords):
        figures[name], footers[name] = drawn, show.note(*args, **keywords)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Exhibits, "figure", figure)
        patch.setattr(Exhibits, "table", lambda _, it, name, *a, **k: tables.update({name: it}))
        return run_cells(notebook, parameters), tables, figures, footers


def repeated_day(folder, days, series):
    """The parameters for a file that repeats a day's `series`, with a demand of 1 MW."""
    times = pd.date_range("2023-06-01", periods=24 * days, freq="h", tz="UTC", name="time")
    table = pd.DataFrame({name: np.tile(day, days) for name, day in series.items()}, times)
    table = table.assign(**{"price [EUR/MWh]": 50.0, "demand [MW]": 1.0})
    table.to_csv(folder / "synthetic.csv")
    return {"data": str(folder / "synthetic.csv"), "wind_share": None}


def test_06_by_hand(tmp_path):
    """2 MW of wind for 6 hours. The 6 MWh of surplus lift the share from 25 % to 50 %."""
    data = repeated_day(tmp_path, 2, {"wind forecast [MW]": [2.0] * 6 + [0.0] * 18})
    battery = {"charge_efficiency": 0.5, "discharge_efficiency": 1, "self_discharge": 0}
    _, tables, _, _ = shown_by("06", data | battery)
    assert [*tables["frontier"].loc["Ideal store"]] == approx([0.25, 0.5, 6])
    assert [*tables["frontier"].loc["Battery"]] == approx([0.25, 0.375, 3])
    assert [*tables["sizing_days"]["value"]] == approx([2, 2, 0, 0, 6])


@pytest.fixture
def windy_mornings(tmp_path):
    """The forecast is 2 MW. It is 0.1 too high for 12 hours on end, and then 0.3 too low."""
    wind = {"wind forecast [MW]": [2.0] * 24, "wind actual [MW]": [1.9] * 12 + [2.3] * 12}
    return repeated_day(tmp_path, 4, wind) | {"promises": [], "reserve_hours": 2.5}


def test_07_sets_the_cover_beside_its_baselines(windy_mornings):
    """The reserve of 0.25 MWh lasts for two hours, and for one once the forecast is 2.1 MW."""
    _, tables, figures, footers = shown_by("07", windy_mornings)
    assert [*tables["reserve_baselines"].loc["as given"]] == approx([-5, 50, 100 * 14 / 24])
    assert [*tables["reserve_baselines"].loc["bias removed"]] == approx([0, 50, 100 * 13 / 24])

    # In operation the spare wind covers every step. The figure must show what the text quotes.
    assert (tables["backtest"]["in operation"] == 1).all()
    [ax] = figures["reserve_cost"].axes
    drawn = {line.get_label(): [*line.get_xdata()] for line in ax.lines}
    assert drawn["Paper's (empirical)"] == approx([100 * 14 / 24])
    assert drawn["No reserve"] == [50] and "with draining" in ax.get_xlabel()

    assert [*footers] == ["coverage", "monthly_cover", "reserve_cost"]
    assert all("2023-06-03 to 2023-06-04" in footer for footer in footers.values())


def test_07_draws_no_cost_for_a_reserve_that_does_not_fit(windy_mornings):
    _, _, figures, _ = shown_by("07", windy_mornings | {"beta_hours": 0.5})
    points = {
        line.get_label(): len(line.get_xdata()) for line in figures["reserve_cost"].axes[0].lines
    }
    assert (points["Paper's (empirical)"], points["Sized for runs"]) == (1, 0)


@pytest.fixture(scope="module")
def fortnight():
    return shown_by("09", {"end": "2019-01-14", "mix_targets": [0.9], "yearly_targets": []})


def test_09_names_the_wind_share_only_where_it_is_used(fortnight):
    *_, footers = fortnight
    assert [name for name, footer in footers.items() if "75 %" not in footer] == ["yearly_mix"]


def test_09_draws_lines_of_equal_share_that_the_simple_rule_reaches(fortnight):
    cells, *_ = fortnight
    year, reach = cells["year"], cells["reach"]
    hours, built = reach.index[60], reach.columns[12]
    wind = year.renewable * built * year.demand.sum() / year.renewable.sum()
    level = 0.0
    for _ in range(2):  # the first lap finds the opening level
        bought = 0.0
        for surplus in wind - year.demand:
            bought += max(-level - surplus, 0)
            level = np.clip(level + surplus, 0, hours * year.demand.max())
    assert reach.loc[hours, built] == approx(1 - bought / year.energy)


def test_09_caps_the_price_as_a_model_with_the_buy_out_does(fortnight):
    cells, *_ = fortnight
    curves = rps.cost_curves(cells["whole"], cells["alphas"], penalty=50, **cells["cyclic"])
    costs = [curve(4 * cells["peak"]) for curve in curves.values()]
    expected = np.diff(costs) / np.diff(cells["alphas"]) / cells["year"].energy
    drawn = cells["prices"]["(a) A store of 4 hours"]["With the buy-out"]
    assert drawn.min() < 1 and drawn.max() == 50
    # Only in the one interval where the cap sets in is a mean of capped prices lower.
    assert np.count_nonzero(abs(drawn - expected) > 1e-6) <= 1
    assert (drawn >= expected - 1e-6).all()

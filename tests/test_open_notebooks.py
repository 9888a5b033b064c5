"""Notebooks 03 and 12, whose models are written in their own cells."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import rps
from rps.study import Skipped
from tests.cells import run_cells
from tests.reference import battery_cost, paper_cost

pytestmark = pytest.mark.slow
THREE_DAYS = {"start": "2019-01-01", "end": "2019-01-03", "alphas": [0.2]}


@pytest.fixture
def germany(real):
    """In MW as published, at a peak of 77 GW."""
    folder = real / "market-data" / "de-2019"
    return {"data": str(folder), "zone": "DE-LU", "start": "2019-01-01", "end": "2019-12-31"}


def test_03_draws_the_curve_of_the_lp_that_it_shows():
    edit = ('"capacity": x <= beta,', '"capacity": x <= beta, "limit": g + a <= demand.max(),')
    cells = run_cells("03", THREE_DAYS, until="with_limit", edit=edit)
    day, sizes = cells["horizon"], np.array([0, 30, 200, 900])
    capped = rps.Horizon(day.price, day.demand, day.renewable, tiers=[(day.demand.max(), np.inf)])
    expected = [battery_cost(capped, 0.2, size, "exact") for size in sizes]
    assert cells["curve"](sizes) == approx(expected, rel=1e-6)
    assert cells["limited"](sizes) == approx(expected, rel=1e-6)
    assert expected[-1] > 1.001 * paper_cost(day, 0.2, sizes[-1])
    with pytest.raises(AssertionError, match="differs from the package's"):
        run_cells("03", THREE_DAYS, edit=edit)


def test_03_on_a_countrys_data(germany):
    cells = run_cells("03", germany | THREE_DAYS, until="falling = ")
    day, sizes = cells["horizon"], [0, 2e4, 3e5]
    assert cells["curve"](sizes) == approx([paper_cost(day, 0.2, size) for size in sizes], rel=1e-6)


def test_12_on_a_countrys_data(real, germany):
    cells = run_cells("12", germany, until="def optimum")
    cases = pd.read_csv(real / "cases" / "portfolio.csv", index_col=[0, 1, 2]).sort_index()
    for options in ("wind", "wind + solar + battery"):
        found = cells["optimum"](options, 0.9, "hourly", 1)
        expected = cases.loc["de-2019", options, 0.9]
        expected[["energy", "power"]] *= cells["study"].peak / 10
        assert found["cost"] == approx(expected["cost"], rel=1e-3)
        assert [found[name] for name in expected.index] == approx([*expected], rel=1e-2)


@pytest.mark.parametrize("matching", ["hourly", "certificates"])
def test_12_meets_its_targets_with_no_export_and_no_burning(matching):
    """A cheap battery with high losses, which would gladly burn wind if that counted."""
    parameters = {"start": "2019-06-01", "end": "2019-06-14", "export_share": 0, "wear_cost": 0.01}
    parameters |= {"charge_efficiency": 0.7, "capital_cost": 10, "power_cost": 10}
    cells = run_cells("12", parameters, until="def optimum")
    model, _ = cells["build"]("wind + solar + battery", cells["steps"], 1.0, matching)
    model.alpha.value = 0.9
    cells["as_problem"](model).solve("CLARABEL")
    if matching == "certificates":  # with no export, all that is not bought
        assert model.grid.value.sum() / cells["demand"].sum() == approx(0.1)
    reached = cells["audit"](model, True)
    share = "matched hourly (%)" if matching == "hourly" else "by certificates (%)"
    assert reached[share] == approx(90, abs=1e-3)


def test_12_with_only_a_solar_forecast_by_hand(tmp_path):
    """1 MW all day, and sun for half of it. The 90 % take 9.6 MWh each night, at 0.8 MW."""
    times = pd.date_range("2023-06-01", periods=14 * 24, freq="h", tz="UTC", name="time")
    series = {"price [EUR/MWh]": 10.0, "demand [MW]": 1.0, "solar forecast [MW]": times.hour // 12}
    pd.DataFrame(series, times).to_csv(file := tmp_path / "synthetic.csv")
    parameters = {"data": str(file), "output": str(tmp_path), "portfolio_targets": [0.5, 0.9]}
    parameters |= {"charge_efficiency": 1, "discharge_efficiency": 1, "discount_rate": 0}
    cells = run_cells("12", parameters | {"export_share": 0, "cost_factors": [2]})

    capital = (9.6 + 0.8) * 150_000 * (1 / 15 + 0.025) / 8760
    with_battery = 0.9 * 50 + 0.1 * 10 + 0.4 * 2 + capital
    table = pd.read_csv(tmp_path / "portfolio.csv", index_col=["options", "alpha"])
    assert [*table] == ["cost", "wind", "solar", "energy", "power"]
    assert [*table.loc["solar", "cost"]] == approx([10, 30, np.inf])
    assert [*table.loc["solar + battery", 0.9]] == approx([with_battery, 0, 0.9, 9.6, 0.8], 1e-4)
    next_mwh = cells["portfolio"].loc[("solar + battery", 0.9), "next MWh"]
    assert next_mwh == round(50 - 10 + 2 + capital / 0.4, 2)
    assert cells["what_if"].loc[2, "standard's cost"] == round(with_battery + capital - 10, 2)
    assert cells["curves"]["solar"].index[-1] == approx(0.5)
    traced = cells["curves"]["solar + battery"]
    assert [*traced.iloc[[0, -1]]] == approx([10, with_battery])

    said = "".join(record.read_text(encoding="utf-8") for record in tmp_path.glob("*.jsonl"))
    for words in ("its forecast stands in", "one source", "Only 14 days", "cannot be reached"):
        assert words in said
    assert "Buying all demand costs 10.00" in said and "9.6 MWh and 800 kW" in said
    assert "solar offers 7,880 MWh a year (1.8 times the data's). Of that, 0 % is" in said
    assert " nan" not in said and " inf " not in said.replace("; inf if", "")
    with pytest.raises(Skipped, match="needs 14 whole days"):
        run_cells("12", parameters | {"end": "2023-06-13"})


def test_12_reports_what_the_export_limit_wastes_by_hand(tmp_path):
    """1 MW all day, under sun of 1 unit for 12 hours and of 3 for the rest.

    A MWh in the weak hours costs 4 × 50, and saves 250 or sells for 240. So they are filled to the
    1.5 MW that can be used or sold, and the strong hours offer 4.5 MW for the same 1.5.
    """
    times = pd.date_range("2023-06-01", periods=14 * 24, freq="h", tz="UTC", name="time")
    sun = 1 + 2 * (times.hour // 12)
    series = {"price [EUR/MWh]": 250.0, "demand [MW]": 1.0, "solar actual [MW]": sun}
    pd.DataFrame(series, times).to_csv(file := tmp_path / "synthetic.csv")
    parameters = {"data": str(file), "output": str(tmp_path), "portfolio_targets": [0.9]}
    cells = run_cells("12", parameters | {"capital_cost": 1e4, "cost_factors": []})

    built = cells["portfolio"].loc["solar + battery", 0.9]
    assert [*built[["solar", "energy", "unused (%)"]]] == approx([3, 0, 50])
    said = "".join(record.read_text(encoding="utf-8") for record in tmp_path.glob("*.jsonl"))
    for words in ("limited to 500 kW", "set export_share", "looks like a tariff"):
        assert words in said

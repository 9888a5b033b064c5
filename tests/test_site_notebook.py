"""Notebook 10's comparison of standards, on a site that can be worked by hand."""

import pandas as pd
import pytest
from pytest import approx

from rps.study.exhibits import Exhibits
from tests.cells import run_cells

pytestmark = pytest.mark.slow
IDEAL = {"charge_efficiency": 1, "discharge_efficiency": 1, "self_discharge": 0, "wear_cost": 0}


@pytest.mark.parametrize("peak, duration", [(0.005, 24), (50_000, None)])
def test_the_standards_by_hand_at_any_scale(tmp_path, monkeypatch, peak, duration):
    """Flat demand, and twice as much sun for half of each day. A surplus sells for 40.

    Certificates meet 70 % as things stand. Hourly matching reaches 50 %, and is 4.8 hours of
    demand short each day. A stored MWh saves 10 of supply and 50 of fine, which is 21,900 a year.
    A battery for it costs 30,000 a year, or 15,000 at half the price. One that takes 24 hours to
    fill can use only half its size, so then neither pays.
    """
    times = pd.date_range("2023-06-01", periods=48, freq="h", tz="UTC", name="time")
    sun = 2 * peak * (times.hour // 12)
    series = {"price [EUR/MWh]": 50.0, "demand [MW]": peak, "solar actual [MW]": sun}
    pd.DataFrame(series, times).to_csv(file := tmp_path / "synthetic.csv")
    parameters = {"data": str(file), "solar": True, "wind_share": None, "export_share": 1}
    parameters |= {"capital_cost": 300, "lifetime": 10, "discount_rate": 0, "demand_charge": 18}
    parameters |= IDEAL | {"usable": 1, "duration": duration, "grid_charging": "false"}
    said = []
    monkeypatch.setattr(Exhibits, "figure", lambda *_: None)
    monkeypatch.setattr(Exhibits, "headline", lambda _, text: said.append(text))
    standards = run_cells("10", parameters)["standards"]

    short = 4.8 * peak * 365  # MWh a year
    fined = [0, 50 * short, 50 * short, 0, 0.5]
    extra = 15_000 * 4.8 * peak - 10 * short
    stored = fined if duration else [4.8, extra, 0, extra, 0.7]
    hourly = standards.xs("Hourly matching", level="standard")
    assert [*hourly.index] == ["No battery", "300 EUR/kWh", "150 EUR/kWh"]
    for found, expected in zip(hourly.to_numpy(), [fined, fined, stored], strict=True):
        assert found[[0, 4]] == approx([expected[0], expected[4]], abs=1e-6)
        assert found[1:4] == approx(expected[1:4], abs=1e-6 * 50 * short)
    certificates = standards.xs("Certificates", level="standard")
    assert certificates.to_numpy().tolist() == [[0, 0, 0, 0, approx(1)]] * 3

    tiny_charge, size, target = said
    assert "18 per kW is 18000" in tiny_charge
    assert "has 0 MWh" in size and "Sums over 2 days are annualised" in size
    assert "buys 0 MWh at that cost and reaches 50.0 %" in target

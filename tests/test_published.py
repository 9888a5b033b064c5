"""Results that others have published, computed through the public API. See docs/validation.md.

The model holds in any units, so a case in GW or kW is solved in them.
"""

from decimal import Decimal

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import rps
from rps import network
from rps.portfolio import Portfolio, StoreOption
from tests.projects import ROOT


def zerrahn(folder):
    """The renewable share, in %."""
    table = pd.read_csv(folder / "zerrahn-germany-2014.csv")  # GW
    year = rps.Horizon(np.ones(len(table)), table["demand"], 200 * table["availability"])
    store = rps.Storage(charge_efficiency=0.81, discharge_efficiency=0.926)
    model = rps.build_model(year, 0, 1000, "generated", store)
    bought = model.problem().solve(cp.HIGHS)  # the simplex gives all eight digits, and sooner
    return [100 * (1 - bought / year.energy)]


def pypsa(folder):
    """The MW of wind, solar and battery."""
    table = pd.read_csv(folder / "pypsa-model-energy.csv")
    backup_price, gigawatts = np.full(len(table), 150), table["demand"] / 1000
    year = rps.Horizon(backup_price, gigawatts, 0, step_hours=3, demand_charge=46_000)
    battery = rps.Storage(0.96, 0.96, duration=3, cyclic=True)
    wind, solar, power = (cp.Variable(nonneg=True) for _ in range(3))
    shed = cp.Variable(len(year), nonneg=True)
    on_offer = wind * table["wind"].to_numpy() + solar * table["solar"].to_numpy()
    model = rps.build_model(
        year, 0, 3 * power, "generated", battery, renewable=on_offer, extra_load=-shed
    )
    model.cost += 101_644.1233 * wind + 51_346.8298 * solar + 63_361.7536 * power
    model.cost += 2000 * year.step_hours * cp.sum(shed)
    rps.solve(model.problem())
    return [1000 * size.value for size in (wind, solar, power)]


def oemof(folder):
    """The PV's kW, the battery's kWh, the inverter's kW, and the EUR a year."""
    table = pd.read_csv(folder / "oemof-home.csv")  # kW
    price = np.full(len(table), 0.30)
    year = rps.Horizon(price, table["demand"], 0, export_price=0.06, export_limit=10)
    battery = rps.Storage(charge_efficiency=0.9, self_discharge=0.01, cyclic=True)
    pv, energy, inverter = (cp.Variable(nonneg=True) for _ in range(3))
    on_offer = pv * table["solar"].to_numpy()
    model = rps.build_model(year, 0, energy, "generated", battery, renewable=on_offer)
    model.constraints["roof"] = pv <= 10
    model.constraints["inverter"] = model.renewable <= 0.95 * inverter
    model.cost += 60 * pv + 37.5 * energy + 15 * inverter
    cost = rps.solve(model.problem())
    return [pv.value, energy.value, inverter.value, cost]


def oemof_store(folder):
    """The least store, in kWh, with which 95 % of the demand is renewable."""
    table = pd.read_csv(folder / "oemof-storage.csv")  # kW
    on_offer = 1_000_000 * table["wind"] + 582_000 * table["solar"]
    year = rps.Horizon(np.zeros(len(table)), table["demand"], on_offer)
    store = StoreOption(rps.Storage(discharge_efficiency=0.8), energy_cost=1, power_cost=0)
    portfolio = Portfolio(year, None, 1 - 0.58 * 194_397_000 / year.energy, stores={"store": store})
    energy, power = portfolio.sizes["store energy"], portfolio.sizes["store power"]
    portfolio.constraints["six hours"] = energy == 6 * power
    rps.solve(portfolio.problem())
    assert portfolio.constraints["target"].dual_value > 0
    return [energy.value]


def dervet(folder):
    """The battery's kW and kWh."""
    table = pd.read_csv(folder / "dervet-site.csv")
    year = rps.Horizon(table["price"], table["demand"] / 1000, 0)  # MW, so costs are in 1,000 USD
    battery = rps.Storage(charge_efficiency=0.91)
    power, energy = cp.Variable(nonneg=True), cp.Variable(nonneg=True)
    model = rps.build_model(year, 0, energy, "generated", battery, power=power)
    model.constraints["opening_level"] = model.level[0] == energy
    model.constraints["closing_level"] = model.level[-1] == energy
    peaks = [cp.max(model.grid[steps]) for steps in table.groupby("month").indices.values()]
    each_year = model.cost + 7.016 * sum(peaks) + 10 * power
    model.cost = 14.454006 * each_year + 800 * power + 250 * energy
    rps.solve(model.problem())
    return [1000 * power.value, 1000 * energy.value]


def pglib(folder):
    """The cost of the one step."""
    lines, generators, loads = (
        pd.read_csv(folder / "pglib-118" / f"{name}.csv")
        for name in ("lines", "generators", "loads")
    )
    demand = pd.DataFrame([loads["demand"].to_numpy()], columns=loads["bus"])
    grid = network.Grid(lines, generators, demand, renewable=0 * demand)
    return [network.dispatch(grid, alpha=0, beta=0, sites=[1]).cost]


CASES = {"Zerrahn": zerrahn, "PyPSA": pypsa, "oemof": oemof, "oemof's store": oemof_store}
CASES |= {"DER-VET": dervet, "PGLib": pglib}


def figures_on_the_page(name):
    """The published figures of a case and ours, with the digits that the page gives them."""
    lines = (ROOT / "docs" / "validation.md").read_text(encoding="utf-8").splitlines()
    row = next(line for line in lines if line.startswith(f"| {name} |"))
    _case, _quantity, published, ours, _source = row.strip("|").split("|")
    return ([*map(Decimal, cell.replace(",", "").split(";"))] for cell in (published, ours))


def last_digit(figure):
    return 10.0 ** figure.as_tuple().exponent


@pytest.mark.parametrize("name", CASES)
def test_a_published_result_is_reproduced_as_the_manual_says(real, name):
    if not (real / "published").is_dir():
        pytest.skip("RPS_REAL_DATA has no folder named published; see docs/validation.md")
    computed = CASES[name](real / "published")
    for value, published, ours in zip(computed, *figures_on_the_page(name), strict=True):
        assert value == pytest.approx(float(published), abs=last_digit(published) / 2)
        # Ours have more digits, and a solver's noise may round the last one either way.
        assert value == pytest.approx(float(ours), abs=last_digit(ours))

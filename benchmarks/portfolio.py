"""One hourly optimum of wind, solar and a battery, from `rps.portfolio` and from PyPSA.

The site and the costs are the defaults of notebook 12. It also times many years against one.
"""

import logging
import sys
import time
import warnings
from collections.abc import Mapping
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd

import rps
from rps.demo import demo_weather
from rps.portfolio import Portfolio, StoreOption
from rps.sizing import yearly_capital_cost
from rps.study import Study

ALPHA = 0.9
PEAK, EXPORT_LIMIT, EXPORT_FEE = 10.0, 5.0, 10.0  # MW, MW and per MWh
PLANT_COSTS = {"wind": 60.0, "solar": 50.0}  # per MWh on offer
EFFICIENCY, WEAR_COST = 0.95, 2.0
# A year of one MWh, or of one MW: 150 per kWh or kW over 15 years at 5 %, and 2.5 % of upkeep.
BATTERY_COST = yearly_capital_cost(150, 15, 0.05) + 0.025 * 150_000


def hourly_site(data: Mapping[str, Any]) -> pd.DataFrame:
    """Price, demand (MW), and the actual wind and solar, each scaled to offer the whole demand."""
    market = Study({**data, "solar": "separate", "peak_demand": PEAK}).market
    table = market.rename(columns={"renewable_actual": "wind", "solar_actual": "solar"})
    table = table[["price", "demand", *PLANT_COSTS]].dropna().reset_index(drop=True)
    for name in PLANT_COSTS:
        table[name] *= table["demand"].sum() / table[name].sum()
    return table


def our_portfolio(site: pd.DataFrame, matching: str) -> Portfolio:
    """Wind, solar and a battery for the site."""
    export = {"export_price": site["price"] - EXPORT_FEE, "export_limit": EXPORT_LIMIT}
    year = rps.Horizon(site["price"], site["demand"], 0, tiers=[(PEAK, np.inf)], **export)
    battery = rps.Storage(EFFICIENCY, EFFICIENCY, wear_cost=WEAR_COST, cyclic=True)
    stores = {"battery": StoreOption(battery, BATTERY_COST, BATTERY_COST)}
    plants = {name: cost * 8760 * site[name].mean() for name, cost in PLANT_COSTS.items()}
    return Portfolio(year, site, ALPHA, plants, stores, matching)


def our_cost(site: pd.DataFrame) -> float:
    """The least cost with capital, with a cap on purchases in place of the target."""
    portfolio, demand = our_portfolio(site, "certificates"), site["demand"].sum()
    portfolio.constraints["target"] = cp.sum(portfolio.grid) <= (1 - ALPHA) * demand
    return portfolio.cheapest().cost * demand


def pypsa_cost(site: pd.DataFrame) -> float:
    """The same from PyPSA on HiGHS. The battery is a `Store` between two `Link`s."""
    import pypsa

    for name in ("pypsa", "linopy"):
        logging.getLogger(name).setLevel(logging.ERROR)
    demand = site["demand"].sum()
    capital = {"capital_cost": BATTERY_COST * len(site) / 8760}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        network = pypsa.Network(snapshots=site.index)
        network.add("Bus", ["site", "battery"])
        network.add("Load", "demand", bus="site", p_set=site["demand"])
        buying = {"marginal_cost": site["price"], "e_sum_max": (1 - ALPHA) * demand}
        network.add("Generator", "grid", bus="site", p_nom=PEAK, **buying)
        selling = {"marginal_cost": site["price"] - EXPORT_FEE, "p_min_pu": -1, "p_max_pu": 0}
        network.add("Generator", "export", bus="site", p_nom=EXPORT_LIMIT, **selling)
        for name, cost in PLANT_COSTS.items():
            shape = site[name] / site[name].max()
            plant = {"p_max_pu": shape, "capital_cost": cost * shape.sum()}
            network.add("Generator", name, bus="site", p_nom_extendable=True, **plant)
        network.add(
            "Store", "store", bus="battery", e_nom_extendable=True, e_cyclic=True, **capital
        )
        link = {"efficiency": EFFICIENCY, "p_nom_extendable": True}
        network.add("Link", "charge", bus0="site", bus1="battery", **link, **capital)
        wear = WEAR_COST * EFFICIENCY  # a link's flow is measured before its losses
        network.add("Link", "discharge", bus0="battery", bus1="site", marginal_cost=wear, **link)
        _, status = network.optimize(
            solver_name="highs",
            io_api="direct",
            log_to_console=False,
            extra_functionality=_one_power_limit,
        )
    if status != "optimal":
        sys.exit(f"PyPSA stopped with status {status!r} on the portfolio.")
    return float(network.objective)


def _one_power_limit(network: Any, _snapshots: Any) -> None:
    """The battery can deliver as many MW as it can draw."""
    sizes = network.model["Link-p_nom"]
    charge, discharge = (sizes.sel(name=name, drop=True) for name in ("charge", "discharge"))
    network.model.add_constraints(charge == EFFICIENCY * discharge, name="one_power_limit")


def against_pypsa(data: Mapping[str, Any]) -> tuple[float, str]:
    """How many times as fast as PyPSA one optimum is, and the measurement in words.

    `data` holds `Study`'s parameters. Each time includes building the model. Both first solve two
    days, which pays for the imports.
    """
    site = hourly_site(data)
    seconds, costs = [], []
    for least_cost in (our_cost, pypsa_cost):
        least_cost(site[:48])
        start = time.perf_counter()
        costs.append(least_cost(site))
        seconds.append(time.perf_counter() - start)
    difference = abs(costs[0] / costs[1] - 1)
    if not difference <= 1e-6:
        sys.exit(f"The portfolio's costs differ by {difference:.1e}, so the times mean nothing.")
    ours, theirs = seconds
    found = f"{theirs / ours:.1f}× ({ours:.1f} and {theirs:.1f} s; equal to {difference:.0e})"
    return theirs / ours, found


def forty_years() -> tuple[float, str]:
    """How many times one year's time it takes to hold the target in forty synthetic years."""
    site, years = hourly_site({}), demo_weather(range(1985, 2025)).set_axis([*PLANT_COSTS], axis=1)
    years *= site["demand"].sum() / years.loc["2019"].sum()
    weather = {
        year: table[: len(site)].reset_index(drop=True)
        for year, table in years.groupby(pd.DatetimeIndex(years.index).year)
    }
    seconds = []
    for covered in (None, weather):
        start = time.perf_counter()
        portfolio = our_portfolio(site, "hourly")
        best = portfolio.cheapest(covered)
        seconds.append(time.perf_counter() - start)
    lowest = min(portfolio.operate(best.sizes, output).share for output in weather.values())
    if abs(lowest - ALPHA) > 1e-6:
        sys.exit(f"The worst year reaches {lowest:.7f}, so the times mean nothing.")
    one, forty = seconds
    return (
        forty / one,
        f"{forty / one:.1f}× ({forty:.1f} and {one:.1f} s; {len(best.binding)} binding)",
    )

"""What to build, written apart from the package: renewable and grid energy each have a bus."""

import numpy as np

from tests.reference import Programme

COLOURS = ("green", "grey")


def least_cost(
    site, output, alpha, plants, stores, matching="hourly", weather=None, limit=np.inf, fine=None
):
    """Per MWh of demand, or inf. `limit` is on imports, MW. All years are in the one LP."""
    lp, years = Programme(), len(site) * site.step_hours / 8760
    for name, cost in plants.items():
        lp.cost[name] = years * cost
    for name, option in stores.items():
        lp.cost[name, "energy"] = years * option.energy_cost
        lp.cost[name, "in"] = years * option.power_cost
        lp.cost[name, "out"] = years * (option.discharge_power_cost or 0)
        if option.discharge_power_cost is None:
            lp.add("eq", {(name, "in"): 1, (name, "out"): -1}, 0)
    if fine is None:
        lp.add("eq", {"short": 1}, 0)
    lp.cost["short"] = fine or 0
    for year, table in enumerate([output, *(weather or {}).values()]):
        offers = {name: np.asarray(table[name]) for name in plants}
        add_year(lp, year, site, offers, alpha, stores, matching, limit)
    return lp.solve() / site.energy


def add_year(lp, year, site, offers, alpha, stores, matching, limit):
    h, counted, paid = site.step_hours, {"short": -1 / site.step_hours}, year == 0
    for t in range(len(site)):
        used, served, spilt, bought, sold = (
            (name, year, t) for name in ("used", "served", "spilt", "bought", "sold")
        )
        lp.cost[bought], lp.cost[sold] = paid * h * site.price[t], -paid * h * site.export_price[t]
        lp.add("ub", {used: 1} | {n: -mw[t] for n, mw in offers.items()}, site.renewable[t])
        lp.add("ub", {served: 1}, site.demand[t])
        lp.add("ub", {sold: 1}, site.export_limit[t])
        lp.add("ub", {bought: 1}, min(limit, 1e6))
        bus = {
            "green": {used: 1, served: -1, spilt: -1},
            "grey": {bought: 1, served: 1, spilt: 1, sold: -1},
        }
        counted[served if matching == "hourly" else used] = -1
        renewables_only = {used: -1}
        for name, option in stores.items():
            add_store_step(lp, name, year, t, option.storage, h, paid)
            for colour in COLOURS:
                net = {(name, year, colour, "out", t): 1, (name, year, colour, "in", t): -1}
                bus[colour] |= net
                if matching == "certificates":
                    counted |= {flow: -sign for flow, sign in net.items()}
            if not option.storage.grid_charging:
                renewables_only[name, year, "green", "in", t] = 1
                lp.add("eq", {(name, year, "grey", "in", t): 1}, 0)
        lp.add("ub", renewables_only, 0)
        lp.add("eq", bus["green"], 0)
        lp.add("eq", bus["grey"], site.demand[t])
    for name, option in stores.items():
        for colour in COLOURS:
            first, last = ((name, year, colour, "level", t) for t in (0, len(site)))
            lp.add("eq", {first: 1, last: -1 if option.storage.cyclic else 1}, 0)
    if alpha:
        lp.add("ub", counted, -alpha * site.demand.sum())


def add_store_step(lp, name, year, t, storage, h, paid):
    keep = (1 - storage.self_discharge) ** h
    into, out = h * storage.charge_efficiency, h / storage.discharge_efficiency

    def both(what, factor, at=t):
        return {(name, year, colour, what, at): factor for colour in COLOURS}

    for colour in COLOURS:
        terms = [("level", t + 1, -1), ("level", t, keep), ("in", t, into), ("out", t, -out)]
        lp.add("eq", {(name, year, colour, what, at): factor for what, at, factor in terms}, 0)
        lp.cost[name, year, colour, "out", t] = paid * h * storage.wear_cost
    room = {(name, "energy"): -storage.usable}
    lp.add("ub", both("level", 1) | room, 0)
    lp.add("ub", both("in", 1) | {(name, "in"): -1}, 0)
    lp.add("ub", both("out", 1) | {(name, "out"): -1}, 0)
    if storage.lossy:
        lp.add("ub", both("level", keep) | both("in", into) | room, 0)
        lp.add("ub", both("out", out) | both("level", -keep), 0)

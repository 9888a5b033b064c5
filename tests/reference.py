"""Independent answers: the same models written out row by row for SciPy's HiGHS."""

from collections import defaultdict

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array

import rps


class Programme:
    """A linear programme in named non-negative variables."""

    def __init__(self):
        self.cost, self.rows = defaultdict(float), {"ub": [], "eq": []}

    def add(self, kind, terms, bound):
        self.rows[kind].append((terms, bound))

    def solve(self):
        every = [terms for rows in self.rows.values() for terms, _ in rows]
        names = list(dict.fromkeys(name for terms in [self.cost, *every] for name in terms))
        column, matrices = {name: i for i, name in enumerate(names)}, {}
        for kind, rows in self.rows.items():
            cells = [
                (v, i, column[n]) for i, (terms, _) in enumerate(rows) for n, v in terms.items()
            ]
            values, *where = zip(*cells, strict=True)
            matrices[f"A_{kind}"] = coo_array((values, where), (len(rows), len(names)), dtype=float)
            matrices[f"b_{kind}"] = [bound for _, bound in rows]
        tight = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
        found = linprog([self.cost.get(name, 0) for name in names], **matrices, options=tight)
        assert found.status in (0, 2), found.message
        self.x = dict(zip(names, found.x, strict=True)) if found.status == 0 else None
        return found.fun if found.status == 0 else np.inf


def paper_cost(day, alpha, beta, rule="exact"):
    """Equations 1 to 8 in the paper's own five flows; inf if infeasible."""
    lp, h, steps = Programme(), day.step_hours, range(len(day))
    for t in steps:
        lp.cost["g", t] = lp.cost["a", t] = day.price[t] * h
        lp.add("eq", {("g", t): 1, ("b", t): 1, ("rd", t): 1}, day.demand[t])
        lp.add("eq", {("x", t + 1): 1, ("x", t): -1, ("a", t): -h, ("rs", t): -h, ("b", t): h}, 0)
        lp.add("ub", {("rd", t): 1, ("rs", t): 1}, day.renewable[t])
        lp.add("ub", {("x", t): 1}, beta)
    lp.add("eq", {("x", 0): 1, ("x", len(day)): 1}, 0)
    used = {(name, t): -1 for name in ("rd", "rs") for t in steps}
    lp.add("eq" if rule == "exact" else "ub", used, -alpha * day.demand.sum())
    return lp.solve()


def add_battery_day(lp, key, day, alpha, rule, store, penalty=None):
    """One horizon with every option, sharing the variable "beta". Returns what the rule counts.

    That is a sum of terms in MW, and a constant. With `alpha=None` there is no target.
    """
    h, keep = day.step_hours, (1 - store.self_discharge) ** day.step_hours
    into, out = h * store.charge_efficiency, h / store.discharge_efficiency
    counted, pools = {}, ["x", "green", "grey"] if rule == "at_least" else ["x"]
    lp.cost["peak", key] = day.demand_charge
    for t in range(len(day)):
        w, c, b, e, x, x1 = *((name, key, t) for name in "wcbex"), ("x", key, t + 1)
        starts = [0, *(at[t] for at, _ in day.tiers), np.inf]
        prices = [day.price[t], *(price[t] for _, price in day.tiers)]
        blocks = {("u", key, t, i): 1 for i, price in enumerate(prices) if price < np.inf}
        for i, block in enumerate(blocks):
            lp.cost[block] = prices[i] * h
            if starts[i + 1] < np.inf:
                lp.add("ub", {block: 1}, starts[i + 1] - starts[i])
        lp.cost[b], lp.cost[e] = store.wear_cost * h, -day.export_price[t] * h
        lp.add("eq", {**blocks, w: 1, b: 1, c: -1, e: -1}, day.demand[t])
        lp.add("ub", {w: 1}, day.renewable[t])
        lp.add("ub", {e: 1}, day.export_limit[t])
        lp.add("ub", {**blocks, ("peak", key): -1}, 0)
        lp.add("eq", {x1: 1, x: -keep, c: -into, b: out}, 0)
        for level in (x, x1):
            lp.add("ub", {level: 1, "beta": -store.usable}, -day.reserve[t])
        if store.lossy:
            lp.add("ub", {c: into, x: keep, "beta": -store.usable}, -day.reserve[t])
            lp.add("ub", {b: out, x: -keep}, 0)
        for flow in (c, b):
            if store.power is not None:
                lp.add("ub", {flow: 1}, store.power)
            if store.duration is not None:
                lp.add("ub", {flow: store.duration, "beta": -1}, 0)
        if not store.grid_charging:
            lp.add("ub", {c: 1, w: -1}, 0)
        if rule == "at_least":
            counted |= _two_pools(lp, key, t, day.demand[t], store, (keep, into, out))
        else:
            counted |= {w: 1} if rule == "generated" else dict.fromkeys(blocks, -1)
    for pool in pools:
        lp.add("eq", {(pool, key, 0): 1, (pool, key, len(day)): -1 if store.cyclic else 1}, 0)
    if store.cycles_per_day is not None:
        cycles = store.cycles_per_day * len(day) * h / 24
        delivered = {("b", key, t): h for t in range(len(day))}
        lp.add("ub", {**delivered, "beta": -cycles * store.usable}, 0)

    constant = day.demand.sum() if rule in ("exact", "purchase_cap") else 0
    if alpha is not None:
        missing = {name: -factor for name, factor in counted.items()}
        if penalty is not None:
            missing["short", key], lp.cost["short", key] = -1, penalty * h
        lp.add("eq" if rule == "exact" else "ub", missing, constant - alpha * day.demand.sum())
    return counted, constant


def _two_pools(lp, key, t, demand, store, rates):
    """The store as a green and a grey pool, each with its own exact balance."""
    keep, into, out = rates
    names = "w c b x direct green_in grey_in green_used green_spent grey_out green grey"
    at = {name: (name, key, t) for name in names.split()}

    def add(kind, bound=0, **terms):
        lp.add(kind, {at.get(name, name): factor for name, factor in terms.items()}, bound)

    at |= {f"next_{pool}": (pool, key, t + 1) for pool in ("green", "grey")}
    add("eq", c=-1, green_in=1, grey_in=1)
    add("eq", b=-1, green_used=1, green_spent=1, grey_out=1)
    add("eq", x=-1, green=1, grey=1)
    add("eq", next_green=1, green=-keep, green_in=-into, green_used=out, green_spent=out)
    add("eq", next_grey=1, grey=-keep, grey_in=-into, grey_out=out)
    add("ub", direct=1, green_in=1, w=-1)
    add("ub", demand, direct=1, green_used=1)
    if not store.grid_charging:
        add("eq", grey_in=1)
    return {at["direct"]: 1, at["green_used"]: 1}


def battery_cost(day, alpha, beta, rule="at_least", store=None, penalty=None):
    lp = Programme()
    add_battery_day(lp, 0, day, alpha, rule, store or rps.Storage(), penalty)
    lp.add("eq", {"beta": 1}, beta)
    return lp.solve()

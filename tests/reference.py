"""Independent answers: the same models written out row by row for SciPy's HiGHS."""

from collections import defaultdict

import numpy as np
from scipy.optimize import linprog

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
        matrices = {}
        for kind, rows in self.rows.items():
            matrices[f"A_{kind}"] = [[terms.get(name, 0) for name in names] for terms, _ in rows]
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


def add_battery_day(lp, key, day, alpha, rule, store):
    """One day with a real battery, tiers and a reserve, sharing the variable "beta"."""
    h, keep = day.step_hours, (1 - store.self_discharge) ** day.step_hours
    into, out = h * store.charge_efficiency, h / store.discharge_efficiency
    purchases = {}
    for t in range(len(day)):
        w, c, b, x, x1 = *((name, key, t) for name in "wcbx"), ("x", key, t + 1)
        starts = [0, *(at[t] for at, _ in day.tiers), np.inf]
        prices = [day.price[t], *(price[t] for _, price in day.tiers)]
        blocks = {("u", key, t, i): 1 for i, price in enumerate(prices) if price < np.inf}
        for i, block in enumerate(blocks):
            lp.cost[block] = prices[i] * h
            if starts[i + 1] < np.inf:
                lp.add("ub", {block: 1}, starts[i + 1] - starts[i])
        purchases |= blocks
        lp.cost[b] = store.wear_cost * h
        lp.add("eq", {**blocks, w: 1, b: 1, c: -1}, day.demand[t])
        lp.add("ub", {w: 1}, day.renewable[t])
        lp.add("eq", {x1: 1, x: -keep, c: -into, b: out}, 0)
        for level in (x, x1):
            lp.add("ub", {level: 1, "beta": -1}, -day.reserve[t])
        if store.lossy:
            lp.add("ub", {c: into, x: keep, "beta": -1}, -day.reserve[t])
            lp.add("ub", {b: out, x: -keep}, 0)
        for flow in (c, b):
            if store.power is not None:
                lp.add("ub", {flow: 1}, store.power)
            if store.duration is not None:
                lp.add("ub", {flow: store.duration, "beta": -1}, 0)
    lp.add("eq", {("x", key, 0): 1, ("x", key, len(day)): 1}, 0)
    lp.add("eq" if rule == "exact" else "ub", purchases, (1 - alpha) * day.demand.sum())
    return purchases


def battery_cost(day, alpha, beta, rule="at_least", store=None):
    lp = Programme()
    add_battery_day(lp, 0, day, alpha, rule, store or rps.Storage())
    lp.add("eq", {"beta": 1}, beta)
    return lp.solve()

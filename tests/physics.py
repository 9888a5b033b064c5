"""A plan's feasibility, share and cost, recomputed from its schedule alone."""

import numpy as np
from pytest import approx

from rps.backtest import drain
from rps.reserve import adaptive_reserve


def assert_physical(plan, day, alpha, beta, store, rule, penalty=None):
    s, h = plan.schedule, day.step_hours
    near = {"rel": 0, "abs": 1e-6 * (day.energy or 1) * min(1, 24 / len(day))}
    slack = near["abs"]
    assert ("e" in s) == day.export_limit.any() and (s >= 0).all().all()
    bought, wind, sold = s.g + s.a, s.r_d + s.r_s, s.get("e", 0 * s.g)
    charge, discharge = s.a + s.r_s + s.get("loop", 0), s.b + s.get("loop", 0)
    assert [*(s.g + s.b + s.r_d - sold)] == approx(day.demand, **near)
    assert (wind <= day.renewable + slack).all() and (sold <= day.export_limit + slack).all()

    before = s.x.shift(fill_value=plan.opening_level)
    kept = (1 - store.self_discharge) ** h * before
    moved = h * (store.charge_efficiency * charge - discharge / store.discharge_efficiency)
    assert [*s.x] == approx([*(kept + moved)], **near)
    assert s.x.iloc[-1] == plan.opening_level and (store.cyclic or plan.opening_level == 0)
    assert (np.maximum(s.x, before) <= store.usable * beta - day.reserve + slack).all()
    most = beta / store.duration if store.duration else store.power or np.inf
    assert max(charge.max(), discharge.max()) <= most + slack
    if store.cycles_per_day is not None:
        assert discharge.sum() <= store.cycles_per_day * len(day) / 24 * store.usable * beta + slack
    assert store.grid_charging or not s.a.any()
    assert plan.overlap == approx(np.minimum(charge, discharge).sum() * h, **near)
    if not (store.lossy or "e" in s) or (
        day.price.min() >= 0 and rule in ("exact", "purchase_cap")
    ):
        assert plan.overlap == 0

    if rule == "at_least":
        counted = delivered(day, store, *(np.array(f) for f in (wind, charge, discharge, s.x)))
    else:
        counted = h * wind.sum() if rule == "generated" else day.energy - h * bought.sum()
    total = {"rel": 0, "abs": 1e-6 * (day.energy or 1)}
    assert not day.energy or plan.share * day.energy == approx(counted, **total)
    assert plan.shortfall == approx(max(alpha * day.energy - counted, 0), **total)
    assert penalty is not None or plan.shortfall == 0

    paid, price = (
        day.price * bought - day.export_price * sold + store.wear_cost * discharge,
        day.price,
    )
    for threshold, dearer in day.tiers:
        above = np.maximum(bought - threshold, 0)
        assert (above[np.isinf(dearer)] <= slack).all()
        paid, price = paid + above * np.nan_to_num(dearer - price, posinf=0), dearer
    paid = h * paid.sum() + day.demand_charge * bought.max() + (penalty or 0) * plan.shortfall
    assert paid == approx(plan.cost, rel=0, abs=1e-6 * (day.bill or 1))


def delivered(day, store, wind, charge, discharge, level):
    """The most renewable energy that reaches demand: use it at once, and release it first."""
    h = day.step_hours
    direct = np.minimum(wind if store.grid_charging else wind - charge, day.demand)
    added = h * store.charge_efficiency * np.minimum(wind - direct, charge)
    wanted = h * np.minimum(discharge, day.demand - direct) / store.discharge_efficiency

    def run(green):
        released = 0
        for more, less, full in zip(added, wanted, level, strict=True):
            green = (1 - store.self_discharge) ** h * green + more
            released += min(less, green)
            green = min(max(green - less, 0), full)
        return green, released

    low, high = 0, level[-1]  # the highest opening green level that the horizon gives back
    for _ in range(45 if high else 0):
        middle = (low + high) / 2
        low, high = (
            (middle, high) if run(middle)[0] >= middle - 1e-9 * day.energy else (low, middle)
        )
    return h * direct.sum() + store.discharge_efficiency * run(low)[1]


def adaptive_cover(history, days, q):
    """The share of the steps of `days` that the adaptive reserve covers."""
    sizes = adaptive_reserve(history, days, q)
    uncovered = [drain(day, size)[0] for day, size in zip(days, sizes, strict=True)]
    return (np.concatenate(uncovered) == 0).mean()

"""Days to test on: one worked by hand, and Hypothesis strategies for awkward ones."""

import numpy as np
from hypothesis import strategies as st

import rps

# Each MWh of capacity first earns (50 − 10) + (40 − 20), until step 1's demand is served at β = 2;
# then 10 + 20 until step 3's is, at β = 3; then 10 as step 0 takes over from step 2, up to β = 6.
DAY = rps.Horizon(price=[10, 50, 20, 40], demand=[1, 2, 1, 3], renewable=[0, 0, 4, 0])

FLOORS = ["at_least", "generated", "purchase_cap"]
SOLVERS = ["clarabel", "highs"]
rules = st.sampled_from(["exact", "at_least"])
floors = st.sampled_from(FLOORS)


def values(steps, low, high):
    """Small integers, for ties and zeros, or numbers with two decimals."""
    coarse = st.integers(low, high).map(float)
    fine = st.integers(100 * low, 100 * high).map(lambda n: n / 100)
    return st.one_of(*(st.lists(kind, min_size=steps, max_size=steps) for kind in (coarse, fine)))


@st.composite
def days(draw, most_steps=25, extras=False, site=False):
    steps = draw(st.one_of(st.integers(1, min(8, most_steps)), st.integers(1, most_steps)))
    price = np.array(draw(values(steps, -4, 9))) * 10
    more = {}
    if extras and draw(st.booleans()):
        at = np.array(draw(values(steps, 0, 5)))
        more["tiers"] = [(at, price + draw(values(steps, 0, 30)))]
        if draw(st.booleans()):
            more["tiers"].append((at + 2, np.inf))
    if extras and draw(st.booleans()):
        more["reserve"] = draw(values(steps, 0, 2))
    if site and draw(st.booleans()):
        more["export_price"] = price - draw(values(steps, 0, 20))
        more["export_limit"] = draw(values(steps, 0, 4))
    if site and draw(st.booleans()):
        more["demand_charge"] = draw(st.sampled_from([3, 200]))
    demand, wind = draw(values(steps, 0, 6)), draw(values(steps, 0, 8))
    return rps.Horizon(price, demand, wind, draw(st.sampled_from([1, 0.25, 0.5, 2])), **more)


def targets(day):
    """Round targets, and those at and just past the edge of what needs no store."""
    edge = day.direct_share
    return st.sampled_from([0, 0.1, 0.4, 0.7, 1, edge, min(1, edge + 0.02), edge / 2])


@st.composite
def stores(draw, site=False):
    limit = draw(st.sampled_from([{}, {"power": 1.5}, {"duration": 0.5}, {"duration": 4}]))
    if site:
        limit = limit | {
            "usable": draw(st.sampled_from([1, 0.8])),
            "cycles_per_day": draw(st.sampled_from([None, 0.5, 3])),
            "grid_charging": draw(st.sampled_from([True, True, False])),
            "cyclic": draw(st.booleans()),
        }
    return rps.Storage(
        charge_efficiency=draw(st.sampled_from([1, 0.9, 0.5])),
        discharge_efficiency=draw(st.sampled_from([1, 0.95])),
        self_discharge=draw(st.sampled_from([0, 0.002, 0.1])),
        wear_cost=draw(st.sampled_from([0, 5])),
        **limit,
    )


def probes(curve):
    """Sizes that pin a curve down: its points, their midpoints, and, if it is flat, one far on."""
    inner = np.concatenate((curve.beta[1:], (curve.beta[1:] + curve.beta[:-1]) / 2))
    return [curve.beta[0] * (1 + 1e-8), *inner, *[2 * curve.beta[-1] + 50] * curve.flat]


def random_day(seed, steps=24, hours=1):
    rng = np.random.default_rng(seed)
    price, demand = rng.normal(30, 25, steps).round(2), rng.uniform(2, 6, steps).round(3)
    return rps.Horizon(price, demand, rng.uniform(0, 7, steps).round(3), hours)

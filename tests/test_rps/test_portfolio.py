"""`rps.portfolio` against an LP that is written apart, and against cases worked by hand."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import rps
from rps.portfolio import Portfolio, StoreOption
from tests.two_buses import least_cost

STEPS = 12
CYCLIC = rps.Storage(cyclic=True)
PLANTS = {"wind": 150_000, "solar": 60_000}


def random_output(random):
    sun = np.maximum(np.sin(np.linspace(-1, 5, STEPS)), 0) * random.uniform(0.4, 1)
    return pd.DataFrame({"wind": random.uniform(0, 1, STEPS) ** 2, "solar": sun})


def random_case(seed, stores):
    """The arguments of a portfolio, and its import limit. Every second one is below the peak."""
    random = np.random.default_rng(seed)
    price, demand = random.uniform(-20, 120, STEPS), random.uniform(1, 4, STEPS)
    limit = 0.8 * demand.max() if seed % 2 else np.inf
    site = rps.Horizon(
        price,
        demand,
        random.uniform(0, 0.5, STEPS) * random.integers(2),
        [0.25, 1, 3][seed % 3],
        tiers=[(limit, np.inf)] if seed % 2 else [],
        export_price=price - 15,
        export_limit=2 * random.integers(2),
    )
    options = {}
    for name in ("battery", "hydrogen")[:stores]:
        storage = rps.Storage(
            *random.choice([0.6, 0.9, 1], 2),
            self_discharge=random.choice([0, 0.01]),
            wear_cost=random.choice([0, 3]),
            usable=random.choice([0.8, 1]),
            grid_charging=bool(random.random() < 0.7),
            cyclic=bool(random.random() < 0.7),
        )
        costs = random.uniform(2_000, 30_000, 3)
        options[name] = StoreOption(storage, *costs[: 3 if name == "hydrogen" else 2])
    alpha = random.choice([0, 0.6, 0.9, 1])
    return (site, random_output(random), alpha, PLANTS, options), limit


def cost_or_inf(portfolio, **options):
    try:
        return portfolio.cheapest(**options).cost
    except rps.InfeasibleError:
        return np.inf


@pytest.mark.parametrize("matching", ["hourly", "certificates"])
@pytest.mark.parametrize("stores", [1, 0, 2])
def test_the_least_cost_is_that_of_an_lp_with_two_buses(stores, matching):
    for seed in range(12 if matching == "hourly" else 6):
        case, limit = random_case(seed, stores)
        expected = least_cost(*case, matching, limit=limit)
        assert cost_or_inf(Portfolio(*case, matching)) == approx(expected, rel=1e-6), seed


@pytest.mark.parametrize("matching", ["hourly", "certificates"])
@pytest.mark.parametrize("fine", [40, 0, 400, 1e7])
def test_with_a_fine_too(fine, matching):
    for seed in range(9):
        case, limit = random_case(seed, seed % 3)
        expected = least_cost(*case, matching, limit=limit, fine=fine)
        assert cost_or_inf(Portfolio(*case, matching, penalty=fine)) == approx(expected, 1e-6), seed


@pytest.mark.parametrize(
    "fine, cost, short", [(0, 17.5, 0.75), (30, 40, 0.75), (36, 43.75, 0), (1e9, 43.75, 0)]
)
def test_a_fine_by_hand(fine, cost, short):
    """The sunny hour pays for itself. Each other MWh costs 55 in place of 20, or the fine."""
    site, battery = rps.Horizon([20] * 4, [1] * 4, 0), StoreOption(CYCLIC, 40, 5)
    case = site, {"solar": [1, 0, 0, 0]}, 1.0, {"solar": 10}, {"battery": battery}
    portfolio = Portfolio(*case, years=1, penalty=fine)
    best = portfolio.cheapest()
    assert [best.cost, best.short] == approx([cost, short], rel=1e-6)
    dull = portfolio.operate(best.sizes, {"solar": [0.8, 0, 0, 0]})
    lost = 0.2 * (1 - short)
    assert dull.cost == approx(cost + lost * (20 + fine), rel=1e-6)
    assert Portfolio(*case, years=1).cheapest().short == 0
    with pytest.raises(ValueError, match=r"takes no penalty.*banking"):
        portfolio.cheapest(weather={"dull": {"solar": [0.8, 0, 0, 0]}})
    assert portfolio.constraints["target"].dual_value <= fine * (1 + 1e-6)
    portfolio.constraints["target"] = cp.sum(portfolio.served) >= 2
    with pytest.raises(ValueError, match="add your fine to the cost"):
        portfolio.cheapest()
    with pytest.raises(ValueError, match="penalty must be"):
        Portfolio(*case, penalty=-1)


def test_the_simple_rule_sells_no_certificate_at_a_negative_price():
    """3 MW of wind: 1 serves demand in each of two hours, and 2 could be sold, at 5 or at -5."""
    price = np.array([5, -5, 5, 5])
    site = rps.Horizon(price, [1, 1, 3, 3], 0, export_price=price, export_limit=2)
    case = site, {"wind": [1, 1, 0, 0]}, 0.75, {"wind": 100}
    portfolio = Portfolio(*case, matching="certificates", years=1)
    best = portfolio.cheapest()
    run = portfolio.operate(best.sizes)
    assert [best.sizes["wind"], best.cost, run.cost] == approx([3, 330 / 8, 320 / 8])
    assert [run.share, run.certificates] == approx([2 / 8, 4 / 8])
    for matching, short in {"certificates": 2, "hourly": 4}.items():
        fined = Portfolio(*case, matching=matching, years=1, penalty=80)
        assert fined.operate(best.sizes).cost == approx((320 + 80 * short) / 8)


@pytest.mark.parametrize("stores", [1, 0, 2])
def test_adding_years_one_at_a_time_is_exact(stores):
    dearer = 0
    for seed in range(6):
        case, limit = random_case(seed, stores)
        weather = {y: 0.8 * random_output(np.random.default_rng([seed, y])) for y in range(4)}
        portfolio = Portfolio(*case)
        names, alone = [*portfolio.constraints], cost_or_inf(portfolio)
        best = portfolio.cheapest(weather)
        assert best.cost == approx(least_cost(*case, weather=weather, limit=limit), rel=1e-6), seed
        assert [*portfolio.constraints] == names
        only_binding = {year: weather[year] for year in best.binding}
        assert least_cost(*case, weather=only_binding, limit=limit) == approx(best.cost, rel=1e-6)
        assert portfolio.cost.value / case[0].energy == approx(best.cost)
        for year in best.binding:
            others = {other: weather[other] for other in best.binding if other != year}
            assert least_cost(*case, weather=others, limit=limit) < best.cost - 1e-5
        dearer += best.cost > 1.01 * alone
    assert dearer >= 3


def test_a_year_binds_only_if_leaving_it_out_lowers_the_cost():
    site, stores = rps.Horizon([20] * 4, [1] * 4, 0), {"b": StoreOption(CYCLIC, 40, 5)}
    dull, calm = {"solar": [0.8, 0, 0, 0]}, {"solar": [0.5, 0, 0, 0]}
    free = Portfolio(site, {"solar": [1, 0, 0, 0]}, 1.0, {"solar": 0}, stores, years=1)
    best = free.cheapest({"dull": dull})
    assert (best.cost, best.sizes["solar"], best.binding) == (approx(33.75), approx(5), [])
    paid = Portfolio(site, {"solar": [1, 0, 0, 0]}, 1.0, {"solar": 1}, stores, years=1)
    best = paid.cheapest({"dull": dull, "calm": calm, "as calm": calm})
    assert (best.cost, best.binding) == (approx(35.75), ["calm"])


@pytest.mark.parametrize("self_discharge, energy", [(0, 100), (0, 1e6), (1e-3, 1e6)])
def test_a_very_large_cyclic_store_opens_where_it_would_settle(self_discharge, energy):
    """With no losses it ends up full, and the spare 0.1 MWh is sold. Else it leaks that much."""
    site = rps.Horizon([50, 50], [1, 1], [2.1, 0], export_price=30, export_limit=9)
    stores = {"b": StoreOption(replace(CYCLIC, self_discharge=self_discharge), 0, 0)}
    run = Portfolio(site, None, 0, {}, stores).operate({"b energy": energy, "b power": 9})
    assert (run.share, run.cost) == approx((1, 0 if self_discharge else -1.5), abs=1e-8)


def test_output_is_matched_by_position_whatever_its_index():
    hours = pd.date_range("2019", periods=2, freq="h")
    site = rps.Horizon(pd.Series([1.0, 1.0], hours), pd.Series([1.0, 3.0], hours), 0)
    output = pd.DataFrame({"solar": [1, 0]}, hours + pd.Timedelta("1h"))
    assert Portfolio(site, output, 0, {"solar": 1}).operate({"solar": 9}).share == 0.25


def test_with_one_store_no_plan_beats_the_simple_rules_share_and_none_costs_more():
    for seed in range(0, 24, 2):  # with no import limit
        (site, output, _, plants, stores), _ = random_case(seed, 1)
        if seed % 4:
            limited = replace(stores["battery"].storage, cycles_per_day=0.5)
            stores = {"battery": replace(stores["battery"], storage=limited)}
        site = replace(site, tiers=[(2, site.price + 30)], demand_charge=20)
        portfolio = Portfolio(site, output, 0, plants, stores)
        sizes = {"wind": 3, "solar": 4, "battery energy": 3, "battery power": 1.5}
        for name, size in sizes.items():
            portfolio.constraints[name] = portfolio.sizes[name] == size
        run = portfolio.operate(sizes)
        highest = rps.solve(
            cp.Problem(cp.Maximize(portfolio.counted), portfolio.problem().constraints)
        )
        assert run.share == approx(highest / site.energy, abs=1e-7), seed
        portfolio.alpha.value = run.share - 1e-8
        assert portfolio.cheapest().cost <= run.cost + 1e-6


def test_the_simple_rule_by_hand():
    """A surplus of 4 MW fills the battery with 1 and the tank with 2. The last 1 is sold."""
    site = rps.Horizon(
        [10, 20, 100],
        [1, 1, 3],
        [0, 1, 0],
        export_price=[-5, 8, 0],
        export_limit=5,
        demand_charge=7,
    )
    battery = StoreOption(rps.Storage(wear_cost=2), 3, 5)
    tank = StoreOption(rps.Storage(0.5, 0.5), 1, 1, 1)
    output, stores = {"sun": [0, 1, 0]}, {"battery": battery, "tank": tank}
    portfolio = Portfolio(site, output, 0.5, {"sun": 6}, stores, years=1)
    sizes = {"sun": 4, "battery energy": 1, "battery power": 9}
    sizes |= {"tank energy": 9, "tank power": 2, "tank discharge power": 9}
    run = portfolio.operate(sizes)
    assert [*run.served] == approx([0, 1, 1.5]) and run.share == approx(0.5)
    capital = 24 + 3 + 45 + 9 + 2 + 9
    assert run.cost == approx((capital + 10 + 150 - 8 + 2 + 7 * 1.5) / 5) and run.unserved == 0
    assert portfolio.operate(sizes, {"sun": [0, 0, 0]}).share == approx(0.2)

    limited = replace(site, tiers=[(1.25, np.inf)])
    run = Portfolio(limited, output, 0.5, {"sun": 6}, stores).operate(sizes)
    assert (run.unserved, run.cost) == (approx(0.25), np.inf)


@pytest.mark.parametrize("cyclic, share", [(True, 0.75), (False, 0.5)])
def test_a_cyclic_store_opens_with_what_the_last_step_leaves(cyclic, share):
    site = rps.Horizon([1, 1], [1, 1], [0, 1.5])
    portfolio = Portfolio(
        site, None, 0, {}, {"store": StoreOption(rps.Storage(cyclic=cyclic), 1, 1)}
    )
    assert portfolio.operate({"store energy": 100, "store power": 100}).share == approx(share)


def sunny_site(scale=1.0, per_size=1.0, alpha=0.9, **costs):
    """A flat demand, a price of 250, and sun from 08:00 to 20:00 at 90 per MWh."""
    sun = per_size * ((np.arange(48) % 24 >= 8) & (np.arange(48) % 24 < 20))
    site = rps.Horizon(np.full(48, 250.0), scale, 0)
    costs = {"energy_cost": 18_000, "power_cost": 18_000} | costs
    battery = StoreOption(rps.Storage(0.95, 0.95, cyclic=True), **costs)
    return Portfolio(
        site, {"solar": sun}, alpha, {"solar": 90 * 4380 * per_size}, {"battery": battery}
    )


@pytest.mark.parametrize("scale, per_size", [(1, 1), (0.005, 1), (77_000, 1), (77_000, 1e-3)])
def test_any_units_and_a_power_that_costs_nothing(scale, per_size):
    """The night's 12 MWh take 12 / 0.95² MWh of sun, in 12 hours."""
    best = sunny_site(scale, per_size, power_cost=0).cheapest()
    charge, energy = 1 / 0.95**2, 12 / 0.95
    assert [*best.sizes / scale] == approx([(1 + charge) / per_size, energy, charge], rel=1e-5)
    assert best.cost == approx(90 * (1 + charge) / 2 + 18_000 * energy / 8760, rel=1e-7)


def test_every_size_that_costs_nothing_is_the_least():
    portfolio = sunny_site(energy_cost=0, power_cost=0, discharge_power_cost=0)
    assert [*portfolio.cheapest().sizes[1:]] == approx([12 / 0.95, 1 / 0.95**2, 1], rel=1e-5)


def test_no_target_allows_arbitrage_under_certificates():
    site = rps.Horizon([10, 100], [1, 1], 0)
    stores = {"battery": StoreOption(rps.Storage(0.5), 1, 1)}
    portfolio = Portfolio(site, None, 0, {}, stores, "certificates", years=1)
    assert portfolio.cheapest().cost == approx((30 + 1 + 2) / 2)
    assert portfolio.counted.value == approx(-1) and portfolio.constraints["target"].dual_value == 0


def test_cheapest_solves_what_the_user_has_changed():
    portfolio = sunny_site(alpha=0)
    portfolio.constraints["roof"] = portfolio.sizes["solar"] <= 0.5
    portfolio.cost += 48
    assert portfolio.cheapest().cost == approx(0.25 * 90 + 0.75 * 250 + 1)
    portfolio.constraints["target"] = cp.sum(portfolio.grid) >= 48
    assert portfolio.cheapest().cost == approx(251)
    with pytest.raises(AttributeError, match=r"portfolio\.alpha\.value"):
        portfolio.alpha = 0.5
    with pytest.raises(ValueError, match="yours replaces it"):
        portfolio.cheapest({2016: {"solar": np.ones(48)}})


def test_a_target_out_of_reach_names_the_highest():
    site, sun = rps.Horizon([1, 1], [1, 3], 0), {"solar": [1, 0]}
    with pytest.raises(rps.InfeasibleError, match=r"highest reachable alpha is 0\.25") as error:
        Portfolio(site, sun, 0.9, {"solar": 1}).cheapest()
    assert error.value.highest_alpha == 0.25
    with pytest.raises(rps.InfeasibleError, match="weather of 'dark'"):
        Portfolio(site, sun, 0.2, {"solar": 1}).cheapest({"dark": {"solar": [0, 0]}})
    with pytest.raises(rps.InfeasibleError, match="within the import limit"):
        Portfolio(replace(site, tiers=[(2, np.inf)]), sun, 0, {"solar": 1}).cheapest()


SITE, SUN = rps.Horizon([1, 1], [1, 1], 0), {"solar": [1, 0]}
STORE = {"battery": StoreOption(rps.Storage(), 1, 1)}
QUARTER_HOURS = pd.DataFrame(SUN, pd.date_range("2019", periods=2, freq="15min"))


def built(output=SUN, plants=None, site=SITE, **more):
    return Portfolio(site, output, 0.5, plants or {"solar": 1}, **more)


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: built(plants={"wind": 1}), "output has no column 'wind'"),
        (lambda: built({"solar": [1, np.nan]}), r"output\['solar'\] is nan at step 1"),
        (lambda: built({"solar": [1, 0, 1]}), "has length 3"),
        (lambda: built({"solar": [1, -1]}), "negative"),
        (lambda: built(QUARTER_HOURS), "steps of 0.25 h"),
        (lambda: built(np.ones(2)), "output must be a dict or a table"),
        (lambda: built(plants={"solar": -1}), r"plants\['solar'\] must be at least 0"),
        (lambda: built(matching="yearly"), "matching must be"),
        (lambda: built(years=0), "years must be above 0"),
        (lambda: built(stores={"battery": rps.Storage()}), "must be a StoreOption"),
        (lambda: built({"battery power": 1}, {"battery power": 1}, stores=STORE), "Two sizes"),
        (lambda: built(site=replace(SITE, reserve=1)), "reserve"),
        (lambda: built(site=replace(SITE, demand=0)), "demand is zero"),
        (lambda: StoreOption(rps.Storage(), 1, -1), "power_cost must be at least 0"),
        (lambda: StoreOption(rps.Storage(duration=2), 1, 1), "Tie the sizes"),
        (lambda: built().operate({"wind": 1}), "must name exactly"),
        (lambda: built().operate({"solar": np.nan}), "finite number"),
        (
            lambda: built().cheapest({2016: {"solar": [1]}}),
            r"weather\[2016\]\['solar'\] has length",
        ),
        (lambda: built(matching="certificates").cheapest({2016: SUN}), "hourly matching only"),
        (
            lambda: built(site=replace(SITE, reserve=1), stores=STORE).operate(
                {"solar": 1, "battery energy": 1, "battery power": 1}
            ),
            "reserve",
        ),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()

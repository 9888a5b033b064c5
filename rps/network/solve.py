"""The cost curve and the plan of a store that is split among a network's buses."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from rps import checks
from rps.checks import Array
from rps.compiled import limits
from rps.compiled.many_horizons import duals
from rps.compiled.many_horizons.scaling import ScaledProblem
from rps.compiled.many_horizons.session import SolverSession, solve_or_explain
from rps.curve import Curve
from rps.errors import InfeasibleError
from rps.inputs import REACH, ModelOptions, Storage, checked_options
from rps.network.builder import scale
from rps.network.grid import Grid, at_buses, by_bus, flow_per_angle, islands
from rps_io.grid_folder import bus_key

Grids = Grid | Iterable[Grid] | Mapping[Any, Grid]
Sites = Iterable[Hashable] | Mapping[Any, float]

# Breaks ties: a store with losses could waste curtailed power at no cost. So a plan is solved with
# this much more wear cost, as a share of the typical price, which is then taken off its cost.
_WEAR = 1e-6

# Steps × buses. The time of an exact curve grows with about the square of this.
_LARGEST_EXACT = 25_000

# Steps × buses, lines and plants. So few need about 0.1 GB at most, so their memory is not checked.
_FEW_PARTS = 30_000


@dataclass(frozen=True, eq=False)
class NetworkPlan:
    """A cheapest way to place and run the store.

    The tables have a row a step. With several grids, each grid's key or position comes first.

    Attributes:
        cost: Generation and wear, in the currency of the generators' costs.
        sizes: The store's size at each site, MWh.
        prices: What a further MWh of demand at each bus costs, with the renewable energy that the
            target then asks for. At a kink it lies between the costs of one less and one more.
        flows: The power on each line from `bus0` to `bus1`, MW.
        share: Renewable energy used, as a fraction of demand.
        overlap: Energy that a store with losses burns by charging and discharging at once, as
            MWh of both. If it is above 0, `cost` is a lower bound for a real store.
    """

    cost: float
    sizes: pd.Series
    prices: pd.DataFrame
    flows: pd.DataFrame
    share: float
    overlap: float


def cost_curve(
    grids: Grids,
    alpha: float,
    sites: Sites,
    *,
    beta_max: float | None = None,
    storage: Storage | None = None,
    solver: str = "clarabel",
    tolerance: float | None = None,
) -> Curve:
    """The least cost of the grids together, as a function of the store's total size in MWh.

    Args:
        grids: One `Grid`, or a list or mapping of them. They share the sizes and the target, and
            each runs its stores on its own.
        alpha: The least renewable energy to use, as a fraction of all demand.
        sites: A list of buses, among which each size is split at its best; or a mapping from
            buses to fixed shares, which add up to 1.
        beta_max: Where the curve ends, MWh. By default it runs to where it goes flat.
        storage: The battery at each site. By default the ideal store.
        solver: "clarabel" or "highs".
        tolerance: Lets FBS stop once the curve's `gap` is at most this fraction of its fall up
            to `beta_max`.

    Raises:
        InfeasibleError: No store, or none up to `beta_max`, serves demand and reaches `alpha`.
    """
    alpha = checks.fraction("alpha", alpha)
    beta_max, tolerance = duals.checked_span(beta_max, tolerance)
    named, _, scaled = _problem(grids, alpha, sites, storage, solver)
    buses = len(next(iter(named.values())).buses)
    if tolerance is None and scaled.steps * buses > _LARGEST_EXACT:
        raise ValueError(
            f"An exact curve of {scaled.steps} steps on {buses} buses could take hours. Give "
            "beta_max and tolerance=0.01 for a curve with a proven gap."
        )
    duals.check_length(scaled.steps, solver, tolerance)
    return duals.trace(SolverSession(scaled, "cost"), alpha, beta_max, tolerance)


def dispatch(
    grids: Grids,
    alpha: float,
    beta: float,
    sites: Sites,
    *,
    storage: Storage | None = None,
    solver: str = "clarabel",
) -> NetworkPlan:
    """The cheapest plan with `beta` MWh of storage in all. The rest is as in `cost_curve`.

    Raises:
        InfeasibleError: Demand or the target is out of reach, or needs a larger store.
        ValueError: The grids are too large together; see docs/performance.md.
    """
    alpha, beta = checks.fraction("alpha", alpha), checks.number("beta", beta)
    named, shares, scaled = _problem(grids, alpha, sites, storage, solver)
    wear = _WEAR if scaled.options.storage.lossy else 0.0
    scaled.data["wear_cost"] += wear
    session = SolverSession(scaled, "cost")
    found = solve_or_explain(session, alpha, session.useful_size(alpha, beta))
    energies = session.lp.values(np.asarray(found.x) * scaled.energy_unit)
    tiny = 1e-7 * scaled.energy_unit  # what an interior-point solver leaves in place of 0
    if "sizes" in energies:
        chosen = np.where(energies["sizes"] > tiny, energies["sizes"], 0)
        shares[:] = chosen / chosen.sum() if chosen.any() else 1 / len(chosen)

    cost, prices, flows, renewable, overlap = found.value, {}, {}, 0.0, 0.0
    for i, (key, grid) in enumerate(named.items()):
        balance = session.lp.marginal(f"demand{i}", found.duals) * scaled.price_unit
        power = energies[f"angle{i}"] @ flow_per_angle(grid) / grid.step_hours
        steps = grid.demand.index
        prices[key] = pd.DataFrame(balance + alpha * found.target_price, steps, grid.buses)
        flows[key] = pd.DataFrame(power, steps, grid.lines.index)
        renewable += np.sum(energies.get(f"wind{i}", 0))
        if wear:
            cost -= wear * scaled.price_unit * float(energies[f"discharge{i}"].sum())
            both = np.minimum(energies[f"charge{i}"], energies[f"discharge{i}"])
            overlap += both[both > tiny].sum()
    tables = [each[0] if isinstance(grids, Grid) else pd.concat(each) for each in (prices, flows)]
    share = float(renewable / scaled.demand) if scaled.demand else 1.0
    return NetworkPlan(cost, beta * shares, tables[0], tables[1], share, float(overlap))


def _problem(
    grids: Grids, alpha: float, sites: Sites, storage: Storage | None, solver: str
) -> tuple[dict[Hashable, Grid], pd.Series, ScaledProblem]:
    """The grids by key, the sites' shares (NaN if they are left open), and the problem."""
    options, given = checked_options("generated", storage, None, solver), _by_key(grids)
    first = replace(next(iter(given.values())))  # a checked copy: a table may have been edited
    shares = _shares(sites, first)
    used = shares[shares != 0]
    fixed = None if used.hasnans else used.to_numpy()
    _check_size(first, sum(map(len, given.values())), used.index, fixed, options)
    named = _checked(given, first)
    return named, shares, scale([*named.values()], used.index, fixed, options, alpha)


def _check_size(
    grid: Grid, steps: int, sites: pd.Index, shares: Array | None, options: ModelOptions
) -> None:
    what = f"A network of {len(grid.buses):,} buses over {steps:,} steps"
    remedy = "Give a sample of the days, or solve each day on its own with fixed shares."
    if steps * len(grid.buses) > limits.MOST_BUS_STEPS:
        raise ValueError(
            f"{what} is too large: the limit is {limits.MOST_BUS_STEPS:,} steps × buses. {remedy}"
        )
    parts = len(grid.buses) + len(grid.lines) + len(grid.generators) + grid.renewable.shape[1]
    if steps * parts > _FEW_PARTS:
        sample = replace(grid, demand=grid.demand.iloc[:4], renewable=grid.renewable.iloc[:4])
        lp = scale([sample], sites, shares, options, alpha=1).build("cost")
        limits.check_memory(lp.entries * steps / len(sample), what, remedy)


def _by_key(grids: Grids) -> Mapping[Any, Grid]:
    if not isinstance(grids, Mapping):
        grids = dict(enumerate(grids if isinstance(grids, Iterable) else [grids]))
    if not grids or not all(isinstance(grid, Grid) for grid in grids.values()):
        raise ValueError("grids must be a network.Grid, or a list or mapping of at least one.")
    return grids


def _checked(grids: Mapping[Hashable, Grid], like: Grid) -> dict[Hashable, Grid]:
    """Checked copies of the grids. All must be `like` the first, which is checked already."""
    first, *others = grids
    named = {first: like} | {key: replace(grids[key]) for key in others}
    for key, grid in named.items():
        if odd := set(map(bus_key, grid.buses)) ^ set(map(bus_key, like.buses)):
            raise ValueError(
                f"Only one of grids {first} and {key} has bus {min(odd)}. Give all the same buses."
            )
        if grid.step_hours != like.step_hours:
            raise ValueError(
                f"Grid {first} has steps of {like.step_hours:g} h, and grid {key} of "
                f"{grid.step_hours:g} h. Resample them to one length."
            )
        _check_supply(grid, f" of grid {key}" if len(named) > 1 else "")
    return named


def _check_supply(grid: Grid, which: str) -> None:
    """Refuse an island that lacks energy, which no store makes up for."""
    demand, renewable = (by_bus(grid, mw).mean(axis=0) for mw in (grid.demand, grid.renewable))
    firm = grid.generators["capacity"].to_numpy(float) @ at_buses(grid, grid.generators["bus"])
    island = islands(grid)
    needed, offered = np.bincount(island, demand), np.bincount(island, renewable + firm)
    lacking = needed > offered * (1 + REACH)
    if lacking.any():
        short = lacking.argmax()
        bus = grid.buses[int(np.argmax(demand * (island == short)))]
        raise InfeasibleError(
            f"Demand cannot be met: bus {bus}{which} and the buses that lines join it to need "
            f"{needed[short]:g} MW on average, and have {offered[short]:g} MW. Add a line or a "
            "generator."
        )


def _shares(sites: Any, grid: Grid) -> pd.Series:
    if isinstance(sites, str) or not isinstance(sites, Iterable):
        raise ValueError(f"sites must be a list of buses or a dict of shares, such as [{sites!r}].")
    fixed = isinstance(sites, Mapping | pd.Series)
    pairs = [*sites.items()] if fixed else [(bus, np.nan) for bus in sites]  # type: ignore[attr-defined]
    known, shares = {bus_key(bus): bus for bus in grid.buses}, {}
    for bus, share in pairs:
        if bus_key(bus) not in known:
            some = ", ".join([*known][:8]) + (", …" if len(known) > 8 else "")
            raise ValueError(f"sites names the unknown bus {bus}. The grid has {some}.")
        if known[bus_key(bus)] in shares:
            raise ValueError(f"sites names bus {bus} twice. Give it once.")
        name = f"The share of bus {bus} in sites"
        shares[known[bus_key(bus)]] = checks.number(name, share) if fixed else share
    if not shares:
        raise ValueError("sites is empty: name at least one bus.")
    total = sum(shares.values())
    if fixed and abs(total - 1) > 1e-6:
        raise ValueError(
            f"The shares in sites, of bus {', '.join(map(str, shares))}, add up to {total:.9g} and "
            "not to 1. Divide them by their sum."
        )
    return pd.Series(shares, name="size").rename_axis("bus") / total  # NaN stays NaN

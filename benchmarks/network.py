"""One point of a network's curve, beside PyPSA on the same day of RTS-GMLC."""

import logging
import statistics
import sys
import time
import warnings
from datetime import date

import pandas as pd

from rps import network
from rps.network.builder import build_once

DAY, WIND, SITE, BETA = date(2020, 1, 16), 2, 309, 2000.0


def pypsa_cost(grid: network.Grid, site: int, beta: float) -> float:
    """The least cost with an ideal store of `beta` MWh at one bus, from PyPSA on HiGHS."""
    import pypsa

    for name in ("pypsa", "linopy"):
        logging.getLogger(name).setLevel(logging.ERROR)
    lines, units = grid.lines, grid.generators
    demand, wind = (
        t.reset_index(drop=True).rename(columns=str) for t in (grid.demand, grid.renewable)
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = pypsa.Network(snapshots=range(len(grid)))
        model.snapshot_weightings.loc[:, :] = grid.step_hours
        model.add("Bus", grid.buses.astype(str))
        ends = {end: lines[end].astype(str) for end in ("bus0", "bus1")}
        model.add("Line", lines.index, x=lines["x"], s_nom=lines["limit"], **ends)
        model.add("Load", demand.columns, bus=demand.columns, p_set=demand)
        model.add("Generator", wind.columns, bus=wind.columns, p_nom=1, p_max_pu=wind)
        supply = {"p_nom": units["capacity"], "marginal_cost": units["cost"]}
        model.add("Generator", units.index, bus=units["bus"].astype(str), **supply)
        room = pd.Series([1.0] * (len(grid) - 1) + [0.0], model.snapshots)
        model.add("Store", "store", bus=str(site), e_nom=beta, e_max_pu=room)
        model.optimize(solver_name="highs", io_api="direct", log_to_console=False)
    return float(model.objective)


def against_pypsa() -> tuple[float, str]:
    """How many times as fast as PyPSA one point is, and the measurement in words.

    Each builds its model from the same tables and solves it, every time. They take turns, and the
    first turn, which pays for imports, is not counted.
    """
    grid = network.rts_gmlc(WIND)[DAY]
    turns = []
    for _ in range(6):
        build_once.cache_clear()
        start = time.perf_counter()
        cost = network.dispatch(grid, 0, BETA, [SITE]).cost
        between = time.perf_counter()
        difference = abs(pypsa_cost(grid, SITE, BETA) / cost - 1)
        turns.append((between - start, time.perf_counter() - between))
        if not difference <= 1e-6:
            sys.exit(f"The network's costs differ by {difference:.1e}, so the times mean nothing.")
    ours, theirs = map(statistics.median, zip(*turns[1:], strict=True))
    found = f"{theirs / ours:.1f}× ({ours:.2f} and {theirs:.2f} s; equal to {difference:.0e})"
    return theirs / ours, found

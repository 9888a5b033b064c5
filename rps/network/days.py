"""A grid's data for a long period, cut into one `Grid` for each day."""

import copy
import os
from dataclasses import replace
from datetime import date
from pathlib import Path

from rps import checks
from rps.errors import DataError
from rps.network.grid import Grid
from rps_io.grid_folder import TABLES, read_tables


def read_grid(folder: str | os.PathLike[str], wind: float = 1) -> dict[date, Grid]:
    """Each day of a grid, from a folder of four CSV files. docs/network.md has their columns.

    Args:
        folder: Holds lines.csv, generators.csv, demand.csv and renewable.csv.
        wind: Multiplies all the renewable power.

    Raises:
        DataError: A file is missing or cannot be read.
    """
    wind = checks.number("wind", wind)
    tables = read_tables(Path(folder).expanduser())
    grid = Grid(tables["lines"], tables["generators"], tables["demand"], tables["renewable"])
    return by_day(replace(grid, renewable=wind * grid.renewable))


def by_day(grid: Grid) -> dict[date, Grid]:
    """Cut a grid at each midnight, by the dates in its index as they are written."""
    days = {}
    dates = grid.demand.index.astype(str).str[:10]
    for text, steps in grid.demand.groupby(dates).indices.items():
        hours = len(steps) * grid.step_hours
        if hours < 23:  # the shortest day, when the clocks go forward
            raise DataError(f"{text} has only {hours:g} hours. Complete the day, or remove it.")
        day = copy.copy(grid)  # unlike Grid(...), a copy does not check the tables again
        for name in TABLES:
            table = getattr(grid, name)
            part = table.iloc[steps] if name in ("demand", "renewable") else table.copy()
            object.__setattr__(day, name, part)
        days[date.fromisoformat(str(text))] = day
    return days

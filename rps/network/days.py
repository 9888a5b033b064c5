"""A long run of a grid's data, such as four CSV files hold, as one grid a day."""

import copy
from datetime import date
from pathlib import Path

import pandas as pd

from rps import checks
from rps.errors import DataError
from rps.network.grid import Grid

TABLES = ("lines", "generators", "demand", "renewable")


def files(folder: Path) -> dict[str, Path]:
    """The four files of a grid, by the names of their tables."""
    paths = {name: folder / f"{name}.csv" for name in TABLES}
    if absent := [path.name for path in paths.values() if not path.is_file()]:
        raise DataError(
            f"{folder} has no {' and no '.join(absent)}. A grid is a folder with lines.csv, "
            "generators.csv, demand.csv and renewable.csv."
        )
    return paths


def read_days(folder: Path, wind: float = 1) -> dict[date, Grid]:
    """Each day of the grid in `folder`, with all its renewable power multiplied by `wind`."""
    wind = checks.number("wind", wind)
    lines, generators, demand, renewable = map(_table, files(folder).values())
    lines = lines.set_index("line") if "line" in lines else lines
    grid = Grid(lines, generators, _timed("demand", demand), _timed("renewable", renewable))
    return by_day(Grid(grid.lines, grid.generators, grid.demand, wind * grid.renewable))


def by_day(grid: Grid) -> dict[date, Grid]:
    """A grid whose steps are times, cut at each midnight as those times are written."""
    days = {}
    for text, steps in grid.demand.groupby(grid.demand.index.astype(str).str[:10]).indices.items():
        hours = len(steps) * grid.step_hours
        if hours < 23:  # the clocks may change
            raise DataError(f"{text} has only {hours:g} hours. Complete the day, or remove it.")
        day = days[date.fromisoformat(str(text))] = copy.copy(grid)  # it needs no second check
        for name in TABLES:
            table = getattr(grid, name)
            part = table.iloc[steps] if name in ("demand", "renewable") else table.copy()
            object.__setattr__(day, name, part)
    return days


def _table(path: Path) -> pd.DataFrame:
    """A file as text, so that pandas neither renames a repeated header nor takes NA for a gap."""
    try:
        rows = pd.read_csv(path, header=None, dtype=str, keep_default_na=False, na_values=[""])
    except ValueError as error:
        raise DataError(f"{path} cannot be read. Save it as UTF-8 CSV: {error}") from None
    if rows.shape[1] == 1 and path.stem != "renewable":
        raise DataError(f"{path} has only one column. Separate its columns with commas.")
    rows.index += 1  # so that an error's row is the file's
    return rows.iloc[1:].set_axis(rows.iloc[0].fillna("").str.strip().tolist(), axis=1)


def _timed(name: str, table: pd.DataFrame) -> pd.DataFrame:
    times = table.iloc[:, 0].fillna("").str.strip()
    parsed = pd.to_datetime(times, utc=True, format="ISO8601", errors="coerce")
    bad = parsed.isna() | ~times.str.match(r"\d{4}-\d\d-\d\d")
    if bad.any():
        raise DataError(
            f"{name}.csv has {times[bad].iloc[0]!r} in row {bad.idxmax()} of its first column, "
            "which must hold the start of each step, such as 2020-01-31 23:00."
        )
    return table.iloc[:, 1:].set_axis(pd.Index(times, name="time"))

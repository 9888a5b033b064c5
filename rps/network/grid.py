"""A network with its data for one horizon: the checks on its tables, and its matrices."""

import warnings
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph

from rps.alignment import aligned
from rps.errors import InfeasibleError
from rps_io.grid_folder import bus_key


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Grid:
    """A network's lines and generators, with its demand and renewables for a period such as a day.

    A bus is a number or text, and 101 is the same bus as "101". A bus that no line reaches must
    have both demand and supply, or else it is taken for a typing error. The tables are copied; to
    change one, use `dataclasses.replace`.

    Args:
        lines: One row a line: its ends `bus0` and `bus1`, its reactance `x` in any one unit
            (negative for a series capacitor, but not 0), and its `limit` in MW, which may be
            `inf`. The index names the lines.
        generators: One row a generator: its `bus`, `capacity` in MW and `cost` per MWh.
        demand: One row a step and one column a bus, MW. A bus with no column has none.
        renewable: Free renewable power on offer, MW, laid out like `demand`. It may be curtailed.
        step_hours: Length of a step, hours. By default that of an index of times, or else 1.
    """

    lines: pd.DataFrame
    generators: pd.DataFrame
    demand: pd.DataFrame
    renewable: pd.DataFrame
    step_hours: float

    def __init__(
        self,
        lines: pd.DataFrame,
        generators: pd.DataFrame,
        demand: pd.DataFrame,
        renewable: pd.DataFrame,
        step_hours: float | None = None,
    ) -> None:
        lines = _with_columns("lines", lines, "bus0", "bus1", "x", "limit")
        generators = _with_columns("generators", generators, "bus", "capacity", "cost")
        series, step_hours = _series(demand, renewable, step_hours)
        named = {"lines": [*lines["bus0"], *lines["bus1"]], "generators": [*generators["bus"]]}
        labels = _buses(named | {name: [*table] for name, table in series.items()})
        for table, column in ((lines, "bus0"), (lines, "bus1"), (generators, "bus")):
            table[column] = pd.Index([labels[bus_key(bus)] for bus in table[column]])
        for name, table in series.items():
            table.columns = pd.Index([labels[bus_key(bus)] for bus in table], name="bus")
            if table.columns.has_duplicates:
                twice = table.columns[table.columns.duplicated()][0]
                raise ValueError(f"{name} has two columns for bus {twice}. Add them up.")
            series[name] = _power(name, table)
        _check_lines(lines)
        _check_generators(generators)
        fields = {"lines": lines, "generators": generators, **series, "step_hours": step_hours}
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    def __len__(self) -> int:
        return len(self.demand)

    def __repr__(self) -> str:
        return (
            f"Grid({len(self.buses)} buses, {len(self.lines)} lines, {len(self.generators)} "
            f"generators, {len(self)} steps of {self.step_hours:g} h)"
        )

    @cached_property
    def buses(self) -> pd.Index:
        """Every bus, in order: numbers, and then text."""
        found = {*self.lines["bus0"], *self.lines["bus1"], *self.demand}
        return pd.Index(sorted(found, key=lambda bus: (isinstance(bus, str), bus)), name="bus")

    @property
    def energy(self) -> float:
        """Total demand, MWh."""
        return float(self.demand.to_numpy().sum()) * self.step_hours


def at_buses(grid: Grid, buses: Iterable[Hashable]) -> Any:
    """A matrix with a row for each of `buses`, which has a 1 in the column of that bus."""
    position = {bus_key(bus): at for at, bus in enumerate(grid.buses)}
    rows = np.array([position[bus_key(bus)] for bus in buses], dtype=int)
    return sparse.eye_array(len(position), format="csr")[rows]


def by_bus(grid: Grid, power: pd.DataFrame) -> Any:
    """The values of `demand` or `renewable`, with a column for every bus."""
    return power.to_numpy(float) @ at_buses(grid, power.columns)


def incidence(grid: Grid) -> Any:
    """A matrix with a row for each line: 1 at the bus that it leaves, and −1 at the other."""
    return at_buses(grid, grid.lines["bus0"]) - at_buses(grid, grid.lines["bus1"])


def flow_per_angle(grid: Grid) -> Any:
    """The matrix that turns the buses' angles into the lines' flows, with x scaled to about 1."""
    x = grid.lines["x"].to_numpy(float)
    typical = np.median(np.abs(x)) if x.size else 1
    return sparse.csc_array(incidence(grid).T * (typical / x))


def islands(grid: Grid) -> Any:
    """For each bus, the number of its island: the set of buses that lines connect it to."""
    ends = abs(incidence(grid))
    return csgraph.connected_components(ends.T @ ends)[1]


def _with_columns(name: str, table: Any, *columns: str) -> pd.DataFrame:
    if not isinstance(table, pd.DataFrame):
        raise ValueError(f"{name} must be a pandas DataFrame, not {type(table).__name__}.")
    if columns and not len(table):
        return pd.DataFrame(columns=[*columns])
    for column in columns:
        if [*table].count(column) != 1:
            raise ValueError(f"{name} needs one column {column!r}, and has {[*table]}.")
        if column.startswith("bus") and table[column].isna().any():
            raise ValueError(f"{name} has no {column} in row {table[column].isna().idxmax()}.")
    return table.copy()


def _series(demand: Any, renewable: Any, hours: float | None) -> tuple[dict[str, Any], float]:
    """Demand and renewables on the same steps, and the length of a step."""
    demand, renewable = _with_columns("demand", demand), _with_columns("renewable", renewable)
    if demand.empty:
        raise ValueError("demand is empty: give it a row for each step and a column for a bus.")
    if renewable.columns.empty:
        renewable = demand.iloc[:, :0]
    if len(renewable) != len(demand):
        raise ValueError(
            f"renewable has length {len(renewable)} but demand has length {len(demand)}: give "
            "both one row a step."
        )
    try:
        return aligned({"demand": demand, "renewable": renewable}, hours)
    except ValueError as error:  # a table without its index would lose its buses too
        raise ValueError(str(error).replace(".to_numpy()", ".reset_index(drop=True)")) from None


def _buses(named: dict[str, list[Any]]) -> dict[str, Any]:
    """Map each `bus_key` to the bus's label in the first table that names it."""
    keys = {name: set(map(bus_key, buses)) for name, buses in named.items()}
    supplied = keys["generators"] | keys["renewable"]
    self_supplied = keys["demand"] & supplied  # these need no line
    known = keys["lines"] | self_supplied
    labels: dict[str, Any] = {}
    for name, buses in named.items():
        for bus in buses:
            if bus_key(bus) not in known:
                error = InfeasibleError if name == "demand" else ValueError
                lacking = "supply" if name == "demand" else "demand"
                raise error(
                    f"{name} names the unknown bus {bus}: no line reaches it, and it has no "
                    f"{lacking}. Correct it, or add its line."
                )
            labels.setdefault(bus_key(bus), bus)
    return labels


def _numbers(values: Iterable[Any]) -> Any:
    """Floats, with NaN for whatever is not a number."""
    return pd.to_numeric(pd.Series(values, dtype=object), errors="coerce").to_numpy(float)


def _power(name: str, table: pd.DataFrame) -> pd.DataFrame:
    given = table.to_numpy()
    values = given if given.dtype == float else _numbers(given.ravel()).reshape(given.shape)
    good = np.isfinite(values) & (values >= 0)
    if not good.all():
        step, bus = np.argwhere(~good)[0]
        raise ValueError(
            f"{name} at bus {table.columns[bus]} is {given[step, bus]} at step "
            f"{table.index[step]}: it must be a number of MW, at least 0."
        )
    return pd.DataFrame(values, table.index, table.columns)


def _check_lines(lines: pd.DataFrame) -> None:
    def line(at: Any) -> str:
        return f"Line {lines.index[at]} ({lines['bus0'].iloc[at]}–{lines['bus1'].iloc[at]})"

    x, limit = _numbers(lines["x"]), _numbers(lines["limit"])
    for column, good, rule in [
        ("x", np.isfinite(x) & (x != 0), "a reactance must be a number other than 0"),
        ("limit", limit >= 0, "it must be at least 0 MW, or inf for no limit"),
        ("bus1", lines["bus0"].to_numpy() != lines["bus1"].to_numpy(), "it must join two buses"),
    ]:
        if not good.all():
            at = good.argmin()
            raise ValueError(f"{line(at)} has {column} = {lines[column].iloc[at]}: {rule}.")
    if (limit == 0).any():
        warnings.warn(
            f"{line(limit.argmin())} has limit = 0, which forces the same voltage angle at both "
            "its ends. For no limit write inf, and for an open line leave its row out.",
            stacklevel=3,
        )
    lines["x"], lines["limit"] = x, limit


def _check_generators(generators: pd.DataFrame) -> None:
    for column, least, rule in [
        ("capacity", 0, "a finite number, at least 0"),
        ("cost", -np.inf, "a finite number"),
    ]:
        values = _numbers(generators[column])
        good = np.isfinite(values) & (values >= least)
        if not good.all():
            at = good.argmin()
            raise ValueError(
                f"Generator {generators.index[at]} at bus {generators['bus'].iloc[at]} has "
                f"{column} = {generators[column].iloc[at]}: it must be {rule}."
            )
        generators[column] = values

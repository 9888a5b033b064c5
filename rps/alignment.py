"""pandas inputs matched by their index, so that a label is never taken for a position."""

import datetime
import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rps import checks

_REMEDY = "To match values by position instead, pass .to_numpy()."


def aligned(given: Mapping[str, Any], step_hours: float | None) -> tuple[dict[str, Any], float]:
    """The inputs with their rows in one order, and the length of a step in hours.

    An index of times must be evenly spaced, and gives the step. With none, the default is 1.
    """
    if step_hours is not None:
        step_hours = checks.number("step_hours", step_hours, positive=True)
    values, times = matched(given)
    if times is None and step_hours is None:
        _refuse_unread_times(values)
    if times is None or (len(times) < 2 and times.freq is None):
        return values, step_hours or 1.0
    if len(times) < 2:
        times = times.append(times + times.freq)
    lengths = np.asarray((times[1:] - times[:-1]) / pd.Timedelta("1h"))
    if (uneven := (lengths != lengths.min()) | (lengths == 0)).any():
        at = uneven.argmax()
        raise ValueError(
            f"The index goes from {times[at]} to {times[at + 1]}, so its steps are not even. Fill "
            f"the gap, state the time zone, or cut the table with rps.horizons. {_REMEDY}"
        )
    if step_hours is not None and not math.isclose(step_hours, lengths[0], rel_tol=1e-9):
        raise ValueError(
            f"step_hours is {step_hours:g}, but the index has steps of {lengths[0]:g} h. Leave "
            f"step_hours out, or resample. {_REMEDY}"
        )
    return values, float(lengths[0])


def matched(given: Mapping[str, Any]) -> tuple[dict[str, Any], Any]:
    """The inputs with their rows in one order, and their times if the index holds any."""
    tables = {n: v for n, v in given.items() if isinstance(v, pd.Series | pd.DataFrame)}
    if not tables:
        return dict(given), None
    labels = {name: _as_times(table.index) for name, table in tables.items()}
    first, index = next(iter(labels.items()))
    timed = isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex)
    if all(map(index.equals, labels.values())) and (index.is_monotonic_increasing or not timed):
        return dict(given), index if timed else None

    for name, own in labels.items():
        if own.has_duplicates:
            raise ValueError(f"{name} has {own[own.duplicated()][0]} twice in its index. {_REMEDY}")
        if odd := set(own) ^ set(index):
            raise ValueError(
                f"{first} and {name} have different indexes: only one has {min(odd, key=str)}. "
                f"Give them the same steps. {_REMEDY}"
            )
    plain = [n for n, v in given.items() if n not in tables and np.ndim(v)]
    orderly = timed or pd.api.types.is_numeric_dtype(index)
    if not index.is_monotonic_increasing and plain:
        raise ValueError(
            f"{first}'s index is out of order, and {plain[0]} has no index to match it by. Sort "
            f"with .sort_index(). {_REMEDY}"
        )
    order = index.sort_values() if orderly else index
    rows = {name: tables[name].iloc[own.get_indexer(order)] for name, own in labels.items()}
    return dict(given) | rows, order if timed else None


def _refuse_unread_times(given: Mapping[str, Any]) -> None:
    """Labels such as "01.01.2019 00:15" give no step, so they may pass only if they are hourly."""
    for name, table in given.items():
        if isinstance(table, pd.Series | pd.DataFrame) and table.index.dtype.kind == "O":
            clocks = [re.search(r"(\d\d?):(\d\d)", str(label)) for label in table.index]
            minutes = [60 * int(clock[1]) + int(clock[2]) for clock in clocks if clock]
            steps = np.diff(minutes) % 1440
            if steps.size and np.median(steps) != 60:
                raise ValueError(
                    f"{name}'s index, which starts at {table.index[0]}, seems to hold times that "
                    "are not an hour apart. Give step_hours, or convert it with pd.to_datetime."
                )


def _as_times(index: pd.Index) -> Any:
    """The index as times, in whichever way it spells them; or else as it is."""
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex) or index.empty:
        return index
    if isinstance(index[0], datetime.time):
        return pd.to_timedelta(index.map(str))
    if re.match(r"\d{4}-\d\d-\d\d", str(index[0])):
        return pd.to_datetime(index.map(str), utc=True, format="ISO8601")
    return index

"""Δ(Q): the reserve that covers forecast errors with probability Q.

Errors are forecast − actual, so that a positive error is a shortfall.
"""

import math
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rps import checks
from rps.alignment import matched
from rps.checks import Array

METHODS = ("empirical", "laplace")


def required_reserve(errors: ArrayLike, q: float, method: str = "empirical") -> float:
    """The least Δ ≥ 0 with Pr(error ≤ Δ) ≥ q: the paper's eq. 10.

    Args:
        errors: Forecast − actual, in MW or relative to the forecast. Δ has the same unit.
        q: The probability of cover, a fraction.
        method: "empirical" (the sample's own distribution) or "laplace" (a fitted one).
    """
    sample = checks.series("errors", errors, signed=True)
    q = checks.fraction("q", q, positive=True)
    checks.choice("method", method, METHODS)
    if method == "empirical":
        return max(0.0, float(np.sort(sample)[_enough(q, sample.size) - 1]))
    if q == 1:
        raise ValueError("q must be below 1 for method='laplace', whose tail has no end.")
    location, scale = fit_laplace(sample)
    return max(0.0, location + scale * (math.log(2 * q) if q < 0.5 else -math.log(2 - 2 * q)))


def fit_laplace(errors: ArrayLike) -> tuple[float, float]:
    """The maximum-likelihood location and scale, in the unit of the errors."""
    sample = checks.series("errors", errors, signed=True)
    location = float(np.median(sample))
    return location, float(np.abs(sample - location).mean())


def reserve_by_hour(errors: pd.Series, q: float, times: pd.DatetimeIndex) -> Array:
    """Δ_t (MW) at `times`: the empirical reserve of the past errors at that local hour of day."""
    return _by_group(errors, pd.DatetimeIndex(errors.index).hour, q, times.hour)


def reserve_by_level(
    errors: ArrayLike, forecast: ArrayLike, q: float, new_forecast: ArrayLike, bins: int = 5
) -> Array:
    """Δ_t (MW) for `new_forecast`: the empirical reserve of past errors at a like forecast (MW).

    The past forecasts are cut into `bins` classes of equal count.
    """
    errors, forecast = matched({"errors": errors, "forecast": forecast})[0].values()
    past = checks.series("forecast", forecast)
    edges = np.quantile(past, np.arange(1, bins) / bins, method="inverted_cdf")
    edges = np.unique(edges[edges > past.min()])  # so that no class is empty
    wanted = np.digitize(checks.series("new_forecast", new_forecast), edges)
    return _by_group(errors, np.digitize(past, edges), q, wanted)


def _by_group(errors: ArrayLike, groups: ArrayLike, q: float, wanted: ArrayLike) -> Array:
    sample, groups = np.asarray(errors), np.asarray(groups)
    labels, inverse = np.unique(np.asarray(wanted), return_inverse=True)
    if (unseen := np.setdiff1d(labels, groups)).size:
        raise ValueError(f"errors has no value for hour {unseen[0]}: fit on a longer period.")
    return np.array([required_reserve(sample[groups == label], q) for label in labels])[inverse]


def drain_step(level: ArrayLike, shortfall: ArrayLike, size: float) -> tuple[Array, Array]:
    """The draining rule: the shortfall left uncovered in one step, and the reserve's next level.

    A shortfall is taken from the reserve until it is empty, and a surplus (a negative shortfall)
    refills it up to its `size`. All are MWh.
    """
    left = np.subtract(level, shortfall)
    return np.maximum(-left, 0), np.minimum(np.maximum(left, 0), size)


def reserve_for_runs(shortfalls: Iterable[ArrayLike], q: float) -> float:
    """The least reserve (MWh) that covers a share `q` of steps once draining is counted.

    `shortfalls` holds, for each day, forecast − actual in MWh a step. The reserve is full at the
    start of a day, drains to cover shortfalls, and is refilled only by surpluses.
    """
    days = _in_order("shortfalls", shortfalls)
    if not days:
        raise ValueError("shortfalls is empty: give at least one day.")
    needed = _enough(checks.fraction("q", q, positive=True), sum(day.size for day in days))
    table = np.full((max(day.size for day in days), len(days)), np.nan)  # NaN is never covered
    for i, day in enumerate(days):
        table[: day.size, i] = day

    # A larger reserve is at least as full at every step, so cover rises with size.
    low, high = 0.0, 2 * float(np.nansum(np.abs(table), axis=0).max())
    if _covered(table, low) >= needed:
        return low
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (low, middle) if _covered(table, middle) >= needed else (middle, high)
    return high


def adaptive_reserve(history: Iterable[ArrayLike], days: Iterable[ArrayLike], q: float) -> Array:
    """For each of `days`, a reserve (MWh) that is sized on the days before it alone.

    Both hold each day's forecast − actual, in MWh a step. The first size is the `reserve_for_runs`
    of `history`. After each day, 0.5 S (q − that day's cover) is added, where S is the mean total
    shortfall (MWh) of the days so far that had any. This is adaptive conformal inference (Gibbs and
    Candès, 2021).

    The reserve is never below 0, but the running sum may fall to −S. So a spell that is covered
    beyond the promise with no reserve still counts towards it, and a long one is soon forgotten.
    """
    if not (past := _in_order("history", history)):
        raise ValueError("history is empty: give at least one day to size the first reserve on.")
    wanted = reserve_for_runs(past, q)
    shortfalls = [day[day > 0].sum() for day in past if day.max() > 0]
    sizes = []
    for day in _in_order("days", days):
        sizes.append(max(0.0, wanted))
        cover = _covered(day[:, None], sizes[-1]) / day.size
        if day.max() > 0:
            shortfalls.append(day[day > 0].sum())
        typical = float(np.mean(shortfalls)) if shortfalls else 0.0
        wanted = max(-typical, wanted + 0.5 * typical * (q - cover))
    return np.array(sizes)


def _in_order(name: str, days: Iterable[ArrayLike]) -> list[Array]:
    if isinstance(days, Mapping):
        raise ValueError(f"{name} must be a list with each day's shortfalls: pass .values().")
    return [checks.series(name, matched({name: day})[0][name], signed=True) for day in days]


def _covered(table: Array, size: float) -> int:
    """How many steps a reserve covers, for shortfalls with a row a step and a column a day."""
    level, count = np.full(table.shape[1], size), 0
    for shortfall in table:
        uncovered, level = drain_step(level, shortfall, size)
        count += int((uncovered == 0).sum())
    return count


def _enough(q: float, count: int) -> int:
    """The fewest of `count` steps that make up a share `q`, whatever the rounding of q · count."""
    return max(1, math.ceil(q * count - 1e-9))

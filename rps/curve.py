"""Convex, piecewise-linear cost curves: against the size of a store, or against any parameter."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from rps.checks import Array
from rps.errors import InfeasibleError

# A solver places the points of a curve to about this relative precision.
EDGE = 1e-8


@dataclass(frozen=True, eq=False)
class Curve:
    """The least cost C(β) of meeting a target with a store of size β.

    Attributes:
        beta: The two ends and the breakpoints between them, MWh. The first is the least
            feasible size.
        cost: The cost at each of them, in the currency of the prices.
        flat: Whether the cost is known to stay at its last value for every larger size.
        gap: The most by which the curve can lie above the true cost, in currency. It is 0 for an
            exact curve. It bounds costs and not slopes.
    """

    beta: Array
    cost: Array
    flat: bool = True
    gap: float = 0.0

    def __post_init__(self) -> None:
        _freeze(self, "beta", "cost")

    @property
    def slope(self) -> Array:
        """The slope of each segment, currency per MWh: minus the marginal value of storage."""
        return np.diff(self.cost) / np.diff(self.beta)

    def __call__(self, beta: ArrayLike) -> Any:
        """The cost at `beta` (MWh, a number or an array); `inf` below the least feasible size."""
        sizes = np.asarray(beta, dtype=float)
        if np.isnan(sizes).any():
            raise ValueError("beta is NaN: give sizes in MWh.")
        if not self.flat and (sizes > self.beta[-1] * (1 + EDGE)).any():
            raise ValueError(
                f"beta = {sizes.max():g} MWh lies past the end of this curve, {self.beta[-1]:g} "
                "MWh. Trace it with a larger beta_max."
            )
        least = self.beta[0] * (1 - EDGE)
        return np.where(sizes < least, np.inf, np.interp(sizes, self.beta, self.cost))[()]

    def capacity_for(self, cost: ArrayLike) -> Any:
        """The least size (MWh) whose cost is at most `cost`: the paper's double optimality."""
        budget = np.asarray(cost, dtype=float)
        if np.isnan(budget).any():
            raise ValueError("cost is NaN: give a budget in the currency of the prices.")
        if (budget < self.cost[-1] - EDGE * np.abs(self.cost).max()).any():
            reach = "any store" if self.flat else f"a store of up to {self.beta[-1]:g} MWh"
            raise InfeasibleError(
                f"cost = {budget.min():.9g} is out of reach: the least cost with {reach} is "
                f"{self.cost[-1]:.9g}. Raise the budget."
            )
        lowest = int(self.cost.argmin())
        return np.interp(budget, self.cost[lowest::-1], self.beta[lowest::-1])[()]


@dataclass(frozen=True, eq=False)
class ParameterCurve:
    """A problem's least cost against one parameter, as `rps.fbs_curve` traces it. It may rise.

    Attributes:
        x: The ends of the feasible part of the range and the breakpoints between them, in the
            parameter's unit.
        cost: The cost at each of them, in the objective's unit.
        start, end: The range that was asked for.
        gap: The most by which the curve can lie above the true cost. It is 0 for an exact curve.
            It bounds costs and not slopes.
    """

    x: Array
    cost: Array
    start: float
    end: float
    gap: float = 0.0

    def __post_init__(self) -> None:
        _freeze(self, "x", "cost")

    @property
    def slope(self) -> Array:
        """The slope of each segment, in cost per unit of the parameter."""
        return np.diff(self.cost) / np.diff(self.x)

    def __call__(self, value: ArrayLike) -> Any:
        """The cost at `value` (a number or an array); `inf` where the problem is infeasible."""
        values = np.asarray(value, dtype=float)
        outside = ~_within(values, self.start, self.end, 1e-12)
        if outside.any():
            raise ValueError(
                f"{values[outside][0]:g} lies outside this curve's range, {self.start:g} to "
                f"{self.end:g}. Trace it over a wider range."
            )
        feasible = _within(values, self.x[0], self.x[-1], EDGE)
        return np.where(feasible, np.interp(values, self.x, self.cost), np.inf)[()]

    def to_frame(self) -> pd.DataFrame:
        """A table with a row for each point, and the columns `x` and `cost`."""
        return pd.DataFrame({"x": self.x, "cost": self.cost})


def _freeze(curve: object, *names: str) -> None:
    for name in names:
        values = np.array(getattr(curve, name), dtype=float)
        values.flags.writeable = False
        object.__setattr__(curve, name, values)


def _within(values: Array, low: float, high: float, rounding: float) -> NDArray[np.bool_]:
    return (values >= low - rounding * abs(low)) & (values <= high + rounding * abs(high))


def from_kinks(
    at: Array, jump: Array, floor: float, start: float, gap: float, tiny: float
) -> Curve:
    """The curve floor + Σ jump · max(0, at − β), for β from `start`.

    Kinks closer than `gap` (MWh) are one kink, and one whose jump is below `tiny` is none.
    """
    order = at.argsort(kind="stable")
    at, jump = np.concatenate(([start], at[order])), np.concatenate(([0.0], jump[order]))
    np.maximum(at, start, out=at)
    heads = np.concatenate(([True], at[1:] - at[:-1] > gap)).nonzero()[0]
    jump = np.add.reduceat(jump, heads)
    jump[0] = np.inf  # the start always stays
    real = jump > tiny
    beta, jump = at[heads[real]], jump[real]
    drops = jump[:0:-1].cumsum() * (beta[:0:-1] - beta[-2::-1])
    return Curve(beta, np.concatenate(([floor], drops)).cumsum()[::-1])


def total(curves: Iterable[Curve], weight: float = 1.0) -> Curve:
    """The sum of curves, times `weight`. It ends where the first cut curve does, and gaps add."""
    curves = list(curves)
    if not curves:
        raise ValueError("There is no curve to sum: give at least one horizon.")
    start = max(curve.beta[0] for curve in curves)
    cut = min((curve.beta[-1] for curve in curves if not curve.flat), default=np.inf)
    if cut < start:
        raise InfeasibleError(
            f"One curve starts at {start:.9g} MWh and another is cut at {cut:.9g} MWh, so they "
            "have no sum. Trace them with a larger beta_max.",
            least_beta=start,
        )
    at = np.concatenate([curve.beta[1:] for curve in curves])
    jump = np.concatenate([np.diff(curve.slope, append=0.0) for curve in curves])
    at, jump = np.minimum(at[jump > 0], cut), weight * jump[jump > 0]
    floor = weight * sum(np.interp(cut, curve.beta, curve.cost) for curve in curves)
    close = 1e-10 * np.median(at) if at.size else 0.0
    summed = from_kinks(at, jump, floor, start, close, 0.0)
    summed = replace(summed, gap=weight * sum(curve.gap for curve in curves))
    return summed if cut == np.inf else replace(clipped(summed, cut), flat=False)


def clipped(curve: Curve, beta_max: float) -> Curve:
    """A curve cut off, or a flat one drawn out, to end at `beta_max` (MWh)."""
    beta = np.append(curve.beta[curve.beta < beta_max * (1 - 1e-12)], beta_max)
    flat = curve.flat and bool(beta_max >= curve.beta[-1])
    return Curve(beta, np.interp(beta, curve.beta, curve.cost), flat, curve.gap)


def refuse_gap(curve: Curve, what: str) -> None:
    """Refuse to read a slope off a curve that is only known to within its gap."""
    if curve.gap:
        raise ValueError(
            f"This curve has a gap of {curve.gap:.6g}, which bounds its costs and not its slopes, "
            f"so it has no {what}. Use rps.dispatch(...).capacity_price, or trace it with no "
            "tolerance."
        )

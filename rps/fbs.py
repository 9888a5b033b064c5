"""The paper's Algorithm 1, Finding Breaking-points and Slopes, over any (cost, slope) oracle."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from rps.curve import Curve

# Beside a curve's own tolerance, costs are taken as equal within this share of themselves.
_ROUNDING = 1e-10


class Tangent(NamedTuple):
    """A line that touches a curve at `beta` (MWh). At a kink, `slope` is any subgradient."""

    beta: float
    cost: float
    slope: float


class _Open(NamedTuple):
    """An interval whose ends' tangents cross at `beta`, `gap` below its chord."""

    gap: float
    beta: float
    left: Tangent
    right: Tangent


def search(
    oracle: Callable[[float], Tangent],
    ends: Sequence[Tangent],
    tolerance: float,
    allowed: float | None = None,
) -> tuple[list[Tangent], float]:
    """The tangents that FBS visits between two `ends`, in order, and the gap that is left.

    Costs within `tolerance` (currency) count as equal. By default the search is the paper's
    recursion, which keeps a simplex near its last basis, and leaves no gap. With `allowed`, it
    splits the widest gap first, until no chord lies more than that above its tangents.
    """
    visited, intervals = [*ends], _open(ends[0], ends[1], tolerance)
    while intervals:
        if allowed is not None:
            intervals.sort()
            if intervals[-1].gap <= allowed:
                return visited, intervals[-1].gap
        _, beta, x, y = intervals.pop()
        visited.append(z := oracle(beta))
        # The paper's test, c_z == C(z). If it holds, z is the interval's one breakpoint.
        if z.cost - (y.cost + y.slope * (z.beta - y.beta)) > tolerance + _ROUNDING * abs(z.cost):
            intervals += _open(z, y, tolerance) + _open(x, z, tolerance)
    return visited, 0.0


def _open(x: Tangent, y: Tangent, tolerance: float) -> list[_Open]:
    """The interval between two tangents, or none if either shows it to be straight."""
    width = y.beta - x.beta
    x_misses_y = y.cost - (x.cost + x.slope * width)
    y_misses_x = x.cost - (y.cost - y.slope * width)
    if min(x_misses_y, y_misses_x) <= tolerance + _ROUNDING * min(abs(x.cost), abs(y.cost)):
        return []
    along = y_misses_x / (x_misses_y + y_misses_x)
    beta = x.beta + along * width
    return [_Open(along * x_misses_y, beta, x, y)] if x.beta < beta < y.beta else []


def to_curve(tangents: Sequence[Tangent], tolerance: float, flat: bool, gap: float = 0) -> Curve:
    """The curve through the visited points, less those within `tolerance` of a straight line.

    Slopes come from the points and not from the duals, which are arbitrary at a kink.
    """
    beta, first = np.unique([t.beta for t in tangents], return_index=True)
    cost = np.minimum.accumulate(np.array([t.cost for t in tangents])[first])
    while beta.size > 2:
        along = (beta[1:-1] - beta[:-2]) / (beta[2:] - beta[:-2])
        depth = cost[:-2] + along * (cost[2:] - cost[:-2]) - cost[1:-1]
        depth -= _ROUNDING * np.abs(cost[1:-1])
        if depth.min() > tolerance:
            break
        # Never two neighbours at once: beside one kink, each makes the other look needless.
        beside = np.concatenate(([np.inf], depth, [np.inf]))
        keep = np.ones(beta.size, dtype=bool)
        keep[1:-1] = (depth > tolerance) | (depth >= beside[:-2]) | (depth > beside[2:])
        beta, cost = beta[keep], cost[keep]
    if beta.size > 1 and cost[-2] - cost[-1] <= tolerance:
        cost[-1] = cost[-2]
    points = int(cost.argmin()) + 1 if flat else beta.size
    return Curve(beta[:points], cost[:points], flat, gap)

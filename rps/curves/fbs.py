"""The paper's Algorithm 1, Finding Breaking-points and Slopes, over any (cost, slope) oracle.

The recursion runs breadth first, so that one call of the oracle serves every open interval of
every curve. The oracle can then solve them as one stacked problem.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from rps.curves.curve import Curve

# No curve of T steps needs anywhere near this many rounds: each round splits every interval.
_MOST_ROUNDS = 500


class Tangent(NamedTuple):
    """A line that touches a curve at `beta` (MWh). At a kink, `slope` is any subgradient."""

    beta: float
    cost: float
    slope: float


# Takes (curve number, β) pairs and returns the tangent at each.
Oracle = Callable[[list[tuple[int, float]]], list[Tangent]]


def search(
    oracle: Oracle, spans: Sequence[tuple[float, float]], tolerances: Sequence[float]
) -> list[list[Tangent]]:
    """For each curve, the tangents that FBS visits in its span of β, in the order visited.

    Straight lines between the visited points are within the curve's tolerance (currency).
    """
    ends = oracle([(i, beta) for i, span in enumerate(spans) for beta in span])
    visited = [[ends[2 * i], ends[2 * i + 1]] for i in range(len(spans))]
    intervals = [(i, x, y) for i, (x, y) in enumerate(visited)]
    for _ in range(_MOST_ROUNDS):
        crossed = [
            (i, x, y, beta)
            for i, x, y in intervals
            if (beta := _crossing(x, y, tolerances[i])) is not None
        ]
        if not crossed:
            return visited
        intervals = []
        found = oracle([(i, beta) for i, _, _, beta in crossed])
        for (i, x, y, _), z in zip(crossed, found, strict=True):
            visited[i].append(z)
            # The paper's test, c_z == C(z). If it holds, z is the interval's one breakpoint.
            if z.cost - (y.cost + y.slope * (z.beta - y.beta)) > tolerances[i]:
                intervals += [(i, x, z), (i, z, y)]
    raise RuntimeError("FBS did not converge: the oracle's costs are not those of a convex curve.")


def _crossing(x: Tangent, y: Tangent, tolerance: float) -> float | None:
    """Where two tangents meet, or None if either shows the curve to be straight between them."""
    width = y.beta - x.beta
    x_misses_y = y.cost - (x.cost + x.slope * width)
    y_misses_x = x.cost - (y.cost - y.slope * width)
    if min(x_misses_y, y_misses_x) <= tolerance:
        return None
    return x.beta + width * y_misses_x / (x_misses_y + y_misses_x)


def to_curve(tangents: Sequence[Tangent], tolerance: float, flat: bool) -> Curve:
    """The curve through the visited points, less those within `tolerance` of a straight line.

    Slopes come from the points and not from the duals, which are arbitrary at a kink.
    """
    beta, first = np.unique([t.beta for t in tangents], return_index=True)
    cost = np.minimum.accumulate(np.array([t.cost for t in tangents])[first])
    while beta.size > 2:
        along = (beta[1:-1] - beta[:-2]) / (beta[2:] - beta[:-2])
        depth = cost[:-2] + along * (cost[2:] - cost[:-2]) - cost[1:-1]
        if depth.min() > tolerance:
            break
        # One at a time: of two points beside one kink, each makes the other look needless.
        keep = np.arange(beta.size) != depth.argmin() + 1
        beta, cost = beta[keep], cost[keep]
    if beta.size > 1 and cost[-2] - cost[-1] <= tolerance:
        cost[-1] = cost[-2]
    return Curve(beta, cost, flat)

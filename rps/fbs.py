"""The paper's Algorithm 1, Finding Breaking-points and Slopes (FBS).

The least cost of a linear programme is convex and piecewise linear in a parameter of its right-hand
sides, such as the store's size β. One solve gives a point of that curve, and its duals give the
tangent there. FBS starts with the tangents at both ends, and solves next where they cross. If the
cost there lies on the tangents, that is a breakpoint and the interval is done. If not, the new
tangent splits the interval in two. A curve with n breakpoints takes about 2n + 1 solves.

`search` is the algorithm, and `fbs_curve` runs it on any CVXPY problem.
"""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rps import checks
from rps.checks import Array
from rps.compiled import cvxpy_lock, limits
from rps.curve import Curve, ParameterCurve
from rps.inputs import SOLVERS
from rps_io.progress import bar

if TYPE_CHECKING:
    import cvxpy as cp

# Shares of a cost.
_EQUAL = 1e-9  # `fbs_curve` takes costs that are this close as equal
_ROUNDING = 1e-10  # any search does, however little `noise` its caller allows


class Tangent(NamedTuple):
    """A line that touches the curve where the parameter is `beta`.

    At a breakpoint, `slope` may be anything between the slopes on either side.
    """

    beta: float
    cost: float
    slope: float

    def at(self, beta: float) -> float:
        """The line's height at another value: a lower bound on the cost there."""
        return self.cost + self.slope * (beta - self.beta)

    def moved_to(self, beta: float) -> "Tangent":
        """The same line, as the tangent at another point of its segment."""
        return Tangent(beta, self.at(beta), self.slope)


class _Interval(NamedTuple):
    """Two tangents that cross at `crossing`, where they lie `gap` below their points' chord."""

    gap: float
    crossing: float
    left: Tangent
    right: Tangent


def search(
    tangent_at: Callable[[float], Tangent],
    ends: Sequence[Tangent],
    noise: float,
    tolerance: float | None = None,
) -> tuple[list[Tangent], float]:
    """Algorithm 1: the tangents that it visits between two `ends`, in order, and the gap left.

    Costs within `noise` count as equal. By default the search is the paper's recursion, which keeps
    a simplex near its last basis, and leaves no gap. With a `tolerance` it splits the widest gap
    first, and stops once that is within this share of the range of cost.
    """
    visited, intervals = [*ends], _unless_straight(ends[0], ends[1], noise)
    while intervals:
        if tolerance is not None:
            intervals.sort()
            if intervals[-1].gap <= tolerance * np.ptp([tangent.cost for tangent in visited]):
                return visited, intervals[-1].gap
        _, crossing, left, right = intervals.pop()
        new = tangent_at(crossing)
        visited.append(new)
        # The paper's test: if the cost lies on the tangents, this is the interval's one breakpoint.
        if new.cost - right.at(new.beta) > noise + _ROUNDING * abs(new.cost):
            intervals += _unless_straight(new, right, noise) + _unless_straight(left, new, noise)
    return visited, 0.0


def _unless_straight(left: Tangent, right: Tangent, noise: float) -> list[_Interval]:
    """The interval between two tangents, or none if either passes through the other's point."""
    below_right, below_left = right.cost - left.at(right.beta), left.cost - right.at(left.beta)
    if min(below_right, below_left) <= noise + _ROUNDING * min(abs(left.cost), abs(right.cost)):
        return []
    # The crossing is measured from the point nearer to it, so that a huge range costs no precision.
    width_per_cost = (right.beta - left.beta) / (below_left + below_right)
    if below_left <= below_right:
        crossing = left.beta + below_left * width_per_cost
    else:
        crossing = right.beta - below_right * width_per_cost
    if not left.beta < crossing < right.beta:
        return []
    gap = below_right * (below_left / (below_left + below_right))
    return [_Interval(gap, crossing, left, right)]


def fbs_curve(
    problem: "cp.Problem",
    parameter: "cp.Parameter",
    start: float,
    end: float,
    solver: str = "clarabel",
    tolerance: float | None = None,
) -> ParameterCurve:
    """The least cost of a linear programme, as an exact function of one parameter.

    The problem, its variables and its parameters are left as they were.

    Args:
        problem: Any CVXPY problem that minimises and reduces to an LP. It may use `cp.abs`,
            `cp.max` and `cp.pos`. The result is in the unit of its objective.
        parameter: A scalar of its constraints' constant terms, such as `model.beta` (MWh),
            `model.alpha` (a fraction) or a cap on emissions.
        start, end: The range, in the parameter's unit. Part of it may be infeasible.
        solver: "clarabel" or "highs". The other is the last resort for a solve that fails.
        tolerance: Lets FBS stop once the curve's `gap` is at most this share of its range of cost.

    Raises:
        InfeasibleError: No value in the range is feasible.
        ValueError: The problem is no LP, or the parameter is absent, stands in the objective,
            multiplies a variable or does not enter affinely. Or the problem is too large; see
            docs/performance.md.
    """
    from rps.compiled.extract import check_traceable  # here, since CVXPY is slow to import
    from rps.compiled.parametric import ParametricLP

    start, end = checks.interval(start, end)
    checks.choice("solver", solver, SOLVERS)
    if tolerance is not None:
        tolerance = checks.fraction("tolerance", tolerance, positive=True)
    with cvxpy_lock:
        check_traceable(problem, parameter, start, end)
        limits.check_problem(problem, curve=True, exact=tolerance is None)
        lp = ParametricLP(problem, parameter, start, end, solver)
    noises: list[float] = []  # for each solve, the difference from its cost that means nothing

    def tangent_if_feasible(value: float) -> Tangent | None:
        """One solve. The slope is the sum, over the rows, of dual × ∂(row)/∂(parameter)."""
        optimum = lp.solve(value)
        progress.update()
        if optimum is None:
            return None
        if optimum.cost:
            noises.append(2 * optimum.error + _EQUAL * min(optimum.terms, abs(optimum.cost)))
        return Tangent(value, optimum.cost, -float(optimum.duals @ lp.change))

    def tangent_at(value: float) -> Tangent:
        if tangent := tangent_if_feasible(value):
            return tangent
        raise RuntimeError(f"The solver calls {value:.9g} infeasible, inside the feasible range.")

    with bar(None, "Solves") as progress:
        # An infeasible end moves to the edge of what is feasible.
        first, last = tangent_if_feasible(start), tangent_if_feasible(end)
        lowest, low_error = (start, 0.0) if first else lp.edge(lowest=True)
        highest, high_error = (end, 0.0) if last else lp.edge(lowest=False)
        if highest - lowest <= 2 * (low_error + high_error):  # only one value is feasible
            first = last = first or last or tangent_at(lowest)
        # An edge may be a little off, so its tangent comes from a solve just inside.
        first = first or tangent_at(lowest + 2 * low_error).moved_to(lowest)
        last = last or tangent_at(highest - 2 * high_error).moved_to(highest)
        noise = max(min(noises, default=0), 1e-6 * max(noises, default=0))
        tangents, gap = search(tangent_at, [first, last], noise, tolerance)
    lp.check_accuracy()
    x, cost = breakpoints(*_points(tangents), noise=2 * float(np.median(noises or [0])))
    return ParameterCurve(x, cost, start, end, gap)


def _points(tangents: Sequence[Tangent]) -> tuple[Array, Array]:
    """The values that were visited, in order, and their costs."""
    costs = {tangent.beta: tangent.cost for tangent in reversed(tangents)}
    x = sorted(costs)
    return np.array(x, dtype=float), np.array([costs[each] for each in x], dtype=float)


def breakpoints(x: Array, cost: Array, noise: float) -> tuple[Array, Array]:
    """The points of a convex curve, less those within `noise` of the line through their neighbours.

    A curve's slopes come from these points, and not from the duals, which are arbitrary at a kink.
    """
    while x.size > 2:
        along = (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])
        depth = cost[:-2] + along * (cost[2:] - cost[:-2]) - cost[1:-1]
        depth -= _ROUNDING * np.abs(cost[1:-1])
        if depth.min() > noise:
            break
        # Never drop two neighbours at once: beside one kink, each makes the other look needless.
        beside = np.concatenate(([np.inf], depth, [np.inf]))
        keep = np.ones(x.size, dtype=bool)
        keep[1:-1] = (depth > noise) | (depth >= beside[:-2]) | (depth > beside[2:])
        x, cost = x[keep], cost[keep]
    return x, cost


def to_curve(tangents: Sequence[Tangent], noise: float, flat: bool, gap: float = 0) -> Curve:
    """A store's cost curve through the visited points. It never rises, and may end `flat`."""
    beta, cost = _points(tangents)
    beta, cost = breakpoints(beta, np.minimum.accumulate(cost), noise)
    if beta.size > 1 and cost[-2] - cost[-1] <= noise:
        cost[-1] = cost[-2]
    points = int(cost.argmin()) + 1 if flat else beta.size
    return Curve(beta[:points], cost[:points], flat, gap)

"""The paper's Algorithm 1, Finding Breaking-points and Slopes (FBS).

The least cost of a linear programme is convex and piecewise linear in a parameter of its right-hand
sides, such as the store's size β. One solve gives a point of that curve, and its duals give the
tangent there. FBS starts with the tangents at both ends, and solves next where they cross. If the
cost there lies on the tangents, that is a breakpoint and the interval is done. If not, the new
tangent splits the interval in two. A curve with n breakpoints takes about 2n + 1 solves.

`search` is the algorithm, and `fbs_curve` runs it on any CVXPY problem.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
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

# Two costs count as equal if they differ by less than these shares of themselves.
_EQUAL = 1e-9  # what `fbs_curve` allows for a solver's noise
_ROUNDING = 1e-10  # what every search allows for rounding, on top of its `noise`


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


class _Interval(NamedTuple):
    """A part of the range that holds a breakpoint, with the tangents at its two ends."""

    gap: float  # how far the line from one end's point to the other's can lie above the curve
    crossing: float  # where the two tangents cross
    left: Tangent
    right: Tangent


def search(
    tangent_at: Callable[[float], Tangent],
    ends: Sequence[Tangent],
    noise: float,
    tolerance: float | None = None,
) -> tuple[list[Tangent], float]:
    """Algorithm 1. It returns the tangents in the order in which it drew them, and the gap.

    The gap is the most by which the line through their points can lie above the true curve.

    Args:
        tangent_at: Solves the LP at one value of the parameter.
        ends: The tangents at the start and the end of the range, and any that are known between.
        noise: Costs that differ by less than this count as equal.
        tolerance: By default the search goes on until the gap is 0, from left to right, so that
            each solve is near the last. With a tolerance it takes the widest gap first, and stops
            once that is at most this share of the range of cost.
    """
    visited = [*ends]
    intervals = [each for pair in pairwise(ends) for each in _interval_if_bent(*pair, noise)]
    while intervals:
        if tolerance is not None:
            intervals.sort()  # the widest gap comes last
            if intervals[-1].gap <= tolerance * np.ptp([tangent.cost for tangent in visited]):
                return visited, intervals[-1].gap
        _, crossing, left, right = intervals.pop()
        new = tangent_at(crossing)
        visited.append(new)
        # The paper's test: if the cost lies on the tangents, this is the interval's one breakpoint.
        lies_on_tangents = new.cost - right.at(new.beta) <= noise + _ROUNDING * abs(new.cost)
        if not lies_on_tangents:
            intervals += _interval_if_bent(new, right, noise) + _interval_if_bent(left, new, noise)
    return visited, 0.0


def _interval_if_bent(left: Tangent, right: Tangent, noise: float) -> list[_Interval]:
    """The interval between two tangents, in a list that is empty if the curve is straight there."""
    # How far each tangent passes below the other one's point.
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

    The curve is right to 1e-6 of its largest absolute cost, beyond any `gap`, or it is refused.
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
        RuntimeError: No solver reaches that accuracy, as when huge terms of the cost cancel.
    """
    from rps.compiled.one_lp.extract import check_traceable  # here, since CVXPY is slow to import
    from rps.compiled.one_lp.parametric import ParametricLP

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

    def tangent_at_edge(edge: float, inward: float) -> Tangent:
        """An edge of feasibility may be a little off, so this solves just inside it."""
        inside = tangent_if_feasible(edge + inward) or tangent_at(edge + 1000 * inward)
        return Tangent(edge, inside.at(edge), inside.slope)

    with bar(None, "Solves") as progress:
        # An infeasible end moves to the edge of what is feasible.
        first, last = tangent_if_feasible(start), tangent_if_feasible(end)
        lowest, low_error = (start, 0.0) if first else lp.edge(lowest=True)
        highest, high_error = (end, 0.0) if last else lp.edge(lowest=False)
        if highest - lowest <= 2 * (low_error + high_error):  # only one value is feasible
            first = last = first or last or tangent_at(lowest)
        first = first or tangent_at_edge(lowest, inward=2 * low_error)
        last = last or tangent_at_edge(highest, inward=-2 * high_error)
        # The cheaper end sets the noise, so that a huge cost at the other hides no breakpoint.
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
    """The ends of a convex curve, and those of its points at which it bends by more than `noise`.

    A curve's slopes come from these points, since at a breakpoint the duals are not unique.
    """
    while x.size > 2:
        # How far each inner point lies below the straight line between its two neighbours.
        along = (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])
        depth = cost[:-2] + along * (cost[2:] - cost[:-2]) - cost[1:-1]
        depth -= _ROUNDING * np.abs(cost[1:-1])
        if depth.min() > noise:
            break
        # Two points at one breakpoint both look straight, so never drop two neighbours at once.
        padded = np.concatenate(([np.inf], depth, [np.inf]))
        straightest = (depth < padded[:-2]) & (depth <= padded[2:])
        keep = np.ones(x.size, dtype=bool)
        keep[1:-1] = (depth > noise) | ~straightest
        x, cost = x[keep], cost[keep]
    return x, cost


def to_curve(tangents: Sequence[Tangent], noise: float, flat: bool, gap: float = 0) -> Curve:
    """A store's cost curve through the tangents' points. It never rises.

    `flat` says that no larger store gains anything. The curve then ends at its last breakpoint.
    """
    beta, cost = _points(tangents)
    beta, cost = breakpoints(beta, np.minimum.accumulate(cost), noise)
    if beta.size > 1 and cost[-2] - cost[-1] <= noise:
        cost[-1] = cost[-2]
    points = int(cost.argmin()) + 1 if flat else beta.size
    return Curve(beta[:points], cost[:points], flat, gap)

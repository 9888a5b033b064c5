"""Solves a scaled problem at any α and β, and finds where it is feasible."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rps.checks import Array
from rps.compiled import cvxpy_lock
from rps.compiled.many_horizons.scaling import ScaledProblem
from rps.compiled.many_horizons.shape import Goal
from rps.errors import InfeasibleError, out_of_reach, too_small
from rps.inputs import REACH

if TYPE_CHECKING:
    from rps.compiled.solvers import Settings

# An attempt is a solver's settings, and the share of demand by which the target and β are eased.
_SIMPLEX: list[tuple["Settings", float]] = [(None, 0.0), (None, REACH)]

# Clarabel's tolerances are relative to the largest number in a problem. So a problem goes straight
# to HiGHS if any number is above this times its steps.
_LARGEST_FOR_CLARABEL = 1e3

_NO_LIMIT = 1e20  # times the mean demand

# As a variable, β joins every step to every other, which makes each simplex iteration slow. From
# this many steps on, HiGHS is therefore started near Clarabel's optimum.
_LONG_SIZING = 1_000


class Optimum(NamedTuple):
    """A solve's result. `value` is currency if the goal is a cost, and else MWh."""

    value: float
    slope: float  # per MWh of capacity
    target_price: float  # per MWh of required renewable energy
    duals: Array  # in the scaled units, as is x
    x: Sequence[float] | Array


class SolverSession:
    """One problem and goal, kept in a solver so that α and β can be changed.

    Attributes:
        target_binds: True once the target's dual was not zero, or a solve was infeasible.
        break_ties: Whether a plan's solves go on to choose among equally cheap plans.
    """

    def __init__(self, scaled: ScaledProblem, goal: Goal) -> None:
        from rps.compiled import solvers  # slow to import, and the closed form needs no solver

        with cvxpy_lock:
            self.lp = scaled.build(goal)
        self.scaled = scaled
        c, self._offset, self._b = self.lp.fill(scaled.data)
        self._b[self._b >= _NO_LIMIT] = np.inf
        on_highs = scaled.options.solver == "highs"
        long_sizing = goal == "buy" and scaled.steps >= _LONG_SIZING
        self._solvers = solvers.Solvers(self.lp, c, start_near_interior=on_highs and long_sizing)
        self._interior: list[Settings] = []
        if not on_highs:
            largest = max(np.abs(c).max(), self._b[np.isfinite(self._b)].max())
            suits_clarabel = largest <= _LARGEST_FOR_CLARABEL * scaled.steps
            self._interior = solvers.INTERIOR if suits_clarabel else []
        self.price_unit = scaled.price_unit if goal in ("cost", "plan", "buy") else 1.0
        self.unit = self.price_unit * scaled.energy_unit
        self.target_binds, self.break_ties = False, True

    def solve(self, alpha: float = 0, beta: float = 0) -> Optimum | None:
        """The optimum for a share `alpha` and a size `beta` (MWh); None if there is none."""
        scaled, lp, status = self.scaled, self.lp, ""
        size, required = beta / scaled.energy_unit, alpha * scaled.demand / scaled.energy_unit
        interior = self._interior if size <= _LARGEST_FOR_CLARABEL * scaled.steps else []
        for settings, ease in [(each, 0.0) for each in interior] + _SIMPLEX:
            if status == "infeasible" and ease < REACH:
                continue
            eased = size + ease * min(scaled.steps, 100), max(required - ease * scaled.steps, 0)
            b = self._b + np.dot(eased, lp.moves)
            status, value, duals, x = self._solvers.solve(settings, b, self.break_ties)
            if status == "optimal":
                slope, price = (-lp.moves.dot(duals)).tolist()
                value = (value + self._offset) * self.unit
                self.target_binds |= abs(price) > REACH
                return Optimum(value, slope * self.price_unit, price * self.price_unit, duals, x)
            if status == "infeasible" and ease == REACH:
                self.target_binds = True
                return None
        raise RuntimeError(
            f"The solver stopped with status {status!r}, so there is no result to trust. Check "
            "the data's units."
        )

    def solve_or_raise(self, alpha: float, beta: float) -> Optimum:
        """As `solve`, where `least_size` has found the problem feasible."""
        if found := self.solve(alpha, beta):
            return found
        raise InfeasibleError(
            f"No plan with beta = {beta:.9g} MWh meets alpha = {alpha:.9g}, which lies at the very "
            "edge of reach. Lower alpha a little."
        )

    def along_beta(self, alpha: float) -> Callable[[float], tuple[float, float]]:
        """A function from a feasible size (MWh) to the value and the slope there, as FBS asks.

        On HiGHS it is quicker than `solve`, and holds only until that is next called.
        """
        scaled, quick = self.scaled, None
        if scaled.options.solver == "highs":
            b = self._b + alpha * scaled.demand / scaled.energy_unit * self.lp.moves[1]
            quick = self._solvers.highs().along_beta(self.lp, b)

        def value_and_slope(beta: float) -> tuple[float, float]:
            nonlocal quick
            if quick and (found := quick(beta / scaled.energy_unit)):
                value, slope, price = found
                self.target_binds |= abs(price) > REACH
                return (value + self._offset) * self.unit, slope * self.price_unit
            quick = None
            return self.solve_or_raise(alpha, beta)[:2]

        return value_and_slope

    def is_flat(self, slope: float, beta: float) -> bool:
        """Whether the slope at `beta` is 0, so that by convexity no larger store gains anything."""
        gain = -slope * max(beta, self.scaled.generous)
        return gain <= REACH * self.unit * self.scaled.steps

    def useful_size(self, alpha: float, beta: float) -> float:
        """`beta`, or a smaller size that is proven to do as well and costs less precision."""
        generous = self.scaled.generous
        if beta > generous and (found := self.solve(alpha, generous)):
            return generous if self.is_flat(found.slope, generous) else beta
        return beta


def highest_share(scaled: ScaledProblem, beta: float | None) -> float | None:
    """The highest share at `beta` MWh, or with any store; None if demand cannot be met."""
    found = SolverSession(scaled, "reach" if beta is None else "share").solve(beta=beta or 0)
    return None if found is None else 1 - found.value / (scaled.demand or 1)


def least_size(session: SolverSession, alpha: float) -> tuple[float, float]:
    """The target, moved within reach if it is only just beyond, and its least size in MWh.

    Raises:
        InfeasibleError: No store meets the target.
    """
    scaled = session.scaled
    soft = scaled.options.penalty is not None
    if scaled.sure_share < 0:
        if session.solve(alpha, scaled.smallest):
            return alpha, scaled.smallest
    elif soft or alpha <= scaled.sure_share + REACH:
        return alpha if soft else min(alpha, scaled.sure_share), scaled.smallest

    highest = highest_share(scaled, None)
    if highest is None:
        raise InfeasibleError(scaled.unserved)
    if not soft:
        if alpha > highest + REACH:
            raise out_of_reach(alpha, highest)
        alpha = min(alpha, max(highest, 0.0))
    found = SolverSession(scaled, "size").solve(alpha)
    if found is None and scaled.options.rule == "exact" and scaled.sure_share < 0:
        raise InfeasibleError(
            f"rule='exact' with alpha = {alpha:.9g} needs more purchases than the import "
            "limit allows. Raise alpha or the limit, or use rule='at_least'."
        )
    if found is None:
        raise out_of_reach(alpha, highest)
    needed = found.value > scaled.smallest + REACH * scaled.energy
    return alpha, found.value if needed else scaled.smallest


def solve_or_explain(session: SolverSession, alpha: float, beta: float) -> Optimum:
    """The optimum at `beta` MWh.

    Raises:
        InfeasibleError: There is none. It gives the least size and the highest share.
    """
    if found := session.solve(alpha, beta):
        return found
    alpha, least = least_size(session, alpha)
    if least <= beta + REACH * session.scaled.energy:
        return session.solve_or_raise(alpha, max(beta, least))
    error = too_small("beta", beta, alpha, least)
    if (highest := highest_share(session.scaled, beta)) is not None:
        error.highest_alpha = highest
        error.args = (f"{error} The highest alpha at this size is {highest:z.6f}.",)
    raise error

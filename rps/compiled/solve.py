"""Solves a scaled problem at any α and β, and finds where it is feasible."""

import threading
from typing import Any, NamedTuple

import numpy as np

from rps.compiled.scaling import ScaledProblem
from rps.compiled.shape import Goal
from rps.errors import InfeasibleError, out_of_reach, too_small
from rps.inputs import REACH

# The attempts at one solve: a solver's settings, and the share of demand by which the target is
# eased. The first nearly always succeeds; the rest serve problems on the very edge of feasibility.
# An interior-point method may have no verdict there, so the simplex has the last word.
_SIMPLEX = [(None, 0.0), (None, REACH)]
_INTERIOR = [((1e-11, False), 0.0), ((1e-11, True), 0.0), ((1e-10, True), 0.0)]

# Clarabel's tolerances are relative to the largest number, so it gets none above this, a step.
_WIDEST = 1e3

_lock = threading.Lock()  # compiled problems are shared, and Dask workers run threads


class Optimum(NamedTuple):
    """A solve's result. `value` is currency if the goal is a cost, and else MWh."""

    value: float
    slope: float  # per MWh of capacity
    target_price: float  # per MWh of required renewable energy
    duals: Any
    x: Any


class SolverSession:
    """One problem and goal, kept in a solver so that α and β can be changed."""

    def __init__(self, scaled: ScaledProblem, goal: Goal) -> None:
        with _lock:
            self.lp = scaled.build(goal)
        self.scaled, self._solvers = scaled, dict[Any, Any]()
        self._c, self._offset, self._b = self.lp.fill(scaled.data)
        self.price_unit = scaled.price_unit if goal in ("cost", "plan", "buy") else 1.0
        self.unit = self.price_unit * scaled.energy_unit
        self.target_binds = False  # whether it has had a price, or has failed, in any solve

    def solve(self, alpha: float = 0, beta: float = 0) -> Optimum | None:
        """The optimum for a share `alpha` and a size `beta` (MWh); None if there is none."""
        scaled, lp, status = self.scaled, self.lp, ""
        size, required = beta / scaled.energy_unit, alpha * scaled.demand / scaled.energy_unit
        for settings, ease in self._attempts(size):
            if status == "infeasible" and ease < REACH:
                continue
            eased = size + ease * min(scaled.steps, 100), max(required - ease * scaled.steps, 0)
            b = self._b + np.dot(eased, lp.moves)
            status, value, duals, x = self._solver(settings).solve(b)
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

    def _attempts(self, size: float) -> list[Any]:
        if self.scaled.options.solver == "highs":
            return _SIMPLEX
        widest = max(size, np.abs(self._c).max(), self._b[np.isfinite(self._b)].max())
        return _SIMPLEX if widest > _WIDEST * self.scaled.steps else _INTERIOR + _SIMPLEX

    def _solver(self, settings: Any) -> Any:
        if settings not in self._solvers:
            from rps.compiled.solvers import Clarabel, Highs

            lp, c = self.lp, self._c
            self._solvers[settings] = Clarabel(lp, c, *settings) if settings else Highs(lp, c)
        return self._solvers[settings]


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

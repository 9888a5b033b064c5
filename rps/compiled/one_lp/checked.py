"""Solves a linear programme (LP) in any units, and checks each answer against the LP itself.

A solver's tolerances suit numbers near 1. So the LP is scaled, and limits and penalties far above
the rest are left out, for as long as the answer shows that they do not matter. An answer is taken
only if its errors are small beside the terms of their own row, column or cost.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from rps.checks import Array
from rps.compiled.matrices import Answer, Rows
from rps.compiled.one_lp.extract import Matrices
from rps.compiled.one_lp.units import least, typical, variable_units
from rps.compiled.solvers import INTERIOR, Settings, Solvers

Indices = NDArray[np.int_]

_FAR = 1e5  # a limit that is this many times the size of x is first left out
_DEAR = 1e7  # and so is a variable that costs this many times the typical price
_ACCURACY = 1e-7  # an error may be this share of the terms that it is an error of
_ROUNDING = 1e-14  # what floating point may lose of a sum, as a share of its terms

# An attempt is a solver's settings, and which of the LP's numbers its units bring near 1. Only the
# simplex method copes with those that are then far from 1.
_INTERIOR = [(settings, "typical") for settings in INTERIOR]
_SIMPLEX: list[tuple[Settings, str]] = [(None, "typical"), (None, "least"), (None, "largest")]


class UnboundedError(ValueError):
    """An LP whose objective improves without end."""

    def __str__(self) -> str:
        return "The problem is unbounded: its objective has no best value. Add the missing limit."


class Solution(NamedTuple):
    """An optimum, in the LP's own units."""

    cost: float
    x: Array
    duals: Array  # what one unit more of each entry of b would save
    error: float  # an estimate of how far `cost` is from the true one
    terms: float  # the terms of c·x, added without their signs


class CheckedLP:
    """An LP that is scaled and kept in its solvers, to be solved for any b."""

    def __init__(self, lp: Matrices, solver: str) -> None:
        # One more variable, which is at least 0, so that a solver always has a row and a column.
        A, c = sparse.csr_array(sparse.block_diag([lp.A, [[-1.0]]])), np.append(lp.c, 0)
        A.eliminate_zeros()
        self._x_units = variable_units(A, np.append(lp.b, 0), c)
        A, c = A @ sparse.diags_array(self._x_units), c * self._x_units
        largest = abs(A).max(axis=1).toarray()
        self._row_units = np.where(largest > 0, largest, 1)
        self._rows = rows = Rows(sparse.diags_array(1 / self._row_units) @ A, lp.equalities)
        self._lp, self._c, self._magnitudes = lp, c, abs(rows.A)
        self._row_sums = self._magnitudes.sum(axis=1)
        self._is_equality = np.arange(A.shape[0]) < lp.equalities

        price = typical(c, 0.25)  # a low quantile, since half of the costs may be penalties
        self._prices = {"least": least(c), "typical": price, "largest": max(np.abs(c).max(), price)}
        self._solvers = {units: Solvers(rows, c / each) for units, each in self._prices.items()}
        self._attempts = _INTERIOR + _SIMPLEX if solver == "clarabel" else _SIMPLEX + _INTERIOR

        self._dear, self._dear_bounds = _lower_bounds(lp, np.flatnonzero(c > _DEAR * price))
        self._without_dear = None
        if self._dear.size:
            self._cheap = cheap = np.setdiff1d(np.arange(lp.c.size), self._dear)
            self._without_dear = CheckedLP(replace(lp, A=lp.A[:, cheap], c=lp.c[cheap]), solver)

    def solve(
        self, b: Array, rounding: Array, largest_cost: float | None = None
    ) -> Solution | None:
        """The optimum for this b, or None if it is proven that there is no feasible point.

        A row that is met to within the `rounding` of its entry of b is met.

        The cost's error is small beside its terms. A curve passes its `largest_cost` so far, and
        the error is then small beside the curve's costs too, even if their terms cancel.
        """
        b = np.where(np.abs(b) <= rounding, 0, b)
        try:
            return self._solve(b, rounding, largest_cost)
        except RuntimeError:  # the LP may lie just beyond the edge of what is feasible
            is_limit = ~self._is_equality[:-1]
            return self._solve(b + rounding * is_limit, rounding * ~is_limit, largest_cost)

    @np.errstate(over="ignore", invalid="ignore")  # a failed attempt may leave any numbers
    def _solve(self, b: Array, rounding: Array, largest_cost: float | None) -> Solution | None:
        if solution := self._with_dear_at_zero(b, rounding, largest_cost):
            return solution
        b, rounding = (np.append(each, 0) / self._row_units for each in (b, rounding))
        if self._needs(b)[self._row_sums == 0].any():
            return None
        b[(self._row_sums == 0) & ~self._is_equality] = np.inf
        for settings, units in self._attempts:
            found, size = self._attempt(settings, units, b)
            if found.status == "infeasible" and self._is_proof(found.duals, b, rounding, size):
                return None
            if found.status == "unbounded" and settings is None:
                raise UnboundedError
            solution = self._if_feasible(found, b, size, units) if len(found.x) else None
            if solution and self._is_accurate(solution, b, size, settings, largest_cost):
                return solution
        raise RuntimeError(
            "No solver's answer passed the check of its accuracy, so there is no result to trust. "
            "Look for numbers that are many orders of magnitude from the rest, such as a huge "
            "penalty or range, and bring them closer."
        )

    def _needs(self, b: Array) -> Array:
        """How far x = 0 is from meeting each row. Unlike a limit, a need is never idle."""
        return np.where(self._is_equality, np.abs(b), np.maximum(-b, 0))

    def _with_dear_at_zero(
        self, b: Array, rounding: Array, largest_cost: float | None
    ) -> Solution | None:
        """The optimum, if it uses none of the dear variables."""
        if self._without_dear is None or b[self._dear_bounds].any():
            return None
        if (found := self._without_dear.solve(b, rounding, largest_cost)) is None:
            return None
        lp, x, duals = self._lp, np.zeros(self._lp.c.size), found.duals
        reduced_costs = (lp.c + duals @ lp.A)[self._dear]
        x[self._cheap] = found.x
        duals[self._dear_bounds] = -reduced_costs / lp.A.sum(axis=1)[self._dear_bounds]
        return found._replace(x=x) if (reduced_costs >= 0).all() else None

    def _attempt(self, settings: Settings, units: str, b: Array) -> tuple[Answer, float]:
        """One solver's answer, and the size of x. That grows while a far limit proves to bind."""
        needs = self._needs(b)
        size = typical(needs) if needs.any() else least(b)
        while True:
            largest = max(size, needs.max())
            unit = {"least": max(least(b), 1e-9 * size), "typical": size, "largest": largest}[units]
            far = (b > _FAR * largest * self._row_sums) & ~self._is_equality
            found = self._solvers[units].solve(settings, np.where(far, np.inf, b) / unit)
            x, duals = np.asarray(found.x) * unit, found.duals * self._prices[units]
            broken = far & np.isfinite(b)
            if found.status == "optimal":
                broken &= self._rows.A @ x > b
            if found.status not in ("optimal", "unbounded") or not broken.any():
                return found._replace(x=x, duals=duals * ~far if duals.size else duals), size
            size = (b[broken] / self._row_sums[broken]).min()

    def _is_proof(self, weights: Array, b: Array, rounding: Array, size: float) -> bool:
        """Whether the rows, with these weights, add up to "0 ≤ a number below its rounding"."""
        left_over = np.abs(weights @ self._rows.A) - _ROUNDING * np.abs(weights) @ self._magnitudes
        doubt = np.maximum(left_over, 0).sum() * 10 * max(size, self._needs(b).max())
        b = np.where(weights == 0, 0, b)
        return bool(weights @ b < -doubt - np.abs(weights) @ (_ROUNDING * np.abs(b) + rounding))

    def _if_feasible(self, found: Answer, b: Array, size: float, units: str) -> Solution | None:
        """The solution with its error, if both x and the duals meet their constraints."""
        A, c, x, limited = self._rows.A, self._c, np.asarray(found.x), np.isfinite(b)
        b, duals = np.where(limited, b, 0), found.duals * c.any()  # with no cost, they are all 0
        duals = np.where(self._is_equality, duals, np.maximum(duals, 0))
        slack = np.where(limited, b - A @ x, 0)
        violation = np.where(self._is_equality, np.abs(slack), np.maximum(-slack, 0))
        residual = np.abs(c + duals @ A)
        row_terms = self._magnitudes @ np.abs(x) + np.abs(b)
        column_terms = np.abs(duals) @ self._magnitudes + np.abs(c)

        # A row or column whose terms are all next to 0 is held against a floor. That of a row with
        # a constant is low enough not to hide a small need among large ones.
        needs, price = self._needs(b), self._prices["typical"]
        least_need = needs[needs > _ROUNDING * typical(needs)].min(initial=np.inf)
        row_floor = np.where(b == 0, size, min(size, 1e3 * least_need)) / 10
        if not (violation <= _ACCURACY * (row_terms + row_floor)).all():
            return None
        if not (residual <= _ACCURACY * (column_terms + max(price, self._prices[units]))).all():
            return None

        # To first order, a row's slack costs its dual, and a column's residual its variable.
        error = np.abs(duals) @ np.abs(slack) + residual @ np.abs(x)
        # A number that the solver overlooked has no part in those, so assume the worst of it.
        error += violation[(b != 0) & (violation > 1e-3 * row_terms)].sum() * np.abs(c).max()
        error += residual[(c != 0) & (residual > 1e-3 * column_terms)].sum() * np.abs(b).max()
        error += np.finfo(float).eps * (np.abs(duals) @ row_terms)

        offset = self._lp.offset
        cost, terms = c @ x + offset, np.abs(c) @ np.abs(x)
        if abs(cost) <= error <= _ACCURACY * (abs(offset) or np.inf):
            cost = 0.0
        duals[slack > 1e-3 * (row_terms + size)] = 0  # there, an interior point leaves only noise
        return Solution(
            cost, (x * self._x_units)[:-1], (duals / self._row_units)[:-1], error, terms
        )

    def _is_accurate(
        self, found: Solution, b: Array, size: float, settings: Settings, largest_cost: float | None
    ) -> bool:
        """Whether the error is small, or no more than the rounding of the simplex method."""
        one_term = size * self._prices["typical"]
        if largest_cost is not None:
            scale = max(min(found.terms, abs(found.cost)), 1e-3 * largest_cost)
        else:  # a cost of 0 has no terms, so it is held against the least that a term could be
            scale = max(found.terms, min(one_term / 100, 10 * least(b) * least(self._c)))
        dual_terms = (
            np.abs(found.duals) @ (abs(self._lp.A) @ np.abs(found.x)) if not settings else 0
        )
        rounding = _ROUNDING * min(10 * (found.terms + one_term), 2 * dual_terms)
        return found.error <= _ACCURACY * scale + rounding


def _lower_bounds(lp: Matrices, variables: Indices) -> tuple[Indices, Indices]:
    """Those of the variables that have a lower bound, and the row of each one's bound."""
    is_bound = (np.diff(lp.A.indptr) == 1) & (lp.A.sum(axis=1) < 0)
    rows = lp.equalities + np.flatnonzero(is_bound[lp.equalities :])
    columns = lp.A.indices[lp.A.indptr[rows]]
    bounded, _, where = np.intersect1d(variables, columns, return_indices=True)
    return bounded, rows[where]

"""Solves a linear programme (LP) in any units, and checks each answer against the LP itself.

A solver's tolerances suit numbers near 1. So the LP is scaled, and limits far above the rest are
left out for as long as the answer keeps to them. Scaling only helps the solver. Whether an answer
is taken depends on its errors, each measured against the terms of its own row, column or cost.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import lsqr

from rps.checks import Array
from rps.compiled.extract import Matrices
from rps.compiled.matrices import Rows
from rps.compiled.solvers import INTERIOR, Answer, Solvers

_FAR = 1e5  # numbers that are further apart than this factor do not suit one unit
_ACCURACY = 1e-7  # an answer's errors may be this share of the terms that they are errors of
_ROUNDING = 1e-14  # what floating point may lose of a sum, as a share of its terms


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
        self._x_units = _variable_units(A, c)
        A = A @ sparse.diags_array(self._x_units)
        largest = abs(A).max(axis=1).toarray()
        self._row_units = np.where(largest > 0, largest, 1)
        self._rows = Rows(sparse.diags_array(1 / self._row_units) @ A, lp.equalities)
        self._c, self._offset = c * self._x_units, lp.offset
        self._magnitudes = abs(self._rows.A)
        self._row_sums = self._magnitudes.sum(axis=1)
        self._is_equality = np.arange(A.shape[0]) < lp.equalities

        # Each attempt has a solver's settings, and says whether its units suit the smallest numbers
        # in place of the typical ones. Only the simplex method copes with the large ones then.
        interior, simplex = [(each, False) for each in INTERIOR], [(None, False), (None, True)]
        self._attempts = interior + simplex if solver == "clarabel" else simplex + interior
        self._price, self._least_price = _typical(self._c), _least(self._c)
        self._price_units = {False: self._price, True: min(self._price, self._least_price)}
        self._solvers = {
            fine: Solvers(self._rows, self._c / unit) for fine, unit in self._price_units.items()
        }

    def solve(self, b: Array, cost_scale: float = np.inf) -> Solution | None:
        """The optimum for this b, or None if it is proven that there is no feasible point.

        The cost's error is small beside its terms. Where those cancel, it is also small beside
        the cost itself or `cost_scale`, whichever is larger.
        """
        b = np.append(b, 0) / self._row_units
        # The rows that x = 0 does not meet set the size of x. A limit may never bind.
        needs = np.where(self._is_equality, np.abs(b), np.maximum(-b, 0))
        if needs[self._row_sums == 0].any():
            return None
        size = _typical(needs) if needs.any() else _least(b[self._row_sums > 0])
        least_need = _least(needs[needs > _ROUNDING * size]) if needs.any() else np.inf
        status = ""
        for settings, fine in self._attempts:
            while True:
                unit = min(size, _least(b)) if fine else size
                far = (b > _FAR * max(size, needs.max()) * self._row_sums) & ~self._is_equality
                found = self._solvers[fine].solve(settings, np.where(far, np.inf, b) / unit)
                status, x = found.status, np.asarray(found.x) * unit
                left_out = far & np.isfinite(b) & (self._row_sums > 0)
                broken = left_out & (self._rows.A @ x > b) if x.size else left_out
                if not broken.any() or not (x.size or status == "unbounded"):
                    break
                size = (b[broken] / self._row_sums[broken]).min()
            if status == "infeasible" and self._is_proof(found, b, max(size, needs.max())):
                return None
            if status == "unbounded" and settings is None:
                raise UnboundedError
            if x.size:
                duals = found.duals * self._price_units[fine]
                if solution := self._checked(x, duals, b, size, least_need, cost_scale):
                    return solution
        raise RuntimeError(
            f"No solver's answer passed the check of its accuracy (the last status was "
            f"{status!r}), so there is no result to trust. Look for numbers that are many orders "
            "of magnitude from the rest, such as a huge penalty, and bring them closer."
        )

    def _is_proof(self, found: Answer, b: Array, size: float) -> bool:
        """Whether the rows, weighted by the duals, add up to 0 ≤ a number that is below 0."""
        used = found.duals != 0
        weights, limits = found.duals[used], b[used]
        left_over = np.abs(found.duals @ self._rows.A)
        left_over = left_over[left_over > _ROUNDING * (np.abs(found.duals) @ self._magnitudes)]
        doubt = 10 * size * left_over.sum() + 100 * _ROUNDING * np.abs(weights) @ np.abs(limits)
        return bool(weights @ limits < -doubt)

    def _checked(
        self, x: Array, duals: Array, b: Array, size: float, least_need: float, cost_scale: float
    ) -> Solution | None:
        """The solution, if it is feasible and its cost is accurate."""
        A, c, limited = self._rows.A, self._c, np.isfinite(b)
        b = np.where(limited, b, 0)
        duals = np.where(self._is_equality, duals, np.maximum(duals, 0)) if c.any() else 0 * duals
        slack = np.where(limited, b - A @ x, 0)
        violation = np.where(self._is_equality, np.abs(slack), np.maximum(-slack, 0))
        row_terms = self._magnitudes @ np.abs(x) + np.abs(b)
        negligible = _ACCURACY * np.where(b == 0, size, min(size, 1e3 * least_need)) / 10
        if not (violation <= _ACCURACY * row_terms + negligible).all():
            return None

        # To first order, a violation costs its row's dual, and a column's residual its variable.
        residual = np.abs(c + duals @ A)
        error = np.abs(duals) @ np.abs(slack) + residual @ np.abs(x)
        # A number that the solver overlooked is missing from those, so assume the worst of it.
        column_terms = np.abs(duals) @ self._magnitudes + np.abs(c)
        error += violation[(b != 0) & (violation > 1e-3 * row_terms)].sum() * np.abs(c).max()
        error += residual[(c != 0) & (residual > 1e-3 * column_terms)].sum() * np.abs(b).max()

        cost, terms = c @ x + self._offset, np.abs(c) @ np.abs(x)
        rounding = _ROUNDING * (np.abs(duals) @ row_terms)
        # A cost of 0 has no terms. It is measured against the least that any term could be.
        nothing = min(size * self._price / 100, 10 * _least(b) * self._least_price)
        allowed = _ACCURACY * max(min(terms, max(abs(cost), cost_scale)), nothing) + rounding
        if not error <= allowed:
            return None
        error += rounding / 50
        cost = cost if abs(cost) > error else 0.0
        x, duals = x * self._x_units, duals / self._row_units
        return Solution(float(cost), x[:-1], duals[:-1], float(error), float(terms))


def _variable_units(A: sparse.csr_array, c: Array) -> Array:
    """A unit for each variable, such that the coefficients within each row are alike."""
    (height, width), entries = A.shape, A.tocoo()
    shared = np.diff(A.indptr)[entries.row] > 1  # a bound on one variable says nothing of its unit
    rows, columns = entries.row[shared], height + entries.col[shared]
    logs, each = np.log2(np.abs(entries.data[shared])), np.arange(rows.size)
    where = np.tile(each, 2), np.concatenate((rows, columns))
    pairs = sparse.csr_array((np.ones(2 * rows.size), where), shape=(rows.size, height + width))

    # Fit log |coefficient| as its row's part plus its column's. Later rounds discount outliers.
    parts, weights = np.zeros(height + width), np.ones(rows.size)
    for _ in range(3):
        steps = 1 / np.sqrt(np.maximum(weights**2 @ pairs, 1e-9))  # so that it converges quickly
        weighted = sparse.diags_array(weights) @ pairs @ sparse.diags_array(steps)
        misfit = weights * (logs - pairs @ parts)
        parts += steps * lsqr(weighted, misfit, atol=1e-3, btol=1e-3, iter_lim=100)[0]
        weights = 1 / np.maximum(np.abs(logs - pairs @ parts), 1)
    log_units = -parts[height:]

    # Groups of variables that share no row are put in units in which their costs are alike.
    groups = connected_components(pairs.T @ pairs, directed=False)[1][height:]
    log_costs = pd.Series(np.log2(np.where(c == 0, np.nan, np.abs(c))) + log_units)
    typical = log_costs.groupby(groups).quantile(0.5, interpolation="lower").fillna(0)
    return 2 ** (log_units - typical[groups].to_numpy())


def _typical(numbers: Array) -> float:
    """The median size of those that are not 0. A size that is repeated counts once."""
    sizes = np.unique(np.abs(numbers[numbers != 0]))
    return float(sizes[(sizes.size - 1) // 2]) if sizes.size else 1.0


def _least(numbers: Array) -> float:
    """The least size of those that are finite and not 0."""
    sizes = np.abs(numbers[(numbers != 0) & np.isfinite(numbers)])
    return float(sizes.min()) if sizes.size else 1.0

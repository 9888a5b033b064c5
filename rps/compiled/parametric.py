"""A user's LP, scaled and kept in a solver, to be solved at any value of a parameter."""

from typing import NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from rps.checks import Array
from rps.compiled.extract import extract
from rps.compiled.matrices import Rows
from rps.compiled.solvers import Answer, Clarabel, Highs
from rps.errors import InfeasibleError

# Clarabel's tolerance at each attempt, and whether it refines its linear solves. HiGHS comes last.
_INTERIOR = [(1e-11, False), (1e-11, True), (1e-9, True)]

# An optimum is taken once its estimated error is below this share of the cost's terms.
_ACCURACY = 1e-8


class Optimum(NamedTuple):
    """A solve's result, in the problem's own units."""

    cost: float
    duals: Array  # what one unit more of each row's right-hand side would save
    noise: float  # the difference below which two such costs count as equal


class ParametricLP:
    """Minimise c·x subject to A x ≤ b(t), where b is affine in the parameter t.

    Attributes:
        change: How each row's right-hand side changes for one unit more of t.
        unit: A change in t that moves some right-hand side by a typical amount.
        variables: The number of variables.
    """

    def __init__(
        self, problem: cp.Problem, parameter: cp.Parameter, start: float, end: float, solver: str
    ) -> None:
        self._start, self._end, self._solver = start, end, solver
        # Values are measured from the one nearest 0, so that a huge range costs no precision.
        self._near = min(max(0.0, start), end)
        far = start if self._near - start > end - self._near else end
        lp, self.change = extract(problem, parameter, self._near, far)
        self.variables = lp.c.size

        # The solvers want numbers near 1. So each row is divided by its largest coefficient, and
        # then b and c by their typical sizes.
        largest = abs(lp.A).max(axis=1).toarray().ravel()
        largest[largest == 0] = 1
        x_unit = _typical(
            np.r_[lp.b, lp.b + (far - self._near) * self.change] / np.tile(largest, 2)
        )
        self._row_units, self._offset = largest * x_unit, lp.offset
        self._cost_unit = _typical(lp.c) * x_unit
        self._b, self._change = lp.b / self._row_units, self.change / self._row_units
        self.unit = float(1 / (np.abs(self._change).max() or 1))
        rows = Rows(sparse.diags_array(1 / largest) @ lp.A, lp.equalities)
        self._checked = _CheckedSolver(rows, lp.c * x_unit / self._cost_unit, solver)

    def solve(self, value: float) -> Optimum | None:
        """The optimum where the parameter is `value`; None if that is infeasible."""
        b = self._b + (value - self._near) * self._change
        if (found := self._checked.solve(b)) is None:
            return None
        terms, error = self._checked.accuracy(found, b)
        return Optimum(
            found.value * self._cost_unit + self._offset,
            found.duals * self._cost_unit / self._row_units,
            (1e-9 * max(terms, 1e-3) + 2 * error) * self._cost_unit,
        )

    def feasible_range(self, start_is_feasible: bool, end_is_feasible: bool) -> tuple[float, float]:
        """The lowest and the highest feasible value in the range.

        Raises:
            InfeasibleError: There is none.
        """
        lowest = self._start if start_is_feasible else self._edge(lowest=True)
        highest = self._end if end_is_feasible else self._edge(lowest=False)
        apart = highest - lowest > 1e-9 * max(abs(lowest), self.unit)
        if apart or (start_is_feasible and end_is_feasible):
            return lowest, highest
        only = highest if end_is_feasible else lowest  # they differ by the solver's noise alone
        return only, only

    def _edge(self, lowest: bool) -> float:
        """An edge of the feasible values, from one LP in which the parameter is a variable."""
        rows, reach = self._checked.rows, np.array([self._start, self._end]) - self._near
        column = -self._change[:, None] * self.unit
        A = sparse.block_array([[rows.A, column], [None, np.array([[-1.0], [1.0]])]])
        c = np.r_[np.zeros(self.variables), 1 if lowest else -1]
        b = np.r_[self._b, reach * [-1, 1] / self.unit]
        found = _CheckedSolver(Rows(A, rows.equalities), c, self._solver).solve(b)
        if found is None:
            raise InfeasibleError(
                f"The problem is infeasible for every value from {self._start:.9g} to "
                f"{self._end:.9g}. Widen the range, or relax a constraint."
            )
        edge = self._near + found.x[-1] * self.unit
        return min(max(edge if abs(edge) > 1e-9 * self.unit else 0.0, self._start), self._end)


class _CheckedSolver:
    """Tries the solvers in turn, until one's optimum passes a check against the LP itself."""

    def __init__(self, rows: Rows, c: Array, solver: str) -> None:
        self.rows, self._c = rows, c
        self._attempts = [*_INTERIOR, None] if solver == "clarabel" else [None, *_INTERIOR]
        self._solvers: dict[object, Clarabel | Highs] = {}

    def solve(self, b: Array) -> Answer | None:
        status = ""
        for settings in self._attempts:
            if settings not in self._solvers:
                lp, c = self.rows, self._c
                self._solvers[settings] = Clarabel(lp, c, *settings) if settings else Highs(lp, c)
            found = self._solvers[settings].solve(b)
            status = found.status
            if status == "infeasible":
                return None
            if status == "unbounded":
                raise ValueError("The problem is unbounded: its cost has no least value.")
            if status == "optimal":
                terms, error = self.accuracy(found, b)
                if error <= _ACCURACY * max(terms, 1e-2):
                    return found
                status = "inaccurate"
        raise RuntimeError(
            f"The solver stopped with status {status!r}, so there is no result to trust. Choose "
            "units in which the problem's numbers are closer to each other."
        )

    def accuracy(self, found: Answer, b: Array) -> tuple[float, float]:
        """The cost's terms added without their signs, and a first-order estimate of its error."""
        A, equalities, x, duals = (
            self.rows.A,
            self.rows.equalities,
            np.asarray(found.x),
            found.duals,
        )
        violation = A @ x - b
        violation[equalities:] = np.maximum(violation[equalities:], 0)
        if np.abs(violation).max() > 1e-6 * max(np.abs(x).max(), 1e-2):
            return 0.0, np.inf
        error = abs(duals @ violation) + abs(x @ (A.T @ duals + self._c))
        return float(np.abs(self._c) @ np.abs(x)), float(error + abs(self._c @ x + b @ duals))


def _typical(numbers: Array) -> float:
    """The median size. Each counts once, so a repeated "no limit" such as 1e9 does not sway it."""
    sizes = np.unique(np.abs(numbers))
    sizes = sizes[sizes > 1e-14 * sizes.max(initial=0)]
    return float(sizes[(sizes.size - 1) // 2]) if sizes.size else 1.0

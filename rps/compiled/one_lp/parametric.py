"""A user's LP, kept in a solver to be solved at any value of a parameter."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
from scipy import sparse

from rps.compiled.interrupt import MANY_ROWS
from rps.compiled.one_lp.checked import CheckedLP, Solution
from rps.compiled.one_lp.extract import extract
from rps.errors import InfeasibleError

_PROMISED = 1e-6  # the most error in a curve, as a share of its largest cost


class ParametricLP:
    """Minimise c·x subject to A x ≤ b(t), where b is affine in the parameter t.

    Attributes:
        change: How each row's right-hand side changes for one unit more of t.
    """

    def __init__(
        self, problem: cp.Problem, parameter: cp.Parameter, start: float, end: float, solver: str
    ) -> None:
        self._start, self._end, self._solver = start, end, solver
        # Values are measured from the one nearest 0, so that a huge range costs no precision.
        self._near = min(max(0.0, start), end)
        far = start if self._near - start > end - self._near else end
        self._lp, self.change = extract(problem, parameter, self._near, far)
        self._checked = CheckedLP(self._lp, solver)
        self._largest_cost = self._largest_error = 0.0

    def solve(self, value: float) -> Solution | None:
        """The optimum where the parameter is `value`; None if that is infeasible."""
        try:
            return self._solve(value, precision=1e-15)
        except RuntimeError:  # the value's own error may have left a need too tiny to be met
            return self._solve(value, precision=1e-12)

    def _solve(self, value: float, precision: float) -> Solution | None:
        """The optimum, if `value` is known to this share of itself."""
        moved = (value - self._near) * self.change
        b, rounding = self._lp.b + moved, self._lp.rounding + precision * np.abs(moved)
        if found := self._checked.solve(b, rounding, self._largest_cost):
            rest = np.where(np.abs(b) <= rounding, b, 0)  # which was taken as 0
            error_of_b = np.abs(rest) + np.finfo(float).eps * np.abs(self._lp.b)
            error = found.error + float(np.abs(found.duals) @ error_of_b)
            self._largest_cost = max(self._largest_cost, abs(found.cost))
            self._largest_error = max(self._largest_error, error)
        return found

    def check_accuracy(self) -> None:
        """Refuse the costs so far, if one may be off by more than is promised."""
        if 0 < _PROMISED * self._largest_cost < self._largest_error:
            raise RuntimeError(
                f"The cost is a small difference of large terms: it is at most "
                f"{self._largest_cost:.3g}, and may be off by {self._largest_error:.3g}. Take out "
                "the terms that cancel, or narrow the range."
            )

    def edge(self, lowest: bool) -> tuple[float, float]:
        """The lowest or the highest feasible value in the range, and how far off it may be.

        It takes one LP, in which the parameter is a variable.

        Raises:
            InfeasibleError: No value is feasible.
        """
        lp, near = self._lp, self._near
        # An inequality with no variable limits the parameter itself, in whatever unit that has.
        alone = (abs(lp.A).sum(axis=1) == 0) & (np.arange(lp.b.size) >= lp.equalities)
        below, above = alone & (self.change > 0), alone & (self.change < 0)
        least = np.max(-lp.b[below] / self.change[below], initial=self._start - near)
        most = np.min(-lp.b[above] / self.change[above], initial=self._end - near)
        edge_lp = replace(
            lp,
            c=np.append(np.zeros(lp.c.size), 1 if lowest else -1),
            offset=0.0,
            A=sparse.block_array(
                [[lp.A, -self.change[:, None]], [None, np.array([[-1], [1]])]], format="csr"
            ),
            b=np.append(lp.b, [-least, most]),
            rounding=np.append(lp.rounding, [0, 0]),
        )
        solver = self._solver if lp.b.size >= MANY_ROWS else "highs"  # which is exact to rounding
        found = CheckedLP(edge_lp, solver).solve(edge_lp.b, edge_lp.rounding)
        if found is None:
            raise InfeasibleError(
                f"The problem is infeasible for every value from {self._start:.9g} to "
                f"{self._end:.9g}. Widen the range, or relax a constraint."
            )
        edge = near + float(np.clip(found.cost if lowest else -found.cost, least, most))
        return min(max(edge, self._start), self._end), found.error + 1e-15 * abs(edge)

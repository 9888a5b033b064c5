"""Clarabel and HiGHS on a compiled problem. Each is set up once, and then only b changes."""

from typing import Any, NamedTuple

import clarabel
import highspy
import numpy as np
from scipy import sparse

from rps.checks import Array
from rps.compiled.matrices import Rows

_HIGHS = {
    "output_flag": False,
    "presolve": "off",  # which would throw the basis away
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}


class Answer(NamedTuple):
    """A solver's verdict. The `duals` are what a unit more of each entry of b would save."""

    status: str  # "optimal", "infeasible", or whatever else the solver stopped with
    value: float = np.nan
    duals: Any = None
    x: Any = None


class Clarabel:
    """An interior-point method, to `tolerance`. To `refine` its linear solves doubles its time."""

    def __init__(self, lp: Rows, c: Array, tolerance: float, refine: bool) -> None:
        self._lp, self._c, self._tolerance, self._refine = lp, c, tolerance, refine
        self._solver: Any = None

    def solve(self, b: Array) -> Answer:
        """The optimum for this b, and, if the problem has ties, the best of them as `x`."""
        lp, real = self._lp, np.isfinite(b)  # a limit of inf is no limit
        A = lp.A if real.all() else lp.A[real]
        if self._solver is None:
            self._solver = self._set_up(self._c, A, b[real], self._tolerance)
        else:
            self._solver.update(b=b[real].tolist())
        found = self._solver.solve()
        if found.status != clarabel.SolverStatus.Solved:
            infeasible = found.status == clarabel.SolverStatus.PrimalInfeasible
            return Answer("infeasible" if infeasible else str(found.status))
        duals = np.zeros(b.size)
        duals[real] = found.z
        if lp.ties is None:
            return Answer("optimal", found.obj_val, duals, found.x)

        # Held to the optimal cost, a problem has next to no interior, so it is given a little.
        tolerance = max(self._tolerance, 1e-10)
        budget = found.obj_val + tolerance * max(np.abs(self._c).sum(), abs(found.obj_val))
        within = sparse.vstack((A, self._c[None]), format="csc")
        best = self._set_up(lp.ties, within, np.append(b[real], budget), tolerance).solve()
        if best.status != clarabel.SolverStatus.Solved:
            return Answer(str(best.status))
        return Answer("optimal", found.obj_val, duals, np.array(best.x))

    def _set_up(self, c: Array, A: Any, b: Array, tolerance: float) -> Any:
        settings, equalities = clarabel.DefaultSettings(), self._lp.equalities
        settings.verbose = settings.presolve_enable = False
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
        settings.iterative_refinement_enable = self._refine
        settings.direct_solve_method = "qdldl"  # one thread, so that results repeat
        cones = [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(b.size - equalities)]
        return clarabel.DefaultSolver(sparse.csc_array((c.size, c.size)), c, A, b, cones, settings)


class Highs:
    """A simplex method. Each solve starts from the last one's basis."""

    def __init__(self, lp: Rows, c: Array) -> None:
        self._lp, self._c, A = lp, c, lp.bounded.A
        self._limits = np.repeat([-np.inf, np.inf], sum(A.shape))  # of the variables, then rows
        self._lower: Array = self._limits[: sum(A.shape)]
        self._upper: Array = self._limits[sum(A.shape) :]
        self._numbers = np.arange(max(A.shape), dtype=np.int32)
        highs: Any = highspy.Highs()
        self._highs = highs
        for name, value in _HIGHS.items():
            highs.setOptionValue(name, value)
        shape = c.size, A.shape[0], A.nnz, int(highspy.MatrixFormat.kColwise)
        limits = *np.zeros((2, c.size)), *np.zeros((2, A.shape[0]))  # each solve sets them
        matrix = A.indptr, A.indices, A.data, np.zeros(c.size, dtype=np.int32)
        highs.passModel(*shape, int(highspy.ObjSense.kMinimize), 0.0, c, *limits, *matrix)

    def solve(self, b: Array) -> Answer:
        """The optimum for this b, and, if the problem has ties, the best of them as `x`."""
        lp, lower, upper, width = self._lp, self._lower, self._upper, self._c.size
        _, entry, limit, scale, least = lp.bounded
        self._limits[limit] = b * scale
        lower[width : width + lp.equalities] = b[: lp.equalities]
        if (status := self._run(lower, upper)) != "optimal":
            return Answer(status)
        value, found = self._highs.getObjectiveValue(), self._highs.getSolution()
        reduced = np.fromiter(found.col_dual + found.row_dual, float, lower.size)
        duals = np.maximum(-scale * reduced[entry], least)
        if lp.ties is None:
            return Answer("optimal", value, duals, found.col_value)

        # The optima are the points at which every limit that has a price binds.
        floor = np.where(reduced < -1e-9, upper, lower)
        ceiling = np.where(reduced > 1e-9, lower, upper)
        self._highs.changeColsCost(width, self._numbers, lp.ties)
        status, x = self._run(floor, ceiling), np.array(self._highs.getSolution().col_value)
        self._highs.changeColsCost(width, self._numbers, self._c)
        return Answer(status, value, duals, x)

    def _run(self, lower: Array, upper: Array) -> str:
        highs, width = self._highs, self._c.size
        highs.changeColsBounds(width, self._numbers, lower[:width], upper[:width])
        highs.changeRowsBounds(lower.size - width, self._numbers, lower[width:], upper[width:])
        highs.run()
        if (status := highs.getModelStatus()) == highspy.HighsModelStatus.kOptimal:
            return "optimal"
        highs.clearSolver()  # the next attempt starts afresh
        return highs.modelStatusToString(status).lower()

"""The attempts at an LP, and Clarabel. Each solver is set up once, and then only b changes."""

import clarabel
import numpy as np
from scipy import sparse

from rps.checks import Array
from rps.compiled.interrupt import Interruptible
from rps.compiled.matrices import Answer, Rows
from rps.compiled.simplex import Highs

Settings = tuple[float, bool] | None  # Clarabel's tolerance and refinement, or None for HiGHS

# Clarabel's attempts, in order. The first nearly always succeeds. The others serve problems on the
# very edge of feasibility, where it may still reach no verdict, and then HiGHS decides.
INTERIOR: list[Settings] = [(1e-11, False), (1e-11, True), (1e-10, True)]

# Up to this many rows, which is a day of quarter-hours with every option, Clarabel breaks ties with
# the cost held to its least value. That problem has next to no interior, and on longer horizons it
# often runs out of iterations. There, the constraints that bind are held instead.
_FEW_ROWS = 5_000

_SOLVED = clarabel.SolverStatus.Solved


class Solvers:
    """The solvers of one LP. Each is set up on first use, and kept for the next b."""

    def __init__(self, lp: Rows, c: Array, start_near_interior: bool = False) -> None:
        self._lp, self._c, self._start_near_interior = lp, c, start_near_interior
        self._kept: dict[Settings, Clarabel | Highs] = {}

    def solve(self, settings: Settings, b: Array, break_ties: bool = True) -> Answer:
        """One attempt, by the solver with these `settings`."""
        # The solver is put back only afterwards, so an interrupted one is never used again.
        solver = self._kept.pop(settings, None) or self._new(settings, b)
        answer = solver.solve(b, break_ties)
        if settings is None or answer.status == "optimal":  # a failed Clarabel only takes memory
            self._kept[settings] = solver
        return answer

    def highs(self) -> Highs:
        """The simplex method, with the basis that it last had."""
        highs = self._kept.get(None)
        self._kept[None] = highs = highs if isinstance(highs, Highs) else Highs(self._lp, self._c)
        return highs

    def _new(self, settings: Settings, b: Array) -> "Clarabel | Highs":
        if settings:
            return Clarabel(self._lp, self._c, *settings)
        highs = Highs(self._lp, self._c)
        if self._start_near_interior:
            interior = self._new(INTERIOR[0], b).solve(b)
            if interior.status == "optimal":
                highs.start_near(b, interior)
        return highs


class Clarabel:
    """An interior-point method, to `tolerance`. To `refine` its linear solves doubles its time."""

    def __init__(self, lp: Rows, c: Array, tolerance: float, refine: bool) -> None:
        self._lp, self._c, self._tolerance, self._refine = lp, c, tolerance, refine
        self._solver: clarabel.DefaultSolver | None = None
        self._finite = np.empty(0, dtype=bool)  # the rows that the solver was set up with
        self._interruptible = Interruptible(lp.A.shape[0])

    def solve(self, b: Array, break_ties: bool = True) -> Answer:
        """The optimum for this b, and, if the problem has ties, the best of them as `x`."""
        lp, finite = self._lp, np.isfinite(b)  # a limit of inf is no limit
        A, limits = lp.A if finite.all() else lp.A[finite], b[finite]
        if self._solver is None or (finite != self._finite).any():
            self._solver = self._set_up(self._c, A, limits, lp.equalities, self._tolerance)
            self._finite = finite
        else:
            self._solver.update(b=limits.tolist())
        found = self._run(self._solver)
        status, duals = str(found.status), np.zeros(b.size)
        duals[finite] = found.z
        if status.endswith("PrimalInfeasible"):
            return Answer("nearly infeasible" if "Almost" in status else "infeasible", duals=duals)
        if status.endswith("DualInfeasible"):
            return Answer("unbounded")
        if found.status != _SOLVED:
            return Answer(status, found.obj_val, duals, found.x)
        if lp.ties is None or not break_ties:
            return Answer("optimal", found.obj_val, duals, found.x)

        tolerance, equalities = max(self._tolerance, 1e-10), lp.equalities
        budget = found.obj_val + tolerance * max(np.abs(self._c).sum(), abs(found.obj_val))
        few_rows = A.shape[0] <= _FEW_ROWS
        if few_rows:
            A, limits = sparse.vstack((A, self._c[None]), format="csc"), np.append(limits, budget)
        else:
            self._solver = None  # frees its memory for the next one
            A, limits, equalities = _optimal_face(A, limits, equalities, found)
        best = self._run(self._set_up(lp.ties, A, limits, equalities, tolerance))
        if best.status != _SOLVED:
            return Answer(str(best.status))
        x = np.array(best.x)
        if not few_rows and self._c @ x > budget:
            return Answer("dearer after breaking ties")
        return Answer("optimal", found.obj_val, duals, x)

    def _set_up(
        self, c: Array, A: sparse.csc_array, b: Array, equalities: int, tolerance: float
    ) -> clarabel.DefaultSolver:
        settings = clarabel.DefaultSettings()
        settings.verbose = settings.presolve_enable = False
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
        settings.max_iter = 500  # a store that holds weeks of demand takes up to 170
        settings.iterative_refinement_enable = self._refine
        settings.direct_solve_method = "qdldl"  # one thread, so that results repeat
        cones = [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(b.size - equalities)]
        return clarabel.DefaultSolver(sparse.csc_array((c.size, c.size)), c, A, b, cones, settings)

    def _run(self, solver: clarabel.DefaultSolver) -> clarabel.DefaultSolution:
        stopped: list[bool] = []
        if self._interruptible.long:
            solver.set_termination_callback(lambda _: bool(stopped))  # asked in each iteration
        return self._interruptible.run(solver.solve, stop=lambda: stopped.append(True))


def _optimal_face(
    A: sparse.csc_array, b: Array, equalities: int, optimum: clarabel.DefaultSolution
) -> tuple[sparse.csc_array, Array, int]:
    """A, b and the number of equalities of the set of all optima.

    An interior-point method ends in the middle of that set. So a row that binds there, with a dual
    above its slack, binds at every optimum, and becomes an equality.
    """
    binds = np.array(optimum.z) > np.array(optimum.s)
    binds[:equalities] = True
    held = np.where(binds, A @ np.array(optimum.x), b)  # so that the equalities agree exactly
    order = np.argsort(~binds, kind="stable")
    return A[order], held[order], int(binds.sum())

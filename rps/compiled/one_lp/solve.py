"""`rps.solve`: a CVXPY linear programme, solved in whatever units it is written."""

import math
from types import SimpleNamespace

import cvxpy as cp

from rps import checks
from rps.compiled import cvxpy_lock, limits
from rps.compiled.one_lp import extract
from rps.compiled.one_lp.checked import CheckedLP, UnboundedError
from rps.errors import InfeasibleError
from rps.inputs import SOLVERS


def solve(problem: cp.Problem, solver: str = "clarabel") -> float:
    """The optimal value of a linear programme (LP), in the unit of its objective.

    Like `problem.solve`, it sets the problem's status and value, the variables' values and the
    constraints' duals. It also scales the LP, checks the answer, and can be stopped with Ctrl-C.

    Args:
        problem: Any CVXPY problem that reduces to an LP. It may minimise or maximise.
        solver: "clarabel" or "highs". The other is tried if this one's answer fails the check.

    Raises:
        InfeasibleError: No point meets all the constraints.
        ValueError: The problem is no LP, is unbounded, or is too large.
        RuntimeError: No solver reached an accurate answer.
    """
    checks.choice("solver", solver, SOLVERS)
    with cvxpy_lock:
        extract.check_linear(problem)
        if not problem.variables():  # CVXPY has no matrices for it, and just evaluates it
            problem.solve()
            return _value(problem)
        limits.check_problem(problem)
        lp, chain, inverse = extract.compiled(problem)

    # CVXPY is handed the result in the form in which Clarabel gives it.
    result = SimpleNamespace(status="PrimalInfeasible", z=None, solve_time=None, iterations=None)
    try:
        if found := CheckedLP(lp, solver).solve(lp.b, lp.rounding):
            vars(result).update(status="Solved", obj_val=found.cost, x=found.x, z=found.duals)
    except UnboundedError:
        result.status = "DualInfeasible"
    with cvxpy_lock:
        problem.unpack_results(result, chain, inverse)
        return _value(problem)


def _value(problem: cp.Problem) -> float:
    if problem.status == cp.INFEASIBLE:
        raise InfeasibleError(
            "The problem is infeasible: no point meets all its constraints. Lower the target, or "
            "relax a limit."
        )
    if problem.status == cp.UNBOUNDED:
        raise UnboundedError
    if not math.isfinite(problem.value):
        raise ValueError("The objective's constant term is NaN or infinite. Check its data.")
    return float(problem.value)

"""The matrices of a user's CVXPY problem, and how one parameter moves them.

Only CVXPY's public interface is used. Anything that would make the least cost other than convex
and piecewise linear in the parameter is refused.
"""

from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from rps.checks import Array


@dataclass(frozen=True, eq=False)
class Matrices:
    """Minimise c·x + offset, with A x = b in the first `equalities` rows and A x ≤ b after them."""

    c: Array
    offset: float
    A: sparse.csr_array
    b: Array
    equalities: int


def extract(
    problem: cp.Problem, parameter: cp.Parameter, near: float, far: float
) -> tuple[Matrices, Array]:
    """The LP where the parameter is `near`, and how its b changes for each unit more, to `far`."""
    # The objective becomes a row, since CVXPY's data has no public entry for its constant term.
    total = cp.Variable()
    copy = cp.Problem(cp.Minimize(total), [*problem.constraints, problem.objective.expr <= total])
    between, before = near + 0.382 * (far - near), parameter.value
    try:
        first, *others = (_at(copy, parameter, value) for value in (near, between, far))
    finally:
        parameter.value = before

    if any((other.A != first.A).nnz or (other.c != first.c).any() for other in others):
        raise ValueError(
            "The parameter multiplies a variable, so the cost need not be convex in it. Rewrite "
            "the problem so that it stands only in the constraints' constant terms."
        )
    change = (others[1].b - first.b) / (far - near)
    off_the_line = np.abs(first.b + (between - near) * change - others[0].b)
    if (off_the_line > 1e-9 * (np.abs(first.b) + np.abs(others[1].b))).any():
        raise _not_affine("a constraint")
    return first, change


def check_linear(problem: cp.Problem, traced: cp.Parameter | None = None) -> None:
    """Refuse what is no LP, as far as its expressions tell. Only `traced` may lack a value."""
    if not isinstance(problem, cp.Problem):
        raise ValueError(
            f"problem must be a cp.Problem, such as model.problem(); not {type(problem).__name__}."
        )
    for parameter in problem.parameters():
        if parameter is not traced and parameter.value is None:
            raise ValueError(
                f"The parameter {parameter.name()} has no value. Set its .value first."
            )
    if problem.is_mixed_integer():
        raise _not_linear("it has integer variables")
    if any(isinstance(constraint, cp.FiniteSet) for constraint in problem.constraints):
        raise _not_linear("a cp.FiniteSet is a choice among values, which takes integer variables")
    if not problem.is_dcp():
        raise _not_linear("CVXPY does not find it convex")


def compiled(problem: cp.Problem) -> tuple[dict[str, Any], Any, Any]:
    """What `get_problem_data` gives for Clarabel, if it is an LP of finite numbers."""
    data, chain, inverse = problem.get_problem_data(
        cp.CLARABEL, ignore_dpp=not problem.is_dpp(), solver_opts={"use_quad_obj": False}
    )
    b, dims = data["b"], data["dims"]
    if dims.zero + dims.nonneg < b.size:
        raise _not_linear("it has a term such as a square, a 2-norm or a logarithm")
    limits = b[dims.zero :]
    numbers = data["A"].data, data["c"], b[: dims.zero], limits[limits != np.inf]  # inf is no limit
    if not all(np.isfinite(each).all() for each in numbers):
        raise ValueError("The problem holds a NaN or an infinite number. Check its data.")
    return data, chain, inverse


def check_problem(problem: cp.Problem, parameter: cp.Parameter) -> None:
    """Refuse what can be told from the expressions alone. Call it before `extract`."""
    check_linear(problem, parameter if isinstance(parameter, cp.Parameter) else None)
    if not isinstance(parameter, cp.Parameter) or parameter.size != 1:
        raise ValueError(
            f"parameter must be a scalar cp.Parameter, such as model.beta; not {parameter!r}."
        )
    if not isinstance(problem.objective, cp.Minimize):
        raise ValueError("The problem must minimise. Write cp.Minimize(-profit).")
    if _holds(problem.objective.expr, parameter):
        raise ValueError(
            "The parameter stands in the objective, so the cost need not be convex in it. It may "
            "stand only in the constraints' constant terms."
        )
    if not any(own is parameter for own in problem.parameters()):
        raise ValueError(
            "The parameter is absent from the problem: it does not appear in any constraint. "
            "Pass the one that the problem was built with."
        )
    for other in problem.parameters():
        if other is not parameter and other.value is None:
            raise ValueError(f"The parameter {other.name()} has no value. Set its .value first.")
    sides = [side for constraint in problem.constraints for side in constraint.args]
    bounds = [bound for variable in problem.variables() for bound in variable.bounds or []]
    for expression in sides + bounds:
        _check_affine(expression, parameter)
    if problem.is_mixed_integer():
        raise _not_linear("it has integer variables")
    if not problem.is_dcp():
        raise _not_linear("CVXPY does not find it convex")


def _holds(expression: cp.Expression, parameter: cp.Parameter) -> bool:
    """Whether the parameter stands in the expression itself, and not just in a variable's bound."""
    parts = getattr(expression, "args", [])
    return expression is parameter or any(_holds(part, parameter) for part in parts)


def _check_affine(expression: cp.Expression, parameter: cp.Parameter) -> None:
    """Refuse a constant term such as 8 / t. It is affine if it would be so with a variable t."""
    if not _holds(expression, parameter):
        return
    if expression.variables():
        for part in getattr(expression, "args", []):
            _check_affine(part, parameter)
    elif not expression.tree_copy({id(parameter): cp.Variable(parameter.shape)}).is_affine():
        raise _not_affine(str(expression)[:80])


def _at(problem: cp.Problem, parameter: cp.Parameter, value: float) -> Matrices:
    """The matrices of "minimise total, with objective ≤ total", as those of the objective."""
    try:
        parameter.value = np.full(parameter.shape, value)
    except ValueError as error:
        raise ValueError(
            f"The parameter cannot be {value:g}: {error} Change the range or the parameter."
        ) from None
    data = problem.get_problem_data(cp.CLARABEL, ignore_dpp=not problem.is_dpp())[0]
    A, b, dims = sparse.csr_array(data["A"]), data["b"], data["dims"]
    if dims.zero + dims.nonneg < b.size:
        raise _not_linear("it has a term such as a square, a 2-norm or a logarithm")

    is_total = data["c"] != 0
    is_objective = A @ is_total != 0
    c, offset = A[is_objective].toarray()[0, ~is_total], -b[is_objective][0]
    rows = ~is_objective & ((b != np.inf) | (np.arange(b.size) < dims.zero))  # inf is no limit
    if not all(np.isfinite(numbers).all() for numbers in (A.data, b[rows], offset)):
        raise ValueError("The problem holds a NaN or an infinite number. Check its data.")
    return Matrices(c, float(offset), A[rows][:, ~is_total], b[rows], dims.zero)


def _not_affine(where: str) -> ValueError:
    return ValueError(
        f"The parameter does not enter affinely, in {where}, so the cost is not piecewise linear "
        "in it. Make that whole term the parameter."
    )


def _not_linear(why: str) -> ValueError:
    return ValueError(
        f"The problem is not a linear programme (LP): {why}. FBS takes linear terms, and those "
        "such as cp.abs, cp.max and cp.pos."
    )

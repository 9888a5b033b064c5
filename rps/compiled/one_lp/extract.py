"""The matrices of a user's CVXPY problem, and how one parameter moves them.

Only CVXPY's public interface is used. Anything that would make the least cost other than convex
and piecewise linear in the parameter is refused.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import cvxpy as cp
import numpy as np
from scipy import sparse

from rps.checks import Array
from rps.compiled.one_lp.rounding import shifted_by_rounding

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Matrices:
    """Minimise c·x + offset, with A x = b in the first `equalities` rows and A x ≤ b after them."""

    c: Array
    offset: float
    A: sparse.csr_array
    b: Array
    equalities: int
    rounding: Array  # how far each entry of b may be from what its data means


def extract(
    problem: cp.Problem, parameter: cp.Parameter, near: float, far: float
) -> tuple[Matrices, Array]:
    """The LP where the parameter is `near`, and how its b changes for each unit more, to `far`."""
    # The objective becomes a row, since CVXPY's data has no public entry for its constant term.
    total = cp.Variable()
    copy = cp.Problem(cp.Minimize(total), [*problem.constraints, problem.objective.expr <= total])
    between = near + 0.382 * (far - near)
    [first] = _at_each(parameter, [near], lambda: _without_total(compiled(copy)[0]))
    others = _at_each(parameter, [between, far], lambda: _without_total(_matrices(copy)[0]))

    if any((other.A != first.A).nnz for other in others):
        raise ValueError(
            "The parameter multiplies a variable, so the cost need not be convex in it. Rewrite "
            "the problem so that it stands only in the constraints' constant terms."
        )
    change = (others[1].b - first.b) / (far - near)
    if not _is_affine([near, between, far], [first.b, others[0].b, others[1].b]):
        raise _not_affine("a constraint")
    return first, change


def check_linear(problem: cp.Problem) -> None:
    """Refuse what is no LP, as far as its expressions tell."""
    if not isinstance(problem, cp.Problem):
        raise ValueError(
            f"problem must be a cp.Problem, such as model.problem(); not {type(problem).__name__}."
        )
    for parameter in problem.parameters():
        if parameter.value is None:
            raise ValueError(
                f"The parameter {parameter.name()} has no value. Set its .value first."
            )
    if problem.is_mixed_integer():
        raise _not_linear("it has integer variables")
    if any(
        isinstance(part, cp.FiniteSet) for part in _parts(problem.objective, *problem.constraints)
    ):
        raise _not_linear("a cp.FiniteSet is a choice among values, which takes integer variables")
    if not problem.is_dcp():
        raise _not_linear("CVXPY does not find it convex")


def compiled(problem: cp.Problem) -> tuple[Matrices, Any, Any]:
    """The LP without its offset, and the chain and inverse data that `unpack_results` takes."""
    lp, chain, inverse = _matrices(problem)
    shifted = _matrices(shifted_by_rounding(problem))[0]
    limited = np.isfinite(lp.b)
    rounding = np.abs(np.subtract(shifted.b, lp.b, out=np.zeros(lp.b.size), where=limited))
    return replace(lp, rounding=rounding), chain, inverse


def _matrices(problem: cp.Problem) -> tuple[Matrices, Any, Any]:
    """As `compiled`, in half the time, with a rounding of 0."""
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
    A = sparse.csr_array(data["A"])
    return Matrices(data["c"], 0.0, A, b, dims.zero, np.zeros(b.size)), chain, inverse


def check_traceable(problem: cp.Problem, parameter: cp.Parameter, start: float, end: float) -> None:
    """Refuse what has no curve, as far as its expressions tell. Call it before `extract`."""
    if not isinstance(parameter, cp.Parameter) or parameter.size != 1:
        raise ValueError(
            f"parameter must be a scalar cp.Parameter, such as model.beta; not {parameter!r}."
        )
    _at_each(parameter, [start], lambda: check_linear(problem))
    if not isinstance(problem.objective, cp.Minimize):
        raise ValueError("The problem must minimise. Write cp.Minimize(-profit).")
    if _holds(problem.objective.expr, parameter):
        raise ValueError(
            "The parameter stands in the objective, so the cost need not be convex in it. It may "
            "stand only in the constraints' constant terms."
        )
    for other in problem.parameters():
        if isinstance(other, cp.CallbackParam):
            _check_callback(other, problem, parameter, np.linspace(start, end, 101))
    if not any(own is parameter for own in problem.parameters()):
        raise ValueError(
            "The parameter is absent from the problem: it does not appear in any constraint. "
            "Pass the one that the problem was built with."
        )
    sides = [side for constraint in problem.constraints for side in constraint.args]
    bounds = [bound for variable in problem.variables() for bound in variable.bounds or []]
    for expression in sides + bounds:
        _check_affine(expression, parameter)


def _check_callback(
    callback: cp.CallbackParam, problem: cp.Problem, parameter: cp.Parameter, values: Array
) -> None:
    """A callback hides what it depends on, so it is tried at these `values` of the parameter."""
    results = _at_each(parameter, values, lambda: np.array(callback.value))
    moves = any((result != results[0]).any() for result in results)
    if moves and (_holds(problem.objective.expr, callback) or not _is_affine(values, results)):
        raise ValueError(
            "A cp.CallbackParam depends on the parameter, and stands in the objective or is not "
            "affine in it. The parameter may enter only affinely, in constraints' constant terms."
        )


def _parts(*wholes: object) -> Iterator[object]:
    """Expressions and all that they are made of, apart from variables' bounds."""
    for whole in wholes:
        yield whole
        yield from _parts(*getattr(whole, "args", []))


def _holds(expression: cp.Expression, parameter: cp.Parameter) -> bool:
    return any(part is parameter for part in _parts(expression))


def _check_affine(expression: cp.Expression, parameter: cp.Parameter) -> None:
    """Refuse a constant term such as 8 / t. It is affine if it would be so with a variable t."""
    if not _holds(expression, parameter):
        return
    if expression.variables():
        for part in getattr(expression, "args", []):
            _check_affine(part, parameter)
    elif not expression.tree_copy({id(parameter): cp.Variable(parameter.shape)}).is_affine():
        raise _not_affine(str(expression)[:80])


def _is_affine(values: Sequence[float] | Array, results: Sequence[Array]) -> bool:
    """Whether the results at these values lie on the line from the first one to the last."""
    first, last = results[0], results[-1]
    along = (np.asarray(values) - values[0]) / (values[-1] - values[0])
    line = first + np.multiply.outer(along, last - first)
    return bool((np.abs(line - results) <= 1e-9 * (np.abs(first) + np.abs(last))).all())


def _at_each(parameter: cp.Parameter, values: Iterable[float], read: Callable[[], T]) -> list[T]:
    """What `read` gives at each of the parameter's `values`. The parameter is then put back."""
    before, results = parameter.value, []
    try:
        for value in values:
            try:
                parameter.value = np.full(parameter.shape, value)
            except ValueError as error:
                raise ValueError(
                    f"The parameter cannot be {value:g}: {error} Change the range or the parameter."
                ) from None
            results.append(read())
    finally:
        parameter.value = before
    return results


def _without_total(lp: Matrices) -> Matrices:
    """The matrices of "minimise total, with objective ≤ total", as those of the objective."""
    is_total = lp.c != 0
    is_objective = lp.A @ is_total != 0
    c, offset = lp.A[is_objective].toarray()[0, ~is_total], -lp.b[is_objective][0]
    rows = ~is_objective & np.isfinite(lp.b)
    A = lp.A[rows][:, ~is_total]
    return Matrices(c, float(offset), A, lp.b[rows], lp.equalities, lp.rounding[rows])


def _not_affine(where: str) -> ValueError:
    return ValueError(
        f"The parameter does not enter affinely, in {where}, so the cost is not piecewise linear "
        "in it. Make that whole term the parameter."
    )


def _not_linear(why: str) -> ValueError:
    return ValueError(
        f"The problem is not a linear programme (LP): {why}. Use linear terms, and those "
        "such as cp.abs, cp.max and cp.pos."
    )

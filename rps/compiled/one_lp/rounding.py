"""How much of each constraint's constant may be rounding.

CVXPY adds a constraint's constants up. A target of 100 % leaves α·D − Σ demand = 1e-16, and the
matrices cannot tell that from a real need in small units. The expressions can: they hold the terms.
"""

from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.affine_atom import AffAtom
from cvxpy.atoms.atom import Atom
from scipy import sparse

_EPSILON = np.finfo(float).eps
_EARLIER_SUMS = 8  # the user's own arithmetic has rounded a constant about so many times


def shifted_by_rounding(problem: cp.Problem) -> cp.Problem:
    """The same problem, with each row's constant moved by as much as rounding may have moved it."""
    constraints = []
    for constraint in problem.constraints:
        first, *others = map(_shifted_inside, constraint.args)
        rounding = sum(map(_rounding, constraint.args))
        constraints.append(constraint.copy([first + rounding, *others]))
    return cp.Problem(type(problem.objective)(_shifted_inside(problem.objective.expr)), constraints)


def _shifted_inside(expression: Any) -> Any:
    """The arguments of `cp.pos`, `cp.abs` and their like become rows too, so they are shifted."""
    if expression.is_affine() or not isinstance(expression, Atom):
        return expression
    parts = [*map(_shifted_inside, expression.args)]
    if not isinstance(expression, AffAtom):
        parts = [part if part.is_constant() else part + _rounding(part) for part in parts]
    return expression.copy(parts)


@np.errstate(all="ignore")  # a limit of inf has no rounding
def _rounding(expression: cp.Expression) -> Any:
    terms, count = _constant_terms(expression)
    terms = terms.toarray() if sparse.issparse(terms) else terms
    rounding = np.nan_to_num(terms * _EPSILON * (count + _EARLIER_SUMS), posinf=0)
    return np.reshape(rounding, expression.shape)


def _constant_terms(expression: Any) -> tuple[Any, float]:
    """Each entry's constant terms, added without their signs; and how many the longest sum has."""
    if not isinstance(expression, AffAtom):
        return abs(expression.value) if expression.is_constant() else np.zeros(expression.shape), 1
    terms, counts = zip(*map(_constant_terms, expression.args), strict=True)
    summed = max(part.size for part in expression.args) / max(expression.size, 1)
    added = expression.numeric([*terms])  # type: ignore[attr-defined]
    return abs(added), max(*counts, summed, len(terms))

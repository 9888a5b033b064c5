"""A CVXPY problem as matrices, so that a solve pays for none of CVXPY's bookkeeping."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from rps.checks import Array


class CompiledLP:
    """Minimise c·x + offset, with A x = b in the first `equalities` rows and A x ≤ b after them.

    CVXPY compiles the problem once, to A and to linear maps from its parameters to c and b.

    Attributes:
        ties: The c of a second objective, which chooses among the optima of the first; or None.
        moves: How b changes with β, in the first row, and with the target, in the second.
    """

    def __init__(
        self, objective: Any, constraints: list[Any], shown: Mapping[str, Any], ties: Any = None
    ) -> None:
        if ties is not None:
            objective = objective + cp.Parameter(name="ties") * ties
        problem = cp.Problem(cp.Minimize(objective), constraints)
        for parameter in problem.parameters():
            parameter.value = np.zeros(parameter.shape)
        data, chain, _ = problem.get_problem_data(
            cp.CLARABEL, enforce_dpp=True, canon_backend=cp.COO_CANON_BACKEND
        )
        compiled, self.equalities = data[cp.settings.PARAM_PROB], data["dims"].zero
        self.A = sparse.csc_array(data["A"])
        self.A.eliminate_zeros()
        height, width = self.A.shape

        # The tensor has a row for each entry of [A b], and a column for each parameter and for 1.
        tensor = sparse.coo_array(compiled.A)
        in_b, self._width = tensor.row >= height * width, tensor.shape[1]
        linear = height == self.equalities + data["dims"].nonneg and "P" not in data
        if not linear or (tensor.col[~in_b] < self._width - 1).any():
            raise ValueError(
                "The model must be linear, and no constraint may multiply a variable by a "
                "parameter. Write such a coefficient as a plain number."
            )
        entries = tensor.data[in_b], (tensor.row[in_b] - height * width, tensor.col[in_b])
        self._to_b = sparse.csc_array(entries, shape=(height, self._width))
        self._to_c = sparse.csc_array(compiled.q)
        self._parameters = [
            (p.name(), compiled.param_id_to_col[p.id], p.shape, p.size) for p in compiled.parameters
        ]
        renamed = chain.compose_var_id_map()
        self._variables = {
            name: (compiled.var_id_to_col[renamed.get(v.id, [v.id])[0]], v.shape, v.size)
            for name, v in shown.items()
            if isinstance(v, cp.Variable)
        }
        self.ties = None if ties is None else (self._to_c @ self._unit("ties"))[:-1]
        self.moves = np.array([self._to_b @ self._unit(name) for name in ("beta", "required")])

    def fill(self, data: Mapping[str, Any]) -> tuple[Array, float, Array]:
        """c, the offset and b for these values of the parameters, with β and the target at 0."""
        values = np.zeros(self._width)
        values[-1] = 1
        for name, first, _, size in self._parameters:
            if name not in ("beta", "required", "ties"):
                values[first : first + size] = np.ravel(data[name], order="F")
        cost = self._to_c @ values
        return cost[:-1], float(cost[-1]), self._to_b @ values

    def values(self, x: Any) -> dict[str, Array]:
        """The variables that are shown, out of a solution."""
        return {
            name: np.reshape(x[first : first + size], shape, order="F")
            for name, (first, shape, size) in self._variables.items()
        }

    def marginal(self, name: str, duals: Array) -> Any:
        """How the optimum changes with each entry of a parameter of the constraints."""
        by_column = -(duals @ self._to_b)
        return sum(
            by_column[first : first + size].reshape(shape, order="F")
            for own, first, shape, size in self._parameters
            if own == name
        )

    def _unit(self, name: str) -> Array:
        values = np.zeros(self._width)
        values[[first for own, first, _, _ in self._parameters if own == name]] = 1
        return values

    @cached_property
    def bounded(self) -> "Bounded":
        """The problem as a simplex wants it: a row that only limits a variable is a bound."""
        rows, width = self.A.tocsr(), self.A.shape[1]
        single = np.flatnonzero(np.diff(rows.indptr) == 1)
        single = single[single >= self.equalities]
        column, factor = rows.indices[rows.indptr[single]], rows.data[rows.indptr[single]]
        # A variable has one bound on each side. Any further such rows stay rows.
        first = np.unique(2 * column + (factor > 0), return_index=True)[1]
        others = np.setdiff1d(np.arange(rows.shape[0]), single[first])
        entry, scale = np.empty(rows.shape[0], dtype=int), np.ones(rows.shape[0])
        entry[others] = width + np.arange(others.size)
        entry[single[first]], scale[single[first]] = column[first], 1 / factor[first]
        least = np.where(entry < width, 0, -np.inf)
        return Bounded(
            rows[others].tocsc(), entry, entry + (scale > 0) * (width + others.size), scale, least
        )


class Bounded(NamedTuple):
    """A matrix, and what became of each of a `CompiledLP`'s rows."""

    A: Any
    entry: Any  # the variable or, counting on from the variables, the row that it limits
    limit: Any  # its place among all the lower and then all the upper limits
    scale: Array  # that limit, for each unit of its b
    least: Array  # the least that its dual can be

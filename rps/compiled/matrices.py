"""A CVXPY problem as matrices, so that a solve pays for none of CVXPY's bookkeeping.

This is the only file that uses names which CVXPY does not make public: `PARAM_PROB`, its tensors
and their column maps, and `compose_var_id_map`. They are why the package requires cvxpy<1.10.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from rps.checks import Array


class Answer(NamedTuple):
    """A solver's result.

    The `duals` are what a unit more of each entry of b would save. If the problem is infeasible,
    they are the weights of the rows that prove it. A solver that gives up may leave its last point.
    """

    status: str  # "optimal", "infeasible", "unbounded", or whatever else the solver stopped with
    value: float = np.nan
    duals: Array = np.empty(0)
    x: Sequence[float] | Array = ()  # may be the solver's own list, since FBS never reads it


class Bounded(NamedTuple):
    """A matrix, and what became of each of the rows of a `Rows`."""

    A: sparse.csc_array
    entry: NDArray[np.int_]  # the variable that it limits or, numbered after those, the row
    limit: NDArray[np.int_]  # its place among all the lower and then all the upper limits
    scale: Array  # that limit, for each unit of its b
    least: Array  # the least that its dual can be


class Moving(NamedTuple):
    """The limits of a `Bounded` problem that change with β."""

    columns: NDArray[np.int32]
    rows: NDArray[np.int32]
    limits: NDArray[np.int_]  # their places: all the lower limits, and below those the upper ones
    per_size: Array  # how much each of those changes


class Rows:
    """What a solver needs beside c and b: A x = b in the first `equalities` rows, then A x ≤ b.

    Attributes:
        ties: The c of a second objective, which chooses among the optima of the first; or None.
    """

    def __init__(self, A: sparse.sparray, equalities: int) -> None:
        self.A, self.equalities = sparse.csc_array(A), equalities
        self.A.eliminate_zeros()
        self.ties: Array | None = None

    @property
    def entries(self) -> int:
        """The rows, columns and non-zeros together, which memory grows with."""
        return sum(self.A.shape) + self.A.nnz

    @cached_property
    def bounded(self) -> Bounded:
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
        first_upper_limit = width + others.size
        limit = np.where(scale > 0, first_upper_limit + entry, entry)
        return Bounded(rows[others].tocsc(), entry, limit, scale, least)


class CompiledLP(Rows):
    """A CVXPY problem compiled once: to its rows, and to linear maps from parameters to c and b.

    Attributes:
        moves: How b changes with β, in the first row, and with the target, in the second.
    """

    def __init__(
        self,
        objective: cp.Expression,
        constraints: list[cp.Constraint],
        shown: Mapping[str, object],
        ties: cp.Expression | None = None,
    ) -> None:
        if ties is not None:
            objective = objective + cp.Parameter(name="ties") * ties
        problem = cp.Problem(cp.Minimize(objective), constraints)
        for parameter in problem.parameters():
            parameter.value = np.zeros(parameter.shape)
        data, chain, _ = problem.get_problem_data(
            cp.CLARABEL, enforce_dpp=True, canon_backend=cp.COO_CANON_BACKEND
        )
        super().__init__(data["A"], data["dims"].zero)
        compiled = data[cp.settings.PARAM_PROB]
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
        used = {variable.id for variable in problem.variables()}
        self._variables = {
            name: (compiled.var_id_to_col[renamed.get(v.id, [v.id])[0]], v.shape, v.size)
            for name, v in shown.items()
            if isinstance(v, cp.Variable) and v.id in used
        }
        self.ties = None if ties is None else (self._to_c @ self._unit("ties"))[:-1]
        self.moves = np.array([self._to_b @ self._unit(name) for name in ("beta", "required")])

    @cached_property
    def moving(self) -> Moving:
        """What a simplex must be told when only β changes."""
        A, entry, limit, scale, _ = self.bounded
        width, entries, step = A.shape[1], sum(A.shape), self.moves[0]
        per_size = np.zeros(2 * entries)
        per_size[limit] = step * scale
        per_size[entry[: self.equalities]] = step[: self.equalities]  # their lower limits too
        moving = np.unique(entry[step != 0]).astype(np.int32)
        limits = np.array([moving, entries + moving], dtype=int)
        return Moving(
            moving[moving < width], moving[moving >= width] - width, limits, per_size[limits]
        )

    def fill(self, data: Mapping[str, float | Array]) -> tuple[Array, float, Array]:
        """c, the offset and b for these values of the parameters, with β and the target at 0."""
        values = np.zeros(self._width)
        values[-1] = 1
        for name, first, _, size in self._parameters:
            if name not in ("beta", "required", "ties"):
                values[first : first + size] = np.ravel(data[name], order="F")
        cost = self._to_c @ values
        return cost[:-1], float(cost[-1]), self._to_b @ values

    def values(self, x: ArrayLike) -> dict[str, Array]:
        """The variables that are shown, out of a solution."""
        return {
            name: np.reshape(np.asarray(x)[first : first + size], shape, order="F")
            for name, (first, shape, size) in self._variables.items()
        }

    def marginal(self, name: str, duals: Array) -> Array | float:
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

"""HiGHS on a compiled problem. It is set up once, and then only b changes."""

import math
import struct
import weakref
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import highspy
import numpy as np

from rps.checks import Array
from rps.compiled.interrupt import Interruptible
from rps.compiled.matrices import Answer, CompiledLP, Rows

# For a size: the least cost, and its slopes in the size and in the target. None if HiGHS fails.
AlongBeta = Callable[[float], tuple[float, float, float] | None]

_HIGHS: dict[str, Any] = {
    "output_flag": False,
    "presolve": "off",  # which would throw the basis away
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,  # it drops smaller coefficients, and allows no lower setting
    "infinite_bound": np.inf,  # and not 1e20
    "infinite_cost": np.inf,
}
_SPARE: list[highspy.Highs] = []  # making one takes as long as several of a day's solves
_OPTIMAL = highspy.HighsModelStatus.kOptimal


class Highs:
    """A simplex method. Each solve starts from the last one's basis."""

    def __init__(self, lp: Rows, c: Array) -> None:
        self._lp, self._c, A = lp, c, lp.bounded.A
        self._limits = np.repeat([-np.inf, np.inf], sum(A.shape))  # of the variables, then rows
        self._lower: Array = self._limits[: sum(A.shape)]
        self._upper: Array = self._limits[sum(A.shape) :]
        self._indices = np.arange(max(A.shape), dtype=np.int32)
        self._interruptible = Interruptible(lp.A.shape[0])
        highs = _spare_highs()
        self._highs, self._failed = highs, False
        if not self._interruptible.long:  # a long LP would hold on to its memory
            weakref.finalize(self, _SPARE.append, highs)
        shape = c.size, A.shape[0], A.nnz, int(highspy.MatrixFormat.kColwise)
        limits = *np.zeros((2, c.size)), *np.zeros((2, A.shape[0]))  # each solve sets them
        matrix = A.indptr, A.indices, A.data, np.zeros(c.size, dtype=np.int32)
        status = highs.passModel(*shape, int(highspy.ObjSense.kMinimize), 0.0, c, *limits, *matrix)
        if status == highspy.HighsStatus.kError:
            raise RuntimeError("A coefficient is too large for HiGHS. Check the data's units.")

    def solve(self, b: Array, break_ties: bool = True) -> Answer:
        """The optimum for this b, and, if the problem has ties, the best of them as `x`."""
        lp, lower, upper, width = self._lp, self._lower, self._upper, self._c.size
        _, entry, _, scale, least = lp.bounded
        self._set_limits(b)
        self._pass_limits(lower, upper)
        if (status := self._run()) != "optimal":
            return Answer(status, duals=self._proof() if status == "infeasible" else np.empty(0))
        value, found = self._highs.getObjectiveValue(), self._highs.getSolution()
        reduced = np.fromiter(found.col_dual + found.row_dual, float, lower.size)
        duals = np.maximum(-scale * reduced[entry], least)
        if lp.ties is None or not break_ties:
            return Answer("optimal", value, duals, found.col_value)

        # The optima are the points at which every limit with a reduced cost binds.
        floor = np.where(reduced < -1e-9, upper, lower)
        ceiling = np.where(reduced > 1e-9, lower, upper)
        optimal_basis = self._highs.getBasis()
        self._highs.changeColsCost(width, self._indices, lp.ties)
        self._pass_limits(floor, ceiling)
        status, x = self._run(), np.array(self._highs.getSolution().col_value)
        self._highs.changeColsCost(width, self._indices, self._c)
        if status == "optimal":  # the tie-break's basis is a poor start for the next solve
            self._highs.setBasis(optimal_basis)
        return Answer(status, value, duals, x)

    def along_beta(self, lp: CompiledLP, b: Array) -> AlongBeta:
        """A quick solve at any size, which passes on only the limits that differ from this b's.

        It holds until the next call of `solve`. A day's curve spends most of its time here.
        """
        highs, (columns, rows, places, per_size) = self._highs, lp.moving
        self._set_limits(b)
        self._pass_limits(self._lower, self._upper)
        at_zero, limits = self._limits[places], np.empty(places.shape)
        of_columns, of_rows = (*limits[:, : columns.size],), (*limits[:, columns.size :],)
        _, entry, _, scale, least = lp.bounded
        used = lp.moves.any(axis=0)
        entry, scale, least, moves = entry[used], -scale[used], least[used], -lp.moves[:, used]
        reduced = np.empty(self._lower.size)
        read_into = struct.Struct(f"{reduced.size}d").pack_into  # quicker than NumPy, from lists
        intercept = slope = price = np.nan  # of the last tangent

        def solve(size: float) -> tuple[float, float, float] | None:
            nonlocal intercept, slope, price
            np.add(at_zero, size * per_size, out=limits)
            highs.changeColsBounds(columns.size, columns, *of_columns)
            highs.changeRowsBounds(rows.size, rows, *of_rows)
            if self._run() != "optimal":
                return None
            value = highs.getObjectiveValue()
            # If the value lies on the last tangent, the last duals are optimal here too.
            if not math.isclose(value, intercept + slope * size, rel_tol=1e-13):
                found = highs.getSolution()
                read_into(reduced.data, 0, *found.col_dual, *found.row_dual)
                slope, price = moves.dot(np.maximum(scale * reduced[entry], least)).tolist()
                intercept = value - slope * size
            return value, slope, price

        return solve

    def start_near(self, b: Array, interior: Answer) -> None:
        """Start the next solve from a basis that is guessed from an interior-point optimum.

        The guess need not be right, or even a basis: HiGHS repairs it, and proves its own optimum.
        """
        lp, x = self._lp, np.asarray(interior.x)
        A, entry, *_ = lp.bounded
        self._set_limits(b)
        # A limit binds where its slack is small beside its dual. The rest are basic.
        looseness = np.maximum(b - lp.A @ x, 1e-30) / np.maximum(interior.duals, 1e-30)
        looseness[: lp.equalities] = 0
        tightest = np.full(self._lower.size, np.inf)
        np.minimum.at(tightest, entry, looseness)
        values, kinds = np.concatenate((x, A @ x)), highspy.HighsBasisStatus
        at_lower = values - self._lower <= self._upper - values
        status = [kinds.kLower if low else kinds.kUpper for low in at_lower]
        for i in np.argsort(-tightest, kind="stable")[: A.shape[0]]:
            status[i] = kinds.kBasic
        basis = highspy.HighsBasis()
        basis.col_status, basis.row_status, basis.alien = status[: x.size], status[x.size :], True
        self._pass_limits(self._lower, self._upper)
        self._interruptible.run(lambda: self._highs.setBasis(basis), self._stop, _reset_scheduler)

    def _set_limits(self, b: Array) -> None:
        _, _, limit, scale, _ = self._lp.bounded
        width, equalities = self._c.size, self._lp.equalities
        self._limits[limit] = b * scale
        self._lower[width : width + equalities] = b[:equalities]

    def _pass_limits(self, lower: Array, upper: Array) -> None:
        highs, width = self._highs, self._c.size
        highs.changeColsBounds(width, self._indices, lower[:width], upper[:width])
        highs.changeRowsBounds(lower.size - width, self._indices, lower[width:], upper[width:])

    def _run(self) -> str:
        highs = self._highs
        if self._failed:  # so start afresh
            highs.clearSolver()
            self._failed = False
        self._interruptible.run(highs.run, self._stop, _reset_scheduler)
        if (status := highs.getModelStatus()) == _OPTIMAL:
            return "optimal"
        self._failed = True
        return highs.modelStatusToString(status).lower()

    def _proof(self) -> Array:
        """Weights for the rows of an infeasible problem, with which they contradict each other."""
        A, entry, _, scale, least = self._lp.bounded
        crossed = np.flatnonzero(self._lower > self._upper)
        if crossed.size:  # the two bounds of one variable
            worst = crossed[(self._lower - self._upper)[crossed].argmax()]
            return np.where(entry == worst, np.abs(scale), 0)
        ray = self._highs.getDualRay()[2]
        return np.maximum(-scale * np.concatenate((-ray @ A, ray))[entry], least)

    def _stop(self) -> None:
        # Subscribed only now, so that a solve does not call into Python in every iteration.
        self._highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt())


def _spare_highs() -> Any:
    """An object that an earlier LP left, or else a new one. Passing it a model clears it."""
    with suppress(IndexError):
        return _SPARE.pop()
    highs = highspy.Highs()
    for name, value in _HIGHS.items():
        highs.setOptionValue(name, value)
    return highs


def _reset_scheduler() -> None:
    """End this thread's HiGHS workers, as highspy does. Left running, they can deadlock Windows."""
    highs: Any = highspy.Highs
    newer = hasattr(highs, "resetThreadScheduler")
    (highs.resetThreadScheduler if newer else highs.resetGlobalScheduler)(False)

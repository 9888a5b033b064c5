"""Refuses a problem that is too large, and warns of one that needs much memory, before it starts.

A solver that runs out of memory aborts Python, so the need is estimated from the size of the
linear programme (LP). For the package's models, that is the size of a few compiled steps, scaled
up. A user's problem is sized from its expressions. docs/performance.md has the measurements.
"""

import inspect
import re
import sys
import warnings
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rps.compiled.many_horizons.shape import shape_of
from rps.inputs import Horizon, ModelOptions

if TYPE_CHECKING:
    import cvxpy as cp

MOST_STEPS = 1_000_000  # of one site: 28 years of quarter-hours
MOST_BUS_STEPS = 2_000_000  # steps × buses of a network: three years of RTS-GMLC
MOST_ENTRIES = 100_000_000  # rows, columns and non-zeros of any other LP, together
MOST_VARIABLES_EXACT = 30_000  # beyond this, an exact `fbs_curve` would run for hours

# Memory at its peak, for each row, column and non-zero, on either solver.
_BYTES_PER_ENTRY = 250
_PLAN = 1.3  # a plan's need, as a multiple of that
_EXTRACTION = 1.2  # the same for a user's problem, which CVXPY compiles three times
_MUCH_MEMORY = 1.5e9  # bytes
_LITTLE_MEMORY = 1e8  # bytes: not worth a look at the machine
_FEW_STEPS = 4_000  # of one site: they need less than that


class Size(NamedTuple):
    """The size of an LP's matrix."""

    rows: int
    columns: int
    nonzeros: int


def check_memory(entries: float, what: str, remedy: str) -> None:
    """Refuse an LP that cannot fit in memory, and warn of one that needs much.

    Args:
        entries: The LP's rows, columns and non-zeros together.
        what: What messages call it, such as "A horizon of 600,000 steps".
        remedy: A sentence on how to make it smaller.
    """
    needed = _BYTES_PER_ENTRY * entries
    if needed < _LITTLE_MEMORY:
        return
    need, room = f"{what} needs about {needed / 1e9:.1f} GB of memory", _memory_limit()
    if needed > room:
        raise ValueError(
            f"{need}, and the limit here is {room / 1e9:.1f} GB, so it is too large. {remedy}"
        )
    if needed > min(_MUCH_MEMORY, room / 2):
        warnings.warn(f"{need}, and may take long. {remedy}", stacklevel=_level_of_the_caller())


def check_horizon(horizon: Horizon, options: ModelOptions, plan: bool = False) -> None:
    """Check one site's LP: that of its cost, or the larger one of its `plan`."""
    what = f"A horizon of {len(horizon):,} steps"
    remedy = "Cut it into years or months with rps.horizons, or use longer steps."
    if len(horizon) > MOST_STEPS:
        raise ValueError(f"{what} is too long: the limit is {MOST_STEPS:,}. {remedy}")
    if len(horizon) > _FEW_STEPS:
        from rps.compiled.many_horizons.problem import build  # here, since CVXPY is slow to import

        day = build(replace(shape_of(horizon, options), steps=24), "plan" if plan else "cost")
        check_memory(day.entries * len(horizon) / 24 * (_PLAN if plan else 1), what, remedy)


def check_problem(problem: "cp.Problem", curve: bool = False, exact: bool = False) -> None:
    """Check a user's problem before it is compiled: for one solve, or a `curve`, `exact` or not."""
    size = problem_size(problem)
    what = f"A problem of about {size.columns:,} variables and {size.rows:,} constraints"
    remedy = "Use a shorter period or longer steps."
    if sum(size) > MOST_ENTRIES:
        raise ValueError(
            f"{what} is too large: the limit is {MOST_ENTRIES:,} variables, constraints and "
            f"coefficients together, and it has about {sum(size):,}. {remedy}"
        )
    if exact and size.columns > MOST_VARIABLES_EXACT:
        raise ValueError(
            f"An exact curve of {size.columns:,} variables could take hours; the limit is "
            f"{MOST_VARIABLES_EXACT:,}. Give tolerance=0.01 for a curve with a proven gap."
        )
    check_memory(sum(size) * (_EXTRACTION if curve else 1), what, remedy)


def problem_size(problem: "cp.Problem") -> Size:
    """Roughly the size of the LP that CVXPY would compile, from the problem's expressions."""
    from cvxpy.atoms.affine.affine_atom import AffAtom
    from cvxpy.atoms.affine.binary_operators import MulExpression, multiply
    from cvxpy.atoms.affine.sum import Sum
    from cvxpy.atoms.atom import Atom

    variables = problem.variables()
    bounds = sum(v.size for v in variables if v.is_nonneg() or v.is_nonpos() or v.bounds)
    rows, columns, nonzeros = bounds, sum(v.size for v in variables), float(bounds)
    seen: dict[int, tuple[float, float]] = {}

    def terms(expression: "cp.Expression") -> tuple[float, float]:
        """How many variables an entry of the expression holds on average, and all of it at most."""
        nonlocal rows, columns, nonzeros
        if expression.is_constant():
            return 0, 0
        if not isinstance(expression, Atom):
            return 1, expression.size
        if id(expression) in seen:
            return seen[id(expression)]
        parts = [(part, terms(part)[0]) for part in expression.args]
        count = sum(each for _, each in parts)
        in_all = min(sum(terms(part)[1] for part in expression.args), columns)
        if not isinstance(expression, AffAtom):  # such as cp.abs: new variables above its parts
            added = [max(part.size, expression.size) for part, _ in parts]
            rows, columns = rows + sum(added), columns + expression.size
            nonzeros += sum(n * (1 + each) for n, (_, each) in zip(added, parts, strict=True))
            count, in_all = 1, expression.size
        elif isinstance(expression, MulExpression) and not isinstance(expression, multiply):
            matrix = next(part for part, _ in parts if part.is_constant())
            inner_length = expression.args[1].shape[0] if expression.args[1].ndim else 1
            count *= inner_length * _density(matrix)
        elif isinstance(expression, Sum):
            count *= expression.args[0].size / max(expression.size, 1)
        elif sum(part.size for part, _ in parts) == expression.size:  # stacked side by side
            count = sum(part.size * each for part, each in parts) / max(expression.size, 1)
        # A variable that enters an entry many times, as in A @ (B @ x), has one coefficient.
        seen[id(expression)] = min(count, in_all), min(count * expression.size, in_all)
        return seen[id(expression)]

    terms(problem.objective.expr)
    for constraint in problem.constraints:
        each = sum(terms(side)[0] for side in constraint.args)
        rows, nonzeros = rows + constraint.size, nonzeros + constraint.size * each
    return Size(int(rows), int(columns), int(nonzeros))


def _density(matrix: "cp.Expression") -> float:
    """The share of a constant's entries that are not zero."""
    value = matrix.value
    if value is None:
        return 1.0
    return float(np.sum(value != 0)) / max(matrix.size, 1)


def _level_of_the_caller() -> int:
    """The `stacklevel` at which a warning points to the first line outside this package."""
    frame, level = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__name__", "").startswith("rps."):
        frame, level = frame.f_back, level + 1
    return level


def _memory_limit() -> float:
    """The most memory that a call could get, in bytes. Only Linux is asked."""
    if sys.platform != "linux":
        return np.inf
    import resource

    swap = _bytes_in("/proc/meminfo", "SwapTotal") or 0
    limits = [(_bytes_in("/proc/meminfo", "MemTotal") or np.inf) + swap]
    limits += [limit + swap for limit in _cgroup_limits()]
    for kind, in_use in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
        if (cap := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:  # set by ulimit
            limits.append(cap - (_bytes_in("/proc/self/status", in_use) or 0))
    return min(limits)


def _cgroup_limits(root: Path = Path("/")) -> list[int]:
    """The memory limits of this process's control groups and of all groups above them, in bytes."""
    limits = []
    for line in _text(root / "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers:  # version 2
            top, name = root / "sys/fs/cgroup", "memory.max"
        elif "memory" in controllers.split(","):
            top, name = root / "sys/fs/cgroup" / controllers, "memory.limit_in_bytes"
        else:
            continue
        own = Path(group.lstrip("/"))
        texts = [_text(top / folder / name).strip() for folder in (own, *own.parents)]
        limits += [int(text) for text in texts if text.isdigit()]
    return limits


def _bytes_in(file: str, name: str) -> int | None:
    """A figure from one of Linux's tables of memory, if it can be read."""
    found = re.search(rf"^{name}:\s*(\d+) kB", _text(Path(file)), re.MULTILINE)
    return 1024 * int(found[1]) if found else None


def _text(file: Path) -> str:
    try:
        return file.read_text()
    except OSError:
        return ""

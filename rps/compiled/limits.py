"""Refuses a problem that is too large, and warns of one that needs much memory, before it starts.

A solver that runs out of memory aborts Python, so the need is estimated from the size of the
linear programme (LP). docs/performance.md has the limits and the measurements.
"""

import inspect
import re
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rps.compiled.shape import needs_flows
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


class Size(NamedTuple):
    """The size of an LP's matrix."""

    rows: int
    columns: int
    nonzeros: int


def check_memory(size: Size, what: str, remedy: str, factor: float = 1) -> None:
    """Refuse an LP that cannot fit in memory, and warn of one that needs much.

    Args:
        size: The LP's size.
        what: What messages call it, such as "A horizon of 600,000 steps".
        remedy: A sentence on how to make it smaller.
        factor: How many times the memory of one plain solve the call needs.
    """
    needed = factor * _BYTES_PER_ENTRY * sum(size)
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
    check_memory(horizon_size(horizon, options, plan), what, remedy, _PLAN if plan else 1)


def horizon_size(horizon: Horizon, options: ModelOptions, plan: bool = False) -> Size:
    """Roughly the size of one site's LP, from what each option adds in a step."""
    storage, exports = options.storage, bool(horizon.export_limit.any())
    tracks_renewables = options.rule == "at_least" and (storage.lossy or exports)
    parts = [Size(6, 3, 10), *[Size(2, 1, 3)] * (len(horizon.tiers) + exports)]
    if plan or tracks_renewables or needs_flows(storage):
        parts.append(Size(3, 2, 6))
    if storage.lossy:
        parts.append(Size(2, 0, 4))
    if storage.power is not None or storage.duration is not None:
        parts.append(Size(2, 0, 2))
    if tracks_renewables:
        parts.append(Size(10, 4, 20))
    return Size(*(len(horizon) * sum(counts) for counts in zip(*parts, strict=True)))


def check_size(problem: "cp.Problem", exact: bool) -> None:
    """Check a user's CVXPY problem before it is compiled, for an `exact` curve or not."""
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
    check_memory(size, what, remedy, _EXTRACTION)


def problem_size(problem: "cp.Problem") -> Size:
    """Roughly the size of the LP that CVXPY would compile, from the problem's expressions."""
    from cvxpy.atoms.affine.affine_atom import AffAtom
    from cvxpy.atoms.affine.binary_operators import MulExpression, multiply
    from cvxpy.atoms.affine.sum import Sum
    from cvxpy.atoms.atom import Atom

    variables = problem.variables()
    bounds = sum(v.size for v in variables if v.is_nonneg() or v.is_nonpos() or v.bounds)
    rows, columns, nonzeros = bounds, sum(v.size for v in variables), float(bounds)
    seen: dict[int, float] = {}

    def terms(expression: "cp.Expression") -> float:
        """How many variables an entry of the expression holds, on average."""
        nonlocal rows, columns, nonzeros
        if expression.is_constant() or not isinstance(expression, Atom):
            return float(not expression.is_constant())
        if id(expression) in seen:
            return seen[id(expression)]
        parts = [(part, terms(part)) for part in expression.args]
        count = sum(each for _, each in parts)
        if not isinstance(expression, AffAtom):  # such as cp.abs: new variables above its parts
            added = [max(part.size, expression.size) for part, _ in parts]
            rows, columns = rows + sum(added), columns + expression.size
            nonzeros += sum(n * (1 + each) for n, (_, each) in zip(added, parts, strict=True))
            count = 1
        elif isinstance(expression, MulExpression) and not isinstance(expression, multiply):
            matrix = next(part for part, _ in parts if part.is_constant())
            inner_length = expression.args[1].shape[0] if expression.args[1].ndim else 1
            count *= inner_length * _density(matrix)
        elif isinstance(expression, Sum):
            count *= expression.args[0].size / max(expression.size, 1)
        elif sum(part.size for part, _ in parts) == expression.size:  # stacked side by side
            count = sum(part.size * each for part, each in parts) / max(expression.size, 1)
        seen[id(expression)] = count
        return count

    terms(problem.objective.expr)
    for constraint in problem.constraints:
        each = sum(terms(side) for side in constraint.args)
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
    container = Path("/sys/fs/cgroup/memory.max")
    if container.is_file() and (text := container.read_text().strip()).isdigit():
        limits.append(int(text) + swap)
    for kind, in_use in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
        if (cap := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:  # set by ulimit
            limits.append(cap - (_bytes_in("/proc/self/status", in_use) or 0))
    return min(limits)


def _bytes_in(file: str, name: str) -> int | None:
    """A figure from one of Linux's tables of memory, if it can be read."""
    try:
        found = re.search(rf"^{name}:\s*(\d+) kB", Path(file).read_text(), re.MULTILINE)
    except OSError:
        return None
    return 1024 * int(found[1]) if found else None

"""FBS on a linear programme: each solve gives a cost, and the duals of β's rows give the slope."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from rps import checks, fbs
from rps.compiled.many_horizons.session import SolverSession, least_size
from rps.curve import Curve, clipped
from rps.errors import too_small
from rps.inputs import REACH
from rps_io.progress import bar

# FBS takes costs within this share of the bill as equal: far above the solver's noise, and far
# below the promised 1e-6.
_EQUAL = 1e-9

# An exact curve takes about four solves a step, and each solve's time grows with the steps too.
LONGEST = {"clarabel": 1000, "highs": 3000}


def checked_span(
    beta_max: float | None, tolerance: float | None
) -> tuple[float | None, float | None]:
    """Refuse an end or a tolerance that makes no sense."""
    if tolerance is not None:
        tolerance = checks.fraction("tolerance", tolerance, positive=True)
        if beta_max is None:
            raise ValueError(
                "tolerance is a share of the fall in cost up to beta_max, so give beta_max too."
            )
    return None if beta_max is None else checks.number("beta_max", beta_max), tolerance


def check_length(steps: int, solver: str, tolerance: float | None, remedy: str = "") -> None:
    """Refuse an exact search that would run for hours. So would one with next to no tolerance."""
    if (tolerance or 0) < 1e-5 and steps > LONGEST[solver]:
        raise ValueError(
            f"A horizon of {steps} steps is too long for an exact FBS, which takes "
            f"{LONGEST['clarabel']} on solver='clarabel' and {LONGEST['highs']} on 'highs'. Give "
            f"beta_max and tolerance=0.01 for a curve with a proven gap.{remedy}"
        )


def trace(
    session: SolverSession, alpha: float, beta_max: float | None, tolerance: float | None
) -> Curve:
    """The curve of a problem, from its least size to `beta_max` (MWh) or to a generous size."""
    quick = session.scaled.steps < 700 and session.lp.A.shape[0] < 20_000  # a grid has many rows
    with nullcontext() if quick else bar(None, "Solves") as progress:
        tick = None if progress is None else progress.update
        tangent_at, ends, flat = span(session, alpha, beta_max, tick)
        tangents, gap = fbs.search(tangent_at, ends, noise(session), tolerance)
    curve = fbs.to_curve(tangents, 2 * noise(session), flat, gap)
    return curve if beta_max is None else replace(clipped(curve, beta_max), flat=flat)


def noise(session: SolverSession) -> float:
    """The difference below which two of a problem's costs count as equal."""
    return _EQUAL * session.unit * session.scaled.steps


def span(
    session: SolverSession,
    alpha: float,
    beta_max: float | None,
    tick: Callable[[], object] | None = None,
) -> tuple[Callable[[float], fbs.Tangent], list[fbs.Tangent], bool]:
    """A function for the tangent at any size, the curve's end tangents, and if it ends flat."""
    alpha, start = least_size(session, alpha)
    if beta_max is not None and start > beta_max + REACH * session.scaled.energy:
        raise too_small("beta_max", beta_max, alpha, start)

    if beta_max is None:
        end = max(session.scaled.generous, 2 * start)
    else:
        end = max(start, session.useful_size(alpha, beta_max))
    value_and_slope = session.along_beta(alpha)

    def tangent_at(beta: float) -> fbs.Tangent:
        cost, slope = value_and_slope(beta)
        if tick:
            tick()
        return fbs.Tangent(beta, cost, slope)

    # A tangent from very far away has lost the digits of the costs near by, so get there in steps.
    steps = session.scaled.energy * 1e4 ** np.arange(1, 8)
    ends = [tangent_at(beta) for beta in (start, *steps[(start < steps) & (steps < end)], end)]
    return tangent_at, ends, session.is_flat(ends[-1].slope, end)

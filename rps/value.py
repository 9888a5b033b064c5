"""The paper's three measures, read off cost curves. Sizes are MWh; results are currency."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rps.checks import Array
from rps.curve import EDGE, Curve, ParameterCurve, refuse_gap
from rps.errors import InfeasibleError


def cost_saving(curve: Curve | ParameterCurve, beta: ArrayLike) -> Any:
    """CS(β) = C(0) − C(β). It is undefined, and refused, if the target needs a store."""
    if np.isinf(no_store := curve(0)):
        least = float(curve.beta[0] if isinstance(curve, Curve) else curve.x[0])
        raise InfeasibleError(
            f"The cost saving is undefined: the constraints need beta >= {least:.9g} MWh, so there "
            "is no cost without a store to compare with. Lower alpha, loosen a limit, or compare "
            "costs.",
            least_beta=least,
        )
    return no_store - curve(_sizes("beta", beta))


def marginal_value(curve: Curve, beta: ArrayLike) -> Any:
    """What the next MWh of capacity saves at `beta`, currency per MWh; `inf` where infeasible.

    Where a curve was cut off by `beta_max`, the next MWh is unknown. The value there is that of the
    last MWh, with a warning: it is too high if the curve has a breakpoint just at its end.
    """
    refuse_gap(curve, "marginal value")
    sizes = _sizes("beta", beta)
    infeasible = np.isinf(curve(sizes))
    past = sizes * (1 + EDGE)  # a size at a breakpoint gets the next slope, despite solver noise
    slopes = np.append(-curve.slope, 0.0)
    if not curve.flat and (past >= curve.beta[-1]).any():
        end = f"This curve is cut off at {curve.beta[-1]:g} MWh"
        remedy = "Trace it with a larger beta_max."
        if not curve.slope.size:
            raise ValueError(f"{end}, its first point, so it has no marginal value. {remedy}")
        warnings.warn(
            f"{end}. The marginal value there is that of the last MWh, and the next may save "
            f"less. {remedy}",
            stacklevel=2,
        )
        slopes[-1] = slopes[-2]
    segment = np.maximum(np.searchsorted(curve.beta, past, side="right") - 1, 0)
    return np.where(infeasible, np.inf, slopes[segment])[()]


def loc_rps(
    no_target: Curve | ParameterCurve, with_target: Curve | ParameterCurve, beta: ArrayLike
) -> Any:
    """LOC_RPS(α | β) = CS(β | 0) − CS(β | α): the saving that the target takes away."""
    return cost_saving(no_target, beta) - cost_saving(with_target, beta)


def loc_rl(curve: Curve, beta: float, reserve: ArrayLike) -> Any:
    """LOC_RL(Δ | β) = C(β − Δ) − C(β), for a `reserve` Δ in MWh; `inf` where Δ does not fit.

    It treats a store with a reserve as one that is Δ smaller. That does not hold for a battery with
    a `duration`, `usable` or `cycles_per_day`, whose limits depend on the whole size. For those,
    compare the costs with and without `Horizon(reserve=Δ)`.
    """
    whole = curve(_sizes("beta", beta))
    if np.isinf(whole).any():
        raise InfeasibleError(
            f"beta = {beta} MWh is infeasible even with no reserve: the least feasible beta is "
            f"{curve.beta[0]:.9g} MWh.",
            least_beta=float(curve.beta[0]),
        )
    return curve(beta - _sizes("reserve", reserve)) - whole


def _sizes(name: str, values: ArrayLike) -> Array:
    sizes = np.asarray(values, dtype=float)
    if not (sizes >= 0).all():
        raise ValueError(f"{name} must be at least 0 MWh, and not NaN.")
    return sizes

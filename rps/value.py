"""The paper's three measures, read off cost curves. Sizes are MWh; results are currency."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rps.curve import EDGE, Curve, ParameterCurve, refuse_gap
from rps.errors import InfeasibleError


def cost_saving(curve: Curve | ParameterCurve, beta: ArrayLike) -> Any:
    """CS(β) = C(0) − C(β). It is undefined, and refused, if the target needs a store."""
    if np.isinf(no_store := curve(0)):
        least = float(curve.beta[0] if isinstance(curve, Curve) else curve.x[0])
        raise InfeasibleError(
            f"The cost saving is undefined: this target needs beta >= {least:.9g} MWh, so "
            "there is no cost without a store to compare with. Lower alpha, or compare costs.",
            least_beta=least,
        )
    return no_store - curve(_sizes("beta", beta))


def marginal_value(curve: Curve, beta: ArrayLike) -> Any:
    """What the next MWh of capacity saves at `beta`, currency per MWh; `inf` where infeasible."""
    refuse_gap(curve, "marginal value")
    sizes = _sizes("beta", beta)
    slopes = np.append(-curve.slope, 0.0 if curve.flat else np.nan)
    past = sizes * (1 + EDGE)  # a size at a kink gets the next slope, whatever the solver's noise
    segment = np.maximum(np.searchsorted(curve.beta, past, side="right") - 1, 0)
    return np.where(np.isinf(curve(sizes)), np.inf, slopes[segment])[()]


def loc_rps(
    no_target: Curve | ParameterCurve, with_target: Curve | ParameterCurve, beta: ArrayLike
) -> Any:
    """LOC_RPS(α | β) = CS(β | 0) − CS(β | α): the saving that the target takes away."""
    return cost_saving(no_target, beta) - cost_saving(with_target, beta)


def loc_rl(curve: Curve, beta: float, reserve: ArrayLike) -> Any:
    """LOC_RL(Δ | β) = C(β − Δ) − C(β), for a `reserve` Δ in MWh; `inf` where Δ does not fit.

    It takes the whole store to be Δ smaller. That is what a reserve costs unless the battery has a
    `duration`, `usable` or `cycles_per_day`. For those, compare with `Horizon(reserve=Δ)`.
    """
    whole = curve(_sizes("beta", beta))
    if np.isinf(whole).any():
        raise InfeasibleError(
            f"beta = {beta} MWh is infeasible even with no reserve: the least feasible beta is "
            f"{curve.beta[0]:.9g} MWh.",
            least_beta=float(curve.beta[0]),
        )
    return curve(beta - _sizes("reserve", reserve)) - whole


def _sizes(name: str, values: ArrayLike) -> Any:
    sizes = np.asarray(values, dtype=float)
    if not (sizes >= 0).all():
        raise ValueError(f"{name} must be at least 0 MWh, and not NaN.")
    return sizes

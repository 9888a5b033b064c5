"""What a battery is worth under a renewable portfolio standard, as exact cost curves.

Two files are the paper: `model.py` has its equations, and `fbs.py` its Algorithm 1. `value.py` and
`reserve.py` read its results off the curves. All else makes those quick, safe or more general.

Power is MW, energy is MWh and prices are per MWh. `alpha` and `q` are fractions.
"""

from typing import TYPE_CHECKING

from rps.curve import Curve
from rps.curve_set import Curves, load_curves
from rps.demo import demo_market
from rps.errors import DataError, InfeasibleError
from rps.fbs import fbs_curve
from rps.horizons import daily_horizons, horizons
from rps.inputs import Horizon, Storage
from rps.lazy import on_first_use
from rps.plan import Plan, dispatch
from rps.reserve import required_reserve
from rps.tracing import cost_curve, cost_curves
from rps.value import cost_saving, loc_rl, loc_rps, marginal_value
from rps_io.read import read_market

if TYPE_CHECKING:
    from rps.compiled.one_lp.solve import solve
    from rps.model import build_model

__all__ = [
    "Curve",
    "Curves",
    "DataError",
    "Horizon",
    "InfeasibleError",
    "Plan",
    "Storage",
    "build_model",
    "cost_curve",
    "cost_curves",
    "cost_saving",
    "daily_horizons",
    "demo_market",
    "dispatch",
    "fbs_curve",
    "horizons",
    "load_curves",
    "loc_rl",
    "loc_rps",
    "marginal_value",
    "read_market",
    "required_reserve",
    "solve",
]


if not TYPE_CHECKING:  # or a type checker would accept any misspelt name
    # CVXPY is slow to import, so what needs it is loaded on first use.
    __getattr__, __dir__ = on_first_use(
        __name__, build_model="model", solve="compiled.one_lp.solve"
    )

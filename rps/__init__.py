"""What a battery is worth under a renewable portfolio standard, as exact cost curves.

Power is MW, energy is MWh and prices are per MWh. `alpha` and `q` are fractions.
"""

from rps.curve import Curve
from rps.curve_set import Curves, load_curves
from rps.demo import demo_market
from rps.errors import DataError, InfeasibleError
from rps.horizons import daily_horizons, horizons
from rps.inputs import Horizon, Storage
from rps.plan import Plan, dispatch
from rps.reserve import required_reserve
from rps.tracing import cost_curve, cost_curves
from rps.value import cost_saving, loc_rl, loc_rps, marginal_value
from rps_io.read import read_market

__all__ = [
    "Curve",
    "Curves",
    "DataError",
    "Horizon",
    "InfeasibleError",
    "Plan",
    "Storage",
    "cost_curve",
    "cost_curves",
    "cost_saving",
    "daily_horizons",
    "demo_market",
    "dispatch",
    "horizons",
    "load_curves",
    "loc_rl",
    "loc_rps",
    "marginal_value",
    "read_market",
    "required_reserve",
]

"""What decides the shape of a compiled problem. The rest enters through its parameters."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

import numpy as np

from rps.inputs import IDEAL, Horizon, ModelOptions, Storage

# What is minimised. At a given size: the "cost"; the cost and then the ties, for a "plan"; or the
# demand that does not count as renewable, for the highest "share". With the size left open: that
# demand, for the "reach" of any store; the "size" itself; or cost and capital, for what to "buy".
Goal = Literal["cost", "plan", "share", "reach", "size", "buy"]


@dataclass(frozen=True)
class ProblemShape:
    """Horizons of one shape share one compiled problem."""

    steps: int
    step_hours: float
    rule: str
    storage: Storage
    flows: bool  # whether charge and discharge are needed, beside the level
    penalty: bool = False
    tiers: int = 0
    import_limit: bool = False
    export: bool = False
    demand_charge: bool = False


def shape_of(horizon: Horizon, options: ModelOptions) -> ProblemShape:
    """The shape of one site's problem."""
    storage, export = options.storage, bool(horizon.export_limit.any())
    # With no losses and no export the floors agree, and "generated" takes the fewest rows.
    rule = options.rule if options.rule == "exact" or storage.lossy or export else "generated"
    return ProblemShape(
        len(horizon),
        horizon.step_hours,
        rule,
        storage,
        flows=needs_flows(storage) or rule == "at_least",
        penalty=options.penalty is not None,
        tiers=len(horizon.tiers),
        import_limit=any(np.isinf(price).any() for _, price in horizon.tiers),
        export=export,
        demand_charge=horizon.demand_charge > 0,
    )


@lru_cache
def needs_flows(storage: Storage) -> bool:
    """Whether anything but the level limits the store."""
    return replace(storage, usable=1, cyclic=False) != IDEAL

"""A plan made on the forecast, settled against the wind that came.

The reserve is the part of the ideal store that the plan leaves alone. Its rule:

1. It is full at the start of the day.
2. It covers any wind that the plan counted on and did not get. What it cannot cover is bought.
3. It is refilled only by wind that came and that the plan had no use for.
4. When Δ_t rises, the rise is bought. When Δ_t falls, what no longer fits replaces purchases
   planned for that step, and any rest is spilled.
5. In the last step it is brought back to its opening level in the same way, so that all the
   energy it gave is paid for.
"""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rps import checks
from rps.alignment import aligned, matched
from rps.checks import Array
from rps.inputs import Horizon
from rps.plan import schedules
from rps.sizing import reachable_targets


def backtest(
    days: Mapping[date, Horizon],
    actual: Mapping[date, ArrayLike],
    alpha: float,
    beta: float,
    reserve: float | Mapping[date, ArrayLike] | None = None,
    *,
    rule: str = "at_least",
    solver: str = "clarabel",
) -> pd.DataFrame:
    """Plan each day with `reserve` (MWh) held back from `beta` (MWh), then settle it.

    `days` hold the forecast and `actual` the generation that came, MW. `reserve` is one number,
    or maps each day to a number or to one a step; by default it is each horizon's own. A day that
    cannot reach `alpha` without a store is planned at the highest share that it can. Returns one
    row a day, with the fields of `settle`.
    """
    sizes: Any = {when: day.reserve if reserve is None else reserve for when, day in days.items()}
    if isinstance(reserve, Mapping):
        sizes = reserve
    elif len(days) > 1 and np.asarray(reserve).shape == (len(days),):
        raise ValueError("For one reserve a day, map the days to them: dict(zip(days, reserve)).")
    held = [replace(day, reserve=sizes[when]) for when, day in days.items()]
    plans = schedules(held, reachable_targets(days, alpha), beta, rule, solver=solver)
    rows = [
        settle(day, schedule, actual[when])
        for when, day, (_, schedule) in zip(days, held, plans, strict=True)
    ]
    return pd.DataFrame(rows, index=pd.Index([*days], name="day"))


def settle(day: Horizon, schedule: pd.DataFrame, actual: ArrayLike) -> dict[str, float]:
    """What a schedule comes to when `actual` (MW) blows and `day.reserve` is held.

    Returns `cost` (currency), `bought` and `demand` (MWh), and counts of `steps` and of those
    `covered`, in which no shortfall had to be bought.
    """
    if day.tiers or day.export_limit.any() or day.demand_charge:
        raise ValueError(
            "The backtest settles at one price a step: give horizons with no tiers, export or "
            "demand charge."
        )
    actual = aligned({"actual": actual}, day.step_hours)[0]["actual"]
    wind = checks.series("actual", actual, steps=len(day))
    flows = dict(zip(schedule, schedule.to_numpy().T, strict=True))
    planned = (flows["g"] + flows["a"]) * day.step_hours
    shortfall = (flows["r_d"] + flows["r_s"] - wind) * day.step_hours
    uncovered, upkeep = drain(shortfall, day.reserve)
    bought = np.maximum(planned + uncovered + upkeep, 0)
    return {
        "cost": float((day.price * bought).sum()),
        "bought": float(bought.sum()),
        "demand": day.energy,
        "steps": len(day),
        "covered": int((uncovered <= 1e-7 * day.energy).sum()),  # less is the solver's noise
    }


def drain(shortfall: ArrayLike, reserve: ArrayLike) -> tuple[Array, Array]:
    """Run one day's shortfalls (MWh a step; negative is surplus) through a reserve (MWh).

    Returns, for each step in MWh, the shortfall left uncovered, and the energy put into the
    reserve from the grid (negative where it is released).
    """
    given, _ = matched({"shortfall": shortfall, "reserve": reserve})
    short = checks.series("shortfall", given["shortfall"], signed=True)
    size = checks.series("reserve", given["reserve"], steps=short.size)
    uncovered, upkeep = np.zeros(short.size), np.zeros(short.size)
    level = before = float(size[0])
    # This is `reserve.drain_step` in plain floats, which are quicker for one day than arrays.
    for t, (missing, held) in enumerate(zip(short.tolist(), size.tolist(), strict=True)):
        added = min(level + max(held - before, 0), held) - level
        left = level + added - missing
        uncovered[t], upkeep[t] = max(-left, 0), added
        level, before = min(max(left, 0), held), held
    upkeep[-1] += size[0] - level
    return uncovered, upkeep

"""From daily curves to a year: the size to buy, and the renewable share that it reaches."""

import calendar
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date

import numpy as np

from rps import checks
from rps.curves.curve import Curve, total
from rps.errors import InfeasibleError, too_small
from rps.model.inputs import IDEAL, Horizon, Storage
from rps.model.solve import Case, scale, solve_feasible
from rps.tracing import Outcome, trace


def years_in(days: Iterable[date]) -> float:
    """The length of these days in years. Sums are divided by it to make them yearly."""
    return round(sum(1 / (365 + calendar.isleap(day.year)) for day in days), 12)


def reachable_targets(days: Mapping[date, Horizon], alpha: float) -> list[float]:
    """For each day, `alpha`, or its highest share with no store if that is lower."""
    alpha = checks.fraction("alpha", alpha)
    return [min(alpha, day.direct_share) for day in days.values()]


def yearly_curve(
    days: Mapping[date, Horizon],
    alpha: float,
    *,
    rule: str = "exact",
    storage: Storage | None = None,
    method: str = "fbs",
    jobs: int = 1,
) -> Curve:
    """The operating cost a year against β (MWh): the exact sum of every day's curve.

    Each day runs at its `reachable_targets` share, and a part year is annualised.
    """
    targets = [[target] for target in reachable_targets(days, alpha)]
    rows = trace([*days.values()], targets, None, rule, storage, method, jobs)
    return total(_curves(days, rows), 1 / years_in(days))


def yearly_capital_cost(cost_per_kwh: float, lifetime: float, discount_rate: float) -> float:
    """The annuity on capacity, currency per MWh a year. `lifetime` is in years."""
    cost = 1000 * checks.number("cost_per_kwh", cost_per_kwh)
    lifetime = checks.number("lifetime", lifetime, positive=True)
    rate = checks.fraction("discount_rate", discount_rate)
    return cost * rate / (1 - (1 + rate) ** -lifetime) if rate else cost / lifetime


def best_size(yearly: Curve, annuity: float) -> float:
    """The least size (MWh) that minimises operating cost plus `annuity` (per MWh a year) · β."""
    return float(
        yearly.beta[np.argmin(yearly.cost + checks.number("annuity", annuity) * yearly.beta)]
    )


def break_even_cost(yearly: Curve, lifetime: float, discount_rate: float) -> float:
    """The capital cost (currency per kWh) above which no store pays."""
    first_mwh = -yearly.slope[0] if yearly.slope.size else 0.0
    return float(first_mwh / yearly_capital_cost(1, lifetime, discount_rate))


class Frontier:
    """The highest renewable share over all `days` together that each size of store reaches.

    At a price of 1 the least cost is the least energy bought, so this too is a sum of cost curves.

    Attributes:
        beta: The ends and breakpoints, MWh.
        share: The share at each, a fraction.
    """

    def __init__(
        self,
        days: Mapping[date, Horizon],
        *,
        storage: Storage | None = None,
        method: str = "fbs",
        jobs: int = 1,
    ) -> None:
        self._days, self._storage = dict(days), storage or IDEAL
        at_one = [
            replace(
                day,
                price=np.ones(len(day)),
                tiers=tuple((at, np.where(np.isinf(p), p, 1.0)) for at, p in day.tiers),
            )
            for day in days.values()
        ]
        unworn = replace(self._storage, wear_cost=0)
        rows = trace(at_one, [[0.0]] * len(days), None, "at_least", unworn, method, jobs)
        self._bought = _curves(days, rows)
        self._grid_share = total(self._bought, 1 / sum(day.energy for day in days.values()))
        self.beta, self.share = self._grid_share.beta, 1 - self._grid_share.cost

    def least_size(self, alpha: float) -> float:
        """The least size (MWh) that reaches a yearly share `alpha`; `inf` if none does."""
        try:
            return float(self._grid_share.capacity_for(1 - checks.fraction("alpha", alpha)))
        except InfeasibleError:
            return np.inf

    def running_cost(self, beta: float) -> float:
        """The least operating cost a year while every day keeps its highest share at `beta` MWh."""
        if checks.number("beta", beta) < self.beta[0]:
            raise too_small("beta", beta, 0, self.beta[0])
        days = [*self._days.values()]
        # The margin keeps each target inside what is reachable, whatever the solver's noise.
        targets = [
            max(0.0, 1 - bought(beta) / (day.energy or 1) - 1e-8)
            for day, bought in zip(days, self._bought, strict=True)
        ]
        cases = [
            Case(scale(day, "at_least", self._storage), target, beta)
            for day, target in zip(days, targets, strict=True)
        ]
        costs = (found["objective"] for found in solve_feasible(cases, "cost"))
        return sum(costs) / years_in(self._days)


def _curves(days: Iterable[date], rows: list[list[Outcome]]) -> list[Curve]:
    curves = []
    for day, [outcome] in zip(days, rows, strict=True):
        if isinstance(outcome, InfeasibleError):
            raise InfeasibleError(f"{day} has no curve, so there is no yearly sum. {outcome}")
        curves.append(outcome)
    return curves

"""Sizing a store for a year: the size that pays best, and the renewable share that it reaches."""

import calendar
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rps import checks
from rps.compiled import limits
from rps.compiled.many_horizons.scaling import scale
from rps.compiled.many_horizons.session import SolverSession, least_size
from rps.curve import Curve, clipped, refuse_gap, total
from rps.errors import InfeasibleError, too_small
from rps.inputs import REACH, Horizon, ModelOptions, Storage, checked_options
from rps.tracing import Outcome, Request, trace


def years_in(days: Mapping[date, Horizon] | Iterable[date]) -> float:
    """The length in years of horizons keyed by their first day, or of a list of days.

    Sums are divided by it to make them yearly. Each hour counts in its own calendar year.
    """
    years = 0.0
    for first in days:
        if not isinstance(first, date):
            raise ValueError(
                f"Key each horizon by its first date, as rps.horizons does: not {first!r}."
            )
        horizon = days[first] if isinstance(days, Mapping) else None
        left = len(horizon) * horizon.step_hours / 24 if isinstance(horizon, Horizon) else 1.0
        year, gone = first.year, first.timetuple().tm_yday - 1
        while left > 0:
            length = 365 + calendar.isleap(year)
            inside = min(left, length - gone)
            years, left, year, gone = years + inside / length, left - inside, year + 1, 0
    return round(years, 12)


def reachable_targets(
    days: Mapping[date, Horizon], alpha: float, rule: str = "at_least"
) -> list[float]:
    """For each horizon, `alpha`, or its highest share with no store if that is lower."""

    def highest(day: Horizon) -> float:
        if rule != "generated" or not day.energy:
            return day.direct_share
        return np.minimum(day.renewable, day.demand + day.export_limit).sum() / day.demand.sum()

    alpha = checks.fraction("alpha", alpha)
    return [min(alpha, highest(day)) for day in days.values()]


def yearly_curve(
    days: Mapping[date, Horizon],
    alpha: float,
    *,
    beta_max: float | None = None,
    rule: str = "exact",
    storage: Storage | None = None,
    method: str = "fbs",
    solver: str = "clarabel",
    penalty: float | None = None,
    tolerance: float | None = None,
    jobs: int = 1,
) -> Curve:
    """The operating cost a year against β (MWh): the sum of every horizon's curve, annualised.

    Each horizon runs at its `reachable_targets` share or, given a `penalty`, at `alpha` itself.
    The keywords are as in `rps.cost_curves`. The sum ends where the first cut-off curve does.
    """
    request = Request(checked_options(rule, storage, penalty, solver, *days.values()), method)
    targets = []
    for day, reachable in zip(days.values(), reachable_targets(days, alpha, rule), strict=True):
        target = reachable if penalty is None else alpha
        targets.append([0.0 if _is_met_anyway(day, target, request.options) else target])
    rows = trace([*days.values()], targets, request.up_to(beta_max, tolerance), jobs)
    year = total(_curves(days, rows), 1 / (years_in(days) or 1))
    return year if beta_max is None else clipped(year, beta_max)


def _is_met_anyway(day: Horizon, alpha: float, options: ModelOptions) -> bool:
    """Whether a cheapest plan meets the target unasked, so that a smaller LP has the same curve.

    Only a negative price makes it pay to curtail renewables that could serve demand at once.
    """
    return (
        options.rule == "at_least"
        and options.storage.grid_charging
        and alpha <= day.direct_share
        and day.price.min() >= 0
    )


def yearly_capital_cost(cost_per_kwh: float, lifetime: float, discount_rate: float) -> float:
    """The annuity on capacity, currency per MWh a year. `lifetime` is in years."""
    cost = 1000 * checks.number("cost_per_kwh", cost_per_kwh)
    lifetime = checks.number("lifetime", lifetime, positive=True)
    rate = checks.fraction("discount_rate", discount_rate)
    return cost * rate / (1 - (1 + rate) ** -lifetime) if rate else cost / lifetime


def best_size(yearly: Curve, annuity: float) -> float:
    """The least size (MWh) that minimises operating cost plus `annuity` (per MWh a year) · β.

    Its total cost is within the curve's `gap` of the least. If it lies where the curve was cut off
    by `beta_max`, a warning says that a larger store may do better.
    """
    best = np.argmin(yearly.cost + checks.number("annuity", annuity) * yearly.beta)
    if best == yearly.beta.size - 1 and not yearly.flat:
        warnings.warn(
            f"The best size lies at the cut of the curve, {yearly.beta[-1]:g} MWh, so a larger "
            "store may do better. Trace the curve with a larger beta_max.",
            stacklevel=2,
        )
    return float(yearly.beta[best])


def cheapest_size(
    horizon: Horizon,
    alpha: float,
    capital: float,
    *,
    beta_max: float,
    rule: str = "exact",
    storage: Storage | None = None,
    solver: str = "clarabel",
    penalty: float | None = None,
) -> tuple[float, float]:
    """A size (MWh) up to `beta_max` that minimises cost plus `capital` · β, and that sum.

    `capital` is per MWh for the length of the horizon. It takes one solve, with β as a variable,
    and so is exact where a whole curve would take too long. The keywords are as in `cost_curve`.
    """
    options = checked_options(rule, storage, penalty, solver, horizon)
    limits.check_horizon(horizon, options)
    scaled = scale(horizon, options)
    scaled.data["annuity"] = checks.number("capital", capital) / scaled.price_unit
    session = SolverSession(scaled, "buy")
    alpha, beta_max = checks.fraction("alpha", alpha), checks.number("beta_max", beta_max)
    least, found = scaled.smallest, session.solve(alpha, beta_max)
    if found is None:  # say why, unless the target is only just out of reach
        alpha, least = least_size(session, alpha)
        if least > beta_max + REACH * scaled.energy:
            raise too_small("beta_max", beta_max, alpha, least)
        found = session.solve_or_raise(alpha, max(beta_max, least))
    size = float(session.lp.values(found.x)["size"]) * scaled.energy_unit
    ends = [end for end in (least, beta_max) if abs(size - end) < 1e-6 * scaled.energy_unit]
    return (ends[0] if ends else size), found.value  # an interior point never quite gets there


def smallest_size(
    horizon: Horizon, alpha: float, *, rule: str = "at_least", storage: Storage | None = None
) -> float:
    """The least size (MWh) with which one horizon reaches `alpha`; `inf` if no size does."""
    options = checked_options(rule, storage, None, "clarabel", horizon)
    plain_site = not horizon.export_limit.any() and not horizon.tiers
    if rule == "at_least" and plain_site:
        # The least store never charges from the grid, so these rules agree. This LP is smaller.
        options = replace(options, rule="purchase_cap")
    limits.check_horizon(horizon, options)
    session = SolverSession(scale(horizon, options), "size")
    try:
        return least_size(session, checks.fraction("alpha", alpha))[1]
    except InfeasibleError:
        return np.inf


def break_even_cost(yearly: Curve, lifetime: float, discount_rate: float) -> float:
    """The capital cost (currency per kWh) at which the first MWh of storage only just pays.

    If the target needs a store, that is the first MWh beyond the least feasible size.
    """
    refuse_gap(yearly, "break-even cost")
    if not yearly.slope.size and not yearly.flat:
        raise ValueError("This curve is cut at its first point. Trace it with a larger beta_max.")
    first_mwh = -yearly.slope[0] if yearly.slope.size else 0.0
    return float(first_mwh / yearly_capital_cost(1, lifetime, discount_rate))


class Frontier:
    """The highest renewable share over all `days` together that each size of store reaches.

    The demand that `rule` does not count as renewable is convex in β, like a cost, so this too is
    a sum of exact curves. The keywords are as in `rps.cost_curves`.

    Attributes:
        beta: The ends and breakpoints, MWh.
        share: The share at each, a fraction.
        gap: The most by which a `tolerance` leaves a share too low, and so a size too large.
    """

    def __init__(
        self,
        days: Mapping[date, Horizon],
        *,
        rule: str = "at_least",
        storage: Storage | None = None,
        method: str = "fbs",
        solver: str = "clarabel",
        beta_max: float | None = None,
        tolerance: float | None = None,
        jobs: int = 1,
    ) -> None:
        if not any(getattr(day, "energy", True) for day in days.values()):
            raise ValueError("days has no demand to take a share of: give at least one horizon.")
        self._days = dict(days)
        self._options = checked_options(rule, storage, None, solver, *days.values())
        if rule == "exact":  # whose highest share is that of a floor
            self._options = replace(self._options, rule="at_least")
        horizons = [*days.values()]
        if method == "closed_form":  # at a price of 1, the least cost is the least energy bought
            horizons = [
                replace(h, price=np.ones(len(h)), export_price=0 * h.price) for h in horizons
            ]
        request = Request(self._options, method, "share").up_to(beta_max, tolerance)
        rows = trace(horizons, [[0.0]] * len(days), request, jobs)
        self._uncounted = _curves(days, rows)
        self._rest = total(self._uncounted, 1 / sum(day.energy for day in days.values()))
        self.beta, self.share, self.gap = self._rest.beta, 1 - self._rest.cost, self._rest.gap

    def least_size(self, alpha: float) -> float:
        """The least size (MWh) that reaches a yearly share `alpha`; `inf` if none does."""
        try:
            return float(self._rest.capacity_for(1 - checks.fraction("alpha", alpha)))
        except InfeasibleError:
            if self._rest.flat:
                return np.inf
            raise ValueError(
                f"alpha = {alpha:g} needs more than {self.beta[-1]:g} MWh, where the frontier is "
                "cut. Lower alpha, or give a larger beta_max."
            ) from None

    def running_cost(self, beta: ArrayLike) -> Any:
        """The least operating cost a year while each horizon keeps its highest share.

        `beta` is a size in MWh, or an array of them, which is quicker than one call for each.
        """
        sizes = [checks.number("beta", size) for size in np.ravel(beta).tolist()]
        if min(sizes, default=np.inf) < self.beta[0]:
            raise too_small("beta", min(sizes), 0, self.beta[0])
        limits.check_horizon(max(self._days.values(), key=len), self._options)
        cost = np.zeros(len(sizes))
        for day, uncounted in zip(self._days.values(), self._uncounted, strict=True):
            session = SolverSession(scale(day, self._options), "cost")
            for i, size in enumerate(sizes):
                # The margin keeps the target within reach, whatever the solver's noise.
                alpha = max(0.0, 1 - uncounted(size) / (day.energy or 1) - 1e-8)
                cost[i] += session.solve_or_raise(alpha, session.useful_size(alpha, size)).value
        return cost.reshape(np.shape(beta))[()] / years_in(self._days)


def _curves(days: Iterable[date], rows: list[list[Outcome]]) -> list[Curve]:
    curves = []
    for day, [outcome] in zip(days, rows, strict=True):
        if isinstance(outcome, InfeasibleError):
            raise InfeasibleError(f"{day} has no curve, so there is no yearly sum. {outcome}")
        curves.append(outcome)
    return curves

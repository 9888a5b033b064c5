"""A notebook's parameters turned into its data and curves. This is the plumbing that it hides."""

from collections.abc import Callable, Iterable, Mapping
from datetime import date
from itertools import product
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from rps import checks
from rps.curve_set import Curves
from rps.errors import InfeasibleError, brief
from rps.horizons import joined
from rps.inputs import Horizon
from rps.study import cache, workers
from rps.study.allowed import as_date
from rps.study.exhibits import Exhibits
from rps.study.market import Market, read_market
from rps.study.parameters import study_parameters
from rps.study.settings import Record, Settings
from rps.tracing import cost_curves
from rps_io.progress import counted

T = TypeVar("T")


class Skipped(Exception):
    """Ends a notebook that the data cannot support. `rps run` records the reason and goes on."""

    def _render_traceback_(self) -> list[str]:
        return [f"The rest of this notebook is skipped. {self}"]


class Study:
    """The data that a notebook's parameters describe.

    Args:
        parameters: The notebook's `globals()`. Those that `Settings` owns are used.
        keywords: Values for a script, or in place of the notebook's, as in `peak_demand=10`.

    Attributes:
        settings: The data's parameters, with the defaults of those that were not given.
        market: The table from the first whole day of the period to the last, scaled. With
            `solar="separate"` it also has whichever of `solar_forecast` and `solar_actual` the
            data holds, scaled by the same factor as `renewable_*`. They take no part in `days`
            or `errors`, so their gaps stay NaN. If solar is the only generation, it stays in
            `renewable_*`.
        report: What was read, and what was done about gaps.
        days: The whole days, as horizons.
        left_out: Why each other day of the period is not among them.
        peak: Peak demand, MW. An hour of peak demand is `peak` MWh.
        step_hours: The length of a step, hours.
        reserve_hours: For how long a reserve must last, hours. It turns Δ in MW into MWh.
        currency: The currency of the prices.
        renewables: The name of the generation in `renewable_*`, such as "wind" or "wind and solar".
        no_errors: Why there are no forecast errors, or "" if there are.
        show: Shows, and in a batch saves, figures, tables and headline numbers.
    """

    @brief()
    def __init__(self, parameters: Mapping[str, Any] | None = None, **keywords: Any) -> None:
        given = study_parameters(parameters, keywords, Settings)
        self.settings = Settings.take(given)
        self._hold(read_market(self.settings), given, self.settings)

    def _hold(self, market: Market, given: Mapping[str, Any], *records: Record) -> None:
        """Offer the fields of `market` as attributes."""
        self.market, self.report = market.table, market.report
        self.days, self.left_out = market.days, market.left_out
        self.peak, self.step_hours = market.peak, market.step_hours
        self.reserve_hours = float(self.settings.reserve_hours or market.step_hours)
        self.currency: str = market.table.attrs["currency"]
        self.renewables: str = market.table.attrs["renewables"]
        self.no_errors = _why_no_errors(market.table)
        name, credit, inputs = market.name, market.credit, market.inputs
        self.show = Exhibits(self.settings.output, name, credit, inputs, len(market.days))
        self._summary = _summary(market, given, records)

    def __repr__(self) -> str:
        return self._summary

    def caveat(self) -> str:
        """What to say beside a yearly sum, if the days are not a year."""
        if 350 <= len(self.days) <= 366:
            return ""
        part = ", and other seasons may differ" if len(self.days) < 350 else ""
        return f" Sums over {len(self.days)} days are annualised{part}."

    def errors(self) -> pd.Series:
        """Forecast − actual, MW, in every step that has both. With none, the notebook ends."""
        if self.no_errors:
            raise Skipped(self.no_errors)
        both = self.market[["renewable_forecast", "renewable_actual"]].dropna()
        return (both["renewable_forecast"] - both["renewable_actual"]).rename("error")

    def by_day(self, series: pd.Series) -> dict[date, checks.Array]:
        """A series cut into the study's days. A day on which it has a gap is left out."""
        known = series.dropna().sort_index()
        days, first = np.unique(pd.DatetimeIndex(known.index).date, return_index=True)
        parts = zip(days, np.split(known.to_numpy(dtype=float), first[1:]), strict=False)
        return {day: part for day, part in parts if len(part) == len(self.days.get(day, ()))}

    def split(self, days: Iterable[date], fit_share: float) -> tuple[list[date], list[date]]:
        """The earlier `fit_share` of the days, and the rest. With too few, the notebook ends."""
        if checks.fraction("fit_share", fit_share, positive=True) == 1:
            raise ValueError("fit_share must be below 1, or no day is left to judge on.")
        ordered = sorted(days)
        count = round(fit_share * len(ordered))
        if not 2 <= count < len(ordered):  # one day may lack an hour, as the clocks change
            raise Skipped(
                "A backtest needs two days to fit on and one to judge on. Days with a whole "
                f"forecast and actual generation: {len(ordered)}."
            )
        return ordered[:count], ordered[count:]

    def cached(self, function: Callable[..., T], *args: Any, **keywords: Any) -> T:
        """Call one of rps's functions that take `jobs`, and keep its result on disk for reuse."""
        if not function.__module__.startswith("rps."):
            raise ValueError(
                "Only rps's own functions can be cached, since a change to your own would go "
                "unnoticed. Call it directly."
            )

        def compute() -> T:
            with workers.workers() as jobs:
                return function(*args, **keywords, jobs=jobs)

        key = (function.__module__, function.__qualname__, args, keywords)
        return cache.remember(workers.cache_folder(), key, compute)

    def map(self, function: Callable[..., T], cases: Iterable[tuple[Any, ...]]) -> list[T]:
        """`function(*case)` for each case, in order, on as many cores as `--jobs` allows."""
        from joblib import Parallel, delayed

        calls = [delayed(function)(*case) for case in cases]
        side_by_side = Parallel(workers.process_count(), batch_size=1, return_as="generator")
        with counted(len(calls), "Cases") as count:
            return [count(result) for result in side_by_side(calls)]

    def sweep(self, function: Callable[..., Mapping[Any, Any]], /, **values: Any) -> pd.DataFrame:
        """A row for each combination of the keywords' values, indexed by them, solved as by `map`.

        `function` takes those keywords, and returns its row as a dict. Each keyword is a list of
        values, or one value. A column that a row lacks is NaN there.
        """
        lists = [[v] if isinstance(v, str) or not np.iterable(v) else [*v] for v in values.values()]
        cases = [*product(*lists)]
        rows = self.map(lambda *case: function(**dict(zip(values, case, strict=True))), cases)
        if not values or not all(isinstance(row, Mapping | pd.Series) for row in rows):
            raise ValueError(
                "sweep takes a function that returns a dict, and a list for each of its keywords, "
                "as in study.sweep(optimum, alpha=[0.7, 0.9])."
            )
        index = pd.MultiIndex.from_tuples(cases, names=[*values])
        return pd.DataFrame([*map(dict, rows)], index if lists[1:] else index.get_level_values(0))

    def horizons(self, every: str) -> dict[date, Horizon]:
        """The whole days, joined as by `rps.horizons`."""
        return joined(self.days, every)

    def curves(
        self, alphas: Iterable[float], rule: str, method: str = "fbs", solver: str = "clarabel"
    ) -> Curves:
        """Every day's curve at each target. Notebooks share them, one target at a time."""
        if method == "closed_form":  # quicker to compute than to store
            return cost_curves(self.days, alphas, rule=rule, method=method)
        targets = [checks.fraction("alphas", alpha) for alpha in alphas]
        options = {"rule": rule, "method": method, "solver": solver}
        parts = [self.cached(cost_curves, self.days, [alpha], **options) for alpha in targets]
        return Curves(
            {key: curve for part in parts for key, curve in part.items()},
            {key: why for part in parts for key, why in part.infeasible.items()},
        )

    def count_days(self, curves: Curves) -> pd.DataFrame:
        """For each target, how many days reach it with no store, only with one, and not at all."""
        kinds = ["reached with no store", "needs a store", "out of reach"]
        found = [
            (alpha, "needs a store" if curve.beta[0] > 0 else "reached with no store")
            for (_, alpha), curve in curves.items()
        ]
        found += [(alpha, "out of reach") for _, alpha in curves.infeasible]
        counts = pd.DataFrame(found).value_counts().unstack(fill_value=0).sort_index()
        return counts.reindex(columns=kinds, fill_value=0).rename_axis(index="alpha", columns=None)

    @brief()
    def comparable_days(self, alphas: Iterable[float]) -> list[date]:
        """The days that reach every target with no store, and so have a saving under each."""
        highest = max(checks.fraction("alphas", alpha) for alpha in alphas)
        days = [day for day, horizon in self.days.items() if horizon.direct_share >= highest]
        if not days:
            best = max(horizon.direct_share for horizon in self.days.values())
            raise InfeasibleError(
                f"No day reaches alpha = {highest:g} without a store; the best reaches {best:.3f}. "
                "Lower the targets or raise wind_share."
            )
        return days

    @brief()
    def pick_day(self, day: Any, among: Iterable[date]) -> date:
        """The day asked for, or for "typical" the one with the median spread of prices."""
        days = sorted(among, key=lambda d: np.ptp(self.days[d].price))
        if day == "typical":
            return days[len(days) // 2]
        chosen = as_date("day", day)
        if chosen not in days:
            why = "it is outside the period" if chosen not in self.days else "it misses a target"
            raise ValueError(
                f"day = {chosen} cannot be shown: {self.left_out.get(chosen, why)}. Choose "
                f"another, such as {min(days, key=lambda d: abs(d - chosen))}, or 'typical'."
            )
        return chosen


def _why_no_errors(table: pd.DataFrame) -> str:
    absent = [kind for kind in ("forecast", "actual") if f"renewable_{kind}" not in table]
    if not absent and not table[["renewable_forecast", "renewable_actual"]].dropna().empty:
        return ""
    lacks = f"no {absent[0]} generation" if absent else "no step with forecast and actual"
    return f"The data has {lacks}, so there are no errors to size a reserve on."


def _summary(market: Market, given: Mapping[str, Any], records: Iterable[Record]) -> str:
    """The data, and the parameters that have no line, and so take their defaults."""
    named = {*given, "reserve_hours"}  # which only a notebook with a reserve uses
    defaults = [f"{n} = {v!r}" for each in records for n, v in vars(each).items() if n not in named]
    text = (
        f"{market.name}\n{len(market.days)} whole days in {market.times.tz}, "
        f"{len(market.left_out)} left out; steps of {market.step_hours:g} h; "
        f"peak demand {market.peak:,.6g} MW"
    )
    return f"{text}\nBy default: {', '.join(defaults)}" if defaults else text

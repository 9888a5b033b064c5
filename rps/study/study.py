"""A notebook's parameters turned into its data and curves. This is the plumbing that it hides."""

import hashlib
from collections.abc import Callable, Iterable, Mapping, MutableMapping
from datetime import date
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from rps import checks
from rps.curve_set import Curves
from rps.demo import demo_market
from rps.errors import DataError, InfeasibleError
from rps.horizons import cut, joined, planned_on
from rps.inputs import Horizon
from rps.study import cache, workers
from rps.study.exhibits import DataName, Exhibits
from rps.study.settings import Settings, as_date, check_parameters, check_values
from rps.tracing import cost_curves
from rps_io import read
from rps_io.series import SOLAR_SERIES
from rps_io.table import report

T = TypeVar("T")


class Skipped(Exception):
    """Ends a notebook that the data cannot support. `rps run` records the reason and goes on."""

    def _render_traceback_(self) -> list[str]:
        return [f"The rest of this notebook is skipped. {self}"]


class Study:
    """The data that a notebook's parameters describe.

    Args:
        parameters: The notebook's variables. Those named in `Settings` are used, after
            `check_parameters` has converted and checked them.

    Attributes:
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

    def __init__(self, parameters: Mapping[str, Any]) -> None:
        self._load(parameters)
        self.show = self._exhibits()

    def _load(self, parameters: Mapping[str, Any]) -> None:
        variables = parameters if isinstance(parameters, MutableMapping) else dict(parameters)
        check_parameters(variables)
        settings = Settings.take(variables)
        check_values(vars(settings))  # with the defaults of those that the notebook lacks
        self._settings = settings
        self._all_data, self.report, name = _read(settings)
        table = lone_solar_as_renewable(_period(self._all_data, settings))
        self.currency: str = table.attrs["currency"]
        self.renewables: str = table.attrs.get("renewables", "wind")
        self.market = _scaled(table, settings)
        self.days, self.left_out = cut(self.market)
        dates = pd.DatetimeIndex(self.market.index).date  # one file may run on past the others
        self.market = self.market[(dates >= min(self.days)) & (dates <= max(self.days))]
        self.peak = max(float(day.demand.max()) for day in self.days.values())
        self.step_hours = next(iter(self.days.values())).step_hours
        self.reserve_hours = float(settings.reserve_hours or self.step_hours)

        absent = [kind for kind in ("forecast", "actual") if f"renewable_{kind}" not in self.market]
        self.no_errors = ""
        if absent or self._forecast_and_actual().empty:
            lacks = f"no {absent[0]} generation" if absent else "no step with forecast and actual"
            self.no_errors = f"The data has {lacks}, so there are no errors to size a reserve on."

        peak, share = settings.peak_demand, settings.wind_share
        generation = f"{self.renewables} scaled to {100 * share:g} % of demand" if share else ""
        remarks = {
            f"demand scaled to a peak of {peak or 0:g} MW": peak is not None,
            generation: bool(share),
            "no renewables": share == 0,
            "solar as a separate source": any(name in self.market for name in SOLAR_SERIES),
            "planned on actual generation (no forecast)": "forecast" in absent,
            "days in UTC": table.attrs.get("local_time_unknown"),
        }
        true = tuple(remark for remark, holds in remarks.items() if holds)
        self._name = DataName(name, min(self.days), max(self.days), true, generation)
        self._credit = settings.credit or self.report.credit
        self._inputs = checksums(self.report.files)

    def _exhibits(self) -> Exhibits:
        folder = self._settings.output
        return Exhibits(folder, self._name, self._credit, self._inputs, len(self.days))

    def __repr__(self) -> str:
        return (
            f"{self._name}\n{len(self.days)} whole days in {pd.DatetimeIndex(self.market.index).tz}"
            f", {len(self.left_out)} left out; steps of {self.step_hours:g} h; "
            f"peak demand {self.peak:,.6g} MW"
        )

    def caveat(self) -> str:
        """What to say beside a yearly sum, if the days are not a year."""
        if 350 <= len(self.days) <= 366:
            return ""
        part = ", and other seasons may differ" if len(self.days) < 350 else ""
        return f" Sums over {len(self.days)} days are annualised{part}."

    def _forecast_and_actual(self) -> pd.DataFrame:
        return self.market[["renewable_forecast", "renewable_actual"]].dropna()

    def errors(self) -> pd.Series:
        """Forecast − actual, MW, in every step that has both. With none, the notebook ends."""
        if self.no_errors:
            raise Skipped(self.no_errors)
        both = self._forecast_and_actual()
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

        side_by_side = Parallel(workers.process_count(), batch_size=1)
        return side_by_side(delayed(function)(*case) for case in cases)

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


def _read(settings: Settings) -> tuple[pd.DataFrame, report.Report, str]:
    """The table, its report, and what to call it."""
    options = {name: getattr(settings, name) for name in ("step", "solar", "columns", "timezone")}
    if settings.data == "demo":
        source = demo_market(solar=settings.solar).rename(columns={"price": "price [EUR/MWh]"})
        table, done = cache.read_once([], options, lambda: read.load(source, **options))
        done.sources["file"], table.attrs["renewables"] = "synthetic demo year", "wind"
        return table, done, "Synthetic demo year"
    given = settings.data if isinstance(settings.data, list | tuple) else [settings.data]
    paths = [workers.located(item) for item in given]
    options |= {"zone": settings.zone, "currency": settings.currency}
    table, done = cache.read_once(paths, options, lambda: read.load(paths, **options))
    name = table.attrs["zone"] or paths[0].name
    synthetic = any("synthetic" in file.name.lower() for file in done.files)
    return table, done, f"{name} (synthetic)" if synthetic else name


def checksums(files: list[Path]) -> dict[str, str]:
    """Each file's SHA-256, under its name, and its folder's where two share a name."""
    names = [file.name for file in files]
    shown = [f"{f.parent.name}/{f.name}" if names.count(f.name) > 1 else f.name for f in files]
    sums = [hashlib.sha256(file.read_bytes()).hexdigest() for file in files]
    return dict(zip(shown, sums, strict=True))


def _period(table: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    dates = pd.DatetimeIndex(table.index).date
    start = as_date("start", settings.start or dates[0])
    end = as_date("end", settings.end or dates[-1])
    inside = table[(dates >= start) & (dates <= end)]
    if inside.empty:
        raise DataError(
            f"The data runs from {dates[0]} to {dates[-1]}, and has nothing from start = {start} "
            f"to end = {end}. Change them."
        )
    return inside.dropna(axis=1, how="all")


def lone_solar_as_renewable(table: pd.DataFrame) -> pd.DataFrame:
    """Where solar is the only generation, the table with it in `renewable_*`, to plan days on."""
    solar, others = table.filter(like="solar"), table.filter(like="renewable")
    if solar.empty or (others > 0).any(axis=None):
        return table
    names = {name: name.replace("solar", "renewable") for name in SOLAR_SERIES}
    table = table.drop(columns=others.columns).rename(columns=names)
    table.attrs["renewables"] = "solar"
    return table


def _scaled(table: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """The table with the stated peak and wind share over its whole days."""
    if settings.wind_share == 0:  # a site with no generation needs no file for it
        table = table.drop(columns=["renewable_actual", *SOLAR_SERIES], errors="ignore").assign(
            renewable_forecast=0.0
        )
    days = cut(table)[0].values()
    demand, wind = (np.concatenate([getattr(d, n) for d in days]) for n in ("demand", "renewable"))
    if not demand.any():
        raise DataError("demand is zero throughout. Check the column that it was read from.")
    factor = 1.0 if settings.peak_demand is None else settings.peak_demand / demand.max()
    scaled = table.assign(demand=table["demand"] * factor)
    if share := settings.wind_share:
        if not wind.any():
            raise DataError(
                f"{planned_on(table)} is zero throughout, so it cannot be scaled to wind_share."
            )
        factor *= share * demand.sum() / wind.sum()
    for column in table.filter(regex="renewable|solar"):
        scaled[column] = table[column] * factor
    return scaled

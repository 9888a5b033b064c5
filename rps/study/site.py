"""A site and its costs, as a `Portfolio` takes them.

settings → table → sources (MW) → site, output, plants and battery → remarks
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rps import sizing
from rps.errors import brief
from rps.inputs import Horizon, Storage
from rps.portfolio import StoreOption
from rps.study import remarks
from rps.study.market import Market, read_market
from rps.study.parameters import study_parameters
from rps.study.settings import Settings, SiteCosts
from rps.study.study import Skipped, Study

_LEAST_DAYS = 14
_SOLAR_WORDS = {"solar", "pv", "photovoltaic", "photovoltaics", "rooftop", "panels"}
_NEUTRAL_WORDS = {"power", "farm", "park", "plant", "array", "roof", "other"}


class SiteStudy(Study):
    """A site that may build wind, solar and a battery.

    It takes the parameters of `Settings` and `SiteCosts`, as `Study` does: from a notebook's
    `globals()`, or as keywords.

    Attributes:
        costs: The site's parameters, with the defaults of those that were not given.
        site: The whole days as one horizon, with export and import limit, and no generation.
        times: The start of each of its steps.
        years: Its length in years.
        output: A column for each source: the MW of a size of 1, which offers the whole demand.
        kinds: Whether each source is priced and listed as "wind" or as "solar".
        plants: What a size of 1 costs a year, for each source.
        battery: The battery that may be built.
        remarks: What a reader must know of the data before the results.
        assumptions: The costs and limits, in words.
    """

    @brief()
    def __init__(self, parameters: Mapping[str, Any] | None = None, **keywords: Any) -> None:
        given = study_parameters(parameters, keywords, Settings, SiteCosts)
        self.settings, self.costs = Settings.take(given), SiteCosts.take(given)
        market, sources, said = with_own_generation(self.settings)
        check_length(market)
        self._hold(market, given, self.settings, self.costs)
        self._hold_site(market, sources.loc[market.times], said)
        self._rescaled = site_settings(self.settings).peak_demand is not None

    def _hold_site(self, market: Market, generation: pd.DataFrame, said: list[str]) -> None:
        """Offer the site as attributes. `generation` is each source's MW in its steps."""
        self._generation, costs = generation, self.costs
        self.times, self.years = market.times, sizing.years_in(market.days)
        self.site = _site(market.table.loc[self.times], market.step_hours, market.peak, costs)
        self.output = per_size(generation, generation, self.site)
        self.kinds = {str(name): kind_of(source) for name, source in generation.items()}
        prices = {name: getattr(costs, f"{kind}_cost") for name, kind in self.kinds.items()}
        self.plants = {name: p * self.site.energy / self.years for name, p in prices.items()}
        options = "charge_efficiency", "discharge_efficiency", "self_discharge", "wear_cost"
        self.battery = StoreOption(
            Storage(**{name: getattr(costs, name) for name in options}, cyclic=True),
            self.yearly_cost(costs.capital_cost, costs.lifetime),
            self.yearly_cost(costs.power_cost, costs.lifetime),
        )
        self.remarks = [*remarks.on_period(market), *said, *remarks.on_site(self.site, costs)]
        self.assumptions = remarks.assumptions(self.kinds, costs, self.currency)

    def __repr__(self) -> str:
        return f"{super().__repr__()}\nSources: {', '.join(self.plants)}"

    def yearly_cost(self, per_kilo: float, lifetime: float) -> float:
        """The annuity and the upkeep of a MWh or MW, from the capital cost of a kWh or kW."""
        annuity = sizing.yearly_capital_cost(per_kilo, lifetime, self.costs.discount_rate)
        return annuity + self.costs.upkeep * 1000 * per_kilo

    @brief()
    def means(self, hours: float | None) -> tuple[Horizon, pd.DataFrame, float]:
        """`site`, `output` and `years` on means over about so many `hours`, or on every step.

        Steps at the end that fill no mean are left out, and `years` is shorter by as much.
        """
        merged = max(1, round((hours or self.step_hours) / self.step_hours))
        steps = len(self.site) // merged * merged
        if not steps:
            raise ValueError(
                f"A mean over {hours:g} hours is longer than the data, which has "
                f"{len(self.site) * self.step_hours:g}. Lower mean_hours or curve_hours."
            )
        table = self.market.loc[self.times, ["price", "demand"]]
        groups = np.arange(steps) // merged
        table, output = (part[:steps].groupby(groups).mean() for part in (table, self.output))
        site = _site(table, merged * self.step_hours, self.peak, self.costs)
        return site, output, self.years * steps / len(self.site)

    def built(self, sizes: pd.Series) -> dict[str, float]:
        """A portfolio's sizes as a table's row, rounded to keep a solver's noise out.

        It has `wind` and `solar` as multiples of demand, each source's highest output under a
        name such as "wind (MW)", and the stores' sizes in MWh and MW.
        """
        row = dict.fromkeys(["wind", "solar", *self.in_mw], 0.0)
        for name, size in zip(sizes.index, sizes, strict=True):
            if name in self.kinds:
                row[self.kinds[name]] += round(size, 3)
                row[f"{name} (MW)"] = round(size, 4) * self.output[name].max()
            else:
                row[name] = round(size / self.peak, 4) * self.peak
        return row

    @property
    def in_mw(self) -> list[str]:
        """The names under which `built` gives each source's highest output."""
        return [f"{name} (MW)" for name in self.plants]

    def times_the_data(self, sizes: pd.Series) -> pd.Series:
        """Each plant as a multiple of the generation in the data; NaN if that was rescaled."""
        multiples = sizes[[*self.plants]] * self.output.sum() / self._generation.sum()
        return multiples * np.nan if self._rescaled else multiples


def site_settings(settings: Settings) -> Settings:
    """The settings that a site is read with: its sources apart, and as they are."""
    demo_size = 10.0 if settings.data == "demo" else None  # MW
    peak = settings.peak_demand or demo_size
    return replace(settings, solar="separate", wind_share=None, peak_demand=peak)


def with_own_generation(settings: Settings) -> tuple[Market, pd.DataFrame, list[str]]:
    """The data on the days on which every source is whole, the sources' MW, and remarks on them."""
    if settings.wind_share == 0:
        raise Skipped("wind_share is 0, so there is no wind or solar output to build on.")
    market = read_market(site_settings(settings), uses_forecast=False)
    sources, said = sources_of(market.table, "data")
    with_gap = set(pd.DatetimeIndex(sources.index).date[sources.isna().any(axis=1)])
    left_out = dict.fromkeys(with_gap & market.days.keys(), "gap in generation") | market.left_out
    return market.on_days(market.days.keys() - with_gap, left_out), sources, said


def sources_of(table: pd.DataFrame, origin: str) -> tuple[pd.DataFrame, list[str]]:
    """Each source's actual output in MW, and remarks on them. `origin` names the table."""
    sources, said, name = {}, [], table.attrs["renewables"].replace("+", "and")
    for prefix in ("solar", "renewable"):
        own = "solar" if prefix == "solar" else f"other {name}" if name in sources else name
        column = f"{prefix}_actual" if f"{prefix}_actual" in table else f"{prefix}_forecast"
        if column in table and (table[column] > 0).any():
            sources[own] = table[column].clip(lower=0)
            if column.endswith("forecast"):
                said.append(
                    f"The {origin} has no actual output of {own}, so its forecast stands in."
                )
    if not sources:
        raise Skipped(f"The {origin} has no wind or solar output to build on.")
    if len(sources) == 1:
        said.append(f"The {origin} has one source ({next(iter(sources))}), so no mix is compared.")
    return pd.DataFrame(sources).iloc[:, ::-1], said


def check_length(market: Market) -> None:
    """End the notebook if there are too few whole days."""
    if (days := len(market.days)) < _LEAST_DAYS:
        raise Skipped(
            f"Choosing what to build needs {_LEAST_DAYS} whole days, and the data has {days}."
        )


def per_size(generation: pd.DataFrame, own_year: pd.DataFrame, site: Horizon) -> pd.DataFrame:
    """MW as read, on the scale at which the site's own year offers its demand."""
    for name, total in own_year.sum().items():
        if not total:
            raise Skipped(f"The output of {name} is zero on every whole day.")
    return (generation * site.demand.sum() / own_year.sum()).reset_index(drop=True)


def _site(table: pd.DataFrame, step_hours: float, peak: float, costs: SiteCosts) -> Horizon:
    price = table["price"].to_numpy()
    return Horizon(
        price,
        table["demand"].to_numpy(),
        0,
        step_hours,
        tiers=[] if costs.connection is None else [(costs.connection * peak, np.inf)],
        export_price=price - costs.export_fee,
        export_limit=costs.export_share * peak,
    )


def kind_of(source: pd.Series) -> str:
    """Solar if the source is dark every night, or its name says only solar. Otherwise wind."""
    words = set(re.findall(r"[^\W\d]+", str(source.name).lower()))
    by_name = bool(words & _SOLAR_WORDS) and words <= _SOLAR_WORDS | _NEUTRAL_WORDS
    # The table's clock may be UTC, so any four hours of the day will do for the night.
    brightest = source.groupby(pd.DatetimeIndex(source.index).hour).quantile(0.99)
    dark_at_night = (brightest <= 0.01 * brightest.max()).sum() >= 4
    return "solar" if by_name or dark_at_night else "wind"

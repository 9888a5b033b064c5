"""The site and the costs that notebooks 12, 13 and 14 share, as a `Portfolio` takes them."""

import re
from collections.abc import Mapping, MutableMapping
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from rps import sizing
from rps.inputs import Horizon, Storage
from rps.portfolio import StoreOption
from rps.study.catalogue import checks_for
from rps.study.settings import Settings, check_parameters
from rps.study.study import Skipped, Study

_LEAST_DAYS = 14
NEARLY_A_YEAR = 350  # days
_SOLAR_WORDS = {"solar", "pv", "photovoltaic", "photovoltaics", "rooftop", "panels"}
_NEUTRAL_WORDS = {"power", "farm", "park", "plant", "array", "roof", "other"}


class SiteStudy(Study):
    """A site that may build wind, solar and a battery, from a notebook's parameters.

    Args:
        parameters: The notebook's `globals()`, with those of notebook 12's site and costs.

    Attributes:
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

    def __init__(self, parameters: MutableMapping[str, Any]) -> None:
        check_parameters(parameters)
        self.remarks: list[str] = []
        names = {*checks_for(parameters), *vars(Settings())}
        self._given = given = {name: parameters[name] for name in names if name in parameters}
        self._generation = self._read_generation()
        self.times = pd.DatetimeIndex(self._generation.index)
        self.days = {day: self.days[day] for day in np.unique(self.times.date)}
        self.years = sizing.years_in(self.days)
        self.site = self._site(self.market.loc[self.times], self.step_hours)
        self.output = self._per_size(self._generation)
        self.kinds = {str(name): kind_of(source) for name, source in self._generation.items()}
        prices = {name: given[f"{kind}_cost"] for name, kind in self.kinds.items()}
        self.plants = {name: p * self.site.energy / self.years for name, p in prices.items()}
        options = "charge_efficiency", "discharge_efficiency", "self_discharge", "wear_cost"
        self.battery = StoreOption(
            Storage(**{name: given[name] for name in options}, cyclic=True),
            self.yearly_cost(given["capital_cost"], given["lifetime"]),
            self.yearly_cost(given["power_cost"], given["lifetime"]),
        )
        self._remark_on_the_site()
        self.assumptions = self._assumptions(prices)
        self.show = self._exhibits()

    def __repr__(self) -> str:
        return f"{super().__repr__()}\nSources: {', '.join(self.plants)}"

    def yearly_cost(self, per_kilo: float, lifetime: float) -> float:
        """The annuity and the upkeep of a MWh or MW, from the capital cost of a kWh or kW."""
        annuity = sizing.yearly_capital_cost(per_kilo, lifetime, self._given["discount_rate"])
        return annuity + self._given["upkeep"] * 1000 * per_kilo

    def means(self, hours: float | None) -> tuple[Horizon, pd.DataFrame, float]:
        """`site`, `output` and `years` on means over about so many `hours`, or on every step.

        Steps at the end that fill no mean are left out, and `years` is shorter by as much.
        """
        merged = max(1, round((hours or self.step_hours) / self.step_hours))
        steps = len(self.site) // merged * merged
        table = self.market.loc[self.times, ["price", "demand"]]
        groups = np.arange(steps) // merged
        table, output = (part[:steps].groupby(groups).mean() for part in (table, self.output))
        site = self._site(table, merged * self.step_hours)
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

    def _load_site(self, wind_share: float | None) -> None:
        as_read: dict[str, Any] = {"solar": "separate", "wind_share": wind_share}
        if self._given["data"] == "demo" and self._given["peak_demand"] is None:
            as_read["peak_demand"] = 10.0  # MW: the demo year, at the size of a site
        self._load(self._given | as_read)
        # The sources are chosen here, so what a study of days says of them does not apply.
        kept = (text for text in self._name.remarks if text.startswith(("demand", "days")))
        self._name = replace(self._name, remarks=tuple(kept))

    def _read_generation(self) -> pd.DataFrame:
        """Read the data. Returns each source's MW on the days that the study uses."""
        generation, days = self._load_with_generation()
        self._rescaled = self._settings.peak_demand is not None
        return generation.loc[self._steps_of(days)]

    def _load_with_generation(self) -> tuple[pd.DataFrame, list[date]]:
        """Read the data. Returns each source's MW, and the days on which all series are whole."""
        if self._given["wind_share"] == 0:
            raise Skipped("wind_share is 0, so there is no wind or solar output to build on.")
        self._load_site(wind_share=None)
        generation = self._sources(self.market, self.renewables)
        whole = (self.by_day(source).keys() for _, source in generation.items())
        return generation, sorted(set(self.days).intersection(*whole))

    def _sources(self, table: pd.DataFrame, name: str, origin: str = "data") -> pd.DataFrame:
        """Each source's actual output, MW. `name` is that of the table's `renewable_*`."""
        sources, name = {}, name.replace("+", "and")
        for prefix in ("solar", "renewable"):
            own = "solar" if prefix == "solar" else f"other {name}" if name in sources else name
            column = f"{prefix}_actual" if f"{prefix}_actual" in table else f"{prefix}_forecast"
            if column in table and (table[column] > 0).any():
                sources[own] = table[column].clip(lower=0)
                if column.endswith("forecast"):
                    self.remarks.append(
                        f"The {origin} has no actual output of {own}, so its forecast stands in."
                    )
        if not sources:
            raise Skipped(f"The {origin} has no wind or solar output to build on.")
        if len(sources) == 1:
            self.remarks.append(
                f"The {origin} has one source ({next(iter(sources))}), so no mix is compared."
            )
        return pd.DataFrame(sources).iloc[:, ::-1]

    def _steps_of(self, days: list[date]) -> pd.DatetimeIndex:
        """The steps of the `days` that have every series. The others are counted in a remark."""
        if len(days) < _LEAST_DAYS:
            raise Skipped(
                f"Choosing what to build needs {_LEAST_DAYS} whole days, and the data has "
                f"{len(days)}."
            )
        self.left_out |= dict.fromkeys(self.days.keys() - days, "gap in generation")
        if self.left_out:
            self.remarks.append(
                "Days left out, since a series has a gap or does not cover them: "
                f"{len(self.left_out)}."
            )
        times = pd.DatetimeIndex(self.market.index)
        return times[pd.Series(times.date).isin(days).to_numpy()]

    def _site(self, table: pd.DataFrame, step_hours: float) -> Horizon:
        price, connection = table["price"].to_numpy(), self._given["connection"]
        return Horizon(
            price,
            table["demand"].to_numpy(),
            0,
            step_hours,
            tiers=[] if connection is None else [(connection * self.peak, np.inf)],
            export_price=price - self._given["export_fee"],
            export_limit=self._given["export_share"] * self.peak,
        )

    def _per_size(self, generation: pd.DataFrame) -> pd.DataFrame:
        """MW as read, on the scale at which the site's own year offers its demand."""
        for name, total in self._generation.sum().items():
            if not total:
                raise Skipped(f"The output of {name} is zero on every whole day.")
        return (generation * self.site.demand.sum() / self._generation.sum()).reset_index(drop=True)

    def _remark_on_the_site(self) -> None:
        if len(self.days) < NEARLY_A_YEAR:
            self.remarks.insert(
                0,
                f"Only {len(self.days)} days are used. Plants are paid only for that period's "
                "output, so the sizes and costs are not a year's.",
            )
        if len(self.days) > 366:
            self.remarks.insert(
                0,
                f"The data's {len(self.days)} days are pooled into one target, so a single year "
                "may fall short of it. Notebook 13 holds the target in every year.",
            )
        if (connection := self._given["connection"]) is not None and connection < 1:
            self.remarks.append(
                f"Imports are limited to {100 * connection:g} % of peak demand. So part of what is "
                "built only keeps demand served, and an option that cannot do that is out of reach "
                "even with no standard."
            )
        price = self.site.price
        is_tariff = np.unique(price).size <= 24  # a market's price takes far more values
        if (
            is_tariff
            and self._given["export_share"]
            and self._given["export_fee"] < price.mean() / 4
        ):
            self.remarks.append(
                "The price looks like a tariff, of which exports earn most: check export_fee."
            )

    def _assumptions(self, prices: Mapping[str, float]) -> str:
        given, unit = self._given, f"{self.currency}/MWh"
        offers = [
            f"{name if name == kind else f'{name}, priced as {kind},'} at {prices[name]:g}"
            for name, kind in self.kinds.items()
        ]
        exports = (
            f"Exports earn the price less {given['export_fee']:g} {unit}, and are limited to "
            f"{100 * given['export_share']:g} % of peak demand."
        )
        return (
            f"This assumes {' and '.join(offers)} {unit} on offer, and a battery at "
            f"{given['capital_cost']:g} {self.currency} per kWh and {given['power_cost']:g} per "
            f"kW. {exports if given['export_share'] else 'Nothing is exported.'}"
        )


def kind_of(source: pd.Series) -> str:
    """Solar if the source is dark every night, or its name says only solar. Otherwise wind."""
    words = set(re.findall(r"[^\W\d]+", str(source.name).lower()))
    says_solar = bool(words & _SOLAR_WORDS) or words == {"power"}
    by_name = says_solar and words <= _SOLAR_WORDS | _NEUTRAL_WORDS
    # The table's clock may be UTC, so any four hours of the day will do for the night.
    brightest = source.groupby(pd.DatetimeIndex(source.index).hour).quantile(0.99)
    dark_at_night = (brightest <= 0.01 * brightest.max()).sum() >= 4
    return "solar" if by_name or dark_at_night else "wind"

"""What a reader must know of a site before its results, in words."""

from collections.abc import Iterator, Mapping

import numpy as np

from rps.inputs import Horizon
from rps.study.market import Market
from rps.study.settings import SiteCosts

NEARLY_A_YEAR = 350  # days


def on_period(market: Market) -> Iterator[str]:
    """Doubts about the files, and the days and the steps that are used."""
    yield from market.report.doubts
    days = len(market.days)
    if days < NEARLY_A_YEAR:
        yield (
            f"Only {days} days are used. Plants are paid only for that period's output, so the "
            "sizes and costs are not a year's."
        )
    if days > 366:
        yield (
            f"The data's {days} days are pooled into one target, so a single year may fall short "
            "of it. Notebook 13 holds the target in every year."
        )
    if count := len(market.left_out):
        yield f"Days left out, since a series has a gap or does not cover them: {count}."
    if market.step_hours != 1:
        yield f"Generation is matched to demand in each step of {60 * market.step_hours:g} minutes."


def on_limits(connection: float | None, export_share: float) -> Iterator[str]:
    """Limits that look like percentages. Both are multiples of peak demand."""
    for name, limit in {"connection": connection or 0, "export_share": export_share}.items():
        if limit > 5:
            yield f"{name} is {limit:g} times peak demand. For {limit:g} %, write {limit / 100:g}."
    if connection == 0 and export_share:
        yield "Nothing can be imported, but exports are allowed. An island has export_share = 0."


def on_site(site: Horizon, costs: SiteCosts) -> Iterator[str]:
    """The connection and the tariff."""
    yield from on_limits(costs.connection, costs.export_share)
    if costs.connection is not None and costs.connection < 1:
        yield (
            f"Imports are limited to {100 * costs.connection:g} % of peak demand. So part of what "
            "is built only keeps demand served, and an option that cannot do that is out of reach "
            "even with no standard."
        )
    is_tariff = np.unique(site.price).size <= 24  # a market's price takes far more values
    if is_tariff and costs.export_share and costs.export_fee < site.price.mean() / 4:
        yield "The price looks like a tariff, of which exports earn most: check export_fee."


def assumptions(kinds: Mapping[str, str], costs: SiteCosts, currency: str) -> str:
    """The costs and limits. `kinds` says whether each source is priced as wind or as solar."""
    offers = []
    for name, kind in kinds.items():
        priced = name if name == kind else f"{name}, priced as {kind},"
        offers.append(f"{priced} at {getattr(costs, f'{kind}_cost'):g}")
    exports = (
        f"Exports earn the price less {costs.export_fee:g} {currency}/MWh, and are limited to "
        f"{100 * costs.export_share:g} % of peak demand."
    )
    return (
        f"This assumes {' and '.join(offers)} {currency}/MWh on offer, and a battery at "
        f"{costs.capital_cost:g} {currency} per kWh and {costs.power_cost:g} per kW. "
        f"{exports if costs.export_share else 'Nothing is exported.'}"
    )

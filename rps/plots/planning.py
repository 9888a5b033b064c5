"""Figures of the size to buy, and of the reserve in operation."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from rps.plots.style import CAPACITY, GREY, MARKERS, kind, legend, money, panels, styled


@styled()
def sizing(
    saving: pd.DataFrame, capital: pd.Series, best: pd.DataFrame, price: float, currency: str
) -> Figure:
    """Each store's yearly profit by size, with its optimum, and its `best` size by capital cost.

    Profit is the `saving` less the yearly cost of `capital`, which is at `price` per kWh. Both have
    a row for each size, in hours of peak demand, and those should include the best sizes.
    """
    figure, (value, size) = panels(1, 2, 3.5)
    profit = saving.sub(capital, axis=0)
    # Far beyond the optimum the losses would dwarf it.
    profit = profit[profit.index <= max(1.0, 3 * profit.idxmax().max())]
    per, unit = money(profit, currency)
    for i, name in enumerate(map(str, profit)):
        line, optimum = kind(i, name), profit[name].idxmax()
        value.plot(profit[name] / per, **line)
        size.plot(best[name], **line)
        label = f"Most profit at {optimum:.3g} h" if optimum else "No size makes a profit"
        if optimum == saving.index[-1]:
            label = "Most profit at or beyond the end"
        dot = line | {"label": label, "linestyle": "", "marker": MARKERS[i], "markersize": 6}
        value.plot(optimum, profit[name].max() / per, clip_on=False, zorder=5, **dot)
    value.axhline(0, color="black", linewidth=0.6)
    size.axvline(price, color=GREY, linestyle=":", label=f"Assumed cost, {price:g} {currency}/kWh")
    value.set(
        title=f"(a) Profit at {price:g} {currency}/kWh",
        xlabel=CAPACITY,
        ylabel=f"Saving less the battery's cost\n({unit} a year)",
    )
    size.set(
        title="(b) The most profitable size",
        xlabel=f"Capital cost ({currency}/kWh)",
        ylabel="Best β (hours of peak demand)",
        xlim=(0, None),
    )
    legend(figure, 3)
    return figure


@styled()
def frontier(share: pd.DataFrame, least: pd.DataFrame) -> Figure:
    """Each store's highest `share` by size, with the `least` size for some targets marked."""
    figure, [ax] = panels(1, 1, 3.3)
    for i, name in enumerate(map(str, share)):
        ax.plot(100 * share[name], **kind(i, name))
    for i, name in enumerate(map(str, least)):
        shown = least[name][(least[name] > 0) & (least[name] <= share.index[-1])]
        dots = kind(i, f"{name}: least size for a target") | {"linestyle": ""}
        if len(shown):
            ax.plot(shown, 100 * shown.index, marker=MARKERS[i], markersize=5, **dots)
    ax.set(
        xlabel=CAPACITY, ylabel="Highest renewable share if emptied\neach midnight (% of demand)"
    )
    legend(figure, 2)
    return figure


@styled()
def coverage(achieved: Mapping[str, pd.DataFrame]) -> Figure:
    """Promised against achieved cover. Each table has a row for each Q, and a column a reserve.

    Released copies of notebook 07 call this. The current one draws its own.
    """
    figure, axes = panels(1, len(achieved), 3.6, sharex=True, sharey=True)
    for ax, (title, table) in zip(axes, achieved.items(), strict=True):
        promised = 100 * table.index.to_numpy()
        for i, name in enumerate(map(str, table)):
            ax.plot(promised, 100 * table[name], marker=MARKERS[i], linewidth=1, **kind(i, name))
        ends = [promised.min() - 2, 100]
        ax.plot(ends, ends, color="black", linewidth=0.8, label="Promise kept", zorder=1)
        ax.set(title=title, xlabel="Promised Q (%)")
    axes[0].set_ylabel("Steps covered (%)")
    legend(figure, 4)
    return figure


@styled()
def monthly_cover(cover: pd.DataFrame, size: pd.DataFrame, q: float) -> Figure:
    """Each reserve's `cover` (a fraction) and mean `size` (hours of peak demand), by month."""
    figure, (kept, held) = panels(1, 2, 3.6, sharex=True)
    for i, name in enumerate(map(str, cover)):
        line = kind(i, name) | {"marker": MARKERS[i], "linewidth": 1}
        kept.plot(100 * cover[name], **line)
        held.plot(size[name], **line)
    kept.axhline(100 * q, color="black", linewidth=0.8, label="Promise", zorder=1)
    kept.set(title="(a) Cover with draining", ylabel="Steps covered (%)")
    held.set(title="(b) Mean size", ylabel="Reserve (hours of peak demand)", ylim=(0, None))
    for ax in (kept, held):
        ax.set(xlabel="Month", xmargin=0.04, xticks=range(0, len(cover), 1 + len(cover) // 4))
    legend(figure, 4)
    return figure


@styled()
def reserve_costs(results: pd.DataFrame, currency: str, measure: str = "in operation") -> Figure:
    """What cover costs. `results` has a `reserve` name, its `covered` share and `extra` cost.

    `measure` says how that share was measured.
    """
    figure, [ax] = panels(1, 1, 3.6)
    per, unit = money(results["extra"], currency)
    for i, name in enumerate(results["reserve"].unique()):
        own = results[(results["reserve"] == name) & np.isfinite(results["extra"])]
        line = kind(i, name) | {"marker": MARKERS[i % 6], "linewidth": 1}
        if i >= len(MARKERS):  # "No reserve", which follows the six reserves
            line |= {"color": "black", "marker": "*", "markersize": 8, "linestyle": ""}
        ax.plot(100 * own["covered"], own["extra"] / per, **line)
    ax.set(
        xlabel=f"Steps covered {measure} (%)",
        ylabel=f"Realised cost above no reserve\n({unit} per day)",
        xmargin=0.03,
    )
    legend(figure, 4)
    return figure

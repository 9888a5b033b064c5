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
    """Each store's yearly `saving` by size, and its `best` size by capital cost.

    `capital` is the yearly cost of each size at `price` (currency per kWh).
    """
    figure, (value, size) = panels(1, 2, 3.3)
    per, unit = money(saving, currency)
    for i, name in enumerate(map(str, saving)):
        value.plot(saving[name] / per, **kind(i, name))
        size.plot(best[name], **kind(i, name))
    line = {"color": GREY, "linestyle": ":", "label": f"Capital at {price:g} {currency}/kWh"}
    value.set_ylim(0, 1.1 * saving.to_numpy().max() / per or 1)
    value.plot(capital / per, **line)
    size.axvline(price, **line)
    value.set(title="(a) Saving and capital cost", xlabel=CAPACITY, ylabel=f"Yearly sum ({unit})")
    size.set(
        title="(b) The most profitable size",
        xlabel=f"Capital cost ({currency}/kWh)",
        ylabel="Best β (hours of peak demand)",
        xlim=(0, None),
    )
    legend(figure, 4)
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
    ax.set(xlabel=CAPACITY, ylabel="Highest renewable share if\nemptied daily (% of demand)")
    legend(figure, 2)
    return figure


@styled()
def coverage(achieved: Mapping[str, pd.DataFrame]) -> Figure:
    """Promised against achieved cover. Each table has a row a Q and a column a reserve."""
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
    """Each reserve's `cover` (a fraction) and mean `size` (peak hours), with a row a month."""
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
def reserve_costs(results: pd.DataFrame, currency: str) -> Figure:
    """What cover costs. `results` has a `reserve` name, its `covered` share and `extra` cost."""
    figure, [ax] = panels(1, 1, 3.6)
    per, unit = money(results["extra"], currency)
    for i, name in enumerate(results["reserve"].unique()):
        own = results[(results["reserve"] == name) & np.isfinite(results["extra"])]
        line = kind(i, name) | {"marker": MARKERS[i % 6], "linewidth": 1}
        if i >= len(MARKERS):  # the yardstick, after the six reserves
            line |= {"color": "black", "marker": "*", "markersize": 8, "linestyle": ""}
        ax.plot(100 * own["covered"], own["extra"] / per, **line)
    ax.set(
        xlabel="Steps covered in operation (%)",
        ylabel=f"Realised cost above no reserve\n({unit} per day)",
        xmargin=0.03,
    )
    legend(figure, 4)
    return figure

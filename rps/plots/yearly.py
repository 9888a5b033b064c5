"""Figures of a year that is planned as one horizon. Sizes are hours of peak demand.

Notebook 09 draws its own `least_store` and `year_curves`. Its released copies call these.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from rps.plots.style import (
    CAPACITY,
    COLOURS,
    GREY,
    MARKERS,
    kind,
    legend,
    money,
    panels,
    styled,
    target,
)

SHARE = "Yearly renewable share α (% of demand)"


def _plain(axis: Any) -> None:
    """Label a log axis with 0.1, 1 and 10, and not with powers."""
    axis.set_major_formatter("{x:,g}")
    axis.set_minor_locator(NullLocator())


def _by_log_size(figure: Figure) -> Figure:
    for ax in figure.axes:
        ax.set(xscale="log", xlabel=f"{CAPACITY},\nlog scale")
        _plain(ax.xaxis)
    legend(figure)
    return figure


@styled()
def least_store(least: Mapping[str, pd.Series]) -> Figure:
    """For each way of planning, the least size by share. A dot marks the highest share."""
    figure, [ax] = panels(1, 1, 3.8)
    for i, (name, size) in enumerate(least.items()):
        line = kind(i, f"{'By' if i else 'Planned by'} {name.lower()}")
        ax.plot(100 * size.index, size, marker="o", markevery=[-1], zorder=9 - i, **line)
    largest = max(1, *(size.max() for size in least.values()))
    ax.set(ylim=(0.05, 2 * largest), yscale="log", xlabel=SHARE, xmargin=0.02)
    ax.set_ylabel("Least store (hours of peak demand)")
    _plain(ax.yaxis)
    legend(figure)
    return figure


@styled()
def year_curves(cost: pd.DataFrame, marginal: pd.DataFrame, currency: str) -> Figure:
    """The yearly `cost` and `marginal` value, with a row a size and a column a target."""
    figure, (whole, slope) = panels(1, 2, 3.3, sharex=True)
    per, unit = money(cost, currency)
    for i, alpha in enumerate(cost.columns.to_numpy(dtype=float)):
        line = kind(i, "") | target(alpha)
        whole.plot(cost[alpha] / per, **line)
        slope.plot(marginal[alpha].where(marginal[alpha] > 0) / 1000, **line)
    whole.set(title="(a) The cost curve", ylabel=f"Operating cost\n({unit} a year)")
    slope.set(title="(b) The next kWh", ylabel=f"Marginal value\n({currency} per kWh a year)")
    if (marginal > 0).any(axis=None):
        slope.set_yscale("log")
        _plain(slope.yaxis)
    return _by_log_size(figure)


@styled()
def horizon_savings(saving: pd.DataFrame, missed: pd.DataFrame, currency: str) -> Figure:
    """The yearly `saving` by size for each way of planning, and the fraction that it `missed`."""
    figure, (whole, lost) = panels(1, 2, 3.3, sharex=True)
    per, unit = money(saving, currency)
    for i, name in enumerate(map(str, saving)):
        whole.plot(saving[name] / per, **kind(i, name))
        lost.plot(100 * missed[name], **kind(i, name))
    whole.set(title="(a) What the store saves", ylabel=f"Cost saving\n({unit} a year)")
    lost.set(title="(b) What short plans miss", ylabel="Saving missed (%)")
    return _by_log_size(figure)


@styled()
def mix_map(share: pd.DataFrame, mixes: pd.DataFrame, renewables: str) -> Figure:
    """Lines of equal `share`, whose rows are sizes and whose columns are amounts of generation.

    `mixes` has a row for each target, with the cheapest amount and size in that order.
    """
    figure, [ax] = panels(1, 1, 4.2)
    levels = sorted({*range(50, 100, 10), 95, 99, *np.round(100 * mixes.index, 6)})
    grid = 100 * share.columns.to_numpy(dtype=float), share.index, 100 * share.to_numpy()
    ax.set_yscale("symlog", linthresh=1, linscale=0.5)
    lines = ax.contour(*grid, levels, colors=GREY, linewidths=0.8)
    row = len(share) * 4 // 5  # labels stand in one row, high above the usual mixes
    crossing = [n for n in levels if grid[2][row, 0] < n < grid[2][row, -1]]
    spots = [(np.interp(n, grid[2][row], grid[0]), share.index[row]) for n in crossing]
    ax.clabel(lines, fmt="%g %%", fontsize=8, manual=spots)
    for i, (alpha, built, size) in enumerate(mixes.itertuples()):
        dot = target(alpha) | {"label": f"Cheapest for {100 * alpha:g} %", "marker": MARKERS[i % 6]}
        ax.plot(100 * built, size, linestyle="", fillstyle="none", mew=2, ms=9, zorder=5, **dot)
    ax.set_xlabel(f"{renewables.capitalize()} built (generation on offer, % of demand)")
    ax.set_ylabel("Storage built (hours of peak demand)\n(linear up to 1, logarithmic above)")
    _plain(ax.yaxis)
    legend(figure, 4)
    return figure


@styled()
def renewable_price(prices: Mapping[str, pd.DataFrame], penalty: float, currency: str) -> Figure:
    """One panel for each table of prices by share, without and with the buy-out."""
    figure, axes = panels(1, len(prices), 3.4, sharey=True)
    for ax, (title, price) in zip(axes, prices.items(), strict=True):
        for i, name in enumerate(map(str, price)):
            ax.plot(100 * price.index, price[name], **kind(i, name))
        ax.axhline(penalty, color=GREY, linewidth=0.8, linestyle=":", label="Buy-out price")
        ax.set(title=title, xlabel=SHARE)
    axes[0].set_yscale("symlog", linthresh=1, linscale=0.5)
    axes[0].set(
        ylabel=f"Price of a renewable MWh ({currency})\n(linear up to 1, logarithmic above)",
        ylim=(-0.1, None),
    )
    _plain(axes[0].yaxis)
    legend(figure)
    return figure


@styled()
def levels(level: pd.DataFrame) -> Figure:
    """One panel for each store's state of charge. `level` has a column for each store."""
    figure, axes = panels(level.shape[1], 1, 4.2, sharex=True)
    for ax, name, colour in zip(axes, map(str, level), COLOURS, strict=False):
        days = level[name].tz_localize(None).resample("D").agg(["min", "mean", "max"])
        band = {"color": colour, "alpha": 0.25, "linewidth": 0}
        ax.fill_between(days.index, days["min"], days["max"], label="The day's range", **band)
        ax.plot(days["mean"], color=colour, linewidth=0.9, label="The day's mean")
        ax.set(title=name, ylabel="State of charge (hours\nof peak demand)", ylim=(0, None))
    axes[-1].xaxis.set_major_formatter(ConciseDateFormatter(axes[-1].xaxis.get_major_locator()))
    axes[-1].set_xlabel("Date")
    legend(figure)
    return figure


@styled()
def with_gap(ideal: pd.Series, battery: pd.Series, gap: float, currency: str) -> Figure:
    """Two stores' yearly savings by size. The battery's true one is at most `gap` higher."""
    figure, (whole, part) = panels(1, 2, 3.3, sharex=True)
    per, unit = money(ideal, currency)
    chord = pd.Series(np.interp(ideal.index, battery.index, battery), ideal.index)
    line = kind(1, "Battery, solved at the dots") | {"linewidth": 1}
    band = {"color": COLOURS[1], "alpha": 0.35, "linewidth": 0, "label": "Proven gap"}
    whole.plot(ideal / per, **kind(0, "Ideal store, exact"))
    whole.plot(battery / per, marker="o", **line)
    percent = ideal.where(ideal > 0) / 100
    part.plot(chord / percent, **line)
    part.fill_between(ideal.index, chord / percent, (chord + gap) / percent, **band)
    whole.set(title="(a) What each saves", ylabel=f"Cost saving\n({unit} a year)", ylim=(0, None))
    part.set(title="(b) The battery beside the ideal", ylabel="Share of the ideal saving (%)")
    part.set(xlabel=CAPACITY, ylim=(0, 105))
    whole.set_xlabel(CAPACITY)
    legend(figure)
    return figure

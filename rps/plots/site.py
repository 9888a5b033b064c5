"""Figures of a site with export and a demand charge. Sizes are hours of peak demand."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from rps.plots.style import CAPACITY, COLOURS, MARKERS, kind, legend, money, panels, styled


@styled()
def value_split(parts: pd.DataFrame, currency: str) -> Figure:
    """The `parts` of the yearly saving, stacked. A negative part hangs below zero."""
    figure, [ax] = panels(1, 1, 3.6)
    per, unit = money(parts.sum(axis=1), currency)
    fill = {"colors": COLOURS, "alpha": 0.8, "linewidth": 0}
    ax.stackplot(parts.index, parts.clip(lower=0).T / per, labels=[*map(str, parts)], **fill)
    ax.stackplot(parts.index, parts.clip(upper=0).T / per, **fill)
    ax.plot(parts.sum(axis=1) / per, "o-", color="black", clip_on=False, label="Total")
    ax.set(xlabel=CAPACITY, ylabel=f"Cost saving ({unit} a year)")
    ax.set_title("What each feature of the site adds, from left to right in the legend")
    legend(figure)
    return figure


@styled()
def limit_costs(lost: pd.DataFrame, currency: str) -> Figure:
    """The yearly saving that is `lost` to each limit."""
    figure, [ax] = panels(1, 1, 3.6)
    per, unit = money(lost, currency)
    for i, name in enumerate(map(str, lost)):
        ax.plot(lost[name] / per, marker=MARKERS[i], clip_on=False, **kind(i, name))
    ax.set(xlabel=CAPACITY, ylabel=f"Saving lost ({unit} a year)", ylim=(0, None))
    legend(figure, 3)
    return figure


@styled()
def standards(table: pd.DataFrame, currency: str, largest: float = np.inf) -> Figure:
    """Bars of the table's two columns, the best size and the target's cost, by (offer, standard).

    A size at `largest`, where the search ended (hours), is marked as a lower bound. Released
    copies of notebook 10 call this. The current one draws its own.
    """
    figure, axes = panels(1, 2, 3.3)
    per, unit = money(table.iloc[:, 1], currency)
    offers, names = table.index.unique(0), table.index.unique(1)
    for i, name in enumerate(names):
        own = table.xs(name, level=1).to_numpy() / [1, per]
        at = np.arange(len(offers)) + 0.8 * ((i + 0.5) / len(names) - 0.5)
        for ax, heights in zip(axes, own.T, strict=True):
            bars = ax.bar(at, heights, 0.8 / len(names), color=COLOURS[i], label=name)
            cut = np.isclose(heights, largest) & (ax is axes[0])
            labels = [f"{round(h, 2):.3g}" for h in heights]
            ax.bar_label(bars, np.char.add(np.where(cut, "≥", ""), labels), fontsize=7)
    axes[0].set(
        title="(a) What pays, with no demand charge", ylabel="Best β (hours of peak demand)"
    )
    axes[1].set(title="(b) What the target costs", ylabel=f"Cost ({unit} a year)")
    for ax in axes:
        ax.set_xticks(range(len(offers)), offers, fontsize=8.5)
        ax.set(xlabel="Capital cost", xmargin=0.03, ylim=(0, None))
        ax.grid(False, axis="x")
    legend(figure)
    return figure

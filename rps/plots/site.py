"""Figures of a site with export and a demand charge. Each table has a row a size, in peak hours."""

import pandas as pd
from matplotlib.figure import Figure

from rps.plots.style import CAPACITY, COLOURS, GREY, kind, legend, money, panels, styled


@styled()
def value_split(parts: pd.DataFrame, currency: str) -> Figure:
    """The `parts` of the yearly saving, stacked. A negative part hangs below zero."""
    figure, [ax] = panels(1, 1, 3.6)
    per, unit = money(parts.sum(axis=1), currency)
    fill = {"colors": COLOURS, "alpha": 0.8, "linewidth": 0}
    ax.stackplot(parts.index, parts.clip(lower=0).T / per, labels=[*map(str, parts)], **fill)
    ax.stackplot(parts.index, parts.clip(upper=0).T / per, **fill)
    ax.plot(parts.sum(axis=1) / per, color="black", label="Total")
    ax.set(xlabel=CAPACITY, ylabel=f"Cost saving ({unit} a year)")
    legend(figure)
    return figure


@styled()
def by_size(sums: pd.DataFrame, label: str, currency: str, best: bool = False) -> Figure:
    """Yearly `sums`, a line a column. With `best`, a dot marks each line's highest point."""
    figure, [ax] = panels(1, 1, 3.4)
    per, unit = money(sums, currency)
    for i, name in enumerate(map(str, sums)):
        top = {"marker": "o", "markevery": [int(sums[name].argmax())]} if best else {}
        ax.plot(sums[name] / per, clip_on=False, **kind(i, name), **top)
    ax.axhline(0, color=GREY, linewidth=0.8, zorder=1)
    ax.set(xlabel=CAPACITY, ylabel=f"{label}\n({unit} a year)")
    legend(figure, 3)
    return figure

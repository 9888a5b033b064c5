"""Figures of what the target and the reserve cost."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rps.inputs import Horizon
from rps.plots.style import (
    CAPACITY,
    DASHES,
    GREY,
    TARGET,
    kind,
    legend,
    money,
    panels,
    power,
    share_in_words,
    styled,
    target,
)


@styled()
def loc_rps(
    by_size: Mapping[str, pd.DataFrame], by_target: Mapping[str, pd.DataFrame], currency: str
) -> Figure:
    """Fig. 7: mean LOC_RPS under each rule. Every table has a row a size and a column a target."""
    figure, axes = panels(2, len(by_size), 5.6, sharey="row")
    per, unit = money([*by_size.values()], currency)
    for i, rule in enumerate(by_size):
        top, bottom = axes[i], axes[i + len(by_size)]
        for alpha in by_size[rule].columns.to_numpy(dtype=float):
            top.plot(by_size[rule][alpha].round(6) / per, **target(alpha))
        top.set(title=f"Renewable share of {share_in_words(rule)}", xlabel=CAPACITY)
        for j, (hours, row) in enumerate(by_target[rule].iterrows()):
            line = {"color": GREY, "linestyle": DASHES[j % 4], "label": f"β = {hours:g} h"}
            bottom.plot(row.round(6) / per, **line)
        bottom.set(xlabel=TARGET)
        for ax in (top, bottom):
            ax.set_ylabel(f"Mean lost saving\n({unit} per day)")
    legend(figure, 4)
    return figure


@styled()
def value_map(saving: Mapping[str, pd.DataFrame], currency: str) -> Figure:
    """The mean cost saving under each rule, with a row a size and a column a target."""
    figure, axes = panels(1, len(saving), 3.4, sharey=True)
    per, unit = money([*saving.values()], currency)
    highest = max(table.to_numpy().max() for table in saving.values()) / per
    levels = MaxNLocator(14).tick_values(0, highest or 1)
    for ax, (rule, table) in zip(axes, saving.items(), strict=True):
        grid = table.index, table.columns, table.to_numpy().T / per
        filled = ax.contourf(*grid, levels, cmap="cividis")
        ax.contour(*grid, levels[1:], colors="white", linewidths=0.4)
        ax.set(title=f"Renewable share of {share_in_words(rule)}", xlabel=CAPACITY)
        ax.grid(False)
    axes[0].set_ylabel(TARGET.replace(" (", "\n("))
    figure.colorbar(filled, ax=axes, label=f"Mean cost saving\n({unit} per day)")
    return figure


@styled()
def control(
    day: Horizon,
    plans: Mapping[tuple[float, float], pd.DataFrame],
    currency: str,
    title: str | None = None,
) -> Figure:
    """Fig. 8: one day, and its schedule for each (α, β in hours of peak demand).

    Plans often coincide. So each α has a column of its own, and the largest store is shaded.
    """
    alphas = sorted({alpha for alpha, _ in plans})
    sizes = sorted({hours for _, hours in plans})
    figure, axes = panels(3, max(2, len(alphas)), 6.0, sharex=True)
    (price, supply, *_), actions, levels = axes.reshape(3, -1)
    edges = np.arange(len(day) + 1) * day.step_hours
    per, unit = power(day.demand.max())
    steps = {"baseline": None, "linewidth": 1.5}
    price.stairs(day.price, edges, color=GREY, **steps)
    price.set(title="The day's prices", ylabel=f"Price ({currency}/MWh)")
    supply.stairs(day.demand / per, edges, **kind(0, "Demand"), **steps)
    supply.stairs(day.renewable / per, edges, **kind(2, "Renewable on offer"), **steps)
    supply.set(title="Its demand and renewables", ylabel=f"Power ({unit})", ylim=(0, None))

    for (alpha, hours), plan in plans.items():
        action, level = actions[alphas.index(alpha)], levels[alphas.index(alpha)]
        net = (plan["a"] + plan["r_s"] - plan["b"]) / per
        stored = np.r_[0, plan["x"]] / per
        look = target(alpha)
        look["label"] += f", β = {hours:g} h"
        if hours == sizes[-1]:
            action.stairs(net, edges, fill=True, alpha=0.25, linewidth=0, **look)
            level.fill_between(edges, stored, alpha=0.25, linewidth=0, **look)
        else:
            look["linestyle"] = DASHES[sizes.index(hours) % 4]
            action.stairs(net, edges, **steps, **look)
            level.plot(edges, stored, **look)
        action.set(title=f"Charging at α = {alpha:g}", ylabel=f"Net charge ({unit})")
        level.set(title=f"Stored energy at α = {alpha:g}", ylabel=f"State of charge ({unit}h)")
        level.set(xlabel="Time since midnight (h)", xticks=range(0, 25, 3))
    for first, *others in (actions, levels):
        for ax in others:
            ax.sharey(first)
        first.autoscale(axis="y")
    legend(figure, 3, title)
    return figure


@styled()
def loc_rl(
    by_reserve: pd.DataFrame, by_q: pd.DataFrame, currency: str, title: str | None = None
) -> Figure:
    """Fig. 9: mean LOC_RL, with a column a target, by Δ (hours of peak demand) and by Q.

    A reserve that does not fit the store is not drawn.
    """
    figure, (left, right) = panels(1, 2, 3.3)
    for ax, table in ((left, by_reserve), (right, by_q.replace(np.inf, np.nan))):
        per, unit = money(table, currency)
        for alpha in table.columns.to_numpy(dtype=float):
            ax.plot(table[alpha] / per, **target(alpha))
        ax.set(ylabel=f"Mean cost of the reserve\n({unit} per day)", ylim=(0, None))
    left.set(title="(a) By the size of the reserve", xlabel="Reserve Δ (hours of peak demand)")
    right.set(
        title="(b) By the shortfalls that it covers",
        xlabel="Probability of cover Q (%, logit scale)",
        xscale="logit",
    )
    marked = (0.1, 0.5, 0.7, 0.9, 0.96, 0.99, 0.998, 0.9999)
    right.set_xticks(marked, [f"{100 * q:g}" for q in marked])
    right.set_xlim(by_q.index[0], by_q.index[-1])
    right.minorticks_off()
    legend(figure, title=title)
    return figure

"""Figures of the cost curves and of FBS."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rps.curve import Curve
from rps.curve_set import Curves
from rps.fbs import Tangent
from rps.plots.style import CAPACITY, COLOURS, GREY, kind, legend, money, panels, styled, target

# Each day's rank by the cost at its curve's start, its line style and its name.
_EXAMPLE_DAYS = ((0.9, "--", "A dear day"), (0.5, "-", "The median day"), (0.1, ":", "A cheap day"))


@styled()
def fbs_steps(
    curve: Curve, tangents: Sequence[Tangent], alpha: float, peak: float, currency: str
) -> Figure:
    """FBS on one day, after more and more of its solves. `peak` is in MW."""
    counts = sorted({min(count, len(tangents)) for count in (2, 3, 5, 9, 14, len(tangents))})
    figure, axes = panels(2, 3, 4.7, sharex=True, sharey=True)
    per, unit = money(curve.cost, currency)
    beta = np.linspace(curve.beta[0], 1.15 * curve.beta[-1] + 0.1 * peak, 600)
    for ax, earlier, count in zip(axes, [0, *counts], counts, strict=False):
        at, cost, slope = np.array(tangents[:count]).T
        lines = (cost + slope * (beta[:, None] - at)) / per
        ax.plot(beta / peak, lines, color="#BBBBBB", linewidth=0.5)
        exact = target(alpha) | {"label": f"C(β), α = {alpha:g}"}
        ax.plot(beta / peak, curve(beta) / per, linewidth=2.2, **exact)
        highest = kind(0, "Highest tangent") | {"linestyle": "--"}
        ax.plot(beta / peak, lines.max(axis=1), linewidth=1.2, **highest)
        at = np.minimum(at, beta[-1])  # the far end, where the curve is flat, is drawn at the edge
        dots = {"linestyle": "", "marker": "o", "clip_on": False}
        ax.plot(at / peak, cost / per, color=GREY, markersize=3, label="Solved", **dots)
        if count < len(tangents):
            newest = {"color": COLOURS[0], "fillstyle": "none", "label": "New in this panel"}
            ax.plot(at[earlier:] / peak, cost[earlier:] / per, markersize=8, **newest, **dots)
            ax.set_title(f"After {count} solves")
        else:
            ax.set_title(f"After all {count} solves")
    for ax in axes[len(counts) :]:
        ax.set_axis_off()
    margin = 0.08 * (np.ptp(curve.cost) or abs(curve.cost[0]) or 1)
    axes[0].set_ylim((curve.cost[-1] - margin) / per, (curve.cost[0] + margin) / per)
    middle = axes[4 if len(counts) > 4 else 0]
    middle.set_xlabel(CAPACITY)
    middle.tick_params(labelbottom=True)
    for ax in axes[::3]:
        ax.set_ylabel(f"Cost ({unit})")
    legend(figure)
    return figure


def _one_panel_a_target(alphas: Sequence[float], label: str) -> tuple[Figure, list[Axes]]:
    columns = min(2, len(alphas))
    rows = math.ceil(len(alphas) / columns)
    figure, axes = panels(rows, columns, 1.1 + 2 * rows, sharex=True, sharey=True)
    for ax in axes[len(alphas) :]:
        ax.remove()
    axes = [*axes[: len(alphas)]]
    for ax in axes[-columns:]:
        ax.set_xlabel(CAPACITY)
        ax.tick_params(labelbottom=True)
    for ax in axes[::columns]:
        ax.set_ylabel(label)
    return figure, axes


@styled()
def daily_curves(curves: Curves, hours: float, peak: float, currency: str) -> Figure:
    """The range of the days' curves up to `hours` of `peak` (MW), with one panel for each target.

    Three real days are drawn in each range, with their breakpoints.
    """
    alphas = sorted({alpha for _, alpha in [*curves, *curves.infeasible]})
    per, unit = money([curve.cost[0] for curve in curves.values()], currency)
    figure, axes = _one_panel_a_target(alphas, f"Daily cost\n({unit})")
    sizes = np.linspace(0, hours * peak, 121)
    for ax, alpha in zip(axes, alphas, strict=True):
        own = [curve for (_, a), curve in curves.items() if a == alpha]
        ax.set(title=f"α = {alpha:g}; days with a curve: {len(own)}", xlim=(0, hours))
        if not own:
            continue
        colour = target(alpha)["color"]
        # At each size, the range is that of the days that can meet the target there.
        costs = pd.DataFrame([np.interp(sizes, day.beta, day.cost, left=np.nan) for day in own])
        low, high = costs.quantile([0.05, 0.95]).to_numpy() / per
        label = "5–95 % of days"
        ax.fill_between(sizes / peak, low, high, color=colour, alpha=0.15, linewidth=0, label=label)

        own.sort(key=lambda curve: curve.cost[0])
        for rank, dashes, name in _EXAMPLE_DAYS:
            day = own[int(rank * len(own))]
            beta = np.append(day.beta, max(sizes[-1], day.beta[-1]))  # flat to the edge
            cost = np.append(day.cost, day.cost[-1])
            ax.plot(beta / peak, cost / per, dashes, color=colour, linewidth=1, label=name)
            ax.plot(day.beta / peak, day.cost / per, ".", color=colour)
        ax.plot([], ".", color=colour, label="Breakpoint")
    legend(figure)
    return figure


@styled()
def solves(counts: pd.DataFrame) -> Figure:
    """FBS's `solves` against each curve's `breakpoints`, by `alpha`."""
    figure, [ax] = panels(1, 1, 3.3)
    for alpha in counts["alpha"].unique():
        own = counts[counts["alpha"] == alpha]
        ax.plot(own["breakpoints"], own["solves"], "o", alpha=0.6, **target(alpha))
    ends = np.array([0, counts["breakpoints"].max() + 1])
    ax.plot(ends, 2 * ends + 1, "--", color=GREY, linewidth=1, label="2n + 1")
    ax.set(xlabel="Breakpoints n (count)", ylabel="Solves (count)", ylim=(0, None))
    ax.locator_params(integer=True)
    legend(figure)
    return figure


@styled()
def saving_bands(
    saving: Mapping[float, pd.DataFrame], currency: str, title: str | None = None
) -> Figure:
    """Fig. 6: percentiles of the cost saving. Each table has a row a size and a column a day."""
    bands = {
        a: table.quantile([0.05, 0.25, 0.5, 0.75, 0.95], axis=1) for a, table in saving.items()
    }
    per, unit = money([*bands.values()], currency)
    figure, axes = _one_panel_a_target([*saving], f"Cost saving\n({unit} per day)")
    for ax, (alpha, table) in zip(axes, saving.items(), strict=True):
        p5, p25, p50, p75, p95 = bands[alpha].to_numpy() / per
        colour, hours = target(alpha)["color"], table.index
        ax.fill_between(
            hours, p5, p95, color=colour, alpha=0.15, linewidth=0, label="5–95 % of days"
        )
        ax.fill_between(
            hours, p25, p75, color=colour, alpha=0.3, linewidth=0, label="25–75 % of days"
        )
        ax.plot(hours, p50, color=colour, label="Median day")
        ax.plot(table.mean(axis=1) / per, "--", color=colour, label="Mean")
        ax.set_title(f"α = {alpha:g}")
    axes[0].set_ylim(bottom=0)
    legend(figure, title=title)
    return figure


@styled()
def marginal_value(
    saving: pd.DataFrame, marginal: pd.DataFrame, currency: str, title: str | None = None
) -> Figure:
    """The mean saving and the mean marginal value, with a row a size and a column a target."""
    figure, (total, slope) = panels(1, 2, 3.2)
    per, unit = money(saving, currency)
    for alpha in saving.columns.to_numpy(dtype=float):
        total.plot(saving[alpha] / per, **target(alpha))
        slope.plot(marginal[alpha], **target(alpha))
    total.set(title="(a) The whole store", ylabel=f"Mean cost saving\n({unit} per day)")
    slope.set(title="(b) The next MWh", ylabel=f"Mean marginal value\n({currency} per MWh per day)")
    for ax in (total, slope):
        ax.set(xlabel=CAPACITY, ylim=(0, None))
    legend(figure, title=title)
    return figure

"""Figures of storage on a network. Sizes are MWh, and savings are currency a day."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from scipy.sparse import csgraph

from rps.network.grid import Grid, incidence
from rps.plots.style import COLOURS, GREY, kind, legend, money, panels, styled

SIZE = "Total storage capacity β (MWh)"
_CONGESTED = "#D55E00"
_HATCHES = ("", "///", "...", "xxx")
_HALO = [withStroke(linewidth=2.5, foreground="white")]


@styled()
def grid_map(
    grid: Grid,
    positions: pd.DataFrame | None,
    value: pd.Series,
    congested: pd.Series,
    sites: Sequence[Hashable],
    currency: str,
    plants: pd.Series | None = None,
) -> Figure:
    """A map of the grid, with its congested lines and the value of storage at each bus.

    Args:
        grid: The lines and buses to draw.
        positions: Each bus's km east and north. With None, the lines alone decide the layout.
        value: What a first MWh of storage saves at each bus, in `currency` a day.
        congested: The share of steps in which each line is at its limit.
        sites: The buses to ring and name.
        currency: For the colour bar's label.
        plants: MW of renewable plants by bus, drawn as triangles. The legend takes its name.
    """
    figure, [ax] = panels(1, 1, 5.0)
    places = _layout(grid) if positions is None else positions.loc[grid.buses]
    ends = np.stack([places.loc[grid.lines[end]].to_numpy() for end in ("bus0", "bus1")], axis=1)
    full = congested.to_numpy()
    ax.add_collection(LineCollection([*ends], colors="#BBBBBB", linewidths=0.7, zorder=1))
    widths = 1 + 7 * full[full > 0]
    ax.add_collection(LineCollection([*ends[full > 0]], colors=_CONGESTED, linewidths=widths))
    ax.plot([], color="#BBBBBB", linewidth=0.7, label="Line never at its limit")
    for share in (0.05, 0.5):
        label = f"Line at its limit {100 * share:g} % of the time"
        ax.plot([], color=_CONGESTED, linewidth=1 + 7 * share, label=label)

    rising = value.round(4).sort_values(kind="stable")  # of buses in one place, the best shows
    x, y = places.loc[rising.index].to_numpy().T
    colours = {"c": rising, "cmap": "viridis_r", "edgecolors": "white"}
    dots = ax.scatter(x, y, 34, linewidths=0.4, zorder=3, **colours)
    label = f"Value of a first MWh of storage ({currency} a day)"
    figure.colorbar(dots, ax=ax, label=label, shrink=0.8, aspect=30)
    ring = {"facecolors": "none", "edgecolors": "black", "linewidths": 0.9, "zorder": 4}
    ax.scatter(*places.loc[[*sites]].to_numpy().T, 100, label="Candidate site for storage", **ring)
    if plants is not None and plants.max() > 0:
        _draw_plants(ax, places, plants[plants > 0])
    for bus in sites:
        ax.annotate(
            f"Bus {bus}",
            places.loc[[bus]].to_numpy()[0],
            _free_side(places, bus),
            textcoords="offset points",
            ha="center",
            va="center",
            arrowprops={"arrowstyle": "-", "linewidth": 0.6, "shrinkA": 0, "shrinkB": 5},
            path_effects=_HALO,
            zorder=5,
        )
    ax.set(xlabel="East (km)", ylabel="North (km)", xmargin=0.04, ymargin=0.08, aspect="equal")
    ax.grid(False)
    if positions is None:
        ax.set_axis_off()
    legend(figure, 2)
    return figure


def _draw_plants(ax: Axes, places: pd.DataFrame, plants: pd.Series) -> None:
    """A triangle behind each plant's bus. The larger the plant, the larger its triangle."""
    look: dict[str, Any] = {"marker": "^", "facecolors": "#BFE3F5", "edgecolors": "#0072B2"}
    areas = 200 + 500 * plants / plants.max()
    x, y = places.loc[plants.index].to_numpy().T
    ax.scatter(x, y, areas, linewidths=0.7, zorder=0.9, **look)
    least, most = (f"{float(f'{mw:.2g}'):,g}" for mw in (plants.min(), plants.max()))
    span = most if least == most else f"{least} to {most}"
    ax.scatter([], [], 110, linewidths=0.7, label=f"{plants.name} ({span} MW)", **look)


def _layout(grid: Grid) -> pd.DataFrame:
    """Positions at which the distance between two buses is about the number of lines between them.

    The method is stress majorisation, first with equal weights and then favouring near buses.
    """
    ends = abs(incidence(grid))
    hops = csgraph.shortest_path(ends.T @ ends, unweighted=True)
    hops = np.minimum(hops, hops[np.isfinite(hops)].max() + 1)  # islands lie just beyond
    places = np.random.default_rng(0).normal(size=(len(hops), 2))
    for weight in [hops > 0] * 200 + [(hops > 0) / np.maximum(hops, 1) ** 2] * 200:
        apart = places[:, None] - places
        wanted = places + apart * (hops / np.linalg.norm(apart, axis=2).clip(1e-9))[..., None]
        places = (weight[..., None] * wanted).sum(axis=1) / weight.sum(axis=1).clip(1e-9)[:, None]
    return pd.DataFrame(places, grid.buses)


def _free_side(places: pd.DataFrame, bus: Hashable) -> tuple[float, float]:
    """The offset (points) at which a bus's name is furthest from the other buses."""
    turn = np.exp(2j * np.pi * np.arange(8) / 8)
    all_buses = places.to_numpy() @ [1, 1j]
    around = all_buses[places.index == bus] + turn * 0.06 * np.ptp(places.to_numpy(), axis=0).max()
    side = turn[np.abs(around[:, None] - all_buses).min(axis=1).argmax()]
    return (24 + 2.5 * len(str(bus))) * side.real, 19 * side.imag


@styled()
def savings(saving: dict[str, pd.Series], currency: str) -> Figure:
    """Each placement's `saving` by size. Dots mark a line that is solved at few sizes."""
    figure, [ax] = panels(1, 1, 3.8)
    per, unit = money(pd.concat(saving), currency)
    for i, (name, values) in enumerate(saving.items()):
        marker = "o" if len(values) < 20 else ""
        ax.plot(values / per, marker=marker, clip_on=False, **kind(i, name))
    ax.xaxis.set_major_formatter("{x:,g}")
    ax.set(xlabel=SIZE, ylabel=f"Saving ({unit} a day)", ylim=(0, None))
    legend(figure, 2)
    return figure


@styled()
def splits(shares: pd.DataFrame) -> Figure:
    """The `shares` of each size (a row) that go to each bus (a column)."""
    figure, [ax] = panels(1, 1, 3.3)
    sizes, below = [f"{size:,g}" for size in shares.index], np.zeros(len(shares))
    colours = (*COLOURS[::-1], GREY)
    for i, bus in enumerate(shares):
        share = 100 * shares[bus].to_numpy()
        style = {"color": colours[i % 7], "edgecolor": "white", "label": f"Bus {bus}"}
        drawn = ax.bar(sizes, share, 0.65, bottom=below, **style)
        names = [f"{part:.0f} %" if part >= 6 else "" for part in share]
        ink = "white" if np.dot(to_rgb(colours[i % 7]), [0.3, 0.6, 0.1]) < 0.5 else "black"
        ax.bar_label(drawn, names, label_type="center", fontsize=8.5, color=ink)
        below += share
    ax.set(xlabel=SIZE, ylabel="Share of the capacity (%)", ylim=(0, 100), xmargin=0.03)
    ax.grid(False, axis="x")
    legend(figure, 6)
    return figure


@styled()
def bars(saving: pd.DataFrame, what: str, currency: str) -> Figure:
    """The `saving` of each placement (a column) in each case (a row). NaN is out of reach."""
    figure, [ax] = panels(1, 1, 3.3)
    per, unit = money(saving, currency)
    width, cases = 0.8 / saving.shape[1], np.arange(len(saving))
    for i, name in enumerate(saving):
        at, values = cases - 0.4 + (i + 0.5) * width, saving[name].to_numpy() / per
        style = {"color": COLOURS[i] if name != "No store" else GREY, "hatch": _HATCHES[i]}
        drawn = ax.bar(at, values, width, edgecolor="white", label=str(name), **style)
        names = [f"{float(f'{value:.2g}'):z,g}".replace("-", "−") for value in values.round(3)]
        ax.bar_label(drawn, names, padding=2, fontsize=8)
        for missing in at[np.isnan(values)]:
            ax.text(missing, 0, "  out of reach", rotation=90, ha="center", va="bottom", fontsize=8)
    ax.axhline(0, color="black", linewidth=0.8)
    ax.set_xticks(cases, [*map(str, saving.index)])
    ax.set(xlabel=str(saving.index.name), ylabel=f"{what}\n({unit} a day)", ymargin=0.12)
    ax.set_xlim(-0.5, len(saving) - 0.5)
    ax.grid(False, axis="x")
    legend(figure)
    return figure

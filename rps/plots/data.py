"""Figures of the market data and its forecast errors."""

from collections.abc import Iterable, Mapping
from datetime import date

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter
from scipy.stats import laplace

from rps.plots.style import COLOURS, GREY, kind, legend, panels, power, styled

Fit = tuple[float, float]  # location and scale


@styled()
def overview(market: pd.DataFrame, left_out: Iterable[date], currency: str) -> Figure:
    """Every series over the whole period, with the days that are left out shaded."""
    figure, axes = panels(3, 1, 4.8, sharex=True)
    local = market.tz_localize(None)
    per, unit = power(market["demand"].max())
    thin = {"linewidth": 0.4 if len(market) > 1000 else 1.2}
    axes[0].plot(local["price"], color=GREY, **thin)
    axes[1].plot(local["demand"] / per, color=GREY, **thin)
    for colour, name in zip(COLOURS[1::-1], ("forecast", "actual"), strict=True):
        if (series := f"renewable_{name}") in local:
            axes[2].plot(local[series] / per, color=colour, **thin)
            axes[2].plot([], [], color=colour, label=f"Renewable, {name}")
    labels = (f"Price ({currency}/MWh)", f"Demand ({unit})", f"Renewable ({unit})")
    for ax, label in zip(axes, labels, strict=True):
        ax.set_ylabel(label)
        for day in left_out:
            span = pd.date_range(day, periods=2)
            ax.axvspan(*span, color="#F0C860", linewidth=0, label="Day left out")
    locator = AutoDateLocator()
    axes[2].xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    axes[2].set_xlabel("Local time")
    legend(figure)
    return figure


@styled()
def patterns(demand: pd.Series, renewable: pd.Series) -> Figure:
    """Fig. 4: the daily shape of demand and generation (MW), on weekdays and at weekends."""
    figure, axes = panels(1, 2, 3.1)
    per, unit = power(demand.max())
    titles = ("(a) Demand", "(b) Renewable generation")
    for ax, series, title in zip(axes, (demand, renewable), titles, strict=True):
        weekend = pd.DatetimeIndex(series.index).day_of_week >= 5
        for i, (name, part) in enumerate({"Weekday": ~weekend, "Weekend": weekend}.items()):
            times = pd.DatetimeIndex(series.index[part])
            by_time = (series[part] / per).groupby(times.hour + times.minute / 60)
            low, middle, high = (by_time.quantile(q) for q in (0.1, 0.5, 0.9))
            if part.any():
                ax.plot(middle, **kind(i, f"{name} median"))
                band = {"color": COLOURS[i], "label": f"{name} 10–90 %"}
                ax.fill_between(middle.index, low, high, alpha=0.2, linewidth=0, **band)
        ax.set(title=title, xlabel="Time of day (h)", ylabel=f"Power ({unit})", ylim=(0, None))
        ax.set_xticks(range(0, 25, 6))
    legend(figure)
    return figure


@styled()
def prices(price: pd.Series, currency: str) -> Figure:
    """Fig. 5: prices by hour of day, and their distribution."""
    figure, (boxes, spread) = panels(1, 2, 3.3, sharey=True, width_ratios=[3, 1])
    sns.boxplot(
        x=pd.DatetimeIndex(price.index).hour,
        y=price.to_numpy(),
        native_scale=True,
        whis=(5, 95),
        color=COLOURS[5],
        linewidth=0.7,
        flierprops={"marker": ".", "markersize": 1.5, "alpha": 0.5},
        ax=boxes,
    )
    boxes.set(
        title="(a) By hour: quartiles, 5–95 % and the rest",
        xlabel="Time of day (h)",
        ylabel=f"Price ({currency}/MWh)",
        xticks=range(0, 24, 3),
        xlim=(-0.7, 23.7),
    )
    sns.histplot(y=price, bins=60, stat="percent", color=COLOURS[5], linewidth=0.3, ax=spread)
    spread.set(title="(b) All steps", xlabel="Share of steps (%)")
    for ax in (boxes, spread):
        ax.axhline(0, color="black", linewidth=0.6)
    return figure


def _three_digits(value: float) -> str:
    rounded = float(f"{value:.3g}")
    return f"{rounded:z,g}".replace("-", "−")


def _few_ticks(ax: Axes) -> None:
    """Errors run to five digits, which need room."""
    ax.locator_params(axis="x", nbins=4)
    ax.xaxis.set_major_formatter(lambda value, _: f"{value:z,g}".replace("-", "−"))


@styled()
def error_fits(samples: Mapping[str, pd.Series], fits: Mapping[str, Fit]) -> Figure:
    """Fig. 3: a histogram of each sample of errors, keyed by its axis label, with its fit."""
    figure, axes = panels(1, len(samples), 3.1)
    for ax, (label, errors) in zip(axes, samples.items(), strict=True):
        location, scale = fits[label]
        reach = 7 * scale or 1.0
        edges = np.linspace(location - reach, location + reach, 72)
        density = np.histogram(errors, edges)[0] / (len(errors) * np.diff(edges))
        ax.stairs(density, edges, fill=True, color=COLOURS[5], label="Observed")
        fine = np.linspace(edges[0], edges[-1], 401)
        ax.plot(fine, laplace.pdf(fine, location, scale or np.nan), **kind(0, "Laplace fit"))
        outside = int((np.abs(errors - location) > reach).sum())
        unit = label.rpartition("(")[2].rstrip(")").split()[0]
        at, wide = (f"{_three_digits(value)} {unit}" for value in (location, scale))
        ax.set(
            title=f"Location {at}, scale {wide}\nSteps beyond the axis: {outside}",
            xlabel=label,
            ylabel=f"Probability density (per {unit})",
        )
        _few_ticks(ax)
    legend(figure)
    return figure


@styled()
def error_tails(samples: Mapping[str, pd.Series], fits: Mapping[str, Fit]) -> Figure:
    """How often each shortfall is exceeded, in the data and by the fit."""
    figure, axes = panels(1, len(samples), 3.1, sharey=True)
    for ax, (label, errors) in zip(axes, samples.items(), strict=True):
        ranked, (location, scale) = np.sort(errors), fits[label]
        reached = 100 * np.arange(len(ranked), 0, -1) / len(ranked)
        ax.step(ranked, reached, **kind(1, "Observed") | {"linestyle": "-"})
        fine = np.linspace(0, max(ranked[-1], 1e-9), 200)
        fitted = 100 * laplace.sf(fine, location, scale or np.nan)
        ax.plot(fine, fitted, **kind(0, "Laplace fit") | {"linestyle": "--"})
        ax.set(xlabel=label, xlim=(0, fine[-1]), yscale="log", ylim=(50 / len(ranked), 100))
        plain = FuncFormatter(lambda value, _: f"{value:g}")
        ax.yaxis.set(major_formatter=plain, minor_formatter=NullFormatter())
        _few_ticks(ax)
    axes[0].set_ylabel("Steps with a larger shortfall\n(%, logarithmic scale)")
    legend(figure)
    return figure

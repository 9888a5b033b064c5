"""The explorer's picture. Only its lines and vertical axes are drawn again, for speed."""

import io

import numpy as np
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import imsave
from numpy.typing import ArrayLike

from rps.checks import Array
from rps.inputs import Horizon
from rps.plots.style import CAPACITY, GREY, kind, mark, money, power, styled, target


class Picture:
    """Three panels: a day's curve, its dispatch, and the year's saving.

    Args:
        hours: The sizes at which curves are given, in hours of peak demand.
        peak: Peak demand, MW.
        bill: A typical day's bill, which sets the unit of money.
        currency: The currency of the prices.
        note: What to call the data.
    """

    @styled()
    def __init__(self, hours: Array, peak: float, bill: float, currency: str, note: str) -> None:
        self._figure = Figure((10, 3.5), dpi=96)
        self._axes = self._figure.subplots(1, 3, width_ratios=[1, 1.25, 1])
        self._figure.subplots_adjust(0.07, 0.2, 0.99, 0.82, wspace=0.3)
        self._hours = hours
        self._money = money(bill, currency), money(100 * bill, currency)
        self._per_power, unit = power(peak)
        day, plan, year = self._axes
        self._curves, self._sizes = [], []
        titles = ("The day's cost", "The year's saving")
        labels = f"Cost ({self._money[0][1]})", f"Saving ({self._money[1][1]})"
        for ax, title, label in zip((day, year), titles, labels, strict=True):
            ax.set(title=title, xlabel=CAPACITY, ylabel=label)
            ax.set_xlim(0, hours[-1])
            self._curves += ax.plot([], [])
            self._sizes += [
                ax.axvline(0, color=GREY, linestyle=":", label="Size β"),
                ax.axvline(
                    0, color=GREY, linestyle="--", linewidth=1, label="Size less reserve, β − Δ"
                ),
            ]
        names = ("Demand", "Bought", "Renewable used", "Net charge")
        self._flows = [
            plan.plot([], [], drawstyle="steps-post", **kind(i, name))[0]
            for i, name in enumerate(names)
        ]
        plan.set(
            title="The day's dispatch", xlabel="Time since midnight (h)", ylabel=f"Power ({unit})"
        )
        plan.set(xticks=range(0, 25, 6), xlim=(0, 25))
        for ax in self._axes:
            ax.locator_params(axis="y", nbins=4)
        self._figure.legend(handles=self._flows + self._sizes[:2], loc="upper center", ncols=6)
        mark(self._figure, note)

        self._moving = [part for ax in self._axes for part in (ax.yaxis, *ax.lines)]
        for part in self._moving:
            part.set_animated(True)
        self._canvas = FigureCanvasAgg(self._figure)
        self._canvas.draw()
        self._background = self._canvas.copy_from_bbox(self._figure.bbox)

    @styled()
    def draw(
        self,
        alpha: float,
        sizes: tuple[float, float],
        cost: ArrayLike,
        saving: ArrayLike,
        day: Horizon,
        schedule: pd.DataFrame | None,
    ) -> bytes:
        """A PNG. `sizes` are β and β − Δ in hours; `cost` and `saving` are currency by size."""
        for line, values, (per, _) in zip(self._curves, (cost, saving), self._money, strict=True):
            line.set_data(self._hours, np.divide(values, per))
            line.set_color(target(alpha)["color"])
        for line, size in zip(self._sizes, 2 * sizes, strict=True):
            line.set_xdata([size, size])
        flows = [day.demand, *np.full((3, len(day)), np.nan)]
        if schedule is not None:
            bought, used = schedule["g"] + schedule["a"], schedule["r_d"] + schedule["r_s"]
            flows[1:] = bought, used, schedule["a"] + schedule["r_s"] - schedule["b"]
        edges = np.arange(len(day) + 1) * day.step_hours
        for line, flow in zip(self._flows, flows, strict=True):
            line.set_data(edges, np.pad(flow, (0, 1), "edge") / self._per_power)
        for ax in self._axes:
            ax.relim()
            ax.autoscale_view()
        self._canvas.restore_region(self._background)
        for part in self._moving:
            self._figure.draw_artist(part)
        file = io.BytesIO()
        imsave(file, self._canvas.buffer_rgba(), format="png", pil_kwargs={"compress_level": 1})
        return file.getvalue()

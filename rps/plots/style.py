"""The one style of every figure."""

import io
import re
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

WIDTH = 6.8  # inches: a journal's text width
DPI = 250
CAPACITY = "Capacity β (hours of peak demand)"
TARGET = "Renewable target α (share of demand)"
GREY = "#555555"

# What a figure or a sentence calls each rule, as in "a share of exactly α".
_RULES = {
    "exact": "exactly {}",
    "at_least": "at least {}",
    "generated": "at least {} (as generated)",
    "purchase_cap": "at least {} (by capping purchases)",
}

# Paul Tol's muted colours, for whatever is not a target. Dashes and markers repeat the distinction.
COLOURS = ("#332288", "#CC6677", "#44AA99", "#999933", "#AA4499", "#88CCEE")
DASHES = ("-", "--", "-.", ":")
MARKERS = "osD^vP"

# Okabe and Ito's colours at the usual targets, and blends between them.
_TARGETS = LinearSegmentedColormap.from_list(
    "alpha",
    [
        (0.0, "#222222"),
        (0.1, "#0072B2"),
        (0.2, "#009E73"),
        (0.3, "#E69F00"),
        (0.4, "#D55E00"),
        (0.5, "#CC79A7"),
        (0.7, "#56B4E9"),
        (1.0, "#882255"),
    ],
    N=1001,
)

_RC: dict[Any, Any] = {
    "font.size": 9.5,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.xmargin": 0,
    "axes.formatter.useoffset": False,
    "grid.color": "#E6E6E6",
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "legend.columnspacing": 1.4,
    "lines.markersize": 4,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "text.parse_math": False,  # a "$" in a name or a currency is text
}


@contextmanager
def styled() -> Iterator[None]:
    """The project's style, whatever the user's own settings. It also serves as a decorator."""
    with matplotlib.style.context(["default", _RC]):
        yield


def panels(rows: int, columns: int, height: float, **options: Any) -> tuple[Figure, Any]:
    """A figure of `height` inches and its grid of axes, flattened."""
    figure = Figure((WIDTH, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options).ravel()


def target(alpha: float) -> dict[str, Any]:
    """The colour and label of a target, the same in every figure."""
    return {"color": _TARGETS(float(alpha)), "label": f"α = {alpha:g}"}


def share_in_words(rule: str, share: str = "α") -> str:
    """What a rule asks of the renewable share, such as "exactly α" or "at least 40 %"."""
    return _RULES[rule].format(share)


def kind(number: int, label: str) -> dict[str, Any]:
    """The colour, dashes and label of one of several series that are not targets."""
    return {"color": COLOURS[number % 6], "linestyle": DASHES[number % 4], "label": label}


def money(values: ArrayLike, currency: str) -> tuple[float, str]:
    """A divisor that makes these sums of money short, and its unit, such as "million EUR"."""
    sums = np.abs(np.asarray(values, dtype=float))
    largest = sums[np.isfinite(sums)].max(initial=0)
    for divisor, word in ((1e9, "billion "), (1e6, "million "), (1e3, "thousand ")):
        if largest >= 2 * divisor:
            return divisor, word + currency
    return 1.0, currency


def power(largest: float) -> tuple[float, str]:
    """A divisor that makes powers of up to `largest` MW short, and its unit, such as "GW"."""
    return (1e3, "GW") if largest >= 3000 else (1.0, "MW") if largest >= 1 else (1e-3, "kW")


def legend(figure: Figure, columns: int = 5, title: str | None = None) -> None:
    """One legend above the panels, where it hides no data."""
    entries: dict[str, Artist] = {}
    for axes in figure.axes:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    if entries:
        figure.legend(
            entries.values(), entries, loc="outside upper center", ncols=columns, title=title
        )


@styled()
def mark(figure: Figure, text: str) -> None:
    """Name the data at the foot of a figure."""
    width = int(18.5 * figure.get_figwidth())
    parts = [text] if len(text) <= width else re.split(" (?=Data: )", text, maxsplit=1)
    lines = "\n".join(textwrap.fill(part, width) for part in parts)
    figure.supxlabel(lines, x=0.005, ha="left", fontsize=7, color=GREY, parse_math=False)


@contextmanager
def laid_out(figure: Figure) -> Iterator[None]:
    """Lay a figure out once for several calls of `render`, each of which would do it again."""
    engine, dpi = figure.get_layout_engine(), figure.dpi
    with styled():
        try:
            if engine:
                figure.dpi = DPI
                engine.execute(figure)
            figure.set_layout_engine(None)
            yield
        finally:
            figure.dpi = dpi
            figure.set_layout_engine(engine)


@styled()
def render(figure: Figure, format: str, dpi: int = DPI, subject: str | None = None) -> bytes:
    """A figure as "png", or as "pdf" with a `subject` in its metadata. Its bytes always repeat."""
    file = io.BytesIO()
    metadata = {"CreationDate": None, "Subject": subject} if format == "pdf" else {"Software": None}
    figure.savefig(file, format=format, dpi=dpi, metadata=metadata)
    return file.getvalue()

"""A notebook's figures, tables and headline numbers: shown always, and saved in a batch."""

import json
import os
import re
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from numbers import Number
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from rps.study.workers import NOTEBOOK
from rps_io.files import write_whole

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SCREEN_DPI = 110
RECORD = "exhibits.jsonl"  # lists what was saved; a run's README is written from it


def record_of(notebook: str | None) -> str:
    """The name of a notebook's own record. Notebooks that run side by side cannot share one."""
    return f"{notebook}.{RECORD}" if notebook else RECORD


Days = int | date | Collection[date] | None


@dataclass(frozen=True)
class DataName:
    """What a figure's footer calls its data."""

    name: str
    first: date
    last: date
    remarks: tuple[str, ...] = ()
    wind_share: str = ""  # the remark on how generation was scaled, if there is one

    def __str__(self) -> str:
        return "; ".join([f"{self.name}, {self.first} to {self.last}", *self.remarks])

    def as_used(self, days: Days, wind_share: bool) -> "DataName":
        """The name for a figure that uses only some `days`, or does not use the wind share."""
        first, last = self.first, self.last
        if isinstance(days, Collection) and days:
            first, last = min(days), max(days)
        remarks = tuple(text for text in self.remarks if wind_share or text != self.wind_share)
        return DataName(self.name, first, last, remarks)


class Exhibits:
    """Shows results under the name of their data, and saves them if there is a `folder`."""

    def __init__(
        self,
        folder: str | None,
        data: str | DataName,
        credit: str,
        inputs: dict[str, str],
        days: int,
    ) -> None:
        self._folder = Path(folder) if folder else None
        self._data, self._credit, self._days = data, credit, days
        self._record("data", text=str(data), credit=credit, inputs=inputs)

    def note(self, days: Days = None, wind_share: bool = True) -> str:
        """The line under a figure: the data, the days used and the credit. See `figure`."""
        data = self._data if isinstance(self._data, str) else self._data.as_used(days, wind_share)
        count = self._days if days is None else len(days) if isinstance(days, Collection) else days
        if isinstance(count, date):
            used = f"1 day, {count}"
        else:
            used = "1 day" if count == 1 else f"{count} days"
        credit = f" Data: {self._credit}." if self._credit else ""
        return f"{data}; {used}.{credit}"

    def figure(
        self, figure: "Figure", name: str, caption: str, days: Days = None, wind_share: bool = True
    ) -> None:
        """Show a figure with a footer that names its data, and save it as PNG and PDF.

        A PDF has the footer in its metadata, so that it can go into a journal as it is. Only
        that of synthetic data shows it too. The footer takes the place of any `supxlabel`.

        Args:
            figure, name, caption: The figure, its files' name and what it shows.
            days: The days that it uses, if not all: their number, one date or a list of dates.
            wind_share: False leaves the scaling of generation out of the footer, for a figure
                that does not depend on it.
        """
        from IPython.display import Image, display

        from rps.plots.style import laid_out, mark, render

        footer = self.note(days, wind_share)
        synthetic = "synthetic" in footer.lower()
        if self._folder and not synthetic:
            mark(figure, "")  # the figure may have been shown before
            pdf = render(figure, "pdf", subject=footer)
        mark(figure, footer)
        if not self._folder:
            display(Image(render(figure, "png", _SCREEN_DPI), alt=caption))
            return
        with laid_out(figure):
            png = render(figure, "png")
            if synthetic:
                pdf = render(figure, "pdf", subject=footer)
        self._save(f"{name}.png", png, "figure", caption)
        write_whole(self._folder / f"{name}.pdf", pdf)
        display(Image(png, alt=caption, width=round(_SCREEN_DPI * figure.get_figwidth())))

    def table(self, table: pd.DataFrame, name: str, caption: str, digits: int = 5) -> None:
        """Show a table with its numbers rounded to `digits` significant digits; save it as CSV."""
        from IPython.display import display

        def tidy(value: Any) -> Any:
            if not isinstance(value, float):
                return value
            # Rounding to six decimals first keeps a solver's noise out of a zero.
            rounded = float(f"{round(value, 6):.{digits}g}")
            return "" if pd.isna(rounded) else f"{rounded:z.15g}"

        shown = table.astype(object).map(tidy)
        if self._folder:
            saved = table.astype(object).map(lambda value: tidy(_no_formula(value)))
            saved = saved.rename(index=_no_formula, columns=_no_formula)
            saved = saved.rename_axis(
                index=[*map(_no_formula, saved.index.names)],
                columns=[*map(_no_formula, saved.columns.names)],
            )
            text = saved.to_csv(index=any(saved.index.names), lineterminator="\n")
            self._save(f"{name}.csv", text, "table", caption)
        print(caption + (" None." if table.empty else ""))
        if not table.empty:  # whole, since nbval compares only what is shown
            whole = {f"display.max_{what}": None for what in ("rows", "columns", "colwidth")}
            with pd.option_context(whole | {"display.width": 200}):
                display(shown)

    def headline(self, text: str) -> None:
        """Print a finding, and list it in the run's README."""
        print(text)
        self._record("headline", text=text)

    def _save(self, file: str, content: str | bytes, kind: str, caption: str) -> None:
        assert self._folder
        if not re.fullmatch(r"[\w-][\w.-]*", file):
            raise ValueError(f"{file!r} cannot name a result: use letters, digits, '_' and '-'.")
        write_whole(self._folder / file, content)
        self._record(kind, file=file, text=caption)

    def _record(self, kind: str, **fields: Any) -> None:
        if self._folder:
            self._folder.mkdir(parents=True, exist_ok=True)
            path = self._folder / record_of(os.environ.get(NOTEBOOK))
            with path.open("a", encoding="utf-8") as record:
                record.write(json.dumps({"kind": kind, **fields}) + "\n")


def _no_formula(value: Any) -> Any:
    """A cell of a CSV file. An apostrophe keeps a spreadsheet from taking text for a formula."""
    if not isinstance(value, Number) and re.match(r"\s*[-+=@]", str(value)):
        value = f"'{value}"
    # The csv module leaves a lone carriage return unquoted, and it would start a new row.
    return re.sub(r"\r\n?", "\n", value) if isinstance(value, str) else value

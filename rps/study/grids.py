"""The data behind the network notebook's `grid` parameter."""

import warnings
from datetime import date

import pandas as pd

from rps.errors import brief
from rps.network import read_grid, rts
from rps.network.grid import Grid
from rps.study.workers import RTS_GMLC, located
from rps_io.files import checksums
from rps_io.grid_folder import files as grid_files


class GridSource:
    """RTS-GMLC, or a folder of four CSV files with its `currency` and `credit`.

    Attributes:
        name: What the figures call the grid.
        scaled: What the parameter `wind` multiplies: "wind" or "renewables".
        inputs: Each file's SHA-256, by its name.
        positions: Each bus's `east` and `north` in km, or None if they are not known.
        notes: What reading the files has warned of, such as a column that is not used.
    """

    @brief()
    def __init__(self, grid: str, currency: str | None, credit: str | None) -> None:
        self._folder = None if grid == RTS_GMLC else located(grid)
        self.positions: pd.DataFrame | None = None
        self.notes: list[str] = []
        if self._folder:
            files = grid_files(self._folder)
            self.name, self.scaled = self._folder.resolve().name, "renewables"
            self.currency, self.credit = currency or "currency units", credit or ""
        elif currency not in (None, "USD"):
            raise ValueError(f"RTS-GMLC's costs are in USD, not {currency}. Leave currency out.")
        else:
            files, self.positions = rts.files(), rts.positions()
            self.name, self.scaled = "RTS-GMLC test system", "wind"
            self.currency, self.credit = "USD", credit or rts.CREDIT
        self.inputs = checksums([*files.values()])

    @brief()
    def days(self, wind: float) -> dict[date, Grid]:
        """Every day. `wind` multiplies RTS-GMLC's wind, or all of a folder's renewables."""
        if not self._folder:
            return rts.rts_gmlc(wind)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            days = read_grid(self._folder, wind)
        for note in (str(warning.message) for warning in caught):
            if note not in self.notes:  # the files are read once for each multiple of the wind
                self.notes.append(note)
                warnings.warn(note, stacklevel=2)
        return days

    def plants(self, wind: float) -> pd.Series:
        """The MW at each bus of the plants that `wind` multiplies. Its name is for a legend."""
        if not self._folder:
            return (wind * rts.wind_farms()).rename("Wind farm")
        offered = pd.concat(day.renewable for day in self.days(wind).values())
        return offered.max().rename("Renewable plant")

"""Market and meter files, and downloads, to one table. This package never imports `rps`.

`read` drives the sub-packages, in this order:

1. `decoding` turns a file into cells, and cells into numbers and units.
2. `by_description` follows the folder's sources.yaml to find each series. If there is none,
   `by_headers` tells the series from the words in the headers.
3. `timestamps` finds when each row starts, in UTC, and how long it lasts.
4. `table` converts and joins the series, fills short gaps and reports what it did.

`downloads` fetches files to read. `grid_folder` reads a network, `weather` other years of output,
and `runs` papermill_runs.yaml.
"""

from rps_io.errors import DataError
from rps_io.in_notebook import hide_cell_paths
from rps_io.read import read_market

__all__ = ["DataError", "read_market"]

hide_cell_paths()

"""Storage on a network whose lines can congest. docs/network.md has the model."""

from rps.network.days import read_grid
from rps.network.grid import Grid
from rps.network.rts import rts_gmlc
from rps.network.solve import cost_curve, dispatch

__all__ = ["Grid", "cost_curve", "dispatch", "read_grid", "rts_gmlc"]

"""The model compiled once for many horizons: its matrices, scaling and solvers."""

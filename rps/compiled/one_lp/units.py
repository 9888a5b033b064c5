"""Units in which the numbers of any linear programme are near 1."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import lsqr

from rps.checks import Array


def variable_units(A: sparse.csr_array, b: Array, c: Array) -> Array:
    """A unit for each variable, such that the coefficients within each row are alike."""
    (height, width), entries = A.shape, A.tocoo()
    shared = np.diff(A.indptr)[entries.row] > 1  # a bound on one variable says nothing of its unit
    rows, columns = entries.row[shared], height + entries.col[shared]
    logs, each = np.log2(np.abs(entries.data[shared])), np.arange(rows.size)
    where = np.tile(each, 2), np.concatenate((rows, columns))
    pairs = sparse.csr_array((np.ones(2 * rows.size), where), shape=(rows.size, height + width))

    # Fit log |coefficient| as its row's part plus its column's. Later rounds discount outliers.
    parts, weights = np.zeros(height + width), np.ones(rows.size)
    for _ in range(3):
        steps = 1 / np.sqrt(np.maximum(weights**2 @ pairs, 1e-9))  # so that it converges quickly
        weighted = sparse.diags_array(weights) @ pairs @ sparse.diags_array(steps)
        misfit = weights * (logs - pairs @ parts)
        parts += steps * lsqr(weighted, misfit, atol=1e-3, btol=1e-3, iter_lim=100)[0]
        weights = 1 / np.maximum(np.abs(logs - pairs @ parts), 1)
    log_units = -parts[height:]

    # Groups of variables that share no row are put in units in which their costs are alike.
    links = sparse.coo_array((weights, (rows, columns)), shape=(parts.size, parts.size))
    groups = connected_components(links, directed=False)[1][height:]
    log_costs = pd.Series(np.log2(np.where(c == 0, np.nan, np.abs(c))) + log_units)
    levels = log_costs.groupby(groups).quantile(0.25, interpolation="lower")[groups].to_numpy()
    log_units -= np.nan_to_num(levels)

    # A group that costs nothing gets units in which its constants are like those of the others.
    free = np.isnan(levels)
    has_constant = np.isfinite(b[entries.row]) & (b[entries.row] != 0)
    row, column = entries.row[has_constant], entries.col[has_constant]
    log_sizes = pd.Series(np.log2(np.abs(b[row] / entries.data[has_constant])) - log_units[column])
    if free[column].any() and not free[column].all():
        own = log_sizes.groupby(groups[column]).min().reindex(groups)
        log_units += free * (own - log_sizes[~free[column]].min()).fillna(0).to_numpy()
    return 2**log_units


def typical(numbers: Array, quantile: float = 0.5) -> float:
    """A quantile of the sizes that are not 0. A size that is repeated counts once."""
    sizes = np.unique(np.abs(numbers[numbers != 0]))
    return float(np.quantile(sizes, quantile, method="lower")) if sizes.size else 1.0


def least(numbers: Array) -> float:
    """The least size of those that are finite and not 0."""
    sizes = np.abs(numbers[(numbers != 0) & np.isfinite(numbers)])
    return float(sizes.min()) if sizes.size else 1.0

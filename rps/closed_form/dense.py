"""The closed form for many short horizons at once, as arrays. docs/closed-form.md derives it.

Axes are d (horizon), k (price level: the k cheapest steps are cheap), j (a point between steps)
and g (a candidate size). Horizons of one length are worked on together.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from rps.checks import Array
from rps.closed_form.sweep import ROUNDING
from rps.curve import Curve, from_kinks
from rps.errors import InfeasibleError, out_of_reach
from rps.inputs import REACH, Horizon

Points = NDArray[np.integer]  # numbers of the points between steps

LONGEST = 50  # steps. Memory grows with their square, and past this the sweep is as quick.


def whole_curves(
    horizons: Sequence[Horizon], alphas: Array, rule: str
) -> list[list[Curve | InfeasibleError]]:
    """For horizons of one length, the curve at each target in its row of `alphas`."""
    price = np.array([h.price for h in horizons])
    hours = np.array([[h.step_hours] for h in horizons])
    demand = np.array([h.demand for h in horizons]) * hours
    energy = demand.sum(axis=1)
    wind = np.minimum(np.array([h.renewable for h in horizons]) * hours, energy[:, None])
    gap, tiny = ROUNDING * energy, ROUNDING * np.abs(price).max(axis=1)

    # U (with wind) and U⁰ (without) at every candidate size, as arrays [d, g, k].
    first, last = _runs(price)
    (floor, ranges), (floor0, ranges0) = (_ranges(n, first, last) for n in (demand - wind, demand))
    sizes, kinks, kinks0 = _tally(ranges, ranges0, gap)
    bought, _ = _integrate(floor, kinks, sizes)
    extra = kinks0 - kinks
    displaced, falling = _integrate(floor0 - floor, extra, sizes)  # U⁰ − U

    # C = lowest · G + Σ_k width · U + Σ_k capped · max(0, U⁰ − U − αD)
    ranked = np.sort(price, axis=1)
    below = ranked if rule == "exact" else np.minimum(ranked, 0)
    lowest = below[:, 0]
    width = np.diff(ranked, axis=1, prepend=lowest[:, None])
    capped = np.diff(below, axis=1, prepend=lowest[:, None])
    plain_jump = np.einsum("dgk,dk->dg", kinks, width)
    capped_jump = extra * capped[:, None]

    curves: list[list[Curve | InfeasibleError]] = [[] for _ in horizons]
    for alpha in alphas.T:
        required = alpha * energy
        surplus = displaced - required[:, None, None]
        binds = surplus > 0
        jump = plain_jump + np.einsum("dgk,dgk->dg", capped_jump, binds)
        flat = lowest * (energy - required) + (width * floor).sum(axis=1)
        flat += (capped * np.maximum(surplus[:, -1], 0)).sum(axis=1)

        # A max that changes sides between two candidate sizes adds a kink of its own.
        d, g, k = np.unravel_index(np.flatnonzero(binds[:, 1:] != binds[:, :-1]), falling.shape)
        left, right = surplus[d, g, k], surplus[d, g + 1, k]
        crossing = sizes[d, g] + (sizes[d, g + 1] - sizes[d, g]) * left / (left - right)
        crossing_jump = capped[d, k] * np.abs(falling[d, g, k])
        edges = np.searchsorted(d, np.arange(len(horizons) + 1)).tolist()

        starts = _least_sizes(sizes, bought[:, :, 0], energy, alpha)
        for i, start in enumerate(starts):
            if isinstance(start, InfeasibleError):
                curves[i].append(start)
                continue
            own = slice(edges[i], edges[i + 1])
            at = np.concatenate((sizes[i], crossing[own]))
            jumps = np.concatenate((jump[i], crossing_jump[own]))
            curves[i].append(from_kinks(at, jumps, flat[i], start, gap[i], tiny[i]))
    return curves


def _runs(price: Array) -> tuple[Points, Points]:
    """The first and last point of the run of dear steps that holds each point, [d, k, j]."""
    steps = price.shape[1]
    point = np.arange(steps + 1, dtype=np.int16)
    rank = price.argsort(axis=1, kind="stable").argsort(axis=1)
    cheap = rank[:, None, :] < point[:-1, None]
    edge = np.ones((*cheap.shape[:2], 1), dtype=bool)
    first = np.maximum.accumulate(np.concatenate((edge, cheap), axis=2) * point, axis=2)
    to_end = np.concatenate((cheap, edge), axis=2)[:, :, ::-1] * point
    return first, steps - np.maximum.accumulate(to_end, axis=2)[:, :, ::-1]


def _ranges(net: Array, first: Points, last: Points) -> tuple[Array, Array]:
    """U(β) = floor[d, k] + Σ_j max(0, ranges[d, k, j] − β), for net demand `net` (MWh a step).

    The rainflow range of a point is its prominence on the path of cumulative net demand: its
    height above the higher of the two valleys that part it from higher ground in its run.
    """
    days, steps = net.shape
    path = np.concatenate((np.zeros((days, 1)), net.cumsum(axis=1)), axis=1)
    day, point = np.arange(days)[:, None], np.arange(steps + 1)
    earlier = point < point[:, None]  # [j, i]: i comes before j
    higher = path[:, None, :] > path[:, :, None]  # [d, j, i]: i is higher than j
    left = np.where(higher & earlier, point + 1, 0).max(axis=2)  # just after higher ground
    right = np.where(~higher.swapaxes(1, 2) & earlier.T, point, steps + 1).min(axis=2)
    # lowest[d, i, j] is the lowest of the points i to j.
    lowest = np.minimum.accumulate(np.where(earlier, np.inf, path[:, None, :]), axis=2)

    reach = np.maximum(left[:, None], first)
    left_valley = np.where(reach > 0, lowest[day[:, None], reach, point], -np.inf)
    right_valley = np.where(right[:, None] <= last, lowest[day, point, right - 1][:, None], -np.inf)
    ranges = path[:, None] - np.maximum(left_valley, right_valley)
    # The store starts empty, so no size helps with the summit of the horizon's first run.
    summit = np.isinf(ranges)
    ranges[summit] = 0
    return path[day, summit.argmax(axis=2)], ranges


def _tally(ranges: Array, ranges0: Array, gap: Array) -> tuple[Array, Array, Array]:
    """The distinct ranges as sizes[d, g], and how often each occurs in U and in U⁰, [d, g, k]."""
    days, levels, points = ranges.shape
    both = np.stack((ranges, ranges0), axis=1).reshape(days, -1)
    order = both.argsort(axis=1)
    ranked = np.take_along_axis(both, order, axis=1)
    # Every horizon has a range of 0, its first summit's, so that sizes[:, 0] is 0.
    g = (np.diff(ranked, axis=1, prepend=0) > gap[:, None]).cumsum(axis=1)
    count, day = g.max() + 1, np.arange(days)[:, None]
    sizes = np.repeat(ranked[:, -1:], count, axis=1)
    sizes[day, g] = ranked
    sizes[:, 0] = 0
    cell = (day * count + g) * (2 * levels) + order // points
    tally = np.bincount(cell.ravel(), minlength=days * count * 2 * levels).astype(float)
    kinks, kinks0 = tally.reshape(days, count, 2, levels).transpose(2, 0, 1, 3)
    return sizes, kinks, kinks0


def _integrate(floor: Array, kinks: Array, sizes: Array) -> tuple[Array, Array]:
    """A sum of hinges at every size, and how fast it falls from each size to the next."""
    falling = kinks[:, :0:-1].cumsum(axis=1)
    drops = falling * np.diff(sizes, axis=1)[:, ::-1, None]
    values = np.concatenate((floor[:, None], drops), axis=1).cumsum(axis=1)
    return values[:, ::-1], falling[:, ::-1]


def _least_sizes(
    sizes: Array, bought: Array, energy: Array, alpha: Array
) -> list[float | InfeasibleError]:
    """Where the least purchases, bought[d, g], come down to what each target allows."""
    allowed, slack = (1 - alpha) * energy, REACH * energy
    starts: list[float | InfeasibleError] = [0.0] * len(energy)
    for i in np.flatnonzero(bought[:, 0] > allowed + slack):
        least = bought[i, -1]
        if least > allowed[i] + slack[i]:
            starts[i] = out_of_reach(alpha[i], 1 - least / energy[i])
        else:
            end = bought[i].argmin()
            starts[i] = float(np.interp(allowed[i], bought[i, end::-1], sizes[i, end::-1]))
    return starts

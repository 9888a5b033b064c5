"""The least purchases in dear steps, U(θ, β), as a constant plus a sum of hinges (h − β)₊.

docs/closed-form.md derives this. Prices cut the θ axis into bands, numbered upwards from 0.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rps.checks import Array

Bands = NDArray[np.int_]  # numbers of price bands


class Hinges(NamedTuple):
    """Hinge i counts in the bands from first[i] up to, but not including, end[i]."""

    height: Array
    first: Bands
    end: Bands
    constant: Array  # for each band


def hinges(net: Array, cheap_from: Bands, bands: int, cyclic: bool) -> Hinges:
    """U for a net demand (MWh a step), where step t is dear in the bands below cheap_from[t]."""
    if not cyclic:
        return _rainflow(net, cheap_from, bands, opens_empty=True)

    # While any step is cheap, the store leaves the cheapest one full, so the ring is cut there.
    shift, all_dear = -cheap_from.argmin() - 1, cheap_from.min()  # the shift makes that step last
    cut = _rainflow(np.roll(net, shift), np.roll(cheap_from, shift), bands, opens_empty=False)
    # In the bands where every step is dear, the store is empty where cumulative net demand is
    # highest. If the horizon has a surplus, it is instead full where that is lowest.
    path = net.cumsum()
    last = path.argmax() if path[-1] > 0 else path.argmin()
    ring = _rainflow(np.roll(net, -last - 1), np.full(net.size, all_dear), bands, path[-1] > 0)
    above = cut.end > all_dear
    return Hinges(
        np.concatenate((cut.height[above], ring.height)),
        np.concatenate((np.maximum(cut.first[above], all_dear), ring.first)),
        np.concatenate((cut.end[above], ring.end)),
        ring.constant,
    )


def _rainflow(net: Array, cheap_from: Bands, bands: int, opens_empty: bool) -> Hinges:
    """Turn the steps dear one by one, dearest first, and count the cycles of each run.

    The horizon is one linked list of legs: rises (above 0) and falls of the cumulative net demand.
    A cheap step is NaN, which fails every comparison and so parts the runs. Node 0 stands before
    the first step. For a store that opens empty, it is a rise that no size can bridge.
    """
    steps = net.size
    leg = [math.inf if opens_empty else math.nan] + [math.nan] * (steps + 1)
    before, after = [steps + 1, *range(steps + 1)], [*range(1, steps + 2), steps + 1]
    since = [0] * (steps + 2)  # the band below which a leg has had its length
    found: list[tuple[float, int, int]] = []
    unbridged = [0.0] * bands

    def merge(kept: int, last: int, added: float, band: int) -> None:
        """Lengthen one leg by `added`, in place of the legs after it up to `last`."""
        node = kept
        while True:
            if node and leg[node] > 0 and band < since[node]:
                found.append((leg[node], band, since[node]))
            if node == last:
                break
            node = after[node]
        if kept == 0:
            unbridged[band - 1] += added
        leg[kept], since[kept] = leg[kept] + added, band
        after[kept], before[after[last]] = after[last], kept

    order = np.argsort(-cheap_from, kind="stable")
    turns = zip((order + 1).tolist(), net[order].tolist(), cheap_from[order].tolist(), strict=True)
    for i, length, band in turns:
        leg[i], since[i] = length, band
        left, right = before[i], after[i]
        rises = length > 0
        continues_right = leg[right] > 0 if rises else leg[right] <= 0  # False for a cheap step
        if continues_right:
            merge(i, right, leg[right], band)
        continues_left = leg[left] > 0 if rises else leg[left] <= 0
        if continues_left:
            merge(left, i, leg[i], band)
            i = left
        while True:  # a leg no longer than both its neighbours closes a cycle, for good
            for inner in (i, before[i], after[i]):
                left, right, depth = before[inner], after[inner], abs(leg[inner])
                if depth <= abs(leg[left]) and depth <= abs(leg[right]):
                    if depth:
                        found.append((depth, 0, band))
                    merge(left, right, leg[inner] + leg[right], band)
                    i = left
                    break
            else:
                break
    i = after[0]
    while i <= steps:
        if leg[i] > 0:
            found.append((leg[i], 0, since[i]))
        i = after[i]
    height, first, end = np.array(found).reshape(-1, 3).T
    return Hinges(height, first.astype(int), end.astype(int), np.cumsum(unbridged[::-1])[::-1])

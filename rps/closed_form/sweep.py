"""The ideal store's exact cost curve with no solver, in one sweep down through the sizes.

docs/closed-form.md derives it: C(β) is the highest value over λ of a sum of hinges. Band j of the
price axis lies between edges[j − 1] and edges[j], and λ is always an edge.
"""

from collections.abc import Iterable

import numpy as np

from rps.checks import Array
from rps.closed_form.hinges import Hinges, hinges
from rps.curve import Curve, from_kinks
from rps.errors import InfeasibleError, out_of_reach
from rps.inputs import REACH, Horizon, ModelOptions

LONGEST = 500_000  # steps: fourteen years of quarter-hours, in under 1 GB

# Sizes and slopes that differ by less than this, relative to the horizon's, differ by rounding.
ROUNDING = 1e-13


def whole_curves(
    horizon: Horizon, alphas: Iterable[float], options: ModelOptions
) -> list[Curve | InfeasibleError]:
    """A horizon's curve at each target. The hinges do not depend on it, so they are found once."""
    energy, demand = horizon.energy, horizon.demand * horizon.step_hours
    wind = np.minimum(horizon.renewable * horizon.step_hours, energy)
    stops = [] if options.rule == "exact" else [-(options.penalty or 0.0), 0.0]
    edges = np.unique(np.concatenate((horizon.price, stops)))
    # λ lies from edges[low] to edges[high]: at most 0 under a floor, and at least −penalty.
    low = 0 if options.penalty is None else int(edges.searchsorted(stops[0]))
    high = int(edges.searchsorted(0)) if stops else edges.size - 1

    cheap_from = edges.searchsorted(horizon.price) + 1
    windy, calm = (
        hinges(net, cheap_from, edges.size + 1, options.storage.cyclic)
        for net in (demand - wind, demand)
    )
    height = np.concatenate((windy.height, calm.height))
    first, end = np.concatenate((windy.first, calm.first)), np.concatenate((windy.end, calm.end))
    sign = np.repeat([-1, 1], [windy.height.size, calm.height.size])  # in U⁰ − U
    order = np.argsort(-height, kind="stable")
    height, first, end, sign = height[order], first[order], end[order], sign[order]
    bottom, top, width = edges[np.maximum(first - 1, 0)], edges[end - 1], np.diff(edges)
    # Only hinges that reach the bands in which λ may lie can move it.
    moving = np.flatnonzero(first <= high) if low < high else np.array([], dtype=int)
    columns = [column[moving].tolist() for column in (height, first, end, sign)]
    events = [*zip(*columns, strict=True)]

    def curve(alpha: float) -> Curve:
        start = 0.0
        if options.penalty is None:
            alpha, start = _least_size(windy, energy, alpha)
        excess = calm.constant - windy.constant - alpha * energy
        j = min(max(int((excess[1:] > 0).sum()), low), high)
        floor = edges[j] * (1 - alpha) * energy + width[j:] @ windy.constant[j + 1 : -1]
        floor -= width[:j] @ (energy - calm.constant[1 : j + 1])

        met, moves = _sweep(events, excess, edges, (low, j, high), start, ROUNDING * energy)
        price = np.full(height.size, edges[j])  # λ as each hinge is met
        price[moving[: len(met)]] = edges[met]
        if low < high:  # the other hinges count in full, or not at all, wherever λ is
            price[first > high] = edges[high]
        price = price.clip(bottom, top)
        jump = np.where(sign > 0, price - bottom, top - price)
        at, jump = np.concatenate(([height, jump], np.reshape(moves, (-1, 2)).T), axis=1)
        tiny = ROUNDING * np.abs(horizon.price).max()
        return from_kinks(at, jump, floor, start, ROUNDING * energy, tiny)

    outcomes: list[Curve | InfeasibleError] = []
    for alpha in alphas:
        try:
            outcomes.append(curve(alpha))
        except InfeasibleError as error:
            outcomes.append(error)
    return outcomes


def _least_size(windy: Hinges, energy: float, alpha: float) -> tuple[float, float]:
    """The target, moved within reach if just beyond, and the size at which U in band 0 meets it."""
    least, allowed = windy.constant[0], (1 - alpha) * energy
    if least > allowed + REACH * energy:
        raise out_of_reach(alpha, 1 - least / energy)
    sizes = np.append(-np.sort(-windy.height[windy.first == 0]), 0.0)
    bought = least + np.append(0.0, (-np.diff(sizes) * np.arange(1, sizes.size)).cumsum())
    if bought[-1] <= allowed + REACH * energy:
        return min(alpha, 1 - bought[-1] / (energy or 1)), 0.0
    return min(alpha, 1 - least / energy), float(np.interp(allowed, bought, sizes))


def _sweep(
    events: list[tuple[float, int, int, int]],
    excess: Array,
    edges: Array,
    span: tuple[int, int, int],
    start: float,
    close: float,
) -> tuple[list[int], list[tuple[float, float]]]:
    """Follow λ = edges[j], within its span, as β falls through the hinges to `start`.

    Each of the `events` is a hinge: its height, first band, end band and sign in U⁰ − U.
    λ stays where U⁰ − U − αD changes sign. In band j that excess is level − count · β. Both are
    kept as differences from band to band, so that a hinge costs the same however many it spans.
    Returns j at each hinge, and the size and the jump in slope at each of λ's moves.
    """
    low, j, high = span
    met: list[int] = []
    moves: list[tuple[float, float]] = []
    if not events:
        return met, moves
    level, count, width = float(excess[j]), 0, np.diff(edges, prepend=0).tolist()
    more_level, more_count = [*np.diff(excess, prepend=0).tolist(), 0], [0] * (excess.size + 1)
    beta = events[0][0]
    for height, first, end, sign in [*events, (0.0, 0, 0, 0)]:
        stop = max(height, start) + close
        while beta > stop:
            next_level, next_count = level + more_level[j + 1], count + more_count[j + 1]
            up = next_level / next_count if next_count > 0 and j < high else 0
            down = level / count if count < 0 and j > low else 0
            if up <= stop and down <= stop:
                break
            if up >= down:
                beta, j, level, count = min(beta, up), j + 1, next_level, next_count
                moves.append((beta, width[j] * count))
            else:
                beta = min(beta, down)
                moves.append((beta, -width[j] * count))
                j, level, count = j - 1, level - more_level[j], count - more_count[j]
        if height <= start:
            break
        beta = height
        met.append(j)
        more_level[first] += sign * height
        more_level[end] -= sign * height
        more_count[first] += sign
        more_count[end] -= sign
        if first <= j < end:
            level, count = level + sign * height, count + sign
    return met, moves

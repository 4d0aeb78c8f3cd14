"""Planes over the regret: one over each h_tk at a rival, and one over their whole sum on a box of rivals."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from robust_core.model.demand import Indices
from robust_core.search.compiled import Matrix, Vector, kernel, record
from robust_core.search.support import Vertices, reach_below

NEGLIGIBLE = 1e-13
MEMO = 509


@kernel
def touching_planes(
    pairs: Indices,
    period: Indices,
    rent_paid: Vector,
    reduced: Matrix,
    sized: Indices,
    low: Matrix,
    high: Matrix,
    availability: Matrix,
    rival: Vector,
    slope: Matrix,
    value: Vector,
) -> None:
    """From the rival's prices π:  h_tk(x') <= ν(π)·x' + max over y of (π_k - π)·y - ν_k·x.

    The reduced costs hold both: -ν under the sized activities, and π - π_k under the demands.
    """
    first_demand = reduced.shape[1] - low.shape[1]
    for k in pairs:
        t, total = period[k], -rent_paid[k]
        for i in range(low.shape[1]):
            margin = -reduced[k, first_demand + i]
            total += max(margin * low[t, i], margin * high[t, i])
        for j in range(len(sized)):
            slope[k, j] = max(-reduced[k, sized[j]], 0.0) * availability[t, j]
            total += slope[k, j] * rival[j]
        value[k] = total


@kernel
def _reach(region: Vertices, tilt: Vector, sign: float, known: float, rival: Vector, memo: Matrix) -> float:
    """The greatest sign × tilt·(x' - rival) on the region, if below a `known` limit. Periods share tilts."""
    size, key, at_rival = len(rival), 0.0, 0.0
    for j in range(size):
        tilt[j] *= sign
        key += abs(tilt[j]) * (1009.0 + 97 * j * j) + tilt[j] * 331
        at_rival += tilt[j] * rival[j]
    slot, same = int(key * 64) % MEMO, True
    for j in range(size):
        same = same and abs(memo[slot, j] - tilt[j]) < 1e-13
    if not same or (memo[slot, size + 1] < known and memo[slot, size] == np.inf):
        memo[slot, size], memo[slot, size + 1] = reach_below(region, tilt, known + at_rival) - at_rival, known
    for j in range(size):
        memo[slot, j], tilt[j] = tilt[j], sign * tilt[j]
    return min(memo[slot, size], known)


@record
class Pieces(NamedTuple):
    """Each pair's h_tk at one rival, and what it was made from."""

    period: Indices
    price: Matrix  # the regime's π_k, less any last carriers that no regime prices
    rent_paid: Vector
    reduced: Matrix  # of the rival's running
    low: Matrix
    high: Matrix
    hours: Vector
    slope: Matrix
    value: Vector


@record
class Cover(NamedTuple):
    """A plane's slope and, by period: its excess over the truth at the rival, the pair that adds most to
    that, and the normal of the kink where that pair takes the lead."""

    slope: Vector
    excess: Vector
    culprit: Indices
    kink: Matrix


@kernel
def _gain(pieces: Pieces, k: int, price: Vector) -> float:
    """max over y of (π_k - π)·y - ν_k·x: with the rival's rents at π, a plane over h_tk."""
    t, total = pieces.period[k], -pieces.rent_paid[k]
    for i in range(len(price)):
        margin = pieces.price[k, i] - price[i]
        total += max(margin * pieces.low[t, i], margin * pieces.high[t, i])
    return total


@kernel
def covering_plane(pieces: Pieces, pairs: Indices, rival: Vector, region: Vertices, cover: Cover) -> float:
    """One plane over Σ_t d_t max_k h_tk on a region of rivals. Returns the sum itself at `rival`."""
    period, slope, value = pieces.period, pieces.slope, pieces.value
    size, carriers = len(rival), pieces.price.shape[1]
    first_demand = pieces.reduced.shape[1] - pieces.low.shape[1]
    estimate, price, own = np.empty(size), np.empty(carriers), np.empty(carriers)
    order, tilt, memo = np.empty(len(pairs), np.intp), np.zeros(size + 1), np.full((MEMO, size + 2), np.nan)
    truth, end = 0.0, 0
    while end < len(pairs):
        # The period's regimes are taken in by falling value: the nearest kinks first.
        t, count = period[pairs[end]], 0
        while end < len(pairs) and period[pairs[end]] == t:
            place = count
            while place and value[order[place - 1]] < value[pairs[end]]:
                order[place], place = order[place - 1], place - 1
            order[place], count, end = pairs[end], count + 1, end + 1

        # The plane so far has the slope `estimate`, and the value `level` at the rival. It is a mix of the
        # regimes' planes, so the same mix of the rival's prices and rents gives flat planes beside it.
        level, rents, most_added = 0.0, 0.0, 0.0
        for place in range(count):
            k, share, added = order[place], 1.0, value[order[place]] - level
            if place:
                top = lead = added  # of g, which is this regime's plane less the one so far
                for j in range(size):
                    tilt[j] = slope[k, j] - estimate[j]
                    top += max(tilt[j] * region.limits[j], -tilt[j] * region.limits[size + 1 + j])
                    top -= tilt[j] * rival[j]
                if top > NEGLIGIBLE:
                    top = min(top, rents + _gain(pieces, k, price) - level)
                if top > NEGLIGIBLE:
                    top = lead + _reach(region, tilt, 1.0, top - lead, rival, memo)
                if top <= NEGLIGIBLE:
                    continue
            for i in range(carriers):
                own[i] = pieces.price[k, i] + pieces.reduced[k, first_demand + i]
            own_gain = _gain(pieces, k, own)
            if place:
                bottom = np.inf
                for earlier in range(place):
                    bottom = min(bottom, own_gain - _gain(pieces, order[earlier], own))
                bottom = lead - _reach(region, tilt, -1.0, lead - bottom, rival, memo)
                if bottom < 0:  # max(0, g) <= U / (U - L) × (g - L) for g in [L, U]
                    share = top / (top - bottom)
                    added = share * (lead - bottom)
                if added > most_added:
                    cover.culprit[t], most_added = k, added
                    for j in range(size):
                        cover.kink[t, j] = tilt[j]
            level, rents = level + added, rents + share * (value[k] - own_gain - rents)
            for j in range(size):
                estimate[j] = estimate[j] + share * tilt[j] if place else slope[k, j]
            for i in range(carriers):
                price[i] = price[i] + share * (own[i] - price[i]) if place else own[i]

        truth += pieces.hours[t] * value[order[0]]
        cover.excess[t] = pieces.hours[t] * (level - value[order[0]])
        for j in range(size):
            cover.slope[j] += pieces.hours[t] * estimate[j]
    return truth

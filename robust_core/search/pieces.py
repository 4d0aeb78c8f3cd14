"""Planes over the regret: one over each h_tk at a rival, and one over their whole sum on a box of rivals."""

from __future__ import annotations

import numpy as np

from robust_core.model.demand import Indices
from robust_core.search.compiled import Matrix, Vector, kernel
from robust_core.search.support import Vertices, reach

NEGLIGIBLE = 1e-13
MEMO = 256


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
def _span(region: Vertices, tilt: Vector, rival: Vector, memo: Matrix) -> tuple[float, float]:
    """The least and greatest tilt·(x' - rival) on the region. Many periods ask about the same tilt."""
    size, key, at_rival = len(rival), 0.0, 0.0
    for j in range(size):
        key += abs(tilt[j]) * (1009.0 + 97 * j * j) + tilt[j] * 331
        at_rival += tilt[j] * rival[j]
    slot, same = int(key * 64) % MEMO, True
    for j in range(size):
        same = same and abs(memo[slot, j] - tilt[j]) < 1e-13
    if not same:
        memo[slot, size + 1] = reach(region, tilt) - at_rival
        for j in range(size):
            memo[slot, j], tilt[j] = tilt[j], -tilt[j]
        memo[slot, size] = -reach(region, tilt) - at_rival
    return memo[slot, size], memo[slot, size + 1]


@kernel
def covering_plane(
    pairs: Indices,
    period: Indices,
    regime_price: Matrix,
    rent_paid: Vector,
    reduced: Matrix,
    low: Matrix,
    high: Matrix,
    hours: Vector,
    slope: Matrix,
    value: Vector,
    rival: Vector,
    region: Vertices,
    total_slope: Vector,
    excess: Vector,
    culprit: Indices,
    kink: Matrix,
) -> float:
    """One plane over Σ_t d_t max_k h_tk on a region of rivals. Returns the sum itself at `rival`.

    Fills in the plane's slope and, for each period: the plane's `excess` over the truth at `rival`, the pair
    that adds most to that, and the normal of the `kink` where that pair takes the lead.
    """
    size, first_demand = len(rival), reduced.shape[1] - low.shape[1]
    estimate, waiting, parallel = np.empty(size), np.empty(len(pairs), np.intp), np.empty(len(pairs))
    tilt, memo = np.zeros(size + 1), np.full((MEMO, size + 2), np.nan)
    truth, end = 0.0, 0
    while end < len(pairs):
        start, t, leader = end, period[pairs[end]], pairs[end]
        while end < len(pairs) and period[pairs[end]] == t:
            if value[pairs[end]] > value[leader]:
                leader = pairs[end]
            end += 1
        level = value[leader]
        for j in range(size):
            estimate[j] = slope[leader, j]

        # The leader's prices give each other h_tk a second plane, parallel to the leader's. It tames the
        # steep regimes, whose own planes soar at the far side of the box.
        count = 0
        for place in range(start, end):
            k = pairs[place]
            height = rent_paid[leader] - rent_paid[k]
            for i in range(low.shape[1]):
                own = -reduced[leader, first_demand + i]
                other = own + regime_price[k, i] - regime_price[leader, i]
                height += max(other * low[t, i], other * high[t, i]) - max(own * low[t, i], own * high[t, i])
            if k != leader and height > NEGLIGIBLE:
                waiting[count], parallel[count] = k, value[leader] + height
                count += 1

        # Take in whichever regime can rise highest above the estimate, until none can.
        most_added = 0.0
        while count:
            kept, chosen, highest = 0, -1, 0.0
            source, share, added = leader, 0.0, 0.0
            for place in range(count):
                k, flat = waiting[place], parallel[place]
                plane, weight, least, highest_point = k, 0.0, np.inf, np.inf
                for option, at_rival in ((k, value[k]), (leader, flat)):
                    top = bottom = difference = at_rival - level
                    for j in range(size):
                        tilt[j] = slope[option, j] - estimate[j]
                        up, down = region.limits[j] - rival[j], -region.limits[size + 1 + j] - rival[j]
                        top += max(tilt[j] * up, tilt[j] * down)
                        bottom += min(tilt[j] * up, tilt[j] * down)
                    if top > NEGLIGIBLE and bottom < 0:
                        fall, rise = _span(region, tilt, rival, memo)
                        bottom, top = max(bottom, difference + fall), min(top, difference + rise)
                    highest_point = min(highest_point, top)
                    if top <= NEGLIGIBLE:
                        break
                    bottom = min(bottom, 0.0)
                    secant = top / (top - bottom)  # max(0, g) <= U / (U - L) × (g - L) for g in [L, U]
                    if secant * (difference - bottom) < least:
                        plane, weight, least = option, secant, secant * (difference - bottom)
                if highest_point > NEGLIGIBLE:
                    if highest_point > highest:
                        chosen, highest, source, share, added = kept, highest_point, plane, weight, least
                    waiting[kept], parallel[kept] = k, flat
                    kept += 1
            if chosen < 0:
                break
            if added > most_added:
                culprit[t], most_added = waiting[chosen], added
                for j in range(size):
                    kink[t, j] = slope[waiting[chosen], j] - estimate[j]
            level += added
            for j in range(size):
                estimate[j] += share * (slope[source, j] - estimate[j])
            count = kept - 1
            waiting[chosen], parallel[chosen] = waiting[count], parallel[count]

        truth += hours[t] * value[leader]
        excess[t] = hours[t] * (level - value[leader])
        for j in range(size):
            total_slope[j] += hours[t] * estimate[j]
    return truth

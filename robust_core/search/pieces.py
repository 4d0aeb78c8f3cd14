"""Planes over the regret: one over each h_tk at a rival, and one over their whole sum on a box of rivals."""

from __future__ import annotations

import numpy as np

from robust_core.model.demand import Indices
from robust_core.search.compiled import Matrix, Vector, kernel
from robust_core.search.support import Vertices, reach

NEGLIGIBLE = 1e-13
MEMO = 256
ORDER = 0.0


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
    size, carriers = len(rival), low.shape[1]
    first_demand = reduced.shape[1] - carriers
    estimate, price, own = np.empty(size), np.empty(carriers), np.empty(carriers)
    order, rise = np.empty(len(pairs), np.intp), np.empty(len(pairs))
    tilt, memo = np.zeros(size + 1), np.full((MEMO, size + 2), np.nan)
    truth, end = 0.0, 0
    while end < len(pairs):
        start, t, leader = end, period[pairs[end]], pairs[end]
        while end < len(pairs) and period[pairs[end]] == t:
            if value[pairs[end]] > value[leader]:
                leader = pairs[end]
            end += 1
        level, count, done, most_added = value[leader], end - start, 1, 0.0
        for j in range(size):
            estimate[j] = slope[leader, j]
        for i in range(carriers):
            price[i] = regime_price[leader, i] + reduced[leader, first_demand + i]
        for place in range(count):
            order[place] = pairs[start + place]
            if order[place] == leader:
                order[place], order[0] = order[0], leader

        while done < count:
            rent = 0.0
            for j in range(size):
                rent += estimate[j] * rival[j]
            chosen, highest = -1, NEGLIGIBLE
            for place in range(done, count):
                k = order[place]
                top = value[k] - level
                for j in range(size):
                    lean = slope[k, j] - estimate[j]
                    top += max(lean * (region.limits[j] - rival[j]), -lean * (region.limits[size + 1 + j] + rival[j]))
                flat = rent - rent_paid[k] - level
                for i in range(carriers):
                    margin = regime_price[k, i] - price[i]
                    flat += max(margin * low[t, i], margin * high[t, i])
                rise[place] = min(top, flat)
                score = rise[place] * (rise[place] / (rise[place] - min(value[k] - level, 0.0)))**ORDER if rise[place] > 0 else 0.0
                if score > highest:
                    chosen, highest = place, score
            if chosen < 0:
                break
            k, top = order[chosen], rise[chosen]
            difference, rent = value[k] - level, 0.0
            for j in range(size):
                tilt[j] = slope[k, j] - estimate[j]
                rent += slope[k, j] * rival[j]
            fall, up = _span(region, tilt, rival, memo)
            top = min(top, difference + up)
            if top > NEGLIGIBLE:
                for i in range(carriers):
                    own[i] = regime_price[k, i] + reduced[k, first_demand + i]
                others = -np.inf
                for place in range(done):
                    flat = rent - rent_paid[order[place]]
                    for i in range(carriers):
                        margin = regime_price[order[place], i] - own[i]
                        flat += max(margin * low[t, i], margin * high[t, i])
                    others = max(others, flat)
                bottom = max(difference + fall, value[k] - others)
                if bottom >= 0:
                    share, added = 1.0, difference
                else:
                    share = top / (top - bottom)
                    added = share * (difference - bottom)
                if added > most_added:
                    culprit[t], most_added = k, added
                    for j in range(size):
                        kink[t, j] = slope[k, j] - estimate[j]
                level += added
                for j in range(size):
                    estimate[j] += share * (slope[k, j] - estimate[j])
                for i in range(carriers):
                    price[i] += share * (own[i] - price[i])
            order[chosen], order[done] = order[done], k
            done += 1

        truth += hours[t] * value[leader]
        excess[t] = hours[t] * max(level - value[leader], 0.0)
        for j in range(size):
            total_slope[j] += hours[t] * estimate[j]
    return truth

"""Planes over the regret: one over each h_tk at a rival, and one over their whole sum on a box of rivals."""

from __future__ import annotations

import numpy as np

from robust_core.model.demand import Indices
from robust_core.search.compiled import Matrix, Vector, kernel

NEGLIGIBLE = 1e-13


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
def fold(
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
    below: Vector,
    above: Vector,
    total_slope: Vector,
    blame: Vector,
) -> tuple[float, float, int, float]:
    """One plane over Σ_t d_t max_k h_tk on the box from `below` to `above`, measured from the rival.

    Fills in the plane's slope, and how much of its excess over the truth each capacity is to blame for.
    Returns the truth and the plane's value at the rival; then, of the period with the most excess, the pair
    that adds most and that excess.
    """
    size, first_demand = len(below), reduced.shape[1] - low.shape[1]
    estimate, waiting, parallel = np.empty(size), np.empty(len(pairs), np.intp), np.empty(len(pairs))
    truth, total, culprit, most_excess, end = 0.0, 0.0, -1, 0.0, 0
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

        # Fold in whichever regime can rise highest above the estimate, until none can.
        worst, most_added = -1, 0.0
        while count:
            kept, chosen, highest = 0, -1, 0.0
            source, share, added = leader, 0.0, 0.0
            for place in range(count):
                k, flat = waiting[place], parallel[place]
                plane, weight, least, reach = k, 0.0, np.inf, np.inf
                for option, at_rival in ((k, value[k]), (leader, flat)):
                    top = bottom = difference = at_rival - level
                    for j in range(size):
                        tilt = slope[option, j] - estimate[j]
                        top += max(tilt * below[j], tilt * above[j])
                        bottom += min(tilt * below[j], tilt * above[j])
                    reach = min(reach, top)
                    if top <= NEGLIGIBLE:
                        break
                    bottom = min(bottom, 0.0)
                    secant = top / (top - bottom)  # max(0, g) <= U / (U - L) × (g - L) for g in [L, U]
                    if secant * (difference - bottom) < least:
                        plane, weight, least = option, secant, secant * (difference - bottom)
                if reach > NEGLIGIBLE:
                    if reach > highest:
                        chosen, highest, source, share, added = kept, reach, plane, weight, least
                    waiting[kept], parallel[kept] = k, flat
                    kept += 1
            if chosen < 0:
                break
            k, spread = waiting[chosen], 1e-300
            for j in range(size):
                spread += abs(slope[k, j] - estimate[j]) * (above[j] - below[j])
            for j in range(size):
                blame[j] += hours[t] * added * abs(slope[k, j] - estimate[j]) * (above[j] - below[j]) / spread
                estimate[j] += share * (slope[source, j] - estimate[j])
            level += added
            if added > most_added:
                worst, most_added = k, added
            count = kept - 1
            waiting[chosen], parallel[chosen] = waiting[count], parallel[count]

        truth += hours[t] * value[leader]
        total += hours[t] * level
        for j in range(size):
            total_slope[j] += hours[t] * estimate[j]
        if hours[t] * (level - value[leader]) > most_excess:
            culprit, most_excess = worst, hours[t] * (level - value[leader])
    return truth, total, culprit, most_excess

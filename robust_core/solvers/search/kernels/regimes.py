"""Passes over pairs of a period and a price regime, which are in order of period."""

from __future__ import annotations

import numpy as np

from robust_core.solvers.search.kernels.jit import (
    Indices,
    Matrix,
    Vector,
    kernel,
)

NEGLIGIBLE = 1e-11  # as an hourly cost, in normalised units


@kernel
def first_maxima(values: Vector, group: Indices) -> Indices:
    """The position of the greatest value in each run of equal `group`."""
    places, count = np.empty(len(values), np.intp), 0
    for k in range(len(values)):
        if not k or group[k] != group[k - 1]:
            places[count], count = k, count + 1
        elif values[k] > values[places[count - 1]]:
            places[count - 1] = k
    return places[:count].copy()


@kernel
def undominated_pairs(
    period: Indices, price: Matrix, rent_paid: Vector, low: Matrix, high: Matrix
) -> Indices:
    kept, first, count = np.empty(len(period), np.intp), 0, 0
    for k in range(len(period)):
        t = period[k]
        first = place = first if k and period[k - 1] == t else count
        while place < count:
            ahead = behind = rent_paid[kept[place]] - rent_paid[k]
            for i in range(low.shape[1]):
                margin = price[k, i] - price[kept[place], i]
                ahead += max(margin * low[t, i], margin * high[t, i])
                behind += min(margin * low[t, i], margin * high[t, i])
            if ahead <= NEGLIGIBLE:
                break
            if behind >= -NEGLIGIBLE:
                kept[place], count = kept[count - 1], count - 1
            else:
                place += 1
        else:
            kept[count], count = k, count + 1
    return kept[:count].copy()

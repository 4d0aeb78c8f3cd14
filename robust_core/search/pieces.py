"""Planes over each h_tk, from the rival's best running against that regime."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from robust_core.model.demand import Indices
from robust_core.search.compiled import Matrix, Vector, inner, kernel, record
from robust_core.search.dispatch import Tableaux, settle


@record
class Pieces(NamedTuple):
    """Each pair's h_tk at one rival, and what it was made from."""

    period: Indices
    price: Matrix  # the regime's π_k, less any last carriers that no regime prices
    rent_paid: Vector
    running: Tableaux  # the rival's
    low: Matrix
    high: Matrix
    hours: Vector
    slope: Matrix
    value: Vector


@inner
def touch(pieces: Pieces, k: int, rival: Vector, slope: Vector) -> float:
    """From the rival's prices π:  h_tk(x') <= ν(π)·x' + max over y of (π_k - π)·y - ν_k·x.

    The reduced costs hold both: -ν under the sized activities, and π - π_k under the demands.
    Returns the plane's value at `rival`.
    """
    t, total, running = pieces.period[k], -pieces.rent_paid[k], pieces.running
    first_demand = running.reduced.shape[1] - pieces.low.shape[1]
    for i in range(pieces.low.shape[1]):
        margin = -running.reduced[k, first_demand + i]
        total += max(margin * pieces.low[t, i], margin * pieces.high[t, i])
    for j in range(len(running.sized)):
        slope[j] = max(-running.reduced[k, running.sized[j]], 0.0) * running.availability[k, j]
        total += slope[j] * rival[j]
    return float(total)


@kernel
def touching_planes(pieces: Pieces, pairs: Indices, rival: Vector) -> bool:
    """Solve each pair's running, and read its plane while that is in the cache. False if one fails."""
    settled, scratch = True, np.empty((2, pieces.running.side.shape[1]))
    for k in pairs:
        settled = settled and settle(pieces.running, k, rival, scratch)
        pieces.value[k] = touch(pieces, k, rival, pieces.slope[k])
    return settled


@kernel
def annual(
    pairs: Indices, hours: Vector, slope: Matrix, value: Vector, size_cost: Vector
) -> tuple[float, Vector]:
    """One pair's plane for each period, summed over the year: its value, and its slope less `size_cost`."""
    total, slopes = 0.0, np.empty(len(size_cost))
    for j in range(len(slopes)):
        slopes[j] = -size_cost[j]
    for t in range(len(pairs)):
        total += hours[t] * value[pairs[t]]
        for j in range(len(slopes)):
            slopes[j] += hours[t] * slope[pairs[t], j]
    return total, slopes

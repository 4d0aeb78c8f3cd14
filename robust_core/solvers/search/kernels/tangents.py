"""Tangent planes over each h_tk, from the rival's best operation against that regime."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from robust_core.solvers.search.kernels.dispatch import (
    AVAILABLE,
    LOWER,
    REDUCED,
    SCRATCH,
    UPPER,
    Tableaux,
    set_sizes,
    solve_problem,
)
from robust_core.solvers.search.kernels.jit import Indices, Matrix, Vector, inner, kernel, record, subroutine
from robust_core.solvers.search.kernels.simd import (
    DOUBLES,
    add,
    aligned,
    load,
    padded,
    store,
    sum_of,
    where_positive,
    zeros,
)


@record
class Pieces(NamedTuple):
    """Each pair's h_tk at one rival, and what it was made from."""

    price: Matrix  # the regime's π_k, less any last carriers that no regime prices
    rent_paid: Vector
    running: Tableaux  # the rival's
    low: Matrix
    high: Matrix
    hours: Vector
    slope: Matrix  # padded
    value: Vector


@subroutine
def padded_copy(values: Vector) -> Vector:
    copy = np.zeros(padded(len(values)))
    for j in range(len(values)):
        copy[j] = values[j]
    return copy


@inner
def tangent_plane(pieces: Pieces, k: int, sizes: Vector, slope: Vector) -> float:
    """From the rival's prices π:  h_tk(x') <= ν(π)·x' + max over y of (π_k - π)·y - ν_k·x.

    The reduced costs hold both: -ν under the sized activities, and π - π_k under the demands.
    Returns the plane's value at the padded `sizes`.
    """
    running, rents, total = pieces.running, zeros(slope), -pieces.rent_paid[k]
    reduced, limits = running.rows[k, REDUCED], running.limits[running.period[k]]
    for j in range(len(reduced) - running.basis.shape[1], len(reduced)):
        total -= min(reduced[j] * limits[LOWER, j], reduced[j] * limits[UPPER, j])
    for at in range(0, running.items, DOUBLES):
        profit = 0.0 - load(reduced, at)
        rent = where_positive(profit, profit) * load(limits[AVAILABLE], at)
        store(slope, at, rent)
        rents = rents + rent * load(sizes, at)
    return float(total + sum_of(rents))


@inner
def solve_pieces(pieces: Pieces, pairs: Indices, rival: Vector, scratch: Matrix) -> bool:
    """Solve each pair's LP at a padded rival, and keep its plane. False if one fails."""
    set_sizes(pieces.running, rival, scratch)
    for k in pairs:
        if solve_problem(pieces.running, k, scratch)[1] == np.inf:
            return False
        pieces.value[k] = tangent_plane(pieces, k, rival, pieces.slope[k])
    return True


@kernel
def tangent_planes(pieces: Pieces, pairs: Indices, rival: Vector) -> float:
    scratch = aligned((SCRATCH, pieces.running.rows.shape[2]))
    return 0.0 if solve_pieces(pieces, pairs, padded_copy(rival), scratch) else np.inf


@kernel
def annual_plane(
    pairs: Indices, hours: Vector, slope: Matrix, value: Vector, size_cost: Vector
) -> tuple[float, Vector]:
    """One pair's plane for each period, summed over the year: its value, and its slope less `size_cost`."""
    total, slopes = 0.0, np.zeros(slope.shape[1])
    for j in range(len(size_cost)):
        slopes[j] = -size_cost[j]
    for t in range(len(pairs)):
        total += hours[t] * value[pairs[t]]
        add(slopes, hours[t], slope[pairs[t]])
    return total, slopes[: len(size_cost)]

"""Inverting the bases of a plant's matrix, and marking those that may be optimal in each period."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from robust_core.solvers.search.kernels.jit import (
    FlagMatrix,
    Flags,
    IndexMatrix,
    Indices,
    Matrix,
    Stack,
    Vector,
    inner,
    kernel,
    record,
)
from robust_core.solvers.search.kernels.simd import (
    DOUBLES,
    Block,
    absolute,
    aligned,
    combine_rows,
    larger,
    load,
    store,
    sum_of,
    where_positive,
    zeros,
)

LEAST_FLOW = 1e-14  # that counts: more may matter at the price of a last resort


@record
class BasisData(NamedTuple):
    """The periods are in order of tariff, and rows have room for a last block."""

    matrix: Matrix
    cost: Matrix  # tariffs × activities
    ends: Indices  # each tariff's periods lie between two of these
    unlimited: Vector  # 1 for an activity with no cap
    constant: Vector  # its cap if that is the same throughout, or else 0
    varying: Indices  # those whose cap is not
    caps: Matrix  # activities × periods
    middle: Matrix  # carriers × periods
    half_width: Matrix  # of the range


@kernel
def invert_subsets(matrix: Matrix, subsets: IndexMatrix, inverses: Stack) -> Flags:
    """Gauss-Jordan elimination on each subset of the columns. Returns which of them are regular."""
    rank, regular = len(matrix), np.empty(len(subsets), np.bool_)
    work = np.empty((rank, 2 * rank))
    for s in range(len(subsets)):
        # Scaled by rows and columns, so that the test does not depend on the carriers' units.
        determinant = 1.0
        for i in range(rank):
            largest = 0.0
            for j in subsets[s]:
                largest = max(largest, abs(matrix[i, j]))
            for j in range(rank):
                work[i, j], work[i, rank + j] = matrix[i, subsets[s, j]] / largest, (i == j) / largest
        for j in range(rank):
            largest = 1e-300
            for i in range(rank):
                largest = max(largest, abs(work[i, j]))
            determinant /= largest
        for j in range(rank):
            best = j
            for i in range(j, rank):
                best = i if abs(work[i, j]) > abs(work[best, j]) else best
            pivot = work[best, j]
            determinant *= abs(pivot)
            for k in range(2 * rank):
                work[best, k], work[j, k] = work[j, k], work[best, k] / pivot
            for i in range(rank):
                factor = work[i, j]
                for k in range(2 * rank if factor and i != j else 0):
                    work[i, k] -= factor * work[j, k]
        regular[s] = determinant > 1e-11
        for i in range(rank):
            largest = 0.0
            for j in range(rank):
                largest = max(largest, abs(work[i, rank + j]))
            for j in range(rank):
                inverses[s, i, j] = work[i, rank + j] if abs(work[i, rank + j]) >= 1e-13 * largest else 0.0
    return regular


@inner
def _find_shares(data: BasisData, cost: Vector, basis: Indices, displaced: Matrix, share: Vector) -> bool:
    """Outside the basis, an activity with a profit runs in full (1), and one with none at any level (0.5).

    Returns whether the basis is dual feasible.
    """
    unbounded = zeros(share)
    for at in range(0, len(share), DOUBLES):
        profit, noise = 0.0 - load(cost, at), 1e-11 * absolute(load(cost, at)) + 1e-13
        for r in range(len(basis)):
            saved = load(displaced[r], at) * cost[basis[r]]
            profit, noise = profit + saved, noise + 1e-11 * absolute(saved)
        unbounded = unbounded + where_positive(profit - noise, load(data.unlimited, at))
        store(share, at, where_positive(profit - noise, 0.5) + where_positive(profit + noise, 0.5))
    for j in basis:
        share[j] = 0.0
    return not sum_of(unbounded)


@inner
def _constant_flow(data: BasisData, displaced: Vector, share: Vector) -> tuple[float, float]:
    """A basic flow's part that the constant caps set, and how far it is free to move."""
    centre = free = zeros(share)
    for at in range(0, len(share), DOUBLES):
        full, part = load(displaced, at) * load(data.constant, at), load(share, at)
        centre, free = centre - full * part, free + absolute(full) * where_positive(part, 1.0 - part)
    return sum_of(centre), sum_of(free)


@inner
def _slack(
    data: BasisData, t: int, column: int, inverse: Vector, displaced: Vector, share: Vector, constant: Vector
) -> Block:
    """For a block of periods: positive where a basic flow can lie within its limits."""
    cap, half_width = load(data.caps[column], t), zeros(share)
    centre, free = half_width + constant[0], half_width + constant[1]
    for j in data.varying:
        run = displaced[j] * share[j] * load(data.caps[j], t)
        centre, free = centre - run, free + absolute(run) * (1.0 if share[j] < 1 else 0.0)
    for i in range(len(inverse)):
        centre = centre + inverse[i] * load(data.middle[i], t)
        half_width = half_width + abs(inverse[i]) * load(data.half_width[i], t)
    room = half_width + free - larger(0.0 - centre, centre - cap)
    # A flow that moves with the demand must get strictly inside its limits: a regime that is
    # met only on the boundary of the range ties there with a neighbour.
    moves, strictly = where_positive(half_width - 1e-6, 1.0), -LEAST_FLOW - larger(0.0 - room, 0.0 - cap)
    return moves * strictly + (1.0 - moves) * (room + 1e-6)


@kernel
def mark_reachable(data: BasisData, bases: IndexMatrix, inverses: Stack, reachable: FlagMatrix) -> None:
    """Mark each period's bases that are dual feasible, and whose flows can each lie within their caps."""
    rank, width = bases.shape[1], len(data.constant) // DOUBLES * DOUBLES
    displaced, share, constant, marks = (
        aligned((rank, width)),
        aligned((width,)),
        np.empty((rank, 2)),
        np.empty(data.caps.shape[1]),
    )
    for b in range(len(bases)):
        for r in range(rank):
            combine_rows(inverses[b, r], data.matrix, width, displaced[r])
        for tariff in range(len(data.cost)):
            if not _find_shares(data, data.cost[tariff], bases[b], displaced, share):
                continue
            for r in range(rank):
                constant[r, 0], constant[r, 1] = _constant_flow(data, displaced[r], share)
            for t in range(data.ends[tariff], data.ends[tariff + 1], DOUBLES):
                inside = zeros(share) + 1.0
                for r in range(rank):
                    room = _slack(data, t, bases[b, r], inverses[b, r], displaced[r], share, constant[r])
                    inside = where_positive(room, inside)
                store(marks, t, inside)
            for t in range(data.ends[tariff], data.ends[tariff + 1]):
                reachable[b, t] = marks[t] > 0

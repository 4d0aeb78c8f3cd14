"""The bases of a plant's matrix, each one activity for each carrier, and those that a design can reach."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, combinations
from math import comb

import numpy as np
import scipy.linalg

from robust_core.model.demand import Array, Indices
from robust_core.model.errors import SolverError
from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.solvers.search.kernels.bases import LEAST_FLOW, BasisData, invert_subsets, mark_reachable
from robust_core.solvers.search.kernels.simd import DOUBLES, widened
from robust_core.solvers.search.parallel import in_halves

MAX_SUBSETS = 400_000


@dataclass(frozen=True)
class Bases:
    columns: Indices  # bases × rank
    inverse: Array  # bases × rank × carriers: the basic flows that one unit of each demand calls for


def can_enumerate(net_output: Array) -> bool:
    return comb(net_output.shape[1], int(np.linalg.matrix_rank(net_output))) <= MAX_SUBSETS


def bases_of(net_output: Array) -> Bases:
    return _enumerate(np.ascontiguousarray(net_output).tobytes(), net_output.shape)


@lru_cache(maxsize=16)
def _enumerate(data: bytes, shape: tuple[int, int]) -> Bases:
    matrix = np.frombuffer(data).reshape(shape)
    rank = int(np.linalg.matrix_rank(matrix)) if matrix.size else 0
    if not rank:
        return Bases(np.zeros((1, 0), dtype=np.intp), np.zeros((1, 0, shape[0])))
    # The balances of the other carriers follow from these, for any demand that can be supplied at all.
    rows = np.sort(scipy.linalg.qr(matrix.T, mode="r", pivoting=True)[1][:rank])
    subsets = np.fromiter(chain.from_iterable(combinations(range(shape[1]), rank)), np.intp).reshape(-1, rank)
    touches = (matrix[rows] != 0).T @ (1 << np.arange(rank))
    subsets = subsets[np.bitwise_or.reduce(touches[subsets], axis=1) == (1 << rank) - 1]
    inverses = np.empty((len(subsets), rank, rank))
    regular = invert_subsets(matrix[rows], subsets, inverses)
    inverse = np.zeros((regular.sum(), rank, shape[0]))
    inverse[:, :, rows] = inverses[regular]
    return Bases(subsets[regular], inverse)


def reachable_bases(plant: Plant, periods: Periods, capacity: Array) -> tuple[Indices, Indices, Array]:
    """Each pair of a period and a basis that may be optimal in it: the period, activities and inverse."""
    caps = np.full(periods.running_cost.shape, np.inf)
    caps[:, plant.sized] = periods.availability * capacity[: len(plant.sized)]
    # An item that is not bought sets no price, which spares most of a large plant's bases.
    used = np.flatnonzero(caps.max(axis=0) > LEAST_FLOW)
    matrix, cost, caps = (a.take(used, axis=1) for a in (plant.net_output, periods.running_cost, caps))
    order = np.lexsort(cost.T) if len(used) else np.arange(len(cost))
    cost, caps, low, high = cost[order], caps[order], periods.low[order], periods.high[order]
    ends = np.flatnonzero(np.concatenate([[True], (cost[1:] != cost[:-1]).any(axis=1), [True]]))
    unlimited, constant = caps[0] == np.inf, (caps == caps[0]).all(axis=0)

    def with_room(values: Array) -> Array:
        return widened(values, values.shape[-1] + DOUBLES - 1)

    data = BasisData(
        *(with_room(matrix), with_room(cost[ends[:-1]]), ends, with_room(unlimited)),
        *(with_room(np.where(constant & ~unlimited, caps[0], 0.0)), np.flatnonzero(~constant)),
        *(with_room(each.T) for each in (caps, (high + low) / 2, (high - low) / 2)),
    )
    bases = bases_of(matrix)
    reachable = np.zeros((len(bases.columns), len(periods)), dtype=bool)
    in_halves(
        lambda part: mark_reachable(data, bases.columns[part], bases.inverse[part], reachable[part]),
        len(reachable) // 2,
        len(reachable) * (len(periods) / 200 + len(ends) / 10),
    )
    if not reachable.any(axis=0).all():
        raise SolverError("A period has no price regime. Look for values many orders of magnitude apart.")
    period, basis = map(np.ascontiguousarray, reachable.T[order.argsort()].nonzero())
    return period, used[bases.columns[basis]], bases.inverse[basis]

"""The bases of a plant's matrix: every way to pick one activity for each carrier."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, combinations
from math import comb

import numpy as np
import scipy.linalg

from robust_core.model.demand import Array, Indices
from robust_core.solvers.search.compiled import Flags, IndexMatrix, Matrix, Stack, kernel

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
    regular = _invert(matrix[rows], subsets, inverses)
    inverse = np.zeros((regular.sum(), rank, shape[0]))
    inverse[:, :, rows] = inverses[regular]
    return Bases(subsets[regular], inverse)


@kernel
def _invert(matrix: Matrix, subsets: IndexMatrix, inverses: Stack) -> Flags:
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

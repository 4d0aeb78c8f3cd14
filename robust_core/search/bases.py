"""The bases of a plant's matrix: every way to pick one activity for each carrier."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, combinations
from math import comb

import numpy as np
import scipy.linalg

from robust_core.model.demand import Array, Indices

MAX_SUBSETS = 400_000
CHUNK = 20_000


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
    columns, inverses = [], []
    for start in range(0, len(subsets), CHUNK):
        chunk = subsets[start : start + CHUNK]
        square = matrix[rows].T[chunk].transpose(0, 2, 1)
        # Scaled by rows and columns, so that the test does not depend on the carriers' units.
        scaled = square / np.abs(square).max(axis=2, keepdims=True)
        regular = (
            np.abs(np.linalg.det(scaled / np.abs(scaled).max(axis=1, keepdims=True).clip(1e-300))) > 1e-11
        )
        columns.append(chunk[regular])
        inverses.append(np.linalg.inv(square[regular]))
    inverse = np.zeros((sum(map(len, columns)), rank, shape[0]))
    inverse[:, :, rows] = np.concatenate(inverses)
    inverse[np.abs(inverse) < 1e-13 * np.abs(inverse).max(axis=2, keepdims=True)] = 0.0
    return Bases(np.concatenate(columns), inverse)

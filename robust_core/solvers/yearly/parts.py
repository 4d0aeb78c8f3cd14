"""A starting basis for a year of rows, from its months solved apart.

An iteration costs more the larger the programme is, and months share little. The whole is then solved from
their bases, so nothing here bears on the optimum.
"""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from robust_core.model.bounds import Clock
from robust_core.model.demand import Array, Indices
from robust_core.solvers.yearly.highs import UnboundedError, every, new_highs, run

UNKNOWN, SHARED = -1, -2


class Parts:
    def __init__(self, rows: sparse.csr_array, known: Indices) -> None:
        """`known` gives the part of some columns.

        It spreads to the rows that touch one part only, and so on.
        """
        self.rows, of_column, by_column = rows, known.copy(), sparse.csr_array(rows.T)
        for _ in range(3):
            of_row = _common(rows, of_column)
            of_column = np.where(of_column == UNKNOWN, _common(by_column, of_row), of_column)
        of_row = _common(rows, of_column)
        parts = [np.flatnonzero(of_row == part) for part in np.unique(of_row[of_row >= 0])]
        self._parts = [(own, np.unique(rows[own].indices)) for own in parts]
        self._copies = np.bincount(
            np.concatenate([columns for _, columns in self._parts]), minlength=len(known)
        )

    def basis(
        self, cost: Array, columns: tuple[Array, Array], rows: tuple[Array, Array], clock: Clock | None
    ) -> Any:
        """Each part has its own copy of a shared column. Shared rows are left slack. The pairs are bounds."""

        def solved(part: tuple[Indices, Indices]) -> Any:
            own, used = part
            highs = new_highs(self.rows[own][:, used], columns[0][used], columns[1][used])
            highs.changeRowsBounds(*every(own), rows[0][own], rows[1][own])
            highs.changeColsCost(*every(used), cost[used] / self._copies[used])
            with suppress(UnboundedError):
                run(highs, clock)
            return highs.getBasis()

        with ThreadPoolExecutor(2) as pool:
            bases = list(pool.map(solved, self._parts))
        kinds, whole = highspy.HighsBasisStatus, highspy.HighsBasis()
        of_row, of_column = (
            np.full(count, each, dtype=object)
            for count, each in zip(self.rows.shape, (kinds.kBasic, kinds.kLower), strict=True)
        )
        for (own, used), basis in zip(self._parts, bases, strict=True):
            if not basis.valid:
                return None
            of_row[own], of_column[used] = (
                np.fromiter(each, object) for each in (basis.row_status, basis.col_status)
            )
        whole.row_status, whole.col_status = of_row.tolist(), of_column.tolist()
        whole.valid = whole.alien = True  # HiGHS then mends the count of basic columns
        return whole


def _common(matrix: sparse.csr_array, labels: Indices) -> Indices:
    """For each row, the one part among the labels of its entries."""
    row, label = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr)), labels[matrix.indices]
    least, most = np.full(matrix.shape[0], len(labels)), np.full(matrix.shape[0], UNKNOWN)
    np.minimum.at(least, row[label >= 0], label[label >= 0])
    np.maximum.at(most, row, label)
    return np.where(most == UNKNOWN, UNKNOWN, np.where(least == most, most, SHARED))

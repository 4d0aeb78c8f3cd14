"""One linear programme, kept in HiGHS and solved again from a given basis as its bounds and costs change."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from robust_core.model.bounds import Clock
from robust_core.model.demand import Array, Indices
from robust_core.model.system import Periods
from robust_core.solvers.yearly.highs import every, new_highs, run
from robust_core.solvers.yearly.matrices import Matrices
from robust_core.solvers.yearly.parts import UNKNOWN, Parts

DEAREST = 1e7  # HiGHS fails on greater costs, as of a last resort
LONG = 20_000  # columns


@dataclass(frozen=True, eq=False)
class Optimum:
    columns: Array
    duals: Array  # of the equalities: what one more unit of each right side would cost
    slope: Array  # the same for each decision, where it is held or at a bound
    basis: highspy.HighsBasis


class Programme:
    """The reading "decisions" is a variable, which each solve either holds or confines to a box.

    A limit on one column is far cheaper as a bound than as a row. Once the decisions are `held`, most are
    such.
    """

    def __init__(self, matrices: Matrices, held: bool, **options: Any) -> None:
        self.matrices, self.held = matrices, held
        self.decisions: Indices = matrices.readings["decisions"].matrix.indices
        kept = np.ones(matrices.rows.shape[1])
        kept[self.decisions] = not held
        self._on_held = matrices.rows[:, self.decisions] * float(held)
        rows = sparse.csr_array(matrices.rows @ sparse.diags_array(kept))
        rows.eliminate_zeros()
        counts, is_limit = np.diff(rows.indptr), np.arange(rows.shape[0]) >= matrices.equalities
        self._rows, self._single = (
            np.flatnonzero((counts > 1) | ~is_limit),
            np.flatnonzero((counts == 1) & is_limit),
        )
        self._column, self._factor = (each[rows.indptr[self._single]] for each in (rows.indices, rows.data))
        self.highs = new_highs(rows[self._rows], matrices.lower, matrices.upper, **options)
        self.shape, self._matrix = (len(self._rows), rows.shape[1]), rows[self._rows]
        self._parts: Parts | None = None

    def by_months(self, periods: Periods) -> Programme:
        """Where it is long, a solve with no basis takes the months of the reading "flows" apart first."""
        if self.held and self.shape[1] > LONG:
            flows, month = self.matrices.readings["flows"], np.full(self.shape[1], UNKNOWN)
            month[flows.matrix.indices] = np.tile(periods.months.argmax(axis=1), flows.shape[1])
            self._parts = Parts(self._matrix, month)
        return self

    def require(self, cuts: list[tuple[Array, float]]) -> None:
        """Take in those of these rules on the decisions, row @ decisions >= need, that are new."""
        for row, need in cuts[self.highs.getNumRow() - len(self._rows) :]:
            self.highs.addRow(need, np.inf, len(row), self.decisions, row)

    def solve(
        self,
        cost: Array,
        low: Array,
        high: Array,
        added: Array | None = None,
        basis: highspy.HighsBasis | None = None,
        clock: Clock | None = None,
        horizon: float = np.inf,
        cost_in_parts: Array | None = None,
    ) -> Optimum | None:
        """None if there is no solution. `added` goes to the first right sides. No column passes `horizon`."""
        matrices, highs, column, factor = self.matrices, self.highs, self._column, self._factor
        right = matrices.right - self._on_held @ low
        if added is not None:
            right[: len(added)] += added
        lower, upper, ends = (
            matrices.lower.copy(),
            np.minimum(matrices.upper, horizon),
            right[self._single] / factor,
        )
        lower[self.decisions], upper[self.decisions] = low, np.minimum(high, np.maximum(low, horizon))
        np.minimum.at(upper, column[factor > 0], ends[factor > 0])
        np.maximum.at(lower, column[factor < 0], ends[factor < 0])
        if (lower > upper + 1e-9).any():
            return None
        right = right[self._rows]
        rows = np.where(self._rows < matrices.equalities, right, -np.inf), right
        columns = lower, np.maximum(lower, upper)
        highs.changeRowsBounds(*every(right), *rows)
        highs.changeColsBounds(*every(cost), *columns)
        factor_of_cost = 1 / max(1.0, np.abs(cost).max() / DEAREST)
        highs.changeColsCost(*every(cost), cost * factor_of_cost)
        if basis is None and self._parts:
            basis = self._parts.basis(cost if cost_in_parts is None else cost_in_parts, columns, rows, clock)
        if basis is not None:
            self._start_from(basis)
        if not run(highs, clock):
            return None
        solution = highs.getSolution()
        values, reduced, row_duals = map(np.array, (solution.col_value, solution.col_dual, solution.row_dual))
        reduced, row_duals = reduced / factor_of_cost, row_duals / factor_of_cost

        # A column's reduced cost is the dual of the row that gave it the bound on which it rests.
        rests = (reduced[column] * factor < 0) & (ends == np.where(factor > 0, upper[column], lower[column]))
        binding = np.flatnonzero(rests)[np.unique(column[rests], return_index=True)[1]]
        duals = np.zeros(len(matrices.right))
        duals[self._rows] = row_duals[: len(self._rows)]
        duals[self._single[binding]] = reduced[column[binding]] / factor[binding]
        slope = reduced[self.decisions] - duals @ self._on_held
        return Optimum(values, duals[: matrices.equalities], slope, highs.getBasis())

    def _start_from(self, basis: highspy.HighsBasis) -> None:
        """A basis from before the last cuts gains their slacks. One from another study's cuts is mended."""
        count = self.highs.getNumRow()
        if self.held or len(status := basis.row_status) == count:
            self.highs.setBasis(basis)
            return
        fitted = highspy.HighsBasis()
        fitted.col_status = basis.col_status
        fitted.row_status = status[:count] + [highspy.HighsBasisStatus.kBasic] * (count - len(status))
        fitted.valid, fitted.alien = True, len(status) > count
        self.highs.setBasis(fitted)

"""One linear programme, kept in HiGHS and solved again from a given basis as its bounds and costs change."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from robust_core.model.bounds import Clock, OutOfTimeError
from robust_core.model.demand import Array, Indices
from robust_core.model.errors import SolverError
from robust_core.problems.solver import highs_threads
from robust_core.solvers.yearly.matrices import Matrices

Status = highspy.HighsModelStatus
FINE = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
SLICE = 4000  # simplex iterations between two looks at the clock
# Presolve would lose the basis, and HiGHS's own choice of edge weights takes longer to set up than Devex (1).
WARM: dict[str, Any] = {"presolve": "off", "simplex_dual_edge_weight_strategy": 1}


class UnboundedError(Exception):
    """The cost falls without limit."""


@dataclass(frozen=True, eq=False)
class Optimum:
    columns: Array
    duals: Array  # of the equalities: what one more unit of each right side would cost
    slope: Array  # the same for each decision, where it is held or at a bound
    basis: highspy.HighsBasis


def new_highs(rows: Any, lower: Array, upper: Array, **options: Any) -> Any:
    """With these bounds on its columns. The rows have none yet, and there are no costs."""
    highs, matrix = highspy.Highs(), sparse.csc_array(rows)
    highs.silent()
    for name, value in (WARM | options).items():
        highs.setOptionValue(name, value)
    (height, width), free = matrix.shape, np.full(matrix.shape[0], np.inf)
    by_column, minimise = highspy.MatrixFormat.kColwise, highspy.ObjSense.kMinimize
    highs.passModel(
        *(width, height, matrix.nnz, int(by_column), int(minimise), 0.0),
        *(np.zeros(width), lower, upper, -free, free),
        *(matrix.indptr, matrix.indices, matrix.data, np.zeros(width, dtype=np.int32)),
    )
    return highs


def every(values: Array) -> tuple[int, Any]:
    """HiGHS's first two arguments, for a change to all rows or all columns."""
    return len(values), np.arange(len(values), dtype=np.int32)


def run(highs: highspy.Highs, clock: Clock | None = None) -> bool:
    """True at an optimum, and False if there is no solution. Where HiGHS loses its way, it starts afresh."""
    with highs_threads() as threads:
        highs.setOptionValue("threads", threads)
        for afresh in (False, True):
            if afresh:
                highs.clearSolver()
            slices = 0
            while not slices or highs.getModelStatus() == Status.kIterationLimit:
                if clock and clock.expired:
                    raise OutOfTimeError
                # A pause drops the perturbation that prevents stalling, so the pauses grow rarer.
                highs.setOptionValue("simplex_iteration_limit", SLICE * 2 ** min(slices // 40, 16))
                highs.run()
                slices += 1
            status = highs.getModelStatus()
            if status in (Status.kOptimal, Status.kModelEmpty, Status.kInfeasible):
                return status != Status.kInfeasible
    if status in (Status.kUnbounded, Status.kUnboundedOrInfeasible):
        raise UnboundedError
    raise SolverError(f"HiGHS failed on a linear programme: {highs.modelStatusToString(status)}.")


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
        self.shape = len(self._rows), rows.shape[1]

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
        highs.changeRowsBounds(
            *every(right), np.where(self._rows < matrices.equalities, right, -np.inf), right
        )
        highs.changeColsBounds(*every(cost), lower, np.maximum(lower, upper))
        highs.changeColsCost(*every(cost), cost)
        if basis is not None:
            self._start_from(basis)
        if not run(highs, clock):
            return None
        solution = highs.getSolution()
        columns, reduced, row_duals = map(
            np.array, (solution.col_value, solution.col_dual, solution.row_dual)
        )

        # A column's reduced cost is the dual of the row that gave it the bound on which it rests.
        rests = (reduced[column] * factor < 0) & (ends == np.where(factor > 0, upper[column], lower[column]))
        binding = np.flatnonzero(rests)[np.unique(column[rests], return_index=True)[1]]
        duals = np.zeros(len(matrices.right))
        duals[self._rows] = row_duals[: len(self._rows)]
        duals[self._single[binding]] = reduced[column[binding]] / factor[binding]
        slope = reduced[self.decisions] - duals @ self._on_held
        return Optimum(columns, duals[: matrices.equalities], slope, highs.getBasis())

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

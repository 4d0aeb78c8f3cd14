"""HiGHS, set up for many solves that each start from a basis."""

from __future__ import annotations

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from robust_core.model.bounds import Clock, OutOfTimeError
from robust_core.model.demand import Array
from robust_core.model.errors import SolverError
from robust_core.problems.solver import highs_threads

Status = highspy.HighsModelStatus
FINE = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
DUAL, PRIMAL = 1, 4  # simplex methods
SLICE = 6000  # simplex iterations between two looks at the clock
# Presolve would lose the basis, and HiGHS's own choice of edge weights takes longer to set up than Devex (1).
WARM: dict[str, Any] = {"presolve": "off", "simplex_dual_edge_weight_strategy": 1}


class UnboundedError(Exception):
    """The cost falls without limit."""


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


def every(values: Any) -> tuple[int, Any]:
    """HiGHS's first two arguments, for a change to all rows or all columns."""
    return len(values), np.arange(len(values), dtype=np.int32)


def run(highs: highspy.Highs, clock: Clock | None = None) -> bool:
    """True at an optimum, and False if there is no solution. Where HiGHS loses its way, it starts afresh."""
    with highs_threads() as threads:
        highs.setOptionValue("threads", threads)
        for attempt, method in enumerate((DUAL, DUAL, PRIMAL)):
            highs.setOptionValue("simplex_strategy", method)
            if attempt:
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

"""Linear programmes in a timetable, kept in HiGHS so that each solve starts from the last."""

from __future__ import annotations

from typing import Any

import highspy
import numpy as np

from robust_core.model.demand import Array, Indices
from robust_core.model.errors import SolverError
from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.problems.solver import highs_threads
from robust_core.solvers.search.stores.effort import Effort
from robust_core.solvers.search.stores.rays import Rays

FEASIBILITY_TOLERANCE = 2e-9  # a shortfall below this share of the peak demand is HiGHS's tolerance
OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
    "simplex_iteration_limit": 2000,  # at a time, so that a long solve can be interrupted
}
# Tried in turn, each from a cold start, where the usual options end with no answer.
RETRIES: tuple[dict[str, Any], ...] = (
    {"simplex_scale_strategy": 2},
    {"simplex_scale_strategy": 2, "simplex_strategy": 4},
    {"simplex_scale_strategy": 2, "presolve": "on", "dual_feasibility_tolerance": 1e-7},
)
Status = highspy.HighsModelStatus


class Programme:
    def __init__(self, effort: Effort) -> None:
        self._highs: Any = highspy.Highs()  # its type stubs lack some methods
        self._effort = effort
        self._set(OPTIONS)
        self.value, self.duals = 0.0, np.zeros(0)

    def columns(self, shape: tuple[int, ...], low: Any = 0.0, high: Any = np.inf, cost: Any = 0.0) -> Indices:
        first, count, none = self._highs.getNumCol(), int(np.prod(shape)), np.zeros(0, dtype=np.int32)
        cost, low, high = (np.broadcast_to(a, shape).astype(float).ravel() for a in (cost, low, high))
        self._highs.addCols(count, cost, low, high, 0, none, none, np.zeros(0))
        return first + np.arange(count).reshape(shape)

    def rows(self, *terms: tuple[Any, Any], low: Any = -np.inf, high: Any = np.inf) -> Indices:
        """low <= the sum of the terms <= high. A term is columns and their factors, as rows × entries."""
        parts = [np.broadcast_arrays(*map(np.atleast_2d, term)) for term in terms]
        (count,) = np.broadcast_shapes(*((len(columns),) for columns, _ in parts))
        columns, factors = (
            np.hstack([np.broadcast_to(a, (count, a.shape[1])) for a in side])
            for side in zip(*parts, strict=True)
        )
        used, first = np.abs(factors) > 1e-12, self._highs.getNumRow()
        sizes, limits = used.sum(axis=1), (np.broadcast_to(a, count).astype(float) for a in (low, high))
        entries = (int(sizes.sum()), sizes.cumsum() - sizes, columns[used], factors[used])
        if self._highs.addRows(count, *limits, *entries) == highspy.HighsStatus.kError:
            raise SolverError("HiGHS refused a row. Look for values many orders of magnitude apart.")
        self._effort.add(100)
        return first + np.arange(count)

    def limit_columns(self, columns: Indices, low: Array, high: Array) -> None:
        self._highs.changeColsBounds(len(columns), columns, low, high)

    def fix_rows(self, rows: Indices, values: Array) -> None:
        for row, value in zip(rows.tolist(), values.tolist(), strict=True):
            self._highs.changeRowBounds(row, value, value)

    def drop_if_slack(self, rows: Indices) -> Indices:
        """Delete those of the rows whose slack is in the basis. Later rows move up."""
        dropped = np.intersect1d(rows, -1 - self._highs.getBasicVariables()[1])
        self._highs.deleteRows(len(dropped), dropped)
        return dropped

    def solve(self) -> Array | None:
        """The columns' values at the least cost; None if there are none."""
        highs = self._highs
        for retry in ({}, *RETRIES):
            if retry:
                highs.clearSolver()
                self._set(retry | {"simplex_iteration_limit": 2**31 - 1})
            try:
                self._run()
                while highs.getModelStatus() == Status.kIterationLimit:
                    self._run()
            finally:
                if retry:
                    self._set(OPTIONS | {"simplex_strategy": 1})
            if highs.getModelStatus() == Status.kInfeasible:
                return None
            if highs.getModelStatus() == Status.kOptimal:
                solution = highs.getSolution()
                self.value, self.duals = highs.getObjectiveValue(), np.array(solution.row_dual)
                return np.array(solution.col_value)
        raise SolverError("HiGHS failed on a timetable. Look for values many orders of magnitude apart.")

    def _run(self) -> None:
        highs = self._highs
        with highs_threads() as threads:
            highs.setOptionValue("threads", threads)
            highs.run()
        pivots, height = max(highs.getInfoValue("simplex_iteration_count")[1], 0), highs.getNumRow()
        self._effort.add(250 + 0.7 * height + pivots * (8 + height / 20))

    def _set(self, options: dict[str, Any]) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)


class Timetable:
    """Columns for a timetable that supplies some days, given those of the sizes and the midnight levels."""

    def __init__(
        self,
        programme: Programme,
        plant: Plant,
        rays: Rays,
        periods: Periods,
        sizes: Indices,
        midnight: Indices,
        needs: Array | None = None,
    ) -> None:
        """`needs` take the place of those of the periods' ranges."""
        self._programme, self._rays, self._periods, self._sizes = programme, rays, periods, sizes
        self._needs = rays.needs(periods) if needs is None else needs
        stores, shape = plant.storage, (len(periods), len(midnight))
        self._added = np.zeros(self._needs.shape, dtype=bool)
        self.charge, self.discharge = programme.columns((2, *shape))
        level, inner = np.broadcast_to(midnight, shape).copy(), np.roll(periods.opens_day, -1) == 0
        level[inner] = programme.columns((int(inner.sum()), len(midnight)))

        def term(columns: Indices, factor: Any) -> tuple[Any, Any]:
            return tuple(np.broadcast_to(a, shape).reshape(-1, 1) for a in (columns, factor))  # type: ignore[return-value]

        size, length = sizes[plant.store_items], periods.length[:, None]
        kept, alone = stores.kept(periods.length), (periods.previous == np.arange(len(periods)))[:, None]
        programme.rows(
            term(level, 1 - kept * alone),
            term(level[periods.previous], -kept * ~alone),
            term(self.charge, -length * stores.charge_efficiency),
            term(self.discharge, length / stores.discharge_efficiency),
            low=0.0,
            high=0.0,
        )
        programme.rows(term(level, 1.0), term(size, -1.0), high=0.0)
        if stores.min_level.any():
            programme.rows(term(level, 1.0), term(size, -stores.min_level), low=0.0)
        programme.rows(
            term(self.charge, 1.0), term(self.discharge, 1.0), term(size, -1 / stores.hours), high=0.0
        )

    def solve(self) -> Array | None:
        """Solve the programme, adding each period's most violated inequality of supply until none is."""
        rays, periods, count = self._rays, self._periods, self._rays.gain.shape[1]
        while (values := self._programme.solve()) is not None:
            net = values[self.charge] - values[self.discharge]
            short = self._needs + net @ rays.draw.T - rays.supplies(periods, values[self._sizes])
            short[self._added] = 0.0
            period = np.flatnonzero(short.max(axis=1) > FEASIBILITY_TOLERANCE)
            if not len(period):
                return values
            ray = short[period].argmax(axis=1)
            self._added[period, ray] = True
            self._programme.rows(
                (self._sizes[:count], rays.gain[ray] * periods.availability[period]),
                (self.charge[period], -rays.draw[ray]),
                (self.discharge[period], rays.draw[ray]),
                low=self._needs[period, ray],
            )
        return None

"""Many one-period operation problems, each solved by the dual simplex method from its last basis.

Each is  min c·z - w·y  such that  A z = y,  0 <= z <= cap,  low <= y <= high.
With low = high that is the running cost Q (Eq. A8). With the worth w set to a regime's prices, it finds the
demand on which a rival gains most. From one call to the next most need no pivot, and the rest one or two.
"""

from __future__ import annotations

from collections.abc import Callable
from copy import copy

import numpy as np

from robust_core.model.demand import Array, Indices
from robust_core.model.errors import SolverError
from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.solvers.search.kernels.dispatch import (
    AVAILABLE,
    LOWER,
    REDUCED,
    SIDE,
    TABLEAU,
    UNLIMITED,
    UPPER,
    Tableaux,
    dual_simplex,
)
from robust_core.solvers.search.kernels.simd import (
    aligned,
    padded,
)
from robust_core.solvers.search.parallel import in_halves

PRICE_TOLERANCE = 1e-9


class Dispatch:
    """One problem for each of `periods`, or for each `period` named.

    Columns are the sized activities, the other activities, padding, then each carrier's demand.
    """

    def __init__(
        self, plant: Plant, periods: Periods, worth: Array | None = None, period: Indices | None = None
    ) -> None:
        (carriers, activities), items = plant.net_output.shape, len(plant.sized)
        period = np.arange(len(periods)) if period is None else period
        self.first_demand = first = padded(activities + carriers) - carriers
        self._order = np.append(plant.sized, np.delete(np.arange(activities), plant.sized))
        width = first + carriers
        self.worth = np.zeros((len(period), carriers)) if worth is None else worth
        limits, rows = aligned((len(periods), 3, width)), aligned((len(period), TABLEAU + carriers, width))
        self._keep(Tableaux(items, period, limits, rows, np.tile(np.arange(first, width), (len(period), 1))))
        self.upper[:, items:activities], limits[:, AVAILABLE, :items] = UNLIMITED, periods.availability
        self.set_range(periods.low, periods.high)
        output, padding = plant.net_output[:, self._order], np.zeros((carriers, first - activities))
        self.tableau[:] = np.hstack([-output, padding, np.eye(carriers)])
        self.cost = np.zeros((len(period), width))
        self.cost[:, :activities] = periods.running_cost[:, self._order][period]
        self.cost[:, first:] = -self.worth
        self.reduced[:, :activities] = self.cost[:, :activities] - self.worth @ output
        rows[:, SIDE, :first] = np.where(self.reduced[:, :first] < 0, -1.0, 1.0)

    def _keep(self, tableaux: Tableaux) -> None:
        self.tableaux, rows, limits = tableaux, tableaux.rows, tableaux.limits
        self.reduced, self.tableau = rows[:, REDUCED], rows[:, TABLEAU:]
        self.lower, self.upper, self.values = limits[:, LOWER], limits[:, UPPER], np.zeros(self.reduced.shape)
        # For a problem with no solution: by how much it misses one, and the row of its tableau that shows it.
        self.infeasibility, self.infeasible_row = np.zeros(len(rows)), np.zeros(len(rows), dtype=np.intp)

    def set_range(self, low: Array, high: Array) -> None:
        self.lower[:, self.first_demand :], self.upper[:, self.first_demand :] = low, high

    @property
    def prices(self) -> Array:
        """The multipliers of A z = y. They are dual feasible at every step, so any bound from them holds."""
        return self.worth + self.reduced[:, self.first_demand :]

    @property
    def flows(self) -> Array:
        """In the plant's order of activities."""
        return self.values[:, self._order.argsort()]

    @property
    def gains(self) -> Array:
        """w·y - c·z for each problem."""
        return -np.einsum("kj,kj->k", self.cost, self.values)

    def demand(self, rows: Indices | slice = slice(None)) -> Array:
        """Of one problem for each period."""
        first = self.first_demand
        return self.values[rows, first:].clip(self.lower[:, first:], self.upper[:, first:])

    def solve(self, capacity: Array, rows: Indices | None = None) -> None:
        """Solve all problems, or some, for these capacities. The solutions are in `values`."""
        rows = np.arange(len(self.values)) if rows is None else rows
        given = capacity, self.tableaux, self.values, self.infeasibility, self.infeasible_row
        self.run(lambda part: dual_simplex(rows[part], *given), len(rows) // 2, len(rows))

    def run(self, work: Callable[[slice], float], middle: int, solves: float) -> float:
        """Call a kernel that does about so many `solves`, perhaps in halves, and add up its results.

        It returns infinity if a problem fails.
        """
        total = sum(in_halves(work, middle, solves * self.tableau.shape[1] * self.tableau.shape[2] / 400))
        if total == np.inf:
            raise SolverError("The operation problem did not converge. Check for extreme values.")
        return total

    def demand_among_optima(self, capacity: Array, rows: Indices, worth: Array) -> Array:
        """For some problems just solved, the optimal demand that has the greatest new `worth`."""
        part, (items, period, limits, state, basis) = copy(self), self.tableaux
        part._keep(Tableaux(items, np.arange(len(rows)), limits[period[rows]], state[rows], basis[rows]))
        fixed, side = np.abs(part.reduced) > PRICE_TOLERANCE, part.tableaux.rows[:, SIDE]
        part.lower[fixed] = part.upper[fixed] = self.values[rows][fixed]
        part.tableaux.limits[:, AVAILABLE] *= ~fixed
        cost = np.hstack([np.zeros((len(rows), self.first_demand)), -worth])
        part.reduced[:] = cost - np.einsum(
            "ni,nij->nj", np.take_along_axis(cost, basis[rows], 1), part.tableau
        )
        side[:] = np.where(part.reduced < -PRICE_TOLERANCE, -1.0, 1.0) * np.abs(side)
        part.solve(capacity)
        return part.demand()

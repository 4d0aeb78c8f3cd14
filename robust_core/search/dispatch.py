"""Many one-period operation problems, each solved by the dual simplex method from its last basis.

Each is  min c·z - w·y  such that  A z = y,  0 <= z <= cap,  low <= y <= high.
With low = high that is the running cost Q (Eq. A8). With the worth w set to a regime's prices, it finds the
demand on which a rival gains most. From one call to the next most need no pivot, and the rest one or two.
"""

from __future__ import annotations

from copy import copy

import numpy as np

from robust_core.model.demand import Array, Indices
from robust_core.model.errors import SolverError
from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.search.compiled import IndexMatrix, Matrix, Stack, Vector, kernel
from robust_core.search.halves import in_halves

UNLIMITED = 1e6  # stands for no cap, in units of the peak demand
# A last resort can cost 100,000 times the tariff, so flows are made as exact as arithmetic allows.
FLOW_TOLERANCE = 4e-15
NOISY_TOLERANCE = 1e-11  # once so many pivots suggest that they are chasing rounding errors
NOISY = 25
PIVOT_TOLERANCE = 1e-9
PRICE_TOLERANCE = 1e-9
CYCLING = 100  # pivots after which the choice of row turns to Bland's rule
MAX_PIVOTS = 5000


class Dispatch:
    """One problem for each of `periods`. Columns are the activities, then one demand for each carrier."""

    def __init__(self, plant: Plant, periods: Periods, worth: Array | None = None) -> None:
        count, (carriers, self.activities) = len(periods), plant.net_output.shape
        self.sized = plant.sized
        self.availability = np.ascontiguousarray(periods.availability)
        self.worth = np.zeros((count, carriers)) if worth is None else worth
        self.lower, self.upper, self.reduced, self.values = np.zeros((4, count, self.activities + carriers))
        self.upper[:] = UNLIMITED
        self.set_range(periods.low, periods.high)
        self.tableau = np.tile(np.hstack([-plant.net_output, np.eye(carriers)]), (count, 1, 1))
        self.basis = np.tile(self.activities + np.arange(carriers, dtype=np.intp), (count, 1))
        self.reduced[:, : self.activities] = periods.running_cost - self.worth @ plant.net_output
        self.side = np.where(self.reduced < 0, -1.0, 1.0)  # +1 at the lower bound, -1 at the upper, 0 basic
        self.side[:, self.activities :] = 0.0
        # For a problem with no solution: by how much it misses one, and the row of its tableau that shows it.
        self.stuck, self.stuck_row = np.zeros(count), np.zeros(count, dtype=np.intp)

    def set_range(self, low: Array, high: Array) -> None:
        self.lower[:, self.activities :], self.upper[:, self.activities :] = low, high

    @property
    def prices(self) -> Array:
        """The multipliers of A z = y. They are dual feasible at every step, so any bound from them holds."""
        return self.worth + self.reduced[:, self.activities :]

    def demand(self, rows: Indices | slice = slice(None)) -> Array:
        columns = (rows, slice(self.activities, None))
        return np.clip(self.values[columns], self.lower[columns], self.upper[columns])

    def solve(self, capacity: Array, rows: Indices | None = None) -> None:
        """Solve all problems, or some, for these capacities. The solutions are in `values`."""
        rows = np.arange(len(self.basis)) if rows is None else rows
        state = (self.tableau, self.reduced, self.side, self.basis, self.lower, self.upper, self.values)
        given = (self.sized, self.availability, capacity, *state, self.stuck, self.stuck_row)
        length = len(rows) * self.tableau[:1].size / 200
        if not all(in_halves(lambda part: _dual_simplex(rows[part], *given), len(rows) // 2, length)):
            raise SolverError("The operation problem did not converge. Check for extreme values.")

    def restricted_to_optima(self, rows: Indices, worth: Array) -> Dispatch:
        """For some solved problems, the optimal solution whose demand has the greatest new `worth`."""
        part = copy(self)
        vars(part).update(
            {name: a[rows] for name, a in vars(self).items() if name not in ("sized", "activities")}
        )
        fixed = np.abs(part.reduced) > PRICE_TOLERANCE
        part.lower, part.upper = (
            np.where(fixed, part.values, part.lower),
            np.where(fixed, part.values, part.upper),
        )
        cost = np.hstack([np.zeros((len(rows), self.activities)), -worth])
        part.reduced = cost - np.einsum("ni,nij->nj", np.take_along_axis(cost, part.basis, 1), part.tableau)
        part.side = np.where(part.reduced < -PRICE_TOLERANCE, -1.0, 1.0) * np.abs(part.side)
        part.worth = worth
        part.sized = part.sized[:0]  # its caps are set, and some now fixed
        part.solve(np.zeros(0))
        return part


@kernel
def _dual_simplex(
    rows: Indices,
    sized: Indices,
    availability: Matrix,
    capacity: Vector,
    tableau: Stack,
    reduced: Matrix,
    side: Matrix,
    basis: IndexMatrix,
    lower: Matrix,
    upper: Matrix,
    values: Matrix,
    stuck: Vector,
    stuck_row: Indices,
) -> bool:
    height, width = tableau.shape[1], tableau.shape[2]
    basic = np.empty(height)
    for n in rows:
        for item in range(len(sized)):
            upper[n, sized[item]] = availability[n, item] * min(max(capacity[item], 0.0), UNLIMITED)
        for pivots in range(MAX_PIVOTS + 1):
            if pivots == MAX_PIVOTS:
                return False
            # The solution of this basis, and the basic variable that lies furthest outside its bounds.
            for j in range(width):
                values[n, j] = 0.0 if side[n, j] == 0 else lower[n, j] if side[n, j] > 0 else upper[n, j]
            for i in range(height):
                total = 0.0
                for j in range(width):
                    total -= tableau[n, i, j] * values[n, j]
                basic[i] = total
            row, miss, direction = -1, 0.0, 0.0
            tolerance = FLOW_TOLERANCE if pivots < NOISY else NOISY_TOLERANCE
            for i in range(height):
                j = basis[n, i]
                values[n, j] = basic[i]
                outside = max(basic[i] - upper[n, j], lower[n, j] - basic[i])
                better = outside > miss if pivots < CYCLING else row < 0 or j < basis[n, row]
                if outside > tolerance and better:
                    row, miss, direction = i, outside, 1.0 if basic[i] > upper[n, j] else -1.0
            stuck[n], stuck_row[n] = miss, row
            if row < 0:
                break
            # The cheapest way to bring it back. The small addition prefers a large pivot among ties.
            column, least = -1, np.inf
            for j in range(width):
                effect = tableau[n, row, j] * side[n, j] * direction
                if effect > PIVOT_TOLERANCE:
                    ratio = (abs(reduced[n, j]) + 1e-14) / effect
                    if ratio < least:
                        column, least = j, ratio
            if column < 0:
                break
            inverse, cost = 1 / tableau[n, row, column], reduced[n, column]
            for j in range(width):
                tableau[n, row, j] *= inverse
                reduced[n, j] -= cost * tableau[n, row, j]
            for i in range(height):
                factor = tableau[n, i, column]
                if i != row and factor != 0:
                    for j in range(width):
                        rest = tableau[n, i, j] - factor * tableau[n, row, j]
                        # What cancels must be exactly zero, or a later pivot could fall on rounding noise.
                        tableau[n, i, j] = rest if abs(rest) > 1e-11 * abs(tableau[n, i, j]) else 0.0
            side[n, basis[n, row]], side[n, column], basis[n, row] = -direction, 0.0, column
    return True

"""Many one-period operation problems, each solved by the dual simplex method from its last basis.

Each is  min c·z - w·y  such that  A z = y,  0 <= z <= cap,  low <= y <= high.
With low = high that is the running cost Q (Eq. A8). With the worth w set to a regime's prices, it finds the
demand on which a rival gains most. From one call to the next most need no pivot, and the rest one or two.
"""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np

from robust_core.model.demand import Array, Indices
from robust_core.model.errors import SolverError
from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.search.compiled import IndexMatrix, Matrix, Stack, Vector, inner, kernel, record
from robust_core.search.halves import in_halves
from robust_core.search.lanes import DOUBLES, absolute, dot, load, store, where_positive

UNLIMITED = 1e6  # stands for no cap, in units of the peak demand
# A last resort can cost 100,000 times the tariff, so flows are made as exact as arithmetic allows.
FLOW_TOLERANCE = 4e-15
NOISY_TOLERANCE = 1e-11  # once so many pivots suggest that they are chasing rounding errors
NOISY = 25
PIVOT_TOLERANCE = 1e-9
PRICE_TOLERANCE = 1e-9
CYCLING = 100  # pivots after which the choice of row turns to Bland's rule
MAX_PIVOTS = 5000


@record
class Tableaux(NamedTuple):
    """The arrays of a `Dispatch`, for kernels."""

    sized: Indices
    availability: Matrix
    cost: Matrix
    tableau: Stack
    reduced: Matrix
    side: Matrix
    basis: IndexMatrix
    lower: Matrix
    upper: Matrix
    values: Matrix
    stuck: Vector
    stuck_row: Indices


class Dispatch:
    """One problem for each of `periods`. Columns are the activities, padding, then each carrier's demand."""

    def __init__(self, plant: Plant, periods: Periods, worth: Array | None = None) -> None:
        count, (carriers, activities) = len(periods), plant.net_output.shape
        self.first_demand = first = activities + -(activities + carriers) % DOUBLES
        self.sized = plant.sized
        self.availability = np.ascontiguousarray(periods.availability)
        self.worth = np.zeros((count, carriers)) if worth is None else worth
        self.cost, self.lower, self.upper, self.reduced, self.values = np.zeros((5, count, first + carriers))
        self.cost[:, :activities], self.cost[:, first:] = periods.running_cost, -self.worth
        self.upper[:, :activities] = UNLIMITED
        self.set_range(periods.low, periods.high)
        tableau = np.hstack([-plant.net_output, np.zeros((carriers, first - activities)), np.eye(carriers)])
        self.tableau = np.tile(tableau, (count, 1, 1))
        self.basis = np.tile(first + np.arange(carriers, dtype=np.intp), (count, 1))
        self.reduced[:, :activities] = periods.running_cost - self.worth @ plant.net_output
        self.side = np.where(self.reduced < 0, -1.0, 1.0)  # +1 at the lower bound, -1 at the upper, 0 basic
        self.side[:, first:] = 0.0
        # For a problem with no solution: by how much it misses one, and the row of its tableau that shows it.
        self.stuck, self.stuck_row = np.zeros(count), np.zeros(count, dtype=np.intp)

    def set_range(self, low: Array, high: Array) -> None:
        self.lower[:, self.first_demand :], self.upper[:, self.first_demand :] = low, high

    @cached_property
    def tableaux(self) -> Tableaux:
        return Tableaux(*(getattr(self, name) for name in Tableaux._fields))

    @property
    def prices(self) -> Array:
        """The multipliers of A z = y. They are dual feasible at every step, so any bound from them holds."""
        return self.worth + self.reduced[:, self.first_demand :]

    @property
    def gains(self) -> Array:
        """w·y - c·z for each problem."""
        return -np.einsum("kj,kj->k", self.cost, self.values)

    def demand(self, rows: Indices | slice = slice(None)) -> Array:
        columns = (rows, slice(self.first_demand, None))
        return np.clip(self.values[columns], self.lower[columns], self.upper[columns])

    def solve(self, capacity: Array, rows: Indices | None = None) -> None:
        """Solve all problems, or some, for these capacities. The solutions are in `values`."""
        self.run(_dual_simplex, self.tableaux, np.arange(len(self.basis)) if rows is None else rows, capacity)

    def run(self, solver: Callable[..., bool], arrays: object, rows: Indices, capacity: Array) -> None:
        """The same by a kernel that calls `settle`, and may do more."""
        length = len(rows) * self.tableau.shape[1] * self.tableau.shape[2] / 500
        if not all(in_halves(lambda part: solver(arrays, rows[part], capacity), len(rows) // 2, length)):
            raise SolverError("The operation problem did not converge. Check for extreme values.")

    def restricted_to_optima(self, rows: Indices, worth: Array) -> Dispatch:
        """For some solved problems, the optimal solution whose demand has the greatest new `worth`."""
        part = copy(self)
        by_problem = {*Tableaux._fields} - {"sized"}
        vars(part).update({name: getattr(self, name)[rows] for name in by_problem})
        del part.tableaux
        fixed = np.abs(part.reduced) > PRICE_TOLERANCE
        part.lower, part.upper = (
            np.where(fixed, part.values, part.lower),
            np.where(fixed, part.values, part.upper),
        )
        part.cost = cost = np.hstack([np.zeros((len(rows), self.first_demand)), -worth])
        part.reduced = cost - np.einsum("ni,nij->nj", np.take_along_axis(cost, part.basis, 1), part.tableau)
        part.side = np.where(part.reduced < -PRICE_TOLERANCE, -1.0, 1.0) * np.abs(part.side)
        part.worth = worth
        part.sized = part.sized[:0]  # its caps are set, and some now fixed
        part.solve(np.zeros(0))
        return part


@inner
def _most_broken(problems: Tableaux, n: int, pivots: int, basic: Vector) -> tuple[int, float]:
    """Find this basis's solution. Returns the row that lies furthest beyond a bound, and by how much."""
    lower, upper, values = problems.lower[n], problems.upper[n], problems.values[n]
    for at in range(0, len(values), DOUBLES):
        side = load(problems.side[n], at)
        store(values, at, where_positive(side, load(lower, at)) + where_positive(0.0 - side, load(upper, at)))
    row, excess, most = -1, 0.0, 0.0
    for i in range(len(basic)):
        basic[i], j = -dot(problems.tableau[n, i], values), problems.basis[n, i]
        beyond = basic[i] - min(max(basic[i], lower[j]), upper[j])
        rank = abs(beyond) if pivots < CYCLING else len(values) - j
        if (abs(beyond) > (FLOW_TOLERANCE if pivots < NOISY else NOISY_TOLERANCE)) & (rank > most):
            row, excess, most = i, beyond, rank
    return row, excess


@inner
def _pivot(tableau: Matrix, reduced: Vector, row: int, column: int) -> None:
    (height, width), inverse, cost = tableau.shape, 1 / tableau[row, column], reduced[column]
    for at in range(0, width, DOUBLES):
        scaled = load(tableau, row * width + at) * inverse
        store(tableau, row * width + at, scaled)
        store(reduced, at, load(reduced, at) - cost * scaled)
    for i in range(height):
        factor = tableau[i, column] * (i != row)
        for at in range(0, width, DOUBLES):
            before = load(tableau, i * width + at)
            rest = before - factor * load(tableau, row * width + at)
            # What cancels must be exactly zero, or a later pivot could fall on rounding noise.
            store(tableau, i * width + at, where_positive(absolute(rest) - 1e-11 * absolute(before), rest))


@inner
def settle(problems: Tableaux, n: int, capacity: Vector, scratch: Matrix) -> bool:
    """Solve one problem, with two rows of scratch as wide as its tableau. False if the pivots do not end."""
    tableau, reduced, side, basis = (
        problems.tableau[n],
        problems.reduced[n],
        problems.side[n],
        problems.basis[n],
    )
    haste, basic = scratch[0], scratch[1, : len(basis)]
    for item in range(len(problems.sized)):
        size = min(max(capacity[item], 0.0), UNLIMITED)
        problems.upper[n, problems.sized[item]] = problems.availability[n, item] * size
    for pivots in range(MAX_PIVOTS):
        (row, excess), column = _most_broken(problems, n, pivots, basic), -1
        direction = np.copysign(1.0, excess)
        if row >= 0:
            # The cheapest way to bring it back. The small addition prefers a large pivot among ties.
            for at in range(0, len(side), DOUBLES):
                effect, cost = (
                    load(tableau[row], at) * load(side, at) * direction,
                    absolute(load(reduced, at)),
                )
                store(haste, at, where_positive(effect - PIVOT_TOLERANCE, effect) / (cost + 1e-14))
            most = 0.0
            for j in range(len(side)):  # `greatest` drops bits that count at a last resort's price
                column, most = j if haste[j] > most else column, max(most, haste[j])
        if column < 0:
            for i in range(len(basis)):
                problems.values[n, basis[i]] = basic[i]
            problems.stuck[n], problems.stuck_row[n] = abs(excess), row
            return True
        _pivot(tableau, reduced, row, column)
        side[basis[row]], side[column], basis[row] = -direction, 0.0, column
    return False


@kernel
def _dual_simplex(problems: Tableaux, rows: Indices, capacity: Vector) -> bool:
    settled, scratch = True, np.empty((2, problems.side.shape[1]))
    for n in rows:
        settled = settled and settle(problems, n, capacity, scratch)
    return settled

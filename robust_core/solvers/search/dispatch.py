"""Many one-period operation problems, each solved by the dual simplex method from its last basis.

Each is  min c·z - w·y  such that  A z = y,  0 <= z <= cap,  low <= y <= high.
With low = high that is the running cost Q (Eq. A8). With the worth w set to a regime's prices, it finds the
demand on which a rival gains most. From one call to the next most need no pivot, and the rest one or two.
"""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from typing import NamedTuple

import numpy as np

from robust_core.model.demand import Array, Indices
from robust_core.model.errors import SolverError
from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.solvers.search.compiled import IndexMatrix, Matrix, Stack, Vector, inner, kernel, record
from robust_core.solvers.search.halves import in_halves
from robust_core.solvers.search.lanes import (
    DOUBLES,
    absolute,
    aligned,
    dot,
    exactly_greatest,
    load,
    store,
    where_positive,
)

UNLIMITED = 1e6  # stands for no cap, in units of the peak demand
# A last resort can cost 100,000 times the tariff, so flows are made as exact as arithmetic allows.
FLOW_TOLERANCE = 4e-15
NOISY_TOLERANCE = 1e-11  # once so many pivots suggest that they are chasing rounding errors
NOISY = 25
PIVOT_TOLERANCE = 1e-9
PRICE_TOLERANCE = 1e-9
CYCLING = 100  # pivots after which the choice of row turns to Bland's rule
MAX_PIVOTS = 5000
REDUCED, SIDE, TABLEAU = range(3)  # a problem's rows. A side is +1 at the lower bound, -1 at the upper, or 0
LOWER, UPPER, AVAILABLE = range(3)  # a period's rows. A sized activity's cap is its size times the last
SIZES, CAPS, VALUES, BASIC, HASTE, SCRATCH = range(6)  # the rows of scratch, and their number


@record
class Tableaux(NamedTuple):
    """The arrays of a `Dispatch`, for kernels. Each problem's numbers lie together, for the cache's sake."""

    items: int  # the sized activities
    period: Indices
    limits: Stack
    rows: Stack
    basis: IndexMatrix


class Dispatch:
    """One problem for each of `periods`, or for each `period` named.

    Columns are the sized activities, the other activities, padding, then each carrier's demand.
    """

    def __init__(
        self, plant: Plant, periods: Periods, worth: Array | None = None, period: Indices | None = None
    ) -> None:
        (carriers, activities), items = plant.net_output.shape, len(plant.sized)
        period = np.arange(len(periods)) if period is None else period
        self.first_demand = first = activities + -(activities + carriers) % DOUBLES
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
        self.stuck, self.stuck_row = np.zeros(len(rows)), np.zeros(len(rows), dtype=np.intp)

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
        given = capacity, self.tableaux, self.values, self.stuck, self.stuck_row
        self.run(lambda part: _dual_simplex(rows[part], *given), len(rows) // 2, len(rows))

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


@inner
def set_sizes(problems: Tableaux, capacity: Vector, scratch: Matrix) -> None:
    """For the problems that `settle` will solve. The scratch starts as zeros, as wide as a tableau."""
    for item in range(problems.items):
        scratch[SIZES, item] = min(max(capacity[item], 0.0), UNLIMITED)


@inner
def _most_broken(
    rows: Matrix, basis: Indices, lower: Vector, pivots: int, scratch: Matrix
) -> tuple[int, float]:
    """Find this basis's solution. Returns the row that lies furthest beyond a bound, and by how much."""
    upper, values, basic = scratch[CAPS], scratch[VALUES], scratch[BASIC]
    for at in range(0, len(values), DOUBLES):
        side = load(rows[SIDE], at)
        store(values, at, where_positive(side, load(lower, at)) + where_positive(0.0 - side, load(upper, at)))
    row, excess, most = -1, 0.0, 0.0
    for i in range(len(basis)):
        basic[i], j = -dot(rows[TABLEAU + i], values), np.uintp(basis[i])
        beyond = basic[i] - min(max(basic[i], lower[j]), upper[j])
        rank = abs(beyond) if pivots < CYCLING else len(values) - basis[i]
        if (abs(beyond) > (FLOW_TOLERANCE if pivots < NOISY else NOISY_TOLERANCE)) & (rank > most):
            row, excess, most = i, beyond, rank
    return row, excess


@inner
def _entering(rows: Matrix, row: int, direction: float, miss: float, lower: Vector, scratch: Matrix) -> int:
    """The cheapest column to bring a row back, if any can. Those too short for the miss change sides."""
    haste, side = scratch[HASTE], rows[SIDE]
    for at in range(0, len(haste), DOUBLES):
        effect, cost = load(rows[row], at) * load(side, at) * direction, absolute(load(rows[REDUCED], at))
        # The small addition prefers a large pivot among ties.
        store(haste, at, where_positive(effect - PIVOT_TOLERANCE, effect) / (cost + 1e-14))
    column = exactly_greatest(haste)
    while column >= 0:
        miss -= abs(rows[row, column]) * (scratch[CAPS, column] - lower[column])
        if miss <= NOISY_TOLERANCE:
            break
        haste[column] = 0.0
        after = exactly_greatest(haste)
        if after < 0:
            break
        side[column], column = -side[column], after
    return column


@inner
def _pivot(rows: Matrix, row: int, column: int) -> None:
    (height, width), inverse, cost = rows.shape, 1 / rows[row, column], rows[REDUCED, column]
    for at in range(0, width, DOUBLES):
        scaled = load(rows, row * width + at) * inverse
        store(rows, row * width + at, scaled)
        store(rows[REDUCED], at, load(rows[REDUCED], at) - cost * scaled)
    for i in range(TABLEAU, height):
        factor = rows[i, column] * (i != row)
        for at in range(0, width, DOUBLES):
            before = load(rows, i * width + at)
            rest = before - factor * load(rows, row * width + at)
            # What cancels must be exactly zero, or a later pivot could fall on rounding noise.
            store(rows, i * width + at, where_positive(absolute(rest) - 1e-11 * absolute(before), rest))


@inner
def settle(problems: Tableaux, n: int, scratch: Matrix) -> tuple[int, float]:
    """Solve one problem. Returns any row left broken, and by how much: infinite if the pivots do not end."""
    rows, basis, limits = problems.rows[n], problems.basis[n], problems.limits[problems.period[n]]
    for at in range(0, rows.shape[1], DOUBLES):
        store(
            scratch[CAPS],
            at,
            load(limits[UPPER], at) + load(limits[AVAILABLE], at) * load(scratch[SIZES], at),
        )
    for pivots in range(MAX_PIVOTS):
        row, excess = _most_broken(rows, basis, limits[LOWER], pivots, scratch)
        direction, miss = np.copysign(1.0, excess), abs(excess) * (pivots < CYCLING)
        column = -1 if row < 0 else _entering(rows, TABLEAU + row, direction, miss, limits[LOWER], scratch)
        if column < 0:
            return row, abs(excess)
        _pivot(rows, TABLEAU + row, column)
        rows[SIDE, basis[row]], rows[SIDE, column], basis[row] = -direction, 0.0, column
    return 0, np.inf


@kernel
def _dual_simplex(
    chosen: Indices, capacity: Vector, problems: Tableaux, values: Matrix, stuck: Vector, stuck_row: Indices
) -> float:
    scratch = aligned((SCRATCH, values.shape[1]))
    set_sizes(problems, capacity, scratch)
    for n in chosen:
        stuck_row[n], stuck[n] = settle(problems, n, scratch)
        if stuck[n] == np.inf:
            return np.inf
        for at in range(0, values.shape[1], DOUBLES):
            store(values[n], at, load(scratch[VALUES], at))
        for i in range(problems.basis.shape[1]):
            values[n, problems.basis[n, i]] = scratch[BASIC, i]
    return 0.0

"""Thousands of one-period operation problems at once, by the dual simplex method on stacked tableaus.

Each is  min c·z - w·y  such that  A z = y,  0 <= z <= cap,  low <= y <= high.
With low = high that is the running cost Q (Eq. A8). With the worth w set to a regime's prices, it finds the
demand on which a rival gains most. They share A and differ little from one call to the next, so each keeps
its basis; one HiGHS model of them all is some thirty times slower.
"""

from __future__ import annotations

from copy import copy

import numpy as np

from robust_core.model.demand import Array, Indices
from robust_core.model.errors import SolverError

UNLIMITED = 1e6  # stands for no cap, in units of the peak demand
FLOW_TOLERANCE = 1e-10
PIVOT_TOLERANCE = 1e-9
PRICE_TOLERANCE = 1e-9
CYCLING = 60  # pivots after which the choice of row turns to Bland's rule
MAX_PIVOTS = 2000
CHUNK = 2500  # problems that fit the processor's cache together


class Dispatch:
    """Columns are the activities, then one demand for each carrier."""

    def __init__(self, net_output: Array, running_cost: Array, worth: Array, low: Array, high: Array) -> None:
        count, (carriers, self.activities) = len(low), net_output.shape
        self.lower = np.hstack([np.zeros_like(running_cost), low])
        self.upper = np.hstack([np.full_like(running_cost, UNLIMITED), high])
        self.worth = worth
        self.tableau = np.tile(np.hstack([-net_output, np.eye(carriers)]), (count, 1, 1))
        self.basis = np.tile(self.activities + np.arange(carriers), (count, 1))
        self.reduced = np.hstack([running_cost - worth @ net_output, np.zeros_like(worth)])
        self.side = np.where(self.reduced < 0, -1.0, 1.0)  # +1 at the lower bound, -1 at the upper, 0 basic
        self.side[:, self.activities :] = 0.0
        self.stuck = np.zeros(count)  # by how much a problem with no solution misses one
        self.stuck_row = np.zeros(count, dtype=np.intp)

    @property
    def prices(self) -> Array:
        """The multipliers of A z = y. They are dual feasible at every step, so any bound from them holds."""
        return self.worth + self.reduced[:, self.activities :]

    def solution(self) -> Array:
        """Flows, then demands."""
        values = np.where(self.side < 0, self.upper, self.lower) * np.abs(self.side)
        np.put_along_axis(values, self.basis, -np.einsum("nij,nj->ni", self.tableau, values), axis=1)
        return values

    def demand(self) -> Array:
        columns = slice(self.activities, None)
        return np.clip(self.solution()[:, columns], self.lower[:, columns], self.upper[:, columns])

    def solve(self, rows: Indices | None = None) -> None:
        """Restore optimality after a change of `lower` or `upper`, in all problems or in some."""
        rows = np.arange(len(self.basis)) if rows is None else rows
        self.stuck[rows] = 0.0
        whole = (self.tableau, self.reduced, self.side, self.basis, self.lower, self.upper)
        state = [array.take(rows, axis=0) for array in whole]
        for pivots in range(MAX_PIVOTS):
            tableau, _, side, basis, lower, upper = state
            each = np.arange(len(rows))
            value = -np.einsum("nij,nj->ni", tableau, np.where(side < 0, upper, lower * side))
            flat = basis + (each * side.shape[1])[:, None]
            over = value - upper.take(flat)
            excess = np.maximum(over, lower.take(flat) - value)
            urgency = excess if pivots < CYCLING else (excess > FLOW_TOLERANCE) / (1.0 + basis)
            row = urgency.argmax(axis=1)
            worst = excess[each, row]
            going = np.flatnonzero(worst > FLOW_TOLERANCE)
            if not len(going):
                return
            row = row[going]
            direction = np.where(over[going, row] > 0, 1.0, -1.0)
            effect = tableau[going, row] * side[going] * direction[:, None]
            movable = effect > PIVOT_TOLERANCE
            possible = movable.any(axis=1)
            if not possible.all():
                failed = going[~possible]
                self.stuck[rows[failed]], self.stuck_row[rows[failed]] = worst[failed], row[~possible]
                going, row, direction = going[possible], row[possible], direction[possible]
                effect, movable = effect[possible], movable[possible]
            rows, state = rows[going], [array.take(going, axis=0) for array in state]
            # The small addition prefers a large pivot among ties.
            ratio = (np.abs(state[1]) + 1e-14) / np.where(movable, effect, 1e-100)
            _pivot(*state[:4], row, ratio.argmin(axis=1), direction)
            self.tableau[rows], self.reduced[rows], self.side[rows], self.basis[rows] = state[:4]
        raise SolverError("The operation problem did not converge. Check for extreme efficiencies or prices.")

    def resolve(self, rows: Indices, columns: Indices, caps: Array) -> Array:
        """Give some problems new caps, solve them, and return their prices."""
        self.upper[rows[:, None], columns] = caps
        for start in range(0, len(rows), CHUNK):
            self.solve(rows[start : start + CHUNK])
        return self.worth.take(rows, axis=0) + self.reduced.take(rows, axis=0)[:, self.activities :]

    def take(self, rows: Indices) -> Dispatch:
        """A copy of some problems, with their bases. Rows may repeat."""
        part = copy(self)
        vars(part).update({name: a[rows] for name, a in vars(self).items() if isinstance(a, np.ndarray)})
        return part

    def prefer(self, worth: Array) -> None:
        """Among the optimal solutions just found, move to the one whose demand is worth most."""
        fixed = np.abs(self.reduced) > PRICE_TOLERANCE
        bound = np.where(self.side < 0, self.upper, self.lower)
        self.lower, self.upper = np.where(fixed, bound, self.lower), np.where(fixed, bound, self.upper)
        cost = np.hstack([np.zeros((len(worth), self.activities)), -worth])
        self.reduced = cost - np.einsum("ni,nij->nj", np.take_along_axis(cost, self.basis, 1), self.tableau)
        self.side = np.where(self.reduced < -PRICE_TOLERANCE, -1.0, 1.0) * np.abs(self.side)
        self.worth = worth
        self.solve()


def _pivot(
    tableau: Array,
    reduced: Array,
    side: Array,
    basis: Indices,
    row: Indices,
    column: Indices,
    direction: Array,
) -> None:
    each = np.arange(len(row))
    entering = tableau[each, :, column]
    pivot_row = tableau[each, row] / entering[each, row][:, None]
    tableau -= np.einsum("ni,nj->nij", entering, pivot_row)
    tableau[each, row] = pivot_row
    reduced -= reduced[each, column][:, None] * pivot_row
    side[each, basis[each, row]] = -direction
    side[each, column] = 0.0
    basis[each, row] = column

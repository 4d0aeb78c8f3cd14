"""The designs among which a plant and its rivals are chosen."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy

import numpy as np

from robust_core.model.demand import Array, Indices
from robust_core.model.plant import Loss, Plant
from robust_core.model.system import LARGEST, Periods
from robust_core.solvers.search import supply
from robust_core.solvers.search.bases import can_enumerate
from robust_core.solvers.search.dispatch import Dispatch
from robust_core.solvers.search.polytope import Polytope
from robust_core.solvers.unbounded import ABSURD_SIZE, HORIZON, unbounded_profit

FEW_ROWS = 60  # of more, few ever bind
AT_ONCE = 2  # of the rows that a design breaks, so many are added
# Of the peak demand. A given design that misses a row by more has part of a unit, of which no more is lost.
MOST_ROUNDING = 1e-4


class Space:
    """F with its whole units relaxed: `least` <= x <= `greatest` and `rows` @ x >= `needs`.

    Where there are many rows, or too many to list, they are added as designs are found to break them.
    """

    def __init__(self, plant: Plant, periods: Periods, corners: Periods) -> None:
        self.plant, self.periods, self.corners = plant, periods, corners
        self.sizing = sizing = plant.sizing
        self.certain = periods.certain and plant.prices_known
        self.largest = sizing.rounded(np.minimum(sizing.greatest, LARGEST), -1)
        self.empty = self._unsupplied(self.largest) is not None
        useful = self._useful_sizes()
        self._unlimited = np.append(useful >= LARGEST, np.zeros(len(sizing.flagged), dtype=bool))
        enough = np.append(np.where(useful >= LARGEST, HORIZON, useful), np.ones(len(sizing.flagged)))
        self.greatest = np.clip(sizing.rounded(enough, +1), sizing.least, sizing.greatest)
        # More of what costs nothing is never worse.
        self.free = (plant.size_cost == 0) & (plant.fixed_cost == 0)
        self.free = np.append(self.free, self.free[sizing.flagged])
        self.greatest = np.where(self.free & (sizing.greatest < LARGEST), sizing.greatest, self.greatest)
        self.greatest = sizing.decisions(self.greatest)
        self.least = np.where(self.free, self.greatest, sizing.least)
        self.complete = can_enumerate(plant.net_output)
        self.rows, self.needs = sizing.links(self.greatest)
        self._links = len(self.needs)
        if self.complete:
            self._listed = self._through_losses(lambda plant, corners, _: supply.inequalities(plant, corners))
            if len(self._listed[1]) <= FEW_ROWS:
                self._add_rows(*self._listed)
        self._refuse_free(self.least)

    def on(self, periods: Periods) -> Space:
        """The same designs, costed on other periods."""
        other = copy(self)
        other.periods = periods
        return other

    def inequalities(self, start: int) -> tuple[Array, Array]:
        """The rows from `start` on, as upper limits on a design followed by one more coordinate."""
        rows = np.zeros((len(self.needs) - start, len(self.least) + 1))
        rows[:, :-1] = -self.rows[start:]
        return rows, -self.needs[start:]

    def add_rows_to(self, region: Polytope, given: int) -> int:
        """Add the rows that a region lacks, having been `given` so many. Returns how many it then has."""
        if given < len(self.needs):
            region.add(*self.inequalities(given))
        return len(self.needs)

    def contains(self, capacity: Array) -> bool:
        if (self.rows @ capacity < self.needs - supply.ROUNDING).any():
            return False
        cuts = self._violated_rows(capacity, supply.ROUNDING, AT_ONCE)
        if cuts is None:
            return True
        self._add_rows(*cuts)
        return bool((cuts[0] @ capacity >= cuts[1] - supply.ROUNDING).all())

    def repaired(self, capacity: Array, given: bool = False) -> Array:
        """A design that is a rounding error short of F, raised into it. A `given` one need not stay whole."""
        plant, sizing = self.plant, self.sizing
        sizes = capacity[: sizing.items]
        capacity = sizing.decisions(np.where(sizes < plant.min_size + 1e-12, plant.min_size, sizes))
        if cuts := self._violated_rows(capacity, 1e-15):
            self._add_rows(*cuts)
        movable = np.append(given | (plant.unit_size == 0), np.zeros(len(sizing.flagged), dtype=bool))
        movable[sizing.flagged] &= capacity[sizing.items :] > 0
        for row in np.flatnonzero(self.rows @ capacity < self.needs - 1e-15):
            missing = self.needs[row] - self.rows[row] @ capacity
            room = self.rows[row] * (movable & (capacity < np.append(plant.max_size, sizing.flagged * 0)))
            step = room * (capacity > 0) if room @ capacity > 0 else room
            if row >= self._links and 0 < missing < MOST_ROUNDING and step.any():
                capacity = capacity + step * missing / (step @ step)
                capacity[: sizing.items] = np.minimum(capacity[: sizing.items], plant.max_size)
        return capacity

    def _add_rows(self, rows: Array, needs: Array) -> None:
        self.rows, self.needs = np.vstack([self.rows, rows]), np.concatenate([self.needs, needs])

    def _violated_rows(
        self, capacity: Array, by: float, most: int | None = None
    ) -> tuple[Array, Array] | None:
        """Rows that a design breaks, if they may not all be known."""
        if not self.complete:
            return self._unsupplied(capacity)
        rows, needs = self._listed
        if len(needs) <= FEW_ROWS or (missing := needs - rows @ capacity).max() <= by:
            return None
        worst = np.argsort(-missing)[: (missing > by).sum()][:most]
        return rows[worst], needs[worst]

    def _unsupplied(self, capacity: Array) -> tuple[Array, Array] | None:
        """Inequalities of F that a design breaks in any outage, if it falls short in one."""
        short = []

        def violated(plant: Plant, corners: Periods, loss: Loss) -> tuple[Array, Array] | None:
            matrix, constant = self.plant.remaining(loss)
            short.append(supply.violated(plant, corners, matrix @ capacity + constant))
            return short[-1]

        cuts = self._through_losses(violated)
        return cuts if any(short) else None

    def _through_losses(
        self, rows_of: Callable[[Plant, Periods, Loss], tuple[Array, Array] | None]
    ) -> tuple[Array, Array]:
        """Inequalities in the sizes that remain in each loss, as inequalities in the decisions."""
        rows, needs, plant = [self.sizing.capital[:0]], [np.zeros(0)], self.plant
        for loss in plant.losses:
            if found := rows_of(plant.during(loss), self.corners.during(loss), loss):
                matrix, constant = (part[: len(plant.sized)] for part in plant.remaining(loss))
                rows.append(found[0] @ matrix)
                needs.append(found[1] - found[0] @ constant)
        return supply.hardest(np.vstack(rows), np.concatenate(needs))

    @property
    def plausible(self) -> Array:
        """The greatest decisions that are not refused."""
        limit = np.maximum(ABSURD_SIZE, 2 * (self.sizing.least + self.sizing.step))
        return np.where(self._unlimited, self.sizing.rounded(limit, -1), np.inf)

    def absurd(self, capacity: Array) -> Indices:
        return np.flatnonzero(capacity[: len(self._unlimited)] > self.plausible * (1 + 1e-9))

    def _refuse_free(self, capacity: Array) -> None:
        """What costs nothing is taken at the most that could run, so that must have a limit."""
        if len(absurd := self.absurd(capacity)):
            raise unbounded_profit(self.plant, absurd)

    def _useful_sizes(self, charging: Array | float = 0.0) -> Array:
        """The size beyond which each item could never run, whatever the demand and the other sizes."""
        plant, count = self.plant, len(self.plant.sized)
        if not count:
            return np.zeros(0)
        reward = -np.eye(len(plant.activities))[plant.sized]
        high = np.tile(self.corners.high.max(axis=0) + charging, (count, 1))
        anytime = Periods(
            np.ones(count), high, 0 * high, high, reward, np.ones((count, count)), np.zeros(count)
        )
        dispatch = Dispatch(plant, anytime)
        dispatch.solve(plant.max_size)
        flow = dispatch.flows[np.arange(count), plant.sized]
        shares = np.vstack([self.periods.availability, self.corners.availability])
        scarcest = np.where(shares > 0, shares, np.inf).min(axis=0)
        useful = np.append(np.maximum(flow, 0.0) / scarcest, np.zeros(len(plant.stores)))
        for item in {plant.items.index(loss.unit_of) for loss in plant.losses if loss.unit_of}:
            useful[item] += max(plant.existing[item], plant.unit_size[item])
        least_new = plant.existing + plant.min_new_size
        return np.where(
            np.maximum(useful, plant.min_size) > plant.existing, np.maximum(useful, least_new), useful
        )

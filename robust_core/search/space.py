"""The designs among which a plant and its rivals are chosen."""

from __future__ import annotations

from copy import copy
from dataclasses import replace

import numpy as np

from robust_core.model.demand import Array
from robust_core.model.errors import InputError
from robust_core.model.findings import Setting, fault
from robust_core.model.plant import Plant
from robust_core.model.system import LARGEST, Periods
from robust_core.search import supply
from robust_core.search.bases import can_enumerate
from robust_core.search.dispatch import Dispatch

# In units of the peak demand.
HORIZON = 1e4  # how far the search looks where nothing limits an item's flow
ABSURD_SIZE = HORIZON / 10  # such an item is refused beyond this, so the horizon never decides a result


class Space:
    """F: `least` <= x <= `greatest` and `rows` @ x >= `needs`.

    For a plant too large to list all rows, they are added as designs are found to break them.
    """

    def __init__(self, plant: Plant, periods: Periods, corners: Periods) -> None:
        self.plant, self.periods, self.corners = plant, periods, corners
        self.largest = np.minimum(plant.max_size, LARGEST)
        self.empty = supply.violated(plant, corners, self.largest) is not None
        useful = self._useful_sizes()
        self._unlimited = useful >= LARGEST
        self.greatest = np.clip(np.where(self._unlimited, HORIZON, useful), plant.min_size, plant.max_size)
        # More of what costs nothing is never worse.
        self.free = plant.size_cost == 0
        self.greatest = np.where(self.free & (plant.max_size < LARGEST), plant.max_size, self.greatest)
        self.least = np.where(self.free, self.greatest, plant.min_size)
        self.complete = can_enumerate(plant.net_output)
        self.rows, self.needs = np.zeros((0, len(plant.sized))), np.zeros(0)
        if self.complete:
            self.rows, self.needs = supply.inequalities(plant, corners)
        self.refuse_absurd(self.least)

    @property
    def bounded_plant(self) -> Plant:
        """The plant with the sizes that cost nothing settled."""
        greatest = np.where(self.free, self.greatest, self.plant.max_size)
        return replace(self.plant, min_size=self.least, max_size=greatest)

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

    def admits(self, capacity: Array) -> bool:
        if (self.rows @ capacity < self.needs - supply.ROUNDING).any():
            return False
        broken = None if self.complete else supply.violated(self.plant, self.corners, capacity)
        if broken is None:
            return True
        self.rows, self.needs = np.vstack([self.rows, broken[0]]), np.concatenate([self.needs, broken[1]])
        return bool((broken[0] @ capacity >= broken[1] - supply.ROUNDING).all())

    def topped_up(self, capacity: Array) -> Array:
        """A design that is a rounding error short of F, raised into it."""
        capacity = np.where(capacity < self.plant.min_size + 1e-12, self.plant.min_size, capacity)
        for row in np.flatnonzero(self.rows @ capacity < self.needs - 1e-15):
            missing = self.needs[row] - self.rows[row] @ capacity
            room = self.rows[row] * (capacity < self.plant.max_size)
            step = room * (capacity > 0) if room @ capacity > 0 else room
            if missing > 0 and step.any():
                capacity = np.minimum(capacity + step * missing / (step @ step), self.plant.max_size)
        return capacity

    def refuse_absurd(self, capacity: Array) -> None:
        absurd = self._unlimited & (capacity > np.maximum(ABSURD_SIZE, 2 * self.plant.min_size))
        if absurd.any():
            text = (
                f"The best size is more than {ABSURD_SIZE:,.0f} times the peak demand, because it costs "
                "nothing or earns more than it costs however large it is. Check its costs and prices."
            )
            limit = "To cap it, or the sale that it feeds"
            keys = (self.plant.keys[item] for item in np.flatnonzero(absurd))
            raise InputError(
                *(fault(text, Setting(f"{key}.max_size", when=limit, ask="SIZE"), key=key) for key in keys)
            )

    def _useful_sizes(self) -> Array:
        """The size beyond which each item could never run, whatever the demand and the other sizes."""
        plant, count = self.plant, len(self.plant.sized)
        if not count:
            return np.zeros(0)
        reward = -np.eye(len(plant.activities))[plant.sized]
        high = np.tile(self.corners.high.max(axis=0), (count, 1))
        anytime = Periods(
            np.ones(count), high, 0 * high, high, reward, np.ones((count, count)), np.zeros(count)
        )
        dispatch = Dispatch(plant, anytime)
        dispatch.solve(plant.max_size)
        flow = dispatch.values[np.arange(count), plant.sized]
        shares = np.vstack([self.periods.availability, self.corners.availability])
        scarcest = np.where(shares > 0, shares, np.inf).min(axis=0)
        return np.maximum(flow, 0.0) / scarcest

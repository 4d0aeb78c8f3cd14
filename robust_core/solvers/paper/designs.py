"""The set F of designs that supply the whole range, by way of the paper's growing set B (Eqs. A14, A16)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import cvxpy as cp
import numpy as np

from robust_core.model.demand import Array, Indices
from robust_core.model.plan import Timetable
from robust_core.model.plant import Loss, Plant
from robust_core.model.system import LARGEST, Periods
from robust_core.problems.fixed import least_shortfall
from robust_core.problems.primal import operation
from robust_core.problems.solver import solve
from robust_core.problems.timetables import safest_timetable
from robust_core.solvers.unbounded import ABSURD_SIZE, HORIZON, unbounded_profit

SHORT = 1e-9  # of the peak demand


class Designs:
    """`guarded` is the extreme corners of the range; with stores, whole days with their ranges."""

    def __init__(self, plant: Plant, periods: Periods, guarded: Periods) -> None:
        self._given, self._guarded = plant, guarded
        self._shares = np.vstack([periods.availability, guarded.availability])
        self._set_b = {0} if plant.stores else set(guarded.middle.argmax(axis=0).tolist())
        self._free = (plant.size_cost == 0) & (plant.fixed_cost == 0)
        # A store can use any flow, so with one only costs limit a size.
        useful = np.full(len(plant.items), np.inf) if plant.stores else self._useful_sizes(0.0)
        self._unlimited = (useful >= LARGEST) & (plant.max_size >= LARGEST)
        enough = np.maximum(np.where(useful < LARGEST, useful, HORIZON), plant.min_size) + plant.unit_size
        self.plant = replace(plant, max_size=np.where(plant.max_size < LARGEST, plant.max_size, enough))

    @property
    def set_b(self) -> Periods:
        known = np.array(sorted(self._set_b))
        return self._guarded.on_days(known) if self.plant.stores else self._guarded.take(known)

    def within(
        self, solved: Callable[[Periods], tuple[Array, float]], tidy: bool = True
    ) -> tuple[Array, float]:
        """Solve for a design and a value that supply the set B, until the design supplies everything."""
        while True:
            design, value = solved(self.set_b)
            design = self.tidied(design) if tidy else design
            if not self.learns_from(design):
                return design, value

    def learns_from(self, design: Array) -> bool:
        """Add to B what a design falls shortest of (Eq. A16). Returns whether any is new."""
        plant, before = self.plant.as_built(design), len(self._set_b)
        for loss in plant.losses:
            if plant.stores:
                unmet = self.timetable(design, loss)[1]
            else:
                unmet = least_shortfall(plant, self._guarded, design, loss)
            self._set_b |= set(unmet.argmax(axis=0)[unmet.max(axis=0) > SHORT].tolist())
        return len(self._set_b) > before

    def timetable(self, design: Array, loss: Loss) -> tuple[Timetable, Array]:
        plant = self.plant.as_built(design)
        return safest_timetable(plant, self._guarded, design[: len(plant.sizing.cost)], loss)

    def tidied(self, design: Array) -> Array:
        """Without rounding errors, and with as much as could ever run of whatever costs nothing."""
        plant, sizing, items = self._given, self._given.sizing, len(self._given.items)
        sizes = np.where(design[:items] < plant.min_size + 1e-9, plant.min_size, design[:items])
        if self._free.any():
            rates = sizes[plant.store_items] / plant.storage.hours
            useful = np.minimum(self._useful_sizes(rates @ plant.storage.carrier), HORIZON)
            useful[plant.store_items] = HORIZON
            whole = sizing.rounded(sizing.decisions(np.maximum(useful, sizing.least[:items])), +1)[:items]
            sizes = np.where(
                self._free, np.where(plant.max_size < LARGEST, sizing.greatest[:items], whole), sizes
            )
        absurd = self._unlimited & (sizes > np.maximum(ABSURD_SIZE, 2 * (plant.min_size + plant.unit_size)))
        if absurd.any():
            raise unbounded_profit(plant, np.flatnonzero(absurd))
        # A hair more keeps a design from resting on the very edge of a last resort.
        roomy = (plant.unit_size == 0) & (sizes > plant.min_size)
        sizes = np.where(roomy, np.minimum(sizes * (1 + 1e-13), plant.max_size), sizes)
        return np.concatenate([sizing.decisions(sizes)[: sizing.flags.stop], design[sizing.flags.stop :]])

    def _useful_sizes(self, charging: Array | float) -> Array:
        """The size beyond which each item could never run, whatever the demand and the other sizes."""
        plant, count = self._given, len(self._given.sized)
        useful = np.zeros(len(plant.items))
        if count:
            high = np.tile(self._guarded.high.max(axis=0) + charging, (count, 1))
            anytime = replace(
                self._guarded.take(np.zeros(count, np.intp)), availability=np.ones((count, count))
            )
            demand = cp.Variable(high.shape, bounds=[0 * high, high])
            running = operation(plant, anytime, np.minimum(plant.max_size, 100 * LARGEST), demand)
            own = running.flow[np.arange(count), plant.sized]
            solve(cp.Problem(cp.Maximize(cp.sum(own)), running.constraints))
            useful[:count] = own.value / np.where(self._shares > 0, self._shares, np.inf).min(axis=0)
        for item in {plant.items.index(loss.unit_of) for loss in plant.losses if loss.unit_of}:
            useful[item] += max(plant.existing[item], plant.unit_size[item])
        built = np.maximum(useful, plant.min_size) > plant.existing
        return np.where(built, np.maximum(useful, plant.existing + plant.min_new_size), useful)


def every_day(plant: Plant, days: Periods, sizes: Array) -> list[Indices]:
    """With no quick way to tell the hard days, all are tried."""
    return [np.unique(days.day)] * len(plant.losses)

"""A design's annual cost, planes under it, and the cheapest design for one demand (Eq. A1).

Any dual feasible prices π give a plane under the annual cost:  cost(x, y) >= C·x + Σ d (π·y - ν(π)·x).
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from robust_core.model.bounds import Clock
from robust_core.model.demand import Array
from robust_core.model.errors import InputError
from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.solvers.sampling import WORTH_SAMPLING, sample_of
from robust_core.solvers.search.cutting_planes import CuttingPlanes, Minimum, Planes
from robust_core.solvers.search.dispatch import Dispatch
from robust_core.solvers.search.kernels.costs import add_rents
from robust_core.solvers.search.space import Space
from robust_core.solvers.search.supply import ROUNDING


class Costs:
    """The annual cost of any design under any demand."""

    def __init__(self, plant: Plant, periods: Periods) -> None:
        self.plant, self.periods, self._sunk = plant, periods, plant.sunk_cost
        self._dispatch = Dispatch(plant, periods)
        self._outputs, self._every = -self._dispatch.tableau[0], np.arange(len(periods))

    def planes(self, capacity: Array, demands: Array) -> Planes:
        """For each of some demands, the plane under its annual cost that touches it at this design.

        `demands` is periods × demands × carriers.
        """
        dispatch, (periods, count, _), items = self._dispatch, demands.shape, len(self.plant.sized)
        sums = np.zeros((2, count, self._outputs.shape[1]))  # one for each half of the periods
        given = capacity, self._outputs, dispatch.tableaux, dispatch.cost, demands, self.periods.hours
        dispatch.run(
            lambda part: add_rents(self._every[part], sums[int(bool(part.start))], *given),
            periods // 2,
            periods * (1 + count) / 2,
        )
        slopes, total = np.tile(self.plant.sizing.cost, (count, 1)), sums[0] + sums[1]
        slopes[:, :items] -= total[:, :items]
        return slopes, total[:, -1] - self._sunk

    def at(self, capacity: Array, demand: Array) -> float:
        """From the flows: beside a last resort, a plane's value is a small difference of large numbers."""
        dispatch = self._dispatch
        dispatch.set_range(demand, demand)
        dispatch.solve(capacity)
        running = self.periods.hours @ (dispatch.cost * np.maximum(dispatch.values, 0.0))
        return float(self.plant.sizing.cost @ capacity + running.sum() - self._sunk)

    @property
    def supplied(self) -> bool:
        """Whether the design last priced by `at` could meet its demand."""
        return bool(self._dispatch.infeasibility.max() <= ROUNDING)


def best_running(plant: Plant, periods: Periods, capacity: Array, demand: Array) -> tuple[Array, Array]:
    """The cheapest flows, and their marginal prices."""
    dispatch = Dispatch(plant, periods)
    dispatch.set_range(demand, demand)
    dispatch.solve(capacity)
    return dispatch.flows, dispatch.prices


def any_design(space: Space) -> Array:
    """The design in F whose sizes cost least."""
    return CuttingPlanes(space, lambda _: (space.sizing.cost[None], np.zeros(1)), Clock()).any_design()


def cheapest(
    space: Space, demand: Array, start: Array, radius: float, tolerance: float, clock: Clock
) -> Minimum:
    """The design in F with the least annual cost for one demand (Eqs. A1, A3)."""
    planes = partial(Costs(space.plant, space.periods).planes, demands=demand[:, None].copy())
    return CuttingPlanes(space, planes, clock).minimise(start, radius, tolerance)


def ordinary_design(space: Space, demand: Array, clock: Clock, rough: bool) -> Array:
    start, radius = any_design(space), 0.1
    if len(demand) > WORTH_SAMPLING:
        few = sample_of(replace(space.periods, middle=demand))
        with suppress(InputError):  # a sample may earn without limit where the year does not
            start, radius = ordinary_design(space.on(few), few.middle, clock, rough=True), 0.01
            if rough:
                return start
    return space.repaired(cheapest(space, demand, start, radius, 1e-4 if rough else 1e-12, clock).capacity)

"""The best design against given demands (Eqs. 4 and A1), by cutting planes in the capacities alone.

Any dual feasible prices π give a plane under the annual cost:  cost(x, y) >= C·x + Σ d (π·y - ν(π)·x).
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from robust_core.model.bounds import Clock
from robust_core.model.demand import Array
from robust_core.model.errors import SolverError
from robust_core.model.system import System
from robust_core.search.dispatch import Dispatch
from robust_core.search.polytope import Polytope
from robust_core.search.regimes import rents
from robust_core.search.space import Space
from robust_core.search.supply import ROUNDING

LIFT = 10.0  # cost is the polytope's last coordinate, stretched so that its slopes are about 1
ANY_COST = 1e9
MAX_CUTS = 3000

Planes = tuple[Array, Array]  # slopes, constants


class Least(NamedTuple):
    """The best design met, its value, and a bound below which no design in F goes."""

    capacity: Array
    value: float
    bound: float


class Costs:
    """The annual cost of any design under any demand."""

    def __init__(self, space: Space | System) -> None:
        self.plant, self.periods = space.plant, space.periods
        self._dispatch = Dispatch(self.plant, self.periods)

    def planes(self, capacity: Array, demands: list[Array]) -> Planes:
        """For each demand, the plane under its annual cost that touches it at this design."""
        plant, periods = self.plant, self.periods
        earned, constants = [], []
        for demand in demands:
            self._dispatch.set_range(demand, demand)
            self._dispatch.solve(capacity)
            price = self._dispatch.prices
            earned.append(periods.hours @ (rents(plant, periods.running_cost, price) * periods.availability))
            constants.append((periods.hours @ (price * demand)).sum())
        return plant.size_cost - np.array(earned), np.array(constants) - plant.sunk_cost

    def at(self, capacity: Array, demand: Array) -> float:
        slopes, constants = self.planes(capacity, [demand])
        return float(constants[0] + slopes[0] @ capacity)

    @property
    def supplied(self) -> bool:
        """Whether the last design priced could meet its demand."""
        return bool(self._dispatch.stuck.max() <= ROUNDING)


def cost_at_middle(system: System, sizes: Array) -> float | None:
    """The annual cost in the system's own units, or None if some period cannot be supplied."""
    scaled = system.normalised
    costs = Costs(scaled)
    cost = costs.at(sizes * (system.flow_unit / scaled.flow_unit), scaled.periods.middle)
    return cost * scaled.money_unit / system.money_unit if costs.supplied else None


class Envelope:
    """The greatest of the planes known to lie under a convex function, over F."""

    def __init__(self, space: Space) -> None:
        self.space, self._supply_rows = space, 0
        downward = -np.eye(len(space.least) + 1)[-1:]
        low, high = np.append(space.least, -ANY_COST), np.append(space.greatest, ANY_COST)
        self._region = Polytope.box(low, high, downward)

    def add(self, slopes: Array, constants: Array) -> None:
        self._region.add(np.column_stack([LIFT * slopes, np.full(len(slopes), -1.0)]), -LIFT * constants)

    def lowest(self, centre: Array, radius: float = np.inf) -> tuple[Array, float]:
        """Its lowest point within `radius` of a design in F, and a bound on it there."""
        space, region = self.space, self._region
        while True:
            if self._supply_rows < len(space.needs):
                region.add(*space.inequalities(self._supply_rows))
                self._supply_rows = len(space.needs)
            region.low[:-1] = np.maximum(centre - radius, space.least)
            region.high[:-1] = np.minimum(centre + radius, space.greatest)
            found = region.maximise()
            if found is None and radius < np.inf:
                radius = np.inf
                continue
            if found is not None:
                capacity = np.minimum(np.maximum(found[1][0], region.low), region.high)[:-1]
                if space.admits(capacity):
                    return capacity, float(-found[0][0] / LIFT)
            if self._supply_rows == len(space.needs):
                raise SolverError(
                    "The cutting planes failed. Look for values many orders of magnitude apart."
                )

    def minimise(
        self,
        planes_at: Callable[[Array], Planes],
        start: Array,
        radius: float,
        tolerance: float,
        clock: Clock,
    ) -> Least:
        """Add planes until the least is known to within `tolerance`. Steps stay near the best so far."""
        best = trial = np.clip(start, self.space.least, self.space.greatest)
        value = np.inf
        for _ in range(MAX_CUTS):
            slopes, constants = planes_at(trial)
            self.add(slopes, constants)
            if (reached := float((slopes @ trial + constants).max())) < value:
                radius *= 2 if np.abs(trial - best).max(initial=0.0) > 0.99 * radius else 1
                best, value = trial, reached
            previous, (trial, lower) = trial, self.lowest(best, radius)
            if lower >= value - tolerance:
                trial, lower = self.lowest(best)
                if lower < value - tolerance:
                    radius *= 4
                    trial = best + (trial - best) * radius / np.abs(trial - best).max(initial=radius)
                else:
                    return Least(best, value, lower)
            if clock.expired or (trial == previous).all():
                break
        return Least(best, value, self.lowest(best)[1])


def any_design(space: Space) -> Array:
    """The design in F whose sizes cost least."""
    envelope = Envelope(space)
    envelope.add(space.plant.size_cost[None], np.zeros(1))
    return envelope.lowest(space.least)[0]


def cheapest(
    space: Space, costs: Costs, demand: Array, start: Array, radius: float, tolerance: float, clock: Clock
) -> Least:
    """The design in F with the least annual cost for one demand (Eqs. A1, A3)."""
    return Envelope(space).minimise(
        lambda trial: costs.planes(trial, [demand]), start, radius, tolerance, clock
    )


class Master:
    """The design with the least regret against the worst cases found so far (Eq. 4)."""

    def __init__(self, space: Space, costs: Costs) -> None:
        self._envelope, self._costs = Envelope(space), costs
        self._demands: list[Array] = []
        self._rival_costs: list[float] = []

    def add(self, demand: Array, rival_cost: float) -> None:
        self._demands.append(demand)
        self._rival_costs.append(rival_cost)

    def solve(self, start: Array, tolerance: float, clock: Clock) -> Least:
        return self._envelope.minimise(self._planes, start, 0.02, tolerance, clock)

    def _planes(self, capacity: Array) -> Planes:
        slopes, constants = self._costs.planes(capacity, self._demands)
        return slopes, constants - self._rival_costs

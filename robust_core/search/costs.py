"""The best design against given demands and prices (Eqs. 4 and A1), by planes in the capacities alone.

Any dual feasible prices π give a plane under the annual cost:  cost(x, y) >= C·x + Σ d (π·y - ν(π)·x).
"""

from __future__ import annotations

import numpy as np

from robust_core.model.bounds import Clock, Scenario
from robust_core.model.demand import Array
from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.search.compiled import Matrix, Vector, kernel
from robust_core.search.dispatch import Dispatch
from robust_core.search.envelope import Envelope, Least, Planes
from robust_core.search.space import Space
from robust_core.search.supply import ROUNDING


class Costs:
    """The annual cost of any design under any demand."""

    def __init__(self, plant: Plant, periods: Periods) -> None:
        self.plant, self.periods, self._sunk = plant, periods, plant.sunk_cost
        self._dispatch = Dispatch(plant, periods)
        self._availability = np.ascontiguousarray(periods.availability)
        self._sized = plant.net_output.T[plant.sized].copy(), periods.running_cost[:, plant.sized].copy()

    def plane(self, capacity: Array, demand: Array) -> tuple[Array, float]:
        """The slope and constant of the plane under the annual cost that touches it at this design."""
        dispatch = self._dispatch
        dispatch.set_range(demand, demand)
        dispatch.solve(capacity)
        prices, hours = dispatch.prices, self.periods.hours
        slope = _less_rents(self.plant.sizing.cost, prices, *self._sized, self._availability, hours)
        return slope, float((hours @ (prices * demand)).sum() - self._sunk)

    def at(self, capacity: Array, demand: Array) -> float:
        slope, constant = self.plane(capacity, demand)
        return float(constant + slope @ capacity)

    @property
    def supplied(self) -> bool:
        """Whether the last design priced could meet its demand."""
        return bool(self._dispatch.stuck.max() <= ROUNDING)


@kernel
def _less_rents(
    size_cost: Vector, prices: Matrix, outputs: Matrix, costs: Matrix, availability: Matrix, hours: Vector
) -> Vector:
    """C - Σ d ν(π). The rents come from the prices, not the tableau, so that drift cannot raise a bound."""
    slope = size_cost.copy()
    for t in range(len(hours)):
        for item in range(len(outputs)):
            profit = -costs[t, item]
            for i in range(prices.shape[1]):
                profit += prices[t, i] * outputs[item, i]
            slope[item] -= hours[t] * max(profit, 0.0) * availability[t, item]
    return slope


def best_running(plant: Plant, periods: Periods, capacity: Array, demand: Array) -> tuple[Array, Array]:
    """The cheapest flows, and their marginal prices."""
    dispatch = Dispatch(plant, periods)
    dispatch.set_range(demand, demand)
    dispatch.solve(capacity)
    return dispatch.flows, dispatch.prices


def middle_cost(plant: Plant, periods: Periods, sizes: Array) -> float | None:
    """The annual cost at the middle demand, or None if some period cannot be supplied."""
    costs = Costs(plant, periods)
    cost = costs.at(plant.sizing.decisions(sizes), periods.middle)
    return cost if costs.supplied else None


def any_design(space: Space) -> Array:
    """The design in F whose sizes cost least."""
    return Envelope(space, lambda _: (space.sizing.cost[None], np.zeros(1)), Clock()).anywhere()


def cheapest(
    space: Space, demand: Array, start: Array, radius: float, tolerance: float, clock: Clock
) -> Least:
    """The design in F with the least annual cost for one demand (Eqs. A1, A3)."""
    costs = Costs(space.plant, space.periods)

    def planes(trial: Array) -> Planes:
        slope, constant = costs.plane(trial, demand)
        return slope[None], np.array([constant])

    return Envelope(space, planes, clock).minimise(start, radius, tolerance)


class Master:
    """The design with the least regret against the worst cases found so far (Eq. 4)."""

    def __init__(self, space: Space, clock: Clock) -> None:
        self.space, self._envelope = space, Envelope(space, self._planes, clock)
        self._costs: dict[tuple[float, ...], Costs] = {}
        self._new: list[Scenario] = []
        # For each case: its costs, its demand, what its capital costs add to a slope, and its rival's cost.
        self._cases: list[tuple[Costs, Array, Array, float]] = []

    def add(self, case: Scenario) -> None:
        self._new.append(case)

    def solve(self, start: Array, tolerance: float) -> Least:
        space = self.space
        while self._new:
            case = self._new.pop()
            if (shifts := case.prices.shifts) not in self._costs:
                self._costs[shifts] = Costs(space.plant, space.periods.at(shifts))
            costs, extra = self._costs[shifts], space.sizing.cost_at(case.prices.capital) - space.sizing.cost
            self._cases.append(
                (costs, case.demand, extra, costs.at(case.rival, case.demand) + float(extra @ case.rival))
            )
        return self._envelope.minimise(start, 0.02, tolerance)

    def _planes(self, capacity: Array) -> Planes:
        slopes, constants = np.empty((len(self._cases), len(capacity))), np.empty(len(self._cases))
        for row, (costs, demand, extra, rival_cost) in enumerate(self._cases):
            slope, constant = costs.plane(capacity, demand)
            slopes[row], constants[row] = slope + extra, constant - rival_cost
        return slopes, constants

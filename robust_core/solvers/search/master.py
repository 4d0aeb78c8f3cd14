"""The lower bound (Eq. 4), by planes in the capacities alone."""

from __future__ import annotations

import numpy as np

from robust_core.model.bounds import Clock, Scenario
from robust_core.model.demand import Array
from robust_core.solvers.search.costs import Costs
from robust_core.solvers.search.cutting_planes import CuttingPlanes, Minimum, Planes
from robust_core.solvers.search.space import Space


class _Cases:
    """The worst cases at one set of prices."""

    def __init__(self, costs: Costs) -> None:
        self._costs, self._sizing = costs, costs.plant.sizing
        self._demands = np.zeros((len(costs.periods), 0, len(costs.plant.carriers)))
        # For each case, what its capital costs add to a slope, and its rival's cost.
        self._extra, self._rival_costs = np.zeros((0, len(self._sizing.cost))), np.zeros(0)

    def add(self, cases: list[Scenario]) -> None:
        extra = np.array([self._sizing.cost_at(case.prices.capital) for case in cases]) - self._sizing.cost
        paid = [
            self._costs.at(case.rival, case.demand) + more @ case.rival
            for case, more in zip(cases, extra, strict=True)
        ]
        self._demands = np.hstack([self._demands, *(case.demand[:, None] for case in cases)]).copy("C")
        self._extra, self._rival_costs = np.vstack([self._extra, extra]), np.append(self._rival_costs, paid)

    def planes(self, capacity: Array) -> Planes:
        slopes, constants = self._costs.planes(capacity, self._demands)
        return slopes + self._extra, constants - self._rival_costs


class Master:
    """The design with the least regret against the worst cases found so far."""

    def __init__(self, space: Space, clock: Clock) -> None:
        self.space, self._solver = space, CuttingPlanes(space, self._planes, clock)
        self._cases: dict[tuple[float, ...], _Cases] = {}
        self._new: dict[tuple[float, ...], list[Scenario]] = {}

    def add(self, case: Scenario) -> None:
        self._new.setdefault(case.prices.shifts, []).append(case)

    def solve(self, start: Array, tolerance: float) -> Minimum:
        while self._new:
            shifts, cases = self._new.popitem()
            if shifts not in self._cases:
                self._cases[shifts] = _Cases(Costs(self.space.plant, self.space.periods.at(shifts)))
            self._cases[shifts].add(cases)
        return self._solver.minimise(start, 0.02, tolerance)

    def _planes(self, capacity: Array) -> Planes:
        slopes, constants = zip(*(cases.planes(capacity) for cases in self._cases.values()), strict=True)
        return np.concatenate(slopes), np.concatenate(constants)

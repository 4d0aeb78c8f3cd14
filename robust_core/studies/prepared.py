"""A case made ready for solving: normalised, with its decisive corners and its feasible designs."""

from __future__ import annotations

from functools import cached_property
from threading import Event

import numpy as np

from robust_core.model.bounds import Clock, Goal
from robust_core.model.case import Case
from robust_core.model.demand import Array
from robust_core.model.errors import CannotSupplyError, Shortfall
from robust_core.model.extremes import extreme_corners
from robust_core.problems.fixed import least_shortfall
from robust_core.search import Space, cost_at_middle
from robust_core.studies.options import require_case

SUPPLY_TOLERANCE = 1e-6  # of the peak demand


class Prepared:
    def __init__(self, case: Case, time_limit: float | None = None, cancel: Event | None = None) -> None:
        self.case, self.clock = require_case(case), Clock(time_limit, cancel)
        self.system = case.system.normalised
        self.plant, self.periods = self.system.plant, self.system.periods
        self.corners, self._origins = extreme_corners(self.system.guarded)

    @cached_property
    def space(self) -> Space:
        space = Space(self.plant, self.periods, self.corners)
        if space.empty:
            raise CannotSupplyError(*self.shortfalls(space.largest, tolerance=1e-12))
        return space

    def shortfalls(self, capacity: Array, tolerance: float = SUPPLY_TOLERANCE) -> tuple[Shortfall, ...]:
        """Each carrier's largest shortfall over the range, by the penalty problem (Eq. A16)."""
        unmet, demand, found = least_shortfall(self.plant, self.corners, capacity), self.case.demand, []
        for column in np.argsort(-unmet.max(axis=0)):
            carrier, worst = self.plant.carriers[column], unmet[:, column].argmax()
            if unmet[worst, column] > tolerance:
                row, count = int(self._origins[worst]), len(demand.periods)
                period = demand.periods.name(row) if row < count else demand.rows.name(row - count)
                amount = float(unmet[worst, column] * self.system.flow_unit)
                found.append(Shortfall(carrier, period, amount, self.case.spec.carriers[carrier].unit))
        return tuple(found)

    def goal(self, gap: float, capacity: Array) -> Goal:
        """Its scale is the size of the sums in the annual cost, which sales can net to nothing."""
        cost, sizes = cost_at_middle(self.system, capacity) or 0.0, self.plant.size_cost @ capacity
        return Goal(gap, max(float(sizes + abs(cost - sizes)), 1e-3), self.clock)

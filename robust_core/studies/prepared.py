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
from robust_core.model.findings import listed
from robust_core.model.plant import Loss
from robust_core.model.schema import in_words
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
        """Each carrier's largest shortfall (Eq. A16); if there is none, those in each outage."""
        found: list[tuple[float, Shortfall]] = []
        for loss in self.plant.losses:
            unmet = least_shortfall(self.plant, self.corners, capacity, loss)
            for column in np.flatnonzero(unmet.max(axis=0) > tolerance).tolist():
                worst = int(unmet[:, column].argmax())
                found.append(
                    (unmet[worst, column], self._shortfall(loss, worst, column, unmet[worst, column]))
                )
            if found and not loss.outage:
                break
        return tuple(shortfall for _, shortfall in sorted(found, key=lambda each: -each[0]))

    def _shortfall(self, loss: Loss, corner: int, column: int, unmet: float) -> Shortfall:
        case, carrier = self.case, self.plant.carriers[column]
        row, count = int(self._origins[corner]), len(case.demand.periods)
        period = case.demand.periods.name(row) if row < count else case.demand.rows.name(row - count)
        amount, unit = float(unmet * self.system.flow_unit), case.spec.carriers[carrier].unit
        return Shortfall(carrier, period, amount, unit, loss.outage, self.in_words(loss))

    def in_words(self, loss: Loss) -> str:
        if loss.outage is None:
            return ""
        spec = self.case.spec
        lost = [spec.label(item) for item in loss.lost]
        if loss.unit_of:
            new = "one unit of" if spec.assets[loss.unit_of].unit_size else "the new"
            lost.append(f"{'the existing' if loss.old else new} {spec.label(loss.unit_of)}")
        name = spec.outages[loss.outage].label or in_words(loss.outage)
        return f'the outage "{name}"' + (f", with {listed(lost)} out" if lost else "")

    def goal(self, gap: float, capacity: Array) -> Goal:
        """Its scale is the size of the sums in the annual cost, which sales can net to nothing."""
        cost, sizes = cost_at_middle(self.system, capacity) or 0.0, self.plant.sizing.cost @ capacity
        return Goal(gap, max(float(sizes + abs(cost - sizes)), 1e-3), self.clock)

"""A case made ready for solving: normalised, with its decisive corners and its feasible designs."""

from __future__ import annotations

from functools import cached_property
from math import isfinite
from threading import Event
from typing import get_args

import numpy as np

from robust_core.model.case import Case
from robust_core.model.demand import Array
from robust_core.model.errors import CannotSupplyError, InputError, Shortfall
from robust_core.model.extremes import extreme_corners
from robust_core.model.results import Method
from robust_core.search import supply
from robust_core.search.clock import Clock
from robust_core.search.cutting_planes import Costs
from robust_core.search.space import LARGEST, Space
from robust_core.studies import pricing
from robust_core.studies.loop import Goal

METHODS = get_args(Method)


def check_options(method: str, gap: float, time_limit: float | None) -> None:
    problems = []
    if method not in METHODS:
        problems.append(f"method: {method!r} is unknown. Choose from {', '.join(METHODS)}.")
    if not (isfinite(gap) and 0 <= gap < 1):
        problems.append(f"gap: {gap:g} is not a share from 0 to below 1. For 0.1%, give 0.001.")
    if time_limit is not None and not time_limit >= 0:
        problems.append(
            f"time limit: {time_limit:g} is not a number of seconds. Give 0 or more, or leave it out."
        )
    if problems:
        raise InputError(*problems)


def require_case(case: object) -> Case:
    if not isinstance(case, Case):
        raise InputError(f"Expected a case, not a {type(case).__name__}. Open it with load_case first.")
    return case


class Site:
    def __init__(self, case: Case, time_limit: float | None = None, cancel: Event | None = None) -> None:
        self.case, self.clock = require_case(case), Clock(time_limit, cancel)
        self.system = case.system.normalised
        self.plant, self.periods = self.system.plant, self.system.periods
        self.corners, self._origins = extreme_corners(self.system.guarded)

    @cached_property
    def space(self) -> Space:
        largest = np.minimum(self.plant.max_size, LARGEST)
        if supply.violated(self.plant, self.corners, largest) is not None:
            raise CannotSupplyError(*self.shortfalls(largest, tolerance=1e-12))
        space = Space(self.plant, self.periods, self.corners)
        space.refuse_absurd(space.least)
        return space

    def shortfalls(
        self, capacity: Array, tolerance: float = pricing.SUPPLY_TOLERANCE
    ) -> tuple[Shortfall, ...]:
        return pricing.shortfalls(self.case, self.corners, self._origins, capacity, tolerance)

    def turnover(self, capacity: Array) -> float:
        """The size of the sums in a design's annual cost, which sales or free energy can net to nothing."""
        cost = Costs(self.space).at(capacity, self.periods.middle)
        sizes = self.plant.size_cost @ capacity
        return max(float(sizes + abs(cost - sizes)), 1e-3)

    def goal(self, gap: float, capacity: Array) -> Goal:
        return Goal(gap, self.turnover(capacity), self.clock)

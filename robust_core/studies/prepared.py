"""A case made ready for solving: normalised, with its decisive corners and its feasible designs."""

from __future__ import annotations

from functools import cached_property
from math import inf
from threading import Event

import numpy as np

from robust_core.model.bounds import USUAL_GAP, Clock, Goal
from robust_core.model.case import Case
from robust_core.model.demand import Array, Indices
from robust_core.model.errors import CannotSupplyError, Shortfall, SolverError
from robust_core.model.extremes import extreme_corners
from robust_core.model.findings import listed
from robust_core.model.plant import Loss
from robust_core.model.schema import in_words
from robust_core.model.system import Periods
from robust_core.problems.fixed import least_shortfall
from robust_core.solvers.search import (
    Space,
    StoreSpace,
    best_running,
    cost_of,
    given_space,
    ordinary_design,
    space_of,
)
from robust_core.studies.design import store_supply
from robust_core.studies.options import require_case

SUPPLY_TOLERANCE = 1e-6  # of the peak demand
MOST_EFFORT = 27.0  # times the usual work, where a gap is asked for and no time limit ends the search


class Prepared:
    def __init__(self, case: Case, time_limit: float | None = None, cancel: Event | None = None) -> None:
        self.case, self.clock = require_case(case), Clock(time_limit, cancel)
        if case.system.demand_moves == "all_year":
            raise SolverError("This method proves a design only where each period's demand moves alone.")
        self.system = case.system.normalised
        self.plant, self.periods = self.system.plant, self.system.periods

    @cached_property
    def _extremes(self) -> tuple[Periods, Indices]:
        return extreme_corners(self.system.guarded)

    @property
    def corners(self) -> Periods:
        return self._extremes[0]

    @cached_property
    def space(self) -> Space:
        space = space_of(self.plant, self.periods, self.system.guarded)
        if space.empty:
            raise CannotSupplyError(*self.shortfalls(space.largest, tolerance=1e-12))
        return space

    def shortfalls(self, capacity: Array, tolerance: float = SUPPLY_TOLERANCE) -> tuple[Shortfall, ...]:
        """Each carrier's largest shortfall (Eq. A16); if there is none, those in each outage."""
        found: list[tuple[float, Shortfall]] = []
        if self.plant.stores:
            found = [
                (each[-1], self._shortfall(*each)) for each in store_supply.shortfalls(self.system, capacity)
            ]
        for loss in () if self.plant.stores else self.plant.losses:
            unmet = least_shortfall(self.plant, self.corners, capacity, loss, best_running)
            for column in np.flatnonzero(unmet.max(axis=0) > tolerance).tolist():
                worst = int(unmet[:, column].argmax())
                found.append(
                    (
                        unmet[worst, column],
                        self._shortfall(loss, int(self._extremes[1][worst]), column, unmet[worst, column]),
                    )
                )
            if found and not loss.outage:
                break
        return tuple(shortfall for _, shortfall in sorted(found, key=lambda each: -each[0]))

    def timetables(self, sizes: Array) -> StoreSpace | None:
        """With stores, the designs in F that have these sizes."""
        plant = self.plant
        return given_space(plant, self.periods, self.system.guarded, sizes) if plant.stores else None

    def lacking(self, sizes: Array, designs: StoreSpace | None) -> tuple[Shortfall, ...]:
        if designs and not designs.empty:
            return ()
        if (missing := self.shortfalls(sizes)) or not designs:
            return missing
        raise SolverError("These sizes are on the very edge of supplying the demand. Raise them a little.")

    def completed(self, sizes: Array, designs: StoreSpace | None) -> Array:
        """Given sizes that lack nothing, as a design in F."""
        if designs:
            return ordinary_design(designs, self.periods.middle, self.clock, rough=True)
        return self.space.topped_up(sizes, given=True)

    def check_supply(self, design: Array, among: Space | None = None) -> None:
        if isinstance(space := among or self.space, StoreSpace):
            store_supply.check_supply(space, design)
        elif missing := self.shortfalls(design):
            raise SolverError(
                f"The design found fails the supply check: {missing[0]}. No result is reported."
            )

    def _shortfall(self, loss: Loss, row: int, column: int, unmet: float) -> Shortfall:
        case, carrier = self.case, self.plant.carriers[column]
        count = len(case.demand.periods)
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

    def goal(self, gap: float | None, capacity: Array, effort: float | None = None) -> Goal:
        """Its scale is the size of the sums in the annual cost, which sales can net to nothing."""
        cost = cost_of(self.plant, self.periods, capacity, self.periods.middle)
        sizes = self.plant.sizing.cost @ capacity[: len(self.plant.sizing.cost)]
        effort = effort or (inf if self.clock.limit < inf else 1.0 if gap is None else MOST_EFFORT)
        return Goal(
            USUAL_GAP if gap is None else gap, max(float(sizes + abs(cost - sizes)), 1e-3), self.clock, effort
        )

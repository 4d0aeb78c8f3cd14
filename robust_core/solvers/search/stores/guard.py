"""The guarantee with stores: each day needs some timetable, from the midnight level, that supplies it.

The decisions that give a day one form a polyhedron. A linear programme finds the nearest point of it, and
so an inequality in the decisions alone. A quick pass over the days spares most of them that programme.
"""

from __future__ import annotations

import numpy as np

from robust_core.model.demand import Array, Indices
from robust_core.model.plant import Loss, Plant
from robust_core.model.system import Periods
from robust_core.solvers.search.kernels.jit import Flags
from robust_core.solvers.search.kernels.store_supply import DayData, day_violations
from robust_core.solvers.search.stores.effort import Effort
from robust_core.solvers.search.stores.programme import SLIGHT, Programme, Timetable
from robust_core.solvers.search.stores.rays import Rays

KEPT_PROGRAMMES = 400
ROUNDING = 1e-10


class Guard:
    """Some days, in one loss."""

    def __init__(self, plant: Plant, rays: Rays, periods: Periods, loss: Loss, effort: Effort) -> None:
        self.plant, self.rays, self.periods, self.loss = plant, rays, periods.during(loss), loss
        self._effort, periods, stores = effort, self.periods, plant.storage
        self.watched: set[int] = set()  # the days that have been broken
        matrix, constant = plant.remaining(loss)
        self._matrix, self._constant = (
            np.vstack([matrix, plant.midnight(loss)]),
            np.append(constant, 0 * stores.hours),
        )
        # Distance is measured in money, so that the inequalities found are those that bind cheap designs.
        cost = np.append(plant.size_cost, 0 * stores.hours)
        self._weights = np.maximum(cost / (cost.max() or 1.0), 0.01)
        self._ends, self._programmes = periods.day_ends, dict[int, tuple[Programme, Timetable, Indices]]()
        efficiency = np.array([stores.charge_efficiency, stores.discharge_efficiency])
        arrays = (
            periods.low,
            periods.high,
            periods.availability,
            periods.length,
            stores.kept(periods.length),
        )
        self._days = DayData(
            self._ends, *map(np.ascontiguousarray, (*arrays, rays.prices, rays.gain, rays.draw, efficiency))
        )
        parts = (periods.take(slice(*ends)) for ends in zip(self._ends[:-1], self._ends[1:], strict=True))
        self._hardest = np.array([rays.needs(day).max(axis=0) for day in parts])
        self._scarcest = np.minimum.reduceat(periods.availability, self._ends[:-1])

    def broken(self, decisions: Array, every_day: bool) -> tuple[Array, float] | None:
        """An inequality row @ decisions >= need that they break, on a watched day or on any."""
        if not (every_day or self.watched):
            return None
        point = self._matrix @ decisions + self._constant
        days = np.arange(len(self._hardest)) if every_day else np.array(sorted(self.watched), dtype=np.intp)
        violation = self._violations(point, days, may_shift=True)
        for day in days[np.argsort(-violation, kind="stable")][
            : np.count_nonzero(violation > ROUNDING)
        ].tolist():
            programme, timetable, ties = self._programme(day, point)
            if timetable.solve() is None:  # no sizes would do
                self.watched.add(day)
                return np.zeros(len(decisions)), 1.0
            slope = programme.duals[ties]
            if programme.value > 1e-11 and programme.value > 2 * SLIGHT * (steepest := np.abs(slope).max()):
                self.watched.add(day)
                need = programme.value + slope @ (self._constant - point)
                return -slope @ self._matrix / steepest, float(need / steepest)
        return None

    def doubts(self, decisions: Array, days: Indices) -> Flags:
        """Whether each day may have no timetable."""
        return self._violations(self._matrix @ decisions + self._constant, days, may_shift=True) > ROUNDING

    def timetable(self, decisions: Array) -> tuple[Array, Array]:
        """A charge and a discharge for every row, for the check. Where it can, a store holds its level."""
        point, stores, periods = self._matrix @ decisions + self._constant, self.plant.storage, self.periods
        charge = (
            (1 - self._days.kept) * point[-len(stores) :] / periods.length[:, None] / stores.charge_efficiency
        )
        discharge, days = np.zeros_like(charge), np.arange(len(self._hardest))
        for day in days[self._violations(point, days, may_shift=False) > ROUNDING].tolist():
            _, timetable, _ = self._programme(day, point)
            if (values := timetable.solve()) is not None:
                rows = slice(*self._ends[day : day + 2])
                charge[rows], discharge[rows] = values[timetable.charge], values[timetable.discharge]
        return charge, discharge

    def _violations(self, point: Array, days: Indices, may_shift: bool) -> Array:
        stores, rays, violation = self.plant.storage, self.rays, np.zeros(len(days))
        sizes, held, midnight = np.split(point, [len(self.plant.sized), len(self.plant.items)])
        spare = (self._scarcest[days] * sizes) @ rays.gain.T - self._hardest[days]
        limits = np.array([stores.min_level * held, held, midnight, held / stores.hours])
        self._effort.add(
            60 + day_violations(self._days, days, spare, sizes, limits, int(may_shift), violation) / 60
        )
        return violation

    def _programme(self, day: int, point: Array) -> tuple[Programme, Timetable, Indices]:
        if day not in self._programmes:
            if len(self._programmes) > KEPT_PROGRAMMES:
                self._programmes.popitem()
            programme, items = Programme(self._effort), len(self.plant.items)
            nearest = programme.columns(point.shape)
            more, less = programme.columns((2, len(point), 1), cost=self._weights[:, None])
            ties = programme.rows((nearest[:, None], 1.0), (more, -1.0), (less, 1.0))
            periods = self.periods.take(slice(*self._ends[day : day + 2]))
            timetable = Timetable(programme, self.plant, self.rays, periods, nearest[:items], nearest[items:])
            self._programmes[day] = programme, timetable, ties
        programme, _, ties = self._programmes[day]
        programme.fix_rows(ties, point)
        return self._programmes[day]

"""The guarantee with stores: each day needs some timetable, from the midnight level, that supplies it.

The decisions that give a day one form a polyhedron. A linear programme finds the nearest point of it, and
so a feasibility cut in the decisions alone. A quick pass over the days spares most of them that programme,
and most of the rest share one with their neighbours.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from robust_core.model.demand import Array, Indices
from robust_core.model.plant import Loss, Plant
from robust_core.model.system import Periods
from robust_core.solvers.search.kernels.store_supply import DayData, day_violations
from robust_core.solvers.search.stores.effort import Effort
from robust_core.solvers.search.stores.programme import FEASIBILITY_TOLERANCE, Programme, Timetable
from robust_core.solvers.search.stores.rays import Rays

KEPT_PERIODS = 10_000  # in all the programmes held for reuse
ROUNDING, NO_DISTANCE = 1e-10, 1e-11
SINGLY = 8  # of the days in doubt, so many are tried alone
GROUP_SIZES = (16, 4, 1)  # tried in turn for the others

Group: TypeAlias = tuple[int, ...]  # of days
Nearest: TypeAlias = tuple[Programme, Timetable, Indices]  # the last are the rows that tie it to a point


class FeasibilityCuts:
    """For some days, in one loss."""

    def __init__(self, plant: Plant, rays: Rays, periods: Periods, loss: Loss, effort: Effort) -> None:
        self.plant, self.rays, self.periods, self.loss = plant, rays, periods.during(loss), loss
        self._effort, periods, stores = effort, self.periods, plant.storage
        self.hard_days: set[int] = set()  # those that have given a cut
        matrix, constant = plant.remaining(loss)
        self._matrix, self._constant = (
            np.vstack([matrix, plant.midnight(loss)]),
            np.append(constant, 0 * stores.hours),
        )
        # Distance is measured in money, so that the inequalities found are those that bind cheap designs.
        cost = np.append(plant.size_cost, 0 * stores.hours)
        self._weights = np.maximum(cost / (cost.max() or 1.0), 0.01)
        self._ends, self._programmes = periods.day_ends, dict[Group, Nearest]()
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
        parts = [periods.take(self._rows(day)) for day in range(len(self._ends) - 1)]
        self._shapes = [day.length.tobytes() for day in parts]
        self._hardest = np.array([rays.needs(day).max(axis=0) for day in parts])
        self._scarcest = np.minimum.reduceat(periods.availability, self._ends[:-1])

    def violated_cut(self, decisions: Array, every_day: bool) -> tuple[Array, float] | None:
        """An inequality row @ decisions >= need that they violate, on one of the hard days or on any."""
        if not (every_day or self.hard_days):
            return None
        point = self._matrix @ decisions + self._constant
        days = np.arange(len(self._hardest)) if every_day else np.array(sorted(self.hard_days), dtype=np.intp)
        for (day, *others), (programme, _, ties), values in self._solved(point, days, may_shift=True):
            if others:
                continue
            if values is None:  # no sizes would do
                self.hard_days.add(day)
                return np.zeros(len(decisions)), 1.0
            slope = programme.duals[ties]
            steepest = np.abs(slope).max()
            if programme.value > max(NO_DISTANCE, 2 * FEASIBILITY_TOLERANCE * steepest):
                self.hard_days.add(day)
                need = programme.value + slope @ (self._constant - point)
                return -slope @ self._matrix / steepest, float(need / steepest)
        return None

    def timetable(self, decisions: Array) -> tuple[Array, Array]:
        """A charge and a discharge for every row, for the check. Where it can, a store holds its level."""
        point, stores, periods = self._matrix @ decisions + self._constant, self.plant.storage, self.periods
        charge = (
            (1 - self._days.kept) * point[-len(stores) :] / periods.length[:, None] / stores.charge_efficiency
        )
        discharge, days = np.zeros_like(charge), np.arange(len(self._hardest))
        for group, (_, timetable, _), values in self._solved(point, days, may_shift=False):
            if values is not None:
                for rows in map(self._rows, group):
                    charge[rows], discharge[rows] = values[timetable.charge], values[timetable.discharge]
        return charge, discharge

    def _solved(
        self, point: Array, days: Indices, may_shift: bool
    ) -> Iterator[tuple[Group, Nearest, Array | None]]:
        """Solved programmes for the days that the quick pass leaves in doubt, the likeliest to fail first.

        Each is for one day, or for a group of days that one timetable supplies.
        """
        violation = self._violations(point, days, may_shift)
        order = days[np.argsort(-violation, kind="stable")][: np.count_nonzero(violation > ROUNDING)].tolist()
        order[SINGLY:] = sorted(order[SINGLY:], key=lambda day: day not in self.hard_days)
        waiting, failed = set(order), set[Group]()
        for place, day in enumerate(order):
            for size in (1,) if place < SINGLY or day in self.hard_days else GROUP_SIZES:
                group = self._group(day, size)
                if (
                    day not in waiting
                    or group in failed
                    or (size > 1 and len(waiting.intersection(group)) < 2)
                ):
                    continue
                programme, timetable, _ = nearest = self._programme(group, point)
                values = timetable.solve()
                if size == 1 or (values is not None and programme.value <= NO_DISTANCE):
                    waiting.difference_update(group)
                    yield group, nearest, values
                else:
                    failed.add(group)

    def _group(self, day: int, size: int) -> Group:
        """The days with the same periods, in a run of so many."""
        first = day - day % size
        run = enumerate(self._shapes[first : first + size], first)
        return tuple(other for other, shape in run if shape == self._shapes[day])

    def _rows(self, day: int) -> slice:
        return slice(*self._ends[day : day + 2])

    def _violations(self, point: Array, days: Indices, may_shift: bool) -> Array:
        stores, rays, violation = self.plant.storage, self.rays, np.zeros(len(days))
        sizes, held, midnight = np.split(point, [len(self.plant.sized), len(self.plant.items)])
        spare = (self._scarcest[days] * sizes) @ rays.gain.T - self._hardest[days]
        limits = np.array([stores.min_level * held, held, midnight, held / stores.hours])
        self._effort.add(
            60 + day_violations(self._days, days, spare, sizes, limits, int(may_shift), violation) / 60
        )
        return violation

    def _programme(self, group: Group, point: Array) -> Nearest:
        """Each period of a group has the greatest needs and the least availability of any of its days."""
        if group not in self._programmes:
            days = [self.periods.take(self._rows(day)) for day in group]
            if len(self._programmes) * len(days[0]) > KEPT_PERIODS:
                self._programmes.popitem()
            programme, items = Programme(self._effort), len(self.plant.items)
            nearest = programme.columns(point.shape)
            more, less = programme.columns((2, len(point), 1), cost=self._weights[:, None])
            ties = programme.rows((nearest[:, None], 1.0), (more, -1.0), (less, 1.0))
            periods = replace(days[0], availability=np.min([day.availability for day in days], axis=0))
            needs = np.max([self.rays.needs(day) for day in days], axis=0)
            timetable = Timetable(
                programme, self.plant, self.rays, periods, nearest[:items], nearest[items:], needs
            )
            self._programmes[group] = programme, timetable, ties
        programme, _, ties = self._programmes[group]
        programme.fix_rows(ties, point)
        return self._programmes[group]

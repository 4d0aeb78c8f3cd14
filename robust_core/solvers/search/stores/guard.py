"""The guarantee with stores: each day needs some timetable, from the midnight level, that supplies it.

The decisions that give a day one form a polyhedron. A linear programme finds the nearest point of it, and
so an inequality in the decisions alone. A quick pass over the days spares most of them that programme.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from robust_core.model.demand import Array, Indices
from robust_core.model.plant import Loss, Plant
from robust_core.model.system import Periods
from robust_core.solvers.search.compiled import Flags, Matrix, Vector, kernel, record
from robust_core.solvers.search.stores.effort import Effort
from robust_core.solvers.search.stores.programme import SLIGHT, Programme, Timetable
from robust_core.solvers.search.stores.rays import Rays

KEPT_PROGRAMMES = 400
ROUNDING = 1e-10


@record
class GuardedDays(NamedTuple):
    ends: Indices
    low: Matrix
    high: Matrix
    availability: Matrix
    length: Vector
    kept: Matrix
    prices: Matrix
    gain: Matrix
    draw: Matrix
    efficiency: Matrix  # of charging, then of discharging, by store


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
        self._days = GuardedDays(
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
        miss = self._misses(point, days, may_shift=True)
        for day in days[np.argsort(-miss, kind="stable")][: np.count_nonzero(miss > ROUNDING)].tolist():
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
        return self._misses(self._matrix @ decisions + self._constant, days, may_shift=True) > ROUNDING

    def timetable(self, decisions: Array) -> tuple[Array, Array]:
        """A charge and a discharge for every row, for the check. Where it can, a store holds its level."""
        point, stores, periods = self._matrix @ decisions + self._constant, self.plant.storage, self.periods
        charge = (
            (1 - self._days.kept) * point[-len(stores) :] / periods.length[:, None] / stores.charge_efficiency
        )
        discharge, days = np.zeros_like(charge), np.arange(len(self._hardest))
        for day in days[self._misses(point, days, may_shift=False) > ROUNDING].tolist():
            _, timetable, _ = self._programme(day, point)
            if (values := timetable.solve()) is not None:
                rows = slice(*self._ends[day : day + 2])
                charge[rows], discharge[rows] = values[timetable.charge], values[timetable.discharge]
        return charge, discharge

    def _misses(self, point: Array, days: Indices, may_shift: bool) -> Array:
        stores, rays, miss = self.plant.storage, self.rays, np.zeros(len(days))
        sizes, held, midnight = np.split(point, [len(self.plant.sized), len(self.plant.items)])
        spare = (self._scarcest[days] * sizes) @ rays.gain.T - self._hardest[days]
        limits = np.array([stores.min_level * held, held, midnight, held / stores.hours])
        self._effort.add(60 + _misses(self._days, days, spare, sizes, limits, int(may_shift), miss) / 60)
        return miss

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


@kernel
def _misses(
    data: GuardedDays,
    days: Indices,
    spare: Matrix,
    sizes: Vector,
    limits: Matrix,
    may_shift: int,
    miss: Vector,
) -> int:
    """By how much each day fails when one store shifts and the others hold their levels; 0 if it need not.

    With one store that is exact, since the levels that it can reach form an interval. Returns the work done.
    """
    least, greatest, midnight, rate = limits[0], limits[1], limits[2], limits[3]
    count, work = len(rate), 0
    state = np.empty((7, count))
    trickle, down, up, lowest, highest, fails, beside = (
        state[0],
        state[1],
        state[2],
        state[3],
        state[4],
        state[5],
        state[6],
    )
    for place in range(len(days)):
        fails_holding = 0.0
        for j in range(count):
            lowest[j], highest[j], fails[j] = midnight[j], midnight[j], 0.0
        for t in range(data.ends[days[place]], data.ends[days[place] + 1]):
            too_slow = 0.0
            for j in range(count):
                trickle[j] = (1 - data.kept[t, j]) * midnight[j] / data.length[t] / data.efficiency[0, j]
                too_slow += max(trickle[j] - rate[j], 0.0)
                down[j], up[j], beside[j] = -rate[j], rate[j], 0.0
            worst = 0.0
            for r in range(len(data.gain)):
                slack, most = 0.0, 0.0
                for j in range(count):
                    slack -= data.draw[r, j] * trickle[j]
                    most += abs(data.draw[r, j]) * max(rate[j], trickle[j])
                if spare[place, r] >= most:
                    continue
                work += 1
                for i in range(data.low.shape[1]):
                    slack -= max(data.prices[r, i] * data.low[t, i], data.prices[r, i] * data.high[t, i])
                for i in range(len(sizes)):
                    slack += data.gain[r, i] * data.availability[t, i] * sizes[i]
                worst = max(worst, -slack)
                for j in range(count):
                    if data.draw[r, j] > 0:
                        up[j] = min(up[j], trickle[j] + slack / data.draw[r, j])
                    elif data.draw[r, j] < 0:
                        down[j] = max(down[j], trickle[j] + slack / data.draw[r, j])
                    else:
                        beside[j] = max(beside[j], -slack)
            fails_holding += worst + too_slow
            for j in range(count):
                into, out = data.efficiency[0, j], 1 / data.efficiency[1, j]
                fails[j] += beside[j] + max(down[j] - up[j], 0.0) + too_slow - max(trickle[j] - rate[j], 0.0)
                # The level falls fastest when the store alternates at its full rate.
                fall = (into * (rate[j] + down[j]) - out * (rate[j] - down[j])) / 2
                highest[j] = data.kept[t, j] * highest[j] + data.length[t] * min(into * up[j], out * up[j])
                lowest[j] = data.kept[t, j] * lowest[j] + data.length[t] * fall
                fails[j] += max(least[j] - highest[j], 0.0) + max(lowest[j] - greatest[j], 0.0)
                lowest[j] = min(max(lowest[j], least[j]), greatest[j])
                highest[j] = min(max(highest[j], least[j]), greatest[j])
        miss[place] = fails_holding
        for j in range(count * may_shift):
            miss[place] = min(
                miss[place], fails[j] + max(lowest[j] - midnight[j], midnight[j] - highest[j], 0.0)
            )
    return work

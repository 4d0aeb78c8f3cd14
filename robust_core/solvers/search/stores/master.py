"""The design and timetable with the least regret against the rivals kept (Eq. 4), by cutting planes.

Once a rival's decisions are fixed its days are independent. So each day has a variable of its own, and the
programme takes the worst of every timetable that the rival has used on that day.
"""

from __future__ import annotations

from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import count

import numpy as np

from robust_core.model.bounds import Clock
from robust_core.model.demand import Array, Indices
from robust_core.model.errors import SolverError
from robust_core.solvers.search.cutting_planes import FAILED, Box
from robust_core.solvers.search.regimes import rents
from robust_core.solvers.search.stores.programme import Programme
from robust_core.solvers.search.stores.space import StoreSpace
from robust_core.solvers.search.stores.subproblem import StoreScenario, StoreSubproblem

STALE = 20  # solves in a row in which a plane did not bind
MANY = 100  # stale planes, at which they are dropped
BRANCHING = (
    2e5  # work for a search over whole units once it has a design; doubled whenever that is too little
)


@dataclass
class MasterSolution:
    design: Array
    bound: float


class TimetableMaster:
    def __init__(self, space: StoreSpace, clock: Clock) -> None:
        self.space, self.clock, self._programme = space, clock, Programme(space.effort)
        programme, periods = self._programme, space.periods
        self._decisions = programme.columns(space.least.shape, space.least, space.greatest)
        self._timetable = space.timetable_in(programme, self._decisions)
        flows = (self._timetable.charge.ravel(), self._timetable.discharge.ravel())
        self._design, self._known = np.concatenate([self._decisions, *flows]), 0
        self._stretch = float(len(periods))  # makes a period's factors about 1
        self._regret = programme.columns((1,), cost=1.0)
        self._branching = BRANCHING
        self._days: dict[tuple[bytes, ...], Indices] = {}
        self._planes, self._idle = np.zeros((2, 0), dtype=np.intp)
        # Each day's periods, padded with its first to the length of the longest.
        ends, lengths = periods.day_ends, np.diff(periods.day_ends)
        self._inside = np.arange(lengths.max()) < lengths[:, None]
        self._periods = ends[:-1, None] + np.arange(lengths.max()) * self._inside

    def add(self, subproblem: StoreSubproblem, case: StoreScenario) -> None:
        """For each day, the plane that touches its regret against this rival at the subproblem's design."""
        plant, periods, programme, stretch = (
            self.space.plant,
            subproblem.periods,
            self._programme,
            self._stretch,
        )
        decisions, days = case.rival[: len(self._decisions)], len(case.daily)
        key = (decisions.tobytes(), case.prices.capital.tobytes(), np.array(case.prices.shifts).tobytes())
        if key not in self._days:
            self._days[key] = programme.columns((days,), low=-np.inf)
            cost = stretch * self.space.sizing.cost_at(case.prices.capital)
            terms = (self._regret, 1.0), (self._days[key], -1.0), (self._decisions, -cost)
            programme.rows(*terms, low=-cost @ decisions)
        price, hours = subproblem.regimes.price[case.active], stretch * periods.hours[:, None]
        earned = hours * rents(plant, periods.running_cost, price) * periods.availability
        earned = np.add.reduceat(earned, periods.day_ends[:-1])
        paid = ((hours * price @ plant.storage.carrier.T)[self._periods] * self._inside[:, :, None]).reshape(
            days, -1
        )
        net = np.subtract(*plant.timetable(subproblem.design))[self._periods].reshape(days, -1)
        rows = programme.rows(
            (self._days[key][:, None], 1.0),
            (self._decisions[: len(plant.sized)], earned),
            (self._timetable.charge[self._periods].reshape(days, -1), -paid),
            (self._timetable.discharge[self._periods].reshape(days, -1), paid),
            low=stretch * case.daily
            + earned @ subproblem.design[: len(plant.sized)]
            - (paid * net).sum(axis=1),
        )
        self._planes, self._idle = np.append(self._planes, rows), np.append(self._idle, 0 * rows)
        self.space.effort.add(200)

    def solve(self, box: Box) -> MasterSolution | None:
        """The planes' lowest point in a box of decisions, whole or not, that supplies the hard days."""
        space, programme = self.space, self._programme
        programme.limit_columns(self._decisions, *box)
        while True:
            if self._known < len(space.needs):
                programme.rows((self._decisions, space.rows[self._known :]), low=space.needs[self._known :])
                self._known = len(space.needs)
            if (values := self._timetable.solve()) is None:
                return None
            if space.supplies_hard_days(values[self._decisions]) or self._known == len(space.needs):
                self._drop_idle_cuts()
                values[self._decisions] = np.clip(values[self._decisions], *box)
                return MasterSolution(values[self._design], programme.value / self._stretch)

    def solve_integer(self, tolerance: float) -> MasterSolution:
        """The same over all designs that can be bought, by branch and bound."""
        space, sizing, order = self.space, self.space.sizing, count()
        waiting = [(0.0, next(order), (space.least, space.greatest))]
        best, closed, began = None, np.inf, space.effort.spent
        while waiting and not (best and waiting[0][0] >= best.bound - tolerance):
            if best and (space.effort.spent > began + self._branching or self.clock.expired):
                self._branching *= 2
                break
            box = heappop(waiting)[2]
            while found := self.solve(box):
                point, free = found.design[: len(space.least)], (box[0] < box[1])[sizing.whole]
                if best and found.bound >= best.bound - tolerance:
                    closed = min(closed, found.bound)
                elif (decision := sizing.most_fractional(point, free)) is not None:
                    box, other = sizing.split(point, decision, *box)
                    heappush(waiting, (found.bound, next(order), other))
                    continue
                else:
                    best, closed = found, min(closed, found.bound)
                break
        if best is None:
            raise SolverError(FAILED)
        return MasterSolution(sizing.rounded(best.design), min([closed, *(node[0] for node in waiting[:1])]))

    def _drop_idle_cuts(self) -> None:
        self._idle = np.where(self._programme.duals[self._planes] > 1e-10, 0, self._idle + 1)
        if np.count_nonzero(self._idle > STALE) > MANY:
            dropped = self._programme.drop_if_slack(self._planes[self._idle > STALE])
            kept = ~np.isin(self._planes, dropped)
            self._planes, self._idle = (
                (self._planes - np.searchsorted(dropped, self._planes))[kept],
                self._idle[kept],
            )

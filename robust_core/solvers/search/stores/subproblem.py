"""One design with its timetable against all rivals at one set of prices: real cases, found by ascent."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from robust_core.model.bounds import Goal, Scenario
from robust_core.model.demand import Array, Indices
from robust_core.model.system import Prices
from robust_core.solvers.sampling import WORTH_SAMPLING
from robust_core.solvers.search.cutting_planes import Box, Minimum
from robust_core.solvers.search.dispatch import Dispatch
from robust_core.solvers.search.large_plants import covering_regimes, known_regimes
from robust_core.solvers.search.price_cells import Shifts
from robust_core.solvers.search.regimes import Regimes, can_list_regimes
from robust_core.solvers.search.stores.adversary import StoreAdversary, UnsuppliedError
from robust_core.solvers.search.stores.costs import best_rival
from robust_core.solvers.search.stores.space import StoreSpace
from robust_core.solvers.search.subproblem import starting_regimes

ASCENT_TRIALS = 40


@dataclass(frozen=True)
class StoreScenario(Scenario):
    active: Indices  # each period's pair: the regime in which the design then runs
    daily: Array  # each day's part of the regret, capital aside
    worth: Array | None  # the μ that suited the rival


class StoreSubproblem:
    def __init__(self, space: StoreSpace, design: Array, shifts: Shifts, goal: Goal) -> None:
        self.space, self.design, self.shifts, self.goal = space, design, shifts, goal
        plant, self.periods = space.plant, space.periods.at(shifts)
        self.decisions, self.complete = (
            design[: len(space.least)],
            can_list_regimes(plant, self.periods, design),
        )
        self.regimes = known_regimes(plant, self.periods, design)
        self._dispatch = Dispatch(plant, self.periods, self.regimes.price, self.regimes.period)
        space.effort.add(600 + 8 * len(self.periods) + 2 * len(self.regimes))

    @cached_property
    def adversary(self) -> StoreAdversary:
        return StoreAdversary(self.space, self.periods, self.decisions, self.regimes)

    def covering_adversary(self) -> StoreAdversary:
        """One whose bounds hold even where the design's regimes cannot be listed."""
        if self.complete:
            return self.adversary
        regimes: Regimes = covering_regimes(self.space.plant, self.periods, self.design)
        return StoreAdversary(self.space, self.periods, self.decisions, regimes)

    def against(self, rival: Array, worth: Array | None = None) -> StoreScenario:
        """The worst case against a rival that keeps to its timetable."""
        regimes, periods, dispatch, sizing = self.regimes, self.periods, self._dispatch, self.space.sizing
        rival = np.append(sizing.decisions(rival), rival[len(self.decisions) :])  # no flag without new size
        drawn = self.space.plant.drawn(rival)
        shift, overspend = drawn[regimes.period], self.decisions - rival[: len(self.decisions)]
        dispatch.set_range(periods.low + drawn, periods.high + drawn)
        dispatch.solve(rival)
        values = dispatch.gains - (regimes.price * shift).sum(axis=1)
        active, capital = regimes.best(values - regimes.rent_paid), sizing.worst_capital(overspend)
        daily = np.add.reduceat(periods.hours * (values - regimes.rent_paid)[active], periods.day_ends[:-1])
        demand = np.clip(dispatch.demand(active) - drawn, periods.low, periods.high)
        regret = float(sizing.cost_at(capital) @ overspend + daily.sum())
        self.space.effort.add(150 + len(regimes) / 2)
        prices = Prices(self.shifts, capital)
        return StoreScenario(
            rival, regret, demand, prices, active, daily, worth, understated=not self.complete
        )

    def bound_at(self, decisions: Array, tolerance: float) -> float:
        """A little more than the regret against a rival with these decisions, capital ranges aside."""
        self.adversary.tolerance = tolerance
        with suppress(UnsuppliedError):
            running = self.adversary.relax(decisions, self.adversary.all_pairs)
            return running + float(self.space.sizing.cost @ (self.decisions - decisions))
        return -np.inf

    def for_decisions(self, decisions: Array, worth: Array | None, tolerance: float) -> StoreScenario | None:
        """The case of a rival with these decisions and a timetable that suits them."""
        adversary = self.adversary
        adversary.tolerance = tolerance
        if worth is not None:
            adversary.worth[:] = worth
        return self._scheduled(decisions, adversary.all_pairs)

    def _scheduled(self, decisions: Array, pairs: Indices) -> StoreScenario | None:
        with suppress(UnsuppliedError):
            self.adversary.relax(decisions, pairs)
            if (rival := self.adversary.timetable()) is not None:
                return self.against(rival, self.adversary.worth.copy())
        return None

    def rescheduled(self, old: StoreScenario, tolerance: float) -> StoreScenario:
        """An earlier rival, with the better of its own timetable and a new one for each day."""
        old, count = self.against(old.rival, old.worth), len(self.decisions)
        if (
            self.goal.clock.expired
            or (new := self.for_decisions(old.rival[:count], old.worth, tolerance)) is None
        ):
            return old
        worse = new.daily < old.daily
        if not worse.any():
            return new
        kept = worse[self.periods.day]
        flows = np.where(kept[:, None], *(self.space.plant.timetable(case.rival) for case in (old, new)))
        return replace(
            new,
            rival=np.append(new.rival[:count], flows),
            regret=new.regret + float((old.daily - new.daily)[worse].sum()),
            demand=np.where(kept[:, None], old.demand, new.demand),
            active=np.where(kept, old.active, new.active),
            daily=np.maximum(old.daily, new.daily),
        )

    def first_cases(self) -> list[StoreScenario]:
        space = self.space
        if self.goal.clock.expired and len(self.periods) > WORTH_SAMPLING:  # any ascent would take seconds
            return [self.against(self.design)]
        starts, width = starting_regimes(space, self.regimes)
        tolerance = 4e-3 * width * self.goal.scale
        found: list[StoreScenario | None] = []
        for active in starts:
            if not (found and self.goal.clock.expired):
                best = self._ascend(active, space.sizing.cost, self.decisions, width / 8, tolerance)
                found.append(self.for_decisions(best.capacity, None, tolerance / 10))
        return [case for case in found if case]

    def improved(self, case: StoreScenario, tolerance: float) -> StoreScenario:
        """The case after its rival has bought what suits the demand, with the same whole units."""
        space, start = self.space, case.rival[: len(self.decisions)]
        radius = 0.03 * np.abs(start - self.decisions)[~space.free].max(initial=0.0) + 1e-6
        cost, box = (
            space.sizing.cost_at(case.prices.capital),
            space.sizing.settled(start, space.least, space.greatest),
        )
        if case.worth is not None:
            self.adversary.worth[:] = case.worth
        best = self._ascend(case.active, cost, start, radius, tolerance, box)
        if -best.value <= case.regret + tolerance / 2 or not (
            new := self._scheduled(best.capacity, case.active)
        ):
            return case
        new = self.rescheduled(new, tolerance / 4)
        return new if new.regret > case.regret else case

    def _ascend(
        self,
        active: Indices,
        cost: Array,
        start: Array,
        radius: float,
        tolerance: float,
        box: Box | None = None,
    ) -> Minimum:
        return best_rival(
            self.adversary, active, cost, start, radius, tolerance, self.goal.clock, box, ASCENT_TRIALS
        )

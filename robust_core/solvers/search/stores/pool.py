"""The rivals with timetables that have beaten earlier designs, tried again on each new one."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from robust_core.model.bounds import Goal
from robust_core.model.demand import Array
from robust_core.model.errors import SolverError
from robust_core.solvers.search.contest import ALIKE
from robust_core.solvers.search.price_cells import Shifts, price_corners
from robust_core.solvers.search.stores.contest import TimedContest, TimedScenario
from robust_core.solvers.search.stores.space import StoreSpace

KEPT, LIVE = 24, 8  # rivals tried in each round, and those of them tried on each trial design

SPOTS, SCOUTED = 240, 60  # places where proofs met much regret: those kept, and those tried in a round


class Pool:
    def __init__(self, space: StoreSpace, goal: Goal, design: Array) -> None:
        self.space, self.goal, self.design = space, goal, design
        self.cases: list[TimedScenario] = []  # against `design`, the worst first
        self.spots: list[tuple[Shifts, Array]] = []
        self._newer: list[TimedScenario] = []
        self._contests: dict[Shifts, TimedContest] = {}

    @property
    def worst(self) -> float:
        return max(self.cases[0].regret, 0.0) if self.cases else 0.0

    def contest(self, shifts: Shifts) -> TimedContest:
        if shifts not in self._contests:
            self._contests[shifts] = TimedContest(self.space, self.design, shifts, self.goal)
        return self._contests[shifts]

    def face(self, design: Array, tolerance: float) -> None:
        """Turn to a design, and give every rival a timetable that suits it."""
        if design is not self.design or self._newer:
            kept = {
                (case.prices.shifts, case.rival[: len(self.space.least)].tobytes()): case
                for case in self.cases + self._newer
            }.values()
            self.design, self._contests, self.cases, self._newer = design, {}, [], []
            self.add(self.contest(case.prices.shifts).retimed(case, tolerance) for case in kept)
        if not self.cases:
            first, *others = price_corners(self.space.plant)
            self.add(self.contest(first).first_cases())
            if not self.cases:
                raise SolverError("No rival was found. Look for values many orders of magnitude apart.")
            for shifts in reversed(others):
                self.at(shifts, tolerance)

    def carry_on(self, cases: list[TimedScenario]) -> None:
        """Take cases that were met against other designs. They count from the next design faced."""
        self._newer = cases

    def add(self, cases: Iterable[TimedScenario]) -> None:
        """Keep the worst, less any whose prices and rival are much like those of a worse one."""
        cost, kept = self.space.sizing.cost, list[TimedScenario]()
        for case in sorted([*cases, *self.cases], key=lambda case: -case.regret):
            near = ALIKE * (np.abs(case.rival - self.design)[: len(cost)] @ cost)
            others = [other for other in kept if other.prices.shifts == case.prices.shifts]
            apart = all(np.abs(case.rival - other.rival)[: len(cost)] @ cost > near for other in others)
            if apart and (len(kept) < KEPT or (not others and len(kept) < 3 * KEPT)):
                kept.append(case)
        self.cases = kept

    def at(self, shifts: Shifts, tolerance: float) -> TimedScenario:
        """The worst case at these prices. For new ones it starts from the best of the rivals at any."""
        if own := [case for case in self.cases if case.prices.shifts == shifts]:
            return own[0]
        contest = self.contest(shifts)
        tried = [contest.against(case.rival, case.worth) for case in self.cases]
        case = contest.retimed(max(tried, key=lambda case: case.regret), tolerance)
        if not self.goal.clock.expired:
            case = contest.improved(case, max(tolerance, abs(self.worst - case.regret) / 30))
        self.add([case])
        return case

    def live(self, lower: float) -> list[TimedScenario]:
        """Those that may bind the next design. The worst at each set of prices goes before any second."""
        worst = {case.prices.shifts: case for case in reversed(self.cases)}
        cases = [case for case in self.cases if case.regret >= min(0.9 * lower, 0.5 * self.worst)]
        return sorted(cases or self.cases, key=lambda case: case is not worst[case.prices.shifts])[:LIVE]

    def improve(self, cases: Iterable[TimedScenario], tolerance: float) -> None:
        for case in cases:
            if not self.goal.clock.expired:
                self.add([self.contest(case.prices.shifts).improved(case, tolerance)])

    def note_spots(self, spots: list[tuple[Shifts, Array]]) -> None:
        self.spots = (spots[:: len(spots) // (SPOTS * 2 // 3) + 1] + self.spots)[:SPOTS]

    def scout(self, tolerance: float) -> None:
        """Try some spots, each in its turn. Ascent alone misses rivals that lie between those it knows."""
        order = np.argsort(np.arange(len(self.spots)) % (len(self.spots) // SCOUTED + 1), kind="stable")
        self.spots = [self.spots[place] for place in np.roll(order, -SCOUTED)]
        tried = []
        for shifts, decisions in self.spots[-SCOUTED:]:
            if not self.goal.clock.expired:
                tried.append((self.contest(shifts).bound_at(decisions, 4 * tolerance), shifts, decisions))
        for _, shifts, decisions in sorted(tried, key=lambda each: -each[0])[:3]:
            contest = self.contest(shifts)
            if self.space.guarantees(decisions) and (
                case := contest.for_decisions(decisions, None, tolerance)
            ):
                self.improve([case], tolerance)

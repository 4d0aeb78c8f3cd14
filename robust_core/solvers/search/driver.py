"""The `search` method: cheap rounds by ascent until the design settles, then a proof by branch and bound."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from math import inf

from robust_core.model.bounds import Goal, RegretBound, Scenario
from robust_core.model.demand import Array
from robust_core.model.errors import InputError
from robust_core.model.system import Prices
from robust_core.solvers.sampling import WORTH_SAMPLING, sample_of
from robust_core.solvers.search.costs import Costs, cheapest
from robust_core.solvers.search.master import Master
from robust_core.solvers.search.pool import RivalPool
from robust_core.solvers.search.proof import NEARLY, Proof, restart_threshold
from robust_core.solvers.search.space import Space

SAMPLE_ROUNDS = 20
MANY_DECISIONS = 18  # from so many on, a close proof can be very long, so a rough one comes first
ROUGH_GAP = 0.11  # of the lower bound, which is 10% of the upper
LATE = 0.5  # the share of the time limit after which every round ends in an upper bound


class Search:
    exact, spent = True, False  # it is spent once a proof has stalled

    def __init__(self, space: Space, goal: Goal, start: Array) -> None:
        many = space.complete and (space.least < space.greatest).sum() >= MANY_DECISIONS
        self.space, self._final_goal = space, goal
        self.goal = goal = replace(goal, gap=ROUGH_GAP) if many and goal.gap < ROUGH_GAP / 2 else goal
        self._master = Master(space, goal.clock)
        self.pool = RivalPool(space, goal, self._master.add)
        self._latest = self._incumbent = RegretBound(start, inf, inf)
        self._paused: Proof | None = None  # the latest, if it was abandoned
        self._paused_cases: list[Scenario] = []  # the worst for its design

    def first_design(self) -> Array:
        with suppress(InputError):
            return self._sample_start(self._latest.capacity, rounds=SAMPLE_ROUNDS)
        return self._latest.capacity

    def lower_bound(self) -> tuple[Array, float]:
        lower = self.pool.lower
        tolerance = max(self.goal.precision(lower) / 10, (self._latest.found - lower) / 200)
        least = self._master.solve(self._latest.capacity, tolerance)
        if self._paused and self._paused.may_continue(max(lower, least.bound)):
            return self._paused.capacity, least.bound  # a better design would need a new proof
        return self.space.repaired(least.capacity), least.bound

    def upper_bound(
        self, capacity: Array, lower: float | None, report_upper: Callable[[float], None]
    ) -> RegretBound:
        pool, report = self.pool, report_upper
        if self.space.certain:
            self._latest = self._under_certainty(capacity)
            return self._latest
        if not pool.rivals and lower is None:
            with suppress(InputError):
                self._sample_start(capacity, rounds=0)
        if self._short_of_time(lower) and self._incumbent.bound == inf:
            # An early round's design can be far worse than the last.
            capacity, report_upper = self._incumbent.capacity, lambda _: report(inf)
        pool.set_design(capacity, lower or 0.0)
        bound = self._prove(lower, report_upper)
        rough = self.goal is not self._final_goal and bound < inf and not self._paused
        if rough and not (self.goal.clock.expired or self.spent):
            self.goal = pool.goal = self._final_goal
            report_upper(bound)
            bound = min(bound, self._prove(lower, report_upper))
        self._latest = RegretBound(capacity, pool.worst, bound)
        if rough or self._short_of_time(lower) or pool.worst < self._incumbent.found:
            self._incumbent = self._latest
        return self._latest

    def _short_of_time(self, lower: float | None) -> bool:
        clock = self.goal.clock
        return lower is not None and (clock.cancelled or clock.elapsed > LATE * clock.limit)

    def _prove(self, lower: float | None, report_upper: Callable[[float], None]) -> float:
        """A bound for the pool's design, unless ascent finds a case that would move the design."""
        enough = inf
        if lower is not None and not self._short_of_time(lower):
            enough = min(lower + self.goal.slack(lower) / 2, restart_threshold(self.goal, lower, 0))
        pool, proof = self.pool, self._paused
        if proof and proof.capacity is pool.design:
            for case in self._paused_cases:
                pool.remember(case)
            pool.ascend(improve_below=0.0)
        else:
            pool.ascend(improve_below=NEARLY * enough)
            if pool.worst > enough and not self.goal.clock.expired:
                return inf
            proof = Proof(pool)
        bound = proof.run(may_abandon=enough < inf, report_upper=report_upper)
        self.spent = proof.stalled and not proof.abandoned
        self._paused, self._paused_cases = (proof, pool.cases()) if proof.abandoned else (None, [])
        return bound

    def conclude(self, best: RegretBound) -> tuple[float, list[Scenario]]:
        capacity, bound = best.capacity, best.bound
        if bound == inf:
            bound = self.upper_bound(capacity, None, lambda _: None).bound
        self.pool.set_design(capacity, self.pool.lower)
        return bound, self.pool.reported(self.pool.cases())

    def _sample_start(self, capacity: Array, rounds: int) -> Array:
        """A design and rivals suggested by a sample of a long year. Nothing proved or refused there holds."""
        periods, goal, lower = self.space.periods, self.goal, 0.0
        if len(periods) > WORTH_SAMPLING and not self.space.certain:
            rough = Goal(max(goal.gap, 0.02), goal.scale, goal.clock.part(1 / 8))
            trial = Search(self.space.on(sample_of(periods)), rough, capacity)
            for left in range(rounds, -1, -1):
                latest = trial.upper_bound(capacity, lower if left else None, lambda _: None)
                if not left or latest.found <= lower + rough.slack(lower) or rough.clock.expired:
                    break
                capacity, lower = trial.lower_bound()
            self.pool.rivals, self.pool.active_prices = trial.pool.rivals, trial.pool.active_prices
        return capacity

    def _under_certainty(self, capacity: Array) -> RegretBound:
        """With one possible demand and known prices, the best rival is the ordinary design (Eq. A1)."""
        space, demand, goal = self.space, self.space.periods.middle, self.goal
        least = cheapest(space, demand, capacity, 0.02, goal.floor / 1000, goal.clock)
        cost = Costs(space.plant, space.periods).at(capacity, demand)
        case = Scenario(least.capacity, cost - least.value, demand, Prices.usual(space.plant))
        self.pool.remember(case)
        self._master.add(case)
        return RegretBound(capacity, max(case.regret, 0.0), max(cost - least.bound, 0.0))

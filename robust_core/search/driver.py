"""The `search` method: cheap rounds by ascent until the design settles, then a proof by branch and bound."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from math import inf

from robust_core.model.bounds import Clock, Goal, RegretBound, Scenario
from robust_core.model.demand import Array
from robust_core.model.errors import InputError
from robust_core.model.system import Prices
from robust_core.search.adversary import Adversary
from robust_core.search.ascent import Ascent
from robust_core.search.branch_and_bound import Tree
from robust_core.search.cutting_planes import Costs, Master, cheapest
from robust_core.search.large_plants import covering_regimes, known_regimes
from robust_core.search.regimes import can_list_regimes
from robust_core.search.space import Space
from robust_core.search.starts import WORTH_SAMPLING, sample_of

POOL = 12  # rivals tried again in every round
NEARLY = 1.05  # once the bounds are this close, the rivals are worth improving
FIRST_STEPS = 20  # of a proof, taken even when time is up, so that there is always an upper bound
SAMPLE_ROUNDS = 20
HURRY = 0.4  # the share of the time limit after which every round ends in an upper bound


class Search:
    exact = True

    def __init__(self, space: Space, goal: Goal, start: Array) -> None:
        self.space, self.goal = space, goal
        self.rivals: list[Array] = []
        self._costs = Costs(space)
        self._master = Master(space, self._costs)
        self._latest = self._promising = RegretBound(start, inf, inf)
        self._lower = 0.0
        self._adversary: Adversary | None = None

    def first_design(self) -> Array:
        with suppress(InputError):
            return self._sample_start(self._latest.capacity, rounds=SAMPLE_ROUNDS)
        return self._latest.capacity

    def lower_bound(self) -> tuple[Array, float]:
        tolerance = max(self.goal.slack(self._lower) / 10, (self._latest.found - self._lower) / 200)
        least = self._master.solve(self._latest.capacity, tolerance, self.goal.clock)
        return self.space.topped_up(least.capacity), least.bound

    def upper_bound(
        self, capacity: Array, lower: float | None, report_upper: Callable[[float], None]
    ) -> RegretBound:
        clock, self._lower = self.goal.clock, lower or 0.0
        if self.space.periods.certain:
            self._latest = self._under_certainty(capacity)
            return self._latest
        if not self.rivals and lower is None:
            with suppress(InputError):
                self._sample_start(capacity, rounds=0)
        hurried = lower is not None and (clock.cancelled or clock.elapsed > HURRY * clock.limit)
        if hurried and self._promising.bound == inf:
            capacity = self._promising.capacity  # an early round's design can be far worse than the last
        # A case beyond `enough` moves the design, so a proof for this one would be wasted.
        enough = inf if lower is None or hurried else lower + self.goal.slack(lower) / 2
        latest = RegretBound(capacity, self._ascend(capacity, improve_below=NEARLY * enough), inf)
        if latest.found <= enough or clock.expired:
            latest = self._prove(latest, may_give_up=enough < inf, report_upper=report_upper)
        if hurried or latest.found < self._promising.found:
            self._promising = latest
        self._latest = latest
        return latest

    def conclude(self, best: RegretBound) -> tuple[float, list[Scenario]]:
        capacity, bound = best.capacity, best.bound
        if bound == inf:
            bound = self.upper_bound(capacity, None, lambda _: None).bound
        cases = self._ascent(capacity).cases([*self.rivals, capacity])
        if cases[0].regret <= self.goal.floor / 100:
            return bound, [Scenario(capacity, 0.0, self.space.periods.middle, Prices.usual(self.space.plant))]
        listed = can_list_regimes(self.space.plant, self.space.periods, capacity)
        return bound, [replace(case, understated=not listed) for case in cases]

    def _sample_start(self, capacity: Array, rounds: int) -> Array:
        """A design and rivals suggested by a sample of a long year. Nothing proved or refused there holds."""
        periods, goal, lower = self.space.periods, self.goal, 0.0
        if len(periods) > WORTH_SAMPLING and not periods.certain:
            rough = Goal(max(goal.gap, 0.02), goal.scale, Clock(goal.clock.remaining / 8, goal.clock.cancel))
            trial = Search(self.space.on(sample_of(periods)), rough, capacity)
            for left in range(rounds, -1, -1):
                latest = trial.upper_bound(capacity, lower if left else None, lambda _: None)
                if not left or latest.found <= lower + rough.slack(lower) or rough.clock.expired:
                    break
                capacity, lower = trial.lower_bound()
            self.rivals = trial.rivals
        return capacity

    def _ascent(self, capacity: Array) -> Ascent:
        if self._adversary is None or self._adversary.capacity is not capacity:
            plant, periods = self.space.plant, self.space.periods
            self._adversary = None  # frees its memory before the next is built
            self._adversary = Adversary(plant, periods, capacity, known_regimes(plant, periods, capacity))
        return Ascent(self.space, self._adversary, self.goal.clock)

    def _under_certainty(self, capacity: Array) -> RegretBound:
        """With one possible demand the best rival is the ordinary design (Eq. A1)."""
        demand, goal = self.space.periods.middle, self.goal
        least = cheapest(self.space, self._costs, demand, capacity, 0.02, goal.floor / 1000, goal.clock)
        self.space.refuse_absurd(least.capacity)
        cost = self._costs.at(capacity, demand)
        self.rivals = [least.capacity]
        self._master.add(demand, least.value)
        return RegretBound(capacity, max(cost - least.value, 0.0), max(cost - least.bound, 0.0))

    def _ascend(self, capacity: Array, improve_below: float) -> float:
        """The worst regret that the pool of rivals gives. Each case above the lower bound joins the set A."""
        ascent, goal = self._ascent(capacity), self.goal
        cases = ascent.cases(self.rivals or ascent.first_rivals(goal.scale))[:POOL]
        found = max(cases[0].regret, 0.0)
        if found <= improve_below:
            for index, case in enumerate(cases):
                cases[index] = ascent.improved(case, found, goal.slack(found) / 5)
                found = max(found, cases[index].regret)
        self.rivals = [case.rival for case in cases]
        for case in cases:
            self.space.refuse_absurd(case.rival)
            if case.regret > self._lower + goal.slack(self._lower) / 8:
                self._master.add(case.demand, ascent.adversary.annual_cost(case.demand) - case.regret)
        return found

    def _prove(
        self, known: RegretBound, may_give_up: bool, report_upper: Callable[[float], None]
    ) -> RegretBound:
        """Rule out every rival that would add more than the gap, or else find the worst that does."""
        space, goal, capacity = self.space, self.goal, known.capacity
        adversary = self._ascent(capacity).adversary
        if not can_list_regimes(space.plant, space.periods, capacity):
            regimes = covering_regimes(space.plant, space.periods, capacity)
            adversary, may_give_up = Adversary(space.plant, space.periods, capacity, regimes), False
        tree, slack = Tree(space, adversary), goal.slack(self._lower)
        while tree.open and (tree.steps < FIRST_STEPS or not goal.clock.expired):
            worst = max(known.found, tree.best_regret)
            beaten = worst > self._lower + 0.75 * slack
            if beaten and may_give_up and tree.upper < NEARLY * worst:
                break
            tree.step(worst + 0.9 * goal.slack(worst) if beaten else self._lower + slack)
            report_upper(tree.upper)
        found = known.found
        if tree.best_regret > found:
            self.rivals = [tree.best_rival, *self.rivals]
            found = self._ascend(capacity, improve_below=inf if tree.upper > self._lower + slack else -inf)
        return RegretBound(capacity, found, max(tree.upper, found))

"""The `search` method: cheap rounds by alternating ascent, then a proof by branch and bound."""

from __future__ import annotations

from collections.abc import Callable
from math import inf

import numpy as np

from robust_core.model.demand import Array
from robust_core.search.adversary import Adversary, distinct
from robust_core.search.branch_and_bound import Tree
from robust_core.search.cutting_planes import Costs, Master, cheapest
from robust_core.search.large_plants import covering_regimes, known_regimes
from robust_core.search.regimes import can_list_regimes
from robust_core.search.space import Space
from robust_core.studies.loop import Finding, Goal

POOL = 12  # rivals tried again in every round
FIRST_STEPS = 8  # of a proof, taken even when time is up, so that there is always an upper bound
HURRY = 0.5  # the share of the time limit after which every round ends in a bound
O = dict(seeds=0, on=1.0, keep=0.5, tol=0.1, near=0.05, radius=0.01)


class Search:
    def __init__(self, space: Space, goal: Goal, start: Array, rivals: list[Array] | None = None) -> None:
        self.space, self.goal, self.start = space, goal, start
        self.rivals = rivals or []
        self.master = Master(space, start)
        self.latest = self.promising = Finding(start, inf, inf)
        self.lower = 0.0
        self._adversary: Adversary | None = None
        self.log = []

    def first_design(self) -> Array:
        return self.start

    def lower_bound(self) -> tuple[Array, float]:
        tolerance = max(self.goal.slack(self.lower) / 10, (self.latest.found - self.lower) / 200)
        capacity, lower = self.master.solve(self.latest.capacity, tolerance, self.goal.clock)
        return self.space.topped_up(capacity), lower

    def upper_bound(self, capacity: Array, lower: float | None, tell: Callable[[float], None]) -> Finding:
        goal, self.lower = self.goal, lower or 0.0
        if not (self.space.periods.high > self.space.periods.low).any():
            return self._under_certainty(capacity)
        hurried = goal.clock.cancelled or goal.clock.elapsed > HURRY * goal.clock.limit
        if hurried and self.promising.bound == inf and self.promising.found < inf:
            capacity = self.promising.capacity
        enough = inf if lower is None or hurried else lower + goal.slack(lower) / 2
        found = self._ascend(self.adversary(capacity), enough)
        self.latest = Finding(capacity, found, inf)
        if found <= enough or goal.clock.expired:
            self.latest = self._prove(capacity, found, enough, tell)
        if self.latest.found < self.promising.found or hurried:
            self.promising = self.latest
        return self.latest

    def adversary(self, capacity: Array) -> Adversary:
        if self._adversary is None or self._adversary.capacity is not capacity:
            plant, periods = self.space.plant, self.space.periods
            self._adversary = Adversary(plant, periods, capacity, known_regimes(plant, periods, capacity))
        return self._adversary

    def _under_certainty(self, capacity: Array) -> Finding:
        """With one possible demand the best rival is the ordinary design (Eq. A1)."""
        space, demand = self.space, self.space.periods.middle[None]
        start = np.clip(capacity, space.least, space.greatest)[None]
        [model] = cheapest(space, demand, start, 0.02, self.goal.floor / 1000, self.goal.clock)
        cost = Costs(space, demand).at(capacity)[0]
        self.rivals = [model.best]
        self.master.add(demand, np.array([model.value]))
        bound = cost - max(model.lower, model.bound())
        self.latest = Finding(capacity, max(cost - model.value, 0.0), max(bound, 0.0))
        return self.latest

    def _ascend(self, adversary: Adversary, enough: float) -> float:
        """Take the worst demand for each rival, and the best rival for that demand, until neither gains."""
        space, goal = self.space, self.goal
        if not self.rivals:
            low, high = space.periods.low, space.periods.high
            demands = [low, high]
            if O["seeds"]:
                for carrier in np.flatnonzero((high > low).any(axis=0)):
                    only = np.arange(low.shape[1]) == carrier
                    demands += [np.where(only, high, low), np.where(only, low, high)][: int(O["seeds"])]
            start = np.clip(adversary.capacity, space.least, space.greatest)
            width = float((high - low).max())
            models = cheapest(
                space,
                np.array(demands),
                np.tile(start, (len(demands), 1)),
                width / 8,
                1e-4 * width * goal.floor / 1e-8,
                goal.clock,
            )
            self.rivals = [model.best for model in models]
        rivals, previous = np.array(self.rivals), np.full(len(self.rivals), -inf)
        while True:
            regrets, demands = adversary.worst_demands(rivals)
            found = max(regrets.max(), 0.0)
            gained = regrets - previous
            kept = distinct((rivals - adversary.capacity) * space.plant.size_cost, regrets, O["near"])[:POOL]
            rivals, regrets, demands, gained = rivals[kept], regrets[kept], demands[kept], gained[kept]
            tolerance = max(goal.slack(found) / 5, O["tol"] * (found - enough))
            hopeful = np.flatnonzero(gained > np.maximum(tolerance, O["keep"] * (found - regrets)))
            hopeful = hopeful[regrets[hopeful] > 0.6 * found]
            self.log.append("a")
            if found > enough or not len(hopeful) or goal.clock.expired:
                break
            self.log.append(f"P{len(hopeful)}")
            radius = O["radius"] * np.abs(rivals - adversary.capacity).max() + 1e-6
            models = cheapest(space, demands[hopeful], rivals[hopeful], radius, tolerance, goal.clock)
            previous = regrets
            better = np.array([model.best for model in models])
            if (better == rivals[hopeful]).all():
                break
            rivals[hopeful] = better
        self._keep(adversary, rivals, regrets, demands)
        return found

    def _keep(self, adversary: Adversary, rivals: Array, regrets: Array, demands: Array) -> None:
        self.rivals = list(rivals)
        new = regrets > self.lower + self.goal.slack(self.lower) / 8
        if new.any():
            costs = np.array([adversary.annual_cost(demand) for demand in demands[new]])
            self.master.add(demands[new], costs - regrets[new])

    def _prove(self, capacity: Array, found: float, enough: float, tell: Callable[[float], None]) -> Finding:
        """Rule out every rival that would add more than the gap, or stop at one that does."""
        space, goal = self.space, self.goal
        plant, periods = space.plant, space.periods
        exact = can_list_regimes(plant, periods, capacity)
        adversary = self.adversary(capacity)
        if not exact:
            adversary = Adversary(plant, periods, capacity, covering_regimes(plant, periods, capacity))
        tree = Tree(space, adversary)
        target = self.lower + goal.slack(self.lower)
        while tree.open and (tree.steps < FIRST_STEPS or not goal.clock.expired):
            best = max(found, tree.best_regret)
            beaten = exact and enough < inf and best > target - goal.slack(self.lower) / 4
            if beaten and tree.steps >= FIRST_STEPS and (O["on"] == 1 or tree.upper < O["on"] * best):
                break
            tree.step(target if best <= target - goal.slack(self.lower) / 4 else best + goal.slack(best))
            tell(tree.upper)
        self.log.append(f"B{tree.evaluations}/{tree.steps}")
        if tree.best_regret > found:
            space.refuse_absurd(tree.best_rival)
            self.rivals = [tree.best_rival, *self.rivals]
            proved = exact and tree.upper <= target
            found = self._ascend(self.adversary(capacity), -inf if proved else inf)
        return Finding(capacity, found, max(tree.upper, found))

"""The `search` method with stores: cheap rounds and proofs, until the bounds meet or the work is spent."""

from __future__ import annotations

from collections.abc import Callable
from math import inf

import numpy as np

from robust_core.model.bounds import Goal, RegretBound, Scenario
from robust_core.model.demand import Array
from robust_core.model.system import Prices
from robust_core.solvers.search.envelope import Least
from robust_core.solvers.search.stores.contest import TimedContest, TimedScenario
from robust_core.solvers.search.stores.costs import cheapest_design, cost_of
from robust_core.solvers.search.stores.effort import USUAL_WORK
from robust_core.solvers.search.stores.master import TimetableMaster
from robust_core.solvers.search.stores.pool import Pool
from robust_core.solvers.search.stores.proof import Forest
from robust_core.solvers.search.stores.space import StoreSpace

ROUNDS_SHARE = 0.45  # of the work that is left: the most that cheap rounds take before a proof
IMPROVED = 4  # rivals that buy again in a round
TRIALS = 10  # designs in a round
STRIDE = 0.3  # from the best design so far towards the planes' lowest point
SLIVER = 0.01  # of the regret: an item that costs less is tried at its least size
FIRST_AIM = 1.9  # times the lower bound
FIRST_STEPS = 30  # of a tree, taken even when time is up, so that there is always an upper bound


class StoreSearch:
    """`designs` holds those that may be chosen, where they are fewer than the rivals in `space`."""

    exact = True

    def __init__(
        self, space: StoreSpace, goal: Goal, start: Array, designs: StoreSpace | None = None
    ) -> None:
        self.space, self.goal, self.designs, self.spent = space, goal, designs or space, False
        self.designs.effort = space.effort
        self._pool, self._master = Pool(space, goal, start), TimetableMaster(self.designs, goal.clock)
        self._lower, self._upper, self._least_cost = 0.0, inf, inf
        self._promising = RegretBound(start, inf, inf)
        self._proved: list[TimedScenario] = []  # against the design with the least upper bound
        self._proof_share = 0.0  # of the work, that the longest proof took
        self._centres: dict[bytes, Array] = {}  # the best design for each choice of whole units
        self._begin_rounds()

    def first_design(self) -> Array:
        return self._pool.design

    def remember(self, case: Scenario) -> None:
        self._pool.add([self._pool.contest(case.prices.shifts).against(case.rival)])

    def upper_bound(
        self, capacity: Array, lower: float | None, report_upper: Callable[[float], None]
    ) -> RegretBound:
        report_upper(inf)
        if self.space.certain:
            return self._under_certainty(capacity)
        pool, self._lower, bound = self._pool, lower or 0.0, inf
        new = not pool.cases  # its rivals will just have bought what suits them
        pool.face(capacity, self._tolerance)
        if not (self._late or new):
            pool.improve(
                pool.live(self._lower)[:IMPROVED], max(self._tolerance, (pool.worst - self._lower) / 10)
            )
        if pool.worst - self._lower <= 4 * self._close_enough and not self._late:
            pool.scout(self._tolerance)
        if self._late and self._promising.found < pool.worst - 0.2 * (pool.worst - self._lower):
            pool.face(self._promising.capacity, self._tolerance)
        if pool.worst < self._promising.found or pool.design is self._promising.capacity:
            self._promising = RegretBound(pool.design, pool.worst, inf)
        due = self._late or pool.worst - self._lower <= self._close_enough
        if lower is None or (due and (self._upper == inf or self._used + 0.7 * self._proof_share < 1)):
            bound = self._prove(report_upper if pool.design is capacity else lambda _: None, lower is None)
        elif self._upper == inf and pool.worst < 0.85 * FIRST_AIM * self._lower:
            bound = self._first_bound()
        elif due:  # no proof could now do better, so what work is left goes to the lower bound
            self._rounds_end = (inf, 1.0)
        self.spent = self._used >= 1 and self._upper < inf
        return RegretBound(pool.design, pool.worst, bound)

    def lower_bound(self) -> tuple[Array, float]:
        space, sizing, master, pool = self.designs, self.designs.sizing, self._master, self._pool
        if self.space.certain:
            own = self._cheapest(space)
            return own.capacity, max(own.bound - self._least_cost, 0.0)
        live, value, centre = pool.live(self._lower), pool.worst, pool.design
        for case in live:
            master.add(pool.contest(case.prices.shifts), case)
        self._centres[centre[sizing.whole].tobytes()] = centre
        found = master.lowest_whole(self._close_enough / 4)
        lower, whole = found.bound, found.design[sizing.whole]
        box = sizing.settled(found.design[: len(space.least)], space.least, space.greatest)
        if (whole != centre[sizing.whole]).any():
            known = self._centres.get(whole.tobytes())
            known = space.nearest(centre, box) if known is None else known
            centre, value = found.design if known is None else known, inf
        stride = STRIDE
        for _ in range(TRIALS):
            trial = space.tidied(centre + (stride if value < inf else 0.0) * (found.design - centre))
            live, worst = self._tried(trial, live)
            as_promised = value - worst > 0.7 * stride * (value - found.bound)
            stride = min(2 * stride, 0.95) if as_promised else STRIDE
            if (value == inf or worst < value + 0.2 * (value - found.bound)) and space.guarantees(trial):
                centre, value = trial, worst
            if self.goal.clock.expired or not (lowest := master.lowest(box)):
                break
            found, lower = lowest, lower if len(whole) else lowest.bound
            centre = centre if value < inf else found.design
            if value - found.bound <= self._close_enough / 4 or self._late:
                break
        near = value < inf and (self._late or value - found.bound <= 4 * self._close_enough)
        if near and (plain := self._plainer(centre, found.design, value)) is not None:
            live, worst = self._tried(plain, live)
            centre = (
                plain if worst <= value + max(self._close_enough / 4, 0.2 * (value - found.bound)) else centre
            )
        pool.carry_on(live)
        return centre if value < inf else pool.design, lower

    def conclude(self, best: RegretBound) -> tuple[float, list[Scenario]]:
        pool, bound, design = self._pool, best.bound, best.capacity
        if bound == inf or (self.space.certain and (design is not pool.design or not pool.cases)):
            bound = min(bound, self.upper_bound(design, None, lambda _: None).bound)
        pool.carry_on(self._proved)
        pool.face(design, self._tolerance)
        if pool.worst <= self.goal.floor / 100:
            return bound, [Scenario(design, 0.0, self.space.periods.middle, Prices.usual(self.space.plant))]
        return bound, list(pool.cases)

    def _tried(self, trial: Array, cases: list[TimedScenario]) -> tuple[list[TimedScenario], float]:
        """The rivals' cases against a trial design, and the worst. Their planes go to the master."""
        prices = dict.fromkeys(case.prices.shifts for case in cases)
        contests = {shifts: TimedContest(self.space, trial, shifts, self.goal) for shifts in prices}
        cases = [contests[case.prices.shifts].retimed(case, self._tolerance) for case in cases]
        for case in cases:
            self._master.add(contests[case.prices.shifts], case)
        return cases, max(case.regret for case in cases)

    def _plainer(self, design: Array, aim: Array, regret: float) -> Array | None:
        """Without what steps towards `aim` leave behind: slivers of items, and energy burnt for nothing."""
        space, count = self.designs, len(self.designs.least)
        paid, unwanted = (design[:count] - space.least) * space.sizing.cost, aim[:count] <= space.least + 1e-9
        slivers = (paid > 0) & (paid < np.where(unwanted, 20, 1) * SLIVER * regret) & (space.sizing.step == 0)
        if not (slivers.any() or space.burns(design)):
            return None
        box = space.sizing.settled(
            design[:count], space.least, np.where(slivers, space.least, space.greatest)
        )
        return space.nearest(design, box, sparing=True)

    @property
    def _used(self) -> float:
        return self.space.effort.share_used(self.goal)

    @property
    def _late(self) -> bool:
        """Whether the cheap rounds have had their share."""
        return self.space.effort.spent >= self._rounds_end[0] or self._used >= self._rounds_end[1]

    def _begin_rounds(self) -> None:
        spent, used = self.space.effort.spent, min(self._used, 1.0)
        share = min(used + ROUNDS_SHARE * (1 - used), 1 - 1.1 * self._proof_share)
        self._rounds_end = spent + max(ROUNDS_SHARE * USUAL_WORK, spent), share

    @property
    def _close_enough(self) -> float:
        """Within this of the lower bound, a design is worth a proof."""
        open_gap = min(self._upper - self._lower, 0.2 * self._lower)
        return max(self.goal.slack(self._lower) / 2, 0.1 * open_gap)

    @property
    def _tolerance(self) -> float:
        if not self._pool.cases:
            return 1e-4 * self.goal.scale
        return max(self._close_enough / 4, (self._pool.worst - self._lower) / 30)

    def _first_bound(self) -> float:
        """A loose bound is quick to prove, and gives an answer while the design settles."""
        pool, effort, aim = self._pool, self.space.effort, FIRST_AIM * self._lower
        end = effort.spent + 0.03 * USUAL_WORK
        forest = Forest(pool, self._lower, (aim - pool.worst) / 2, lambda: effort.spent > end)
        while effort.spent < end and self._used < 1 and forest.step(aim, 0.0):
            pass
        forest.hand_over()
        if forest.steps < FIRST_STEPS and forest.upper > 1.1 * aim:
            return inf
        self._upper, self._proved = max(forest.upper, pool.worst), pool.live(self._lower)
        return self._upper

    def _prove(self, report_upper: Callable[[float], None], last: bool) -> float:
        goal, pool, lower, began = self.goal, self._pool, self._lower, self._used
        forest = Forest(pool, lower, self._close_enough / 2, lambda: self._used > began + 0.25 * (1 - began))
        uppers: list[float] = []
        while True:
            worst, used = max(pool.worst, forest.found), self._used
            beaten = worst > lower + 0.75 * goal.slack(lower)
            # A better design may now gain more than a longer proof, if there is work left to prove that one.
            uppers.append(forest.upper)
            hope = min(uppers[len(uppers) // 2] - forest.upper, forest.upper - worst)
            affordable, unsettled = 1 - used > 1.5 * (used - began), worst - lower
            stale = (
                beaten
                and not last
                and (hope < 0.7 * unsettled if affordable else forest.upper - worst < 0.1 * unsettled)
            )
            if forest.steps >= FIRST_STEPS and (stale or used >= 1):
                break
            threshold = worst + 0.9 * goal.slack(worst) if beaten else lower + goal.slack(lower)
            # A higher threshold prunes more, and costs nothing below what the work left can reach anyway.
            if not affordable and forest.steps > 4 * FIRST_STEPS:
                fall = uppers[len(uppers) // 2] - forest.upper
                threshold = max(threshold, forest.upper - fall * (0.5 + 2.5 * (1 - used) / (used - began)))
            if not forest.step(threshold, goal.slack(worst)):
                break
            report_upper(forest.upper)
        found = forest.hand_over()
        if self._used < 1:
            pool.improve(
                [case for case in pool.cases if any(case is new for new in found)][:4], self._tolerance
            )
        bound, self._proof_share = max(forest.upper, pool.worst), max(self._proof_share, self._used - began)
        if bound <= self._upper:
            self._upper, self._proved = bound, pool.live(lower)
        self._promising = RegretBound(pool.design, pool.worst, inf)
        self._begin_rounds()
        return bound

    def _under_certainty(self, design: Array) -> RegretBound:
        """With one possible demand and known prices, the best rival is the ordinary design (Eq. A1)."""
        space, pool = self.space, Pool(self.space, self.goal, design)
        self._pool, cost = pool, cost_of(space.plant, space.periods, design, space.periods.middle)
        least = self._cheapest(space)
        self.spent, self._least_cost = self._least_cost < inf, least.value
        pool.add([pool.contest(()).against(least.capacity)])
        return RegretBound(design, pool.worst, max(cost - least.bound, pool.worst))

    def _cheapest(self, space: StoreSpace) -> Least:
        start, goal = self._pool.design[: len(space.least)], self.goal
        return cheapest_design(space, space.periods.middle, start, 0.02, goal.floor / 300, goal.clock)

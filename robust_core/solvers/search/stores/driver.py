"""The `search` method with stores: cheap rounds and proofs, until the bounds meet or the work is spent."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from math import inf

import numpy as np

from robust_core.model.bounds import Goal, OutOfTimeError, RegretBound, Scenario
from robust_core.model.demand import Array
from robust_core.solvers.search.cutting_planes import Minimum
from robust_core.solvers.search.proof import Overtime, pruning_threshold
from robust_core.solvers.search.stores.costs import cheapest_design, cost_of
from robust_core.solvers.search.stores.effort import USUAL_WORK
from robust_core.solvers.search.stores.master import TimetableMaster
from robust_core.solvers.search.stores.pool import StorePool
from robust_core.solvers.search.stores.proof import StoreProof
from robust_core.solvers.search.stores.space import StoreSpace
from robust_core.solvers.search.stores.subproblem import StoreScenario, StoreSubproblem

ROUNDS_SHARE = 0.45  # of the work that is left: the most that cheap rounds take before a proof
IMPROVED = 4  # rivals that buy again in a round
TRIALS = 10  # designs in a round
STEP_SIZE = 0.3  # from the best design so far towards the planes' lowest point
TINY_ITEM = 0.01  # of the regret: an item that costs less is tried at its least size
FIRST_TARGET = 1.9  # times the lower bound
FIRST_STEPS = 30  # of a tree, which bring its bound within reason
STALLS = 2  # proofs that stall before the search ends: one may only have had too low a threshold


class StoreSearch:
    """`designs` holds those that may be chosen, where they are fewer than the rivals in `space`."""

    exact = True

    def __init__(
        self, space: StoreSpace, goal: Goal, start: Array, designs: StoreSpace | None = None
    ) -> None:
        self.space, self.goal, self.designs, self.spent = space, goal, designs or space, False
        self.designs.effort = space.effort
        self._pool, self._master = StorePool(space, goal, start), TimetableMaster(self.designs, goal.clock)
        self._lower, self._upper, self._least_cost = 0.0, inf, inf
        self._incumbent = RegretBound(start, inf, inf)
        self._proved: list[StoreScenario] = []  # against the design with the least upper bound
        self._proof_share = 0.0  # of the work, that the longest proof took
        self._centres: dict[bytes, Array] = {}  # the best design for each choice of whole units
        self._stalls = 0
        self._begin_rounds()

    @property
    def stalled(self) -> bool:
        return self._stalls >= STALLS

    def first_design(self) -> Array:
        return self._pool.design

    def upper_bound(
        self, capacity: Array, lower: float | None, report_upper: Callable[[float], None]
    ) -> RegretBound:
        report_upper(inf)
        if self.space.certain:
            return self._under_certainty(capacity)
        pool, self._lower, bound = self._pool, lower or 0.0, inf
        new = not pool.cases  # its rivals will just have bought what suits them
        pool.set_design(capacity, self._tolerance)
        if not (self._rounds_are_over or new):
            pool.improve(
                pool.binding(self._lower)[:IMPROVED], max(self._tolerance, (pool.worst - self._lower) / 10)
            )
        if pool.worst - self._lower <= 4 * self._close_enough and not self._rounds_are_over:
            pool.multistart(self._tolerance)
        if self._rounds_are_over and self._incumbent.found < pool.worst - 0.2 * (pool.worst - self._lower):
            pool.set_design(self._incumbent.capacity, self._tolerance)
        if pool.worst < self._incumbent.found or pool.design is self._incumbent.capacity:
            self._incumbent = RegretBound(pool.design, pool.worst, inf)
        due = self._rounds_are_over or pool.worst - self._lower <= self._close_enough
        if lower is None or (due and (self._upper == inf or self._used + 0.7 * self._proof_share < 1)):
            bound = self._prove(report_upper if pool.design is capacity else lambda _: None, lower is None)
        elif self._upper == inf and pool.worst < 0.85 * FIRST_TARGET * self._lower:
            bound = self._first_bound()
        elif due:  # no proof could now do better, so what work is left goes to the lower bound
            self._rounds_end = (inf, 1.0)
        self.spent = self.stalled or (self._used >= 1 and self._upper < inf)
        return RegretBound(pool.design, pool.worst, bound)

    def lower_bound(self) -> tuple[Array, float]:
        if self.space.certain:
            own = self._cheapest(self.designs)
            return own.capacity, max(own.bound - self._least_cost, 0.0)
        with suppress(OutOfTimeError), self.space.effort.interruptible(self.goal.clock):
            return self._better_design()
        return self._pool.design, 0.0

    def _better_design(self) -> tuple[Array, float]:
        space, sizing, master, pool = self.designs, self.designs.sizing, self._master, self._pool
        binding, value, centre = pool.binding(self._lower), pool.worst, pool.design
        for case in binding:
            master.add(pool.subproblem(case.prices.shifts), case)
        self._centres[centre[sizing.whole].tobytes()] = centre
        found = master.solve_integer(self._close_enough / 4)
        lower, whole = found.bound, found.design[sizing.whole]
        box = sizing.settled(found.design[: len(space.least)], space.least, space.greatest)
        if (whole != centre[sizing.whole]).any():
            known = self._centres.get(whole.tobytes())
            known = space.nearest(centre, box) if known is None else known
            centre, value = found.design if known is None else known, inf
        step_size = STEP_SIZE
        for _ in range(TRIALS):
            trial = space.cleaned(centre + (step_size if value < inf else 0.0) * (found.design - centre))
            binding, worst = self._try_design(trial, binding)
            as_promised = value - worst > 0.7 * step_size * (value - found.bound)
            step_size = min(2 * step_size, 0.95) if as_promised else STEP_SIZE
            if (value == inf or worst < value + 0.2 * (value - found.bound)) and space.guarantees(trial):
                centre, value = trial, worst
            if self.goal.clock.expired or not (lowest := master.solve(box)):
                break
            found, lower = lowest, lower if len(whole) else lowest.bound
            centre = centre if value < inf else found.design
            if value - found.bound <= self._close_enough / 4 or self._rounds_are_over:
                break
        near = value < inf and (self._rounds_are_over or value - found.bound <= 4 * self._close_enough)
        if near and (simpler := self._simplified(centre, found.design, value)) is not None:
            binding, worst = self._try_design(simpler, binding)
            centre = (
                simpler
                if worst <= value + max(self._close_enough / 4, 0.2 * (value - found.bound))
                else centre
            )
        pool.carry_over(binding)
        return centre if value < inf else pool.design, lower

    def conclude(self, best: RegretBound) -> tuple[float, list[Scenario]]:
        pool, bound, design = self._pool, best.bound, best.capacity
        if bound == inf or (self.space.certain and (design is not pool.design or not pool.cases)):
            bound = min(bound, self.upper_bound(design, None, lambda _: None).bound)
        pool.carry_over(self._proved)
        pool.set_design(design, self._tolerance)
        if pool.cases and len(self.space.absurd((worst := pool.cases[0]).rival)):
            # Even with no time left, an ascent from there settles whether that size pays.
            pool.subproblem(worst.prices.shifts).improved(worst, self._tolerance)
        return bound, pool.reported(pool.cases)

    def _try_design(self, trial: Array, cases: list[StoreScenario]) -> tuple[list[StoreScenario], float]:
        """The rivals' cases against a trial design, and the worst. Their planes go to the master."""
        prices = dict.fromkeys(case.prices.shifts for case in cases)
        subproblems = {shifts: StoreSubproblem(self.space, trial, shifts, self.goal) for shifts in prices}
        cases = [subproblems[case.prices.shifts].rescheduled(case, self._tolerance) for case in cases]
        for case in cases:
            self._master.add(subproblems[case.prices.shifts], case)
        return cases, max(case.regret for case in cases)

    def _simplified(self, design: Array, target: Array, regret: float) -> Array | None:
        """Without what steps towards `target` leave behind: tiny items, and energy burnt for nothing."""
        space, count = self.designs, len(self.designs.least)
        paid, unwanted = (
            (design[:count] - space.least) * space.sizing.cost,
            target[:count] <= space.least + 1e-9,
        )
        tiny = (paid > 0) & (paid < np.where(unwanted, 20, 1) * TINY_ITEM * regret) & (space.sizing.step == 0)
        if not (tiny.any() or space.burns(design)):
            return None
        box = space.sizing.settled(design[:count], space.least, np.where(tiny, space.least, space.greatest))
        return space.nearest(design, box, least_cycling=True)

    @property
    def _used(self) -> float:
        return self.space.effort.share_used(self.goal)

    @property
    def _rounds_are_over(self) -> bool:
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
        pool, effort, target = self._pool, self.space.effort, FIRST_TARGET * self._lower
        end = effort.spent + 0.03 * USUAL_WORK
        proof = StoreProof(pool, self._lower, (target - pool.worst) / 2, lambda: effort.spent > end)
        while effort.spent < end and self._used < 1 and proof.step(target, 0.0):
            pass
        proof.update_pool()
        if proof.steps < FIRST_STEPS and proof.upper > 1.1 * target:
            return inf
        self._upper, self._proved = max(proof.upper, pool.worst), pool.binding(self._lower)
        return self._upper

    def _prove(self, report_upper: Callable[[float], None], last: bool) -> float:
        goal, pool, lower, began = self.goal, self._pool, self._lower, self._used
        proof = StoreProof(
            pool, lower, self._close_enough / 2, lambda: self._used > began + 0.25 * (1 - began)
        )
        uppers, overtime = list[float](), Overtime(goal.clock)
        while True:
            worst, used = max(pool.worst, proof.found), self._used
            exceeded = worst > lower + 0.75 * goal.slack(lower)
            # A better design may now gain more than a longer proof, if there is work left to prove that one.
            uppers.append(proof.upper)
            hope = min(uppers[len(uppers) // 2] - proof.upper, proof.upper - worst)
            affordable, unsettled = 1 - used > 1.5 * (used - began), worst - lower
            stale = (
                exceeded
                and not last
                and (hope < 0.7 * unsettled if affordable else proof.upper - worst < 0.1 * unsettled)
            )
            if overtime.is_over or (proof.steps >= FIRST_STEPS and (stale or used >= 1)):
                break
            threshold = pruning_threshold(goal, lower, worst, exceeded)
            # A higher threshold prunes more, and costs nothing below what the work left can reach anyway.
            if not affordable and proof.steps > 4 * FIRST_STEPS:
                fall = uppers[len(uppers) // 2] - proof.upper
                threshold = max(threshold, proof.upper - fall * (0.5 + 2.5 * (1 - used) / (used - began)))
            if not proof.step(threshold, goal.slack(worst)):
                break
            report_upper(proof.upper)
        found, self._stalls = proof.update_pool(), self._stalls + proof.stalled
        if self._used < 1:
            pool.improve(
                [case for case in pool.cases if any(case is new for new in found)][:4], self._tolerance
            )
        bound, self._proof_share = max(proof.upper, pool.worst), max(self._proof_share, self._used - began)
        if bound <= self._upper:
            self._upper, self._proved = bound, pool.binding(lower)
        self._incumbent = RegretBound(pool.design, pool.worst, inf)
        self._begin_rounds()
        return bound

    def _under_certainty(self, design: Array) -> RegretBound:
        """With one possible demand and known prices, the best rival is the ordinary design (Eq. A1)."""
        space, pool = self.space, StorePool(self.space, self.goal, design)
        self._pool, cost = pool, cost_of(space.plant, space.periods, design, space.periods.middle)
        least = self._cheapest(space)
        self.spent, self._least_cost = self._least_cost < inf, least.value
        pool.add([pool.subproblem(()).against(least.capacity)])
        return RegretBound(design, pool.worst, max(cost - least.bound, pool.worst))

    def _cheapest(self, space: StoreSpace) -> Minimum:
        start, goal = self._pool.design[: len(space.least)], self.goal
        return cheapest_design(space, space.periods.middle, start, 0.02, goal.floor / 300, goal.clock)

"""A proof of one design's maximum regret: cells of prices, and at each of their vertices a tree of rivals."""

from __future__ import annotations

from collections.abc import Callable
from itertools import islice, takewhile
from math import inf

from robust_core.model.bounds import Clock, Goal
from robust_core.solvers.sampling import WORTH_SAMPLING
from robust_core.solvers.search.branch_and_bound import Tree
from robust_core.solvers.search.pool import RivalPool
from robust_core.solvers.search.price_cells import PriceCells, Shifts

NEARLY = 1.05  # once the bounds are this close, the rivals are worth improving
FIRST_STEPS = 20  # of a tree, which bring its bound within reason
OVERTIME = 0.5  # seconds that such steps may take once time is up
RESTART_STEPS = 20  # between restarts, at least
MOST_OF_GAP = 0.9  # that a known case may take up; a proof needs the rest
BRANCHING = 6  # open nodes, from which on a tree is likely to be long
TREE_SHARE = 0.6  # of the room below the threshold at a vertex; the rest is for its cells' excess


def restart_threshold(goal: Goal, lower: float, steps: float) -> float:
    """The regret above which a case is worth moving the design for, once a proof has taken so many steps.

    A wide gap would allow more, but each 1% that the lower bound then gains spares a fifth of a long proof.
    """
    slack = goal.slack(lower)
    return lower + min(max(0.3 * slack, (0.03 + steps / 5000) * lower), MOST_OF_GAP * slack)


def pruning_threshold(goal: Goal, lower: float, worst: float, exceeded: bool) -> float:
    """The lower bound plus the gap. A case that has `exceeded` most of the gap takes the bound's place."""
    return worst + MOST_OF_GAP * goal.slack(worst) if exceeded else max(lower + goal.slack(lower), worst)


class Overtime:
    """A bound holds from a tree's root on, but is of little use before its first steps."""

    def __init__(self, clock: Clock) -> None:
        self._clock, self._end = clock, inf

    @property
    def is_over(self) -> bool:
        if self._end == inf and self._clock.expired:
            self._end = self._clock.elapsed + OVERTIME
        return self._clock.elapsed > self._end


class Proof:
    """Rules out every case that would add more than the gap, or else finds the worst that does.

    One that was abandoned can be run again, should the lower bound rise to near that case.
    """

    def __init__(self, pool: RivalPool) -> None:
        self.pool, self.goal, self.capacity = pool, pool.goal, pool.design
        self._cells = PriceCells(pool.space.plant, pool.space.periods, pool.design)
        self._excess: dict[Shifts, float] = {}
        self._proved: dict[Shifts, float] = {}
        self._unfinished: dict[Shifts, Tree] = {}
        self._may_abandon, self._overtime = False, Overtime(self.goal.clock)
        self._stalled_at = -inf  # no vertex need be proved below the bound at which one stalled
        self._worst, self._steps = 0.0, 0  # the steps are those taken before it was exceeded

    def may_continue(self, lower: float) -> bool:
        """Whether this lower bound would let it go on."""
        return self._worst <= restart_threshold(self.goal, lower, self._steps)

    def run(self, may_abandon: bool, report_upper: Callable[[float], None]) -> float:
        """The upper bound; infinite if it was abandoned before there was one."""
        pool, cells, found = self.pool, self._cells, self.pool.found
        self._may_abandon = may_abandon and pool.subproblem(next(iter(pool.active_prices))).complete
        self._worst, self._report_upper = max(self._worst, pool.worst), report_upper
        for shifts in self._unfinished:
            self._proved.pop(shifts, None)
        if len(cells.excesses()) > 1:
            # Ascent is cheap, so the cells are first cut to suit what it finds.
            cells.refine(self._estimate, self._threshold, self._stop)
        self._excess = cells.excesses()
        for shifts in sorted(self._excess, key=lambda shifts: -found.get(shifts, inf)):
            if self._prove(shifts) == inf:
                return inf
        return max(cells.refine(self._prove, self._threshold, self._stop), self._worst)

    @property
    def _exceeded(self) -> bool:
        lower = self.pool.lower
        if self._may_abandon:
            return not self.may_continue(lower)
        return self._worst > lower + MOST_OF_GAP * self.goal.slack(lower)

    @property
    def abandoned(self) -> bool:
        return self._may_abandon and self._exceeded and not self.goal.clock.expired

    @property
    def stalled(self) -> bool:
        return self._stalled_at > -inf or self._cells.exhausted

    def _threshold(self) -> float:
        exceeded = self._exceeded and not self.abandoned
        return max(pruning_threshold(self.goal, self.pool.lower, self._worst, exceeded), self._stalled_at)

    def _stop(self) -> bool:
        return self.abandoned or self.stalled or self.goal.clock.expired

    def _estimate(self, shifts: Shifts) -> float:
        if shifts not in self.pool.found:
            self.pool.ascend([shifts], improve_below=inf)
            self._worst = max(self._worst, self.pool.worst)
        found = self.pool.found[shifts]
        return found + TREE_SHARE * (self._threshold() - found)

    def _prove(self, shifts: Shifts) -> float:
        """A bound on the regret at one set of prices."""
        if shifts in self._proved:
            return self._proved[shifts]
        pool, alone = self.pool, len(self._excess) == 1
        self._estimate(shifts)
        if self.abandoned and not alone:
            return inf
        tree = self._unfinished.pop(shifts, None) or pool.subproblem(shifts).proof()
        # A long year's sample has had its restarts.
        restart_at = tree.steps + RESTART_STEPS * (1 if len(pool.space.periods) <= WORTH_SAMPLING else 20)
        while tree.open and not (
            self._overtime.is_over if tree.steps < FIRST_STEPS else self.goal.clock.expired
        ):
            found = max(pool.found[shifts], tree.best_regret)
            self._worst = max(self._worst, found)
            if self.abandoned and tree.upper < NEARLY * self._worst:
                break
            self._steps += not self._exceeded
            room = self._threshold() - found
            tree.step(self._threshold() - min(1.01 * self._excess.get(shifts, inf), (1 - TREE_SHARE) * room))
            if tree.steps >= restart_at and len(tree.open) >= BRANCHING:
                restart_at = tree.steps + max(RESTART_STEPS, tree.steps // 15)
                self._restart(shifts, tree, 0.9 * self._worst, 1)
                if self.abandoned:
                    break
            self._report_upper(tree.upper if alone else inf)
        if tree.best_regret > max(pool.found[shifts], 0.0):
            pool.ascend_from(shifts, [tree.best_rival], improve=self._exceeded)
            self._worst = max(self._worst, pool.worst)
        if self.abandoned and len(tree.open) >= BRANCHING:
            self._restart(shifts, tree, 0.0)  # where there is one there are usually more
        if tree.stalled:
            self._stalled_at = max(self._stalled_at, tree.threshold)
        if tree.open and self.abandoned:
            self._unfinished[shifts] = tree
        self._proved[shifts] = tree.upper
        return tree.upper

    def _restart(self, shifts: Shifts, tree: Tree, level: float, most: int | None = None) -> None:
        """Look for a worse case, since one met at the end would waste the proof."""
        pool = self.pool
        found = pool.subproblem(shifts).restarts(tree, self._worst, pool.rivals[shifts], level)
        if new := list(takewhile(lambda _: not self.goal.clock.expired, islice(found, most))):
            pool.ascend_from(shifts, new)
        self._worst = max(self._worst, pool.worst)

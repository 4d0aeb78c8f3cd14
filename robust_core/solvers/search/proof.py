"""A proof of one design's maximum regret: cells of prices, and at each of their vertices a tree of rivals."""

from __future__ import annotations

from collections.abc import Callable
from itertools import islice, takewhile
from math import inf

from robust_core.model.bounds import Goal
from robust_core.solvers.search.branch_and_bound import Tree
from robust_core.solvers.search.price_cells import PriceCells, Shifts
from robust_core.solvers.search.rivals import Rivals
from robust_core.solvers.search.starts import WORTH_SAMPLING

NEARLY = 1.05  # once the bounds are this close, the rivals are worth improving
FIRST_STEPS = 20  # of a tree, taken even when time is up, so that there is always an upper bound
RESTART_STEPS = 20  # between restarts, at least
MOST_OF_GAP = 0.9  # that a known case may take up; a proof needs the rest
BRANCHING = 6  # open nodes, from which on a tree is likely to be long
TREE_SHARE = 0.6  # of the room below the threshold at a vertex; the rest is for its cells' excess


def bearable(goal: Goal, lower: float, steps: float) -> float:
    """The regret above which a case is worth moving the design for, once a proof has taken so many steps.

    A wide gap would allow more, but each 1% that the lower bound then gains spares a fifth of a long proof.
    """
    slack = goal.slack(lower)
    return lower + min(max(0.3 * slack, (0.03 + steps / 5000) * lower), MOST_OF_GAP * slack)


class Proof:
    """Rules out every case that would add more than the gap, or else finds the worst that does.

    One that gave up can be run again, should the lower bound rise to near that case.
    """

    def __init__(self, rivals: Rivals) -> None:
        self.rivals, self.goal, self.capacity = rivals, rivals.goal, rivals.capacity
        self._cells = PriceCells(rivals.space.plant, rivals.space.periods, rivals.capacity)
        self._excess: dict[Shifts, float] = {}
        self._proved: dict[Shifts, float] = {}
        self._unfinished: dict[Shifts, Tree] = {}
        self._may_give_up = False
        self._worst, self._steps = 0.0, 0  # the steps are those taken while it was not beaten

    def bears(self, lower: float) -> bool:
        """Whether this lower bound would let it go on."""
        return self._worst <= bearable(self.goal, lower, self._steps)

    def run(self, may_give_up: bool, report_upper: Callable[[float], None]) -> float:
        """The upper bound; infinite if it gave up before there was one."""
        rivals, cells, found = self.rivals, self._cells, self.rivals.found
        self._may_give_up = may_give_up and rivals.contest(next(iter(rivals.telling))).complete
        self._worst, self._report_upper = max(self._worst, rivals.worst), report_upper
        for shifts in self._unfinished:
            self._proved.pop(shifts, None)
        if len(cells.excesses()) > 1:
            # Ascent is cheap, so the cells are first cut to suit what it finds.
            cells.refine(self._guess, self._threshold, self._stop)
        self._excess = cells.excesses()
        for shifts in sorted(self._excess, key=lambda shifts: -found.get(shifts, inf)):
            if self._prove(shifts) == inf:
                return inf
        return max(cells.refine(self._prove, self._threshold, self._stop), self._worst)

    @property
    def _beaten(self) -> bool:
        lower = self.rivals.lower
        if self._may_give_up:
            return not self.bears(lower)
        return self._worst > lower + MOST_OF_GAP * self.goal.slack(lower)

    @property
    def given_up(self) -> bool:
        return self._may_give_up and self._beaten and not self.goal.clock.expired

    def _threshold(self) -> float:
        if self._beaten and not self.given_up:
            return self._worst + MOST_OF_GAP * self.goal.slack(self._worst)
        return max(self.rivals.lower + self.goal.slack(self.rivals.lower), self._worst)

    def _stop(self) -> bool:
        return self.given_up or self.goal.clock.expired

    def _guess(self, shifts: Shifts) -> float:
        if shifts not in self.rivals.found:
            self.rivals.ascend([shifts], improve_below=inf)
            self._worst = max(self._worst, self.rivals.worst)
        found = self.rivals.found[shifts]
        return found + TREE_SHARE * (self._threshold() - found)

    def _prove(self, shifts: Shifts) -> float:
        """A bound on the regret at one set of prices."""
        if shifts in self._proved:
            return self._proved[shifts]
        rivals, alone = self.rivals, len(self._excess) == 1
        self._guess(shifts)
        if self.given_up and not alone:
            return inf
        tree = self._unfinished.pop(shifts, None) or rivals.contest(shifts).proof()
        # A long year's sample has had its restarts.
        restart_at = tree.steps + RESTART_STEPS * (1 if len(rivals.space.periods) <= WORTH_SAMPLING else 20)
        while tree.open and (tree.steps < FIRST_STEPS or not self.goal.clock.expired):
            found = max(rivals.found[shifts], tree.best_regret)
            self._worst = max(self._worst, found)
            if self.given_up and tree.upper < NEARLY * self._worst:
                break
            self._steps += not self._beaten
            room = self._threshold() - found
            tree.step(self._threshold() - min(1.01 * self._excess.get(shifts, inf), (1 - TREE_SHARE) * room))
            if tree.steps >= restart_at and len(tree.open) >= BRANCHING:
                restart_at = tree.steps + max(RESTART_STEPS, tree.steps // 15)
                self._restart(shifts, tree, 0.9 * self._worst, 1)
                if self.given_up:
                    break
            self._report_upper(tree.upper if alone else inf)
        if tree.best_regret > max(rivals.found[shifts], 0.0):
            rivals.ascend_from(shifts, [tree.best_rival], improve=self._beaten)
            self._worst = max(self._worst, rivals.worst)
        if self.given_up and len(tree.open) >= BRANCHING:
            self._restart(shifts, tree, 0.0)  # where there is one there are usually more
        if tree.open:
            self._unfinished[shifts] = tree
        self._proved[shifts] = tree.upper
        return tree.upper

    def _restart(self, shifts: Shifts, tree: Tree, level: float, most: int | None = None) -> None:
        """Look for a worse case, since one met at the end would waste the proof."""
        rivals = self.rivals
        found = rivals.contest(shifts).restarts(tree, self._worst, rivals.pool[shifts], level)
        if new := list(takewhile(lambda _: not self.goal.clock.expired, islice(found, most))):
            rivals.ascend_from(shifts, new)
        self._worst = max(self._worst, rivals.worst)

"""A bound on the maximum regret of a design with stores, which holds at any moment and falls with work."""

from __future__ import annotations

from bisect import insort
from collections.abc import Callable

import numpy as np

from robust_core.model.demand import Array
from robust_core.search.adversary import Cut
from robust_core.search.branch_and_bound import Node, Tree
from robust_core.search.price_cells import Shifts
from robust_core.search.stores.adversary import TimedAdversary
from robust_core.search.stores.contest import TimedContest, TimedScenario
from robust_core.search.stores.programme import SLIGHT
from robust_core.search.support import Vertices

ROUGHLY = 0.02  # μ is found to this share of the height that a node has still to fall


class TimedTree(Tree):
    """Branches on the rival's decisions, and on a period's regime where μ leaves it mixed."""

    crowd = 30_000  # its bound must keep falling, since it may never be finished
    adversary: TimedAdversary

    def __init__(self, contest: TimedContest, known: float, worth: Array | None) -> None:
        self.contest, self.cases = contest, list[TimedScenario]()
        adversary = contest.covering_adversary()
        adversary.tolerance = 1e-4 * contest.goal.scale
        if worth is not None:
            adversary.worth[:] = worth
        super().__init__(contest.space, adversary)
        self.best_regret, self._mixed = known, None

    def _visit(self, node: Node, rival: Array, extremes: Array, vertices: Vertices) -> None:
        space = self.contest.space
        space.effort.add(300)
        if not space.admits(rival):
            short = space.needs - space.rows @ rival
            if short.max() > 2 * SLIGHT:  # a new row, or one that the node has dropped
                node.region.add(*(part[:1] for part in space.inequalities(int(short.argmax()))))
                return
        self.adversary.tolerance = ROUGHLY * (node.bound - self.threshold) + self.contest.goal.floor / 100
        self._mixed = None
        super()._visit(node, rival, extremes, vertices)

    def _consider(self, node: Node, rival: Array, regret: float) -> None:
        contest, space, adversary = self.contest, self.contest.space, self.adversary
        whole = space.sizing.decisions(space.sizing.rounded(rival))
        settled = not (node.region.low < node.region.high)[space.sizing.whole].any()
        # Splitting regions cannot bring the bound below this point's own.
        if node.bound - regret < regret - self.threshold and settled:
            self._mixed = adversary.mixed_pair()
        if not space.guarantees(rival if settled else whole):
            return
        if settled and contest.complete:
            timed = adversary.timetable()
            case = None if timed is None else contest.against(timed, adversary.worth.copy())
        else:
            case = contest.for_decisions(rival if settled else whole, None, adversary.tolerance)
        if case and case.regret > self.best_regret:
            self.best_regret = case.regret
            self.cases.append(case)

    def _split(self, node: Node, rival: Array, cut: Cut, extremes: Array, vertices: Vertices) -> None:
        if self._mixed is None or self.best_regret >= cut.regret - self.adversary.tolerance:
            return super()._split(node, rival, cut, extremes, vertices)
        twin = Node(node.region.copy(), node.pairs, node.supply_rows)
        self._split_regimes(node, twin, self._mixed)
        return insort(self.open, twin, key=lambda each: each.bound)


class Forest:
    """A tree for each vertex of the cells of prices. The one with the highest bound takes the next step."""

    def __init__(self, excesses: dict[Shifts, float], tree_at: Callable[[Shifts, float], TimedTree]) -> None:
        self.trees, self._excess = (
            [tree_at(*each) for each in excesses.items()],
            np.array(list(excesses.values())),
        )
        self._bounds = np.array([tree.upper for tree in self.trees]) + self._excess

    @property
    def upper(self) -> float:
        return float(self._bounds.max())

    @property
    def found(self) -> float:
        return max((tree.best_regret for tree in self.trees if tree.cases), default=0.0)

    @property
    def steps(self) -> int:
        """Those of the tree that decides the bound."""
        return self.trees[self._bounds.argmax()].steps

    def step(self, threshold: float, slack: float) -> bool:
        """Returns False once the bound can fall no further towards the threshold."""
        place = int(self._bounds.argmax())
        tree = self.trees[place]
        if not tree.open or self.upper <= threshold:
            return False
        tree.step(max(threshold - self._excess[place], tree.best_regret + slack / 4))
        self._bounds[place] = tree.upper + self._excess[place]
        return True

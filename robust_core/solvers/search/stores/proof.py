"""A bound on the maximum regret of a design with stores, which holds at any moment and falls with work."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from robust_core.model.demand import Array
from robust_core.solvers.search.adversary import Cut
from robust_core.solvers.search.branch_and_bound import Node, Tree
from robust_core.solvers.search.price_cells import PriceCells, Shifts
from robust_core.solvers.search.stores.adversary import TimedAdversary, UnsuppliedError
from robust_core.solvers.search.stores.contest import TimedContest, TimedScenario
from robust_core.solvers.search.stores.pool import Pool

ROUGHLY = 0.02  # μ is found to this share of the height that a node has still to fall
MAX_VERTICES = 40
LOOK = 5  # steps from one look at the hard days of the data to the next


class TimedTree(Tree):
    """Branches on the rival's decisions, and on a period's regime where μ leaves it mixed."""

    crowd = 30_000  # its bound must keep falling, since it may never be finished
    memory = 0  # its cuts have no parts to mix
    adversary: TimedAdversary

    def __init__(self, contest: TimedContest, known: TimedScenario, lower: float) -> None:
        self.contest, self.cases = contest, list[TimedScenario]()
        adversary = contest.covering_adversary()
        adversary.tolerance = 1e-4 * contest.goal.scale
        if known.worth is not None:
            adversary.worth[:] = known.worth
        super().__init__(contest.space, adversary, adversary.all_pairs)
        self.best_regret, self._lower = max(known.regret, 0.98 * lower), lower  # no less is of interest
        self.spots: list[Array] = []
        self._overstated = 0.0  # by how much a cut lately exceeded the real case

    def _shrink(self, node: Node) -> Array | None:
        """A visit is dear, so a node that shrinks below another waits its turn."""
        extremes = super()._shrink(node)
        self.contest.space.effort.add(200)
        if (
            extremes is None
            or not self.open
            or node.bound > 0.02 * self.threshold + 0.98 * self.open[-1].bound
        ):
            return extremes
        self._queue(node)
        return None

    def _visit(self, node: Node, rival: Array, extremes: Array) -> None:
        space = self.contest.space
        space.effort.add(250)
        self.adversary.tolerance = ROUGHLY * (node.bound - self.threshold) + self.contest.goal.floor / 100
        with suppress(UnsuppliedError):
            if space.admits(rival) and (self.steps % LOOK or space.supplies_hard_days(rival)):
                return super()._visit(node, rival, extremes)
        # The rival breaks a new row, or one that the node has dropped.
        row = int((space.needs - space.rows @ rival).argmax())
        return node.region.add(*(part[:1] for part in space.inequalities(row)))

    def _consider(self, node: Node, rival: Array, regret: float) -> None:
        """A cut's value is only a bound here, so `_split` seeks the real case."""

    def _split(self, node: Node, rival: Array, cut: Cut, extremes: Array) -> None:
        sizing, region = self.space.sizing, node.region
        settled = not (region.low < region.high)[sizing.whole].any()
        if settled and cut.regret > 0.94 * self._lower > 0:
            self.spots.append(rival)
        # No split of the region brings the bound below this point's own, and a nearly exact cut makes none.
        fall, loose = node.bound - cut.regret, cut.regret - self.threshold
        stuck = settled and loose > 0 and (fall < loose or cut.excess.sum() <= 0.1 * fall)
        pair = self.adversary.mixed_pair() if stuck else None
        self._overstated *= 0.8
        if cut.regret - self._overstated > self.best_regret or (stuck and pair is None):
            self._seek_case(
                rival if settled else sizing.decisions(sizing.rounded(rival)), settled, cut.regret
            )
        if pair is None or self.best_regret >= cut.regret - self.adversary.tolerance:
            return super()._split(node, rival, cut, extremes)
        twin = node.twin()
        self._split_regimes(node, twin, pair)
        return self._queue(twin)

    def _seek_case(self, rival: Array, just_cut: bool, bound: float) -> None:
        contest, adversary, case = self.contest, self.adversary, None
        if just_cut and contest.complete:
            if (timed := adversary.timetable()) is not None:
                case = contest.against(timed, adversary.worth.copy())
        elif contest.space.guarantees(rival):
            case = contest.for_decisions(rival, None, adversary.tolerance)
        if case:
            self._overstated = max(bound - case.regret, 0.0)
            if case.regret > self.best_regret and contest.space.guarantees(rival):
                self.best_regret = case.regret
                self.cases.append(case)


class Forest:
    """A tree for each vertex of the cells of prices. The one with the highest bound takes the next step."""

    def __init__(self, pool: Pool, lower: float, closely: float, stop: Callable[[], bool]) -> None:
        """Cells are cut until they seem to add less than `closely` to the bound, or until told to `stop`."""
        self._pool, space, cases = pool, pool.space, dict[Shifts, TimedScenario]()
        cells = PriceCells(space.plant, space.periods, pool.design)

        def guess(shifts: Shifts) -> float:
            if shifts not in cases:
                cases[shifts] = pool.at(shifts, closely / 2)
            space.effort.add(200 + 5 * len(space.periods))
            return cases[shifts].regret + 0.3 * (pool.worst - cases[shifts].regret)

        cells.refine(guess, lambda: pool.worst + closely, lambda: len(cases) > MAX_VERTICES or stop())
        self.trees = [
            TimedTree(pool.contest(shifts), cases[shifts], lower - excess)
            for shifts, excess in cells.excesses().items()
        ]
        self._excess = np.array(list(cells.excesses().values()))
        self._bounds = np.array([tree.upper for tree in self.trees]) + self._excess

    def hand_over(self) -> list[TimedScenario]:
        """Give the pool the cases and the spots that were met."""
        found = [case for tree in self.trees for case in tree.cases[-4:]]
        self._pool.add(found)
        self._pool.note_spots([(tree.contest.shifts, spot) for tree in self.trees for spot in tree.spots])
        return found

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

"""A bound on the maximum regret of a design with stores, which holds at any moment and falls with work."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from robust_core.model.demand import Array
from robust_core.solvers.search.adversary import Cut
from robust_core.solvers.search.branch_and_bound import NODE_BYTES, Node, Tree
from robust_core.solvers.search.price_cells import PriceCells, Shifts
from robust_core.solvers.search.stores.adversary import StoreAdversary, UnsuppliedError
from robust_core.solvers.search.stores.pool import StorePool
from robust_core.solvers.search.stores.subproblem import StoreScenario, StoreSubproblem

ROUGHLY = 0.02  # μ is found to this share of the height that a node has still to fall
MAX_VERTICES = 40
MOST_POINTS = 5000
FLAT = 2.0  # a node whose height above its cut is under this many times the overstatement splits on a regime
CHECK_EVERY = 5  # steps from one check on the hard days of the data to the next


class StoreTree(Tree):
    """Branches on the rival's decisions, and on a period's regime where μ leaves it mixed."""

    most_nodes = 30_000  # its bound must keep falling, since it may never be finished
    kept_cuts = 0  # its cuts have no parts to mix
    adversary: StoreAdversary

    def __init__(self, subproblem: StoreSubproblem, known: StoreScenario, lower: float) -> None:
        self.subproblem, self.cases = subproblem, list[StoreScenario]()
        adversary = subproblem.covering_adversary()
        adversary.tolerance = (1e-2 if subproblem.goal.clock.expired else 1e-4) * subproblem.goal.scale
        if known.worth is not None:
            adversary.worth[:] = known.worth
        super().__init__(subproblem.space, adversary, adversary.all_pairs)
        self.best_regret, self._lower = max(known.regret, 0.98 * lower), lower  # no less is of interest
        self.start_points: list[Array] = []
        self._overstated = 0.0  # by how much a cut lately exceeded the real case

    def _shrink(self, node: Node) -> Array | None:
        """A cut takes long, so a node that shrinks below another waits its turn."""
        extremes = super()._shrink(node)
        self.subproblem.space.effort.add(200)
        if (
            extremes is None
            or not self.open
            or node.bound > 0.02 * self.threshold + 0.98 * self.open[-1].bound
        ):
            return extremes
        self._queue(node)
        return None

    def _cut_and_split(self, node: Node, rival: Array, extremes: Array) -> None:
        space = self.subproblem.space
        space.effort.add(250)
        self.adversary.tolerance = ROUGHLY * (node.bound - self.threshold) + self.subproblem.goal.floor / 100
        with suppress(UnsuppliedError):
            if space.contains(rival) and (self.steps % CHECK_EVERY or space.supplies_hard_days(rival)):
                return super()._cut_and_split(node, rival, extremes)
        # The rival breaks a new row, or one that the node has dropped.
        row = int((space.needs - space.rows @ rival).argmax())
        return node.region.add(*(part[:1] for part in space.inequalities(row)))

    def _update_incumbent(self, node: Node, rival: Array, regret: float) -> None:
        """A cut's value is only a bound here, so `_split` seeks the real case."""

    def _split(self, node: Node, rival: Array, cut: Cut, extremes: Array) -> None:
        sizing, region = self.space.sizing, node.region
        settled = not (region.low < region.high)[sizing.whole].any()
        if settled and cut.regret > 0.94 * self._lower > 0:
            self.start_points.append(rival)
            if len(self.start_points) > MOST_POINTS:
                del self.start_points[::2]
        # No split of the region brings the bound below this point's own, and a nearly exact cut makes none.
        fall, loose = node.bound - cut.regret, cut.regret - self.threshold
        stuck = settled and loose > 0 and (fall < loose or cut.excess.sum() <= 0.1 * fall)
        # Just below the threshold, the region would have to be cut very fine. Mixing adds far more.
        flat = settled and fall < FLAT * (cut.regret - self.best_regret)
        pair = self.adversary.mixed_pair() if stuck or flat else None
        self._overstated *= 0.8
        if cut.regret - self._overstated > self.best_regret or (stuck and pair is None):
            self._find_real_case(
                rival if settled else sizing.decisions(sizing.rounded(rival)), settled, cut.regret
            )
        if pair is None or self.best_regret >= cut.regret - self.adversary.tolerance:
            return super()._split(node, rival, cut, extremes)
        sibling = node.sibling()
        self._split_regimes(node, sibling, pair)
        return self._queue(sibling)

    def _find_real_case(self, rival: Array, just_cut: bool, bound: float) -> None:
        subproblem, adversary, case = self.subproblem, self.adversary, None
        if just_cut and subproblem.complete:
            if (scheduled := adversary.timetable()) is not None:
                case = subproblem.against(scheduled, adversary.worth.copy())
        elif subproblem.space.guarantees(rival):
            case = subproblem.for_decisions(rival, None, adversary.tolerance)
        if case:
            self._overstated = max(bound - case.regret, 0.0)
            if case.regret > self.best_regret and subproblem.space.guarantees(rival):
                self.best_regret = case.regret
                self.cases = [*self.cases[-3:], case]


class StoreProof:
    """A tree for each vertex of the cells of prices. The one with the highest bound takes the next step."""

    def __init__(self, pool: StorePool, lower: float, closely: float, stop: Callable[[], bool]) -> None:
        """Cells are cut until they seem to add less than `closely` to the bound, or until told to `stop`."""
        self._pool, space, cases = pool, pool.space, dict[Shifts, StoreScenario]()
        cells = PriceCells(space.plant, space.periods, pool.design)

        def guess(shifts: Shifts) -> float:
            if shifts not in cases:
                cases[shifts] = pool.at(shifts, closely / 2)
            space.effort.add(200 + 5 * len(space.periods))
            return cases[shifts].regret + 0.3 * (pool.worst - cases[shifts].regret)

        cells.refine(guess, lambda: pool.worst + closely, lambda: len(cases) > MAX_VERTICES or stop())
        self.trees = [
            StoreTree(pool.subproblem(shifts), cases[shifts], lower - excess)
            for shifts, excess in cells.excesses().items()
        ]
        self._excess = np.array(list(cells.excesses().values()))
        self._bounds = np.array([tree.upper for tree in self.trees]) + self._excess

    def update_pool(self) -> list[StoreScenario]:
        """Give the pool the cases and the start points that were met."""
        found = [case for tree in self.trees for case in tree.cases]
        self._pool.add(found)
        self._pool.add_start_points(
            [(tree.subproblem.shifts, point) for tree in self.trees for point in tree.start_points]
        )
        return found

    @property
    def upper(self) -> float:
        return float(self._bounds.max())

    @property
    def stalled(self) -> bool:
        return self.trees[self._bounds.argmax()].stalled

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
        others = sum(other.bytes for other in self.trees) - tree.bytes
        tree.most_bytes = max(NODE_BYTES - others, NODE_BYTES / len(self.trees))
        tree.step(max(threshold - self._excess[place], tree.best_regret + slack / 4))
        self._bounds[place] = tree.upper + self._excess[place]
        return True

"""A proof of a design's maximum regret (Eq. 3), by branch and bound over the rival's capacities."""

from __future__ import annotations

from bisect import insort
from dataclasses import dataclass

import numpy as np

from robust_core.model.demand import Array, Indices
from robust_core.search.adversary import Adversary, Cut
from robust_core.search.polytope import TOLERANCE, Polytope
from robust_core.search.space import Space

LIFT = 30.0  # regret is the polytope's last coordinate, stretched to about the scale of the others
CROWD = 2000  # open nodes beyond which the search turns depth first, so that memory stays bounded
MAX_ROWS = 60  # of a node's polytope; the slackest go


@dataclass(slots=True)
class Node:
    """Rivals x', and regrets that they might give, not yet ruled out."""

    region: Polytope
    pairs: Indices  # the regimes still allowed
    supply_rows: int  # how many of the rows of F it has been given

    @property
    def bound(self) -> float:
        return float(self.region.high[-1] / LIFT)

    def add_cut(self, cut: Cut, rival: Array) -> None:
        """regret <= value + slope·(x' - rival)"""
        row = np.append(-LIFT * cut.slope, 1.0)
        self.region.add(row[None], np.array([LIFT * (cut.value - cut.slope @ rival)]))


class Tree:
    def __init__(self, space: Space, adversary: Adversary) -> None:
        self.space, self.adversary = space, adversary
        self.threshold = 0.0  # whatever has been ruled out gives no more regret than this
        self.best_regret, self.best_rival = 0.0, adversary.capacity
        self.steps = 0
        start = np.clip(adversary.capacity, space.least, space.greatest)
        cut = adversary.cut(start, adversary.all_pairs, space.least, space.greatest)
        rise = np.maximum(cut.slope * (space.least - start), cut.slope * (space.greatest - start)).sum()
        low, high = np.append(space.least, 0.0), np.append(space.greatest, LIFT * (cut.value + rise))
        axes = np.eye(len(low))[::-1]  # the regret first, since that is the one to show a node empty
        root = Node(Polytope.box(low, high, np.vstack([axes, -axes[1:]])), adversary.all_pairs, 0)
        root.add_cut(cut, start)
        self.open = [root]  # by rising bound

    @property
    def upper(self) -> float:
        return max(self.threshold, self.open[-1].bound) if self.open else self.threshold

    def step(self, threshold: float) -> None:
        """Shrink one node, cut it, and split it if cuts alone will not do. `threshold` may only rise."""
        self.threshold = max(self.threshold, threshold)
        node = self.open.pop(0 if len(self.open) > CROWD else -1)
        rival = self._shrink(node) if node.bound > self.threshold else None
        if rival is None:
            return
        self.steps += 1
        cut = self.adversary.cut(rival, node.pairs, node.region.low[:-1], node.region.high[:-1])
        if cut.regret > self.best_regret:
            if self.space.admits(rival):
                self.best_regret, self.best_rival = cut.regret, rival
            else:
                node.supply_rows = 0
        node.add_cut(cut, rival)
        rules_out_rival = cut.value < self.threshold - 0.01 * (node.bound - self.threshold)
        nearly_exact = cut.value - cut.regret <= 0.1 * (node.bound - cut.regret)
        for child in [node] if rules_out_rival or nearly_exact else self._split(node, cut):
            insort(self.open, child, key=lambda each: each.bound)

    def _shrink(self, node: Node) -> Array | None:
        """Tighten the box round what could still pass the threshold, and pick a rival inside, if any."""
        region, space = node.region, self.space
        region.low[-1] = LIFT * self.threshold
        if node.supply_rows < len(space.needs):
            region.add(*space.inequalities(node.supply_rows))
            node.supply_rows = len(space.needs)
        found = region.maximise()
        if found is None:
            return None
        (reach, extremes), size = found, len(region.low)
        region.high = np.fmin(region.high, reach[size - 1 :: -1] + TOLERANCE)
        region.low[:-1] = np.fmax(region.low[:-1], -reach[: size - 1 : -1] - TOLERANCE)
        if (region.low > region.high).any():
            return None
        if len(region.limits) > MAX_ROWS:
            region.drop_slack_rows(MAX_ROWS * 2 // 3)
        # A cut near the middle shrinks the region most; the pull towards the top finds better rivals.
        place = 0.8 * extremes.sum(axis=0) / len(extremes) + 0.2 * extremes[0]
        return np.minimum(np.maximum(place, region.low), region.high)[:-1]

    def _split(self, node: Node, cut: Cut) -> list[Node]:
        twin = Node(node.region.copy(), node.pairs, node.supply_rows)
        if cut.period_excess > (cut.value - cut.regret) / 2:
            period = self.adversary.regimes.period
            chosen, elsewhere = node.pairs == cut.culprit, period[node.pairs] != period[cut.culprit]
            twin.pairs, node.pairs = node.pairs[chosen | elsewhere], node.pairs[~chosen]
            return [node, twin]
        item = cut.blame.argmax()
        low, high, own = node.region.low[item], node.region.high[item], self.adversary.capacity[item]
        # Every period has a kink where the rival's size equals the design's.
        margin = 0.02 * (high - low)
        at = own if low + margin < own < high - margin else (low + high) / 2
        node.region.high[item] = twin.region.low[item] = at
        return [node, twin]

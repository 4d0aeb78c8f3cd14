"""A proof of a design's maximum regret (Eq. 3), by branch and bound over the rival's capacities."""

from __future__ import annotations

from bisect import bisect
from dataclasses import dataclass

import numpy as np

from robust_core.model.demand import Array, Indices
from robust_core.solvers.search.adversary import Adversary, Cut
from robust_core.solvers.search.branching import branching_plane
from robust_core.solvers.search.kernels.cut_pool import recombined_cuts
from robust_core.solvers.search.kernels.polytope import inner_point
from robust_core.solvers.search.polytope import Polytope
from robust_core.solvers.search.space import Space

STRETCH = 30.0  # regret is the polytope's last coordinate, stretched to about the scale of the others
MOST_NODES = 8000  # open nodes beyond which the lowest goes first, since it is soonest closed
MAX_ROWS = 80  # of a node's polytope; the slackest go
ROUGHLY = 0.001  # how much higher a cut may be than the lowest, as a share of the room above the worst case
KEPT_CUTS = 8  # cuts whose parts a node keeps
NODES_WITH_CUTS = 1000  # those with the highest bounds
RECOMBINATIONS = 4  # in one step, at most
PROGRESS = 0.5  # old cuts will do if they bring the middle within this share of a node's height
FEW_UNITS = 4
KEPT_TRIALS = 400
# Where any of these is passed, the threshold rises to the bound of the nodes that are given up.
NODE_BYTES = 400e6  # for a tree's open nodes
MOST_SPLITS = 400  # above one node
STALL_STEPS, STALL_FALL = 5000, 0.02  # so many steps, and as many again as before, must take this off the gap
CUT_BYTES = 400e6  # for the parts of their cuts
FEW_CHOICES = 24  # of regime; with so few left in a node, splitting on them soon settles it


@dataclass(slots=True)
class Node:
    """Rivals x', and regrets that they might give, not yet ruled out."""

    region: Polytope
    pairs: Indices  # the regimes still allowed
    supply_rows: int  # how many of the rows of F it has been given
    top: Array | None = None  # the rival at which its bound was last reached
    cuts: tuple[Array, ...] = ()  # the parts of the latest, which hold here
    bytes: int = 0  # about, when it was last queued, and without its cuts

    @property
    def bound(self) -> float:
        return float(self.region.high[-1] / STRETCH)

    def count_bytes(self) -> int:
        region = self.region
        self.bytes = 2000 + self.pairs.nbytes + 2 * region.active.nbytes + region.rows.nbytes * 5 // 4
        return self.bytes

    def sibling(self) -> Node:
        return Node(self.region.copy(), self.pairs, self.supply_rows, cuts=self.cuts)

    def add_planes(self, planes: Array) -> None:
        """regret <= slopes·x' + constant, for each row"""
        self.region.add_plane(-STRETCH * planes[:, :-1], 1.0, STRETCH * planes[:, -1])


class Tree:
    most_nodes, kept_cuts = MOST_NODES, KEPT_CUTS

    def __init__(self, space: Space, adversary: Adversary, pairs: Indices) -> None:
        self.space, self.adversary = space, adversary
        self.threshold = 0.0  # whatever has been ruled out gives no more regret than this
        self.best_regret, self.best_rival = -np.inf, adversary.capacity
        self.steps = 0
        self.tried: list[tuple[float, Array]] = []  # rivals, with their regrets
        self.open: list[Node] = []  # by rising bound
        self.bytes, self.most_bytes, self.stalled = 0, NODE_BYTES, False
        self._with_cuts = NODES_WITH_CUTS
        self._queue(self._root(pairs))
        self._taken, self._review_at, self._reviewed_upper = 0, STALL_STEPS, np.inf

    @property
    def upper(self) -> float:
        return max(self.threshold, self.open[-1].bound) if self.open else self.threshold

    def step(self, threshold: float) -> None:
        """Shrink one node, cut it, and split it if cuts alone will not do."""
        self.threshold = max(self.threshold, threshold)
        node = self.open.pop(0 if len(self.open) > self.most_nodes else -1)
        self.bytes, self._taken = self.bytes - node.bytes, self._taken + 1
        if len(node.region.permanent) > MOST_SPLITS:
            self._give_up(node.bound)
        elif node.bound > self.threshold and (found := self._probe(node)):
            self.steps += 1
            self._cut_and_split(node, *found)
            self._queue(node)
        while self.open and self.bytes > self.most_bytes:
            self._give_up(self.open[len(self.open) // 10].bound)
        if self._taken >= self._review_at:
            if self._reviewed_upper - self.upper < STALL_FALL * (self.upper - self.threshold):
                self._give_up(self.upper)
            self._review_at, self._reviewed_upper = 2 * self._taken, self.upper

    def best_tried(self) -> list[tuple[float, Array]]:
        """By rising regret. The others are forgotten."""
        self.tried[:] = sorted(self.tried, key=lambda each: each[0])[-KEPT_TRIALS:]
        return self.tried

    def _give_up(self, bound: float) -> None:
        """Close the nodes up to this bound without ruling them out. The upper bound stays true."""
        self.stalled |= bound > self.threshold
        self.threshold = max(self.threshold, bound)
        del self.open[: bisect(self.open, bound, key=lambda each: each.bound)]
        self.bytes = sum(node.bytes for node in self.open)

    def _probe(self, node: Node) -> tuple[Array, Array] | None:
        """Shrink it for as long as old cuts will do. Returns a rival near its middle, and its extremes."""
        parts, left = np.array(node.cuts), RECOMBINATIONS if len(node.cuts) > 1 else 0
        while (extremes := self._shrink(node)) is not None:
            node.top, rival = extremes[0][:-1], inner_point(extremes, node.region.low, node.region.high)
            enough = self.threshold + PROGRESS * (node.bound - self.threshold)
            if not left or not len(planes := recombined_cuts(parts, rival, extremes, enough, self.threshold)):
                return rival, extremes
            node.add_planes(planes)
            left -= 1
        return None

    def _queue(self, node: Node) -> None:
        place = bisect(self.open, node.bound, key=lambda each: each.bound)
        self.open.insert(place, node)
        self.bytes += node.count_bytes()
        if node.cuts:
            self._with_cuts = min(
                NODES_WITH_CUTS, int(CUT_BYTES / (self.kept_cuts * node.cuts[0].nbytes)) + 1
            )
        if len(self.open) > self._with_cuts:
            self.open[min(place, len(self.open) - self._with_cuts)].cuts = ()

    def _cut_and_split(self, node: Node, rival: Array, extremes: Array) -> None:
        cut = self.adversary.cut(
            rival, node.pairs, node.region, ROUGHLY * (node.bound - max(self.best_regret, 0.0))
        )
        if cut.regret > self.best_regret:
            self._update_incumbent(node, rival, cut.regret)
        node.add_planes(cut.plane[None])
        node.cuts = (cut.parts, *node.cuts)[: self.kept_cuts]
        self.tried.append((cut.regret, rival))
        if len(self.tried) > 10 * KEPT_TRIALS:
            self.best_tried()
        self._split(node, rival, cut, extremes)

    def _split(self, node: Node, rival: Array, cut: Cut, extremes: Array) -> None:
        value = cut.value
        rules_out_rival = value < self.threshold - 0.01 * (node.bound - self.threshold)
        nearly_exact = value - cut.regret <= 0.1 * max(node.bound - cut.regret, 0.0)
        decision = None if rules_out_rival else self._decision_to_split(node, rival, cut, nearly_exact)
        if decision is not None or not (rules_out_rival or nearly_exact):
            sibling = node.sibling()
            if decision is not None:
                boxes = self.space.sizing.split(rival, decision, node.region.low[:-1], node.region.high[:-1])
                for part, (low, high) in zip((node, sibling), [np.array(box) for box in boxes], strict=True):
                    part.region.low[:-1], part.region.high[:-1] = low, high
            elif (pair := self._pair_to_split(node, cut)) is not None:
                self._split_regimes(node, sibling, pair)
            else:
                normal, at = branching_plane(cut, rival, extremes)
                node.region.divide(normal, at)
                sibling.region.divide(-normal, -at)
            self._queue(sibling)

    def _update_incumbent(self, node: Node, rival: Array, regret: float) -> None:
        """Keep a promising point as the best case, or else the nearest rival that can be bought."""
        space, sizing = self.space, self.space.sizing
        if not space.contains(rival):
            node.supply_rows = 0
        elif (node.region.low < node.region.high)[sizing.whole].any():
            for way in (0, +1):
                whole = sizing.decisions(sizing.rounded(rival, way))
                if space.contains(whole):
                    if (regret := self.adversary.worst_case(whole).regret) > self.best_regret:
                        self.best_regret, self.best_rival = regret, whole
                    break
        else:
            self.best_regret, self.best_rival = regret, rival

    def _decision_to_split(self, node: Node, rival: Array, cut: Cut, nearly_exact: bool) -> int | None:
        """A whole decision, if only wholeness can rule this point out, or if it has few values left."""
        sizing = self.space.sizing
        if not len(sizing.whole):
            return None
        choices = sizing.counts(node.region.high[:-1]) - sizing.counts(node.region.low[:-1])
        most = np.inf if cut.regret > self.threshold else 0 if nearly_exact else FEW_UNITS
        return sizing.most_fractional(rival, (choices > 0.5) & (choices < most))

    def _pair_to_split(self, node: Node, cut: Cut) -> int | None:
        """The pair that adds most to the excess, if its period causes most of that."""
        period, most = self.adversary.regimes.period, int(cut.excess.argmax())
        if most >= len(period):
            return None
        share = 0.4 if len(node.pairs) - len(self.space.periods) <= FEW_CHOICES else 0.7
        return (
            most if cut.excess[: len(period)] @ (period == period[most]) > share * cut.excess.sum() else None
        )

    def _root(self, pairs: Indices) -> Node:
        least, greatest, adversary = self.space.least, self.space.greatest, self.adversary
        axes = np.eye(len(least) + 1)[::-1]  # the regret first, since that one shows a node empty soonest
        moving = axes[1:][(least < greatest)[::-1]]
        box = Polytope.box(
            np.append(least, 0.0), np.append(greatest, 0.0), np.vstack([axes[0], moving, -moving])
        )
        start = np.clip(adversary.capacity, least, greatest)
        cut = adversary.cut(start, pairs, box)
        slope = cut.plane[:-1]
        box.high[-1] = STRETCH * (
            cut.value + np.maximum(slope * (least - start), slope * (greatest - start)).sum()
        )
        root = Node(box, pairs, 0)
        root.add_planes(cut.plane[None])
        return root

    def _shrink(self, node: Node) -> Array | None:
        """Tighten the box round what could still pass the threshold. Returns its extreme points, if any."""
        region = node.region
        region.low[-1] = STRETCH * self.threshold
        node.supply_rows = self.space.add_rows_to(region, node.supply_rows)
        extremes = region.tightened()
        if extremes is None:
            return None
        if self._round_inwards(region):
            return None if (region.low > region.high).any() else self._shrink(node)
        if len(region.limits) > MAX_ROWS:
            region.drop_slack_rows(MAX_ROWS * 2 // 3, extremes)
        return extremes

    def _round_inwards(self, region: Polytope) -> bool:
        """Bring the box to whole units. Returns whether that moved it enough to shrink it again."""
        sizing, low, high = self.space.sizing, region.low[:-1], region.high[:-1]
        if not len(sizing.whole):
            return False
        before = sizing.counts(high) - sizing.counts(low)
        low[:], high[:] = sizing.linked(sizing.rounded(low, +1), sizing.rounded(high, -1))
        after = sizing.counts(high) - sizing.counts(low)
        return bool(((before - after > 1e-6 + 0.05 * before) | (after < 0)).any())

    def _split_regimes(self, node: Node, sibling: Node, pair: int) -> None:
        """Either this regime is active in its period, or another is."""
        period = self.adversary.regimes.period
        chosen, elsewhere = node.pairs == pair, period[node.pairs] != period[pair]
        sibling.pairs, node.pairs = node.pairs[chosen | elsewhere], node.pairs[~chosen]

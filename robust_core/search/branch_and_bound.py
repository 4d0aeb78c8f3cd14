"""A proof of a design's maximum regret (Eq. 3), by branch and bound over the rival's capacities."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from robust_core.model.demand import Array, Indices
from robust_core.search.adversary import Adversary
from robust_core.search.overestimate import Cuts, overestimate
from robust_core.search.polytopes import Polytope, bounding_boxes, without_slack_rows
from robust_core.search.space import Space

LIFT = 30.0  # regret is the polytope's last coordinate, stretched to about the scale of the others
CROWD = 2000  # open nodes beyond which the search turns depth first, so that memory stays bounded
O = dict(mix=0.8, stay=0.1, regime=0.5, most=60, edge=0.02, at=0.0, over=0.01)


@dataclass(frozen=True)
class Node:
    """Rivals x', and regrets that they might give, not yet ruled out."""

    region: Polytope
    pairs: Indices  # the regimes still allowed
    supply_rows: int  # how many of the rows of F it has been given

    @property
    def bound(self) -> float:
        return self.region.high[-1] / LIFT


class Tree:
    def __init__(self, space: Space, adversary: Adversary) -> None:
        self.space, self.adversary = space, adversary
        self.threshold = 0.0  # whatever has been ruled out gives no more regret than this
        self.best_regret, self.best_rival = 0.0, adversary.capacity
        self.evaluations = 0
        self.steps = 0
        size = len(space.least) + 1
        start = np.clip(adversary.capacity, space.least, space.greatest)[None]
        pieces = adversary.pieces(start)
        cut = overestimate(adversary, pieces, start, space.least[None], space.greatest[None])
        rise = np.maximum(cut.slope * (space.least - start), cut.slope * (space.greatest - start)).sum()
        high = np.append(space.greatest, LIFT * (cut.value[0] + rise))
        region = Polytope(np.append(space.least, 0.0), high, np.zeros((0, size)), np.zeros(0))
        self.open = [Node(_with_cut(region, cut.slope[0], cut.value[0], start[0]), adversary.everything, 0)]

    @property
    def upper(self) -> float:
        return max([self.threshold, *(node.bound for node in self.open)])

    def step(self, threshold: float) -> None:
        """Work on a batch of nodes. `threshold` may rise between steps."""
        self.threshold = max(self.threshold, threshold)
        self.steps += 1
        self.open = sorted((n for n in self.open if n.bound > self.threshold), key=lambda node: node.bound)
        batch = self.adversary.batch
        cut = batch if len(self.open) > CROWD else max(len(self.open) - batch, 0)
        ends = self.open[:cut], self.open[cut:]
        chosen, self.open = ends if len(self.open) > CROWD else ends[::-1]
        if not chosen:
            return
        chosen = [self._refreshed(node) for node in chosen]
        nodes, places = [], []
        for node, found in zip(chosen, bounding_boxes([node.region for node in chosen]), strict=True):
            if found is not None:
                region, extremes = found
                nodes.append(replace(node, region=without_slack_rows(region, int(O["most"]))))
                # A cut near the middle shrinks the region most; the pull to the top finds better rivals.
                place = O["mix"] * extremes.mean(axis=0) + (1 - O["mix"]) * extremes[len(region.low) - 1]
                places.append(np.clip(place, region.low, region.high)[:-1])
        if nodes:
            self._evaluate(nodes, np.array(places))

    def _refreshed(self, node: Node) -> Node:
        region, space = node.region, self.space
        region = replace(region, low=np.append(region.low[:-1], LIFT * self.threshold))
        if node.supply_rows < len(space.needs):
            rows = np.pad(-space.rows[node.supply_rows :], ((0, 0), (0, 1)))
            region = _with_rows(region, rows, -space.needs[node.supply_rows :])
        return Node(region, node.pairs, len(space.needs))

    def _evaluate(self, nodes: list[Node], points: Array) -> None:
        self.evaluations += len(nodes)
        low = np.array([node.region.low[:-1] for node in nodes])
        high = np.array([node.region.high[:-1] for node in nodes])
        pieces = self.adversary.pieces(points, [node.pairs for node in nodes])
        regrets = self.adversary.regrets(points, pieces)
        cuts = overestimate(self.adversary, pieces, points, low, high)
        outside = (points @ self.space.rows.T < self.space.needs - 1e-9).any(axis=1)
        for index, (node, point, regret) in enumerate(zip(nodes, points, regrets, strict=True)):
            if regret > self.best_regret and self.space.admits(point):
                self.best_regret, self.best_rival = regret, point
            region = _with_cut(node.region, cuts.slope[index], cuts.value[index], point)
            node = Node(region, node.pairs, 0 if outside[index] else node.supply_rows)
            # Where the cut is nearly exact, more cuts will do what a split would.
            if cuts.value[index] - regret <= O["stay"] * (node.bound - regret) or (
                O["over"] and cuts.value[index] < self.threshold - O["over"] * (node.bound - self.threshold)
            ):
                self.open.append(node)
            else:
                self.open += self._split(node, cuts, index)

    def _split(self, node: Node, cuts: Cuts, index: int) -> list[Node]:
        excess = cuts.excess[index]
        period = excess.argmax()
        if excess[period] > O["regime"] * excess.sum():
            chosen = node.pairs == cuts.culprit[index, period]
            elsewhere = self.adversary.regimes.period[node.pairs] != period
            return [replace(node, pairs=node.pairs[kept]) for kept in (chosen | elsewhere, ~chosen)]
        item, region = cuts.blame[index].argmax(), node.region
        low, high = region.low.copy(), region.high.copy()
        # Every period has a kink where the rival's size equals the design's.
        own, margin = self.adversary.capacity[item], O["edge"] * (high[item] - low[item])
        inside = low[item] + margin < own < high[item] - margin
        low[item] = high[item] = own if inside else (low[item] + high[item]) / 2
        return [
            replace(node, region=replace(region, high=high)),
            replace(node, region=replace(region, low=low)),
        ]


def _with_cut(region: Polytope, slope: Array, value: float, point: Array) -> Polytope:
    """Add  regret <= value + slope·(x' - point)."""
    row = np.append(-LIFT * slope, 1.0)
    length = np.sqrt(row @ row)
    return _with_rows(region, row[None] / length, np.array([LIFT * (value - slope @ point) / length]))


def _with_rows(region: Polytope, rows: Array, limits: Array) -> Polytope:
    rows, limits = np.concatenate([region.rows, rows]), np.concatenate([region.limits, limits])
    return Polytope(region.low, region.high, rows, limits, region.active)

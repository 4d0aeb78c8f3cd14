"""The greatest difference between a design and its rivals over all factors (Eq. 3), by branch and bound."""

from __future__ import annotations

import heapq
from itertools import count
from typing import NamedTuple

import numpy as np

from robust_core.model.bounds import Clock, OutOfTimeError
from robust_core.model.demand import Array
from robust_core.solvers.yearly.box import Box
from robust_core.solvers.yearly.costs import solved
from robust_core.solvers.yearly.factors import Point
from robust_core.solvers.yearly.sides import Node, Own, Rivals

Wanted = tuple[Point, Node | None]  # a solve of the rival in a node, or else of the design


class Case(NamedTuple):
    """A rival that can be bought, and its cost at one point."""

    point: Point
    rival: Array
    cost: float


class Proof:
    """The box with the highest bound goes first.

    It takes a solve where that may help, and is split where not.
    """

    def __init__(self, own: Own, rivals: Rivals, clock: Clock, found: float = -np.inf) -> None:
        self.own, self.rivals, self.clock, self.found = own, rivals, clock, found
        self.cases: dict[Point, tuple[float, Case]] = {}  # each with its regret
        self.work = 0.0  # in solves
        self._boxes: list[tuple[float, int, Box]] = []
        self._order, self._in_hand = count(), list[Box]()

    @property
    def bound(self) -> float:
        """It holds at any moment."""
        if not self._boxes and not self._in_hand:
            return np.inf
        return max(
            [self.found, *(-key for key, _, _ in self._boxes[:1]), *(box.bound for box in self._in_hand)]
        )

    def start(self, must: bool) -> None:
        """The first bound needs a solve at each corner.

        One that it `must` have is made coarser if time runs out.
        """
        own, rivals, levels = self.own, self.rivals, len(self.own.factors.carriers)
        size = len(own.factors)
        box = Box(np.zeros(size), np.ones(size), levels, rivals.root, [], [])
        g, p = (list(map(tuple, each.tolist())) for each in box.corners)
        box.own = [np.zeros((0, 1 + size - levels))] * len(g)
        box.rival = [np.zeros((0, 1 + levels + len(rivals.root.low)))] * len(p)

        def missing() -> list[Wanted]:
            wanted: list[Wanted] = [((*each, *p[0]), None) for each in g if each not in own.planes]
            lacks = (
                each
                for each, kept in zip(p, box.rival, strict=True)
                if each not in rivals.planes and not len(kept)
            )
            return wanted + [((*g[0], *each), rivals.root) for each in lacks]

        try:
            while wanted := missing()[:2]:
                self._solve(wanted, self.clock)
        except OutOfTimeError:
            if not must:
                raise
            if len(p) > 2 and (floor := rivals.floor(box.point(0, 0))) is not None:
                box.rival = [floor[None]] * len(p)
            self._solve(missing(), None)
        box.tighten(own, rivals)
        self._push(box)

    def step(self, threshold: float, slack: float, notable: float) -> None:
        """Work on the boxes above a threshold. A case with more regret than `notable` is kept."""
        wanted: dict[tuple[Point, int], Wanted] = {}
        found = self.found
        try:
            while self._boxes and -self._boxes[0][0] > threshold and len(wanted) < 2 and found == self.found:
                if self.clock.expired:
                    raise OutOfTimeError
                box = heapq.heappop(self._boxes)[2]
                if self.rivals.is_empty(box.node):
                    continue
                self._in_hand.append(box)
                box.tighten(self.own, self.rivals)
                self.work += 0.1
                parts, needs = (
                    ([box], []) if box.bound <= threshold else self._refined(box, threshold, slack, notable)
                )
                wanted |= {(point, id(node)): (point, node) for point, node in needs}
                if not needs:
                    self._in_hand.pop()
                    for part in parts:
                        self._push(part)
                    if not wanted:
                        return
            self._solve(list(wanted.values())[:2], self.clock)
        finally:
            while self._in_hand:
                self._push(self._in_hand.pop())

    def _refined(
        self, box: Box, threshold: float, slack: float, notable: float
    ) -> tuple[list[Box], list[Wanted]]:
        """The parts that take its place, or else the solves that it needs."""
        own, rivals, wanted = self.own, self.rivals, list[Wanted]()
        order = np.argsort(-box.alone, axis=None, kind="stable")
        high = [
            divmod(int(n), box.alone.shape[1]) for n in order if box.alone.flat[n] > threshold - slack / 2
        ]
        for i, j in high or [pair[:2] for pair in box.binding]:
            point = box.point(i, j)
            mine, best = own.at.get(point), rivals.best(point, box.node)
            if mine is None or best is None:
                wanted.append((point, box.node if mine else None))
            elif not wanted and (regret := mine.cost - best.cost) > min(notable, threshold - slack / 2):
                if nodes := rivals.branches(best, box.node):
                    # Branching may go on for long before any rival is whole, so a real case is sought first.
                    if box.node is rivals.root and point not in self.cases:
                        whole, cost = rivals.whole(point, self.clock)
                        if self._keep(Case(point, whole, cost), mine.cost - cost, notable):
                            return [box], []
                    if regret > threshold - slack / 2:
                        return [box.within(node) for node in nodes], []
                elif regret > max(notable, self.cases[point][0] + 1e-12 if point in self.cases else notable):
                    if (rival := rivals.as_bought(best, self.clock)) is None:
                        return [], [(point, box.node)]
                    self._keep(Case(point, rival, best.cost), regret, notable)
                    return [box], []
            if len(wanted) == 2:
                break
        return ([], wanted) if wanted else (box.halves(self._loosest(box)), [])

    def _keep(self, case: Case, regret: float, notable: float) -> bool:
        if regret > notable:
            self.cases[case.point], self.found = (regret, case), max(self.found, regret)
        return regret > notable

    def _loosest(self, box: Box) -> int:
        """Along which the planes in use differ most from those that touch at the binding corners."""
        scores, levels = np.zeros(len(box.low)), box.levels
        for i, j, weight in box.binding:
            if mine := self.own.at.get(point := box.point(i, j)):
                scores[levels:] += weight * np.abs(box.own[i][0] - self.own.plane(mine))[1:]
            if best := self.rivals.best(point, box.node):
                touching = self.rivals.plane(point, box.node, best)
                scores[:levels] += weight * np.abs(box.rival[j][0] - touching)[1 : 1 + levels]
        widths = box.high - box.low
        return int(np.argmax((scores + 0.01 * scores.max() + 1e-15) * widths))

    def _solve(self, wanted: list[Wanted], clock: Clock | None) -> None:
        own, rivals = self.own, self.rivals
        tasks = [own.task(point) if node is None else rivals.task(point, node) for point, node in wanted]
        for (point, node), found in zip(wanted, solved(tasks, clock), strict=True):
            if node is None:
                own.learn(point, found)
            else:
                rivals.learn(point, node, found)
        self.work += len(wanted)

    def _push(self, box: Box) -> None:
        heapq.heappush(self._boxes, (-box.bound, next(self._order), box))

"""What each solve tells of the two sides of a difference, cost(design) - cost(rival), at other points.

The design's flows at one point supply its demand at any prices. The rival's duals are feasible for any
demand.
"""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from robust_core.model.bounds import Clock
from robust_core.model.demand import Array
from robust_core.model.errors import InputError, SolverError
from robust_core.model.sizing import Sizing
from robust_core.solvers.yearly.costs import Solved, Task, YearCosts, solved
from robust_core.solvers.yearly.factors import Factors, Point
from robust_core.solvers.yearly.master import tidy
from robust_core.solvers.yearly.supply import Supply

NEAR_ENOUGH = 1e-3  # of the annual cost, for a first whole rival
FEW_NODES = 60  # for such a rival
FAR = 1e6  # stands in for no limit


class Node(NamedTuple):
    """A box of the rival's decisions."""

    low: Array
    high: Array

    def holds(self, low: Array, high: Array) -> bool:
        return bool((self.low <= low + 1e-9).all() and (high - 1e-9 <= self.high).all())


class Own:
    """Given decisions.

    `planes` holds, by the demands' levels, planes in [1, *prices] that lie over their cost.
    """

    def __init__(self, year: YearCosts, factors: Factors, decisions: Array) -> None:
        self.year, self.factors, self.decisions = year, factors, decisions
        self.at: dict[Point, Solved] = {}
        self.planes: dict[Point, list[Array]] = defaultdict(list)

    def task(self, point: Point) -> Task:
        return Task(
            self.year,
            self.factors.demand(self.year.system, point),
            self.factors.shifts(point),
            self.decisions,
        )

    def plane(self, found: Solved) -> Array:
        factors, base, slopes = self.factors, found.by_shift[0], found.by_shift[1:]
        return np.append(base + slopes @ factors.low, (slopes * (factors.high - factors.low))[factors.free])

    def learn(self, point: Point, found: Solved | None) -> None:
        if found is None:
            raise SolverError(
                "These sizes are on the very edge of supplying the demand. Raise them a little."
            )
        self.at[point] = found
        self.planes[point[: len(self.factors.carriers)]].append(self.plane(found))

    def solve(self, points: list[Point], clock: Clock | None) -> list[Solved]:
        new = [point for point in dict.fromkeys(points) if point not in self.at]
        for point, found in zip(new, solved([self.task(point) for point in new], clock), strict=True):
            self.learn(point, found)
        return [self.at[point] for point in points]


class Rivals:
    """The best sizes for each point. They do not depend on the design, so they serve every round.

    `planes` holds, by prices, planes in [1, *levels, *decisions] that lie under the cost of any rival.
    With no `supply` the rival is given, and is all that `root` holds.
    """

    def __init__(self, year: YearCosts, factors: Factors, root: Node, supply: Supply | None) -> None:
        self.year, self.factors, self.root, self.supply = year, factors, root, supply
        self.sizing: Sizing = year.system.plant.sizing
        self.planes: dict[Point, list[Array]] = defaultdict(list)
        self._at: dict[Point, list[tuple[Node, Solved]]] = defaultdict(list)
        self._whole: dict[Point, tuple[Array, float]] = {}
        self._empty: list[Node] = []
        self._moving = [year.system.plant.carriers.index(each) for each in factors.carriers]

    def task(self, point: Point, node: Node) -> Task:
        shifts = self.factors.shifts(point)
        if (
            self.supply is None
        ):  # another plant has other items, and capital costs have no part in a comparison
            shifts = np.append(shifts[: self.factors.ranges], np.zeros(self.sizing.items))
        demand = self.factors.demand(self.year.system, point)
        return Task(self.year, demand, shifts, node.low, node.high if self.supply else None)

    def plane(self, point: Point, node: Node, found: Solved) -> Array:
        by_level = found.by_level[self._moving]
        rests = np.where(found.slope > 0, found.decisions <= node.low, found.decisions >= node.high)
        slope = found.slope * (rests & bool(self.supply))
        return np.concatenate(
            [[found.cost - by_level @ point[: len(by_level)] - slope @ found.decisions], by_level, slope]
        )

    def learn(self, point: Point, node: Node, found: Solved | None) -> None:
        if found is None and node is self.root:
            raise SolverError("HiGHS found no rival, though the design is one.")
        if found is None:
            self._empty.append(node)
            return
        self._at[point].append((node, found))
        self.planes[point[len(self._moving) :]].append(self.plane(point, node, found))

    def floor(self, point: Point) -> Array | None:
        """From one solve, a plane that holds at all prices: each flow costs the least that it may."""
        task, factors = self.task(point, self.root), self.factors
        middle, spread = np.zeros((2, len(task.shifts)))
        count = len(task.shifts) if self.supply else factors.ranges
        middle[:count], spread[:count] = (
            ((factors.high + side * factors.low) / 2)[:count] for side in (1, -1)
        )
        try:
            (found,) = solved([task._replace(shifts=middle, spread=spread)], None)
        except InputError:  # no prices in the range are that good
            return None
        return None if found is None else self.plane(point, self.root, found)

    def is_empty(self, node: Node) -> bool:
        return any(each.holds(*node) for each in self._empty)

    def best(self, point: Point, node: Node) -> Solved | None:
        """The node's optimum there, if a solve so far gave it."""
        for wider, found in reversed(self._at.get(point, ())):
            if wider.holds(*node) and node.holds(found.decisions, found.decisions) and self._uncut(found):
                return found
        return None

    def _uncut(self, found: Solved) -> bool:
        return all(
            row @ found.decisions >= need - 1e-9 for row, need in self.year.cuts[found.cuts :] if self.supply
        )

    def branches(self, found: Solved, node: Node) -> list[Node]:
        """None if its units are whole, and otherwise the node's two parts, the nearer first."""
        free = (node.low < node.high)[self.sizing.whole]
        decision = self.sizing.most_fractional(found.decisions, free) if self.supply else None
        if decision is None:
            return []
        low, high = node.low, np.minimum(node.high, FAR)
        parts = self.sizing.split(found.decisions, decision, low, high)
        return [Node(least, np.where(most == high, node.high, most)) for least, most in parts]

    def as_bought(self, found: Solved, clock: Clock | None) -> Array | None:
        """Its whole decisions, if they supply the range. If not, a cut now rules them out."""
        decisions = tidy(self.sizing, found.decisions, *self.root) if self.supply else found.decisions
        return decisions if not self.supply or self.supply.holds(decisions, clock) else None

    def whole(self, point: Point, clock: Clock) -> tuple[Array, float]:
        """About the best rival at a point that can be bought, and its cost."""
        if point not in self._whole:
            if (best := self.cheapest(self.task(point, self.root), NEAR_ENOUGH, clock)) is None:
                raise SolverError("HiGHS found no rival, though the design is one.")
            self._whole[point] = best
        return self._whole[point]

    def cheapest(
        self, task: Task, gap: float, clock: Clock | None, must: bool = False
    ) -> tuple[Array, float] | None:
        """The best whole rival for a task, to a gap, and its cost.

        One that it `must` have ignores the clock.
        """
        nodes, best, left = [self.root], None, FEW_NODES if gap >= NEAR_ENOUGH else np.inf
        while nodes and not (best and (gap == np.inf or left <= 0 or (clock and clock.expired))):
            node, own_clock, left = nodes.pop(), None if must else clock, left - 1
            (found,) = solved([task._replace(low=node.low, high=node.high)], own_clock)
            if found is None or (best and found.cost >= best[1] - gap * abs(best[1])):
                continue
            if parts := self.branches(found, node):
                nodes += parts[::-1]
            elif (decisions := self.as_bought(found, own_clock)) is None:
                nodes.append(node)
            else:
                best = decisions, found.cost
        return best

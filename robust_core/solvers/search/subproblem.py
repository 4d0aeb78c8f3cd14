"""The worst-case subproblem (Eq. 3) at one set of prices: bad cases by ascent, and the tree for a proof.

With each period's regime fixed the regret is concave in the rival, so cutting planes find its top. With the
rival fixed, each period takes its worst regime. Neither step can lower the regret.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from robust_core.model.bounds import Clock, Scenario
from robust_core.model.demand import Array, Indices
from robust_core.solvers.search.adversary import Adversary, RegimeScenario
from robust_core.solvers.search.branch_and_bound import Tree
from robust_core.solvers.search.cutting_planes import Box, CuttingPlanes, Planes
from robust_core.solvers.search.large_plants import covering_regimes, known_regimes
from robust_core.solvers.search.regimes import Regimes, can_list_regimes
from robust_core.solvers.search.space import Space

WORTH_ASCENDING = 0.95  # a case below this share of the worst is not improved further
TRIED, TOPS = 8, 6  # restarts of each kind from one tree, at most
STEP_SIZE = 0.4  # of a restart's steps. It needs a third fewer, but ends near a vertex and not on it
SIMILAR = 0.1  # two rivals whose departures from the design differ by less than this share count as one


def starting_regimes(space: Space, regimes: Regimes) -> tuple[list[Indices], float]:
    """The regimes for all demands low, all high, and each carrier high alone; and how far rivals may lie."""
    low, high = space.periods.low, space.periods.high
    alone = np.eye(low.shape[1], dtype=bool)[(high > low).any(axis=0)]
    starts = map(regimes.met_by, [low, high, *(np.where(only, high, low) for only in alone)])
    width = max(float((high - low).max()), 0.0 if space.plant.prices_known else 0.5, 1e-6)
    return list({active.tobytes(): active for active in starts}.values()), width


def is_like_any(rival: Array, others: Array | list[Array], design: Array, cost: Array) -> bool:
    """Distances are in the cost of the decisions. Timetables have no part in them."""
    if not len(others):
        return False
    apart = np.abs(np.asarray(others) - rival)[:, : len(cost)] @ cost
    return bool(apart.min() <= SIMILAR * (np.abs(rival - design)[: len(cost)] @ cost))


class Subproblem:
    def __init__(self, space: Space, capacity: Array, shifts: tuple[float, ...], clock: Clock) -> None:
        plant, periods = space.plant, space.periods.at(shifts)
        self.space, self.capacity, self.clock = space, capacity, clock
        self._cases: dict[bytes, RegimeScenario] = {}
        self.complete = can_list_regimes(plant, periods, capacity)  # or else its bounds cannot meet
        self.adversary = Adversary(plant, periods, capacity, known_regimes(plant, periods, capacity), shifts)

    def first_rivals(self, cost_scale: float) -> list[Array]:
        starts, width = starting_regimes(self.space, self.adversary.regimes)
        cost = self.space.sizing.cost
        return [
            self._ascend(active, cost, self.capacity, width / 8, 1e-4 * width * cost_scale)
            for active in starts
        ]

    def cases(self, rivals: list[Array]) -> list[Scenario]:
        """Each rival's worst case, the worst first, less any that is much like one before it."""
        cases = sorted(map(self._worst_case, rivals), key=lambda case: -case.regret)
        every, kept = np.array([case.rival for case in cases]), list[int]()
        for place, case in enumerate(cases):
            if not is_like_any(case.rival, every[kept], self.capacity, self.space.sizing.cost):
                kept.append(place)
        return [cases[place] if self.complete else replace(cases[place], understated=True) for place in kept]

    def improved(self, case: Scenario, worst: float, tolerance: float) -> Scenario:
        """The case after ascending for as long as it might still pass `worst`."""
        assert isinstance(case, RegimeScenario)
        space, sizing = self.space, self.space.sizing
        while case.regret > WORTH_ASCENDING * worst and not self.clock.expired:
            behind, cost = worst - case.regret, sizing.cost_at(case.prices.capital)
            radius = 0.05 * np.abs(case.rival - self.capacity).max(initial=0.0) + 1e-6
            same_units = sizing.settled(case.rival, space.least, space.greatest)
            rival = self._ascend(
                case.active, cost, case.rival, radius, max(tolerance, behind / 10), same_units
            )
            if (rival == case.rival).all():
                break
            before, case = case, self._worst_case(rival)
            same = (case.active == before.active).all() and (
                case.prices.capital == before.prices.capital
            ).all()
            if same or case.regret - before.regret < max(tolerance, behind / 2):
                break
        return case

    def refuse_if_unbounded(self, case: Scenario, tolerance: float) -> None:
        """For a rival of an absurd size: the ascent from it settles whether that size pays."""
        assert isinstance(case, RegimeScenario)
        self._ascend(case.active, self.space.sizing.cost_at(case.prices.capital), case.rival, 1.0, tolerance)

    def restarts(self, tree: Tree, worst: float, known: list[Array], level: float) -> Iterator[Array]:
        """Rivals reached by ascent: first from new places where a tree met more regret than `level`,
        then from the tops of some of its open nodes, which lie apart and are promising."""
        tried, known, enough = tree.best_tried(), list(known), len(known) + 2 * TRIED
        while tried and tried[-1][0] > level and len(known) < enough:
            if not is_like_any(start := tried.pop()[1], known, self.capacity, self.space.sizing.cost):
                known += [start, self._restart(start, worst)]
                yield known[-1]
        tops = [node.top for node in tree.open if node.top is not None]
        for place in np.random.default_rng(tree.steps).permutation(len(tops))[:TOPS]:
            yield self._restart(tops[place], worst)

    def proof(self) -> Tree:
        adversary = self.adversary
        if not self.complete:
            plant, periods = adversary.plant, adversary.periods
            regimes = covering_regimes(plant, periods, self.capacity)
            adversary = Adversary(plant, periods, self.capacity, regimes, adversary.shifts)
        return Tree(self.space, adversary, adversary.met_pairs())

    def _restart(self, start: Array, worst: float) -> Array:
        case = self.adversary.worst_case(start)
        cost, radius = self.space.sizing.cost_at(case.prices.capital), np.abs(start - self.capacity).max() / 5
        tolerance = max(worst - case.regret, 1e-3 * worst + 1e-9) / 30
        return self._ascend(case.active, cost, start, radius + 1e-6, tolerance, step_size=STEP_SIZE)

    def _worst_case(self, rival: Array) -> RegimeScenario:
        if (key := rival.tobytes()) not in self._cases:
            self._cases[key] = self.adversary.worst_case(rival)
        return self._cases[key]

    def _ascend(
        self,
        active: Indices,
        cost: Array,
        start: Array,
        radius: float,
        tolerance: float,
        box: Box | None = None,
        step_size: float = 1.0,
    ) -> Array:
        def negated_regret(rival: Array) -> Planes:
            regret, slope = self.adversary.tangent(rival, active, cost)
            return -slope[None], np.array([slope @ rival - regret])

        return (
            CuttingPlanes(self.space, negated_regret, self.clock, share=1e-5, step_size=step_size)
            .minimise(start, radius, tolerance, box)
            .capacity
        )

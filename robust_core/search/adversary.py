"""The worst demand for a given design and a given rival, period by period.

h_tk(x') = max over y in the period's range of  π_k·y - ν_k·x - Q(x', y)
regret(x, x') = C·(x - x') + Σ_t d_t max_k h_tk(x')
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from robust_core.model.bounds import Scenario
from robust_core.model.demand import Array, Indices
from robust_core.model.plant import Plant
from robust_core.model.system import Periods, Prices
from robust_core.search.dispatch import Dispatch
from robust_core.search.pieces import covering_plane, touching_planes
from robust_core.search.regimes import Regimes
from robust_core.search.support import Vertices


@dataclass(frozen=True, slots=True)
class Cut:
    """A plane over the regret on a region of rivals, made at one of them."""

    regret: float  # the truth at that rival
    slope: Array
    # By period: the plane's excess over the truth there, the pair most to blame, and the normal of its kink.
    excess: Array
    culprit: Indices
    kink: Array

    @property
    def value(self) -> float:
        return self.regret + float(self.excess.sum())


@dataclass(frozen=True)
class LedScenario(Scenario):
    leaders: Indices  # each period's pair: the regime in which the design then runs


class Adversary:
    def __init__(self, plant: Plant, periods: Periods, capacity: Array, regimes: Regimes) -> None:
        self.plant, self.periods, self.capacity, self.regimes = plant, periods, capacity, regimes
        self.size_cost = plant.size_cost
        self.all_pairs = np.arange(len(regimes))
        self._dispatch = Dispatch(plant, periods.take(regimes.period), regimes.price)
        self._slope, self._value = np.zeros((len(regimes), len(capacity))), np.zeros(len(regimes))

    def worst_case(self, rival: Array) -> LedScenario:
        self._touch(rival, self.all_pairs)
        leaders = self.regimes.best(self._value)
        regret = self.size_cost @ (self.capacity - rival) + self.periods.hours @ self._value[leaders]
        return LedScenario(
            rival, float(regret), self._dispatch.demand(leaders), Prices.usual(self.plant), leaders
        )

    def tangent(self, rival: Array, leaders: Indices) -> tuple[float, Array]:
        """The regret against a rival when each period keeps one regime, and its slope."""
        self._touch(rival, leaders)
        hours = self.periods.hours
        regret = self.size_cost @ (self.capacity - rival) + hours @ self._value[leaders]
        return float(regret), hours @ self._slope.take(leaders, axis=0) - self.size_cost

    def cut(self, rival: Array, pairs: Indices, region: Vertices) -> Cut:
        """A plane over the regret for every rival in the region, when only `pairs` may lead."""
        self._touch(rival, pairs)
        regimes, periods, count = self.regimes, self.periods, len(self.periods)
        slope, excess, kink = -self.size_cost, np.zeros(count), np.zeros((count, len(rival)))
        culprit = np.zeros(count, dtype=np.intp)
        given = (pairs, regimes.period, regimes.price, regimes.rent_paid, self._dispatch.reduced)
        ranges = (periods.low, periods.high, periods.hours)
        running = covering_plane(
            *given, *ranges, self._slope, self._value, rival, region, slope, excess, culprit, kink
        )
        return Cut(float(self.size_cost @ (self.capacity - rival)) + running, slope, excess, culprit, kink)

    def annual_cost(self, demand: Array) -> float:
        """The design's, by the regime formula."""
        running = self.periods.hours @ self.regimes.running_cost(demand)
        return float(self.size_cost @ self.capacity - self.plant.sunk_cost + running)

    def _touch(self, rival: Array, pairs: Indices) -> None:
        regimes, periods = self.regimes, self.periods
        self._dispatch.solve(rival, pairs)
        touching_planes(
            *(pairs, regimes.period, regimes.rent_paid, self._dispatch.reduced, self.plant.sized),
            *(periods.low, periods.high, periods.availability, rival, self._slope, self._value),
        )

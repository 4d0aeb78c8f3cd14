"""The worst demand for a given design and a given rival, period by period.

h_tk(x') = max over y in the period's range of  π_k·y - ν_k·x - Q(x', y)
regret(x, x') = max over capital costs C of C·(x - x') + Σ_t d_t max_k h_tk(x')
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from robust_core.model.bounds import Scenario
from robust_core.model.demand import Array, Indices
from robust_core.model.plant import Plant
from robust_core.model.system import Periods, Prices
from robust_core.solvers.search.dispatch import Dispatch
from robust_core.solvers.search.kernels.overestimator import Overestimate, overestimate, summed
from robust_core.solvers.search.kernels.simd import aligned, padded
from robust_core.solvers.search.kernels.tangents import Pieces, annual_plane, tangent_planes
from robust_core.solvers.search.polytope import Polytope
from robust_core.solvers.search.regimes import Regimes

GROUPS = 288  # of periods, at most


@dataclass(frozen=True, slots=True)
class Cut:
    """A plane over the regret on a region of rivals, made at one of them."""

    regret: float  # the truth at that rival
    parts: Array  # for each group of periods its slopes, its constant and padding; each holds alone
    # For each pair, and then each capital range: as in `Overestimate`. Only those with an excess have a kink.
    excess: Array
    kinks: Array

    @property
    def plane(self) -> Array:
        return summed(self.parts)[: self.kinks.shape[1]]

    @property
    def value(self) -> float:
        return self.regret + float(self.excess.sum())


@dataclass(frozen=True)
class RegimeScenario(Scenario):
    active: Indices  # each period's pair: the regime in which the design then runs


class Adversary:
    """`periods` are at the prices that `shifts` give."""

    extra_solves = 3  # how often a merge of two regimes may solve the rival's operation at its end points

    def __init__(
        self,
        plant: Plant,
        periods: Periods,
        capacity: Array,
        regimes: Regimes,
        shifts: tuple[float, ...] = (),
    ) -> None:
        self.plant, self.periods, self.capacity, self.regimes = plant, periods, capacity, regimes
        self.sizing, self.shifts = plant.sizing, shifts
        self.all_pairs = np.arange(len(regimes))
        self._ranged = np.flatnonzero(plant.capital_low < plant.capital_high)
        self._capital_plane = np.append(-self.sizing.cost, self.sizing.cost @ capacity)
        # The first pair of a group of periods, so that the two halves of a cut share no part.
        groups = regimes.period * min(len(periods), GROUPS) // len(periods)
        self._middle = groups.searchsorted(groups[len(groups) // 2])
        self._dispatch = Dispatch(plant, periods, regimes.price, regimes.period)
        self._slope = aligned((len(regimes), padded(len(capacity))))
        self._value = np.zeros(len(regimes))
        priced = np.flatnonzero(regimes.price.any(axis=0)).max(initial=0) + 1
        self._pieces = Pieces(
            *(regimes.price[:, :priced].copy(), regimes.rent_paid, self._dispatch.tableaux),
            *(periods.low, periods.high, periods.hours, self._slope, self._value),
        )

    def worst_case(self, rival: Array) -> RegimeScenario:
        self._solve_pieces(rival, self.all_pairs)
        active, capital = self.regimes.best(self._value), self.sizing.worst_capital(self.capacity - rival)
        regret = (
            self.sizing.cost_at(capital) @ (self.capacity - rival) + self.periods.hours @ self._value[active]
        )
        self._dispatch.solve(rival, active)
        demand, prices = self._dispatch.demand(active), Prices(self.shifts, capital)
        return RegimeScenario(rival, float(regret), demand, prices, active)

    def met_pairs(self) -> Indices:
        """Without the regimes that cost less than Q on every demand, as the design's own h_tk shows."""
        self._solve_pieces(self.capacity, self.all_pairs)
        regimes = self.regimes
        doubt = 1e-6 * np.maximum.reduceat(1 + np.abs(regimes.price).sum(axis=1), regimes.starts)
        least = np.minimum(np.maximum.reduceat(self._value, regimes.starts), 0.0) - doubt
        return np.flatnonzero(self._value >= least[regimes.period])

    def tangent(self, rival: Array, active: Indices, size_cost: Array) -> tuple[float, Array]:
        """The regret against a rival when each period keeps one regime, and its slope."""
        self._solve_pieces(rival, active)
        running, slope = annual_plane(active, self.periods.hours, self._slope, self._value, size_cost)
        return float(size_cost @ (self.capacity - rival)) + running, slope

    def cut(self, rival: Array, pairs: Indices, region: Polytope, tolerance: float = 0.0) -> Cut:
        """A plane over the regret for every rival in the region, when only `pairs` may be active."""
        if not self.extra_solves:
            self._solve_pieces(rival, pairs)
        regimes, periods, cost = self.regimes, len(self.periods), self.sizing.cost
        size, groups, ranged = len(rival) + 1, min(periods, GROUPS), len(self._ranged)
        excess, kinks = np.zeros(len(regimes) + ranged), np.empty((len(regimes) + ranged, size))
        parts = np.zeros((groups + ranged, padded(size)))
        parts[0, :size] = self._capital_plane
        given = (region.low, region.high, region.rows, region.limits, rival, max(tolerance, 1e-13) / periods)
        result = Overestimate(parts[:groups], excess, kinks)
        regret = self._dispatch.run(
            lambda part: overestimate(self._pieces, pairs[part], *given, self.extra_solves, result),
            int(pairs.searchsorted(self._middle)),
            len(pairs) + (len(pairs) - periods) * len(rival) / 3,
        )
        for row, item in enumerate(self._ranged):
            # The item adds max(low × g, high × g), g being its capital beyond the rival's.
            capital, place = self.sizing.capital[item], len(regimes) + row
            low, high = self.sizing.capital_low[item] - 1, self.sizing.capital_high[item] - 1
            own, here = capital @ self.capacity, capital @ (self.capacity - rival)
            least, most = min(own - capital @ region.high[:-1], 0), max(own - capital @ region.low[:-1], 0)
            secant = (high * most - low * least) / (most - least) if least < most else 0.0
            truth = max(low * here, high * here)
            regret, excess[place] = regret + truth, low * least + secant * (here - least) - truth
            kinks[place] = np.append(capital, here)
            parts[groups + row, :size] = np.append(-secant * capital, low * least + secant * (own - least))
        return Cut(float(cost @ (self.capacity - rival) + regret), parts, excess, kinks)

    def _solve_pieces(self, rival: Array, pairs: Indices) -> None:
        self._dispatch.run(
            lambda part: tangent_planes(self._pieces, pairs[part], rival), len(pairs) // 2, len(pairs)
        )

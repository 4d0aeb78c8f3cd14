"""The worst demand for a given design and a given rival, period by period.

h_tk(x') = max over y in the period's range of  π_k·y - ν_k·x - Q(x', y)
regret(x, x') = C·(x - x') + Σ_t d_t max_k h_tk(x')
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from robust_core.model.demand import Array, Indices
from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.search.dispatch import Dispatch
from robust_core.search.regimes import Regimes, first_maxima, rents


@dataclass(frozen=True)
class Pieces:
    """For several rivals, a plane over each h_tk that touches it at the rival. One row for each plane."""

    rival: Indices
    pair: Indices  # the row of `Regimes`
    group: Indices  # counts the combinations of rival and period
    price: Array  # the rival's
    slope: Array
    value: Array  # at the rival
    leader: Indices  # each group's row with the greatest value


class Adversary:
    def __init__(self, plant: Plant, periods: Periods, capacity: Array, regimes: Regimes) -> None:
        self.plant, self.periods, self.capacity, self.regimes = plant, periods, capacity, regimes
        pairs = periods.take(regimes.period)
        self.centre, self.radius = (pairs.high + pairs.low) / 2, (pairs.high - pairs.low) / 2
        self.running_cost, self.availability = pairs.running_cost, pairs.availability
        # One copy of every pair's problem for each rival that is evaluated at the same time.
        self.dispatch = Dispatch(plant.net_output, pairs.running_cost, regimes.price, pairs.low, pairs.high)
        self.everything = np.arange(len(regimes))
        self.dispatch.resolve(self.everything, plant.sized, pairs.availability * capacity)

    def pieces(self, rivals: Array, pairs: list[Indices] | None = None) -> Pieces:
        """Evaluate each rival on its own list of pairs; by default, on all."""
        pairs = pairs or [self.everything] * len(rivals)
        count = len(self.regimes)
        if len(self.dispatch.basis) < len(rivals) * count:
            self.dispatch = self.dispatch.take(np.arange(len(rivals) * count) % len(self.dispatch.basis))
        pair = np.concatenate(pairs)
        rival = np.repeat(np.arange(len(rivals)), [len(rows) for rows in pairs])
        group = rival * len(self.periods) + self.regimes.period[pair]
        share, sizes = self.availability.take(pair, axis=0), rivals.take(rival, axis=0)
        price = self.dispatch.resolve(rival * count + pair, self.plant.sized, share * np.maximum(sizes, 0.0))
        slope = rents(self.plant, self.running_cost.take(pair, axis=0), price) * share
        value = self.intercept(pair, price) + np.einsum("ij,ij->i", slope, sizes)
        return Pieces(rival, pair, group, price, slope, value, first_maxima(value, group))

    def intercept(self, pair: Indices, price: Array) -> Array:
        """For any dual feasible price π:  h_tk(x') <= ν(π)·x' + max over y of (π_k - π)·y - ν_k·x."""
        margin = self.regimes.price.take(pair, axis=0) - price
        gain = np.einsum("ij,ij->i", margin, self.centre.take(pair, axis=0))
        gain += np.einsum("ij,ij->i", np.abs(margin), self.radius.take(pair, axis=0))
        return gain - self.regimes.rent_paid[pair]

    def regrets(self, rivals: Array, pieces: Pieces) -> Array:
        running = pieces.value[pieces.leader].reshape(len(rivals), -1) @ self.periods.hours
        return (self.capacity - rivals) @ self.plant.size_cost + running

    def worst_demands(self, rivals: Array) -> tuple[Array, Array]:
        """The regret against each rival, and the demand that gives it."""
        regrets, demands = [], []
        for start in range(0, len(rivals), self.batch):
            some = rivals[start : start + self.batch]
            pieces = self.pieces(some)
            rows = (pieces.rival * len(self.regimes) + pieces.pair)[pieces.leader]
            regrets.append(self.regrets(some, pieces))
            demands.append(self.dispatch.take(rows).demand().reshape(len(some), len(self.periods), -1))
        return np.concatenate(regrets), np.concatenate(demands)

    def annual_cost(self, demand: Array) -> float:
        """The design's, by the regime formula."""
        running = self.periods.hours @ self.regimes.running_cost(demand)
        return float(self.plant.size_cost @ self.capacity - self.plant.sunk_cost + running)

    @property
    def batch(self) -> int:
        """How many rivals to evaluate together: enough to hide NumPy's overhead, and no more."""
        return int(np.clip(8000 // len(self.regimes), 1, 24))


def distinct(departures: Array, regrets: Array, alike: float) -> list[int]:
    """Rivals by falling regret, less any that departs from the design much as one before it does."""
    kept: list[int] = []
    for index in np.argsort(-regrets, kind="stable"):
        distance = np.abs(departures[kept] - departures[index]).sum(axis=1)
        if (distance > alike * np.abs(departures[index]).sum()).all():
            kept.append(int(index))
    return kept

"""Price regimes: the vertices of the dual (Eq. A9) that a design can meet within the range of demand.

Q(x, y) = max over regimes k of  π_k·y - ν_k·x
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import comb

import numpy as np

from robust_core.model.demand import Array, Indices
from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.solvers.search.bases import MAX_SUBSETS, reachable_bases
from robust_core.solvers.search.kernels.bases import LEAST_FLOW
from robust_core.solvers.search.kernels.regimes import first_maxima, undominated_pairs

FEW_BASES = 2000
MAX_PAIRS = 100_000_000  # of a period and a basis, for a plant with more


@dataclass(frozen=True)
class Regimes:
    """One row for each pair of a period and a regime, ordered by period. Every period has at least one."""

    period: Indices
    price: Array  # π, for each carrier
    rent_paid: Array  # ν·x

    def __len__(self) -> int:
        return len(self.period)

    @cached_property
    def starts(self) -> Indices:
        return np.flatnonzero(np.diff(self.period, prepend=-1))

    def take(self, rows: Indices) -> Regimes:
        return Regimes(self.period[rows], self.price[rows], self.rent_paid[rows])

    def best(self, values: Array) -> Indices:
        """Each period's row with the greatest value."""
        return first_maxima(values, self.period)

    def costs(self, demand: Array) -> Array:
        """π·y - ν·x for each pair. For a demand within the range, each period's greatest is Q."""
        return np.einsum("km,km->k", self.price, demand[self.period]) - self.rent_paid

    def met_by(self, demand: Array) -> Indices:
        return self.best(self.costs(demand))

    def running_cost(self, demand: Array) -> Array:
        return np.maximum.reduceat(self.costs(demand), self.starts)


def rents(plant: Plant, running_cost: Array, price: Array) -> Array:
    """ν = max(0, π·a - c): what one more unit of each size earns in an hour."""
    return np.maximum(price @ plant.net_output[:, plant.sized] - running_cost[..., plant.sized], 0.0)


def can_list_regimes(plant: Plant, periods: Periods, capacity: Array) -> bool:
    used = len(plant.unsized) + int((capacity[: len(plant.sized)] > LEAST_FLOW).sum())
    subsets = comb(used, min(len(plant.carriers), used // 2))
    return subsets <= FEW_BASES or (subsets <= MAX_SUBSETS and subsets * len(periods) <= MAX_PAIRS)


def regimes_of(plant: Plant, periods: Periods, capacity: Array) -> Regimes:
    """Regimes that between them give Q(capacity, y) for every y in each period's range."""
    period, columns, inverse = reachable_bases(plant, periods, capacity)
    price = np.einsum("kr,krm->km", periods.running_cost[period[:, None], columns], inverse)
    # Where costs tie, dozens of bases share their prices. Over a wide range only its equal covers a regime.
    wide = np.full(periods.low.shape, 100.0)
    distinct = undominated_pairs(period, price, np.zeros(len(period)), -wide, wide)
    period, price = period[distinct], price[distinct]
    rent = rents(plant, periods.running_cost[period], price) * periods.availability[period]
    return undominated(Regimes(period, price, rent @ capacity[: len(plant.sized)]), periods)


def undominated(regimes: Regimes, periods: Periods) -> Regimes:
    """Drop each regime that another equals or exceeds over the period's whole range."""
    return regimes.take(
        undominated_pairs(regimes.period, regimes.price, regimes.rent_paid, periods.low, periods.high)
    )

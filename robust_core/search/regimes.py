"""Price regimes: the vertices of the dual (Eq. A9) that a design can meet within the range of demand.

Q(x, y) = max over regimes k of  π_k·y - ν_k·x
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import comb

import numpy as np

from robust_core.model.demand import Array, Indices
from robust_core.model.errors import SolverError
from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.search.bases import MAX_SUBSETS, bases_of
from robust_core.search.compiled import FlagMatrix, Flags, IndexMatrix, Matrix, Stack, Vector, kernel
from robust_core.search.halves import in_halves

NEGLIGIBLE = 1e-11  # as an hourly cost, in normalised units
SLIVER = 1e-14  # of flow: more may matter at the price of a last resort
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


@kernel
def first_maxima(values: Vector, group: Indices) -> Indices:
    """The position of the greatest value in each run of equal `group`."""
    places, count = np.empty(len(values), np.intp), 0
    for k in range(len(values)):
        if not k or group[k] != group[k - 1]:
            places[count], count = k, count + 1
        elif values[k] > values[places[count - 1]]:
            places[count - 1] = k
    return places[:count].copy()


def rents(plant: Plant, running_cost: Array, price: Array) -> Array:
    """ν = max(0, π·a - c): what one more unit of each size earns in an hour."""
    return np.maximum(price @ plant.net_output[:, plant.sized] - running_cost[..., plant.sized], 0.0)


def can_list_regimes(plant: Plant, periods: Periods, capacity: Array) -> bool:
    live = len(plant.unsized) + int((capacity[: len(plant.sized)] > SLIVER).sum())
    subsets = comb(live, min(len(plant.carriers), live // 2))
    return subsets <= FEW_BASES or (subsets <= MAX_SUBSETS and subsets * len(periods) <= MAX_PAIRS)


def regimes_of(plant: Plant, periods: Periods, capacity: Array) -> Regimes:
    """Regimes that between them give Q(capacity, y) for every y in each period's range."""
    period, columns, inverse = reachable_bases(plant, periods, capacity)
    price = np.einsum("kr,krm->km", periods.running_cost[period[:, None], columns], inverse)
    # Where costs tie, dozens of bases share their prices. Over a wide range only its equal covers a regime.
    wide = np.full(periods.low.shape, 100.0)
    distinct = _undominated(period, price, np.zeros(len(period)), -wide, wide)
    period, price = period[distinct], price[distinct]
    rent = rents(plant, periods.running_cost[period], price) * periods.availability[period]
    return undominated(Regimes(period, price, rent @ capacity[: len(plant.sized)]), periods)


def reachable_bases(plant: Plant, periods: Periods, capacity: Array) -> tuple[Indices, Indices, Array]:
    """Each pair of a period and a basis that may be optimal in it: the period, activities and inverse."""
    caps = np.full(periods.running_cost.shape, np.inf)
    caps[:, plant.sized] = periods.availability * capacity[: len(plant.sized)]
    # An item that is not bought sets no price, which spares most of a large plant's bases.
    live = np.flatnonzero(caps.max(axis=0) > SLIVER)
    matrix, cost, caps = (a.take(live, axis=1) for a in (plant.net_output, periods.running_cost, caps))
    order = np.lexsort(cost.T) if len(live) else np.arange(len(cost))  # so each tariff is worked out once
    cost, caps, low, high = cost[order], caps[order], periods.low[order], periods.high[order]
    bases = bases_of(matrix)
    same_cost, steady = np.append(False, (cost[1:] == cost[:-1]).all(axis=1)), (caps == caps[0]).all(axis=0)
    reachable = np.zeros((len(bases.columns), len(periods)), dtype=bool)
    given = (matrix, cost, caps, same_cost, steady, np.flatnonzero(~steady), low, high)
    in_halves(
        lambda part: _reachable(bases.columns[part], bases.inverse[part], reachable[part], *given),
        len(reachable) // 2,
        reachable.size / 200,
    )
    if not reachable.any(axis=0).all():
        raise SolverError("A period has no price regime. Look for values many orders of magnitude apart.")
    period, basis = map(np.ascontiguousarray, reachable.T[order.argsort()].nonzero())
    return period, live[bases.columns[basis]], bases.inverse[basis]


def undominated(regimes: Regimes, periods: Periods) -> Regimes:
    """Drop each regime that another equals or exceeds over the period's whole range."""
    return regimes.take(
        _undominated(regimes.period, regimes.price, regimes.rent_paid, periods.low, periods.high)
    )


@kernel
def _reachable(
    columns: IndexMatrix,
    inverse: Stack,
    reachable: FlagMatrix,
    matrix: Matrix,
    cost: Matrix,
    caps: Matrix,
    same_cost: Flags,  # as in the period before
    steady: Flags,  # for each activity, whether it has one cap throughout
    varying: Indices,  # the others
    low: Matrix,
    high: Matrix,
) -> None:
    """Mark each period's bases that are dual feasible, and whose flows can each lie within their caps."""
    (carriers, activities), rank = matrix.shape, columns.shape[1]
    displaced, run, leeway = np.empty((activities, rank)), np.empty(rank), np.empty(rank)
    share = np.empty(activities)
    for b in range(len(columns)):
        for j in range(activities):
            for r in range(rank):
                displaced[j, r] = 0.0
                for i in range(carriers):
                    displaced[j, r] += inverse[b, r, i] * matrix[i, j]
        feasible = False
        for t in range(len(cost)):
            if not same_cost[t]:
                # Outside the basis, an activity with a profit runs in full, and one with none at any level.
                feasible, j = True, activities
                while feasible and j:
                    j -= 1
                    profit, noise, basic = -cost[t, j], 1e-11 * abs(cost[t, j]) + 1e-13, False
                    for r in range(rank):
                        saved = displaced[j, r] * cost[t, columns[b, r]]
                        profit, noise = profit + saved, noise + 1e-11 * abs(saved)
                        basic = basic or columns[b, r] == j
                    feasible = caps[t, j] < np.inf or profit <= noise
                    idle = caps[t, j] == np.inf or basic or profit < -noise
                    share[j] = 0.0 if idle else 1.0 if profit > noise else 0.5
                for r in range(rank):
                    run[r] = leeway[r] = 0.0
                for j in range(activities if feasible else 0):
                    for r in range(rank if share[j] and steady[j] else 0):
                        run[r] += displaced[j, r] * caps[t, j] * share[j]
                        leeway[r] += abs(displaced[j, r]) * caps[t, j] * (1 - share[j])
            inside, r = feasible, 0
            while inside and r < rank:
                centre, free, swing, cap = -run[r], leeway[r], 0.0, caps[t, columns[b, r]]
                for v in varying:
                    centre -= displaced[v, r] * caps[t, v] * share[v]
                    free += abs(displaced[v, r]) * caps[t, v] * share[v] * (share[v] < 1)
                for i in range(carriers):
                    centre += inverse[b, r, i] * (high[t, i] + low[t, i]) / 2
                    swing += abs(inverse[b, r, i]) * (high[t, i] - low[t, i]) / 2
                room = min(centre, cap - centre) + swing + free
                # A flow that moves with the demand must get strictly inside its limits: a regime that is
                # met only on the boundary of the range ties there with a neighbour.
                inside = min(room, cap) > SLIVER if swing > 1e-6 else room > -1e-6
                r += 1
            reachable[b, t] = inside


@kernel
def _undominated(period: Indices, price: Matrix, rent_paid: Vector, low: Matrix, high: Matrix) -> Indices:
    kept, first, count = np.empty(len(period), np.intp), 0, 0
    for k in range(len(period)):
        t = period[k]
        first = place = first if k and period[k - 1] == t else count
        while place < count:
            ahead = behind = rent_paid[kept[place]] - rent_paid[k]
            for i in range(low.shape[1]):
                margin = price[k, i] - price[kept[place], i]
                ahead += max(margin * low[t, i], margin * high[t, i])
                behind += min(margin * low[t, i], margin * high[t, i])
            if ahead <= NEGLIGIBLE:
                break
            if behind >= -NEGLIGIBLE:
                kept[place], count = kept[count - 1], count - 1
            else:
                place += 1
        else:
            kept[count], count = k, count + 1
    return kept[:count].copy()

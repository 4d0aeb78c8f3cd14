"""Price regimes: the vertices of the dual (Eq. A9) that a design can meet within the range of demand.

Q(x, y) = max over regimes k of  π_k·y - ν_k·x
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import comb

import numpy as np

from robust_core.model.demand import Array, Indices
from robust_core.model.errors import InputError
from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.search.bases import MAX_SUBSETS, Bases, bases_of

NEGLIGIBLE = 1e-11  # as a flow or an hourly cost, in normalised units
FEW_BASES = 2000
MAX_PAIRS = 20_000_000  # of a period and a basis, for a plant with more
CELLS = 1_000_000  # the size of the largest working array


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

    def running_cost(self, demand: Array) -> Array:
        """Q in each period, for a demand within the range."""
        return np.maximum.reduceat(
            (self.price * demand[self.period]).sum(axis=1) - self.rent_paid, self.starts
        )


def first_maxima(values: Array, group: Indices) -> Indices:
    """The position of the greatest value in each run of equal `group`."""
    opens = _opens_run(group)
    greatest = np.maximum.reduceat(values, opens.nonzero()[0])
    hits = (values == greatest[opens.cumsum() - 1]).nonzero()[0]
    return hits[_opens_run(group[hits])]


def _opens_run(group: Indices) -> np.ndarray:
    opens = np.ones(len(group), dtype=bool)
    np.not_equal(group[1:], group[:-1], out=opens[1:])
    return opens


def rents(plant: Plant, running_cost: Array, price: Array) -> Array:
    """ν = max(0, π·a - c): what one more unit of each size earns in an hour."""
    return np.maximum(price @ plant.net_output[:, plant.sized] - running_cost[..., plant.sized], 0.0)


def can_list_regimes(plant: Plant, periods: Periods, capacity: Array) -> bool:
    live = len(plant.unsized) + int((capacity > NEGLIGIBLE).sum())
    subsets = comb(live, min(len(plant.carriers), live // 2))
    return subsets <= FEW_BASES or (subsets <= MAX_SUBSETS and subsets * len(periods) <= MAX_PAIRS)


def regimes_of(plant: Plant, periods: Periods, capacity: Array) -> Regimes:
    """Regimes that between them give Q(capacity, y) for every y in each period's range."""
    caps = np.full(periods.running_cost.shape, np.inf)
    caps[:, plant.sized] = periods.availability * capacity
    # An item that is not bought sets no price, which spares most of a large plant's bases.
    live = np.flatnonzero(caps.max(axis=0) > NEGLIGIBLE)
    matrix = plant.net_output[:, live]
    bases = bases_of(matrix)
    step = max(1, CELLS // (len(bases.columns) * max(len(live), 1)))
    parts = []
    for start in range(0, len(periods), step):
        chunk = periods.take(slice(start, start + step))
        found = _reachable(
            matrix, bases, chunk.running_cost[:, live], caps[start : start + step, live], chunk
        )
        found = undominated(found, chunk)
        parts.append((found.period + start, found.price, found.rent_paid))
    return Regimes(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


def _reachable(matrix: Array, bases: Bases, cost: Array, caps: Array, periods: Periods) -> Regimes:
    """The bases whose flows can each lie within their caps. Arrays are periods × bases × columns."""
    cost, caps = (values[:1] if (values == values[0]).all() else values for values in (cost, caps))
    price = np.einsum("tbr,brm->tbm", cost[:, bases.columns], bases.inverse)
    profit = price @ matrix - cost[:, None, :]
    profit[np.abs(profit) <= 1e-11 * (1 + np.abs(price).max(axis=2, keepdims=True))] = 0.0
    sized = np.isfinite(caps[0])
    feasible = (profit[:, :, ~sized] <= 0).all(axis=2)
    if not feasible.any(axis=1).all():
        raise InputError("Buying and selling without a limit would earn without limit. Give a max_size.")
    useful = feasible.any(axis=0)
    price, profit, feasible = price[:, useful], profit[:, useful], feasible[:, useful]
    columns, inverse = bases.columns[useful], bases.inverse[useful]

    full = np.where(sized, caps, 0.0)[:, None, :]
    rent_paid = (np.maximum(profit, 0.0) * full).sum(axis=2)
    # An activity that makes a profit runs in full; one outside the basis that breaks even runs at any level.
    undecided = profit == 0
    undecided[:, np.arange(len(columns))[:, None], columns] = False
    displaced = inverse @ matrix
    run = np.einsum("tbj,brj->tbr", full * ((profit > 0) + undecided / 2), displaced)
    leeway = np.einsum("tbj,brj->tbr", full * undecided / 2, np.abs(displaced))
    shape, by_carrier = (len(periods), *columns.shape), inverse.reshape(-1, len(matrix)).T
    centre = ((periods.high + periods.low) / 2 @ by_carrier).reshape(shape) - run
    swing = ((periods.high - periods.low) / 2 @ np.abs(by_carrier)).reshape(shape)
    cap = caps[:, columns]
    room = np.minimum(centre, cap - centre) + swing + leeway
    # A flow that moves with the demand must get strictly inside its limits: a regime met only on the
    # boundary of the range ties there with a neighbour.
    inside = np.where(swing > 1e-7, (room > NEGLIGIBLE) & (cap > NEGLIGIBLE), room > -1e-7)
    reachable = inside.all(axis=2) & feasible

    price = np.broadcast_to(price, (len(periods), *price.shape[1:]))
    rent_paid = np.broadcast_to(rent_paid, reachable.shape)
    for period in np.flatnonzero(~reachable.any(axis=1)):  # the design is a rounding error short of supply
        reachable[period] = feasible[min(period, len(feasible) - 1)]
    return Regimes(reachable.nonzero()[0], price[reachable], rent_paid[reachable])


def undominated(regimes: Regimes, periods: Periods) -> Regimes:
    """Drop each regime that another equals or exceeds over the period's whole range."""
    period = regimes.period
    centre, radius = (periods.high + periods.low)[period] / 2, (periods.high - periods.low)[period] / 2
    at_centre = (regimes.price * centre).sum(axis=1) - regimes.rent_paid
    order = np.lexsort((-at_centre, period))  # only a regime that is no lower at the centre can dominate
    swing, at_centre = (regimes.price * radius)[order], at_centre[order]
    rank = np.arange(len(period)) - regimes.starts[period]
    kept = np.ones(len(period), dtype=bool)
    for place in range(rank.max()):
        later = np.flatnonzero(kept & (rank > place))
        ahead = later - rank[later] + place
        margin = at_centre[later] - at_centre[ahead] + np.abs(swing[later] - swing[ahead]).sum(axis=1)
        kept[later] = margin > NEGLIGIBLE
    return regimes.take(order[kept])

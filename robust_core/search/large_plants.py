"""Stand-ins for the regimes of a design that has too many to list: one set under its cost, one over it."""

from __future__ import annotations

from itertools import product

import numpy as np

from robust_core.model.demand import Array
from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.search.dispatch import Dispatch
from robust_core.search.regimes import Regimes, can_list_regimes, regimes_of, rents, undominated


def known_regimes(plant: Plant, periods: Periods, capacity: Array) -> Regimes:
    listing = regimes_of if can_list_regimes(plant, periods, capacity) else corner_regimes
    return listing(plant, periods, capacity)


def corner_regimes(plant: Plant, periods: Periods, capacity: Array) -> Regimes:
    """The regimes met at the corners of the range. They give Q there, and no more than Q between."""
    _, price, rent_paid = _at_corners(plant, periods, capacity)
    period = np.repeat(np.arange(len(periods)), price.shape[1])
    return undominated(Regimes(period, price.reshape(len(period), -1), rent_paid.ravel()), periods)


def covering_regimes(plant: Plant, periods: Periods, capacity: Array) -> Regimes:
    """One plane for each period that is no lower than Q at any corner, and so, Q being convex, anywhere."""
    demand, price, rent_paid = _at_corners(plant, periods, capacity)
    cost = (price * demand).sum(axis=2) - rent_paid
    offset = demand - demand.mean(axis=1, keepdims=True)
    slope = (offset * cost[:, :, None]).sum(axis=1) / np.maximum((offset**2).sum(axis=1), 1e-20)
    slope[periods.high - periods.low < 1e-9] = 0.0
    return Regimes(np.arange(len(periods)), slope, ((slope[:, None] * demand).sum(axis=2) - cost).min(axis=1))


def _at_corners(plant: Plant, periods: Periods, capacity: Array) -> tuple[Array, Array, Array]:
    """Demands, prices and rents paid, as periods × corners."""
    uncertain = (periods.high - periods.low).max(axis=0) > 0
    dispatch = Dispatch(plant, periods)
    caps = periods.availability * capacity
    demands, prices = [], []
    for upward in product(*((False, True) if varies else (False,) for varies in uncertain)):
        demands.append(np.where(upward, periods.high, periods.low))
        dispatch.set_range(demands[-1], demands[-1])
        dispatch.solve(capacity)
        prices.append(dispatch.prices)
    rent_paid = (rents(plant, periods.running_cost, np.array(prices)) * caps).sum(axis=2)
    return np.stack(demands, axis=1), np.stack(prices, axis=1), rent_paid.T

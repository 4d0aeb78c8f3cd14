"""Stand-ins for the regimes of a design that has too many to list: one set under its cost, one over it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from robust_core.model.demand import Array
from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.solvers.search.dispatch import Dispatch
from robust_core.solvers.search.regimes import Regimes, can_list_regimes, regimes_of, rents, undominated


def known_regimes(plant: Plant, periods: Periods, capacity: Array) -> Regimes:
    listing = regimes_of if can_list_regimes(plant, periods, capacity) else corner_regimes
    return _beside_stores(listing, plant, periods, capacity)


def covering_regimes(plant: Plant, periods: Periods, capacity: Array) -> Regimes:
    return _beside_stores(_covering_regimes, plant, periods, capacity)


def _beside_stores(listing: Callable[..., Regimes], plant: Plant, periods: Periods, design: Array) -> Regimes:
    """The regimes met while the stores keep to their timetable, still as functions of the demand alone."""
    drawn = plant.drawn(design)
    regimes = listing(plant, periods.beside(drawn), design)
    if not plant.stores:
        return regimes
    return replace(regimes, rent_paid=regimes.rent_paid - (regimes.price * drawn[regimes.period]).sum(axis=1))


def corner_regimes(plant: Plant, periods: Periods, capacity: Array) -> Regimes:
    """The regimes met at the corners of the range. They give Q there, and no more than Q between."""
    _, price, rent_paid = _at_corners(plant, periods, capacity)
    period = np.repeat(np.arange(len(periods)), price.shape[1])
    return undominated(Regimes(period, price.reshape(len(period), -1), rent_paid.ravel()), periods)


def _covering_regimes(plant: Plant, periods: Periods, capacity: Array) -> Regimes:
    """One plane for each period that is no lower than Q at any corner, and so, Q being convex, anywhere."""
    demand, price, rent_paid = _at_corners(plant, periods, capacity)
    cost = (price * demand).sum(axis=2) - rent_paid
    offset = demand - demand.mean(axis=1, keepdims=True)
    slope = (offset * cost[:, :, None]).sum(axis=1) / np.maximum((offset**2).sum(axis=1), 1e-20)
    slope[periods.high - periods.low < 1e-9] = 0.0
    return Regimes(np.arange(len(periods)), slope, ((slope[:, None] * demand).sum(axis=2) - cost).min(axis=1))


def excess_at_corners(
    plant: Plant, periods: Periods, capacity: Array, prices: list[tuple[float, ...]]
) -> Array:
    """At each set of prices, the most that the flows best at their centre waste at any corner of demand.

    A mix of those flows supplies any demand between, so they cost at most the covering planes and this.
    """

    def flows(shifts: Array | tuple[float, ...]) -> Array:
        solved = _solved_corners(plant, periods.at(shifts), capacity)
        return np.array([dispatch.flows for _, dispatch in solved])

    fixed = flows(np.mean(prices, axis=0))
    wasted = [((fixed - flows(each)) * periods.at(each).running_cost).sum(axis=2) for each in prices]
    return np.maximum(np.max(wasted, axis=1), 0.0) @ periods.hours


def _at_corners(plant: Plant, periods: Periods, capacity: Array) -> tuple[Array, Array, Array]:
    """Demands, prices and rents paid, as periods × corners."""
    solved = ((demand, dispatch.prices) for demand, dispatch in _solved_corners(plant, periods, capacity))
    demands, prices = zip(*solved, strict=True)
    caps = periods.availability * capacity[: len(plant.sized)]
    rent_paid = (rents(plant, periods.running_cost, np.array(prices)) * caps).sum(axis=2)
    return np.stack(demands, axis=1), np.stack(prices, axis=1), rent_paid.T


def _solved_corners(plant: Plant, periods: Periods, capacity: Array) -> Iterator[tuple[Array, Dispatch]]:
    uncertain = (periods.high - periods.low).max(axis=0) > 0
    dispatch = Dispatch(plant, periods)
    for upward in product(*((False, True) if varies else (False,) for varies in uncertain)):
        demand = np.where(upward, periods.high, periods.low)
        dispatch.set_range(demand, demand)
        dispatch.solve(capacity)
        yield demand, dispatch

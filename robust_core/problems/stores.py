"""Tanks and batteries.

Where demand moves all year, they are run knowing it. Where each period's moves alone, their timetable is part
of the design, and the rest of the plant supplies the range beside it.
"""

from __future__ import annotations

from collections.abc import Mapping
from itertools import product
from typing import Any

import cvxpy as cp
import numpy as np

from robust_core.model.demand import Array, Indices
from robust_core.model.plant import Loss, Plant
from robust_core.model.system import Periods
from robust_core.problems.feature import Equipment, Feature
from robust_core.problems.primal import Quantity, operation
from robust_core.problems.solver import solve


def store_rules(
    plant: Plant, days: Periods, sizes: Quantity, midnight: Quantity, charge: Any, discharge: Any, level: Any
) -> list[cp.Constraint]:
    """What a timetable must obey. With Δ the period's length, in each period of each day:

    level = (1 - loss)^Δ × last level + Δ (charge_efficiency × charge - discharge / discharge_efficiency)
    min_level × size <= level <= size,   charge + discharge <= size / hours
    Every day starts and ends at the `midnight` level, so days may follow in any order.
    """
    stores, every = plant.storage, np.ones((len(days), 1))
    size, start = (
        every @ row.reshape((1, len(stores)), order="C") for row in (sizes[plant.store_items], midnight)
    )
    length, last = days.length[:, None], days.day_ends[1:] - 1
    added = cp.multiply(length * stores.charge_efficiency, charge)
    drawn = cp.multiply(length / stores.discharge_efficiency, discharge)
    return [
        level == cp.multiply(stores.kept(days.length), level[days.previous]) + added - drawn,
        level[last] == start[last],
        level >= cp.multiply(every * stores.min_level, size),
        level <= size,
        charge >= 0,
        discharge >= 0,
        charge + discharge <= cp.multiply(every / stores.hours, size),
    ]


class Stores(Feature):
    """The demand on the rest of the plant is y + charge - discharge, within `store_rules`."""

    def equipment(self, plant: Plant, periods: Periods, sizes: Quantity) -> Equipment | None:
        if not plant.stores:
            return None
        stores, size = plant.storage, sizes[plant.store_items]
        charge, discharge, above = (cp.Variable((len(periods), len(stores)), nonneg=True) for _ in range(3))
        # Counted from the least level, that rule becomes a variable's bound, which costs HiGHS nothing.
        level = above + cp.multiply(stores.min_level, size).reshape((1, -1), order="C")
        midnight = cp.Variable(len(stores))
        rules = store_rules(plant, periods, sizes, midnight, charge, discharge, level)
        readings = {"midnight": midnight, "charge": charge, "discharge": discharge}
        return Equipment((charge - discharge) @ stores.carrier, rules, readings)

    def standby(self, plant: Plant, sizes: Array) -> Array:
        """A charge that makes good the loss holds any level. It is greatest when the store is full."""
        stores = plant.storage
        rate = -np.log1p(-stores.loss) / stores.charge_efficiency
        rate = np.where(rate * stores.hours <= 1, rate * sizes[plant.store_items], np.inf)
        return np.where(stores.carrier, rate[:, None], 0.0).sum(axis=0)


def corners_of(days: Periods) -> tuple[Periods, Indices]:
    """Every corner of every period's range as a certain demand, and its period."""
    varies = [bool(column.any()) for column in (days.high > days.low).T]
    upward = np.array(list(product(*((False, True) if each else (False,) for each in varies))))
    period = np.tile(np.arange(len(days)), len(upward))
    corners = days.take(period)
    return corners.knowing(np.where(np.repeat(upward, len(days), axis=0), corners.high, corners.low)), period


def timed_supply(
    plant: Plant, days: Periods, decisions: Any, loss: Loss, timetable: Any = None, unmet: Any = None
) -> list[cp.Constraint]:
    """A timetable, or else some timetable, beside which the rest of the plant meets every demand in a loss.

    A z = y + charge - discharge at every corner y. The demands that can be met are convex, so that suffices.
    """
    shape = (len(days), len(plant.stores))
    charge, discharge = timetable or (cp.Variable(shape), cp.Variable(shape))
    (matrix, constant), (corners, period) = plant.remaining(loss), corners_of(days.during(loss))
    decisions = decisions[: matrix.shape[1]]
    sizes, midnight = matrix @ decisions + constant, plant.midnight(loss) @ decisions
    rules = store_rules(plant, days, sizes, midnight, charge, discharge, cp.Variable(shape))
    demand = corners.middle + ((charge - discharge) @ plant.storage.carrier)[period]
    if unmet is not None:
        rules.append(
            unmet[period] <= days.during(loss).high[period] + (charge @ plant.storage.carrier)[period]
        )
        spared = cp.Variable(demand.shape, nonneg=True)
        rules, demand = [*rules, spared <= unmet[period]], demand - spared
    return rules + operation(plant.during(loss), corners, sizes, demand).constraints


def least_extra_supply(plant: Plant, days: Mapping[Loss, Periods], sizes: Array) -> dict[Loss, Array]:
    """The demand that goes unmet in each period under the timetables that make its peaks least (Eq. A16)."""
    given, count = plant.sizing.decisions(sizes), plant.sizing.flags.stop
    decisions = cp.hstack([given[:count], cp.Variable(len(given) - count)])
    unmet = {loss: cp.Variable(own.high.shape, nonneg=True) for loss, own in days.items()}
    rows, needs = plant.level_links()
    constraints = [rows @ decisions >= needs]
    for loss, own in days.items():
        constraints += timed_supply(plant, own, decisions, loss, unmet=unmet[loss])
    # The whole plant comes first, so that an outage's shortfall is not moved into it.
    penalty = sum(
        (1 if loss.outage else 100) * (cp.sum(cp.max(each, axis=0)) + 1e-4 * cp.sum(each) / each.shape[0])
        for loss, each in unmet.items()
    )
    solve(cp.Problem(cp.Minimize(penalty), constraints), primal_feasibility_tolerance=1e-9)
    return {loss: np.asarray(each.value) for loss, each in unmet.items()}

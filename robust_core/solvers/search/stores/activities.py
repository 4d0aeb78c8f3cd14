"""A rival's stores as activities of its plant, so that a period's best operation is an ordinary problem.

Each store can charge and discharge, and a sized activity supplies the rate for both. What else limits them
is a further carrier, whose demand is the range allowed: first the change in level, then each direction of
supply.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from robust_core.model.demand import Array
from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.solvers.search.kernels.jit import Flags
from robust_core.solvers.search.kernels.simd import widened

QUICK = 0.6  # a store whose rate moves less of its size in a period is seldom limited by its level


def level_limits(plant: Plant, periods: Periods) -> tuple[Flags, Array]:
    """The quick stores, and the least and greatest gain an hour that their levels allow in each period.

    These are matrices on the decisions: 2 × periods × quick stores × decisions. A whole timetable keeps to
    them anyway, but a mix of regimes would not.
    """
    stores, opens = plant.storage, periods.opens_day[:, None, None] > 0
    quick = periods.length.max() > QUICK * stores.hours * (1 - stores.min_level)
    size, midnight = np.eye(len(plant.sizing.cost))[plant.store_items], plant.midnight()
    ends = np.array([stores.min_level[:, None] * size, size])[:, None]
    before, after = (np.where(fixed, midnight, ends) for fixed in (opens, np.roll(opens, -1)))
    gain = (after - stores.kept(periods.length)[:, :, None] * before[::-1]) / periods.length[:, None, None]
    return quick, gain[:, :, quick]


def with_store_activities(
    plant: Plant, periods: Periods, quick: Flags, directions: Array
) -> tuple[Plant, Periods]:
    stores, each = plant.storage, np.eye(len(plant.stores))
    charge = np.vstack([-stores.carrier.T, -each, (each * stores.charge_efficiency)[quick], directions])
    discharge = np.vstack(
        [stores.carrier.T, -each, -(each / stores.discharge_efficiency)[quick], -directions]
    )
    rate = np.eye(len(charge), len(each), -len(plant.carriers))
    matrix = np.ascontiguousarray(
        np.hstack([widened(plant.net_output.T, len(charge)).T, charge, discharge, rate])
    )
    extended = replace(
        plant, net_output=matrix, sized=np.append(plant.sized, np.arange(matrix.shape[1])[-len(each) :])
    )
    vars(extended)["sizing"] = plant.sizing  # in place of the cached
    return extended, replace(
        periods,
        low=widened(periods.low, len(matrix)),
        high=widened(periods.high, len(matrix)),
        running_cost=widened(periods.running_cost, matrix.shape[1]),
        availability=np.hstack([periods.availability, np.tile(1 / stores.hours, (len(periods), 1))]),
    )

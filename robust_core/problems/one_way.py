"""Stores that never charge and discharge in one period, and so cannot burn energy by alternating."""

from __future__ import annotations

from math import inf

import cvxpy as cp
import numpy as np

from robust_core.model.bounds import Clock
from robust_core.model.demand import Array
from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.problems.designs import sizes_held
from robust_core.problems.primal import annual_cost, operation
from robust_core.problems.sizes import choose_sizes
from robust_core.problems.solver import Maximum, maximise
from robust_core.problems.year import year_running

MOST_NODES = 200


def cost_of_one_way(
    plant: Plant, periods: Periods, sizes: Array, clock: Clock, timed: bool = True
) -> tuple[float, float] | None:
    """Bounds on what the rule adds to the least cost at the middle demand; infinite if supply then fails.

    charge <= b × rate,  discharge <= (1 - b) × rate,  b in {0, 1}

    The stores keep one timetable for the whole range if they are `timed`, and otherwise follow the demand.
    """
    if timed:
        design, rules = choose_sizes(plant, periods, sizes_held(plant, sizes))
        running = operation(plant, periods, design, periods.middle + plant.drawn(design))
        cost, rules = annual_cost(plant, periods, design, running.cost), [*rules, *running.constraints]
        charge, discharge = plant.timetable(design)
    else:
        year = year_running(plant, periods, plant.sizing.decisions(sizes), periods.middle)
        cost, rules, charge, discharge = (
            year.cost,
            year.constraints,
            year.readings["charge"],
            year.readings["discharge"],
        )
    charging = cp.Variable(charge.shape, boolean=True)
    rate = np.tile(sizes[plant.store_items] / plant.storage.hours, (len(periods), 1))
    one_way = [charge <= cp.multiply(rate, charging), discharge <= cp.multiply(rate, 1 - charging)]

    def profit(more: list[cp.Constraint]) -> Maximum:
        return maximise(-cost, [*rules, *more], clock, gap=1e-6, floor=0.0, mip_max_nodes=MOST_NODES)

    free, ruled = profit([]), profit(one_way)
    if free.found is None or ruled.bound == inf:
        return None
    return free.found - ruled.bound, inf if ruled.found is None else free.found - ruled.found

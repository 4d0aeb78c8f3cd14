"""Timetables for stores whose sizes are given."""

from __future__ import annotations

import cvxpy as cp
import numpy as np

from robust_core.model.demand import Array
from robust_core.model.plan import Timetable
from robust_core.model.plant import Loss, Plant
from robust_core.model.system import Periods
from robust_core.problems.solver import solve
from robust_core.problems.stores import timed_supply

DAYS_AT_ONCE = 30


def safest_timetable(plant: Plant, days: Periods, decisions: Array, loss: Loss) -> tuple[Timetable, Array]:
    """The timetable that leaves least of the range unmet in a loss, and what it leaves on each day."""
    parts = []
    for first in range(0, len(days.day_ends) - 1, DAYS_AT_ONCE):
        some = days.on_days(np.arange(first, first + DAYS_AT_ONCE))
        flows = tuple(cp.Variable((len(some), len(plant.stores))) for _ in range(2))
        unmet = cp.Variable(some.high.shape, nonneg=True)
        solve(
            cp.Problem(cp.Minimize(cp.sum(unmet)), timed_supply(plant, some, decisions, loss, flows, unmet))
        )
        parts.append([np.asarray(each.value) for each in (*flows, unmet)])
    charge, discharge, short = map(np.vstack, zip(*parts, strict=True))
    timetable = Timetable(plant.midnight(loss) @ decisions, charge, discharge)
    return timetable, np.add.reduceat(short, days.day_ends[:-1])

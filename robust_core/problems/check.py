"""The check on every answer: plain linear programmes that share nothing with the method that found it."""

from __future__ import annotations

from collections.abc import Mapping

import cvxpy as cp
import numpy as np

from robust_core.model.demand import Array
from robust_core.model.errors import SolverError
from robust_core.model.extremes import extreme_corners
from robust_core.model.plan import Plan, Timetable
from robust_core.model.plant import Loss, Plant
from robust_core.model.system import Periods, Prices, System
from robust_core.problems.check_year import require_whole_days, whole_year_cost
from robust_core.problems.designs import as_vector
from robust_core.problems.fixed import Guess, best_operation, dual_cost, least_shortfall, primal_cost
from robust_core.problems.stores import store_rules

SUPPLY_TOLERANCE = 1e-6  # of the peak demand
AGREEMENT = 2e-7  # of the annual cost


def yearly_cost(
    system: System, plan: Plan, demand: Array, prices: Prices, guess: Guess | None, by_dual: bool = False
) -> float:
    """By Eq. A8, or by Eq. A9. The dual cannot overstate a cost, and the primal cannot understate one."""
    known = system.at(prices)
    if system.demand_moves == "all_year":
        return whole_year_cost(system, plan.sizes, demand, prices)
    design = as_vector(known.plant, plan)
    cost = dual_cost if by_dual else primal_cost
    return cost(known.plant, known.periods, design, demand + known.plant.drawn(design), guess)


def require_agreement(what: str, claimed: float, priced: float, scale: float, unit: float) -> None:
    if not abs(claimed - priced) <= AGREEMENT * scale:
        raise SolverError(
            f"The solver gives {claimed * unit:,.2f} for {what}, but the linear programmes give "
            f"{priced * unit:,.2f}. No result is reported. Look for values many orders of magnitude apart."
        )


def require_supply(
    system: System, plan: Plan, guarded_timetables: Mapping[Loss, Timetable], guess: Guess | None
) -> None:
    """With stores, each loss needs a timetable for the guarded rows, beside the plan's for the periods."""
    plant = system.plant.as_built(plan.sizes)
    try:
        if system.demand_moves == "all_year":
            return require_whole_days(plant, system.guarded, plan.sizes, SUPPLY_TOLERANCE)
        if plan.timetable:
            _require_timetable(plant, plant.losses[0], system.periods, plan.sizes, plan.timetable)
        corners = system.guarded if plan.timetable else extreme_corners(system.guarded)[0]
        for loss in plant.losses:
            if plan.timetable:
                _require_timetable(plant, loss, corners, plan.sizes, guarded_timetables[loss], guess)
            elif least_shortfall(plant, corners, plan.sizes, loss, guess).max() > SUPPLY_TOLERANCE:
                raise SolverError("Some demand is not met.")
    except SolverError as error:
        text = f"The design found fails the supply check. No result is reported. {error}"
        raise SolverError(text) from error


def _require_timetable(
    plant: Plant, loss: Loss, days: Periods, sizes: Array, timetable: Timetable, guess: Guess | None = None
) -> None:
    (matrix, constant), stores = plant.remaining(loss), plant.storage
    left, charge, discharge = (
        matrix @ plant.sizing.decisions(sizes) + constant,
        timetable.charge,
        timetable.discharge,
    )
    level = stores.levels(days.day_ends, days.length, timetable.midnight, stores.gain(charge, discharge))
    rules = store_rules(plant, days, left, timetable.midnight, *map(cp.Constant, (charge, discharge, level)))
    if max(np.max(rule.violation()) for rule in rules) > SUPPLY_TOLERANCE:
        raise SolverError("A timetable leaves its store's limits.")
    corners, _ = extreme_corners(days.during(loss).beside((charge - discharge) @ stores.carrier))
    best_operation(plant.during(loss), corners, np.maximum(left, 0.0), corners.middle, guess)

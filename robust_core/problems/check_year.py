"""The check on an answer for `all_year`: plain CVXPY solves of the year, with the sizes as numbers."""

from __future__ import annotations

from contextlib import suppress

import cvxpy as cp
import numpy as np

from robust_core.model.demand import Array
from robust_core.model.errors import SolverError
from robust_core.model.plant import Plant
from robust_core.model.system import Periods, Prices, System
from robust_core.problems.feature import Condition
from robust_core.problems.primal import operation
from robust_core.problems.screening import Basis, idle_flows, standby_draws
from robust_core.problems.solver import solve
from robust_core.problems.supply import in_loss
from robust_core.problems.year import limits_of, year_running, year_shortfall

MONEY = 1e4  # lifts the cost of one hour of the year clear of HiGHS's tolerances
QUICK = {"canon_backend": cp.SCIPY_CANON_BACKEND, "simplex_dual_edge_weight_strategy": 1}


def whole_year_cost(system: System, sizes: Array, demand: Array, prices: Prices) -> float:
    plant = system.plant.at(prices.capital).as_built(sizes)

    def cost(decisions: Array) -> float:
        year = year_running(plant, system.periods, decisions, demand)
        total = year.cost + sum(
            shift * each for shift, each in zip(prices.shifts, year.exposure, strict=True)
        )
        running = solve(cp.Problem(cp.Minimize(MONEY * total), year.constraints), **QUICK) / MONEY
        return float(plant.sizing.cost @ decisions - plant.sunk_cost + running)

    with suppress(SolverError):  # sizes on the very edge of supply may need the benefit of the doubt
        return cost(plant.sizing.decisions(sizes))
    return cost(plant.sizing.decisions(sizes) * (1 + 1e-8))


def require_whole_days(plant: Plant, days: Periods, sizes: Array, tolerance: float) -> None:
    """Supply in each loss at each corner of the levels.

    Days that need more than idle stores are solved for.
    """
    for loss in plant.losses:
        condition, bases = in_loss(plant, days, plant.sizing.decisions(sizes), loss), list[Basis]()
        for levels in days.corner_levels:
            met = _met_while_idle(condition, condition.periods.at_levels(levels), bases)
            if not met.all():
                hard = condition._replace(periods=condition.periods.on_days(days.day[~met]))
                penalty, _, constraints = year_shortfall(hard, hard.periods.at_levels(levels))
                if solve(cp.Problem(cp.Minimize(penalty), constraints), **QUICK) > tolerance:
                    raise SolverError("Some demand is not met.")


def _met_while_idle(condition: Condition, demand: Array, bases: list[Basis]) -> np.ndarray:
    """Flows from anywhere will do, as they are held against the primal's own constraints."""
    draws = standby_draws(condition)
    met = np.full(len(demand), len(draws) > 0)
    for drawn in draws:
        primal = operation(*condition, demand + drawn)
        primal.flow.value = np.maximum(idle_flows(condition, demand + drawn, bases)[0], 0.0)
        met &= (
            np.hstack(
                [rule.violation() if rule.size else 0 for rule in primal.limits]
                + [np.abs(primal.balance.expr.value)]
            ).max(axis=1)
            <= 1e-8
        )
    return met


def require_limits(system: System, sizes: Array) -> None:
    """On every row, at the highest demand."""
    plant, rows = system.plant.as_built(sizes), system.rows
    if not limits_of(plant, rows):
        return
    year, excess = (
        year_running(plant, rows, plant.sizing.decisions(sizes) * (1 + 1e-8), rows.high),
        cp.Variable(nonneg=True),
    )
    within = [(each.amount - each.most) / max(abs(each.most), 1e-3) <= excess for each in year.limits]
    if (
        solve(cp.Problem(cp.Minimize(MONEY * excess), [year.primal.balance, *year.rules, *within]), **QUICK)
        > MONEY * 1e-6
    ):
        raise SolverError("The design found fails the check of its targets. No result is reported.")

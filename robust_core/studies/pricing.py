"""Flows, costs and shortfalls from the CVXPY problems: the independent check on every result."""

from __future__ import annotations

from collections.abc import Iterator

import cvxpy as cp
import numpy as np
import pandas as pd

from robust_core import problems
from robust_core.model.case import Case
from robust_core.model.demand import Array, Indices
from robust_core.model.errors import Shortfall, SolverError
from robust_core.model.plant import Plant
from robust_core.model.results import Operation
from robust_core.model.system import Periods, System
from robust_core.problems.penalty import least_shortfall
from robust_core.problems.solver import solve

BLOCK = (
    750  # periods in one LP: they are independent, and HiGHS takes more than twice as long for twice as many
)
SUPPLY_TOLERANCE = 1e-6  # of the peak demand


def run(plant: Plant, periods: Periods, capacity: Array, demand: Array) -> tuple[Array, Array]:
    """The best flows, and the prices that prove them best (Eq. A8)."""
    flows, prices = [], []
    for rows in _blocks(periods):
        primal = problems.operation(plant, periods.take(rows), capacity, demand[rows])
        solve(cp.Problem(cp.Minimize(cp.sum(primal.cost)), primal.constraints))
        flows.append(primal.flow.value)
        prices.append(-primal.balance.dual_value)
    return np.vstack(flows), np.vstack(prices)


def primal_cost(plant: Plant, periods: Periods, capacity: Array, demand: Array) -> float:
    hourly = (run(plant, periods, capacity, demand)[0] * periods.running_cost).sum(axis=1)
    return float(problems.annual_cost(plant, periods, capacity, hourly))


def dual_cost(plant: Plant, periods: Periods, capacity: Array, demand: Array) -> float:
    hourly = []
    for rows in _blocks(periods):
        dual = problems.pricing(plant, periods.take(rows), capacity, demand[rows])
        solve(cp.Problem(cp.Maximize(cp.sum(dual.value)), dual.constraints))
        hourly.append(dual.value.value)
    return float(problems.annual_cost(plant, periods, capacity, np.concatenate(hourly)))


def operation(case: Case, system: System, capacity: Array, demand: Array) -> Operation:
    """A design's operation in the case's own units. The arguments are in those of `system`."""
    plant, index = system.plant, case.demand.periods.index
    flows, prices = run(plant, system.periods, capacity, demand)
    return Operation(
        case,
        capacities=capacities(system, capacity),
        demand=demand_table(case, system, demand),
        flows=pd.DataFrame(
            np.where(flows > 1e-12, flows, 0.0) * system.flow_unit, index, list(plant.activities)
        ),
        prices=pd.DataFrame(prices * system.price_unit + 0.0, index, list(plant.carriers)),
    )


def capacities(system: System, capacity: Array) -> pd.Series:
    return pd.Series(capacity * system.flow_unit + 0.0, list(system.plant.items), name="size", dtype=float)


def demand_table(case: Case, system: System, demand: Array) -> pd.DataFrame:
    table, carriers = case.demand.periods, list(case.demand.carriers)
    values = demand[:, [system.plant.carriers.index(carrier) for carrier in carriers]] * system.flow_unit
    return pd.DataFrame(np.clip(values, table.low, table.high), table.index, carriers)


def shortfalls(
    case: Case, corners: Periods, origins: Indices, capacity: Array, tolerance: float
) -> tuple[Shortfall, ...]:
    """Each carrier's largest shortfall over the range (Eq. A16). `origins` are the corners' guarded rows."""
    system, demand = case.system.normalised, case.demand
    unmet = np.vstack(
        [least_shortfall(system.plant, corners.take(rows), capacity) for rows in _blocks(corners)]
    )
    found = []
    for column in np.argsort(-unmet.max(axis=0)):
        carrier, worst = system.plant.carriers[column], unmet[:, column].argmax()
        if unmet[worst, column] > tolerance:
            row, count = int(origins[worst]), len(demand.periods)
            period = demand.periods.name(row) if row < count else demand.rows.name(row - count)
            amount = float(unmet[worst, column] * system.flow_unit)
            found.append(Shortfall(carrier, period, amount, case.spec.carriers[carrier].unit))
    return tuple(found)


def require_agreement(what: str, searched: float, priced: float, scale: float, unit: float) -> None:
    if not abs(searched - priced) <= 2e-7 * scale:
        raise SolverError(
            f"The search gives {searched * unit:,.2f} for {what}, but the linear programmes give "
            f"{priced * unit:,.2f}. No result is reported. Look for values many orders of magnitude apart."
        )


def _blocks(periods: Periods) -> Iterator[slice]:
    return (slice(start, start + BLOCK) for start in range(0, len(periods), BLOCK))

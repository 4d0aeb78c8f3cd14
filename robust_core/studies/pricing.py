"""Flows and costs from the CVXPY problems: the independent check on every result."""

from __future__ import annotations

import numpy as np
import pandas as pd

from robust_core.model.case import Case
from robust_core.model.demand import Array
from robust_core.model.errors import SolverError
from robust_core.model.results import Operation
from robust_core.model.system import System
from robust_core.problems.fixed import best_operation


def operation(case: Case, system: System, capacity: Array, demand: Array) -> Operation:
    """A design's operation in the case's own units. The arguments are in those of `system`."""
    plant, index = system.plant, case.demand.periods.index
    flows, prices = best_operation(plant, system.periods, capacity, demand)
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


def require_agreement(what: str, searched: float, priced: float, scale: float, unit: float) -> None:
    if not abs(searched - priced) <= 2e-7 * scale:
        raise SolverError(
            f"The search gives {searched * unit:,.2f} for {what}, but the linear programmes give "
            f"{priced * unit:,.2f}. No result is reported. Look for values many orders of magnitude apart."
        )

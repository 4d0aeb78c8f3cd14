"""Flows and costs from the CVXPY problems: the independent check on every result."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from robust_core.model.case import Case
from robust_core.model.demand import Array, labels
from robust_core.model.errors import SolverError
from robust_core.model.plant import CO2_RANGE
from robust_core.model.results import Operation
from robust_core.model.system import Prices, System
from robust_core.problems.fixed import best_operation
from robust_core.problems.fixed import guessing as guessing
from robust_core.solvers.search import best_running


def operation(
    case: Case, system: System, capacity: Array, demand: Array, at: Prices | None = None
) -> Operation:
    """A design's operation in the case's own units. The arguments are in those of `system`."""
    plant, index = system.plant, case.demand.periods.index
    flows, prices = best_operation(
        plant,
        system.periods.at(at.shifts if at else ()),
        capacity,
        demand + plant.drawn(capacity),
        best_running,
    )
    return Operation(
        case,
        capacities=capacities(system, capacity),
        demand=demand_table(case, system, demand),
        flows=pd.DataFrame(
            np.where(flows > 1e-12, flows, 0.0) * system.flow_unit, index, labels(plant.activities)
        ),
        prices=pd.DataFrame(prices * system.price_unit + 0.0, index, labels(plant.carriers)),
        priced_at=at,
        timetable=_timetable(case, system, capacity),
    )


def _timetable(case: Case, system: System, design: Array) -> dict[str, pd.DataFrame]:
    plant, periods, stores = system.plant, system.periods, system.plant.storage
    if not plant.stores:
        return {}
    flows, size = plant.timetable(design), design[plant.store_items]
    midnight = plant.midnight() @ design[: len(plant.sizing.cost)]
    level = stores.levels(periods.day_ends, periods.length, midnight, stores.gain(*flows))
    level[periods.day_ends[1:] - 1] = midnight  # this and the clipping remove only rounding errors
    columns = (
        np.stack([*flows, np.clip(level, stores.min_level * size, size)], axis=2) * system.flow_unit + 0.0
    )
    return {
        store: pd.DataFrame(columns[:, place], case.demand.periods.index, ["charge", "discharge", "level"])
        for place, store in enumerate(plant.stores)
    }


def design_of(running: Operation, system: System) -> Array:
    """A design as the solvers hold it, in the units of `system`."""
    decisions = system.plant.sizing.decisions(running.capacities.to_numpy() / system.flow_unit)
    tables, first = running.timetable.values(), system.plant.sizing.flags.stop
    decisions[first : first + len(tables)] = [table["level"].iloc[-1] / system.flow_unit for table in tables]
    flows = [np.transpose([table[column] for table in tables]) for column in ("charge", "discharge")]
    return np.append(decisions, np.divide(flows, system.flow_unit))


def capacities(system: System, capacity: Array) -> pd.Series:
    plant, unit = system.plant, system.flow_unit
    sizes = capacity[: len(plant.items)] * unit + 0.0
    # Scaling leaves 11999.999999999998 for three units of 4,000.
    tidy = [
        float(f"{size:.14g}") if step else size for size, step in zip(sizes, plant.unit_size, strict=True)
    ]
    return pd.Series(tidy, labels(plant.items), name="size", dtype=float)


def factors(case: Case, prices: Prices) -> dict[str, Any]:
    """Prices as the fields of an `Extreme`."""
    plant, usual = case.plant, case.spec.finance.co2_price
    named = {each.name: 1 + shift for each, shift in zip(plant.price_ranges, prices.shifts, strict=True)}
    co2 = usual + named.pop(CO2_RANGE) - 1 if CO2_RANGE in named else None
    ranged = np.flatnonzero(plant.capital_low < plant.capital_high)
    return {
        "prices": named | ({CO2_RANGE: co2 / usual} if usual and co2 is not None else {}),
        "co2_price": co2,
        "capital": {plant.items[item]: float(prices.capital[item]) for item in ranged},
    }


def demand_table(case: Case, system: System, demand: Array) -> pd.DataFrame:
    table, carriers = case.demand.periods, case.demand.carriers
    values = demand[:, [system.plant.carriers.index(carrier) for carrier in carriers]] * system.flow_unit
    return pd.DataFrame(np.clip(values, table.low, table.high), table.index, labels(carriers))


def require_agreement(what: str, searched: float, priced: float, scale: float, unit: float) -> None:
    if not abs(searched - priced) <= 2e-7 * scale:
        raise SolverError(
            f"The search gives {searched * unit:,.2f} for {what}, but the linear programmes give "
            f"{priced * unit:,.2f}. No result is reported. Look for values many orders of magnitude apart."
        )

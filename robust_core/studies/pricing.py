"""What the solvers give, in the case's own names and units."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from robust_core.model.bounds import Options
from robust_core.model.case import Case
from robust_core.model.demand import Array, labels
from robust_core.model.findings import figure
from robust_core.model.plan import Plan, Timetable
from robust_core.model.plant import CO2_RANGE
from robust_core.model.results import Operation
from robust_core.model.system import Prices, System
from robust_core.problems.fixed import guessing as guessing
from robust_core.solvers.protocol import Solver
from robust_core.studies.tiers import at_middle

COLUMNS = ("charge", "discharge", "level")


def amended(case: Case, **tables: Any) -> Case:
    """The case with other tables that have no bearing on its demand, which is not read again."""
    return replace(case, spec=case.spec.model_copy(update=tables))


def operation(
    case: Case, system: System, solver: Solver, plan: Plan, demand: Array, at: Prices | None = None
) -> Operation | None:
    """None if the plan cannot supply the demand. The arguments are in the units of the solver's `system`."""
    plant, index = system.plant, case.demand.periods.index
    if (running := solver.run(plan, demand, at or Prices.usual(plant))) is None:
        return None
    flows, charges = np.where(running.flows > 1e-12, running.flows, 0.0), running.charges
    return Operation(
        case,
        capacities=capacities(system, plan.sizes),
        demand=demand_table(case, system, demand),
        flows=pd.DataFrame(flows * system.flow_unit, index, labels(plant.activities)),
        prices=pd.DataFrame(running.prices * system.price_unit + 0.0, index, labels(plant.carriers)),
        priced_at=at,
        timetable=_tables(case, system, plan.sizes, running.timetable) if running.timetable else {},
        charges={}
        if charges is None
        else dict(zip(plant.activities, (charges * system.money_unit).tolist(), strict=True)),
    )


def cost_at_middle(case: Case, sizes: Array, options: Options) -> float | None:
    """Of sizes in the case's units; None if they cannot supply it. Each day takes its own best timetable."""
    priced = at_middle(case, sizes, options)
    return priced.cost if priced else None


def _tables(case: Case, system: System, sizes: Array, timetable: Timetable) -> dict[str, pd.DataFrame]:
    plant, periods, stores = system.plant, system.periods, system.plant.storage
    flows, size = (timetable.charge, timetable.discharge), sizes[plant.store_items]
    level = stores.levels(periods.day_ends, periods.length, timetable.midnight, stores.gain(*flows))
    level[periods.day_ends[1:] - 1] = timetable.midnight  # this and the clipping remove only rounding errors
    columns = (
        np.stack([*flows, np.clip(level, stores.min_level * size, size)], axis=2) * system.flow_unit + 0.0
    )
    return {
        store: pd.DataFrame(columns[:, place], case.demand.periods.index, list(COLUMNS))
        for place, store in enumerate(plant.stores)
    }


def plan_of(running: Operation, system: System) -> Plan:
    """In the units of `system`. Its stores keep their timetable, unless they may follow the demand."""
    return Plan(running.capacities.to_numpy() / system.flow_unit, timetable_of(running.timetable, system))


def timetable_of(stores: Mapping[str, Any], system: System) -> Timetable | None:
    """From each store's columns, in the case's units."""
    if not stores or system.demand_moves == "all_year":
        return None
    charge, discharge, level = (
        np.transpose([stores[name][key] for name in system.plant.stores]) / system.flow_unit
        for key in COLUMNS
    )
    return Timetable(level[-1], charge, discharge)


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


def in_money(amount: float, case: Case) -> str:
    return f"{figure(amount)} {case.spec.currency}"

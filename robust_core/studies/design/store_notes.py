"""What a planner should know about a design's stores."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from robust_core.model.bounds import Goal
from robust_core.model.demand import Array
from robust_core.model.errors import CannotSupplyError
from robust_core.model.findings import Finding, Setting, listed, note
from robust_core.model.results import Operation
from robust_core.solvers.search import StoreSpace, cost_of, least_cost, ordinary_design
from robust_core.studies.prepared import Prepared

TRACE = 1e-4  # of a store's greatest rate


def store_asides(prepared: Prepared, design: Array, goal: Goal) -> dict[str, Any]:
    """What the stores save and what the outages cost, each from two least costs at the middle demand.

    The difference of two unfinished minimax designs would mostly show how each hedges.
    """
    case, clock = prepared.case, prepared.clock

    def least(without: str = "", same_stores: bool = False) -> float | None:
        if clock.expired:
            return None
        side = (
            Prepared(replace(case, spec=case.spec.model_copy(update={without: {}}))) if without else prepared
        )
        plant, periods = side.plant, side.periods
        try:
            if isinstance(space := side.space, StoreSpace):
                scale = goal.scale * prepared.system.money_unit / side.system.money_unit
                cost = least_cost(space, design, same_stores, 1e-7 * scale, clock)
            else:
                cost = cost_of(plant, periods, ordinary_design(space, periods.middle, clock), periods.middle)
        except CannotSupplyError:  # only a store makes supply possible
            return None
        return None if cost is None or clock.expired else cost * side.system.money_unit

    def less(first: float | None, second: float | None) -> float | None:
        return None if first is None or second is None else first - second

    has_store = design[case.plant.store_items].any()
    return {
        "store_saving": less(least("stores"), least(same_stores=True)) if has_store else None,
        "spare_cost": less(least(), least("outages")) if case.spec.outages else None,
    }


def store_notes(prepared: Prepared, design: Array, running: Operation) -> Iterator[Finding]:
    case = prepared.case
    for store, table in running.timetable.items():
        rate = running.capacities[store] / case.spec.stores[store].hours
        both = np.flatnonzero(table[["charge", "discharge"]].min(axis=1) > TRACE * rate)
        if len(both):
            when = listed(map(case.demand.periods.name, both.tolist()), 3)
            text = (
                f"{case.label(store)} both charges and discharges at {when}. It alternates within the "
                "period, so that its losses burn a surplus, or energy bought at a negative price."
            )
            yield note(text, topic="burns_surplus")
    if case.plant.stores and case.demand.step_hours and (short := _short_days(prepared, design)):
        text = (
            f"Rows are missing on {listed(short, 3)}, which the plant only just supplies. A store holds its "
            "level where there is no row, so it has fewer hours to charge, and sizes may be larger."
        )
        yield note(
            text, Setting("demand.leave_out", when="To leave such a day out", ask="DATE"), topic="short_day"
        )


def _short_days(prepared: Prepared, design: Array) -> list[str]:
    """Days that slightly smaller sizes could not supply, and that lack more than a clock change's hour."""
    space, demand, days = prepared.space, prepared.case.demand, prepared.system.guarded
    assert isinstance(space, StoreSpace)
    starts = days.day_ends[:-1]
    short = np.flatnonzero(np.add.reduceat(days.length, starts) < 22.99)
    strained = np.any(
        [guard.doubts(0.99 * design[: len(space.least)], short) for guard in space.guards], axis=0
    )
    return list(dict.fromkeys(np.append(demand.periods.day, demand.rows.day)[starts[short[strained]]]))

"""What a planner should know about a design's stores."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from robust_core.model.bounds import Goal
from robust_core.model.demand import Array
from robust_core.model.errors import CannotSupplyError
from robust_core.model.findings import Finding, Setting, listed, note
from robust_core.model.results import Operation
from robust_core.search import StoreSpace, cheapest_beside_stores, cost_of, ordinary_design
from robust_core.studies.prepared import Prepared

TRACE = 1e-4  # of a store's greatest rate


def store_saving(prepared: Prepared, design: Array, goal: Goal) -> float | None:
    """What stores of the design's sizes take off the least annual cost at the middle demand.

    On each side the rest of the plant is sized to suit, so the figure is the stores' own. The difference of
    two minimax designs would mostly show how each hedges. None if there is no store, time or other side.
    """
    case, clock, space = prepared.case, prepared.clock, prepared.space
    if not (isinstance(space, StoreSpace) and design[space.plant.store_items].any()) or clock.expired:
        return None
    bare = Prepared(replace(case, spec=case.spec.model_copy(update={"stores": {}})))
    try:
        sizes = ordinary_design(bare.space, bare.periods.middle, clock)
    except CannotSupplyError:
        return None
    without = cost_of(bare.plant, bare.periods, sizes, bare.periods.middle) * bare.system.money_unit
    beside = cheapest_beside_stores(space, design, 1e-7 * goal.scale, clock)
    return None if clock.expired or beside is None else without - beside * prepared.system.money_unit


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

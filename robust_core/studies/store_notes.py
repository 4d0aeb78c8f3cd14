"""What a planner should know about a design's stores."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from robust_core.model.findings import Finding, Setting, listed, note
from robust_core.model.results import Operation
from robust_core.search import StoreSpace
from robust_core.studies.prepared import Prepared

TRACE = 1e-4  # of a store's greatest rate


def store_notes(prepared: Prepared, running: Operation) -> Iterator[Finding]:
    case = prepared.case
    for store, table in running.timetable.items():
        rate = running.capacities[store] / case.spec.stores[store].hours
        both = np.flatnonzero(table[["charge", "discharge"]].min(axis=1) > TRACE * rate)
        if len(both):
            text = (
                f"{case.label(store)} both charges and discharges at "
                f"{listed(map(case.demand.periods.name, both), 3)}. It alternates within the period, so that "
                "its losses burn a surplus, or energy bought at a negative price. Check that it can do so."
            )
            yield note(text, topic="burns_surplus")
    if case.plant.stores and case.demand.step_hours and (short := _short_days(prepared)):
        text = (
            f"Rows are missing on {listed(short, 3)}, which the plant only just supplies. A store holds its "
            "level where there is no row, so it has fewer hours to charge, and sizes may be larger."
        )
        yield note(
            text, Setting("demand.leave_out", when="To leave such a day out", ask="DATE"), topic="short_day"
        )


def _short_days(prepared: Prepared) -> list[str]:
    """Days of the data that have decided sizes, and lack more than the hour that a clock change takes."""
    space, demand = prepared.space, prepared.case.demand
    assert isinstance(space, StoreSpace)
    days, hard = space.corners, np.unique(np.concatenate(space.hard_days))
    names = np.append(demand.periods.day, demand.rows.day)[days.day_ends[hard]]
    return list(dict.fromkeys(names[np.add.reduceat(days.length, days.day_ends[:-1])[hard] < 22.99]))

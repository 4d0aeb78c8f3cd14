"""What the usual rules of thumb would build, judged in the same way as the robust design."""

from __future__ import annotations

from collections.abc import Iterator
from threading import Event
from typing import Any

from robust_core.model.case import Case
from robust_core.model.results import Design
from robust_core.solvers.search import ordinary_design, space_of
from robust_core.studies import pricing
from robust_core.studies.days.all_rows import priced_on_all_rows
from robust_core.studies.days.typical_days import DayChoice
from robust_core.studies.design.solving import solve_given
from robust_core.studies.prepared import Prepared
from robust_core.studies.sensitivity.price_curves import known_price_design


def rules_of_thumb(
    case: Case, *, gap: float | None = None, time_limit: float | None = None, cancel: Event | None = None
) -> Iterator[tuple[str, Design]]:
    """Each rule's name and its evaluated design. `time_limit` applies to each evaluation."""
    (case,) = DayChoice([case]).cases  # the same days for all, or their regrets could not be compared
    prepared = Prepared(case, None, cancel)
    periods, guarded = prepared.periods, prepared.system.guarded
    bare = space_of(prepared.plant, periods.knowing(periods.middle), guarded.knowing(guarded.middle))
    # With stores each rule takes a search of its own, so unless more is asked for, the four share one's work.
    options: dict[str, Any] = {
        "gap": gap,
        "time_limit": time_limit,
        "cancel": cancel,
        "effort": 0.25 if gap is None else None,
    }
    for name, space, demand in (
        ("Size for the middle demand", bare, periods.middle),
        ("Size for the middle demand, with the reserve", prepared.space, periods.middle),
        ("Size for the highest demand", prepared.space, periods.high),
    ):
        capacity = ordinary_design(space, demand, prepared.clock)
        if prepared.clock.cancelled:
            return
        sizes = pricing.capacities(prepared.system, capacity)
        yield (
            name,
            priced_on_all_rows(solve_given(case, sizes, **options)),
        )
    if not case.plant.prices_known and not prepared.clock.cancelled:
        known = known_price_design(case, **options)
        yield "Design for known prices", priced_on_all_rows(known)

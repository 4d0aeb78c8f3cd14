"""A design held against every row of the data, where its proof took typical days."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from threading import Event

from robust_core.model.billing import monthly_bills
from robust_core.model.bounds import Options, OutOfTimeError
from robust_core.model.case import Case
from robust_core.model.findings import Finding, Setting, note, warning
from robust_core.model.results import Bounds, Design, Progress
from robust_core.studies.design.solving import cut_short, solve_given
from robust_core.studies.options import options_of
from robust_core.studies.pricing import in_money
from robust_core.studies.tiers import at_middle

SCOPE, UNPRICED = "proof_scope", "unpriced"


def on_all_rows(case: Case) -> Case:
    """The case with every row as a period."""
    return replace(case, demand=replace(case.demand, periods=case.demand.costed_rows))


def priced_on_all_rows(design: Design, options: Options) -> Design:
    """With its cost and bills on every row, and a note of what its proof covers."""
    case, demand = design.case, design.case.demand
    if design.cost_on_all_rows is not None or _has_scope(design):
        return design
    if not (demand.is_averaged and design.operation):
        return replace(design, cost_on_all_rows=design.annual_cost)
    every, sizes, cost, late = on_all_rows(case), design.operation.capacities.to_numpy(), None, False
    try:
        if priced := at_middle(every, sizes, options):
            cost = priced.cost
            design = replace(design, bills_on_all_rows=monthly_bills(every, sizes, priced.flows))
    except OutOfTimeError:
        late = True
        design = replace(
            design, notes=(*design.notes, cut_short(options, "before every row was priced", UNPRICED))
        )
    if not design.supplies_all:
        return replace(design, cost_on_all_rows=cost)
    rows, remedy = (
        f"{len(demand.costed_rows):,} rows",
        Setting("all_rows", True, "To check the regret on them"),
    )
    text = (
        f"The cost, the regret and its proof are for {averaged_periods(case)}, which are means of the {rows}."
    )
    if case.plant.stores and cost is not None:
        text += " In the cost on every row, each day takes its own best timetable."
    if case.spec.demand.peaks:
        scope = note(f"{text} Supply is guaranteed for every row.", remedy, topic=SCOPE)
    else:
        remedy = Setting("demand.peaks", True, "To guarantee it for every row")
        short = (
            ""
            if late or cost is not None
            else " These sizes cannot supply every row, so have no cost on them."
        )
        scope = note(f"{text} So is the guarantee of supply.{short}", remedy, topic=SCOPE)
    return replace(design, cost_on_all_rows=cost, notes=(*design.notes, scope))


def checked_on_all_rows(
    design: Design,
    *,
    gap: float | None = None,
    time_limit: float | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: Event | None = None,
) -> Design:
    """With its maximum regret where every row is a period, for the design and for its rival alike."""
    return regret_on_all_rows(design, options_of("search", gap, time_limit, progress, cancel))


def regret_on_all_rows(design: Design, options: Options) -> Design:
    case, demand = design.case, design.case.demand
    if not (design.max_regret and design.worst_case):
        return design
    if not demand.is_averaged:
        lower = max(design.max_regret.lower, *(each.regret for each in design.worst_cases))
        return replace(
            design, regret_on_all_rows=Bounds(min(lower, design.max_regret.upper), design.max_regret.upper)
        )
    if options.clock.expired and case.plant.stores:  # even a first bound would take long
        return replace(
            design, notes=(*design.notes, cut_short(options, "before the check on every row", UNPRICED))
        )
    check = solve_given(on_all_rows(case), design.capacities, replace(options, method="search"))
    notes = [each for each in design.notes if getattr(each, "topic", "") != SCOPE]
    return replace(
        design,
        regret_on_all_rows=check.max_regret,
        notes=(*notes, _verdict(design, check)),
        seconds=design.seconds + check.seconds,
    )


def _has_scope(design: Design) -> bool:
    return any(getattr(each, "topic", "") == SCOPE for each in design.notes)


def _verdict(design: Design, check: Design) -> Finding:
    case, regret = design.case, check.max_regret
    opening = f"The design was {'judged' if design.evaluated else 'chosen'} on {averaged_periods(case)}."
    rows = f"On all {len(check.case.demand.periods):,} rows"
    if regret is None:
        remedy = Setting("demand.peaks", True, "To supply every row")
        return warning(f"{opening} {rows}, {check.shortfalls[0]}.", remedy, topic=SCOPE)
    found = f"at most {in_money(regret.upper, case)} a year"
    if check.status != "optimal":
        found = f"at least {in_money(regret.lower, case)} and {found}; the check stopped there"
    elif regret.lower <= 1e-8 * abs(check.annual_cost or 0.0):
        return note(f"{opening} {rows}, it has no regret.", topic=SCOPE)
    return note(f"{opening} {rows}, its maximum regret is {found}. Another may do better there.", topic=SCOPE)


def averaged_periods(case: Case) -> str:
    count, days = len(case.demand.periods), len(case.demand.periods.days)
    kind = "day" if case.demand.step_hours and case.spec.demand.days == "all" else "typical day"
    return f"{count:,} period{'s' * (count != 1)} in {days:,} {kind}{'s' * (days != 1)}"

"""The two designs of a comparison, on typical days that they share."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from robust_core.model.bounds import Options, OutOfTimeError
from robust_core.model.case import Case
from robust_core.model.errors import InputError
from robust_core.model.findings import Finding, Setting, fault, note, warning
from robust_core.model.results import Design
from robust_core.studies.days.choice import chosen_days
from robust_core.studies.design.solving import solve_design, solve_given
from robust_core.studies.design.targets import with_target_in_tonnes
from robust_core.studies.pricing import cost_at_middle, in_money

NOTABLE = 0.05  # an error in the difference, as a share of it


def designed_sides(
    sides: tuple[Case | Design, Case | Design], cases: Sequence[Case], options: Options
) -> list[Design]:
    """A given design keeps its days, unless the other side is one too. Then one is judged again."""

    def solve(side: Case | Design, case: Case, own: Options) -> Design:
        if isinstance(side, Case):
            return solve_design(case, own)
        if case is side.case:
            return side
        return solve_given(case, side.capacities, own)

    cases, notes = zip(*(with_target_in_tonnes(case, options) for case in cases), strict=True)
    settled = [case for side, case in zip(sides, cases, strict=True) if isinstance(side, Design)]
    designs = chosen_days(cases, options, settled).solved([partial(solve, side) for side in sides])
    return [
        replace(each, notes=(*each.notes, *own)) if own else each
        for each, own in zip(designs, notes, strict=True)
    ]


def on_one_range(cases: list[Case]) -> tuple[list[Case], tuple[str, ...]]:
    """Where one side needs `all_year`, the other takes it too, unless it asks for `by_period`."""
    notes = []
    for side, (case, other) in enumerate((cases, cases[::-1])):
        if (case.spec.demand_moves, other.spec.demand_moves) == ("by_period", "all_year"):
            remedy = Setting("uncertainty.demand_moves", "all_year", f"For {case.name}")
            text = f"Each demand of {other.name} moves by one factor for the whole year"
            if case.spec.uncertainty.demand_moves:
                raise InputError(
                    fault(f"{text}, and a comparison needs one range for both.", remedy, key=remedy.key)
                )
            cases[side] = case.with_values({remedy.key: remedy.value})
            notes.append(note(f"{text}, so {case.name} is judged over that range too."))
    first, second = cases
    return [_with_stop_days_of(second, first), _with_stop_days_of(first, second)], tuple(notes)


def _with_stop_days_of(owner: Case, case: Case) -> Case:
    """Planned stops give a period table further days. A plant with none has them too, as ordinary days."""
    theirs, own = owner.demand.rows, case.demand.rows
    if case.demand.step_hours or len(theirs) <= len(own) or any(d.stops for d in case.spec.devices.values()):
        return case
    rows = {place: row for row, place in enumerate(own.index)}
    days = {
        day: max((d for d in own.days if f"{day}, ".startswith(f"{d}, ")), key=len, default="")
        for day in theirs.days
    }
    source = [rows.get((days[day], hour)) for day, hour in theirs.index]
    if None in source:
        return case
    longer = replace(own.take(np.array(source)), day=theirs.day, hours=theirs.hours, months=theirs.months)
    if not np.allclose(np.bincount(np.array(source), theirs.hours, len(own)), own.hours):
        return case
    average = owner.demand.average
    return replace(case, demand=replace(case.demand, rows=longer, periods=average(longer), average=average))


def difference_on_all_rows(a: Design, b: Design, options: Options) -> Iterator[Finding]:
    """Two costs that are each within 1% can have a difference that is much further off."""
    if not a.case.demand.is_averaged or a.cost_on_all_rows is None or b.cost_on_all_rows is None:
        return
    # Not the annual costs: with a store those are on a timetable for the whole range, and the rows' are not.
    try:
        first, second = (
            cost_at_middle(d.case, (d.operation or d).capacities.to_numpy(), options) or 0.0 for d in (a, b)
        )
    except OutOfTimeError:
        return
    typical, true = first - second, a.cost_on_all_rows - b.cost_on_all_rows
    error = abs(typical - true)
    if error <= max(NOTABLE * abs(true), 1e-3 * abs(a.cost_on_all_rows)):
        return
    text = (
        f"At the given demand, {b.case.name} saves {in_money(typical, a.case)} a year against {a.case.name} "
        f"on the typical days, capital included, but {in_money(true, a.case)} on every row. The range is for "
        "the typical days."
    )
    source, step = a.case.spec.demand, a.case.demand.step_hours
    periods = Setting("demand.periods", min(round(24 / step), 96) if step and step < 1 else None)
    when = "To compare on every row"
    also = (periods,) if periods.value != source.periods else ()
    remedy = Setting("demand.days", "all", when, also=also) if step else Setting(periods.key, when=when)
    yield warning(text, remedy, topic="mispriced_difference")

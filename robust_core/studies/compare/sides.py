"""The two designs of a comparison, on typical days that they share."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from robust_core.model.bounds import Options, OutOfTimeError
from robust_core.model.case import Case
from robust_core.model.findings import Finding, Setting, warning
from robust_core.model.results import Design
from robust_core.studies.days.typical_days import DayChoice, solved_on_fitting_days
from robust_core.studies.design.solving import solve_design, solve_given
from robust_core.studies.pricing import cost_at_middle, in_money

NOTABLE = 0.05  # an error in the difference, as a share of it


def designed_sides(sides: tuple[Case | Design, Case | Design], options: Options) -> list[Design]:
    """A given design keeps its days, unless the other side is one too. Then one is judged again."""

    def solve(side: Case | Design, case: Case, own: Options) -> Design:
        if isinstance(side, Case):
            return solve_design(case, own)
        if case is side.case:
            return side
        return solve_given(case, side.capacities, own)

    cases = [side.case if isinstance(side, Design) else side for side in sides]
    choice = DayChoice(cases, options, settled=[side.case for side in sides if isinstance(side, Design)])
    return solved_on_fitting_days(choice, [partial(solve, side) for side in sides])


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
        f"At the middle demand, {b.case.name} saves {in_money(typical, a.case)} a year against {a.case.name} "
        f"on the typical days, capital included, but {in_money(true, a.case)} on every row. The range is for "
        "the typical days."
    )
    source, step = a.case.spec.demand, a.case.demand.step_hours
    periods = Setting("demand.periods", min(round(24 / step), 96) if step and step < 1 else None)
    when = "To compare on every row"
    also = (periods,) if periods.value != source.periods else ()
    remedy = Setting("demand.days", "all", when, also=also) if step else Setting(periods.key, when=when)
    yield warning(text, remedy, topic="mispriced_difference")

"""What unsure prices do: the regret across one price, and the sizes against the range of all."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

from robust_core import figures
from robust_core.dashboard.lanes import Task
from robust_core.dashboard.markup import TERMS, lead, percent
from robust_core.dashboard.messages import worded
from robust_core.dashboard.pane import Group, Part, Picture, TableCard
from robust_core.dashboard.views.base import STOPPED, View
from robust_core.dashboard.views.series import alphas, faults
from robust_core.model.findings import listed
from robust_core.model.results import Design, Sweep
from robust_core.presentation import tables, wording

ACROSS = "The maximum regret across the price"
OURS, KNOWN = "Recommended design", "Design for known prices"


def draw_price_range(view: View, task: Task, design: Design, name: str | None) -> None:
    case, studies, pane = design.case, view.studies, view.pane
    ranges = case.spec.uncertainty
    words = lead("What does being unsure of prices change?")
    if known := wording.known_prices(case):
        words += f'<p class="rc-prose">{worded(known, case)}</p>'
    across = [Picture(ACROSS, None)] if name else []
    sizes = Picture("Sizes against the range of prices", None)

    def show(*more: Part) -> None:
        pane.show(task, words, Group("rc-grid", *across, sizes), *more, first=2)

    show()
    if name:
        task.report("Designing for known prices")
        other = studies.for_known_prices(case, task)
        words = lead(
            f"The recommended design's maximum regret is {wording.regret(design)}. "
            f"That of the design for known prices is {wording.regret(other)}.",
            TERMS["regret"],
        )
        show()
        curves = {}
        for done, (title, each) in enumerate({OURS: design, KNOWN: other}.items()):
            task.count("Working out the regret at each price", done, 2)
            curves[title] = studies.across_prices(each, name, task)
        if not task.stopped:
            view.context.price_curves[name] = design, curves
        across = [Picture(ACROSS, partial(figures.regret_across_prices, curves, case, name))]
        show()

    grid = alphas(ranges.price_alpha, fine=False)
    marks: dict[str, Any] = {"key": "price_alpha", "limits": (0.0, grid[-1])}
    marks["current"] = None if ranges.prices else ranges.price_alpha
    own = listed(wording.in_sentence(case.spec.label(name)) for name in ranges.prices)
    caption = (
        f"Here every energy price has the same range, in place of the one that you gave for {own}."
        * bool(own)
    )

    def grown(sweep: Sweep) -> None:
        nonlocal sizes
        sizes = Picture(sizes.title, partial(figures.capacities, sweep, **marks), caption)
        if task.count("Designing for each range of prices", len(sweep.points), len(grid)) and pane.due(task):
            show()

    alike = case.with_values({"uncertainty.prices": None}) if ranges.prices else case
    sweep = studies.sweep(alike, "price_alpha", grid, task, grown)
    words += faults(sweep, percent) + STOPPED * task.stopped
    table = tables.sweep(sweep)
    table = replace(table, caption=f"{caption} {table.caption}".strip())
    show(TableCard("Table of designs", table, folded=True))

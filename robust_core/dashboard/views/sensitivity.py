"""Which prices move the design most, and the design along any one value."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from robust_core import figures
from robust_core.cases import Input
from robust_core.dashboard.controls import full_name, is_unit_cost, shown_inputs
from robust_core.dashboard.edits import Edit
from robust_core.dashboard.forms.box import Box
from robust_core.dashboard.forms.fields import Choice, Flex, hide
from robust_core.dashboard.forms.notation import Figures, form_of
from robust_core.dashboard.lanes import PAGE_LOCK, Task
from robust_core.dashboard.markup import TERMS, lead, paragraph, percent
from robust_core.dashboard.pane import Group, Picture, TableCard
from robust_core.dashboard.views.base import STOPPED, View
from robust_core.dashboard.views.series import faults
from robust_core.figures.costs import change_in
from robust_core.model.results import Design, Sweep
from robust_core.presentation import tables, wording
from robust_core.presentation.result_table import ResultTable, Value
from robust_core.presentation.wording import in_sentence

Ends = tuple[Mapping[str, Any] | None, Mapping[str, Any] | None]  # the designs at a lower and a higher price


class Sensitivity(View):
    def build(self) -> list[Any]:
        self._key = Choice("Vary", changed=self._chosen)
        steps = [(f"±{percent(share)}", share) for share in (0.1, 0.2, 0.5)]
        self._step = Choice("By", steps, 0.2, self.changed)
        self._count = Choice("Points", [(str(n), n) for n in (5, 7, 11, 21)], 7, self.changed)
        self._ends = Flex(css="rc-tools")
        self._swept: Input | None = None
        return [Flex(self._key, self._step, self._ends, self._count, css="rc-tools")]

    def sync(self) -> None:
        self._inputs = {key: entry for key, entry in shown_inputs(self.case).items() if entry.in_force}
        usual_first = sorted(self._inputs.values(), key=lambda entry: not entry.given)
        options = [("Every price, to rank them", None), *((full_name(e), e.key) for e in usual_first)]
        self._key.offer(options, self._key.value)
        key = self._key.value
        hide(self._step, key is not None)
        hide(self._count, key is None)
        old, self._swept = self._swept, self._inputs.get(key)
        if not (old and self._swept and self._still_fits(old, self._swept)):
            self._ends.refill(self._end_boxes(self._swept) if self._swept else ())

    def _still_fits(self, old: Input, new: Input) -> bool:
        """The ends are renewed when the value leaves them."""
        ends = [box.shown for box in self._ends.children]
        inside = new.value is None or None in ends or min(ends) <= new.value <= max(ends)
        return (old.key, old.unit) == (new.key, new.unit) and (inside or new.value == old.value)

    def draw(self, task: Task, design: Design) -> None:
        with PAGE_LOCK:
            swept, ends = self._swept, [box.shown for box in self._ends.children]
        if swept:
            self._sweep(task, design, swept, *ends)
        else:
            self._rank(task, design)

    def _chosen(self, _: object) -> None:
        self.sync()
        self.changed()

    def _end_boxes(self, entry: Input) -> list[Box]:
        """Half the value to half as much again. Where there is no value to go by, the user is asked."""
        ends: list[float | None] = [None, None]
        if entry.value:
            low, high = entry.limits
            ends = [
                min(max(end, low), high - 0.01 * entry.exclusive[1])
                for end in sorted((entry.value / 2, entry.value * 1.5))
            ]
        notation = Figures(form_of(entry.unit, entry.customary), entry.limits, entry.exclusive)
        return [
            Box(name, end, self.changed, "", notation) for name, end in zip(("From", "To"), ends, strict=True)
        ]

    def _sweep(self, task: Task, design: Design, entry: Input, low: float | None, high: float | None) -> None:
        if low is None or high is None or low == high:
            return self.pane.show(task, lead("Type two different ends for the range, in From and To."))
        values = sorted(float(f"{value:.10g}") for value in np.linspace(low, high, self._count.value))
        name = full_name(entry)
        scale, unit = (100, "%") if entry.unit == "share" else (1, entry.unit)
        inside = entry.value is not None and values[0] <= entry.value <= values[-1]
        marks: dict[str, Any] = {
            "key": entry.key,
            "limits": (values[0], values[-1]),
            "current": entry.value if inside else None,
        }

        def written(value: float) -> str:
            return f"{value * scale:,.6g} {unit}"

        def show(sweep: Sweep, end: str = "") -> None:
            span = f"from {written(values[0])} to {written(values[-1])}"
            self.pane.show(
                task,
                lead(f"The best design for each {in_sentence(name)} {span}."),
                faults(sweep, written) + end,
                Group(
                    "rc-grid",
                    Picture("Sizes", partial(figures.capacities, sweep, **marks)),
                    Picture("Cost a year", partial(figures.annual_cost, sweep, **marks), help=TERMS["cost"]),
                    Picture("Maximum regret", partial(figures.regret, sweep, **marks), help=TERMS["regret"]),
                ),
                TableCard("Table of designs", tables.sweep(sweep), folded=True),
                first=3,
            )

        def grown(sweep: Sweep) -> None:
            if task.count("Designing", len(sweep.points), len(values)) and self.pane.due(task):
                show(sweep)

        case = (
            Edit({entry.key: entry.value})(design.case)
            if entry.key.startswith("uncertainty.price")
            else design.case
        )
        return show(self.studies.sweep(case, entry.key, values, task, grown), STOPPED * task.stopped)

    def _rank(self, task: Task, design: Design) -> None:
        case, step, basis = design.case, self._step.value, ""
        if design.status != "optimal":
            # Unfinished searches differ by chance. With nothing unsure, each design is exact.
            basis = " The search over your ranges did not close, so demand and prices are taken as known."
            case = case.with_values({"uncertainty": {"alpha": 0.0}})
            design = self.studies.design(case, task)
        prices = [entry for entry in self._inputs.values() if is_unit_cost(entry)]
        changes: dict[str, Ends] = {}
        missing, ends = "", (f"{percent(step)} lower", f"{percent(step)} higher")

        def show(headline: str, end: str = "") -> None:
            chart = partial(figures.tornado, design, dict(changes), case, ends=ends)
            help = "The change in every size, weighted by its yearly cost, as a share of the whole plant's."
            self.pane.show(
                task,
                lead(headline),
                paragraph(
                    f"Each price in turn is set {' and '.join(ends)}, and the plant is designed afresh."
                    + basis
                ),
                missing + end,
                Group(
                    "rc-grid",
                    Picture(
                        "How far the sizes move",
                        partial(chart, value="sizes") if changes else None,
                        help=help,
                    ),
                    Picture("How far the cost moves", chart if changes else None, help=TERMS["cost"]),
                ),
                _ranking(design, changes, ends),
                first=2,
            )

        for done, entry in enumerate(prices):
            if self.pane.due(task):
                show("Which prices move the design most?")
            task.count("Changing each price", done, len(prices))
            value = entry.value or 0.0
            sweep = self.studies.sweep(
                case, entry.key, [value + way * step * abs(value) for way in (-1, 1)], task
            )
            if task.stopped:
                return show("Which prices move the design most?", STOPPED)
            changes[full_name(entry)] = sweep.points[0].design, sweep.points[1].design
            missing += faults(sweep, partial("{} at {:,.6g}".format, full_name(entry)))
        first = max(changes, key=lambda name: _moved(design, changes[name]), default=None)
        if any(end and end["status"] != "optimal" for pair in changes.values() for end in pair):
            return show("Some of these designs are not proved, so the order of the prices is not known.")
        if first is None or _moved(design, changes[first]) < 0.01:
            return show(f"No price moves the design when it changes by {percent(step)}.")
        return show(f"The {in_sentence(first)} moves the design most: check that figure first.")


def _moved(base: Design, pair: Ends) -> float:
    """The larger move, in per cent, as the figure shows it."""
    moves = (change_in(base.case, base.to_dict(), other, "sizes") for other in pair if other)
    return float(np.nan_to_num(max(moves, default=0.0)))


def _ranking(base: Design, changes: dict[str, Ends], ends: tuple[str, str]) -> TableCard:
    currency = base.case.spec.currency

    def cell(value: float | None) -> Value:
        return Value(value, None if value is None else wording.number(value, 2))

    rows = [
        [name, cell(_moved(base, pair)), *(cell(other["annual_cost"] if other else None) for other in pair)]
        for name, pair in sorted(changes.items(), key=lambda change: -_moved(base, change[1]))
    ]
    columns = ["Price", "Sizes move by up to, %", *(f"Cost if {end}, {currency} a year" for end in ends)]
    return TableCard("Table of the ranking", ResultTable(columns, rows), folded=True)

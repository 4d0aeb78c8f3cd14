"""Sizes that someone else proposes: whether they always supply, and their regret."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import ipywidgets as widgets

from robust_core import figures
from robust_core.dashboard.fields import Flex, Number, button
from robust_core.dashboard.lanes import Task
from robust_core.dashboard.markup import TERMS, lead, notice, paragraph, the_range
from robust_core.dashboard.messages import notes
from robust_core.dashboard.pane import Group, Part, Picture, TableCard
from robust_core.dashboard.views.base import STOPPED, View
from robust_core.model.results import Design
from robust_core.presentation import tables, wording
from robust_core.presentation.result_table import ResultTable, Value


class Check(View):
    def build(self) -> list[Any]:
        self._boxes: dict[str, Number] = {}
        self._shape: list[tuple[str, str, str]] = []
        self._typed = False
        self._form = Flex(css="rc-sizes")
        words = "Type a vendor's sizes over these rounded ones. Each is a total, with what exists already."
        copy = button("Copy the recommended sizes", self._copy)
        return [
            Flex(
                Flex(widgets.HTML(paragraph(words)), copy, css="rc-tools rc-spread"),
                self._form,
                css="rc-stack rc-panel",
            )
        ]

    def sync(self) -> None:
        """The boxes follow the recommended design until the user types in one."""
        if not self.session.design:
            return
        case = self.case
        shape = [(item, case.label(item), case.unit(item)) for item in case.plant.items]
        kept = {item: box.shown for item, box in self._boxes.items() if self._typed}
        if shape != self._shape:
            self._shape = shape
            self._boxes = {
                item: Number(label, None, self._size_typed, unit=unit, limits=(0, math.inf))
                for item, label, unit in shape
            }
            self._form.refill(self._boxes.values())
        for (item, box), size in zip(self._boxes.items(), self._recommended(), strict=True):
            box.show(kept.get(item, size))

    def draw(self, task: Task, design: Design) -> None:
        task.report("Checking these sizes")
        given = self.studies.evaluate(
            design.case, {item: box.shown or 0.0 for item, box in self._boxes.items()}, task
        )
        table = TableCard(
            "Beside the recommended design", tables.designs({"These sizes": given, "Recommended": design})
        )
        parts: list[Part] = [
            table,
            Picture("The plant with these sizes", partial(figures.plant_diagram, given)),
        ]
        if given.shortfalls:
            verdict = lead(
                f"These sizes cannot always supply the demand. They fall short by "
                f"{wording.largest_shortfall(given)} at {given.shortfalls[0].period}."
            )
            parts.insert(0, _shortfalls(given))
        else:
            verdict = lead(
                f"These sizes supply every demand {the_range(given.case)}. Their maximum regret is "
                f"{wording.regret(given)}, against {wording.regret(design)} for the recommended design.",
                TERMS["regret"],
            )
            if given.status != "optimal":
                verdict += notice(wording.proof(given)) + STOPPED * task.stopped
            if worst := given.worst_case:
                make = partial(figures.worst_demand, worst, given.case)
                parts.append(
                    Picture("The worst demand for these sizes", make, worst.description, TERMS["worst"])
                )
        own_notes = [note for note in given.notes if note not in design.notes]
        self.pane.show(task, verdict, Group("rc-grid", *parts), notes(own_notes, given.case), first=0)

    def _recommended(self) -> list[float]:
        """As the page shows them, rounded up, but within each item's limit."""
        assert self.session.design
        pairs = zip(self.session.design.capacities, self.case.plant.max_size, strict=True)
        return [min(float(wording.size(size).replace(",", "")), float(most)) for size, most in pairs]

    def _size_typed(self, _: object) -> None:
        self._typed = True
        self.changed()

    def _copy(self) -> None:
        self._typed = False
        self.sync()
        self.changed()


def _shortfalls(given: Design) -> TableCard:
    label = given.case.carrier_label
    rows = [
        (label(s.carrier), s.period, Value(s.amount, wording.size(s.amount)), s.unit)
        for s in given.shortfalls
    ]
    help = "Each carrier's largest shortfall, for any demand in the range."
    return TableCard(
        "Where they fall short", ResultTable(["Carrier", "Worst at", "Short by", "Unit"], rows), help
    )

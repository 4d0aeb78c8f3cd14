"""Sizes that someone else proposes: whether they always supply, and their regret."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import ipywidgets as widgets

from robust_core import figures
from robust_core.dashboard.forms.box import Box
from robust_core.dashboard.forms.fields import Flex, button
from robust_core.dashboard.forms.notation import Figures, form_of
from robust_core.dashboard.lanes import Task
from robust_core.dashboard.markup import TERMS, lead, notice, paragraph, the_range
from robust_core.dashboard.messages import notes
from robust_core.dashboard.pane import Group, Part, Picture, TableCard
from robust_core.dashboard.views.base import STOPPED, View, timetables
from robust_core.model.results import Design
from robust_core.presentation import tables, wording
from robust_core.presentation.result_table import ResultTable, Value

TYPED = "sizes to check"  # by item and unit, so that a size in another unit is not taken for one in this


class Check(View):
    def build(self) -> list[Any]:
        self._boxes: dict[str, Box] = {}
        self._shape: list[tuple[str, str, str]] = []
        self._form = Flex(css="rc-sizes")
        words = "Type a vendor's sizes over the recommended ones. Each is a total, with what exists already."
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
        if shape != self._shape:
            self._shape = shape
            self._boxes = {
                item: Box(
                    label, None, self._size_typed, "", Figures(form_of(unit), (0, math.inf)), blank=None
                )
                for item, label, unit in shape
            }
            self._form.refill(self._boxes.values())
        typed = self.context.entries.get(TYPED, {})
        recommended = _as_stated(self.session.design)
        for item, _, unit in shape:
            self._boxes[item].show(typed.get(f"{item} {unit}", recommended[item]))

    def draw(self, task: Task, design: Design) -> None:
        task.report("Checking these sizes")
        sizes = {item: box.shown or 0.0 for item, box in self._boxes.items()}
        same = sizes == _as_stated(design)
        given = design if same else self.studies.evaluate(design.case, sizes, task)
        table = TableCard(
            "Beside the recommended design", tables.designs({"These sizes": given, "Recommended": design})
        )
        parts: list[Part] = [
            table,
            Picture("The plant with these sizes", partial(figures.plant_diagram, given)),
        ]
        if given.shortfalls:
            short = given.shortfalls[0]
            verdict = lead(
                f"These sizes cannot always supply the demand. They fall short by "
                f"{wording.largest_shortfall(given)} at {short.period}."
            )
            parts.insert(0, _shortfalls(given))
        else:
            beside = "" if same else f", against {wording.regret(design)} for the recommended design"
            verdict = lead(
                f"{'These are the recommended sizes. They' if same else 'These sizes'} supply "
                f"{wording.guarantee(given.case)}, for demand {the_range(given.case)}. "
                f"Their maximum regret is {wording.regret(given)}{beside}.",
                TERMS["regret"],
            )
            if given.status == "time_limit":
                verdict += notice(wording.proof(given)) + STOPPED * task.stopped
            if worst := given.worst_case:
                make = partial(figures.worst_demand, worst, given.case)
                parts.append(
                    Picture("The worst demand for these sizes", make, worst.description, TERMS["worst"])
                )
        parts += timetables(given)
        own_notes = [
            note
            for note in wording.findings(given.notes)
            if note not in design.notes and note.topic not in ("proof_scope", "illustrative")
        ]
        self.pane.show(task, verdict, Group("rc-grid", *parts), notes(own_notes, given.case), first=0)

    def _size_typed(self, _: object) -> None:
        sizes = {f"{item} {unit}": self._boxes[item].shown for item, _, unit in self._shape}
        self.context.enter(TYPED, sizes)
        self.changed()

    def _copy(self) -> None:
        self.context.enter(TYPED, None)
        self.sync()
        self.changed()


def _as_stated(design: Design) -> dict[str, float]:
    """Rounded up as the answer gives them, except where only the exact size can be had."""
    sizes = {}
    for item, size in design.capacities.items():
        asset, stated = design.case.spec.assets[item], float(wording.size(size).replace(",", ""))
        exact = asset.unit_size or wording.same(size, asset.existing) or stated > (asset.max_size or math.inf)
        sizes[item] = float(size) if exact else stated
    return sizes


def _shortfalls(given: Design) -> TableCard:
    label = given.case.carrier_label
    rows = [
        (
            label(s.carrier),
            s.period,
            Value(s.amount, wording.size(s.amount)),
            s.unit,
            s.during or Value(),
        )
        for s in given.shortfalls
    ]
    help = "Each carrier's largest shortfall, for any demand in the range."
    return TableCard(
        "Where they fall short",
        ResultTable(["Carrier", "Worst at", "Short by", "Unit", "During"], rows),
        help,
    )

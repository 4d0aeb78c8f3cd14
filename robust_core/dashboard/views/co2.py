"""Yearly cost against CO2. A click on a point makes its target the case's."""

from __future__ import annotations

import json
from functools import partial
from typing import Any

from robust_core import figures
from robust_core.dashboard.forms.fields import Choice, Flex
from robust_core.dashboard.lanes import Task
from robust_core.dashboard.markup import action, lead, paragraph
from robust_core.dashboard.messages import explain
from robust_core.dashboard.pane import Picture, TableCard
from robust_core.dashboard.views.base import STOPPED, View
from robust_core.dashboard.views.series import faults
from robust_core.model.errors import InputError
from robust_core.model.results import CO2_TARGET, Sweep, SweepPoint
from robust_core.presentation import co2, wording
from robust_core.studies.co2.curve import co2_curve, without_target

WIDER = "Here, and once you adopt a point, each demand moves by one factor for the whole year."


class Co2(View):
    def build(self) -> list[Any]:
        self._count = Choice("Designs", [(str(count), count) for count in (6, 11, 21)], changed=self.changed)
        return [Flex(self._count, css="rc-tools")]

    def render(self, task: Task) -> None:
        """Also where the case's own target cannot be met, since the curve shows which can."""
        case, design = self.session.case, self.session.design if self.session.fresh else None
        free, count, points = without_target(case), self._count.value, list[SweepPoint]()
        current, self.pane.current = (design.case if design else case).spec.targets.co2, True
        own = ""
        if design and case.spec.has_co2:
            own = paragraph(f"Your design: {wording.what_to_build(design)} {co2.emitted(design)}")
        own += paragraph(WIDER) * (case.spec.demand_moves != "all_year")

        def show(curve: Sweep, finished: bool = False) -> None:
            buttons = {str(point.number): _adopt(point) for point in co2.curve_points(curve)}
            picture = Picture(co2.CURVE, partial(figures.co2_curve, curve, current=current), spots=buttons)
            self.pane.show(
                task,
                lead(co2.curve_story(curve) if finished else "What does it cost to emit less?") + own,
                faults(curve, _target_words) + STOPPED * task.stopped,
                paragraph("Click a numbered point to adopt its target.") * bool(buttons),
                picture,
                TableCard("The designs along it", co2.curve_table(curve)) if buttons else "",
            )

        def add(point: SweepPoint) -> None:
            points.append(point)
            if task.count("Designing for each target", len(points), count) and self.pane.due(task):
                show(Sweep(free, tuple(points)))

        task.report("Designing for each target")
        show(Sweep(free, ()))
        try:
            solve = partial(self.studies.design, task=task)
            curve = co2_curve(case, count, solve=solve, on_point=add, cancel=task.cancel)
        except InputError as error:
            self.pane.show(task, explain("There is no curve for this site yet.", error, case, kind="note"))
            return
        self.context.co2_curve = curve
        show(curve, finished=bool(co2.curve_points(curve)) and not task.stopped)


def _adopt(point: co2.CurvePoint) -> str:
    values = {CO2_TARGET: point.target, "targets.co2_cut": None, "uncertainty.demand_moves": "all_year"}
    return action("", "set", json.dumps(values), f"Adopt point {point.number}: {_target_words(point.target)}")


def _target_words(tonnes: float | None) -> str:
    return "no target" if tonnes is None else f"{wording.plain(tonnes)} t a year"

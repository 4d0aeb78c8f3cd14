"""Two systems under the same uncertain demand (Figs. 11-15)."""

from __future__ import annotations

import re
from functools import partial
from typing import Any

import pandas as pd

from robust_core import figures
from robust_core.dashboard import sides
from robust_core.dashboard.fields import Choice, Flex, hide
from robust_core.dashboard.lanes import Task
from robust_core.dashboard.markup import TERMS, in_sentence, lead, notice, paragraph, percent, text
from robust_core.dashboard.pane import Group, Part, Picture, TableCard
from robust_core.dashboard.views.base import STOPPED, DayAndCarrier, LeftOut, View
from robust_core.dashboard.views.series import Series, alphas
from robust_core.dashboard.views.tables import sizes_table, the_range
from robust_core.dashboard.views.uncertainty import fine_steps
from robust_core.dashboard.views.worst import featured, running
from robust_core.model.results import Comparison, Design
from robust_core.presentation import wording

CURRENT, WITHOUT = "The current setting", "Without chosen devices"


class Compare(View):
    def build(self) -> list[Any]:
        help = "To compare with an earlier setting, press Pin in the side panel, then change anything."
        self._first = Choice("Compare", changed=self.changed)
        self._second = Choice("With", changed=self.changed, help=help)
        criteria = [(words[0].upper() + words[1:], name) for name, words in wording.CRITERIA.items()]
        self._criterion = Choice("By", criteria, changed=self.changed)
        self._left_out, self._fine = LeftOut(self.context), fine_steps(self.context)
        self._shown, self._feature = DayAndCarrier(self.context), featured(self.changed)
        self._choices = Flex(
            self._first, self._second, self._criterion, self._shown, self._feature, css="rc-tools"
        )
        return [self._choices, Flex(self._left_out, self._fine, css="rc-tools")]

    def changed(self, _: object = None) -> None:
        hide(self._left_out, WITHOUT not in (self._first.value, self._second.value))
        super().changed()

    def sync(self) -> None:
        options = [(name, name) for name in (CURRENT, WITHOUT, *self.session.pins)]
        self._first.offer(options, self._first.value)
        self._second.offer(options, self.context.newest_pin or self._second.value or WITHOUT)
        self.context.newest_pin = None
        hide(self._left_out, WITHOUT not in (self._first.value, self._second.value))
        self._left_out.sync(self.case)
        self._shown.sync(self.case)
        self._fine.show(self.context.fine)

    def draw(self, task: Task, design: Design) -> None:
        case, alpha = design.case, design.case.spec.uncertainty.alpha
        # As in the paper, the difference is the other system's less the first's: what the first saves.
        chosen, criterion = (self._second.value, self._first.value), self._criterion.value
        if chosen[0] == chosen[1]:
            return self.pane.show(task, lead("Choose two different sides to compare."))
        if WITHOUT in chosen and not self.context.removed(case):
            return self.pane.show(task, lead("Tick the devices that the other system does without."))
        task.report("Designing the other system")
        pair = [self._side(name, design) for name in chosen]
        found: dict[float, Comparison] = {}
        if not self._add(found, pair, alpha, task):
            if errors := [error for side in pair for error in side.errors.values()]:
                raise errors[0]
            return self.pane.show(task, STOPPED)
        now = self.context.comparison = found[alpha]
        names, grid = wording.side_names(now), alphas(alpha, self.context.fine)
        words = [lead(_verdict(now, chosen)), self._terms(now, chosen)]
        table = sizes_table("The two plants", {names[1]: now.b, names[0]: now.a})
        title = f"The difference in {wording.CRITERIA[criterion]}, against α"
        if not (now.minimum and now.maximum):
            return self.pane.show(task, *words, table)
        ends = self._ends(now, names)
        self.pane.show(task, *words, Group("rc-grid", Picture(title, None), table))

        def difference() -> Picture:
            known = {value: one for value, one in sorted(found.items()) if one.minimum}
            make = partial(
                figures.difference_range, known, current=alpha, limits=(0.0, grid[-1]), names=names
            )
            short = [value for value, one in found.items() if not one.minimum]
            caption = (
                f"At α = {percent(min(short))} and above, the pinned sizes cannot supply the range."
                if short
                else ""
            )
            return Picture(title, make, caption)

        for done, value in enumerate(grid):
            if value != grid[-1] and self.pane.due(task):
                self.pane.show(
                    task,
                    *words,
                    Group("rc-grid", difference(), table, *(Picture(p.title, None) for p in ends)),
                )
            task.report(f"Comparing at α = {percent(value)}, {done + 1} of {len(grid)}", done / len(grid))
            self._add(found, pair, value, task)
            if task.stopped:
                break
        task.report("Working out the demands at each end")
        faults = "".join(side.faults(percent) for side in pair) + STOPPED * task.stopped
        return self.pane.show(
            task, *words, faults, Group("rc-grid", difference(), table, *ends), _range_table(found)
        )

    def _side(self, name: str, design: Design) -> Series:
        case = design.case
        if name == CURRENT:
            return Series(case, "alpha", {case.spec.uncertainty.alpha: design})
        if name == WITHOUT:
            return Series(sides.without(case, self.context.removed(case)), "alpha")
        pinned = self.session.pins[name]
        return Series(
            sides.on_current_range(pinned.case, case, name), "alpha", sizes=pinned.capacities.to_dict()
        )

    def _add(self, found: dict[float, Comparison], pair: list[Series], alpha: float, task: Task) -> bool:
        a, b = (side.solve(alpha, self.studies, task) for side in pair)
        if a and b:
            found[alpha] = self.studies.compare(a, b, self._criterion.value, task)
        return alpha in found

    def _terms(self, now: Comparison, chosen: tuple[str, str]) -> str:
        case = self.case
        html = paragraph(
            f"Both face the same demand, {the_range(case)}, and every such demand was considered."
        )
        for name in chosen:
            if name in self.session.pins:
                changes = (
                    "; ".join(sides.differences(self.session.pins[name].case, case)) or "no different values"
                )
                title = (
                    f"{name} keeps its own sizes, plant and prices, and faces the current demand and range."
                )
                html += notice(title, [text(f"It was designed with: {changes}.")])
        extra = [note for note in now.notes if note not in now.a.notes + now.b.notes]
        return html + "".join(map(paragraph, extra))

    def _ends(self, now: Comparison, names: tuple[str, str]) -> list[Picture]:
        day, carrier, feature = self._shown.day.value, self._shown.carrier.value, self._feature.value
        label, pictures = in_sentence(self.case.carrier_label(carrier)), []
        for end, extreme in (("most", now.maximum), ("least", now.minimum)):
            assert extreme
            title = f"The demands that favour {names[1]} {end}"
            pictures += [
                Picture(
                    title,
                    partial(figures.extreme_demands, extreme, day=day, title=title),
                    help=TERMS["featured"],
                ),
                Picture(
                    f"How each supplies {label} when {names[1]} is favoured {end}",
                    partial(running, extreme, feature, names, carrier, day),
                    f"Under the {feature} of the demands that favour {names[1]} {end}.",
                ),
            ]
        return pictures


def _verdict(now: Comparison, chosen: tuple[str, str]) -> str:
    pairs = zip(wording.side_names(now), chosen, strict=True)
    a, b = (f"the plant {in_sentence(name)}" if side == WITHOUT else name for name, side in pairs)
    return re.sub(r"^the plant", "The plant", wording.verdict(now, (a, b)))


def _range_table(found: dict[float, Comparison]) -> Part:
    rows = [
        (100 * alpha, one.minimum.value, one.maximum.value)
        for alpha, one in sorted(found.items())
        if one.minimum and one.maximum
    ]
    one = next(iter(found.values()))
    unit, names = wording.criterion_unit(one.a.case, one.criterion), wording.side_names(one)
    exact = pd.DataFrame(rows, columns=["α, %", f"Least, {unit} a year", f"Most, {unit} a year"])
    shown = exact.map(wording.number).assign(**{"α, %": exact["α, %"].map("{:g}".format)})
    return TableCard(f"Table: {names[0]} less {names[1]}", shown, exact, folded=True)

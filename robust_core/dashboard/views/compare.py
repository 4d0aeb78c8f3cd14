"""Two systems under the same uncertain demand (Figs. 11-15)."""

from __future__ import annotations

import re
from functools import partial
from typing import Any

from robust_core import figures
from robust_core.dashboard import sides
from robust_core.dashboard.forms.fields import Choice, Flex, Tick, hide
from robust_core.dashboard.lanes import Task
from robust_core.dashboard.markup import (
    TERMS,
    lead,
    notice,
    paragraph,
    percent,
    the_range,
)
from robust_core.dashboard.messages import explain
from robust_core.dashboard.pane import Group, Part, Picture, TableCard
from robust_core.dashboard.studies import identity
from robust_core.dashboard.views.base import STOPPED, DayAndCarrier, LeftOut, View
from robust_core.dashboard.views.series import alphas, faults
from robust_core.dashboard.views.uncertainty import fine_steps
from robust_core.dashboard.views.worst import featured, running
from robust_core.model.case import Case
from robust_core.model.errors import CannotSupplyError, InputError
from robust_core.model.results import Comparison, Design, Sweep
from robust_core.presentation import board, tables, wording
from robust_core.presentation.differences import unlike_terms
from robust_core.presentation.result_table import ResultTable, Value
from robust_core.presentation.wording import in_sentence

CURRENT, WITHOUT, BASELINE = "The current setting", "Without chosen devices", "The answer's alternative"


class Compare(View):
    def build(self) -> list[Any]:
        help = "To compare with an earlier setting, press Pin in the side panel, then change anything."
        self._first = Choice("Compare", changed=self.changed)
        self._second = Choice("With", changed=self.changed, help=help)
        criteria = [(words[0].upper() + words[1:], name) for name, words in wording.CRITERIA.items()]
        self._criterion = Choice("By", criteria, changed=self.changed)
        help = "Off: both plants meet the current prices, finance and outages. On: each keeps its own."
        self._own_terms = Tick("A pinned design keeps its own prices", False, self.changed, help)
        self._left_out, self._fine = LeftOut(self.context), fine_steps(self.context)
        self._shown, self._feature = DayAndCarrier(self.context), featured(self.changed)
        self._choices = Flex(
            self._first, self._second, self._criterion, self._shown, self._feature, css="rc-tools"
        )
        return [self._choices, Flex(self._left_out, self._own_terms, self._fine, css="rc-tools")]

    def changed(self, _: object = None) -> None:
        self._offer_ticks()
        super().changed()

    def _offer_ticks(self) -> None:
        chosen = {self._first.value, self._second.value}
        hide(self._left_out, WITHOUT not in chosen)
        hide(self._own_terms, not chosen & self.session.pins.keys())

    def sync(self) -> None:
        options = [(name, name) for name in (CURRENT, WITHOUT, BASELINE, *self.session.pins)]
        self._first.offer(options, self._first.value)
        usual = WITHOUT if self.context.removed(self.case) else BASELINE
        self._second.offer(options, self.context.newest_pin or self._second.value or usual)
        self.context.newest_pin = None
        self._offer_ticks()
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
        found: dict[float, Comparison] = {}

        def compare_at(point: Case) -> Design:
            known = found.get(point.spec.uncertainty.alpha)
            a, b = (known.a, known.b) if known else (self._side(name, point, design, task) for name in chosen)
            compared = None if task.stopped else self.studies.compare(a, b, criterion, task)
            if compared and not task.stopped:
                found[point.spec.uncertainty.alpha] = compared
            return max(a, b, key=lambda side: side.status != "optimal")

        try:
            compare_at(case)
        except CannotSupplyError as error:
            title = f"The other system cannot supply this site. Tick fewer devices, or choose “{BASELINE}”."
            return self.pane.show(task, explain(title, error, case, None))
        if not found:
            return self.pane.show(task, STOPPED)
        now = self.context.comparison = found[alpha]
        names, grid = wording.side_names(now), alphas(alpha, self.context.fine)
        words: list[Part] = [lead(_verdict(now, chosen)), self._terms(now, chosen, design, task)]
        table = TableCard("The two plants", tables.compared(now, {names[1]: now.b, names[0]: now.a}))
        if now.business_case:
            words.append(paragraph(board.saving(now)))
            words += [TableCard("The business case", board.business(now))] * board.has_figures(now)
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
            return Picture(title, make, f"{caption} {wording.like_paper(11)}".strip())

        def grown(sweep: Sweep) -> None:
            if task.count("Comparing along α", len(sweep.points), len(grid)) and self.pane.due(task):
                later = (Picture(end.title, None) for end in ends)
                self.pane.show(task, *words, Group("rc-grid", difference(), table, *later))

        sweep = self.studies.sweep(case, "alpha", grid, task, grown, compare_at)
        task.report("Working out the demands at each end")
        words.append(faults(sweep, percent) + STOPPED * task.stopped)
        return self.pane.show(task, *words, Group("rc-grid", difference(), table, *ends), _range_table(found))

    def _side(self, name: str, case: Case, shown: Design, task: Task) -> Design:
        if pinned := self.session.pins.get(name):
            met = sides.on_current_range if self._own_terms.value else sides.on_current_terms
            side = met(pinned.case, case, name)
            return self.studies.evaluate(side, sides.sizes_for(side, pinned.sizes, shown), task)
        if name == WITHOUT:
            return self.studies.design(sides.without(case, self.context.removed(case)), task)
        own = shown if identity(case) == identity(shown.case) else self.studies.design(case, task)
        if name == CURRENT or task.stopped:
            return own
        if not (baseline := self.studies.baseline(own, task)):
            raise InputError("This site has no conventional alternative. Choose devices to do without.")
        return baseline.a

    def _terms(self, now: Comparison, chosen: tuple[str, str], design: Design, task: Task) -> str:
        case = design.case
        unlike = unlike_terms(now)
        shared = "demand" if unlike else "prices, finance, outages and demand"
        html = paragraph(f"Both meet the same {shared}. Every demand {the_range(case)} was considered.")
        html += notice(unlike) if unlike else ""
        for name in filter(self.session.pins.__contains__, chosen):
            if changes := sides.differences(self.session.pins[name].case, case):
                html += paragraph(f"{name} keeps its sizes, which were chosen for: {'; '.join(changes)}.")
        extra = [note.text for note in wording.findings(now.notes) if note not in now.a.notes + now.b.notes]
        if BASELINE in chosen and (baseline := self.studies.baseline(design, task)):
            extra += [note.text for note in wording.findings(baseline.notes) if note.topic == "baseline"]
        return html + "".join(map(paragraph, extra))

    def _ends(self, now: Comparison, names: tuple[str, str]) -> list[Picture]:
        day, carrier, feature = self._shown.day.value, self._shown.carrier.value, self._feature.value
        label, pictures = in_sentence(self.case.carrier_label(carrier)), []
        for end, extreme, number in (("most", now.maximum, 12), ("least", now.minimum, 13)):
            assert extreme
            title = f"The demands that favour {names[1]} {end}"
            supply = f"How each supplies {label} when {names[1]} is favoured {end}"
            pictures += [
                Picture(
                    title,
                    partial(figures.extreme_demands, extreme, day=day, title=title),
                    wording.like_paper(number),
                    help=TERMS["featured"],
                ),
                Picture(
                    supply,
                    partial(running, extreme, feature, names, carrier, day, supply),
                    f"Under the {feature} of the demands that favour {names[1]} {end}. "
                    + wording.like_paper(number + 2),
                ),
            ]
        return pictures


def _verdict(now: Comparison, chosen: tuple[str, str]) -> str:
    pairs = zip(wording.side_names(now), chosen, strict=True)
    a, b = (f"the plant {in_sentence(name)}" if side == WITHOUT else name for name, side in pairs)
    return re.sub(r"^the plant", "The plant", wording.verdict(now, (a, b)))


def _range_table(found: dict[float, Comparison]) -> Part:
    rows = [
        (
            Value(100 * alpha, f"{100 * alpha:g}"),
            *(Value(end.value, wording.number(end.value)) for end in (one.minimum, one.maximum)),
        )
        for alpha, one in sorted(found.items())
        if one.minimum and one.maximum
    ]
    one = next(iter(found.values()))
    unit, names = wording.criterion_unit(one.a.case, one.criterion), wording.side_names(one)
    table = ResultTable(["α, %", f"Least, {unit} a year", f"Most, {unit} a year"], rows)
    return TableCard(f"Table: {wording.comparison_title(one, names)}", table, folded=True)

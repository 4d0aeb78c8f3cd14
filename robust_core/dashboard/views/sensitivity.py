"""Which prices move the design most, and the design along any one value."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from robust_core import figures
from robust_core.cases import Input, inputs
from robust_core.dashboard.controls import full_name, is_unit_cost
from robust_core.dashboard.fields import Choice, Flex, Number, hide
from robust_core.dashboard.lanes import Task
from robust_core.dashboard.markup import TERMS, in_sentence, lead, paragraph, percent
from robust_core.dashboard.pane import Group, Picture, TableCard
from robust_core.dashboard.views.base import STOPPED, View
from robust_core.dashboard.views.series import Series
from robust_core.dashboard.views.tables import sweep_table
from robust_core.figures.costs import change_in
from robust_core.model.results import Design
from robust_core.presentation import wording

Pair = tuple[Design | None, Design | None]


class Sensitivity(View):
    def build(self) -> list[Any]:
        self._key = Choice("Vary", changed=self._chosen)
        steps = [(f"±{percent(share)}", share) for share in (0.1, 0.2, 0.5)]
        self._step = Choice("By", steps, 0.2, self.changed)
        self._count = Choice("Points", [(str(n), n) for n in (5, 7, 11, 21)], 7, self.changed)
        self._ends = Flex(css="rc-tools")
        self._swept: str | None = None
        return [Flex(self._key, self._step, self._ends, self._count, css="rc-tools")]

    def sync(self) -> None:
        self._inputs = {entry.key: entry for entry in inputs(self.case.spec) if entry.in_force}
        usual_first = sorted(self._inputs.values(), key=lambda entry: not entry.given)
        options = [("Every price, to rank them", None), *((full_name(e), e.key) for e in usual_first)]
        self._key.offer(options, self._key.value)
        key = self._key.value
        hide(self._step, key is not None)
        hide(self._count, key is None)
        if key != self._swept:
            self._swept = key
            self._ends.refill(self._end_boxes(self._inputs[key]) if key else ())

    def draw(self, task: Task, design: Design) -> None:
        if self._swept:
            self._sweep(task, design, self._inputs[self._swept])
        else:
            self._rank(task, design)

    def _chosen(self, _: object) -> None:
        self.sync()
        self.changed()

    def _end_boxes(self, entry: Input) -> list[Number]:
        """Half the value to half as much again. Where there is no value to go by, the user is asked."""
        ends: list[float | None] = [None, None]
        if entry.value:
            low, high = entry.limits
            ends = [
                min(max(end, low), high - 0.01 * entry.exclusive[1])
                for end in sorted((entry.value / 2, entry.value * 1.5))
            ]
        rules: dict[str, Any] = {
            "unit": entry.unit,
            "limits": entry.limits,
            "exclusive": entry.exclusive,
            "blank": "",
        }
        return [
            Number(name, end, self.changed, **rules) for name, end in zip(("From", "To"), ends, strict=True)
        ]

    def _sweep(self, task: Task, design: Design, entry: Input) -> None:
        low, high = (box.shown for box in self._ends.children)
        if low is None or high is None or low == high:
            return self.pane.show(task, lead("Type two different ends for the range, in From and To."))
        values = sorted(float(f"{value:.10g}") for value in np.linspace(low, high, self._count.value))
        series, name = Series(design.case, entry.key), full_name(entry)
        scale, unit = (100, "%") if entry.unit == "share" else (1, entry.unit)
        inside = entry.value is not None and values[0] <= entry.value <= values[-1]
        marks: dict[str, Any] = {
            "key": entry.key,
            "limits": (values[0], values[-1]),
            "current": entry.value if inside else None,
        }

        def written(value: float) -> str:
            return f"{value * scale:,.6g} {unit}"

        def show(end: str = "") -> None:
            sweep, span = series.sweep, f"from {written(values[0])} to {written(values[-1])}"
            self.pane.show(
                task,
                lead(f"The best design for each {in_sentence(name)} {span}."),
                series.faults(written) + end,
                Group(
                    "rc-grid",
                    Picture("Sizes", partial(figures.capacities, sweep, **marks)),
                    Picture("Cost a year", partial(figures.annual_cost, sweep, **marks), help=TERMS["cost"]),
                    Picture("Maximum regret", partial(figures.regret, sweep, **marks), help=TERMS["regret"]),
                ),
                sweep_table("Table of designs", sweep, entry.key, f"{name}, {unit}", scale),
                first=3,
            )

        for done, value in enumerate(values):
            task.report(f"Designing for {written(value)}, {done + 1} of {len(values)}", done / len(values))
            series.solve(value, self.studies, task)
            if task.stopped:
                break
            if value != values[-1] and self.pane.due(task):
                show()
        return show(STOPPED * task.stopped)

    def _rank(self, task: Task, design: Design) -> None:
        case, step = design.case, self._step.value
        prices = [entry for entry in self._inputs.values() if is_unit_cost(entry)]
        changes: dict[str, Pair] = {}
        faults, ends = "", (f"{percent(step)} lower", f"{percent(step)} higher")

        def show(headline: str, end: str = "") -> None:
            chart = partial(figures.tornado, design, dict(changes), case, ends=ends)
            help = "The change in every size, weighted by its yearly cost, as a share of the whole plant's."
            self.pane.show(
                task,
                lead(headline),
                paragraph(
                    f"Each price in turn is set {' and '.join(ends)}, and the plant is designed afresh."
                ),
                faults + end,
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
            task.report(
                f"Changing the {in_sentence(full_name(entry))}, {done + 1} of {len(prices)}",
                done / len(prices),
            )
            series, value = Series(case, entry.key), entry.value or 0.0
            lower, higher = (
                series.solve(value + way * step * abs(value), self.studies, task) for way in (-1, 1)
            )
            if task.stopped:
                return show("Which prices move the design most?", STOPPED)
            changes[full_name(entry)] = lower, higher
            faults += series.faults(partial("{} at {:,.6g}".format, full_name(entry)))
        first = max(changes, key=lambda name: _moved(design, changes[name]), default=None)
        if first is None or _moved(design, changes[first]) < 0.01:
            return show(f"No price moves the design when it changes by {percent(step)}.")
        return show(f"The {in_sentence(first)} moves the design most: check that figure first.")


def _moved(base: Design, pair: Pair) -> float:
    """The larger move, in per cent, as the figure shows it."""
    moves = (change_in(base.case, base.to_dict(), other.to_dict(), "sizes") for other in pair if other)
    return float(np.nan_to_num(max(moves, default=0.0)))


def _ranking(base: Design, changes: dict[str, Pair], ends: tuple[str, str]) -> TableCard:
    currency = base.case.spec.currency
    rows: list[list[Any]] = [
        [name, _moved(base, pair), *(other.annual_cost if other else np.nan for other in pair)]
        for name, pair in changes.items()
    ]
    columns = ["Price", "Sizes move by up to, %", *(f"Cost if {end}, {currency} a year" for end in ends)]
    exact = pd.DataFrame(sorted(rows, key=lambda row: -row[1]), columns=columns)
    shown = exact.map(
        lambda cell: cell if isinstance(cell, str) else "" if np.isnan(cell) else wording.number(cell, 2)
    )
    return TableCard("Table of the ranking", shown, exact, folded=True)

"""The few figures that matter most, and whichever are still illustrative: to change, or to confirm."""

from __future__ import annotations

import json
from functools import partial
from typing import TYPE_CHECKING, Any

import ipywidgets as widgets

from robust_core.cases import Input, confirm
from robust_core.dashboard.controls import changes, full_name, is_energy_price, shown_inputs
from robust_core.dashboard.fields import Expander, Flex, button, hide, mark
from robust_core.dashboard.markup import action, heading, paragraph
from robust_core.dashboard.number_box import Number
from robust_core.dashboard.pane import Part, TableCard
from robust_core.dashboard.site.site_page import SitePage
from robust_core.presentation.inputs import given_inputs

if TYPE_CHECKING:
    from robust_core.dashboard.views.base import ViewContext

FIRST = (".demand_charge", "finance.interest", "finance.life")


class PricesPage(SitePage):
    def __init__(self, context: ViewContext) -> None:
        super().__init__(context)
        self._shape: Any = None
        self._boxes: dict[str, Number] = {}
        self._marked: set[str] = set()  # a figure keeps its box once it is confirmed
        self._form, self._count = Flex(), widgets.HTML()
        done = partial(self.praise, "Every figure is now taken as your own.")
        self._confirm = button("Confirm all as my own", partial(self.change, confirm, done))
        onward = button("See the answer", partial(context.open, "The answer"), "rc-primary")
        title = widgets.HTML(heading("Step 3 of 3: your prices"))
        actions = Flex(onward, self._confirm, self._count, css="rc-tools")
        self.children = (self.message, Flex(title, self._form, actions, css="rc-stack rc-panel"))

    def sync(self) -> None:
        super().sync()
        self._inputs = {key: entry for key, entry in shown_inputs(self.case).items() if entry.in_force}
        self._marked |= set(self.case.spec.illustrative)
        given = [entry for entry in self._inputs.values() if entry.value]
        first = [e for e in self._inputs.values() if is_energy_price(e)] + [
            e for end in FIRST for e in given if e.key.endswith(end)
        ]
        capital = [entry for entry in given if entry.key.endswith(".capital_cost")]
        rest = [e for e in given if e.key in self._marked and e not in first + capital]
        if (shape := [(e.key, full_name(e), e.unit) for e in first + capital + rest]) != self._shape:
            self._shape, self._boxes = shape, {}
            parts = [*self._grid(first), widgets.HTML(heading("Capital costs")), *self._grid(capital)]
            more = Expander("Efficiencies, upkeep and other illustrative figures", partial(self._grid, rest))
            self._form.refill([*parts, *[more] * bool(rest)])
        for key, box in self._boxes.items():
            box.show(self._inputs[key].value)
            mark(box, "rc-illustrative", self._inputs[key].illustrative)
        left = len(self.case.spec.illustrative)
        hide(self._confirm, not left)
        words = (
            f"{left} figure{'s are' if left > 1 else ' is'} still illustrative, and the report will say so."
        )
        self._count.value = paragraph(words) if left else ""

    def parts(self) -> list[Part]:
        return [TableCard("All inputs", given_inputs(self.case), folded=True)]

    def _grid(self, entries: list[Input]) -> list[Flex]:
        return [Flex(*(self._box(self._inputs[entry.key]) for entry in entries), css="rc-sizes")]

    def _box(self, entry: Input) -> Number:
        def changed(value: float | None) -> None:
            self.change(lambda case: case.with_values(changes(case, entry.key, value)), lambda: None)

        name = full_name(entry)
        box = self._boxes[entry.key] = Number.of(entry, name, changed)
        keep = action("Confirm", "set", json.dumps({f"illustrative.{entry.key}": None}), f"Confirm {name}")
        box.children[0].value += f'<span class="rc-confirm">{keep}</span>'
        mark(box, "rc-illustrative", entry.illustrative)
        return box

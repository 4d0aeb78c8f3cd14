"""The few figures that matter most, and whichever are still illustrative: to change, or to confirm."""

from __future__ import annotations

import json
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import ipywidgets as widgets

from robust_core.cases import Input
from robust_core.dashboard.controls import LiveFields, full_name, is_energy_price
from robust_core.dashboard.edits import Edit
from robust_core.dashboard.forms import entries
from robust_core.dashboard.forms.fields import Flex, button, hide
from robust_core.dashboard.markup import action, heading, paragraph
from robust_core.dashboard.pane import Part, TableCard
from robust_core.dashboard.session import Session
from robust_core.dashboard.site.site_page import SitePage
from robust_core.dashboard.site.tariffs import tariff_upload
from robust_core.presentation.inputs import given_inputs

if TYPE_CHECKING:
    from robust_core.dashboard.views.base import ViewContext


class Prices(LiveFields):
    """Which boxes there are never depends on a value, so none goes while the user types."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, "rc-stack", lasting=True)
        self._marked: set[str] = set()  # a figure keeps its box once it is confirmed

    def items(self) -> Iterator[entries.Item]:
        self._marked |= set(self.case.spec.illustrative)
        shown = [entry for entry in self.inputs.values() if entry.in_force]
        first = [entry for entry in shown if is_energy_price(entry)]
        monthly = (".demand_charge", ".monthly_fee", ".last_year_total")
        first += [e for e in shown if e.key.startswith("purchases.") and e.key.endswith(monthly)]
        first += [entry for entry in shown if entry.key in ("finance.interest", "finance.life")]
        capital = [entry for entry in shown if entry.key.endswith(".capital_cost") and entry.given]
        rest = [entry for entry in shown if entry.key in self._marked and entry not in first + capital]
        yield entries.Part("first", partial(map, self._box, first))
        yield entries.Prose("capital title", heading("Capital costs"))
        yield entries.Part("capital", partial(map, self._box, capital))
        if rest:
            title = "Efficiencies, upkeep and other illustrative figures"
            yield entries.Part("rest", partial(map, self._box, rest), title)

    def _box(self, entry: Input) -> entries.Entry:
        name = full_name(entry)
        keep = action("Confirm", "set", json.dumps({f"illustrative.{entry.key}": None}), f"Confirm {name}")
        return self.number(entry.key, name=name, after=f'<span class="rc-confirm">{keep}</span>')


class PricesPage(SitePage):
    def __init__(self, context: ViewContext) -> None:
        super().__init__(context)
        self._form, self._count = Prices(self.session), widgets.HTML()
        done = partial(self.praise, "Every figure is now taken as your own.")
        everything = Edit({"illustrative": None}, lasting=True)
        self._confirm = button("Confirm all as my own", partial(self.change, everything, done))
        onward = button("See the answer", partial(context.open, "The answer"), "rc-primary")
        title = widgets.HTML(heading("Step 3 of 3: your prices"))
        actions = Flex(onward, self._confirm, self._count, css="rc-tools")
        self._typing = widgets.HTML()
        upload = tariff_upload(self, lambda: None, self._typing)
        self.children = (self.message, Flex(title, upload, self._form, actions, css="rc-stack rc-panel"))

    def sync(self) -> None:
        super().sync()
        self._form.sync()
        offers = (
            action(f"Type a bill for {self.case.label(name)}", "edit", f"purchases.{name}")
            for name in self.case.spec.purchases
        )
        self._typing.value = " ".join(offers)
        left = len(self.case.spec.illustrative)
        hide(self._confirm, not left)
        words = (
            f"{left} figure{'s are' if left > 1 else ' is'} still illustrative, and the report will say so."
        )
        self._count.value = paragraph(words) if left else ""

    def parts(self) -> list[Part]:
        return [TableCard("All inputs", given_inputs(self.case), folded=True)]

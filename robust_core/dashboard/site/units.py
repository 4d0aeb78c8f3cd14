"""Another currency, or another unit for a carrier. Every figure that depends on it is converted."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import ipywidgets as widgets

from robust_core import cases
from robust_core.cases.measures import Customary, in_kilowatts
from robust_core.dashboard.fields import Choice, Flex, TextBox, button, hide
from robust_core.dashboard.markup import heading, paragraph
from robust_core.dashboard.number_box import Number
from robust_core.dashboard.pane import Part, TableCard
from robust_core.dashboard.site.site_page import SitePage
from robust_core.model.errors import InputError
from robust_core.model.units import amount_unit
from robust_core.presentation.inputs import given_inputs

if TYPE_CHECKING:
    from robust_core.dashboard.views.base import ViewContext

POSITIVE: dict[str, Any] = {"limits": (0, math.inf), "exclusive": (True, False)}
CONVERTED = "Every figure that depends on it was converted. Undo takes that back."


class Currency(Flex):
    """A currency, and its rate against the old one if it is another."""

    def __init__(self, old: str, new: str, rate: float | None, changed: Callable[[], None]) -> None:
        self._old, self._changed = old, changed
        known = list(dict.fromkeys([old, *cases.CURRENCY_CHOICES]))
        offers = [*((name, name) for name in known), ("Another…", None)]
        self._choice = Choice("Currency", offers, new if new in known else None, self._chosen)
        self._other = TextBox("Its name", "" if new in known else new, self._chosen)
        super().__init__(css="rc-sizes")
        self._lay_out(rate)

    @property
    def name(self) -> str:
        return self._choice.value or self._other.value.strip()

    def read(self) -> tuple[str, float]:
        if not self.name:
            raise InputError("Give the currency's name.")
        if (rate := self.rate.value) is None:
            raise InputError(f"Give the rate: how many {self.name} one {self._old} buys.")
        return self.name, rate

    def _chosen(self, _: object) -> None:
        self._lay_out(None)
        self._changed()

    def _lay_out(self, rate: float | None) -> None:
        self.rate = Number(
            "Rate",
            rate or cases.rough_rate(self._old, self.name),
            lambda _: self._changed(),
            "Every sum of money is multiplied by this. The rate offered is a round one, not today's.",
            unit=f"{self.name} for 1 {self._old}",
            blank="",
            **POSITIVE,
        )
        hide(self._other, self._choice.value is not None)
        hide(self.rate, self.name == self._old)
        self.refill([self._choice, self._other, self.rate])


class Units(SitePage):
    def __init__(self, context: ViewContext) -> None:
        super().__init__(context)
        self._shape: Any = None
        self._money, self._carriers, self._question = Flex(), Flex(css="rc-sizes"), Flex(css="rc-tools")
        us_units = partial(
            self.change, cases.to_us_units, partial(self.praise, "The case is in US units.", CONVERTED)
        )
        form = Flex(
            widgets.HTML(heading("Money")),
            self._money,
            widgets.HTML(
                heading("Units", "The unit of each flow. Sizes, prices and efficiencies follow it.")
            ),
            self._carriers,
            self._question,
            Flex(button("Use US units", us_units, help="MMBtu/h, tons, therms and kW/ton"), css="rc-tools"),
            css="rc-stack rc-panel",
        )
        self.children = (self.message, form)

    def sync(self) -> None:
        super().sync()
        case = self.case
        if (shape := (case.spec.currency, case.spec.carriers)) == self._shape:
            return
        self._shape = shape
        convert = Flex(button("Convert the money", self._convert_money, "rc-primary"), css="rc-tools rc-gone")
        self._currency: Currency = Currency(
            shape[0], shape[0], None, lambda: hide(convert, self._currency.name == shape[0])
        )
        self._money.refill([self._currency, convert])
        self._question.refill([])
        self._carriers.refill(
            Choice(
                f"{case.carrier_label(name)} is measured in",
                [(unit, unit) for unit in dict.fromkeys([carrier.unit, *cases.FLOW_UNITS])],
                carrier.unit,
                partial(self._unit_chosen, name),
            )
            for name, carrier in case.spec.carriers.items()
        )

    def parts(self) -> list[Part]:
        return [TableCard("All inputs", given_inputs(self.case))]

    def _convert_money(self) -> None:
        try:
            name, rate = self._currency.read()
        except InputError as error:
            return self.refuse("Nothing was changed.", error)
        done = partial(self.praise, f"Money is in {name}.", CONVERTED)
        return self.change(lambda case: cases.convert_currency(case, name, rate), done)

    def _unit_chosen(self, carrier: str, unit: str) -> None:
        old = self.case.spec.carriers[carrier].unit
        for name, choice in zip(self.case.spec.carriers, self._carriers.children, strict=True):
            if name != carrier:  # an earlier choice may have been left unanswered
                choice.show(self.case.spec.carriers[name].unit)
        self._question.refill([])
        if needed := cases.heating_value_unit(old, unit):
            # It is asked for in the site's own unit of energy, as therms/ccf, and passed on in kWh.
            energy = old if in_kilowatts(old) else unit
            own = Customary(
                f"{amount_unit(energy)}/{needed.partition('/')[2]}", 1 / (in_kilowatts(energy) or 1)
            )
            help = "See the bill. Natural gas has about 11 kWh/m³, or 1.04 therms/ccf."
            box = Number("Heating value", None, help=help, customary=own, **POSITIVE)
            asked = paragraph(f"From {old} to {unit} takes a heating value. Until then, the unit is {old}.")
            convert = button(
                "Convert the unit", partial(self._convert_unit, carrier, unit, box), "rc-primary"
            )
            self._question.refill([box, convert, widgets.HTML(asked)])
        elif unit != old:
            self._convert_unit(carrier, unit, None)

    def _convert_unit(self, carrier: str, unit: str, box: Number | None) -> None:
        try:
            heating_value = box.value if box else None
        except InputError as error:
            return self.refuse("Nothing was changed.", error)
        self._shape = None  # so that a refused unit is not left in its box
        done = partial(self.praise, f"{self.case.carrier_label(carrier)} is in {unit}.", CONVERTED)
        return self.change(lambda case: cases.convert_unit(case, carrier, unit, heating_value), done)

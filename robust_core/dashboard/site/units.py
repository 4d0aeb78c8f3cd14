"""Another currency, or another unit for a carrier. Every figure that depends on it is converted."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import ipywidgets as widgets

from robust_core import cases
from robust_core.cases.conversion import to_metric_units
from robust_core.cases.measures import Customary, in_kilowatts
from robust_core.dashboard.controls import LiveFields
from robust_core.dashboard.edits import Conversion
from robust_core.dashboard.forms.box import Box
from robust_core.dashboard.forms.entries import Item, entry_for
from robust_core.dashboard.forms.fields import Choice, Flex, button, hide
from robust_core.dashboard.forms.notation import Figures, form_of
from robust_core.dashboard.markup import heading, paragraph
from robust_core.dashboard.pane import Part, TableCard
from robust_core.dashboard.site.site_page import SitePage
from robust_core.model.errors import InputError
from robust_core.model.units import amount_unit
from robust_core.presentation.inputs import given_inputs
from robust_core.presentation.wording import in_sentence

if TYPE_CHECKING:
    from robust_core.dashboard.views.base import ViewContext

POSITIVE = (0.0, math.inf), (True, False)
GAS_BASES = [("Higher heating value (gross): most bills", "higher"), ("Lower heating value (net)", "lower")]
CONVERTED = "Every figure that depends on it was converted. Undo takes that back."


class Currency(Flex):
    """A currency, and its rate against the old one if it is another."""

    def __init__(self, old: str, new: str, rate: float | None, changed: Callable[[], None]) -> None:
        self._old, self._changed = old, changed
        known = list(dict.fromkeys([old, *cases.CURRENCY_CHOICES]))
        offers = [*((name, name) for name in known), ("Another…", None)]
        self._choice = Choice("Currency", offers, new if new in known else None, self._chosen)
        self._other = Box("Its name", None if new in known else new, self._chosen)
        super().__init__(css="rc-sizes")
        self._lay_out(rate)

    @property
    def name(self) -> str:
        return self._choice.value or self._other.value or ""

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
        self.rate = Box(
            "Rate",
            rate or cases.rough_rate(self._old, self.name),
            lambda _: self._changed(),
            "Every sum of money is multiplied by this. The rate offered is a round one, not today's.",
            Figures(form_of(f"{self.name} for 1 {self._old}"), *POSITIVE),
        )
        hide(self._other, self._choice.value is not None)
        hide(self.rate, self.name == self._old)
        self.refill([self._choice, self._other, self.rate])


class Bases(LiveFields):
    """The heating value on which each fuel is billed."""

    def items(self) -> Iterator[Item]:
        spec = self.case.spec
        for fuel in (name for name in spec.traded_carriers if name not in spec.demand_carriers):
            key, label = f"carriers.{fuel}", self.case.carrier_label(fuel)
            offers = [("Not stated", None), *GAS_BASES]
            yield entry_for(
                self.case, self.tables, f"{key}.basis", name=f"{label} is billed on", offers=offers
            )
            if spec.carriers[fuel].basis:
                ratio = entry_for(self.case, self.tables, f"{key}.higher_over_lower")
                yield replace(ratio, name=f"{label}: {in_sentence(ratio.name)}")


class Units(SitePage):
    def __init__(self, context: ViewContext) -> None:
        super().__init__(context)
        self._shape: Any = None
        self._money, self._carriers, self._question = Flex(), Flex(css="rc-sizes"), Flex(css="rc-tools")
        self._bases = Bases(self.session, "rc-sizes", lasting=True)

        def system(name: str, convert: Any, help: str) -> widgets.Button:
            done = partial(self.praise, f"The case is in {name} units.", CONVERTED)
            return button(f"Use {name} units", partial(self.change, Conversion(convert), done), help=help)

        us = system("US", cases.to_us_units, "MMBtu/h, tons, therms and kW/ton")
        form = Flex(
            widgets.HTML(heading("Money")),
            self._money,
            widgets.HTML(
                heading("Units", "The unit of each flow. Sizes, prices and efficiencies follow it.")
            ),
            self._carriers,
            self._question,
            Flex(us, system("metric", to_metric_units, "kW and kWh"), css="rc-tools"),
            self._bases,
            css="rc-stack rc-panel",
        )
        self.children = (self.message, form)

    def sync(self) -> None:
        super().sync()
        case = self.case
        self._bases.sync()
        units = [
            (name, case.carrier_label(name), carrier.unit) for name, carrier in case.spec.carriers.items()
        ]
        if (shape := (case.spec.currency, units)) == self._shape:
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
        return self.change(Conversion(partial(cases.convert_currency, currency=name, rate=rate), rate), done)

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
            box = Box("Heating value", None, None, help, Figures(own, *POSITIVE))
            asked = paragraph(f"From {old} to {unit} takes a heating value. Until then, the unit is {old}.")
            convert = button(
                "Convert the unit", partial(self._convert_unit, carrier, unit, box), "rc-primary"
            )
            self._question.refill([box, convert, widgets.HTML(asked)])
        elif unit != old:
            self._convert_unit(carrier, unit, None)

    def _convert_unit(self, carrier: str, unit: str, box: Box | None) -> None:
        try:
            heating_value = box.value if box else None
        except InputError as error:
            return self.refuse("Nothing was changed.", error)
        self._shape = None  # so that a refused unit is not left in its box
        done = partial(self.praise, f"{self.case.carrier_label(carrier)} is in {unit}.", CONVERTED)
        convert = partial(cases.convert_unit, carrier=carrier, unit=unit, heating_value=heating_value)
        return self.change(Conversion(convert, heating_value=heating_value), done)

"""The first step for a site of one's own: a plant to start from, in one's own units and money."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import ipywidgets as widgets

from robust_core.cases import start_case, starting_plants
from robust_core.dashboard.forms.box import Box
from robust_core.dashboard.forms.builder import Ticks
from robust_core.dashboard.forms.entries import Entry
from robust_core.dashboard.forms.fields import Choice, Flex, Tick, button, hide
from robust_core.dashboard.markup import heading, paragraph
from robust_core.dashboard.site.draft import Draft
from robust_core.dashboard.site.site_page import SitePage
from robust_core.dashboard.site.units import GAS_BASES, Currency
from robust_core.model.case import Case
from robust_core.model.errors import InputError
from robust_core.model.schema import in_words

if TYPE_CHECKING:
    from robust_core.dashboard.views.base import ViewContext

ENTRY = "new site"
UNIT_SYSTEMS = [("kW and kWh", False), ("US: MMBtu/h, tons, therms", True)]


class NewSite(SitePage):
    def __init__(self, context: ViewContext) -> None:
        super().__init__(context)
        self._plants, given = starting_plants(), context.entries.get(ENTRY, {})
        offers = [(plant.label, name) for name, plant in self._plants.items()]
        self._plant = Choice(
            "Plant to start from", offers, given.get("plant"), lambda _: self._show_plant(None, True)
        )
        self._name = Box("Name of the site", given.get("name"), self._entered)
        self._units = Choice("Units", UNIT_SYSTEMS, given.get("us_units"), self._entered)
        help = (
            "Gas bills in kWh, therms or MMBtu nearly always count the higher (gross) value, and engines are "
            "rated on the lower. The two are converted."
        )
        self._basis = Choice("Your gas is billed on", GAS_BASES, given.get("gas_basis"), self._entered, help)
        self._currency = Currency("EUR", given.get("currency", "EUR"), given.get("rate"), self._entered)
        self._about, self._needs = (
            widgets.HTML(),
            Ticks(lambda _, chosen, __: self._show_plant(chosen or [], True)),
        )
        self._reuse = Tick("Keep the demand that I gave", True)
        self._weather = widgets.HTML(paragraph("The weather file is not kept. Upload it again in step 2."))
        self._show_plant(given.get("demands"))
        form = Flex(
            widgets.HTML(heading("Step 1 of 3: your site")),
            Flex(self._name, self._plant, self._units, self._basis, css="rc-sizes"),
            self._about,
            self._needs,
            self._currency,
            self._reuse,
            self._weather,
            self.message,
            Flex(button("Start", self._start, "rc-primary"), css="rc-tools"),
            css="rc-stack rc-panel",
        )
        self.children = (form,)

    def sync(self) -> None:
        super().sync()
        hide(self._reuse, self.case.spec.demand.synthetic)
        hide(self._weather, self.case.spec.weather.file is None)

    def _show_plant(self, chosen: list[str] | None = None, entered: bool = False) -> None:
        plant = self._plants[self._plant.value]
        words = f"{plant.description} Its figures are illustrative until you change or confirm them."
        self._about.value = paragraph(words)
        offers = [(in_words(carrier), carrier) for carrier in plant.demands]
        self._demands = list(plant.demands if chosen is None else chosen)
        self._needs.show(Entry("demands", "The site needs", "ticks", value=self._demands, offers=offers))
        if entered:
            self._entered()

    def _given(self) -> dict[str, Any]:
        return {
            "plant": self._plant.value,
            "name": self._name.value or "",
            "gas_basis": self._basis.value,
            "us_units": self._units.value,
            "currency": self._currency.name,
            "rate": self._currency.rate.shown,
            "demands": self._demands,
        }

    def _entered(self, _: object = None) -> None:
        self.context.enter(ENTRY, self._given())

    def _start(self) -> None:
        try:
            self._currency.read()
            if not self._demands:
                raise InputError("Tick at least one thing that the site needs.")
        except InputError as error:
            return self.refuse("The site was not started.", error)
        old, given = self.case, self._given()
        kept = old if self._reuse.value and not old.spec.demand.synthetic else None
        return self.change(lambda _: start_case(**given), partial(self._started, kept))

    def _started(self, old: Case | None) -> None:
        self.context.leave_site()
        self.context.draft = Draft.of(old).moved(old, self.case) if old else None
        self.context.open("My site/Demand")

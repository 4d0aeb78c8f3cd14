"""The user's own site, a page at a time. The first three are the way from nothing to an answer."""

from __future__ import annotations

from functools import partial
from typing import Any

from robust_core.dashboard.forms.fields import Flex, button, mark
from robust_core.dashboard.lanes import PAGE_LOCK, Task
from robust_core.dashboard.site.demand_page import DemandPage
from robust_core.dashboard.site.equipment import Equipment
from robust_core.dashboard.site.new_site import NewSite
from robust_core.dashboard.site.prices import PricesPage
from robust_core.dashboard.site.site_page import SitePage
from robust_core.dashboard.site.units import Units
from robust_core.dashboard.views.base import View

EQUIPMENT = "Equipment and tariffs"
PAGES: dict[str, type[SitePage]] = {
    "New site": NewSite,
    "Demand": DemandPage,
    "Prices": PricesPage,
    EQUIPMENT: Equipment,
    "Units and money": Units,
}


class MySite(View):
    needs_design = False

    def build(self) -> list[Any]:
        demand = DemandPage(self.context)
        self._pages: dict[str, SitePage] = {"Demand": demand}  # the others are built on their first visit
        self._holder = Flex()
        self._pills = {name: button(name, partial(self._turn_to, name), "rc-pill") for name in PAGES}
        forget = button(
            "Forget my work", self.context.forget, help="Remove it from this page and this browser"
        )
        top = Flex(
            Flex(*self._pills.values(), css="rc-tools"),
            Flex(demand.load_button, forget, css="rc-tools"),
            css="rc-tools rc-spread",
        )
        return [top, self._holder]

    def sync(self) -> None:
        name = self.context.entries.get("site page")
        name = name if name in list(PAGES) else "Demand"
        if name not in self._pages:
            self._pages[name] = PAGES[name](self.context)
        self._holder.children = (self._pages[name],)
        for title, pill in self._pills.items():
            mark(pill, "rc-chosen", title == name)
        self._pages[name].sync()

    def edit(self, key: str) -> None:
        page = self._pages[EQUIPMENT]
        assert isinstance(page, Equipment)
        page.edit(key)

    def render(self, task: Task) -> None:
        task.report("Drawing")
        self.pane.show(task, *self._holder.children[0].parts(), first=0)

    def _turn_to(self, name: str) -> None:
        with PAGE_LOCK:
            self.context.open(f"My site/{name}")

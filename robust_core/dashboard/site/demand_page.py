"""The site's demand: its files, how they were read, and what was understood."""

from __future__ import annotations

import json
from collections.abc import Callable
from functools import partial
from itertools import count
from typing import TYPE_CHECKING

import ipywidgets as widgets

from robust_core import figures
from robust_core.cases import case_from_bytes
from robust_core.dashboard.forms.fields import Flex, Labelled, button, hide
from robust_core.dashboard.lanes import PAGE_LOCK
from robust_core.dashboard.markup import action, heading, lead, notice, paragraph
from robust_core.dashboard.messages import explain, notes
from robust_core.dashboard.pane import Group, Part, Picture, TableCard
from robust_core.dashboard.site.demand_form import DemandForm
from robust_core.dashboard.site.draft import Draft
from robust_core.dashboard.site.site_page import SitePage
from robust_core.dashboard.site.uploads import too_large, upload_button
from robust_core.dashboard.site.weather import weather_picture, weather_upload
from robust_core.meters.wording import counted, duration
from robust_core.model.case import Case, amount_unit
from robust_core.model.errors import InputError
from robust_core.model.findings import listed
from robust_core.presentation import wording
from robust_core.presentation.result_table import ResultTable, Value

if TYPE_CHECKING:
    from robust_core.dashboard.views.base import ViewContext

ANSWER = action("See the answer", "open", "The answer")
PASTE_EXAMPLE = "Time\tElectricity (kW)\tHeat (kW)\n2024-01-01 00:00\t412\t1800\n2024-01-01 01:00\t409\t1750"


class DemandPage(SitePage):
    def __init__(self, context: ViewContext) -> None:
        super().__init__(context)
        limit = self._limit = self.session.options.upload_bytes
        self._tried: Draft | None = None
        self._form = DemandForm(self._revise)
        self._pasted = widgets.Textarea(placeholder=PASTE_EXAMPLE, rows=5, continuous_update=False)
        self._paste = Flex(
            Labelled(
                "Cells copied from a spreadsheet, with their headers", self._pasted, None, "", "rc-paste"
            ),
            Flex(button("Read these cells", self._read_pasted, "rc-primary"), css="rc-tools"),
            css="rc-stack rc-gone",
        )
        intake = Flex(
            upload_button("Upload demand", limit, self._received, "rc-primary rc-upload-demand"),
            upload_button("Add a file", limit, partial(self._received, adding=True), "rc-upload-more"),
            button("Paste", lambda: hide(self._paste, "rc-gone" not in self._paste._dom_classes)),
            widgets.HTML(
                paragraph(
                    f"Readings or bills: Excel, CSV or Green Button XML, up to {limit / 1e6:.0f} MB.",
                    "A time in each row and a column for each demand, best for a year or more. "
                    "For bills, a row for each month with its totals, and its peaks if you have them. "
                    "One file, or one for each carrier.",
                )
            ),
            weather_upload(self, with_notes=False),  # they are among the demand's, beneath
            css="rc-tools",
        )
        self.load_button = upload_button("Load case", limit, self._load, "rc-upload-case")
        context.bridge.handlers |= {
            "too-large": lambda size: self._refuse_here("Nothing was uploaded.", too_large(int(size), limit)),
            "read": lambda values: self._revise(lambda draft: draft.with_values(json.loads(values))),
            "pasted": self._read_pasted,
            "retry": lambda _: self._revise(lambda draft: draft),
            "discard": lambda _: self._discard(),
        }
        title = widgets.HTML(heading("Step 2 of 3: your demand"))
        self.children = (self.message, Flex(title, intake, self._paste, self._form, css="rc-stack rc-panel"))

    def sync(self) -> None:
        super().sync()
        if not (draft := self.context.draft):
            self._form.show(Draft.of(self.case), self.case, list(self.case.demand.columns))
        elif draft is not self._tried:  # it comes from before a reload, or from the site before
            self._try(draft, match=True)

    def parts(self) -> list[Part]:
        case = self.case
        if self.context.draft:
            return [paragraph(_understood(case))]
        pictures = (
            Picture("The readings", partial(figures.readings, case)),
            Picture("Typical days", partial(figures.demands, case), wording.like_paper(4)),
            *[weather_picture(case)] * bool(case.demand.rows.weather),
        )
        own = [note for note in wording.findings(case.demand.notes) if note.topic != "illustrative"]
        return [lead(_understood(case)), Group("rc-grid", _totals(case), notes(own, case), *pictures)]

    def _received(self, files: dict[str, bytes], *, adding: bool = False) -> None:
        if any(name.lower().endswith(".toml") for name in files):
            self._load(files)
        elif self._fits(files):
            old = self.context.draft or Draft.of(self.case)
            # Made-up demand is never left beside real demand.
            keep = adding and not old.keys.get("synthetic")
            self._try(old.joined(files, self.case) if keep else Draft(files), match=True)

    def _read_pasted(self, way: str = "") -> None:
        old = self.context.draft or Draft.of(self.case)
        if not (way or old.keys.get("synthetic")):
            ways = action("Add them to it", "pasted", "add") + action("Replace it", "pasted", "replace")
            return self.say(notice(f"There is a demand already, from {listed(old.files, 3)}.", [ways]))
        names = (f"Pasted cells {number}".removesuffix(" 1") for number in count(1))
        name = next(name for name in names if way != "add" or name not in old.files)
        return self._received({name: self._pasted.value.encode()}, adding=way == "add")

    def _revise(self, change: Callable[[Draft], Draft]) -> None:
        try:
            self._try(change(self.context.draft or Draft.of(self.case)))
        except InputError as error:
            self.refuse("That change was not made.", error)
            self.sync()

    def _try(self, draft: Draft, *, match: bool = False) -> None:
        """The draft is read off the page's thread. If that fails it stays in the form, to be corrected."""
        self._hold(draft)
        self.say("")
        tried: list[Draft] = []

        def edit(case: Case) -> Case:
            if not tried:
                tried.append(draft.matched(case) if match else draft)
            return tried[0].apply(case)

        def finished(error: Exception | None) -> None:
            case, last = self.case, tried[0] if tried else draft
            columns = last.columns(case) if error else []
            with PAGE_LOCK:
                if self.context.draft is not draft:
                    return  # a later draft is on its way
                self._hold(last if error else None)
                if error:
                    self._form.show(last, case, columns)
                    title = f"{listed(last.files, 3)} cannot be used yet. The earlier demand is still in use."
                    ways = action("Try again", "retry") + action("Keep the earlier demand", "discard")
                    asks = isinstance(error, InputError) and all(found.remedies for found in error.findings)
                    self.say(explain(title, error, case, "read", "note" if asks else "error") + ways)
                else:
                    hide(self._paste)
                    self.praise(
                        "Your demand is in use.",
                        action("Next: your prices", "open", "My site/Prices"),
                        ANSWER,
                    )

        self.session.describe(edit, finished)

    def _hold(self, draft: Draft | None) -> None:
        self.context.draft = self._tried = draft
        self.context.keep()

    def _discard(self) -> None:
        self._hold(None)
        self.say("")
        self.context.open("My site")

    def _load(self, files: dict[str, bytes]) -> None:
        """A case file, and perhaps the demand files that it names. The server's own files are never read."""
        name = next((name for name in files if name.lower().endswith(".toml")), next(iter(files)))
        self.say("")

        def finished(error: Exception | None) -> None:
            if error:
                if not name.lower().endswith(".toml") and b"[carriers" not in files[name]:
                    error = InputError(
                        "It is not a saved case. For meter readings or bills, use “Upload demand”."
                    )
                self._refuse_here(f"{name} was not loaded.", error)
            else:
                self.context.leave_site()
                self.praise(f"{name} is loaded.", ANSWER)
                self.context.open("My site/Demand")

        if self._fits(files):
            self.session.describe(lambda _: case_from_bytes(files[name], name, files), finished)

    def _fits(self, files: dict[str, bytes]) -> bool:
        if (size := sum(map(len, files.values()))) > self._limit:
            self._refuse_here("Nothing was read.", too_large(size, self._limit))
        return size <= self._limit

    def _refuse_here(self, title: str, error: Exception) -> None:
        """A case can be loaded from any page of My site."""
        self.refuse(title, error)
        self.context.open("My site/Demand")


def _understood(case: Case) -> str:
    demand = case.demand
    step = f", one every {duration(demand.step_hours * 60)}" if demand.step_hours else ""
    source = "made-up demand" if case.spec.demand.synthetic else listed(Draft.of(case).files, 4)
    if case.spec.demand.building:
        return f"In use: a year of hours, estimated from the bills in {source}."
    return f"In use: {source}, with {counted(len(demand.rows), 'row')}{step}."


def _totals(case: Case) -> TableCard:
    rows = []
    for carrier, (amount, peak) in zip(case.demand.carriers, case.demand.totals.to_numpy(), strict=True):
        unit = case.spec.carriers[carrier].unit
        read = " + ".join(f"{c.header}, in {c.unit}" for c in case.demand.columns if c.carrier == carrier)
        yearly = (
            f"{wording.number(amount / 1000)} MWh"
            if unit == "kW"
            else wording.quantity(amount, amount_unit(unit))
        )
        sums = Value(amount, yearly), Value(amount_unit(unit)), Value(peak, f"{wording.number(peak)} {unit}")
        rows.append((case.carrier_label(carrier), read or "no demand", *sums, Value(unit)))
    return TableCard(
        "What was understood",
        ResultTable(["Demand", "Read from", "A year", "Unit", "Peak", "Unit of the peak"], rows),
        "Compare these with your bills. A figure that is 4 or 1,000 times off points to a wrong unit.",
    )

"""The user's own site: its demand, its equipment and tariffs, and the case as one file."""

from __future__ import annotations

import json
from collections.abc import Callable
from functools import partial
from typing import Any

import ipywidgets as widgets

from robust_core import figures
from robust_core.cases import case_from_bytes, case_to_bytes
from robust_core.dashboard.fields import Flex, Labelled, button, hide, mark
from robust_core.dashboard.lanes import PAGE_LOCK, Task
from robust_core.dashboard.markup import action, lead, notice, paragraph
from robust_core.dashboard.messages import explain, notes
from robust_core.dashboard.pane import Group, Picture, TableCard
from robust_core.dashboard.site.demand_form import DemandForm
from robust_core.dashboard.site.draft import Draft
from robust_core.dashboard.site.equipment import Equipment
from robust_core.dashboard.site.uploads import too_large, upload_button
from robust_core.dashboard.views.base import View
from robust_core.meters.wording import counted, duration
from robust_core.model.case import Case, amount_unit
from robust_core.model.errors import InputError
from robust_core.model.findings import listed
from robust_core.presentation import wording
from robust_core.presentation.result_table import ResultTable, Value

DEMAND, EQUIPMENT = "Demand", "Equipment and tariffs"
PASTE_EXAMPLE = "Time\tElectricity (kW)\tHeat (kW)\n2024-01-01 00:00\t412\t1800\n2024-01-01 01:00\t409\t1750"


class MySite(View):
    needs_design = False

    def build(self) -> list[Any]:
        limit = self._limit = self.session.options.upload_bytes
        self._pending: Draft | None = None  # files or options that are not in use yet
        self._praised: Case | None = None  # the case of which the message says that all is well
        self._message, self._form = widgets.HTML(), DemandForm(self._revise)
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
                    f"Excel, CSV or text, up to {limit / 1e6:.0f} MB.",
                    "A time in each row and a column for each demand, best for a year or more. "
                    "One file, or one for each carrier.",
                )
            ),
            css="rc-tools",
        )
        self._pages: dict[str, Any] = {DEMAND: Flex(intake, self._paste, self._form, css="rc-stack rc-panel")}
        self._page, self._holder = DEMAND, Flex(self._pages[DEMAND])
        self._tabs = {
            name: button(name, partial(self._turn_to, name), "rc-pill") for name in (DEMAND, EQUIPMENT)
        }
        mark(self._tabs[DEMAND], "rc-chosen", True)
        save = button(
            "Download case", self._download, help="Everything on this page, with its data, as one file"
        )
        load = upload_button("Load case", limit, self._load, "rc-upload-case")
        self.context.bridge.handlers |= {
            "too-large": lambda size: self._tell("Nothing was uploaded.", too_large(int(size), limit)),
            "read": lambda values: self._revise(lambda draft: draft.with_values(json.loads(values))),
            "retry": lambda _: self._revise(lambda draft: draft),
            "discard": lambda _: self._discard(),
        }
        top = Flex(
            Flex(*self._tabs.values(), css="rc-tools"),
            Flex(save, load, css="rc-tools"),
            css="rc-tools rc-spread",
        )
        return [top, self._message, self._holder]

    def sync(self) -> None:
        if self._praised not in (None, self.case):
            self._praised, self._message.value = None, ""
        if self._page == EQUIPMENT:
            self._pages[EQUIPMENT].sync()
        elif not self._pending:
            self._form.show(Draft.of(self.case), self.case, list(self.case.demand.columns))

    def render(self, task: Task) -> None:
        case = self.case
        task.report("Drawing")
        if self._page == EQUIPMENT:
            self.pane.show(task, Group("rc-grid", Picture("The plant", partial(figures.plant_diagram, case))))
            return
        if self._pending:
            self.pane.show(task, paragraph(_understood(case)))
            return
        pictures = (
            Picture("The readings", partial(figures.readings, case)),
            Picture("Typical days", partial(figures.demands, case)),
        )
        self.pane.show(
            task,
            lead(_understood(case)),
            Group("rc-grid", _totals(case), notes(case.demand.notes, case), *pictures),
            first=0,
        )

    def _turn_to(self, page: str) -> None:
        with PAGE_LOCK:
            if page not in self._pages:
                self._pages[page] = Equipment(self.session)
            self._page, self._holder.children = page, (self._pages[page],)
            for name, tab in self._tabs.items():
                mark(tab, "rc-chosen", name == page)
            self.pane.clear()
            self.sync()
            self.changed()

    def _received(self, files: dict[str, bytes], *, adding: bool = False) -> None:
        if any(name.lower().endswith(".toml") for name in files):
            self._load(files)
        elif self._fits(files):
            old = self._pending or Draft.of(self.case)
            # Made-up demand is never left beside real demand.
            keep = adding and not old.keys.get("synthetic")
            self._try(old.joined(files, self.case) if keep else Draft(files), match=True)

    def _read_pasted(self) -> None:
        self._received({"Pasted cells": self._pasted.value.encode()})

    def _revise(self, change: Callable[[Draft], Draft]) -> None:
        try:
            self._try(change(self._pending or Draft.of(self.case)))
        except InputError as error:
            self._tell("That change was not made.", error)
            self.sync()

    def _try(self, draft: Draft, *, match: bool = False) -> None:
        """The draft is read off the page's thread. If that fails it stays in the form, to be corrected."""
        self._pending, self._praised, self._message.value = draft, None, ""
        tried: list[Draft] = []

        def edit(case: Case) -> Case:
            if not tried:
                tried.append(draft.matched(case) if match else draft)
            return tried[0].apply(case)

        def finished(error: Exception | None) -> None:
            case, last = self.case, tried[0] if tried else draft
            columns = last.columns(case) if error else []
            with PAGE_LOCK:
                if self._pending is not draft:
                    return  # a later draft is on its way
                self._pending = last if error else None
                if error:
                    self._form.show(last, case, columns)
                    title = f"{listed(last.files, 3)} cannot be used yet. The earlier demand is still in use."
                    ways = action("Try again", "retry") + action("Keep the earlier demand", "discard")
                    self._message.value = explain(title, error, case, "read") + ways
                else:
                    hide(self._paste)
                    self._done("Your demand is in use.")

        self.session.describe(edit, finished)

    def _discard(self) -> None:
        self._pending, self._message.value = None, ""
        self.sync()
        self.changed()

    def _download(self) -> None:
        self.context.bridge.download(f"{self.case.name}.toml", case_to_bytes(self.case))

    def _load(self, files: dict[str, bytes]) -> None:
        """A case file, and perhaps the demand files that it names. The server's own files are never read."""
        name = next((name for name in files if name.lower().endswith(".toml")), next(iter(files)))
        self._message.value = ""

        def finished(error: Exception | None) -> None:
            if error:
                self._tell(f"{name} was not loaded.", error)
            else:
                self._done(f"{name} is loaded.")

        if self._fits(files):
            self.session.describe(lambda _: case_from_bytes(files[name], name, files), finished)

    def _fits(self, files: dict[str, bytes]) -> bool:
        if (size := sum(map(len, files.values()))) > self._limit:
            self._tell("Nothing was read.", too_large(size, self._limit))
        return size <= self._limit

    def _tell(self, title: str, error: Exception) -> None:
        self._praised, self._message.value = None, explain(title, error, self.case)

    def _done(self, words: str) -> None:
        self._pending, self._praised = None, self.case
        self._message.value = notice(words, [action("See the answer", "open", "The answer")], "good")


def _understood(case: Case) -> str:
    demand = case.demand
    step = f", one every {duration(demand.step_hours * 60)}" if demand.step_hours else ""
    return (
        f"In use: {listed(case.source.files, 4)}, with {counted(len(demand.rows), 'row')}{step}. "
        f"Costs are taken on {counted(len(demand.periods), 'period')} "
        f"over {counted(len(demand.periods.days), 'day')}."
    )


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

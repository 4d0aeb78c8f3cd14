"""Which column is which demand, in what unit, and the options that settle an ambiguous file."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import ipywidgets as widgets

from robust_core.dashboard.forms.builder import Fields
from robust_core.dashboard.forms.entries import Entry, Part
from robust_core.dashboard.forms.fields import Choice, Flex
from robust_core.dashboard.forms.table_form import entries_of
from robust_core.dashboard.markup import text
from robust_core.dashboard.messages import READING_KEYS
from robust_core.dashboard.site.draft import Draft
from robust_core.meters import UNITS
from robust_core.model.case import Case, amount_unit
from robust_core.model.demand import Column

Revise = Callable[[Callable[[Draft], Draft]], None]

NO_DEMAND = "none"


class DemandForm(Flex):
    def __init__(self, revise: Revise) -> None:
        self._revise = revise
        self._rows: dict[str, CarrierRow] = {}
        self._table = Flex()
        self._options = Fields(lambda key, value, _: revise(lambda draft: draft.with_values({key: value})))
        super().__init__(self._table, self._options)

    def show(self, draft: Draft, case: Case, columns: list[Column]) -> None:
        """`columns` are those of the draft's files, each with the carrier that it is, or seems to be."""
        labels = [(carrier, case.carrier_label(carrier)) for carrier in case.spec.demand_carriers]
        if labels != [(row.carrier, row.label) for row in self._rows.values()]:
            self._rows = {carrier: CarrierRow(carrier, label, self._revise) for carrier, label in labels}
            self._table.refill(self._rows.values())
        for row in self._rows.values():
            row.show(draft, case, columns)

        def options() -> Iterator[Entry]:
            for key in READING_KEYS:
                yield from entries_of(case, {"demand": dict(draft.keys)}, f"demand.{key}")

        self._options.show(
            [Part("options", options, "Reading options: dates, decimals, sheet, rows to leave out")]
        )


class CarrierRow(Flex):
    def __init__(self, carrier: str, label: str, revise: Revise) -> None:
        self.carrier, self.label, self._revise = carrier, label, revise
        self._name = widgets.HTML(f"<b>{text(label)}</b>", _dom_classes=["rc-row-name"])
        self._columns: list[Choice] = []
        help = "A power, such as kW, or the energy in each step, such as kWh."
        self._unit = Choice(f"Unit of {label}", changed=self._unit_chosen, help=help)
        super().__init__(css="rc-tools rc-carrier")

    def show(self, draft: Draft, case: Case, columns: list[Column]) -> None:
        chosen = self._chosen(draft, columns)
        names = [(f"{c.file}: {c.header}" if len(draft.files) > 1 else c.header, c) for c in columns]
        decided = self.carrier in draft.keys.get("columns", {}) or draft == Draft.of(case)
        while len(self._columns) < len(chosen) + 1:
            title = f"Add a column to {self.label}" if self._columns else f"Column of {self.label}"
            self._columns.append(Choice(title, changed=self._columns_chosen))
        del self._columns[len(chosen) + 1 :]
        first = (
            [("None: no such demand", NO_DEMAND)]
            if chosen or decided
            else [("Choose…", None), ("None: no such demand", NO_DEMAND)]
        )
        for position, choice in enumerate(self._columns):
            choice.offer(
                [*([("–", None)] if position else first), *names],
                chosen[position] if position < len(chosen) else None,
            )
        own, given = case.spec.carriers[self.carrier].unit, draft.keys.get("units", {}).get(self.carrier)
        units = dict.fromkeys(
            [*(UNITS if own in UNITS else (own, amount_unit(own))), *([given] if given else [])]
        )
        stated = (
            ", ".join(dict.fromkeys(c.unit for c in chosen if c.unit)) if all(c.unit for c in chosen) else ""
        )
        usual = "As in the header" if given else f"{stated}, from the header" if stated else "Choose…"
        self._unit.offer([(usual if chosen else "–", None), *((unit, unit) for unit in units)], given)
        self._unit.control.disabled = not chosen
        self.refill([self._name, self._columns[0], self._unit, *self._columns[1:]])

    def _chosen(self, draft: Draft, columns: list[Column]) -> list[Column]:
        file = draft.keys.get("files", {}).get(self.carrier)
        own = [column for column in columns if file in (None, column.file)]
        headers = draft.keys.get("columns", {}).get(self.carrier)
        if isinstance(headers, list | tuple) and (
            named := [c for h in headers for c in own if c.header == h]
        ):
            return named
        read = [column for column in own if column.carrier == self.carrier]
        if headers is not None:
            return read if headers and headers != NO_DEMAND else []
        return read if len(read) == 1 else own if file and len(own) == 1 else []

    def _columns_chosen(self, _: object) -> None:
        first, values = self._columns[0].value, dict.fromkeys(choice.value for choice in self._columns)
        columns = (
            None if first is None else [] if first == NO_DEMAND else [value for value in values if value]
        )
        self._revise(lambda draft: draft.with_columns(self.carrier, columns))

    def _unit_chosen(self, unit: str | None) -> None:
        self._revise(lambda draft: draft.with_unit(self.carrier, unit))

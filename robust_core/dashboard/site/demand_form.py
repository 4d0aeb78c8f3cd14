"""Which column is which demand, in what unit, and the options that settle an ambiguous file."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, Literal, get_args, get_origin

import ipywidgets as widgets

from robust_core.cases.keys import choices, parse_value, unit_of
from robust_core.dashboard.fields import Choice, Expander, Flex, TextBox
from robust_core.dashboard.markup import text
from robust_core.dashboard.messages import READING_KEYS
from robust_core.dashboard.site.draft import Draft
from robust_core.meters import UNITS
from robust_core.model.case import Case, amount_unit
from robust_core.model.demand import Column
from robust_core.model.schema import DemandSource, fields_of

Revise = Callable[[Callable[[Draft], Draft]], None]

NO_DEMAND = "none"
OPTION_WORDS = {
    **{"dmy": "Day first", "mdy": "Month first", "ymd": "Year first", "point": "Point"},
    **{"start": "The start of a step", "end": "The end of a step"},
}
EXAMPLES = {
    "from": "2024-01-01",
    "to": "2024-12-31",
    "leave_out": "17, 120-135",
    "time_zone": "Europe/Berlin",
}


class DemandForm(Flex):
    def __init__(self, revise: Revise) -> None:
        self._revise = revise
        self._rows: dict[str, CarrierRow] = {}
        self._options: dict[str, Choice | TextBox] = {}
        self._keys: dict[str, Any] = {}
        self._table = Flex()
        super().__init__(
            self._table,
            Expander("Reading options: dates, decimals, sheet, rows to leave out", self._option_fields),
        )

    def show(self, draft: Draft, case: Case, columns: list[Column]) -> None:
        """`columns` are those of the draft's files, each with the carrier that it is, or seems to be."""
        labels = [(carrier, case.carrier_label(carrier)) for carrier in case.spec.demand_carriers]
        if labels != [(row.carrier, row.label) for row in self._rows.values()]:
            self._rows = {carrier: CarrierRow(carrier, label, self._revise) for carrier, label in labels}
            self._table.refill(self._rows.values())
        for row in self._rows.values():
            row.show(draft, case, columns)
        self._keys = dict(draft.keys)
        self._show_options()

    def _option_fields(self) -> list[Any]:
        for key in READING_KEYS:
            field = fields_of(DemandSource)[key]
            kinds, title, help = list(choices(field.annotation)), field.title or key, field.description or ""
            words = [word for kind in kinds if get_origin(kind) is Literal for word in get_args(kind)]
            options = [(OPTION_WORDS.get(word, word.capitalize()), word) for word in words]
            options += [("Yes", True), ("No", False)] if bool in kinds else []
            if options:
                self._options[key] = Choice(
                    title, [("Automatic", None), *options], None, partial(self._set, key), help
                )
            else:
                blank = f"as {EXAMPLES[key]}" if key in EXAMPLES else str(field.default or "automatic")
                title += f", {unit_of(field)}" if unit_of(field) else ""
                self._options[key] = TextBox(title, "", partial(self._typed, key), help, blank)
        self._show_options()
        return [Flex(*self._options.values(), css="rc-sizes")]

    def _show_options(self) -> None:
        for key, control in self._options.items():
            value = self._keys.get(key)
            if isinstance(control, TextBox):
                value = (
                    ", ".join(map(str, value))
                    if isinstance(value, tuple | list)
                    else ""
                    if value is None
                    else str(value)
                )
            control.show(value)

    def _typed(self, key: str, typed: str) -> None:
        if key == "time_column" and "," in typed:
            self._set(key, [header.strip() for header in typed.split(",")])
        else:
            self._set(key, parse_value(f"demand.{key}", typed) if typed.strip() else None)

    def _set(self, key: str, value: Any) -> None:
        self._revise(lambda draft: draft.with_key(key, value))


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

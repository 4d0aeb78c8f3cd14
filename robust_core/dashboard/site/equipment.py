"""Adding, changing and removing equipment, tariffs and carriers."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import ipywidgets as widgets

from robust_core.cases import add_device, catalogue
from robust_core.cases.checks.names import RESERVED_NAMES
from robust_core.cases.keys import plain, tables_of
from robust_core.dashboard.fields import Choice, Flex, button, hide
from robust_core.dashboard.markup import heading, notice, text
from robust_core.dashboard.messages import explain
from robust_core.dashboard.session import Session
from robust_core.dashboard.site.item_form import ItemForm
from robust_core.dashboard.site.rows import Keys
from robust_core.dashboard.site.windows import key_for
from robust_core.model.case import Case
from robust_core.model.errors import InputError
from robust_core.model.schema import Carrier, CaseSpec, Device, fields_of, in_words

KINDS = {"devices": "Equipment", "purchases": "Tariff", "sales": "Export", "carriers": "Carrier"}
NEW = {
    "devices": "Other equipment",
    "purchases": "A tariff, to buy energy",
    "sales": "An export tariff, to sell energy",
    "carriers": "A carrier: another demand or fuel",
}
SITE = ("", "")


class Equipment(Flex):
    """One part at a time is edited in a form. The case changes only on Save, and only if all is well."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._part = Choice("Change", changed=self._edit)
        entries = [
            (f"{device.label or in_words(name)}, from the catalogue", ("devices", name))
            for name, device in catalogue().items()
        ]
        entries += [(words, (section, "")) for section, words in NEW.items()]
        self._new = Choice("Or add", [("Choose…", None), *entries], None, self._add)
        self._title, self._message, self._holder = widgets.HTML(), widgets.HTML(), Flex()
        self._remove = button("Remove from the plant", self._delete)
        self._section, self._name = "", ""  # the name is empty while a part is new
        self._opened_with: Any = None
        self._form: ItemForm | Keys | None = None
        actions = Flex(button("Save", self._save, "rc-primary"), self._remove, css="rc-tools")
        panel = Flex(self._title, self._holder, self._message, actions, css="rc-stack rc-panel")
        super().__init__(Flex(self._part, self._new, css="rc-tools"), panel)

    def sync(self) -> None:
        if self._new.value is not None:
            return  # a new part is being filled in
        case = self._session.case
        parts = [
            (
                f"{kind}: {case.carrier_label(name) if section == 'carriers' else case.label(name)}",
                (section, name),
            )
            for section, kind in KINDS.items()
            for name in getattr(case.spec, section)
        ]
        self._part.offer(
            [*parts, ("The site's name and currency", SITE)],
            (self._section, self._name) if self._name else self._part.value,
        )
        if self._opened_with != self._state(*self._part.value):
            section, name = self._part.value
            self._open(section, name, self._table(section, name))

    def _table(self, section: str, name: str) -> dict[str, Any]:
        tables = tables_of(self._session.case.spec)
        return (
            tables[section][name]
            if section
            else {key: tables.get(key) for key in ("name", "currency", "description")}
        )

    def _state(self, section: str, name: str) -> Any:
        """What a form is built from. While it is the same, what the user has typed is left alone."""
        case = self._session.case
        return (
            section,
            name,
            self._table(section, name),
            case.spec.carriers,
            case.spec.currency,
            case.demand.columns,
        )

    def _edit(self, part: tuple[str, str]) -> None:
        self._new.show(None)
        self._message.value = ""
        self._open(*part, self._table(*part))

    def _add(self, chosen: tuple[str, str] | None) -> None:
        if chosen is None:
            self._message.value = ""
            return self.sync()
        section, entry = chosen
        table, self._message.value = from_catalogue(self._session.case, entry) if entry else ({}, "")
        self._part.show_nothing()
        return self._open(section, "", table)

    def _open(self, section: str, name: str, table: dict[str, Any]) -> None:
        case, self._section, self._name = self._session.case, section, name
        self._opened_with = self._state(section, name) if name or not section else None
        if name:
            table = {"label": in_words(name)} | table
        if not section:
            title, self._form = (
                "The site. A new currency changes the unit, not the figures",
                Keys(CaseSpec, list(table), table, {}),
            )
        elif section == "carriers":
            title, self._form = (
                case.carrier_label(name) if name else "",
                Keys(Carrier, list(Carrier.model_fields), table, {}),
            )
        else:
            title, self._form = (
                case.label(name) if name else "",
                ItemForm(case, section, table, self._show_new_units),
            )
        self._title.value = heading(title or f"New {KINDS[section].lower()}")
        self._holder.refill([self._form])
        hide(self._remove, not name)

    def _show_new_units(self) -> None:
        if isinstance(self._form, ItemForm) and self._form.units_changed:
            self._open(self._section, self._name, self._form.read(whole=False))

    def _save(self) -> None:
        case, section = self._session.case, self._section
        try:
            table = self._read()
            if section and not self._name and not table.get("label"):
                raise InputError("Name: this is needed.")
        except InputError as error:
            return self._finished("", error)
        if not section:
            return self._change(lambda case: case.with_values(table), "Saved.")
        taken = case.spec.carriers if section == "carriers" else (*case.plant.activities, *RESERVED_NAMES)
        name = self._name or key_for(table["label"], taken, KINDS[section].lower())
        if table.get("label") == in_words(name):
            del table["label"]
        values: dict[str, Any] = {f"{section}.{name}": table}
        if section == "carriers" and not table.get("demand"):
            values |= _demand_keys(name)
        elif section == "carriers" and name not in case.spec.demand_carriers:
            values[f"demand.columns.{name}"] = []  # until the user chooses its column
        return self._change(lambda case: case.with_values(values), "Saved.", (section, name))

    def _read(self) -> dict[str, Any]:
        if isinstance(self._form, ItemForm):
            return self._form.read()
        assert self._form
        table, faults = self._form.read()
        if faults:
            raise InputError(*faults)
        return table

    def _delete(self) -> None:
        values = {f"{self._section}.{self._name}": None} | (
            _demand_keys(self._name) if self._section == "carriers" else {}
        )
        self._change(
            lambda case: case.with_values(values), "Removed. Undo, in the side panel, brings it back."
        )

    def _change(
        self, edit: Callable[[Case], Case], words: str, then_show: tuple[str, str] | None = None
    ) -> None:
        self._message.value = ""
        self._session.describe(edit, partial(self._finished, words, then_show=then_show))

    def _finished(
        self, words: str, error: Exception | None, then_show: tuple[str, str] | None = None
    ) -> None:
        if error:
            self._message.value = explain("Nothing was changed.", error, self._session.case)
            return
        self._message.value = notice(words, kind="good")
        self._new.show(None)
        self._section, self._name = then_show or (self._section, self._name)


def _demand_keys(carrier: str) -> dict[str, Any]:
    tables = ("demand.columns", "demand.units", "demand.files", "uncertainty.carriers")
    return {f"{table}.{carrier}": None for table in tables}


def from_catalogue(case: Case, entry: str) -> tuple[dict[str, Any], str]:
    """The entry's table, less what does not fit this case's currency and carriers, and a word on it."""
    table = plain(catalogue()[entry]) | {"catalogue": entry}
    table["label"] = table.get("label") or in_words(entry)
    name, lines = key_for(entry, case.plant.activities, "device"), []
    try:
        add_device(case, entry, name)
    except InputError as error:
        for found in error.findings:
            key = found.place.key.removeprefix(f"devices.{name}.").partition(".")[0]
            if key in table:
                table[key] = {} if isinstance(table[key], dict) else None
                lines.append(text(f"{fields_of(Device)[key].title}: {found.text}"))
    lines.append(text("Replace them with a supplier's, then press Save."))
    return plain(table), notice("The catalogue's figures are illustrative.", lines)

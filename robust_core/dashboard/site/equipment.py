"""Adding, changing and removing equipment, stores, tariffs, outages and carriers."""

from __future__ import annotations

import json
from functools import partial
from typing import TYPE_CHECKING, Any

import ipywidgets as widgets

from robust_core import figures
from robust_core.cases import catalogue, store_catalogue
from robust_core.cases.checks.names import RESERVED_NAMES, users_of
from robust_core.cases.keys import table_at, tables_of
from robust_core.dashboard.fields import Choice, Flex, button, hide
from robust_core.dashboard.markup import action, heading, notice, text
from robust_core.dashboard.pane import Group, Part, Picture
from robust_core.dashboard.site import edits
from robust_core.dashboard.site.item_form import ItemForm
from robust_core.dashboard.site.rows import Keys
from robust_core.dashboard.site.site_page import SitePage
from robust_core.dashboard.site.windows import key_for
from robust_core.model.errors import InputError
from robust_core.model.findings import listed
from robust_core.model.schema import Carrier, CaseSpec, Outage, PriceRange, in_words

if TYPE_CHECKING:
    from robust_core.dashboard.views.base import ViewContext

# By section of the case: what one part is called, and the offer to add one.
KINDS = {
    "devices": ("Equipment", "Other equipment"),
    "stores": ("Store", "Another store"),
    "purchases": ("Tariff", "A tariff, to buy energy"),
    "sales": ("Export", "An export tariff, to sell energy"),
    "outages": ("Outage", "An outage: a breakdown or a blackout"),
    "uncertainty.prices": ("Price range", "A range for prices that move together"),
    "carriers": ("Carrier", "A carrier: another demand or fuel"),
}
SITE = ("", "")


class Equipment(SitePage):
    """One part at a time is edited in a form. The case changes only on Apply, and only if all is well."""

    def __init__(self, context: ViewContext) -> None:
        super().__init__(context)
        self._part = Choice("Change", changed=self._edit)
        entries = [
            (f"{entry.label or in_words(name)}, from the catalogue", (section, name))
            for section, known in (("devices", catalogue()), ("stores", store_catalogue()))
            for name, entry in known.items()
        ]
        entries += [(words, (section, "")) for section, (_, words) in KINDS.items()]
        self._new = Choice("Or add", [("Choose…", None), *entries], None, self._add)
        self._title, self._holder = widgets.HTML(), Flex()
        self._remove = button("Remove from the plant", self._delete)
        self._section, self._name = "", ""  # the name is empty while a part is new
        self._illustrative: dict[str, float] = {}  # the figures with which a new part's form was filled
        self._opened_with: Any = None
        self._form: ItemForm | Keys | None = None
        actions = Flex(button("Apply", self._save, "rc-primary"), self._remove, css="rc-tools")
        panel = Flex(self._title, self._holder, self.message, actions, css="rc-stack rc-panel")
        self.children = (Flex(self._part, self._new, css="rc-tools"), panel)

    def sync(self) -> None:
        super().sync()
        if self._new.value is not None:
            return  # a new part is being filled in
        tables = tables_of(self.case.spec)
        parts = [
            (f"{kind}: {table.get('label') or in_words(name)}", (section, name))
            for section, (kind, _) in KINDS.items()
            for name, table in table_at(tables, *section.split(".")).items()
        ]
        chosen = (self._section, self._name) if self._name else self._part.value
        self._part.offer([*parts, ("The site's name", SITE)], chosen)
        if self._opened_with != self._state(*self._part.value):
            section, name = self._part.value
            self._open(section, name, self._table(section, name))

    def parts(self) -> list[Part]:
        return [Group("rc-grid", Picture("The plant", partial(figures.plant_diagram, self.case)))]

    def _table(self, section: str, name: str) -> dict[str, Any]:
        tables = tables_of(self.case.spec)
        if section:
            return table_at(tables, *section.split("."), name)
        return {key: tables.get(key) for key in ("name", "description")}

    def _state(self, section: str, name: str) -> Any:
        """What a form is built from. While it is the same, what the user has typed is left alone."""
        spec = self.case.spec
        return (
            section,
            name,
            self._table(section, name),
            spec.carriers,
            spec.currency,
            list(spec.assets),
            self.case.demand.columns,
        )

    def _edit(self, part: tuple[str, str]) -> None:
        self._new.show(None)
        self.say("")
        self._open(*part, self._table(*part))

    def _add(self, chosen: tuple[str, str] | None) -> None:
        self.say("")
        if chosen is None:
            return self.sync()
        (section, entry), table, self._illustrative = chosen, dict[str, Any](), {}
        if entry:
            table, self._illustrative, words = edits.from_catalogue(self.case, section, entry)
            words.append("Replace them with a supplier's, then press Apply.")
            self.say(notice("The catalogue's figures are illustrative.", map(text, words)))
        self._part.show_nothing()
        return self._open(section, "", table)

    def _open(self, section: str, name: str, table: dict[str, Any]) -> None:
        self._section, self._name = section, name
        self._opened_with = self._state(section, name) if name or not section else None
        table = {"label": in_words(name)} | table if name else table
        self._form = self._form_for(section, name, table)
        self._title.value = heading(
            table["label"] if name else f"New {KINDS[section][0].lower()}" if section else "The site"
        )
        self._holder.refill([self._form])
        hide(self._remove, not name)

    def _form_for(self, section: str, name: str, table: dict[str, Any]) -> ItemForm | Keys:
        spec, label = self.case.spec, self.case.carrier_label
        if not section:
            return Keys(CaseSpec, list(table), table, {})
        if (
            section == "carriers"
        ):  # the unit of one that is in use is changed under Units and money, which converts
            return Keys(
                Carrier, [key for key in Carrier.model_fields if key != "unit" or not name], table, {}
            )
        if section == "outages":
            items = [
                (spec.label(item), item)
                for item in spec.assets
                if item not in spec.sales or item in str(table)
            ]
            demands = [(label(carrier), carrier) for carrier in spec.demand_carriers]
            options = {"one_unit_of": items, "all_of": items, "demand": demands}
            return Keys(Outage, list(Outage.model_fields), table, {}, options)
        if section == "uncertainty.prices":
            traded = {"carriers": [(label(carrier), carrier) for carrier in spec.traded_carriers]}
            table = {"carriers": [name]} | table if name else table
            return Keys(PriceRange, ["label", "carriers", "alpha", "up", "down"], table, {}, traded)
        return ItemForm(self.case, section, table, self._show_new_units)

    def _show_new_units(self) -> None:
        if isinstance(self._form, ItemForm) and self._form.units_changed:
            self._open(self._section, self._name, self._form.read(whole=False))

    def _save(self) -> None:
        spec, section = self.case.spec, self._section
        try:
            table = self._read()
        except InputError as error:
            return self.refuse("Nothing was changed.", error)
        if not section:
            return self.change(lambda case: case.with_values(table), partial(self._finished, "Applied."))
        taken = (
            *self.case.plant.activities,
            *spec.stores,
            *RESERVED_NAMES,
            *table_at(tables_of(spec), *section.split(".")),
        )
        name = self._name or key_for(table["label"], taken, KINDS[section][0].lower().replace(" ", "_"))
        if table.get("label") == in_words(name):
            del table["label"]
        if table.get("carriers") == [name] and "carriers" not in self._table(section, name):
            del table["carriers"]
        values = edits.saving(spec, section, name, table)
        if not self._name:  # a mark lapses where the figure was changed
            values |= {f"illustrative.{section}.{name}.{key}": v for key, v in self._illustrative.items()}
        return self.change(lambda case: case.with_values(values), partial(self._finished, "Applied.", name))

    def _read(self) -> dict[str, Any]:
        if isinstance(self._form, ItemForm):
            table, faults = self._form.read(), list[str]()
        else:
            assert self._form
            table, faults = self._form.read()
            table = self._table(self._section, self._name) | table
        if self._section and not self._name and not table.get("label"):
            faults.append("Name: this is needed.")
        if faults:
            raise InputError(*faults)
        return table

    def _delete(self) -> None:
        users = users_of(self.case.spec, self._name) if self._section == "carriers" else {}
        values = dict.fromkeys([f"{self._section}.{self._name}", *users])
        if users:
            title = f"{self.case.carrier_label(self._name)} is still in use, so it was not removed."
            named = listed(dict.fromkeys(users.values()), 30)
            offer = action("Remove them all", "set", json.dumps(values))
            self.praise(title, f"{text(f'These would go with it: {named}.')} {offer}", kind="note")
        else:
            done = partial(self._finished, "Removed. Undo, in the side panel, brings it back.")
            self.change(lambda case: case.with_values(values), done)

    def _finished(self, words: str, name: str = "") -> None:
        self.praise(words)
        self._new.show(None)
        self._name = name or self._name

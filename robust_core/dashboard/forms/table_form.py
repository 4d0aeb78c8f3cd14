"""A form for any table of the case. What is typed in it is an edit, which waits until it is applied."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any, get_args, get_origin

from robust_core.cases.checks.names import RESERVED_NAMES
from robust_core.cases.keys import ASSET_SECTIONS, Tables, follow, set_values, table_at, tables_of
from robust_core.dashboard.edits import key_for
from robust_core.dashboard.forms.builder import Fields, Fold
from robust_core.dashboard.forms.entries import Entry, Item, Part, Press, Prose, entry_for, value_at
from robust_core.dashboard.forms.fields import Labelled
from robust_core.dashboard.forms.notation import Figures
from robust_core.dashboard.markup import heading
from robust_core.model.case import Case
from robust_core.model.errors import InputError
from robust_core.model.schema import (
    Device,
    PeakCharge,
    Rate,
    Store,
    Tier,
    Trade,
    fields_of,
    in_words,
    table_in,
)
from robust_core.presentation.wording import in_sentence

NEW = "_new"  # begins the key of a table that is not in the case yet; its label will give it one
_SIZES = ("capital_cost", "fixed_cost", "unit_size", "min_new_size", "existing", "existing_units", "max_size")
_BY_WEATHER = ("curve", "tilt", "bearing", "pv_losses")
_TIMES = ("hours", "months", "weekdays", "days")
# What an item's form shows first. Its other single values are folded away.
FIRST: dict[Any, tuple[str, ...]] = {
    Device: ("label", "output", "input", "efficiency", *_BY_WEATHER, "basis", "upkeep_per_output", *_SIZES),
    Store: ("label", "carrier", "hours", "charge_efficiency", "discharge_efficiency", "loss", *_SIZES),
    Trade: (
        *("label", "carrier", "price", "monthly_fee", "demand_charge", "last_year_total"),
        *("capital_cost", "existing", "max_size", "co2"),
    ),
    Rate: ("label", "price", *_TIMES),
    Tier: ("label", "above", "price", *_TIMES),
    PeakCharge: ("label", "price", *_TIMES, "ratchet"),
}
ADDING = {
    "rates": "Add a price for certain times",
    "schedule": "Add an availability for certain times",
    "peak_charges": "Add a charge on each month's peak",
    "tiers": "Add a tier",
    "also": "Add other times with the same peak",
}
# Keys that have a page or a list of their own.
ELSEWHERE = (
    "format",
    "currency",
    "illustrative",
    "uncertainty.carriers",
    "uncertainty.capital",
    "uncertainty.prices",
)


def entries_of(case: Case, tables: Tables, key: str) -> list[Entry]:
    """One entry; or for a table of single values, one for each carrier or name."""
    _, kind, field = follow(key.split("."))
    if get_origin(kind) is not dict:
        return [entry_for(case, tables, key)]
    carriers = case.spec.demand_carriers if "demand" in key.split(".") else case.spec.carriers
    if get_args(kind)[0] is not str:  # its keys are names of its own
        own = table_at(tables, *key.split("."))
        return [entry_for(case, tables, f"{key}.{name}", name=in_words(name)) for name in own]
    names = {carrier: f"{field and field.title}, {case.carrier_label(carrier)}" for carrier in carriers}
    return [entry_for(case, tables, f"{key}.{carrier}", name=name) for carrier, name in names.items()]


class TableForm(Fields):
    """`head` is the table's dotted key, and empty for the site's own name and description."""

    def __init__(self, head: str, typed: Mapping[str, Any], changed: Callable[[], None]) -> None:
        super().__init__(self._entered)
        self.head, self.typed, self._notify = head, dict(typed), changed

    @property
    def complaints(self) -> list[str]:
        return [f"{control.name}: {control.complaint}" for _, control in self.controls() if control.complaint]

    def sync(self, case: Case) -> None:
        self._case, self._tables = case, tables_of(case.spec)
        set_values(self._tables, self.typed)
        self.show(self._table(self.head))

    def values(self) -> dict[str, Any]:
        """The edit, with a key for each new table. Raises InputError if the form is not ready."""
        entries = list(_entries(self._table(self.head)))
        faults = self.complaints + [
            f"{e.name}: this is needed." for e in entries if e.needed and e.value is None
        ]
        if faults := list(dict.fromkeys([*faults, *self._name_clash()])):
            raise InputError(*faults)
        values = dict(self.typed)
        for key, value in self.typed.items():
            parent = key.rpartition(".")[0]
            if value is None and self._is_optional(parent) and not value_at(self._tables, parent):
                values[parent] = None
        for head in sorted((key for key in values if _is_new(key)), key=len, reverse=True):
            taken = [key.rpartition(".")[2] for key in values if isinstance(values[key], dict)]
            named = self._named(head, taken)
            values = {(f"{key}.".replace(f"{head}.", f"{named}.", 1))[:-1]: v for key, v in values.items()}
        return values

    def reveal(self, key: str) -> None:
        """Open the fold that holds a key."""
        for fold in self.children:
            if isinstance(fold, Fold) and any(entry.key == key for entry in _entries([fold.part])):
                fold.unfold()

    def _named(self, head: str, taken: list[str]) -> str:
        parent, spec = head.rpartition(".")[0], self._case.spec
        taken += table_at(self._tables, *parent.split("."))
        if "." not in parent:
            taken += (*self._case.plant.activities, *spec.stores, *RESERVED_NAMES)
        fallback = parent.rpartition(".")[2].removesuffix("s")
        return f"{parent}.{key_for(value_at(self._tables, f'{head}.label') or '', taken, fallback)}"

    def _name_clash(self) -> Iterator[str]:
        section, _, own = self.head.rpartition(".")
        if f"{self.head}.label" not in self.typed:
            return
        label = value_at(self._tables, f"{self.head}.label") or in_words(own)
        for peer in ASSET_SECTIONS if section in ASSET_SECTIONS else [section]:
            for name, table in table_at(self._tables, *peer.split(".")).items():
                if name != own and (table.get("label") or in_words(name)).casefold() == label.casefold():
                    yield f"Name: there is a “{label}” already. Give another name."

    def _entered(self, key: str, value: Any, _: Labelled | None = None) -> None:
        before = {entry.key: entry.notation for entry in _entries(self._table(self.head))}
        self.typed = {own: v for own, v in self.typed.items() if own != key and not own.startswith(f"{key}.")}
        # A figure that is typed again is confirmed, so that is an edit too.
        if value != value_at(tables_of(self._case.spec), key) or key in self._case.spec.illustrative:
            self.typed[key] = value
        else:
            self.typed.pop(f"{self.head}.catalogue", None)  # which would fill an emptied key in again
        self.sync(self._case)
        for entry in _entries(
            self._table(self.head)
        ):  # under another carrier, a typed figure still reads the same
            old, new = before.get(entry.key), entry.notation
            value = self.typed.get(entry.key)
            if value and isinstance(old, Figures) and isinstance(new, Figures) and old.form != new.form:
                self.typed[entry.key] = new.form.stored(old.form.shown(value))
        self.sync(self._case)
        self._notify()

    def _table(self, head: str, owner: str = "") -> Iterator[Item]:
        """Single values, then named tables, then what is folded. `owner` tells a row's controls apart."""
        kind = table_in(follow(head.split(".") if head else [])[1])
        assert kind
        singles, lists, folds = list[Entry](), list[Item](), list[Item]()
        for name, field in fields_of(kind).items():
            key, title = f"{head}.{name}".lstrip("."), field.title or name
            inner = get_args(field.annotation)[1] if get_origin(field.annotation) is dict else None
            if not self._is_shown(key) or (not head and (inner or table_in(field.annotation))):
                continue
            if table_in(field.annotation):
                folds.append(Part(key, partial(self._table, key, f"{owner}{title}: "), title, "rc-stack"))
            elif inner and table_in(inner):
                lists.append(Part(key, partial(self._rows, key, owner + title), css="rc-stack rc-rows"))
            elif inner and kind in FIRST:
                entries = self._singles(key, owner)
                folds += [Part(key, entries.copy, title)] * bool(entries)
            else:
                singles += self._singles(key, owner)
        singles.sort(key=lambda entry: not (entry.needed or entry.key.endswith(".label")))
        by_name = {entry.key.removeprefix(f"{head}."): entry for entry in singles}
        first = [by_name.pop(name) for name in FIRST.get(kind, list(by_name)) if name in by_name]
        if owner and by_name:  # a window, whose own lists are seldom needed
            more = [Part(f"{head} rest", by_name.values), *lists]
            title = "Tiers, further times and more" if lists else "Dates"
            lists, folds = [], [Part(f"{head} more", more.copy, title, "rc-stack")]
        elif by_name:
            folds.append(Part(f"{head} more", by_name.values, "Life, upkeep, least size and more"))
        yield Part(f"{head} first", lambda: first)
        yield from (*lists, *folds)

    def _singles(self, key: str, owner: str) -> list[Entry]:
        head, _, last = key.rpartition(".")
        name, found = head.rpartition(".")[2], []
        for entry in entries_of(self._case, self._tables, key):
            own: dict[str, Any] = {"name": owner + entry.name, "words": entry.name}
            if last == "label":
                own["needed"] = _is_new(head) and not owner
                own["value"] = entry.value or (None if _is_new(head) else in_words(name))
            elif key == f"uncertainty.prices.{name}.carriers" and not _is_new(head):
                own["value"] = entry.value or [name]
            elif self._is_optional(head) and not value_at(self._tables, head):
                own["needed"] = False
            if entry.key in self.typed:
                offered = self.typed.get(f"illustrative.{entry.key}", False) == entry.value
                own["css"] = "rc-illustrative" if offered else "rc-typed"
            found.append(replace(entry, **own))
        return found

    def _rows(self, key: str, title: str) -> Iterator[Item]:
        names, field = list(table_at(self._tables, *key.split("."))), follow(key.split("."))[2]
        yield Prose(f"{key} title", heading(title, (field and field.description) or "") * bool(names))
        for number, name in enumerate(names, 1):
            yield Part(
                f"{key}.{name}",
                partial(self._row, f"{key}.{name}", f"{title} {number}: "),
                css="rc-stack rc-row",
            )
        fresh = next(f"{key}.{NEW}{n}" for n in count() if f"{NEW}{n}" not in names)
        words = ADDING.get(key.rpartition(".")[2], f"Add to the {in_sentence(title.rpartition(': ')[2])}")
        yield Press(f"{key} add", words, partial(self._entered, fresh, {}))

    def _row(self, head: str, owner: str) -> list[Item]:
        return [
            *self._table(head, owner),
            Press(f"{head} remove", "Remove", partial(self._entered, head, None)),
        ]

    def _is_shown(self, key: str) -> bool:
        """A period table has days of its own, and a time series dates. A unit in use is converted instead."""
        head, _, last = key.rpartition(".")
        if key in ELSEWHERE or last == "catalogue" or (key.startswith("carriers.") and last == "unit"):
            return last == "unit" and _is_new(head)
        if last == "tariff_warnings" or (head.startswith("sales.") and last in ("tiers", "last_year_total")):
            return False
        if last in _BY_WEATHER and value_at(self._tables, key) is None:
            has_input = value_at(self._tables, f"{head}.input") is not None
            if last == "curve":
                return has_input and bool(self._case.demand.rows.weather)
            return not has_input and self._case.spec.weather.file is not None
        lacking = ("months", "weekdays", "dates") if self._case.demand.step_hours is None else ("days",)
        return last not in lacking or bool(value_at(tables_of(self._case.spec), key))

    @staticmethod
    def _is_optional(head: str) -> bool:
        """Whether it is a table that goes with its last value."""
        _, kind, field = follow(head.split("."))
        return bool(field and field.default is None and table_in(kind))


def _is_new(head: str) -> bool:
    return head.rpartition(".")[2].startswith(NEW)


def _entries(items: Iterable[Item]) -> Iterator[Entry]:
    for item in items:
        if isinstance(item, Part):
            yield from _entries(item.items())
        elif isinstance(item, Entry):
            yield item

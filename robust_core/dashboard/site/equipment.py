"""Adding, changing and removing equipment, stores, tariffs, outages, carriers and the case's other tables."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import ipywidgets as widgets

from robust_core import figures
from robust_core.cases import catalogue, store_catalogue
from robust_core.cases.checks.names import users_of
from robust_core.cases.keys import table_at, tables_of
from robust_core.dashboard.edits import Edit, completed, from_catalogue
from robust_core.dashboard.forms.fields import Choice, Flex, button, hide, mark
from robust_core.dashboard.forms.table_form import NEW, TableForm
from robust_core.dashboard.markup import action, heading, notice, paragraph, text
from robust_core.dashboard.messages import WITHOUT_A_FORM
from robust_core.dashboard.pane import Group, Part, Picture
from robust_core.dashboard.site.site_page import SitePage
from robust_core.dashboard.site.tariffs import picture, tariff_upload
from robust_core.dashboard.site.weather import picture_for, weather_upload
from robust_core.model.errors import InputError
from robust_core.model.findings import listed
from robust_core.model.schema import CaseSpec, fields_of, in_words, table_in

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
UNAPPLIED = "unapplied form"  # the entry that holds its head and what was typed


def parts_of(spec: CaseSpec) -> dict[str, str]:
    """The words for each table that has a form, by its dotted key."""
    tables = tables_of(spec)
    parts = {
        f"{section}.{name}": f"{kind}: {table.get('label') or in_words(name)}"
        for section, (kind, _) in KINDS.items()
        for name, table in table_at(tables, *section.split(".")).items()
    }
    for key, field in fields_of(CaseSpec).items():
        if table_in(field.annotation) and key not in WITHOUT_A_FORM:
            parts[key] = field.title or key
    return parts | {"": "The site's name"}


class Equipment(SitePage):
    """One part at a time is edited in a form. The case changes only on Apply, and only if all is well."""

    def __init__(self, context: ViewContext) -> None:
        super().__init__(context)
        self._part = Choice("Change", changed=lambda head: self._once_free(partial(self._open, head)))
        offers = [
            (f"{entry.label or in_words(name)}, from the catalogue", (section, name))
            for section, known in (("devices", catalogue()), ("stores", store_catalogue()))
            for name, entry in known.items()
        ]
        offers += [(words, (section, "")) for section, (_, words) in KINDS.items()]
        self._new = Choice("Or add", [("Choose…", None), *offers], None, self._addition_chosen)
        self._title, self._state, self._holder = widgets.HTML(), widgets.HTML(), Flex()
        self._asked = widgets.HTML()  # above the form, where the choice was made
        self._remove = button("Remove from the plant", self._delete)
        self._discard = button("Discard", self._drop_typing, help="Drop what is not applied")
        self.form: TableForm | None = None
        self._added: tuple[Any, dict[str, Any]] = None, {}  # the last choice of a new part, as it was offered
        self._then: Callable[[], None] = lambda: None  # what waits for the user's word
        actions = Flex(
            button("Apply", self._apply, "rc-primary"),
            self._remove,
            self._discard,
            self._state,
            css="rc-tools",
        )
        self._upload = tariff_upload(self, lambda: self.form and self.form.head.partition(".")[2])
        self._weather = weather_upload(self)
        self._panel = Flex(
            self._title, self._upload, self._weather, self._holder, actions, css="rc-stack rc-panel"
        )
        self.children = (Flex(self._part, self._new, css="rc-tools"), self._asked, self._panel, self.message)
        context.bridge.handlers |= {
            "go-on": lambda _: self._go_on(),
            "apply": lambda _: self._apply(self._then),
        }
        self._is_built = False  # until then, the page that is on show is another
        self._open(*context.entries.get(UNAPPLIED) or [next(iter(parts_of(self.case.spec)))])
        self._is_built = True

    def sync(self) -> None:
        super().sync()
        parts, form = parts_of(self.case.spec), self.form
        if form and form.head not in parts and form.head not in form.typed:  # as after Undo
            lost = notice("What was typed in the form went with the part that it was for.")
            self._asked.value = lost * bool(form.typed)
            return self._open(next(iter(parts)))
        head = form.head if form else None
        offers = [(words, key) for key, words in parts.items()]
        self._part.offer([("Choose…", None)] * (head not in parts) + offers, head)
        self._new.show(self._added[0] if form and form.head in form.typed else None)
        hide(self._panel, not form)
        mark(self, "rc-tariff", self._is_tariff)
        hide(self._upload, not (self._is_tariff and head in parts))
        hide(self._weather, head != "weather")
        if form:
            form.sync(self.case)
            kind = KINDS.get(form.head.rpartition(".")[0])
            self._title.value = heading(self._words())
            self._state.value = paragraph("Not applied yet.") * bool(form.typed)
            hide(self._remove, not (kind and head in parts))
            hide(self._discard, not form.typed)
        return self.context.enter(UNAPPLIED, [form.head, dict(form.typed)] if form and form.typed else None)

    def say(self, html: str) -> None:
        super().say(html)
        self._asked.value = ""

    @property
    def _is_tariff(self) -> bool:
        return bool(self.form and self.form.head.startswith("purchases."))

    def parts(self) -> list[Part]:
        if self.form and self._is_tariff:
            return [picture(self.case, self.form) or ""]
        if self.form and (curves := picture_for(self.case, self.form)):
            return [Group("rc-grid", curves)]
        return [Group("rc-grid", Picture("The plant", partial(figures.plant_diagram, self.case)))]

    def edit(self, key: str) -> None:
        """Open the form that holds a key."""
        head = next((head for head in parts_of(self.case.spec) if f"{key}.".startswith(f"{head}.")), None)
        if not (self.form and self.form.head == head):
            self._once_free(partial(self._open, head))
        if self.form and self.form.head == head:
            self.form.reveal(key)

    def _words(self) -> str:
        assert self.form
        words = parts_of(self.case.spec).get(self.form.head)
        return (
            words.split(": ", 1)[-1]
            if words
            else f"New {KINDS[self.form.head.rpartition('.')[0]][0].lower()}"
        )

    def _open(self, head: str | None, typed: Mapping[str, Any] | None = None) -> None:
        was_tariff = self._is_tariff
        self.form = None if head is None else TableForm(head, typed or {}, self._typed_in)
        self._holder.refill(filter(None, [self.form]))
        self._typed_in(was_tariff)

    def _typed_in(self, was_tariff: bool = False) -> None:
        self.sync()
        if self._is_built and (was_tariff or self._is_tariff or self.case.demand.rows.weather):
            self.context.redraw()

    def _once_free(self, then: Callable[[], None]) -> None:
        """Typing is never dropped without a word."""
        self.say("")
        if not self.form or (self.form.typed in ({}, self._added[1]) and not self.form.complaints):
            return then()
        self._then = then
        ways = action("Apply and go on", "apply") + action("Discard and go on", "go-on")
        self.sync()
        self._asked.value = notice(f"“{self._words()}” has changes that are not applied.", [ways])
        return None

    def _go_on(self) -> None:
        self.say("")
        self._then()

    def _drop_typing(self) -> None:
        self.say("")
        self._open(self.form.head if self.form and self.form.head not in self.form.typed else None)

    def _addition_chosen(self, chosen: tuple[str, str] | None) -> None:
        self._once_free(partial(self._add, *chosen) if chosen else partial(self._open, None))

    def _add(self, section: str, entry: str) -> None:
        head = f"{section}.{NEW}"
        typed, words = from_catalogue(self.case, head, entry) if entry else ({head: {}}, [])
        self._added = (section, entry), typed
        self._open(head, typed)
        words.append("Replace them with a supplier's, then press Apply.")
        self._asked.value = notice("The catalogue's figures are illustrative.", map(text, words)) * bool(
            entry
        )

    def _apply(self, then: Callable[[], None] | None = None) -> None:
        if not (form := self.form):
            return None
        try:
            values = form.values()
        except InputError as error:
            return self.refuse("Nothing was changed.", error)
        sent, added = dict(form.typed), completed(self.case.spec, values)
        head = next(iter(values)) if form.head in sent else form.head
        held = f"{head}.max_size" not in values and added.get(f"{head}.max_size")

        def done() -> None:
            self.praise(
                "Applied.",
                *["It keeps its existing size until you give a capital cost for more."] * bool(held),
            )
            if form is self.form and head == form.head:
                form.typed = {key: value for key, value in form.typed.items() if sent.get(key, form) != value}
            elif form is self.form:
                self._open(head)
            if then:
                then()

        return self.change(Edit(values, lasting=True), done)

    def _delete(self) -> None:
        """The form closes at once, so that a second click finds nothing to remove."""
        if not (form := self.form):
            return
        spec, words = self.case.spec, self._words()
        users = users_of(spec, form.head.partition(".")[2]) if form.head.startswith("carriers.") else {}

        def remove() -> None:
            def done() -> None:
                lines = map(text, _went_with(spec, self.case.spec, form.head))
                self.praise(
                    f"“{words}” was removed.", *lines, action("Undo", "undo", label="Undo the removal")
                )

            self._open(None)
            self.change(Edit(dict.fromkeys([form.head, *users]), lasting=True), done)

        if users:
            self._then, named = remove, listed(dict.fromkeys(users.values()), 30)
            offer = f"{text(f'These would go with it: {named}.')} {action('Remove them all', 'go-on')}"
            self.praise(f"{words} is still in use, so it was not removed.", offer, kind="note")
        else:
            remove()


def _went_with(old: CaseSpec, new: CaseSpec, head: str) -> Iterator[str]:
    left = parts_of(new)
    if gone := [words for key, words in parts_of(old).items() if key not in left and key != head]:
        yield f"With it went {listed(f'“{words}”' for words in gone)}."
    if changed := [
        f"“{new.label(name)}”" for name, own in new.outages.items() if own != old.outages.get(name)
    ]:
        yield f"It is no longer part of {listed(changed)}."

"""The one builder of widgets from entries. A widget is made once for its key, and then only kept in step."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import ipywidgets as widgets

from robust_core.dashboard.forms.box import Box
from robust_core.dashboard.forms.entries import Entry, Item, Part, Press, Prose
from robust_core.dashboard.forms.fields import Choice, Flex, Labelled, Tick, button, mark
from robust_core.dashboard.markup import text, tip

Changed = Callable[[str, Any, Labelled], object]  # hears of a key, its new value and the control that gave it


class Fields(Flex):
    def __init__(self, changed: Changed, css: str = "rc-stack") -> None:
        super().__init__(css=css)
        self._changed = changed
        self._made: dict[tuple[str, str], Any] = {}
        self._items: dict[str, Item] = {}

    def show(self, items: Iterable[Item]) -> None:
        old, made = self._items, {}
        self._items = {item.key: item for item in items}
        for key, item in self._items.items():
            slot = key, item.control if isinstance(item, Entry) else type(item).__name__
            is_new = slot not in self._made
            made[slot] = widget = self._make(item) if is_new else self._made[slot]
            match item:
                case Prose():
                    widget.value = item.html
                case Part():
                    widget.show(item if item.title else item.items())
                case Entry(control="span" | "ticks"):
                    widget.show(item)
                case Entry():
                    if is_new or item != old[key]:
                        _fit(widget, item, None if is_new else old[key])
                    widget.show(item.value)
        self._made = made
        self.refill(made.values())

    def controls(self) -> Iterator[tuple[str, Labelled]]:
        """Each one that has been made, with its key."""
        for (key, _), widget in self._made.items():
            if isinstance(widget, Labelled):
                yield key, widget
            elif isinstance(widget, Fields | Fold):
                yield from widget.controls()

    def _make(self, item: Item) -> Any:
        match item:
            case Prose():
                return widgets.HTML()
            case Press():
                return button(item.words, lambda: self._items[item.key].act())  # type: ignore[union-attr]
            case Part():
                return (Fold if item.title else Fields)(self._changed, item.css)
            case Entry(control="span" | "ticks"):
                return (Span if item.control == "span" else Ticks)(self._changed)

        def changed(value: Any) -> None:
            self._changed(item.key, value, control)

        control: Labelled
        if item.control == "box":
            control = Box(
                item.name, item.value, changed, "", item.notation, blank=item.blank, reach=item.reach
            )
        elif item.control == "tick":
            control = Tick(item.name, bool(item.value), changed)
        else:
            control = Choice(item.name, item.offers, item.value, changed)
        return control


def _fit(control: Labelled, entry: Entry, old: Any) -> None:
    control.relabel(entry.name, entry.help, entry.notation.unit, entry.words, entry.after)
    for name in {*entry.css.split(), *(old.css.split() if old else ())}:
        mark(control, name, name in entry.css.split())
    if isinstance(control, Box):
        control.fit(entry.notation, entry.blank, entry.reach)
    elif isinstance(control, Choice):
        control.offer(entry.offers, entry.value)


class Fold(Flex):
    """A part that opens on request. Its content is built only then, which keeps the page quick to load."""

    def __init__(self, changed: Changed, css: str) -> None:
        self._title, self._body = (
            button("", lambda: self.unfold(not self._is_open), "rc-fold-title"),
            Fields(changed, f"{css} rc-fold-body"),
        )
        self._is_open = self._is_built = False
        super().__init__(self._title, self._body, css="rc-fold rc-field-row")

    def show(self, part: Part) -> None:
        self.part, self._title.description = part, part.title
        if self._is_built:
            self._body.show(part.items())

    def controls(self) -> Iterator[tuple[str, Labelled]]:
        return self._body.controls()

    def unfold(self, wanted: bool = True) -> None:
        self._is_open, self._is_built = wanted, True
        self.show(self.part)
        mark(self, "rc-open", wanted)


class Several(Fields):
    """One entry, whose value takes several controls."""

    css = ""

    def __init__(self, changed: Changed) -> None:
        super().__init__(lambda _, __, control: changed(self._entry.key, self._read(), control), self.css)

    def show(self, entry: Entry) -> None:  # type: ignore[override]
        self._entry = entry
        super().show(self._split(entry))

    def _split(self, entry: Entry) -> Iterable[Item]:
        raise NotImplementedError

    def _read(self) -> Any:
        raise NotImplementedError


class Ticks(Several):
    css = "rc-tools rc-ticks rc-field-row"

    def _split(self, entry: Entry) -> Iterator[Item]:
        yield Prose(
            entry.key, f'<span class="rc-label">{text(entry.words or entry.name)}{tip(entry.help)}</span>'
        )
        for words, name in entry.offers:
            ticked = name in (entry.value or ())
            yield Entry(f"{entry.key} {name}", f"{entry.name}: {words}", "tick", value=ticked, words=words)

    def _read(self) -> Any:
        pairs = zip(self._entry.offers, self.controls(), strict=True)
        return [name for (_, name), (_, tick) in pairs if tick.value] or None


class Span(Several):
    css = "rc-tools rc-span"

    def _split(self, entry: Entry) -> Iterator[Item]:
        owner = entry.name.removesuffix(entry.words or entry.name)
        for words, blank, value in zip(
            ("From", "Until"), ("00:00", "24:00"), entry.value or (None, None), strict=True
        ):
            own = {"key": f"{entry.key} {words}", "name": owner + words, "words": words, "blank": blank}
            yield replace(entry, control="box", value=value, **own)  # type: ignore[arg-type]

    def _read(self) -> Any:
        start, end = (box.shown for box in self.children)
        return None if start is None and end is None else [start or 0.0, 24.0 if end is None else end]

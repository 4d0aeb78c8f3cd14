"""Labelled controls. Each tells its owner only of the user's changes, never of those made by `show`."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Sequence
from html import escape
from typing import Any

import ipywidgets as widgets

from robust_core.dashboard.lanes import PAGE_LOCK
from robust_core.dashboard.markup import text, tip

Offers = Sequence[tuple[str, Any]]


class Showing(threading.local):
    showing = False


_guard = Showing()


def styled(widget: Any, *classes: str) -> Any:
    widget._dom_classes = (*widget._dom_classes, *filter(None, classes))
    return widget


def mark(widget: Any, name: str, on: bool) -> None:
    (widget.add_class if on else widget.remove_class)(name)


def hide(widget: Any, hidden: bool = True) -> None:
    mark(widget, "rc-gone", hidden)


def button(words: str, act: Callable[[], object], css: str = "", help: str = "") -> widgets.Button:
    made = widgets.Button(description=words, tooltip=help, _dom_classes=css.split())
    made.on_click(lambda _: act())
    return made


class Flex(widgets.Box):
    """A box laid out by style.css."""

    def __init__(self, *children: Any, css: str = "rc-stack") -> None:
        super().__init__(children, _dom_classes=css.split())

    def refill(self, children: Iterable[Any]) -> None:
        """Replace the children, and free those that leave."""
        old, self.children = self.children, tuple(children)  # type: ignore[has-type]
        for child in old:
            if child not in self.children:
                _close(child)


def _close(widget: Any) -> None:
    for part in (*getattr(widget, "children", ()), getattr(widget, "layout", 0), getattr(widget, "style", 0)):
        if part:
            _close(part)
    widget.close()


class Expander(Flex):
    """A section that opens on request. Its content is built only then, which keeps the page quick to load."""

    def __init__(self, title: str, build: Callable[[], Iterable[Any]]) -> None:
        self._build, self._body, self.is_open = build, Flex(css="rc-stack rc-fold-body"), False
        super().__init__(button(title, self.toggle, "rc-fold-title"), self._body, css="rc-fold")

    def toggle(self) -> None:
        self.is_open = not self.is_open
        if not self._body.children:
            self._body.refill(self._build())
        mark(self, "rc-open", self.is_open)


class Labelled(Flex):
    def __init__(
        self,
        name: str,
        control: Any,
        changed: Callable[[Any], object] | None,
        help: str,
        css: str,
        unit: str = "",
        words: str = "",  # shown in place of the name, where the place says the rest
    ) -> None:
        self.name, self.control, self._changed = name, control, changed
        units = f' <span class="rc-unit"><i>{text(unit)}</i>{tip(help)}</span>' if unit else tip(help)
        label = f'<span class="rc-name" data-name="{escape(name)}">{text(words or name)}</span>{units}'
        super().__init__(widgets.HTML(label, _dom_classes=["rc-label"]), control, css=f"rc-field {css}")
        self._listen(control, self._entered)

    @property
    def value(self) -> Any:
        return self.control.value

    def show(self, value: Any) -> None:
        self._quietly(self.control, value=value)

    def _entered(self, value: Any) -> None:
        if self._changed:
            self._changed(value)

    def _listen(self, control: Any, act: Callable[[Any], None]) -> None:
        def heard(change: Any) -> None:
            if not _guard.showing:
                with PAGE_LOCK:
                    act(change.new)

        control.observe(heard, "value")

    def _quietly(self, control: Any, **traits: Any) -> None:
        _guard.showing = True
        try:
            with control.hold_sync():
                for name, value in traits.items():
                    setattr(control, name, value)
        finally:
            _guard.showing = False


class TextBox(Labelled):
    def __init__(
        self,
        name: str,
        value: str = "",
        changed: Callable[[str], object] | None = None,
        help: str = "",
        blank: str = "",
    ) -> None:
        box = widgets.Text(value, continuous_update=False, placeholder=blank or "\u200b")
        super().__init__(name, box, changed, help, "rc-words")


class Tick(Labelled):
    def __init__(
        self,
        name: str,
        value: bool,
        changed: Callable[[bool], object] | None = None,
        help: str = "",
        words: str = "",
    ) -> None:
        super().__init__(name, widgets.Checkbox(value, indent=False), changed, help, "rc-tick", words=words)


class Choice(Labelled):
    def __init__(
        self,
        name: str,
        options: Offers = (),
        value: Any = None,
        changed: Callable[[Any], object] | None = None,
        help: str = "",
    ) -> None:
        self._values: list[Any] = []
        super().__init__(name, widgets.Dropdown(), changed, help, "rc-choice")
        self.offer(options, value)

    @property
    def value(self) -> Any:
        position = self.control.value
        return self._values[position] if position is not None and position < len(self._values) else None

    def show(self, value: Any) -> None:
        super().show(self._values.index(value) if value in self._values else 0 if self._values else None)

    def show_nothing(self) -> None:
        super().show(None)

    def offer(self, options: Offers, value: Any) -> None:
        """Where the value is not among the options, the first is taken."""
        # Positions stand for the values, since a dropdown takes None to mean that nothing is chosen.
        self._values = [option for _, option in options]
        numbered = tuple((label, position) for position, (label, _) in enumerate(options))
        if numbered != self.control.options:
            self._quietly(self.control, options=numbered)
            self._quietly(self.control, index=None)  # so that the browser hears of the index below
        self.show(value)

    def _entered(self, value: Any) -> None:
        super()._entered(None if value is None else self._values[value])


class Ticks(Flex):
    """Any number of a few choices."""

    def __init__(
        self,
        name: str,
        offers: Offers,
        chosen: Iterable[Any],
        help: str = "",
        changed: Callable[[bool], object] | None = None,
    ) -> None:
        self.name = name
        self._ticks = {
            value: Tick(f"{name}: {words}", value in chosen, changed, words=words) for words, value in offers
        }
        label = widgets.HTML(f"{text(name)}{tip(help)}", _dom_classes=["rc-label"])
        super().__init__(label, *self._ticks.values(), css="rc-tools rc-ticks rc-field-row")

    @property
    def value(self) -> list[Any]:
        return [value for value, tick in self._ticks.items() if tick.value]

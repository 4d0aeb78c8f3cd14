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
                close(child)


def close(widget: Any) -> None:
    for part in (*getattr(widget, "children", ()), getattr(widget, "layout", 0), getattr(widget, "style", 0)):
        if part:
            close(part)
    widget.close()


class Labelled(Flex):
    complaint = ""  # why what was entered is not in use
    nudged = False  # whether the last change was one step of a slider

    def __init__(
        self,
        name: str,
        control: Any,
        changed: Callable[[Any], object] | None,
        help: str,
        css: str,
        unit: str = "",
    ) -> None:
        self.control, self._changed = control, changed
        self._label = widgets.HTML(_dom_classes=["rc-label"])
        self.relabel(name, help, unit)
        super().__init__(self._label, control, css=f"rc-field {css}")
        self._listen(control, self._entered)

    def relabel(self, name: str, help: str, unit: str = "", words: str = "", after: str = "") -> None:
        """`words` are shown in place of the name, where the place says the rest. `after` is HTML."""
        self.name = name
        units = f' <span class="rc-unit"><i>{text(unit)}</i>{tip(help)}</span>' if unit else tip(help)
        named = f'<span class="rc-name" data-name="{escape(name)}">{text(words or name)}</span>'
        self._label.value = named + units + after

    def refuse(self, words: str) -> None:
        """What was entered is not taken. A control without text has none to keep."""

    def mend(self) -> None:
        """Drop any text that is wrong."""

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


class Tick(Labelled):
    def __init__(
        self, name: str, value: bool, changed: Callable[[bool], object] | None = None, help: str = ""
    ) -> None:
        super().__init__(name, widgets.Checkbox(value, indent=False), changed, help, "rc-tick")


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

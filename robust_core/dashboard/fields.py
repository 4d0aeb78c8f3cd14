"""Labelled controls. Each tells its owner only of the user's changes, never of those made by `show`."""

from __future__ import annotations

import math
import re
import threading
from collections.abc import Callable, Iterable, Sequence
from html import escape
from typing import Any

import ipywidgets as widgets

from robust_core.dashboard.lanes import PAGE_LOCK
from robust_core.dashboard.markup import text, tip
from robust_core.model.errors import InputError

Offers = Sequence[tuple[str, Any]]
Reach = Callable[[float], tuple[float, float, float]]  # a slider's ends and step, for a value


class Guard(threading.local):
    showing = False


_guard = Guard()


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
    ) -> None:
        self.name, self.control, self._changed = name, control, changed
        units = f' <span class="rc-unit"><i>{text(unit)}</i>{tip(help)}</span>' if unit else tip(help)
        label = f'<span class="rc-name" data-name="{escape(name)}">{text(name)}</span>{units}'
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


class Number(Labelled):
    """A box for a number, with a slider if `reach` is given. A share is typed and shown in per cent."""

    def __init__(
        self,
        name: str,
        value: float | None,
        changed: Callable[[float | None], object] | None = None,
        help: str = "",
        *,
        unit: str = "",
        limits: tuple[float, float] = (-math.inf, math.inf),
        exclusive: tuple[bool, bool] = (False, False),
        blank: str | None = None,  # what an empty box means; None if it may not be empty
        reach: Reach | None = None,
    ) -> None:
        self._scale, self._limits, self._exclusive = 100 if unit == "share" else 1, limits, exclusive
        self._blank, self._reach, self.shown, self._slider = blank, reach, value, None
        box = widgets.Text(self._written(value), continuous_update=False, placeholder=blank or "\u200b")
        super().__init__(name, box, changed, help, "rc-number", "%" if unit == "share" else unit)
        self._fault = widgets.HTML(_dom_classes=["rc-fault"]) if changed else None
        if reach and value is not None:
            low, high, step = reach(value)
            self._slider = widgets.FloatSlider(
                value, min=low, max=high, step=step, readout=False, continuous_update=False
            )
            self._listen(self._slider, self._slid)
        self.children = (*self.children, *filter(None, (self._slider, self._fault)))

    @property
    def value(self) -> float | None:
        """Raises InputError if what is typed is not allowed."""
        if self.control.value == self._written(self.shown) and self.shown is not None:
            return self.shown  # with all its digits
        typed = (
            self.control.value.replace("−", "-").strip().removesuffix("%" if self._scale > 1 else "").strip()
        )
        if not typed and self._blank is not None:
            return None
        if re.fullmatch(r"-?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", typed):
            typed = typed.replace(",", "")
        if not re.fullmatch(r"[-+]?(\d{1,30}\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", typed):
            raise InputError(f"{self.name}: type a number, such as 1500 or 0.25.")
        value, (low, high) = float(f"{float(typed) / self._scale:.15g}"), self._limits
        if value < low or (value == low and self._exclusive[0]):
            raise InputError(
                f"{self.name}: give {'more than' if self._exclusive[0] else 'at least'} {self._written(low)}."
            )
        if value > high or (value == high and self._exclusive[1]):
            raise InputError(
                f"{self.name}: give {'less than' if self._exclusive[1] else 'at most'} {self._written(high)}."
            )
        return value

    def show(self, value: float | None) -> None:
        if value != self.shown or (self._fault and self._fault.value):  # else the user may be typing
            self.restore(value)

    def restore(self, value: float | None) -> None:
        self.shown = value
        super().show(self._written(value))
        self._move_slider(value)
        self._complain("")

    def _entered(self, value: Any) -> None:
        try:
            number = self.value
        except InputError as error:
            kept = f" Still using {self._written(self.shown)}." if self.shown is not None else ""
            self._complain(f"{str(error).removeprefix(f'{self.name}: ').capitalize()}{kept}")
        else:
            self.restore(number)
            super()._entered(number)

    def _slid(self, position: float) -> None:
        self.shown = float(f"{position:.12g}")
        super().show(self._written(self.shown))
        self._complain("")
        super()._entered(self.shown)

    def _move_slider(self, value: float | None) -> None:
        """A value far off the slider's scale, such as a price in another currency, gives it a new one."""
        if not (slider := self._slider) or not self._reach or value is None:
            return
        if value and not (slider.min <= value <= slider.max and abs(value) > slider.max / 20):
            low, high, step = self._reach(value)
            self._quietly(slider, min=low, max=high, step=step)
        self._quietly(slider, value=value)

    def _complain(self, words: str) -> None:
        if self._fault:
            self._fault.value = f'<span role="alert">{text(words)}</span>' if words else ""

    def _written(self, value: float | None) -> str:
        return "" if value is None else f"{value * self._scale:,.10g}"

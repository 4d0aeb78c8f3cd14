"""A box for a number, typed as people anywhere type one."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import ipywidgets as widgets

from robust_core.cases import Input, number_readings
from robust_core.cases.measures import Customary
from robust_core.dashboard.fields import Flex, Labelled, button
from robust_core.dashboard.lanes import PAGE_LOCK
from robust_core.dashboard.markup import text
from robust_core.model.errors import InputError

Reach = Callable[[float], tuple[float, float, float]]  # a slider's ends and step, for a value

PER_CENT = Customary("%", 100.0)
_PLURAL = re.compile(r"(/(?:ton|therm|ton-hour))s\b")
THOUSANDS = "\u202f"  # a narrow space, since a comma is a decimal mark to half the world


class Number(Labelled):
    """With a slider if `reach` is given. A share is typed and shown in per cent."""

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
        customary: Customary | None = None,
        digits: int = 6,  # that are shown; the value keeps all of its own
        words: str = "",
    ) -> None:
        self._form = customary or (PER_CENT if unit == "share" else Customary(_PLURAL.sub(r"\1", unit), 1.0))
        self._limits, self._exclusive, self._digits = limits, exclusive, digits
        self._blank, self._reach, self.shown, self._slider = blank, reach, value, None
        self._fault: Flex | None = None
        box = widgets.Text(self.written(value), continuous_update=False, placeholder=blank or "\u200b")
        super().__init__(name, box, changed, help, "rc-number", self._form.unit, words)
        if reach and value is not None:
            low, high, step = reach(value)
            self._slider = widgets.FloatSlider(
                value, min=low, max=high, step=step, readout=False, continuous_update=False
            )
            self._listen(self._slider, self._slid)
            self.children = (*self.children, self._slider)

    @classmethod
    def of(cls, entry: Input, name: str, changed: Callable[[float | None], object], **more: Any) -> Number:
        rules: dict[str, Any] = {
            key: getattr(entry, key) for key in ("value", "unit", "limits", "exclusive", "customary")
        }
        return cls(
            name,
            changed=changed,
            **{"help": entry.meaning, "digits": 4 if entry.illustrative else 6, **rules, **more},
        )

    @property
    def value(self) -> float | None:
        """Raises InputError if what is typed is not allowed, or could be either of two numbers."""
        meanings, complaint = self._meanings()
        if complaint:
            raise InputError(f"{self.name}: {complaint[0].lower()}{complaint[1:]}")
        return meanings[0]

    def show(self, value: float | None) -> None:
        """What the user is typing is left alone, and so is a question with its buttons."""
        if value != self.shown or (self._fault and len(self._fault.children) == 1):
            self.restore(value)

    def restore(self, value: float | None) -> None:
        self.shown = value
        super().show(self.written(value))
        self._move_slider(value)
        self._complain("")

    def written(self, value: float | None) -> str:
        if value is None:
            return ""
        shown = self._form.shown(value)
        digits = max(self._digits, len(f"{shown:.0f}"))
        return (f"{shown:,.{digits}g}" if abs(shown) >= 1e4 else f"{shown:.{digits}g}").replace(
            ",", THOUSANDS
        )

    def _meanings(self) -> tuple[list[float | None], str]:
        """The allowed values that the text could mean, and a complaint unless there is just one."""
        if self.control.value == self.written(self.shown) and self.shown is not None:
            return [self.shown], ""
        typed = self.control.value.strip().removesuffix("%" if self._form is PER_CENT else "")
        if not typed and self._blank is not None:
            return [None], ""
        values = [float(f"{self._form.stored(number):.15g}") for number in number_readings(typed)]
        allowed: list[Any] = [value for value in values if not self._beyond(value)]
        if len(allowed) == 2:
            return allowed, f"That could be {' or '.join(map(self.written, allowed))}. Which is it?"
        return allowed, "" if allowed else self._beyond(
            values[0]
        ) if values else "Type a number, such as 1500 or 0.25."

    def _beyond(self, value: float) -> str:
        (low, high), (above, below) = self._limits, self._exclusive
        if value < low or (value == low and above):
            return f"Give {'more than' if above else 'at least'} {self.written(low)}."
        if value > high or (value == high and below):
            return f"Give {'less than' if below else 'at most'} {self.written(high)}."
        return ""

    def _entered(self, value: Any) -> None:
        meanings, complaint = self._meanings()
        if complaint:
            in_use = self._changed and self.shown is not None
            self._complain(complaint + f" Still using {self.written(self.shown)}." * bool(in_use), meanings)
        else:
            self._take(meanings[0])

    def _take(self, value: float | None) -> None:
        with PAGE_LOCK:
            self._digits = max(self._digits, 6)  # an illustrative figure is shown with fewer
            self.restore(value)
            super()._entered(value)

    def _slid(self, position: float) -> None:
        self.shown = float(f"{position:.12g}")
        super().show(self.written(self.shown))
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

    def _complain(self, words: str, choices: Any = ()) -> None:
        if words and not self._fault:  # made only when needed, since each widget slows the page's opening
            self._fault = Flex(css="rc-tools rc-fault")
            self.children = (*self.children, self._fault)
        if self._fault:
            said = [widgets.HTML(f'<span role="alert">{text(words)}</span>')] if words else []
            self._fault.refill([*said, *(button(self.written(c), partial(self._take, c)) for c in choices)])

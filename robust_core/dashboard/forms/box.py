"""A box in which a value is typed. Text that is wrong stays in it, with the complaint, until it is mended."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import ipywidgets as widgets

from robust_core.dashboard.forms.fields import Flex, Labelled, button
from robust_core.dashboard.forms.notation import Figures, Notation, Text
from robust_core.dashboard.lanes import PAGE_LOCK
from robust_core.dashboard.markup import text
from robust_core.model.errors import InputError

Reach = Callable[[float], tuple[float, float, float]]  # a slider's ends and step, for a value
WORDS = Text()


class Box(Labelled):
    """With a slider if `reach` is given."""

    def __init__(
        self,
        name: str,
        value: Any = None,
        changed: Callable[[Any], object] | None = None,
        help: str = "",
        notation: Notation = WORDS,
        *,
        blank: str | None = "",  # what an empty box means; None if it may not be empty
        reach: Reach | None = None,
    ) -> None:
        self.notation, self._blank, self._reach = notation, blank, reach
        self.shown = self._before = value  # the value in use, whatever the text
        self._slider: widgets.FloatSlider | None = None
        self._fault: Flex | None = None
        box = widgets.Text(self._written(value), continuous_update=False, placeholder=blank or "\u200b")
        css = "rc-number" if isinstance(notation, Figures) else "rc-words"
        super().__init__(name, box, changed, help, css, notation.unit)
        self._move_slider(value)

    @property
    def value(self) -> Any:
        """Raises InputError if what is typed is not allowed, or could be either of two values."""
        if self.complaint:
            raise InputError(f"{self.name}: {self.complaint[0].lower()}{self.complaint[1:]}")
        return self.shown

    def fit(self, notation: Notation, blank: str | None, reach: Reach | None = None) -> None:
        renewed = notation != self.notation
        self.notation, self._blank, self._reach = notation, blank, reach
        self.control.placeholder = blank or "\u200b"
        if renewed and not self.complaint:
            self.restore(self.shown)

    def show(self, value: Any) -> None:
        """While the value is the same, what the user is typing is left alone."""
        if value != self.shown:
            self.restore(value)

    def restore(self, value: Any) -> None:
        self.shown = value
        super().show(self._written(value))
        self._move_slider(value)
        self._complain("")

    def mend(self) -> None:
        self.restore(self.shown)

    def refuse(self, words: str) -> None:
        self.shown = self._before
        self._move_slider(self.shown)
        self._complain(words)

    def _written(self, value: Any) -> str:
        return "" if value is None else self.notation.written(value)

    def _readings(self, typed: str) -> list[Any]:
        if typed == self._written(self.shown) and self.shown is not None:
            return [self.shown]
        if not typed.strip() and self._blank is not None:
            return [None]
        return self.notation.readings(typed.strip())

    def _entered(self, value: Any) -> None:
        try:
            readings = self._readings(value)
        except InputError as error:
            return self._complain(str(error))
        if len(readings) == 1:
            return self._take(readings[0])
        either = " or ".join(map(self._written, readings))
        return self._complain(f"That could be {either}. Which is it?", readings)

    def _take(self, value: Any, nudged: bool = False) -> None:
        with PAGE_LOCK:
            self._before, self.nudged = self.shown, nudged
            self.restore(value)
            super()._entered(value)

    def _slid(self, position: float) -> None:
        assert self._slider
        reach, self._reach = self._reach, None  # the scale never changes under the user's hand
        self._take(float(f"{position:.12g}"), abs(position - (self.shown or 0)) < 1.5 * self._slider.step)
        self._reach = reach

    def _move_slider(self, value: float | None) -> None:
        """A value far off the slider's scale, such as a price in another currency, gives it a new one."""
        if not self._reach or value is None:
            return
        if not (slider := self._slider):
            low, high, step = self._reach(value)
            self._slider = widgets.FloatSlider(
                value, min=low, max=high, step=step, readout=False, continuous_update=False
            )
            self._listen(self._slider, self._slid)
            self.children = (*self.children, self._slider)
            return
        if value and not (slider.min <= value <= slider.max and abs(value) > slider.max / 20):
            low, high, step = self._reach(value)
            self._quietly(slider, min=min(low, slider.min))  # so that the ends never cross
            self._quietly(slider, max=high, min=low, step=step)
        self._quietly(slider, value=value)

    def _complain(self, words: str, choices: Any = ()) -> None:
        self.complaint = words
        if words and not self._fault:  # made only when needed, since each widget slows the page's opening
            self._fault = Flex(css="rc-tools rc-fault")
            self.children = (*self.children, self._fault)
        if self._fault:
            still = f" Still using {self._written(self.shown)}." * (self.shown is not None)
            said = [widgets.HTML(f'<span role="alert">{text(words + still)}</span>')] if words else []
            self._fault.refill([*said, *(button(self._written(c), partial(self._take, c)) for c in choices)])

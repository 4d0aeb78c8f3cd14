"""A swept key as the x axis of a figure."""

from __future__ import annotations

from collections.abc import Iterable
from numbers import Real
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from robust_core.figures.frame import LegendEntry, inches, label, line_entry, number_ticks, word_ticks
from robust_core.figures.lettering import MUTED, fitted
from robust_core.model.case import Case
from robust_core.presentation import inputs

CURRENT: dict[str, Any] = {"color": MUTED, "linewidth": 1.0, "dashes": (2, 2)}

Limits = tuple[float, float] | None


class KeyAxis:
    """Numbers lie at their values. Anything else, such as the names of files, is evenly spaced."""

    def __init__(
        self, case: Case, key: str, values: Iterable[Any], current: Any = None, limits: Limits = None
    ) -> None:
        values = list(values)
        self.numeric = all(isinstance(value, Real) and not isinstance(value, bool) for value in values)
        self.names = list(dict.fromkeys(map(str, values)))
        self.title, self.share = inputs.key_title(case, key), inputs.key_unit(case, key) == "share"
        self.key, self.limits = key, limits
        known = isinstance(current, Real) if self.numeric else str(current) in self.names
        self.current = current if known else None

    def place(self, value: Any) -> float:
        return float(value) if self.numeric else self.names.index(str(value))

    def words(self, value: Any) -> str:
        return inputs.value_words(value, self.share) if self.numeric else str(value)

    @property
    def legend(self) -> list[LegendEntry]:
        return [] if self.current is None else [line_entry(f"Now: {self.words(self.current)}", **CURRENT)]

    def mark(self, axes: Axes, *, labelled: bool = True) -> None:
        if self.current is not None:
            axes.axvline(self.place(self.current), zorder=1.5, **CURRENT)
        if self.numeric:
            number_ticks(axes.xaxis, 8)
            axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: self.words(round(value, 12))))
            if self.limits and self.limits[0] != self.limits[1]:
                ends = [*self.limits, *([] if self.current is None else [self.current])]
                margin = 0.02 * (max(ends) - min(ends))
                axes.set_xlim(min(ends) - margin, max(ends) + margin)
        else:
            room = inches(axes)[0] / len(self.names) - 0.05
            word_ticks(axes.xaxis, range(len(self.names)), [fitted(name, room, 8.5) for name in self.names])
            axes.set_xlim(-0.5, len(self.names) - 0.5)
        axes.xaxis.set_tick_params(labelbottom=labelled)
        label(axes, x=self.title if labelled else "")

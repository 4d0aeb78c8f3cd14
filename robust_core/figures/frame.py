"""The frame that all figures share: title, legend, panels and footnote, each in its own space.

The layout is worked out in inches before anything is drawn, since constrained layout would slow a slider
(benchmarks/drawing.py).
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from math import ceil
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import Affine2D

from robust_core.figures.lettering import FAMILY, MUTED, SIZE, fitted, lettered, width
from robust_core.figures.output import NotebookFigure
from robust_core.figures.palette import RULE
from robust_core.model.case import Case
from robust_core.presentation import wording

WIDTH, EDGE, FOOT = 9.0, 0.15, 0.5  # inches
LEGEND: dict[str, Any] = {"loc": "upper left", "frameon": False, "fontsize": SIZE, "borderpad": 0}

LegendEntry = tuple[str, Artist]  # of a legend


class Frame:
    """A figure with `body` inches free between its legend and its footnote."""

    def __init__(
        self,
        title: str,
        cases: Iterable[Case],
        body: float,
        *,
        legend: Sequence[LegendEntry] = (),
        note: str = "",
        wide: float = WIDTH,
    ) -> None:
        room = wide - 2 * EDGE
        title = fitted(title, room, 11, lines=2, bold=True)
        note = fitted(" ".join([*wording.caveats(*cases), note]), 0.97 * room, 8, lines=3)
        names = [fitted(name, room / 2 - 0.65) for name, _ in legend]
        widths = [width(name) + 0.62 for name in names] or [room]
        columns = len(widths) if sum(widths) <= room else int(room / max(widths))
        below_title = 0.16 + 0.2 * len(title.split("\n"))
        self.wide = wide
        self.bottom = 0.08 + (0.15 * len(note.split("\n")) + 0.04 if note else 0.0)
        self.top = self.bottom + body
        self.tall = self.top + below_title + 0.205 * ceil(len(names) / columns) + 0.07
        self.figure = NotebookFigure((wide, self.tall), dpi=100, facecolor="white")
        self.figure.set_layout_engine("none")
        self.inches = Affine2D().scale(1 / wide, 1 / self.tall) + self.figure.transFigure
        heading = lettered(title, 11, ha="left", va="top", fontweight="bold")
        self.figure.suptitle(title, x=EDGE / wide, y=1 - 0.11 / self.tall, **heading)
        if note:
            self.write(EDGE, 0.08, note, 8, color=MUTED, va="bottom")
        if legend:
            drawn = self.figure.legend(
                [handle for _, handle in legend],
                ["-"] * len(names),  # matplotlib drops a label that starts with an underscore
                bbox_to_anchor=(EDGE / wide, 1 - below_title / self.tall),
                ncols=columns,
                **LEGEND,
            )
            for text, name in zip(drawn.get_texts(), names, strict=True):
                text.set(text=name, **lettered(name))

    def write(self, x: float, y: float, text: str, size: float = SIZE, **style: Any) -> None:
        self.figure.text(x, y, text, transform=self.inches, **lettered(text, size, **style))

    def panels(
        self,
        count: int = 1,
        columns: int = 1,
        *,
        shares: Sequence[float] | None = None,
        head: float = 0.08,
        left: float = 0.95,
        right: float = 0.3,
        between: float = 0.9,
    ) -> list[Axes]:
        """Axes row by row. `shares` are the rows' heights, and `head` the space above each for a title."""
        shares = shares or [1.0] * ceil(count / columns)
        spacing = 0.12 if columns == 1 else FOOT
        free = self.top - self.bottom - FOOT - head * len(shares) - spacing * (len(shares) - 1)
        across = (self.wide - left - right - between * (columns - 1)) / columns
        made, top = [], self.top
        for share in shares:
            height = free * share / sum(shares)
            top -= head + height
            made += [(left + (across + between) * column, top, across, height) for column in range(columns)]
            top -= spacing
        return [self.axes(*box) for box in made[:count]]

    def axes(self, x: float, y: float, across: float, height: float) -> Axes:
        box = (x / self.wide, y / self.tall, across / self.wide, height / self.tall)
        axes = self.figure.add_axes(box, facecolor="white", axisbelow=True)
        axes.spines[["top", "right", "left"]].set_visible(False)
        axes.spines["bottom"].set_color(MUTED)
        ticks: dict[str, Any] = {"labelsize": 8.5, "colors": MUTED, "labelfontfamily": FAMILY}
        axes.xaxis.set_tick_params(length=3, gridOn=False, **ticks)
        axes.yaxis.set_tick_params(length=0, gridOn=True, grid_color=RULE, grid_linewidth=0.5, **ticks)
        number_ticks(axes.yaxis, max(2, min(6, int(height / 0.22))))
        # Left to itself, matplotlib measures every tick to place these.
        axes.xaxis.set_label_coords(0.5, -0.28 / height)
        axes.yaxis.set_label_coords(-0.68 / across, 0.5)
        axes.set_title("", y=1.0)
        for axis in (axes.xaxis, axes.yaxis):
            vars(axis)["draw"] = partial(_draw_axis, axis)
        return axes


def _draw_axis(axis: Axis, renderer: Any) -> None:
    """Ticks that look alike are one tick drawn in each place. Making them all takes a third of a drawing."""
    formatter, (tick, *others) = axis.get_major_formatter(), axis.majorTicks
    if (
        others
        or len(axis.get_minorticklocs())
        or not (axis.get_visible() and isinstance(formatter, FuncFormatter))
    ):
        type(axis).draw(axis, renderer)
        return
    places, (low, high) = axis.get_majorticklocs(), sorted(axis.get_view_interval())
    for place, words in zip(places, formatter.format_ticks(list(places)), strict=True):
        if abs(place - (low + high) / 2) <= (0.5 + 1e-9) * (high - low):
            tick.update_position(place)
            tick.label1.set_text(words)
            tick.label2.set_text(words)
            tick.draw(renderer)
    axis.label.draw(renderer)


def words_only(title: str, message: str, *cases: Case, body: float = 1.0) -> Figure:
    """Words in place of a picture, where there is nothing to draw."""
    frame = Frame(title, cases, body)
    frame.write(WIDTH / 2, frame.bottom + body / 2, message, 10, ha="center", va="center")
    return frame.figure


def inches(axes: Axes) -> tuple[float, float]:
    return axes.bbox.width / axes.figure.dpi, axes.bbox.height / axes.figure.dpi


def label(axes: Axes, *, x: str = "", y: str = "", title: str = "") -> None:
    """Call it once the limits are set."""
    across, height = inches(axes)
    if x:
        x = fitted(x, across + 0.4)
        axes.set_xlabel(x, **lettered(x))
    if y:
        if across < 4:  # beside another panel, it must be plain whose label this is
            ticks = max(width(wording.plain(tick), 8.5) for tick in axes.yaxis.get_majorticklocs())
            axes.yaxis.set_label_coords(-(ticks + 0.12) / across, 0.5)
        y = fitted(y, height + 0.25, lines=2)
        axes.set_ylabel(y, **lettered(y, va="center" if "\n" in y else "bottom"))
    if title:
        title = fitted(title, across, 9.5, bold=True)
        axes.set_title(title, loc="left", y=1.0, pad=5, **lettered(title, 9.5, fontweight="bold"))


def number_ticks(axis: Axis, most: int) -> None:
    axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: wording.plain(value)))


def word_ticks(axis: Axis, places: Sequence[float], words: Sequence[str], size: float = 8.5) -> None:
    axis.set_ticks(places, words, **lettered("".join(words), size))


def line_entry(name: str, **style: Any) -> LegendEntry:
    return name, Line2D([], [], **style)


def patch_entry(name: str, colour: str, hatch: str | None = None) -> LegendEntry:
    return name, Patch(facecolor=colour, hatch=hatch, edgecolor="white", linewidth=0)

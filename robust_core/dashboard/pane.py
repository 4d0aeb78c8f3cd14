"""A view's results, as one piece of HTML. It is replaced whole, so two settings can never share it."""

from __future__ import annotations

import base64
import re
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING

import ipywidgets as widgets

from robust_core import figures
from robust_core.dashboard.forms.fields import mark
from robust_core.dashboard.lanes import PAGE_LOCK, Task
from robust_core.dashboard.markup import action, text, tip
from robust_core.presentation.result_table import ResultTable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DRAWING_SHARE = 0.3  # of the time, at most, while points are still coming in
WORTH_DRAWING_SECONDS = 1.0  # of work left; with less, the finished figure comes sooner without
PLAIN_DPI, FINE_DPI = 96, 130  # at which a figure fills its place on a plain screen; and on any finer one


@dataclass(eq=False)
class Picture:
    title: str  # for its file and for screen readers; the figure bears its own
    make: Callable[[], Figure] | None  # None while there is nothing to draw yet
    caption: str = ""
    help: str = ""
    address: str = ""  # of the image, once it is drawn
    spots: Mapping[str, str] = field(
        default_factory=dict
    )  # buttons, by the annotations on whose points they lie
    overlay: str = ""  # those in their places, once it is drawn


@dataclass(eq=False)
class TableCard:
    title: str
    table: ResultTable
    help: str = ""
    folded: bool = False


class Group:
    """Blocks laid out together by a class of style.css."""

    def __init__(self, css: str, *blocks: Part) -> None:
        self.css, self.blocks = css, blocks


Part = str | Picture | TableCard | Group


class Pane(widgets.HTML):
    def __init__(self, pixel_ratio: Callable[[], float]) -> None:
        super().__init__(_dom_classes=["rc-sheet"])
        self._pixel_ratio = pixel_ratio
        self._shapes: dict[str, tuple[float, float]] = {}  # so that a picture's place is kept for it
        self._next_draw = 0.0
        self.exports: dict[str, Picture | TableCard] = {}
        self.current = True  # false while a task draws a result that is already known to be out of date

    def show(self, task: Task, *blocks: Part, first: int = 1) -> None:
        """Put the blocks up with their `first` pictures, then each other picture as it is drawn."""
        waiting = [
            part for part in _parts(blocks) if isinstance(part, Picture) and part.make and not part.address
        ]
        began = time.monotonic()
        for picture in waiting[:first]:
            self._draw(task, picture)
        self._publish(task, blocks)
        for picture in waiting[first:]:
            self._draw(task, picture)
            self._publish(task, blocks)
        ended = time.monotonic()
        self._next_draw = began + (ended - began) / DRAWING_SHARE

    @property
    def rested(self) -> bool:
        """Whether drawing has taken no more than its share of the time."""
        return time.monotonic() >= self._next_draw

    def due(self, task: Task) -> bool:
        """Whether to draw the points so far. Not if they are coming in faster than they can be drawn."""
        spent = time.monotonic() - task.began
        left = min(spent * (1 / task.share - 1), 4 * spent) if task.share else spent
        return self.rested and left >= WORTH_DRAWING_SECONDS

    def fade(self) -> None:
        mark(self, "rc-stale", True)

    def clear(self) -> None:
        self.value, self.exports = "", {}

    def _draw(self, task: Task, picture: Picture) -> None:
        task.check()
        assert picture.make
        figure = picture.make()
        task.check()
        image = figures.to_bytes(figure, "png", dpi=PLAIN_DPI if self._pixel_ratio() <= 1 else FINE_DPI)
        picture.address = f"data:image/png;base64,{base64.b64encode(image).decode()}"
        self._shapes[picture.title] = figure.get_figwidth(), figure.get_figheight()
        picture.overlay = "".join(_placed(figure, picture.spots))

    def _publish(self, task: Task, blocks: tuple[Part, ...]) -> None:
        html = "".join(map(self._html, blocks))
        with PAGE_LOCK, self.hold_sync():
            task.check()
            self.value = html
            self.exports = {part.title: part for part in _parts(blocks)}
            mark(self, "rc-stale", not self.current)

    def _html(self, block: Part) -> str:
        if isinstance(block, Group):
            return f'<div class="{block.css}">{"".join(map(self._html, block.blocks))}</div>'
        if isinstance(block, TableCard):
            return _table(block)
        return self._picture(block) if isinstance(block, Picture) else block

    def _picture(self, picture: Picture) -> str:
        width, height = self._shapes.get(picture.title, (9, 3.6))
        shape = f'style="aspect-ratio: {width:.3f} / {height:.3f}"'
        if picture.address:
            image = f'<img src="{picture.address}" alt="{escape(picture.title)}" decoding="sync" {shape}>'
        else:
            image = f'<div class="rc-awaited" {shape}></div>'
        if picture.overlay:
            image = f'<div class="rc-spots">{image}{picture.overlay}</div>'
        links = _links(picture.title, "png", "svg") if picture.address else ""
        corner = f'<span class="rc-corner">{links}{tip(picture.help)}</span>'
        return f'<figure class="rc-card">{image}{_caption(picture.caption)}{corner}</figure>'


def _parts(blocks: tuple[Part, ...]) -> Iterator[Picture | TableCard]:
    for block in blocks:
        if isinstance(block, Group):
            yield from _parts(block.blocks)
        elif not isinstance(block, str):
            yield block


def _placed(figure: Figure, spots: Mapping[str, str]) -> Iterator[str]:
    for axes in figure.axes if spots else ():
        for note in (each for each in axes.texts if each.get_text() in spots):
            x, y = (axes.transData + figure.transFigure.inverted()).transform(note.xy)  # type: ignore[attr-defined]
            yield f'<span style="left: {x:.2%}; bottom: {y:.2%}">{spots[note.get_text()]}</span>'


def _caption(words: str) -> str:
    return f'<p class="rc-caption">{text(words)}</p>' if words else ""


def _links(title: str, *kinds: str) -> str:
    return "".join(action(k.upper(), "export", f"{k} {title}", f"{title} as {k.upper()}") for k in kinds)


def _table(card: TableCard) -> str:
    headers, values = card.table.cells("text")
    cells = [[cell.text or "" for cell in row] for row in values]
    sides = [
        ' class="rc-right"' * (position > 0 and any(re.match(r"[-+−]?\d", row[position]) for row in cells))
        for position in range(len(headers))
    ]
    head = "".join(f"<th{side}>{text(name)}</th>" for side, name in zip(sides, headers, strict=True))
    rows = "".join(
        f"<tr>{''.join(f'<td{side}>{text(cell)}</td>' for side, cell in zip(sides, row, strict=True))}</tr>"
        for row in cells
    )
    grid = f'<div class="rc-scroll"><table><thead><tr>{head}</tr></thead><tbody>{rows}</tbody></table></div>'
    grid += _caption(card.table.caption)
    links = _links(card.title, "csv")
    if card.folded:
        title = f'data-name="{escape(card.title)}"><summary>{text(card.title)}</summary>'
        return f'<details class="rc-card rc-wide" {title}{grid}{links}</details>'
    header = f"<header><h3>{text(card.title)}{tip(card.help)}</h3>{links}</header>"
    return f'<section class="rc-card">{header}{grid}</section>'

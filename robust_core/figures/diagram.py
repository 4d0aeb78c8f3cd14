"""The plant as a diagram, with its sizes (Fig. 3)."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from robust_core.figures.diagram_places import Box, Places, lay_out
from robust_core.figures.frame import EDGE, WIDTH, Frame, words_only
from robust_core.figures.lettering import INK, MUTED, carrier_name, fitted, item_name, width
from robust_core.figures.palette import looks, tint
from robust_core.model.case import Case
from robust_core.model.results import Design
from robust_core.presentation import wording

LEAST_GAP, WIDEST_BOX, LINK, TEXT_LINE = 1.6, 1.75, 0.2, 0.148  # inches
HEAD, FOOT = 0.32, 0.72  # for the carriers' names, and for their demands
FAINT, FAINT_TEXT, PIPE, SHORT = "#c4c8cf", "#80868f", "#8a93a1", "#b3261e"

Point = tuple[float, float]


def plant_diagram(design: Design | Case) -> Figure:
    """What is bought, converted and supplied. A design adds its sizes, with unbought items faint."""
    case = design.case if isinstance(design, Design) else design
    result = design if isinstance(design, Design) else None
    layout = lay_out(case)
    if not layout.nodes:
        return words_only(wording.title(case), "This plant has no equipment.", case)
    count = len(layout.lines)
    first = 0.0 if any(node.gap == 0 for node in layout.nodes) else 0.5
    gaps = count - first + (1.0 if any(node.gap == count for node in layout.nodes) else 0.42)
    wide = max(WIDTH, gaps * LEAST_GAP + 2 * EDGE)
    pitch = (wide - 2 * EDGE) / gaps
    box = min(WIDEST_BOX, pitch - 2 * LINK)
    words = {node.activity: _words(case, result, node.activity, box - 0.2) for node in layout.nodes}
    tall = TEXT_LINE * max(sum(text.count("\n") + 1 for text in each.lines) for each in words.values()) + 0.14
    rows = max(node.row for node in layout.nodes) + 1
    notes = [
        f"Sizes are rated outputs{', or what a store holds' * bool(case.spec.stores)}." if result else ""
    ]
    notes.append("Own use by pumps, fans and the like is counted but not drawn." * layout.own_use_hidden)
    title = wording.title(case)
    if result:
        title += ": the given design" if result.evaluated else ": what to build"
        title += {"optimal": "", "bounded": " (the best found)"}.get(result.status, " (not proved)")
    frame = Frame(title, [case], HEAD + rows * (tall + 0.13) + FOOT, note=" ".join(notes), wide=wide)
    drawing = _Drawing(frame, EDGE + (1 - first) * pitch, pitch, box, tall)
    look = looks(case)
    for node in layout.nodes:
        drawing.activity(node, words[node.activity], look[node.activity].colour)
    drawing.carriers(case, layout, result)
    drawing.finish()
    return frame.figure


@dataclass(frozen=True)
class _Words:
    name: str
    size: str = ""
    remark: str = ""
    faint: bool = False

    @property
    def lines(self) -> list[str]:
        return [text for text in (self.name, self.size, self.remark) if text]


def _words(case: Case, design: Design | None, activity: str, room: float) -> _Words:
    plant = case.plant
    kind = "store" if activity in case.spec.stores else plant.kinds[plant.activities.index(activity)]
    name = "Surplus dumped" if kind == "dump" else fitted(item_name(case, activity), room, 8.5, lines=3)
    if design is None or kind == "dump":
        return _Words(name)
    if activity not in plant.items:
        return _Words(name, remark="sold, no limit" if kind == "sale" else "bought as needed")
    size, existing = design.capacities[activity], plant.existing[plant.items.index(activity)]
    if wording.size(size) == "0":
        return _Words(name, remark="not bought" if kind in ("device", "store") else "none", faint=True)
    remark = "sold, at most" if kind == "sale" else "bought, at most" * wording.is_cap(case, activity)
    if existing:
        remark = "all existing" if size <= existing * (1 + 1e-9) else f"{wording.size(existing)} existing"
    text = fitted(wording.item_size(case, activity, size), room, 8, lines=2, bold=True)
    return _Words(name, text, fitted(remark, room, 8))


@dataclass
class _Drawing:
    """Shapes are gathered and drawn as a few collections, which is far quicker than one artist for each."""

    frame: Frame
    origin: float  # of the first line
    pitch: float
    box: float
    tall: float
    pipes: list[list[Point]] = field(default_factory=list)
    bridges: list[list[Point]] = field(default_factory=list)
    links: list[tuple[list[Point], str, bool]] = field(default_factory=list)
    shapes: list[tuple[list[Point], str, str, bool]] = field(default_factory=list)  # fill, edge, dashed
    lowest: dict[int, float] = field(default_factory=dict)

    def x(self, line: float) -> float:
        return self.origin + line * self.pitch

    def activity(self, node: Box, words: _Words, colour: str) -> None:
        x, y = self.x(node.gap - 0.5), self.frame.top - HEAD - (node.row + 0.5) * (self.tall + 0.13)
        colour = FAINT if words.faint else colour
        ends = [(line, False) for line in node.takes] + [(line, True) for line in node.gives]
        for side in (-1, 1):
            here = sorted(end for end in ends if (end[0] >= node.gap) == (side > 0))
            for number, (line, gives) in enumerate(here):
                level = y - (number - (len(here) - 1) / 2) * min(0.22, self.tall / len(here))
                # Off the middle, so that one box's arrow does not seem to run on into the next box.
                level += (0.06 if gives else -0.06) * (len(here) == 1)
                self._link(x + side * self.box / 2, line, level, gives, colour, words.faint)
        fill = "white" if words.faint else tint(colour, 0.14)
        self.shapes.append((_rectangle(x, y, self.box, self.tall), fill, colour, words.faint))
        if not words.faint:
            stripe = _rectangle(x - self.box / 2 + 0.03, y, 0.06, self.tall)
            self.shapes.append((stripe, colour, colour, False))
        top = y + TEXT_LINE * sum(text.count("\n") + 1 for text in words.lines) / 2
        size = min(9.5, 9.5 * (self.box - 0.14) / (width(words.size, 9.5, bold=True) or 1))
        ink, muted = (FAINT_TEXT, FAINT_TEXT) if words.faint else (INK, MUTED)
        styles = (
            (words.name, 8.5, ink, "normal"),
            (words.size, size, ink, "bold"),
            (words.remark, 8, muted, "normal"),
        )
        for text, points, shade, weight in styles:
            if text:
                height = TEXT_LINE * (text.count("\n") + 1)
                self._write(x + 0.03, top - height / 2, text, points, color=shade, fontweight=weight)
                top -= height

    def carriers(self, case: Case, layout: Places, design: Design | None) -> None:
        demand, frame = case.demand, self.frame
        covered = demand.rows if case.spec.demand.peaks else demand.periods
        peaks = dict(zip(demand.carriers, covered.high.max(axis=0), strict=True))
        short = {each.carrier: each for each in (design.shortfalls if design else ())}
        room = min(0.84 * self.pitch, WIDEST_BOX)
        for line, carrier in enumerate(layout.lines):
            x, end, unit = self.x(line), self.lowest[line] - 0.1, case.spec.carriers[carrier].unit
            name = fitted(carrier_name(case, carrier), room, 9, lines=2, bold=True)
            self._write(x, frame.top - HEAD + 0.17, name, 9, fontweight="bold")
            if peaks.get(carrier):
                end, edge = frame.bottom + 0.62, SHORT if carrier in short else PIPE
                self.shapes.append(([(x - 0.07, end), (x + 0.07, end), (x, end - 0.11)], PIPE, PIPE, False))
                self.shapes.append((_rectangle(x, end - 0.35, room, 0.44), "white", edge, False))
                heading = "Falls short by" if carrier in short else "Demand up to"
                amount = short[carrier].amount if carrier in short else peaks[carrier]
                text = f"{heading}\n{fitted(f'{wording.number(amount, 3)} {unit}', room - 0.05, 8.5)}"
                self._write(x, end - 0.35, text, 8.5, color=SHORT if carrier in short else INK)
            self.pipes.append([(x, frame.top - HEAD), (x, end)])

    def finish(self) -> None:
        place: dict[str, Any] = {"transform": self.frame.inches, "zorder": 1}
        paths, colours, faint = zip(*self.links, strict=True)
        outlines, fills, edges, dashed = zip(*self.shapes, strict=True)
        add = self.frame.figure.add_artist
        add(LineCollection(self.pipes, colors=PIPE, linewidths=3.5, **place))
        add(LineCollection(self.bridges, colors="white", linewidths=9, **place))
        add(LineCollection(paths, colors=colours, linewidths=1.5, linestyles=_dashes(faint), **place))
        add(PolyCollection(outlines, facecolors=fills, edgecolors=edges, linestyles=_dashes(dashed), **place))

    def _link(self, edge: float, line: int, y: float, gives: bool, colour: str, faint: bool) -> None:
        pipe = self.x(line)
        toward = 1 if pipe > edge else -1
        tip, way = (pipe - 0.03 * toward, toward) if gives else (edge, -toward)
        base = tip - 0.085 * way
        self.links.append(([(edge if gives else pipe, y), (base, y)], colour, faint))
        self.shapes.append(([(tip, y), (base, y + 0.04), (base, y - 0.04)], colour, colour, False))
        if not gives:
            self.shapes.append((_rectangle(pipe, y, 0.06, 0.06), colour, colour, False))
        self.lowest[line] = min(y, self.lowest.get(line, y))
        crossed = self.x(line - toward)
        while (crossed - edge) * toward > 0:
            self.bridges.append([(crossed - 0.04, y), (crossed + 0.04, y)])
            crossed -= toward * self.pitch

    def _write(self, x: float, y: float, text: str, size: float, **style: Any) -> None:
        self.frame.write(x, y, text, size, ha="center", va="center", **style)


def _rectangle(x: float, y: float, across: float, tall: float) -> list[Point]:
    return [(x + dx * across / 2, y + dy * tall / 2) for dx, dy in ((-1, -1), (1, -1), (1, 1), (-1, 1))]


def _dashes(flags: tuple[bool, ...]) -> list[str]:
    return ["dashed" if flag else "solid" for flag in flags]

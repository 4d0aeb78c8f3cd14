"""The widget of notebooks/paper.ipynb: the paper's Figs. 4-15 for any α, resolution and unit costs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from itertools import chain
from typing import Any

import ipywidgets as widgets
from matplotlib.figure import Figure

import robust_core as rc
from robust_core import figures
from robust_core.cases import inputs
from robust_core.dashboard.lanes import PAGE_LOCK, Lane, Task
from robust_core.dashboard.launch import PageOptions
from robust_core.dashboard.studies import Studies
from robust_core.presentation import wording

ALPHAS = (0.0, 0.1, 0.2, 0.3, 0.4)
UNIT_COSTS = (".capital_cost", ".price", ".demand_charge")
RESOLUTIONS = {"6 (case I)": 6, "12 (case II)": 12, "24 (case III)": 24}

Numbered = Iterator[tuple[tuple[int, ...], Figure]]  # each figure, after its numbers in the paper


@dataclass(frozen=True)
class _Request:
    """What is to be drawn."""

    studies: Studies
    task: Task
    cases: dict[str, rc.Case]
    alpha: float
    day: str
    carrier: str

    def design(self, name: str, alpha: float) -> rc.Design:
        return self.studies.design(self.cases[name].with_values({"alpha": alpha}), self.task)

    def demand(self) -> Numbered:
        robust = self.design("cogeneration", self.alpha)
        yield (3,), figures.plant_diagram(robust)
        yield (4,), figures.demands(robust.case, day=self.day)

    def against_alpha(self) -> Numbered:
        both = {}
        for number, case in zip((5, 10), self.cases.values(), strict=True):
            both[case.name] = sweep = self.studies.sweep(case, "alpha", ALPHAS, self.task)
            yield (number,), figures.capacities(sweep, current=self.alpha)
        yield (6,), figures.regret(both, current=self.alpha)
        yield (
            (11,),
            figures.difference_range({alpha: self._compared(alpha) for alpha in ALPHAS}, current=self.alpha),
        )

    def worst_cases(self) -> Numbered:
        for worst in self.design("cogeneration", self.alpha).worst_cases[:2]:
            yield (7,), figures.extreme_demands(worst, day=self.day)
            sides = {"Robust design": worst.largest.a, "With hindsight": worst.largest.b}
            yield (8, 9), figures.operation(sides, self.carrier, day=self.day)

    def comparison(self) -> Numbered:
        comparison, sides = self._compared(self.alpha), {}
        for number, name, end in ((12, "greatest", comparison.maximum), (13, "least", comparison.minimum)):
            assert end, "robust designs supply every demand"
            title = f"Demands that give the {name} difference"
            yield (number,), figures.extreme_demands(end, day=self.day, title=title)
            sides[f"Cogeneration, {name} difference"] = end.largest.b
        yield (14, 15), figures.operation(sides, self.carrier, day=self.day)

    def _compared(self, alpha: float) -> rc.Comparison:
        return rc.compare(self.design("conventional", alpha), self.design("cogeneration", alpha))


VIEWS = {
    "Figs. 3, 4: plant and demand": _Request.demand,
    "Figs. 5, 6, 10, 11: against α": _Request.against_alpha,
    "Figs. 7-9: worst cases": _Request.worst_cases,
    "Figs. 12-15: comparison": _Request.comparison,
}


class PaperFigures(widgets.VBox):
    """Solves off the notebook's thread. A newer setting cancels the one before."""

    def __init__(self) -> None:
        case = rc.load_case("cogeneration")
        look = {"style": {"description_width": "21em"}, "layout": {"width": "42em"}}
        slider = {"continuous_update": False, **look}
        self.alpha = widgets.FloatSlider(
            0.2, min=0, max=0.4, step=0.01, description="Uncertainty α", **slider
        )
        self.periods = widgets.Dropdown(options=RESOLUTIONS, value=24, description="Periods a day", **look)
        self.view = widgets.Dropdown(options=list(VIEWS), description="Figures", **look)
        self.day = widgets.Dropdown(options=case.demand.periods.days, description="Day", **look)
        carriers = {case.carrier_label(carrier): carrier for carrier in case.plant.carriers}
        self.carrier = widgets.Dropdown(options=carriers, description="Operation shown for", **look)
        self.costs = {
            entry.key: widgets.FloatSlider(
                entry.value,
                min=entry.value / 2,
                max=entry.value * 2,
                step=entry.value / 20,
                readout_format=",.0f" if entry.value > 100 else ".2f",
                description=f"{entry.group}, {entry.unit}",
                **slider,
            )
            for entry in inputs(case.spec)
            if entry.key.endswith(UNIT_COSTS) and entry.value
        }
        self.status = widgets.HTML()
        self.pictures = [widgets.Image(layout={"display": "none", "max_width": "900px"}) for _ in range(4)]
        self.captions = [widgets.HTML() for _ in self.pictures]
        costs = widgets.Accordion([widgets.VBox(list(self.costs.values()))], titles=["Unit costs"])
        choices = [self.alpha, self.periods, self.view, self.day, self.carrier]
        super().__init__(
            [*choices, costs, self.status, *chain(*zip(self.pictures, self.captions, strict=True))]
        )
        self._lane, self._studies = Lane(lambda: None, self._failed), Studies(PageOptions())
        self._newest: rc.Design | Exception
        for control in (*choices, *self.costs.values()):
            control.observe(self._redraw, "value")
        self._redraw()

    def __repr__(self) -> str:
        return "Run this notebook in JupyterLab to get the sliders."

    def wait(self) -> rc.Design:
        """The cogeneration design, once the figures of the newest setting are drawn. A failure is raised."""
        self._lane.wait()
        if isinstance(self._newest, Exception):
            raise self._newest
        return self._newest

    def _redraw(self, _: Any = None) -> None:
        with PAGE_LOCK:
            self.status.value = "Solving…"
            for picture, caption in zip(self.pictures, self.captions, strict=True):
                picture.layout.display, caption.value = "none", ""
            self._lane.submit(self._draw)

    def _case(self, name: str) -> rc.Case:
        case = rc.load_case(name, periods=self.periods.value, peaks=False)
        own = (key for key in self.costs if key.split(".")[1] in case.spec.items)
        return case.with_values({key: self.costs[key].value for key in own})

    def _draw(self, task: Task) -> None:
        cases = {name: self._case(name) for name in ("cogeneration", "conventional")}
        drawing = _Request(self._studies, task, cases, self.alpha.value, self.day.value, self.carrier.value)
        design = drawing.design("cogeneration", drawing.alpha)
        for picture, caption, (numbers, figure) in zip(
            self.pictures, self.captions, VIEWS[self.view.value](drawing), strict=False
        ):
            png = figures.to_bytes(figure)
            with PAGE_LOCK:
                task.check()
                picture.value, picture.layout.display = png, None
                caption.value = f"<small>{wording.like_paper(*numbers)}</small>"
        words = f"Maximum regret of cogeneration: {wording.regret(design)}. {wording.proof(design)}"
        with PAGE_LOCK:
            task.check()
            self._newest, self.status.value = design, escape(words)

    def _failed(self, error: Exception) -> None:
        self._newest, self.status.value = error, escape(f"No result: {error}")

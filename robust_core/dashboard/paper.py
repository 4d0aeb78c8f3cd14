"""The widget of notebooks/paper.ipynb: the paper's Figs. 4-15 for any α, resolution and unit costs."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from dataclasses import dataclass
from html import escape
from threading import Event, Lock
from typing import Any

import ipywidgets as widgets
from matplotlib.figure import Figure

import robust_core as rc
from robust_core import figures
from robust_core.cases import inputs
from robust_core.presentation import wording

ALPHAS = (0.0, 0.1, 0.2, 0.3, 0.4)
UNIT_COSTS = (".capital_cost", ".price", ".demand_charge")
RESOLUTIONS = {"6 (case I)": 6, "12 (case II)": 12, "24 (case III)": 24}
KEPT = 60  # designs


@dataclass(frozen=True)
class _View:
    """What is to be drawn. `design` takes a built-in case's name and α."""

    design: Callable[[str, float], rc.Design]
    alpha: float
    day: str
    carrier: str

    def demand(self) -> Iterator[Figure]:
        robust = self.design("cogeneration", self.alpha)
        yield figures.plant_diagram(robust)
        yield figures.demands(robust.case, day=self.day)

    def against_alpha(self) -> Iterator[Figure]:
        both = {}
        for name in ("cogeneration", "conventional"):
            designs = [self.design(name, alpha) for alpha in ALPHAS]
            points = (rc.SweepPoint({"alpha": a}, d.to_dict()) for a, d in zip(ALPHAS, designs, strict=True))
            both[designs[0].case.name] = sweep = rc.Sweep(designs[0].case, tuple(points))
            yield figures.capacities(sweep, current=self.alpha)
        yield figures.regret(both, current=self.alpha)
        yield figures.difference_range({alpha: self._compared(alpha) for alpha in ALPHAS}, current=self.alpha)

    def worst_cases(self) -> Iterator[Figure]:
        for worst in self.design("cogeneration", self.alpha).worst_cases[:2]:
            yield figures.extreme_demands(worst, day=self.day)
            sides = {"Robust design": worst.largest.a, "With hindsight": worst.largest.b}
            yield figures.operation(sides, self.carrier, day=self.day)

    def comparison(self) -> Iterator[Figure]:
        comparison, sides = self._compared(self.alpha), {}
        for name, end in (("greatest", comparison.maximum), ("least", comparison.minimum)):
            assert end, "robust designs supply every demand"
            title = f"Demands that give the {name} difference"
            yield figures.extreme_demands(end, day=self.day, title=title)
            sides[f"Cogeneration, {name} difference"] = end.largest.b
        yield figures.operation(sides, self.carrier, day=self.day)

    def _compared(self, alpha: float) -> rc.Comparison:
        return rc.compare(self.design("conventional", alpha), self.design("cogeneration", alpha))


VIEWS = {
    "Figs. 3, 4: plant and demand": _View.demand,
    "Figs. 5, 6, 10, 11: against α": _View.against_alpha,
    "Figs. 7-9: worst cases": _View.worst_cases,
    "Figs. 12-15: comparison": _View.comparison,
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
        costs = widgets.Accordion([widgets.VBox(list(self.costs.values()))], titles=["Unit costs"])
        choices = [self.alpha, self.periods, self.view, self.day, self.carrier]
        super().__init__([*choices, costs, self.status, *self.pictures])
        self._worker, self._cancel, self._showing = ThreadPoolExecutor(1), Event(), Lock()
        self._designs: dict[Any, rc.Design] = {}
        for control in (*choices, *self.costs.values()):
            control.observe(self._redraw, "value")
        self._redraw()

    def __repr__(self) -> str:
        return "Run this notebook in JupyterLab to get the sliders."

    def wait(self) -> rc.Design:
        """The cogeneration design, once the figures of the newest setting are drawn. A failure is raised."""
        return self._newest.result()

    def _redraw(self, _: Any = None) -> None:
        with self._showing:
            self._cancel.set()
            self._cancel = cancel = Event()
            self.status.value = "Solving…"
            for picture in self.pictures:
                picture.layout.display = "none"
        values = {key: control.value for key, control in self.costs.items()}
        periods = self.periods.value

        def design(name: str, alpha: float) -> rc.Design:
            return self._design(name, alpha, periods, values, cancel)

        view = _View(design, self.alpha.value, self.day.value, self.carrier.value)
        self._newest: Future[rc.Design] = self._worker.submit(self._draw, view, self.view.value, cancel)

    def _design(
        self, name: str, alpha: float, periods: int, costs: dict[str, float], cancel: Event
    ) -> rc.Design:
        key = (name, alpha, periods, *costs.values())
        if key not in self._designs and not cancel.is_set():
            case = rc.load_case(name, alpha=alpha, periods=periods, peaks=False)
            own = {key: value for key, value in costs.items() if key.split(".")[1] in case.spec.items}
            design = rc.design(case.with_values(own), cancel=cancel)
            if not cancel.is_set():
                self._designs = dict([*self._designs.items(), (key, design)][-KEPT:])
        if cancel.is_set():
            raise CancelledError
        return self._designs[key]

    def _draw(self, view: _View, name: str, cancel: Event) -> rc.Design:
        try:
            design = view.design("cogeneration", view.alpha)
            for picture, figure in zip(self.pictures, VIEWS[name](view), strict=False):
                png = figures.to_bytes(figure)
                with self._showing:
                    if cancel.is_set():
                        raise CancelledError
                    picture.value, picture.layout.display = png, None
        except Exception as error:  # nothing else would show an error in this thread
            self._say(f"No result: {error}", cancel)
            raise
        self._say(
            f"Maximum regret of cogeneration: {wording.regret(design)}. {wording.proof(design)}", cancel
        )
        return design

    def _say(self, text: str, cancel: Event) -> None:
        with self._showing:
            if not cancel.is_set():
                self.status.value = escape(text)

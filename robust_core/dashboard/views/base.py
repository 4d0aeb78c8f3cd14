"""What every view has, and the controls that several share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import ipywidgets as widgets

from robust_core.dashboard import sides
from robust_core.dashboard.bridge import Bridge
from robust_core.dashboard.fields import Choice, Stack, Tick
from robust_core.dashboard.lanes import Job
from robust_core.dashboard.markup import TERMS, action, notice, tip
from robust_core.dashboard.session import Session
from robust_core.dashboard.sheet import Sheet
from robust_core.model.case import Case
from robust_core.model.results import Comparison, Design

STOPPED = notice("Stopped before the end.", [f"This is what was found so far. {action('Go on', 'redraw')}"])


@dataclass
class Shared:
    """What views know of the page and of one another."""

    session: Session
    bridge: Bridge
    redraw: Callable[[], None]
    day: str | None = None
    carrier: str | None = None
    left_out: list[str] | None = None  # the devices that the other system lacks; None until the user chooses
    fine: bool = False  # whether α is swept in fine steps
    newest_pin: str | None = None
    comparison: Comparison | None = None  # the last one shown, for the report

    def removed(self, case: Case) -> list[str]:
        chosen = sides.cogenerating(case) if self.left_out is None else self.left_out
        return [name for name in case.spec.devices if name in chosen]

    def setter(self, name: str) -> Callable[[Any], None]:
        def choose(value: Any) -> None:
            setattr(self, name, value)
            self.redraw()

        return choose


class View(Stack):
    """`sync` fits the view's own controls to the case, and must be quick. `draw` does the work, as a job."""

    needs_design = True

    def __init__(self, shared: Shared) -> None:
        super().__init__(css=f"rc-view rc-view-{type(self).__name__.lower()}")
        self.shared, self.session, self.studies = shared, shared.session, shared.session.studies
        self.sheet = Sheet()
        self.children = (*self.build(), self.sheet)

    @property
    def case(self) -> Case:
        """The case of the result on show."""
        design = self.session.design
        return design.case if design and self.needs_design else self.session.case

    def build(self) -> list[Any]:
        return []

    def sync(self) -> None:
        pass

    def render(self, job: Job) -> None:
        if design := self.session.design:
            self.draw(job, design)

    def draw(self, job: Job, design: Design) -> None:
        raise NotImplementedError

    def changed(self, _: object = None) -> None:
        self.shared.redraw()


class DayAndCarrier(Stack):
    def __init__(self, shared: Shared) -> None:
        self._shared = shared
        self.day = Choice("Day", changed=shared.setter("day"))
        self.carrier = Choice("Carrier", changed=shared.setter("carrier"), help=TERMS["carrier"])
        super().__init__(self.day, self.carrier, css="rc-tools")

    def sync(self, case: Case) -> None:
        self.day.offer(
            [("Every day", None), *((day, day) for day in case.demand.periods.days)], self._shared.day
        )
        carriers = dict.fromkeys((*case.demand.carriers, *case.plant.carriers))
        self.carrier.offer([(case.carrier_label(name), name) for name in carriers], self._shared.carrier)


class LeftOut(Stack):
    """Chooses the devices that the other system does without."""

    def __init__(self, shared: Shared) -> None:
        super().__init__(css="rc-tools rc-ticks")
        self._shared = shared
        self._ticks: dict[str, Tick] = {}

    def sync(self, case: Case) -> None:
        labels = [(name, case.label(name)) for name in case.spec.devices]
        if labels != [(name, tick.name) for name, tick in self._ticks.items()]:
            self._ticks = {name: Tick(label, False, self._ticked) for name, label in labels}
            help = "It is this site without the ticked devices, and without any that then cannot run."
            self.refill(
                [
                    widgets.HTML(f"The other system is without{tip(help)}", _dom_classes=["rc-label"]),
                    *self._ticks.values(),
                ]
            )
        for name, tick in self._ticks.items():
            tick.show(name in self._shared.removed(case))

    def _ticked(self, _: bool) -> None:
        self._shared.setter("left_out")([device for device, tick in self._ticks.items() if tick.value])

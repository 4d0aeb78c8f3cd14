"""What every view has, and the controls that several share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import ipywidgets as widgets

from robust_core import figures
from robust_core.dashboard.bridge import Bridge
from robust_core.dashboard.forms.fields import Choice, Flex, Tick
from robust_core.dashboard.keeping import PLACES
from robust_core.dashboard.lanes import Task
from robust_core.dashboard.markup import TERMS, action, notice, tip
from robust_core.dashboard.pane import Pane, Picture, TableCard
from robust_core.dashboard.session import Session
from robust_core.dashboard.site.draft import Draft
from robust_core.model.case import Case
from robust_core.model.results import Comparison, Design, Sweep
from robust_core.presentation import tables
from robust_core.studies.compare.alternatives import unconventional

STOPPED = notice("Stopped before the end.", [f"This is what was found so far. {action('Go on', 'redraw')}"])


@dataclass
class ViewContext:
    """What views know of the page and of one another."""

    session: Session
    bridge: Bridge
    redraw: Callable[[], None]
    open: Callable[[str], None]
    forget: Callable[[], None]
    keep: Callable[[], None]  # has the browser keep the work, the next two included
    draft: Draft | None = None  # demand files or options that are not in use yet
    entries: dict[str, Any] = field(default_factory=dict)  # what was entered and is no part of the case
    day: str | None = None
    carrier: str | None = None
    left_out: list[str] | None = None  # the devices that the other system lacks; None until the user chooses
    fine: bool = False  # whether α is swept in fine steps
    newest_pin: str | None = None
    comparison: Comparison | None = None  # the last one shown, for the report
    price_curves: dict[str, tuple[Design, Any]] = field(default_factory=dict)  # likewise, by price range
    co2_curve: Sweep | None = None  # likewise

    def removed(self, case: Case) -> list[str]:
        chosen = unconventional(case.spec) if self.left_out is None else self.left_out
        return [name for name in (*case.spec.devices, *case.spec.stores) if name in chosen]

    def enter(self, name: str, value: Any) -> None:
        """None removes the entry."""
        entries = {key: kept for key, kept in (self.entries | {name: value}).items() if kept is not None}
        if entries != self.entries:
            self.entries = entries
            self.keep()

    def leave_site(self) -> None:
        """Drop what was entered for one site, as another takes its place."""
        self.draft = self.left_out = None
        self.entries = {key: kept for key, kept in self.entries.items() if key in PLACES}
        self.keep()

    def setter(self, name: str) -> Callable[[Any], None]:
        def choose(value: Any) -> None:
            setattr(self, name, value)
            self.redraw()

        return choose


class View(Flex):
    """`sync` fits the view's own controls to the case, and must be quick. `draw` does the work, as a task."""

    needs_design = True

    def __init__(self, context: ViewContext) -> None:
        super().__init__(css=f"rc-view rc-view-{self.__module__.rpartition('.')[2]}")
        self.context, self.session, self.studies = context, context.session, context.session.studies
        self.pane = Pane(lambda: context.bridge.pixel_ratio)
        self.children = (*self.build(), self.pane)

    @property
    def case(self) -> Case:
        """The case of the result on show."""
        design = self.session.design
        return design.case if design and self.needs_design else self.session.case

    def build(self) -> list[Any]:
        return []

    def sync(self) -> None:
        pass

    def render(self, task: Task) -> None:
        if design := self.session.design:
            self.draw(task, design)

    def draw(self, task: Task, design: Design) -> None:
        raise NotImplementedError

    def changed(self, _: object = None) -> None:
        self.context.redraw()


class DayAndCarrier(Flex):
    def __init__(self, context: ViewContext) -> None:
        self._context = context
        self.day = Choice("Day", changed=context.setter("day"))
        self.carrier = Choice("Carrier", changed=context.setter("carrier"), help=TERMS["carrier"])
        super().__init__(self.day, self.carrier, css="rc-tools")

    def sync(self, case: Case) -> None:
        self.day.offer(
            [("Every day", None), *((day, day) for day in case.demand.periods.days)], self._context.day
        )
        carriers = dict.fromkeys((*case.demand.carriers, *case.plant.carriers))
        self.carrier.offer([(case.carrier_label(name), name) for name in carriers], self._context.carrier)


class LeftOut(Flex):
    """Chooses the devices that the other system does without."""

    def __init__(self, context: ViewContext) -> None:
        super().__init__(css="rc-tools rc-ticks")
        self._context = context
        self._ticks: dict[str, Tick] = {}

    def sync(self, case: Case) -> None:
        labels = [(name, case.label(name)) for name in (*case.spec.devices, *case.spec.stores)]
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
            tick.show(name in self._context.removed(case))

    def _ticked(self, _: bool) -> None:
        self._context.setter("left_out")([device for device, tick in self._ticks.items() if tick.value])


def timetables(design: Design) -> list[Picture | TableCard]:
    """When each store charges and discharges, and the table of it for an operator."""
    is_fixed = design.case.spec.demand_moves == "by_period"
    parts: list[Picture | TableCard] = [
        Picture(
            f"{'Timetable' if is_fixed else 'How it runs'}: {design.case.label(store)}",
            partial(figures.timetable, design, store=store),
            help=TERMS["timetable" if is_fixed else "foresight"],
        )
        for store in design.timetable
        if design.capacities[store] > 0
    ]
    title = "Timetable, for the operator" if is_fixed else "How the stores run, in figures"
    return parts and [*parts, TableCard(title, tables.timetable(design), folded=True)]

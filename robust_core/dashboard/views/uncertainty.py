"""How the design and its regret change with α (Figs. 5, 6 and 10)."""

from __future__ import annotations

from functools import partial
from typing import Any

from robust_core import figures
from robust_core.dashboard import sides
from robust_core.dashboard.fields import Flex, Tick
from robust_core.dashboard.lanes import Task
from robust_core.dashboard.markup import TERMS, lead, paragraph, percent
from robust_core.dashboard.messages import explain
from robust_core.dashboard.pane import Group, Picture
from robust_core.dashboard.views.base import STOPPED, LeftOut, View, ViewContext
from robust_core.dashboard.views.series import Series, alphas
from robust_core.dashboard.views.tables import has_own_ranges, money, sweep_table
from robust_core.model.errors import InputError
from robust_core.model.results import Design


def fine_steps(context: ViewContext) -> Tick:
    return Tick("Finer steps of α", context.fine, context.setter("fine"))


class AgainstRanges(View):
    def build(self) -> list[Any]:
        self._left_out, self._fine = LeftOut(self.context), fine_steps(self.context)
        return [Flex(self._left_out, self._fine, css="rc-tools")]

    def sync(self) -> None:
        self._left_out.sync(self.case)
        self._fine.show(self.context.fine)

    def draw(self, task: Task, design: Design) -> None:
        case, current = design.case, design.case.spec.uncertainty.alpha
        grid = alphas(current, self.context.fine)
        systems, fault = [Series(case, "alpha", {current: design})], ""
        if removed := self.context.removed(case):
            try:
                systems.append(Series(sides.without(case, removed), "alpha"))
            except InputError as error:
                fault = explain("The other system cannot run this site.", error, case)
        if has_own_ranges(case):
            fault += paragraph("A carrier with a range of its own keeps it, whatever α is.")
        marks: dict[str, Any] = {"current": current, "limits": (0.0, grid[-1])}
        sizes: dict[Series, tuple[int, Picture]] = {}

        def show(end: str = "") -> None:
            for system in systems:
                if system not in sizes or sizes[system][0] != len(system.designs):
                    make = partial(figures.capacities, system.sweep, **marks) if system.designs else None
                    title = f"Sizes: {system.case.name}" + " (other system)" * (system is not systems[0])
                    sizes[system] = len(system.designs), Picture(title, make)
            named = {system.case.name: system.sweep for system in systems}
            regret = Picture("Maximum regret", partial(figures.regret, named, **marks), help=TERMS["regret"])
            self.pane.show(
                task,
                _finding(systems[0], current, grid[-1]),
                fault + end + "".join(system.faults(percent) for system in systems),
                Group("rc-grid", *(sizes[system][1] for system in systems), regret),
                *(
                    sweep_table(f"Table: {name}", sweep, "alpha", "α, %", 100)
                    for name, sweep in named.items()
                ),
                first=3,
            )

        work = [(system, alpha) for system in systems for alpha in grid if alpha not in system.designs]
        for done, (system, alpha) in enumerate(work):
            if done + 1 < len(work) and self.pane.due(task):
                show()
            task.report(f"Designing for α = {percent(alpha)}, {done + 1} of {len(work)}", done / len(work))
            system.solve(alpha, self.studies, task)
            if task.stopped:
                break
        show(STOPPED if task.stopped else "")


def _finding(series: Series, current: float, widest: float) -> str:
    costs = {alpha: design.annual_cost or 0.0 for alpha, design in series.designs.items()}
    extra = [
        f"{money(costs[alpha] - costs[0.0], series.case)} a year at α = {percent(alpha)}"
        for alpha in dict.fromkeys((current, widest))
        if alpha and {0.0, alpha} <= costs.keys()
    ]
    words = (
        f"Being unsure of demand adds {', and '.join(extra)}." if extra else "What does being unsure cost?"
    )
    return lead(words, "The cost of the recommended design at each α, less that of the one for α = 0.")

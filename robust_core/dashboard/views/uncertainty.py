"""How the design and its regret change with α (Figs. 5, 6 and 10), or with the range of prices."""

from __future__ import annotations

from functools import partial
from typing import Any

from robust_core import figures
from robust_core.dashboard import sides
from robust_core.dashboard.forms.fields import Choice, Flex, Tick, hide
from robust_core.dashboard.lanes import Task
from robust_core.dashboard.markup import TERMS, has_own_ranges, lead, paragraph, percent
from robust_core.dashboard.messages import explain
from robust_core.dashboard.pane import Group, Picture, TableCard
from robust_core.dashboard.views.base import STOPPED, LeftOut, View, ViewContext
from robust_core.dashboard.views.price_range import draw_price_range
from robust_core.dashboard.views.series import alphas, faults
from robust_core.model.errors import InputError
from robust_core.model.results import Design, Sweep
from robust_core.presentation import tables, wording


def fine_steps(context: ViewContext) -> Tick:
    return Tick("Finer steps of α", context.fine, context.setter("fine"))


class AgainstRanges(View):
    def build(self) -> list[Any]:
        self._left_out, self._fine = LeftOut(self.context), fine_steps(self.context)
        self._about = Choice("Unsure of", [("Demand", False), ("Prices", True)], changed=self._chosen)
        self._price = Choice("Across the price of", changed=self.changed)
        return [Flex(self._about, self._price, self._left_out, self._fine, css="rc-tools")]

    def sync(self) -> None:
        spec, prices = self.case.spec, self._about.value
        names = [each.name for each in self.case.plant.price_ranges]
        self._price.offer(
            [("CO2" if name == "co2_price" else spec.label(name), name) for name in names], self._price.value
        )
        self._left_out.sync(self.case)
        self._fine.show(self.context.fine)
        hide(self._price, not (prices and names))
        hide(self._left_out, prices)
        hide(self._fine, prices)

    def _chosen(self, _: object) -> None:
        self.sync()
        self.changed()

    def draw(self, task: Task, design: Design) -> None:
        if self._about.value:
            draw_price_range(self, task, design, self._price.value)
        else:
            self._draw_demand_range(task, design)

    def _draw_demand_range(self, task: Task, design: Design) -> None:
        case, current = design.case, design.case.spec.uncertainty.alpha
        grid = alphas(current, self.context.fine)
        systems, fault = [Sweep(case, ())], ""
        if removed := self.context.removed(case):
            try:
                systems.append(Sweep(sides.without(case, removed), ()))
            except InputError as error:
                fault = explain("The other system cannot run this site.", error, case, None)
        if has_own_ranges(case):
            fault += paragraph("A carrier with a range of its own keeps it, whatever α is.")
        marks: dict[str, Any] = {"current": current, "limits": (0.0, grid[-1])}
        titles = [
            f"Sizes: {system.case.name}{other}"
            for system, other in zip(systems, ("", " (other system)"), strict=False)
        ]
        sizes = [Picture(title, None) for title in titles]

        def show(end: str = "") -> None:
            shown = [side for side, one in enumerate(systems) if not one.points or len(one.table) or not side]
            named = {systems[side].case.name: systems[side] for side in shown}
            regret = Picture(
                "Maximum regret",
                partial(figures.regret, named, **marks),
                wording.like_paper(6),
                help=TERMS["regret"],
            )
            self.pane.show(
                task,
                _finding(systems[0], current, grid[-1]),
                fault + end + "".join(faults(system, percent) for system in systems),
                Group("rc-grid", *(sizes[side] for side in shown), regret),
                *(
                    TableCard(f"Table: {name}", tables.sweep(one), folded=True)
                    for name, one in named.items()
                    if one.points
                ),
                first=3,
            )

        def grown(side: int, sweep: Sweep) -> None:
            systems[side] = sweep
            sizes[side] = Picture(
                titles[side],
                partial(figures.capacities, sweep, **marks),
                wording.like_paper(10 if side else 5),
            )
            if task.count(
                "Designing along α", sum(len(one.points) for one in systems), len(grid) * len(systems)
            ) and self.pane.due(task):
                show()

        for side, system in enumerate(systems):
            self.studies.sweep(system.case, "alpha", grid, task, partial(grown, side))
        show(STOPPED * task.stopped)


def _finding(sweep: Sweep, current: float, widest: float) -> str:
    designs = {point.values["alpha"]: point.design for point in sweep.points if point.design}
    costs = {alpha: each["annual_cost"] for alpha, each in designs.items()}
    # The cost of a design that is not proved best may be too high by as much as its regret.
    doubt = {
        alpha: each["max_regret"]["upper"] * (each["status"] != "optimal") for alpha, each in designs.items()
    }
    extra = [
        f"{wording.quantity(costs[alpha] - costs[0.0], sweep.case.spec.currency)} a year "
        f"at α = {percent(alpha)}"
        for alpha in dict.fromkeys((current, widest))
        if alpha
        and {0.0, alpha} <= costs.keys()
        and abs(costs[alpha] - costs[0.0]) >= 2 * (doubt[alpha] + doubt[0.0])
    ]
    words = (
        f"Being unsure of demand adds {', and '.join(extra)}." if extra else "What does being unsure cost?"
    )
    return lead(words, "The cost of the recommended design at each α, less that of the one for α = 0.")

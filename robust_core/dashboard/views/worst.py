"""The demands that would be worst for the design, and how both plants would run (Figs. 4 and 7-9)."""

from __future__ import annotations

from functools import partial
from typing import Any

from robust_core import figures
from robust_core.dashboard.forms.fields import Choice, Flex
from robust_core.dashboard.lanes import Task
from robust_core.dashboard.markup import TERMS, lead, paragraph
from robust_core.dashboard.pane import Group, Picture, TableCard
from robust_core.dashboard.views.base import DayAndCarrier, View
from robust_core.model.results import Design, Extreme
from robust_core.presentation import tables, wording
from robust_core.presentation.wording import in_sentence


def featured(changed: Any) -> Choice:
    options = [("The largest", "largest"), ("The smallest", "smallest")]
    return Choice("Demand to run under", options, changed=changed, help=TERMS["featured"])


def running(
    extreme: Extreme, feature: str, names: tuple[str, str], carrier: str, day: str | None, title: str = ""
) -> Any:
    """Both sides under one of the extreme's demands. A side that lacks the carrier is left out."""
    outcome = getattr(extreme, feature)
    sides = zip(names, (outcome.a, outcome.b), strict=True)
    return figures.operation(
        {name: side for name, side in sides if carrier in side.case.plant.carriers},
        carrier,
        day=day,
        title=title,
    )


class WorstCases(View):
    def build(self) -> list[Any]:
        self._which = Choice("Worst case", changed=self.changed, help=TERMS["worst"])
        self._shown, self._feature = DayAndCarrier(self.context), featured(self.changed)
        return [Flex(self._which, self._shown, self._feature, css="rc-tools")]

    def sync(self) -> None:
        found = self.session.design.worst_cases if self.session.design else ()
        options = [(f"{n + 1} of {len(found)}: {worst.description}", n) for n, worst in enumerate(found)]
        self._which.offer(options, self._which.value)
        self._shown.sync(self.case)

    def draw(self, task: Task, design: Design) -> None:
        case, day, carrier = design.case, self._shown.day.value, self._shown.carrier.value
        worst, feature = design.worst_cases[self._which.value or 0], self._feature.value
        label = in_sentence(case.carrier_label(carrier))
        saved = wording.quantity(worst.regret, case.spec.currency)
        moved = {*worst.prices.values(), *worst.capital.values()} - {1.0} or worst.co2_price is not None
        under = "At these prices and this demand" if moved else "Under this demand"
        finding = f"{worst.description.rstrip('.')}. {under}, hindsight would have saved {saved} a year."
        task.report("Working out the worst demands")
        self.pane.show(
            task,
            lead(
                finding if worst.regret > 0 else "This design has no regret: hindsight could not do better."
            ),
            paragraph(wording.REGRET_MEANING),
            Group(
                "rc-grid",
                Picture(
                    "The demands that give this regret",
                    partial(figures.extreme_demands, worst, day=day),
                    wording.like_paper(7),
                    help=TERMS["featured"],
                ),
                Picture(
                    f"How each plant supplies {label}",
                    partial(running, worst, feature, ("This design", "Hindsight"), carrier, day),
                    f"Under the {feature} of the worst demands. {wording.like_paper(8, 9)}",
                ),
                TableCard("What hindsight would have bought", tables.rivals(design, self._which.value or 0)),
                Picture(
                    "The given demand and its range",
                    partial(figures.demands, case, day=day),
                    wording.like_paper(4),
                ),
                Picture(
                    f"What one more unit of {label} would cost",
                    lambda: figures.marginal_prices(getattr(worst, feature).a, day=day, carrier=carrier),
                    f"The marginal price, for this design under the {feature} of the worst demands.",
                ),
            ),
            first=0,
        )

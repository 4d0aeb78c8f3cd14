"""What to build, what it costs, and what the usual rules would have given."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

from robust_core import figures
from robust_core.dashboard.lanes import Task
from robust_core.dashboard.markup import (
    TERMS,
    action,
    lead,
    notice,
    text,
    the_range,
    tip,
)
from robust_core.dashboard.messages import notes
from robust_core.dashboard.pane import Group, Picture, TableCard
from robust_core.dashboard.views.base import View
from robust_core.model.findings import Severity
from robust_core.model.results import Design
from robust_core.presentation import tables, wording
from robust_core.presentation.result_table import ResultTable


class Answer(View):
    def build(self) -> list[Any]:
        self._insisted: Design | None = None
        self._rule_names: list[str] = []  # so that their rows stay in place while they are worked out
        self.context.bridge.handlers["rules"] = self._insist
        return []

    def draw(self, task: Task, design: Design) -> None:
        case, rules = design.case, dict[str, Design]()
        diagram = Picture("The plant and its sizes", partial(figures.plant_diagram, design))
        costs = Picture("Where the money goes", partial(figures.cost_breakdown, design), help=TERMS["cost"])
        worst = Picture(
            "The worst demand for this design",
            partial(figures.worst_demand, design.worst_case, case) if design.worst_case else None,
            help=TERMS["worst"],
        )
        # Someone who has just stopped a long solve does not want three more.
        judging = design.status == "optimal" or design is self._insisted

        def show(*, pictures: bool, waiting: str = "…") -> None:
            later = [costs, worst] if pictures else [Picture(part.title, None) for part in (costs, worst)]
            beside = tables.designs({"Recommended": design} | rules)
            cards = [TableCard("Sizes, cost and emissions, beside the usual rules", beside, folded=True)]
            if design.operation:
                cards.append(TableCard("Costs by item", tables.costs(design.operation), folded=True))
            offer = action("Work out the usual rules", "rules") if waiting != "…" else ""
            self.pane.show(
                task,
                summary(design),
                Group(
                    "rc-beside",
                    diagram,
                    Group(
                        "rc-rules", _rules(design, dict.fromkeys(self._rule_names) | rules, waiting), offer
                    ),
                ),
                Group("rc-grid", *later),
                *cards,
                notes(design.notes, case),
                first=2 if pictures else 1,
            )

        task.report("Drawing")
        show(pictures=False)
        if judging:
            task.report("Trying the usual rules")
            for name, rule in self.studies.rules(case, task):
                rules[name] = rule
                show(pictures=False)
        finished = judging and not task.stopped
        if finished:
            self._rule_names = list(rules)
        task.report("Drawing")
        show(pictures=True, waiting="…" if finished else "not tried")

    def _insist(self, _: str) -> None:
        self._insisted = self.session.design
        self.changed()


def summary(design: Design) -> str:
    case, bounds = design.case, design.max_regret
    assert bounds
    most = wording.bound(bounds.upper, case.spec.currency, upper=True)
    yearly = wording.quantity(design.annual_cost or 0.0, case.spec.currency)
    cost = (
        f'<p class="rc-sum">It costs <b class="rc-cost">{text(yearly)}</b> a year.'
        f"{tip(TERMS['cost'])} With demand {text(the_range(case))}, it costs at most "
        f'<b class="rc-regret">{text(most)}</b> a year more than the best choice in hindsight'
        f"{': that is its maximum regret' if design.status == 'optimal' else ''}.{tip(TERMS['regret'])}</p>"
    )
    own = f" {action('Use your own demand', 'open', 'My site')}" if case.spec.demand.synthetic else ""
    if design.status == "optimal":
        proof = f'<p class="rc-proof">{text(wording.proof(design))}{tip(TERMS["proof"])}{own}</p>'
    else:
        so_far = text(f"Maximum regret: {wording.regret(design)}.")
        proof = notice(wording.proof(design), [f"{so_far} {action('Solve again', 'solve')}"])
    warnings = (note for note in wording.findings(design.notes) if note.severity is Severity.WARNING)
    check = notes(warnings, case, "Check this before you rely on the answer.")
    return f'<div class="rc-answer">{lead(wording.what_to_build(design))}{cost}{proof}{check}</div>'


def _rules(design: Design, rules: Mapping[str, Design | None], waiting: str) -> TableCard:
    designs = {"Recommended design": design, **rules}
    rows = [(name, _judgement(found) if found else waiting) for name, found in designs.items()]
    table = ResultTable(["Way of sizing", "Maximum regret a year"], rows)
    return TableCard("Against the usual rules", table, TERMS["rules"])


def _judgement(design: Design) -> str:
    if design.supplies_all:
        return wording.regret(design).removesuffix(" a year")
    return f"Falls short by {wording.largest_shortfall(design)}"

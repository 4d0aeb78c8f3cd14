"""What to build, what it costs, and what the usual rules would have given."""

from __future__ import annotations

import json
from collections.abc import Mapping
from functools import partial
from typing import Any

from robust_core import figures
from robust_core.dashboard.edits import SPARE
from robust_core.dashboard.lanes import Task
from robust_core.dashboard.markup import (
    TERMS,
    action,
    heading,
    lead,
    notice,
    text,
    the_range,
    tip,
)
from robust_core.dashboard.messages import notes, worded
from robust_core.dashboard.pane import Group, Part, Picture, TableCard
from robust_core.dashboard.views.base import View, timetables
from robust_core.model.clock import Clock
from robust_core.model.findings import Finding, Severity
from robust_core.model.results import Comparison, Design
from robust_core.presentation import bills, board, co2, side_figures, tables, wording
from robust_core.presentation.differences import unlike_terms
from robust_core.presentation.result_table import ResultTable
from robust_core.presentation.statements import CAUTIONS

BOARD_FIGURES = ("Investment", "Yearly saving", "Payback", "Net present value", "Internal rate of return")
BENEATH = (
    "known_prices",
    "proof_scope",
    "co2_cut",
    "co2_price_paid",
)  # topics of the notes that stand beneath the proof
# What stands in place of the plant against which the savings are counted.
AWAITED = "Working out what it saves."
CUT_SHORT = f"Stopped before its savings were known. {action('Go on', 'redraw')}"
NO_BASELINE = "There is no other plant here to set it against. To choose one, open Compare."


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
        judging = self.studies.rules_are_at_hand(design) or design is self._insisted
        baseline, instead, settled = None, AWAITED, False
        later = [*timetables(design), costs, worst]
        if case.demand.rows.weather:
            later.append(Picture("Against the outdoor temperature", partial(figures.temperature, design)))
        billed: list[Part] = []

        def show(*, pictures: bool, waiting: str = "…" if judging else "not tried") -> None:
            offer = action("Work out the usual rules", "rules") if waiting != "…" else ""
            judged = _rules(design, dict.fromkeys(self._rule_names) | rules, waiting)
            drawn = [
                part if pictures or isinstance(part, TableCard) else Picture(part.title, None)
                for part in later
            ]
            self.pane.show(
                task,
                _summary(design, baseline, instead, settled),
                Group("rc-beside", diagram, Group("rc-rules", judged, offer)),
                *billed,
                *_details(design, baseline, rules, drawn, settled),
                first=2 if pictures else 1,
            )

        task.report("Drawing")
        show(pictures=False)
        task.report("Working out what it saves")
        baseline = self.studies.baseline(design, task)
        baseline, instead = (None, CUT_SHORT) if task.stopped else (baseline, NO_BASELINE)
        billed += _bills(design, baseline)
        show(pictures=False)
        if judging:
            task.report("Trying the usual rules")
            for name, rule in self.studies.rules(case, task):
                rules[name] = rule
                if self.pane.due(task):
                    show(pictures=False)
        finished = judging and not task.stopped
        if finished:
            self._rule_names = list(rules)
        task.report("Drawing")
        show(pictures=True, waiting=(waiting := "…" if finished else "not tried"))
        task.report("Trying single failures, and each range alone")
        results = [each for each in (design, baseline) if each]
        settled = all(
            one.settle(Clock(None, task.cancel)) for each in results for one in each.side_figures.values()
        )
        if settled and baseline and side_figures.largest_driver(baseline):
            later.insert(0, Picture("What drives the saving", partial(figures.drivers, baseline)))
        show(pictures=True, waiting=waiting)

    def _insist(self, _: str) -> None:
        self._insisted = self.session.design
        self.changed()


def _details(
    design: Design,
    baseline: Comparison | None,
    rules: Mapping[str, Design],
    later: list[Picture | TableCard],
    settled: bool,
) -> list[Part]:
    bought = TableCard("What to buy, and how long it runs", board.equipment(design))
    beside = tables.designs({"Recommended": design, **wording.rule_names(design.case, rules)})
    minor = [
        each for each in wording.findings(design.notes) if each.topic not in BENEATH and not _is_serious(each)
    ]
    return [
        Group("rc-grid", bought, _risks(design, baseline, settled), *later),
        TableCard("Sizes, cost and emissions, beside the usual rules", beside, folded=True),
        TableCard("Costs by item", tables.costs(design.operation), folded=True) if design.operation else "",
        notes(minor, design.case),
    ]


def _bills(design: Design, baseline: Comparison | None) -> list[Part]:
    """Users hold these against their real bills before they believe the rest."""
    if not (names := bills.purchases(design, baseline)):
        return []
    checks = [text(words) for name in names if (words := bills.against_last_year(design, name, baseline))]
    enter = action("Enter last year's bills", "open", "My site/Prices")
    drawn = Picture("Monthly bills", partial(figures.bills, design, baseline))
    months = (
        TableCard(
            f"Monthly bills: {design.case.label(name)}", bills.table(design, name, baseline), folded=True
        )
        for name in names
    )
    lines = checks or [f"Do today's bills match your real ones? {enter}"]
    return [Group("rc-grid", drawn), "".join(f'<p class="rc-prose">{line}</p>' for line in lines), *months]


def _is_serious(finding: Finding) -> bool:
    """That the demand is synthetic, the side panel says already."""
    return finding.severity is not Severity.NOTE or (
        finding.topic in CAUTIONS and finding.topic != "synthetic"
    )


def _summary(design: Design, baseline: Comparison | None, instead: str, settled: bool) -> str:
    case, found = design.case, wording.findings(design.notes)
    lines = [text(words) for words in board.extras(design)]
    # Its line is kept while it is awaited, so that nothing moves.
    if (
        driver := side_figures.largest_driver(baseline)
        if settled
        else "…" * bool(baseline or instead is AWAITED)
    ):
        lines.insert(0, text(driver))
    lines += [
        worded(each, case) for each in (wording.known_prices(case), *found) if each and each.topic in BENEATH
    ]
    found += [
        each
        for each in wording.findings(baseline.notes if baseline else ())
        if each.topic == "mispriced_difference"
    ]
    check = notes(
        [each for each in found if _is_serious(each)], case, "Check this before you rely on the answer."
    )
    small = "".join(f'<p class="rc-prose">{line}</p>' for line in lines)
    parts = (
        lead(wording.what_to_build(design)),
        _business(design, baseline, instead),
        _cost(design),
        _proof(design),
    )
    return f'<div class="rc-answer">{"".join(parts)}{small}{check}</div>'


def _business(design: Design, baseline: Comparison | None, instead: str) -> str:
    """The board's figures. While they are awaited their places are kept, so that nothing moves."""
    cards = dict.fromkeys(BOARD_FIGURES if instead is AWAITED else (), ("…", "")) | board.cards(
        design, baseline
    )
    row = "".join(
        f"<div><small>{text(name)}</small><b>{text(value)}</b><small>{text(small)}</small></div>"
        for name, (value, small) in cards.items()
    )
    against = instead
    if baseline and not board.has_figures(baseline):
        against = text(board.saving(baseline))
    elif baseline and (found := baseline.business_case):
        extra = wording.quantity(wording.rough(abs(found.extra_investment)), design.case.spec.currency, 3)
        more = f"{extra} {'more' if found.extra_investment > 0 else 'less'}"
        against = text(f"Against “{baseline.a.case.name}”, it invests {more}. {board.terms(baseline)}")
        what = [each.text for each in wording.findings(baseline.notes) if each.topic == "baseline"]
        against += tip(" ".join([*what, *[TERMS["board"]] * found.cash_proved]))
    if baseline and (unlike := unlike_terms(baseline)):
        against += f" <b>{text(unlike)}</b>"
    return f'<div class="rc-board">{row}</div><p class="rc-prose">{against}</p>'


def _cost(design: Design) -> str:
    case, currency = design.case, design.case.spec.currency
    yearly = f'<b class="rc-cost">{text(wording.quantity(design.annual_cost or 0.0, currency))}</b> a year'
    if (true_cost := wording.true_cost(design)) is not None:
        every_row = wording.quantity(true_cost, currency)
        yearly += text(f" on the typical days, and {every_row} on every row of the data")
    most = f'<b class="rc-regret">{text(wording.most_regret(design))}</b> a year'
    named = ": that is its maximum regret" * (design.status == "optimal")
    beyond = f"it costs at most {most} more than the best choice in hindsight{named}"
    if (bounds := wording.regret_bounds(design)) and bounds.upper == 0:
        beyond = f"hindsight would choose no cheaper plant: its maximum regret is {most}"
    return (
        f'<p class="rc-sum">It costs {yearly}.{tip(TERMS["cost"])} With demand {text(the_range(case))}, '
        f"{beyond}.{tip(TERMS['regret'])}</p>"
    )


def _proof(design: Design) -> str:
    words = f"{text(wording.proof(design))}{tip(TERMS['proof'])}"
    if design.status == "optimal":
        return f'<p class="rc-proof">{words}</p>'
    if design.status == "bounded":
        return f'<p class="rc-prose rc-bounded">{words} {action("Tighten the bounds", "tighten")}</p>'
    so_far = text(f"Maximum regret: {wording.regret(design)}.")
    return notice(wording.proof(design), [f"{so_far} {action('Tighten the bounds', 'tighten')}"])


def _risks(design: Design, baseline: Comparison | None, settled: bool) -> str:
    emitted = board.emissions(design, baseline) if settled else co2.at_middle(design)
    first, *rest = map(text, board.risks(design, side_figures.failures(design) if settled else ""))
    if settled and design.single_failures:
        first += " " + action("Add the spare, and see its cost", "set", json.dumps({SPARE: True}))
    risks = "".join(f"<li>{line}</li>" for line in (first, *rest))
    risks = f"{heading('What could go wrong')}<ul>{risks}</ul>"
    tonnes = f"{heading('CO2')}<p>{text(emitted)}</p>" if emitted else ""
    later = (
        {"Break-even": side_figures.break_even(baseline), "Beyond the regret": side_figures.overspend(design)}
        if settled
        else {}
    )
    more = "".join(f"{heading(title)}<p>{text(words)}</p>" for title, words in later.items() if words)
    return f'<section class="rc-card rc-risks">{tonnes}{risks}{more}</section>'


def _rules(design: Design, rules: Mapping[str, Design | None], waiting: str) -> TableCard:
    designs = {"Recommended design": design, **wording.rule_names(design.case, rules)}
    rows = [(name, _judgement(found) if found else waiting) for name, found in designs.items()]
    table = ResultTable(["Way of sizing", "Maximum regret a year"], rows)
    return TableCard("Against the usual rules", table, TERMS["rules"])


def _judgement(design: Design) -> str:
    if design.supplies_all:
        return wording.regret(design).removesuffix(" a year")
    return f"Falls short by {wording.largest_shortfall(design)}"

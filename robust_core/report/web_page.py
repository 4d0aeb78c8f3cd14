"""The report as one HTML file that needs nothing else, and prints well."""

from __future__ import annotations

import datetime as dt
from base64 import b64encode
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from robust_core.model.case import Case
from robust_core.model.results import Comparison, Design
from robust_core.presentation import display, wording
from robust_core.report import statements, tables


@dataclass(frozen=True)
class Table:
    """Text, ready to show. The first column and the units stand on the left, and the rest on the right."""

    headers: list[str]
    rows: list[list[str]]
    totals: bool = False


def html_bytes(
    design: Design, *, rules: Iterable[tuple[str, Design]] = (), comparison: Comparison | None = None
) -> bytes:
    """The report as a web page. `rules` are named designs to set beside this one."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    case, rules = design.case, list(rules)
    loader = PackageLoader(__package__, ".")
    template = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    sides = (
        zip(wording.side_names(comparison), (comparison.a, comparison.b), strict=True) if comparison else ()
    )
    page = template.get_template("report.html").render(
        design=design,
        case=case,
        product=statements.product(),
        today=dt.date.today().isoformat(),
        warnings=statements.warnings(design),
        answer=statements.answer(design),
        demand_range=statements.demand_range(case),
        standing=statements.standing(design),
        proof=wording.proof(design) if design.supplies_all else "",
        headline=display.headline(design),
        meaning=wording.REGRET_MEANING,
        sizes=_text(display.size_table(design)),
        rules=_rules(design, rules) if rules else None,
        comparison=[_block(block) for block in display.comparison_blocks(comparison)] if comparison else [],
        costs=_costs(design),
        worst_cases=[
            (w.description, wording.quantity(w.regret, case.spec.currency)) for w in design.worst_cases
        ],
        rivals=_text(tables.rivals(design), wording.size),
        demand=_demand(case),
        pictures=_pictures(design),
        bounds=_bounds(design),
        notes=statements.notes(design, comparison),
        assumptions=[text for text in statements.assumptions(case) if text != wording.REGRET_MEANING],
        limits=statements.LIMITS,
        inputs=_inputs(case),
        other_inputs=[
            (name, found) for name, side in sides if (found := _inputs(side.case)) != _inputs(case)
        ],
    )
    return page.encode(errors="replace")


def _text(table: pd.DataFrame, form: Callable[[float], str] = wording.number, totals: bool = False) -> Table:
    def cell(value: Any) -> str:
        return value if isinstance(value, str) else "" if pd.isna(value) else form(value)

    return Table(list(table.columns), [list(map(cell, row)) for row in table.itertuples(index=False)], totals)


def _block(block: display.Block) -> str | Table:
    return block if isinstance(block, str) else _text(block)


def _rules(design: Design, rules: list[tuple[str, Design]]) -> tuple[Table, Table]:
    named, currency = [("This design", design), *rules], design.case.spec.currency
    rows = [
        [
            name,
            "none" if each.annual_cost is None else f"{wording.quantity(each.annual_cost, currency)} a year",
            wording.regret(each) if each.supplies_all else f"Cannot supply: {each.shortfalls[0]}",
        ]
        for name, each in named
    ]
    sizes = tables.sizes([(name, each.case, each.capacities) for name, each in named])
    return Table(["Design", "Cost at the middle demand", "Maximum regret"], rows), _text(sizes, wording.size)


def _costs(design: Design) -> tuple[str, Table] | None:
    from robust_core.figures.page import yearly

    if design.operation is None:
        return None
    table = tables.costs(design.operation)
    scale, unit = yearly(table["Total"], design.case.spec.currency, parts=True)
    places = 1 if table["Total"].abs().max() >= 100 * scale else 2
    return unit, _text(table, lambda value: f"{value / scale:,.{places}f}" if value else "–", totals=True)


def _demand(case: Case) -> Table:
    rows = []
    for name, low, middle, high, amount, peak, highest, flow in tables.demand_totals(case).to_numpy():
        ends = (f"{100 * (end / middle - 1):+.3g}%".replace("-", "−") for end in (low, high))
        spread = "none" if low == high else " to ".join(ends) if middle else f"up to {high:,.0f} {amount}"
        peaks = [f"{wording.number(value, 3)} {flow}" for value in (peak, highest)]
        rows.append([name, wording.quantity(middle, amount), spread, *peaks])
    return Table(["Demand", "In a year", "Range, over the year", "Peak", "Peak, top of range"], rows)


def _bounds(design: Design) -> Table:
    rows = [["Method", statements.METHODS[design.method]]]
    if bounds := design.max_regret:
        currency, (lower, upper) = design.case.spec.currency, statements.bound_names(design)
        rows += [
            [lower, f"{wording.bound(bounds.lower, currency, upper=False)} a year"],
            [upper, f"{wording.bound(bounds.upper, currency, upper=True)} a year"],
            ["Gap between them", f"{bounds.gap:.2%}"],
        ]
    return Table(["Result", statements.standing(design)], rows)


def _inputs(case: Case) -> dict[str, list[tuple[str, str]]]:
    groups: dict[str, list[tuple[str, str]]] = {}
    for group, title, value, unit, _ in tables.given_inputs(case).to_numpy():
        if not isinstance(value, str):
            value = f"{100 * value:.6g}%" if unit == "share" else f"{value:,.10g} {unit}"
        groups.setdefault(group, []).append((title, value))
    return groups


def _pictures(design: Design) -> dict[str, list[tuple[str, str]]]:
    """For each section, its figures' titles and data addresses."""
    from robust_core import figures

    case, running = design.case, design.operation
    demanded = [carrier for carrier in running.demand if running.demand[carrier].any()] if running else []
    drawn = {
        "plant": [figures.plant_diagram(design)],
        "costs": [figures.cost_breakdown(design)] if running else [],
        "worst": [figures.worst_demand(worst, case) for worst in design.worst_cases[:2] if worst.regret > 0],
        "running": [figures.operation(running, carrier) for carrier in demanded if running],
        "demand": [figures.demands(case)],
    }
    return {
        section: [
            (
                figure.get_suptitle(),
                f"data:image/svg+xml;base64,{b64encode(figures.to_bytes(figure, 'svg')).decode()}",
            )
            for figure in each
        ]
        for section, each in drawn.items()
    }

"""The report as an Excel workbook: inputs, results and flows, unrounded."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from io import BytesIO
from math import isfinite
from typing import Any

import numpy as np
import pandas as pd

from robust_core.model.case import Case, amount_unit
from robust_core.model.results import Comparison, Design
from robust_core.presentation import inputs, statements, tables, wording

FORMAT = 1
WIDEST = 90  # characters


def workbook_bytes(
    design: Design, *, rules: Iterable[tuple[str, Design]] = (), comparison: Comparison | None = None
) -> bytes:
    """The report as an .xlsx file. `rules` are named designs to set beside this one."""
    import xlsxwriter

    file = BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        book.set_properties({"comments": statements.product()})
        for name, table in _sheets(design, dict(rules), comparison):
            _write(book, name, table)
    return file.getvalue()


def _sheets(
    design: Design, rules: dict[str, Design], comparison: Comparison | None
) -> Iterator[tuple[str, pd.DataFrame]]:
    case, running = design.case, design.operation
    cautions, notes = statements.remarks(design, comparison)
    yield "Summary", _summary(design, cautions)
    yield "Sizes", tables.design_sizes(design).exact
    if running:
        yield "Costs", tables.costs(running).exact
    if rules:
        yield "Rules of thumb", tables.designs({"This design": design} | rules).exact
    if comparison:
        yield "Comparison", _comparison(comparison)
    if design.worst_cases:
        yield "Worst cases", tables.rivals(design).exact
        history = design.history[list(tables.ROUNDS)].rename(columns=tables.ROUNDS)
        yield "Bounds", history.reset_index(names="Round").assign(Unit=f"{case.spec.currency} a year")
    yield "Inputs", inputs.given_inputs(case).exact
    for letter, side in zip("AB", (comparison.a, comparison.b) if comparison else (), strict=False):
        if side.case is not case:
            yield f"Inputs of {letter}", inputs.given_inputs(side.case).exact
    yield "Demand totals", tables.demand(case).exact
    yield "Demand", _demand(design)
    if running:
        flows = [(f"{case.label(name)}, {case.unit(name)}", flow) for name, flow in running.flows.items()]
        yield "Flows", _by_period(case, flows)
        per = {
            name: f"{case.spec.currency}/{amount_unit(own.unit)}" for name, own in case.spec.carriers.items()
        }
        prices = [(f"{case.carrier_label(name)}, {unit}", running.prices[name]) for name, unit in per.items()]
        yield "Marginal prices", _by_period(case, prices)
    kinds = {"Note": notes, "Assumption": statements.assumptions(case), "Limit": statements.LIMITS}
    lines = [(kind, text) for kind, texts in kinds.items() for text in texts]
    yield "Notes", pd.DataFrame(lines, columns=["Kind", "Text"])


def _summary(design: Design, cautions: list[str]) -> pd.DataFrame:
    case = design.case
    rows: list[tuple[str, Any, str]] = [("Case", case.name, ""), ("Description", case.spec.description, "")]
    rows += [("Caution", text, "") for text in cautions]
    rows += [("Answer", statements.answer(design), ""), ("Range", statements.demand_range(case), "")]
    rows += [("Proof", wording.proof(design), "")]
    rows += [
        (name, v.exact, unit) for name, (unit, v) in tables.headline(design).items() if v.exact is not None
    ]
    rows += [("Regret", wording.REGRET_MEANING, ""), ("Method", statements.METHODS[design.method], "")]
    rows += [("Written by", statements.product(), ""), ("Workbook format", FORMAT, "")]
    return pd.DataFrame(rows, columns=["Summary", "Value", "Unit"], dtype=object)


def _comparison(comparison: Comparison) -> pd.DataFrame:
    a, b = wording.side_names(comparison)
    table = tables.designs({f"A: {a}": comparison.a, f"B: {b}": comparison.b}).exact
    unit = f"{wording.criterion_unit(comparison.a.case, comparison.criterion)} a year"
    rows: list[list[Any]] = [["Verdict", "", wording.verdict(comparison), None]]
    rows += [
        [f"{name} difference in {wording.CRITERIA[comparison.criterion]}, A less B", unit, end.value, None]
        for name, end in (("Least", comparison.minimum), ("Greatest", comparison.maximum))
        if end
    ]
    return pd.DataFrame([*rows, *table.to_numpy().tolist()], columns=table.columns, dtype=object)


def _demand(design: Design) -> pd.DataFrame:
    case, periods = design.case, design.case.demand.periods
    levels = {"lowest": periods.low, "middle": periods.middle, "highest": periods.high}
    levels |= {f"worst case {i}": worst.demand.to_numpy() for i, worst in enumerate(design.worst_cases, 1)}
    columns = [
        (f"{case.carrier_label(carrier)}, {level}, {case.spec.carriers[carrier].unit}", values[:, position])
        for position, carrier in enumerate(case.demand.carriers)
        for level, values in levels.items()
    ]
    for name, price in periods.price.items():
        columns.append(
            (f"{case.label(name)}: price, {case.spec.currency}/{amount_unit(case.unit(name))}", price)
        )
    columns += [(f"{case.label(name)}: availability", share) for name, share in periods.availability.items()]
    return _by_period(case, columns)


def _by_period(case: Case, columns: list[tuple[str, Any]]) -> pd.DataFrame:
    periods = case.demand.periods
    columns = [
        ("Day", periods.day),
        ("Starting hour", periods.hour),
        ("Hours a year", periods.hours),
        *columns,
    ]
    table = pd.DataFrame({position: np.asarray(values) for position, (_, values) in enumerate(columns)})
    return table.set_axis([name for name, _ in columns], axis=1)  # two items may share a label


def _write(book: Any, name: str, table: pd.DataFrame) -> None:
    """Text is always written as text, so that nothing from a user's file becomes a formula or a link."""
    sheet, top = book.add_worksheet(name), {"valign": "top"}
    side = top | ({"align": "left"} if name in ("Summary", "Comparison") or name.startswith("Inputs") else {})
    header = book.add_format({"bold": True, "bottom": 1, "text_wrap": True, "bg_color": "#e9edf2"})
    text, large = book.add_format(top | {"text_wrap": True}), book.add_format(side | {"num_format": "#,##0"})
    whole, small = book.add_format(side), book.add_format(side | {"num_format": "0.0###"})
    for column, (title, values) in enumerate(table.items()):
        sheet.write_string(0, column, _inert(str(title)), header)
        longest: float = min(len(str(title)), 22)
        for row, value in enumerate(values.tolist(), 1):
            if isinstance(value, str):
                sheet.write_string(row, column, _inert(value), text)
                longest = max(longest, len(value))
            elif value is not None and isfinite(value):
                style = (
                    large if abs(value) >= 1000 else whole if value % 1 == 0 or abs(value) < 0.01 else small
                )
                sheet.write_number(row, column, value, style)
                longest = max(longest, 1.35 * len(str(int(value))), 8)
        sheet.set_column(column, column, min(longest + 2, WIDEST))
    sheet.freeze_panes(1, 1)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)


def _inert(text: str) -> str:
    """XlsxWriter takes a string between <r> and </r> for markup."""
    return f"{text} " if text.startswith("<r>") else text

"""The report as an Excel workbook: inputs, results and flows, unrounded."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from io import BytesIO
from math import isfinite
from typing import Any

import pandas as pd

from robust_core.model.case import Case, amount_unit
from robust_core.model.results import Comparison, Design, Operation
from robust_core.presentation import wording
from robust_core.report import statements, tables

FORMAT = 1
WIDEST = 90  # characters

Sheet = tuple[str, pd.DataFrame]


def workbook_bytes(
    design: Design, *, rules: Iterable[tuple[str, Design]] = (), comparison: Comparison | None = None
) -> bytes:
    """The report as an .xlsx file. `rules` are named designs to set beside this one."""
    import xlsxwriter

    file = BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        book.set_properties({"comments": statements.product()})
        for name, table in _sheets(design, list(rules), comparison):
            _write(book, name, table)
    return file.getvalue()


def _sheets(
    design: Design, rules: list[tuple[str, Design]], comparison: Comparison | None
) -> Iterator[Sheet]:
    case, running = design.case, design.operation
    money = f"{case.spec.currency} a year"
    yield "Summary", _summary(design)
    existing = pd.Series(case.plant.existing, list(case.plant.items))
    yield "Sizes", tables.sizes([("Size", case, design.capacities), ("Of which existing", case, existing)])
    if running:
        yield "Costs", tables.costs(running).assign(Unit=money)
    if rules:
        yield "Rules of thumb", _side_by_side([("This design", design), *rules])
    if comparison:
        yield "Comparison", _comparison(comparison)
    if design.worst_cases:
        table = tables.rivals(design)
        table.loc[len(table)] = ["Regret", money, None, *(worst.regret for worst in design.worst_cases)]
        table = table.astype(object)
        table.loc[len(table)] = ["Cause", "", None, *(worst.description for worst in design.worst_cases)]
        yield "Worst cases", table
        names = {"round": "Round", "lower": "Lower bound", "upper": "Upper bound for this round's design"}
        names |= {"found": "Worst regret found (not an upper bound)"}
        yield "Bounds", design.history.reset_index()[list(names)].rename(columns=names).assign(Unit=money)
    yield "Inputs", tables.given_inputs(case)
    for letter, side in zip("AB", (comparison.a, comparison.b) if comparison else (), strict=False):
        if side.case is not case:
            yield f"Inputs of {letter}", tables.given_inputs(side.case)
    yield "Demand totals", tables.demand_totals(case)
    yield "Demand", _demand(design)
    if running:
        yield (
            "Flows",
            tables.by_period(case, [(_with_unit(case, n), flow) for n, flow in running.flows.items()]),
        )
        yield "Marginal prices", _prices(running)
    lines = [("Note", text) for text in statements.notes(design, comparison)]
    lines += [("Assumption", text) for text in statements.assumptions(case)]
    lines += [("Limit", text) for text in statements.LIMITS]
    yield "Notes", pd.DataFrame(lines, columns=["Kind", "Text"])


def _summary(design: Design) -> pd.DataFrame:
    case = design.case
    rows: list[tuple[str, Any, str]] = [("Case", case.name, ""), ("Description", case.spec.description, "")]
    rows += [("Caution", text, "") for text in statements.warnings(design)]
    rows += [("Answer", statements.answer(design), ""), ("Range", statements.demand_range(case), "")]
    rows += [("Proof", wording.proof(design), "")]
    rows += [(name, value, unit) for name, unit, value in _figures(design) if value is not None]
    rows += [
        (f"Shortfall: {case.carrier_label(each.carrier)} at {each.period}", each.amount, each.unit)
        for each in design.shortfalls
    ]
    rows += [("Regret", wording.REGRET_MEANING, ""), ("Method", statements.METHODS[design.method], "")]
    rows += [("Written by", statements.product(), ""), ("Workbook format", FORMAT, "")]
    return pd.DataFrame(rows, columns=["Summary", "Value", "Unit"], dtype=object)


def _figures(design: Design) -> list[tuple[str, str, Any]]:
    money, plant = f"{design.case.spec.currency} a year", design.case.plant
    bounds, running = design.max_regret, design.operation
    return [
        ("Result", "", statements.standing(design)),
        ("Cost at the middle demand", money, design.annual_cost),
        ("Maximum regret, lower bound", money, bounds and bounds.lower),
        ("Maximum regret, upper bound", money, bounds and bounds.upper),
        ("CO2", "t a year", running.co2 if running and plant.co2.any() else None),
        (
            "Primary energy",
            "kWh a year",
            running.primary_energy if running and plant.primary_energy.any() else None,
        ),
    ]


def _side_by_side(named: list[tuple[str, Design]]) -> pd.DataFrame:
    sizes = tables.sizes([(name, each.case, each.capacities) for name, each in named])
    figures = zip(*(_figures(each) for _, each in named), strict=True)
    rows = [[*line[0][:2], *(value for *_, value in line)] for line in figures]
    rows.append(["Shortfall", "", *("; ".join(map(str, each.shortfalls)) for _, each in named)])
    rows = [row for row in rows if any(value not in (None, "") for value in row[2:])]
    return pd.DataFrame([*rows, *sizes.to_numpy().tolist()], columns=sizes.columns, dtype=object)


def _comparison(comparison: Comparison) -> pd.DataFrame:
    a, b = wording.side_names(comparison)
    table = _side_by_side([(f"A: {a}", comparison.a), (f"B: {b}", comparison.b)])
    unit = f"{wording.criterion_unit(comparison.a.case, comparison.criterion)} a year"
    rows: list[list[Any]] = [["Verdict", "", wording.verdict(comparison), None]]
    for name, end in (("Least", comparison.minimum), ("Greatest", comparison.maximum)):
        if end:
            rows.append(
                [
                    f"{name} difference in {wording.CRITERIA[comparison.criterion]}, A less B",
                    unit,
                    end.value,
                    None,
                ]
            )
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
    return tables.by_period(case, columns)


def _prices(running: Operation) -> pd.DataFrame:
    case = running.case
    units = {
        name: f"{case.spec.currency}/{amount_unit(own.unit)}" for name, own in case.spec.carriers.items()
    }
    return tables.by_period(
        case, [(f"{case.carrier_label(c)}, {units[c]}", running.prices[c]) for c in units]
    )


def _with_unit(case: Case, activity: str) -> str:
    return f"{case.label(activity)}, {case.unit(activity)}"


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

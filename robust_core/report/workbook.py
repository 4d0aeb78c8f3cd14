"""The report as an Excel workbook: inputs, results and flows. Cells hold unrounded numbers."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from io import BytesIO
from typing import Any

from robust_core.cases.measures import singular
from robust_core.model.case import amount_unit
from robust_core.model.results import Comparison, Design, Sweep
from robust_core.presentation import bills, board, co2, inputs, side_figures, statements, tables, wording
from robust_core.presentation.result_table import ResultTable, Value
from robust_core.report.worksheet import Worksheets

FORMAT = 1


def workbook_bytes(
    design: Design,
    *,
    rules: Iterable[tuple[str, Design]] = (),
    comparison: Comparison | None = None,
    baseline: Comparison | None = None,
    co2_curve: Sweep | None = None,
) -> bytes:
    """The report as an .xlsx file. The options are those of `html_bytes`."""
    import xlsxwriter

    file, chosen = BytesIO(), board.chosen_baseline(design, comparison, baseline)
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        book.set_properties({"comments": statements.product()})
        sheets = Worksheets(book)
        for name, table in _tables(design, dict(rules), comparison or baseline, chosen, co2_curve):
            sheets.add(name, table)
    return file.getvalue()


def _tables(
    design: Design,
    rules: dict[str, Design],
    comparison: Comparison | None,
    baseline: Comparison | None,
    curve: Sweep | None,
) -> Iterator[tuple[str, ResultTable]]:
    case, running = design.case, design.operation
    cautions, notes = statements.remarks(design, comparison)
    yield "Summary", _summary(design, baseline, cautions)
    if baseline and board.has_figures(baseline):
        yield "Business case", board.business(baseline)
    if baseline and side_figures.largest_driver(baseline):
        yield "Drivers", side_figures.driver_table(baseline)
    if design.single_failures:
        yield "Single failures", side_figures.failure_table(design)
    yield "Sizes", board.equipment(design)
    if design.timetable:
        yield "Timetable", tables.timetable(design)
    if running:
        yield "Costs", tables.costs(running)
    if bought := bills.purchases(design, baseline):
        yield "Monthly bills", bills.all_rows(design, bought, baseline)
    if curve and co2.curve_points(curve):
        yield co2.CURVE, co2.curve_table(curve)
    if rules:
        yield (
            "Rules of thumb",
            tables.designs({"This design": design} | wording.rule_names(design.case, rules)),
        )
    if comparison:
        yield "Comparison", _comparison(comparison)
    if design.worst_cases:
        yield "Worst cases", tables.rivals(design)
        rounds = [
            [*row, f"{case.spec.currency} a year"] for row in design.history[list(tables.ROUNDS)].itertuples()
        ]
        yield "Bounds", ResultTable(["Round", *tables.ROUNDS.values(), "Unit"], rounds)
    yield "Inputs", inputs.given_inputs(case)
    for letter, side in zip("AB", (comparison.a, comparison.b) if comparison else (), strict=False):
        if side.case is not case:
            yield f"Inputs of {letter}", inputs.given_inputs(side.case)
    yield "Demand totals", tables.demand(case)
    yield "Demand", _demand(design)
    if running:
        flows = [(f"{case.label(name)}, {case.unit(name)}", flow) for name, flow in running.flows.items()]
        yield "Flows", tables.by_period(case, flows)
        per = {
            name: singular(f"{case.spec.currency}/{amount_unit(own.unit)}")
            for name, own in case.spec.carriers.items()
        }
        prices = [(f"{case.carrier_label(name)}, {unit}", running.prices[name]) for name, unit in per.items()]
        yield "Marginal prices", tables.by_period(case, prices)
    kinds = {"Note": notes, "Assumption": statements.assumptions(case), "Limit": statements.limits(case)}
    yield "Notes", ResultTable(["Kind", "Text"], [(kind, text) for kind in kinds for text in kinds[kind]])


def _summary(design: Design, baseline: Comparison | None, cautions: list[str]) -> ResultTable:
    case = design.case
    leading = [("Case", wording.title(case)), ("Description", statements.description(case))]
    leading += [("Caution", text) for text in cautions]
    leading += [("What to build", "" if design.evaluated else wording.what_to_build(design))]
    leading += [
        ("Business case", f"{board.saving(baseline)} {board.basis(baseline)} {board.terms(baseline)}".strip())
    ]
    leading += [("Answer", " ".join([statements.answer(design), *board.extras(design)]))]
    leading += [("Range", statements.the_range(case)), ("Proof", wording.proof(design))]
    leading += [("Emissions", board.emissions(design, baseline))]
    closing: list[tuple[str, Any]] = [
        ("Risk", text) for text in board.risks(design, side_figures.failures(design))
    ]
    closing += [
        ("Largest driver", side_figures.largest_driver(baseline)),
        ("Break-even", side_figures.break_even(baseline)),
        ("Overspend", side_figures.overspend(design)),
    ]
    checks = (bills.against_last_year(design, name, baseline) for name in bills.purchases(design, baseline))
    closing += [("Last year's bills", text) for text in checks]
    closing += [("Regret", wording.REGRET_MEANING), ("Method", statements.METHODS[design.method])]
    closing += [("Written by", statements.product()), ("Workbook format", FORMAT)]
    figures = [(name, value, unit) for name, (unit, value) in tables.headline(design).items()]
    if case.spec.has_co2 and (tonnes := design.co2_range):
        ends = {"CO2, least": tonnes.minimum, "CO2, most": tonnes.maximum}
        figures += [(name, tables.amount(end, "t a year"), "t a year") for name, end in ends.items()]
    first, last = ([(name, Value(text or None), "") for name, text in part] for part in (leading, closing))
    return ResultTable(["Summary", "Value", "Unit"], [*first, *figures, *last])


def _comparison(comparison: Comparison) -> ResultTable:
    a, b = wording.side_names(comparison)
    table = tables.compared(comparison, {f"A: {a}": comparison.a, f"B: {b}": comparison.b})
    unit = f"{wording.criterion_unit(comparison.a.case, comparison.criterion)} a year"
    rows = [
        [
            f"{name} difference in {wording.CRITERIA[comparison.criterion]}, A less B",
            unit,
            tables.amount(wording.range_end(end.value, name == "Greatest"), unit)._replace(exact=end.value),
            Value(),
        ]
        for name, end in (("Least", comparison.minimum), ("Greatest", comparison.maximum))
        if end
    ]
    verdict = f"{wording.verdict(comparison)} {board.basis(comparison)}".rstrip()
    return ResultTable(table.headers, [["Verdict", "", verdict, Value()], *rows, *table.rows])


def _demand(design: Design) -> ResultTable:
    case, periods = design.case, design.case.demand.periods
    levels = {"lowest": periods.low, "middle": periods.middle, "highest": periods.high}
    levels |= {f"worst case {i}": worst.demand.to_numpy() for i, worst in enumerate(design.worst_cases, 1)}
    columns = [
        (f"{case.carrier_label(carrier)}, {level}, {case.spec.carriers[carrier].unit}", values[:, position])
        for position, carrier in enumerate(case.demand.carriers)
        for level, values in levels.items()
    ]
    for name, price in periods.price.items():
        unit = singular(f"{case.spec.currency}/{amount_unit(case.unit(name))}")
        columns.append((f"{case.label(name)}: price, {unit}", price))
    columns += [(f"{case.label(name)}: availability", share) for name, share in periods.availability.items()]
    return tables.by_period(case, columns)

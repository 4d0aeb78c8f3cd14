"""Monthly bills, today's beside the design's."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from robust_core.model.case import Case, amount_unit
from robust_core.model.results import Comparison, Design
from robust_core.presentation import wording
from robust_core.presentation.result_table import ResultTable, Value

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_ROWS = (*MONTHS, "Year")
PARTS = {"energy_cost": "Energy", "peak_cost": "Peak charges", "fees": "Fees"}
FAR = 0.05  # off last year's total: more than rounding, holidays or a leap year explain


def has_tariff(case: Case) -> bool:
    """Whether its user has real bills in mind. The paper's example has none."""
    trades = case.spec.purchases.values()
    return bool(case.spec.monthly_keys) or any(t.tariff or t.monthly_fee or t.last_year_total for t in trades)


def sides(design: Design, baseline: Comparison | None = None) -> dict[str, Design]:
    """By name, the plant that it is compared with, and then the design."""
    other = {wording.side_names(baseline)[0]: baseline.a} if baseline and baseline.a.bills else {}
    own = "This design" if "This design" not in other else "The new design"
    return other | {own: design} if design.bills else {}


def purchases(design: Design, baseline: Comparison | None = None) -> list[str]:
    """Those whose bills are worth showing: a period table's months are only a guess."""
    case, plants = design.case, sides(design, baseline).values()
    if not (case.demand.step_hours or has_tariff(case)):
        return []
    return [
        name for name in design.bills if any(_bills(each, name, design).to_numpy().any() for each in plants)
    ]


def columns(design: Design, purchase: str, baseline: Comparison | None = None) -> dict[str, pd.DataFrame]:
    """Each plant's bills for a purchase, where they are in the design's units."""
    found = {name: _bills(each, purchase, design) for name, each in sides(design, baseline).items()}
    return {name: bills for name, bills in found.items() if not bills.empty}


def table(design: Design, purchase: str, baseline: Comparison | None = None) -> ResultTable:
    """Each month's amount, peak and total, with the plants side by side."""
    case, unit = design.case, design.case.unit(purchase)
    titles = {"amount": amount_unit(unit), "peak": f"peak {unit}", "total": f"bill, {case.spec.currency}"}
    headers, cells = ["Month"], list[list[Value]]()
    for name, bills in columns(design, purchase, baseline).items():
        for part, title in titles.items():
            places = 0 if bills[part].abs().max() >= 100 or not bills[part].any() else 2
            headers.append(f"{name}: {title}")
            cells.append([Value(x, f"{x:,.{places}f}") for x in _with_year(bills, part)])
    rows = [[month, *row] for month, row in zip(_ROWS, zip(*cells, strict=True), strict=True)]
    return ResultTable(headers, rows, caption(design, purchase, baseline), totals=True)


def all_rows(design: Design, names: list[str], baseline: Comparison | None = None) -> ResultTable:
    """For a spreadsheet: a row for each purchase, plant and month, with the parts of its bill."""
    case, rows = design.case, []
    for purchase in names:
        units = amount_unit(case.unit(purchase)), case.unit(purchase)
        for plant, bills in columns(design, purchase, baseline).items():
            for month, amount, peak, *costs in zip(
                _ROWS, *(_with_year(bills, p) for p in bills), strict=True
            ):
                rows.append([case.label(purchase), plant, month, amount, units[0], peak, units[1], *costs])
    money = (f"{words}, {case.spec.currency}" for words in (*PARTS.values(), "Total"))
    return ResultTable(["Purchase", "Plant", "Month", "Amount", "Unit", "Peak", "Unit", *money], rows)


def _with_year(bills: pd.DataFrame, part: str) -> list[float]:
    months = bills[part].tolist()
    return [*months, max(months) if part == "peak" else sum(months)]


def caption(design: Design, purchase: str, baseline: Comparison | None = None) -> str:
    case, plants = design.case, sides(design, baseline).values()
    trade = case.spec.purchases[purchase]
    averaged = any(each.case.demand.is_averaged and each.bills_on_all_rows is None for each in plants)
    words = f"Monthly bills for {case.label(purchase)} at the {wording.middle_demand(case)}"
    words += ", on typical days" if averaged else ", on every row" * bool(case.demand.step_hours)
    return f"{words}." + f" The tariff is “{trade.tariff}”." * bool(trade.tariff)


def against_last_year(design: Design, purchase: str, baseline: Comparison | None = None) -> str:
    """With no baseline, only a design that builds nothing is today's plant."""
    case = design.case
    if not (paid := case.spec.purchases[purchase].last_year_total):
        return ""
    name, bills = next(iter(columns(design, purchase, baseline).items()))
    entered = f"last year's {_money(paid, case)}"
    if bills is design.bills[purchase] and design.investment > 0:
        return f"There are no bills of today's plant to set beside {entered}."
    total = bills["total"].sum()
    words = f"For “{name}”, the bills for {case.label(purchase)} come to {_money(total, case)}: "
    if abs(share := total / paid - 1) < 5e-4:
        return f"{words}within 0.05% of {entered}."
    words += (
        f"{_money(abs(total - paid), case)}, or {abs(share):.1%}, {'more' if share > 0 else 'less'} than "
    )
    advice = " Find the cause before you rely on the saving: taxes, the tariff, the meter or today's plant."
    return f"{words}{entered}." + advice * bool(abs(share) > FAR)


def passages(design: Design, baseline: Comparison | None = None) -> Iterator[str | ResultTable]:
    """For the terminal and for notebooks."""
    for name in purchases(design, baseline) if has_tariff(design.case) else ():
        yield from (caption(design, name, baseline), table(design, name, baseline))
        yield from filter(None, [against_last_year(design, name, baseline)])


def _bills(plant: Design, purchase: str, design: Design) -> pd.DataFrame:
    alike = purchase in plant.bills and plant.case.unit(purchase) == design.case.unit(purchase)
    return plant.bills[purchase] if alike else pd.DataFrame()


def _money(amount: float, case: Case) -> str:
    return f"{amount:,.{0 if abs(amount) >= 100 else 2}f} {case.spec.currency}"

"""Every table of results, once."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from robust_core.model.case import Case, amount_unit
from robust_core.model.results import Design, Operation, Sweep
from robust_core.presentation import inputs, wording
from robust_core.presentation.result_table import ResultTable, Value

COST_PARTS = {
    "capital": "Capital",
    "standing": "Fixed upkeep and demand charges",
    "running": "Energy and running costs",
}
ROUNDS = {
    "lower": "Lower bound",
    "upper": "Upper bound for this round's design",
    "found": "Worst regret found (not an upper bound)",
}


def sizes(columns: Mapping[str, tuple[Case, pd.Series]]) -> ResultTable:
    """The one table of sizes: a column for each named set. An item that a set lacks is blank."""
    owners = {item: case for case, _ in columns.values() for item in case.plant.items}
    rows = [
        [
            owner.label(item),
            Value(owner.unit(item)),
            *(
                Value(each[item], wording.item_size(case, item, each[item])) if item in each else Value()
                for case, each in columns.values()
            ),
        ]
        for item, owner in owners.items()
    ]
    return ResultTable(["Item", "Unit", *columns], rows)


def design_sizes(design: Design) -> ResultTable:
    case, plant = design.case, design.case.plant
    existing = pd.Series(plant.existing, list(plant.items))
    return sizes({"Size": (case, design.capacities), "Of which existing": (case, existing[existing > 0])})


def headline(design: Design) -> dict[str, tuple[str, Value]]:
    """The figures that sum a design up: by name, the unit of the exact value, and the value."""
    case, running, bounds = design.case, design.operation, design.max_regret

    def yearly(value: float | None, unit: str) -> tuple[str, Value]:
        text = None if value is None else f"{wording.quantity(value, unit)} a year"
        return f"{unit} a year", Value(value, text)

    money = f"{case.spec.currency} a year"
    primary = running.primary_energy if running and case.plant.primary_energy.any() else None
    short = wording.shortfalls(design) or None
    return {
        "Result": ("", Value(wording.standing(design))),
        "Cost at the middle demand": yearly(design.annual_cost, case.spec.currency),
        "Maximum regret": ("", Value(None, wording.regret(design))),
        "Maximum regret, lower bound": (money, Value(bounds and bounds.lower)),
        "Maximum regret, upper bound": (money, Value(bounds and bounds.upper)),
        "Shortfall": ("", Value(short, short and wording.largest_shortfall(design))),
        "CO2": yearly(running.co2 if running and case.plant.co2.any() else None, "t"),
        "Primary energy": ("kWh a year", Value(primary, yearly(primary and primary / 1000, "MWh")[1].text)),
    }


def headline_text(design: Design) -> dict[str, str]:
    return {name: value.text for name, (_, value) in headline(design).items() if value.text}


def designs(named: Mapping[str, Design]) -> ResultTable:
    """Designs side by side: their sizes, then their cost, regret and emissions."""
    table = sizes({name: (design.case, design.capacities) for name, design in named.items()})
    figures = [headline(design) for design in named.values()]
    rows = [
        [name, Value(unit), *(each[name][1] for each in figures)] for name, (unit, _) in figures[0].items()
    ]
    return ResultTable(table.headers, [*table.rows, *rows])


def rivals(design: Design, only: int | None = None) -> ResultTable:
    """The design beside what hindsight would have bought: in each worst case, or in the one at `only`."""
    case, currency = design.case, design.case.spec.currency
    worst = {f"Hindsight, case {number}": each for number, each in enumerate(design.worst_cases, 1)}
    worst = worst if only is None else {"Hindsight": design.worst_cases[only]}
    table = sizes({"This design": (case, design.capacities)} | {n: (case, w.rival) for n, w in worst.items()})
    regrets = [Value(each.regret, wording.quantity(each.regret, currency)) for each in worst.values()]
    causes = [Value(each.description) for each in worst.values()]
    rows = [["Regret a year", Value(currency), Value(), *regrets], ["Cause", Value(""), Value(), *causes]]
    return ResultTable(table.headers, [*table.rows, *rows])


def costs(running: Operation) -> ResultTable:
    """Each item's yearly cost by kind, and a last row of totals."""
    case, parts = running.case, running.costs.loc[list(running.case.spec.items)]
    table = pd.concat([parts.rename(index=case.label), parts.sum().to_frame("Total").T])
    table["Total"] = table.sum(axis=1)
    scale, unit = wording.yearly(table["Total"], case.spec.currency, parts=True)
    places = 1 if table["Total"].abs().max() >= 100 * scale else 2
    money = Value(f"{case.spec.currency} a year")
    rows = [
        [name, *(Value(cost, f"{cost / scale:,.{places}f}" if cost else "–") for cost in row), money]
        for name, *row in table.itertuples()
    ]
    headers = ["Item", *COST_PARTS.values(), "Total", "Unit"]
    return ResultTable(headers, rows, f"At the middle demand, in {unit}.", totals=True)


def demand(case: Case) -> ResultTable:
    periods, data, rows = case.demand.periods, case.demand.rows, []
    for position, carrier in enumerate(case.demand.carriers):
        flow = case.spec.carriers[carrier].unit
        amount = amount_unit(flow)
        low, middle, high = (
            periods.hours @ np.dstack([periods.low, periods.middle, periods.high])[:, position]
        )
        ends = (f"{100 * (end / middle - 1):+.3g}%".replace("-", "−") for end in (low, high))
        spread = "none" if low == high else " to ".join(ends) if middle else f"up to {high:,.0f} {amount}"
        year = [Value(low), Value(middle, wording.quantity(middle, amount)), Value(high), Value(amount)]
        tops = (data.middle[:, position].max(), data.high[:, position].max())
        peaks = [Value(peak, f"{wording.number(peak, 3)} {flow}") for peak in tops]
        rows.append([case.carrier_label(carrier), *year, Value(None, spread), *peaks, Value(flow)])
    headers = [
        "Demand",
        "Year, lowest",
        "Year, middle",
        "Year, highest",
        "Unit of year",
        "Range, over the year",
    ]
    return ResultTable([*headers, "Peak, middle", "Peak, highest", "Unit of peak"], rows)


def sweep(result: Sweep) -> ResultTable:
    """A row for each point with a design."""
    case, table = result.case, result.table
    keys = {key: inputs.key_unit(case, key) == "share" for point in result.points[:1] for key in point.values}
    items = [name for name in case.plant.activities if name in table]
    rows = [
        [
            *(Value(row[key], inputs.value_words(row[key], share)) for key, share in keys.items()),
            *(Value() if pd.isna(row[item]) else Value(row[item], wording.size(row[item])) for item in items),
            Value(row["annual_cost"], wording.number(row["annual_cost"])),
            Value(row["regret_lower"], wording.number(wording.outwards(row["regret_lower"], upper=False))),
            Value(row["regret_upper"], wording.number(wording.outwards(row["regret_upper"], upper=True))),
            "yes" if row["status"] == "optimal" else "no",
        ]
        for row in table.to_dict("records")
    ]
    headers = [inputs.key_title(case, key) for key in keys]
    headers += [f"{case.label(item)}, {case.unit(item)}" for item in items]
    money = [f"{name}, {case.spec.currency}" for name in ("Cost", "Regret from", "Regret to")]
    caption = "Money is for a year. The maximum regret lies between its two figures."
    return ResultTable([*headers, *money, "Proved"], rows, caption)

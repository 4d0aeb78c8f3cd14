"""Every table of results, once."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from robust_core.model.case import Case, amount_unit
from robust_core.model.results import Bounds, Comparison, Design, Operation, Sweep
from robust_core.presentation import documents, inputs, wording
from robust_core.presentation.result_table import ResultTable, Value

COST_PARTS = {
    "capital": "Capital",
    "standing": "Fixed upkeep and demand charges",
    "running": "Energy and running costs",
}
UNFINISHED_SEARCH = "Where bounds are apart, small differences may be the noise of an unfinished search."
ROUNDS = {
    "lower": "Lower bound",
    "upper": "Upper bound for this round's design",
    "found": "Worst regret found (not an upper bound)",
}


def amount(value: float | None, unit: str, digits: int = 4) -> Value:
    if value is None:
        return Value()
    return Value(value, wording.quantity(value, unit, digits), wording.figure(value, digits))


def roughly(value: float, unit: str) -> Value:
    """To three digits, for a sum that rests on estimates of cost."""
    return amount(wording.rough(value), unit, 3)._replace(exact=value)


def _bound(bounds: Bounds | None, *, upper: bool) -> Value:
    if bounds is None:
        return Value()
    value = bounds.upper if upper else bounds.lower
    return Value(value, None, wording.figure(wording.outwards(value, upper=upper)))


def _size(case: Case, item: str, total: float | None) -> Value:
    return (
        Value() if total is None else Value(total, wording.item_size(case, item, total), wording.size(total))
    )


def bought(case: Case) -> list[str]:
    """The items whose sizes are listed."""
    return [item for item in case.plant.items if not wording.is_cap(case, item)]


def sizes(columns: Mapping[str, tuple[Case, pd.Series]]) -> ResultTable:
    """The one table of sizes: a column for each named set. An item that a set lacks is blank."""
    owners = {item: case for case, _ in columns.values() for item in bought(case)}
    rows = [
        [
            owner.label(item),
            Value(owner.unit(item)),
            *(_size(c, item, x.get(item)) for c, x in columns.values()),
        ]
        for item, owner in owners.items()
    ]
    return ResultTable(["Item", "Unit", *columns], rows)


def design_sizes(design: Design) -> ResultTable:
    """With the existing sizes; and for files, the units that the text shows."""
    case, table, rows = design.case, sizes({"Size": (design.case, design.capacities)}), []
    for item, row in zip(bought(case), table.rows, strict=True):
        asset = case.spec.assets[item]
        existing = _size(case, item, asset.existing) if asset.existing else Value(0.0)
        rows.append([*row, existing, Value(design.units.get(item)), Value(asset.unit_size)])
    return ResultTable([*table.headers, "Of which existing", "New units", "Size of a unit"], rows)


def headline(design: Design, on_rows: bool = False) -> dict[str, tuple[str, Value]]:
    """The figures that sum a design up: by name, the unit of the exact value, and the value.

    With `on_rows`, the cost on every row is given even where it does not differ.
    """
    true_cost = design.cost_on_all_rows if on_rows else wording.true_cost(design)
    case, running, bounds = design.case, design.operation, wording.regret_bounds(design)
    currency = case.spec.currency
    regret = _regret_words(design.regret_on_all_rows, currency) if design.regret_on_all_rows else None
    money = f"{currency} a year"
    primary = running.primary_energy if running and case.plant.primary_energy.any() else None
    short = wording.shortfalls(design) or None
    return {
        "Result": ("", Value(wording.standing(design))),
        "Investment": (currency, roughly(design.investment, currency)),
        f"Cost at the {wording.middle_demand(case)}": (money, amount(design.annual_cost, money)),
        "Cost on every row of the data": (money, amount(true_cost, money)),
        "Maximum regret": ("", Value(None, wording.regret(design))),
        "Maximum regret, lower bound": (money, _bound(bounds, upper=False)),
        "Maximum regret, upper bound": (money, _bound(bounds, upper=True)),
        "Maximum regret on every row": ("", Value(regret, regret)),
        "Shortfall": ("", Value(short, short and wording.largest_shortfall(design))),
        "CO2": ("t a year", amount(running.co2 if running and case.spec.has_co2 else None, "t a year")),
        "Primary energy": (
            "kWh a year",
            Value(primary, amount(primary and primary / 1000, "MWh a year").text),
        ),
    }


def _regret_words(bounds: Bounds, currency: str) -> str:
    close = f"at most {wording.bound(bounds.upper, currency, upper=True)}"
    return f"{close if bounds.gap < wording.NARROW else wording.between(bounds, currency)} a year"


def headline_text(design: Design) -> dict[str, str]:
    return {name: value.text for name, (_, value) in headline(design).items() if value.text}


def designs(named: Mapping[str, Design]) -> ResultTable:
    """Designs side by side: their sizes, then their cost, regret and emissions."""
    table = sizes({name: (design.case, design.capacities) for name, design in named.items()})
    on_rows = any(wording.true_cost(design) is not None for design in named.values())
    figures = [headline(design, on_rows) for design in named.values()]
    rows = []
    for name, (unit, _) in figures[0].items():
        cells = [each[name][1] for each in figures]
        yearly = any((cell.text or "").endswith(" a year") for cell in cells)  # said once, for narrow columns
        short = [cell._replace(text=cell.text and cell.text.removesuffix(" a year")) for cell in cells]
        rows.append([Value(name, name + ", a year" * yearly), Value(unit), *short])
    return ResultTable(table.headers, [*table.rows, *rows])


def compared(comparison: Comparison, named: Mapping[str, Design]) -> ResultTable:
    """The two sides. A design's own figures are for its cheapest running, so another criterion has none."""
    table = designs(named)
    if comparison.criterion == "cost":
        return table
    sized = len({item for design in named.values() for item in bought(design.case)})
    kept = [row for row in table.rows[sized:] if row[0].exact in ("Result", "Investment", "Shortfall")]
    return replace(table, rows=[*table.rows[:sized], *kept])


def rivals(design: Design, only: int | None = None, most: int | None = None) -> ResultTable:
    """The design beside what hindsight would have bought: in the worst cases, or in the one at `only`."""
    case, currency = design.case, design.case.spec.currency
    worst = {f"Hindsight, case {number}": each for number, each in enumerate(design.worst_cases[:most], 1)}
    worst = worst if only is None else {"Hindsight": design.worst_cases[only]}
    own = design.capacities
    # A rival's size that differs by the solver's rounding is the same size.
    others = {n: w.rival.where((w.rival - own).abs() > 1e-6 * own.max(), own) for n, w in worst.items()}
    table = sizes({name: (case, each) for name, each in ({"This design": own} | others).items()})
    regrets = [amount(each.regret, currency) for each in worst.values()]
    causes = [Value(each.description) for each in worst.values()]
    rows = [["Regret a year", Value(currency), Value(), *regrets], ["Cause", Value(""), Value(), *causes]]
    return ResultTable(table.headers, [*table.rows, *rows])


def costs(running: Operation) -> ResultTable:
    """Each item's yearly cost by kind, and a last row of totals."""
    case, parts = running.case, running.costs.loc[list(running.case.spec.assets)]
    table = np.vstack([parts, parts.to_numpy().sum(axis=0)])
    totals = table.sum(axis=1)
    scale, unit = wording.yearly(totals, case.spec.currency, parts=True)
    places = 1 if abs(totals).max() >= 100 * scale else 2
    names = [*map(case.label, parts.index), "Total"]
    money = Value(f"{case.spec.currency} a year")
    rows = [
        [
            name,
            *(
                Value(cost, f"{cost / scale:,.{places}f}" if abs(cost) > 1e-9 * scale else "–")
                for cost in row
            ),
            money,
        ]
        for name, row in zip(names, np.column_stack([table, totals]).tolist(), strict=True)
    ]
    headers = ["Item", *COST_PARTS.values(), "Total", "Unit"]
    return ResultTable(headers, rows, f"At the {wording.middle_demand(case)}, in {unit}.", totals=True)


def demand(case: Case) -> ResultTable:
    periods, data, rows = case.demand.periods, case.demand.rows, []
    for position, carrier in enumerate(case.demand.carriers):
        flow = case.spec.carriers[carrier].unit
        unit = amount_unit(flow)
        low, middle, high = (
            periods.hours @ np.dstack([periods.low, periods.middle, periods.high])[:, position]
        )
        ends = (wording.change(end / middle - 1) for end in (low, high))
        spread = "none" if low == high else " to ".join(ends) if middle else f"up to {high:,.0f} {unit}"
        year = [Value(low), amount(middle, unit), Value(high), Value(unit)]
        tops = (data.middle[:, position].max(), data.high[:, position].max())
        peaks = [amount(peak, flow, 3) for peak in tops]
        rows.append([case.carrier_label(carrier), *year, Value(None, spread), *peaks, Value(flow)])
    given = wording.middle_demand(case).split()[0]
    headers = [
        "Demand",
        "Year, lowest",
        f"Year, {given}",
        "Year, highest",
        "Unit of year",
        "Range, over the year",
    ]
    return ResultTable([*headers, f"Peak, {given}", "Peak, highest", "Unit of peak"], rows)


def by_period(case: Case, columns: Sequence[tuple[str, Any]], caption: str = "") -> ResultTable:
    """Named columns of numbers, after each period's day, hour and weight."""
    periods = case.demand.periods
    hours = [
        Value(hour, periods.name(row).rpartition(" ")[2]) for row, hour in enumerate(periods.hour.tolist())
    ]
    cells = [
        [Value(v, wording.number(v, 3)) for v in np.asarray(each, float).tolist()] for _, each in columns
    ]
    rows = list(zip(periods.day, hours, map(Value, periods.hours.tolist()), *cells, strict=True))
    return ResultTable(
        ["Day", "Starting hour", "Hours a year", *(name for name, _ in columns)], rows, caption
    )


def timetable(design: Design) -> ResultTable:
    """What an operator sets: each store's charge and discharge in each period, and its level at the end."""
    case, columns = design.case, []
    for name, table in design.timetable.items():
        flow = case.spec.carriers[case.spec.stores[name].carrier].unit
        parts = {"charge": f"charge, {flow}", "discharge": f"discharge, {flow}"}
        parts["level"] = f"level at the end, {case.unit(name)}"
        columns += [
            (f"{case.label(name)}: {words}", table[part].round(6) + 0.0) for part, words in parts.items()
        ]
    result = by_period(case, columns, "Every day starts at the level at which it ends.")
    cautions = [*wording.caveats(case), wording.timetable_caveat(case)]  # the file travels without its report
    caution = Value(" ".join(cautions).strip() or None)
    return replace(
        result, headers=[*result.headers, "Caution"], rows=[(*row, caution) for row in result.rows]
    )


def sweep(result: Sweep) -> ResultTable:
    """A row for each point with a design."""
    case, solved = result.case, [(point.values, point.design) for point in result.points if point.design]
    keys = {key: inputs.key_unit(case, key) == "share" for point in result.points[:1] for key in point.values}
    caps = set(case.plant.items) - set(bought(case)) - {key.split(".")[1] for key in keys if "." in key}
    items = [
        name
        for name in case.spec.assets
        if name not in caps and any(name in design["capacities"] for _, design in solved)
    ]
    differs = not all(wording.same(d["annual_cost"], d.get("cost_on_all_rows"), 5e-4) for _, d in solved)
    rows = []
    for values, design in solved:
        row = [Value(values[key], inputs.value_words(values[key], share)) for key, share in keys.items()]
        row += [
            swept_size(design, item, [case.spec.assets[item].unit_size, *values.values()]) for item in items
        ]
        cost, on_rows = design["annual_cost"], design.get("cost_on_all_rows") if differs else None
        row += [Value() if each is None else Value(each, wording.number(each)) for each in (cost, on_rows)]
        ends = documents.regret_ends(design)
        row += [
            Value(end, wording.number(wording.outwards(end, upper=up)))
            for end, up in zip(ends, (False, True), strict=True)
        ]
        rows.append([*row, proved(design)])
    headers = [inputs.key_title(case, key) for key in keys]
    headers += [f"{case.label(item)}, {case.unit(item)}" for item in items]
    money = [
        f"{name}, {case.spec.currency}" for name in ("Cost", "Cost on every row", "Regret from", "Regret to")
    ]
    caption = "Money is for a year. The maximum regret lies between its two figures."
    if not all(documents.is_settled(design) for _, design in solved):
        caption += f" {UNFINISHED_SEARCH}"
    return ResultTable([*headers, *money, "Proved"], rows, caption)


def proved(design: Mapping[str, Any]) -> str:
    met = "yes" if documents.is_settled(design) else "to a wide gap"
    return {"optimal": met, "bounded": "bounded"}.get(design["status"], "no")


def swept_size(design: Mapping[str, Any], item: str, candidates: list[Any]) -> Value:
    """As units where they make up the whole size. The size of a unit is the case's, or a value swept."""
    total, count = design["capacities"].get(item), design.get("units", {}).get(item)
    if total is None:
        return Value()
    if count and any(
        wording.same(total / count, unit) for unit in candidates if isinstance(unit, int | float)
    ):
        return Value(total, f"{count:g} × {wording.plain(wording.rough(total / count, 6))}")
    return Value(total, wording.size(total))

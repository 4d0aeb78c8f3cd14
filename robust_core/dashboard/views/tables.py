"""Results as the tables and sentences that several views show."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from robust_core.dashboard.markup import in_sentence, percent
from robust_core.dashboard.pane import TableCard
from robust_core.model.case import Case
from robust_core.model.results import Design, Operation, Sweep
from robust_core.presentation import tables, wording


def money(value: float | None, case: Case) -> str:
    return "" if value is None else wording.quantity(value, case.spec.currency)


def has_own_ranges(case: Case) -> bool:
    return any(own.model_dump(exclude_none=True) for own in case.spec.uncertainty.carriers.values())


def the_range(case: Case) -> str:
    if has_own_ranges(case):
        return "anywhere in each carrier's range"
    return f"within ±{percent(case.spec.uncertainty.alpha)}"


def largest_shortfall(design: Design) -> str:
    """As "4,908 kW of cooling"."""
    short = design.shortfalls[0]
    carrier = in_sentence(design.case.carrier_label(short.carrier))
    return f"{wording.size(short.amount)} {short.unit} of {carrier}"


def sizes_table(title: str, designs: Mapping[str, Design], *, folded: bool = False) -> TableCard:
    """A column for each design: its sizes, its cost, its regret and its emissions."""
    cases = {item: design.case for design in designs.values() for item in design.capacities.index}
    shown, exact = {}, {}
    for name, design in designs.items():
        sizes = {f"{case.label(i)}, {case.unit(i)}": design.capacities.get(i) for i, case in cases.items()}
        shown[name] = {row: "none" if size is None else wording.size(size) for row, size in sizes.items()}
        shown[name] |= tables.headline_text(design)
        currency, running, bounds = design.case.spec.currency, design.operation, design.max_regret
        exact[name] = sizes | {
            f"Cost at the middle demand, {currency} a year": design.annual_cost,
            f"Maximum regret, lower bound, {currency} a year": bounds and bounds.lower,
            f"Maximum regret, upper bound, {currency} a year": bounds and bounds.upper,
            "CO2, t a year": running and running.co2,
            "Primary energy, kWh a year": running and running.primary_energy,
        }
    return TableCard(
        title,
        pd.DataFrame(shown).fillna("").rename_axis("").reset_index(),
        pd.DataFrame(exact).rename_axis("Item").reset_index(),
        folded=folded,
    )


def costs_table(operation: Operation) -> TableCard:
    case = operation.case
    costs = operation.costs[operation.costs.any(axis=1)].rename(index=case.label)
    costs.columns = [
        f"{part}, {case.spec.currency} a year" for part in ("Capital", "Fixed charges", "Running")
    ]
    exact = costs.rename_axis("Item").reset_index()
    return TableCard("Costs by item", exact.map(_cell), exact, folded=True)


def sweep_table(title: str, sweep: Sweep, key: str, heading: str, scale: float = 1.0) -> TableCard | str:
    table, case = sweep.table, sweep.case
    if table.empty:
        return ""
    currency = case.spec.currency
    items = {item: f"{case.label(item)}, {case.unit(item)}" for item in case.plant.items if item in table}
    columns = {"annual_cost": f"Cost, {currency}", "regret_upper": f"Maximum regret, {currency}"}
    exact = table[[key, *items, *columns]].assign(
        **{
            key: table[key] * scale,
            "Proved": table["status"].map(lambda s: "yes" if s == "optimal" else "no"),
        }
    )
    shown = exact.map(_cell).assign(
        **{item: exact[item].map(wording.size) for item in items},
        **{key: exact[key].map("{:,.6g}".format)},
        regret_upper=exact["regret_upper"].map(lambda value: wording.bound(value, "", upper=True)),
    )
    names = {key: heading, **items, **columns}
    return TableCard(title, shown.rename(columns=names), exact.rename(columns=names), folded=True)


def _cell(value: object) -> str:
    return wording.number(value) if isinstance(value, float) else str(value)

"""The tables of a report, as numbers under headers in words."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

from robust_core.cases import inputs
from robust_core.model.case import Case, amount_unit
from robust_core.model.demand import Column
from robust_core.model.plant import annuity
from robust_core.model.results import Design, Operation
from robust_core.model.schema import in_words

COST_PARTS = {
    "capital": "Capital",
    "standing": "Fixed upkeep and demand charges",
    "running": "Energy and running costs",
}
NAMES = ("label", "name", "description", "format")  # shown elsewhere


def sizes(named: Sequence[tuple[str, Case, pd.Series]]) -> pd.DataFrame:
    """Several sets of sizes side by side. An item that a plant lacks is blank."""
    owners = {item: case for _, case, _ in reversed(named) for item in case.plant.items}
    items = dict.fromkeys(item for _, case, _ in named for item in case.plant.items)
    rows = [
        [owners[item].label(item), owners[item].unit(item), *(each.get(item, np.nan) for *_, each in named)]
        for item in items
    ]
    return pd.DataFrame(rows, columns=["Item", "Unit", *(name for name, *_ in named)])


def rivals(design: Design) -> pd.DataFrame:
    """The design beside what hindsight would have bought in each worst case."""
    cases = [(f"Hindsight, case {i}", design.case, w.rival) for i, w in enumerate(design.worst_cases, 1)]
    return sizes([("This design", design.case, design.capacities), *cases])


def costs(running: Operation) -> pd.DataFrame:
    """Each item's yearly cost by kind, and a last row of totals."""
    table = running.costs.loc[list(running.case.spec.items)].rename(columns=COST_PARTS)
    table = pd.concat([table.rename(index=running.case.label), table.sum().to_frame("Total").T])
    return table.assign(Total=table.sum(axis=1)).rename_axis("Item").reset_index()


def demand_totals(case: Case) -> pd.DataFrame:
    periods, rows = case.demand.periods, case.demand.rows
    units = [case.spec.carriers[carrier].unit for carrier in case.demand.carriers]
    return pd.DataFrame(
        {
            "Demand": [case.carrier_label(carrier) for carrier in case.demand.carriers],
            "Year, lowest": periods.hours @ periods.low,
            "Year, middle": periods.hours @ periods.middle,
            "Year, highest": periods.hours @ periods.high,
            "Unit of year": [amount_unit(unit) for unit in units],
            "Peak, middle": rows.middle.max(axis=0),
            "Peak, highest": rows.high.max(axis=0),
            "Unit of peak": units,
        }
    )


def by_period(case: Case, columns: Sequence[tuple[str, Any]]) -> pd.DataFrame:
    periods = case.demand.periods
    columns = [
        ("Day", periods.day),
        ("Starting hour", periods.hour),
        ("Hours a year", periods.hours),
        *columns,
    ]
    table = pd.DataFrame({position: np.asarray(values) for position, (_, values) in enumerate(columns)})
    return table.set_axis([name for name, _ in columns], axis=1)  # two items may share a label


def given_inputs(case: Case) -> pd.DataFrame:
    """Every value that bears on the result: Group, Input, Value, Unit and Key."""
    spec = case.spec
    rows = list(_settings(spec.demand, "demand", "Demand data"))
    rows += [
        ("Demand data", "Column read", _column(case, c), "", "") for c in case.demand.columns if c.carrier
    ]
    for carrier, own in spec.uncertainty.carriers.items():
        rows += _settings(
            own, f"uncertainty.carriers.{carrier}", "Uncertainty", f", {in_words(carrier).lower()}"
        )
    numbers = [entry for entry in inputs(spec) if entry.in_force and entry.value is not None]

    def numbers_under(head: str) -> list[tuple[Any, ...]]:
        return [
            (entry.group, entry.title, entry.value, entry.unit, entry.key)
            for entry in numbers
            if entry.key.startswith(f"{head}.")
            and (entry.given or (entry.value and not entry.key.endswith(".availability")))
        ]

    rows += numbers_under("uncertainty") + numbers_under("finance")
    rows.append(("Finance", "Capital paid each year, as a result", annuity(spec.finance), "share", ""))
    for section in ("devices", "purchases", "sales"):
        for name, item in getattr(spec, section).items():
            key, group = f"{section}.{name}", case.label(name)
            rows += [*_settings(item, key, group), *numbers_under(key)]
            for part in ("rates", "schedule"):
                for window, table in getattr(item, part, {}).items():
                    rows += _settings(table, f"{key}.{part}.{window}", group, f", {window.replace('_', ' ')}")
    dumped = [case.carrier_label(name) for name, carrier in spec.carriers.items() if carrier.dump]
    rows += [("Carriers", "May be dumped", ", ".join(dumped), "", "")] if dumped else []
    return pd.DataFrame(rows, columns=["Group", "Input", "Value", "Unit", "Key"], dtype=object)


def _settings(table: BaseModel, head: str, group: str, suffix: str = "") -> Iterator[tuple[Any, ...]]:
    """The keys that were set to something other than a plain number."""
    for name, field in type(table).model_fields.items():
        value = getattr(table, name)
        nested = isinstance(value, dict) and not all(isinstance(v, str | tuple) for v in value.values())
        numeric = isinstance(value, float) and head != "demand"
        if name in table.model_fields_set and name not in NAMES and not (nested or numeric):
            text = "{:g} to {:g} h".format(*value) if name == "hours" and value else _in_text(value)
            if text:
                yield group, f"{field.title}{suffix}", text, "", f"{head}.{field.alias or name}"


def _in_text(value: Any) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{key}: {_in_text(each) or 'none'}" for key, each in value.items())
    if isinstance(value, tuple):
        return ", ".join(map(str, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else str(value)


def _column(case: Case, column: Column) -> str:
    return f'{case.carrier_label(str(column.carrier))}: "{column.header}", in {column.unit}'

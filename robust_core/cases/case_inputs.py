"""Every numeric input of a case, generated from the schema, for widgets and reports."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from robust_core.cases.keys import choices, entries
from robust_core.model.case import amount_unit
from robust_core.model.plant import is_sized
from robust_core.model.schema import CaseSpec, Device, Range, Trade


@dataclass(frozen=True)
class Input:
    key: str  # dotted, for Case.with_values and --set
    group: str  # "Uncertainty", "Finance" or an item's label
    title: str
    meaning: str
    unit: str  # as "yen/kW"; "share" for a fraction
    value: float | None  # None where an optional key is left out
    limits: tuple[float, float]  # may be infinite
    exclusive: tuple[bool, bool]  # whether each limit is itself forbidden
    given: bool  # the case sets it; otherwise the value is the default
    in_force: bool  # False where, as the case stands, its value has no effect


def inputs(spec: CaseSpec) -> list[Input]:
    """In order: uncertainty (α first), finance, devices, purchases, sales."""
    units = {"currency": spec.currency}
    found = list(_numbers(spec, spec.uncertainty, "uncertainty", "Uncertainty", units))
    for carrier in spec.demand_carriers:
        own = spec.uncertainty.carriers.get(carrier, Range())
        key = f"uncertainty.carriers.{carrier}"
        found += _numbers(spec, own, key, "Uncertainty", units, f", {_carrier_words(spec, carrier)}")
    found += _numbers(spec, spec.finance, "finance", "Finance", units)
    for key, name, item in entries(spec):
        item_units = units | _units_of(spec, item)
        found += _numbers(spec, item, key, spec.label(name), item_units)
        for part in ("rates", "schedule"):
            for window, table in getattr(item, part, {}).items():
                words = f", {window.replace('_', ' ')}"
                found += _numbers(spec, table, f"{key}.{part}.{window}", spec.label(name), item_units, words)
    return found


def _carrier_words(spec: CaseSpec, carrier: str) -> str:
    return spec.carriers[carrier].label or carrier.replace("_", " ")


def _units_of(spec: CaseSpec, item: Device | Trade) -> dict[str, str]:
    size = spec.carriers[item.output if isinstance(item, Device) else item.carrier].unit
    fuel = spec.carriers[item.input].unit if isinstance(item, Device) and item.input else size
    return {
        "size": f"({size})" if "/" in size else size,
        "amount": amount_unit(size),
        "input": amount_unit(fuel),
    }


def _numbers(
    spec: CaseSpec, table: BaseModel, head: str, group: str, units: dict[str, str], suffix: str = ""
) -> Iterator[Input]:
    for name, field in type(table).model_fields.items():
        value = getattr(table, name)
        if float in choices(field.annotation):
            numbers = [(name, suffix, units, value, limits_of(field))]
        elif get_origin(field.annotation) is dict and float in choices(get_args(field.annotation)[1]):
            numbers = [
                (
                    f"{name}.{carrier}",
                    f", {_carrier_words(spec, carrier)}",
                    units | {"carrier": amount_unit(spec.carriers[carrier].unit)},
                    amount,
                    ((0.0, math.inf), (False, False)),
                )
                for carrier, amount in value.items()
            ]
        else:
            continue
        for key, words, known, number, (limits, exclusive) in numbers:
            unit = unit_of(field).format(**known)
            yield Input(
                key=f"{head}.{key}",
                group=group,
                title=f"{field.title}{words}",
                meaning=(field.description or "").format(**known),
                unit=unit[1:-1] if unit.startswith("(") and unit.endswith(")") else unit,
                value=number,
                limits=limits,
                exclusive=exclusive,
                given=name in table.model_fields_set,
                in_force=_in_force(spec, table, name),
            )


def unit_of(field: FieldInfo) -> str:
    extra = field.json_schema_extra
    return str(extra.get("unit", "")) if isinstance(extra, dict) else ""


def limits_of(field: FieldInfo) -> tuple[tuple[float, float], tuple[bool, bool]]:
    rules = {
        name: float(getattr(rule, name))
        for rule in field.metadata
        for name in ("ge", "gt", "le", "lt")
        if hasattr(rule, name)
    }
    low, high = rules.get("ge", rules.get("gt", -math.inf)), rules.get("le", rules.get("lt", math.inf))
    return (low, high), ("gt" in rules, "lt" in rules)


def _in_force(spec: CaseSpec, table: BaseModel, name: str) -> bool:
    finance = spec.finance
    if table is finance and finance.recovery_factor is not None:
        if name == "interest":
            return bool(finance.salvage or any(item.life for item in spec.items.values()))
        return name != "life"
    if isinstance(table, Device) and name == "efficiency":
        return bool(table.input or table.by_products or table.own_use)
    if isinstance(table, Trade) and name == "price_factor":
        return table.price_column is not None
    if isinstance(table, Trade) and name in ("availability", "life"):
        return is_sized(table)
    return True

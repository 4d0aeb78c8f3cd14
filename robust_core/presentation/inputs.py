"""A case's inputs in people's words."""

from __future__ import annotations

from collections.abc import Iterator
from numbers import Real
from typing import Any

import pandas as pd
from pydantic import BaseModel

from robust_core.cases import inputs
from robust_core.model.case import Case
from robust_core.model.demand import Column
from robust_core.model.plant import annuity
from robust_core.model.schema import SHORT_KEYS, in_words
from robust_core.presentation import wording
from robust_core.presentation.labels import key_label

NAMES = ("label", "name", "description", "format")  # shown elsewhere


def key_unit(case: Case, key: str) -> str:
    key = SHORT_KEYS.get(key, key)
    return next((entry.unit for entry in inputs(case.spec) if entry.key == key), "")


def key_title(case: Case, key: str) -> str:
    """A dotted key in words, with its unit."""
    return ", ".join(filter(None, (key_label(key, case.spec), key_unit(case, key).replace("share", ""))))


def value_words(value: Any, share: bool = False) -> str:
    if not isinstance(value, Real) or isinstance(value, bool):
        return str(value)
    return wording.plain(float(f"{(100 if share else 1) * float(value):.6g}")) + "%" * share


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

"""A case's inputs in people's words."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

from robust_core.cases import inputs
from robust_core.model.case import Case
from robust_core.model.plant import annuity
from robust_core.model.schema import SHORT_KEYS, in_words
from robust_core.presentation import wording
from robust_core.presentation.labels import key_label
from robust_core.presentation.result_table import ResultTable, Value

ITEM_SECTIONS = ("devices", "purchases", "sales")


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


def given_inputs(case: Case) -> ResultTable:
    """Every value that bears on the result: those that the case gives, and the defaults in force."""
    spec, numbers = case.spec, {entry.key: entry for entry in inputs(case.spec)}
    values = dict(_leaves(spec.model_dump(by_alias=True, exclude_unset=True, exclude_none=True)))
    values |= {key: e.value for key, e in numbers.items() if e.value and not key.endswith(".availability")}
    groups: dict[str, list[tuple[Any, ...]]] = {}
    for key, value in values.items():
        section, *steps = key.split(".")
        entry, title = numbers.get(key), key_label(key, spec)
        if not steps or steps[-1] == "label" or (entry and not entry.in_force):
            continue
        group = case.label(steps[0]) if section in ITEM_SECTIONS else in_words(section)
        title = entry.title if entry else in_words(title.removeprefix(f"{group}, "))
        if entry:
            cell = Value(
                value, f"{100 * value:.6g}%" if entry.unit == "share" else f"{value:,.10g} {entry.unit}"
            )
        elif steps[-1] == "hours":
            cell = Value(*["{:g} to {:g} h".format(*value)] * 2)
        else:
            cell = Value(*[_in_text(value)] * 2)
        groups.setdefault(group, []).append((title, cell, Value(entry.unit if entry else ""), Value(key)))
    share = annuity(spec.finance)
    groups.setdefault("Finance", []).append(
        ("Capital paid each year, as a result", Value(share, f"{share:.4%}"), Value("share"), Value())
    )
    for column in case.demand.columns:
        if column.carrier:
            read = f'{case.carrier_label(column.carrier)}: "{column.header}", in {column.unit}'
            groups.setdefault("Demand", []).append(("Column read", read, Value(), Value()))
    rows = [(group, *row) for group, each in groups.items() for row in each]
    return ResultTable(["Group", "Input", "Value", "Unit", "Key"], rows)


def _leaves(table: Mapping[str, Any], head: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        yield from _leaves(value, f"{head}{key}.") if isinstance(value, dict) else [(head + key, value)]


def _in_text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return ", ".join(map(str, value)) or "none" if isinstance(value, tuple) else str(value)

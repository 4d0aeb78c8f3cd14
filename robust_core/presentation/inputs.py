"""A case's inputs in people's words."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

from robust_core.cases import Input, inputs
from robust_core.cases.case_inputs import each_input
from robust_core.cases.curves import has_stock_curve
from robust_core.model.case import Case
from robust_core.model.plant import annuity
from robust_core.model.schema import SHORT_KEYS, in_words
from robust_core.presentation import wording
from robust_core.presentation.labels import key_label
from robust_core.presentation.result_table import ResultTable, Value

NAMED_SECTIONS = ("devices", "purchases", "sales", "stores", "outages")  # each of their tables is a group
CARRIER_KEYS, ITEM_KEYS = ("input", "output", "carrier", "carriers"), ("one_unit_of", "all_of")
LEFT_OUT = ("label", "catalogue")  # shown elsewhere, or spelled out by the other keys


def key_unit(case: Case, key: str) -> str:
    key = SHORT_KEYS.get(key, key)
    return next((entry.unit for entry in each_input(case.spec) if entry.key == key), "")


def key_title(case: Case, key: str) -> str:
    """A dotted key in words, with its unit."""
    return ", ".join(filter(None, (key_label(key, case.spec), key_unit(case, key).replace("share", ""))))


def value_words(value: Any, share: bool = False) -> str:
    if value is None:
        return "none"
    if not isinstance(value, Real) or isinstance(value, bool):
        return str(value)
    return wording.plain(float(f"{(100 if share else 1) * float(value):.6g}")) + "%" * share


def given_inputs(case: Case) -> ResultTable:
    """Every value that bears on the result: those that the case gives, and the defaults in force."""
    spec, numbers = case.spec, {entry.key: entry for entry in inputs(case.spec)}
    given = spec.model_dump(by_alias=True, exclude={"illustrative"}, exclude_unset=True, exclude_none=True)
    values = dict(_leaves(given))
    values |= {key: e.value for key, e in numbers.items() if e.value and not _is_neutral(e)}
    for name, carrier in spec.carriers.items():
        if any(carrier.per_unit_on(device.basis) != 1 for device in spec.devices.values()):
            values[f"carriers.{name}.higher_over_lower"] = carrier.higher_over_lower
    groups: dict[str, list[tuple[Any, ...]]] = {}
    for key, value in values.items():
        section, *steps = key.split(".")
        if entry := numbers.get(key):
            if entry.in_force:
                marked = Value("illustrative" if entry.illustrative else None)
                row = (entry.title, _number(entry), Value(entry.unit), Value(key), marked)
                groups.setdefault(entry.group, []).append(row)
        elif steps and steps[-1] not in LEFT_OUT:
            group = spec.label(steps[0]) if section in NAMED_SECTIONS else in_words(section)
            title = in_words(key_label(key, spec).removeprefix(f"{group}, "))
            is_stock = "by_temperature" in steps[1:] and has_stock_curve(spec.devices[steps[0]])
            groups.setdefault(group, []).append(
                (
                    title,
                    _in_text(case, steps[-1] * (section != "demand"), value) + " (illustrative)" * is_stock,
                    Value(),
                    Value(key),
                    Value("illustrative" if is_stock else None),
                )
            )
    share = annuity(spec.finance)
    results = [
        (
            "Finance",
            "Capital paid each year, as a result",
            Value(share, f"{100 * share:.4g}%"),
            Value("share"),
        )
    ]
    results += _converted_efficiencies(case)
    for column in case.demand.columns:
        if column.carrier:
            title, read = (
                f"{case.carrier_label(column.carrier)}, as read",
                f'"{column.header}", in {column.unit}',
            )
            results.append(("Demand", title, Value(read, read), Value()))
    for group, *cells in results:
        groups.setdefault(group, []).append((*cells, Value(), Value()))
    # A file holds the figure that the key takes, and beside it the one that an engineer knows.
    usual = {key: input_words(entry) for key, entry in numbers.items() if entry.customary}
    rows = [(group, *row, Value(usual.get(row[3].exact))) for group, each in groups.items() for row in each]
    return ResultTable(["Group", "Input", "Value", "Unit", "Key", "Status", "That is"], rows)


def _converted_efficiencies(case: Case) -> Iterator[tuple[str, str, Value, Value]]:
    """Each efficiency that is stated on another heating value than its fuel, on the fuel's."""
    numbers = {entry.key: entry for entry in inputs(case.spec)}
    for name, device in case.spec.devices.items():
        fuel = case.spec.carriers.get(device.input or "")
        if fuel and (factor := fuel.per_unit_on(device.basis)) != 1:
            entry = replace(numbers[f"devices.{name}.efficiency"], value=device.efficiency / factor)
            title = f"Efficiency on the {fuel.basis} heating value, as a result"
            yield entry.group, title, Value(entry.value, input_words(entry)), Value(entry.unit)


def _is_neutral(entry: Input) -> bool:
    return entry.unit == "share" and entry.value == 1 and not entry.given


def _number(entry: Input) -> Value:
    return Value(entry.value, input_words(entry) + " (illustrative)" * entry.illustrative)


def input_words(entry: Input) -> str:
    value, unit = entry.value or 0.0, entry.unit
    if entry.customary:
        value, unit = entry.customary.shown(value), entry.customary.unit
    return value_words(value, share=True) if unit == "share" else f"{value_words(value)} {unit}".strip()


def _leaves(table: Mapping[str, Any], head: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        yield from _leaves(value, f"{head}{key}.") if isinstance(value, dict) else [(head + key, value)]


def _in_text(case: Case, name: str, value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if name == "hours":
        return "{:g} to {:g} h".format(*value)
    each = value if isinstance(value, tuple) else (value,)
    words = (
        case.carrier_label if name in CARRIER_KEYS else case.spec.label if name in ITEM_KEYS else value_words
    )
    return ", ".join(map(words, each)) or "none"

"""Every numeric input of a case, generated from the schema, for widgets, reports and conversions."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from robust_core.cases.curves import has_stock_curve
from robust_core.cases.keys import choices, entries, unit_of
from robust_core.cases.measures import Customary, customary, singular
from robust_core.model.plant import is_sized
from robust_core.model.schema import (
    CapitalRange,
    CaseSpec,
    Co2Range,
    Device,
    PriceRange,
    Range,
    Store,
    Trade,
)
from robust_core.model.units import amount_unit


@dataclass(frozen=True)
class Input:
    key: str  # dotted, for Case.with_values and --set
    group: str  # "Uncertainty", "Finance", or the label of an item, a store or an outage
    title: str
    meaning: str
    unit: str  # as "yen/kW"; "share" for a fraction
    value: float | None  # None where an optional key is left out
    limits: tuple[float, float]  # may be infinite
    exclusive: tuple[bool, bool]  # whether each limit is itself forbidden
    given: bool  # the case sets it; otherwise the value is the default
    in_force: bool  # False where, as the case stands, its value has no effect
    illustrative: bool  # a default that nobody has yet confirmed or changed
    is_money: bool
    powers: tuple[tuple[str, int], ...]  # each carrier in its unit: 1 above the line, -1 below
    customary: Customary | None


def inputs(spec: CaseSpec) -> list[Input]:
    """In order: uncertainty (α first), finance, targets, devices, purchases, sales, stores, outages."""
    return list(each_input(spec))


def each_input(spec: CaseSpec) -> Iterator[Input]:
    return (entry for table in _tables(spec) for entry in _numbers(spec, *table))


def _tables(spec: CaseSpec) -> Iterator[tuple[BaseModel, str, str, str, dict[str, str]]]:
    """Each table that the case has or could have: its key, its group, its titles' form, and its carriers."""
    ranges, head, group = spec.uncertainty, "uncertainty", "Uncertainty"
    yield ranges, head, group, "{title}", {}
    for name in spec.demand_carriers:
        own = ranges.carriers.get(name, Range())
        yield own, f"{head}.carriers.{name}", group, f"{{title}}, {_words(spec, name)}", {}
    named = {carrier for name, own in ranges.prices.items() for carrier in own.carriers or (name,)}
    unnamed = dict.fromkeys((name for name in spec.traded_carriers if name not in named), PriceRange())
    for name, prices in (unnamed | ranges.prices).items():
        yield (
            prices,
            f"{head}.prices.{name}",
            group,
            f"Price of {prices.label or _words(spec, name)}, {{small}}",
            {},
        )
    no_ends: dict[str, Any] = {"low": None, "high": None}
    co2 = ranges.co2_price or Co2Range.model_construct(set(), **no_ends)
    yield co2, f"{head}.co2_price", group, "{title} CO2 price", {}
    yield spec.finance, "finance", "Finance", "{title}", {}
    if spec.weather.file is not None:
        yield spec.weather, "weather", "Weather", "{title}", {}
    yield spec.targets, "targets", "Targets", "{title}", {}
    for key, name, item in entries(spec):
        rated = item.output if isinstance(item, Device) else item.carrier
        roles = {"size": rated, "amount": rated, "input": getattr(item, "input", None) or rated}
        yield item, key, spec.label(name), "{title}", roles
        for inner, words, table in _windows(item):
            yield table, key + inner, spec.label(name), f"{{title}}{words}", roles
        if item.capital_cost or item.fixed_cost or name in ranges.capital:
            capital = ranges.capital.get(name, CapitalRange())
            yield capital, f"{head}.capital.{name}", spec.label(name), "Capital cost range, {small}", {}
    for name, outage in spec.outages.items():
        yield outage, f"outages.{name}", spec.label(name), "{title}", {}


def _windows(table: BaseModel) -> Iterator[tuple[str, str, BaseModel]]:
    """The windows and tiers inside a table, each with the end of its key and of its titles."""
    for part in ("rates", "tiers", "peak_charges", "schedule"):
        for name, window in getattr(table, part, {}).items():
            key, words = f".{part}.{name}", f", {name.replace('_', ' ')}"
            yield key, words, window
            yield from ((key + end, words + more, tier) for end, more, tier in _windows(window))


def _words(spec: CaseSpec, name: str) -> str:
    return (name in spec.carriers and spec.carriers[name].label) or name.replace("_", " ")


def _numbers(
    spec: CaseSpec, table: BaseModel, head: str, group: str, form: str, roles: dict[str, str]
) -> Iterator[Input]:
    for name, field, by_carrier in _numeric_fields(type(table)):
        value = getattr(table, name)
        title = form.replace("{title}", field.title or "").replace("{small}", (field.title or "").lower())
        for carrier, number in value.items() if by_carrier else [("", value)]:
            key = f"{head}.{name}.{carrier}".removesuffix(".")
            carriers = roles | {"carrier": carrier} if carrier else roles
            flows = tuple((role, each, spec.carriers[each].unit) for role, each in carriers.items())
            yield Input(
                key=key,
                group=group,
                title=f"{title}, {_words(spec, carrier)}" if carrier else title,
                value=number,
                given=name in table.model_fields_set,
                in_force=_in_force(spec, table, name),
                illustrative=key in spec.illustrative,
                **described(type(table), name, spec.currency, flows),
            )


@cache
def _numeric_fields(kind: type[BaseModel]) -> list[tuple[str, FieldInfo, bool]]:
    """Each with whether it holds a number for each carrier."""
    found = []
    for name, field in kind.model_fields.items():
        by_carrier = get_origin(field.annotation) is dict
        if float in choices(get_args(field.annotation)[1] if by_carrier else field.annotation):
            found.append((name, field, by_carrier))
    return found


@lru_cache(maxsize=4096)  # the page lists the inputs at every move of a slider
def described(
    kind: type[BaseModel], name: str, currency: str, roles: tuple[tuple[str, str, str], ...]
) -> dict[str, Any]:
    """What no value changes. Each role comes with its carrier and that one's unit."""
    field = kind.model_fields[name]
    template = unit_of(field)
    carriers, flows = {role: each for role, each, _ in roles}, {role: unit for role, _, unit in roles}
    units = {role: amount_unit(flow) for role, flow in flows.items()} | {"currency": currency}
    if "size" in flows and kind is not Store:
        units["size"] = flows["size"]
    above, _, below = template.partition("/")
    if "{size}" in below and "/" in units["size"]:
        units["size"] = f"({units['size']})"
    top, bottom = (re.findall(r"\{(size|amount|input|carrier)\}", part) for part in (above, below))
    limits, exclusive = limits_of(field)
    return {
        "meaning": (field.description or "").format(**units),
        "unit": singular(template.format(**units)),
        "limits": (0.0, 1.0 if template == "share" else math.inf) if "carrier" in flows else limits,
        "exclusive": exclusive,
        "is_money": "{currency}" in template,
        "powers": (*((carriers[role], 1) for role in top), *((carriers[role], -1) for role in bottom)),
        "customary": customary(flows[top[0]], flows["input"], is_efficiency=name == "efficiency")
        if top and bottom == ["input"]
        else None,
    }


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
    if table is spec.finance and name == "life":
        return spec.finance.recovery_factor is None
    if isinstance(table, Device) and name == "efficiency":
        by_row = table.efficiency_column or (table.by_temperature and table.by_temperature.efficiency)
        return bool(table.input or table.by_products or table.own_use) and (
            not by_row or has_stock_curve(table)
        )
    if isinstance(table, Device) and name in ("tilt", "bearing", "pv_losses"):
        return (
            table.input is None
            and spec.weather.file is not None
            and (name == "tilt" or table.tilt is not None)
        )
    if isinstance(table, Device) and name == "stop_hours":
        return table.stops > 0
    if isinstance(table, Trade) and name == "co2":
        return table.co2_column is None
    if isinstance(table, Device | Trade) and name == "availability_rating":
        return table.availability_column is not None
    if isinstance(table, Trade) and name == "co2_scale":
        return table.co2_column is not None
    if isinstance(table, Trade) and name == "price_factor":
        return table.price_column is not None
    if isinstance(table, Trade) and name in ("availability", "life"):
        return is_sized(table)
    return True

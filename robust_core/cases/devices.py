"""Illustrative devices and stores to start from, with `catalogue = "heat_pump"` in a table."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

from robust_core.cases.case_inputs import inputs
from robust_core.cases.checks.names import unknown_name
from robust_core.cases.conversion import scaled
from robust_core.cases.illustrative import mark
from robust_core.cases.keys import BY_CARRIER, Tables, plain, table_at, unit_in_tables
from robust_core.cases.measures import flow_factor, rough_rate
from robust_core.cases.shipped import shipped_tables
from robust_core.model.case import Case
from robust_core.model.errors import InputError
from robust_core.model.findings import Finding, Setting, fault
from robust_core.model.schema import Carrier, CaseSpec, Device, Store

HEATING_VALUE = 11.3  # kWh/m³: the lower heating value of the catalogue's gas

_ROLES = ("input", "output", "carrier")
_HEAT = ("steam", "exhaust")


@cache
def _tables() -> Tables:
    return shipped_tables("catalogue")


def catalogue() -> dict[str, Device]:
    """The devices by name. They are priced in yen, with gas in m³/h and all else in kW.

    In a unit of energy, their gas is on the lower heating value.
    """
    return CaseSpec.model_validate(_tables()).devices


def store_catalogue() -> dict[str, Store]:
    return CaseSpec.model_validate(_tables()).stores


def add_device(case: Case, entry: str, name: str | None = None, **values: Any) -> Case:
    """The case with a device or a store from the catalogue. `values` are keys that replace the entry's."""
    name = name or entry
    key = f"{'stores' if entry in _tables()['stores'] else 'devices'}.{name}"
    if name in case.spec.assets:
        raise InputError(fault(f'The case already has a "{name}". Give a new name.', key=key))
    return case.with_values({key: {"catalogue": entry, **values}})


def fill_from_catalogue(tables: Tables) -> Iterator[Finding]:
    """Give each device and store its entry's values, in place. Units convert; money does not by itself."""
    for section in ("devices", "stores"):
        for name, own in table_at(tables, section).items():
            if not isinstance(own, dict) or not isinstance(own.get("catalogue"), str):
                continue
            if own["catalogue"] in (known := _tables()[section]):
                yield from _fill(tables, section, name, own)
            else:
                yield unknown_name(f"{section}.{name}.catalogue", "entry", own["catalogue"], known)
                stand_in = next(iter(table_at(tables, "carriers")), "")
                needed = {"output": stand_in} if section == "devices" else {"carrier": stand_in, "hours": 1}
                own.update(needed | own)


def _fill(tables: Tables, section: str, name: str, own: Tables) -> Iterator[Finding]:
    entry = plain(_tables()[section][own["catalogue"]])
    if own.keys() & {"availability_column", "tilt"}:  # the user's profile replaces the entry's
        for key in entry.keys() & {"availability", "schedule"}:
            if entry.pop(key) == json.loads(json.dumps(own.get(key), default=str)):
                del own[key]
    carriers, currency = table_at(tables, "carriers"), str(tables.get("currency", "yen"))
    fuel = table_at(carriers, str(own.get("input", "gas"))) if entry.get("input") == "gas" else {}
    if "basis" in fuel:  # where the fuel states none, there is nothing to convert to
        own.setdefault("basis", "lower")
    if entry.keys() <= own.keys():
        return
    ours = {
        c: "heat" if c in _HEAT and c not in carriers and "heat" in carriers else c
        for c in _tables()["carriers"]
    }
    by_role = {entry[role]: str(own.get(role, ours[entry[role]])) for role in _ROLES if role in entry}
    rate, offers, misfits = rough_rate("yen", currency), [], {}
    spec = CaseSpec.model_validate(_tables() | {"devices": {}, "stores": {}, section: {"entry": entry}})
    entry |= {role: ours[entry[role]] for role in _ROLES if role in entry}
    entry |= {part: {} for part in BY_CARRIER if part in entry}
    for figure in inputs(spec):
        head, _, key = figure.key.partition(".entry.")
        part, _, carrier = key.partition(".")
        if head != section or not figure.given or not (figure.powers or figure.is_money):
            continue
        # A by-product or an own use has its own carrier; all else is in the input's or the output's unit.
        names = [ours[c] if carrier and power > 0 else by_role[c] for c, power in figure.powers]
        factors = [
            flow_factor(
                spec.carriers[c].unit,
                unit_in_tables(tables, our) or spec.carriers[c].unit,
                HEATING_VALUE * _over_lower(own, fuel) if c == "gas" else None,
            )
            for (c, _), our in zip(figure.powers, names, strict=True)
        ]
        by_place = replace(
            figure, powers=tuple((str(n), power) for n, (_, power) in enumerate(figure.powers))
        )
        value = scaled(by_place, rate or 1.0, {str(n): factor or 1.0 for n, factor in enumerate(factors)})
        value = (
            value
            if value == figure.value
            else float(f"{value:.{2 if figure.is_money and rate != 1 else 4}g}")
        )
        if carrier:
            entry[part][ours[carrier]] = value
        else:
            entry[part] = value
        if part in own:
            continue
        if None in factors or (figure.is_money and not rate):
            misfits[part] = f"The catalogue's {figure.value:,g} {figure.unit} does not convert to this case."
        elif figure.is_money and rate != 1:
            misfits[part] = f"The catalogue's {figure.value:,g} is in yen, not {currency}."
            offers.append(Setting(f"{section}.{name}.{part}", value, "For rough figures in their place"))
    for part, text in misfits.items():
        given = Setting(f"{section}.{name}.{part}", when="For your own figure", ask="VALUE")
        rough = [replace(offers[0], also=tuple(offers[1:]))] if len(offers) == len(misfits) else []
        yield fault(text, given, *rough, key=given.key)
    own.update({key: value for key, value in entry.items() if key not in own})
    mark(tables, {section: {name: entry}})


def _over_lower(device: Tables, fuel: Tables) -> float:
    """The heating value that a device states, over the lower. A faulty ratio is reported on its own."""
    ratio = fuel.get("higher_over_lower", Carrier().higher_over_lower)
    return ratio if device.get("basis") == "higher" and isinstance(ratio, int | float) and ratio >= 1 else 1.0

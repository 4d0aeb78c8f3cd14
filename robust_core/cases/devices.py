"""Illustrative devices that a case can start from, with `catalogue = "heat_pump"` in a device's table."""

from __future__ import annotations

import json
import tomllib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from robust_core.cases.checks import BY_CARRIER, unknown_name
from robust_core.cases.keys import Tables, plain
from robust_core.model.case import Case
from robust_core.model.errors import InputError
from robust_core.model.findings import Finding, Setting, fault
from robust_core.model.schema import CaseSpec, Device

CATALOGUE_FILE = Path(__file__).parent / "builtin" / "catalogue.toml"

_MONEY = ("capital_cost", "upkeep_per_output")
_YEN = ("yen", "jpy", "円")


@cache
def _tables() -> Tables:
    return tomllib.loads(CATALOGUE_FILE.read_text(encoding="utf-8"))


def catalogue() -> dict[str, Device]:
    """The entries by name. They are priced in yen, with gas in m³/h and all else in kW."""
    return CaseSpec.model_validate(_tables()).devices


def add_device(case: Case, entry: str, name: str | None = None, **values: Any) -> Case:
    """The case with a device from the catalogue. `values` are device keys that replace the entry's."""
    name = name or entry
    if name in case.spec.items:
        raise InputError(fault(f'The case already has a "{name}". Give a new name.', key=f"devices.{name}"))
    return case.with_values({f"devices.{name}": {"catalogue": entry, **values}})


def fill_from_catalogue(tables: Tables) -> list[Finding]:
    """Give each device its entry's values, in place. A value that does not fit the case is a fault."""
    devices, faults = tables.get("devices"), []
    for name, own in list(devices.items()) if isinstance(devices, dict) else ():
        if not isinstance(own, dict) or not isinstance(own.get("catalogue"), str):
            continue
        entries = _tables()["devices"]
        if own["catalogue"] not in entries:
            faults.append(unknown_name(f"devices.{name}.catalogue", "entry", own["catalogue"], entries))
            own.setdefault("output", next(iter(tables.get("carriers") or [""])))
            continue
        entry = plain(entries[own["catalogue"]])
        if "availability_column" in own:  # the user's profile replaces the entry's
            for key in entry.keys() & {"availability", "schedule"}:
                if entry.pop(key) == json.loads(json.dumps(own.get(key), default=str)):
                    del own[key]
        for key, text in _misfits(entry, own, tables):
            figure = Setting(f"devices.{name}.{key}", when="For your own figure", ask="VALUE")
            faults.append(fault(text, figure, key=figure.key))
        tables["devices"][name] = entry | own
    return faults


def _misfits(entry: Tables, own: Tables, tables: Tables) -> Iterator[tuple[str, str]]:
    """Nothing is converted: a figure is taken only where its currency and units are the case's."""
    currency = str(tables.get("currency", "yen"))
    device = entry | own
    for key, value in entry.items():
        if key in own:
            continue
        if key in _MONEY and currency.lower() not in _YEN:
            yield key, f"The catalogue's {value:,} is in yen, not {currency}."
            continue
        roles = {"efficiency": ["input", "output"], "by_products": ["input"], "own_use": ["input"]}
        measured_in = roles.get(key, ["output"] if key in (*_MONEY, *BY_CARRIER) else [])
        pairs = [(entry[role], device[role]) for role in measured_in]
        pairs += [(carrier, carrier) for carrier in value] if key in BY_CARRIER else []
        for theirs, ours in pairs:
            expected, actual = _unit(_tables(), theirs), _unit(tables, ours)
            if actual and expected != actual:
                yield key, f"The catalogue has {theirs} in {expected}, not {actual}."
                break


def _unit(tables: Tables, carrier: Any) -> str | None:
    try:
        return str(tables["carriers"][carrier].get("unit", "kW")).replace("m3", "m³")
    except (KeyError, TypeError, AttributeError):
        return None  # reported as an unknown carrier

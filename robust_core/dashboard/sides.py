"""The other systems against which the current one is set."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from robust_core.cases.keys import plain, tables_of
from robust_core.dashboard.controls import shown_inputs
from robust_core.dashboard.edits import spare_outages
from robust_core.model.case import Case
from robust_core.model.errors import InputError
from robust_core.model.plant import net_flows
from robust_core.model.results import Design
from robust_core.model.schema import Asset
from robust_core.presentation.wording import in_sentence

_MAKE = ("input", "output", "carrier", "efficiency", "by_products", "hours")


def stranded(case: Case, removed: Iterable[str]) -> list[str]:
    """The removed devices, and then those that run on something which nothing supplies any more."""
    gone, devices = set(removed), case.spec.devices
    while True:
        kept = {name: device for name, device in devices.items() if name not in gone}
        supplied = {trade.carrier for trade in case.spec.purchases.values()}
        supplied |= {carrier for device in kept.values() for carrier, flow in net_flows(device) if flow > 0}
        idle = {name for name, device in kept.items() if device.input and device.input not in supplied}
        if not idle:
            return [name for name in devices if name in gone]
        gone |= idle


def without(case: Case, removed: list[str]) -> Case:
    words = [in_sentence(case.label(name)) for name in removed]
    name = f"Without {' and '.join(words) if len(words) < 3 else f'{len(words)} items'}"
    return case.with_values(
        {f"devices.{device}": None for device in stranded(case, removed)}
        | {f"stores.{store}": None for store in removed if store in case.spec.stores}
        | {"name": name}
    )


def on_current_range(pinned: Case, current: Case, name: str) -> Case:
    """The pinned plant and prices, facing the current demand and its range."""
    ranges, spec = current.spec.uncertainty, pinned.spec
    capital = {name: own for name, own in ranges.capital.items() if name in spec.assets}
    traded = set(spec.traded_carriers)
    prices = {name: own for name, own in ranges.prices.items() if traded >= set(own.carriers or (name,))}
    shared = {
        "demand": current.spec.demand,
        "uncertainty": ranges.model_copy(update={"capital": capital, "prices": prices}),
    }
    return current.source.revise(pinned.spec.model_copy(update=shared), {"name": name})


def on_current_terms(pinned: Case, current: Case, name: str) -> Case:
    """The pinned equipment on the current site: its demand, tariffs, costs, finance and outages."""
    old, new, tables = pinned.spec, current.spec, tables_of(pinned.spec)
    shared = old.carriers.keys() & new.carriers.keys()
    if old.currency != new.currency or any(old.carriers[c].unit != new.carriers[c].unit for c in shared):
        raise InputError(
            f"{name} is in other units or another currency. Convert this case to those, and pin it again."
        )
    values: dict[str, Any] = {f"carriers.{c}": tables["carriers"][c] for c in old.carriers if c not in shared}
    for section in ("devices", "stores"):
        then, now = getattr(old, section), getattr(new, section)
        values |= {f"{section}.{item}": None for item in now if item not in then}
        for item, table in tables.get(section, {}).items():
            # With another efficiency it is another machine, at a price of its own.
            if item in now and all(getattr(then[item], k, 0) == getattr(now[item], k, 0) for k in _MAKE):
                table = plain(now[item]) | _either_size(then[item], now[item]) | {"catalogue": None}
            values[f"{section}.{item}"] = table
    bought = {trade.carrier for trade in new.purchases.values()}
    values |= {f"purchases.{key}": own for key, own in old.purchases.items() if own.carrier not in bought}
    values |= {f"outages.{outage}.one_unit_of": list(old.devices) for outage in spare_outages(new)}
    return current.with_values(values | {"name": name})


def _either_size(then: Asset, now: Asset) -> dict[str, float | None]:
    """Limits that allow what was bought then, in its own units."""
    greatest = None if then.max_size is None or now.max_size is None else max(then.max_size, now.max_size)
    return {"max_size": greatest, "min_size": min(then.min_size, now.min_size), "unit_size": then.unit_size}


def sizes_for(case: Case, pinned: Mapping[str, float], current: Design) -> dict[str, float]:
    """Within today's limits. A contract that had no size then gets the current design's."""
    plant, known = case.plant, current.capacities.to_dict() | dict(pinned)
    limits = zip(plant.items, plant.min_size, plant.max_size, strict=True)
    return {item: float(min(max(known[item], low), high)) for item, low, high in limits if item in known}


def differences(pinned: Case, current: Case) -> list[str]:
    """What a pinned setting has that the current one has not, in words."""
    now = {key: entry.value for key, entry in shown_inputs(current).items()}
    found = []
    for entry in shown_inputs(pinned).values():
        if entry.key in now and entry.value != now[entry.key]:
            scale, unit = (100, "%") if entry.unit == "share" else (1, f" {entry.unit}")
            value = "not set" if entry.value is None else f"{entry.value * scale:,.10g}{unit}"
            group = "" if entry.key.startswith("uncertainty") else f"{entry.group}: "
            found.append(f"{group}{entry.title} {value}")
    found += [f"with {pinned.label(name)}" for name in pinned.spec.assets if name not in current.spec.assets]
    found += [f"no {current.label(name)}" for name in current.spec.assets if name not in pinned.spec.assets]
    outages = pinned.spec.outages, current.spec.outages
    found += [f"the outage “{pinned.spec.label(name)}”" for name in outages[0] if name not in outages[1]]
    found += [f"no outage “{current.spec.label(name)}”" for name in outages[1] if name not in outages[0]]
    files = {*pinned.source.files.items()} ^ {*current.source.files.items()}
    weather = {pinned.spec.weather.file, current.spec.weather.file}
    if pinned.spec.demand != current.spec.demand or any(name not in weather for name, _ in files):
        found.append("another demand or resolution")
    if pinned.spec.weather != current.spec.weather or any(name in weather for name, _ in files):
        found.append("other weather")
    for name, device in pinned.spec.devices.items():
        if device.by_temperature != current.spec.devices.get(name, device).by_temperature:
            found.append(f"another curve for {pinned.label(name)}")
    return found

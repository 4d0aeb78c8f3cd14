"""The other systems against which the current one is set."""

from __future__ import annotations

from collections.abc import Iterable

from robust_core.cases import inputs
from robust_core.model.case import Case
from robust_core.model.plant import net_flows
from robust_core.presentation.wording import in_sentence


def unconventional(case: Case) -> list[str]:
    """Devices with a by-product, and stores. Without them the paper's plant is its conventional one."""
    devices = case.spec.devices.items()
    return [*(name for name, device in devices if any(device.by_products.values())), *case.spec.stores]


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


def differences(pinned: Case, current: Case) -> list[str]:
    """What a pinned setting has that the current one has not, in words."""
    now = {entry.key: entry.value for entry in inputs(current.spec)}
    found = []
    for entry in inputs(pinned.spec):
        if entry.key in now and entry.value != now[entry.key]:
            scale, unit = (100, "%") if entry.unit == "share" else (1, f" {entry.unit}")
            value = "not set" if entry.value is None else f"{entry.value * scale:,.10g}{unit}"
            group = "" if entry.key.startswith("uncertainty") else f"{entry.group}: "
            found.append(f"{group}{entry.title} {value}")
    found += [f"with {pinned.label(name)}" for name in pinned.spec.assets if name not in current.spec.assets]
    found += [f"no {current.label(name)}" for name in current.spec.assets if name not in pinned.spec.assets]
    if pinned.spec.demand != current.spec.demand or pinned.source.files != current.source.files:
        found.append("another demand or resolution")
    return found

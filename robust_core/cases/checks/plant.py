"""Devices and trades, and how they join up: supplies and outlets."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from robust_core.cases.keys import BY_CARRIER, entries
from robust_core.model.demand import Demand
from robust_core.model.findings import Finding, Setting, fault, listed, note
from robust_core.model.plant import is_sized, net_flows
from robust_core.model.schema import CaseSpec, Device, Store, Trade

# Keys that were faulty, and so are missing from the spec under check.
Dropped = Sequence[tuple[str, ...]]

_HIGHEST_RATIO = 20  # above any chiller's COP, and below any percentage


def notes(spec: CaseSpec) -> Iterator[Finding]:
    """What is allowed, but may not be what the user meant."""
    supplied = _supplied(spec)
    for name, device in spec.devices.items():
        if lacking := [spec.label(carrier) for carrier in _needs(device) if carrier not in supplied]:
            yield note(f"{spec.label(name)} can never run, because nothing supplies {listed(lacking)}.")
    for _, name, item in entries(spec):
        given = item.model_fields_set
        if isinstance(item, Device) and item.input and not _has_efficiency(item):
            yield note(f"{spec.label(name)} has no efficiency, so it is taken as 1.")
        if isinstance(item, Trade) and "price" not in given and item.price_column is None:
            when = " outside its rates" if item.rates else ""
            yield note(f"{spec.label(name)} has no price, so it is taken as 0{when}.")
        if isinstance(item, Store) and item.carrier not in supplied:
            yield note(
                f"{spec.label(name)} can never fill, because nothing supplies {spec.label(item.carrier)}."
            )


def _has_efficiency(device: Device) -> bool:
    by_row = device.efficiency_column or (device.by_temperature and device.by_temperature.efficiency)
    return bool(by_row) or "efficiency" in device.model_fields_set


def item_faults(spec: CaseSpec, dropped: Dropped) -> Iterator[Finding]:
    yield from _percentages(spec)
    for key, name, item in entries(spec):
        if isinstance(item, Store) or any(path[1:2] == (name,) for path in dropped):
            continue
        varies = item.availability_column or item.schedule or getattr(item, "tilt", None) is not None
        if not is_sized(item) and (item.availability < 1 or varies):
            cap = Setting(f"{key}.max_size", ask="SIZE")
            yield fault("An availability is a share of a size, and this has none.", cap, key=key)
        if isinstance(item, Trade):
            if item.price_factor is not None and item.price_column is None:
                remedies = (
                    Setting(f"{key}.price_column", ask="HEADER"),
                    Setting(f"{key}.price_factor", when="Or"),
                )
                yield fault("There is no price column to apply it to.", *remedies, key=f"{key}.price_factor")
        elif item.input is None and item.efficiency != 1 and not (item.by_products or item.own_use):
            fuel = Setting(f"{key}.input", ask="CARRIER")
            yield fault("An efficiency is given, but not the carrier it runs on.", fuel, key=fuel.key)


def _percentages(spec: CaseSpec) -> Iterator[Finding]:
    units = {name: carrier.unit for name, carrier in spec.carriers.items()}
    for name, device in spec.devices.items():
        ratios = [("efficiency", device.output, device.efficiency)]
        ratios += [
            (f"{part}.{c}", c, ratio) for part in BY_CARRIER[:2] for c, ratio in getattr(device, part).items()
        ]
        for part, carrier, ratio in ratios:
            if (
                ratio >= _HIGHEST_RATIO
                and carrier in units
                and units[carrier] == units.get(device.input or "")
            ):
                share = Setting(f"devices.{name}.{part}", ratio / 100, f"For {ratio:g}%")
                meant = " If it is meant, give an own use by output in place of the input." * (
                    part == "efficiency"
                )
                yield fault(f"{ratio:g} is too large, as this is a ratio.{meant}", share, key=share.key)


def _makes(device: Device, sign: int = 1) -> list[str]:
    flows = net_flows(device)
    return [c for c in dict(flows) if sign * sum(amount for carrier, amount in flows if carrier == c) > 0]


def _needs(device: Device) -> list[str]:
    return _makes(device, -1)


def _supplied(spec: CaseSpec) -> set[str]:
    """The carriers that can be had. Devices may feed one another's own use, but an input needs a source."""
    able = [(device.input, _makes(device), _needs(device)) for device in spec.devices.values()]
    while True:
        supplied = {trade.carrier for trade in spec.purchases.values()}
        for _ in spec.carriers:
            supplied |= {c for fuel, made, _ in able if fuel is None or fuel in supplied for c in made}
        # An unknown carrier is reported on its own.
        still = [device for device in able if all(c in supplied or c not in spec.carriers for c in device[2])]
        if len(still) == len(able):
            return supplied
        able = still


def unsupplied(spec: CaseSpec, demand: Demand | None) -> Iterator[Finding]:
    supplied = _supplied(spec)
    for carrier in spec.demand_carriers:
        if carrier in supplied or (demand and not demand.rows.high[:, demand.carriers.index(carrier)].any()):
            continue
        makers = {name: device for name, device in spec.devices.items() if carrier in _makes(device)}
        lacking = {name: [c for c in _needs(device) if c not in supplied] for name, device in makers.items()}
        if all(c in spec.carriers for needs in lacking.values() for c in needs):
            why = "; ".join(f"{spec.label(n)} needs {listed(map(spec.label, c))}" for n, c in lacking.items())
            why = why and f": {why}, which nothing supplies"
            if any(store.carrier == carrier for store in spec.stores.values()):
                why += "; a store only gives back what it was given"
            text = f"Nothing supplies this demand{why}. Add a purchase of that, or a device that makes it."
            yield fault(text, key=f"carriers.{carrier}")


def without_outlet(spec: CaseSpec) -> Iterator[Finding]:
    outlets = {name for name, carrier in spec.carriers.items() if carrier.demand or carrier.dump}
    outlets |= {sale.carrier for sale in spec.sales.values()}
    outlets |= {carrier for device in spec.devices.values() for carrier in _needs(device)}
    for name, device in spec.devices.items():
        for carrier, amount in device.by_products.items():
            if amount and carrier in spec.carriers and carrier not in outlets:
                yield fault(
                    f"No device or sale takes {spec.label(carrier)}, so {spec.label(name)} could never run.",
                    Setting(f"carriers.{carrier}.dump", True, "To throw it away"),
                    key=f"devices.{name}.by_products.{carrier}",
                )

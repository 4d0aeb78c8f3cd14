"""Faults that the schema cannot see. Each is a sentence that begins with its key and ends with a remedy."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from robust_core.cases.loops import endless_profits, energy_loops
from robust_core.model.demand import Demand
from robust_core.model.findings import suggestion
from robust_core.model.plant import dump_name, is_sized, net_flows
from robust_core.model.schema import CaseSpec, Device, Trade

MAX_ITEMS = 60
MAX_CARRIERS = 16
MAX_DEMANDS = 6
# A sweep's table has these columns beside one for each item.
RESERVED_NAMES = ("alpha", "annual_cost", "regret_lower", "regret_upper", "status", "error")

# Keys that were faulty, and so are missing from the spec under check.
Dropped = Sequence[tuple[str, ...]]

_SECTIONS = ("devices", "purchases", "sales")
_BY_CARRIER = ("by_products", "own_use", "own_use_per_output")
_LINKS = ("input", "demand", "dump", *_BY_CARRIER)
_AMOUNT = re.compile(r"[kmg]?(wh|j)|(mm|k)?btu|therms?|[ns]?m[3³]|kg|t|l|ccf|mcf", re.IGNORECASE)
_HIGHEST_EFFICIENCY = 20  # above any chiller's COP, and below any percentage
_HIGHEST_CO2 = 5  # kg/kWh; power from lignite emits about 1.2


def size_faults(spec: CaseSpec) -> list[str]:
    counts = [
        ("devices", sum(len(getattr(spec, s)) for s in _SECTIONS), MAX_ITEMS, "devices, purchases and sales"),
        ("carriers", len(spec.carriers), MAX_CARRIERS, "carriers"),
        ("carriers", len(spec.demand_carriers), MAX_DEMANDS, "carriers with a demand"),
    ]
    return [
        f"{key}: there are {count:,} {words}, and the limit is {limit}. Merge similar ones, or remove some."
        for key, count, limit, words in counts
        if count > limit
    ]


def can_read_demand(spec: CaseSpec, dropped: Dropped) -> bool:
    """Whether faults found in the demand files would be their own, and not echoes of the case file's."""
    unsure = any(path[0] in ("demand", "carriers") or path[-1] == "price_factor" for path in dropped)
    return bool(spec.demand_carriers) and not unsure and not any(_unknown_demands(spec))


def faults(spec: CaseSpec, demand: Demand | None, dropped: Dropped = ()) -> list[str]:
    found = [*_clashes(spec), *_unit_faults(spec), *_item_faults(spec, dropped), *_percentages(spec)]
    if any(path[0] == "carriers" and (len(path) < 3 or path[2] in _LINKS) for path in dropped):
        return found
    unknown = dict(_unknown_carriers(spec))
    found += [f"{key}: {text}" for key, text in unknown.items()]
    found += _unknown_demands(spec)
    if not spec.demand_carriers:
        found.append("carriers: none has a demand. Add demand = true to each carrier that the site uses.")
    damaged = [path for path in dropped if path[0] in _SECTIONS]
    if not any(len(path) < 3 or path[2] in _LINKS for path in damaged):
        found += [*_unsupplied(spec, demand), *_without_outlet(spec)]
    # Leaving an item out can hide a loop but never make one.
    unsure = {path[1] for path in damaged if len(path) > 1} | {key.split(".")[1] for key in unknown}
    unsure |= {name for name in spec.items if sum(name in getattr(spec, s) for s in _SECTIONS) > 1}
    sound = _less(spec, unsure) if unsure else spec
    loops = list(energy_loops(sound))
    return [*found, *(loops or ()), *endless_profits(sound, demand, through_devices=not loops)]


def notes(spec: CaseSpec, demand: Demand) -> Iterator[str]:
    """What is allowed, but may not be what the user meant."""
    supplied = _supplied(spec)
    for name, device in spec.devices.items():
        if lacking := [carrier for carrier in _needs(device) if carrier not in supplied]:
            yield f"{name} can never run, because nothing supplies its {' or '.join(lacking)}."
    yield from _oversights(spec)
    if listed := [name for name, device in spec.devices.items() if device.catalogue]:
        yield f"Figures taken from the catalogue are illustrative: {', '.join(listed)}."
    own = [name for name, own in spec.uncertainty.carriers.items() if own.model_dump(exclude_none=True)]
    if own and "alpha" in spec.uncertainty.model_fields_set:
        yield (
            f"α = {spec.uncertainty.alpha:g} does not replace the range given for {', '.join(own)} "
            "under uncertainty.carriers."
        )


def _entries(spec: CaseSpec) -> Iterator[tuple[str, str, Device | Trade]]:
    for section in _SECTIONS:
        for name, item in getattr(spec, section).items():
            yield f"{section}.{name}", name, item


def _less(spec: CaseSpec, names: set[str]) -> CaseSpec:
    kept = {s: {k: item for k, item in getattr(spec, s).items() if k not in names} for s in _SECTIONS}
    return spec.model_copy(update=kept)


def _clashes(spec: CaseSpec) -> Iterator[str]:
    owners = dict.fromkeys(RESERVED_NAMES, "a column of a sweep's table")
    owners |= {
        dump_name(name): f"the dump of {name}" for name, carrier in spec.carriers.items() if carrier.dump
    }
    for key, name, _ in _entries(spec):
        if name in owners:
            yield f'{key}: the name "{name}" is taken by {owners[name]}. Rename it.'
        owners.setdefault(name, key)


def _unit_faults(spec: CaseSpec) -> Iterator[str]:
    for name, carrier in spec.carriers.items():
        unit = carrier.unit.strip()
        if not unit or _AMOUNT.fullmatch(unit):
            flow = unit[:-1] if unit.lower().endswith("wh") else f"{unit}/h" if unit else "kW"
            yield f'carriers.{name}.unit: "{unit}" is not the unit of a flow. Write "{flow}".'


def _item_faults(spec: CaseSpec, dropped: Dropped) -> Iterator[str]:
    for key, name, item in _entries(spec):
        for floor in ("min_size", "existing"):
            if item.max_size is not None and (size := getattr(item, floor)) > item.max_size:
                yield (
                    f"{key}.{floor}: {size:,g} is above max_size, {item.max_size:,g}. "
                    f"Lower it, or raise max_size, which counts the existing size too."
                )
        if any(path[1:2] == (name,) for path in dropped):
            continue
        if not is_sized(item) and (item.availability < 1 or item.availability_column or item.schedule):
            yield f"{key}: an availability is a share of a size, and this has none. Give it a max_size."
        if isinstance(item, Trade):
            if item.price_factor is not None and item.price_column is None:
                yield f"{key}.price_factor: there is no price_column to apply it to. Add one, or remove it."
        elif item.input is None:
            if item.efficiency != 1 and not (item.by_products or item.own_use):
                yield f"{key}.input: missing, though an efficiency is given. Name the carrier it runs on."
        elif item.efficiency >= _HIGHEST_EFFICIENCY and _same_unit(spec, item.input, item.output):
            yield (
                f"{key}.efficiency: {item.efficiency:g} is too large, as this is a ratio. "
                f"For {item.efficiency:g}%, write {item.efficiency / 100:g}. "
                f"If it is meant, give own_use_per_output in place of input and efficiency."
            )


def _percentages(spec: CaseSpec) -> Iterator[str]:
    for name, device in spec.devices.items():
        for part in ("by_products", "own_use"):
            for carrier, ratio in getattr(device, part).items():
                if device.input and ratio >= _HIGHEST_EFFICIENCY and _same_unit(spec, device.input, carrier):
                    yield (
                        f"devices.{name}.{part}.{carrier}: {ratio:g} is too large, as this is a ratio. "
                        f"For {ratio:g}%, write {ratio / 100:g}."
                    )


def _oversights(spec: CaseSpec) -> Iterator[str]:
    for name, device in spec.devices.items():
        if device.input and "efficiency" not in device.model_fields_set:
            yield f"devices.{name} has no efficiency, so it is taken as 1."
    for section in ("purchases", "sales"):
        for name, trade in getattr(spec, section).items():
            if "price" not in trade.model_fields_set and trade.price_column is None:
                when = " outside its rates" if trade.rates else ""
                yield f"{section}.{name} has no price, so it is taken as 0{when}."
            if trade.co2 >= _HIGHEST_CO2 and spec.carriers[trade.carrier].unit == "kW":
                yield (
                    f"Warning: {section}.{name}.co2 is {trade.co2:g} kg/kWh, far above any fuel. "
                    f"For {trade.co2:g} g/kWh, write {trade.co2 / 1000:g}."
                )


def _same_unit(spec: CaseSpec, first: str, second: str) -> bool:
    carriers = spec.carriers
    return first in carriers and second in carriers and carriers[first].unit == carriers[second].unit


def _unknown_carriers(spec: CaseSpec) -> Iterator[tuple[str, str]]:
    for key, _, item in _entries(spec):
        named = {part: getattr(item, part, None) for part in ("carrier", "input", "output")}
        named |= {f"{part}.{name}": name for part in _BY_CARRIER for name in getattr(item, part, ())}
        for part, name in named.items():
            if name is not None and name not in spec.carriers:
                advice = suggestion(name, spec.carriers) if spec.carriers else ""
                yield f"{key}.{part}", f'there is no carrier "{name}". {advice} Or add [carriers.{name}].'


def _unknown_demands(spec: CaseSpec) -> Iterator[str]:
    tables = {f"demand.{part}": getattr(spec.demand, part) for part in ("files", "columns", "units")}
    for key, table in (tables | {"uncertainty.carriers": spec.uncertainty.carriers}).items():
        for name in table:
            if name not in spec.carriers:
                yield f'{key}.{name}: there is no carrier "{name}". {suggestion(name, spec.demand_carriers)}'
            elif name not in spec.demand_carriers:
                yield f"{key}.{name}: {name} has no demand. Set carriers.{name}.demand = true, or remove it."


def _net(device: Device) -> dict[str, float]:
    net: dict[str, float] = {}
    for carrier, amount in net_flows(device):
        net[carrier] = net.get(carrier, 0.0) + amount
    return net


def _needs(device: Device) -> list[str]:
    return [carrier for carrier, amount in _net(device).items() if amount < 0]


def _makes(device: Device) -> list[str]:
    return [carrier for carrier, amount in _net(device).items() if amount > 0]


def _supplied(spec: CaseSpec) -> set[str]:
    """The carriers that can be had. Devices may feed one another's own use, but an input needs a source."""
    bought = {trade.carrier for trade in spec.purchases.values()}
    able = list(spec.devices.values())
    while True:
        supplied = set(bought)
        for _ in spec.carriers:
            made = {c for d in able if d.input is None or d.input in supplied for c in _makes(d)}
            if made <= supplied:
                break
            supplied |= made
        # An unknown carrier is reported on its own.
        still = [d for d in able if all(c in supplied or c not in spec.carriers for c in _needs(d))]
        if len(still) == len(able):
            return supplied
        able = still


def _unsupplied(spec: CaseSpec, demand: Demand | None) -> Iterator[str]:
    supplied = _supplied(spec)
    for carrier in spec.demand_carriers:
        if carrier in supplied or (demand and not demand.rows.high[:, demand.carriers.index(carrier)].any()):
            continue
        makers = {name: device for name, device in spec.devices.items() if carrier in _makes(device)}
        lacking = {name: [c for c in _needs(device) if c not in supplied] for name, device in makers.items()}
        if not makers:
            yield (
                f"carriers.{carrier}: nothing supplies this demand. "
                f'Add a device with output = "{carrier}" or a purchase with carrier = "{carrier}".'
            )
        elif all(c in spec.carriers for needs in lacking.values() for c in needs):
            why = "; ".join(f"{name} needs {' and '.join(needs)}" for name, needs in lacking.items())
            yield (
                f"carriers.{carrier}: nothing can supply this demand: {why}, which nothing supplies. "
                "Add a purchase of that, or a device that makes it."
            )


def _without_outlet(spec: CaseSpec) -> Iterator[str]:
    outlets = {name for name, carrier in spec.carriers.items() if carrier.demand or carrier.dump}
    outlets |= {sale.carrier for sale in spec.sales.values()}
    outlets |= {carrier for device in spec.devices.values() for carrier in _needs(device)}
    for name, device in spec.devices.items():
        for carrier, amount in device.by_products.items():
            if amount and carrier in spec.carriers and carrier not in outlets:
                yield (
                    f"devices.{name}.by_products.{carrier}: {carrier} has no outlet, so {name} could never "
                    f"run. Set carriers.{carrier}.dump = true, or add a device or a sale that takes it."
                )

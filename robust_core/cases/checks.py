"""Faults that the schema cannot see."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence

from robust_core.cases.keys import ITEM_SECTIONS, entries
from robust_core.cases.loops import endless_profits, energy_loops
from robust_core.model.demand import Demand
from robust_core.model.findings import Finding, Setting, fault, listed, nearest, note, suggestion, warning
from robust_core.model.plant import dump_name, is_sized, net_flows
from robust_core.model.schema import CaseSpec, Device, Trade

MAX_ITEMS = 60
MAX_CARRIERS = 16
MAX_DEMANDS = 6
# A sweep's table has these columns beside one for each item.
RESERVED_NAMES = ("alpha", "annual_cost", "regret_lower", "regret_upper", "status", "error")
BY_CARRIER = ("by_products", "own_use", "own_use_per_output")

# Keys that were faulty, and so are missing from the spec under check.
Dropped = Sequence[tuple[str, ...]]

_LINKS = ("input", "demand", "dump", *BY_CARRIER)
_AMOUNT = re.compile(r"[kmg]?(wh|j)|(mm|k)?btu|therms?|[ns]?m[3³]|kg|t|l|ccf|mcf|", re.IGNORECASE)
_HIGHEST_RATIO = 20  # above any chiller's COP, and below any percentage
_HIGHEST_CO2 = 5  # kg/kWh; power from lignite emits about 1.2


def size_faults(spec: CaseSpec) -> Iterator[Finding]:
    for key, count, limit, words in [
        ("devices", len(list(entries(spec))), MAX_ITEMS, "devices, purchases and sales"),
        ("carriers", len(spec.carriers), MAX_CARRIERS, "carriers"),
        ("carriers", len(spec.demand_carriers), MAX_DEMANDS, "carriers with a demand"),
    ]:
        if count > limit:
            yield fault(f"There are {count:,} {words}, and the limit is {limit}. Remove some.", key=key)


def can_read_demand(spec: CaseSpec, dropped: Dropped) -> bool:
    """Whether faults found in the demand files would be their own, and not echoes of the case file's."""
    unsure = any(path[0] in ("demand", "carriers") or path[-1] == "price_factor" for path in dropped)
    return bool(spec.demand_carriers) and not unsure and not any(_unknown_demands(spec))


def faults(spec: CaseSpec, demand: Demand | None, dropped: Dropped = ()) -> list[Finding]:
    found = [*_clashes(spec), *_unit_faults(spec), *_item_faults(spec, dropped), *_percentages(spec)]
    if any(path[0] == "carriers" and (len(path) < 3 or path[2] in _LINKS) for path in dropped):
        return found
    unknown = list(_unknown_carriers(spec))
    found += [*unknown, *_unknown_demands(spec)]
    if not spec.demand_carriers:
        found.append(fault("None has a demand. Mark each carrier that the site uses.", key="carriers"))
    damaged = [path for path in dropped if path[0] in ITEM_SECTIONS]
    if not any(len(path) < 3 or path[2] in _LINKS for path in damaged):
        found += [*_unsupplied(spec, demand), *_without_outlet(spec)]
    # Leaving an item out can hide a loop but never make one.
    names = [name for _, name, _ in entries(spec)]
    unsure = {path[1] for path in damaged if len(path) > 1} | {f.place.key.split(".")[1] for f in unknown}
    unsure |= {name for name in names if names.count(name) > 1}
    kept = {s: {k: item for k, item in getattr(spec, s).items() if k not in unsure} for s in ITEM_SECTIONS}
    sound = spec.model_copy(update=kept)
    loops = list(energy_loops(sound))
    return [*found, *loops, *endless_profits(sound, demand, through_devices=not loops)]


def notes(spec: CaseSpec) -> Iterator[Finding]:
    """What is allowed, but may not be what the user meant."""
    supplied = _supplied(spec)
    for name, device in spec.devices.items():
        if lacking := [spec.label(carrier) for carrier in _needs(device) if carrier not in supplied]:
            yield note(f"{spec.label(name)} can never run, because nothing supplies {listed(lacking)}.")
    for key, name, item in entries(spec):
        given = item.model_fields_set
        if isinstance(item, Device) and item.input and "efficiency" not in given:
            yield note(f"{spec.label(name)} has no efficiency, so it is taken as 1.")
        if isinstance(item, Trade) and "price" not in given and item.price_column is None:
            when = " outside its rates" if item.rates else ""
            yield note(f"{spec.label(name)} has no price, so it is taken as 0{when}.")
        if isinstance(item, Trade) and item.co2 >= _HIGHEST_CO2 and spec.carriers[item.carrier].unit == "kW":
            grams = Setting(f"{key}.co2", item.co2 / 1000, f"For {item.co2:g} g/kWh")
            yield warning(f"{item.co2:g} kg/kWh is far above any fuel.", grams, key=grams.key)
    if taken := [spec.label(name) for name, device in spec.devices.items() if device.catalogue]:
        yield note(f"Figures from the catalogue are illustrative: {listed(taken)}.", topic="illustrative")
    own = [spec.label(c) for c, own in spec.uncertainty.carriers.items() if own.model_dump(exclude_none=True)]
    if own and "alpha" in spec.uncertainty.model_fields_set:
        yield note(f"α = {spec.uncertainty.alpha:g} does not replace the range given for {listed(own)}.")


def unknown_name(key: str, kind: str, name: str, known: Collection[str]) -> Finding:
    """For a key whose value, or whose last step, names something that the case lacks."""
    guess = None if key.endswith(f".{name}") else nearest(name, known)
    advice = suggestion(name, known) if known else "Add it first."
    return fault(f'There is no {kind} "{name}". {advice}', *[Setting(key, guess)] * bool(guess), key=key)


def _clashes(spec: CaseSpec) -> Iterator[Finding]:
    owners = dict.fromkeys(RESERVED_NAMES, "a column of a sweep's table")
    owners |= {dump_name(name): f"the dump of {name}" for name, c in spec.carriers.items() if c.dump}
    for key, name, _ in entries(spec):
        if name in owners:
            yield fault(f'The name "{name}" is taken by {owners[name]}. Rename it.', key=key)
        owners.setdefault(name, f"one of the {key.partition('.')[0]}")


def _unit_faults(spec: CaseSpec) -> Iterator[Finding]:
    for name, carrier in spec.carriers.items():
        if _AMOUNT.fullmatch(unit := carrier.unit.strip()):
            flow = unit[:-1] if unit.lower().endswith("wh") else f"{unit}/h" if unit else "kW"
            key = f"carriers.{name}.unit"
            yield fault(f'"{unit}" is not the unit of a flow.', Setting(key, flow), key=key)


def _item_faults(spec: CaseSpec, dropped: Dropped) -> Iterator[Finding]:
    for key, name, item in entries(spec):
        for floor in ("min_size", "existing"):
            if item.max_size is not None and (size := getattr(item, floor)) > item.max_size:
                text = f"{size:,g} is above the greatest size, {item.max_size:,g}, which includes it."
                yield fault(text, Setting(f"{key}.max_size", size, "To raise that"), key=f"{key}.{floor}")
        if any(path[1:2] == (name,) for path in dropped):
            continue
        if not is_sized(item) and (item.availability < 1 or item.availability_column or item.schedule):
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


def _unknown_carriers(spec: CaseSpec) -> Iterator[Finding]:
    for key, _, item in entries(spec):
        named = {part: getattr(item, part, None) for part in ("carrier", "input", "output")}
        named |= {f"{part}.{name}": name for part in BY_CARRIER for name in getattr(item, part, ())}
        for part, name in named.items():
            if name is not None and name not in spec.carriers:
                yield unknown_name(f"{key}.{part}", "carrier", name, spec.carriers)


def _unknown_demands(spec: CaseSpec) -> Iterator[Finding]:
    tables = {f"demand.{part}": getattr(spec.demand, part) for part in ("files", "columns", "units")}
    for head, table in (tables | {"uncertainty.carriers": spec.uncertainty.carriers}).items():
        for name in table:
            if name not in spec.carriers:
                yield unknown_name(f"{head}.{name}", "carrier", name, spec.demand_carriers)
            elif name not in spec.demand_carriers:
                remedies = (
                    Setting(f"{head}.{name}"),
                    Setting(f"carriers.{name}.demand", True, "If it has one"),
                )
                yield fault(f"{spec.label(name)} has no demand.", *remedies, key=f"{head}.{name}")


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


def _unsupplied(spec: CaseSpec, demand: Demand | None) -> Iterator[Finding]:
    supplied = _supplied(spec)
    for carrier in spec.demand_carriers:
        if carrier in supplied or (demand and not demand.rows.high[:, demand.carriers.index(carrier)].any()):
            continue
        makers = {name: device for name, device in spec.devices.items() if carrier in _makes(device)}
        lacking = {name: [c for c in _needs(device) if c not in supplied] for name, device in makers.items()}
        if all(c in spec.carriers for needs in lacking.values() for c in needs):
            why = "; ".join(f"{spec.label(n)} needs {listed(map(spec.label, c))}" for n, c in lacking.items())
            why = why and f": {why}, which nothing supplies"
            text = f"Nothing supplies this demand{why}. Add a purchase of that, or a device that makes it."
            yield fault(text, key=f"carriers.{carrier}")


def _without_outlet(spec: CaseSpec) -> Iterator[Finding]:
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

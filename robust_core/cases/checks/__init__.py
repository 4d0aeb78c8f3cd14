"""Faults that the schema cannot see, and notes on what is allowed but may not be meant."""

from __future__ import annotations

from collections.abc import Iterator

from robust_core.cases.checks import (
    equipment,
    fuels,
    loops,
    names,
    plant,
    plausibility,
    ranges,
    tariffs,
    weather,
    yearly,
)
from robust_core.cases.checks.plant import Dropped
from robust_core.cases.keys import ASSET_SECTIONS, BY_CARRIER, entries
from robust_core.model.demand import Demand
from robust_core.model.findings import Finding, fault
from robust_core.model.schema import CaseSpec, Uncertainty

MAX_ITEMS = 60
MAX_CARRIERS = 16
MAX_DEMANDS = 6

_LINKS = ("input", "demand", "dump", *BY_CARRIER)


def too_large(spec: CaseSpec) -> Iterator[Finding]:
    for key, count, limit, words in [
        ("devices", len(list(entries(spec))), MAX_ITEMS, "devices, purchases, sales and stores"),
        ("carriers", len(spec.carriers), MAX_CARRIERS, "carriers"),
        ("carriers", len(spec.demand_carriers), MAX_DEMANDS, "carriers with a demand"),
    ]:
        if count > limit:
            yield fault(f"There are {count:,} {words}, and the limit is {limit}. Remove some.", key=key)


def can_read_demand(spec: CaseSpec, dropped: Dropped) -> bool:
    """Whether faults found in the demand files would be their own, and not echoes of the case file's."""
    unsure = any(
        path[0] in ("demand", "carriers", "weather") or path[-1] == "price_factor" for path in dropped
    )
    columns = (
        trade.carrier
        for trade in (spec.purchases | spec.sales).values()
        if trade.price_column or trade.co2_column
    )
    unsure |= any(carrier not in spec.carriers for carrier in columns)
    return bool(spec.demand_carriers) and not unsure and not any(names.unknown_demands(spec))


def faults(spec: CaseSpec, demand: Demand | None, dropped: Dropped = ()) -> list[Finding]:
    """A check that a dropped key would mislead is left for the next try."""
    found = [*names.clashes(spec), *equipment.size_faults(spec), *plant.item_faults(spec, dropped)]
    found += [
        *equipment.store_faults(spec, demand),
        *tariffs.faults(spec),
        *(() if dropped else yearly.faults(spec, demand)),
        *(() if dropped else weather.faults(spec)),
    ]
    if any(path[0] == "carriers" and (len(path) < 3 or path[2] in _LINKS) for path in dropped):
        return found
    unknown = list(names.unknown_carriers(spec))
    found += [*unknown, *names.unknown_demands(spec)]
    if not spec.demand_carriers:
        found.append(fault("None has a demand. Mark each carrier that the site uses.", key="carriers"))
    damaged = [path for path in dropped if path[0] in ASSET_SECTIONS]
    if not any(len(path) < 3 or path[2] in _LINKS for path in damaged):
        found += [*plant.unsupplied(spec, demand), *plant.without_outlet(spec)]
    is_whole = not (
        damaged or unknown or any(path[0] in ("uncertainty", "finance", "outages") for path in dropped)
    )
    of_ranges = list(ranges.faults(spec)) if is_whole else []
    found += [*of_ranges, *(equipment.outage_faults(spec) if is_whole else ())]
    # Leaving an item out can hide a loop but never make one.
    every = [name for _, name, _ in entries(spec)]
    unsure = {path[1] for path in damaged if len(path) > 1} | {f.place.key.split(".")[1] for f in unknown}
    unsure |= {name for name in every if every.count(name) > 1}
    kept = {s: {k: item for k, item in getattr(spec, s).items() if k not in unsure} for s in ASSET_SECTIONS}
    sound = spec.model_copy(update=kept | {"stores": {}, "outages": {}, "uncertainty": Uncertainty()})
    endless = list(loops.energy_loops(sound))
    vertices = ranges.vertices(spec) if is_whole and not of_ranges else ()
    return [*found, *endless, *loops.endless_profits(sound, demand, vertices, through_devices=not endless)]


def notes(spec: CaseSpec, demand: Demand) -> list[Finding]:
    return [
        *plausibility.warnings(spec, demand),
        *plant.notes(spec),
        *equipment.notes(spec),
        *tariffs.notes(spec),
        *fuels.notes(spec),
        *ranges.notes(spec),
        *yearly.notes(spec),
        *weather.notes(spec, demand),
    ]

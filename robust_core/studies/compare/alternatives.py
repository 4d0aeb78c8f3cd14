"""The plants that a site would have if it did nothing new."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from typing import Any

from robust_core.model.case import Case
from robust_core.model.errors import InputError
from robust_core.model.schema import CaseSpec

DEAR = 3.0  # times the capital cost of the usual way to make a carrier: a heat pump beside a boiler


def alternatives(case: Case) -> Iterator[tuple[Case, bool, bool]]:
    """From the plainest on. With each: whether it survives the outages, and whether it differs from the case.

    The first that can supply the range is the default alternative. It is held to no target.
    """
    spec = case.spec
    # Where only the design's new kinds of equipment can survive an outage, the alternative goes without.
    for spared, (name, may_buy) in product((True, False)[: 1 + bool(spec.outages)], _baselines(spec)):
        values = _held_at_existing(spec, may_buy) | ({} if spared else {"outages": None})
        if any(value is not None for _, value in spec.targets):
            values["targets"] = None
        same = {"uncertainty.demand_moves": "all_year"} if spec.demand_moves == "all_year" else {}
        with suppress(InputError):  # it has no way at all to make some carrier
            yield case.with_values(values | same | {"name": name}), spared, bool(values)


def _baselines(spec: CaseSpec) -> Iterator[tuple[str, set[str]]]:
    """Each one's name and the devices that it may buy, from the plainest on."""
    has_plant = any(each.existing for each in (*spec.devices.values(), *spec.stores.values()))
    if has_plant:
        yield "Today's plant", set()
    usual, makers = _usual_and_all_makers(spec)
    name = "Today's plant, extended" if has_plant else "Conventional plant"
    yield name, usual
    if usual != makers:
        yield name, makers


def unconventional(spec: CaseSpec) -> list[str]:
    """The devices and stores that a conventional plant does without."""
    return [name for name in (*spec.devices, *spec.stores) if name not in _usual_and_all_makers(spec)[0]]


def _usual_and_all_makers(spec: CaseSpec) -> tuple[set[str], set[str]]:
    """Of the devices that make what cannot be bought. A usual one has no by-product, and is not dear."""
    bought = {purchase.carrier for purchase in spec.purchases.values()}
    makers = {name: d for name, d in spec.devices.items() if d.input and d.output not in bought}
    plain = {name: d for name, d in makers.items() if not any(d.by_products.values())}

    def usual_cost(carrier: str) -> float:
        """That of burning a fuel where there is one, or a cheap electric boiler would rule out a gas one."""
        ways = [d for d in plain.values() if d.output == carrier]
        burners = [d for d in ways if d.input in bought and d.input not in spec.demand_carriers]
        fed = [d for d in ways if d.input in bought or d.input in spec.demand_carriers]
        return min(d.capital_cost for d in burners or fed or ways)

    usual = {name for name, d in plain.items() if d.capital_cost <= DEAR * usual_cost(d.output)}
    return usual, set(makers)


def _held_at_existing(spec: CaseSpec, may_buy: set[str]) -> dict[str, Any]:
    """Devices stay in the case at their existing size, so that its demand is read and averaged as before."""
    values: dict[str, Any] = {}
    for section in ("devices", "stores"):
        for name, asset in getattr(spec, section).items():
            key = f"{section}.{name}"
            if section == "stores" and not asset.existing:
                values[key] = None
            elif name not in may_buy and asset.max_size != asset.existing:
                values[f"{key}.max_size"] = asset.existing
                rules = ("min_size", "min_new_size")
                values |= {f"{key}.{rule}": None for rule in rules if getattr(asset, rule)}
    return values

"""What a design is compared with when nobody has named an alternative."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from threading import Event
from typing import Any

from robust_core.model.bounds import Options
from robust_core.model.errors import CannotSupplyError, InputError
from robust_core.model.findings import listed, note
from robust_core.model.results import Comparison, Design
from robust_core.model.schema import CaseSpec
from robust_core.studies.compare.study import compared
from robust_core.studies.options import options_of

DEAR = 3.0  # times the capital cost of the usual way to make a carrier: a heat pump beside a boiler


def against_baseline(
    design: Design, *, gap: float | None = None, time_limit: float | None = None, cancel: Event | None = None
) -> Comparison | None:
    """The design, as side b, against today's plant if that can supply the range, or else a conventional one.

    The baseline obeys the same rules, and its contracts and any new equipment get the least maximum regret.
    None if the case offers nothing beyond that plant, or if no such plant can supply the demand.
    """
    if not isinstance(design, Design):
        raise InputError(f"Expected a result of design or evaluate, not a {type(design).__name__}.")
    return with_baseline(design, options_of(gap=gap, time_limit=time_limit, cancel=cancel))


def with_baseline(design: Design, options: Options) -> Comparison | None:
    spec = design.case.spec
    # Where only the design's new kinds of equipment can survive an outage, the baseline goes without.
    for spared, (name, may_buy) in product((True, False)[: 1 + bool(spec.outages)], _baselines(spec)):
        values = _held_at_existing(spec, may_buy) | ({} if spared else {"outages": None})
        if not (values or design.evaluated):
            return None
        try:
            baseline = design.case.with_values(values | {"name": name})
        except InputError:  # it has no way at all to make some carrier
            continue
        try:
            comparison = compared(baseline, design, "cost", replace(options, diagnose=False))
        except CannotSupplyError:
            continue
        text = _described(comparison.a) + " It would not survive the outages." * (not spared)
        return replace(comparison, notes=(*comparison.notes, note(text, topic="baseline")))
    return None


def _baselines(spec: CaseSpec) -> Iterator[tuple[str, set[str]]]:
    """Each one's name and the devices that it may buy, from the plainest on."""
    has_plant = any(each.existing for each in (*spec.devices.values(), *spec.stores.values()))
    if has_plant:
        yield "Today's plant", set()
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
    name = "Today's plant, extended" if has_plant else "Conventional plant"
    yield name, usual
    if usual != set(makers):
        yield name, set(makers)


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


def _described(baseline: Design) -> str:
    case, sizes = baseline.case, baseline.capacities
    equipment = case.spec.devices | case.spec.stores
    old = [case.label(name) for name, asset in equipment.items() if asset.existing]
    new = [
        case.label(name)
        for name, asset in equipment.items()
        if sizes[name] > asset.existing + 1e-6 * sizes.max()
    ]
    if old and not new:
        return f"The comparison is with today's plant: {listed(old)}, with the contracts that it needs."
    if old:
        return (
            f"Today's plant cannot supply the whole range{' in every outage' * bool(case.spec.outages)}, so "
            f"the comparison is with it and the ordinary equipment that it would need: {listed(new)}."
        )
    plant = f"{listed(new)}, with the contracts that it needs" if new else "one that buys all that it needs"
    return f"No equipment is given as existing, so the comparison is with a conventional plant: {plant}."

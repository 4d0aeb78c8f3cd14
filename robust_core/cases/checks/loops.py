"""Loops that give energy or money from nothing. They would leave the design problem with no answer."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from graphlib import CycleError, TopologicalSorter

import numpy as np

from robust_core.cases.checks.ranges import PriceVertex
from robust_core.model.demand import HOURS_A_YEAR, Array, Demand
from robust_core.model.findings import Finding, Setting, fault, listed
from robust_core.model.plant import Plant, build_plant
from robust_core.model.schema import CaseSpec
from robust_core.model.units import amount_unit

_TOLERANCE = 1e-7


def energy_loops(spec: CaseSpec) -> Iterator[Finding]:
    """Devices that together could run with nothing bought and still leave a surplus."""
    fed = {name: device for name, device in spec.devices.items() if device.input}
    graph: TopologicalSorter[str | None] = TopologicalSorter()
    for device in fed.values():
        for made in (device.output, *device.by_products):
            graph.add(made, device.input)
    try:
        graph.prepare()
    except CycleError:
        plant = build_plant(spec)
        net = plant.net_output[:, [plant.activities.index(name) for name in fed]]
        if loop := _best_mix(list(fed), cost=-net.sum(axis=0), net=net, surplus=True):
            yield fault(
                f"A loop through {listed(map(spec.label, loop))} makes energy from nothing. Check the "
                "efficiencies, or give heat at different temperatures a carrier each.",
                key=f"devices.{loop[0]}",
            )


def endless_profits(
    spec: CaseSpec, demand: Demand | None, vertices: Iterable[PriceVertex], *, through_devices: bool
) -> Iterator[Finding]:
    """Trades with no cap that earn money in some period. Without a demand, only fixed prices are known."""
    varying = demand.periods.price if demand else {}
    prices = {
        name: np.broadcast_to(varying.get(name, trade.price), len(demand.periods) if demand else 1)
        for name, trade in (spec.purchases | spec.sales).items()
        if trade.max_size is None
        and not (trade.peak_charges or trade.co2_column)  # those are left to the solver
        if (name in varying or not (trade.price_column or trade.rates))
    }
    if not any(name in spec.sales or price.min() < 0 for name, price in prices.items()):
        return
    plant = build_plant(spec)
    # The greatest profit is convex in the prices, so it is at a vertex if it is anywhere.
    for vertex in (PriceVertex("", {}, spec.finance.co2_price), *vertices):
        if found := list(_profits(spec, plant, demand, prices, vertex, through_devices)):
            where = f" That is with {vertex.words}, which the ranges allow." * bool(vertex.words)
            yield from (each.replace_fields(text=each.text + where) for each in found)
            return


def _profits(
    spec: CaseSpec,
    plant: Plant,
    demand: Demand | None,
    prices: dict[str, Array],
    vertex: PriceVertex,
    through_devices: bool,
) -> Iterator[Finding]:
    varying = demand.periods.price if demand else {}
    hours = demand.periods.hours if demand else np.array([HOURS_A_YEAR])
    levies = vertex.co2_price / 1000 * plant.co2 + spec.finance.primary_energy_price * plant.primary_energy
    levy = dict(zip(plant.activities, levies, strict=True))
    paid_for = {name: vertex.factors.get(trade.carrier, 1.0) for name, trade in spec.purchases.items()}
    paid_for |= {name: -vertex.factors.get(trade.carrier, 1.0) for name, trade in spec.sales.items()}
    cost = {name: levy[name] + paid_for[name] * price for name, price in prices.items()}
    size_cost = dict(zip(plant.items, plant.size_cost, strict=True))

    def when(period: int, *names: str) -> str:
        return f" at {demand.periods.name(period)}" if demand and varying.keys() & set(names) else ""

    found = False
    for bought in filter(spec.purchases.__contains__, cost):
        carrier = spec.purchases[bought].carrier
        unit = f"{spec.currency}/{amount_unit(spec.carriers[carrier].unit)}"
        for sold in (name for name, sale in spec.sales.items() if name in cost and sale.carrier == carrier):
            period = int(np.argmin(cost[bought] + cost[sold]))
            paid, earned = cost[bought][period], -cost[sold][period]
            if earned - paid > 1e-12 * max(abs(paid), abs(earned)):
                found = True
                yield _uncapped(
                    f"sales.{sold}",
                    f"{spec.label(carrier)} sells for {earned + 0:g} {unit}{when(period, bought, sold)}, and "
                    f"{spec.label(bought)} buys it for {paid:g}, with no cap on either.",
                )
        if spec.carriers[carrier].dump and hours @ np.maximum(-cost[bought], 0) > size_cost.get(bought, 0):
            found, period = True, int(np.argmin(cost[bought]))
            at = f"At {cost[bought][period]:g} {unit}{when(period, bought)}"
            yield _uncapped(f"purchases.{bought}", f"{at}, buying this to dump it earns without limit.")
    if through_devices and not found:
        free = {name: values for name, values in cost.items() if not size_cost.get(name)}
        yield from _through_free_devices(spec, plant, free, levy, size_cost)


def _through_free_devices(
    spec: CaseSpec,
    plant: Plant,
    trades: dict[str, Array],
    levy: dict[str, float],
    size_cost: dict[str, float],
) -> Iterator[Finding]:
    """Whether a device that costs something to build pays for itself is left to the design problem."""
    fixed = {
        name: levy[name] + device.upkeep_per_output
        for name, device in spec.devices.items()
        if device.max_size is None and not size_cost[name] and device.availability
        if not (
            device.schedule or device.availability_column or device.efficiency_column or device.by_temperature
        )
    }
    if not fixed:
        return
    fixed |= {name: 0.0 for name, kind in zip(plant.activities, plant.kinds, strict=True) if kind == "dump"}
    names = [*trades, *fixed]
    net = plant.net_output[:, [plant.activities.index(name) for name in names]]
    for period in {int(np.argmin(values)) for values in trades.values()}:
        cost = np.array([*(values[period] for values in trades.values()), *fixed.values()])
        if loop := _best_mix(names, cost, net, surplus=False):
            text = f"Running {listed(map(spec.label, loop))} together earns without limit: none has a cap."
            yield _uncapped(f"{'sales' if loop[0] in spec.sales else 'purchases'}.{loop[0]}", text)
            return


def _uncapped(key: str, text: str) -> Finding:
    return fault(
        text, Setting(f"{key}.max_size", when="If the price is right", ask="SIZE"), key=f"{key}.price"
    )


def _best_mix(names: list[str], cost: Array, net: Array, *, surplus: bool) -> list[str]:
    """The activities of a balanced mix whose cost is below zero, if there is one."""
    from scipy.optimize import linprog

    zeros, whole = np.zeros(len(net)), np.ones((1, len(names)))
    taken = -net if surplus else np.vstack([-net, net])
    limits = np.concatenate([zeros if surplus else np.tile(zeros, 2), [1.0]])
    result = linprog(cost / (np.abs(cost).max() or 1.0), A_ub=np.vstack([taken, whole]), b_ub=limits)
    if not result.success or result.fun > -_TOLERANCE:
        return []
    return [name for name, share in zip(names, result.x, strict=True) if share > _TOLERANCE]

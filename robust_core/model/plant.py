"""The plant as matrices: activities over carriers (Eqs. 9-18 for any plant)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from robust_core.model.demand import Array, Indices
from robust_core.model.schema import CaseSpec, Device, Finance, Item, Trade

Kind = Literal["device", "purchase", "sale", "dump"]


@dataclass(frozen=True, eq=False)
class Plant:
    carriers: tuple[str, ...]
    activities: tuple[str, ...]
    kinds: tuple[Kind, ...]
    rated_in: tuple[str, ...]  # the carrier in which each activity's flow and size are measured
    net_output: Array  # carriers × activities, for one unit of flow
    co2: Array  # kg for one unit of flow in an hour
    primary_energy: Array
    sized: Indices  # the activities that have a size; the arrays below follow this order
    capital_cost: Array  # a year, for each unit above the existing size
    standing_cost: Array  # a year, for each unit: upkeep and demand charges
    existing: Array
    min_size: Array
    max_size: Array

    @property
    def items(self) -> tuple[str, ...]:
        """The names of the sized activities."""
        return tuple(self.activities[position] for position in self.sized)

    @property
    def keys(self) -> tuple[str, ...]:
        """Each item's table in the case file."""
        return tuple(f"{self.kinds[position]}s.{self.activities[position]}" for position in self.sized)

    @property
    def unsized(self) -> Indices:
        return np.setdiff1d(np.arange(len(self.activities)), self.sized)

    @property
    def size_cost(self) -> Array:
        """C: the yearly cost of one more unit of each size."""
        return self.capital_cost + self.standing_cost

    @property
    def sunk_cost(self) -> float:
        """The part of C·x that is not paid, because the equipment is already there."""
        return float(self.capital_cost @ self.existing)


def annuity(finance: Finance, life: float | None = None) -> float:
    """The share of a capital cost paid each year, R (1 - s) + i s (Eq. 18)."""
    years, interest = life or finance.life, finance.interest
    if finance.recovery_factor is not None and life is None:
        recovery = finance.recovery_factor
    else:
        recovery = interest / -np.expm1(-years * np.log1p(interest)) if interest else 1 / years
    return float(recovery * (1 - finance.salvage) + interest * finance.salvage)


def dump_name(carrier: str) -> str:
    return f"{carrier}_dump"


def is_sized(item: Item) -> bool:
    if not isinstance(item, Trade):
        return True
    costs = item.capital_cost or item.upkeep_per_size or item.demand_charge
    return bool(costs or item.existing or item.min_size or item.max_size is not None)


def net_flows(device: Device) -> list[tuple[str, float]]:
    """What a device gives (+) and takes (-) for one unit of rated output."""
    fuel = 1 / device.efficiency
    return [
        (device.output, 1.0),
        *([(device.input, -fuel)] if device.input else []),
        *((carrier, amount * fuel) for carrier, amount in device.by_products.items()),
        *((carrier, -amount * fuel) for carrier, amount in device.own_use.items()),
        *((carrier, -amount) for carrier, amount in device.own_use_per_output.items()),
    ]


def build_plant(spec: CaseSpec) -> Plant:
    columns: dict[str, tuple[Kind, list[tuple[str, float]]]] = {}
    columns |= {name: ("device", net_flows(device)) for name, device in spec.devices.items()}
    columns |= {name: ("purchase", [(trade.carrier, 1.0)]) for name, trade in spec.purchases.items()}
    columns |= {name: ("sale", [(trade.carrier, -1.0)]) for name, trade in spec.sales.items()}
    columns |= {dump_name(name): ("dump", [(name, -1.0)]) for name, c in spec.carriers.items() if c.dump}

    carriers = tuple(spec.carriers)
    net_output = np.zeros((len(carriers), len(columns)))
    for position, (_, flows) in enumerate(columns.values()):
        for carrier, amount in flows:
            net_output[carriers.index(carrier), position] += amount

    items = [spec.items.get(name) for name in columns]
    sign = np.array([-1.0 if kind == "sale" else 1.0 for kind, _ in columns.values()])
    sized = {position: item for position, item in enumerate(items) if item and is_sized(item)}
    limited = list(sized.values())
    return Plant(
        carriers=carriers,
        activities=tuple(columns),
        kinds=tuple(kind for kind, _ in columns.values()),
        rated_in=tuple(flows[0][0] for _, flows in columns.values()),
        net_output=net_output,
        co2=sign * [item.co2 if item else 0.0 for item in items],
        primary_energy=sign * [item.primary_energy if item else 0.0 for item in items],
        sized=np.array(list(sized), dtype=np.intp),
        capital_cost=np.array([item.capital_cost * annuity(spec.finance, item.life) for item in limited]),
        standing_cost=np.array([i.upkeep_per_size + 12 * getattr(i, "demand_charge", 0.0) for i in limited]),
        existing=np.array([item.existing for item in limited]),
        min_size=np.array([max(item.min_size, item.existing) for item in limited]),
        max_size=np.array([np.inf if item.max_size is None else item.max_size for item in limited]),
    )

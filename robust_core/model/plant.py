"""The plant as matrices: activities over carriers (Eqs. 9-18 for any plant)."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from robust_core.model.charges import Peak, Tier, build_peaks, build_tiers
from robust_core.model.demand import Array, Indices
from robust_core.model.schema import CaseSpec, Device, Finance, Item, Trade
from robust_core.model.sizing import Sizing
from robust_core.model.storage import Storage, build_storage

CO2_RANGE = "co2_price"
Kind = Literal["device", "purchase", "sale", "dump"]


@dataclass(frozen=True)
class PriceInterval:
    """One unknown θ for the year: a share of its carriers' prices, or for CO2 an addition in currency/t."""

    name: str
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Loss:
    """One way in which an outage can happen. The plant with nothing lost is one too."""

    outage: str | None
    demand: Array  # the share still to be met, by carrier
    lost: tuple[str, ...] = ()  # whole
    unit_of: str | None = None  # the item that also loses one unit
    old: float = 0.0  # where that unit is an existing one, its share of the existing size


@dataclass(frozen=True, eq=False)
class Plant:
    carriers: tuple[str, ...]
    activities: tuple[str, ...]
    kinds: tuple[Kind, ...]
    rated_in: tuple[str, ...]  # the carrier in which each activity's flow and size are measured
    net_output: Array  # carriers × activities, for one unit of flow
    co2: Array  # kg for one unit of flow in an hour
    primary_energy: Array
    sized: Indices  # the activities that have a size; the arrays below follow this order, then the stores
    capital_cost: Array  # a year, for each unit above the existing size
    standing_cost: Array  # a year, for each unit: upkeep and demand charges
    existing: Array
    min_size: Array
    max_size: Array
    unit_size: Array  # 0 for any size
    min_new_size: Array
    fixed_cost: Array  # a year, if any new size is built
    capital_low: Array  # factors on the capital and fixed costs
    capital_high: Array
    price_ranges: tuple[PriceInterval, ...]
    losses: tuple[Loss, ...]  # the first is the plant with nothing lost
    stores: tuple[str, ...]
    storage: Storage
    by_fuel: Array  # the part of `net_output` that moves with a device's fuel
    moved: Array  # activities × price ranges: 1 where a range moves the price
    fees: Array  # a year, by activity
    peaks: tuple[Peak, ...]
    tiers: tuple[Tier, ...]
    in_turn: Mapping[str, int]  # the devices whose units stop one after another, with their existing units
    co2_limit: float  # kg a year. Infinite without a target; NaN until a cut is turned into tonnes.
    billed: bool = True  # False leaves out the features' charges, where the running cost is not money

    @cached_property
    def items(self) -> tuple[str, ...]:
        """The names of the sized activities, then of the stores."""
        return (*(self.activities[position] for position in self.sized), *self.stores)

    @property
    def keys(self) -> tuple[str, ...]:
        """Each item's table in the case file."""
        kinds = [*(self.kinds[position] for position in self.sized), *["store"] * len(self.stores)]
        return tuple(f"{kind}s.{item}" for kind, item in zip(kinds, self.items, strict=True))

    @property
    def store_items(self) -> slice:
        return slice(len(self.sized), len(self.sized) + len(self.stores))

    @cached_property
    def unsized(self) -> Indices:
        return np.delete(np.arange(len(self.activities)), self.sized)

    @property
    def size_cost(self) -> Array:
        """C: the yearly cost of one more unit of each size."""
        return self.capital_cost + self.standing_cost

    @property
    def sunk_cost(self) -> float:
        """The part of C·x that is not paid, as the equipment is already there, less the monthly fees."""
        return float(self.capital_cost @ self.existing - self.fees.sum())

    @property
    def spared(self) -> Any:
        """Whether each item must do without one new unit at times."""
        lost = [loss.unit_of for loss in self.losses if loss.unit_of and not loss.old]
        return np.isin(self.items, [*lost, *self.in_turn])

    @cached_property
    def prices_known(self) -> bool:
        return not self.price_ranges and bool((self.capital_low == self.capital_high).all())

    @cached_property
    def sizing(self) -> Sizing:
        needs_flag = (self.fixed_cost > 0) | (self.min_new_size > self.unit_size)
        flagged = np.flatnonzero(needs_flag | (self.spared & (self.unit_size > 0)))
        min_new = np.maximum(self.min_new_size, self.unit_size)
        buildable = self.existing + min_new <= self.max_size * (1 + 1e-12)
        levels = np.zeros(len(self.stores) + len(self._thinned))
        greatest = np.where(buildable, self.max_size, self.existing)
        sizing = Sizing(
            flagged,
            min_new[flagged],
            origin=np.concatenate([self.existing, np.zeros(len(flagged)), levels]),
            step=np.concatenate([self.unit_size, np.ones(len(flagged)), levels]),
            least=np.concatenate([self.min_size, (self.min_size > self.existing)[flagged], levels]),
            greatest=np.concatenate([greatest, buildable[flagged], levels + np.inf]),
            cost=np.concatenate([self.size_cost, self.fixed_cost[flagged], levels]),
            capital=np.hstack(
                [
                    np.diag(self.capital_cost),
                    np.diag(self.fixed_cost)[:, flagged],
                    np.outer(self.existing, levels),
                ]
            ),
            capital_low=self.capital_low,
            capital_high=self.capital_high,
        )
        return replace(
            sizing, least=sizing.rounded(sizing.least, +1), greatest=sizing.rounded(sizing.greatest, -1)
        )

    def at(self, capital: Array) -> Plant:
        """The plant with its capital and fixed costs known to be these factors of the usual ones."""
        ones, costs = np.ones(len(capital)), self.capital_cost * capital
        return replace(
            self,
            capital_cost=costs,
            fixed_cost=self.fixed_cost * capital,
            capital_low=ones,
            capital_high=ones,
        )

    def as_built(self, sizes: Array) -> Plant:
        """The plant in which an outage takes no more of an item than the new part of these sizes."""
        new = sizes[: len(self.items)] - self.existing
        part = self.spared & (new > 0) & (new < self.unit_size)
        return replace(self, unit_size=np.where(part, new, self.unit_size)) if part.any() else self

    def during(self, loss: Loss) -> Plant:
        """The plant less the lost activities that have no size to take away."""
        gone = [position for position in self.unsized if self.activities[position] in loss.lost]
        working = [position not in gone for position in range(len(self.activities))]
        return replace(self, net_output=self.net_output * working) if gone else self

    def remaining(self, loss: Loss) -> tuple[Array, Array]:
        """The sizes that still work, as matrix @ decisions + constant."""
        sizing, constant = self.sizing, np.zeros(len(self.items))
        matrix = np.eye(sizing.items, len(sizing.cost))
        matrix[[position for position, item in enumerate(self.items) if item in loss.lost]] = 0.0
        if loss.unit_of:
            item = self.items.index(loss.unit_of)
            if loss.old:
                constant[item] = -self.existing[item] * loss.old
            elif self.unit_size[item]:
                matrix[item, sizing.items + sizing.flagged.tolist().index(item)] = -self.unit_size[item]
            else:
                matrix[item], constant[item] = 0.0, self.existing[item]
        return matrix, constant

    def largest_units(self) -> tuple[Array, Array]:
        """The largest unit of each sized activity that stops in turn, as matrix @ decisions + constant."""
        sizing = self.sizing
        matrix, constant = np.zeros((len(self.sized), sizing.flags.stop)), np.zeros(len(self.sized))
        for name, units in self.in_turn.items():
            item = self.items.index(name)
            constant[item] = self.existing[item] / units
            matrix[item, sizing.flags] = (sizing.flagged == item) * max(
                self.unit_size[item] - constant[item], 0
            )
        return matrix, constant

    @property
    def _thinned(self) -> list[Loss]:
        """The losses of one unit of a store. What remains of it has a midnight level of its own."""
        return [loss for loss in self.losses if loss.unit_of in self.stores]

    def midnight(self, loss: Loss | None = None) -> Array:
        """The level at which each store starts and ends every day, as a matrix on the decisions."""
        levels = np.eye(len(self.sizing.cost))[self.sizing.flags.stop :]
        own = levels[: len(self.stores)].copy()
        if loss in self._thinned:
            own[self.stores.index(loss.unit_of)] = levels[len(own) + self._thinned.index(loss)]
        return own * np.reshape([not loss or store not in loss.lost for store in self.stores], (-1, 1))

    def level_links(self) -> tuple[Array, Array]:
        """Midnight levels within the units that work and any that is lost: rows @ decisions >= needs."""
        least, rows, needs = self.storage.min_level, [], []
        whole = np.eye(len(self.sizing.cost))[self.store_items]
        for loss in (self.losses[0], *self._thinned):
            size, fixed = (part[self.store_items] for part in self.remaining(loss))
            level = self.midnight(loss)
            for held, room, more in ((level, size, fixed), (self.midnight() - level, whole - size, -fixed)):
                rows += [held - least[:, None] * room, room - held]
                needs += [least * more, -more]
        used = np.vstack(rows).any(axis=1)
        return np.vstack(rows)[used], np.concatenate(needs)[used]

    def timetable(self, design: Any) -> tuple[Any, Any]:
        """A design is its decisions, then the stores' charge and their discharge, each periods × stores."""
        flows = design[len(self.sizing.cost) :]
        count = flows.size // len(self.stores) // 2
        flows = flows.reshape((2 * count, len(self.stores)), order="C")
        return flows[:count], flows[count:]

    def drawn(self, design: Any) -> Any:
        """What a design's stores add to the demand on the rest of the plant; periods × carriers."""
        if not self.stores:
            return 0.0
        charge, discharge = self.timetable(design)
        return (charge - discharge) @ self.storage.carrier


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
    limits = item.existing or item.min_size or item.unit_size or item.min_new_size
    return bool(costs or item.fixed_cost or limits or item.max_size is not None)


def net_flows(device: Device) -> list[tuple[str, float]]:
    """What a device gives (+) and takes (-) for one unit of rated output."""
    by_output = ((carrier, -amount) for carrier, amount in device.own_use_per_output.items())
    return [(device.output, 1.0), *fuel_flows(device), *by_output]


def fuel_flows(device: Device) -> list[tuple[str, float]]:
    """Those of its net flows that depend on its efficiency."""
    fuel = 1 / device.efficiency
    return [
        *([(device.input, -fuel)] if device.input else []),
        *((carrier, amount * fuel) for carrier, amount in device.by_products.items()),
        *((carrier, -amount * fuel) for carrier, amount in device.own_use.items()),
    ]


def metered_flows(
    spec: CaseSpec, device: Device, flows: Callable[[Device], list[tuple[str, float]]] = net_flows
) -> list[tuple[str, float]]:
    """The net flows, with each fuel on the heating value in which its carrier is counted."""
    per_unit = {name: carrier.per_unit_on(device.basis) for name, carrier in spec.carriers.items()}
    return [(name, flow * per_unit[name] / per_unit[device.output]) for name, flow in flows(device)]


def most_units(device: Device) -> float:
    """How many units it may have. New size with no unit size counts as one."""
    room = np.inf if device.max_size is None else device.max_size - device.existing
    new = np.floor(room / device.unit_size + 1e-9) if device.unit_size else room > 0
    return float(bool(device.existing) * device.existing_units + new)


def has_units(device: Device) -> bool:
    """Whether it may be several units, and each has a known size."""
    return most_units(device) > 1 and bool(device.unit_size or device.max_size == device.existing)


def stop_in_turn(spec: CaseSpec) -> tuple[str, ...]:
    """The devices whose planned stops take one unit at a time. The search takes only shares of a size."""
    several = (n for n, d in spec.devices.items() if d.stops and has_units(d))
    return tuple(several) if spec.demand_moves == "all_year" else ()


def build_plant(spec: CaseSpec) -> Plant:
    columns: dict[str, tuple[Kind, list[tuple[str, float]]]] = {}
    columns |= {name: ("device", metered_flows(spec, device)) for name, device in spec.devices.items()}
    columns |= {name: ("purchase", [(trade.carrier, 1.0)]) for name, trade in spec.purchases.items()}
    columns |= {name: ("sale", [(trade.carrier, -1.0)]) for name, trade in spec.sales.items()}
    columns |= {dump_name(name): ("dump", [(name, -1.0)]) for name, c in spec.carriers.items() if c.dump}

    carriers = tuple(spec.carriers)
    net_output = np.zeros((len(carriers), len(columns)))
    for position, (_, flows) in enumerate(columns.values()):
        for carrier, amount in flows:
            net_output[carriers.index(carrier), position] += amount

    by_fuel = np.zeros_like(net_output)
    for position, device in enumerate(spec.devices.values()):
        for carrier, amount in metered_flows(spec, device, fuel_flows):
            by_fuel[carriers.index(carrier), position] += amount

    items = [spec.items.get(name) for name in columns]
    sign = np.array([-1.0 if kind == "sale" else 1.0 for kind, _ in columns.values()])
    sized = {position: item for position, item in enumerate(items) if item and is_sized(item)}
    limited = [*sized.values(), *spec.stores.values()]
    names = [*(list(columns)[position] for position in sized), *spec.stores]
    repaid = np.array([annuity(spec.finance, item.life) for item in limited])
    capital = spec.uncertainty.capital
    down, up = np.reshape([capital[name].shares if name in capital else (0, 0) for name in names], (-1, 2)).T
    return Plant(
        carriers=carriers,
        activities=tuple(columns),
        kinds=tuple(kind for kind, _ in columns.values()),
        rated_in=tuple(flows[0][0] for _, flows in columns.values()),
        net_output=net_output,
        co2=sign * [item.co2 if item else 0.0 for item in items],
        primary_energy=sign * [item.primary_energy if item else 0.0 for item in items],
        sized=np.array(list(sized), dtype=np.intp),
        capital_cost=repaid * [item.capital_cost for item in limited],
        standing_cost=np.array([i.upkeep_per_size + 12 * getattr(i, "demand_charge", 0.0) for i in limited]),
        existing=np.array([item.existing for item in limited]),
        min_size=np.array([max(item.min_size, item.existing) for item in limited]),
        max_size=np.array([np.inf if item.max_size is None else item.max_size for item in limited]),
        unit_size=np.array([item.unit_size or 0.0 for item in limited]),
        min_new_size=np.array([item.min_new_size for item in limited]),
        fixed_cost=repaid * [item.fixed_cost for item in limited],
        capital_low=1.0 - down,
        capital_high=1.0 + up,
        price_ranges=tuple(_price_ranges(spec)),
        losses=(Loss(None, np.ones(len(carriers))), *_losses(spec, names)),
        stores=tuple(spec.stores),
        storage=build_storage(spec),
        by_fuel=by_fuel,
        moved=_moved(spec, items),
        fees=np.array([12.0 * getattr(item, "monthly_fee", 0.0) for item in items]),
        peaks=build_peaks(spec, list(columns)),
        tiers=build_tiers(spec, list(columns)),
        in_turn={name: spec.devices[name].existing_units for name in stop_in_turn(spec)},
        co2_limit=_co2_limit(spec),
    )


def _co2_limit(spec: CaseSpec) -> float:
    if spec.targets.co2_cut is not None:
        return np.nan
    return np.inf if spec.targets.co2 is None else 1000 * spec.targets.co2


def _moved(spec: CaseSpec, items: list[Device | Trade | None]) -> Array:
    moved = np.zeros((len(items), len(list(_price_ranges(spec)))))
    for column, (carriers, _, _) in enumerate(spec.price_ranges.values()):
        moved[:, column] = [getattr(item, "carrier", None) in carriers for item in items]
    return moved


def _price_ranges(spec: CaseSpec) -> Iterator[PriceInterval]:
    for name, (_, down, up) in spec.price_ranges.items():
        yield PriceInterval(name, -down, up)
    co2, usual = spec.uncertainty.co2_price, spec.finance.co2_price
    if co2 and co2.low < co2.high:
        yield PriceInterval(CO2_RANGE, co2.low - usual, co2.high - usual)


def _losses(spec: CaseSpec, sized: list[str]) -> Iterator[Loss]:
    """New size that has no unit size counts as one unit."""
    for name, outage in spec.outages.items():
        whole = Loss(name, np.array([outage.demand.get(c, 1.0) for c in spec.carriers]), outage.all_of)
        in_turn = [item for item in outage.one_unit_of if item not in outage.all_of]
        if not in_turn:
            yield whole
        for item in in_turn:
            asset = spec.assets.get(item)
            if asset is None or item not in sized or not (asset.existing or asset.unit_size):
                yield replace(whole, lost=(*whole.lost, item))
                continue
            if asset.existing:
                yield replace(whole, unit_of=item, old=1 / asset.existing_units)
            # A new unit that is no larger than an existing one is the lesser loss.
            if not asset.unit_size or asset.unit_size > asset.existing / asset.existing_units:
                yield replace(whole, unit_of=item)

"""A case as the solvers see it: arrays alone, optionally in units that make every number near 1."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import product
from typing import Any

import numpy as np

from robust_core.model.demand import Array, Demand, DemandTable, Indices
from robust_core.model.plant import Loss, Plant
from robust_core.model.schema import CaseSpec, DemandMoves

LARGEST = 1e5  # times the peak demand: no size beyond this is considered


@dataclass(frozen=True, eq=False)
class Periods:
    """One row for each period. Demands have a column for every carrier, zero where there is none."""

    hours: Array
    middle: Array
    low: Array
    high: Array
    running_cost: Array  # periods × activities
    availability: Array  # periods × sized activities
    exposure: Array  # periods × activities × price ranges: what one unit of θ adds to the running cost
    # Only with stores:
    length: Array = field(default_factory=partial(np.zeros, 0))  # within its day, in hours
    opens_day: Array = field(default_factory=partial(np.zeros, 0))  # 1 for a day's first period
    # Only where they vary:
    co2: Array = field(default_factory=partial(np.zeros, 0))  # periods × activities, in place of the plant's
    extra_fuel: Array = field(default_factory=partial(np.zeros, 0))  # the same shape: a share of the usual
    turns: Array = field(default_factory=partial(np.zeros, 0))  # like `availability`; see `DemandTable`
    # Only with `all_year`:
    months: Array = field(default_factory=partial(np.zeros, 0))  # periods × 12: shares of its hours
    peak_windows: Array = field(default_factory=partial(np.zeros, 0))  # periods × peak charges: shares inside
    tier_steps: Array = field(default_factory=partial(np.zeros, 0))  # periods × tiers of energy: in the price

    def __len__(self) -> int:
        return len(self.hours)

    @property
    def certain(self) -> bool:
        """Whether the range holds one demand alone."""
        return not (self.high > self.low).any()

    def take(self, rows: Indices | slice) -> Periods:
        return Periods(**{name: a[rows] if len(a) else a for name, a in vars(self).items()})

    def emissions(self, plant: Plant) -> Array:
        """kg of CO2 for one unit of flow in an hour; periods × activities."""
        return self.co2 if len(self.co2) else np.broadcast_to(plant.co2, self.running_cost.shape)

    def net_output(self, plant: Plant) -> Array:
        """The plant's matrix in each period; periods × carriers × activities."""
        if len(self.extra_fuel):
            return plant.net_output + plant.by_fuel * self.extra_fuel[:, None, :]
        return np.broadcast_to(plant.net_output, (len(self), *plant.net_output.shape))

    @property
    def month_hours(self) -> Array:
        """12 × periods: the hours that each period has in each month. Times a flow, its monthly sums."""
        return self.months.T * self.hours

    @property
    def bills_a_month(self) -> float:
        """1, or more where the months that have a demand stand for others too."""
        return 12 / np.count_nonzero(self.month_hours.any(axis=1))

    def billed_in(self, peak: int) -> Any:
        """Periods × 12: whether a period counts towards a month's peak, for one of `Plant.peaks`."""
        return (self.month_hours.T > 0) & (self.peak_windows[:, [peak]] > 1e-9)

    @property
    def day_ends(self) -> Indices:
        """Day d runs from entry d up to entry d + 1."""
        return np.append(np.flatnonzero(self.opens_day), len(self))

    @property
    def day(self) -> Indices:
        return self.opens_day.cumsum().astype(np.intp) - 1

    @property
    def previous(self) -> Indices:
        """The period before each; for a day's first, its last."""
        previous, ends = np.arange(len(self)) - 1, self.day_ends
        previous[ends[:-1]] = ends[1:] - 1
        return previous

    def on_days(self, days: Any) -> Periods:
        return self.take(np.flatnonzero(np.isin(self.day, days)))

    def beside(self, drawn: Array | float) -> Periods:
        """The demand on the rest of the plant while the stores draw so much."""
        if not np.ndim(drawn):
            return self
        return replace(self, middle=self.middle + drawn, low=self.low + drawn, high=self.high + drawn)

    def at_levels(self, levels: Array) -> Array:
        """y = low + g (high - low), with one level g for each carrier."""
        return self.low * (1 - levels) + self.high * levels

    @property
    def corner_levels(self) -> Array:
        """Corners × carriers: each way for the demands that move to be at an end, the highest first."""
        ends = ((1.0, 0.0) if moves.any() else (1.0,) for moves in (self.high > self.low).T)
        return np.array(list(product(*ends)))

    def hard_levels(self, plant: Plant) -> Array:
        """The corners that decide supply. Less of a demand is never harder where a surplus may be dumped."""
        dumped = [
            (carrier, "dump") in zip(plant.rated_in, plant.kinds, strict=True) for carrier in plant.carriers
        ]
        return self.corner_levels[self.corner_levels[:, dumped].all(axis=1)]

    @property
    def middle_levels(self) -> Array:
        """Those that give the middle demand's yearly totals."""
        rise, width = self.hours @ (self.middle - self.low), self.hours @ (self.high - self.low)
        return np.divide(rise, width, np.zeros(len(rise)), where=width > 0).clip(0, 1)

    def knowing(self, demand: Array) -> Periods:
        return replace(self, middle=demand, low=demand, high=demand)

    def at(self, shifts: Array | tuple[float, ...]) -> Periods:
        """The periods at the prices that these θ give."""
        moved = self.running_cost + self.exposure @ np.asarray(shifts) if any(shifts) else self.running_cost
        return replace(self, running_cost=moved)

    def during(self, loss: Loss) -> Periods:
        share = loss.demand
        return replace(self, middle=self.middle * share, low=self.low * share, high=self.high * share)

    def scaled(self, flow: float, price: float, time: float) -> Periods:
        units = {"hours": time, "running_cost": price, "exposure": price, "tier_steps": price}
        units |= dict.fromkeys(("middle", "low", "high"), flow)
        return Periods(
            **{name: np.divide(a, units.get(name, 1.0), order="C") for name, a in vars(self).items()}
        )


@dataclass(frozen=True, eq=False)
class Prices:
    """One outcome of the ranges of prices. It is the same in any units."""

    shifts: tuple[float, ...]  # θ, for each of the plant's price ranges
    capital: Array  # a factor for each item

    @staticmethod
    def usual(plant: Plant) -> Prices:
        return Prices((0.0,) * len(plant.price_ranges), np.ones(len(plant.items)))


@dataclass(frozen=True, eq=False)
class System:
    plant: Plant
    periods: Periods  # on which costs are taken
    guarded: Periods  # for which supply is guaranteed: the periods, then the rows of the data if asked
    flow_unit: float = 1.0  # one unit of flow or size, in the case's own units
    price_unit: float = 1.0
    money_unit: float = 1.0  # one unit of annual cost
    demand_moves: DemandMoves = "by_period"

    @cached_property
    def normalised(self) -> System:
        """The same system with its peak demand, usual price and year all near 1.

        Regret is a small difference of large costs, and the solvers' tolerances are absolute.
        """
        plant, periods = self.plant, self.periods
        flow = float(self.guarded.high.max(initial=0.0)) or float(plant.min_size.max(initial=0.0)) or 1.0
        time = float(periods.hours.sum())
        prices = np.concatenate([np.abs(periods.running_cost).mean(axis=0), plant.size_cost / time])
        price = float(np.median(prices[prices > 0])) if prices.any() else 1.0
        return self.scaled(flow, price)

    @property
    def certain(self) -> bool:
        """Whether there is only one demand and one set of prices."""
        return self.periods.certain and self.plant.prices_known

    @property
    def rows(self) -> Periods:
        """Those of the data for which supply is guaranteed, or else the periods."""
        return (
            self.guarded.take(slice(len(self.periods), None))
            if len(self.guarded) > len(self.periods)
            else self.periods
        )

    def at(self, prices: Prices) -> System:
        """The system once these prices are known to have come."""
        if self.plant.prices_known:
            return self
        return replace(self, plant=self.plant.at(prices.capital), periods=self.periods.at(prices.shifts))

    def scaled(self, flow: float, price: float) -> System:
        plant, periods, time = self.plant, self.periods, float(self.periods.hours.sum())
        scaled_plant = replace(
            plant,
            capital_cost=plant.capital_cost / (price * time),
            standing_cost=plant.standing_cost / (price * time),
            existing=plant.existing / flow,
            min_size=plant.min_size / flow,
            max_size=plant.max_size / flow,
            unit_size=plant.unit_size / flow,
            min_new_size=plant.min_new_size / flow,
            fixed_cost=plant.fixed_cost / (flow * price * time),
            fees=plant.fees / (flow * price * time),
            peaks=tuple(replace(peak, price=peak.price / (price * time)) for peak in plant.peaks),
            tiers=tuple(tier.scaled(flow, price, time) for tier in plant.tiers),
            co2_limit=plant.co2_limit / (flow * time),
        )
        return System(
            scaled_plant,
            periods.scaled(flow, price, time),
            self.guarded.scaled(flow, price, time),
            flow_unit=self.flow_unit * flow,
            price_unit=self.price_unit * price,
            money_unit=self.money_unit * flow * price * time,
            demand_moves=self.demand_moves,
        )


def build_system(spec: CaseSpec, plant: Plant, demand: Demand) -> System:
    periods = _periods(spec, plant, demand.carriers, demand.periods)
    if not spec.demand.peaks or demand.rows is demand.periods:
        return System(plant, periods, periods, demand_moves=spec.demand_moves)
    rows = _periods(spec, plant, demand.carriers, demand.rows)
    both = {name: np.concatenate([values, getattr(rows, name)]) for name, values in vars(periods).items()}
    return System(plant, periods, Periods(**both), demand_moves=spec.demand_moves)


def _periods(spec: CaseSpec, plant: Plant, carriers: tuple[str, ...], table: DemandTable) -> Periods:
    spread = np.array([[own == other for other in plant.carriers] for own in carriers], dtype=float)
    co2 = _columns(table, plant.activities, table.co2, plant.co2)
    running_cost = (
        spec.finance.co2_price / 1000 * co2 + spec.finance.primary_energy_price * plant.primary_energy
    )
    exposure, ranges = np.zeros((*running_cost.shape, len(plant.price_ranges))), spec.price_ranges
    for position, name in enumerate(plant.activities):
        if name in spec.devices:
            running_cost[:, position] += spec.devices[name].upkeep_per_output
        elif trade := spec.purchases.get(name) or spec.sales.get(name):
            paid = np.multiply(table.price.get(name, trade.price), -1 if name in spec.sales else 1)
            running_cost[:, position] += paid
            for column, (moved, _, _) in enumerate(ranges.values()):
                exposure[:, position, column] = paid * (trade.carrier in moved)
    if len(plant.price_ranges) > len(ranges):  # the last is that of CO2
        exposure[:, :, -1] = co2 / 1000
    sized, optional = plant.items[: len(plant.sized)], dict[str, Array]()
    availability = _columns(table, sized, table.availability, [spec.items[n].availability for n in sized])
    if plant.stores or spec.demand_moves == "all_year":
        optional |= {"length": table.length, "opens_day": np.append(1.0, table.day[1:] != table.day[:-1])}
    if table.co2:
        optional["co2"] = co2
    if table.fuel:
        extra = {name: fuel * spec.devices[name].efficiency - 1 for name, fuel in table.fuel.items()}
        optional["extra_fuel"] = _columns(table, plant.activities, extra)
    if table.turns:
        optional["turns"] = _columns(table, sized, table.turns)
    if spec.demand_moves == "all_year":
        optional["months"] = table.months
        optional["peak_windows"] = _columns(table, [peak.key for peak in plant.peaks], table.peak_windows)
        optional["tier_steps"] = _columns(table, list(table.tier_steps), table.tier_steps)
    return Periods(
        table.hours,
        table.middle @ spread,
        table.low @ spread,
        table.high @ spread,
        running_cost,
        availability,
        exposure,
        **optional,
    )


def _columns(
    table: DemandTable, names: Sequence[str], varying: Mapping[str, Array], usual: Any = 0.0
) -> Array:
    columns = np.full((len(table), len(names)), usual, dtype=float)
    for position, name in enumerate(names):
        if name in varying:
            columns[:, position] = varying[name]
    return columns

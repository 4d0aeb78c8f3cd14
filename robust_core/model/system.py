"""A case as the solvers see it: arrays alone, optionally in units that make every number near 1."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from robust_core.model.demand import Array, Demand, DemandTable, Indices
from robust_core.model.plant import Plant
from robust_core.model.schema import CaseSpec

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

    def __len__(self) -> int:
        return len(self.hours)

    @property
    def certain(self) -> bool:
        """Whether the range holds one demand alone."""
        return not (self.high > self.low).any()

    def take(self, rows: Indices | slice) -> Periods:
        return Periods(**{name: values[rows] for name, values in vars(self).items()})

    def scaled(self, flow: float, price: float, time: float) -> Periods:
        units = {"hours": time, "running_cost": price, "availability": 1.0}
        return Periods(
            **{name: np.divide(a, units.get(name, flow), order="C") for name, a in vars(self).items()}
        )


@dataclass(frozen=True, eq=False)
class System:
    plant: Plant
    periods: Periods  # on which costs are taken
    guarded: Periods  # for which supply is guaranteed: the periods, then the rows of the data if asked
    flow_unit: float = 1.0  # one unit of flow or size, in the case's own units
    price_unit: float = 1.0
    money_unit: float = 1.0  # one unit of annual cost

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

    def scaled(self, flow: float, price: float) -> System:
        plant, periods, time = self.plant, self.periods, float(self.periods.hours.sum())
        scaled_plant = replace(
            plant,
            capital_cost=plant.capital_cost / (price * time),
            standing_cost=plant.standing_cost / (price * time),
            existing=plant.existing / flow,
            min_size=plant.min_size / flow,
            max_size=plant.max_size / flow,
        )
        return System(
            scaled_plant,
            periods.scaled(flow, price, time),
            self.guarded.scaled(flow, price, time),
            flow_unit=self.flow_unit * flow,
            price_unit=self.price_unit * price,
            money_unit=self.money_unit * flow * price * time,
        )


def build_system(spec: CaseSpec, plant: Plant, demand: Demand) -> System:
    periods = _periods(spec, plant, demand.carriers, demand.periods)
    if not spec.demand.peaks or demand.rows is demand.periods:
        return System(plant, periods, periods)
    rows = _periods(spec, plant, demand.carriers, demand.rows)
    both = {name: np.concatenate([values, getattr(rows, name)]) for name, values in vars(periods).items()}
    return System(plant, periods, Periods(**both))


def _periods(spec: CaseSpec, plant: Plant, carriers: tuple[str, ...], table: DemandTable) -> Periods:
    spread = np.array([[own == other for other in plant.carriers] for own in carriers], dtype=float)
    levy = (
        spec.finance.co2_price / 1000 * plant.co2 + spec.finance.primary_energy_price * plant.primary_energy
    )
    running_cost = np.tile(levy, (len(table), 1))
    for position, name in enumerate(plant.activities):
        if name in spec.devices:
            running_cost[:, position] += spec.devices[name].upkeep_per_output
        elif name in spec.purchases:
            running_cost[:, position] += table.price.get(name, spec.purchases[name].price)
        elif name in spec.sales:
            running_cost[:, position] -= table.price.get(name, spec.sales[name].price)
    availability = np.empty((len(table), len(plant.sized)))
    for position, name in enumerate(plant.items):
        availability[:, position] = table.availability.get(name, spec.items[name].availability)
    return Periods(
        table.hours,
        table.middle @ spread,
        table.low @ spread,
        table.high @ spread,
        running_cost,
        availability,
    )

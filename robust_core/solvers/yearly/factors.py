"""The unknowns that each hold for the whole year: a level for each demand, and the ranges of costs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from robust_core.model.demand import Array
from robust_core.model.system import Prices, System

Point = tuple[float, ...]  # each factor's share of its range: the demands', then the costs'


@dataclass(frozen=True, eq=False)
class Factors:
    """Only those with a width count. The costs are the plant's price ranges, then each item's capital."""

    carriers: tuple[str, ...]  # whose demands move
    ranges: int  # the number of price ranges
    low: Array  # of each cost: a θ, or what is added to a capital factor of 1
    high: Array

    @staticmethod
    def of(system: System, *others: System) -> Factors:
        """The others have the same demands and price ranges."""
        plant, periods, sizing = system.plant, system.periods, system.plant.sizing
        moving = tuple(np.compress((periods.high > periods.low).any(axis=0), plant.carriers).tolist())
        ends = [
            (each.low, each.high if any(_is_exposed(own, number) for own in (system, *others)) else each.low)
            for number, each in enumerate(plant.price_ranges)
        ]
        paid = (sizing.capital * (sizing.greatest > sizing.origin)).any(axis=1) & (not others)
        ends += zip((plant.capital_low - 1) * paid, (plant.capital_high - 1) * paid, strict=True)
        return Factors(moving, len(plant.price_ranges), *np.reshape(ends, (-1, 2)).T)

    def __len__(self) -> int:
        return len(self.carriers) + int(self.free.sum())

    @property
    def free(self) -> np.ndarray:
        return self.high > self.low

    def demand(self, system: System, point: Point) -> Array:
        levels = dict(zip(self.carriers, point, strict=False))
        return system.periods.at_levels(np.array([levels.get(each, 0.0) for each in system.plant.carriers]))

    def shifts(self, point: Point) -> Array:
        shifts = self.low.copy()
        shifts[self.free] += (self.high - self.low)[self.free] * point[len(self.carriers) :]
        return shifts

    def prices(self, point: Point) -> Prices:
        shifts = self.shifts(point)
        return Prices(tuple(shifts[: self.ranges].tolist()), 1 + shifts[self.ranges :])

    def usual(self, system: System) -> Point:
        """The point nearest to the middle demand and the usual costs."""
        levels = system.periods.middle_levels[[system.plant.carriers.index(each) for each in self.carriers]]
        shares = np.append(levels, -self.low[self.free] / (self.high - self.low)[self.free])
        return tuple(np.clip(shares, 0, 1).round(12).tolist())


def _is_exposed(system: System, number: int) -> bool:
    return bool(system.periods.exposure[:, :, number].any() or system.plant.moved[:, number].any())


@cache
def unit_corners(count: int) -> Array:
    return np.array(list(product((0.0, 1.0), repeat=count))).reshape(2**count, count)

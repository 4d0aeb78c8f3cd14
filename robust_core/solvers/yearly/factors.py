"""The unknowns that each hold for the whole year: a level for each demand, and the ranges of costs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from robust_core.model.demand import Array
from robust_core.model.system import Periods, Prices, System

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
        exposed = sum(each.periods.exposure.any(axis=(0, 1)) for each in (system, *others))
        billed = {interval for each in (system, *others) for interval, _ in each.plant.moved}
        ends = [
            (each.low, each.high if moves or each in billed else each.low)
            for each, moves in zip(plant.price_ranges, np.atleast_1d(exposed), strict=False)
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
        return at_levels(system.periods, np.array([levels.get(each, 0.0) for each in system.plant.carriers]))

    def shifts(self, point: Point) -> Array:
        shifts = self.low.copy()
        shifts[self.free] += (self.high - self.low)[self.free] * point[len(self.carriers) :]
        return shifts

    def prices(self, point: Point) -> Prices:
        shifts = self.shifts(point)
        return Prices(tuple(shifts[: self.ranges].tolist()), 1 + shifts[self.ranges :])

    def usual(self, system: System) -> Point:
        """The point nearest to the middle demand and the usual costs."""
        periods, moving = system.periods, [system.plant.carriers.index(each) for each in self.carriers]
        rise, width = (
            periods.hours @ (end - periods.low)[:, moving] for end in (periods.middle, periods.high)
        )
        shares = np.append(rise / width, -self.low[self.free] / (self.high - self.low)[self.free])
        return tuple(np.clip(shares, 0, 1).round(12).tolist())


def at_levels(periods: Periods, levels: Array) -> Array:
    """y = low + g (high - low), with one level g for each carrier."""
    return periods.low * (1 - levels) + periods.high * levels


@cache
def unit_corners(count: int) -> Array:
    return np.array(list(product((0.0, 1.0), repeat=count))).reshape(2**count, count)


def corner_levels(periods: Periods) -> Array:
    """Corners × carriers: each way for the demands that move to be at an end, the highest first."""
    moves = (periods.high > periods.low).any(axis=0)
    return unit_corners(int(moves.sum()))[::-1] @ np.eye(len(moves))[moves]

"""What may be bought, as one vector of decisions: each item's size, then a flag for some items.

A flag is 1 if its item has any new size. It carries the fixed cost, the least new size and the unit that an
outage takes, so that all three are linear. With stores the vector goes on: see `Plant.timetable`.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import floor

import numpy as np
from numpy.typing import NDArray

from robust_core.model.demand import Array, Indices

WHOLE = 1e-9  # of a step


@dataclass(frozen=True, eq=False)
class Sizing:
    flagged: Indices  # the item of each flag
    min_new: Array  # for each flag
    origin: Array  # the decisions that buy nothing
    step: Array  # a decision is origin + a whole number of steps; 0 where it is continuous
    least: Array
    greatest: Array
    cost: Array  # a year
    capital: Array  # items × decisions: the part of `cost` that each item's capital range scales
    capital_low: Array  # factors, by item
    capital_high: Array

    @property
    def items(self) -> int:
        return len(self.capital)

    @property
    def flags(self) -> slice:
        return slice(self.items, self.items + len(self.flagged))

    @cached_property
    def whole(self) -> Indices:
        return np.flatnonzero(self.step)

    def decisions(self, sizes: Array) -> Array:
        """Sizes, followed by the flags that they imply, and by any midnight levels."""
        built = sizes[self.flagged] > self.origin[self.flagged] * (1 + 1e-12) + 1e-12
        levels = (sizes if len(sizes) > self.flags.stop else self.origin)[self.flags.stop : len(self.cost)]
        return np.concatenate([sizes[: self.items], built, levels])

    def counts(self, decisions: Array) -> Array:
        """The number of steps in each of the `whole` decisions."""
        return (decisions[self.whole] - self.origin[self.whole]) / self.step[self.whole]

    def rounded(self, decisions: Array, way: int = 0, margin: float = WHOLE) -> Array:
        """With whole steps: the nearest, or up (+1) or down (-1) where more than `margin` steps off."""
        counts, whole, result = self.counts(decisions), self.whole, decisions.copy()
        counts = way * np.ceil(way * counts - margin) if way else counts.round()
        result[whole] = self.origin[whole] + counts * self.step[whole]
        return result

    def most_fractional(self, decisions: Array, free: NDArray[np.bool_]) -> int | None:
        """Of the `free` whole decisions, the one with most money between it and a whole number, if any."""
        counts, whole, new = self.counts(decisions), self.whole, (decisions - self.origin)[self.flagged]
        off, stake = np.abs(counts - counts.round()), (self.cost * self.step)[whole]
        if len(new) and len(whole):  # a flag that is nearly 0 is far from whole if it lets some size in
            off[-len(new) :] = np.where(new > 1e-11, 1 - decisions[self.flags], off[-len(new) :])
            stake[-len(new) :] += self.cost[self.flagged] * self.min_new
        weight = (stake + 0.01 * stake.max(initial=0.0) + 1e-30) * off * (free & (off > WHOLE))
        return int(whole[weight.argmax()]) if weight.any() else None

    def split(self, at: Array, decision: int, low: Array, high: Array) -> list[tuple[Array, Array]]:
        """A box's two parts on each side of a point, in one whole decision; the nearer first."""
        origin, step = self.origin[decision], self.step[decision]
        count = (at[decision] - origin) / step
        least, most = round((low[decision] - origin) / step), round((high[decision] - origin) / step)
        below, above, last = high.copy(), low.copy(), min(max(floor(count), least), most - 1)
        below[decision], above[decision] = origin + last * step, origin + (last + 1) * step
        return [self.linked(low, below), self.linked(above, high)][:: 1 if count - last < 0.5 else -1]

    def settled(self, at: Array, low: Array, high: Array) -> tuple[Array, Array]:
        """A box with its whole decisions held at those nearest to a point."""
        nearest = self.rounded(at)
        return self.linked(np.where(self.step > 0, nearest, low), np.where(self.step > 0, nearest, high))

    def linked(self, low: Array, high: Array) -> tuple[Array, Array]:
        """A box in which an item whose flag is 0 has exactly no new size."""
        unbuilt, high = self.flagged[high[self.flags] < 0.5], high.copy()
        high[unbuilt] = np.maximum(self.origin, low)[unbuilt]
        return low, high

    def links(self, greatest: Array) -> tuple[Array, Array]:
        """min_new × flag <= new size <= (greatest - existing) × flag, as rows @ decisions >= needs."""
        sizes, flags = np.eye(len(self.cost))[self.flagged], np.eye(len(self.cost))[self.flags]
        existing, room = self.origin[self.flagged], (greatest - self.origin)[self.flagged]
        rows = np.vstack([sizes - self.min_new[:, None] * flags, room[:, None] * flags - sizes])
        return rows, np.concatenate([existing, -existing])

    def worst_capital(self, overspend: Array) -> Array:
        """The capital factors at which a design loses most, given its decisions less its rival's."""
        extra = self.capital @ overspend
        return np.where(extra > 0, self.capital_high, np.where(extra < 0, self.capital_low, 1.0))

    def cost_at(self, capital: Array) -> Array:
        return self.cost + (capital - 1) @ self.capital

"""What may be bought, as one vector of decisions: each item's size, then a flag for some items.

A flag is 1 if its item has any new size. It carries the fixed cost, the least new size and the unit that an
outage takes, so that all three are linear.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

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
    def whole(self) -> Indices:
        return np.flatnonzero(self.step)

    def decisions(self, sizes: Array) -> Array:
        """Sizes, followed by the flags that they imply."""
        built = sizes[self.flagged] > self.origin[self.flagged] * (1 + 1e-12) + 1e-12
        return np.concatenate([sizes[: self.items], built])

    def counts(self, decisions: Array) -> Array:
        """The number of steps in each of the `whole` decisions."""
        return (decisions - self.origin)[self.whole] / self.step[self.whole]

    def rounded(self, decisions: Array, way: int = 0, margin: float = WHOLE) -> Array:
        """With whole steps: the nearest, or up (+1) or down (-1) where more than `margin` steps off."""
        counts, whole, result = self.counts(decisions), self.whole, decisions.copy()
        counts = way * np.ceil(way * counts - margin) if way else counts.round()
        result[whole] = self.origin[whole] + counts * self.step[whole]
        return result

    def most_fractional(self, decisions: Array) -> int | None:
        """The decision that is furthest from whole, by its cost; None if all are whole."""
        counts, whole = self.counts(decisions), self.whole
        off = np.abs(counts - counts.round())
        # A flag that is nearly 0 is as far from whole as the size that it lets in.
        off[len(off) - len(self.flagged) :] = np.where(
            (decisions - self.origin)[self.flagged] > 1e-11,
            np.abs(1 - decisions[self.items :]),
            off[len(off) - len(self.flagged) :],
        )
        stake = (self.cost * self.step)[whole]
        stake += 0.01 * stake.max(initial=0.0) + 1e-30
        return int(whole[(stake * off * (off > WHOLE)).argmax()]) if (off > WHOLE).any() else None

    def links(self, greatest: Array) -> tuple[Array, Array]:
        """min_new × flag <= new size <= (greatest - existing) × flag, as rows @ decisions >= needs."""
        sizes, flags = np.eye(len(self.cost))[self.flagged], np.eye(len(self.cost))[self.items :]
        existing, room = self.origin[self.flagged], (greatest - self.origin)[self.flagged]
        rows = np.vstack([sizes - self.min_new[:, None] * flags, room[:, None] * flags - sizes])
        return rows, np.concatenate([existing, -existing])

    def worst_capital(self, overspend: Array) -> Array:
        """The capital factors at which a design loses most, given its decisions less its rival's."""
        extra = self.capital @ overspend
        return np.where(extra > 0, self.capital_high, np.where(extra < 0, self.capital_low, 1.0))

    def cost_at(self, capital: Array) -> Array:
        return self.cost + (capital - 1) @ self.capital

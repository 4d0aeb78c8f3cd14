"""The dual solutions that a given design can meet, and the big-M limits that follow from them (Eq. A12).

For each demand some basis of A is optimal. Its prices are π = c_B B⁻¹. Items that profit at π run at their
caps, so its flows are linear in the demand. A basis is kept if no unsized activity profits and each basic
flow can lie within its limits somewhere in the range. That keeps every optimal one, so limits that enclose
all that are kept cut off no worst case.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from math import comb

import cvxpy as cp
import numpy as np
import scipy.linalg

from robust_core.model.demand import Array, Indices
from robust_core.model.errors import InputError, SolverError
from robust_core.model.findings import Setting, fault
from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.problems.fixed import best_operation
from robust_core.problems.solver import solve
from robust_core.problems.upper_bound import Limits

MOST_BASES = 400_000
SLIVER = 1e-8  # of the peak demand: a basis that misses the range by less is kept
ROUNDING = 1e-11  # of the peak demand
MARGIN = 1e-7  # keeps rounding from cutting off the very solution that a limit was taken from


@dataclass(frozen=True)
class Reached:
    """The bases kept for one period."""

    columns: Indices  # bases × rank
    inverse: Array  # bases × rank × carriers
    price: Array  # bases × carriers
    profit: Array  # bases × activities; exactly 0 where it is only rounding
    greatest_flow: Array  # by activity, in any of them


class Bases:
    """Every way to pick one activity for each carrier, among those that a design can run."""

    def __init__(self, plant: Plant, periods: Periods, design: Array) -> None:
        self.plant, self.periods = plant, periods.beside(plant.drawn(design))
        self.caps = np.full(periods.running_cost.shape, np.inf)
        self.caps[:, plant.sized] = periods.availability * design[: len(plant.sized)]
        usable = np.flatnonzero(self.caps.any(axis=0))
        rank = int(np.linalg.matrix_rank(plant.net_output[:, usable])) if len(usable) else 0
        if comb(len(usable), rank) > MOST_BASES:
            text = "This plant is too large for the paper's methods."
            raise InputError(fault(text, Setting("method", "search")))
        self.columns = np.array(list(combinations(usable, rank)), dtype=np.intp)
        self.inverse = np.zeros((1, 0, len(plant.carriers)))
        if rank:
            # The other carriers' balances follow from these, for any demand that can be supplied at all.
            rows = scipy.linalg.qr(plant.net_output[:, usable].T, mode="r", pivoting=True)[1][:rank]
            squares = plant.net_output[rows][:, self.columns].transpose(1, 0, 2)
            regular = np.linalg.matrix_rank(squares) == rank
            self.columns = self.columns[regular]
            self.inverse = np.zeros((len(self.columns), rank, len(plant.carriers)))
            self.inverse[:, :, rows] = np.linalg.inv(squares[regular])
            self.inverse[np.abs(self.inverse) < 1e-13 * np.abs(self.inverse).max(axis=2, keepdims=True)] = 0.0

    def priced(self, columns: Indices, inverse: Array, cost: Array) -> tuple[Array, Array]:
        """Each basis's prices at these running costs, and what each activity then earns on a unit."""
        price, matrix = np.einsum("kr,krm->km", cost[columns], inverse), self.plant.net_output
        profit, noise = price @ matrix - cost, 1e-11 * (np.abs(price) @ np.abs(matrix) + np.abs(cost))
        return price, np.where(np.abs(profit) > noise + 1e-13, profit, 0.0)

    def reached(self, shifts: tuple[float, ...]) -> Iterator[Reached]:
        """For each period, at the prices that these θ give."""
        periods, feasible = self.periods.at(shifts), {}
        for cost, caps, low, high in zip(
            periods.running_cost, self.caps, periods.low, periods.high, strict=True
        ):
            if (key := cost.tobytes()) not in feasible:
                price, profit = self.priced(self.columns, self.inverse, cost)
                keep = (profit[:, self.plant.unsized] <= 0).all(axis=1)
                feasible = {key: (self.columns[keep], self.inverse[keep], price[keep], profit[keep])}
            columns, inverse, price, profit = feasible[key]
            # An item that breaks even may rest at either of its limits.
            resting = np.where(caps < np.inf, caps, 0.0) * np.ones_like(profit)
            np.put_along_axis(resting, columns, 0.0, axis=1)
            least_rest, most_rest = resting * (profit > 0), resting * (profit >= 0)
            weights = np.concatenate([inverse, -inverse @ self.plant.net_output], axis=2)
            ends = [
                weights * np.hstack([np.tile(demand, (len(rest), 1)), rest])[:, None]
                for demand, rest in ((low, least_rest), (high, most_rest))
            ]
            least, most = np.minimum(*ends).sum(axis=2), np.maximum(*ends).sum(axis=2)
            keep = ((most >= -SLIVER) & (least <= caps[columns] + SLIVER)).all(axis=1)
            np.put_along_axis(most_rest, columns, np.minimum(most, caps[columns]), axis=1)
            flow = most_rest[keep].max(axis=0, initial=0.0)
            yield Reached(columns[keep], inverse[keep], price[keep], profit[keep], flow)


@dataclass(frozen=True)
class Regimes:
    """A design's running cost in each period, as the greatest of some planes π·y + constant."""

    period: Indices  # in order
    price: Array
    constant: Array
    limits: Limits
    left_out: float  # the most that planes which lead only by rounding could add in a year

    def greatest(self, values: Array) -> Array:
        """In each period, of a value for each regime."""
        return _greatest(self.period, values)

    def require_true_cost(
        self, plant: Plant, periods: Periods, design: Array, demand: Array, tolerance: float
    ) -> None:
        """The limits hold an optimal dual for a demand if some regime reaches the primal's cost there."""
        flows, _ = best_operation(plant, periods, design, demand + plant.drawn(design))
        dual = self.greatest((self.price * demand[self.period]).sum(axis=1) + self.constant)
        missed = ((flows * periods.running_cost).sum(axis=1) - dual).clip(0.0)
        if periods.hours @ missed > tolerance + 1e-12 * np.abs(periods.running_cost).max():
            raise SolverError("The limits of the paper's methods failed their check. Use the method search.")


def regimes_of(plant: Plant, periods: Periods, design: Array, shifts: tuple[float, ...]) -> Regimes:
    bases, parts, flows = Bases(plant, periods, design), [], []
    drawn = bases.periods.low - periods.low
    for at, reached in enumerate(bases.reached(shifts)):
        rents = reached.profit[:, plant.sized].clip(0.0) @ bases.caps[at, plant.sized]
        planes = np.column_stack([reached.price, reached.price @ drawn[at] - rents])
        keep = _undominated(planes, periods.low[at], periods.high[at])
        parts.append((np.full(len(keep), at), planes[keep], reached.profit[keep]))
        flows.append(reached.greatest_flow)
    period, planes, profit = map(np.concatenate, zip(*parts, strict=True))
    lead, scale = _leads(period, planes, periods)
    leads = lead > ROUNDING * scale
    left_out = float(periods.hours @ _greatest(period, np.where(leads, 0.0, lead.clip(0.0))))
    period, price, constant, profit = period[leads], planes[leads, :-1], planes[leads, -1], profit[leads]

    def widened(values: Array) -> Array:
        return np.where(values > 1e-10, values * (1 + MARGIN), 0.0)

    limits = Limits(
        least_price=-_greatest(period, -price),
        greatest_price=_greatest(period, price),
        greatest_rent=widened(_greatest(period, profit[:, plant.sized])),
        greatest_loss=widened(_greatest(period, -profit)),
        greatest_flow=widened(np.array(flows)),
    )
    return Regimes(period, price, constant, limits, left_out)


def _greatest(period: Indices, values: Array) -> Array:
    return np.maximum.reduceat(values, np.flatnonzero(np.diff(period, prepend=-1)))


def _undominated(planes: Array, low: Array, high: Array) -> list[int]:
    """The planes that no single other one covers over the whole box, those with the mildest prices first."""
    kept: list[int] = []
    low, high = np.append(low, 1.0), np.append(high, 1.0)

    def most(difference: Array) -> Array:
        return np.maximum(difference * low, difference * high).sum(axis=1)

    for plane in np.argsort(np.abs(planes[:, :-1]).max(axis=1), kind="stable").tolist():
        if (most(planes[plane] - planes[kept]) > 1e-11).all():
            covered = most(planes[kept] - planes[plane]) < -1e-11
            kept = [other for other, gone in zip(kept, covered, strict=True) if not gone] + [plane]
    return kept


def _leads(period: Indices, planes: Array, periods: Periods) -> tuple[Array, Array]:
    """The most by which each plane exceeds all milder ones of its period, and its steepest price.

    A design is often just large enough to avoid a last resort, whose price would ruin the limits.
    """
    first = np.searchsorted(period, period)
    pairs = np.array([(k, other) for k in range(len(period)) for other in range(first[k], k)], dtype=np.intp)
    scale = np.abs(planes[:, :-1]).max(axis=1).clip(1.0)
    if not len(pairs):
        return scale, scale
    own, other = pairs.T
    ahead = (planes[own] - planes[other]) / scale[own, None]
    demand = cp.Variable(
        (len(period), planes.shape[1] - 1), bounds=[periods.low[period], periods.high[period]]
    )
    lead = cp.Variable(len(period))
    rules = [lead <= 1, lead[own] <= cp.sum(cp.multiply(ahead[:, :-1], demand[own]), axis=1) + ahead[:, -1]]
    solve(cp.Problem(cp.Maximize(cp.sum(lead)), rules), dual_feasibility_tolerance=1e-10)
    return np.asarray(lead.value) * scale, scale

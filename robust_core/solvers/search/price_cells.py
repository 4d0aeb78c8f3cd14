"""The worst prices, by cutting the box of price ranges into cells along the kinks of the design's cost.

Within a cell, let the design run as is best at one point θ0. That costs no less than running it well, and is
linear in θ. A rival's cost is concave in θ, so over the cell

    regret(θ) <= max over its vertices v of  regret(v) + excess(v)

where the excess is the most that that fixed operation wastes at v. It is 0 in a cell that no kink crosses.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import TypeAlias

import numpy as np

from robust_core.model.demand import Array
from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.solvers.search.bases import reachable_bases
from robust_core.solvers.search.dispatch import Dispatch
from robust_core.solvers.search.large_plants import excess_at_corners
from robust_core.solvers.search.regimes import can_list_regimes

Shifts: TypeAlias = tuple[float, ...]  # θ
NEGLIGIBLE = 1e-13
MOST_VERTICES = 100_000  # of all cells. Beyond it none is cut, which caps their memory.


@dataclass
class Cell:
    vertices: list[Shifts]
    faces: list[frozenset[int]]  # those on which each vertex lies
    excess: Array | None = None

    def halves(self, height: Array, face: int) -> list[Cell]:
        """Its parts on each side of a plane, given each vertex's height above that; none if it is not cut."""
        side = np.sign(height) * (np.abs(height) > 1e-9 * np.abs(height).max())
        if not side.min() < 0 < side.max():
            return []
        faces = self.faces
        shared = {v: own | {face} for v, own, at in zip(self.vertices, faces, side, strict=True) if not at}
        for a, b in product(np.flatnonzero(side > 0), np.flatnonzero(side < 0)):
            edge = faces[a] & faces[b]
            if sum(edge <= other for other in faces) == 2:
                start, end = np.array(self.vertices[a]), np.array(self.vertices[b])
                point = start + (end - start) * height[a] / (height[a] - height[b])
                shared[tuple(float(f"{value:.13g}") for value in point)] = edge | {face}
        parts = [
            {v: own for v, own, at in zip(self.vertices, faces, side, strict=True) if at == way} | shared
            for way in (1, -1)
        ]
        return [Cell(list(part), list(part.values())) for part in parts]


def price_corners(plant: Plant) -> list[Shifts]:
    return list(product(*(dict.fromkeys((each.low, each.high)) for each in plant.price_ranges)))


class PriceCells:
    def __init__(self, plant: Plant, periods: Periods, capacity: Array) -> None:
        periods = periods.beside(plant.drawn(capacity))
        self.plant, self.periods, self.capacity = plant, periods, capacity
        corners, ranges = price_corners(plant), plant.price_ranges
        faces = [frozenset(2 * r + (v[r] == ranges[r].high) for r in range(len(v))) for v in corners]
        self.cells, self._faces = [Cell(corners, faces)], 2 * len(ranges)
        self._vertices = len(corners)
        if len(corners) == 1:
            self.cells[0].excess = np.zeros(1)
        elif not can_list_regimes(plant, periods, capacity):
            self.cells[0].excess = excess_at_corners(plant, periods, capacity, corners)

    @property
    def exhausted(self) -> bool:
        return self._vertices > MOST_VERTICES

    def excesses(self) -> dict[Shifts, float]:
        """Each vertex, with its greatest excess in any cell."""
        greatest: dict[Shifts, float] = {}
        for cell in self.cells:
            for place, vertex in enumerate(cell.vertices):
                excess = 0.0 if cell.excess is None else float(cell.excess[place])
                greatest[vertex] = max(greatest.get(vertex, 0.0), excess)
        return greatest

    def refine(
        self, value: Callable[[Shifts], float], threshold: Callable[[], float], stop: Callable[[], bool]
    ) -> float:
        """Cut cells until value + excess is within the threshold at each vertex. Returns the greatest."""
        waiting, self.cells, bound = self.cells, [], -np.inf
        while waiting:
            cell = waiting.pop()
            values = np.array([value(vertex) for vertex in cell.vertices])
            room = threshold() - values
            if cell.excess is None or (self._may_cut(cell.excess, room) and not stop()):
                # The excess grows with the square of the distance, so θ0 leans to where room is least.
                weights = np.maximum(room, max(1e-8 * room.max(), NEGLIGIBLE)) ** -0.5
                fixed = FixedOperation(
                    self.plant, self.periods, self.capacity, weights @ cell.vertices / weights.sum()
                )
                wastes = [fixed.waste(vertex) for vertex in cell.vertices]
                cell.excess = np.array([fixed.excess(waste) for waste in wastes])
                if self._may_cut(cell.excess, room) and not stop():
                    worst = int(np.where(cell.excess > 0, cell.excess - room, -np.inf).argmax())
                    self._faces += 1
                    if halves := cell.halves(fixed.kink(cell.vertices, worst, wastes[worst]), self._faces):
                        waiting += halves
                        self._vertices += sum(len(half.vertices) for half in halves) - len(cell.vertices)
                        continue
            self.cells.append(cell)
            bound = max(bound, float((values + cell.excess).max()))
        return bound

    def _may_cut(self, excess: Array, room: Array) -> bool:
        too_great = bool((excess > np.maximum(room, 0.0)).any())
        return too_great and not self.exhausted and can_list_regimes(self.plant, self.periods, self.capacity)


class FixedOperation:
    """The design's operation as it is best at θ0: each basis that it can reach, and the items at caps."""

    def __init__(self, plant: Plant, periods: Periods, capacity: Array, centre: Array) -> None:
        self.plant, self.capacity, self.centre = plant, capacity, centre
        self.period, self._columns, self._inverse = reachable_bases(plant, periods.at(centre), capacity)
        self.pairs = periods.take(self.period)
        self.caps = np.full(self.pairs.running_cost.shape, np.inf)
        self.caps[:, plant.sized] = self.pairs.availability * capacity[: len(plant.sized)]
        _, self.profit = self._priced(centre)
        sized = self.caps < np.inf
        self.full, self.tied = sized & (self.profit > 0), sized & (self.profit == 0)

    def _priced(self, shifts: Shifts | Array) -> tuple[Array, Array]:
        """Each basis's carrier prices at θ, and every activity's profit at those."""
        cost, matrix = self.pairs.at(shifts).running_cost, self.plant.net_output
        price = np.einsum("kr,krm->km", np.take_along_axis(cost, self._columns, axis=1), self._inverse)
        profit, noise = price @ matrix - cost, 1e-11 * (np.abs(price) @ np.abs(matrix) + np.abs(cost))
        return price, np.where((np.abs(profit) > noise + NEGLIGIBLE) & (self.caps > 0), profit, 0.0)

    def _forgone(self, profit: Array) -> Array:
        """The profit that each activity forgoes, or the loss that it makes, by running as at θ0."""
        return np.where(self.tied, np.abs(profit), np.maximum(np.where(self.full, -profit, profit), 0.0))

    def waste(self, shifts: Shifts) -> Array:
        """For each basis, the most by which it costs more in a year than the best operation at θ."""
        (price, profit), waste = self._priced(shifts), np.zeros(len(self.period))
        wrong = np.flatnonzero(self._forgone(profit).any(axis=1))
        if len(wrong):
            at_cap = self.full | (self.tied & (profit < 0))
            rent = (profit * np.where(at_cap, self.caps, 0.0)).sum(axis=1)[wrong]
            pairs = self.pairs.take(wrong).at(shifts)
            best = Dispatch(self.plant, pairs, price[wrong])
            best.solve(self.capacity)
            waste[wrong] = pairs.hours * np.maximum(best.gains - rent, 0.0)
        return waste

    def excess(self, waste: Array) -> float:
        total = float(np.maximum.reduceat(waste, np.flatnonzero(np.diff(self.period, prepend=-1))).sum())
        return total if total > NEGLIGIBLE else 0.0

    def kink(self, vertices: list[Shifts], worst: int, waste: Array) -> Array:
        """Each vertex's height above the kink that halves the waste on the way from θ0 to the `worst` one."""
        wrong = np.flatnonzero(waste)
        profits = np.array([self._priced(vertex)[1][wrong] for vertex in vertices])
        start, end = np.abs(self.profit[wrong]), np.abs(profits[worst])
        crossed = self._forgone(self._priced(vertices[worst])[1])[wrong] > 0
        crossing = np.where(crossed, start / (start + end + 1e-300), np.inf)
        order = np.argsort(crossing.min(axis=1))
        total = waste[wrong][order].cumsum()
        pair = order[np.searchsorted(total, total[-1] / 2)]
        return profits[:, pair, crossing[pair].argmin()]

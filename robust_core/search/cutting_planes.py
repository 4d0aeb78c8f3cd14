"""The best design against given demands (Eqs. 4 and A1), by cutting planes in the capacities alone.

Any dual feasible prices π give a plane under the annual cost:  cost(x, y) >= C·x + Σ d (π·y - ν(π)·x).
"""

from __future__ import annotations

import highspy
import numpy as np

from robust_core.model.demand import Array, Indices
from robust_core.model.errors import SolverError
from robust_core.search.clock import Clock
from robust_core.search.dispatch import Dispatch
from robust_core.search.regimes import rents
from robust_core.search.space import Space

LIFT = 100.0  # raises the objective clear of HiGHS's absolute tolerances
MAX_CUTS = 3000


class Costs:
    """The annual cost of designs under several demands."""

    def __init__(self, space: Space, demands: Array) -> None:
        self.plant, self.periods, self.demands = space.plant, space.periods, demands
        flat = demands.reshape(-1, demands.shape[2])
        running_cost = np.tile(self.periods.running_cost, (len(demands), 1))
        self.dispatch = Dispatch(self.plant.net_output, running_cost, 0 * flat, flat, flat)

    def planes(self, capacities: Array, which: Indices | None = None) -> tuple[Array, Array]:
        """Slopes and constants of the planes that touch each chosen demand's cost at its own design."""
        plant, periods = self.plant, self.periods
        which = np.arange(len(self.demands)) if which is None else which
        rows = (which[:, None] * len(periods) + np.arange(len(periods))).ravel()
        caps = np.maximum(capacities, 0.0)[:, None, :] * periods.availability
        price = self.dispatch.resolve(rows, plant.sized, caps.reshape(len(rows), -1))
        price = price.reshape(len(which), len(periods), -1)
        earned = periods.hours @ (rents(plant, periods.running_cost, price) * periods.availability)
        constant = np.einsum("stm,stm->st", price, self.demands[which]) @ periods.hours - plant.sunk_cost
        return plant.size_cost - earned, constant

    def at(self, capacities: Array) -> Array:
        capacities = np.broadcast_to(capacities, (len(self.demands), len(self.plant.sized)))
        slopes, constants = self.planes(capacities)
        return constants + (slopes * capacities).sum(axis=1)


class Model:
    """The least, over F, of the greatest of some planes, sought near the best design met so far."""

    def __init__(self, space: Space, start: Array, radius: float) -> None:
        self.space, self.size = space, len(start)
        self.best, self.value, self.radius = start, np.inf, radius
        self.lower = -np.inf
        self._columns = np.arange(self.size + 1, dtype=np.int32)
        self._supply_rows = 0
        self._highs = highspy.Highs()
        for option, setting in (
            ("output_flag", False),
            ("presolve", "off"),
            ("simplex_scale_strategy", 0),
            ("primal_feasibility_tolerance", 1e-10),
            ("dual_feasibility_tolerance", 1e-9),
        ):
            self._highs.setOptionValue(option, setting)
        self._highs.addVars(self.size + 1, np.append(space.least, -np.inf), np.append(space.greatest, np.inf))
        self._highs.changeColCost(self.size, 1.0)

    def add(self, slopes: Array, constants: Array) -> None:
        self._add_rows(np.column_stack([-LIFT * slopes, np.ones(len(constants))]), LIFT * constants)

    def record(self, capacity: Array, value: float) -> None:
        if value < self.value:
            if np.abs(capacity - self.best).max(initial=0.0) > 0.99 * self.radius:
                self.radius *= 2
            self.best, self.value = capacity, value

    def propose(self, tolerance: float) -> Array | None:
        """The next design to try, or None once the best is proved to within `tolerance`."""
        space = self.space
        while True:
            low = np.maximum(space.least, self.best - self.radius)
            high = np.minimum(space.greatest, self.best + self.radius)
            found = self._solve(low, high)
            if found is not None:
                capacity, value, pull = found
                if value < self.value - tolerance:
                    return capacity
                # By convexity the bound holds everywhere, unless the edge of the neighbourhood made it.
                if not (((pull > 0) & (low > space.least)) | ((pull < 0) & (high < space.greatest))).any():
                    self.lower = value
                    return None
            elif self.radius > 2 * space.greatest.max(initial=0.0):
                raise SolverError("HiGHS found no design, although one exists. Check for extreme values.")
            self.radius *= 8

    def bound(self) -> float:
        """A lower bound from the planes so far."""
        found = self._solve(self.space.least, self.space.greatest)
        return found[1] if found else -np.inf

    def _solve(self, low: Array, high: Array) -> tuple[Array, float, Array] | None:
        space, highs = self.space, self._highs
        highs.changeColsBounds(self.size, self._columns[:-1], low, high)
        while True:
            if self._supply_rows < len(space.needs):
                new = slice(self._supply_rows, None)
                self._add_rows(np.pad(space.rows[new], ((0, 0), (0, 1))), space.needs[new])
                self._supply_rows = len(space.needs)
            highs.run()
            if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                highs.clearSolver()  # a stale basis is the usual cause of a numerical failure
                return None
            solution = highs.getSolution()
            *sizes, value = solution.col_value
            capacity = np.clip(sizes, low, high)
            if space.complete or space.admits(capacity) or self._supply_rows == len(space.needs):
                return capacity, value / LIFT, np.array(solution.col_dual[:-1])

    def _add_rows(self, matrix: Array, floor: Array) -> None:
        count, width = matrix.shape
        starts, columns = np.arange(0, matrix.size, width, dtype=np.int32), np.tile(self._columns, count)
        self._highs.addRows(
            count, floor, np.full(count, np.inf), matrix.size, starts, columns, matrix.ravel()
        )


def any_design(space: Space) -> Array:
    """The design in F whose sizes cost least."""
    model = Model(space, space.least, np.inf)
    model.add(space.plant.size_cost[None], np.zeros(1))
    capacity = model.propose(0.0)
    assert capacity is not None
    return capacity


def cheapest(
    space: Space, demands: Array, starts: Array, radius: float, tolerance: float, clock: Clock
) -> list[Model]:
    """For each demand, the design in F with the least annual cost (Eqs. A1 and A3)."""
    costs = Costs(space, demands)
    models = [Model(space, start, radius) for start in starts]
    trials = dict(enumerate(starts))
    for _ in range(MAX_CUTS):
        slopes, constants = costs.planes(np.array(list(trials.values())), np.array(list(trials)))
        for (index, capacity), slope, constant in zip(trials.items(), slopes, constants, strict=True):
            models[index].add(slope[None], constant[None])
            models[index].record(capacity, constant + slope @ capacity)
        proposals = {index: models[index].propose(tolerance) for index in trials}
        trials = {index: capacity for index, capacity in proposals.items() if capacity is not None}
        if not trials or clock.expired:
            break
    return models


class Master:
    """The design with the least regret against the worst cases found so far (Eq. 4)."""

    def __init__(self, space: Space, start: Array) -> None:
        self.space, self.model = space, Model(space, start, 0.02)
        self.groups: list[tuple[Costs, Array]] = []

    def add(self, demands: Array, rival_costs: Array) -> None:
        self.groups.append((Costs(self.space, demands), rival_costs))

    def solve(self, start: Array, tolerance: float, clock: Clock) -> tuple[Array, float]:
        """The design, and a lower bound on the least maximum regret."""
        model = self.model
        model.best, model.value, model.radius = start, np.inf, 0.02
        trial: Array | None = start
        for _ in range(MAX_CUTS):
            if trial is None:
                return model.best, model.lower
            model.record(trial, self._cut(trial, tolerance))
            if clock.expired:
                break
            trial = model.propose(tolerance)
        return model.best, model.bound()

    def _cut(self, capacity: Array, tolerance: float) -> float:
        greatest = -np.inf
        for costs, rival_costs in self.groups:
            slopes, constants = costs.planes(np.tile(capacity, (len(rival_costs), 1)))
            self.model.add(slopes, constants - rival_costs)
            greatest = max(greatest, (slopes @ capacity + constants - rival_costs).max())
        return greatest

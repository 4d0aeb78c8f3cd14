"""The best design against the worst cases kept (Eq. 4), by cutting planes and the level method."""

from __future__ import annotations

import cvxpy as cp
import highspy
import numpy as np

from robust_core.model.demand import Array
from robust_core.model.sizing import Sizing
from robust_core.model.system import System
from robust_core.problems.sizes import buyable
from robust_core.solvers.yearly.highs import FINE, every, new_highs, run
from robust_core.solvers.yearly.matrices import compiled

MONEY = 100.0  # a regret is small beside the annual cost
WHOLE = {"mip_rel_gap": 0.0, "mip_abs_gap": 1e-9, "mip_feasibility_tolerance": 1e-9}
WHOLE |= {"mip_heuristic_effort": 0.0, "mip_heuristic_run_feasibility_jump": False}


class Master:
    """A small programme in the decisions alone. Planes lie under the regret, and cuts keep supply."""

    def __init__(self, system: System, low: Array, high: Array, cuts: list[tuple[Array, float]]) -> None:
        plant, sizing, count = system.plant, system.plant.sizing, len(low)
        decisions, regret = cp.Variable(count, bounds=[low, high]), cp.Variable(nonneg=True)
        anchor, furthest = cp.Variable(count), cp.Variable(nonneg=True)
        # A step counts by its money, or else like the cheapest size that costs any.
        weights = np.maximum(sizing.cost, min(sizing.cost[sizing.cost > 0], default=1.0)) ** 0.5
        step, steps = cp.multiply(weights, decisions - anchor), cp.Variable(count, nonneg=True)
        rules = [*buyable(plant, system.periods, decisions), step <= steps, -step <= steps, steps <= furthest]
        readings = {"decisions": decisions, "regret": regret, "anchor": anchor}
        matrices = compiled(readings | {"distance": furthest + cp.sum(steps) / count}, rules)
        self._decisions, self._regret, self._anchor = (
            matrices.readings[name].matrix.indices for name in readings
        )
        self._costs = {name: matrices.readings[name].matrix.toarray()[0] for name in ("regret", "distance")}
        self._highs = highs = new_highs(matrices.rows, matrices.lower, matrices.upper, **FINE, **WHOLE)
        is_equal = np.arange(len(matrices.right)) < matrices.equalities
        highs.changeRowsBounds(
            *every(matrices.right), np.where(is_equal, matrices.right, -np.inf), matrices.right
        )
        for column in matrices.whole:
            highs.changeColIntegrality(int(column), highspy.HighsVarType.kInteger)
        self._sizing, self._low, self._high, self._cuts, self._taken = sizing, low, high, cuts, 0

    def add_plane(self, at: Array, regret: float, slope: Array) -> None:
        columns, values = np.append(self._decisions, self._regret), np.append(-MONEY * slope, 1.0)
        self._highs.addRow(MONEY * (regret - float(slope @ at)), np.inf, len(columns), columns, values)

    def lowest(self) -> tuple[Array, float] | None:
        """Where the planes are lowest, and that lower bound on the regret. None if no design is left."""
        return self._solved("regret", self._low, np.inf, self._low, self._high)

    def nearest(self, anchor: Array, level: float, toward: Array) -> Array:
        """The design nearest to one at which no plane passes a level, as they do not at `toward`.

        A size that is near a limit on which `toward` rests goes there, as steps would never quite reach it.
        """
        rests = (toward == self._low) | (toward == self._high)
        held = rests & (np.abs(anchor - toward) <= 0.02 * max(anchor.max(), 1.0))
        found = self._solved(
            "distance", anchor, level, *(np.where(held, toward, end) for end in (self._low, self._high))
        )
        return found[0] if found else toward

    def _solved(
        self, aim: str, anchor: Array, level: float, low: Array, high: Array
    ) -> tuple[Array, float] | None:
        highs = self._highs
        for row, need in self._cuts[self._taken :]:
            highs.addRow(need, np.inf, len(row), self._decisions, row)
        self._taken = len(self._cuts)
        highs.changeColsCost(*every(self._costs[aim]), self._costs[aim])
        highs.changeColsBounds(len(low), self._decisions, low, high)
        highs.changeColsBounds(len(low), self._anchor, anchor, anchor)
        highs.changeColBounds(int(self._regret[0]), 0.0, MONEY * level)
        if not run(highs):
            return None
        columns = np.array(highs.getSolution().col_value)
        return tidy(self._sizing, columns[self._decisions], low, high), float(
            columns[self._regret[0]]
        ) / MONEY


def tidy(sizing: Sizing, decisions: Array, low: Array, high: Array) -> Array:
    """Without the dust of HiGHS's tolerances."""
    decisions = sizing.rounded(
        np.where(decisions < low + 1e-11, low, np.where(decisions > high - 1e-11, high, decisions))
    )
    unbuilt = sizing.flagged[decisions[sizing.flags] < 0.5]
    decisions[unbuilt] = low[unbuilt]
    return decisions

"""The sizes that supply every row and keep every limit, at each corner of the demands' levels.

That set is convex. It is learnt as cuts, each from a design that it does not hold.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import cvxpy as cp
import numpy as np

from robust_core.model.bounds import Clock
from robust_core.model.demand import Array, Indices
from robust_core.model.errors import SolverError
from robust_core.model.plant import Loss
from robust_core.model.system import System
from robust_core.problems.check import SUPPLY_TOLERANCE
from robust_core.problems.screening import Basis, idle_shortfall
from robust_core.problems.supply import in_loss
from robust_core.problems.year import year_shortfall
from robust_core.solvers.protocol import Unmet
from robust_core.solvers.yearly.highs import FINE
from robust_core.solvers.yearly.limits import Limits
from robust_core.solvers.yearly.matrices import compiled
from robust_core.solvers.yearly.programme import Optimum, Programme

SHORT = 3e-9  # of the peak demand: less is rounding
DAYS_NAMED = 24  # the worst of them are enough to name a shortfall


class Trial:
    """Supply in one loss at one corner. Its programme holds only the days that have been in doubt."""

    def __init__(self, system: System, loss: Loss, levels: Array, bases: list[Basis]) -> None:
        self.plant, self.rows, self.loss, self._levels, self._bases = (
            system.plant,
            system.guarded,
            loss,
            levels,
            bases,
        )
        self.days: Indices = np.zeros(0, dtype=np.intp)
        self._programme: Programme | None = None

    def doubtful_days(self, decisions: Array) -> Indices:
        """Of those that the programme lacks, the worst first."""
        condition = in_loss(self.plant, self.rows, decisions, self.loss)
        short = idle_shortfall(condition, condition.periods.at_levels(self._levels), self._bases)
        by_day = np.maximum.reduceat(short, self.rows.day_ends[:-1])
        by_day[self.days] = 0.0
        return np.argsort(-by_day, kind="stable")[: np.count_nonzero(by_day)]

    def add(self, days: Indices) -> None:
        self.days, count = np.union1d(self.days, days), len(self.plant.sizing.cost)
        decisions = cp.Variable(max(count, 1))
        condition = in_loss(self.plant, self.rows.on_days(self.days), decisions, self.loss)
        penalty, unmet, constraints = year_shortfall(condition, condition.periods.at_levels(self._levels))
        readings = {"decisions": decisions if count else np.zeros(0), "penalty": penalty, "unmet": unmet}
        self._programme = Programme(compiled(readings, constraints), held=True, **FINE)

    def shortfall(self, decisions: Array, clock: Clock | None) -> tuple[float, Array]:
        """The least penalty on its days, and the slope of that in the decisions."""
        if self._programme is None:
            return 0.0, 0 * decisions
        found = self._solved(self._programme, decisions, decisions, clock)
        return float(self._programme.matrices.readings["penalty"].of(found.columns)), found.slope

    def unmet(self, low: Array, high: Array) -> Iterator[Unmet]:
        """With the best decisions between these."""
        if len(days := self.doubtful_days(low)[:DAYS_NAMED]):
            self.add(days)
        if self._programme is None:
            return
        matrices, rows = self._programme.matrices, np.flatnonzero(np.isin(self.rows.day, self.days))
        # A slight cost on all that is unmet keeps it to the rows that cause it.
        each = 1e-4 / len(rows) * matrices.readings["unmet"].matrix.sum(axis=0)
        found = self._solved(Programme(matrices, held=False, **FINE), low, high, None, each)
        for carrier, unmet in enumerate(matrices.readings["unmet"].of(found.columns).T):
            if (most := float(unmet.max())) > SHORT:
                yield Unmet(self.loss, int(rows[np.argmax(unmet >= (1 - 1e-7) * most)]), carrier, most)

    @staticmethod
    def _solved(
        programme: Programme, low: Array, high: Array, clock: Clock | None, more: Any = 0.0
    ) -> Optimum:
        cost = programme.matrices.readings["penalty"].matrix.toarray()[0] + more
        if found := programme.solve(cost, low, high, clock=clock):
            return found
        raise SolverError("HiGHS found no solution to the penalty problem, which always has one.")


class Supply:
    def __init__(self, system: System, cuts: list[tuple[Array, float]]) -> None:
        """It appends to `cuts`, each a row and a need: row @ decisions >= need."""
        self.system, self.cuts, self.limits = system, cuts, Limits(system)
        corners, bases = (
            system.guarded.hard_levels(system.plant),
            {loss: list[Basis]() for loss in system.plant.losses},
        )
        self._trials = [Trial(system, loss, levels, bases[loss]) for loss in bases for levels in corners]
        self._passed: set[bytes] = set()

    def holds(self, decisions: Array, clock: Clock | None, on_rows: bool = True) -> bool:
        """If not, a cut now rules the decisions out.

        Without `on_rows`, the limits are tried on the periods only.
        """
        if decisions.tobytes() in self._passed:
            return True
        count = len(self.cuts)
        for trial in self._trials:
            self._cut(decisions, *trial.shortfall(decisions, clock))
        for trial in self._trials:
            while len(self.cuts) == count and len(days := trial.doubtful_days(decisions)):
                trial.add(days[: max(2, 2 * len(trial.days))])
                self._cut(decisions, *trial.shortfall(decisions, clock))
        if len(self.cuts) == count:
            self._cut(decisions, *self.limits.excess(decisions, clock, on_rows))
        if len(self.cuts) == count and (on_rows or not self.limits.any):
            self._passed.add(decisions.tobytes())
        return len(self.cuts) == count

    def _cut(self, decisions: Array, penalty: float, slope: Array) -> None:
        """The penalty is convex, and must be 0. A cut too slight for HiGHS to see would be made for ever."""
        norm = float(np.abs(slope).max(initial=0.0)) or 1.0
        if penalty > SHORT * max(norm, 1.0):
            row = np.where(np.abs(slope) > 1e-10 * norm, -slope / norm, 0.0)
            self.cuts.append((row, float(row @ decisions + penalty / norm)))

    def unmet(self, low: Array, high: Array, tolerance: float = SUPPLY_TOLERANCE) -> list[Unmet]:
        """Each carrier's largest shortfall; if there is none with the whole plant, those in each outage."""
        found: dict[tuple[Loss, int], Unmet] = {}
        for trial in self._trials:
            if trial.loss.outage and any(not loss.outage for loss, _ in found):
                break
            for each in trial.unmet(low, high):
                known = found.get((each.loss, each.carrier))
                if each.amount > (known.amount + SHORT if known else tolerance):
                    found[each.loss, each.carrier] = each
        return list(found.values())

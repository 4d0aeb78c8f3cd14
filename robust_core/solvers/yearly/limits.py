"""The features' limits on a year's sums.

They hold at each corner of the levels, on the periods and on every row.
"""

from __future__ import annotations

from typing import Any

import cvxpy as cp
import numpy as np

from robust_core.model.bounds import Clock
from robust_core.model.demand import Array
from robust_core.model.system import Periods, System
from robust_core.problems.year import limits_of, year_running
from robust_core.solvers.protocol import Overrun
from robust_core.solvers.yearly.costs import MONEY
from robust_core.solvers.yearly.matrices import compiled
from robust_core.solvers.yearly.programme import Optimum, Programme

MARGIN = 1e-7  # of a limit: cuts aim so far inside it, so that a design that they give keeps it


class Excess:
    """The least by which one table of periods passes the limits, as a share of each. It may be below 0."""

    def __init__(self, system: System, periods: Periods) -> None:
        plant, count = system.plant, len(system.plant.sizing.cost)
        decisions, excess = cp.Variable(max(count, 1)), cp.Variable(bounds=[-1e3, None])
        year = year_running(plant, periods, decisions, np.zeros(periods.middle.shape))
        amounts, most = (
            cp.hstack([each.amount for each in year.limits]),
            np.array([each.most for each in year.limits]),
        )
        shares = (amounts - most) / np.maximum(np.abs(most), 1e-3)
        readings: dict[str, Any] = {
            "decisions": decisions if count else np.zeros(0),
            "flows": year.primal.flow,
        }
        readings |= {"excess": excess, "amounts": amounts, "shares": cp.sum(shares)}
        self.matrices = compiled(
            readings, [year.primal.balance, *year.rules, MONEY * shares <= MONEY * excess]
        )
        self.periods, self.margin = periods, MARGIN * bool(most.all())
        self._programme = Programme(self.matrices, held=True).by_months(periods)
        self._bases: dict[int, Any] = {}

    def least(
        self, corner: int, levels: Array, low: Array, high: Array | None, clock: Clock | None
    ) -> Optimum | None:
        cost, apart = (
            MONEY * self.matrices.readings[name].matrix.toarray()[0] for name in ("excess", "shares")
        )
        demand, basis = self.periods.at_levels(levels).ravel(order="F"), self._bases.get(corner)
        if high is not None:
            return Programme(self.matrices, held=False).solve(cost, low, high, demand)
        if found := self._programme.solve(cost, low, low, demand, basis, clock, cost_in_parts=apart):
            self._bases[corner] = found.basis
        return found


class Limits:
    def __init__(self, system: System) -> None:
        self.system, periods = system, system.periods
        self._limits = limits_of(system.plant, periods)
        self.any, self._corners = bool(self._limits), system.guarded.hard_levels(system.plant)
        self._tables = [periods] if len(system.guarded) == len(periods) else [periods, system.rows]
        self._excess: dict[int, Excess] = {}

    def _table(self, number: int) -> Excess:
        if number not in self._excess:
            self._excess[number] = Excess(self.system, self._tables[number])
        return self._excess[number]

    def excess(self, decisions: Array, clock: Clock | None, on_rows: bool) -> tuple[float, Array]:
        """The first excess that is met, and its slope in the decisions. They must supply the range."""
        for number in range(len(self._tables) if on_rows else 1) if self.any else ():
            table = self._table(number)
            for corner, levels in enumerate(self._corners):
                found = table.least(corner, levels, decisions, None, clock)
                found = found or table.least(corner, levels, decisions * (1 + 1e-8), None, clock)
                if found and (excess := float(table.matrices.readings["excess"].of(found.columns))) > 1e-10:
                    return excess + table.margin, found.slope / MONEY
        return 0.0, 0 * decisions

    def overruns(self, low: Array, high: Array) -> list[Overrun]:
        """What the best decisions between these come to at the worst corner, where that passes a limit."""
        tried = [
            (table, found)
            for table in map(self._table, range(len(self._tables) * self.any))
            for corner, levels in enumerate(self._corners)
            if (found := table.least(corner, levels, low, high, None))
        ]
        overruns, plant = [], self.system.plant
        for number, limit in enumerate(self._limits if tried else ()):
            amounts = [table.matrices.readings["amounts"].of(found.columns)[number] for table, found in tried]
            if (amount := max(amounts)) <= limit.most - MARGIN * abs(limit.most) + 1e-12:
                continue
            table, found = tried[amounts.index(amount)]
            flows, terms = (
                table.matrices.readings["flows"],
                table.matrices.readings["amounts"].matrix[[number]],
            )
            parts = flows.of(terms.toarray()[0] * found.columns).sum(axis=0)
            sources = (plant.activities[n] for n in np.argsort(-parts) if parts[n] > 0.02 * abs(amount))
            helps = found.slope[: len(plant.items)] * plant.max_size.clip(0.1, 10) < -1e-3 * MONEY
            unit = self.system.money_unit / self.system.price_unit / limit.per_unit
            capped = np.flatnonzero(helps & np.isfinite(plant.max_size)).tolist()
            ends = float(limit.most * unit), float(amount * unit)
            overruns.append(Overrun(limit.key, limit.name, limit.unit, *ends, tuple(sources), tuple(capped)))
        return overruns

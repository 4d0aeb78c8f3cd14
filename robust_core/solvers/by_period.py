"""What the solvers for the paper's range share. Each period's demand moves alone, so the periods separate."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from math import inf

import numpy as np

from robust_core.model.bounds import USUAL_GAP, Goal, Options
from robust_core.model.demand import Array, Indices
from robust_core.model.errors import SolverError
from robust_core.model.extremes import extreme_corners
from robust_core.model.findings import Finding, Setting, fault, note
from robust_core.model.plan import Plan, Running
from robust_core.model.system import Periods, Prices, System
from robust_core.problems.check import SUPPLY_TOLERANCE
from robust_core.problems.designs import as_plan, as_vector
from robust_core.problems.fixed import Guess, best_operation, least_shortfall
from robust_core.problems.primal import annual_cost
from robust_core.solvers.loop import BoundMethod, maximum_regret, minimise_regret
from robust_core.solvers.protocol import Ending, ReportBounds, Solution, Unmet

MOST_EFFORT = 27.0  # times the usual work, where a gap is asked for and no time limit ends the search
ROUNDED_UP = note("The sizes fall short by under a millionth of the peak demand, taken as rounding.")


class ByPeriodSolver:
    """Inside, a design is the vector of `problems.designs`."""

    guess: Guess | None = None

    def __init__(self, system: System, options: Options) -> None:
        self.system, self.options, self.clock = system, options, options.clock
        self.plant, self.periods = system.plant, system.periods

    @staticmethod
    def objection(system: System) -> Finding | None:
        if system.demand_moves == "by_period":
            return None
        text = "This method takes only a range in which each period's demand moves alone."
        return fault(text, Setting("method", "search"), key="method")

    def run(self, plan: Plan, demand: Array, prices: Prices) -> Running | None:
        known = self.system.at(prices)
        plant, periods = known.plant, known.periods.knowing(demand)
        design = as_vector(plant, plan)
        if plant.stores and not plan.timetable:
            if (timed := self._best_timetable(replace(known, periods=periods), plan.sizes)) is None:
                return None
            design = timed
        try:
            flows, marginal = best_operation(plant, periods, design, demand + plant.drawn(design), self.guess)
        except SolverError:
            if plant.stores or not least_shortfall(plant, periods, design, guess=self.guess).any():
                raise
            return None
        cost = annual_cost(plant, periods, design, (flows * periods.running_cost).sum(axis=1))
        return Running(flows, marginal, as_plan(plant, design).timetable, float(cost))

    def _best_timetable(self, known: System, sizes: Array) -> Array | None:
        """The design with these sizes that costs least for the periods' one demand, if any supplies it."""
        raise NotImplementedError

    def _cost_at_middle(self, design: Array) -> float:
        raise NotImplementedError

    @cached_property
    def extremes(self) -> tuple[Periods, Indices]:
        return extreme_corners(self.system.guarded)

    def unmet(self, sizes: Array, tolerance: float = SUPPLY_TOLERANCE) -> list[Unmet]:
        """Each carrier's largest shortfall with no stores (Eq. A16); if none, those in each outage."""
        (corners, rows), found = self.extremes, []
        for loss in self.plant.losses:
            unmet = least_shortfall(self.plant, corners, sizes, loss, self.guess)
            for carrier in np.flatnonzero(unmet.max(axis=0) > tolerance).tolist():
                most = float(unmet[:, carrier].max())
                first = rows[unmet[:, carrier] >= (1 - 1e-9) * most].min()  # of rows that tie
                found.append(Unmet(loss, int(first), carrier, most))
            if found and not loss.outage:
                break
        return found

    def goal(self, design: Array) -> Goal:
        """Its scale is the size of the sums in the annual cost, which sales can net to nothing."""
        gap, cost = self.options.gap, self._cost_at_middle(design)
        sizes = self.plant.sizing.cost @ design[: len(self.plant.sizing.cost)]
        effort = self.options.effort or (
            inf if self.clock.limit < inf else 1.0 if gap is None else MOST_EFFORT
        )
        scale = max(float(sizes + abs(cost - sizes)), 1e-3)
        return Goal(USUAL_GAP if gap is None else gap, scale, self.clock, effort)

    def _solved(
        self,
        method_for: Callable[[Goal, Array], BoundMethod],
        start: Array,
        given: bool,
        report: ReportBounds,
    ) -> tuple[Solution, Array]:
        """The loop of bounds from a design, and the design that it ends with. A `given` one stays."""
        goal, items = self.goal(start), len(self.plant.items)
        method = method_for(goal, start)

        def told(number: int, lower: float, upper: float, design: Array) -> None:
            report(number, lower, upper if method.exact else inf, design[:items])

        trace = maximum_regret(method, start, goal, told) if given else minimise_regret(method, goal, told)
        design = trace.best.capacity
        # A start that leans on a last resort costs so much that tolerances taken from it hide real money.
        if not given and (final := self.goal(design)).scale < goal.scale / 3:
            goal = final
            if not (trace.closed(goal) or self.clock.expired):
                return self._solved(method_for, design, given, report)
        # With stores the search keeps part of a time limit in hand. If it ends much sooner, it has stalled.
        ends_early = bool(self.plant.stores) and method.spent
        stopped = self.clock.expired or (ends_early and self.clock.elapsed > self.clock.limit / 2)
        ending: Ending = (
            "met" if trace.closed(goal) else "stopped" if stopped else "spent" if ends_early else "stalled"
        )
        upper, cases = method.conclude(trace.best)
        cases = [replace(case, rival=as_plan(self.plant, case.rival)) for case in cases]
        corner_regret = None if method.exact else trace.best.found
        plan = as_plan(self.plant, design)
        return Solution(plan, trace.lower, upper, cases, trace.history, ending, goal, corner_regret), design

"""The solver for `all_year`. It proves whatever `problems/` states, and knows no feature."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from math import inf, isnan

import numpy as np

from robust_core.model.bounds import Goal, Options, Scenario
from robust_core.model.demand import Array
from robust_core.model.errors import SolverError
from robust_core.model.findings import Finding, Setting, fault, note
from robust_core.model.plan import Plan, Running
from robust_core.model.results import Method
from robust_core.model.system import Prices, System
from robust_core.problems.fixed import Guess
from robust_core.solvers.by_period import ROUNDED_UP
from robust_core.solvers.protocol import OverLimitError, ReportBounds, Solution, UnsuppliedError
from robust_core.solvers.unbounded import HORIZON
from robust_core.solvers.yearly.costs import Task, YearCosts
from robust_core.solvers.yearly.difference import greatest_difference
from robust_core.solvers.yearly.factors import Factors
from robust_core.solvers.yearly.proof import Case
from robust_core.solvers.yearly.rounds import Rounds
from robust_core.solvers.yearly.sides import Node, Own, Rivals
from robust_core.solvers.yearly.supply import Supply

MOST_FACTORS = 10
USUAL_GAP = 0.01
FINE_GAP = 0.002  # where the programmes are small and the factors few
DISTINCT = 0.02  # of the largest size: rivals that differ by less are one worst case
SPENT = note(
    "Both bounds hold, but more work would close them only slowly. That is so where the regret is about the "
    "same, or 0, over much of the range.",
    topic="bounded",
)


class YearlySolver:
    method: Method = "yearly"
    guess: Guess | None = None

    def __init__(self, system: System, options: Options) -> None:
        self.system, self.options, self.clock, self.plant = system, options, options.clock, system.plant
        self._cheapest: dict[tuple[bytes, bool], tuple[Array, float]] = {}

    @staticmethod
    def objection(system: System) -> Finding | None:
        if system.demand_moves != "all_year":
            remedy = Setting("uncertainty.demand_moves", "all_year", "To move each demand by one factor")
            text = (
                "This method takes only a range in which each demand moves by one factor for the whole year."
            )
            return fault(text, remedy, Setting("method", "search", "Or"), key="method")
        if isnan(system.plant.co2_limit):
            return fault(
                "Only a whole study turns a cut into tonnes. Give the target in tonnes.", key="targets"
            )
        factors = Factors.of(system)
        if len(factors) <= MOST_FACTORS:
            return None
        demands, capital = len(factors.carriers), int(factors.free[factors.ranges :].sum())
        text = (
            f"There are {len(factors)} yearly factors, and the limit is {MOST_FACTORS}: {demands} of "
            f"demand, {len(factors) - demands - capital} of prices and {capital} of capital costs. "
            "Join prices that move together in one range, or take some as known."
        )
        known = Setting("uncertainty.capital", when="To take the capital costs as known")
        return fault(
            text,
            *[known] * (len(factors) - capital <= MOST_FACTORS),
            key="uncertainty",
            topic="too_many_factors",
        )

    @cached_property
    def _year(self) -> YearCosts:
        return YearCosts(self.system, self.options.memory)

    @cached_property
    def _rivals(self) -> Rivals:
        sizing = self.plant.sizing
        # The decisions beyond the flags are the midnight levels of a fixed timetable.
        root = Node(
            *sizing.linked(
                sizing.least, np.where(np.arange(len(sizing.cost)) < sizing.flags.stop, sizing.greatest, 0.0)
            )
        )
        return Rivals(self._year, Factors.of(self.system), root, Supply(self.system, self._year.cuts))

    def _as_built(self, plan: Plan) -> YearCosts:
        plant = self.plant.as_built(plan.sizes)
        return (
            self._year
            if plant is self.plant
            else YearCosts(replace(self.system, plant=plant), self.options.memory)
        )

    def run(self, plan: Plan, demand: Array, prices: Prices) -> Running | None:
        year, shifts = self._as_built(plan), np.append(prices.shifts, prices.capital - 1)
        return year.running(
            Task(year, demand, shifts, self.plant.sizing.decisions(plan.sizes)),
            self.clock if year.is_long else None,
        )

    def cheapest(self, demand: Array, rough: bool = False) -> Plan:
        return Plan(self._best_for(demand, rough)[0][: len(self.plant.items)])

    def _best_for(self, demand: Array, rough: bool) -> tuple[Array, float]:
        if (key := (demand.tobytes(), rough)) not in self._cheapest:
            rivals = self._rivals
            task = rivals.task(rivals.factors.usual(self.system), rivals.root)._replace(demand=demand)
            if (best := rivals.cheapest(task, inf if rough else 1e-7, self.clock, must=True)) is None:
                raise self._refusal()
            self._cheapest[key] = best
        return self._cheapest[key]

    def _refusal(self) -> Exception:
        """More of an item never hinders supply, but more of a store may, as it loses more."""
        rivals, stores = self._rivals, self.plant.store_items
        assert rivals.supply
        high = np.minimum(rivals.root.high, np.maximum(rivals.root.low, HORIZON))
        low = high.copy()
        low[stores] = rivals.root.low[stores]
        if unmet := rivals.supply.unmet(low, high, tolerance=0.0):
            return UnsuppliedError(unmet)
        if overruns := rivals.supply.limits.overruns(low, high):
            return OverLimitError(overruns)
        return SolverError(
            "The greatest sizes are on the very edge of supplying the demand. Raise them a little."
        )

    def design(self, report: ReportBounds) -> Solution:
        rivals, middle = self._rivals, self.system.periods.middle
        factors = rivals.factors
        start, cost = self._best_for(middle, rough=len(factors) > 0)
        rounds = Rounds(Own(self._year, factors, start), rivals, self._goal(start, cost), report)
        key = "worst cases", self.plant.items, factors.carriers, factors.free.tobytes()
        if self._has_no_choice(start) or not (len(factors) or self.clock.expired):
            rounds.upper, rounds.history = 0.0, [(0.0, 0.0, 0.0, self.clock.elapsed)]
            report(1, 0.0, 0.0, start[: len(self.plant.items)])
        else:
            rounds.minimise(self.options.memory.get(key, []))
            self.options.memory[key] = [
                case.point for regret, case in rounds.regrets(rounds.best) if regret > 0.8 * rounds.lower
            ]
        return self._solution(rounds)

    def evaluate(self, plan: Plan, report: ReportBounds) -> Solution:
        year, rivals = self._as_built(plan), self._rivals
        decisions = self._supplying(year, plan.sizes)
        own = Own(year, rivals.factors, decisions)
        (usual,) = own.solve([rivals.factors.usual(self.system)], None)
        rounds = Rounds(own, rivals, self._goal(decisions, usual.cost), report)
        if self._has_no_choice(decisions):
            rounds.upper, rounds.history = 0.0, [(0.0, 0.0, 0.0, self.clock.elapsed)]
        else:
            rounds.evaluate()
        is_raised = not np.array_equal(decisions[: len(plan.sizes)], plan.sizes)
        solution = self._solution(rounds)
        return replace(solution, notes=solution.notes + (ROUNDED_UP,) * is_raised)

    def _has_no_choice(self, decisions: Array) -> bool:
        return all(np.allclose(decisions, end, rtol=1e-12, atol=0) for end in self._rivals.root)

    def _supplying(self, year: YearCosts, sizes: Array) -> Array:
        """Given sizes as decisions, raised where they fall short by no more than rounding."""
        supply = self._rivals.supply if year is self._year else Supply(year.system, [])
        assert supply
        decisions = self.plant.sizing.decisions(sizes)
        if supply.holds(decisions, None):
            return decisions
        if unmet := supply.unmet(decisions, decisions):
            raise UnsuppliedError(unmet)
        is_new = (np.arange(len(decisions)) < len(sizes)) & (decisions > self.plant.sizing.origin)
        for movable, more in (
            (each, more) for each in (is_new & (self.plant.sizing.step == 0), is_new) for more in (1e-7, 2e-6)
        ):
            if supply.holds(raised := decisions + more * movable * (1 + decisions), None):
                return raised
        if overruns := supply.limits.overruns(decisions, decisions):
            raise OverLimitError(overruns)
        raise UnsuppliedError(supply.unmet(decisions, decisions, tolerance=0.0))

    def _goal(self, decisions: Array, cost: float) -> Goal:
        """Its scale is the size of the sums in the annual cost, which sales can net to nothing."""
        options, sizes = self.options, float(self.plant.sizing.cost @ decisions)
        is_quick = not self._year.is_large and len(self._rivals.factors) <= 4
        gap = (FINE_GAP if is_quick else USUAL_GAP) if options.gap is None else options.gap
        effort = options.effort or (1.0 if options.gap is None else 10.0)
        return Goal(gap, max(sizes + abs(cost - sizes), 1e-3), self.clock, effort)

    def _solution(self, rounds: Rounds) -> Solution:
        own, items, scenarios = rounds.best, len(self.plant.items), list[Scenario[Plan]]()
        itself = 0.0, Case(own.factors.usual(self.system), own.decisions, 0.0)
        for regret, case in [each for each in rounds.regrets(own) if each[0] > rounds.slack(0.0) / 10] or [
            itself
        ]:
            rival, near = case.rival[:items], DISTINCT * own.decisions[:items].max(initial=0.0)
            if all(np.abs(rival - each.rival.sizes).max() > near for each in scenarios):
                demand = own.factors.demand(self.system, case.point)
                scenarios.append(Scenario(Plan(rival), regret, demand, own.factors.prices(case.point)))
        plan = Plan(own.decisions[:items])
        return Solution(
            plan,
            rounds.lower,
            max(rounds.upper, 0.0),
            scenarios,
            rounds.history,
            rounds.ending,
            rounds.goal,
            notes=(SPENT,) * (rounds.ending == "spent"),
        )

    def greatest_difference(
        self, plan: Plan, other: System, other_plan: Plan, largest: bool, at: Prices | None = None
    ) -> Scenario[Plan]:
        theirs = (self if other is self.system else YearlySolver(other, self.options))._as_built(other_plan)
        return greatest_difference(self._as_built(plan), plan, theirs, other_plan, largest, at, self.clock)

"""The search behind the solvers' protocol."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial

from robust_core.model.bounds import Clock, Goal, OutOfTimeError, Scenario
from robust_core.model.demand import Array, Indices
from robust_core.model.errors import SolverError
from robust_core.model.plan import Plan, Timetable
from robust_core.model.plant import Plant
from robust_core.model.results import Method
from robust_core.model.system import Periods, Prices, System
from robust_core.problems.designs import as_plan, as_vector
from robust_core.problems.fixed import Guess
from robust_core.solvers.by_period import ROUNDED_UP, ByPeriodSolver
from robust_core.solvers.loop import BoundMethod
from robust_core.solvers.protocol import ReportBounds, Solution, Unmet, UnsuppliedError
from robust_core.solvers.search import costs
from robust_core.solvers.search.costs import best_running
from robust_core.solvers.search.difference import greatest_difference, worst_prices
from robust_core.solvers.search.driver import Search
from robust_core.solvers.search.space import Space
from robust_core.solvers.search.stores import costs as store_costs
from robust_core.solvers.search.stores.costs import best_timetable, cost_of, given_space
from robust_core.solvers.search.stores.driver import StoreSearch
from robust_core.solvers.search.stores.effort import Effort
from robust_core.solvers.search.stores.space import StoreSpace
from robust_core.solvers.store_shortfalls import unmet_with_stores


class SearchSolver(ByPeriodSolver):
    method: Method = "search"
    guess: Guess | None = staticmethod(best_running)

    @cached_property
    def _effort(self) -> Effort:
        return Effort()

    @cached_property
    def space(self) -> Space:
        if self.plant.stores:
            space: Space = StoreSpace(self.plant, self.periods, self.system.guarded, self._effort)
        else:
            space = Space(self.plant, self.periods, self.extremes[0])
        if space.empty:
            raise UnsuppliedError(self._lacking(space.largest, tolerance=1e-12))
        return space

    @cached_property
    def _start(self) -> Array:
        return ordinary_design(self.space, self.periods.middle, self.clock, rough=not self.space.certain)

    def design(self, report: ReportBounds) -> Solution:
        return _with_timetables(
            self.space, *self._solved(partial(search_of, self.space), self._start, False, report)
        )

    def evaluate(self, plan: Plan, report: ReportBounds) -> Solution:
        plant, given, designs = self.plant, as_vector(self.plant, plan), None
        if plan.timetable:
            return _with_timetables(
                self.space, *self._solved(partial(search_of, self.space), given, True, report)
            )
        if plant.stores:
            designs = given_space(plant, self.periods, self.system.guarded, given, Effort())
        if (not designs or designs.empty) and (unmet := self._lacking(given)):
            raise UnsuppliedError(unmet)
        if designs and designs.empty:
            raise SolverError(
                "These sizes are on the very edge of supplying the demand. Raise them a little."
            )
        if designs:
            raised = ordinary_design(designs, self.periods.middle, self.clock, rough=True)
        else:
            raised = self.space.repaired(given, given=True)
        _ = self._start  # which refuses an unbounded profit
        method = partial(search_of, self.space, designs=designs)
        solution = _with_timetables(designs, *self._solved(method, raised, not designs, report))
        short = (raised[: len(plant.items)] - plan.sizes).max(initial=0.0) > 1e-8 * bool(designs) + 1e-12
        return replace(solution, notes=(ROUNDED_UP,) * bool(short))

    def cheapest(self, demand: Array, rough: bool = False) -> Plan:
        space, known = self.space, rough and demand is self.periods.middle
        with suppress(OutOfTimeError), self._effort.interruptible(self.clock):
            return as_plan(
                self.plant, self._start if known else ordinary_design(space, demand, self.clock, rough)
            )
        # With stores, starting again with no time at all is quicker than finishing.
        return as_plan(self.plant, ordinary_design(space, demand, self.clock, rough))

    def greatest_difference(
        self, plan: Plan, other: System, other_plan: Plan, largest: bool, at: Prices | None = None
    ) -> Scenario[Plan]:
        own, rival = as_vector(self.plant, plan), as_vector(other.plant, other_plan)
        shifts = at.shifts if at else worst_prices(self.system, own, other, rival, self.clock)
        a, b = (replace(side, periods=side.periods.at(shifts)) for side in (self.system, other))
        excess, demand, _ = greatest_difference(a, own, b, rival, largest, exact=at is None)
        return Scenario(other_plan, excess, demand, replace(at or Prices.usual(self.plant), shifts=shifts))

    def _best_timetable(self, known: System, sizes: Array) -> Array | None:
        return best_timetable(known.plant, known.periods, sizes, self.clock)

    def _cost_at_middle(self, design: Array) -> float:
        return cost_of(self.plant, self.periods, design, self.periods.middle)

    def _lacking(self, sizes: Array, **tolerance: float) -> list[Unmet]:
        if self.plant.stores:
            return unmet_with_stores(self.system, sizes, self._hard_days)
        return self.unmet(sizes, **tolerance)

    def _hard_days(self, plant: Plant, days: Periods, sizes: Array) -> list[Indices] | None:
        space = given_space(plant, days.on_days([0]), days, sizes, Effort())
        return space.hard_days if space.empty else None


def _with_timetables(space: Space | None, solution: Solution, design: Array) -> Solution:
    if not isinstance(space, StoreSpace):
        return solution
    decisions = design[: len(space.least)]
    timetables = {
        check.loss: Timetable(space.plant.midnight(check.loss) @ decisions, *check.timetable(decisions))
        for check in space.checks
    }
    return replace(solution, guarded_timetables=timetables)


def search_of(space: Space, goal: Goal, start: Array, designs: StoreSpace | None = None) -> BoundMethod:
    if isinstance(space, StoreSpace):
        return StoreSearch(space, goal, start, designs)
    return Search(space, goal, start)


def ordinary_design(space: Space, demand: Array, clock: Clock, rough: bool = False) -> Array:
    """The cheapest design in F for one demand (Eq. A1). A `rough` one is only good to start from."""
    if isinstance(space, StoreSpace):
        return store_costs.ordinary_design(space, demand, clock, rough)
    return costs.ordinary_design(space, demand, clock, rough)

"""The paper's two methods behind the solvers' protocol."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from math import inf

import numpy as np

from robust_core import problems
from robust_core.model.bounds import Options, Scenario
from robust_core.model.demand import Array
from robust_core.model.errors import InputError, SolverError
from robust_core.model.findings import Finding, Setting, fault
from robust_core.model.plan import Plan
from robust_core.model.results import Method
from robust_core.model.system import LARGEST, Prices, System
from robust_core.problems.designs import as_plan, as_vector, sizes_held
from robust_core.problems.fixed import primal_cost
from robust_core.problems.solver import obeying
from robust_core.solvers.by_period import ROUNDED_UP, ByPeriodSolver
from robust_core.solvers.paper.bounds import CornerBounds, KktBounds
from robust_core.solvers.paper.designs import Designs, every_day
from robust_core.solvers.paper.difference import greatest_excess
from robust_core.solvers.paper.prices import price_vertices
from robust_core.solvers.protocol import ReportBounds, Solution, Solver, Unmet, UnsuppliedError
from robust_core.solvers.sampling import WORTH_SAMPLING, sample_of
from robust_core.solvers.store_shortfalls import unmet_with_stores

MOST_PERIODS = 2000
AMPLE = 48.0  # hours of the peak demand: a larger store would lose more than it gives


class KktSolver(ByPeriodSolver):
    method: Method = "kkt"
    bounds: type[KktBounds] = KktBounds

    def __init__(self, system: System, options: Options, notes: tuple[Finding, ...] = ()) -> None:
        super().__init__(system, options)
        self._notes = notes

    @cached_property
    def designs(self) -> Designs:
        guarded = self.system.guarded if self.plant.stores else self.extremes[0]
        return Designs(self.plant, self.periods, guarded)

    def design(self, report: ReportBounds) -> Solution:
        self._require_few_periods()
        return self._from(self._cheapest(self.periods.middle), report, given=False)

    def evaluate(self, plan: Plan, report: ReportBounds) -> Solution:
        self._require_few_periods()
        plant, sizes = self.plant, plan.sizes
        if plan.timetable:
            return self._from(as_vector(plant, plan), report, given=True)
        if unmet := self._lacking(sizes):
            raise UnsuppliedError(unmet)
        short = not plant.stores and bool(self.unmet(sizes, 1e-12))
        for share in np.geomspace(1e-12, 1e-4, 9) if short else ():
            if not self.unmet(sizes := plan.sizes + share * (plan.sizes > plant.existing), 1e-12):
                break
        self.cheapest(self.periods.middle)  # which refuses an unbounded profit
        design = plant.sizing.decisions(sizes)
        if plant.stores:
            held = sizes_held(plant, sizes)
            middle = [(self.periods.middle, 0.0)]
            timed = partial(problems.least_regret, plant.as_built(sizes), self.periods, middle, given=held)
            design, _ = self.designs.within(timed, tidy=False)
        solution = self._from(design, report, given=not plant.stores, timetable_only=True)
        return replace(solution, notes=solution.notes + (ROUNDED_UP,) * short)

    def cheapest(self, demand: Array, rough: bool = False) -> Plan:
        return as_plan(self.plant, self._cheapest(demand, rough))

    def greatest_difference(
        self, plan: Plan, other: System, other_plan: Plan, largest: bool, at: Prices | None = None
    ) -> Scenario[Plan]:
        own, rival = as_vector(self.plant, plan), as_vector(other.plant, other_plan)
        excess_at = partial(greatest_excess, self.system, own, other, rival)
        shifts, *others = [at.shifts] if at else price_vertices(self.plant, self.periods, own)
        if others:
            shifts = max([shifts, *others], key=lambda each: excess_at(each, None)[0])
        prices = replace(at or Prices.usual(self.plant), shifts=shifts)
        return Scenario(other_plan, *excess_at(shifts, largest), prices)

    def _from(
        self, start: Array, report: ReportBounds, given: bool, timetable_only: bool = False
    ) -> Solution:
        bounds = partial(self.bounds, self.designs, self.periods, timetable_only=timetable_only)
        solution, design = self._solved(bounds, start, given, report)
        losses = self.plant.losses if self.plant.stores else ()
        timetables = {loss: self.designs.timetable(design, loss)[0] for loss in losses}
        return replace(solution, notes=self._notes, guarded_timetables=timetables)

    def _cheapest(self, demand: Array, rough: bool = False) -> Array:
        plant, periods = self.designs.plant, self.periods
        if rough and len(periods) > WORTH_SAMPLING and not plant.stores:
            periods = sample_of(periods.knowing(demand))
            demand = periods.middle
        try:
            return self.designs.within(partial(problems.deterministic_design, plant, periods, demand))[0]
        except SolverError:
            largest = np.minimum(self.plant.sizing.greatest[: len(plant.items)], LARGEST)
            stores = largest[plant.store_items]
            stores[stores >= LARGEST] = plant.min_size[plant.store_items].clip(AMPLE)[stores >= LARGEST]
            if unmet := self._lacking(largest, tolerance=1e-12):
                raise UnsuppliedError(unmet) from None
            raise

    def _best_timetable(self, known: System, sizes: Array) -> Array | None:
        plant, periods = known.plant, known.periods
        whole = replace(plant, losses=plant.losses[:1])
        held = sizes_held(whole, sizes)
        try:
            with obeying(self.clock):
                design, _ = problems.least_regret(
                    whole, periods, [(periods.middle, 0.0)], periods.on_days([0]), held
                )
        except SolverError:
            return None
        return as_vector(plant, as_plan(whole, design))

    def _cost_at_middle(self, design: Array) -> float:
        return primal_cost(self.plant, self.periods, design, self.periods.middle + self.plant.drawn(design))

    def _lacking(self, sizes: Array, **tolerance: float) -> list[Unmet]:
        return (
            unmet_with_stores(self.system, sizes, every_day)
            if self.plant.stores
            else self.unmet(sizes, **tolerance)
        )

    def _require_few_periods(self) -> None:
        if len(self.periods) > MOST_PERIODS:
            text = f"The paper's methods take small plants with at most {MOST_PERIODS:,} periods."
            fewer = Setting("demand.days", "months", "For fewer periods", also=(Setting("demand.periods"),))
            raise InputError(fault(text, Setting("method", "search"), fewer))


class CornerSolver(KktSolver):
    """The worst demand need not be a corner, so an `exact` solver gives the upper bound at the end."""

    method: Method = "corners"
    bounds = CornerBounds

    def __init__(
        self, system: System, options: Options, exact: Callable[[System, Options], Solver] = KktSolver
    ) -> None:
        super().__init__(system, options)
        self._exact = exact

    @staticmethod
    def objection(system: System) -> Finding | None:
        if not system.plant.prices_known:
            return fault("The method corners takes no ranges of prices.", Setting("method", "search"))
        return KktSolver.objection(system)

    def _from(
        self, start: Array, report: ReportBounds, given: bool, timetable_only: bool = False
    ) -> Solution:
        corners = super()._from(start, report, given, timetable_only)
        true = self._exact(self.system, self.options).evaluate(corners.plan, lambda *_: None)
        history = [(lower, inf, found, seconds) for lower, _, found, seconds in corners.history]
        return replace(corners, upper=true.upper, worst_cases=true.worst_cases, history=history)
